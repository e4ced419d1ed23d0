""" "Start From", cache files under Auto, "Noisy" and "Patience", with real processes."""

import importlib
import json
import random
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from bench import Solved
from functions import bowl, rosenbrock
from harness import ROOT
from in_turn import InTurn, turn_script

from gopt_cli import minimize

AUTO = {"Method": "Auto", "Initial X": None}
SHIFTED = """calc '(x - 0.3) ^ 2 + 2 * (y + 0.2) ^ 2' > "$2" """
# The noise depends on the tag, so a point that is run again gives another value.
NOISY = """awk -v s="$3" -v f="$(calc '5 + 20 * (x - 0.3) ^ 2 + 20 * (y + 0.2) ^ 2')" \\
    'BEGIN { srand(s * 7919); rand(); printf "%.17g\\n", f + rand() + rand() + rand() - 1.5 }' > "$2" """


def truth(x):
    return 5 + 20 * (x[0] - 0.3) ** 2 + 20 * (x[1] + 0.2) ** 2


def test_auto_goes_on_from_a_cache_file(lab):
    lab.prepare(SHIFTED, Solver={"Cache Output File": "cache", "Cache Input File": "cache"})
    earlier = lab.result("--max-evaluations", "12")
    later = lab.result("-m", "Auto", "--max-evaluations", "4")
    assert later["f"] < 1e-6 < earlier["f"]
    assert (later["evaluations"], len(lab.calls()), len((lab / "cache").read_text().splitlines())) == (4, 16, 16)


@pytest.mark.slow
def test_the_result_is_never_worse_than_an_earlier_runs(lab, method, how):
    lab.prepare(SHIFTED)
    earlier = lab.result("-m", "Auto", "--max-evaluations", "15", "--run-dir", "first")
    later = lab.result("-m", method, "--max-evaluations", "4", "--set", "Solver.Start From=first", how=how)
    assert later["f"] <= earlier["f"] < 1e-9
    assert json.loads(lab.gopt("status", "--json").stdout)["f"] == later["f"]
    assert len({x for _, x in lab.calls()}) == len(lab.calls()) <= 19


def test_a_users_table_with_other_columns_and_points_out_of_bounds(lab):
    rows = [(a / 2, b / 2) for a in range(-2, 4) for b in range(-2, 3)]
    lines = [f"run {i};{b};{(a - 0.3) ** 2 + 2 * (b + 0.2) ** 2};{a}" for i, (a, b) in enumerate(rows)]
    lab.write("old.csv", "\r\n".join(["label;height;f;width", *lines]).replace(".", ","))
    lab.prepare(SHIFTED, Solver=AUTO | {"Start From": "old.csv"}, Problem={"Variable Names": "width height"})
    result, notes = lab.noted_result("--max-evaluations", "3")
    assert result["x"] == pytest.approx([0.3, -0.2], abs=1e-4)
    assert "5 of its 30 points" in notes
    assert Counter(row["source"] for row in lab.history()) == {"cache file": 25, "simulator": 3}


def test_an_earlier_runs_variables_are_matched_by_name(lab):
    lab.prepare(SHIFTED, Solver=AUTO, Problem={"Variable Names": "a b"})
    lab.result("--max-evaluations", "15", "--run-dir", "first")
    lab.problem(Solver=AUTO | {"Start From": "first"}, Problem={"Variable Names": "b a"})
    assert lab.result("--max-evaluations", "1")["x"] == pytest.approx([-0.2, 0.3], abs=1e-4)


@pytest.mark.parametrize(
    ("source", "problem", "said"),
    [
        ("nowhere", {}, "does not exist"),
        ("sim.sh", {}, "finds no point"),
        ("first", {"Variable Names": "a c"}, "only one of them has b"),
    ],
)
def test_a_wrong_start_from_is_refused_before_any_trial(lab, source, problem, said):
    lab.prepare(Problem={"Variable Names": "a b"})
    lab.result("--max-evaluations", "2", "--run-dir", "first")
    lab.problem(Solver={"Start From": source}, Problem=problem)
    errors = lab.run(status=2).stderr
    assert said in lab.gopt("check", "problem.apps", status=2).stderr
    assert (said in errors, "problem.apps:" in errors, len(lab.calls())) == (True, True, 2)


@pytest.mark.slow
def test_a_run_that_lacks_a_constraint_gives_no_answer(lab):
    lab.prepare()
    lab.result("--max-evaluations", "2", "--run-dir", "first")
    lab.problem(Solver={"Start From": "first"}, Problem={"Number Inequalities": 1})
    result, notes = lab.noted_result("--max-evaluations", "0", status=1)
    assert (result["f"], "2 of its 2 points lack the values of c1" in notes) == (None, True)


def test_a_run_with_known_points_resumes_exactly_and_records_them_once(lab):
    lab.use_new_interpreters()
    lab.prepare("""calc '(x * x - y) ^ 2 * 9 + (x - 0.6) ^ 2' > "$2" """, Solver=AUTO)
    lab.result("-m", "DIRECT", "--max-evaluations", "9", "--run-dir", "first")
    start = ("--set", "Solver.Start From=first")
    unbroken = lab.result(*start, "--max-evaluations", "20")
    lab.result(*start, "--max-evaluations", "7")
    resumed = lab.result(*start, "--max-evaluations", "20", "--resume")
    assert [resumed[key] for key in ("f", "x", "cached")] == [unbroken[key] for key in ("f", "x", "cached")]
    assert [row["x1"] for row in lab.history(2)] == [row["x1"] for row in lab.history(1)]


@pytest.mark.parametrize("seed", range(3))
def test_the_noisy_result_is_an_estimate_and_no_lucky_draw(seed):
    chance, draws = random.Random(seed), []

    def function(x):
        draws.append(truth(x) + chance.gauss(0, 1))
        return draws[-1]

    result = minimize(function, [(-1, 1)] * 2, max_evaluations=200, options={"Problem": {"Noisy": True}})
    assert truth(result.x) < 5.1
    assert 0 < result.f_error < 0.5
    assert min(draws) + 1 < result.fun == pytest.approx(truth(result.x), abs=4 * result.f_error)


def test_a_noisy_maximum_in_whole_numbers_is_found_by_repeats():
    chance = random.Random(0)
    options = {"Problem": {"Noisy": True, "Objective Type": "Maximize"}}
    function = lambda x: 10 - np.sum((x - [2, 1]) ** 2) + chance.gauss(0, 1)  # noqa: E731
    result = minimize(function, [(0, 4)] * 2, max_evaluations=150, integrality=True, options=options)
    assert (result.x.tolist(), result.nfev, result.fun) == ([2, 1], 150, pytest.approx(10, abs=0.7))


@pytest.mark.slow
def test_repeats_are_recorded_resumed_cached_and_reported(lab, how):
    body = f'{NOISY}; {turn_script(lab, how)} "$3"'
    lab.prepare(
        body, Solver=AUTO | {"Cache Output File": "cache", "Cache Input File": "cache"}, Problem={"Noisy": True}
    )
    lab.result("--max-evaluations", "40", how=how)
    result = lab.result("--max-evaluations", "90", "--resume", how=how)
    points = [x for _, x in lab.calls()]
    assert len(set(points)) < len(points) == len(lab.history()) == result["evaluations"] == 90
    assert (truth(result["x"]) < 5.3, tuple(result["x"]) in points) == (True, True)
    status = json.loads(lab.gopt("status", "--json").stdout)
    assert [status[key] for key in ("f", "x", "f_error")] == [result[key] for key in ("f", "x", "f_error")]
    assert " ± " in lab.gopt("status").stdout
    lab.simulator(NOISY)  # Another run, with another journal.
    assert lab.result("--max-evaluations", "5")["cached"] >= 90


def test_too_few_trials_to_tell_the_noise_get_a_note(lab):
    lab.prepare(Problem={"Noisy": True})
    result, notes = lab.noted_result("--max-evaluations", "3")
    assert ("f_error" in result, "too few to tell the noise" in notes) == (False, True)


@pytest.mark.parametrize("offset", [1, 1e6])
def test_patience_stops_a_run_that_gains_no_more(method, offset):
    run = Solved(lambda x: offset + bowl(x), [(-1, 1)] * 2, method, Solver={"Patience": 25, "Step Tolerance": 1e-12})
    values = [bowl(x) for x in run.calls]
    assert (run.summary.state.text, run.summary.state.parameter) == ("No More Gain", "Patience")
    assert min(values[:-25]) - min(values) < 1e-6 * values[0]
    assert min(values[:-26]) > min(values[:-25]) or len(values) == 26


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_the_fit_is_not_polished_idly(lab, workers):
    shutil.copytree(ROOT / "examples/fit", lab.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("gopt-runs"))
    if workers == 1:
        result = lab.result(how="local", workers=1)
    else:
        importlib.import_module("scipy.integrate")  # Else the process that is forked for each trial imports it anew.
        with ThreadPoolExecutor(workers) as pool:
            in_turn = InTurn(pool, lab.run_folder())
            minimize(lab / "problem.apps", executor=in_turn, workers=workers, run_dir=lab.run_folder())
        result = json.loads((lab.run_folder() / "result.json").read_text())
    assert result["f"] == pytest.approx(11.2182, rel=1e-5)
    assert sum(f"{float(row['f'] or 0):.6g}" == f"{result['f']:.6g}" for row in lab.history()) <= 12


def test_patience_outlasts_a_penalty_at_the_start():
    function = lambda x: 1e30 if x[0] > 0.5 else 1 + rosenbrock(x + 1)  # noqa: E731
    result = minimize(function, [(-2, 2)] * 2, [0.6, -1], options={"Solver": {"Patience": 20}})
    assert (result.message, result.fun) == ("No More Gain", pytest.approx(1, abs=1e-5))


def test_a_clearly_lower_basin_is_the_noisy_result_as_soon_as_it_is_found():
    chance, lowest, excess = random.Random(0), [], []

    def two_basins(x):
        lowest.append(min(10 + np.sum((x - 0.5) ** 2), 40 * np.sum((x + 0.7) ** 2)))
        return lowest[-1] + chance.gauss(0, 0.01)

    def watch(result):
        excess.append(result.fun - min(lowest))

    options = {"Problem": {"Noisy": True}}
    result = minimize(two_basins, [(-1, 1)] * 2, [0.6, 0.6], max_evaluations=150, options=options, callback=watch)
    assert result.fun < 0.05
    assert sum(value > 1 for value in excess) <= 10


def test_noisy_copies_that_nearly_all_round_to_one_listed_value(lab):
    lab.write("model.py", "import random\nnoise = random.Random(0)\nf = lambda x: x[0] + noise.gauss(0, 0.05)\n")
    sections = {"Variable t": {"Values": [1.5, 2.2, 4.7], "Tolerance": 0.45}, "Response y": {"Goal": "Minimize"}}
    lab.named(Evaluator={"Python Function": "model:f", "Isolate": False}, Problem={"Noisy": True}, **sections)
    assert lab.result("--max-evaluations", "12")["x"] == [1.5]
    built = json.loads(lab.gopt("tolerance", "-n", "16", "--json").stdout)
    assert built["spreads"]["y"]["mean"] == pytest.approx(1.5, abs=0.1)
