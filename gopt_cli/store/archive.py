"""Reads a run's folder for `gopt status` and `gopt report`, without disturbing a run that is going."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from gopt_cli.analysis.fit_record import FitRecord
from gopt_cli.analysis.sampled import SampledDesigns
from gopt_cli.common.errors import InputError
from gopt_cli.estimates.saved_run import KILLED, SavedRun
from gopt_cli.estimates.standings import Standings
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.problem.named_variables import VARIABLES_AS_VECTORS
from gopt_cli.problem.posing import pose
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.configure import configure
from gopt_cli.settings.named import VARIABLE, named_section
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.values import Settings
from gopt_cli.store.journal import all_evaluations, recorded_sessions
from gopt_cli.store.ownership import is_alive
from gopt_cli.store.pulse import read_activity
from gopt_cli.store.run_files import files_of, read_before
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.trials.designs import design_decided_by
from gopt_cli.trials.gate import judged_afterwards
from gopt_cli.trials.summary import State, Survey
from gopt_cli.trials.trial import Evaluation


def read_archive(folder: RunFolder) -> SavedRun:
    alive = is_alive(folder)
    sessions = sessions_of(folder, alive)
    problem, settings = problem_of(sessions[-1], folder.journal)
    result: dict[str, Any] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        result = dict(json.loads(folder.result.read_text()))
    state = str(result.get("state", State.RUNNING.text))
    evaluations, standings, fit = _ranked(folder, problem, settings, result)
    has_ended = not alive and state != State.RUNNING.text
    return SavedRun(
        folder=folder.shown,
        problem_file=sessions[-1].problem_file,
        started=sessions[0].started,
        sessions=len(sessions),
        state=state if has_ended else State.RUNNING.text if alive else KILLED,
        alive=alive,
        problem=problem,
        settings=settings,
        evaluations=evaluations,
        standings=standings,
        uncertainty=fit.uncertainty,
        verdict=fit.verdict,
        survey=cache(partial(_survey, problem, settings, evaluations)),
        result=result,
        files=files_of(folder, sessions[-1], Path.cwd()),
        activity=None if has_ended else read_activity(folder, alive, problem.simulated, evaluations),
        before=read_before(folder),
    )


def sessions_of(folder: RunFolder, alive: bool = False) -> list[Session]:
    if sessions := recorded_sessions(folder.journal):
        return sessions
    raise InputError(f"{folder.shown} holds no run" + (" yet" if alive else ""), "A run's folder has journal.jsonl.")


def problem_of(session: Session, journal: Path) -> tuple[Problem, Settings]:
    """Returns the problem and the settings as that session posed them."""
    settings = configure(_entries(session, str(journal)), lambda _: None)
    return pose(settings, lambda _: None), settings


def _ranked(
    folder: RunFolder, problem: Problem, settings: Settings, result: dict[str, Any]
) -> tuple[list[Evaluation], Standings, FitRecord]:
    """Reads and ranks the journal's evaluations.

    result.json adds what only the solver knew: how it breaks ties.
    """
    tag = result.get("tag")
    standings = Standings(problem, settings, lambda point: (point.tag != tag, point.number))
    fit = FitRecord(problem, settings)
    if problem.start_results:  # "Initial F" is no simulation, so the journal does not have it.
        given = Evaluation(0, 0, problem.start, problem.start_results, stored=True)
        given.appraise(problem)
        standings.add(given, 0, None, 0)
    evaluations, count = [], 0
    for evaluation in judged_afterwards(problem, lambda: all_evaluations(folder.journal)):
        count += not evaluation.stored
        design = design_decided_by(problem, evaluation)
        # A speculative trial counts only once DIRECT has asked for it, which keeps its answer the same on any workers.
        if design and (
            not design.speculative or tag is None or design.tag == tag or not _beats(design, problem, result)
        ):
            standings.add(design, design.number, None, count)
        if design:
            fit.add(design)
        evaluations.append(_without_series(evaluation))
    return evaluations, standings, fit


def _survey(problem: Problem, settings: Settings, evaluations: list[Evaluation]) -> Survey | None:
    if not (sampled := SampledDesigns.of(problem, settings)):
        return None
    for design in filter(None, (design_decided_by(problem, one) for one in evaluations)):
        sampled.add(design)
    return sampled.survey()


def _without_series(evaluation: Evaluation) -> Evaluation:
    numbers = {name: value for name, value in evaluation.responses.items() if isinstance(value, float)}
    design = evaluation.design and _without_series(evaluation.design)
    return replace(
        evaluation, outcome=evaluation.outcome._replace(terms=(), paired=None), responses=numbers, design=design
    )


def _beats(evaluation: Evaluation, problem: Problem, result: dict[str, Any]) -> bool:
    violation = 0.0 if result.get("feasible", True) else result["violation"]
    return evaluation.outcome.rank < (violation, problem.goal.sign * result["f"])


def _entries(session: Session, where: str) -> Iterator[Entry]:
    """Yields a session's settings as entries. All count as implied, since a session records its defaults too."""
    has_named_variables = any(title.startswith(VARIABLE) for title in session.settings)
    for section, values in session.settings.items():
        if named_section(section):
            yield Entry(section, "", None, where)
        for name, value in values.items():
            if not (has_named_variables and name in VARIABLES_AS_VECTORS.get(section, ())):
                yield Entry(section, name, value, where, implied=True)
