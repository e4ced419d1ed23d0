"""The method Sample: its points, and what it claims of effects and yields, against known truth."""

import itertools
import math

import numpy as np
import pytest
from bench import Solved
from benchmarks.samples import FUNCTIONS, gopt_effects, true_effects
from scipy.stats import norm

from gopt_cli import minimize
from gopt_cli.trials.summary import State

SQUARE = [(0, 1)] * 2
KINDS = {
    "Variable rate": {"Lower": 1e-3, "Upper": 10, "Scale": "Log"},
    "Variable bolts": {"Lower": 2, "Upper": 5, "Type": "Integer"},
    "Variable sheet": {"Values": [1, 1.5, 4, 10]},
    "Variable metal": {"Choices": ["steel", "brass"]},
    "Variable held": {"Lower": 7, "Upper": 7},
}


def sample(function, size=None, bounds=None, **sections):
    """Returns the result, and the points that the function was given."""
    calls = []

    def logged(x, **conditions):
        calls.append(tuple(x))
        return function(x, **conditions)

    options = {name.replace("_", " "): own for name, own in sections.items()}
    return minimize(logged, bounds, None, "Sample", size, options=options), calls


@pytest.mark.parametrize("design", ["Sobol", "Latin Hypercube"])
def test_every_kind_of_variable_is_covered_evenly(design):
    result, calls = sample(lambda x: {"f": x[0]}, 32, Sample={"Design": design}, Response_f={}, **KINDS)
    rate, *others = np.array(calls).T
    assert np.bincount(np.floor(np.log10(rate) + 3).astype(int)).tolist() == [8] * 4
    assert [dict(zip(*np.unique(one, return_counts=True))) for one in others] == [
        dict.fromkeys([2, 3, 4, 5], 8),
        dict.fromkeys([1, 1.5, 4, 10], 8),
        dict.fromkeys([0, 1], 16),
        {7: 32},
    ]
    assert (result.success, result.variables, result.spreads["f"]["largest"]) == (True, {}, rate.max())


def test_a_grid_and_the_axes():
    _, calls = sample(lambda x: 0, Sample={"Design": "Grid", "Levels": 3}, **KINDS)
    assert np.allclose(calls, list(itertools.product([1e-3, 0.1, 10], [2, 4, 5], [1, 4, 10], [0, 1], [7])))
    _, calls = sample(sum, None, SQUARE, Sample={"Design": "Axes", "Levels": 3}, Solver={"Initial X": [0.5, 0.2]})
    assert calls == [(0.5, 0.2), (0, 0.2), (1, 0.2), (0.5, 0), (0.5, 0.5), (0.5, 1)]


def test_known_limits_are_kept_and_the_rest_is_uniform():
    variables = {f"Variable {name}": {"Lower": 0, "Upper": 1} for name in "ab"}
    _, calls = sample(sum, 256, Response_f={}, Response_room={"Expression": "a + b", "Upper": 1}, **variables)
    assert (len(calls), max(map(sum, calls)) <= 1) == (256, True)
    assert np.mean(calls, axis=0) == pytest.approx([1 / 3, 1 / 3], abs=0.01)


@pytest.mark.parametrize("design", ["Sobol", "Latin Hypercube", "Random"])
@pytest.mark.parametrize("workers", [1, 5])
def test_a_sample_resumes_and_grows_into_the_larger_one(design, workers):
    arguments = {"function": sum, "bounds": SQUARE, "method": "Sample", "Sample": {"Design": design}}
    first = Solved(budget=12, workers=workers, stop_after=5, **arguments)
    second = Solved(budget=12, workers=2, after=[first], **arguments)
    last = Solved(budget=24, workers=workers, after=[first, second], **arguments)
    assert sorted(first.recorded + second.calls + last.calls) == sorted(Solved(budget=24, **arguments).calls)
    assert (last.summary.state, last.summary.survey.designs) == (State.SAMPLE_COMPLETE, 24)


def test_effects_are_in_the_responses_own_units():
    def two(x):
        return {"f": x[0] + 3 * x[1], "g": math.exp(6 * x[0]) + 100 * x[1]}

    result, _ = sample(two, 32, SQUARE, Response_f={}, Response_g={})
    assert result.effects["f"] == pytest.approx({"x1": 0.1, "x2": 0.9}, abs=0.01)
    variance = (math.exp(12) - 1) / 12 - ((math.exp(6) - 1) / 6) ** 2
    assert result.effects["g"]["x1"] == pytest.approx(variance / (variance + 100**2 / 12), abs=0.02)


@pytest.mark.slow_with("Sobol's g")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_effects_against_the_truth(name):
    size, trials, make = FUNCTIONS[name]
    assert gopt_effects(make(77), size, trials, 77) == pytest.approx(true_effects(make(77), size), abs=0.04)


@pytest.mark.parametrize("size", [12, 64])
def test_effects_of_pure_noise_are_withheld(size):
    for rng in map(np.random.default_rng, range(5)):
        result, _ = sample(lambda x, rng=rng: rng.normal(), size, SQUARE)
        assert (result.effects, "that it has not seen" in result.notes[-1]) == ({}, True)


def test_effects_leave_out_where_the_simulator_fails():
    result, _ = sample(lambda x: None if x[0] > 0.5 else x[0] + x[1], 128, SQUARE)
    assert result.effects["f"] == pytest.approx({"x1": 0.2, "x2": 0.8}, abs=0.03)


def copies(function, size, seed=0, **sections):
    variables = {
        "Variable a": {"Lower": 0, "Upper": 1, "Start": 1, "Deviation": 0.1},
        "Variable b": {"Values": [2, 4], "Start": 2, "Relative Tolerance": 0.05},
    }
    sections = {**variables, "Response f": {"Upper": 1.1}, **sections}
    return sample(function, size, Sample={"Design": "Copies"}, Solver={"Seed": seed}, **sections)


def test_copies_leave_the_bounds_and_the_catalogue_and_a_failure_is_no_good_copy():
    result, calls = copies(lambda x: "Diverged" if x[1] > 2.05 else x[0], 256)
    a, b = np.array(calls).T
    assert (a.mean(), a.std(), b.min(), b.max()) == pytest.approx((1, 0.1, 1.9, 2.1), abs=0.003)
    assert result.yield_ == np.mean((a <= 1.1) & (b <= 2.05)) == pytest.approx(0.75 * norm.cdf(1), abs=0.02)
    assert (getattr(result, "yield"), result.x.tolist()) == (result.yield_, [1, 2])


def test_the_interval_of_a_yield_covers_the_truth():
    intervals = [copies(lambda x: x[0], 16, seed)[0].yield_interval for seed in range(40)]
    assert sum(low <= norm.cdf(1) <= high for low, high in intervals) >= 38
    assert max(high - low for low, high in intervals) < 0.5


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"Sample": {"Design": "Grid", "Levels": 2000}}, "more than the limit"),
        ({"Sample": {"Design": "Grid", "Levels": [2, 2, 2]}}, "3 values for 2 variables"),
        ({"Sample": {"Design": "Copies"}}, "no variable has a tolerance"),
        ({"Sample": {"Rows": [[0, 2]]}}, "row 1 of the sample has b = 2"),
        ({"Variable b": {"Choices": ["x", "y"], "Tolerance": 1}}, "unordered choices"),
        ({"Variable b": {"Lower": 0, "Upper": 1, "Tolerance": 1, "Deviation": 1}}, "both"),
        ({"Variable b": {"Lower": 0, "Start": 1}}, "no finite range"),
    ],
)
def test_mistakes_are_refused_before_a_trial(sections, message):
    with pytest.raises(ValueError, match=message):
        sample(pytest.fail, **{f"Variable {name}": {"Lower": 0, "Upper": 1} for name in "ab"} | sections)


def test_the_two_ends_of_a_band_over_cases_have_their_own_spreads():
    options = {
        "Variable k": {"Lower": 5, "Upper": 15, "Deviation": 0.5},
        "Condition shift": {"Values": [0, 1]},
        "Response rate": {"Lower": 9, "Upper": 12},
        "Sample": {"Design": "Copies", "Size": 64, "Centre": [10]},
    }
    spreads = minimize(lambda x, shift: {"rate": x[0] + shift}, method="Sample", options=options).spreads
    found = {name: (own["mean"], own["deviation"]) for name, own in spreads.items()}
    assert found == {"min(rate)": pytest.approx((10, 0.5), abs=0.03), "max(rate)": pytest.approx((11, 0.5), abs=0.03)}


def test_a_copy_whose_series_is_short_in_one_case_is_a_bad_one():
    options = {
        "Variable k": {"Lower": 5, "Upper": 15, "Tolerance": 1},
        "Condition shift": {"Values": [0, 1]},
        "Response wave": {"Take": "All", "Upper": 99},
        "Sample": {"Design": "Copies", "Size": 16, "Centre": [10]},
    }
    copies = {}

    def simulate(x, shift):
        return {"wave": [x[0]] * (2 if copies.setdefault(x[0], len(copies)) % 4 == 3 else 3)}

    result = minimize(simulate, method="Sample", options=options)
    assert (len(copies), result.yield_) == (16, 0.75)
