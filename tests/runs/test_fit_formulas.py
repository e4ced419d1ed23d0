"""Losses, transforms, periods, efficiencies, and the verdict on a fit."""

import csv
from datetime import date

import numpy as np
import pytest
from scipy.optimize import least_squares

from gopt_cli import minimize

TIMES = np.arange(1.0, 31)
NOISE = np.random.default_rng(2).normal(0, 0.05, 30)


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES)


CLEAN = decay([5, 0.07]) + NOISE
SLIPPED = CLEAN * np.where(TIMES == 7, 10, 1)


def fit(observed=CLEAN, budget=40, simulate=decay, more=None, **own):
    options = {"Variable a": {"Lower": 1, "Upper": 20}, "Variable k": {"Lower": 0.01, "Upper": 0.4}}
    options["Response y"] = {"Observed": observed, "Along": "t", "Observed Along": TIMES}
    options["Response y"] |= {name.replace("_", " "): value for name, value in own.items()}
    return minimize(
        lambda x: {"y": simulate(x), "t": TIMES}, None, max_evaluations=budget, options=options | (more or {})
    )


def nse(simulated, observed):
    return 1 - np.sum((simulated - observed) ** 2) / np.sum((observed - observed.mean()) ** 2)


def kge(simulated, observed):
    ratios = (
        np.corrcoef(simulated, observed)[0, 1],
        simulated.std() / observed.std(),
        simulated.mean() / observed.mean(),
    )
    return 1 - np.linalg.norm(np.subtract(ratios, 1))


def test_hubers_loss_is_scipys_and_a_weight_multiplies_it():
    expected = least_squares(lambda x: (decay(x) - SLIPPED) / 0.05, [5, 0.1], loss="huber", f_scale=1.345)
    result = fit(SLIPPED, Sigma=0.05, Loss="Huber", Weight=3)
    assert (result.x, result.fun) == (pytest.approx(expected.x, rel=1e-3), pytest.approx(6 * expected.cost, rel=1e-6))


@pytest.mark.parametrize("unit", [1e-4, 1e4])
@pytest.mark.parametrize("loss", ["Huber", "Absolute"])
def test_a_robust_fit_needs_no_sigma_in_any_unit(loss, unit):
    result, clean = fit(unit * SLIPPED, 30, lambda x: unit * decay(x), Loss=loss), fit(budget=30)
    assert result.x == pytest.approx(clean.x, rel=0.02)
    assert result.standard_errors == pytest.approx(clean.standard_errors, rel=0.6)
    assert [one["source"] for one in result.fit["outliers"]] == ["observation 7"]


@pytest.mark.parametrize(("name", "function"), [("Log", np.log), ("Square Root", np.sqrt)])
def test_a_transform_is_of_both_series_and_the_scores_are_not(name, function):
    result = fit(Transform=name)
    assert result.x == pytest.approx(
        least_squares(lambda x: function(decay(x)) - function(CLEAN), [5, 0.1]).x, rel=1e-4
    )
    assert result.fit["series"]["y"]["periods"]["fitted"]["efficiency"] == pytest.approx(nse(decay(result.x), CLEAN))


def test_a_simulated_value_with_no_logarithm_fails_its_trial():
    result = fit(budget=1, simulate=lambda x: decay(x) - 1, Transform="Log")
    assert result.messages["Log Of A Value That Is Not Positive (response y)"] == 1


def test_observations_outside_the_period_or_without_weight_are_only_scored():
    spoilt, is_fitted = CLEAN + 2 * (TIMES > 20) - (TIMES < 4), (TIMES >= 4) & (TIMES <= 20) & (TIMES != 9)
    result = fit(spoilt, Fit_From=4, Fit_To=20, Weight=1.0 * (TIMES != 9))
    alone = fit(np.where(is_fitted, CLEAN, np.nan))
    assert (result.x.tolist(), result.standard_errors.tolist()) == (alone.x.tolist(), alone.standard_errors.tolist())
    periods, misses = result.fit["series"]["y"]["periods"], decay(result.x) - spoilt
    for name, rows in {"fitted": is_fitted, "before": TIMES < 4, "after": TIMES > 20, "weight 0": TIMES == 9}.items():
        expected = rows.sum(), np.sqrt(np.mean(misses[rows] ** 2)), misses[rows].mean()
        assert [periods[name][key] for key in ("observations", "rmse", "bias")] == pytest.approx(expected)


def test_observations_that_are_not_fitted_cannot_fail_a_trial():
    result = fit(
        Observed_Along=TIMES + 5 * (TIMES > 20), Fit_To=20, simulate=lambda x: np.where(TIMES == 27, np.nan, decay(x))
    )
    assert result.messages == {"Success": 40}
    assert result.fit["series"]["y"]["periods"]["after"]["unscored"] == 6


@pytest.mark.parametrize(
    ("end", "count"),
    [("2024-03-02", 8), (date(2024, 3, 2), 8), ("2024-03-02 06:00", 6), ("2.3.2024", 8), ("2024-03", 30), (1.25, 6)],
)
def test_a_last_day_or_month_is_fitted_whole(end, count):
    options = {"Variable a": {"Lower": 1, "Upper": 9}}
    days = (TIMES - 1) / 4
    options["Response y"] = {"Observed": CLEAN, "Along": "t", "Observed Along": days, "Fit To": end}
    options["Response y"]["Time Units"] = "days since 2024-03-01"
    result = minimize(lambda x: {"y": decay([x[0], 0.07]), "t": days}, None, max_evaluations=1, options=options)
    assert result.fit["series"]["y"]["periods"]["fitted"]["observations"] == count


def test_scores_as_plain_responses_use_the_fitted_observations():
    texts = {
        "n": "nse(y) + 0 * y[-1]",
        "g": "kge(y)",
        "worst": "max(abs(y - observed(y)))",
        "logs": "nse(log(y), log(observed(y)))",
    }
    result = fit(budget=8, Fit_To=20, more={f"Response {name}": {"Expression": text} for name, text in texts.items()})
    s, o = decay(result.x)[:20], CLEAN[:20]
    expected = [nse(s, o), kge(s, o), np.abs(s - o).max(), nse(np.log(s), np.log(o))]
    assert [result.responses[name] for name in texts] == pytest.approx(expected)


def test_an_efficiency_as_the_goal_replaces_the_misfit_and_auto_sees_through_it():
    result = fit(budget=20, more={"Response n": {"Expression": "nse(y)", "Goal": "Maximize"}})
    assert (result.x, result.pareto) == (pytest.approx(fit().x, rel=1e-3), [])
    result = fit(budget=25, more={"Response g": {"Expression": "kge(y)", "Goal": "Maximize"}})
    assert result.fun == pytest.approx(kge(decay(result.x), CLEAN))
    assert result.fun > np.corrcoef(decay([5, 0.07]), CLEAN)[0, 1] - 1e-4


def test_an_efficiency_as_a_limit_on_a_series_with_no_weight():
    more = {
        "Response size": {"Expression": "a", "Goal": "Minimize"},
        "Response n": {"Expression": "nse(y)", "Lower": 0.9},
    }
    result = fit(Weight=0, more=more)
    assert nse(decay(result.x), CLEAN) == pytest.approx(0.9, abs=1e-4)
    assert max(nse(decay([0.995 * result.x[0], k]), CLEAN) for k in np.linspace(0.01, 0.1, 200)) < 0.9


def test_chi_squared_and_the_shares_of_two_series():
    options = {"Variable m": {"Lower": -9, "Upper": 9, "Prior": 0, "Prior Sigma": 1}}
    options |= {"Response p": {"Observed": [1, 3], "Sigma": 1}, "Response q": {"Observed": [2, 2, 8], "Sigma": 2}}
    result = minimize(lambda x: {"p": [x[0]] * 2, "q": [x[0]] * 3}, None, max_evaluations=15, options=options)
    m = 7 / 3.75
    parts = np.array([(m - 1) ** 2 + (m - 3) ** 2, (2 * (m - 2) ** 2 + (m - 8) ** 2) / 4, m * m])
    said = [*(one["share"] for one in result.fit["series"].values()), result.fit["share_of_priors"]]
    assert (said, result.fit["reduced_chi_squared"]) == (
        pytest.approx(parts / parts.sum()),
        pytest.approx(parts.sum() / 5),
    )


def warnings_on(errors):
    """Of a straight line's fit."""
    options = {"Variable a": {"Lower": -9, "Upper": 9}, "Variable b": {"Lower": -9, "Upper": 9}}
    places = np.linspace(-1, 1, len(errors))
    options["Response y"] = {"Observed": 1 + places + errors}
    return minimize(lambda x: x[0] + x[1] * places, None, max_evaluations=16, options=options).notes


def test_independent_normal_errors_seldom_get_a_warning():
    rng, start = np.random.default_rng(0), {"Variable a": {"Start": 5}, "Variable k": {"Start": 0.07}}
    verdicts = [fit(decay([5, 0.07]) + rng.normal(0, 0.05, 30), 1, more=start).fit for _ in range(200)]
    assert sum(bool(one["outliers"]) for one in verdicts) <= 3
    assert sum(bool(one["series"]["y"]["autocorrelation"]) for one in verdicts) <= 4


def test_correlated_residuals_are_told_with_their_factor():
    errors = np.random.default_rng(0).normal(0, 0.1, 2000)
    for i in range(1, len(errors)):
        errors[i] += 0.8 * errors[i - 1]
    [note] = warnings_on(errors)
    assert "correlated in time" in note
    assert float(note.rstrip(".").split()[-1]) == pytest.approx(3, abs=0.3)  # √(1.8 / 0.2).


def test_an_outlier_is_pointed_out_even_if_the_fit_bends_to_it():
    def peak(x):
        return x[0] * np.exp(-(((TIMES - 15) / x[1]) ** 2))

    options = {
        "Variable a": {"Lower": 0.5, "Upper": 50, "Start": 3},
        "Variable w": {"Lower": 0.3, "Upper": 9, "Start": 4},
    }
    options["Response y"] = {"Observed": (peak([3, 4]) + NOISE) * np.where(TIMES == 15, 10, 1)}
    result = minimize(peak, None, max_evaluations=50, options=options)
    assert result.x[0] > 20
    assert "observation 15: one observation of y has bent the fit" in " ".join(result.notes)


@pytest.mark.parametrize("loss", ["Squares", "Huber"])
def test_a_first_value_that_no_loss_can_resist_is_pointed_out(loss):
    more = {"Variable a": {"Lower": 1, "Upper": 1e4}, "Variable k": {"Lower": 0.01, "Upper": 5}}
    result = fit(CLEAN * np.where(TIMES == 1, 10, 1), 80, more=more, Loss=loss, Sigma=10)
    assert result.x[1] > 1
    assert "observation 1: one observation of y" in " ".join(result.notes)


def test_the_line_of_an_outlier_and_the_table_of_residuals(lab):
    lab.write(
        "model.py",
        "import numpy as np\nt = np.arange(1.0, 31)\nf = lambda x: {'t': t, 'y': x[0] * np.exp(-x[1] * t)}\n",
    )
    rows = [f"{t},{'' if t == 2 else y}\n" for t, y in zip(TIMES, SLIPPED)]
    lab.write("=gauge.csv", "".join(["# At the weir\n", "t,y\n", *rows[:4], "\n", *rows[4:]]))
    sections = {"Variable a": {"Lower": 1, "Upper": 20}, "Variable k": {"Lower": 0.01, "Upper": 0.4}}
    sections["Response y"] = {"Observed": "=gauge.csv", "Along": "t", "Sigma": 0.05, "Fit To": 25}
    lab.named(Evaluator={"Python Function": "model:f", "Isolate": False}, **sections)
    assert "=gauge.csv:10: one observation of y makes 9" in lab.run("--json", "--max-evaluations", "30").stderr
    (lab / "=gauge.csv").unlink()
    status = lab.gopt("status").stdout
    assert "=gauge.csv:10: one observation" in status
    assert "on 22 degrees of freedom. The misfits are larger than the sigmas say." in status
    table = list(csv.DictReader((lab.run_folder() / "residuals.csv").read_text().splitlines()))
    assert [(row["period"], bool(row["weighted"])) for row in table] == [("fitted", True)] * 24 + [("after", False)] * 5
    row = table[5]
    assert (row["place"], row["source"], float(row["observed"])) == ("7", "'=gauge.csv:10", SLIPPED[6])
    assert (
        float(row["residual"]) == float(row["simulated"]) - SLIPPED[6] == pytest.approx(0.05 * float(row["weighted"]))
    )


def test_a_case_with_no_weight_validates_the_others():
    options = {"Variable a": {"Lower": 0, "Upper": 9}, "Condition load": {"Values": [1, 2, 3]}}
    options["Cases"] = {"Names": ["low", "high", "later"], "Weights": [1, 1, 0]}
    options["Response y"] = {
        "Observed": [2.1, 1.9, 4.2, 3.8, 7, 8],
        "Observed Case": np.repeat(["low", "high", "later"], 2).tolist(),
    }
    options["Response n"] = {"Expression": "nse(y['later'])"}
    result = minimize(lambda x, load: [x[0] * load] * 2, None, max_evaluations=45, options=options)
    assert (result.x[0], result.responses["n"]) == (pytest.approx(2), pytest.approx(-9))
    assert result.fit["series"]["y"]["periods"]["weight 0"]["bias"] == pytest.approx(-1.5)
    assert result.response_errors["y['later']"] == pytest.approx([3 * (0.1 / 3 / 10) ** 0.5] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("own", "more", "message"),
    [
        (
            {"Transform": "Log", "Observed": CLEAN * (TIMES != 3)},
            {},
            r"Log of 0, which is not positive \(observation 3\)",
        ),
        ({"Fit_From": 40}, {}, "no observation in the period(?s:.*)from 1 to 30"),
        ({"Fit_From": 9, "Fit_To": 3}, {}, 'its "Fit From" after its "Fit To"'),
        ({"Fit_To": "2013-01-01"}, {}, "has a date as its .Fit To., but numbers along its axis"),
        ({"Fit_To": "soon"}, {}, "no place on its axis"),
        ({"Fit_To": 5, "Along": None, "Observed_Along": None}, {}, "lies along no axis"),
        ({"Weight": 0}, {}, "nothing is fitted"),
        (
            {"Observed": CLEAN * (TIMES != 3)},
            {"Response n": {"Expression": "nse(log(y), log(observed(y)))"}},
            r"would fail every trial.*include 0 \(observation 3\)",
        ),
        ({"Observed": 0 * CLEAN + 2}, {"Response n": {"Expression": "nse(y)"}}, "observations are all equal"),
        ({"Huber_Threshold": 2}, {}, "but another loss"),
        ({}, {"Variable z": {"Prior": 1}}, 'a "Prior", but no "Prior Sigma"'),
        ({}, {"Variable z": {"Prior Sigma": 1}}, 'but no "Prior"'),
        ({}, {"Variable z": {"Choices": ["p", "q"], "Prior": 1, "Prior Sigma": 1}}, "unordered choices"),
        ({}, {"Response n": {"Expression": "nse(a)"}}, "a has no observations"),
        ({}, {"Response n": {"Expression": "kge(2 * y)"}}, "no response is named"),
        ({}, {"Response n": {"Expression": "a", "Loss": "Huber"}}, 'has "Loss", but nothing "Observed"'),
        ({"Transform": "Log"}, {"Response n": {"Expression": "nse(y)", "Goal": "Maximize"}}, "scored by a goal"),
    ],
)
def test_what_cannot_be_fitted_is_refused(own, more, message):
    with pytest.raises(ValueError, match=message):
        fit(more=more, **own)


def test_fewer_observations_than_parameters_are_noted():
    result = fit(budget=25, Fit_To=1)
    assert "fewer observations than parameters (1 and 2)" in result.notes[0]
    assert np.isnan(result.standard_errors).all()


def test_a_prior_outside_the_bounds_or_beside_no_sigma_is_noted():
    notes = fit(budget=1, more={"Variable z": {"Lower": 0, "Upper": 1, "Prior": 5, "Prior Sigma": 1}}).notes
    assert "weighed against a sigma of 1 for y" in notes[0]
    assert notes[1] == 'The "Prior" of z, 5, lies outside its bounds.'


def test_a_column_of_gaps_beside_dates_is_called_empty(tmp_path):
    (tmp_path / "gauge.csv").write_text("t,y\n2024-03-10,\n2024-03-11,\n")
    with pytest.raises(ValueError, match="no rows of numbers"):
        fit(tmp_path / "gauge.csv", Observed_Along=None)
