"""The picture of a run."""

# mypy: disable-error-code="import-untyped, import-not-found"

import sys

import nonsmooth
import numpy as np
import pytest
from functions import MAXQUAD
from matplotlib.figure import Figure


@pytest.mark.parametrize("calls", [1, 2, 1000])
def test_it_ends_at_the_result(calls, tmp_path):
    result = nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start, max_evaluations=calls)
    figure = result.plot()
    figure.savefig(tmp_path / "run.png")
    value, gap = (axes.lines[0].get_xydata()[-1] for axes in figure.axes)
    assert tuple(value) == (result.nfev, result.fun)
    assert (gap[1] <= 1e-8) == result.success
    assert not gap[1] < (result.fun + 0.8414083346) / (1 + abs(result.fun)) - 1e-10


def test_it_draws_on_given_axes_even_without_a_value():
    outside = nonsmooth.Infeasible(1, [1])
    result = nonsmooth.minimize(lambda x: outside, [0], max_evaluations=3)
    figure = Figure()
    assert result.plot(figure.subplots(1, 2)) is figure
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).all()
    with pytest.raises(ValueError, match="must be two"):
        result.plot(figure.axes[0])


def test_a_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start).plot()
