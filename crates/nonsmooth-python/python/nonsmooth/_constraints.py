"""Constraints from SciPy's forms to ours, and their multipliers back."""

# mypy: disable-error-code="import-untyped, import-not-found"

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_matrix

from . import _native
from ._answer import Block, Oracle
from ._arrays import Array, as_limits
from ._nonlinear import Nonlinear, check_limits

# The entries of a linear constraint, and its two limits.
Row: TypeAlias = tuple[list[tuple[int, float]], float, float]

RELOAD = (
    "a checkpoint cannot hold functions, so give the run's constraints again, as in "
    "`Run.load(path, constraints=...)`"
)


class Constraints:
    """The argument `constraints`, for `n` variables if their number is known.

    The solver numbers all linear rows in one list and all nonlinear ones in another.
    This object knows which of the user's constraints each came from.
    """

    def __init__(self, given: Any, n: int | None) -> None:
        if given is None:
            given = ()
        elif isinstance(given, Mapping | str) or not isinstance(given, Iterable):
            given = [given]
        self.has_idle_bounds = False
        self.rows: list[Row] = []
        self.nonlinear: list[Nonlinear] = []
        # In the user's order, with its number of rows for a linear one.
        self._parts: list[Nonlinear | int] = []
        for index, constraint in enumerate(given):
            name = f"`constraints[{index}]`"
            if isinstance(constraint, LinearConstraint):
                rows = _read_rows(constraint, name, n)
                self.rows += rows
                self._parts.append(len(rows))
            elif isinstance(constraint, NonlinearConstraint | Mapping):
                self.nonlinear.append(Nonlinear(constraint, name))
                self._parts.append(self.nonlinear[-1])
            else:
                raise TypeError(
                    f"{name} is a {type(constraint).__name__}, but must be SciPy's "
                    "`LinearConstraint` or `NonlinearConstraint`, or a dict"
                )

    def join(self, oracle: Oracle) -> Oracle:
        """Return an oracle that also answers for the nonlinear constraints."""
        evaluate = self._evaluate if self.nonlinear else None
        return oracle._replace(constraints=evaluate, reword=self._reword)

    def _evaluate(self, x: Array) -> list[Block]:
        return [constraint.evaluate(x) for constraint in self.nonlinear]

    def _reword(self, reason: str) -> str:
        """Put the solver's complaint about an answer in the user's terms."""
        # Within one process `Nonlinear` has already refused either change.
        if re.search("nonlinear constraints, but the |but first had", reason):
            reason += f"; {RELOAD}"
        return re.sub(r"nonlinear constraint (\d+)", self._name, reason)

    def _name(self, match: re.Match[str]) -> str:
        row = int(match[1])
        for constraint in self.nonlinear:
            size = constraint.size or 0
            if row < size:
                return constraint.name_entry(row)
            row -= size
        return match[0]

    def call(self, step: Callable[..., Any], *args: Any) -> Any:
        """Call the extension, and arrange the solution that it returns or attaches."""
        try:
            fields = step(*args)
        except BaseException as error:
            best = vars(error).get(_native.BEST)
            if best is not None and "unarranged" in best:
                self._arrange(best)
            raise
        if fields is not None:
            self._arrange(fields)
        return fields

    def _arrange(self, fields: dict[str, Any]) -> None:
        """Give a solution's `multipliers` the user's order and signs, in place."""
        linear, nonlinear = fields.pop("unarranged")
        # The solver takes bounds that are all infinite for none.
        if self.has_idle_bounds:
            fields["bound_multipliers"] = np.zeros(len(fields["x"]))
        sizes = self._sizes(len(nonlinear))
        if sizes is None or len(linear) < len(self.rows):
            return
        pieces, remaining = [], iter(sizes)
        for part in self._parts:
            if isinstance(part, int):
                piece, linear = np.split(linear, [part])
            else:
                piece, nonlinear = np.split(nonlinear, [next(remaining)])
                piece = part.sign * piece
            pieces.append(piece)
        # Rows that were added later come last. Adding zero turns -0.0 into 0.0.
        fields["multipliers"] = np.concatenate([*pieces, linear]) + 0.0

    def _sizes(self, total: int) -> list[int] | None:
        """Share `total` rows among the nonlinear constraints, if that can be done.

        After `Run.load` a size may be unknown until the next call. That does not matter
        among neighbours of one sign.
        """
        sizes = [1 if each.size is None else each.size for each in self.nonlinear]
        surplus = total - sum(sizes)
        if surplus == 0:
            return sizes
        unknown = [each for each in self.nonlinear if each.size is None]
        if surplus < 0 or not unknown:
            return None
        first, last = (self._parts.index(unknown[end]) for end in (0, -1))
        for part in self._parts[first : last + 1]:
            if isinstance(part, int) or part.sign != unknown[0].sign:
                return None
        sizes[self.nonlinear.index(unknown[0])] += surplus
        return sizes


def _read_rows(constraint: LinearConstraint, name: str, n: int | None) -> list[Row]:
    matrix = csr_matrix(constraint.A, dtype=np.float64)
    count, columns = matrix.shape
    if n not in (None, columns):
        raise ValueError(
            f"the matrix of {name} has shape {matrix.shape}, but must have {n} "
            "columns, the length of `x0`"
        )
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"the matrix of {name} must have finite entries")
    lower = as_limits(constraint.lb, f"`lb` of {name}", count)
    upper = as_limits(constraint.ub, f"`ub` of {name}", count)
    check_limits(lower, upper, name)
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    ends = matrix.indptr
    return [(entries[ends[i] : ends[i + 1]], lower[i], upper[i]) for i in range(count)]
