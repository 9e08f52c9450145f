"""Measures the package beside SciPy, and prints the figures as Markdown."""

# mypy: disable-error-code="import-untyped, import-not-found"

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import classic
import nonsmooth
import numpy as np
from scipy.optimize import minimize

sys.path.append(str(Path(__file__).parents[1] / "examples"))

Solve = Callable[[Any, Any], Any]

# Each solver is asked for 1e-10, or for all it can do where it has no such tolerance.
# At their defaults SciPy's two stop earlier still.
BUDGET = 20_000
SOLVERS: dict[str, Solve] = {
    "nonsmooth": partial(nonsmooth.minimize, tol=1e-10, max_evaluations=BUDGET),
    "BFGS": partial(
        minimize, jac=True, method="BFGS", options={"gtol": 0, "maxiter": BUDGET}
    ),
    "L-BFGS-B": partial(
        minimize,
        jac=True,
        method="L-BFGS-B",
        options={"ftol": 0, "gtol": 0, "maxiter": BUDGET, "maxfun": BUDGET},
    ),
}


def record(solve: Solve, problem: classic.Problem) -> list[classic.Reply]:
    """Return every answer of one solve, so that no solver's own count is trusted."""
    replies = []

    def fun(x: classic.Array) -> classic.Reply:
        replies.append(problem.fun(x))
        return replies[-1]

    solve(fun, problem.start)
    return replies


def fastest(work: Callable[[], object], repeats: int) -> float:
    def seconds() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(seconds() for _ in range(repeats))


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(title: str, names: list[str]) -> None:
    print(f"\n### {title}\n")
    print_row(names)
    print_row(["---"] + ["---:"] * (len(names) - 1))


def compare(data: Path | None) -> None:
    """Print each solver's error, calls and time on the small problems."""
    problems = classic.small()
    if data is not None:
        problems.insert(12, classic.tr48(data))
    columns = [each for name in SOLVERS for each in (f"{name}: error", "calls", "ms")]
    print_head("The small problems", ["Problem", *columns])
    totals = np.zeros((len(SOLVERS), 3))
    for problem in problems:
        cells: list[object] = [problem.name]
        for solve, total in zip(SOLVERS.values(), totals, strict=True):
            replies = record(solve, problem)
            error = max(problem.error(np.nanmin([value for value, _ in replies])), 0)
            ms = 1e3 * fastest(partial(solve, problem.fun, problem.start), 10)
            cells += [f"{error:.0e}" if error else 0, len(replies), f"{ms:.1f}"]
            total += [error <= 1e-10, len(replies), ms]
        print_row(cells)
    sums = [
        (f"{n:.0f} within 1e-10", int(calls), f"{ms:.1f}") for n, calls, ms in totals
    ]
    print_row([f"All {len(problems)}", *(cell for three in sums for cell in three)])
    if data is None:
        print("\nTR48 is skipped: it needs `--data`.")


def overhead() -> None:
    """Print the time of a solve for each call, with answers that are replayed."""
    problem = next(each for each in classic.small() if each.name == "Maxquad")
    light: dict[str, Any] = {"method": "mbfgs-wolfe"}
    through_scipy = partial(minimize, jac=True, method=nonsmooth.scipy_method)
    solvers: dict[str, Solve] = {
        "`minimize`, `mbfgs-wolfe`": partial(nonsmooth.minimize, **light),
        "`scipy_method`, `mbfgs-wolfe`": partial(through_scipy, options=light),
        "`minimize`, the default method": SOLVERS["nonsmooth"],
        "SciPy's BFGS": SOLVERS["BFGS"],
        "SciPy's L-BFGS-B": SOLVERS["L-BFGS-B"],
    }

    def replay(solve: Solve, replies: list[classic.Reply]) -> None:
        remaining = iter(replies)
        solve(lambda _: next(remaining), problem.start)

    print_head("Time outside the function", ["Solver", "Calls", "µs a call"])
    for name, solve in solvers.items():
        replies = record(solve, problem)
        seconds = fastest(partial(replay, solve, replies), 50)
        print_row([name, len(replies), f"{1e6 * seconds / len(replies):.1f}"])


def cluster() -> None:
    """Print the stochastic program's accuracy and time on one worker and on two."""
    from stochastic_program import Planning, local_cluster

    planning = Planning.random(plants=20, markets=300, count=16)
    exact = planning.solve_extensive_form()
    names = ["Dask workers", "Rounds", "Seconds", "Speed-up", "Relative difference"]
    print_head("The stochastic program", names)
    seconds = []
    for workers in (1, 2):
        with local_cluster(workers) as client:
            # A worker's first import of SciPy is no part of a solve.
            client.run(lambda: __import__("nonsmooth").__version__)
            result = planning.solve(planning.expected_cost(client))
        seconds.append(result.elapsed)
        speed_up, difference = seconds[0] / seconds[-1], abs(result.fun / exact - 1)
        figures = [f"{seconds[-1]:.1f}", f"{speed_up:.2f}", f"{difference:.0e}"]
        print_row([workers, result.nfev, *figures])
    each = [fastest(partial(scenario, result.x), 3) for scenario in planning.scenarios]
    print(f"\nA scenario takes {1e3 * min(each):.0f} to {1e3 * max(each):.0f} ms.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with classic/tr48.txt")
    data = parser.parse_args().data
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "scipy", "distributed"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
    # The long first steps of BFGS overflow on some problems.
    with np.errstate(all="ignore"):
        compare(data)
        overhead()
    cluster()


if __name__ == "__main__":
    main()
