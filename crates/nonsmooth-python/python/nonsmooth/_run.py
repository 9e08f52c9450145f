"""Step-by-step use and checkpoints."""

# mypy: disable-error-code="import-not-found"

import os
import time
import warnings
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._answer import Answer, Function, Oracle, read_term
from ._arrays import Array
from ._oracle import make_oracle
from ._problem import make_solver, merge_options
from ._result import Result, Status, make_result, read_status
from ._watch import Watch


class Run:
    """A run that its caller advances, and can save.

    It takes the arguments of `minimize` that do not concern the function or who
    watches it, and ``maximize=True`` to maximize. The method must be
    ``variable-metric-bundle`` or ``proximal-bundle``.

    >>> import numpy as np, nonsmooth
    >>> run = nonsmooth.Run([3, -1])
    >>> while (x := run.ask()) is not None:
    ...     run.tell(np.abs(x).sum(), np.sign(x))
    >>> run.result().success
    True
    """

    def __init__(
        self,
        x0: ArrayLike,
        *,
        maximize: bool = False,
        method: str | None = None,
        bounds: Any = None,
        constraints: Any = (),
        **options: Any,
    ) -> None:
        options = merge_options(options.pop("options", None) or {}, options)
        solver = make_solver(x0, maximize, method, bounds, constraints, options)
        self._run = solver.start()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Run":
        """Resume a run saved by Python or by Rust. Its `history` starts afresh.

        Raises `OSError` if the file is missing, damaged or from a newer release.
        """
        run = cls.__new__(cls)
        run._run = _native.Run.load(path)
        return run

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the solver's whole state. The file is replaced atomically."""
        self._run.save(path)

    @property
    def status(self) -> Status | None:
        """How the run ended, or None while it goes on."""
        name = self._run.status()
        return None if name is None else read_status(name)

    def ask(self) -> Array | None:
        """Return the point to evaluate next, or None if the run is over."""
        return self._run.ask()

    def tell(self, value: float | Answer, subgradient: Any = None) -> None:
        """Give the value and a subgradient, or an `Answer`, at the point asked for.

        An answer that is refused counts as a call, and can be given again.
        """
        reply = value if isinstance(value, Answer) else (value, subgradient)
        self._run.tell(
            Oracle(
                lambda _: reply, lambda _, n: ([read_term(reply, n, "`tell`")], None)
            )
        )

    def tell_sum(self, answers: Any) -> None:
        """Give one ``(value, subgradient)`` or `Answer` for each term of a sum."""
        replies = list(answers)
        if not replies:
            raise ValueError("`answers` is empty, but must have at least one entry")

        def read(_: None, n: int) -> Any:
            terms = [read_term(r, n, f"component {i}") for i, r in enumerate(replies)]
            return terms, len(terms)

        self._run.tell(Oracle(lambda _: None, read))

    def result(self) -> Result:
        """Return the result so far. Its status is STOPPED while the run goes on."""
        return make_result(self._run.result())

    def set_limits(
        self,
        *,
        max_evaluations: int | None = None,
        max_iterations: int | None = None,
        max_time: float | None = None,
    ) -> None:
        """Change limits, which count from the start of the run.

        Raising one that has ended the run lets it go on.
        """
        self._run.set_limits(
            {
                "max_evaluations": max_evaluations,
                "max_iterations": max_iterations,
                "max_time": max_time,
            }
        )

    def finish(
        self,
        fun: Function,
        *,
        args: Any = (),
        jac: Function | bool = True,
        inexact: bool = False,
        callback: Function | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_interval: float = 60.0,
    ) -> Result:
        """Run to the end with `fun`, as `minimize` would.

        After an exception or Ctrl-C the run is intact, and can be finished again. With
        a `checkpoint` it is saved to that file at the start, after the first iteration
        that ends `checkpoint_interval` seconds or more after the last save, and at the
        end, even one by an exception.
        """
        oracle = make_oracle(fun, args, jac, inexact=inexact)
        with closing(Watch(callback, progress)) as watch:
            if checkpoint is None:
                return make_result(self._run.finish(oracle, watch or None))
            # Saving now shows a bad path before any work is at stake.
            self.save(checkpoint)
            while True:
                result = self._stretch(oracle, watch, checkpoint, checkpoint_interval)
                if watch.stopped or result.status is not Status.STOPPED:
                    return result

    def _stretch(
        self, oracle: Oracle, watch: Watch, path: str | os.PathLike[str], seconds: float
    ) -> Result:
        """Run until a checkpoint is due, and write it."""
        due = time.monotonic() + seconds
        try:
            fields = self._run.finish(
                oracle, lambda *state: watch(*state) or time.monotonic() >= due
            )
        except BaseException:
            try:
                self.save(path)
            except OSError as unsaved:
                warnings.warn(str(unsaved), RuntimeWarning, stacklevel=3)
            raise
        self.save(path)
        return make_result(fields)
