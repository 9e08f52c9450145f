"""Functions that answer `Infeasible` outside their domain."""

# mypy: disable-error-code="import-untyped, import-not-found"

from concurrent.futures import ThreadPoolExecutor

import benders
import nonsmooth
import numpy as np
import pytest
import scipy.optimize
import two_stage
from functions import assert_same
from nonsmooth import Answer, Infeasible, Run, Status, Sum
from scipy import sparse
from scipy.optimize import Bounds, linprog

METHODS = ["variable-metric-bundle", "proximal-bundle"]
STARTS = [(30, 100), (50, 50), (0, 0)]
TERMS = [benders.purchase, *benders.SCENARIOS]
POSITIVE = Bounds(0, np.inf)


def corner(x, form=np.array):
    """|x|_1 where x[1] >= 2."""
    if x[1] < 2 - 1e-12:
        return Infeasible(2 - x[1], form([0.0, -1.0]))
    return Answer(np.abs(x).sum(), np.sign(x))


def assert_optimal(result):
    assert result.success
    assert result.fun == pytest.approx(30.94, abs=1e-6)
    assert result.x == pytest.approx([27.2, 41.6], abs=1e-5)
    assert result.maxcv == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", STARTS)
def test_a_program_without_complete_recourse_is_solved(start, method):
    cost = Sum(TERMS)
    assert_optimal(nonsmooth.minimize(cost, start, bounds=POSITIVE, method=method))


@pytest.mark.parametrize("start", STARTS)
def test_with_only_infinity_the_message_names_feasibility_cuts(start):
    cost, values = Sum(TERMS), []

    def bare(x):
        value, subgradient = cost(x)
        values.append(value)
        return value, subgradient

    if cost(start)[0] == np.inf:
        with pytest.raises(ValueError, match="feasibility cuts"):
            nonsmooth.minimize(bare, start, bounds=POSITIVE)
        return
    result = nonsmooth.minimize(bare, start, bounds=POSITIVE, max_evaluations=50)
    assert not result.success
    assert f"{values.count(np.inf)} of {len(values)} values were inf" in result.message
    assert "feasibility cuts" in result.message


def test_mostly_infinite_values_are_a_status_or_part_of_the_message():
    def wall(x):
        return (x[0] + 3 * x[1], [1, 3]) if min(x) >= 0 else (np.inf, None)

    stuck = nonsmooth.minimize(wall, [5, 1])
    assert stuck.status is Status.MOSTLY_INFINITE
    assert stuck.message.count("feasibility cuts") == 1
    limited = nonsmooth.minimize(wall, [5, 1], max_evaluations=stuck.nfev - 5)
    assert limited.status is Status.EVALUATION_LIMIT
    assert "`max_evaluations`" in limited.message
    assert f"of {limited.nfev} values were infinite" in limited.message


def test_groups_executors_and_checkpoints_take_cuts(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        cost = Sum(TERMS, executor, groups=2)
        assert_optimal(nonsmooth.minimize(cost, [0, 0], bounds=POSITIVE))
    run = Run([0, 0], bounds=POSITIVE)
    while (x := run.ask()) is not None:
        run.tell_sum(term(x) for term in TERMS)
        run.save(tmp_path / "run")
        run = Run.load(tmp_path / "run")
    assert_same(run.result(), nonsmooth.minimize(Sum(TERMS), [0, 0], bounds=POSITIVE))


@pytest.mark.parametrize("form", [list, lambda g: {1: g[1]}, sparse.csr_matrix])
def test_a_cut_takes_any_form_of_subgradient(form):
    result = nonsmooth.minimize(corner, [3, -5], args=(form,))
    assert result.success
    assert result.x == pytest.approx([0, 2], abs=1e-7)


def test_a_cut_can_be_told():
    run = Run([3, -5])
    while (x := run.ask()) is not None:
        run.tell(corner(x))
    assert_same(run.result(), nonsmooth.minimize(corner, [3, -5]))


def test_a_separate_jac_is_not_called_outside_the_domain():
    def fun(x):
        return getattr(corner(x), "value", corner(x))

    result = scipy.optimize.minimize(
        fun,
        [3, -5],
        jac=lambda x: np.sign(x) if x[1] > 1.9 else pytest.fail("jac was called"),
        method=nonsmooth.scipy_method,
    )
    assert_same(result, nonsmooth.minimize(corner, [3, -5]))


def test_outside_a_run_a_cut_is_an_infinite_value():
    assert Sum([corner, corner])([0, 0])[0] == np.inf
    report = nonsmooth.check_oracle(corner, [1, 3])
    assert report.consistent
    assert report.non_finite > 0


def test_rays_take_part_in_primal_recovery():
    rng = np.random.default_rng(1)
    a, costs = rng.uniform(0.1, 1, (4, 9)), rng.uniform(1, 2, 9)
    b = rng.uniform(1, 2, 4)

    def dual(prices):
        """Relax a @ y >= b, where y >= 0 has no upper bound."""
        reduced = costs - prices @ a
        j = reduced.argmin()
        if reduced[j] < -1e-12:
            return Infeasible(-reduced[j], a[:, j], primal=np.eye(9)[j])
        return Answer(prices @ b, b, primal=np.zeros(9))

    result = nonsmooth.maximize(dual, [5] * 4, bounds=POSITIVE, recover_primal=True)
    primal = linprog(costs, -a, -b)
    assert result.success
    assert result.fun == pytest.approx(primal.fun, rel=1e-7)
    assert result.primal == pytest.approx(primal.x, abs=1e-6)
    assert result.x == pytest.approx(-primal.ineqlin.marginals, abs=1e-6)


def test_cuts_that_leave_no_point_make_the_problem_infeasible():
    result = nonsmooth.minimize(corner, [0, 0], bounds=Bounds(-1, 1))
    assert (result.status, result.success) == (Status.INFEASIBLE, False)
    assert result.fun == np.inf
    assert result.maxcv == 2 - result.x[1]
    assert "infeasible" in repr(result)


@pytest.mark.parametrize(
    ("cut", "words"),
    [
        (Infeasible(0, [1, 1]), "violation of `Infeasible` from component 2 is 0.0"),
        (Infeasible(np.nan, [1, 1]), "finite and > 0"),
        (Infeasible(1, [1, 1, 1]), r"component 2 has shape \(3,\)"),
        (Infeasible(1, [1, np.inf]), "component 2 must be finite"),
    ],
)
def test_a_bad_cut_is_named(cut, words):
    with pytest.raises(ValueError, match=words):
        nonsmooth.minimize(Sum([corner, corner, lambda _: cut], groups=2), [0, 3])


def test_other_methods_name_those_that_take_cuts():
    with pytest.raises(ValueError, match="`variable-metric-bundle` and `proximal-b"):
        nonsmooth.minimize(corner, [0, 0], method="vu")


def test_a_random_program_matches_its_extensive_form():
    _, error, _ = two_stage.compare("apart", 5, 10, seed=0)
    assert error < 1e-7


def test_the_example_runs():
    benders.main()
