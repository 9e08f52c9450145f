"""`minimize`, `maximize` and their results."""

# mypy: disable-error-code="import-untyped, import-not-found"

import doctest
import pickle
import re
import sys
from pathlib import Path

import classic
import nonsmooth
import numpy as np
import pytest
from functions import CENTRE, MAXQUAD, START, Recorded, assert_same, bowl, distance
from nonsmooth import Answer, Status
from scipy.optimize import OptimizeResult


@pytest.mark.parametrize("problem", classic.small(), ids=lambda problem: problem.name)
def test_the_small_problems_are_solved(problem):
    fun = Recorded(problem.fun)
    result = nonsmooth.minimize(fun, problem.start)
    assert (result.success, result.status) == (True, 0)
    assert -1e-13 < problem.error(result.fun) < 1e-7
    assert result.nfev == len(fun.points)
    assert result.fun == min(fun.values) == problem.fun(result.x)[0]


@pytest.mark.parametrize("method", nonsmooth.methods())
def test_every_method_is_reachable(method):
    result = nonsmooth.minimize(bowl, START, method=method)
    assert (result.success, result.method) == (True, method)
    assert result.fun < 1e-7


def test_the_certificate_holds():
    result = nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start, tol=1e-3)
    proof = result.certificate
    assert proof.gap <= 1e-3 * (1 + abs(result.fun))
    for step in np.random.default_rng(0).normal(0, 1e-3, (200, 10)):
        bound = result.fun + proof.subgradient @ step - proof.error
        assert MAXQUAD.fun(result.x + step)[0] >= bound - 1e-12


def test_the_history_follows_the_run():
    fun = Recorded(MAXQUAD.fun)
    result = nonsmooth.minimize(fun, MAXQUAD.start)
    history = result.history
    assert len(history) == result.nit > 5
    assert history.fun.tolist() == [min(fun.values[:calls]) for calls in history.nfev]
    assert history.certified[-1] <= 1e-8 < history.certified[0]
    assert 0 < history.serious.sum() < result.nit
    assert history.elapsed[-1] <= result.elapsed


def test_a_result_prints_and_pickles():
    result = nonsmooth.minimize(distance, START, keep_cuts=True)
    assert isinstance(result, OptimizeResult)
    assert "status: 0 (CONVERGED)" in repr(result)
    assert len(repr(result).splitlines()) < 20
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_maximize_reports_in_the_functions_sign():
    def peak(x):
        value, slope = distance(x)
        return 5 - value, -slope

    result = nonsmooth.maximize(peak, START)
    assert result.success
    assert result.fun == pytest.approx(5, abs=1e-7) == result.history.fun[-1]


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"max_evaluations": 7}, Status.EVALUATION_LIMIT),
        ({"maxfev": 7.0}, Status.EVALUATION_LIMIT),
        ({"options": {"maxiter": 3}}, Status.ITERATION_LIMIT),
        ({"max_time": 0}, Status.TIME_LIMIT),
        ({"target": 5300}, Status.TARGET_REACHED),
    ],
)
def test_limits_end_a_run_without_success(options, status):
    result = nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start, **options)
    assert (result.status, result.success) == (status, False)
    assert result.nfev <= 7 or status is Status.TARGET_REACHED


def test_every_status_of_the_solver_has_a_number():
    source = Path(__file__).parents[2] / "nonsmooth-core" / "src" / "status.rs"
    names = re.findall(r'=> "([a-z-]+)",', source.read_text(encoding="utf-8"))
    assert set(names) == {status.name.lower().replace("_", "-") for status in Status}


def test_an_unbounded_function_is_no_success():
    result = nonsmooth.minimize(lambda x: (x[0], [1]), 0, max_time=np.inf)
    assert (result.status, result.success) == (Status.UNBOUNDED, False)


@pytest.mark.parametrize("separate", [False, True])
def test_no_subgradient_is_needed_outside_the_domain(separate):
    def value(x):
        return x[0] - np.log(x[0]) if x[0] > 0 else np.inf

    def slope(x):
        assert x[0] > 0
        return 1 - 1 / x

    def both(x):
        return value(x), slope(x) if x[0] > 0 else None

    fun, jac = (value, slope) if separate else (both, True)
    assert nonsmooth.minimize(fun, [30], jac=jac).fun == pytest.approx(1, abs=1e-7)


def test_a_methods_own_options_take_effect():
    def solve(**options):
        result = nonsmooth.minimize(MAXQUAD.fun, MAXQUAD.start, tol=1e-5, **options)
        assert MAXQUAD.error(result.fun) < 1e-4
        return result

    assert (
        len(solve(max_cuts=8, keep_cuts=True).cuts)
        <= 8
        < len(solve(keep_cuts=True).cuts)
    )
    assert solve(engine="osqp").success
    assert solve(method="vu", paper=True).nfev != solve(method="vu").nfev
    fun = Recorded(distance)
    nonsmooth.minimize(fun, START, method="proximal-bundle", prox_parameter=4)
    assert fun.points[1].tolist() == [0.25, -0.25, 0.25]
    hessian = np.diag([2, 8, 18])
    options = {"initial_matrix": hessian, "regularization": 1e-12}
    fun = Recorded(bowl)
    nonsmooth.minimize(fun, START, method="mbfgs-wolfe", options=options)
    assert fun.points[1] == pytest.approx(CENTRE)


def test_the_papers_first_matrices_take_effect():
    fun, hessian = Recorded(bowl), np.diag([2.0, 8.0, 18.0])
    options = {"initial_u_basis": np.eye(3)[:2]}
    nonsmooth.minimize(fun, START, method="vu", hess=lambda _: hessian, **options)
    assert fun.points[1] == pytest.approx([*CENTRE[:2], START[2]])

    fun = Recorded(distance)
    options = {"prox_parameter": 8, "initial_matrix": 2 * np.eye(3)}
    nonsmooth.minimize(fun, START, method="proximal-ap1", **options)
    assert fun.points[2] == pytest.approx([0.5, -0.5, 0.5])


def test_the_papers_sequences_take_effect():
    def calls(**options):
        return nonsmooth.minimize(
            MAXQUAD.fun, MAXQUAD.start, method="vu", **options
        ).nfev

    assert calls(superlinear_accuracy=1) > calls()

    # After a step with the shift r, the next one multiplies x by r / (2 + r).
    fun = Recorded(lambda x: (x[0] ** 2, 2 * x))
    options = {"initial_scale": 4, "shifts": (6, [6, 2])}
    nonsmooth.minimize(fun, [1.0], method="mbfgs-wolfe", **options)
    assert np.ravel(fun.points[:5]) == pytest.approx([1, 1 / 2, 3 / 8, 3 / 16, 3 / 32])


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("vu", "superlinear_accuracy", 2),
        ("vu", "initial_u_basis", [1, 0, 0]),
        ("vu", "initial_u_basis", np.eye(3)[:, :2]),
        ("proximal-ap1", "initial_matrix", -np.eye(3)),
        ("mbfgs-wolfe", "shifts", (1, [])),
        ("mbfgs-wolfe", "shifts", (1, [2])),
    ],
)
def test_the_papers_options_are_checked(method, name, value):
    with pytest.raises(ValueError, match=f"`{name}.*, but must"):
        nonsmooth.minimize(bowl, START, method=method, options={name: value})


def test_vu_takes_hessians_either_way():
    hessian = np.diag([2.0, 8.0, 18.0])
    given = nonsmooth.minimize(bowl, START, method="vu", hess=lambda _: hessian)
    answered = nonsmooth.minimize(
        lambda x: Answer(*bowl(x), hessian=hessian), START, method="vu"
    )
    assert_same(answered, given)
    assert given.nfev < nonsmooth.minimize(bowl, START, method="vu").nfev
    assert given.dim_u + given.dim_v == 3
    with pytest.warns(RuntimeWarning, match="`hess`"):
        nonsmooth.minimize(bowl, START, hess=lambda _: hessian)


def test_an_inexact_function_is_told_the_accuracy_and_believed():
    asked = []

    def fun(x, centre, *, accuracy):
        asked.append(accuracy)
        value, slope = distance(x, centre)
        return Answer(value, slope, cut_error=accuracy)

    result = nonsmooth.minimize(
        fun, START, args=(CENTRE,), method="approximate-bfgs-bundle", inexact=True
    )
    assert max(asked) > 0
    assert distance(result.x)[0] < 1e-7
    rough = nonsmooth.minimize(lambda x: Answer(*distance(x), value_error=1e-3), START)
    assert rough.status is Status.ORACLE_ACCURACY


def test_cuts_warm_start_another_run():
    first = nonsmooth.minimize(distance, START, keep_cuts=True)
    for cut in first.cuts:
        assert cut.intercept + cut.subgradient @ CENTRE <= 1e-12
    again = nonsmooth.minimize(distance, first.x, warm_start=first.cuts)
    assert again.success
    assert again.nfev < first.nfev


def test_a_solve_is_silent_unless_asked(capfd):
    nonsmooth.minimize(distance, START, engine="osqp")
    assert capfd.readouterr() == ("", "")
    result = nonsmooth.minimize(distance, START, progress=True, disp=True)
    out, err = capfd.readouterr()
    assert result.message in out
    assert f"nonsmooth: {result.nfev} calls" in err


def test_the_bar_says_what_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        nonsmooth.minimize(distance, START, progress=True)


@pytest.mark.parametrize("name", ["", "._solve", "._run", "._check"])
def test_the_docstrings_examples_run(name):
    failed, tried = doctest.testmod(sys.modules["nonsmooth" + name])
    assert (failed, tried > 0) == (0, True)


def test_a_radius_gives_a_bound_on_which_the_run_can_stop():
    def kink(x):
        return abs(x[0] - 1) + 7, np.sign(x - 1)

    bounds = []

    def watch(intermediate_result):
        bounds.append(intermediate_result.bound)

    result = nonsmooth.minimize(kink, 5.3, radius=9, stop_on_bound=True, callback=watch)
    assert result.success
    assert 7 - 1e-7 <= result.bound <= 7
    assert bounds
    assert max(bounds) <= 7
    assert 7 - 1e-7 <= nonsmooth.minimize(kink, 5.3).bound <= 7


def test_the_test_of_a_claim_can_be_turned_off():
    tested = nonsmooth.minimize(distance, START)
    untested = nonsmooth.minimize(distance, START, test_claims=False)
    assert tested.success
    assert untested.success
    assert untested.nfev < tested.nfev
