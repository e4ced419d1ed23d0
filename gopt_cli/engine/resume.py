"""What a run records of its settings, and the rule that a resumed run must sample as the first start did."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from gopt_cli.engine.journal import read_sessions
from gopt_cli.engine.loop import Past
from gopt_cli.formats.journal_lines import FORMAT_VERSION, Session
from gopt_cli.model.configure import Warn, find_parameter
from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.problem import Problem
from gopt_cli.model.release import __version__
from gopt_cli.model.settings import PARAMETERS, Settings

_SPACE = (("Bounds", "Lower"), ("Bounds", "Upper"), ("Bounds", "Scaling"), ("Solver", "Initial X"))


def new_session(problem: Problem, settings: Settings, problem_file: str, workers: int) -> Session:
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    return Session(FORMAT_VERSION, __version__, started, problem_file, workers, _recorded(problem, settings))


def read_past(journal: Path, problem: Problem, settings: Settings, warn: Warn) -> Iterator[Past]:
    """The earlier starts. Raises InputError, naming the differences, if they were of another problem."""
    for session, rounds in read_sessions(journal, warn):
        require_same_sampling(session, problem, settings, journal.parent)
        evaluator = session.settings.get("Evaluator", {})
        speculative = bool(session.settings.get("DIRECT", {}).get("Speculative"))
        yield Past(session.workers, evaluator.get("Bin Size", 1), evaluator.get("Retries", 0), speculative, rounds)


def require_same_sampling(session: Session, problem: Problem, settings: Settings, run_folder: Path) -> None:
    now = _recorded(problem, settings)
    keys = [(row.section, row.name) for row in settings.in_use() if row.sampling or (row.section, row.name) in _SPACE]
    if settings.methods <= {"DIRECT", "MAGS"} and not problem.start_outcome:
        keys.remove(("Solver", "Initial X"))
    if "DIRECT" in settings.methods and settings.direct.subdomains > 1:
        keys.append(("DIRECT", "Weights"))
    # A parameter that an older release did not know had the effect of today's default.
    defaults = {(row.section, row.name): _plain(row.default) for row in PARAMETERS}
    differences = {}
    for section, name in keys:
        then = session.settings.get(section, {}).get(name, defaults[section, name])
        known = name in session.settings.get(section, {}) or (section, name) in settings.sources
        if known and then != now[section][name]:
            differences[name] = _difference(name, then, now[section][name])
    for section in sorted(name for name in {*now, *session.settings} if name.startswith("Citizen")):
        before, after = session.settings.get(section, {}), now.get(section, {})
        for name in {*before, *after}:
            if before.get(name) != after.get(name) and (row := find_parameter(section, name)) and row.sampling:
                differences[section + name] = f"in {section}, {_difference(name, before.get(name), after.get(name))}"
    if differences:
        named = differences.get("Method") or "; ".join(differences.values())
        remedy = "Limits and workers may change, but not what decides the trials. Change it back, or start a new run."
        raise InputError(f"this is not the problem of {run_folder}: {named}", remedy)


def _recorded(problem: Problem, settings: Settings) -> dict[str, dict[str, Any]]:
    recorded: dict[str, dict[str, Any]] = {}
    for row in settings.in_use():
        recorded.setdefault(row.section, {})[row.name] = _plain(settings.value(row))
    for (section, name), vector in zip(_SPACE, (problem.lower, problem.upper, problem.scaling, problem.start)):
        recorded[section][name] = _plain(vector)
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
    return "not set" if value is None else quoted(value, 200) if isinstance(value, str) else str(value).lower()
