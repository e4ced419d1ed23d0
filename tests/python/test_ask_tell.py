import json
import math
import random

import numpy as np
import pytest
from functions import bowl
from hypothesis import given
from hypothesis import strategies as st

from gopt_cli import Optimizer, minimize

SQUARE = [(-1, 1)] * 2


def drive(optimizer, function, count=1, most=math.inf):
    tried = []
    while len(tried) < most and (points := optimizer.ask(count)):
        for x in points:
            optimizer.tell(x, function(x))
        tried += map(tuple, points)
    return tried


def test_one_at_a_time_it_takes_the_path_of_minimize(method):
    optimizer = Optimizer(SQUARE, [0.5, -0.5], method, 60)
    tried, expected = drive(optimizer, bowl), minimize(bowl, SQUARE, [0.5, -0.5], method, 60)
    result = optimizer.result
    assert (result.fun, result.nfev, len(tried), result.message) == (
        expected.fun,
        *[expected.nfev] * 2,
        expected.message,
    )


@given(st.sampled_from(["Auto", "APPS", "DIRECT", "MAGS", "DIRECT then APPS"]), st.integers(0, 999))
def test_results_come_in_any_order_among_failures_and_points_of_ones_own(method, seed):
    chance, optimizer = random.Random(seed), Optimizer(SQUARE, None, method, 40, {"Solver": {"Seed": seed}})
    out, asked, values = [], [], []
    while True:
        wanted = chance.randint(0 if out else 1, 5)
        points = optimizer.ask(wanted)
        assert len(points) <= wanted
        out, asked = out + points, asked + [tuple(x) for x in points]
        if not out:
            break
        is_own = chance.random() < 0.1
        x = np.array([chance.uniform(-1, 1), 0.5]) if is_own else out.pop(chance.randrange(len(out)))
        values.append(bowl(x) if chance.random() < 0.8 else math.inf)
        optimizer.tell(x, values[-1] if values[-1] < math.inf else chance.choice([None, "Spilt", OSError(), math.nan]))
        assert (optimizer.result.fun, optimizer.result.nfev) == (min(values), len(values))
    assert optimizer.result.message != "Running"
    assert len(asked) == len(set(asked)) <= 40


def test_batches_find_the_optimum_under_constraints():
    optimizer = Optimizer([(0, 5)] * 3, integrality=[0, 0, 1], constraints={"type": "ineq", "fun": lambda x: 2 - x[0]})
    assert len(drive(optimizer, lambda x: (x[0] - 3) ** 2 + (x[1] - 1) ** 2 + (x[2] - 2.2) ** 2, 8, most=120)) == 120
    assert optimizer.result.x == pytest.approx([2, 1, 2], abs=1e-3)


def test_it_learns_from_points_that_it_did_not_propose():
    optimizer = Optimizer([(-9, 9)] * 2)
    for x in np.random.default_rng(0).uniform(-1, 1, (8, 2)):
        optimizer.tell(x, bowl(x))
    drive(optimizer, bowl, most=6)
    assert (optimizer.result.nfev, optimizer.result.fun < 1e-8) == (14, True)


def test_a_point_that_went_through_a_file_is_still_the_one_asked_for():
    optimizer = Optimizer(SQUARE, method="DIRECT", max_evaluations=30)
    while points := optimizer.ask(3):
        for x in points:
            optimizer.tell([float(f"{value:g}") for value in x], bowl(x))
    assert (optimizer.result.nfev, optimizer.result.members.get("told")) == (30, None)


@pytest.mark.parametrize("count", [1, 4])
def test_a_laboratory_may_start_python_anew_for_each_step(lab, method, count):
    def opened():
        return Optimizer(SQUARE, None, method, run_dir=lab / "run", resume=True)

    unbroken, told = Optimizer(SQUARE, None, method), 0
    for _ in range(6):
        with opened() as optimizer:
            points = optimizer.ask(count)
        assert np.array_equal(points, unbroken.ask(count))
        with opened() as optimizer:
            for x in reversed(points):
                optimizer.tell(x, bowl(x))
                unbroken.tell(x, bowl(x))
        told += len(points)
    status = json.loads(lab.gopt("status", "run", "--json").stdout)
    assert (status["evaluations"], status["f"]) == (told, unbroken.result.fun)


def test_points_that_were_never_told_come_again_and_minimize_can_go_on(tmp_path):
    with Optimizer(SQUARE, run_dir=tmp_path) as optimizer:
        first, *lost = optimizer.ask(3)
        optimizer.tell(first, bowl(first))
    with Optimizer(SQUARE, run_dir=tmp_path, resume=True) as optimizer:
        assert np.array_equal(optimizer.ask(2), lost)
    calls = []
    result = minimize(lambda x: calls.append(x) or bowl(x), SQUARE, max_evaluations=20, run_dir=tmp_path, resume=True)
    assert (result.nfev, len(calls), result.fun < 1e-8) == (20, 19, True)


def test_a_journal_that_another_path_made_loses_nothing(tmp_path):
    with Optimizer(SQUARE, run_dir=tmp_path) as optimizer:
        tried = drive(optimizer, bowl, 4, most=20)
    journal = tmp_path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"wanted":4', '"wanted":2'))
    with Optimizer(SQUARE, run_dir=tmp_path, resume=True) as optimizer:
        assert optimizer.result.nfev == 20
        assert not set(drive(optimizer, bowl, 4, most=20)) & set(tried)


def test_mistakes_lose_nothing():
    optimizer = Optimizer(SQUARE)
    for x, said in (([0], "2 finite numbers"), ([0, math.nan], "finite"), ([0, 3], "breaks a bound")):
        with pytest.raises(ValueError, match=said):
            optimizer.tell(x, 1.0)
    assert len(drive(optimizer, bowl, most=3)) == optimizer.result.nfev == 3
    optimizer.close()
    with pytest.raises(ValueError, match="closed"):
        optimizer.ask()
    with pytest.raises(ValueError, match="Timeout"):
        Optimizer(SQUARE, options={"Evaluator": {"Timeout": 1}})
