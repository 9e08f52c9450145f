"""The start, the feasible set and the options, from SciPy's forms to ours."""

# mypy: disable-error-code="import-untyped, import-not-found"

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_matrix

from . import _native
from ._arrays import Array, as_array, as_vector
from ._result import Cut

_Row: TypeAlias = tuple[list[tuple[int, float]], float, float]

_SCIPY_NAMES = {
    "maxfev": "max_evaluations",
    "maxfun": "max_evaluations",
    "maxiter": "max_iterations",
}


class Problem(NamedTuple):
    """The arguments that the extension takes as arrays."""

    x0: Array
    maximize: bool
    bounds: tuple[Array, Array] | None
    constraints: list[_Row]
    warm_start: list[tuple[Array, float, int, Array]]


def merge_options(*sources: Mapping[str, Any]) -> dict[str, Any]:
    """Join options under this package's names, and refuse one that is given twice."""
    merged: dict[str, Any] = {}
    for source in sources:
        for alias, value in source.items():
            name = _SCIPY_NAMES.get(alias, alias)
            if value is not None and merged.get(name) is not None:
                raise TypeError(
                    f"the option `{name}` is given twice, once as `{alias}`"
                )
            if merged.get(name) is None:
                merged[name] = value
    return merged


def make_solver(
    x0: ArrayLike,
    maximize: bool,
    method: str | None,
    bounds: Any,
    constraints: Any,
    options: dict[str, Any],
) -> _native.Solver:
    """Check the arguments of `minimize` that do not concern the function."""
    if not (method is None or isinstance(method, str)):
        raise TypeError(f"`method` is {method!r}, but must be a name from `methods()`")
    start = as_vector(x0, "`x0`")
    options = dict(options)
    problem = Problem(
        start,
        maximize,
        read_bounds(bounds, len(start)),
        _read_constraints(constraints, len(start)),
        _read_cuts(options.pop("warm_start", None) or ()),
    )
    return _native.Solver(problem, method and method.lower(), options)


def read_bounds(bounds: Any, n: int) -> tuple[Array, Array] | None:
    """Return the lower and the upper bounds of `n` variables."""
    if bounds is None:
        return None
    if isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            pairs = [(low, high) for low, high in bounds]
        except (TypeError, ValueError):
            raise ValueError(
                "`bounds` must be a `scipy.optimize.Bounds`, or a (lower, upper) pair "
                "for each variable"
            ) from None
        lower = [-np.inf if low is None else low for low, _ in pairs]
        upper = [np.inf if high is None else high for _, high in pairs]
    return _spread(lower, n, "`bounds`"), _spread(upper, n, "`bounds`")


def _spread(side: Any, length: int, name: str) -> Array:
    """Repeat a single limit, as SciPy does."""
    limits = as_array(side, name).reshape(-1)
    if len(limits) not in (1, length):
        raise ValueError(f"{name} has length {len(limits)}, but must have {length}")
    return np.resize(limits, length)


def _read_constraints(constraints: Any, n: int) -> list[_Row]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    rows: list[_Row] = []
    for index, constraint in enumerate(constraints):
        name = f"`constraints[{index}]`"
        if not isinstance(constraint, LinearConstraint):
            raise TypeError(
                f"{name} is a {type(constraint).__name__}, but must be a "
                "`scipy.optimize.LinearConstraint`; add a nonlinear constraint "
                "c(x) <= 0 to the function as a penalty, weight * max(0, c(x))"
            )
        matrix = csr_matrix(constraint.A, dtype=np.float64)
        count, columns = matrix.shape
        if columns != n:
            raise ValueError(
                f"the matrix of {name} has shape {matrix.shape}, but must have {n} "
                "columns, the length of `x0`"
            )
        lower = _spread(constraint.lb, count, f"`lb` of {name}")
        upper = _spread(constraint.ub, count, f"`ub` of {name}")
        entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        ends = matrix.indptr
        rows += [
            (entries[ends[i] : ends[i + 1]], lower[i], upper[i]) for i in range(count)
        ]
    return rows


def _read_cuts(cuts: Iterable[Cut]) -> list[tuple[Array, float, int, Array]]:
    read = []
    for index, cut in enumerate(cuts):
        name = f"`warm_start[{index}]`"
        if not isinstance(cut, Cut):
            raise TypeError(f"{name} is a {type(cut).__name__}, but must be a `Cut`")
        slope, primal = as_vector(cut.subgradient, name), as_vector(cut.primal, name)
        read.append((slope, cut.intercept, cut.term, primal))
    return read
