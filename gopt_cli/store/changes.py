"""The one rule by which stored results still hold: the simulator is called as it was, on the same templates."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from gopt_cli.common.errors import listed, quoted
from gopt_cli.formats.run.journal_lines import OBJECTIVE, UNREAD, Session
from gopt_cli.settings.parameters import Parameter
from gopt_cli.settings.table import PARAMETERS, TOOL_SECTIONS

_OF_THE_COMMAND = ("Executable Name", "Python Function")
_FOLDERS = r"[^\s'\"]*/"
_DIGEST_BYTES = 12
_LISTED_FILES = 5
_SHOWN_CHARACTERS = 200


class Changes(NamedTuple):
    """How the simulator of one session differs from that of an earlier one."""

    decisive: list[str]  # The earlier results do not hold, unless the user says so.
    files: str  # Which of its programs and data have changed, if any. Mending a crash does that, so the results stay.
    doubts: list[str]  # Other differences in what `minimize` was given. The results stay, since they may be right.


def is_of_the_simulator(row: Parameter) -> bool:
    return row.section == "Deck" or row.section in TOOL_SECTIONS or row.name in _OF_THE_COMMAND


def simulator_changes(then: Session, now: Session, is_resumed: bool) -> Changes:
    templates = files = []
    if then.identity and now.identity:
        templates = _changed(then.identity.templates, now.identity.templates)
        is_moved = _without_folders(then.identity.files) == _without_folders(now.identity.files)
        files = [] if is_moved else _changed(then.identity.files, now.identity.files)
    has_same_files = bool(then.identity and then.identity.files) and not files
    decisive = []
    for row in (row for row in PARAMETERS if row.sampling and is_of_the_simulator(row)):
        old, new = recorded_value(then, row), recorded_value(now, row)
        # From another folder, the same program has another path.
        is_same_program = has_same_files and row.name in _OF_THE_COMMAND and _bare(old, then) == _bare(new, now)
        if old != new and not is_same_program:
            decisive.append(difference(row.name, old, new))
    if is_callers_function(then) != is_callers_function(now) and not is_resumed:
        decisive, templates = [], []  # Whether a function does what a command did, nobody can tell.
    if templates:
        decisive.append(f"the template {_listed(templates)} has changed")
    before, after = (one.settings.get("Evaluator", {}).get("Fail On") or () for one in (then, now))
    if added := [pattern for pattern in after if pattern not in before]:
        decisive.append(f'"Fail On" has gained {_listed(added)}, for which the earlier trials were not watched')
    changed, doubts = _argument_changes(then, now, is_resumed)
    return Changes([*decisive, *changed], f"{_listed(files)} has changed" if files else "", doubts)


def _argument_changes(then: Session, now: Session, is_resumed: bool) -> tuple[list[str], list[str]]:
    """Describes the decisive changes in what `minimize` was given, and the others.

    Only parts that both sessions have are compared. One that has come or gone shows in the part that holds it.
    """
    before, after = (session.identity.arguments if session.identity else {} for session in (then, now))
    sure: list[str] = []
    unsure: list[str] = []
    unread: list[str] = []
    for name in (name for name in before if name in after):
        old, new, after_calls = before[name], after[name], then.after_calls.get(name)
        if new == UNREAD or (old == UNREAD and not after_calls):
            unread.append(name)
        elif new.whole not in (old.whole, after_calls and after_calls.whole):
            is_sure = old.sure and new.sure and old.sure != new.sure and not after_calls
            # Every release has resumed with another objective, such as a wrapper that logs, so that is never refused.
            (sure if is_sure and not (is_resumed and name.startswith(OBJECTIVE)) else unsure).append(name)
    changed, doubts = ([f"the argument {_listed(names)} has changed"] if names else [] for names in (sure, unsure))
    if unread:
        doubts.append(f"the argument {_listed(unread)} may have changed, since it cannot be compared")
    return changed, [] if changed else doubts


def simulator_digest(session: Session) -> str:
    """Returns a digest of all that a session has recorded of its simulator."""
    settings = [recorded_value(session, row) for row in PARAMETERS if row.sampling and is_of_the_simulator(row)]
    identity = session.identity
    content = identity and [identity.templates, _without_folders(identity.files), identity.arguments]
    text = json.dumps([settings, content], sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=_DIGEST_BYTES).hexdigest()


def is_callers_function(session: Session) -> bool:
    """Was its simulator a function that a Python program handed over, and that has no command to compare?"""
    rows = (row for row in PARAMETERS if row.name in (*_OF_THE_COMMAND, "Command"))
    has_default_program = not session.identity or "a.out" in session.identity.files
    return all(recorded_value(session, row) == row.default for row in rows) and not has_default_program


def recorded_value(session: Session, row: Parameter) -> object:
    """Returns a parameter's value in that session. One that an older release did not know has today's default."""
    return session.settings.get(row.section, {}).get(row.name, as_recorded(row.default))


def as_recorded(value: object) -> object:
    """Returns the value as the journal's JSON gives it back: tuples as lists, and infinity as None."""
    if isinstance(value, tuple):
        return [as_recorded(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def difference(name: str, then: object, now: object) -> str:
    if isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            return f'"{name}" had {len(then)} values and now has {len(now)}'
        i = next(i for i, pair in enumerate(zip(then, now)) if pair[0] != pair[1])
        return f'value {i + 1} of "{name}" was {_shown(then[i])} and is now {_shown(now[i])}'
    return f'"{name}" was {_shown(then)} and is now {_shown(now)}'


def _changed(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return sorted(name for name in {*then, *now} if then.get(name) != now.get(name))


def _without_folders(files: Mapping[str, str]) -> list[tuple[str, str]]:
    return sorted((name.rpartition("/")[2], digest) for name, digest in files.items())


def _bare(command: object, session: Session) -> str:
    """Returns the command without the folders of the simulator's own files. Any other slash may be a division."""
    names = [re.escape(name) for name, _ in _without_folders(session.identity.files if session.identity else {})]
    return re.sub(rf"{_FOLDERS}(?=(?:{'|'.join(names)})(?![\w.-]))", "", str(command))


def _shown(value: object) -> str:
    if isinstance(value, str):
        return quoted(value, _SHOWN_CHARACTERS)
    return "not set" if value is None else str(value).lower()[:_SHOWN_CHARACTERS]


def _listed(names: list[str]) -> str:
    return listed([quoted(name) for name in names], _LISTED_FILES)
