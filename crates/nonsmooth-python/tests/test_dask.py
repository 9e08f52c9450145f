"""Sums on a real cluster of worker processes, on loopback."""

# mypy: disable-error-code="import-untyped, import-not-found"

import os
import signal
import sys
import threading
import time
from collections import Counter

import cloudpickle
import nonsmooth
import numpy as np
import pytest
import stochastic_program
from functions import START, assert_same
from nonsmooth._dask import deal
from stochastic_program import Planning, local_cluster

SITES = np.random.default_rng(0).normal(size=(41, 3))


class Site:
    """The distance to a site. It logs its unpickling, and can kill its worker."""

    def __init__(self, index, folder, fatal_call=None):
        self.index, self.site, self.folder = index, SITES[index], folder
        self.fatal_call, self.calls = fatal_call, 0

    def __setstate__(self, state):
        # Like a solver's handle, a lock cannot be pickled again.
        vars(self).update(state, lock=threading.Lock())
        with (self.folder / f"{os.getpid()}.log").open("a") as log:
            print(self.index, file=log)

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.fatal_call and not (self.folder / "killed").exists():
            (self.folder / "killed").touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        norm = np.linalg.norm(x - self.site)
        return norm, (x - self.site) / norm


def arrivals(folder):
    """Return which components each process has unpickled."""
    return {int(log.stem): log.read_text().split() for log in folder.glob("*.log")}


@pytest.fixture(scope="module")
def client():
    # The workers need not be able to import these modules.
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    cloudpickle.register_pickle_by_value(stochastic_program)
    with local_cluster(2) as client:
        yield client


@pytest.fixture
def serial(tmp_path):
    return nonsmooth.minimize(
        nonsmooth.Sum(Site(k, tmp_path) for k in range(41)), START
    )


def test_each_component_goes_to_one_worker_once(client, serial, tmp_path):
    total = nonsmooth.Sum((Site(k, tmp_path) for k in range(41)), client)
    for _ in range(2):
        assert_same(nonsmooth.minimize(total, START), serial)
    assert serial.nfev > 5
    sent = arrivals(tmp_path)
    assert set(sent) == set(client.run(os.getpid).values())
    assert sorted(map(len, sent.values())) == [20, 21]

    del total
    deadline = time.monotonic() + 30
    while any(client.has_what().values()):
        assert time.monotonic() < deadline, "the workers still hold the components"
        time.sleep(0.05)


def test_the_stochastic_program_matches_its_extensive_form(client):
    planning = Planning.random(plants=4, markets=10, count=6)
    result = planning.solve(planning.expected_cost(client))
    assert result.success
    assert result.fun == pytest.approx(planning.solve_extensive_form(), rel=1e-7)


def test_feasibility_cuts_come_back_from_the_workers(client):
    def above(x):
        short = 2 - x[0]
        return nonsmooth.Infeasible(short, {0: -1}) if short > 1e-12 else (0.0, {})

    terms = [above, lambda x: (np.abs(x).sum(), np.sign(x))]
    result = nonsmooth.minimize(nonsmooth.Sum(terms, client), START)
    assert_same(result, nonsmooth.minimize(nonsmooth.Sum(terms), START))
    assert result.fun == pytest.approx(2)


def test_a_components_exception_comes_back_with_the_best_result(client):
    def component(x):
        if x.any():
            raise KeyError("away from the start")
        return 1.0, np.ones(3)

    with pytest.raises(KeyError, match="away from the start") as caught:
        nonsmooth.minimize(nonsmooth.Sum([component] * 3, client), START)
    assert nonsmooth.best_result(caught.value).fun == 3


def test_a_worker_killed_in_mid_round_changes_no_bit(client, serial, tmp_path):
    before = set(client.run(os.getpid).values())
    sites = [Site(k, tmp_path, fatal_call=3 if k == 10 else None) for k in range(41)]
    total = nonsmooth.Sum(sites, client)
    assert_same(nonsmooth.minimize(total, START), serial)

    # The replacement takes its share of the work again.
    client.wait_for_workers(2, timeout=120)
    assert_same(nonsmooth.minimize(total, START), serial)
    (replacement,) = set(client.run(os.getpid).values()) - before
    sent = arrivals(tmp_path)
    assert len(sent[replacement]) >= 15
    assert max(Counter(k for each in sent.values() for k in each).values()) <= 4


def test_dealing_is_even_and_moves_little():
    a, b, c = ("a", 0), ("b", 0), ("c", 0)
    two = deal(8, [a, b], {})
    assert two == {a: [0, 2, 4, 6], b: [1, 3, 5, 7]}
    assert deal(8, [a, b], two) == two
    assert deal(8, [b, c], two) == {b: two[b], c: two[a]}
    assert deal(8, [a, b, c], two) == {a: [0, 2, 4], b: [1, 3, 5], c: [6, 7]}
