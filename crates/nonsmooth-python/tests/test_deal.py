"""Dealing components by their cost, against the best deal by enumeration."""

import itertools

import numpy as np
import pytest
from nonsmooth._deal import NOWHERE, Dealer


def play(costs, seats, rounds, noise=0.0):
    """Return the dealer, and its deal in each round."""
    rng, dealer = np.random.default_rng(0), Dealer(len(costs))
    deals = [dealer.deal(np.full(len(costs), NOWHERE), seats)]
    for _ in range(rounds - 1):
        dealer.record(costs * (1 + noise * rng.random(len(costs))))
        deals.append(dealer.improve(deals[-1], seats))
    return dealer, deals


@pytest.mark.parametrize("seed", range(40))
def test_the_third_deal_is_near_the_best(seed):
    rng = np.random.default_rng(seed)
    seats = 2 + seed % 2
    costs = 20 ** (rng.random(8) if seed % 4 < 2 else rng.integers(2, size=8)) / 10
    every = itertools.product(range(seats), repeat=8)
    best = min(np.bincount(owners, costs).max() for owners in every)
    assert np.bincount(play(costs, seats, 3)[1][-1], costs).max() <= 1.2 * best


def test_noise_moves_little():
    _, deals = play(np.ones(64), 4, 200, noise=0.5)
    assert sum((a != b).sum() for a, b in itertools.pairwise(deals)) <= 4


def test_a_new_seat_takes_its_share_and_nothing_else_moves():
    dealer, (*_, before) = play(np.ones(3000), 5, 3)
    after = dealer.deal(before, 6, np.ones(3000, bool))
    assert set(after[after != before]) == {5}
    assert np.bincount(after).max() <= 1.03 * 500 + 1


def test_a_replacement_takes_those_that_have_just_moved():
    dealer, (*_, first) = play(np.ones(20), 2, 3)
    alone = dealer.deal(np.where(first == 1, NOWHERE, first), 1)
    assert np.array_equal(dealer.deal(alone, 2, np.ones(20, bool)), first)
