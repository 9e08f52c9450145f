"""Keeps the components of a sum on the workers of a Dask cluster.

The components are dealt into parcels. Each parcel is the result of a task, and not
scattered data, because the scheduler can run a task again when its worker dies. A round
is one task for each worker thread, over the parcels that live there: a task for each
component would cost more in scheduling than many components take.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import pickle
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

from ._answer import Function, Request, Term

# Enough parcels to deal out evenly when the cluster changes, and few enough that the
# scheduler's cost for each, at every round, stays near a millisecond in all.
_LEAST_PARCELS = 32

# A worker's address and one of its threads. No address means any worker.
_Slot: TypeAlias = tuple[str | None, int]


class _Parcel:
    """Some numbered components, unpickled on a worker."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled
        self.components: list[tuple[int, Function]] = pickle.loads(pickled)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        # Move as first sent: by now a component may hold a solver that won't pickle.
        return _Parcel, (self._pickled,)

    def __sizeof__(self) -> int:
        # Dask weighs this before it moves a task away from its data.
        return 2 * len(self._pickled)


def _evaluate(pickled: bytes, *parcels: _Parcel) -> list[tuple[int, Term]]:
    request: Request = pickle.loads(pickled)
    numbered = (each for parcel in parcels for each in parcel.components)
    return [(index, request.evaluate(index, each)) for index, each in numbered]


class Cluster:
    """The components of one sum, on the workers of one client."""

    def __init__(self, client: Any, components: Sequence[Function]) -> None:
        self._client = client
        self._components = list(enumerate(components))
        self._parcels: list[Any] = []
        self._homes: dict[_Slot, list[int]] = {}

    def evaluate(self, request: Request) -> list[Term]:
        """Evaluate all components, and return their terms in order."""
        threads = sorted(self._client.nthreads().items())
        slots: list[_Slot] = [(at, k) for at, count in threads for k in range(count)]
        slots = slots or [(None, 0)]
        if not self._parcels:
            self._send(slots)
        self._homes = deal(len(self._parcels), slots, self._homes)
        pickled = _pickle(request)
        futures = [
            self._submit(slot, _evaluate, pickled, *(self._parcels[p] for p in held))
            for slot, held in self._homes.items()
            if held
        ]
        try:
            terms = dict(each for part in self._client.gather(futures) for each in part)
        finally:
            # A traceback would keep the futures, and so their tasks, alive.
            for future in futures:
                future.release()
        return [terms[index] for index in range(len(terms))]

    def _send(self, slots: list[_Slot]) -> None:
        """Deal the components into parcels, and put those on the workers."""
        # A multiple of the slots, so that they get equal numbers of components.
        waves = -(-_LEAST_PARCELS // len(slots))
        count = min(len(self._components), waves * len(slots))
        homes = deal(count, slots, {})
        home_of = {p: slot for slot, held in homes.items() for p in held}
        parcels = []
        for p in range(count):
            pickled = _pickle(self._components[p::count])
            with warnings.catch_warnings():
                # Dask advises scattering, which would not survive a lost worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                parcels.append(self._submit(home_of[p], _Parcel, pickled))
            if len(parcels) % len(slots) == 0 or len(parcels) == count:
                # Wait, or an idle worker may steal a queued task and data move twice.
                for parcel in parcels[-len(slots) :]:
                    if (error := parcel.exception()) is not None:
                        raise error
        self._homes, self._parcels = homes, parcels

    def _submit(self, slot: _Slot, task: Function, *args: Any) -> Any:
        address, _ = slot
        # Only a preference, so that the task goes elsewhere if that worker is lost.
        where = {"workers": [address], "allow_other_workers": True} if address else {}
        return self._client.submit(task, *args, pure=False, **where)


def deal(
    count: int, slots: list[_Slot], before: dict[_Slot, list[int]]
) -> dict[_Slot, list[int]]:
    """Spread `count` parcels evenly over `slots`, and move as few as that allows."""
    share, extra = divmod(count, len(slots))
    fullest = sorted(slots, key=lambda slot: -len(before.get(slot, ())))
    room = {slot: share + (rank < extra) for rank, slot in enumerate(fullest)}
    homes = {slot: before.get(slot, [])[: room[slot]] for slot in slots}
    for parcel in sorted(set(range(count)).difference(*homes.values())):
        free = (slot for slot in slots if len(homes[slot]) < room[slot])
        homes[min(free, key=lambda slot: len(homes[slot]))].append(parcel)
    return homes


def _pickle(value: object) -> bytes:
    """Pickle lambdas too, into bytes that Dask will not search for tasks."""
    import cloudpickle

    return bytes(cloudpickle.dumps(value))
