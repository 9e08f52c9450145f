"""Two-stage LPs without complete recourse: feasibility cuts against penalized slacks.

Each program is min c @ x + the mean of Q_s(x) over 0 <= x <= 10, where

    Q_s(x) = min q_s @ y  subject to  W_s @ y + T_s @ x >= h_s,  0 <= y <= 1.

All the data are random and of mixed sign. Every run starts from x = 0, where scenarios
are infeasible. In the "alike" programs the scenarios share most of T, and recourse is
dear. In the "apart" ones each has its own T and recourse is cheap, so that many
feasibility cuts bind at the optimum. The script prints a Markdown table.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import nonsmooth
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, linprog

# First-stage variables and scenarios.
SIZES = [(5, 10), (10, 50), (20, 20), (30, 100), (50, 50), (100, 50), (100, 200)]
ROWS, COLUMNS, MAX_X = 6, 10, 10.0
EXACT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# A scenario that is short by no more than this counts as feasible.
NEGLIGIBLE = 1e-9
# A slack costs this many times the least price at which the penalty is exact.
SAFETY = 10
MAX_ERROR, MAX_RATIO = 1e-7, 1.5


def solve_lp(costs: Any, rows: Any, sides: Any, upper: Any) -> Any:
    """Minimize subject to rows @ v >= sides and 0 <= v <= upper."""
    bounds = np.column_stack([np.zeros(len(upper)), upper])
    plan = linprog(costs, -rows, -sides, bounds=bounds, options=EXACT)
    if not plan.success:
        raise RuntimeError(f"HiGHS failed: {plan.message}")
    return plan


class Program:
    """One random program. A round solves all scenarios as one block-diagonal LP."""

    def __init__(self, kind: str, n: int, count: int, seed: int) -> None:
        rng = np.random.default_rng([seed, n, count])
        self.n, self.count = n, count
        self.c = rng.uniform(0.5, 1.5, n)
        self.q = rng.uniform(-1, 4, (count, COLUMNS)) * n / COLUMNS
        shared = rng.normal(0.5, 1, (ROWS, n)) * (rng.random((ROWS, n)) < 0.6)
        self.t = (shared + rng.normal(0, 0.3, (count, ROWS, n))) / np.sqrt(n)
        if kind == "apart":
            self.q /= n
            self.t = rng.normal(0.1, 1, self.t.shape) / np.sqrt(n)
        blocks = rng.normal(0.2, 1, (count, ROWS, COLUMNS))
        self.w = sparse.block_diag(list(blocks), format="csr")
        # One plan is feasible in every scenario, with a little to spare.
        x, y = rng.uniform(1, 5, n), rng.random(count * COLUMNS)
        spare = rng.uniform(0, 0.5, (count, ROWS))
        self.h = self.t @ x + (self.w @ y).reshape(count, ROWS) - spare

    def extensive_form(self) -> tuple[float, float]:
        """Return the optimum, and the largest dual of a scenario's row."""
        costs = np.append(self.c, self.q / self.count)
        rows = sparse.hstack([self.t.reshape(-1, self.n), self.w])
        upper = np.append(np.full(self.n, MAX_X), np.ones(self.q.size))
        plan = solve_lp(costs, rows, self.h.ravel(), upper)
        return plan.fun, -self.count * plan.ineqlin.marginals.min()

    def recourse(self, x: Any, q: Any, price: float, most: Any) -> tuple[Any, Any, Any]:
        """Return values, subgradients and slacks, with up to `most` at `price`."""
        rows = sparse.hstack([self.w, sparse.eye(self.h.size)])
        costs = np.append(q, np.full(self.h.size, price))
        upper = np.append(np.ones(q.size), np.broadcast_to(most, self.h.shape))
        plan = solve_lp(costs, rows, (self.h - self.t @ x).ravel(), upper)
        y, slacks = (v.reshape(self.count, -1) for v in np.split(plan.x, [q.size]))
        duals = plan.ineqlin.marginals.reshape(self.h.shape)
        values = (q * y).sum(axis=1) + price * slacks.sum(axis=1)
        return values, np.einsum("sr,srn->sn", duals, self.t), slacks

    def with_cuts(self, x: Any) -> list[Any]:
        """Answer for each scenario, with a cut from phase one if it is infeasible."""
        shortages, normals, slacks = self.recourse(x, 0 * self.q, 1, np.inf)
        is_short = shortages > NEGLIGIBLE
        # Free slacks keep the infeasible blocks from spoiling the LP of the others.
        most = np.where(is_short[:, None], np.inf, np.maximum(slacks, 0))
        try:
            values, slopes, _ = self.recourse(x, self.q, 0, most)
        except RuntimeError:
            # At the very edge HiGHS may contradict phase one. More room only lowers the
            # cuts, so they stay valid.
            values, slopes, _ = self.recourse(x, self.q, 0, most + NEGLIGIBLE)
        return [
            nonsmooth.Infeasible(shortages[s], normals[s])
            if is_short[s]
            else (values[s] / self.count, slopes[s] / self.count)
            for s in range(self.count)
        ]

    def with_slacks(self, x: Any, price: float) -> list[Any]:
        """Answer for each scenario, with every shortage bought at `price`."""
        values, slopes, _ = self.recourse(x, self.q, price, np.inf)
        return list(zip(values / self.count, slopes / self.count, strict=True))

    def solve(
        self, scenarios: Callable[[Any], list[Any]], **options: Any
    ) -> tuple[nonsmooth.Result, list[int], float]:
        """Return the result, the cuts of each round, and the solver's own seconds."""
        run = nonsmooth.Run(np.zeros(self.n), bounds=Bounds(0, MAX_X), **options)
        cuts, seconds = [], 0.0
        while (x := run.ask()) is not None:
            answers = scenarios(x)
            cuts.append(sum(isinstance(each, nonsmooth.Infeasible) for each in answers))
            start = time.perf_counter()
            run.tell_sum([(self.c @ x, self.c), *answers])
            seconds += time.perf_counter() - start
        return run.result(), cuts, seconds


def compare(
    kind: str, n: int, count: int, seed: int, **options: Any
) -> tuple[str, float, float]:
    """Return a row of the table, the error with cuts, and the ratio of the rounds."""
    program = Program(kind, n, count, seed)
    optimum, dual = program.extensive_form()
    cut, cuts, seconds = program.solve(program.with_cuts, **options)
    slacks = partial(program.with_slacks, price=SAFETY * dual)
    penalized, _, penalized_seconds = program.solve(slacks, **options)

    def error(result: nonsmooth.Result) -> float:
        return abs(result.fun - optimum) / (1 + abs(optimum))

    def cells(result: nonsmooth.Result, seconds: float) -> str:
        ending = "" if result.success else f" ({result.status.name})"
        return f"{error(result):.0e}{ending} | {result.nfev} | {seconds:.2f}"

    ratio = cut.nfev / penalized.nfev
    row = (
        f"| {kind} | {n} | {count} | {seed} | {cuts[0]} | "
        f"{np.count_nonzero(cuts)} | {cells(cut, seconds)} | "
        f"{cells(penalized, penalized_seconds)} | {ratio:.2f} |"
    )
    return row, error(cut), ratio


def main() -> None:
    parser = argparse.ArgumentParser(description="Benders cuts against penalties.")
    parser.add_argument("--seeds", type=int, default=3, help="programs of each size")
    parser.add_argument("--method", help="a name from nonsmooth.methods()")
    arguments = parser.parse_args()
    print(
        "| Kind | Variables | Scenarios | Seed | Infeasible at the start "
        "| Rounds with a cut | Cuts: error | rounds | solver s "
        "| Slacks: error | rounds | solver s | Ratio of rounds |"
    )
    print("| --- " + "| ---: " * 12 + "|")
    errors, ratios = [], []
    for kind, (n, count) in product(["alike", "apart"], SIZES):
        for seed in range(arguments.seeds):
            row, error, ratio = compare(kind, n, count, seed, method=arguments.method)
            print(row, flush=True)
            errors.append(error)
            ratios.append(ratio)
    print(f"\nThe largest error is {max(errors):.0e}; the target is {MAX_ERROR:.0e}.")
    print(f"The largest ratio is {max(ratios):.2f}; the target is {MAX_RATIO}.")


if __name__ == "__main__":
    main()
