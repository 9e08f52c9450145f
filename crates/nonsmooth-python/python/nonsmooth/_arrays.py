"""Turns what users pass into float64 arrays, or says what is wrong with it."""

# mypy: disable-error-code="import-not-found"

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


def as_array(given: Any, name: str) -> Array:
    """Return a contiguous float64 copy, which later changes to `given` cannot reach."""
    try:
        array = np.asarray(given)
        # NumPy would drop imaginary parts, parse strings, and read None as NaN.
        if array.dtype.kind == "O":
            return np.array([float(a) for a in array.flat]).reshape(array.shape)
        if array.dtype.kind in "biuf":
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be made of real numbers: {error}") from None
    raise TypeError(f"{name} has dtype {array.dtype}, but must be made of real numbers")


def as_number(given: Any, name: str) -> float:
    """Return a float from a number, or from an array of one as SciPy allows."""
    if isinstance(given, float):
        return float(given)
    array = as_array(given, name)
    if array.size != 1:
        raise ValueError(f"{name} has shape {array.shape}, but must be one number")
    return float(array.item())


def as_vector(given: Any, name: str, length: int | None = None) -> Array:
    """Return a one-dimensional array, of which a number is the shortest."""
    array = as_array(given, name)
    if array.ndim > 1 or length not in (None, array.size):
        rule = "be one-dimensional" if length is None else f"have shape ({length},)"
        raise ValueError(f"{name} has shape {array.shape}, but must {rule}")
    return array.reshape(-1)


def as_limits(given: Any, name: str, length: int) -> Array:
    """Return `length` limits. A single one is repeated, as in SciPy."""
    limits = as_array(given, name).reshape(-1)
    if len(limits) not in (1, length):
        raise ValueError(f"{name} has length {len(limits)}, but must have {length}")
    return np.resize(limits, length)


def as_square(given: Any, name: str, n: int) -> Array:
    """Return the entries of a dense or sparse n x n matrix, row by row."""
    array = as_array(given.toarray() if hasattr(given, "toarray") else given, name)
    if np.atleast_2d(array).shape != (n, n):
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {n, n}")
    return array.reshape(-1)
