"""A fit's standard errors, covariance and errors of predictions, against known truth."""

import numpy as np
import pytest
from benchmarks.calibrations import FEATURES, covered

from gopt_cli import minimize
from gopt_cli.numerics.differences import best_difference

TIMES = np.linspace(0.5, 10, 24)
NOISE = np.random.default_rng(5).normal(0, 0.04, 24)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) + x[2]


OBSERVED = decay([3, 0.5, 1]) + NOISE


def fit(simulate=decay, budget=60, **sections):
    options = {f"Variable {name}": {"Lower": 0.05, "Upper": 6, "Start": 1.5} for name in "akc"}
    options["Response y"] = {"Observed": OBSERVED}
    for title, own in sections.items():
        options[title.replace("_", " ", 1)] = options.get(title.replace("_", " ", 1), {}) | own
    return minimize(simulate, None, max_evaluations=budget, options=options)


def jacobian(function, x):
    return np.transpose([(function(x + step) - function(x - step)) / (2 * step.sum()) for step in np.diag(1e-5 * x)])


def covariance(result, normals=()):
    """The textbook's, along constraints with these normals."""
    basis = np.linalg.svd(np.array(normals))[2][len(normals) :].T if normals else np.eye(3)
    slopes = jacobian(decay, result.x) @ basis
    return basis @ np.linalg.inv(slopes.T @ slopes) @ basis.T * result.fun / (24 - basis.shape[1])


def test_a_formula_and_a_series_have_the_errors_that_the_covariance_gives():
    result = fit(Response_life={"Expression": "log(2) / k"})
    expected, slopes = covariance(result), jacobian(decay, result.x)
    assert result.covariance == pytest.approx(expected, rel=1e-2)
    assert result.response_errors["life"] == pytest.approx(
        np.log(2) / result.x[1] ** 2 * expected[1, 1] ** 0.5, rel=1e-2
    )
    assert result.response_errors["y"] == pytest.approx(np.sqrt(np.diag(slopes @ expected @ slopes.T)), rel=1e-2)
    assert result.members["standard errors"][0] <= 9


@pytest.mark.parametrize(
    "sections",
    [
        {"Bounds": {"Equality Matrix": [[1, 0, 1]], "Equality Bound": [3.9]}},
        {"Bounds": {"Inequality Matrix": [[1, 0, 1]], "Inequality Upper": [3.9]}},
        {"Response_first": {"Expression": "sqrt(a + c)", "Upper": 3.9**0.5}},
        {"Response_first": {"Upper": 3.9}},
        {"Response_first": {"Equal": 3.9}},
    ],
    ids=["linear equality", "linear inequality", "known limit", "simulated limit", "simulated equality"],
)
def test_errors_lie_along_what_is_active(sections):
    result = fit(lambda x: {"y": decay(x), "first": x[0] + x[2]}, **sections)
    assert result.x[0] + result.x[2] == pytest.approx(3.9, rel=1e-5)
    assert result.covariance == pytest.approx(covariance(result, [[1, 0, 1]]), rel=2e-2)


@pytest.mark.parametrize("digits", [3, 4])
def test_steps_grow_until_few_digits_show_the_slopes(digits):
    result = fit(lambda x: [float(f"{value:.{digits}g}") for value in decay(x)], budget=90)
    assert result.standard_errors == pytest.approx(np.sqrt(np.diag(covariance(result))), rel=0.1)


def test_a_simulator_that_fails_just_beside_the_answer_is_differenced_on_the_other_side():
    edge = 1.001 * fit().x[1]
    result = fit(lambda x: decay(x) if x[1] < edge else [np.nan] * 24, budget=90, Variable_k={"Start": 0.3})
    assert result.covariance == pytest.approx(covariance(result), rel=5e-2)


def test_a_fit_that_failures_keep_from_its_minimum_says_so():
    result = fit(lambda x: decay(x) if x[1] < 0.4 else [np.nan] * 24, budget=150, Variable_k={"Start": 0.3})
    assert result.x[1] == pytest.approx(0.4, rel=1e-2)
    assert "where the simulator fails" in result.why_no_errors


def test_a_fit_that_is_cut_off_far_from_its_minimum_has_no_errors():
    result = fit(Solver={"Method": "APPS"}, budget=40)
    assert result.fun > 2 * NOISE @ NOISE
    assert np.isnan(result.covariance).all()


def test_a_product_has_an_error_though_its_factors_have_none():
    def simulate(x):
        return decay([x[0] * x[3], *x[1:3]])

    more = {"Response_both": {"Expression": "a * b"}, "Response_half": {"Expression": "a / 2"}}
    result = fit(simulate, 90, Variable_b={"Lower": 0.05, "Upper": 6, "Start": 1.5}, **more)
    assert np.isnan([*result.standard_errors[[0, 3]], result.response_errors["half"]]).all()
    assert result.indistinguishable == ["a", "b"]
    assert result.response_errors["both"] == pytest.approx(fit().standard_errors[0], rel=2e-2)


def test_a_prediction_that_needs_a_parameter_without_data_has_no_error():
    result = fit(budget=90, Variable_z={"Lower": 1, "Upper": 2}, Response_later={"Expression": "a + z"})
    assert np.isnan([result.standard_errors[3], result.response_errors["later"]]).all()
    assert np.isfinite(result.standard_errors[:3]).all()


@pytest.mark.parametrize(
    "prior",
    [
        {"Variable_z": {"Lower": -9, "Upper": 9, "Prior": 1, "Prior Sigma": 2}},
        {"Variable_z": {"Lower": -9, "Upper": 9}, "Response_guess": {"Expression": "z", "Observed": 1, "Sigma": 2}},
    ],
)
def test_a_prior_is_not_rescaled_by_other_misfits(prior):
    result = fit(Response_y={"Sigma": 0.5}, **prior)
    assert (result.x[3], result.standard_errors[3]) == (pytest.approx(1, abs=0.02), pytest.approx(2, rel=1e-3))
    assert result.standard_errors[:3] == pytest.approx(fit().standard_errors, rel=1e-2)


def test_absolute_sigmas_and_a_prior_give_the_bayesian_covariance():
    prior = {"Prior": 0.45, "Prior Sigma": 0.02}
    result = fit(Response_y={"Sigma": 0.2}, Variable_k=prior, Problem={"Absolute Sigma": True})
    slopes = jacobian(decay, result.x) / 0.2
    assert result.covariance == pytest.approx(np.linalg.inv(slopes.T @ slopes + np.diag([0, 0.02**-2, 0])), rel=1e-2)
    assert result.fun == pytest.approx(
        np.sum((decay(result.x) - OBSERVED) ** 2) / 0.04 + ((result.x[1] - 0.45) / 0.02) ** 2
    )


def test_a_prior_joins_a_sum_of_squares_in_the_older_form():
    options = {"Evaluator": {"Combiner": "Sum of Squares"}, "Problem": {"Absolute Sigma": True}}
    options["Variable m"] = {"Lower": -5, "Upper": 5, "Prior": 0, "Prior Sigma": 1}
    result = minimize(lambda x: [x[0] - 1, x[0] - 2, x[0] - 5], None, max_evaluations=20, options=options)
    assert (result.x[0], result.standard_errors[0]) == (pytest.approx(2), pytest.approx(0.5))


def test_series_that_scatter_unequally_each_get_their_own_deviation():
    options = {f"Variable {name}": {"Lower": -9, "Upper": 9} for name in "ab"}
    options |= {"Response fine": {"Observed": 1 + NOISE}, "Response coarse": {"Observed": 2 + 30 * NOISE}}
    result = minimize(lambda x: {"fine": [x[0]] * 24, "coarse": [x[1]] * 24}, None, max_evaluations=30, options=options)
    assert result.standard_errors == pytest.approx(np.array([1, 30]) * NOISE.std(ddof=1) / 24**0.5, rel=1e-3)


def test_the_errors_of_a_weak_parameter_on_a_log_scale_are_right_or_withheld():
    measured = 2 * (np.exp(-0.3 * TIMES) - np.exp(-1.5 * TIMES)) - 0.01 * TIMES + NOISE

    def misfits(x):
        return x[0] * (np.exp(-x[1] * TIMES) - np.exp(-x[2] * TIMES)) + x[3] * TIMES - np.exp(-TIMES) / x[4] - measured

    options = {"Evaluator": {"Combiner": "Sum of Squares"}}
    for i, start in enumerate([1, 0.1, 1, 1e-4, 1e4]):
        options[f"Variable v{i}"] = {"Lower": 1e-5, "Upper": 1e5, "Start": start, "Scale": "Log"}
    result = minimize(misfits, None, max_evaluations=150, options=options)
    is_free = (result.x > 1.0001e-5) & (result.x < 0.9999e5)
    slopes = jacobian(misfits, result.x)[:, is_free]
    ratios = result.standard_errors[is_free] / np.sqrt(
        np.diag(np.linalg.inv(slopes.T @ slopes)) * result.fun / (24 - is_free.sum())
    )
    assert ratios[:2] == pytest.approx([1, 1], rel=0.1)
    assert not np.any(np.abs(ratios - 1) > 0.1)


def test_a_parameter_that_rounding_hides_still_widens_the_others_errors():
    def exact(x):
        return decay(x) + TIMES / x[3] / 1e4

    weak = {"Lower": 1e-3, "Upper": 1e3, "Start": 30, "Scale": "Log"}
    result = fit(lambda x: [float(f"{value:.6g}") for value in exact(x)], 120, Variable_z=weak)
    slopes = np.column_stack([jacobian(decay, result.x[:3]), TIMES])
    expected = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes))[:3] * result.fun / 20)
    assert (result.standard_errors[:3], result.indistinguishable) == (pytest.approx(expected, rel=0.05), ["z"])


@pytest.mark.slow
def test_intervals_cover_the_truth():
    """`scripts/benchmark.py calibrations` has fits enough for a close figure."""
    fits = [covered(seed) for seed in range(len(FEATURES))]
    every = [one for own in fits for one in (*own.parameters, *own.prediction)]
    assert len(every) >= 45
    assert np.mean(every) >= 0.85


def test_a_difference_takes_the_step_that_neither_rounding_nor_curvature_spoils():
    offsets = np.outer([1e-5, 1e-2, 1], [1, -1, 0.5]).ravel()
    changes = np.round(np.exp(np.outer(offsets, TIMES / 10)), 6) - 1
    found = best_difference(offsets, changes)
    assert np.flatnonzero(found.weights).max() < 6
    assert found.weights @ changes == pytest.approx(TIMES / 10, abs=3e-4)
    assert found.relative_error < 3e-4
