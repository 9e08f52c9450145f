"""Keeps track of which worker of a Dask cluster holds which components of a sum."""

# mypy: disable-error-code="import-untyped, import-not-found"

import asyncio
import itertools
import time
import uuid
import weakref
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from . import _shelf
from ._answer import Function
from ._deal import NOWHERE, Dealer, Mask, Owners

# The threads of all workers, and of those that take tasks, by address.
Survey: TypeAlias = tuple[dict[str, int], dict[str, int]]

# A worker that Dask has paused, for its memory, keeps its components for this long.
_PAUSE_SECONDS = 10.0


class Cluster:
    """The components of one sum, on the workers of one client.

    Attributes
    ----------
    seats : list of (address, thread)
        The threads in use.
    owners : ndarray
        By component, its seat.
    is_sent : ndarray
        By component, whether it has arrived there.
    """

    def __init__(self, client: Any, components: Sequence[Function]) -> None:
        self.client, self.components = client, components
        self.name = uuid.uuid4().hex
        self.numbers = itertools.count(1)
        self.dealer = Dealer(len(components))
        self.seats: list[tuple[str, int]] = []
        self.owners: Owners = np.full(len(components), NOWHERE, dtype=np.intp)
        self.is_sent = np.zeros(len(components), dtype=np.bool_)
        self._paused_since: dict[str, float] = {}
        self._homes: set[_shelf.Home] = set()
        weakref.finalize(self, _clear, client, self._homes).atexit = False

    def home(self, address: str) -> _shelf.Home:
        """Return the name of this sum's shelf on a worker."""
        home = _shelf.Home(self.client.id, self.name, address)
        self._homes.add(home)
        return home

    def survey(self) -> "Future[Survey]":
        """Ask the scheduler for its workers."""
        scheduler = self.client.scheduler
        if scheduler is None or self.client.status in ("closing", "closed"):
            raise RuntimeError("the Dask client is closed, or has lost its scheduler")

        async def ask() -> Survey:
            return await asyncio.gather(scheduler.ncores(), scheduler.ncores_running())

        return in_background(self.client, ask)

    def follow(self, survey: Survey, unanswered: Mask, *, is_start: bool) -> set[str]:
        """Seat every component on the workers of `survey`, and return those that left.

        A new worker gets its share at once, or an adaptive cluster would retire it as
        idle. An uneven deal is mended only at the start of a round.
        """
        known, running = survey
        now, since = time.monotonic(), self._paused_since
        self._paused_since = {a: since.get(a, now) for a in known if a not in running}
        pausing = {
            address: known[address]
            for address, _ in self.seats
            if address in self._paused_since
            and (now - self._paused_since[address] < _PAUSE_SECONDS or not running)
        }
        usable = {**pausing, **running}
        left = {address for address, _ in self.seats if address not in usable}
        seats = [(a, k) for a, count in sorted(usable.items()) for k in range(count)]
        if is_start or seats != self.seats:
            self._reseat(seats, unanswered, is_start)
        for address in left:
            home = self.home(address)
            self._homes.discard(home)
            if address in known:
                _drop(self.client, home)
        return left

    def _reseat(
        self, seats: list[tuple[str, int]], unanswered: Mask, is_start: bool
    ) -> None:
        places = {seat: number for number, seat in enumerate(seats)}
        # The last entry serves those that are nowhere.
        renumbered = [places.get(seat, NOWHERE) for seat in self.seats] + [NOWHERE]
        before = np.array(renumbered, dtype=np.intp)[self.owners]
        after = before
        if seats:
            has_grown = not set(seats) <= set(self.seats)
            after = self.dealer.deal(
                before, len(seats), unanswered if has_grown else None
            )
            after = self.dealer.improve(after, len(seats)) if is_start else after
        has_moved = (before != after) & (before != NOWHERE) & self.is_sent
        self.is_sent &= (before == after) & (before != NOWHERE)
        self.seats, self.owners = seats, after
        leavers: dict[str, list[int]] = {}
        for index in np.flatnonzero(has_moved).tolist():
            address = seats[before[index]][0]
            # Between the threads of a worker, the new copy replaces the old.
            if address != seats[after[index]][0]:
                leavers.setdefault(address, []).append(index)
        for address, indices in leavers.items():
            _drop(self.client, self.home(address), indices)

    def note_arrival(self, seat: tuple[str, int], indices: list[int]) -> None:
        """Record a shipment. Some of it may have been dealt elsewhere meanwhile."""
        stays = {i for i in indices if self.seats[self.owners[i]] == seat}
        self.is_sent[list(stays)] = True
        if gone := [i for i in indices if self.seats[self.owners[i]][0] != seat[0]]:
            _drop(self.client, self.home(seat[0]), gone)

    def held_by(self, address: str) -> Iterator[tuple[int, Owners]]:
        """Yield each thread of a worker, with its components."""
        for number, (own, thread) in enumerate(self.seats):
            if own == address:
                yield thread, np.flatnonzero(self.owners == number)


def in_background(client: Any, start: Callable[[], Awaitable[Any]]) -> "Future[Any]":
    """Run on the client's event loop what might block for ever in this thread."""

    async def run() -> Any:
        return await start()

    return asyncio.run_coroutine_threadsafe(run(), client.loop.asyncio_loop)


def _drop(client: Any, home: _shelf.Home, indices: list[int] | None = None) -> None:
    """Tell a worker to forget components. It may be gone, so nobody waits for it."""

    async def tell() -> None:
        with suppress(Exception):
            await client.run(_shelf.drop, home, indices, workers=[home.worker])

    if client.status == "running":
        in_background(client, tell)


def _clear(client: Any, homes: set[_shelf.Home]) -> None:
    for home in homes:
        _drop(client, home)
