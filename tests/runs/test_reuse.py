"""One rule for folders, histories and caches: what holds after a change, what only says where to begin, and why."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from gopt_cli import minimize

STORED = Path(__file__).parents[1] / "stored/format-1"
LEAST = {"Goal": "Minimize"}
UNIT = {"Lower": 0, "Upper": 1}
SOURCES = ["Start From=old", "Start From=old/history.csv", "Cache Input File=cache"]


def beam(lab, load=2000, **changes):
    """The lightest has x = load / 100."""
    lab.write("in", f"{{{{x}}}} {load}\n")
    lab.write("model.awk", '{ print "mass = " $1; printf "stress = %.12g\\n", $2 / $1 }\n')
    sections = {
        "Deck": {"Templates": "in", "Copy": "model.awk", "Command": "awk -f model.awk in"},
        "Variable x": {"Lower": 1, "Upper": 100},
        "Response mass": {"Pattern": "mass", **LEAST},
        "Response stress": {"Pattern": "stress", "Upper": 100},
    }
    lab.named(**{name: own for name, own in (sections | changes).items() if own})


def first_run(lab):
    beam(lab)
    return lab.result("--max-evaluations", "15", "--run-dir", "old", "--set", "Solver.Cache Output File=cache")


def reuse(lab, source, budget, *more, status=0):
    return lab.noted_result("--max-evaluations", str(budget), "--set", f"Solver.{source}", *more, status=status)


@pytest.mark.parametrize("source", SOURCES)
def test_a_changed_template_leaves_only_the_place_to_begin(lab, source):
    old = first_run(lab)
    beam(lab, load=4000)
    result, notes = reuse(lab, source, 15)
    assert (result["f"], result["evaluations"]) == (pytest.approx(40, rel=1e-3), 15)
    assert ('the template "in" has changed' in notes, "--accept-changes" in notes) == (True, True)
    assert [lab.history()[0][key] for key in ("x", "member")] == [repr(old["x"][0]), "earlier best"]
    assert reuse(lab, source, 0, "--accept-changes")[0]["f"] == old["f"]


@pytest.mark.parametrize("source", SOURCES)
def test_a_changed_command_is_noticed_and_a_changed_script_is_noted(lab, source):
    old = first_run(lab)
    result, notes = reuse(lab, source, 0, "--set", "Deck.Command=awk -v k=2 -f model.awk in", status=1)
    assert (result["f"], '"Command" was' in notes) == (None, True)
    lab.write("model.awk", (lab / "model.awk").read_text() + "# Mended.\n")
    result, notes = reuse(lab, source, 0)
    assert (result["f"], '"model.awk" has changed. Its results are kept' in notes) == (old["f"], True)


def test_a_result_goes_by_where_it_was_read_and_not_by_its_name(lab):
    old = first_run(lab)
    beam(lab, **{"Response mass": None, "Response weight": {"Pattern": "mass", **LEAST}})
    result, notes = reuse(lab, SOURCES[0], 0)
    assert (result["responses"]["weight"], notes) == (old["f"], "")
    beam(lab, **{"Response mass": {"Pattern": "stress", **LEAST}})
    assert reuse(lab, SOURCES[0], 0)[0]["f"] == min(float(row["stress"]) for row in lab.history(1))
    beam(lab, **{"Response mass": {"Pattern": r"mass = (\S+)", **LEAST}})
    assert "lack the values of mass" in reuse(lab, SOURCES[0], 0, status=1)[1]
    assert reuse(lab, SOURCES[0], 0, "--accept-changes")[0]["f"] == old["f"]


def test_resume_refuses_a_new_limit_and_says_what_to_do(lab):
    first_run(lab)
    errors = lab.run("--resume", "--run-dir", "old", "--set", "Response stress.Upper=50", status=2).stderr
    assert '"Start From" is old' in errors


def test_a_run_that_began_at_an_earlier_best_resumes_exactly(lab):
    first_run(lab)
    beam(lab, load=4000)
    unbroken = reuse(lab, SOURCES[0], 9)[0]
    reuse(lab, SOURCES[0], 4)
    assert reuse(lab, SOURCES[0], 9, "--resume")[0]["x"] == unbroken["x"]
    assert [row["x"] for row in lab.history(2)] == [row["x"] for row in lab.history(1)]


@pytest.mark.parametrize("going_on", ["--resume", "--join"])
@pytest.mark.parametrize("source", SOURCES)
def test_a_change_is_accepted_once_for_the_whole_run(lab, source, going_on):
    old = first_run(lab)
    lab.write("in", "{{x}} 2000 # Mended.\n")
    reuse(lab, source, 1, "--accept-changes")
    for budget in (2, 3):
        result, notes = reuse(lab, source, budget, going_on)
        assert (result["evaluations"], result["f"] <= old["f"]) == (budget, True)
        assert notes.splitlines() == [
            f'gopt: note: Since {lab / source.partition("=")[2]} was made, the template "in" has changed. '
            "Its results are kept."
        ]
    assert "made by another simulator" in reuse(lab, source, 1)[1]


def test_a_change_that_is_accepted_on_resuming_covers_what_the_run_has_taken_over(lab):
    first_run(lab)
    reuse(lab, SOURCES[0], 1)
    lab.write("in", "{{x}} 2000 # Mended.\n")
    lab.run("--resume", "--accept-changes", "--max-evaluations", "2")
    assert "another simulator" not in reuse(lab, SOURCES[0], 3, "--resume")[1]


def test_results_that_were_not_accepted_stay_out_on_resuming(lab):
    first_run(lab)
    beam(lab, load=4000)
    reuse(lab, SOURCES[0], 1, status=None)
    result, notes = reuse(lab, SOURCES[0], 15, "--resume")
    assert (result["f"], "15 of its 15 points were made by another" in notes) == (pytest.approx(40, rel=1e-3), True)


def bowl(x):
    return np.sqrt(1 + (x[0] - 61.3) ** 2 + 2.5 * (x[1] - x[0] / 2 - 7.2) ** 2)


@pytest.mark.parametrize(
    ("changes", "x"),
    [
        ({"integrality": True}, [61, 38]),
        ({"bounds": [(0, 100), (38, 38)]}, [61.3, 38]),
        ({"bounds": [(0, 61), (0, 100)]}, [61, 37.85]),
    ],
)
def test_the_best_trial_that_no_longer_fits_is_tried_first(tmp_path, method, changes, x):
    minimize(bowl, [(0, 100)] * 2, max_evaluations=60, run_dir=tmp_path / "old")
    calls = []
    arguments = {"bounds": [(0, 100)] * 2, "options": {"Solver": {"Start From": tmp_path / "old"}}} | changes
    result = minimize(lambda x: calls.append(x) or bowl(x), method=method, max_evaluations=1, **arguments)
    assert (calls, result.fun <= bowl(calls[0])) == ([pytest.approx(x, abs=0.01)], True)


@pytest.mark.parametrize("source", ["old", "old/history.csv", "copy.csv"])
def test_values_do_not_hold_without_a_variable_that_is_gone(tmp_path, source):
    both = {"Variable a": UNIT, "Variable b": UNIT}
    minimize(
        lambda x: ((x - 0.3) ** 2).sum(),
        None,
        None,
        None,
        20,
        options=both | {"Variable c": UNIT},
        run_dir=tmp_path / "old",
    )
    shutil.copy(tmp_path / "old/history.csv", tmp_path / "copy.csv")
    options = both | {"Solver": {"Start From": tmp_path / source}}
    result = minimize(lambda x: ((x - 0.3) ** 2).sum() + 4, max_evaluations=1, options=options)
    if source == "copy.csv":  # Nothing says what its columns were.
        assert 'nothing called "c"' in result.notes[0]
    else:
        assert (result.fun, "other variables" in result.notes[0]) == (pytest.approx(4), True)


def test_rows_taken_out_of_a_history_or_a_cache_are_forgotten(lab):
    first_run(lab)
    for name in ("old/history.csv", "cache"):
        lines = (lab / name).read_text().splitlines(keepends=True)
        lab.write(name, "".join(lines[: 1 + name.endswith("csv")]))
    for source in SOURCES[1:]:
        result = reuse(lab, source, 0)[0]
        assert (result["x"], result["cached"]) == ([50.5], 1)


def test_a_cache_file_has_only_appspacks_lines_and_its_choices_go_by_their_words(lab):
    lab.write("in", "{{stuff}}\n")
    deck = {"Templates": "in", "Command": "sed 's/steel/1/; s/oak/2/; s/brass/3/' in"}
    solver = {"Cache Input File": "cache", "Cache Output File": "cache", "Maximum Evaluations": 5}
    for words in ("steel oak", "brass steel oak"):
        lab.named(Deck=deck, Solver=solver, **{"Variable stuff": {"Choices": words}})
        result = lab.result()
    assert (result["variables"], result["evaluations"]) == ({"stuff": "steel"}, 1)
    assert [line.split()[::3] for line in (lab / "cache").read_text().splitlines()] == [["f=[", "x=["]] * 3
    shutil.rmtree(lab / ".cache.gopt-results")
    assert "taken to be in today's order" in lab.noted_result()[1]


def test_a_cache_file_of_fourteen_decimals_answers_a_search_that_looks_up_exactly(tmp_path):
    calls, cache = [], tmp_path / "cache"
    options = {"Problem": {"Number Objectives": 2}, "Solver": {"Cache Input File": cache, "Cache Output File": cache}}

    def both(x):
        calls.append(x[0])
        return (x[0] - 0.3) ** 2, (x[0] - 0.8) ** 2

    for _ in range(2):
        minimize(both, [(0.1, 1000.1)], None, "APPS", 20, options=options)
        shutil.rmtree(tmp_path / ".cache.gopt-results")
    assert len({f"{x:.12e}" for x in calls}) == len(calls) == 40


def test_scipys_constraints_keep_their_values_when_a_bound_moves(tmp_path):
    def solve(upper, budget, **more):
        circle = NonlinearConstraint(lambda x: x @ x, -np.inf, upper)
        return minimize(lambda x: -x.sum(), [(0, 5)] * 2, None, None, budget, constraints=circle, **more)

    seen = []
    solve(3, 20, run_dir=tmp_path, resume=True, callback=lambda result: seen.append(result.x))
    with pytest.raises(ValueError, match=r'(?s)"Constraint Upper" was 3.0 and is now 1.0.*Start From'):
        solve(1, 30, run_dir=tmp_path, resume=True)
    points = [json.loads(line).get("x") for line in (tmp_path / "journal.jsonl").read_text().splitlines()][1:]
    best = max(sum(x) for x in points if np.dot(x, x) <= 2.5)
    assert solve(2.5, 0, options={"Solver": {"Start From": tmp_path}}).fun == -best


def test_bare_numbers_go_by_their_places_from_one_form_to_the_other(lab):
    lab.prepare("""{ echo "$f"; calc 'x - 0.5'; } > "$2" """, Solver={"Method": "DIRECT"})
    lab.result("--max-evaluations", "15", "--run-dir", "old", "--set", "Problem.Extra Values=Ignored")
    best = min(x * x + 2 * y * y for _, (x, y) in lab.calls() if x >= 0.5)
    lab.problem(**{"Response cost": LEAST, "Response room": {"Lower": 0}})
    result, notes = reuse(lab, SOURCES[0], 0)
    assert (result["responses"]["cost"], result["f"]) == (pytest.approx(best), pytest.approx(best))
    assert "lack" not in notes


def test_a_trial_that_gave_only_some_values_counts_once_the_rest_is_not_wanted(tmp_path):
    def model(x):
        return {"cost": x[0], "type": np.nan if x[0] < 0.5 else 1.0, "unasked": -x[0]}

    options = {"Variable x": UNIT, "Response cost": LEAST}
    old = minimize(model, None, None, "DIRECT", 9, options=options | {"Response type": {"Upper": 2}}, run_dir=tmp_path)
    assert (old.fun, old.messages["NaN (response type)"] > 0) == (0.5, True)
    options["Solver"] = {"Start From": tmp_path}
    assert minimize(model, max_evaluations=0, options=options).fun == pytest.approx(1 / 6)
    assert minimize(model, max_evaluations=0, options=options | {"Response unasked": {"Upper": -0.8}}).fun > 0.8


def test_what_format_1_has_not_kept_is_said(lab):
    shutil.copytree(STORED / "dca444c-fit-along-limited", lab.folder, dirs_exist_ok=True)
    (lab / "old").mkdir()
    shutil.move(lab / "journal.jsonl", lab / "old")
    result, notes = reuse(lab, SOURCES[0], 0, status=1)
    assert (result["f"], "other than those at the observations" in notes) == (None, True)
    assert "only at the observations" in lab.noted_result("--resume", "--run-dir", "old")[1]


def test_a_converted_deck_takes_the_same_value_of_an_array(lab):
    deck = {"Command": """awk 'BEGIN { printf "{%cr%c: [%g, %g]}", 34, 34, {{x1}}, 7 - {{x1}} }'""", "JSON Key": "r"}
    lab.named(Deck=deck, Bounds={"Lower": [0], "Upper": [1]}, Solver={"Maximum Evaluations": 5})
    lab.gopt("convert", "problem.apps", "-o", "new.apps")
    assert lab.result(problem="new.apps")["f"] == lab.result()["f"] < 0.5


def test_a_fraction_in_the_command_is_no_folder(lab):
    def pose(argument):
        lab.named(
            **{"Evaluator": {"Executable Name": f"./share.sh {argument}"}, "Variable x": UNIT, "Response f": LEAST}
        )

    lab.write("share.sh", '#!/bin/sh\nawk "BEGIN { print $1 }" > "$3"\n', executable=True)
    pose("1/2")
    assert lab.result("--max-evaluations", "2", "--run-dir", "old")["f"] == 0.5
    pose("3/2")
    result, notes = reuse(lab, "Start From=old", 2)
    assert (result["f"], '"Executable Name" was' in notes) == (1.5, True)


def test_a_missing_file_costs_only_the_responses_in_it(lab):
    beam(lab, **{"Response wear": {"Output File": "wear.txt"}})
    old, _ = lab.noted_result("--max-evaluations", "4", "--run-dir", "old", status=1)
    assert old["messages"] == {"Success": 0, "No Output File: wear.txt": 4}
    beam(lab)
    result, _ = reuse(lab, "Start From=old", 0)
    assert (result["evaluations"], result["feasible"]) == (0, True)


def test_two_parts_of_one_series_in_a_row_keep_their_own_values(lab):
    read = {"Pattern": "mass", "Take": "Minimum"}, {"Pattern": "mass", "Take": "Maximum"}
    beam(lab, **{"Response mass": read[0] | LEAST, "Response stress": read[1] | {"Upper": 90}})
    old = lab.result("--max-evaluations", "4", "--run-dir", "old", "--set", "Solver.Cache Output File=cache")
    shutil.rmtree(lab / ".cache.gopt-results")
    assert reuse(lab, "Cache Input File=cache", 0)[0]["responses"] == old["responses"]


def test_an_unchanged_program_still_takes_its_variables_by_place(lab):
    def pose(*names):
        sections = {f"Variable {name}": UNIT for name in names}
        lab.named(**{"Evaluator": {"Executable Name": "./first.sh"}, **sections, "Response f": LEAST})

    lab.write("first.sh", '#!/bin/sh\nsed -n 2p "$1" > "$2"\n', executable=True)
    pose("a", "b")
    old = lab.result("--max-evaluations", "6", "--run-dir", "old")
    for names in (("b", "a"), ("c", "b")):
        pose(*names)
        result, notes = reuse(lab, "Start From=old", 0)
        assert (result["variables"][names[0]], "matched by those" in notes) == (old["f"], True)
    lab.write("first.sh", (lab / "first.sh").read_text() + "# Mended.\n")
    assert reuse(lab, "Start From=old", 0, "--resume")[0]["variables"] == result["variables"]


@pytest.mark.parametrize(
    "change",
    [{"args": (0.9,)}, {"constraints": NonlinearConstraint(lambda x: 2 * x[0], -np.inf, 0.5)}],
    ids=["args", "constraints"],
)
def test_other_arguments_of_minimize_make_another_simulator(tmp_path, change):
    def solve(**more):
        usual = {"args": (0.3,), "constraints": NonlinearConstraint(lambda x: x[0], -np.inf, 0.5)}
        return minimize(lambda x, aim: (x[0] - aim) ** 2, [(0, 1)], max_evaluations=15, **usual | more)

    solve(run_dir=tmp_path / "old")
    again = {"options": {"Solver": {"Start From": str(tmp_path / "old")}}}
    assert not solve(**again).notes
    result = solve(**again, **change)
    assert result.x[0] == pytest.approx(0.5 if "args" in change else 0.25, abs=1e-4)
    assert "has changed" in result.notes[0]


def test_a_history_that_a_spreadsheet_has_saved_still_knows_its_simulator(lab):
    first_run(lab)
    rows = [line.split(",") for line in (lab / "old/history.csv").read_text().splitlines()]
    saved = [[f"{float(cell):.10g}" if cell[:1].isdigit() else cell for cell in row] for row in rows]
    lab.write("old/history.csv", "".join(",".join(row) + "\r\n" for row in saved[:-1]))
    beam(lab, load=4000)
    result, notes = reuse(lab, "Start From=old/history.csv", 15)
    assert (result["f"], "14 of its 14 points were made by another" in notes) == (pytest.approx(40, rel=1e-3), True)


def loses_a_row(x):
    """Beyond 0.7 the largest y is missing, and z is always whole."""
    return {"y": np.array([1, 8, 27][: 2 if x[0] > 0.7 else 3]) - x[0], "z": [0, x[0]]}


def peak(source=None, budget=0, lower=0, y=(), solver=(), name="y", **more):
    options = {
        "Variable x": {"Lower": lower, "Upper": 1},
        f"Response {name}": {"JSON Key": "y", "Take": "Maximum", **LEAST, **dict(y)},
        "Response z": {"Take": "Maximum", "Upper": 5},
        "Solver": ({"Start From": source} if source else {}) | dict(solver),
    }
    return minimize(loses_a_row, None, None, "DIRECT", budget, options=options, **more)


@pytest.mark.parametrize("source", ["", "history.csv"])
def test_a_short_trial_stays_failed_through_any_number_of_runs(tmp_path, source):
    assert peak(budget=3, run_dir=tmp_path / "0").fun == 26.5
    for number, name in enumerate(["y", "y", "renamed", "y"]):
        result = peak(tmp_path / str(number) / source, lower=0.75, name=name, run_dir=tmp_path / str(number + 1))
        assert (result.success, result.cached) == (False, 1)
        assert ("shorter series" in result.notes[0], any('set "Count"' in note for note in result.notes)) == (
            True,
            True,
        )
    last = tmp_path / "4" / source
    assert peak(last, y={"Count": -1}).fun == peak(last, y={"Take": "Last"}).fun == pytest.approx(8 - 5 / 6)


def test_a_short_row_of_bare_numbers_stays_failed(tmp_path):
    def solve(number, lower, name, **response):
        options = {"Variable x": UNIT | {"Lower": lower}, f"Response {name}": {"Take": "Maximum", **LEAST, **response}}
        options["Solver"] = {"Start From": tmp_path / str(number - 1)} if number else {}
        budget, folder = 0 if number else 3, tmp_path / str(number)
        return minimize(
            lambda x: loses_a_row(x)["y"], None, None, "DIRECT", budget, options=options, run_dir=folder
        ).fun

    assert [solve(0, 0, "y"), solve(1, 0.75, "y"), solve(2, 0.75, "w")] == [26.5, np.inf, np.inf]
    assert solve(3, 0.75, "y", Count=-1) == pytest.approx(8 - 5 / 6)


@pytest.mark.parametrize("name", ["old/history.csv", "cache"])
def test_a_short_trial_stays_failed_when_the_whole_ones_are_taken_out(tmp_path, name):
    peak(budget=3, run_dir=tmp_path / "old", solver={"Cache Output File": tmp_path / "cache"})
    lines = (tmp_path / name).read_text().splitlines(keepends=True)
    kept = [line for line in lines if any(text in line for text in ("tag,", "Too Few", "x=[ 8.333"))]
    (tmp_path / name).write_text("".join(kept))
    result = peak(tmp_path / name)
    assert (result.success, result.cached, "shorter series" in result.notes[0]) == (False, 1, True)
    assert "all 3 values of y" in result.notes[1]
    assert peak(tmp_path / name, y={"Count": -1}).fun == pytest.approx(8 - 5 / 6)


def test_a_cache_file_knows_of_trials_that_only_an_earlier_run_shows_to_be_short(tmp_path):
    peak(budget=1, run_dir=tmp_path / "old")
    short = peak(tmp_path / "old", 1, solver={"Cache Output File": tmp_path / "cache", "More Starts": [[0.9]]})
    assert (short.messages["Too Few Values"], len((tmp_path / "cache").read_text().splitlines())) == (1, 1)
    result = peak(tmp_path / "cache")
    assert (result.success, result.cached, "shorter series" in result.notes[0]) == (False, 1, True)


def test_what_an_earlier_release_took_over_without_comparing_still_holds(lab):
    shutil.copytree(STORED / "dca444c-start-from", lab.folder, dirs_exist_ok=True)
    (lab / "old").mkdir()
    shutil.move(lab / "journal.jsonl", lab / "old")
    lab.write("earlier/journal.jsonl", (lab / "earlier/journal.jsonl").read_text().replace("model.sh", "draft.sh"))
    result, notes = lab.noted_result("--resume", "--run-dir", "old")
    assert (result["evaluations"], '"draft.sh"' in notes, "another simulator" in notes) == (8, True, False)
