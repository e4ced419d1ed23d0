"""Logarithmic, stepped, listed and unordered variables, under each method."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from in_turn import InTurn
from scipy.optimize import LinearConstraint

from gopt_cli import Optimizer, minimize

SIZES = [4, 6, 8, 10, 12, 16, 20]
ORDERED = {
    "Variable k": {"Lower": 1e-6, "Upper": 1, "Scale": "Log"},
    "Variable t": {"Lower": 1, "Upper": 3.05, "Step": 0.1},
    "Variable bolt": {"Values": SIZES[::-1]},
    "Variable ribs": {"Type": "Integer", "Lower": 0.5, "Upper": 6},
}


def recorded(function):
    def call(x):
        call.points.append(tuple(x.tolist()))
        return function(x)

    call.points = []
    return call


def test_every_method_takes_the_ordered_kinds(method):
    f = recorded(lambda x: math.log10(x[0] / 1e-5) ** 2 + (x[1] - 1.7) ** 2 + abs(x[2] - 16) / 8 + (x[3] - 2) ** 2)
    result = minimize(
        f, None, method=method if method != "MAGS" else "MAGS then APPS", max_evaluations=600, options=ORDERED
    )
    assert result.variables == {"k": pytest.approx(1e-5, rel=0.15), "t": 1.7, "bolt": 16, "ribs": 2}
    assert len(set(f.points)) == len(f.points) == result.nfev <= 600
    for k, t, bolt, ribs in f.points:
        assert (1e-6 <= k <= 1, t in [n / 10 for n in range(10, 31)], bolt in SIZES, ribs in range(1, 7)) == (True,) * 4


@pytest.mark.parametrize("method", ["Auto", "DIRECT"])
@pytest.mark.slow
def test_steps_under_a_linear_constraint(method):
    steps = {f"Variable {name}": {"Lower": 0.25, "Upper": 5, "Step": 0.5} for name in "ab"}
    f, limit = recorded(lambda x: -2 * x[0] - x[1]), LinearConstraint([[1, 1]], ub=3.2)
    assert minimize(f, None, None, method, 30, options=steps, constraints=limit).x.tolist() == [2.75, 0.25]
    assert max(map(sum, f.points)) == 3


def test_a_stated_linear_scale_is_kept():
    def notes(scale):
        options = {f"Variable {name}": {"Lower": 1e-6, "Upper": 1, "Scale": scale} for name in "ab"}
        return minimize(lambda x: np.sum(np.log(x / 1e-4) ** 2), None, max_evaluations=30, options=options).notes

    assert ("logarithm" in notes(None)[0], notes("Linear")) == (True, [])


def bowls(x):
    """The best choice is the worst where the others are best."""
    centre, depth = [(-0.5, 1), (-0.4, 0.8), (0.7, 0), (-0.6, 0.9)][int(x[2])]
    return depth + 3 * np.sum((x[:2] - centre) ** 2)


MIXED = {f"Variable {name}": {"Lower": -1, "Upper": 1} for name in "ab"} | {"Variable m": {"Choices": list("pqrs")}}


@pytest.mark.parametrize("seed", [0, 7, 9])
def test_auto_finds_the_best_choice(seed):
    result = minimize(bowls, None, max_evaluations=100, options=MIXED | {"Solver": {"Seed": seed}})
    assert (result.variables["m"], result.x[2], result.nfev) == ("r", 2, 100)
    assert result.fun < 1e-8


def test_auto_finds_the_best_choice_in_rounds_of_four():
    with Optimizer(None, max_evaluations=100, options=MIXED) as optimizer:
        while points := list(optimizer.ask(4)):
            for x in points:
                optimizer.tell(x, bowls(x))
        result = optimizer.result
    assert (result.variables["m"], result.nfev, result.fun < 1e-8) == ("r", 100, True)


def test_auto_finds_the_best_choice_on_several_workers(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        in_turn = {"executor": InTurn(pool, tmp_path / "run"), "run_dir": tmp_path / "run"}
        result = minimize(bowls, None, max_evaluations=160, workers=4, options=MIXED, **in_turn)
    assert (result.variables["m"], result.nfev, result.fun < 1e-8) == ("r", 160, True)


@pytest.mark.slow
def test_choices_with_limits_failures_and_a_linear_constraint():
    def simulate(x):
        return "Diverged" if x[2] == 1 else {"cost": bowls(x), "gap": x[0] - x[1]}

    options = MIXED | {"Response cost": {"Goal": "Minimize"}, "Response gap": {"Equal": 0.2}}
    result = minimize(
        simulate, None, None, "Auto", 80, options=options, constraints=LinearConstraint([[1, 1, 0]], ub=1)
    )
    assert result.x == pytest.approx([0.6, 0.4, 2], abs=1e-4)


def test_choices_alone_are_each_tried_once():
    f = recorded(lambda x: abs(x[0] - 2) + abs(x[1] - 1))
    options = {"Variable m": {"Choices": list("pqrs")}, "Variable n": {"Choices": "u v w"}}
    result = minimize(f, None, max_evaluations=100, options=options)
    assert (result.variables, result.message, len(f.points)) == ({"m": "r", "n": "v"}, "Nothing New To Try", 12)


def test_choices_with_noise():
    rng = np.random.default_rng(0)
    result = minimize(
        lambda x: bowls(x) + 0.05 * rng.normal(), None, None, "Auto", 250, options=MIXED | {"Problem": {"Noisy": True}}
    )
    assert (result.variables["m"], bowls(result.x) < 0.05, 0 < result.f_error < 0.1) == ("r", True, True)


def test_choices_with_goals_in_both_directions():
    options = MIXED | {"Response cost": {"Goal": "Minimize"}, "Response reach": {"Goal": "Maximize"}}
    result = minimize(lambda x: [bowls(x), x[0]], None, max_evaluations=80, options=options)
    assert len(result.pareto) > 5
    assert all(x[2] == 2 and f.tolist() == [bowls(x), x[0]] and x[0] > 0.6 for f, x in result.pareto)


@pytest.mark.parametrize("other", ["APPS", "DIRECT", "MAGS", "DIRECT then Auto"])
def test_other_methods_refuse_choices(other):
    with pytest.raises(ValueError, match=r"(?s)cannot take the unordered choices of m.*Auto"):
        minimize(bowls, None, method=other, max_evaluations=10, options=MIXED)
