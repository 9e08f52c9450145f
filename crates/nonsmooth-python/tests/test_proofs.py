"""Bounds and proofs at default settings, against HiGHS as oracle and as referee."""

import nonsmooth
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp


def assert_proves(result, optimum, sign=1):
    scale = 1 + abs(optimum)
    assert result.success, result.message
    assert result.proved, result.message
    assert sign * (result.bound - optimum) <= 1e-10 * scale
    assert abs(result.fun - optimum) <= 2e-8 * scale


def least_deviations(design, observed):
    def loss(x):
        residuals = design @ x - observed
        return np.abs(residuals).sum(), design.T @ np.sign(residuals)

    # The dual of the fit, in an orthonormal basis of the columns.
    basis = np.linalg.qr(design)[0]
    dual = linprog(
        -observed, A_eq=basis.T, b_eq=np.zeros(basis.shape[1]), bounds=(-1, 1)
    )
    return loss, -dual.fun


def solve_linear_dual(seed, box):
    rng = np.random.default_rng(seed)
    rows = rng.uniform(0.1, 1, (4, 12)).round(2)
    cost, demand = rng.uniform(1, 5, 12).round(2), rows @ rng.uniform(0, 1, 12)

    def dual(prices):
        made = linprog(cost - prices @ rows, bounds=(0, box)).x
        shortfall = demand - rows @ made
        return cost @ made + prices @ shortfall, shortfall

    optimum = linprog(cost, A_eq=rows, b_eq=demand, bounds=(0, box)).fun
    return nonsmooth.maximize(dual, np.zeros(4)), optimum


@pytest.mark.parametrize("seed", range(4))
def test_the_dual_of_a_linear_program_is_proved(seed):
    assert_proves(*solve_linear_dual(seed, 10.0), sign=-1)


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_box_gives_no_false_bound(seed):
    # HiGHS takes a reduced cost of -1e-9 for zero, so its values can pass the optimum.
    result, optimum = solve_linear_dual(seed, 1e6)
    assert result.success, result.message
    assert abs(result.fun - optimum) <= 1e-8 * (1 + abs(optimum))
    assert result.bound is None or result.bound >= optimum - 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_the_dual_of_an_integer_program_is_proved(seed):
    rng = np.random.default_rng(seed)
    profit, weight = rng.uniform(1, 9, 8).round(1), rng.integers(2, 9, 8)
    rows, limits = rng.uniform(0, 1, (3, 8)).round(2), np.full(3, 1.2)
    knapsack = LinearConstraint(weight, ub=18)

    def dual(prices):
        chosen = milp(
            prices @ rows - profit,
            constraints=knapsack,
            integrality=np.ones(8),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0},
        ).x
        slack = limits - rows @ chosen
        return profit @ chosen + prices @ slack, slack

    # The dual's optimum is that over the convex hull of all packings.
    packings = (np.arange(256)[:, None] >> np.arange(8)) & 1
    packings = packings[packings @ weight <= 18]
    ones = np.ones((1, len(packings)))
    hull = linprog(-packings @ profit, rows @ packings.T, limits, ones, [1])
    result = nonsmooth.minimize(dual, np.zeros(3), bounds=Bounds(0, np.inf))
    assert_proves(result, -hull.fun)


@pytest.mark.parametrize("groups", [5, 70])
def test_group_effects_beside_raw_years_are_proved(groups):
    rng = np.random.default_rng(groups)
    member, years = (
        np.repeat(np.eye(groups), 6, axis=0),
        rng.uniform(1990, 2020, 6 * groups),
    )
    design = np.column_stack([member, years])
    observed = member @ rng.normal(size=groups) + 0.3 * (years - 2000)
    loss, optimum = least_deviations(design, observed + rng.normal(size=len(years)))
    assert_proves(nonsmooth.minimize(loss, np.zeros(groups + 1)), optimum)


def test_a_result_without_a_proof_says_so():
    def bowl(x):
        return x @ (np.arange(1, 2001) * x) / 2000, np.arange(1, 2001) * x / 1000

    result = nonsmooth.minimize(bowl, np.ones(2000), tol=1e-4, test_claims=False)
    assert result.success
    assert not result.proved
    assert "not proved" in result.message


@pytest.mark.parametrize("seed", range(3))
def test_undeclared_noise_is_named_and_measured(seed):
    rng = np.random.default_rng(seed)
    loss, optimum = least_deviations(rng.normal(size=(40, 5)), rng.normal(size=40))

    def noisy(x):
        value, slope = loss(x)
        return value * (1 - 1e-4 * rng.uniform()), slope

    result = nonsmooth.minimize(noisy, np.zeros(5))
    assert result.status is nonsmooth.Status.NOISY_ORACLE, result.message
    assert loss(result.x)[0] - optimum <= 1e-3 * optimum


@pytest.mark.parametrize("tol", [1e-8, 1e-5])
def test_single_precision_gives_no_false_bound(tol):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        design = rng.normal(seed % 3, 1, (30, 4)).astype(np.float32)
        observed = rng.normal(size=30).astype(np.float32)
        loss, optimum = least_deviations(design.astype(float), observed.astype(float))

        def single(x, design=design, observed=observed):
            residuals = design @ x.astype(np.float32) - observed
            return np.abs(residuals).sum(), design.T @ np.sign(residuals)

        result = nonsmooth.minimize(single, np.zeros(4), tol=tol)
        assert optimum * (1 - 1e-4) <= result.bound <= optimum, seed
        assert result.proved == (tol == 1e-5), seed
        assert not result.proved or loss(result.x)[0] - optimum <= tol * (1 + optimum)


def test_a_dependent_column_is_proved_at_a_moderate_point():
    proofs = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        design, observed = rng.normal(size=(40, 5)).round(2), rng.normal(size=40)
        design[:, 0] = design[:, 1] + design[:, 2]
        optimum = np.linalg.lstsq(design[:, 1:], observed)[1][0]

        def loss(x, design=design, observed=observed):
            residuals = design @ x - observed
            return residuals @ residuals, 2 * residuals @ design

        result = nonsmooth.minimize(loss, np.zeros(5), tol=1e-6)
        assert result.success, seed
        assert result.bound is None or result.bound <= optimum + 1e-10, seed
        assert np.abs(result.x).max() < 1e3, seed
        proofs += result.proved
    assert proofs >= 54


@pytest.mark.parametrize("n", [30, 100])
def test_the_proof_of_a_smooth_minimum_takes_about_a_call_a_variable(n):
    rng = np.random.default_rng(n)
    design = rng.normal(size=(4 * n, n)) * np.logspace(0, 1, n)
    observed = rng.normal(size=4 * n)

    def loss(x):
        residuals = design @ x - observed
        return residuals @ residuals, 2 * residuals @ design

    plain = nonsmooth.minimize(loss, np.zeros(n), test_claims=False)
    result = nonsmooth.minimize(loss, np.zeros(n))
    assert_proves(result, np.linalg.lstsq(design, observed)[1][0])
    assert result.nfev <= plain.nfev + 1.3 * n


def test_subgradients_in_single_precision_give_no_false_bound():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        matrix, best = rng.normal(size=(18, 6)), 1e5 * rng.normal(size=6)

        def distance(x, matrix=matrix, best=best):
            residuals = matrix @ (x - best)
            length = np.linalg.norm(residuals)
            return length, (matrix.T @ residuals / (length or 1)).astype(np.float32)

        result = nonsmooth.minimize(distance, np.zeros(6))
        assert result.bound is None or result.bound <= 1e-10
        assert not result.success or result.fun <= 1e-6
