"""What gopt says of a search, a fit and a failure, against known truth."""

import re

import numpy as np
import pytest
from bench import Solved, solver_for
from functions import bowl

from gopt_cli import minimize
from gopt_cli.analysis.failure_region import failure_region
from gopt_cli.evaluators.last_words import last_words
from gopt_cli.problem.outcome import Outcome
from gopt_cli.report.answer import Answer
from gopt_cli.report.wording import counted
from gopt_cli.trials.course import Course

CUBE = solver_for([(0, 1)] * 5, "APPS").problem
TIMES = np.linspace(0.2, 6, 24)


def progress(method, budget, workers=1):
    run = Solved(lambda x: 1 + bowl(x), [(-1, 1)] * 2, method, budget, workers)
    return Answer.of(run.summary, run.solver.settings).findings()[-1].partition(":")[0].partition(" whether")[0]


def test_only_a_long_pause_of_auto_counts_as_the_end_of_its_gains():
    assert [progress("Auto", budget) for budget in (1, 30, 70)] == [
        "Still improving",
        "Too early to tell",
        "No longer improving",
    ]
    assert progress("Auto", 70, workers=20) != "No longer improving"
    assert progress("DIRECT", 1000) == "Too early to tell"
    assert progress("APPS", 1000).endswith(("A better optimum may lie elsewhere.", "until its stopping rule was met."))


def match(observed, **response):
    """The verdict on the best straight line through the observations."""
    start = np.polyfit(TIMES[: len(observed)], observed, 1)
    options = {"Response y": {"Observed": list(observed), "Take": "All", **response}}
    result = minimize(
        lambda x: {"y": np.polyval(x, TIMES[: len(observed)])}, [(-50, 50)] * 2, start, "Auto", 1, options=options
    )
    return result.fit["series"]["y"]["match"]


@pytest.mark.parametrize("scatter", [0.3, 0.1 * TIMES], ids=["even", "growing"])
def test_a_right_model_is_seldom_said_not_to_match_and_a_wrong_one_nearly_always(scatter):
    errors = scatter * np.random.default_rng(0).normal(size=(100, len(TIMES)))
    right = [match(1 + 2 * TIMES + own) for own in errors]
    assert (right.count("scatter") >= 96, set(right) <= {"scatter", "pattern"}) == (True, True)
    assert [match(1 + 2 * TIMES + np.sin(1.5 * TIMES) + own) for own in errors[:40]].count("pattern") >= 38


def test_the_other_verdicts_on_a_fit():
    errors = np.random.default_rng(1).normal(size=len(TIMES))
    assert match(TIMES + 1e-4 * errors) == "close"
    assert [match(TIMES + 0.3 * errors, Sigma=sigma) for sigma in (0.3, 0.1)] == ["scatter", "beyond sigmas"]
    assert match(np.cos(9 * TIMES)) == "weak"
    assert [match(TIMES[:count] + errors[:count]) for count in (2, 5)] == ["untested"] * 2


def test_failures_that_have_nothing_to_do_with_the_variables_seldom_get_a_region():
    chance = np.random.default_rng(0)
    samples = ((chance.random((80, 5)).tolist(), chance.random(80) < 0.2) for _ in range(300))
    assert sum(failure_region(CUBE, *sample) is not None for sample in samples) <= 3


def test_a_corner_of_failures_is_found():
    points = np.random.default_rng(0).random((300, 5))
    have_failed = (points[:, 1] < 0.3) & (points[:, 3] > 0.6)
    conditions, trials, failures = failure_region(CUBE, points.tolist(), have_failed)
    assert sorted(conditions) == [(1, "≤", pytest.approx(0.3, abs=0.03)), (3, "≥", pytest.approx(0.6, abs=0.02))]
    assert trials == failures == have_failed.sum()


@pytest.mark.parametrize(
    ("stderr", "stdout", "said"),
    [
        ('Traceback (most recent call last):\n  File "m.py"\n    raise KeyError(k)\nKeyError: 4\n', "", "KeyError: 4"),
        ("ERROR STOP 3\n\nError termination. Backtrace:\n#0  0x7f in ???\n", "step 1\n mesh bad\n", "mesh bad"),
        ("warning: old format\n", "t = 3\n*** FATAL: singular matrix\nbye\n", "*** FATAL: singular matrix"),
        ("licence server down\r\n\r\n", "reading\n", "licence server down"),
        ("", "x" * 9000 + "\n", ""),
        ("", " *ERROR in card: nu\n   too big\n\n *ERROR: fatal\n   error, stop\n", "*ERROR in card: nu too big"),
        ("", "rms error: 0.1\nerror: step too small\nrms error: 0.2\n", "error: step too small"),
        ("", "", ""),
    ],
)
def test_a_failed_simulations_last_words(stderr, stdout, said):
    assert last_words(stderr.encode(), [stdout.encode()], ended_badly=True) == said


def test_messages_are_of_one_kind_if_only_their_numbers_differ():
    messages = ["dt = 1.5e-9 at 12", "dt = 2 at -3", "Exit Status 3", "Exit Status 14", "x1 is low", "x2 is low"]
    assert counted(dict.fromkeys(messages, 1), 10) == [
        "Exit Status 14: 1",
        "Exit Status 3: 1",
        "dt = 1.5e-9 at 12 (or with other numbers): 2",
        "x1 is low: 1",
        "x2 is low: 1",
    ]


@pytest.mark.parametrize(("later", "is_predicted"), [(1, True), (2, False)])
def test_a_model_that_fails_its_validation_is_not_recommended(lab, later, is_predicted):
    observed = np.where(TIMES > 4, later, 1) * TIMES + 0.1 * np.random.default_rng(2).normal(size=len(TIMES))
    lab.write("seen.csv", "t,y\n" + "".join(f"{t},{y}\n" for t, y in zip(TIMES, observed)))
    lab.write("model.py", 'def f(x):\n    return {"t": [0, 7], "y": [0, 7 * x[0]]}\n')
    response = {"Observed": "seen.csv", "Along": "t", "Fit To": 4.0}
    sections = {"Variable a": {"Lower": 0, "Upper": 3}, "Response t": {"Take": "All"}, "Response y": response}
    lab.named(Evaluator={"Python Function": "model:f", "Isolate": False}, **sections)
    early, text = (lab.run("--max-evaluations", budget).stdout for budget in ("2", "30"))
    assert ("Verdict so far" in early, "Do not" in early) == (True, False)
    assert ("Verdict: the model matches y" in text, "Use the fitted values" in text) == (True, is_predicted)
    assert ("does NOT predict y" in text, "Do not use this model to predict y" in text) == (not is_predicted,) * 2


def test_a_case_with_no_observations_predicts_and_no_range_mixes_units(lab):
    lab.write("seen.csv", "t,level (cm)\n1,101\n2,199\n3,302\n")
    lab.write("sim.awk", 'BEGIN { print "t,level (m)"; for (t = 0; t <= 4; t++) print t "," a * rain * t }')
    level = {"CSV Column": "level", "Observed": "seen.csv", "Along": "t", "Observed Case": "gauged"}
    sections = {"Variable a": {"Lower": 0, "Upper": 3}, "Condition rain": {"Values": [1, 5]}, "Response level": level}
    sections |= {"Response peak": {"Expression": "max(level['storm'])"}}
    lab.named(Deck={"Command": "awk -v a={{a}} -v rain={{rain}} -f sim.awk", "Copy": "sim.awk"}, **sections)
    text = lab.run("--max-evaluations", "40", "--set", "Cases.Names=gauged storm").stdout
    for line in (
        r"level += 100.4 to 301.1 cm ",
        r"storm +5 +0 to 20.07, in the simulator's unit",
        r"peak += 20.07\d ±",
    ):
        assert re.search(line, text), line


def test_a_tiny_gain_over_an_inherited_optimum_does_not_matter():
    course = Course((0.0,))
    for count, x, f in ((1, 1.0, 260.000004), (2, 0.0, 2883.0), (29, 1.1, 260.0)):
        course.add(count, (x,), Outcome.of(f))
    assert course.trend(30, 20).has_ended
