"""One nonlinear constraint, which may have many entries."""

# mypy: disable-error-code="import-untyped, import-not-found"

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from ._answer import Block
from ._arrays import Array, as_array, as_limits, as_rows


class Nonlinear:
    """A checked `NonlinearConstraint`, or a dict as SLSQP takes it.

    Attributes
    ----------
    size : int or None
        The number of entries, once the limits or a call have shown it.
    sign : float
        The factor from the solver's multipliers to the user's.
    """

    def __init__(self, given: Any, name: str) -> None:
        self.name = name
        self._args: tuple[Any, ...] = ()
        if isinstance(given, Mapping):
            self.sign = -1.0
            limits = 0.0, _upper_limit(given.get("type"), name)
            fun, jac, args = given.get("fun"), given.get("jac"), given.get("args", ())
            self._args = tuple(args) if isinstance(args, Iterable) else (args,)
        else:
            self.sign = 1.0
            limits, fun, jac = (given.lb, given.ub), given.fun, given.jac
            if np.any(given.keep_feasible):
                raise ValueError(
                    f"{name} has `keep_feasible`, but the method learns a nonlinear "
                    "constraint from points that break it; where `fun` has no value, "
                    "let it return `Infeasible`"
                )
        if not callable(fun):
            raise TypeError(f"`fun` of {name} is {fun!r}, but must be callable")
        if not callable(jac):
            # The same kind of error as for the `jac` of `minimize`.
            raise ValueError(  # noqa: TRY004
                f"`jac` of {name} is {jac!r}, but must be a function that returns a "
                "subgradient of each entry; finite differences give none at a kink, "
                "and a wrong one can cut off the solution"
            )
        self._fun, self._jac = fun, jac
        lower = as_array(limits[0], f"`lb` of {name}")
        upper = as_array(limits[1], f"`ub` of {name}")
        count = upper.size if lower.size == 1 else lower.size
        self._lower = as_limits(lower, f"`lb` of {name}", count)
        self._upper = as_limits(upper, f"`ub` of {name}", count)
        check_limits(self._lower, self._upper, name)
        self.size = None if count == 1 else count
        self._size_rule = f"its limits have {count}"

    def name_entry(self, entry: int) -> str:
        """Return what messages call one entry."""
        return _name_entry(self.name, entry, self.size)

    def evaluate(self, x: Array) -> Block:
        """Call the constraint and its Jacobian, each on its own copy of `x`."""
        reply = self._fun(x.copy(), *self._args)
        values = as_array(reply, f"the value of {self.name}").reshape(-1)
        count = len(values)
        if self.size not in (None, count):
            raise ValueError(f"{self.name} has {count} values, but {self._size_rule}")
        # As for `fun`, there is no subgradient to ask for outside the domain.
        if np.isfinite(values).any():
            jacobian = self._jac(x.copy(), *self._args)
        else:
            jacobian = csr_matrix((count, len(x)))
        name = f"the Jacobian of {self.name}"
        entries, pattern = as_rows(jacobian, name, (count, len(x)))
        if self.size is None:
            self.size, self._size_rule = count, f"had {count} at its first call"
            self._lower = np.repeat(self._lower, count)
            self._upper = np.repeat(self._upper, count)
        return Block(self._lower, self._upper, values, entries, pattern)


def check_limits(lower: Array, upper: Array, name: str) -> None:
    """Refuse limits between which there is no number."""
    usable = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not usable.all():
        k = int(usable.argmin())
        raise ValueError(
            f"{_name_entry(name, k, len(lower))} has the limits [{lower[k]}, "
            f"{upper[k]}], but they must have lower <= upper and hold a finite number"
        )


def _name_entry(name: str, entry: int, size: int | None) -> str:
    return name if size == 1 else f"entry {entry} of {name}"


def _upper_limit(kind: Any, name: str) -> float:
    if not (isinstance(kind, str) and kind.lower() in ("eq", "ineq")):
        raise ValueError(
            f"`type` of {name} is {kind!r}, but must be 'ineq', for fun(x) >= 0, or "
            "'eq'"
        )
    return 0.0 if kind.lower() == "eq" else np.inf
