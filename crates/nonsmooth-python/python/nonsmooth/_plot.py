"""A picture of a run."""

# mypy: disable-error-code="import-untyped, import-not-found"

from typing import Any

import numpy as np

from ._arrays import Array


def plot(title: str, calls: Array, values: Array, gaps: Array, axes: Any) -> Any:
    """Draw a run on two `axes`, or on new ones, and return their figure."""
    if axes is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                "`plot` needs matplotlib: pip install matplotlib"
            ) from error
        _, axes = pyplot.subplots(2, sharex=True, layout="constrained")
    if np.size(axes) != 2:
        raise ValueError("`axes` must be two, for the value and for the gap")
    above, below = np.ravel(axes)
    style = {"drawstyle": "steps-post", "marker": "o", "markevery": [-1]}
    above.plot(calls, np.where(np.isfinite(values), values, np.nan), **style)
    above.set(ylabel="best value", title=title)
    # A gap of 0 has no place on a logarithmic scale.
    gaps = np.where(np.isfinite(gaps), np.maximum(gaps, np.finfo(float).eps), np.nan)
    below.plot(calls, gaps, **style)
    scale = "log" if np.isfinite(gaps).any() else "linear"
    below.set(xlabel="oracle calls", ylabel="certified gap / (1 + |f|)", yscale=scale)
    below.xaxis.get_major_locator().set_params(integer=True)
    return above.figure
