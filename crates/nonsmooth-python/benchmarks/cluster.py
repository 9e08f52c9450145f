"""Measures how a sum uses a Dask cluster, and what `Terms` costs.

The components sleep, so the figures hold on a machine with fewer cores than workers.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import itertools
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import nonsmooth
import numpy as np
from run import fastest, print_head, print_row
from scipy import sparse

sys.path.append(str(Path(__file__).parents[1] / "examples"))


def sleeper(seconds: float) -> Any:
    def component(x: Any) -> Any:
        time.sleep(seconds)
        return 0.0, x

    return component


def best_deal(cheap: int, dear: int, seats: int) -> int:
    """Return the least load of a seat, for components that cost 1 and 20."""
    return next(
        load
        for load in itertools.count(1)
        if seats * (load // 20) >= dear and seats * load >= cheap + 20 * dear
    )


def uneven() -> None:
    from stochastic_program import local_cluster

    names = [
        "Workers",
        "Components",
        "Best deal, s",
        "First round",
        "Worst from the 4th",
    ]
    print_head("Costs that differ 20-fold, over the best deal", names)
    for workers, count, dear in [(2, 16, 4), (4, 32, 4), (4, 64, 14)]:
        # Dealt in turn, all the dear ones would meet on one worker.
        costs = np.full(count, 0.02)
        costs[: workers * dear : workers] *= 20
        best = 0.02 * best_deal(count - dear, dear, workers)
        with local_cluster(workers) as client:
            client.run(lambda: __import__("nonsmooth").__version__)
            total = nonsmooth.Sum(map(sleeper, costs), client)
            ratios = [fastest(partial(total, [0]), 1) / best for _ in range(8)]
        figures = best, ratios[0], max(ratios[3:])
        print_row([workers, count, *(f"{figure:.2f}" for figure in figures)])


def adaptive() -> None:
    from stochastic_program import local_cluster

    names = ["`target_duration`", "Work by", "Workers", "Seconds a round"]
    print_head("32 components of 0.25 s under `adapt(0, 8)`", names)
    for duration, name in itertools.product(["5s", "1s"], ["`client.map`", "`Sum`"]):
        with local_cluster(0) as client:
            client.cluster.adapt(minimum=0, maximum=8, target_duration=duration)
            work: Any = partial(nonsmooth.Sum([sleeper(0.25)] * 32, client), [0])
            if name != "`Sum`":
                work = partial(mapped, client)
            seconds, end = [], time.monotonic() + 45
            while time.monotonic() < end:
                seconds.append(fastest(work, 1))
            grown = f"{np.median(seconds[-5:]):.2f}"
            print_row([duration, name, len(client.nthreads()), grown])


def mapped(client: Any) -> None:
    client.gather(client.map(time.sleep, [0.25] * 32, pure=False))


def terms() -> None:
    """Print the time from an answer to its sum, and that of mostly empty arrays."""
    rng = np.random.default_rng(0)
    matrix = sparse.random(10_000, 500, density=0.01, format="csr", rng=rng)
    answer = nonsmooth.Terms(rng.random(10_000), matrix)
    whole = nonsmooth.Sum([lambda _: answer])
    print_head("Terms", ["Measure", "Figure"])
    each = 1e6 * fastest(partial(whole, np.zeros(500)), 30) / 10_000
    print_row(["µs a term, for 10,000 terms of 5 entries", f"{each:.2f}"])

    a, b = matrix[:2000], rng.normal(size=2000)

    def solver_seconds(is_dense: bool) -> float:
        inside = 0.0

        def fit(x: Any) -> nonsmooth.Terms:
            nonlocal inside
            start, residuals = time.perf_counter(), a @ x - b
            slopes = sparse.diags(np.sign(residuals)) @ a
            reply = nonsmooth.Terms(
                abs(residuals), slopes.toarray() if is_dense else slopes
            )
            inside += time.perf_counter() - start
            return reply

        return nonsmooth.minimize(fit, np.zeros(500)).elapsed - inside

    dense, thin = (min(solver_seconds(own) for _ in range(3)) for own in (True, False))
    print_row(["Time outside the function, dense over sparse", f"{dense / thin:.2f}"])


if __name__ == "__main__":
    terms()
    uneven()
    adaptive()
