"""Looks up what a run's folder holds, for the advice on the last screen, in `gopt status` and in the report."""

import contextlib
import json
import os
from pathlib import Path

from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.store.best_files import label_of
from gopt_cli.store.identity import problem_file_of
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import replace
from gopt_cli.trials.records import Before, RunFiles


def files_of(folder: RunFolder, session: Session, here: Path) -> RunFiles:
    """`here` is the folder in which the user types."""
    here, found = here.resolve(), problem_file_of(session, folder.path)
    problem = str(found.relative_to(here) if found.is_relative_to(here) else found) if found else ""
    label = label_of(folder.best)
    return RunFiles(
        folder.shown,
        problem,
        command=[(problem or word) if Path(word) == Path(session.problem_file) else word for word in session.command],
        overrides=session.overrides,
        start_from=folder.shown if found and found.parent == here else str(folder.path.resolve()),
        best_tag=tag if isinstance(tag := label.get("tag"), int) else None,
        best_remark=str(label.get("remark", "")),
        failed=_names_in(folder.failed),
        trials=_names_in(folder.trials),
    )


def save_before(folder: RunFolder, before: Before) -> None:
    replace(folder.before, json.dumps(before._asdict(), allow_nan=False) + "\n")


def read_before(folder: RunFolder) -> Before | None:
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError, OverflowError):
        saved = Before(**json.loads(folder.before.read_text(encoding="utf-8")))
        values = {name: one if isinstance(one, str) else float(one) for name, one in saved.values.items()}
        return Before(str(saved.title), values, list(map(str, saved.broken)), str(saved.failure))
    return None


def _names_in(folder: Path) -> set[str]:
    with contextlib.suppress(OSError):
        return set(os.listdir(folder))
    return set()
