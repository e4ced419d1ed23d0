"""Ask and tell as people do it: with rounded points, words, replicates and mistakes."""

import collections
import json

import numpy as np
import pytest

from gopt_cli import Optimizer

SQUARE = [(0, 5)] * 2
NOISY = {"Problem": {"Noisy": True}}
GRADES = {"Variable grade": {"Choices": ["4", "1", "316L"]}, "Variable heat": {"Lower": 0, "Upper": 5}}


def valley(x):
    return (x[0] - 2.3) ** 4 + (x[1] - 3.1) ** 2 + np.sin(3 * x[0])


@pytest.mark.parametrize("starts_anew", [False, True])
def test_a_rounded_point_is_recorded_as_told_and_stands_for_the_one_asked_for(tmp_path, method, starts_anew):
    def opened():
        return Optimizer(SQUARE, [1.234, 4.321], method, 14, run_dir=tmp_path / "run", resume=True)

    optimizer, asked, told = opened(), [], []
    while points := optimizer.ask():
        if starts_anew:
            optimizer.close()
            optimizer = opened()
        asked.append(tuple(points[0]))
        told.append(tuple(points[0].round(2)))
        optimizer.tell(told[-1], valley(told[-1]))
    result = optimizer.result
    assert (result.nfev, len(set(asked)), result.message) == (14, 14, "Evaluations Exhausted")
    assert (tuple(result.x), "told" in result.members) == (min(told, key=valley), False)


def test_a_point_far_from_the_one_asked_for_leaves_that_awaited():
    """The two agree to five digits, but the whole range is in the sixth."""
    optimizer = Optimizer([(2.40000e9, 2.40002e9)], max_evaluations=2)
    [middle] = optimizer.ask()
    optimizer.tell([2.4e9], 1.0)
    assert (optimizer.result.x[0], optimizer.ask()) == (2.4e9, [])
    assert "rest of the budget" in optimizer.result.notes[-1]
    optimizer.tell(middle, 0.0)
    assert (optimizer.result.x[0], optimizer.result.message) == (middle[0], "Evaluations Exhausted")


def test_six_digits_still_meet_an_equality():
    thirds = {"Response cost": {"Goal": "Minimize"}, "Response sum": {"Expression": "3 * x1 + 7 * x2", "Equal": 31}}
    optimizer = Optimizer(SQUARE, options=thirds | {"Problem": {"Constraint Tolerance": 1e-10}})
    [x] = optimizer.ask()
    optimizer.tell([float(f"{value:g}") for value in x], 1.0)
    assert optimizer.result.success


def test_repeats_of_a_noisy_run_are_the_same_with_a_new_python_for_each_step(tmp_path):
    unbroken, counts = Optimizer(SQUARE, options=NOISY), collections.Counter()
    for _ in range(12):
        with Optimizer(SQUARE, options=NOISY, run_dir=tmp_path / "run", resume=True) as optimizer:
            [x] = optimizer.ask()
        assert np.array_equal(unbroken.ask(), [x])
        with Optimizer(SQUARE, options=NOISY, run_dir=tmp_path / "run", resume=True) as optimizer:
            for one in (optimizer, unbroken):
                one.tell(x, valley(x) + 0.01 * counts[tuple(x)])
        counts[tuple(x)] += 1
    assert max(counts.values()) == 3


@pytest.mark.parametrize(
    ("x", "grade"),
    [
        ([1, 2.0], "1"),
        (["4", 2.0], "4"),
        (["316l", 2], "316L"),
        ({"heat": 2, "grade": 4}, "4"),
        ({"grade": 1.0, "heat": 2}, "1"),
    ],
)
def test_a_choice_is_told_by_its_word_or_its_index(x, grade):
    optimizer = Optimizer(options=GRADES)
    optimizer.tell(x, 1.0)
    assert optimizer.result.variables == optimizer.variables(x) == {"grade": grade, "heat": 2}


@pytest.mark.parametrize(
    ("x", "said"),
    [({"grade": 0, "heat": 2}, "Its choices are"), ({"heat": 2}, "no value for grade"), ([0, "hot"], "finite")],
)
def test_a_point_that_cannot_be_read_is_refused(x, said):
    with pytest.raises(ValueError, match=said):
        Optimizer(options=GRADES).tell(x, 1.0)


def test_replicates_of_an_exact_problem_get_a_note():
    optimizer = Optimizer(SQUARE)
    optimizer.tell([1, 1], 2.0)
    assert not optimizer.result.notes
    optimizer.tell([1, 1], 3.0)
    assert "Noisy" in optimizer.result.notes[0]


@pytest.mark.parametrize("has_folder", [False, True])
def test_a_withdrawn_result_counts_nowhere_and_its_point_is_asked_for_again(lab, method, has_folder):
    optimizer = Optimizer(SQUARE, None, method, 10, run_dir=lab / "run" if has_folder else None)
    told = []
    for count in range(6):
        [x] = optimizer.ask()
        optimizer.tell(x, -50.0 if count == 2 else valley(x))
        told.append(tuple(x))
    optimizer.withdraw(told[2])
    assert (optimizer.result.nfev, optimizer.result.fun) == (5, min(map(valley, told[:2] + told[3:])))
    later = []
    while points := optimizer.ask(2):
        later += map(tuple, points)
        for x in points:
            optimizer.tell(x, valley(x))
    assert (len(later), set(later) & set(told)) == (5, {told[2]})
    with pytest.raises(ValueError, match="no result"):
        optimizer.withdraw([0.123, 0.456])
    optimizer.close()
    if has_folder:
        assert json.loads(lab.gopt("status", "run", "--json").stdout)["f"] == min(map(valley, told + later))
        assert "-50.0" not in (lab / "run/history.csv").read_text()
        assert "-50.0" in (lab / "run/journal.jsonl").read_text()


def test_points_that_are_out_come_again_even_if_the_method_has_changed(tmp_path):
    with Optimizer(SQUARE, run_dir=tmp_path) as optimizer:
        out = optimizer.ask(3)
    journal = tmp_path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"wanted":3', '"wanted":0'))
    with Optimizer(SQUARE, run_dir=tmp_path, resume=True) as optimizer:
        assert np.array_equal(optimizer.ask(3), out)


@pytest.mark.parametrize("source", ["old", "old/history.csv"])
def test_replicates_of_equal_value_are_all_taken_over_once(tmp_path, source):
    with Optimizer([(0, 5)], options=NOISY, run_dir=tmp_path / "old") as old:
        for x, value in [(1, 10), (1, 40), (1, 40), (1, 40), (4, 28), (4, 29)]:
            old.tell([x], value)
    options = NOISY | {"Solver": {"Start From": tmp_path / source}}
    for _ in range(2):
        with Optimizer([(0, 5)], options=options, run_dir=tmp_path / "new", resume=True) as new:
            assert (new.result.x, new.result.fun, new.result.cached) == ([4], 28.5, 6)


def test_a_campaign_that_is_carried_on_repeats_no_rounded_experiment(tmp_path):
    with Optimizer(None, options=GRADES, run_dir=tmp_path / "old") as old:
        told = [(x[0], round(x[1], 2)) for x in old.ask(6)]
        for x in told:
            old.tell(x, sum(x))
    new = Optimizer(None, options=GRADES | {"Solver": {"Start From": tmp_path / "old"}})
    assert not {(x[0], round(x[1], 2)) for x in new.ask(6)} & set(told)
