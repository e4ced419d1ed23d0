"""With "Noisy", the answer, its limits, a target and a front are judged by estimates, whose errors are honest."""

import math

import numpy as np
import pytest

from gopt_cli import Optimizer, minimize

NOISY = {"Problem": {"Noisy": True}}
MEANS = [1, 0.6, 0, 1.2, 0.8]
RULE = {"Variable rule": {"Choices": list("abcde")}}


def bowl(x):
    return float(np.sum((np.array(x) - 2) ** 2))


@pytest.mark.slow
def test_with_a_noisy_limit_the_answer_truly_meets_it_and_its_error_is_honest():
    good = honest = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        options = NOISY | {"Solver": {"Seed": seed}, "Response f": {"Goal": "Minimize"}, "Response size": {"Upper": 2}}
        result = minimize(
            lambda x, rng=rng: [bowl(x) + 0.1 * rng.normal(), x @ x + 0.05 * rng.normal()],
            [(-3, 3)] * 2,
            max_evaluations=100,
            options=options,
        )
        good += result.x @ result.x <= 2 and bowl(result.x) < 2.1
        honest += abs(result.fun - bowl(result.x)) < 2 * result.f_error
        assert (result.success, result.responses["size"] <= 2, result.responses["f"]) == (True, True, result.fun)
    assert min(good, honest) >= 16


def test_choices_alone_are_repeated():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: MEANS[int(x[0])] + rng.normal(), None, max_evaluations=150, options=NOISY | RULE)
    assert (result.variables["rule"], result.nfev) == ("c", 150)
    assert abs(result.fun) < 3 * result.f_error < 0.5


def test_a_choice_beside_a_number_has_an_honest_error():
    rng = np.random.default_rng(0)
    options = NOISY | RULE | {"Variable t": {"Lower": 0, "Upper": 3}}
    result = minimize(
        lambda x: MEANS[int(x[0])] + bowl(x[1:]) + 0.3 * rng.normal(), None, max_evaluations=120, options=options
    )
    assert result.variables["rule"] == "c"
    assert abs(result.fun - bowl(result.x[1:])) < 3 * result.f_error < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_dip_among_ripples_is_not_smoothed_away(seed):
    rng = np.random.default_rng(seed)
    optimizer = Optimizer([(0, 5)] * 2, options=NOISY)
    far = rng.uniform(0, 5, (150, 2))
    for x in [*far, *far[:20]]:
        optimizer.tell(x, 30 + 8 * np.sin(40 * x).sum() + rng.normal())
    for x in 2 + 0.01 * rng.normal(size=(8, 2)):
        optimizer.tell(x, rng.normal())
    assert optimizer.result.x == pytest.approx([2, 2], abs=0.05)
    assert abs(optimizer.result.fun) < 3 * optimizer.result.f_error < 3


def test_told_replicates_are_averaged():
    optimizer = Optimizer([(0, 5)] * 2, options=NOISY)
    for x, values in (([1, 1], [0, 10, 9, 11, 10]), ([2, 2], [4, 4.1, 3.9, 4, 4])):
        for value in values:
            optimizer.tell(x, value)
    assert (optimizer.result.x.tolist(), optimizer.result.fun) == ([2, 2], pytest.approx(4))


def test_known_rows_are_smoothed_under_every_method(tmp_path, method):
    rng = np.random.default_rng(0)
    rows = "".join(f"{a},{b},{bowl([a, b]) + 2 * rng.normal()}\n" for a, b in rng.uniform(0, 5, (80, 2)))
    (tmp_path / "known.csv").write_text("x1,x2,f\n" + rows)
    options = NOISY | {"Solver": {"Start From": str(tmp_path / "known.csv")}}
    result = minimize(lambda x: bowl(x) + 2 * rng.normal(), [(0, 5)] * 2, None, method, 30, options=options)
    assert bowl(result.x) < 0.5
    assert abs(result.fun - bowl(result.x)) < 3 * result.f_error < 2


@pytest.mark.parametrize(("target", "is_met"), [(3, False), (7, True)])
def test_a_target_is_met_by_an_estimate_and_not_by_luck(target, is_met):
    rng = np.random.default_rng(2)
    options = NOISY | {"Solver": {"Objective Target": target}}
    result = minimize(lambda x: 5 + bowl(x) + 2 * rng.normal(), [(0, 5)] * 2, max_evaluations=150, options=options)
    assert (result.message == "Function Converged", 5 + bowl(result.x) <= target) == (is_met, is_met)


def test_a_front_has_estimates_and_no_lucky_draws():
    rng = np.random.default_rng(0)

    def truth(x):
        return np.array([math.dist(x, (0, 0)) ** 2, math.dist(x, (1, 1)) ** 2])

    options = {"Problem": {"Noisy": True, "Number Objectives": 2}}
    result = minimize(lambda x: truth(x) + 0.2 * rng.normal(size=2), [(-1, 2)] * 2, max_evaluations=80, options=options)
    errors = np.array([f - truth(x) for f, x in result.pareto])
    assert len(errors) >= 10
    assert np.sqrt(np.mean(errors**2)) < 0.08


@pytest.mark.parametrize("penalty", [1e20, 1e6])
def test_a_penalty_stays_out_of_the_estimates(method, penalty):
    rng = np.random.default_rng(0)
    function = lambda x: penalty if x[0] > 2.2 else bowl(x) + 0.1 * rng.normal()  # noqa: E731
    result = minimize(function, [(0, 4)] * 2, [1, 1], method, 80, options=NOISY)
    assert (bowl(result.x) < 0.2, result.fun) == (True, pytest.approx(bowl(result.x), abs=0.25))
