"""What every method promises."""

import itertools
import math
from dataclasses import replace

import pytest
from bench import Solved, budget_for, solver_for
from functions import bowl
from hypothesis import given, settings
from hypothesis import strategies as st

from gopt_cli.problem.outcome import Outcome
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

SQUARE = [(-1, 1)] * 2


@pytest.mark.parametrize("workers", [1, 7])
@pytest.mark.parametrize("size", [1, 2])
def test_finds_the_minimum_within_the_budget(method, workers, size):
    budget = budget_for(method, 400, 60)
    run = Solved(bowl, [(-1, 1)] * size, method, budget, workers)
    assert run.best.f < 1e-3
    assert len(run.calls) == run.summary.evaluations <= budget
    assert len(set(run.calls)) == len(run.calls)


@st.composite
def ranges(draw):
    low = draw(st.floats(-1e6, 1e6) | st.sampled_from([0.1, -1e300, 1.0]))
    return low, low + draw(st.floats(1e-9, 1e6) | st.sampled_from([0.0, 1e-12, 0.2, 2e300]))


@pytest.mark.slow_with("Auto")
@settings(max_examples=40)
@given(st.lists(ranges(), min_size=1, max_size=4), st.integers(1, 80), st.integers(1, 9), st.integers(0, 99))
def test_bounds_and_budget_hold_whatever_the_order_of_results(method, bounds, budget, workers, seed):
    def rough(x):
        value = sum(math.sin(v * (seed + 1)) for v in x)
        return "Failed" if value > 0.7 else value

    run = Solved(rough, bounds, method, budget, workers, seed)
    assert all(low <= v <= high for x in run.calls for v, (low, high) in zip(x, bounds))
    assert len(set(run.calls)) == len(run.calls) == run.summary.evaluations <= budget
    assert run.summary.state is not State.EVALUATIONS_EXHAUSTED or len(run.calls) == budget
    values = [value for value in map(rough, run.calls) if value != "Failed"]
    assert (run.best and run.best.f) == min(values, default=None)


@pytest.mark.slow_with("Auto")
def test_searches_along_the_edge_of_a_failed_region(method):
    run = Solved(
        lambda x: math.nan if x[0] > 0.25 else bowl(x), SQUARE, method, budget_for(method, 600, 100), workers=3
    )
    assert run.summary.messages["NaN"] > 0
    assert run.best.f == pytest.approx(0.05**2, abs=3e-3)


def test_a_vertex_that_many_trials_are_projected_onto_is_simulated_once(method):
    wedge = {"Inequality Matrix": [[1, 0.3], [0.2, 1]], "Inequality Upper": [0.37, 0.21]}
    run = Solved(lambda x: -x[0] - x[1], [(0, 3)] * 2, method, budget_for(method, 200, 25), Bounds=wedge)
    assert run.best.f == pytest.approx(-(0.8 * 0.37 + 0.7 * 0.21) / 0.94, abs=1e-3)
    assert min(math.dist(*pair) for pair in itertools.combinations(run.calls, 2)) > 1e-15


def test_rounding_in_the_coordinates_of_linear_constraints_makes_no_new_point(local_method):
    problem = {"Variable Types": "I C", "Number Objectives": 2}
    limit = {"Inequality Matrix": [[1, 1]], "Inequality Upper": [3.34]}
    run = Solved(lambda x: [bowl(x), -x[1]], [(0, 3), (-3, 5)], local_method, 12, Problem=problem, Bounds=limit)
    assert len(run.calls) == 12
    assert min(math.dist(*pair) for pair in itertools.combinations(run.calls, 2)) > 1e-15


@pytest.mark.parametrize(("method", "seed"), [("Auto", 0), ("MAGS", 0), ("MAGS", 1)])
def test_a_solver_that_repeats_itself_is_made_to_wait_for_the_results_that_are_out(method, seed):
    run = Solved(lambda x: (x[0] - 4) ** 2, [(0, 12)], method, 26, 3, seed, Problem={"Variable Types": "I"})
    assert (run.best.x, len(run.calls), run.summary.state) == ((4,), 13, State.NOTHING_NEW)
    assert run.summary.cached < 400


def test_carries_on_when_the_first_trials_fail(method):
    failures = iter(["Broken"] * 3)
    assert Solved(lambda x: next(failures, None) or bowl(x), SQUARE, method, budget_for(method, 400, 40)).best.f < 1e-2


def test_gives_up_when_everything_fails(method):
    run = Solved(lambda x: "Broken", [(-1, 1)] * 6, method, 1000)
    assert (run.summary.state, run.best, len(run.calls)) == (State.ONLY_FAILURES, None, 50)


def test_fixed_variables_stay_fixed(method):
    run = Solved(bowl, [(-1, 1), (0.5, 0.5), (-1, 1)], method, budget_for(method, 400, 40))
    assert {x[1] for x in run.calls} == {0.5}
    assert run.best.f == pytest.approx(0.49, abs=1e-3)


def test_all_variables_fixed_is_one_evaluation(method):
    run = Solved(bowl, [(1, 1), (2, 2)], method, workers=4)
    assert (run.calls, run.summary.state) == ([(1, 2)], State.ALL_FIXED)


@pytest.mark.slow_with("Auto")
@pytest.mark.parametrize(
    ("function", "bounds", "wanted"),
    [
        (lambda x: bowl([v / 1e300 for v in x]), [(-1e300, 1e300)] * 2, 1e-2),
        (lambda x: bowl([(v - 1) * 1e12 for v in x]), [(1 - 1e-12, 1 + 1e-12)] * 2, 1e-2),
        (lambda x: 7.0, SQUARE, 7),
        (lambda x: 1.7e308 * math.tanh(bowl(x) - 1), SQUARE, -1.25e308),
        (lambda x: 1e-310 * bowl(x), SQUARE, 1e-310),
    ],
    ids=["huge bounds", "narrow bounds", "flat", "huge values", "tiny values"],
)
def test_extreme_scales(method, function, bounds, wanted):
    assert Solved(function, bounds, method, budget_for(method, 600, 120), workers=2).best.f <= wanted


def test_a_tolerance_that_cannot_be_met_ends_at_round_off(method):
    if method == "Auto":
        pytest.skip("it has no tolerance, and spends its budget")
    tolerances = {"Solver": {"Step Tolerance": 1e-300}, "DIRECT": {"Minimum Diameter": 1e-300}}
    run = Solved(lambda x: abs(x[0] - 0.3), [(-1, 1)], method, 10**9, MAGS={"Accuracy": 1e-300}, **tolerances)
    assert run.summary.state is State.ROUND_OFF
    assert run.best.f < 1e-12
    assert len(set(run.calls)) == len(run.calls) < 5000


def test_limits_on_iterations_and_on_the_objective(method):
    run = Solved(bowl, SQUARE, method, Solver={"Maximum Iterations": 5})
    assert (run.summary.state, run.summary.iterations) == (State.ITERATIONS_EXHAUSTED, 5)
    run = Solved(bowl, SQUARE, method, Solver={"Function Tolerance": 0.01})
    assert run.summary.state is State.FUNCTION_CONVERGED
    assert [bowl(x) <= 0.01 for x in run.calls].index(True) == len(run.calls) - 1


def test_takes_trials_that_it_did_not_propose(method):
    solver = solver_for(SQUARE, method)
    own = solver.ask(2)
    others = [Trial(x, number=90 + i) for i, x in enumerate([(0.31, -0.2), (0.31, -0.2), (1.0, 1.0), own[0].x])]
    for trial in (*others, *own):
        trial.outcome = Outcome.of(bowl(trial.x))
    solver.tell(others)
    solver.tell(own)
    assert solver.ask(2)
    assert solver.state is State.RUNNING


@pytest.mark.slow_with("Auto")
@settings(max_examples=8)
@given(st.integers(1, 40), st.integers(1, 40))
def test_one_worker_resumes_exactly(method, first_stop, second_stop):
    arguments = (lambda x: "Failed" if x[1] > 0.6 else bowl(x), [(-1, 1)] * 3, method, 90)
    unbroken = Solved(*arguments)
    first = Solved(*arguments, stop_after=first_stop)
    second = Solved(*arguments, stop_after=second_stop, after=[first])
    last = Solved(*arguments, after=[first, second])
    assert first.recorded + second.recorded + last.recorded == unbroken.calls
    assert replace(last.summary, new_evaluations=len(unbroken.calls)) == unbroken.summary


@pytest.mark.slow_with("Auto")
@settings(max_examples=10)
@given(st.integers(1, 50), st.integers(1, 9), st.integers(1, 9), st.integers(0, 99))
def test_resuming_on_other_workers_repeats_nothing_recorded(method, stop, workers, later_workers, seed):
    first = Solved(bowl, [(-1, 1)] * 3, method, 60, workers, seed, stop_after=stop)
    second = Solved(bowl, [(-1, 1)] * 3, method, 80, later_workers, seed, after=[first])
    assert not set(first.recorded) & set(second.calls)
    assert second.summary.evaluations == len(first.recorded) + len(second.calls) <= 80
    assert second.best.f == min(map(bowl, first.recorded + second.calls))
    assert Solved(bowl, [(-1, 1)] * 3, method, 80, after=[first, second]).calls == []


def test_a_journal_with_a_gap_loses_only_the_gap(method):
    first = Solved(bowl, [(-1, 1)] * 3, method, 40)
    lost = first.rounds.pop(10)[0].x
    second = Solved(bowl, [(-1, 1)] * 3, method, 80, after=[first])
    assert set(first.calls) & set(second.calls) <= {lost}
    assert second.summary.evaluations == 39 + len(second.calls)
    assert second.best.f <= first.best.f
