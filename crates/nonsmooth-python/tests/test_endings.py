"""How runs end on oracles that are dirty, rounded, or have thin domains."""

import nonsmooth
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog


@pytest.mark.parametrize("seed", range(3))
def test_a_solvers_rounding_of_zero_is_not_followed(seed):
    rng = np.random.default_rng(seed)
    choices = (np.arange(8)[:, None] >> np.arange(3)) & 1
    # The last two sites are never worth opening, so their prices have no slope.
    choices = np.column_stack([choices, np.zeros((8, 2))])
    costs = rng.uniform(5, 9, (2, 6, 8))

    def solve(dirt):
        def dual(prices):
            values = costs + np.multiply.outer(
                [1, -1], prices.reshape(6, 5) @ choices.T
            )
            first, second = choices[values.argmin(axis=2)]
            noise = dirt * rng.normal(size=30) * (rng.random(30) < 0.5)
            return values.min(axis=2).sum(), (first - second).ravel() + noise

        return nonsmooth.maximize(dual, np.zeros(30))

    clean, dirty = solve(0), solve(1e-15)
    assert dirty.success, dirty.message
    assert dirty.fun == pytest.approx(clean.fun, rel=1e-8)
    assert np.abs(dirty.x).max() < 1e6


@pytest.mark.parametrize("seed", range(3))
def test_single_precision_on_uncentred_columns_is_not_blamed_on_the_subgradient(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(200), rng.normal(50, 5, (200, 4))])
    observed = design @ rng.normal(size=5) + rng.normal(size=200)
    single, wanted = design.astype(np.float32), observed.astype(np.float32)

    def loss(x):
        residuals = single @ x.astype(np.float32) - wanted
        return np.abs(residuals).sum(), single.T @ np.sign(residuals)

    result = nonsmooth.minimize(loss, np.zeros(5))
    optimum = -linprog(-observed, A_eq=design.T, b_eq=np.zeros(5), bounds=(-1, 1)).fun
    assert result.status.name in {"NOISY_ORACLE", "PRECISION_LIMIT"}, result.message
    assert np.abs(design @ result.x - observed).sum() <= optimum * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_recourse_without_interior_converges_and_is_asked_nothing_far(seed):
    rng = np.random.default_rng(seed)
    # More balances than second-stage columns leave the first stage a flat domain.
    first, second = (
        rng.uniform(-1, 2, (6, 5)).round(1),
        rng.uniform(-1, 2, (6, 4)).round(1),
    )
    both, cost = np.column_stack([first, second]), rng.integers(1, 20, 9)
    demand, asked = both @ rng.integers(1, 50, 9), []

    def recourse(x):
        asked.append(np.abs(x).max())
        rest = demand - first @ x
        lp = linprog(cost[5:], A_eq=second, b_eq=rest)
        if lp.success:
            return cost[:5] @ x + lp.fun, cost[:5] - lp.eqlin.marginals @ first
        elastic = np.column_stack([second, np.eye(6), -np.eye(6)])
        lp = linprog(np.r_[np.zeros(4), np.ones(12)], A_eq=elastic, b_eq=rest)
        return nonsmooth.Infeasible(lp.fun, -lp.eqlin.marginals @ first)

    result = nonsmooth.minimize(recourse, np.zeros(5), bounds=[(0, None)] * 5)
    assert result.success, result.message
    assert result.fun == pytest.approx(
        linprog(cost, A_eq=both, b_eq=demand).fun, rel=1e-7
    )
    assert max(asked) < 1e9


def test_the_dual_of_a_redundant_equality_keeps_its_optimum():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        cost, rows = -rng.uniform(10, 100, 30), 0.1 * rng.integers(0, 2, (6, 30))
        # The right-hand sides agree only to rounding.
        rows[-1] = rows[0] + rows[1]
        demand = rows @ np.full(30, 0.25)

        def dual(prices, cost=cost, rows=rows, demand=demand):
            reduced = cost + prices @ rows
            made = 1.0 * (reduced < 0)
            return reduced @ made - prices @ demand, rows @ made - demand

        optimum = linprog(cost, A_eq=rows, b_eq=demand, bounds=(0, 1)).fun
        result = nonsmooth.maximize(dual, np.zeros(6))
        assert result.fun == pytest.approx(optimum, rel=3e-8), seed


def test_a_large_hinge_loss_ends_by_itself():
    rng = np.random.default_rng(0)
    n, words = 5000, 20
    places = np.repeat(np.arange(n), words), rng.zipf(1.2, n * words) % n
    texts = sparse.csr_matrix((np.full(n * words, words**-0.5), places), shape=(n, n))
    labels = np.sign(texts @ rng.normal(size=n) + 0.3 * rng.normal(size=n))

    def loss(w):
        slack = np.maximum(1 - labels * (texts @ w), 0)
        slope = 1e-3 * w - texts.T @ (labels * (slack > 0)) / n
        return slack.mean() + 5e-4 * w @ w, slope

    result = nonsmooth.minimize(loss, np.zeros(n), tol=1e-4, maxfev=2000)
    assert result.success, result.message
    # By strong convexity the certificate bounds the error everywhere.
    s, error = result.certificate.subgradient, result.certificate.error
    assert error + s @ s / 2e-3 <= 100 * 1e-4


def test_many_refusals_before_a_second_value_end_no_run():
    # An economy over 6 periods whose balances are equalities, cut in two stages.
    rng, periods, sectors = np.random.default_rng(5), 6, 3
    inputs, capital = (rng.uniform(0, top, (3, 3)).round(1) for top in (0.25, 1.5))
    size, each = periods * sectors, np.eye(periods)
    balances = np.column_stack(
        [np.kron(each, np.eye(3) - inputs), -np.kron(each, capital), -np.ones(size)]
    )
    built = np.kron(np.tri(periods, k=-1), np.eye(3))
    capacities = np.column_stack([np.eye(size), -built, np.zeros(size)])
    rows = np.block([[balances, np.zeros((size, size))], [capacities, np.eye(size)]])
    limits, cost = np.repeat([0.0, 100.0], size), np.zeros(rows.shape[1])
    cost[size - sectors : size] = -1
    first, second, eye = rows[:, :22], rows[:, 22:], np.eye(2 * size)

    def recourse(x):
        lp = linprog(cost[22:], A_eq=second, b_eq=limits - first @ x)
        if lp.success:
            return cost[:22] @ x + lp.fun, cost[:22] - lp.eqlin.marginals @ first
        penalty = np.r_[np.zeros(second.shape[1]), np.ones(4 * size)]
        elastic = np.column_stack([second, eye, -eye])
        lp = linprog(penalty, A_eq=elastic, b_eq=limits - first @ x)
        return nonsmooth.Infeasible(max(lp.fun, 1e-12), -lp.eqlin.marginals @ first)

    result = nonsmooth.minimize(recourse, np.zeros(22), bounds=[(0, None)] * 22)
    assert result.success, result.message
    assert result.fun == pytest.approx(linprog(cost, A_eq=rows, b_eq=limits).fun)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_a_value_that_cannot_fall_for_n_calls_is_no_plateau(tol):
    def chain(x):
        links = np.diff(x, prepend=1000)
        return np.abs(links).sum(), -np.diff(np.sign(links), append=0)

    def largest(x):
        worst = np.abs(x - 1).argmax()
        return abs(x[worst] - 1), np.sign(x - 1) * (np.arange(len(x)) == worst)

    for fun in (chain, largest):
        result = nonsmooth.minimize(fun, np.zeros(600), tol=tol, max_evaluations=400)
        assert not result.success or result.fun <= 2 * tol
