"""Nonlinear constraints, multipliers, and rows that come in mid-run."""

# mypy: disable-error-code="import-untyped, import-not-found"

import cvar_portfolio
import nonsmooth
import numpy as np
import pytest
import scipy.optimize
from functions import CENTRE, START, Recorded, assert_same, bowl, distance
from nonsmooth import Infeasible, Run, Status, Sum
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

METHODS = ["variable-metric-bundle", "proximal-bundle"]
INF = np.inf


def ball(upper=4.0, **more):
    arguments = {"fun": lambda x: x @ x, "jac": lambda x: 2 * x, **more}
    return NonlinearConstraint(lb=-INF, ub=upper, **arguments)


def squares(upper, form=np.array):
    return NonlinearConstraint(np.square, -INF, upper, lambda x: form(np.diag(2 * x)))


# Each kind binds, and so does the lower bound on x[0].
BOUNDS = Bounds([1.5, -5, -5, -5, -5], 5)
TARGET = np.array([1.0, -2.0, 3.0, 4.0, -3.0])
ROW = np.array([0.0, 1.0, 0.0, 0.0, 1.0])
MIXED = [
    {
        "type": "INEQ",
        "fun": lambda x, limit: limit - x[2] ** 2,
        "jac": lambda x, _: [0, 0, -2 * x[2], 0, 0],
        "args": [4],
    },
    LinearConstraint([ROW, np.ones(5)], [-2, -INF], [INF, 50]),
    squares([9, 9, 9, 9, INF]),
    {"type": "eq", "fun": lambda x: x[1] - x[4], "jac": lambda _: [0, 1, 0, 0, -1]},
]
# At (1.5, -1, 2, 3, -1) the gradient of `far` is (1, 2, -2, -2, 4).
MULTIPLIERS = [0.5, -3, 0, 0, 0, 0, 1 / 3, 0, -1]


def far(x):
    return (x - TARGET) @ (x - TARGET), 2 * (x - TARGET)


def assert_mixed_solution(result):
    assert result.success
    assert result.x == pytest.approx([1.5, -1, 2, 3, -1], abs=1e-6)
    assert result.maxcv <= 1e-8
    assert result.multipliers == pytest.approx(MULTIPLIERS, abs=1e-3)
    assert result.bound_multipliers == pytest.approx([-1, 0, 0, 0, 0], abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sign", [1, -1])
def test_multipliers_keep_their_order_and_signs_in_either_sense(method, sign):
    solve = nonsmooth.minimize if sign > 0 else nonsmooth.maximize
    result = solve(
        lambda x: [sign * part for part in far(x)],
        np.full(5, 4),
        method=method,
        bounds=BOUNDS,
        constraints=iter(MIXED),
    )
    assert_mixed_solution(result)


def test_dicts_give_what_slsqp_gives():
    constraints = [
        {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        {"type": "ineq", "fun": lambda x: 4 - x @ x, "jac": lambda x: -2 * x},
    ]
    ours, theirs = (
        scipy.optimize.minimize(
            bowl, START, jac=True, constraints=constraints, method=method, tol=1e-10
        )
        for method in (nonsmooth.scipy_method, "SLSQP")
    )
    assert ours.success
    assert ours.fun == pytest.approx(theirs.fun, rel=1e-7)
    assert ours.multipliers @ [np.ones(3), -2 * ours.x] == pytest.approx(
        bowl(ours.x)[1], abs=1e-2
    )
    # Older releases of SciPy do not return them.
    if "multipliers" in theirs:
        assert ours.multipliers == pytest.approx(theirs.multipliers, abs=1e-2)


def test_linear_multipliers_are_the_duals_of_highs():
    rng = np.random.default_rng(0)
    a, b, costs = rng.normal(size=(8, 5)), rng.uniform(1, 2, 8), rng.normal(size=5)
    plan = linprog(costs, a, b, bounds=(-1, 1))
    as_function = NonlinearConstraint(lambda x: a @ x, -INF, b, lambda _: a)
    for rows in (LinearConstraint(a, ub=b), as_function):
        result = nonsmooth.minimize(
            lambda x: (costs @ x, costs), [0] * 5, bounds=[(-1, 1)], constraints=rows
        )
        assert result.multipliers == pytest.approx(-plan.ineqlin.marginals, abs=1e-6)
        duals = plan.lower.marginals + plan.upper.marginals
        assert result.bound_multipliers == pytest.approx(-duals, abs=1e-6)


def test_the_fields_without_constraints():
    result = nonsmooth.minimize(bowl, START, method="vu")
    assert (result.maxcv, result.multipliers.shape) == (0, (0,))
    assert "bound_multipliers" not in result
    assert "maxcv" in repr(result)
    result = nonsmooth.minimize(bowl, START, bounds=[(None, None)] * 3)
    assert np.array_equal(result.bound_multipliers, np.zeros(3))


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, np.asfortranarray, sparse.csc_matrix, sparse.coo_array]
)
def test_any_form_of_jacobian_is_taken(form):
    result = nonsmooth.minimize(distance, START, constraints=squares(2.25, form))
    assert result.x == pytest.approx([1, -1.5, 1.5], abs=1e-6)
    for shape in (1, 3), (3, 1):
        single = ball(jac=lambda x, shape=shape: form(2 * x.reshape(shape)))
        result = nonsmooth.minimize(distance, START, constraints=single)
        assert result.fun == pytest.approx(5 - 6**0.5, abs=1e-7)


def test_one_variable_may_have_a_flat_jacobian():
    both = NonlinearConstraint(
        lambda x: [x[0], x[0] ** 2], -INF, 4, lambda x: [1, *2 * x]
    )
    result = nonsmooth.maximize(lambda x: (x[0], 1), 0, constraints=both)
    assert result.multipliers == pytest.approx([0, 0.25], abs=1e-4)


def test_a_row_without_limits_is_harmless():
    constraint = NonlinearConstraint(
        lambda x: [np.nan, x @ x], -INF, [INF, 4], lambda x: [x + np.nan, 2 * x]
    )
    result = nonsmooth.minimize(distance, START, constraints=constraint)
    assert result.fun == pytest.approx(5 - 6**0.5, abs=1e-7)
    assert result.multipliers[0] == 0


@pytest.mark.parametrize("wrap", [lambda fun: fun, lambda fun: Sum([fun, bowl])])
def test_a_constraint_is_called_once_a_point_inside_the_domain(wrap):
    inside, values, jacobians = [], [], []

    def fun(x):
        if x[2] < 0.5:
            return Infeasible(1 - x[2], {2: -1})
        inside.append(x.copy())
        reply = distance(x)
        x[:] = np.nan
        return reply

    def spoiling(function, seen):
        def call(x):
            seen.append(x.copy())
            reply = function(x)
            x[:] = np.nan
            return reply

        return call

    spoiler = ball(
        fun=spoiling(ball().fun, values), jac=spoiling(ball().jac, jacobians)
    )
    result = nonsmooth.minimize(wrap(fun), START, constraints=[spoiler, ball(9)])
    assert result.success
    assert 0 < len(inside) < result.nfev
    assert np.array_equal(values, inside)
    assert np.array_equal(jacobians, inside)


def test_a_broken_constraint_leads_into_the_domain():
    def fun(x):
        return distance(x) if x @ x < 5 else (INF, None)

    result = nonsmooth.minimize(fun, [9, 9, 9], constraints=ball())
    assert result.fun == pytest.approx(5 - 6**0.5, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_feasible_set_is_reported(method):
    constraints = [ball(1), LinearConstraint([1, 0, 0], 2)]
    result = nonsmooth.minimize(distance, START, constraints=constraints, method=method)
    assert (result.status, result.success) == (Status.INFEASIBLE, False)
    assert result.maxcv == pytest.approx(result.x @ result.x - 1)


def test_an_exception_from_a_constraint_carries_the_best_result():
    error = ValueError("nonlinear constraint 0 is mine")

    def fail():
        raise error

    for solve in (
        lambda given: nonsmooth.minimize(distance, START, constraints=given),
        lambda given: Run(START, constraints=given).finish(distance),
    ):
        failing = Recorded(lambda x: (x @ x, None), 6, fail)
        given = [ball(fun=lambda x, f=failing: f(x)[0]), LinearConstraint(np.eye(3))]
        with pytest.raises(ValueError, match=r"^nonlinear constraint 0 is") as caught:
            solve(given)
        best = nonsmooth.best_result(caught.value)
        assert caught.value is error
        assert (best.nfev, len(best.multipliers)) == (6, 4)
        assert best.maxcv <= 1e-8


def ineq(**changes):
    return {"type": "ineq", "fun": np.sum, "jac": np.ones_like, **changes}


@pytest.mark.parametrize(
    ("constraint", "kind", "words"),
    [
        (ball(jac="3-point"), ValueError, "finite differences give none at a kink"),
        ({"type": "eq", "fun": np.sum}, ValueError, "`jac` of"),
        (ineq(type="<="), ValueError, "must be 'ineq'"),
        (ineq(fun=None), TypeError, "must be callable"),
        (ball(keep_feasible=[False, True]), ValueError, "`keep_feasible`"),
        (ball(np.nan), ValueError, "lower <= upper"),
        (squares([1, -INF, 1]), ValueError, "entry 1 of"),
        (NonlinearConstraint(abs, [0, 0], [1] * 3, abs), ValueError, "has length 3"),
        (LinearConstraint(np.eye(3), [0, 0, 2], 1), ValueError, "entry 2 of"),
        (LinearConstraint([1, np.nan, 1]), ValueError, "finite entries"),
        (np.sum, TypeError, "or a dict"),
    ],
)
def test_a_bad_constraint_is_named_before_any_call(constraint, kind, words):
    with pytest.raises(kind, match=words) as caught:
        nonsmooth.minimize(pytest.fail, START, constraints=[ball(), constraint])
    assert "`constraints[1]`" in str(caught.value)


@pytest.mark.parametrize(
    ("constraint", "kind", "words"),
    [
        (squares([1, 1]), ValueError, "has 3 values, but its limits have 2"),
        (ineq(fun=lambda x: x[: 1 + x.any()] + 9), ValueError, "had 1 at its first"),
        (ineq(fun=lambda _: None), TypeError, "real numbers"),
        (
            ineq(fun=lambda x: x[:2], jac=lambda _: np.eye(3, 2)),
            ValueError,
            r"\(2, 3\)",
        ),
        (ineq(fun=lambda _: np.nan, jac=pytest.fail), ValueError, "not finite"),
        (
            NonlinearConstraint(np.exp, 0.5, [9, 0.5, 9], lambda x: np.diag(np.exp(x))),
            ValueError,
            "entry 1 of .* is an equality that is not affine",
        ),
    ],
)
def test_a_bad_answer_names_its_constraint(constraint, kind, words):
    given = [squares(9), LinearConstraint(np.eye(3)), constraint]
    with pytest.raises(kind, match=words) as caught:
        nonsmooth.minimize(distance, [0, 0, 0], constraints=given)
    assert "`constraints[2]`" in str(caught.value)


@pytest.mark.parametrize("method", sorted(set(nonsmooth.methods()) - set(METHODS)))
def test_other_methods_refuse_before_any_call(method):
    with pytest.raises(ValueError, match="`variable-metric-bundle` and `proximal-b"):
        nonsmooth.minimize(pytest.fail, START, method=method, constraints=ball())


def test_a_run_calls_its_constraints_and_takes_them_again_on_loading(tmp_path):
    problem, path = {"bounds": BOUNDS, "constraints": MIXED}, tmp_path / "run"
    straight = nonsmooth.minimize(far, np.zeros(5), **problem)
    run = Run(np.zeros(5), **problem)
    while (x := run.ask()) is not None:
        run.tell(*far(x))
        run.save(path)
        run = Run.load(path, constraints=MIXED)
    assert_same(run.result(), straight)
    assert_mixed_solution(run.result())
    run = Run(np.zeros(5), **problem)
    while (x := run.ask()) is not None:
        run.tell_sum([far(x), (1.0, {})])
    assert_mixed_solution(run.result())


def test_a_loaded_run_says_what_it_lacks(tmp_path):
    path = tmp_path / "run"
    Run(START, constraints=ball(), maxfev=3).finish(distance, checkpoint=path)
    run = Run.load(path)
    assert run.result().multipliers.size == 0
    run.set_limits(max_evaluations=100)
    for go_on in (lambda: run.finish(pytest.fail), lambda: run.tell(1, START)):
        with pytest.raises(ValueError, match=r"Run.load\(path, constraints="):
            go_on()
    assert run.result().nfev == 3
    for other in ([ball(), ball()], ball(5)):
        run = Run.load(path, constraints=other)
        run.set_limits(max_evaluations=100)
        with pytest.raises(ValueError, match=r"Run.load\(path, constraints="):
            run.finish(distance)
    with pytest.raises(ValueError, match="`add_constraints`"):
        Run.load(path, constraints=[ball(), LinearConstraint([1, 1, 1])])


def test_a_loaded_run_orders_multipliers_only_if_it_can_tell_how(tmp_path):
    path, row = tmp_path / "run", LinearConstraint([0, 0, 1], ub=1)
    for given, is_clear in [
        ([squares(9), squares(2.25), row], True),
        ([squares(9), row, squares(2.25)], False),
    ]:
        result = Run(START, constraints=given).finish(distance, checkpoint=path)
        loaded = Run.load(path, constraints=given).result()
        assert len(result.multipliers) == 7
        assert np.array_equal(loaded.multipliers, result.multipliers[: 7 * is_clear])


@pytest.mark.parametrize("method", METHODS)
def test_added_rows_restart_a_converged_run_and_come_last(method, tmp_path):
    given = [LinearConstraint([0, 0, 1], ub=2), ineq()]
    run = Run(START, method=method, constraints=given)
    assert run.finish(distance).fun == pytest.approx(1)
    run.add_constraints([LinearConstraint([2, 0, 0], ub=0)])
    run.save(tmp_path / "run")
    run = Run.load(tmp_path / "run", constraints=given)
    run.add_constraints(LinearConstraint(sparse.csr_matrix([0, 4, 0]), -4))
    assert run.status is None
    result = run.finish(distance)
    assert result.x == pytest.approx([0, -1, 2], abs=1e-7)
    assert result.multipliers == pytest.approx([1, 0, 0.5, -0.25], abs=1e-6)
    run.add_constraints(LinearConstraint([1, 0, 0], 1))
    assert run.status is Status.INFEASIBLE


def test_a_refused_row_leaves_the_run_as_it_was():
    run, row = Run(START), LinearConstraint([1, 0, 0], ub=0)
    with pytest.raises(TypeError, match=r"`constraints\[1\]` is nonlinear"):
        run.add_constraints([row, ball()])
    with pytest.raises(ValueError, match="3 columns"):
        run.add_constraints([row, LinearConstraint([1, 1])])
    assert run.finish(distance).x == pytest.approx(CENTRE)


def test_the_example_runs():
    cvar_portfolio.main()
