"""Other arguments or another function must not get an earlier run's values, and the same script must resume."""

import argparse
import collections
import dataclasses
import datetime
import enum
import functools
import itertools
import json
import logging
import os
import random
import sys
import threading
import time
import types
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.interpolate import CubicSpline, interp1d

from gopt_cli import Optimizer, minimize

LINE = [(-5, 5)]


@dataclasses.dataclass(slots=True)
class Design:
    aim: float


class Model:
    def __init__(self, aim):
        self.aim, self.calls = aim, 0

    def __call__(self, x):
        self.calls += 1
        return (x[0] - self.aim) ** 2


class Table:
    """Like a data frame, it gives its numbers only when it is asked for an array."""

    __module__ = "collections"

    def __init__(self, aim):
        self.get = [aim].copy

    def __array__(self, dtype=None, copy=None):
        return np.array(self.get())


Aim = enum.Enum("Aim", {"NEAR": 1.0, "FAR": 3.0})
Pair = collections.namedtuple("Pair", "aim other")


def one_of_many(aim):
    return np.where(np.arange(5000) == 2500, aim, 0)


def in_a_cycle(aim):
    holder = [aim]
    holder.append(holder)
    return holder


def first(holder):
    return holder[0]


# Each has a way to hold the aim, and a way to get it back.
HOLDERS = {
    "string": (str, float),
    "word": ({1: "near", 3: "far"}.get, {"near": 1, "far": 3}.get),
    "bytes": (lambda aim: str(aim).encode(), float),
    "list": (lambda aim: [aim], first),
    "long list": (lambda aim: one_of_many(aim).tolist(), sum),
    "cycle": (in_a_cycle, first),
    "set": (lambda aim: {0, aim}, max),
    "dict": (lambda aim: {"aim": aim}, lambda held: held["aim"]),
    "dict by number": (lambda aim: {0: aim}, first),
    "large dict": (lambda aim: {f"k{i}": aim * (i == 70) for i in range(99)}, lambda held: sum(held.values())),
    "dict of arrays": (lambda aim: {"aim": one_of_many(aim)}, lambda held: held["aim"].sum()),
    "deep": (lambda aim: {"a": {"b": {"c": {"d": [(aim,)]}}}}, lambda held: held["a"]["b"]["c"]["d"][0][0]),
    "dataclass": (Design, lambda held: held.aim),
    "namespace": (lambda aim: types.SimpleNamespace(aim=aim), lambda held: held.aim),
    "named tuple": (lambda aim: Pair(aim, 0), lambda held: held.aim),
    "object": (Model, lambda held: held.aim),
    "enum": (Aim, lambda held: held.value),
    "complex array": (lambda aim: np.array([aim * 1j]), lambda held: held[0].imag),
    "array of strings": (lambda aim: np.array([str(aim)]), lambda held: float(held[0])),
    "mask": (lambda aim: np.ma.array([1, 3], mask=[aim != 1, aim != 3]), np.sum),
    "table": (Table, lambda held: np.asarray(held)[0]),
    "closure": (lambda aim: lambda: aim, lambda held: held()),
}


def start_from(folder):
    return {"options": {"Solver": {"Start From": folder}}}


@pytest.mark.parametrize("kind", HOLDERS)
@pytest.mark.parametrize("of_constraint", [False, True])
def test_a_change_inside_an_argument_is_noticed(tmp_path, kind, of_constraint):
    hold, get = HOLDERS[kind]

    def solve(aim, **more):
        if not of_constraint:
            return minimize(lambda x, held: (x[0] - get(held)) ** 2, LINE, None, None, 12, args=(hold(aim),), **more)
        limit = {"type": "ineq", "fun": lambda x, held: get(held) - x[0], "args": (hold(aim),)}
        return minimize(lambda x: -x[0], LINE, None, None, 12, constraints=limit, **more)

    solve(3.0, run_dir=tmp_path)
    assert solve(3.0, run_dir=tmp_path, resume=True).notes == []
    result = solve(1.0, **start_from(tmp_path))
    assert (result.x[0], result.nfev) == (pytest.approx(1, abs=1e-4), 12)
    assert "args[0]" in result.notes[0]
    with pytest.raises(ValueError, match=r"args\[0\].* has changed"):
        solve(1.0, run_dir=tmp_path, resume=True)
    assert solve(1.0, run_dir=tmp_path, resume=True, accept_changes=True).x[0] == pytest.approx(3, abs=1e-4)


def drag(x):
    return (x[0] - 1) ** 2


def lift(x):
    return (x[0] - 3) ** 2


def miss(x, aim, *_):
    return (x[0] - aim) ** 2


OBJECTIVES = {
    "name": {1: drag, 3: lift}.get,
    "lambda": {1: lambda x: (x[0] - 1) ** 2, 3: lambda x: (x[0] - 3) ** 2}.get,
    "partial": lambda aim: functools.partial(miss, aim=aim),
    "closure": lambda aim: lambda x: miss(x, aim),
    "closure of an array": lambda aim: (lambda aims: lambda x: miss(x, aims.sum()))(one_of_many(aim)),
    "wrapper": lambda aim: (lambda inner: lambda x: inner(x))({1: drag, 3: lift}[aim]),
    "default": lambda aim: lambda x, aim=aim: miss(x, aim),
    "global": lambda aim: eval("lambda x: (x[0] - aim) ** 2", {"aim": aim}),
    "object": Model,
    "method": lambda aim: Model(aim).__call__,
}


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("source", ["old", "cache"])
def test_another_objective_does_not_get_the_old_values(tmp_path, kind, source):
    def solve(aim, **more):
        return minimize(OBJECTIVES[kind](aim), LINE, max_evaluations=12, **more)

    solve(1, run_dir=tmp_path / "old", options={"Solver": {"Cache Output File": tmp_path / "cache"}})
    assert solve(1, **start_from(tmp_path / source)).notes == []
    result = solve(3, **start_from(tmp_path / source))
    assert (result.x[0], result.fun) == (pytest.approx(3, abs=1e-4), miss(result.x, 3))
    assert 'the argument "fun' in result.notes[0]
    [note] = solve(3, run_dir=tmp_path / "old", resume=True).notes
    assert ('the argument "fun' in note, "start a new run" in note) == (True, True)


@pytest.mark.parametrize(
    "edits",
    [
        ("def f(x): return x[0] + 1", "def f(x): return x[0] + 1 if len(x) else None"),
        ("g = lambda x: x[0] + 1\nf = lambda x: g(x)", "g = lambda x: 1 + x[0]\nf = lambda x: g(x)"),
        ("p = {'a': 1, 'limit': 2}\nf = lambda x: x[0] + p['a']", "p = {'a': 1}\nf = lambda x: x[0] + p['a']"),
    ],
)
def test_an_edited_function_with_no_file_keeps_its_results_with_a_note(tmp_path, edits):
    before, after = {}, {}
    exec(edits[0], before)
    exec(edits[1], after)
    old = minimize(before["f"], LINE, max_evaluations=5, run_dir=tmp_path)
    result = minimize(after["f"], LINE, max_evaluations=0, **start_from(tmp_path))
    assert (result.fun, "has changed. Its results are kept" in result.notes[0]) == (old.fun, True)


def go_on(folder, function, budget, *args, **more):
    result = minimize(function, LINE, None, "DIRECT", budget, args=args, run_dir=folder, resume=budget > 3, **more)
    assert result.nfev == budget
    return result.notes


def test_tools_are_not_compared(tmp_path):
    for budget in (3, 5):
        with (tmp_path / f"{budget}.log").open("w") as file:
            generators = np.random.default_rng(), np.random.RandomState(), random.Random(), itertools.count(budget)
            tools = {"file": file, "log": logging.getLogger(str(budget)), "lock": threading.Lock(), "it": object()}
            assert go_on(tmp_path / "run", miss, budget, 1, generators, tools) == []


class Unreadable(list):
    def __iter__(self):
        raise RuntimeError


@pytest.mark.parametrize(
    "make",
    [
        lambda start: f"/tmp/scratch{start}",
        lambda start: f"run{start}.log",
        lambda start: uuid.uuid4().hex,
        lambda start: str(datetime.datetime.now()),
        lambda start: datetime.datetime.now(),
        lambda start: time.time(),
        lambda start: id(sys) + start,
        lambda start: f"<object at {id(sys) + start:#018x}>",
        lambda start: dict(os.environ, JOB=str(start)),
        lambda start: ["a", "b"][:: 1 if start == 3 else -1],
        lambda start: [0.5] * (start - 3),
        lambda start: interp1d([0, 1], [0, start]),
        lambda start: CubicSpline([0, 1, 2], [0, start, 0]),
        lambda start: [[i] for i in range(100_001)],
        lambda start: Unreadable(),
    ],
)
def test_what_cannot_be_told_gets_a_note(tmp_path, make):
    go_on(tmp_path, miss, 3, 1, make(3))
    [note] = go_on(tmp_path, miss, 5, 1, make(5))
    assert ('"args[1]"' in note, "results are kept" in note) == (True, True)


def test_the_scripts_own_options_may_lie_beside_a_parameter(tmp_path):
    def solve(aim, budget):
        options = argparse.Namespace(aim=aim, how_many=budget)
        return go_on(tmp_path, lambda x, options: miss(x, options.aim), budget, options)

    solve(1, 3)
    assert '"args[0].how_many" has changed' in solve(1, 5)[0]
    with pytest.raises(ValueError, match=r'"args\[0\].aim" has changed'):
        solve(3, 7)


def logged(x, state):
    state["calls"] += 1
    state["log"].append(x)
    state["work"][0] = x[0]
    return miss(x, state["aim"])


def new_state():
    return {"aim": 1, "calls": 0, "log": ["x"], "work": np.zeros(1)}


@pytest.mark.parametrize("in_threads", [False, True])
def test_what_the_calls_change_neither_stops_a_run_nor_hides_a_change(tmp_path, in_threads):
    state = new_state()
    with ThreadPoolExecutor(1) as pool:
        go_on(tmp_path, logged, 3, state, executor=pool if in_threads else None)
    assert go_on(tmp_path, logged, 5, state) == []
    assert go_on(tmp_path, logged, 5, state) == []  # This session makes no call.
    logged([0.0], state)
    assert "args[0]['calls']" in go_on(tmp_path, logged, 7, state)[0]
    assert "results are kept" in go_on(tmp_path, logged, 9, new_state())[0]
    assert go_on(tmp_path, logged, 11, new_state()) == []
    with pytest.raises(ValueError, match=r"""argument "args\[0\]\['aim'\]" has changed"""):
        go_on(tmp_path, logged, 13, state | {"aim": 3})


def test_a_cache_file_and_a_constraint_may_have_a_log_too(tmp_path):
    state, cache = new_state(), {"Cache Input File": tmp_path / "cache", "Cache Output File": tmp_path / "cache"}
    more = {"constraints": {"type": "ineq", "fun": logged, "args": (state,)}, "options": {"Solver": cache}}
    minimize(drag, LINE, None, "DIRECT", 3, **more)
    result = minimize(drag, LINE, None, "DIRECT", 2, **more)
    assert (result.cached, result.notes) == (3, [])


SCRIPT = """import os, sys
from gopt_cli import minimize
class Model:
    names = {"one", "two", "three", "four"}
    def cost(self, x, counter, words):
        counter["calls"] += 1
        if counter["calls"] == 3:
            os._exit(9)
        return x[0] ** 2 + len(self.names) + ("a" in {"a", "b", "c"})
calls, budget = map(int, sys.argv[1:])
args = {"calls": calls}, {word: object() for word in Model.names}
result = minimize(Model().cost, [(-1, 2)], None, "DIRECT", budget, args=args, run_dir="run", resume=True)
print(result.nfev, result.notes)
"""


@pytest.mark.slow
def test_a_killed_script_resumes_in_a_new_process_with_the_count_that_it_saved(lab):
    lab.write("study.py", SCRIPT)

    def start(calls, budget, status=0):
        return lab.finish(lab.launch([sys.executable, "study.py", str(calls), str(budget)]), status).stdout

    start(0, 9, status=9)
    assert "results are kept" in start(3, 5)
    assert start(3, 7) == "7 []\n"


@pytest.mark.parametrize("recorded", [{}, {"arguments": {"args": "0123456789abcdef01234567"}}])
def test_a_run_without_these_digests_is_not_refused_for_them(tmp_path, recorded):
    go_on(tmp_path, miss, 3, 1, {"a": 1})
    session, *trials = (tmp_path / "journal.jsonl").read_text().splitlines()
    session = json.loads(session)
    del session["identity"]["arguments"], session["taken_over"]
    session["identity"] |= recorded
    (tmp_path / "journal.jsonl").write_text("\n".join([json.dumps(session), *trials, ""]))
    assert go_on(tmp_path, miss, 5, 1, {"a": 2}) == []


def test_an_optimizer_has_no_function_to_compare(tmp_path):
    old = minimize(miss, LINE, args=(1,), max_evaluations=5, run_dir=tmp_path)
    with Optimizer(LINE, **start_from(tmp_path)) as optimizer:
        assert optimizer.result.fun == old.fun
