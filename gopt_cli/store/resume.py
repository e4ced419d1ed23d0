"""What each session of a run records, and the rule that a resumed run must be of the same problem."""

import os
import shlex
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from gopt_cli.common.errors import InputError, listed
from gopt_cli.common.notes import Warn
from gopt_cli.common.release import __version__
from gopt_cli.engine.session import EarlierSession
from gopt_cli.formats.run.journal_lines import FORMAT_VERSION, Identity, Session
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import VARIABLE, VARIATIONS, named_section
from gopt_cli.settings.parameters import Parameter
from gopt_cli.settings.table import COPIES
from gopt_cli.settings.values import Settings
from gopt_cli.store.changes import as_recorded, difference, is_of_the_simulator, recorded_value, simulator_changes
from gopt_cli.store.identity import is_anothers, problem_file_of
from gopt_cli.store.journal import read_sessions, recorded_asks, recorded_sessions
from gopt_cli.store.translation import UNKNOWN_BOUNDS
from gopt_cli.tools import tool_called

_SPACE = (("Bounds", "Lower"), ("Bounds", "Upper"), ("Bounds", "Scaling"), ("Solver", "Initial X"))
# A run may go on after a change of these, if the user says that its results still hold.
_ACCEPTABLE = ("Constraint Tolerance", "Output File", "Pattern", "JSON Key", "CSV Column", "Where")
# These change if the start is read from the solution file, which the run itself has written.
_OF_THE_START = ("Start", "Initial X", "More Starts", "Scaling")
_BOUNDS_OF_CONSTRAINTS = ("Constraint Lower", "Constraint Upper")  # Format 1 has only the margins that they gave.


def new_session(problem: Problem, settings: Settings, identity: Identity) -> Session:
    """Makes a session's record. It names no problem file until it has a folder, and has 1 worker until they start."""
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    return Session(FORMAT_VERSION, __version__, started, "", 1, _recorded(problem, settings), identity)


def read_earlier_sessions(journal: Path, settings: Settings, warn: Warn) -> Iterator[EarlierSession]:
    """Yields the journal's sessions for replay.

    One before a --retry-failed is not retraced, since its solver would be told of the failures.
    """
    retried = [bool(one.settings.get("Evaluator", {}).get("Retry Failed")) for one in recorded_sessions(journal)]
    retried.append(settings.evaluator.retry_failed)
    asks = recorded_asks(journal)
    for index, (session, rounds) in enumerate(read_sessions(journal, warn)):
        evaluator = session.settings.get("Evaluator", {})
        yield EarlierSession(
            workers=session.workers,
            bin_size=evaluator.get("Bin Size", 1),
            retries=evaluator.get("Retries", 0),
            speculative=bool(session.settings.get("DIRECT", {}).get("Speculative")) and not settings.has_cases,
            rounds=rounds,
            is_retraced=not any(retried[index + 1 :]),
            failures_stand=not any(retried[index + 1 :]),
            asks=asks[index],
            earlier_best=session.earlier_best,
        )


def require_same_problem(
    then: Session, now: Session, settings: Settings, run_folder: Path, accept_changes: bool, warn: Warn
) -> None:
    """Raises InputError, naming the differences, if `now` cannot go on from `then`, the run's latest session."""
    assert now.identity
    differences = _setting_differences(then, now, settings)
    start_from = f'start a new run whose "Start From" is {os.path.relpath(run_folder)}'
    if settings.solver.solution_file and tool_called(settings.evaluator.protocol).solution_may_be_a_start:
        differences = {key: text for key, text in differences.items() if key[1] not in _OF_THE_START}
    if of_search := [text for (_, name), text in differences.items() if name not in _ACCEPTABLE]:
        named = differences.get(("Solver", "Method")) or "; ".join(of_search)
        remedy = f"A run goes on only with what has decided its trials. To use its simulations, {start_from}."
        if forgotten := [shlex.join(["--set", one]) for one in then.overrides if one not in now.overrides]:
            remedy = f"It was started with {' '.join(forgotten)}. {remedy}"
        raise InputError(f"this is not the problem of {run_folder}: {named}", remedy)
    of_simulator, other_files, doubts = simulator_changes(then, now, is_resumed=True)
    changes = [*differences.values(), *of_simulator, *_name_differences(then, now)]
    theirs, ours = problem_file_of(then, run_folder), Path(now.identity.problem)
    is_renamed = then.identity is not None and then.identity.problem != str(ours) and theirs != ours
    if is_anothers(then, run_folder, ours) or (is_renamed and other_files and ours.is_file()):
        changes.append(f"its problem file is {theirs or then.problem_file}")
    if changes and not accept_changes:
        remedy = f"If its results still hold, add --accept-changes. If not, {start_from}."
        raise InputError(f"this is not the problem of {run_folder}: {'; '.join(changes)}", remedy)
    if other_files:
        changes.append(other_files)
    if changes := [*changes, *doubts]:
        advice = " If that changes the values, start a new run." if doubts else ""
        advice += "" if settings.evaluator.retry_failed else " To try its failures again, add --retry-failed."
        warn(f"Since the run's last start, {'; '.join(changes)}. Its earlier results are kept.{advice}")


def note_what_format_1_lacks(then: Session, problem: Problem, warn: Warn) -> None:
    if then.format > 1:
        return
    formulas = problem.formulas
    if names := [one.name for one in formulas.responses if one.is_series and one.observations and one.limits]:
        warn(f"An earlier release kept {listed(names)} only at the observations. Its trials meet the limit only there.")
    if len(formulas.shown) < len(formulas.responses):
        warn(UNKNOWN_BOUNDS)


def _setting_differences(then: Session, now: Session, settings: Settings) -> dict[tuple[str, str], str]:
    """Describes each changed setting of the problem and the search. changes.py compares the simulators."""
    rows = {(row.section, row.name): row for row in settings.in_use() if not is_of_the_simulator(row)}
    keys = [key for key, row in rows.items() if row.sampling or key in _SPACE]
    if then.format == 1:
        keys = [key for key in keys if key[1] not in _BOUNDS_OF_CONSTRAINTS]
    if settings.methods <= {"DIRECT", "MAGS"} and not settings.solver.initial_f:
        keys.remove(("Solver", "Initial X"))
    if "DIRECT" in settings.methods and settings.direct.subdomains > 1:
        keys.append(("DIRECT", "Weights"))
    differences = {}
    for section, name in keys:
        before, after = recorded_value(then, rows[section, name]), now.settings[section][name]
        is_known = name in then.settings.get(section, {}) or (section, name) in settings.sources
        if is_known and before != after:
            differences[section, name] = difference(name, before, after)
    before, after = ([title for title in session.settings if named_section(title)] for session in (then, now))
    if before != after:
        return {
            ("", ""): f"its sections were {listed(before) or 'not named'}, and are now {listed(after) or 'not named'}"
        }

    def decides(row: Parameter) -> bool:
        return row.sampling or (row.attribute in VARIATIONS and settings.sample_design == COPIES)

    of_sections = {}
    for section in (*after, *sorted(name for name in {*now.settings, *then.settings} if name.startswith("Citizen"))):
        old, new = then.settings.get(section, {}), now.settings.get(section, {})
        for name in sorted({*old, *new}):
            if old.get(name) != new.get(name) and (row := find_parameter(section, name)) and decides(row):
                of_sections[section, name] = f"in {section}, {difference(name, old.get(name), new.get(name))}"
    if any(section.startswith(VARIABLE) for section, _ in of_sections):  # The vectors only follow from those.
        differences = {key: text for key, text in differences.items() if key not in _SPACE}
    return differences | of_sections


def _name_differences(then: Session, now: Session) -> list[str]:
    """Describes a change of "Variable Names", which decide what goes where in a deck. Adding names is no change."""
    before, after = (
        " ".join(session.settings.get("Problem", {}).get("Variable Names") or ()).replace(",", " ").split()
        for session in (then, now)
    )
    if before == after or not (before and after):
        return []
    return [difference("Variable Names", before, after)]


def _recorded(problem: Problem, settings: Settings) -> dict[str, dict[str, Any]]:
    recorded: dict[str, dict[str, Any]] = {}
    for row in settings.in_use():
        recorded.setdefault(row.section, {})[row.name] = as_recorded(settings.value(row))
    for (section, name), vector in zip(_SPACE, (problem.lower, problem.upper, problem.scaling, problem.start)):
        recorded[section][name] = as_recorded(vector)
    for title, values in settings.named_sections().items():
        recorded[title] = {row.name: as_recorded(value) for row, value in values.items() if value is not None}
    for number, citizen in settings.citizens.items():
        recorded[f"Citizen {number}"] = {row.name: as_recorded(citizen.value(row)) for row in citizen.own}
    return recorded
