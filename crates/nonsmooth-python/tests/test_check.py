"""`check_oracle`."""

# mypy: disable-error-code="import-untyped, import-not-found"

import nonsmooth
import numpy as np
import pytest
from functions import START, Recorded, bowl, distance


def test_a_right_function_passes_within_its_bounds():
    fun = Recorded(distance)
    report = nonsmooth.check_oracle(fun, START, bounds=[(0, None)], samples=5, radius=1)
    assert report
    assert (report.violations, report.worst, report.nfev) == (0, None, len(fun.points))
    assert 0 <= np.min(fun.points) < np.max(fun.points) <= 1


def test_a_wrong_entry_is_named_with_a_witness():
    def slope(x):
        return bowl(x)[1] * [1, 3, 1]

    report = nonsmooth.check_oracle(lambda x: bowl(x)[0], START, jac=slope)
    assert not report
    assert "entry 1 of the subgradient is wrong" in str(report)
    x, y, amount = report.worst
    assert bowl(x)[0] + slope(x) @ (y - x) - bowl(y)[0] == pytest.approx(amount)


def test_a_concave_sum_is_checked_as_one():
    total = nonsmooth.Sum([lambda x: (-x @ x, -2 * x), lambda x: (x[0], {0: 1})])
    assert nonsmooth.check_oracle(total, START, concave=True)
    assert nonsmooth.check_oracle(total, START).finding == "not-convex"


def test_the_functions_exception_comes_back():
    with pytest.raises(ZeroDivisionError):
        nonsmooth.check_oracle(Recorded(distance, 4, lambda: 1 / 0), START)
