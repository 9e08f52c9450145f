"""What SciPy takes, and arrays from other libraries."""

# mypy: disable-error-code="import-untyped, import-not-found"

import re
import warnings

import nonsmooth
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from functions import CENTRE, START, assert_same, bowl, distance
from nonsmooth._solve import _KEYWORDS
from scipy import sparse


def through_scipy(fun=distance, **arguments):
    arguments = {"jac": True, "method": nonsmooth.scipy_method} | arguments
    return scipy.optimize.minimize(fun, START, **arguments)


def test_a_start_whose_subgradient_is_nan_is_left():
    sites = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])

    def fun(x):
        norms = np.linalg.norm(x - sites, axis=1)
        with np.errstate(invalid="ignore"):
            return norms.sum(), ((x - sites) / norms[:, None]).sum(axis=0)

    result = nonsmooth.minimize(fun, [0, 0])
    assert result.success
    assert result.fun == pytest.approx(4, abs=1e-7)


def test_a_start_far_up_an_exponential_is_no_trouble():
    with np.errstate(over="ignore"):
        result = nonsmooth.minimize(lambda x: (np.exp(x) - x, np.exp(x) - 1), [360])
    assert result.success
    assert result.fun == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    "form",
    [
        lambda g: g[:, None],
        lambda g: g[None, :],
        lambda g: sparse.csr_matrix(np.diag(g)).sum(axis=1),
        lambda g: pd.Series(g, index=["c", "b", "a"]),
        lambda g: pd.Series(g, dtype="Float64"),
        lambda g: pd.Series(g, dtype="Sparse[float]"),
        lambda g: pd.DataFrame({"slope": g}),
    ],
)
def test_a_subgradient_may_be_a_row_a_column_or_from_pandas(form):
    def fun(x):
        value, subgradient = distance(x)
        return pd.Series([value]), form(subgradient)

    result = nonsmooth.minimize(fun, pd.Series(START, index=[7, 8, 9]))
    assert_same(result, nonsmooth.minimize(distance, START))


def test_jax_arrays_are_taken():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    fun = jax.value_and_grad(lambda x: jax.numpy.abs(x - CENTRE).sum())
    result = nonsmooth.minimize(fun, jax.numpy.zeros(3, dtype="bfloat16"))
    assert result.success
    assert result.x == pytest.approx(CENTRE)


def test_pytorch_tensors_are_taken_with_their_graphs():
    torch = pytest.importorskip("torch")

    def fun(x):
        x = torch.tensor(x, requires_grad=True)
        value = (x - torch.tensor(CENTRE)).abs().sum()
        (slope,) = torch.autograd.grad(value, x, create_graph=True)
        return value, (slope.to_sparse() if value > 1 else list(slope + 0 * x))

    start = torch.zeros(3, dtype=torch.bfloat16, requires_grad=True)
    assert_same(nonsmooth.minimize(fun, start), nonsmooth.minimize(distance, START))


@pytest.mark.parametrize("method", nonsmooth.methods())
def test_jac_is_the_subgradient_at_the_result(method):
    result = nonsmooth.minimize(bowl, START, method=method, max_evaluations=4)
    assert np.array_equal(result.jac, bowl(result.x)[1])
    upturned = lambda x: tuple(-each for each in bowl(x))  # noqa: E731
    result = nonsmooth.maximize(upturned, START, method=method, max_evaluations=4)
    assert np.array_equal(result.jac, upturned(result.x)[1])


def test_jac_is_nan_where_there_was_no_value():
    outside = nonsmooth.Infeasible(1, [0, 0, 1])
    assert np.isnan(nonsmooth.minimize(lambda x: outside, START, maxfev=2).jac).all()


def test_scipy_may_pass_keywords_that_are_unknown():
    expected = nonsmooth.minimize(distance, START)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_same(through_scipy(options={"workers": None, "maxiter": 99}), expected)
        assert through_scipy(options={"method": "VU", "paper": False}).method == "vu"
    with pytest.warns(scipy.optimize.OptimizeWarning, match="ftol, hess, hessp$"):
        result = through_scipy(options={"ftol": 1e-3}, hess="2-point", hessp=np.dot)
    assert_same(result, expected)


def test_scipy_method_knows_every_option_of_minimize():
    with pytest.raises(TypeError) as caught:
        nonsmooth.minimize(distance, START, unheard_of=1)
    listed = set(re.findall(r"(\w+),", str(caught.value)))
    assert len(listed) > 12
    assert listed <= _KEYWORDS.union(nonsmooth.methods()["variable-metric-bundle"])


@pytest.mark.parametrize("jac", ["2-point", None])
def test_finite_differences_are_refused_with_the_reason(jac):
    with pytest.raises(ValueError, match="differences, such as '2-point'") as caught:
        through_scipy(lambda x: distance(x)[0], jac=jac)
    assert "None" not in str(caught.value)


def test_scipys_global_methods_can_use_it():
    local = {"method": nonsmooth.scipy_method, "jac": True}
    result = scipy.optimize.basinhopping(distance, START, 2, minimizer_kwargs=local)
    assert result.x == pytest.approx(CENTRE)
