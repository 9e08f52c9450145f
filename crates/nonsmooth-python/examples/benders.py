"""A Benders decomposition without complete recourse, with HiGHS for the scenarios.

Resources x are bought first. Then a scenario makes products y from them, and must meet
most of its demand. If it cannot, a phase-one LP finds the least shortage of resources,
and its duals give a feasibility cut.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

from dataclasses import dataclass
from itertools import product
from typing import Any

import nonsmooth
import numpy as np
from scipy.optimize import linprog

PRICES = np.array([3.0, 2.0])
REVENUES = np.array([15.0, 12.0])
# How much of each resource, by row, a product needs.
NEEDS = np.array([[3.0, 2.0], [2.0, 5.0]])


@dataclass
class Scenario:
    """One outcome. Called at x, it gives its share of the expected net cost."""

    probability: float
    demand: tuple[float, float]

    def limits(self) -> list[tuple[float, float]]:
        """Return the least and the most that can be sold of each product."""
        return [(0.8 * demand, demand) for demand in self.demand]

    def __call__(self, x: Any) -> Any:
        plan = linprog(-self.probability * REVENUES, NEEDS, x, bounds=self.limits())
        if plan.success:
            return plan.fun, plan.ineqlin.marginals
        # Minimize the sum of the shortages s, subject to NEEDS @ y - s <= x.
        rows = np.hstack([NEEDS, -np.eye(2)])
        bounds = [*self.limits(), (0, None), (0, None)]
        shortage = linprog([0, 0, 1, 1], rows, x, bounds=bounds)
        return nonsmooth.Infeasible(shortage.fun, shortage.ineqlin.marginals)


SCENARIOS = [Scenario(0.25, demand) for demand in product([4, 6], [4, 8])]


def purchase(x: Any) -> Any:
    """Return the cost of the first stage, and its gradient."""
    return PRICES @ x, PRICES


def solve_extensive_form() -> float:
    """Return the optimal cost from one linear program over all scenarios."""
    count = len(SCENARIOS)
    costs = np.concatenate([PRICES, *(-s.probability * REVENUES for s in SCENARIOS)])
    rows = np.hstack([np.tile(-np.eye(2), (count, 1)), np.kron(np.eye(count), NEEDS)])
    bounds = [(0, None)] * 2 + [pair for s in SCENARIOS for pair in s.limits()]
    return float(linprog(costs, rows, np.zeros(2 * count), bounds=bounds).fun)


def main() -> None:
    # With nothing bought, every scenario is infeasible.
    cost = nonsmooth.Sum([purchase, *SCENARIOS])
    result = nonsmooth.minimize(cost, [0, 0], bounds=[(0, None)] * 2)
    optimum = solve_extensive_form()
    print(result.message)
    print(f"resources        {np.round(result.x, 4)}")
    print(f"expected cost    {result.fun:.6f} after {result.nfev} rounds")
    print(f"extensive form   {optimum:.6f}")
    assert result.success
    assert abs(result.fun - optimum) < 1e-6


if __name__ == "__main__":
    main()
