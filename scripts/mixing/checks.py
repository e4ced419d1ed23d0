"""Runs one seed's study, tidily and then untidily with an interruption, and holds each run to the invariants."""

import csv
import json
from collections import Counter
from pathlib import Path
from typing import Any

from mixing import commands
from mixing.around import check_other_commands
from mixing.commands import RUN, Done
from mixing.files import PROBLEM, Spelling, arguments_for, untidy, write_files
from mixing.invariants import check_answer, require, require_same_answer, run_study, sound
from mixing.oracle import Call, Design, design_of, read_log, why_illegal
from mixing.simulator import INTERRUPT
from mixing.studies import Study, draw
from mixing.views import check_views

_ENDED = "Ended Since Another Case Failed"


def check(seed: int, scratch: Path) -> None:
    """Raises Finding. The runs stay in `scratch`."""
    study = draw(seed)
    spelling, tidy, other = untidy(study), scratch / "tidy", scratch / "untidy"
    write_files(study, other, spelling)
    if study.is_unsupported:
        done = commands.laboratory(other, study) if study.executor == "laboratory" else run_study(study, other, PROBLEM)
        require(done.status == 2 and not read_log(other), "what is not supported is refused before a trial", done)
        return
    if study.executor == "laboratory":
        result, problem = _in_laboratory(study, other), PROBLEM
    else:
        write_files(study, tidy, Spelling())
        _check_run(study, tidy, run_study(study, tidy, PROBLEM), repeats=0)
        problem = _converted(study, other) if study.is_converted else PROBLEM
        result = _check_run(study, other, *_interrupted_run(study, other, problem))
        if study.is_repeatable and spelling.is_exact and study.interruption != "budget":
            first, second = ([call[:2] for call in read_log(folder)] for folder in (tidy, other))
            require(first == second, "spelling, `convert` and resuming change no trial", first, second)
    _check_start_from(study, other, problem, result)
    check_views(study, other, RUN, result, read_log(other))
    check_other_commands(study, other, problem, result)


def _converted(study: Study, folder: Path) -> str:
    done = sound(commands.gopt(folder, "convert", PROBLEM, "-o", "converted.apps", *arguments_for(study)))
    require(done.status == 0, "every problem can be converted", done)
    return "converted.apps"


def _interrupted_run(study: Study, folder: Path, problem: str) -> tuple[Done, int]:
    """Returns the run's last start, and how many simulations the interruption may have made it repeat."""
    if study.interruption == "budget":
        run_study(study, folder, problem, "--max-evaluations", str(study.interrupted_at))
        require(len(read_log(folder)) <= study.interrupted_at, "the budget is kept")
        return run_study(study, folder, problem, "--resume"), 0
    if study.interruption:
        (folder / INTERRUPT).write_text(study.interruption)
    done = run_study(study, folder, problem)
    if not study.interruption or (folder / INTERRUPT).exists():
        (folder / INTERRUPT).unlink(missing_ok=True)
        return done, 0
    state = "Interrupted" if study.interruption != "KILL" else None
    require(done.result.get("state") == state, "a signal that can be caught is a clean stop", done)
    return run_study(study, folder, problem, "--resume"), study.workers - 1


def _in_laboratory(study: Study, folder: Path) -> dict[str, Any]:
    done = sound(commands.laboratory(folder, study))
    require(done.status == 0 and done.result["message"] != "Running", "asking and telling comes to an end", done)
    result = dict(json.loads((folder / RUN / "result.json").read_text()))
    calls = read_log(folder)
    _check_records(study, folder, result, calls, repeats=0)
    check_answer(study, result, calls)
    return result


def _check_run(study: Study, folder: Path, done: Done, repeats: int) -> dict[str, Any]:
    result, calls = done.result, read_log(folder)
    require(result, "a problem that is supported runs", done)
    is_solved = result["f"] is not None and result.get("feasible", True)
    require(done.status == (0 if is_solved else 1), "the exit status follows the answer", done)
    designs = Counter(call[:2] for call in calls)
    require(study.noise or len(calls) - len(designs) <= repeats, "no design is simulated twice", designs.most_common(1))
    _check_records(study, folder, result, calls, repeats)
    check_answer(study, result, calls)
    return result


def _check_records(study: Study, folder: Path, result: dict[str, Any], calls: list[Call], repeats: int) -> None:
    for call in calls:
        require(not why_illegal(study, call.x), "every trial is legal", why_illegal(study, call.x), call.x)
    count = result["evaluations"]
    require(count <= study.budget, "the budget is kept", count)
    ended = result["messages"].get(_ENDED, 0)  # These may have been ended before they had logged anything.
    require(count - ended <= len(calls) <= count + repeats, "every simulation is counted", count, len(calls))
    is_spent = result["state"] == "Evaluations Exhausted"
    require(not is_spent or count > study.budget - len(study.loads), "a budget that is said to be spent is", count)
    with (folder / RUN / "history.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    listed = Counter(
        (_design(study, [row[name] for name in result["names"]]), float(row.get("load", 0)))
        for row in rows
        if _ENDED not in row.values()
    )
    logged = Counter(call[:2] for call in calls)
    require(len(rows) == count and not listed - logged, "history.csv has the simulations", listed - logged, len(rows))
    if (tools_own := folder / "tool.log").exists():
        require(len(tools_own.read_text().splitlines()) == count, "the other tool's log has a line for each")
    require_same_answer(sound(commands.gopt(folder, "status", RUN, "--json")).result, result, "status agrees")


def _design(study: Study, cells: list[str]) -> Design:
    pairs = zip(study.variables, cells)
    return design_of(one.words.index(cell.removeprefix("'")) if one.words else float(cell) for one, cell in pairs)


def _check_start_from(study: Study, folder: Path, problem: str, result: dict[str, Any]) -> None:
    """A new run that starts from the old one has its answer at once, and repeats none of its designs."""
    source, before = [RUN, f"{RUN}/history.csv"][study.seed % 2], read_log(folder)
    more = 0 if study.noise else 2 + len(study.loads)
    done = run_study(
        study, folder, problem, "--set", f"Solver.Start From={source}", "--max-evaluations", str(more), run="next"
    )
    calls = read_log(folder)
    new = [call[:2] for call in calls[len(before) :]]
    require(done.result and len(new) <= more, "`Start From` keeps its budget", done)
    recorded = len(before) == result["evaluations"]  # An interruption may have lost a simulation that had just ended.
    if recorded:
        require(not set(new) & {call[:2] for call in before}, "`Start From` repeats no design", new)
        check_answer(study, done.result, calls)
