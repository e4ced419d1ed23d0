"""Auto with a "Yield", against the true yield of its answer."""

import itertools
import math

import numpy as np
import pytest
from bench import Solved
from benchmarks.yields import DESIGNS, solved, true_yield
from scipy.stats import norm

from gopt_cli import minimize

NORMAL = np.random.default_rng(0).normal(size=(2, 200_000))
PLAIN = {
    "Variable a": {"Lower": 1, "Upper": 9, "Deviation": 0.1},
    "Variable b": {"Lower": 1, "Upper": 9, "Deviation": 0.1},
    "Response cost": {"Goal": "Minimize"},
    "Response area": {"Lower": 9},
}


def plate(x, load=1):
    return {"cost": x[0] + x[1], "area": x[0] * x[1] / load}


def designed(function=plate, budget=50, wanted=0.95, **sections):
    options = PLAIN | {name.replace("_", " "): own for name, own in sections.items()}
    return minimize(function, max_evaluations=budget, options=options | {"Solver": {"Yield": wanted}})


def built(result):
    return result.x[:2, None] + 0.1 * NORMAL


@pytest.mark.slow_with("welded beam")
@pytest.mark.parametrize(("name", "budget"), [("two curves", 40), ("spring", 50), ("welded beam", 60)])
def test_the_true_yield_is_the_wanted_one(name, budget):
    design = DESIGNS[name](1)
    result = solved(design, 77, maximum_evaluations=budget, **{"yield": 0.95})
    assert (result.success, result.nfev) == (True, budget)
    assert 0.94 <= true_yield(design, result.x) == pytest.approx(result.yield_, abs=0.01) and result.yield_ <= 0.975


@pytest.mark.parametrize("wanted", [0.6, 0.999])
def test_the_margin_costs_no_more_than_it_must(wanted):
    least = 6 + 0.1 * math.sqrt(2) * norm.ppf(wanted)
    assert least <= designed(wanted=wanted, budget=40).fun <= least + 0.03


def test_the_largest_of_a_series_has_two_sides():
    def ripple(x):
        return {"cost": x[1], "area": [x[0] - 5 - x[1] / 10, 5 - x[0] - x[1] / 10]}

    result = designed(ripple, Response_area={"Take": "Maximum", "Upper": 0})
    a, b = built(result)
    assert np.mean(np.abs(a - 5) <= b / 10) == pytest.approx(0.958, abs=0.01)


def test_cases_and_a_limit_that_is_known():
    known = {"Expression": "a - b", "Lower": 1}
    result = designed(budget=90, Condition_load={"Values": [1, 1.5]}, Response_gap=known)
    a, b = built(result)
    assert np.mean((a * b >= 13.5) & (a - b >= 1)) == pytest.approx(0.958, abs=0.01)


def test_a_fixed_variable_varies_and_a_free_one_does_not():
    result = designed(Variable_a={"Lower": 1, "Upper": 9}, Variable_b={"Lower": 2, "Upper": 2, "Tolerance": 0.2})
    assert 9 / 1.82 <= result.x[0] <= 9 / 1.812


@pytest.mark.slow
def test_the_answer_is_the_best_of_the_catalogue_and_no_copy():
    sizes = [1, 1.5, 2.2, 2.7, 3.3, 3.9, 4.7, 6.8]
    part = {"Values": sizes, "Deviation": 0.25}
    result = designed(budget=70, Variable_a=part, Variable_b=part)
    good = (x for x in itertools.product(sizes, sizes) if np.mean(np.prod(np.c_[[*x]] + NORMAL / 4, 0) >= 9) >= 0.95)
    assert result.fun == pytest.approx(min(map(sum, good)))


@pytest.mark.slow
def test_the_choice_that_is_best_as_built():
    def with_metal(x):
        return {"cost": x[0] + 0.2 * x[1], "area": 9 + (x[0] - 3) + (1 - x[1]) * 10 * (x[2] - 2)}

    held = {"Lower": 2, "Upper": 2, "Deviation": 0.1}
    result = designed(with_metal, 70, Variable_b={"Choices": ["touchy", "calm"]}, Variable_c=held)
    assert (result.variables["b"], result.x[0]) == ("calm", pytest.approx(3.172, abs=0.015))


@pytest.mark.slow
def test_it_keeps_away_from_where_the_simulator_fails():
    result = designed(lambda x: "Diverged" if x[0] < 3.5 else plate(x), 150)
    a, b = built(result)
    assert (result.success, result.fun) == (True, pytest.approx(6.37, rel=0.03))
    assert np.mean((a >= 3.5) & (a * b >= 9)) >= 0.93


@pytest.mark.slow
def test_a_wide_tolerance_beside_an_edge_that_the_search_has_hugged():
    """The trials lie along the edge, and hardly any is near the copies beyond it."""
    tolerances = {
        "Variable_a": {"Lower": 1, "Upper": 9, "Tolerance": 0.8},
        "Variable_b": {"Lower": 1, "Upper": 9, "Tolerance": 0.01},
    }
    result = designed(lambda x: "Plastic" if x[0] > 6 else plate(x) | {"cost": x[1]}, 100, 0.9, **tolerances)
    a, b = result.x[:, None] + [[0.8], [0.01]] * np.random.default_rng(0).uniform(-1, 1, (2, 100_000))
    true = np.mean((a <= 6) & (a * b >= 9))
    assert (result.success, true >= 0.89, result.yield_) == (True, True, pytest.approx(true, abs=0.03))
    assert result.fun == pytest.approx(9 / 4.56, rel=0.03)


def test_a_lone_crash_beside_the_answer_costs_no_margin():
    count = itertools.count()
    result = designed(lambda x: "No licence" if next(count) == 12 else plate(x))
    assert (result.success, result.fun) == (True, pytest.approx(6.245, abs=0.015))


def test_a_yield_that_cannot_be_had_is_not_claimed():
    result = designed(Response_area={"Lower": 9, "Upper": 10})
    a, b = built(result)
    assert (result.success, result.yield_) == (False, pytest.approx(np.mean(np.abs(a * b - 9.5) <= 0.5), abs=0.02))
    assert 0.6 < result.yield_ < 0.8


def test_no_yield_is_claimed_from_too_few_trials():
    result = designed(budget=2)
    assert (result.success, result.yield_) == (False, None)


@pytest.mark.parametrize("workers", [1, 4])
def test_it_resumes_and_takes_results_in_any_order(workers):
    arguments = {"function": plate, "bounds": None, "method": "Auto", "budget": 30 + 15 * workers, **PLAIN}
    arguments["Solver"] = {"Yield": 0.95}
    first = Solved(workers=workers, stop_after=17, **arguments)
    last = Solved(workers=workers, after=[first], **arguments)
    assert not set(first.recorded) & set(last.calls)
    assert (last.best.f, last.best.estimate.is_met) == (pytest.approx(6.245, abs=0.015), True)
    assert workers > 1 or first.recorded + last.calls == Solved(**arguments).calls


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({f"Variable_{name}": {"Lower": 1, "Upper": 9} for name in "ab"}, "no variable has a tolerance"),
        ({"Response_area": {}}, "no response has a limit"),
        ({"Response_area": {"Equal": 9}}, "no built copy can meet"),
        ({"Response_area": {"Lower": 9, "Goal": "Maximize"}}, "several goals"),
        ({"Problem": {"Noisy": True}}, "noisy"),
        ({"wanted": 95}, "0.01 to 0.999"),
    ],
)
def test_mistakes_are_refused_before_a_trial(sections, message):
    with pytest.raises(ValueError, match=message):
        designed(pytest.fail, **sections)


@pytest.mark.slow
def test_a_search_that_may_not_try_the_rest_of_a_grid_soon_ends():
    def simulate(x):
        return {"cost": -x[0], "heat": x[0] if x[0] < 15 else math.nan}

    options = {"Variable n": {"Lower": 0, "Upper": 30, "Type": "Integer", "Tolerance": 3}, "Solver": {"Yield": 0.9}}
    options |= {"Response cost": {"Goal": "Minimize"}, "Response heat": {"Upper": 99}}
    result = minimize(simulate, max_evaluations=200, options=options)
    assert (result.message, result.x[0] in (11, 12), result.cached < 500) == ("Nothing New To Try", True, True)
