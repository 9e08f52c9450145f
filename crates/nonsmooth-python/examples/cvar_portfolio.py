"""The portfolio with the best mean return, under a limit on its CVaR.

The conditional value at risk is the mean loss over the worst days. It is convex in the
weights, and has a kink wherever the set of those days changes.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

from typing import Any

import nonsmooth
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

ASSETS, DAYS, WORST_DAYS = 12, 500, 25
MAX_CVAR, MAX_WEIGHT = 1.0, 0.25

# Daily returns in percent. Later assets earn more, and swing more.
SWINGS = np.linspace(0.5, 3, ASSETS)
RETURNS = SWINGS * np.random.default_rng(0).normal(0.1, 1, (DAYS, ASSETS))
MEANS = RETURNS.mean(axis=0)


def cvar_subgradient(weights: Any) -> Any:
    """Return each asset's mean loss over the portfolio's worst days."""
    worst = np.argsort(RETURNS @ weights)[:WORST_DAYS]
    return -RETURNS[worst].mean(axis=0)


def cvar(weights: Any) -> Any:
    """Return the portfolio's mean loss over those days."""
    return cvar_subgradient(weights) @ weights


def solve_as_lp() -> tuple[float, float]:
    """Return the best mean and the multiplier from an LP with a row for each day.

    Its variables are the weights, a threshold t, and each day's loss beyond t.
    """
    costs = np.concatenate([-MEANS, np.zeros(1 + DAYS)])
    risk = np.concatenate([np.zeros(ASSETS), [1], np.full(DAYS, 1 / WORST_DAYS)])
    beyond = sparse.hstack([-RETURNS, -np.ones((DAYS, 1)), -sparse.eye(DAYS)])
    rows = sparse.vstack([sparse.csr_matrix(risk), beyond])
    total = np.concatenate([np.ones(ASSETS), np.zeros(1 + DAYS)])
    bounds = [(0, MAX_WEIGHT)] * ASSETS + [(None, None)] + [(0, None)] * DAYS
    plan = linprog(costs, rows, [MAX_CVAR] + [0] * DAYS, [total], [1], bounds)
    return -plan.fun, -plan.ineqlin.marginals[0]


def main() -> None:
    result = nonsmooth.maximize(
        lambda weights: (MEANS @ weights, MEANS),
        np.full(ASSETS, 1 / ASSETS),
        bounds=Bounds(0, MAX_WEIGHT),
        constraints=[
            NonlinearConstraint(cvar, -np.inf, MAX_CVAR, jac=cvar_subgradient),
            LinearConstraint(np.ones(ASSETS), 1, 1),
        ],
    )
    print(result.message)
    print(f"weights       {np.round(result.x, 3)}")
    print(f"mean return   {result.fun:.6f} at a CVaR of {cvar(result.x):.6f}")
    print(f"multiplier    {result.multipliers[0]:.6f} of return for each unit of CVaR")

    mean, multiplier = solve_as_lp()
    assert result.success
    assert abs(result.fun - mean) < 1e-7
    assert abs(result.multipliers[0] - multiplier) < 1e-5


if __name__ == "__main__":
    main()
