""" "Start From": the points of an earlier run, or of a user's table."""

from collections.abc import Iterator
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ResponseGoal
from gopt_cli.settings.values import Settings
from gopt_cli.store.archive import read_archive
from gopt_cli.store.cache_file import admitted, as_stored, outside_note, read_cache_file
from gopt_cli.store.run_folder import folder_at
from gopt_cli.store.translation import Translation
from gopt_cli.trials.gate import is_worth_retrying
from gopt_cli.trials.trial import Evaluation, Outcome, Point


def read_start_from(path: Path, problem: Problem, settings: Settings, warn: Warn) -> Iterator[Evaluation]:
    where, with_failures = settings.where("Solver", "Start From"), not settings.evaluator.retry_failed
    if not path.exists():
        raise InputError(
            f'"Start From" names {path}, which does not exist', "Name a run's folder or a CSV file.", where
        )
    if path.name == "journal.jsonl":
        path = path.parent
    read = (
        _read_run(path, problem, with_failures, warn, where)
        if path.is_dir()
        else read_cache_file(path, problem, with_failures, warn)
    )
    is_empty = True
    for evaluation in read:
        is_empty = False
        yield evaluation
    if is_empty:
        remedy = (
            f"A table needs a column for each variable, such as {problem.names[0]}, and one for each value, such as f."
        )
        raise InputError(
            f'"Start From" finds no point of this problem in {path}', "" if path.is_dir() else remedy, where
        )


def _read_run(path: Path, problem: Problem, with_failures: bool, warn: Warn, where: str) -> Iterator[Evaluation]:
    """Its values are judged anew, so bounds, tolerances and the direction of the objective may have changed."""
    run = read_archive(folder_at(path))
    theirs, translation = run.problem.goal, None
    if isinstance(theirs, ResponseGoal) and isinstance(problem.goal, ResponseGoal):
        translation = Translation(theirs, problem, str(path), where)
    elif _layout(theirs) != _layout(problem.goal):
        cause = f"the simulator of {path} gave other values: its objectives, constraints or combiner differ"
        raise InputError(cause, "Start from a run of this problem.", where)
    order = _order_of_variables(run.problem, problem, path, where)
    outside = 0
    for evaluation in run.evaluations:
        x, outcome = _point_in(problem, run.problem, order, evaluation.x), evaluation.outcome
        if x is None:
            outside += 1
        elif with_failures or not is_worth_retrying(outcome):
            outcome = Outcome.of(outcome.values) if outcome.ok else outcome
            yield as_stored(x, translation.outcome(x, outcome) if translation else outcome, path)
    if outside:
        warn(outside_note(path, outside, len(run.evaluations)))


def _point_in(ours: Problem, theirs: Problem, order: list[int], x: Point) -> Point | None:
    """A choice goes by its word, since the list may have changed."""
    values = [x[i] for i in order]
    for i, words in ours.choices.items():
        if their_words := theirs.choices.get(order[i]):
            word = their_words[int(values[i])]
            values[i] = float(words.index(word)) if word in words else -1.0
    return admitted(tuple(values), ours)


def _layout(goal: Goal) -> tuple[object, ...]:
    return type(goal), goal.objectives, goal.inequalities, goal.equalities, goal.combiner is None


def _order_of_variables(theirs: Problem, ours: Problem, path: Path, where: str) -> list[int]:
    """For each of our variables, its place in that run. Where both runs name their variables, the names decide."""
    numbered = tuple(f"x{i + 1}" for i in range(ours.size))
    if set(theirs.names) == set(ours.names):
        return [theirs.names.index(name) for name in ours.names]
    if theirs.size == ours.size and numbered in (theirs.names, ours.names):
        return list(range(ours.size))
    differing = sorted(set(theirs.names) ^ set(ours.names))[0]
    cause = f"{path} has other variables than this problem: only one of them has {differing}"
    raise InputError(cause, "Start from a run of this problem, or from a table with a column for each variable.", where)
