"""Functions with known minimizers."""

# mypy: disable-error-code="import-untyped, import-not-found"

import classic
import numpy as np

CENTRE = np.array([1.0, -2.0, 3.0])
START = [0, 0, 0]
MAXQUAD = next(problem for problem in classic.small() if problem.name == "Maxquad")


def distance(x, centre=CENTRE):
    return np.abs(x - centre).sum(), np.sign(x - centre)


def bowl(x):
    weights = np.array([1.0, 4.0, 9.0])
    return weights @ (x - CENTRE) ** 2, 2 * weights * (x - CENTRE)


class Recorded:
    """A function that keeps its points and values, and can fail at one call."""

    def __init__(self, fun, fail_at=None, fail=None):
        self.fun, self.fail_at, self.fail = fun, fail_at, fail
        self.points, self.values = [], []

    def __call__(self, x):
        self.points.append(x)
        if len(self.points) == self.fail_at:
            self.fail()
        value, subgradient = self.fun(x)
        self.values.append(value)
        return value, subgradient


def assert_same(result, expected):
    assert result.success
    assert (result.fun, result.nit) == (expected.fun, expected.nit)
    assert np.array_equal(result.x, expected.x)
