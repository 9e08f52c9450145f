"""What a Dask worker keeps of a sum, and the tasks that it runs for it.

The components are not results of tasks. Dask would copy, move and spill those as it
saw fit, and they would lose their state.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import asyncio
import io
import pickle
import threading
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, TypeAlias

from ._answer import Function, Part, Request

# A thread's number, and some of its components.
Chunk: TypeAlias = tuple[int, list[int]]

# A task's outcome: each component's index, answer and seconds. It is None if the worker
# has lost what it was sent.
Outcome: TypeAlias = list[tuple[int, Part, float]] | None

# The seconds between two looks at whether the client is still there.
_CLIENT_CHECK = 30.0

# On its way back, an error of these kinds would be replaced by another.
_ALTERED = StopIteration, CancelledError, TimeoutError


class Home(NamedTuple):
    """Names a shelf. Several workers may share a process, and several sums a worker."""

    client: str
    sum: str
    worker: str


class Carried(Exception):
    """Holds an exception that would end the worker, or that asyncio would alter."""


class _Shelf:
    def __init__(self) -> None:
        # One that has moved to another worker is None.
        self.components: dict[int, Function | None] = {}
        self.changed = threading.Condition()
        # Shipments and plans are numbered, as a task of an abandoned one may be late.
        self.number = 0
        self.pieces: deque[bytes] = deque()
        self.chunks: list[Chunk] = []
        # Components that were sent together may share objects, so they take turns.
        self.busy: set[int] = set()
        self.watcher: Any = None


_shelves: dict[Home, _Shelf] = {}


class _Draining(io.RawIOBase):
    """Frees each piece as it is read, so that data is never held twice."""

    def __init__(self, pieces: deque[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest and self._pieces:
            self._rest = memoryview(self._pieces.popleft())
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


def receive(home: Home, number: int, place: int, count: int, piece: bytes) -> Outcome:
    """Take one of the `count` pieces of some pickled components."""
    shelf = _shelves.setdefault(home, _Shelf())
    with shelf.changed:
        if shelf.watcher is None:
            from distributed import get_worker

            worker: Any = get_worker()
            shelf.watcher = asyncio.run_coroutine_threadsafe(
                _outlive_client(worker, home), worker.loop.asyncio_loop
            )
        if number > shelf.number:
            shelf.number, shelf.pieces = number, deque()
        pieces = shelf.pieces
        if (number, place) != (shelf.number, len(pieces)):
            return None
        pieces.append(piece)
    if len(pieces) == count:
        shelf.components.update(pickle.load(io.BufferedReader(_Draining(pieces))))
    return []


def evaluate(home: Home, pickled: bytes) -> Outcome:
    """Evaluate any one chunk of a plan. There are as many such tasks as chunks."""
    request: Request
    number, request, chunks = pickle.loads(pickled)
    shelf = _shelves.get(home)
    if shelf is None:
        return None
    chunk = _take_turn(shelf, number, chunks)
    if chunk is None:
        return []
    thread, indices = chunk
    done = []
    try:
        for index in indices:
            if index not in shelf.components or shelf.number != number:
                return None
            if (component := shelf.components[index]) is None:
                continue
            start = time.perf_counter()
            part = request.evaluate(index, component)
            done.append((index, part, time.perf_counter() - start))
    except BaseException as error:
        if isinstance(error, Exception) and not isinstance(error, _ALTERED):
            raise
        raise Carried(error) from error
    finally:
        with shelf.changed:
            shelf.busy.discard(thread)
            shelf.changed.notify_all()
    return done


def _take_turn(shelf: _Shelf, number: int, chunks: list[Chunk]) -> Chunk | None:
    with shelf.changed:
        if number > shelf.number:
            shelf.number, shelf.chunks, shelf.pieces = number, chunks, deque()
        while number == shelf.number and shelf.chunks:
            for chunk in shelf.chunks:
                if chunk[0] not in shelf.busy:
                    shelf.chunks.remove(chunk)
                    shelf.busy.add(chunk[0])
                    return chunk
            shelf.changed.wait()
    return None


def drop(home: Home, indices: Iterable[int] | None = None) -> None:
    """Forget some components, or all."""
    if indices is None:
        if (shelf := _shelves.pop(home, None)) and shelf.watcher is not None:
            shelf.watcher.cancel()
    elif shelf := _shelves.get(home):
        shelf.components.update(dict.fromkeys(indices))


async def _outlive_client(worker: Any, home: Home) -> None:
    """Free the shelf of a client that has crashed or closed, as Dask would its data."""
    while home in _shelves:
        await asyncio.sleep(_CLIENT_CHECK)
        try:
            events = await worker.scheduler.events(topic=home.client)
        except OSError:
            continue
        actions = (e.get("action") for _, e in events if isinstance(e, dict))
        visits = [each for each in actions if each in ("add-client", "remove-client")]
        if visits[-1:] == ["remove-client"]:
            _shelves.pop(home, None)
