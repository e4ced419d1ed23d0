"""Reads a run's folder for `gopt status` and `gopt report`, without disturbing a run that is going."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

from gopt_cli.common.errors import InputError
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.problem.posing import pose
from gopt_cli.settings.configure import configure
from gopt_cli.settings.named import VARIABLE, named_section
from gopt_cli.settings.parameters import Entry
from gopt_cli.store.journal import read_records, recorded_evaluations
from gopt_cli.store.ownership import is_alive
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.trials.gate import judged_afterwards
from gopt_cli.trials.summary import State


def read_archive(folder: RunFolder) -> SavedRun:
    alive = is_alive(folder)
    sessions, evaluations = [], []
    for record in read_records(folder.journal, lambda _: None):  # A run that is going may be in mid-line.
        if isinstance(record, Session):
            sessions.append(record)
        else:
            evaluations.append(record.evaluation)
    if not sessions:
        raise InputError(
            f"{folder.shown} holds no run" + (" yet" if alive else ""), "A run's folder has journal.jsonl."
        )
    if spares := list(folder.path.glob("peer-*.jsonl")):
        known = {(one.tag, one.x) for one in evaluations}
        evaluations += [one for path in spares for one in recorded_evaluations(path) if (one.tag, one.x) not in known]

    settings = configure(_entries(sessions[-1], str(folder.journal)), lambda _: None)
    problem = pose(settings, lambda _: None)
    evaluations = list(judged_afterwards(problem.goal, lambda: evaluations))
    result: dict[str, Any] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        result = dict(json.loads(folder.result.read_text()))
    state = str(result.get("state", State.RUNNING.text))
    return SavedRun(
        folder=folder.shown,
        problem_file=sessions[-1].problem_file,
        started=sessions[0].started,
        sessions=len(sessions),
        state=State.RUNNING.text if alive else "Killed" if state == State.RUNNING.text else state,
        alive=alive,
        problem=problem,
        settings=settings,
        evaluations=evaluations,
        result=result,
    )


def _entries(session: Session, where: str) -> Iterator[Entry]:
    """A session records its defaults too, and the vectors that follow from named variables. So all count as implied."""
    has_named_variables = any(title.startswith(VARIABLE) for title in session.settings)
    for section, values in session.settings.items():
        if named_section(section):
            yield Entry(section, "", None, where)
        for name, value in values.items():
            if not (has_named_variables and name == "Initial X"):
                yield Entry(section, name, value, where, implied=True)
