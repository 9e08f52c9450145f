"""Step-by-step use and checkpoints."""

# mypy: disable-error-code="import-untyped, import-not-found"

from functools import partial

import nonsmooth
import numpy as np
import pytest
from functions import CENTRE, MAXQUAD, START, Recorded, assert_same, distance
from nonsmooth import Answer, Run, Status


@pytest.fixture(scope="module")
def straight():
    return nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start)


def test_ask_and_tell_is_the_same_run_even_through_a_file(straight, tmp_path):
    run = Run(MAXQUAD.start)
    while (x := run.ask()) is not None:
        assert run.status is None
        run.save(tmp_path / "run")
        run = Run.load(str(tmp_path / "run"))
        run.tell(*MAXQUAD.fun(x))
    assert run.status is Status.CONVERGED
    assert_same(run.result(), straight)


def test_the_history_spans_telling_and_finishing(straight):
    run = Run(MAXQUAD.start)
    for _ in range(5):
        run.tell(Answer(*MAXQUAD.fun(run.ask())))
    assert run.result().status is Status.STOPPED
    assert np.array_equal(run.finish(MAXQUAD.fun).history.fun, straight.history.fun)


def test_a_sum_can_be_told():
    terms = [distance, partial(distance, centre=-CENTRE), distance]
    run = Run(START)
    while (x := run.ask()) is not None:
        run.tell_sum(term(x) for term in terms)
    assert_same(run.result(), nonsmooth.minimize(nonsmooth.Sum(terms), START))


def test_a_run_maximizes_within_bounds():
    run = Run(START, maximize=True, bounds=[(0, 2)], tol=1e-10)
    assert run.finish(lambda x: (x.sum(), np.ones(3))).fun == pytest.approx(6)


def test_a_raised_limit_resumes(straight):
    run = Run(MAXQUAD.start, max_evaluations=5)
    assert run.finish(MAXQUAD.fun).status is Status.EVALUATION_LIMIT
    run.set_limits(max_evaluations=1000)
    assert_same(run.finish(MAXQUAD.fun), straight)


def test_finish_saves_as_it_goes_and_when_the_function_fails(straight, tmp_path):
    path, saved = tmp_path / "run", []

    def look(_):
        saved.append(Run.load(path).ask())

    fun = Recorded(MAXQUAD.fun, 9, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Run(MAXQUAD.start).finish(
            fun, callback=look, checkpoint=path, checkpoint_interval=0
        )
    assert np.array_equal(saved[1:], fun.points[2:8])
    assert Run.load(path).result().nfev == 9
    assert_same(Run.load(path).finish(MAXQUAD.fun, checkpoint=path), straight)
    assert Run.load(path).status is Status.CONVERGED


def test_a_callback_stops_a_run_that_saves(tmp_path):
    def stop(_):
        raise StopIteration

    run = Run(MAXQUAD.start)
    assert run.finish(MAXQUAD.fun, callback=stop, checkpoint=tmp_path / "run").nit == 1
    assert run.status is None


def test_misuse_is_explained_and_harmless(tmp_path):
    run, path = Run(START), tmp_path / "run"
    with pytest.raises(ValueError, match="without an answer"):
        run.result()
    with pytest.raises(ValueError, match=r"shape \(2,\)"):
        run.tell(1, [1, 2])
    with pytest.raises(OSError, match="cannot be written"):
        run.finish(distance, checkpoint=tmp_path / "missing" / "run")
    with pytest.raises(RuntimeError, match="pass `checkpoint`"):
        run.finish(distance, callback=lambda _: run.save(path))
    assert run.finish(distance).success
    with pytest.raises(ValueError, match="over"):
        run.tell(1, [1, 2, 3])
    run.save(path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(OSError, match="cut short"):
        Run.load(path)
    with pytest.raises(ValueError, match="step-by-step"):
        Run(START, method="vu")
