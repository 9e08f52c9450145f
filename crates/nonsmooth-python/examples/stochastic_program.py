"""A two-stage stochastic program, with its scenarios solved by HiGHS on Dask workers.

Plants get their capacities x first, within a limit on the total. Then demands and
freight rates become known, and each scenario ships at least cost, with a penalty for
unmet demand. The expected cost is convex and piecewise linear in x, and the duals of a
scenario's capacity rows are a subgradient of its part.

Run it with `python stochastic_program.py`, after `pip install "dask[distributed]"`.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import logging
from dataclasses import dataclass
from typing import Any, TypeAlias

import nonsmooth
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog

Array: TypeAlias = NDArray[np.float64]

# The cost of a unit of unmet demand, several times that of the longest haul.
PENALTY = 5.0


@dataclass
class Scenario:
    """One outcome. Called at x, it gives its share of the expected shipping cost."""

    probability: float
    freight: Array
    demand: Array

    def program(self) -> tuple[Array, Any, Any]:
        """Return costs, capacity rows and demand rows for shipments and shortages."""
        plants, markets = self.freight.shape
        costs = np.append(self.freight, np.full(markets, PENALTY))
        shipped = sparse.kron(sparse.eye(plants, plants + 1), np.ones((1, markets)))
        served = sparse.kron(np.ones((1, plants + 1)), sparse.eye(markets))
        return self.probability * costs, shipped.tocsr(), served.tocsr()

    def __call__(self, capacity: Array) -> tuple[float, Array]:
        costs, shipped, served = self.program()
        plan = solve_lp(costs, shipped, capacity, served, self.demand)
        return plan.fun, plan.ineqlin.marginals


@dataclass
class Planning:
    """The price of capacity by plant, the limit on its total, and the outcomes."""

    prices: Array
    total: float
    scenarios: list[Scenario]

    @classmethod
    def random(cls, plants: int, markets: int, count: int, seed: int = 0) -> "Planning":
        """Place plants and markets in the unit square, and draw `count` scenarios."""
        rng = np.random.default_rng(seed)
        offsets = rng.random((plants, 1, 2)) - rng.random((markets, 2))
        distances = np.linalg.norm(offsets, axis=2)
        mean = rng.uniform(0.5, 1.5, markets)
        scenarios = [
            Scenario(
                1 / count,
                distances * rng.uniform(0.8, 1.2, distances.shape),
                mean * rng.uniform(0.6, 1.4) * rng.lognormal(0, 0.3, markets),
            )
            for _ in range(count)
        ]
        return cls(rng.uniform(0.5, 1.0, plants), 1.1 * mean.sum(), scenarios)

    def expected_cost(self, executor: Any = None) -> nonsmooth.Sum:
        """Return the cost of building and shipping, as a function of the capacities."""
        prices = self.prices
        return nonsmooth.Sum(
            [*self.scenarios, lambda x: (prices @ x, prices)], executor=executor
        )

    def solve(self, cost: nonsmooth.Sum, **options: Any) -> nonsmooth.Result:
        """Choose the capacities by decomposition."""
        plants = len(self.prices)
        return nonsmooth.minimize(
            cost,
            np.full(plants, self.total / plants),
            bounds=[(0, None)] * plants,
            constraints=LinearConstraint(np.ones(plants), ub=self.total),
            **options,
        )

    def solve_extensive_form(self) -> float:
        """Return the optimal cost from one linear program over all scenarios."""
        costs, shipped, served = zip(
            *(s.program() for s in self.scenarios), strict=True
        )
        plants, count = len(self.prices), len(self.scenarios)
        built = sparse.vstack([-sparse.eye(plants)] * count)
        limits = [[built, sparse.block_diag(shipped)], [np.ones((1, plants)), None]]
        demand = np.concatenate([scenario.demand for scenario in self.scenarios])
        unused = sparse.csr_matrix((len(demand), plants))
        plan = solve_lp(
            np.concatenate([self.prices, *costs]),
            sparse.bmat(limits),
            np.append(np.zeros(count * plants), self.total),
            sparse.hstack([unused, sparse.block_diag(served)]),
            demand,
        )
        return float(plan.fun)


def solve_lp(
    costs: Array, rows: Any, limits: Array, equations: Any, sides: Array
) -> Any:
    """Minimize over nonnegative variables with HiGHS."""
    # At HiGHS's default of 1e-7 the cuts would be less exact than the answer sought.
    exact = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    plan = linprog(costs, rows, limits, equations, sides, method="highs", options=exact)
    if not plan.success:
        raise RuntimeError(f"HiGHS failed: {plan.message}")
    return plan


def local_cluster(workers: int) -> Any:
    """Return a client of its own cluster of single-threaded processes, on loopback."""
    from distributed import Client

    return Client(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Workers log a failed heartbeat when the cluster closes.
        silence_logs=logging.CRITICAL,
        # Without this the scheduler's health pages would listen on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def main() -> None:
    planning = Planning.random(plants=8, markets=40, count=12)
    with local_cluster(workers=2) as client:
        result = planning.solve(planning.expected_cost(client))
    print(result.message)
    print(f"capacities       {np.round(result.x, 2)}")
    print(f"expected cost    {result.fun:.9f} after {result.nfev} rounds")
    print(f"extensive form   {planning.solve_extensive_form():.9f}")


if __name__ == "__main__":
    main()
