"""Checkpoint files as users keep them, and copies of a run."""

# mypy: disable-error-code="import-untyped, import-not-found"

import copy
import errno
import os
import pickle
import shutil
from pathlib import Path

import nonsmooth
import numpy as np
import pytest
from functions import MAXQUAD, START, assert_same, distance
from scipy.optimize import NonlinearConstraint

posix = pytest.mark.skipif(os.name != "posix", reason="needs links and modes")


def test_a_relative_path_is_fixed_at_the_start(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path)

    def wandering(x):
        os.chdir(tmp_path / "scratch")
        return distance(x)

    result = nonsmooth.Run(START).finish(wandering, checkpoint="a.run")
    assert_same(nonsmooth.Run.load(tmp_path / "a.run").result(), result)
    assert not list((tmp_path / "scratch").iterdir())


@posix
def test_links_are_followed_and_the_mode_is_kept(tmp_path):
    (tmp_path / "store").mkdir()
    link, file = tmp_path / "a.run", tmp_path / "store" / "b.run"
    link.symlink_to("hop.run")
    (tmp_path / "hop.run").symlink_to(Path("store") / "b.run")
    run = nonsmooth.Run(START)
    run.save(link)
    for mode in (0o600, 0o664):
        file.chmod(mode)
        result = run.finish(distance, checkpoint=link)
        assert link.is_symlink()
        assert file.stat().st_mode & 0o777 == mode
        assert_same(nonsmooth.Run.load(file).result(), result)


@posix
def test_errors_are_the_usual_subclasses(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        nonsmooth.Run.load(tmp_path / "none.run")
    assert caught.value.errno == errno.ENOENT
    assert caught.value.filename == str(tmp_path / "none.run")
    run = nonsmooth.Run(START)
    with pytest.raises(FileNotFoundError):
        run.save(tmp_path / "none" / "a.run")
    for use in (run.save, nonsmooth.Run.load):
        with pytest.raises(IsADirectoryError):
            use(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not a file"):
        run.save(tmp_path / "pipe")
    assert [path.is_fifo() for path in tmp_path.iterdir()] == [True]


@pytest.mark.parametrize("interval", [0, 60])
def test_a_save_that_fails_keeps_the_result(tmp_path, interval):
    (tmp_path / "disk").mkdir()
    values = []

    def fun(x):
        values.append(distance(x)[0])
        if len(values) == 3:
            shutil.rmtree(tmp_path / "disk")
        return distance(x)

    run, path = nonsmooth.Run(START), tmp_path / "disk" / "a.run"
    with pytest.raises(FileNotFoundError) as caught:
        run.finish(fun, checkpoint=path, checkpoint_interval=interval)
    assert nonsmooth.best_result(caught.value).fun == min(values)
    assert run.finish(fun).success


def square(x):
    return x @ x


def double(x):
    return 2 * x


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))]
)
@pytest.mark.parametrize("calls", [0, 7])
def test_a_copy_is_an_independent_run(duplicate, calls):
    ball = NonlinearConstraint(square, -np.inf, 0.05, jac=double)
    run = nonsmooth.Run(MAXQUAD.start, constraints=ball)
    for _ in range(calls):
        run.tell(*MAXQUAD.fun(run.ask()))
    twin, point = duplicate(run), run.ask()
    result = twin.finish(MAXQUAD.fun)
    assert np.array_equal(run.ask(), point)
    expected = run.finish(MAXQUAD.fun)
    assert_same(result, expected)
    assert np.array_equal(result.history.fun, expected.history.fun)
    assert np.array_equal(result.multipliers, expected.multipliers)
    assert np.array_equal(result.jac, expected.jac)
