"""Deals the components of a sum to seats, by their measured cost.

A seat is one thread of a worker. A component that moves has to be sent again and loses
its state, so a deal changes only as far as that pays.
"""

# mypy: disable-error-code="import-not-found"

from collections import deque
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array

# By component, the number of its seat.
Owners: TypeAlias = NDArray[np.intp]
NOWHERE = -1
Mask: TypeAlias = NDArray[np.bool_]

# A round costs each seat about this many seconds in any case. Spread over the
# components, that also keeps noise in the times of quick ones from moving them.
_OVERHEAD = 0.01

# A deal that is this near to the ideal is left alone.
_CLOSE = 1.03

# Components move for their cost if that would have cut this share off recent rounds.
_LEAST_GAIN = 0.1

# Those are the last two at first, and twice as many after each such move, up to this.
_MOST_ROUNDS = 16


class Dealer:
    """Knows what each of `count` components costs, and for how long it has sat."""

    def __init__(self, count: int) -> None:
        self._rounds: deque[Array] = deque(maxlen=_MOST_ROUNDS)
        self._window = 2
        self._arrivals = np.zeros(count)
        self._deals = 0

    def record(self, seconds: Array) -> None:
        """Take the time of each component in one round."""
        self._rounds.append(seconds)

    def costs(self) -> Array | None:
        """Return the seconds that each is expected to take, once there is a round."""
        if not self._rounds:
            return None
        recent = np.sort(list(self._rounds)[-self._window :], axis=0)
        # The lower median, since a first call or a busy machine only ever adds time.
        return np.array(recent[(len(recent) - 1) // 2])

    def deal(
        self, owners: Owners, seats: int, unanswered: Mask | None = None
    ) -> Owners:
        """Seat those that are `NOWHERE`.

        With `unanswered` there are new seats. They are filled too, from those first.
        """
        weights = self._weights(self.costs(), seats)
        dealt = _place(owners, weights, seats)
        if unanswered is not None:
            newness = self._arrivals + (self._deals + 1) * (
                unanswered + 1.0 * (owners == NOWHERE)
            )
            dealt = _level(dealt, weights, seats, newness)
        return self._note(owners, dealt)

    def improve(self, owners: Owners, seats: int) -> Owners:
        """Return a better deal if recent rounds agree that it is, and else `owners`."""
        if len(self._rounds) < self._window:
            return owners
        weights = self._weights(self.costs(), seats)
        ideal = max(weights.sum() / seats, weights.max())
        if ideal > (1 - _LEAST_GAIN) * _longest(owners, weights):
            return owners
        dealt = _level(owners, weights, seats, self._arrivals)
        rounds = [self._weights(r, seats) for r in list(self._rounds)[-self._window :]]
        shares = [_longest(dealt, each) / _longest(owners, each) for each in rounds]
        if np.median(shares) > 1 - _LEAST_GAIN or max(shares) >= 1:
            return owners
        self._window = min(2 * self._window, _MOST_ROUNDS)
        return self._note(owners, dealt)

    def _weights(self, seconds: Array | None, seats: int) -> Array:
        count = len(self._arrivals)
        known = np.zeros(count) if seconds is None else seconds
        return known + _OVERHEAD * seats / count

    def _note(self, before: Owners, after: Owners) -> Owners:
        self._deals += 1
        self._arrivals[before != after] = self._deals
        return after


def _longest(owners: Owners, weights: Array) -> float:
    return float(np.bincount(owners, weights).max())


def _loads(owners: Owners, weights: Array, seats: int) -> Array:
    seated = owners != NOWHERE
    return np.bincount(owners[seated], weights[seated], seats).astype(np.float64)


def _place(owners: Owners, weights: Array, seats: int) -> Owners:
    """Give each homeless component, the heaviest first, to the lightest seat."""
    owners, loads = owners.copy(), _loads(owners, weights, seats)
    homeless = np.flatnonzero(owners == NOWHERE)
    for index in homeless[np.argsort(-weights[homeless], kind="stable")]:
        owners[index] = loads.argmin()
        loads[owners[index]] += weights[index]
    return owners


def _level(owners: Owners, weights: Array, seats: int, arrivals: Array) -> Owners:
    """Move and swap components until the heaviest seat cannot be relieved."""
    owners, loads = owners.copy(), _loads(owners, weights, seats)
    mean = loads.mean()
    ideal = _CLOSE * max(mean, weights.max())
    for _ in range(2 * len(owners)):
        # A seat with one component has nothing to give.
        shared = loads * (np.bincount(owners, minlength=seats) > 1)
        heavy, light = shared.argmax(), loads.argmin()
        has_idle = not (owners == light).any()
        if shared[heavy] <= (0 if has_idle else ideal):
            break
        own = np.flatnonzero(owners == heavy)
        gap = loads[heavy] - loads[light]
        fits = own[weights[own] < (gap if has_idle else gap / _CLOSE)]
        if len(fits):
            wanted = min(gap / 2, max(mean - loads[light], weights[fits].min()))
            # Among those of about the right weight, the newest has the least to lose.
            misfit = np.round(np.abs(np.log2(weights[fits] / wanted)))
            owners[fits[np.lexsort((-arrivals[fits], misfit))[0]]] = light
        else:
            shift = weights[own, None] - weights
            after = np.maximum(loads[heavy] - shift, loads[owners] + shift)
            given, taken = np.unravel_index(after.argmin(), after.shape)
            if _CLOSE * after[given, taken] > loads[heavy]:
                break
            owners[own[given]], owners[taken] = owners[taken], heavy
        loads = _loads(owners, weights, seats)
    return owners
