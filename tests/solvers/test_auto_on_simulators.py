"""Auto on what real simulators do: saturate, fail along an edge, come in odd units, and run on many workers."""

import math
import random

import numpy as np
import pytest
from bench import Solved
from benchmarks.clock import simulate
from benchmarks.published import DESIGNS
from functions import bowl, rosenbrock
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from gopt_cli import minimize
from gopt_cli.estimates.penalties import Penalties
from gopt_cli.numerics.gaussian_process import GaussianProcess
from gopt_cli.numerics.hypervolume import FreeRegion
from gopt_cli.problem.outcome import Outcome


def solved(function, bounds, budget, start=None, workers=1, target=None, **sections):
    sections["Solver"] = {"Initial X": start, "Objective Target": target, **sections.get("Solver", {})}
    return Solved(function, bounds, "Auto", budget, workers, **sections)


@pytest.mark.parametrize("start", [[-4, -4, -4], [4, 4, 4], [-4, 3, 0]])
def test_constraints_that_are_flat_where_they_are_broken(start):
    def clipped(x):
        return bowl(x), max(-0.5, x[0] + x[1] - 2), max(-0.5, 1 - abs(x[2] - 2))

    run = solved(clipped, [(-5, 5)] * 3, 200, start, Problem={"Number Inequalities": 2})
    exact = solved(
        lambda x: (bowl(x), x[0] + x[1] - 2, x[2] - 1), [(-5, 5)] * 3, 60, Problem={"Number Inequalities": 2}
    )
    assert (run.best.feasible, run.best.f) == (True, pytest.approx(exact.best.f, abs=1e-5))


def test_a_constraint_that_reports_only_its_violation():
    def clipped(x):
        return x[0] + x[1], min(0, 1 - x[0] ** 2 - x[1] ** 2)

    run = solved(clipped, [(-2, 2)] * 2, 120, [0.1, 0.2], Problem={"Number Inequalities": 1})
    assert (run.best.feasible, run.best.f) == (True, pytest.approx(-math.sqrt(2), abs=1e-3))


@pytest.mark.parametrize("seed", range(4))
def test_two_constraints_that_report_only_their_violations(seed):
    def clipped(x):
        return sum((v - 1) ** 2 for v in x), min(0, 0.5 - x[0] - x[1]), min(0, 0.25 - x[2] ** 2)

    start = np.random.default_rng(seed).uniform(-1, 0, 3).tolist()
    run = solved(clipped, [(-2, 2)] * 3, 70, start, target=1.376, Problem={"Number Inequalities": 2})
    assert (run.best.feasible, run.best.f) == (True, pytest.approx(1.375, abs=1e-3))


@pytest.mark.parametrize("name", ["welded beam", "spring", "heat exchangers", "g09"])
def test_published_designs_from_a_random_start(name):
    function, bounds, optimum, _ = DESIGNS[name]
    start = np.random.default_rng(1).uniform(*zip(*bounds)).tolist()
    goal = {"Number Inequalities": len(function(start)) - 1}
    flipped = lambda x: [-v if i else v for i, v in enumerate(function(x))]  # noqa: E731
    run = solved(flipped, bounds, 40 * len(bounds), start, target=optimum * 1.001, Problem=goal)
    assert (run.best.feasible, run.best.f) == (True, pytest.approx(optimum, rel=1.1e-3))


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("edge", [lambda x: sum(x) > 2, lambda x: sum(v * v for v in x) > 1], ids=["flat", "curved"])
def test_the_minimum_on_the_edge_of_a_failed_region(edge, workers):
    def function(x):
        return "Diverged" if edge(x) else math.dist(x, [0.8] * 4) ** 2 - 0.36

    assert solved(function, [(0, 1)] * 4, 300 + 100 * workers, [0.1] * 4, workers, target=1e-3).best.f <= 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_failures_by_chance_are_no_edge(seed):
    chance = random.Random(seed)
    run = solved(lambda x: "Lost" if chance.random() < 0.2 else rosenbrock(x), [(-5, 5)] * 3, 400, target=1e-8)
    assert run.best.f <= 1e-8


@pytest.mark.parametrize("penalty", [1e30, 1e10, 9.99e9, 1.7976931348623157e308])
def test_a_penalty_is_a_failure_with_a_note(penalty):
    def function(x):
        return penalty if sum(x) > 2 else math.dist(x, [0.8] * 4) ** 2 - 0.36

    run = solved(function, [(0, 1)] * 4, 200, [0.1] * 4, target=1e-6)
    assert run.best.f <= 1e-6
    assert [note for note in run.notes if f"{penalty:g} as a penalty" in note]


def test_large_values_that_vary_are_no_penalty():
    penalties = Penalties()
    for value in (4e20, 2.5e21, 1e22, 1e22, 3.1e19):
        penalties.add(Outcome.of(value))
    assert not penalties.is_penalised(Outcome.of(1e22))
    assert not penalties.is_penalised(Outcome.of(4e20))


@pytest.mark.parametrize(
    ("unit", "bounds", "start"),
    [
        (1, (0, 1e6), 2),
        (1, (-1e20, 1e20), 2),
        (1, (-1e20, 1e20), None),
        (1, (1e-20, 1e20), 2),
        (1, (-5, 5), 1e-12),
        (1, (-1e20, 1e20), 1e-12),
        (2e-12, (0, None), 1e-12),
        (2e-12, (0, 1), 1e-12),
    ],
)
def test_bounds_and_starts_of_any_size(unit, bounds, start):
    run = solved(lambda x: rosenbrock([v / unit for v in x]), [bounds] * 2, 250, start and [start] * 2, target=1e-8)
    assert run.best.x == pytest.approx([unit, unit], rel=1e-3)


def test_generous_bounds_are_still_searched():
    def bumps(x):
        return -math.exp(-(math.dist(x, (6e5, 6e5)) ** 2) / 4e10) - 0.5 * math.exp(-(math.dist(x, (3, 3)) ** 2))

    assert solved(bumps, [(0, 1e6)] * 2, 400, [2, 2], target=-0.999).best.f <= -0.999


def test_logarithms_are_used_where_they_help_and_it_says_so():
    decades, start = [(1e-5, 1e3)] * 3, [0.1] * 3
    rates = solved(lambda x: math.dist(np.log10(x), (-3.5, 2, -2)) ** 2, decades, 40, start)
    assert (rates.best.f < 1e-8, "logarithm of x1, x2, x3" in rates.notes[0]) == (True, True)
    plain = solved(lambda x: math.dist(x, (300, 20, 700)) ** 2, decades, 60, start)
    assert (plain.best.f < 1e-8, plain.notes) == (True, [])


def test_twenty_rounds_of_63_workers():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]

    def function(x):
        z = np.logspace(0, 2, 10) * (rotation @ (x - 0.7))
        return float(z @ z + 0.1 * np.sum(z**2 * np.sin(np.log(z**2 + 1e-300))))

    options = {"Solver": {"Method": "Auto", "Maximum Evaluations": 20 * 63}}
    summary = simulate(function, [(-5, 5)] * 10, options, workers=63)
    assert (summary.best.f < 1e-4, summary.seconds) == (True, 20)


def test_forty_variables_that_act_separately():
    weights = np.logspace(0, 6, 40)
    run = solved(lambda x: float(weights @ np.abs(np.array(x) - 1.3) ** 2.3), [(-5, 5)] * 40, 1500, target=1e-6)
    assert run.best.f <= 1e-6


def test_an_additive_function_with_many_minima():
    def rastrigin(x):
        return sum((v - 1.7) ** 2 + 10 - 10 * math.cos(2 * math.pi * (v - 1.7)) for v in x)

    run = solved(rastrigin, [(-5, 5)] * 6, 450, target=1e-6)
    assert (run.best.f <= 1e-6, run.best.member) == (True, "axis search")


@pytest.mark.parametrize("digits", [6, 9])
def test_it_polishes_no_further_than_the_printed_digits(digits):
    def printed(x):
        return float(f"{7.3 + rosenbrock(x):.{digits}g}")

    values = [printed(x) for x in solved(printed, [(-2, 2)] * 2, 200).calls]
    assert min(values) == 7.3
    assert values.count(7.3) <= 12


def test_models_fill_a_front_of_three_objectives_within_a_constraint():
    def octant(x):
        a, b, radius = x[0] * math.pi / 2, x[1] * math.pi / 2, 1 + math.dist(x[2:], (0.3, 0.3)) ** 2
        costs = radius * math.cos(a) * math.cos(b), radius * math.cos(a) * math.sin(b), radius * math.sin(a)
        return *costs, 0.8 - costs[2]

    run = solved(octant, [(0, 1)] * 4, 70, Problem={"Number Objectives": 3, "Number Inequalities": 1})
    front = np.array([point.outcome.costs for point in run.summary.pareto])
    assert np.sum(np.linalg.norm(front, axis=1) < 1.02) >= 25
    assert front.max(axis=0) == pytest.approx([1, 1, 0.8], abs=0.2)


@given(st.integers(2, 4), st.integers(0, 99))
def test_the_gain_of_a_sure_point_is_the_volume_that_it_newly_dominates(objectives, seed):
    rng = np.random.default_rng(seed)
    front, point, probes = rng.random((5, objectives)), rng.random(objectives) / 2, rng.random((20_000, objectives))
    is_new = (probes >= point).all(axis=1) & ~(probes[:, None] >= front).all(axis=2).any(axis=1)
    [gain] = FreeRegion(front, np.ones(objectives)).expected_gains(point[None], np.full((1, objectives), 1e-9))
    assert gain == pytest.approx(is_new.mean(), abs=0.015)


def test_the_gradient_of_the_gaussian_process_likelihood():
    rng, process = np.random.default_rng(0), GaussianProcess(np.arange(3))
    points, logs = rng.random((15, 3)), np.log([0.3, 0.8, 2, 1e-2])
    data = points, np.column_stack([np.sin(4 * points).sum(axis=1), points[:, 0] ** 2])
    by_differences = approx_fprime(logs, lambda at: process._cost(at, *data)[0], 1e-6)
    assert process._cost(logs, *data)[1] == pytest.approx(by_differences, abs=1e-3)


def test_an_additive_function_is_not_additive_beside_a_failed_region():
    weights = np.arange(1, 9)
    optimum = 49 / np.sum(1 / weights)
    function = lambda x: "Diverged" if sum(x) > 1 else float(weights @ (np.array(x) - 1) ** 2)  # noqa: E731
    assert solved(function, [(-5, 5)] * 8, 400, target=optimum + 0.01).best.f <= optimum + 0.01


@pytest.mark.parametrize("seed", range(6))
def test_with_no_tolerance_a_search_that_converges_from_outside_steps_inside(seed):
    def ball(x):
        return [x @ [1, 2, 2], 1 - x @ x]

    options = {"Problem": {"Number Inequalities": 1, "Constraint Tolerance": 0}, "Solver": {"Seed": seed}}
    result = minimize(ball, [(-3, 3)] * 3, x0=[0.1, 0.2, 0.05 * seed], max_evaluations=45, options=options)
    assert (result.fun, result.x @ result.x <= 1) == (pytest.approx(-3, abs=1e-5), True)
