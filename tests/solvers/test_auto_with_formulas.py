"""Auto sees through the user's formulas, and uses what is known and what a failed trial has said."""

import math

import numpy as np
import pytest
from bench import Solved, budget_for, solver_for
from benchmarks.kinds import masks, sizing
from benchmarks.kinds.case import gap, score
from benchmarks.kinds.contenders import auto
from hypothesis import given, settings
from hypothesis import strategies as st

from gopt_cli import minimize
from gopt_cli.estimates.composition import Composition
from gopt_cli.problem.results import Reading, Results

LEAST = {"Goal": "Minimize"}
PLACES = np.linspace(-1, 1, 21)


def responses(**sections):
    return {f"Response {name}": section for name, section in sections.items()}


def solve(function, bounds, budget, x0=None, method="Auto", options=None, **sections):
    calls = []

    def logged(x):
        calls.append(x.copy())
        return function(x)

    result = minimize(logged, bounds, x0, method, budget, options=responses(**sections) | (options or {}))
    return result, np.array(calls)


FORMULAS = [
    "max(abs(s - 1)) + min(s) * a",
    "sum(max(0, s - a, x1 * s)) / (2 + x2^2)",
    "rms(s[1:]) - mean(s[::2]^2) + s[-1] * s[0] / len(s)",
    "sum(log(s) if s > 0.5 and not s > 2 else exp(s) % 0.7)",
    "hypot(a, x1, 2) + atan2(a, 3) + floor(4 * a) * min(a, x2) + tanh(a) * pi",
    "(a if 0 < x1 < a or x2 > 0.5 else -a) * sqrt(abs(top)) + 2^a",
]


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.filterwarnings("ignore:invalid value")  # In the branch that a condition passes over.
@settings(max_examples=10)
@given(seed=st.integers(0, 999))
def test_a_graph_gives_the_formulas_value_and_its_slopes(text, seed):
    rng = np.random.default_rng(seed)
    sections = responses(
        s={"Take": "All", "Lower": -4}, a={"Take": "Last"}, top={"Take": "Minimum"}, f={"Expression": text} | LEAST
    )
    problem, x = solver_for([(-1, 1)] * 2, "Auto", **sections).problem, tuple(rng.uniform(-1, 1, 2))
    readings = {name: Reading(tuple(rng.normal(size=size))) for name, size in (("s", 7), ("a", 1), ("top", 3))}
    outcome, composition = problem.appraise(x, Results(readings)).outcome, Composition(problem, readings, 0)
    expected = (*outcome.costs, *outcome.slacks)
    inputs = np.append(x, composition.parts(expected, readings, ()))
    direction = rng.normal(size=len(inputs))
    for output, value in enumerate(expected):
        graph = composition.graphs[output]
        below, at, above = graph.values(inputs + np.outer([-1e-7, 0, 1e-7], direction))[:, 0]
        assert at == pytest.approx(value)
        assert graph.jets(np.array([inputs, direction]))[graph][:, 0] == pytest.approx(
            [at, (above - below) / 2e-7], abs=1e-5
        )


@pytest.mark.parametrize("count", [21, 2001])
def test_the_best_polynomial_is_found_to_many_digits(count):
    """The best line through t² on [−1, 1] errs by ½, and the best parabola through t³ by ¼."""
    t = np.linspace(-1, 1, count)
    sections = {"error": {"Take": "All"}, "worst": {"Expression": "max(abs(error))"} | LEAST}
    result, _ = solve(lambda x: {"error": np.polyval(x, t) - t**3}, [(-2, 2)] * 3, 20, [1, -1, 0.7], **sections)
    assert (result.fun, result.x) == (pytest.approx(0.25, abs=1e-7), pytest.approx([0, 0.75, 0], abs=1e-5))


def test_least_absolute_errors_ignore_an_outlier():
    measured = 2 * np.exp(-0.8 * PLACES) + 5 * (PLACES[4] == PLACES)
    sections = {"error": {"Take": "All"}, "misfit": {"Expression": "sum(abs(error))"} | LEAST}
    result, _ = solve(lambda x: {"error": x[0] * np.exp(x[1] * PLACES) - measured}, [(-3, 4)] * 2, 25, **sections)
    assert (result.fun, result.x) == (pytest.approx(5, abs=1e-5), pytest.approx([2, -0.8], abs=1e-5))


def test_the_narrowest_band_between_a_maximum_and_a_minimum():
    sections = {"s": {"Take": "All"}, "band": {"Expression": "max(s) - min(s)"} | LEAST}
    result, _ = solve(lambda x: {"s": PLACES**3 - x[0] * PLACES - x[1] * PLACES**2}, [(-2, 2)] * 2, 16, **sections)
    assert result.fun == pytest.approx(0.5, abs=1e-6)


def test_a_narrow_peak_that_moves_is_modelled_as_one_value():
    grid = np.linspace(-6, 6, 1500)

    def spectrum(x):
        return {"s": (1 + (x[0] - 1) ** 2 + (x[1] + 0.5) ** 2) * np.exp(-(((grid - x[0] - x[1]) / 0.15) ** 2))}

    result, _ = solve(spectrum, [(-3, 3)] * 2, 40, [-2, 2], s={"Take": "Maximum"} | LEAST)
    assert result.fun < 1.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "least"),
    [
        (lambda: sizing.maximum(1, 21), 1),
        (lambda: sizing.gives_up(4, 21), 1),
        (lambda: sizing.wide(0, 21), 0.7),
        (lambda: sizing.mesh_noise(0, 21), 0.7),
        (lambda: sizing.noisy_limits(0, 21), 0.6),
        (lambda: masks.envelope(6, 21), 1),
    ],
    ids=["maximum", "gives up", "wide", "mesh noise", "noisy limits", "envelope"],
)
def test_structures_with_a_further_difficulty(case, least):
    case = case()
    assert score(case, gap(case, auto, seed=0)) >= least


DISC = {"f": LEAST, "radius": {"Expression": "hypot(x1, x2)", "Upper": 1}}


@pytest.mark.parametrize("workers", [1, 5])
def test_no_method_simulates_what_a_known_limit_forbids(method, workers):
    sections = responses(**DISC)
    run = Solved(
        lambda x: {"f": math.dist(x, (3, 4))}, [(-2, 3)] * 2, method, budget_for(method, 150, 40), workers, **sections
    )
    assert max(math.hypot(*x) for x in run.calls) <= 1 + 1e-12
    assert run.best.f == pytest.approx(4, abs=1e-3)


def test_a_known_goal_and_a_known_equality_cost_few_trials():
    sections = {
        "q": {"Lower": 2},
        "area": {"Expression": "x1 * x2", "Equal": 4},
        "cost": {"Expression": "x1 + 4 * x2 + x3^2"} | LEAST,
    }
    result, calls = solve(lambda x: {"q": x[2] + x[0] / 4}, [(0.5, 9)] * 3, 25, **sections)
    assert calls[:, 0] * calls[:, 1] == pytest.approx(4, rel=1e-6)
    width = max(np.roots([1 / 8, 0, 0, -16]).real)  # Where the slope of x1 + 16/x1 + (2 − x1/4)² is 0.
    assert result.x == pytest.approx([width, 4 / width, 2 - width / 4], rel=1e-3)


def test_known_limits_on_steps_logarithms_and_choices():
    variables = {
        "Variable n": {"Lower": 1, "Upper": 20, "Type": "Integer"},
        "Variable d": {"Values": [4, 6, 8, 12, 16]},
        "Variable t": {"Lower": 0.01, "Upper": 10, "Scale": "Log"},
        "Variable metal": {"Choices": ["steel", "brass"]},
    }
    width = {"Expression": "n * (d + t) * (1 if metal == 'steel' else 2)", "Upper": 50}
    result, calls = solve(
        lambda x: {"f": -x[0] * x[1] ** 2 * (1 + x[3] / 4) + 1 / x[2]},
        None,
        150,
        options=variables,
        f=LEAST,
        width=width,
    )
    assert np.max(calls[:, 0] * (calls[:, 1] + calls[:, 2]) * (1 + calls[:, 3])) <= 50 * (1 + 1e-12)
    assert result.variables == {"n": 3, "d": 16, "t": pytest.approx(2 / 3, rel=1e-3), "metal": "steel"}


def test_a_forbidden_start_is_moved_with_a_note_and_a_forbidden_box_is_refused():
    result, calls = solve(lambda x: {"f": x[0]}, [(-2, 3)] * 2, 1, [1.5, 2], **DISC)
    assert (calls[0], "breaks the limit radius ≤ 1" in result.notes[0]) == (pytest.approx([0.6, 0.8]), True)
    with pytest.raises(ValueError, match=r"no point was found.*radius ≤ 1"):
        solve(lambda x: pytest.fail("It was simulated."), [(1, 3)] * 2, 5, **DISC)


def test_few_allowed_points_are_soon_exhausted():
    options = {"Variable n": {"Lower": 1, "Upper": 30, "Type": "Integer", "Scale": "Log"}}
    result, calls = solve(
        lambda x: {"f": -x[0]}, None, 40, options=options, f=LEAST, square={"Expression": "n^2", "Upper": 70}
    )
    assert (sorted(calls[:, 0]), result.message) == (list(range(1, 9)), "Nothing New To Try")


@pytest.mark.parametrize(
    "missing", [{}, {"f": math.nan}, {"f": 1e20}, {"f": 1e9}], ids=["nothing", "NaN", "1e20", "1e9"]
)
def test_a_limit_at_which_the_simulator_gives_up_is_learnt_from_its_values(missing):
    def simulator(x):
        return {"size": x @ x} | (missing if x @ x > 1 else {"f": float(np.sum((x - 2) ** 2))})

    result, calls = solve(simulator, [(-2, 2)] * 4, 45, [0.1] * 4, f=LEAST, size={"Upper": 1})
    assert result.fun == pytest.approx(9, abs=1e-3)
    assert len(np.unique(calls, axis=0)) == 45


def test_choices_with_several_goals_and_an_equality():
    options = {
        "Variable a": {"Lower": 0, "Upper": 1},
        "Variable b": {"Lower": 0, "Upper": 1},
        "Variable c": {"Choices": ["p", "q"]},
    }
    result, _ = solve(
        lambda x: [x[0] + x[2], 1 - x[0] + x[2], x[0] - x[1]],
        None,
        80,
        options=options,
        f=LEAST,
        g=LEAST,
        h={"Equal": 0},
    )
    costs = np.array([f for f, _ in result.pareto])
    assert (len(costs) >= 5, costs.sum(axis=1)) == (True, pytest.approx(1))
