"""Constraints, integers, maximising, residuals, several objectives and teams, for every method that takes them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from bench import Solved, budget_for
from benchmarks.pareto import ZDT, covered_share
from functions import SAMPLES, bowl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from gopt_cli.solvers.apps.cone import generators
from gopt_cli.trials.summary import State

SQUARE = [(-1, 1)] * 2


@pytest.mark.parametrize("degenerate", [False, True])
def test_appspacks_linear_example(degenerate):
    rows, most = [[1, 1, 1, 1], [1, -1, 1, -1], [2, 0, 2, 0]][: 2 + degenerate], [10, -1, 9][: 2 + degenerate]
    linear = {
        "Inequality Matrix": rows,
        "Inequality Upper": most,
        "Equality Matrix": [[2, 0, 2, -7]],
        "Equality Bound": [3],
    }
    solver = {"Initial X": (-1, 1, -1, -1), "Step Tolerance": 1e-3, "Synchronous": True}
    run = Solved(
        lambda x: sum((v - 10) ** 2 for v in x),
        [(-10, 10)] * 4,
        "APPS",
        Solver=solver,
        Bounds={"Scaling": [1] * 4, **linear},
    )
    assert run.best.f == pytest.approx(232.416, abs=1e-3)
    assert len(run.calls) <= (120 if degenerate else 96)


@given(st.integers(1, 4), st.integers(0, 7), st.integers(0, 999))
def test_the_generators_span_exactly_the_cone(size, count, seed):
    chance = np.random.default_rng(seed)
    normals = chance.integers(-1, 2, (count, size)).astype(float)  # Small integers make it degenerate.
    normals = normals[normals.any(axis=1)]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    rays = generators(normals)
    assert np.all(rays @ normals.T <= 1e-8)
    for direction in chance.integers(-2, 3, (60, size)).astype(float):
        if direction.any() and np.all(normals @ direction <= 1e-12):
            assert nnls(rays.T, direction)[1] < 1e-8


@settings(max_examples=8)
@given(st.integers(0, 999), st.booleans(), st.booleans())
@pytest.mark.slow
def test_no_trial_breaks_a_linear_constraint_or_a_type(method, seed, equality, integer):
    chance = np.random.default_rng(seed)
    rows, inside = chance.normal(size=(4, 3)), np.array([1, *chance.uniform(-2, 2, 2)])
    most = rows @ inside + [0, *chance.uniform(0, 1, 3)]
    linear = {
        "Inequality Matrix": rows,
        "Inequality Upper": most,
        "Inequality Lower": [most[0] if equality else None] + [None] * 3,
    }
    types = {"Variable Types": "ICC" if integer else "CCC"}
    run = Solved(bowl, [(-3, 3)] * 3, method, 25, 3, Bounds=linear, Problem=types, Solver={"Initial X": (3, 3, 3)})
    calls = np.array(run.calls)
    assert np.all(calls @ rows.T <= most + 1e-12)
    assert np.all(np.abs(calls) <= 3)
    assert not equality or calls @ rows[0] == pytest.approx(most[0], abs=1e-12)
    assert not integer or np.all(calls[:, 0] % 1 == 0)


def test_a_minimum_on_a_linear_face(method):
    run = Solved(
        bowl,
        SQUARE,
        method,
        budget_for(method, 400, 40),
        Bounds={"Inequality Matrix": [[1, -1]], "Inequality Upper": [0.1]},
    )
    assert run.best.f == pytest.approx(0.08, abs=1e-3)
    assert all(x - y <= 0.1 for x, y in run.calls)


def in_disc(x):
    return x[0] + 2 * x[1], 0.25 - math.dist(x, (0.3, 0.3)) ** 2


@pytest.mark.slow_with("Auto")
@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.parametrize("scale", [1, 1e6])
def test_maximising_within_a_nonlinear_inequality(method, workers, scale):
    def scaled(x):
        return in_disc(x)[0] * scale, in_disc(x)[1] / math.sqrt(scale)

    goal = {"Number Inequalities": 1, "Objective Type": "Maximize", "Constraint Tolerance": 0}
    run = Solved(
        scaled,
        SQUARE,
        method,
        budget_for(method, 800, 60),
        workers,
        Problem=goal,
        Solver={"Initial X": (-1, -1), "Step Tolerance": 1e-3},
    )
    assert run.best.f / scale == pytest.approx(0.9 + 0.5 * math.sqrt(5), abs=0.01)
    assert (run.best.feasible, run.best.violation) == (True, 0)


@pytest.mark.slow_with("Auto")
def test_a_nonlinear_equality(method):
    if method == "MAGS":
        pytest.skip("refused; see the tests of bad problems")
    goal = {"Number Equalities": 1, "Constraint Tolerance": 1e-4}
    run = Solved(in_disc, SQUARE, method, budget_for(method, 3000, 60), Problem=goal, Solver={"Step Tolerance": 1e-3})
    assert run.best.f == pytest.approx(0.9 - 0.5 * math.sqrt(5), abs=2e-3)
    assert run.best.violation <= 1e-4


@pytest.mark.slow_with("Auto")
def test_with_no_feasible_point_the_least_infeasible_is_marked(method):
    run = Solved(
        lambda x: (x[0], -1 - bowl(x)), SQUARE, method, budget_for(method, 400, 40), Problem={"Number Inequalities": 1}
    )
    assert not run.best.feasible
    assert run.best.violation == pytest.approx(1, abs=0.01)


def test_the_wrong_number_of_values_is_a_failure(method):
    run = Solved(bowl, SQUARE, method, 3, Problem={"Number Inequalities": 2})
    assert run.summary.messages["Wrong Number Of Values: 1, not 3"] == 3


def test_mixed_integers(method):
    run = Solved(
        lambda x: (x[0] - 13.4) ** 2 / 100 + (x[1] - 0.3) ** 2,
        [(0.5, 40), (-1, 1)],
        method,
        budget_for(method, 500, 50),
        Problem={"Variable Types": "IC"},
    )
    assert run.best.x == (13, pytest.approx(0.3, abs=0.02))
    assert all(x[0] == int(x[0]) >= 1 for x in run.calls)
    assert len(set(run.calls)) == len(run.calls)


def test_a_small_lattice_ends_with_no_point_twice(method):
    run = Solved(lambda x: bowl([v - 2 for v in x]), [(0, 3)] * 2, method, 500, 2, Problem={"Variable Types": "II"})
    assert run.best.x == (2, 2)
    assert len(set(run.calls)) == len(run.calls) <= 16
    assert run.summary.state is not State.EVALUATIONS_EXHAUSTED


def test_residuals_and_a_target(method):
    run = Solved(
        lambda x: (x[0] - 0.3, x[1] + 0.2, 1),
        SQUARE,
        method,
        400,
        Evaluator={"Combiner": "sum of squares"},
        Problem={"Objective Target": 1.002},
    )
    assert (run.summary.state, run.best.f) == (State.FUNCTION_CONVERGED, pytest.approx(1 + bowl(run.best.x)))
    upwards = {
        "Problem": {"Objective Type": "maximise", "Objective Target": 10},
        "Solver": {"Objective Percent Error": 0.1},
    }
    run = Solved(lambda x: 10 - bowl(x), SQUARE, method, 400, **upwards)
    assert (run.summary.state, 9.99 <= run.best.f <= 10) == (State.FUNCTION_CONVERGED, True)


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("name", ZDT)
@pytest.mark.slow
def test_the_pareto_set(local_method, name, workers):
    run = Solved(
        ZDT[name],
        [(0, 1)] * 6,
        local_method,
        budget_for(local_method, 700, 200),
        workers,
        Problem={"Number Objectives": 2},
    )
    front = [f for f, _ in run.pareto]
    assert covered_share(name, front) > 0.95
    assert all(ZDT[name](x) == f for f, x in run.pareto)
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(front))


@pytest.mark.slow
def test_three_objectives_with_a_constraint(local_method):
    def corners(x):
        return *(math.dist(x, corner) for corner in ((0, 0), (1, 0), (0, 1))), x[0] - 0.2

    run = Solved(
        corners,
        SQUARE,
        local_method,
        budget_for(local_method, 400, 120),
        Problem={"Number Objectives": 3, "Number Inequalities": 1},
    )
    assert len(run.pareto) > 50
    assert all(x >= 0.2 - 1e-6 for _, (x, _) in run.pareto)
    assert np.mean([y > -0.05 and x + y < 1.05 for _, (x, y) in run.pareto]) > 0.8


@pytest.mark.parametrize("workers", [1, 6])
def test_directs_best_boxes_polished_by_apps(workers):
    options = {"DIRECT": {"Best Boxes": 3, "Minimum Separation": 300}, "Solver": {"Step Tolerance": 1e-6}}
    arguments = (*SAMPLES["SC"], "direct then apps", 900, workers)
    run = Solved(*arguments, **options, **{"Citizen 1": {"Maximum Evaluations": 250}})
    assert [f for f, _ in run.summary.findings.minima] == pytest.approx([-837.96577, -719.52744, -719.52744], abs=1e-4)
    assert (run.summary.state, run.best.member) == (State.STEP_CONVERGED, "APPS #2")
    assert run.summary.members["DIRECT #1"][0] == 250


@pytest.mark.parametrize("stop", range(1, 8))
def test_a_team_resumes_exactly_wherever_it_stops(stop):
    arguments = (*SAMPLES["SC"], "APPS+MAGS", 12)
    first = Solved(*arguments, stop_after=stop)
    assert first.recorded + Solved(*arguments, after=[first]).calls == Solved(*arguments).calls


def test_a_team_shares_its_trials_and_resumes_exactly():
    arguments = (*SAMPLES["SC"], "APPS+MAGS then APPS", 400)
    unbroken, first = Solved(*arguments), Solved(*arguments, stop_after=150)
    assert first.recorded + Solved(*arguments, after=[first]).calls == unbroken.calls
    assert unbroken.best.f == pytest.approx(-837.97, abs=5)
    assert {"APPS #1", "MAGS #2"} <= set(unbroken.summary.members)
    assert len(set(unbroken.calls)) == len(unbroken.calls)


@pytest.mark.parametrize("seed", [77, 140, 191])  # In these orders of results, the first search settles on 3.
def test_auto_looks_again_at_an_integer_that_rough_models_chose(seed):
    linear = {"Inequality Matrix": [[1, 0, 1]], "Inequality Upper": [3.5]}
    sections = {"Bounds": linear, "Problem": {"Variable Types": "CCI", "Number Inequalities": 1}}
    run = Solved(
        lambda x: (-x[0] - x[1] - x[2] / 10, 2 - x[0] ** 2 - x[1] ** 2), [(0, 5)] * 3, "Auto", 30, 2, seed, **sections
    )
    assert run.best.x == pytest.approx((1, 1, 2), abs=0.01)
