"""All terms of a sum in one answer."""

# mypy: disable-error-code="import-untyped, import-not-found"

import nonsmooth
import numpy as np
import pytest
from functions import assert_same
from scipy import sparse
from scipy.optimize import linprog

RNG = np.random.default_rng(0)
A = RNG.normal(size=(90, 70)) * (RNG.random((90, 70)) < 0.05)
B = RNG.normal(size=90)
START = np.zeros(70)


def fit(form=np.asarray, rows=slice(None)):
    def fun(x):
        residuals = (A @ x - B)[rows]
        slopes = np.sign(residuals)[:, None] * A[rows]
        return nonsmooth.Terms(np.abs(residuals), form(slopes))

    return fun


def row(k):
    def fun(x):
        terms = fit(rows=slice(k, k + 1))(x)
        return terms.values[0], terms.subgradients[0]

    return fun


@pytest.fixture(scope="module")
def by_components():
    return nonsmooth.minimize(nonsmooth.Sum(map(row, range(90))), START)


@pytest.mark.parametrize(
    "form", [np.asarray, np.asfortranarray, sparse.csr_array, sparse.coo_matrix]
)
def test_terms_dense_or_sparse_are_a_sum(form, by_components):
    result = nonsmooth.minimize(fit(form), START, keep_cuts=True)
    assert_same(result, by_components)
    assert {cut.term for cut in result.cuts} == set(range(90))
    eye = np.eye(90)
    exact = linprog(
        np.r_[START, np.ones(180)],
        A_eq=np.c_[A, eye, -eye],
        b_eq=B,
        bounds=[(None, None)] * 70 + [(0, None)] * 180,
    )
    assert result.fun == pytest.approx(exact.fun, rel=1e-7)


def test_components_and_runs_take_terms(by_components):
    parts = [fit(rows=slice(0, 50)), row(50), fit(sparse.csc_array, slice(51, 90))]
    assert_same(nonsmooth.minimize(nonsmooth.Sum(parts), START), by_components)
    grouped = nonsmooth.Sum(parts, groups=2)
    result = nonsmooth.minimize(grouped, START, max_evaluations=9, keep_cuts=True)
    assert {cut.term for cut in result.cuts} == {0, 1}
    assert grouped(START)[0] == pytest.approx(np.abs(B).sum())
    run = nonsmooth.Run(START)
    while (x := run.ask()) is not None:
        run.tell(fit()(x))
    assert_same(run.result(), by_components)
    assert nonsmooth.check_oracle(fit(), START).finding == "consistent"


def test_the_primal_point_is_recovered():
    # A knapsack of size 4, whose relaxation takes the first item and half the second.
    profits, weights = np.array([9.0, 4.0, 1.0]), np.array([3.0, 2.0, 2.0])

    def dual(u):
        taken = profits > u * weights
        values = taken * (profits - u * weights) + 4 * u / 3
        return nonsmooth.Terms(values, 4 / 3 - taken * weights, primal=taken)

    result = nonsmooth.minimize(dual, [0], bounds=[(0, None)], recover_primal=True)
    assert result.primal == pytest.approx([1, 0.5, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (nonsmooth.Terms([], np.ones((0, 2))), "is empty"),
        (nonsmooth.Terms(np.ones((2, 2)), np.ones((4, 2))), "`values` of `Terms`"),
        (nonsmooth.Terms([1, 2, 3], np.ones((2, 3))), r"must have shape \(3, 2\)"),
        (nonsmooth.Terms([1, 2], sparse.eye(3)), r"must have shape \(2, 2\)"),
        (nonsmooth.Terms([1, 2], np.eye(2), primal=[1, 2, 3]), "must have 2 rows"),
        (nonsmooth.Terms([1, np.nan], np.eye(2)), "must be finite"),
    ],
)
def test_malformed_terms_are_refused(terms, message):
    with pytest.raises(ValueError, match=message):
        nonsmooth.minimize(lambda x: terms, [0, 0])


def test_the_count_must_stay():
    def fun(x):
        count = 3 if x.any() else 2
        return nonsmooth.Terms(np.ones(count), np.ones((count, 2)))

    with pytest.raises(ValueError, match="has 3 terms, but the first") as caught:
        nonsmooth.minimize(fun, [0, 0])
    assert nonsmooth.best_result(caught.value).fun == 2
