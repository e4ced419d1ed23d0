"""What each session of a run records, and the rule that a resumed run must be of the same problem."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.common.release import __version__
from gopt_cli.engine.session import EarlierSession
from gopt_cli.formats.run.journal_lines import FORMAT_VERSION, Identity, Session
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import VARIABLE, named_section
from gopt_cli.settings.protocol_settings import DAKOTA, NOMAD
from gopt_cli.settings.table import PARAMETERS
from gopt_cli.settings.values import Settings
from gopt_cli.store.identity import changed_files, is_anothers, problem_file_of
from gopt_cli.store.journal import read_sessions, recorded_asks, recorded_sessions

_SPACE = (("Bounds", "Lower"), ("Bounds", "Upper"), ("Bounds", "Scaling"), ("Solver", "Initial X"))
# These say how a value is obtained. A user may know that the old values still hold, as after mending a crash.
_OF_THE_SIMULATOR = ("Executable Name", "Python Function", "Constraint Tolerance")
_OF_THE_OUTPUT = ("Output File", "Pattern", "JSON Key", "CSV Column")
_LISTED_FILES = 5


def new_session(problem: Problem, settings: Settings, problem_file: str, identity: Identity) -> Session:
    """Its count of workers is 1 until they have started."""
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    return Session(FORMAT_VERSION, __version__, started, problem_file, 1, _recorded(problem, settings), identity)


def read_earlier_sessions(journal: Path, settings: Settings, warn: Warn) -> Iterator[EarlierSession]:
    """A session before one with --retry-failed is not retraced: its solver would be told of the failures."""
    retried = [bool(one.settings.get("Evaluator", {}).get("Retry Failed")) for one in recorded_sessions(journal)]
    retried.append(settings.evaluator.retry_failed)
    asks = recorded_asks(journal)
    for index, (session, rounds) in enumerate(read_sessions(journal, warn)):
        evaluator = session.settings.get("Evaluator", {})
        yield EarlierSession(
            workers=session.workers,
            bin_size=evaluator.get("Bin Size", 1),
            retries=evaluator.get("Retries", 0),
            speculative=bool(session.settings.get("DIRECT", {}).get("Speculative")),
            rounds=rounds,
            is_retraced=not any(retried[index + 1 :]),
            failures_stand=not any(retried[index + 1 :]),
            asks=asks[index],
        )


def require_same_problem(
    then: Session, now: Session, settings: Settings, run_folder: Path, accept_changes: bool, warn: Warn
) -> None:
    """Raises InputError, naming the differences, if `now` cannot go on from `then`, the run's latest session."""
    assert now.identity
    differences = _setting_differences(then, now, settings)
    of_search = [text for (section, name), text in differences.items() if not _is_of_the_simulator(section, name)]
    if of_search:
        named = differences.get(("Solver", "Method")) or "; ".join(of_search)
        remedy = "Limits and workers may change, but not what decides the trials. Change it back, or start a new run."
        raise InputError(f"this is not the problem of {run_folder}: {named}", remedy)

    changes = [*differences.values(), *_name_differences(then, now)]
    other_files = changed_files(then.identity.files, now.identity.files) if then.identity else []
    if then.identity and (templates := changed_files(then.identity.templates, now.identity.templates)):
        changes.append(f"the template {_listed(templates)} has changed")
    theirs, ours = problem_file_of(then, run_folder), Path(now.identity.problem)
    is_renamed = then.identity is not None and then.identity.problem != str(ours) and theirs != ours
    if is_anothers(then, run_folder, ours) or (is_renamed and other_files and ours.is_file()):
        changes.append(f"its problem file is {theirs or then.problem_file}")
    if changes and not accept_changes:
        remedy = "Start a new run; or, if its results still hold, add --accept-changes."
        raise InputError(f"this is not the problem of {run_folder}: {'; '.join(changes)}", remedy)
    if other_files:
        changes.append(f"{_listed(other_files)} has changed")
    if changes:
        advice = "" if settings.evaluator.retry_failed else " To try its failures again, add --retry-failed."
        warn(f"Since the run's last start, {'; '.join(changes)}. Its earlier results are kept.{advice}")


def _is_of_the_simulator(section: str, name: str) -> bool:
    return section in ("Deck", NOMAD, DAKOTA) or name in (*_OF_THE_SIMULATOR, *_OF_THE_OUTPUT)


def _setting_differences(then: Session, now: Session, settings: Settings) -> dict[tuple[str, str], str]:
    keys = [(row.section, row.name) for row in settings.in_use() if row.sampling or (row.section, row.name) in _SPACE]
    if settings.methods <= {"DIRECT", "MAGS"} and not settings.solver.initial_f:
        keys.remove(("Solver", "Initial X"))
    if "DIRECT" in settings.methods and settings.direct.subdomains > 1:
        keys.append(("DIRECT", "Weights"))
    # A parameter that an older release did not know had the effect of today's default.
    defaults = {(row.section, row.name): _plain(row.default) for row in PARAMETERS}
    differences = {}
    for section, name in keys:
        before, after = then.settings.get(section, {}).get(name, defaults[section, name]), now.settings[section][name]
        is_known = name in then.settings.get(section, {}) or (section, name) in settings.sources
        if is_known and before != after:
            differences[section, name] = _difference(name, before, after)
    before, after = ([title for title in session.settings if named_section(title)] for session in (then, now))
    if before != after:
        return {
            ("", ""): f"its sections were {listed(before) or 'not named'}, and are now {listed(after) or 'not named'}"
        }
    of_sections = {}
    for section in (*after, *sorted(name for name in {*now.settings, *then.settings} if name.startswith("Citizen"))):
        old, new = then.settings.get(section, {}), now.settings.get(section, {})
        for name in sorted({*old, *new}):
            if old.get(name) != new.get(name) and (row := find_parameter(section, name)) and row.sampling:
                of_sections[section, name] = f"in {section}, {_difference(name, old.get(name), new.get(name))}"
    if any(section.startswith(VARIABLE) for section, _ in of_sections):  # The vectors only follow from those.
        differences = {key: text for key, text in differences.items() if key not in _SPACE}
    return differences | of_sections


def _name_differences(then: Session, now: Session) -> list[str]:
    """Giving names to a program's nameless variables changes nothing. In a deck, the names decide what goes where."""
    before, after = (
        " ".join(session.settings.get("Problem", {}).get("Variable Names") or ()).replace(",", " ").split()
        for session in (then, now)
    )
    if before == after or not (before and after):
        return []
    return [_difference("Variable Names", before, after)]


def _recorded(problem: Problem, settings: Settings) -> dict[str, dict[str, Any]]:
    recorded: dict[str, dict[str, Any]] = {}
    for row in settings.in_use():
        recorded.setdefault(row.section, {})[row.name] = _plain(settings.value(row))
    for (section, name), vector in zip(_SPACE, (problem.lower, problem.upper, problem.scaling, problem.start)):
        recorded[section][name] = _plain(vector)
    for title, values in settings.named_sections().items():
        recorded[title] = {row.name: _plain(value) for row, value in values.items() if value is not None}
    for number, citizen in settings.citizens.items():
        recorded[f"Citizen {number}"] = {row.name: _plain(citizen.value(row)) for row in citizen.own}
    return recorded


def _plain(value: object) -> object:
    """As JSON gives it back."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def _difference(name: str, then: object, now: object) -> str:
    if isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            return f'"{name}" had {len(then)} values and now has {len(now)}'
        i = next(i for i, pair in enumerate(zip(then, now)) if pair[0] != pair[1])
        return f'value {i + 1} of "{name}" was {_shown(then[i])} and is now {_shown(now[i])}'
    return f'"{name}" was {_shown(then)} and is now {_shown(now)}'


def _shown(value: object) -> str:
    return "not set" if value is None else quoted(value, 200) if isinstance(value, str) else str(value).lower()[:200]


def _listed(names: list[str]) -> str:
    return listed([quoted(name) for name in names], _LISTED_FILES)
