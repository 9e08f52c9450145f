"""Local minima of nonconvex functions."""

# mypy: disable-error-code="import-untyped, import-not-found"

import minimax_model
import nonsmooth
import numpy as np
import pytest
import scipy.optimize
from functions import START, assert_same, distance
from nonsmooth import Certificate, Run, Status
from scipy.optimize import NonlinearConstraint

BUNDLE_METHODS = ["variable-metric-bundle", "proximal-bundle"]
VALLEY_START = [-1.2, 1]


def valley(x):
    """Rosenbrock's function with a kink along its floor. It is 0 at (1, 1)."""
    height = x[1] - x[0] ** 2
    subgradient = 8 * np.sign(height) * np.array([-2 * x[0], 1]) + [2 * (x[0] - 1), 0]
    return 8 * abs(height) + (x[0] - 1) ** 2, subgradient


def hs71(x):
    """Problem 71 of Hock and Schittkowski."""
    a, b, c, d = x
    return a * d * (a + b + c) + c, [
        d * (2 * a + b + c),
        a * d,
        a * d + 1,
        a * (a + b + c),
    ]


HS71 = {
    "x0": [1, 5, 5, 1],
    "bounds": [(1, 5)] * 4,
    "constraints": [
        NonlinearConstraint(np.prod, 25, np.inf, jac=lambda x: np.prod(x) / x),
        {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
    ],
}


@pytest.mark.parametrize("method", BUNDLE_METHODS)
def test_a_curved_kink_ends_with_a_small_radius_and_no_bound(method):
    result = nonsmooth.minimize(
        valley, VALLEY_START, method=method, bounds=[(-2, 2)] * 2, nonconvex=True
    )
    assert result.success
    assert result.fun < 1e-6
    assert result.x == pytest.approx([1, 1], abs=2e-3)
    assert 0 <= result.certificate.radius < 1e-2
    assert "radius" in str(result.certificate)
    assert result.bound is None


def test_other_certificates_have_no_radius():
    certificate = nonsmooth.minimize(distance, START).certificate
    assert certificate.radius is None
    assert "radius" not in str(certificate)
    assert Certificate(np.zeros(3), 0.0, 0.0).radius is None


@pytest.mark.parametrize("method", BUNDLE_METHODS)
def test_scipy_passes_the_option_and_a_nonlinear_equality(method):
    options = {"nonconvex": True, "method": method}
    result = scipy.optimize.minimize(
        hs71, jac=True, method=nonsmooth.scipy_method, options=options, **HS71
    )
    assert result.success
    assert result.maxcv < 1e-6
    assert result.fun == pytest.approx(17.0140172892, abs=1e-5)
    assert result.x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=2e-3)


def test_a_nonlinear_equality_without_the_option_is_refused():
    with pytest.raises(ValueError, match=r"constraints\[1\].*set `nonconvex`"):
        nonsmooth.minimize(hs71, **HS71)


@pytest.mark.parametrize(("sign", "length"), [(1, 2), (-1, 1)])
def test_maximizing_over_a_ring_reaches_either_limit(sign, length):
    # The extremes of a quadratic form over a ring lie along its eigenvectors.
    form = np.array([[3.0, 1.0], [1.0, 2.0]])
    ring = NonlinearConstraint(lambda x: x @ x, 1, 4, jac=lambda x: 2 * x)
    result = nonsmooth.maximize(
        lambda x: (sign * x @ form @ x, 2 * sign * form @ x),
        [1.5, 0],
        constraints=ring,
        nonconvex=True,
    )
    eigenvalue = np.linalg.eigvalsh(sign * form)[-1]
    assert result.success
    assert result.fun == pytest.approx(eigenvalue * length**2, abs=1e-5)
    assert result.multipliers == pytest.approx([eigenvalue], abs=1e-2)


def test_a_run_keeps_the_option_through_a_file(tmp_path):
    run = Run(nonconvex=True, **HS71)
    for _ in range(4):
        run.tell(*hs71(run.ask()))
    assert run.status is None
    run.save(tmp_path / "run")
    result = Run.load(tmp_path / "run", constraints=HS71["constraints"]).finish(hs71)
    straight = nonsmooth.minimize(hs71, nonconvex=True, **HS71)
    assert_same(result, straight)
    assert result.certificate.radius == straight.certificate.radius


def test_constraints_that_no_point_meets_prove_nothing():
    empty = NonlinearConstraint(lambda x: x @ x, -1, -1, jac=lambda x: 2 * x)
    result = nonsmooth.minimize(valley, [1, 2], constraints=empty, nonconvex=True)
    assert result.status is Status.NO_PROGRESS
    assert result.maxcv >= 1


@pytest.mark.parametrize(
    ("name", "value"),
    [("method", "vu"), ("radius", 10), ("stop_on_bound", True), ("keep_cuts", True)],
)
def test_what_needs_convexity_is_refused(name, value):
    with pytest.raises(ValueError, match="`nonconvex`"):
        nonsmooth.minimize(valley, VALLEY_START, nonconvex=True, **{name: value})


def test_the_example_runs():
    minimax_model.main()
