import math
import random

import numpy as np
import pytest
from bench import Solved
from benchmarks.clock import THREEFOLD, simulate
from benchmarks.published import PUBLISHED
from functions import SAMPLES, bowl, rosenbrock
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize as scipy_minimize

from gopt_cli import minimize
from gopt_cli.numerics.quadratics import Quadratic
from gopt_cli.numerics.subproblem import step_within_faces


def rotated_ellipsoid(size):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    return lambda x: float(np.logspace(0, 6, size) @ (rotation @ (np.array(x) - 0.3)) ** 2)


def test_it_is_the_default_of_minimize_and_follows_its_seed():
    first, again, other = (
        minimize(*SAMPLES["SC"], max_evaluations=150, options={"Solver": {"Seed": seed}}) for seed in (1, 1, 2)
    )
    assert first.method == "Auto"
    assert (first.members, first.fun) == (again.members, again.fun)
    assert first.members != other.members
    assert sum(count for count, _ in first.members.values()) == 150


def test_a_narrow_rotated_valley():
    run = Solved(rotated_ellipsoid(8), [(-5, 5)] * 8, "Auto", 300, Solver={"Objective Target": 1e-8})
    assert (run.best.f <= 1e-8, run.best.member) == (True, "trust region")


def test_residuals_save_most_of_the_trials():
    def residuals(x):
        return [term for i in range(3) for term in (10 * (x[i + 1] - x[i] ** 2), 1 - x[i])]

    start = {"Solver": {"Initial X": [0.1] * 4, "Objective Target": 1e-8}}
    plain = Solved(rosenbrock, [(-5, 5)] * 4, "Auto", 400, **start)
    squares = Solved(residuals, [(-5, 5)] * 4, "Auto", 400, Evaluator={"Combiner": "Sum of Squares"}, **start)
    assert max(plain.best.f, squares.best.f) <= 1e-8
    assert (len(squares.calls) < len(plain.calls) / 2, squares.best.member) == (True, "Gauss-Newton")


@pytest.mark.parametrize("workers", [1, 8])
def test_it_leaves_a_local_minimum(workers):
    assert Solved(*SAMPLES["SC"], "Auto", 500 + 25 * workers, workers).best.f == pytest.approx(-837.96577, abs=1e-4)


def test_steps_and_noise():
    assert Solved(lambda x: bowl(np.round(x, 1)), [(-5, 5)] * 4, "Auto", 600).best.f < 0.011
    chance = random.Random(0)
    run = Solved(lambda x: 10 + bowl(x) + chance.gauss(0, 0.01), [(-5, 5)] * 4, "Auto", 400)
    assert bowl(run.best.x) < 0.03


def test_missing_bounds():
    run = Solved(lambda x: math.dist(x, (70, -40)) ** 2, [(None, None), (None, 0)], "Auto", 100)
    assert run.best.x == pytest.approx((70, -40), abs=1e-4)


def test_150_variables():
    assert Solved(bowl, [(-1, 1)] * 150, "Auto", 260, workers=4).best.f < 0.5 * bowl([0] * 150)


@pytest.mark.parametrize("name", ["g04", "g06", "speed reducer", "Floudas"])
def test_published_constrained_problems(name):
    function, bounds, optimum, types = PUBLISHED[name]
    goal = {"Number Inequalities": len(function([high for _, high in bounds])) - 1, "Variable Types": types}
    run = Solved(lambda x: [-v if i else v for i, v in enumerate(function(x))], bounds, "Auto", 150, Problem=goal)
    assert (run.best.feasible, run.best.f) == (True, pytest.approx(optimum, rel=1e-4))


def test_sixteen_workers_reach_a_target_much_sooner():
    options = {"Solver": {"Method": "Auto", "Objective Target": 1e-8, "Maximum Evaluations": 3000}}
    one, many = (simulate(rotated_ellipsoid(8), [(-5, 5)] * 8, options, workers, THREEFOLD) for workers in (1, 16))
    assert many.best.f <= 1e-8
    assert many.seconds < one.seconds / 4


@given(st.integers(1, 5), st.integers(0, 999))
def test_the_convex_step_is_the_constrained_minimum(size, seed):
    chance = np.random.default_rng(seed)
    root, normals = chance.normal(size=(size, size)), chance.normal(size=(4, size))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    model, room = Quadratic(chance.normal(size=size), root @ root.T / 3), chance.uniform(0.01, 1, 4)
    step = step_within_faces(model, normals, room)
    inside = {"type": "ineq", "fun": lambda z: [1 - z @ z, *(room - normals @ z)]}
    assert min(inside["fun"](step)) > -1e-5
    assert model.at(step) <= 0.95 * scipy_minimize(model.at, np.zeros(size), constraints=inside).fun


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="at most 1000 variables"):
        minimize(bowl, [(-1, 1)] * 1001)


def test_far_from_zero_no_two_trials_agree_in_sixteen_digits():
    run = Solved(lambda x: abs(x[0] - 2400004415.9265), [(2.4e9, 2.4e9 + 2e4)], "Auto", 70)
    assert len({f"{x:.16g}" for (x,) in run.calls}) == len(run.calls) == 70
    assert run.best.f < 1e-2


def test_two_members_do_not_try_points_that_differ_by_rounding():
    run = Solved(lambda x: "Diverged" if x[0] > 5.2e-6 else -x[0] * 1e5, [(2e-6, 7e-6)], "Auto", 40, 3)
    assert len({f"{x:.16g}" for (x,) in run.calls}) == len(run.calls) == 40
