"""`gopt sample`, `gopt rerun` and `gopt tolerance`. Each is `gopt run` with the method Sample and more settings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gopt_cli.assembly.loading import load_study
from gopt_cli.assembly.study import Study
from gopt_cli.cli.overrides import overrides_of
from gopt_cli.cli.request import RERUN, SAMPLING, TOLERANCE, Request
from gopt_cli.cli.streams import warn
from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.formats.values import read_override
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.report.comparison import Baseline
from gopt_cli.settings.named import VARIABLE, named_section
from gopt_cli.settings.parameters import Entry, folded
from gopt_cli.settings.table import CENTRE, COPIES, SAMPLE
from gopt_cli.store.archive import read_archive, sessions_of
from gopt_cli.store.changes import as_recorded, simulator_changes
from gopt_cli.store.identity import problem_file_of
from gopt_cli.store.run_folder import RunFolder, RunName, find_folder, latest_with, named_or_latest
from gopt_cli.trials.summary import Best

# These would end a sample early, or add a point to it.
_OF_THE_SEARCH = ("Maximum Evaluations", "Maximum Iterations", "Patience", "Function Tolerance", "Initial F")
# A rerun must simulate again, and a built copy is of no use to a search.
_OF_OTHER_RUNS = ("Start From", "Cache Input File", "Cache Output File")


def completed(request: Request) -> Request:
    """Adds the settings that its command implies. The user's own options come after them, and so override them."""
    if request.study == SAMPLING:
        return replace(request, implied=tuple(_unset("Solver", _OF_THE_SEARCH, SAMPLING)))
    return _around_a_design(request) if request.study else request


def _around_a_design(request: Request) -> Request:
    """The problem file is read as it is now, with the options that the design's run was started with."""
    study, run, tag = request.study, request.run, request.tag
    folder = (
        find_folder(RunName(run), None) if run and run.is_file() else named_or_latest(run, but_not=(RERUN, TOLERANCE))
    )
    saved, session = read_archive(folder), sessions_of(folder)[-1]
    if not (problem_file := problem_file_of(session, folder.path)):
        cause = f"the problem file of {folder.shown}, {quoted(session.problem_file)}, cannot be found"
        raise InputError(cause, 'Put it back. For a run of `minimize`, call that with the "Design" Copies or Centre.')
    baseline = _baseline(saved, tag)
    implied = [
        *_unset("Solver", (*_OF_THE_SEARCH, *_OF_OTHER_RUNS), study),
        *_unset(SAMPLE, ("Size", "Levels", "Points", "Rows", "Centre"), study),
        _entry(SAMPLE, "Design", CENTRE if study == RERUN else COPIES, study),
    ]
    asked = request.overrides
    request = replace(
        request,
        problem=problem_file.relative_to(Path.cwd()) if problem_file.is_relative_to(Path.cwd()) else problem_file,
        inherited=tuple(session.overrides),
        implied=tuple(implied),
    )
    today = load_study(request.problem, overrides_of(request), lambda _: None)
    _note_changes(today, folder)
    centre = _centre(baseline, today.problem, asked, folder)
    implied.append(_entry(SAMPLE, "Centre", centre, study))
    if request.resume and not request.run_dir:
        if not (earlier := latest_with(RunName(request.problem, study), SAMPLE, "Centre", as_recorded(centre))):
            raise InputError(f"there is no study of copies of {baseline.title}", "Leave out --resume to start one.")
        request = replace(request, run_dir=earlier)
    if study == RERUN and (today.settings.deck.command or today.settings.evaluator.work_directory):
        implied.append(_entry("Evaluator", "Keep Files", True, study))
    return replace(request, implied=tuple(implied), baseline=baseline)


def _entry(section: str, name: str, value: object, study: str) -> Entry:
    return Entry(section, name, value, f"gopt {study}", from_file=False, implied=True)


def _unset(section: str, names: tuple[str, ...], study: str) -> Iterator[Entry]:
    return (_entry(section, name, None, study) for name in names)


def _baseline(run: SavedRun, tag: int | None) -> Baseline:
    """With cases, a tag stands for the design that it was a simulation of."""
    problem = run.problem
    if tag is None and run.settings.sample_design == COPIES:
        return Baseline(run.folder, problem, run.settings.sample.centre or problem.start, None, None)
    if tag is None:
        if not (answer := run.answer):
            raise InputError(f"{run.folder} has no answer", "Name one of the trials in its history.csv by --tag.")
        if problem.goal.objectives > 1:
            warn(f"Of the Pareto set, this is the best by {problem.goal.objective_names[0]}. --tag names another.")
        return Baseline(run.folder, problem, answer.x, answer.tag, answer)
    if not (found := next((one for one in reversed(run.evaluations) if one.tag == tag), None)):
        raise InputError(f"{run.folder} has no trial with the tag {tag}", "Its history.csv lists them.")
    x = found.x[: problem.size]
    design = next((one for _, one in reversed(run.designs) if one.x == x), None) if problem.cases else found
    if not (design and design.outcome.ok):
        return Baseline(run.folder, problem, x, tag, None, design.outcome.message if design else "")
    whole = replace(design, responses=problem.appraise(design.x, design.results).responses)
    return Baseline(run.folder, problem, x, tag, Best.of(problem, whole, design.number))


def _centre(before: Baseline, problem: Problem, options: tuple[str, ...], folder: RunFolder) -> Point:
    """The run's design in today's variables. One that is new, newly fixed or given a "Start" by --set has its start."""
    old, theirs = before.variables, before.problem
    held = {name: one for i, (name, one) in enumerate(theirs.by_name(theirs.start).items()) if i not in theirs.free}
    given = (entry for entry in map(read_override, options) if folded(entry.name) == "start")
    moved = {named[1] for entry in given if (named := named_section(entry.section))}
    if lost := [name for name in old if name not in problem.names]:
        raise InputError(f"{folder.shown} has the variable {listed(lost)}, and the problem has not", "Restore it.")
    x = []
    for i, (name, start) in enumerate(problem.by_name(problem.start).items()):
        is_refixed = i not in problem.free and held.get(name) != start
        value, words = start if name not in old or name in moved or is_refixed else old[name], problem.choices.get(i)
        if value not in words if words else isinstance(value, str):
            remedy = f'Restore it, or add --set "{VARIABLE} {name}.Start=...".'
            raise InputError(f"{folder.shown} has {name} = {value}, which the problem no longer allows", remedy)
        x.append(float(words.index(str(value)) if words else value))
    return tuple(x)


def _note_changes(today: Study, folder: RunFolder) -> None:
    decisive, files, _ = simulator_changes(sessions_of(folder)[-1], today.session, is_resumed=False)
    if changes := [*decisive, *filter(None, [files])]:
        warn(f"Since {folder.shown} was made, {'; '.join(changes)}.")
