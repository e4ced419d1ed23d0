"""Cache files for hot restarts, and the solution file."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_CACHE_BYTES, MAX_TABLE_BYTES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.formats.appspack.cache_lines import read_line, write_line
from gopt_cli.formats.run.known_points import is_table, read_known_points
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ResponseGoal
from gopt_cli.settings.protocol_settings import NOMAD
from gopt_cli.settings.values import Settings
from gopt_cli.store.appender import Appender
from gopt_cli.store.translation import Translation
from gopt_cli.system.files import set_aside, writing
from gopt_cli.system.locks import SharedLock
from gopt_cli.tools.hopspack import cache_lines as hopspack
from gopt_cli.tools.nomad import records as nomad
from gopt_cli.trials.cache import FILE_ROUNDING
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.gate import Gate, is_worth_retrying
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation, Outcome, Point

_RETRY_NOTE = "A trial counts as failed because it failed in {}. If the simulator is mended, add --retry-failed."
_TOP_LINES = 20


def read_cache_file(path: Path, problem: Problem, with_failures: bool, warn: Warn) -> Iterator[Evaluation]:
    """The records of a cache file, or of a table of known points, that lie in the problem's space."""
    if not path.exists():
        warn(f"The cache file {path} does not exist yet.")
        return
    whole, outside, damaged = 0, 0, []
    gate, goal = Gate(problem.goal), problem.goal
    translation = Translation(goal, problem, str(path)) if isinstance(goal, ResponseGoal) else None
    # No run appends to a table, and a lock would leave a file beside the user's.
    with contextlib.nullcontext() if _is_table(path, problem) else SharedLock(path).if_possible():
        for _, record in _records(path, problem, warn) if gate.is_strict and not with_failures else ():
            if record:  # So that the gate knows a short result when it meets one.
                gate.judge(record[1])
        for number, record in _records(path, problem, warn):
            if record is None:
                damaged.append(number)
                continue
            whole += 1
            x, outcome = admitted(record[0], problem), record[1]
            if x is None:
                outside += 1
            elif with_failures or not is_worth_retrying(gate.judge(outcome)):
                yield as_stored(x, translation.outcome(x, outcome) if translation else outcome, path)
    if outside:
        warn(outside_note(path, outside, whole))
    if damaged and not whole:
        warn(f"{path} is not used: it has no line like f=[ 1.5 ] x=[ 0.2 0.3 ], nor headings like history.csv.")
    elif damaged:
        more = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        warn(f"{path}:{damaged[0]}: a damaged record{more} skipped; {whole} whole ones are used.")


def as_stored(x: Point, outcome: Outcome, source: Path) -> Evaluation:
    noted = outcome if outcome.ok else outcome.noted(_RETRY_NOTE.format(source))
    return Evaluation(0, 0, x, noted, stored=True)


def outside_note(source: Path, outside: int, count: int) -> str:
    return f"{source}: {outside} of its {count} points break the bounds, linear constraints or types, and are not used."


def admitted(x: Point, problem: Problem) -> Point | None:
    """A point on a bound may have been rounded past it. One that is truly outside answers no trial."""
    inside = problem.clip(x)
    if problem.domains:
        inside = tuple(domain.nearest(value) for domain, value in zip(problem.domains, inside))
    if problem.polytope and not problem.polytope.holds(x, 10 * FILE_ROUNDING):
        return None
    is_inside = inside == x or all(abs(a - b) <= FILE_ROUNDING * abs(a) for a, b in zip(inside, x))
    return inside if is_inside and all(x[i].is_integer() for i in problem.integers) else None


def _is_table(path: Path, problem: Problem) -> bool:
    return (
        path.is_file()
        and not nomad.is_cache_file(path)
        and is_table(list(islice(read_lines(path, MAX_CACHE_BYTES), _TOP_LINES)), problem)
    )


def _records(path: Path, problem: Problem, warn: Warn) -> Iterator[tuple[int, tuple[Point, Outcome] | None]]:
    if _is_table(path, problem):
        yield from read_known_points(list(read_lines(path, MAX_TABLE_BYTES)), problem, str(path), Once(warn))
        return
    for number, line in enumerate(read_lines(path, MAX_CACHE_BYTES), 1):
        for record in nomad.read_cache_line(line) if nomad.is_cache_line(line) else read_line(line):
            if record and len(record[0]) != problem.size:
                cause = f"this cache file has points of {len(record[0])} variables, and the problem has {problem.size}"
                raise InputError(cause, "Name another cache file.", f"{path}:{number}")
            yield number, record


class CacheWriter(Observer):
    """Appends each new result to the "Cache Output File"."""

    def __init__(self, path: Path, problem: Problem, settings: Settings) -> None:
        if path.is_file():
            if _is_table(path, problem):
                raise InputError("this is a table, and cache lines would spoil it", "Name another file.", str(path))
            with contextlib.closing(_records(path, problem, lambda _: None)) as records:  # type: ignore[type-var]
                next((record for _, record in records if record), None)  # Refuses another dimension.
        types = settings.nomad.output_types
        self._file = Appender(path, nomad.cache_heading(types) if types else "")
        self._decimals = settings.solver.cache_file_precision
        as_hopspack = settings.evaluator.protocol == "HOPSPACK" and not settings.responses
        self._line = partial(hopspack.write_line, problem.goal) if as_hopspack else write_line
        if types:
            self._line = nomad.write_cache_line

    def settled(self, evaluations: Sequence[Evaluation]) -> None:
        lines = [self._line(one.x, one.outcome.values, self._decimals) for one in evaluations if not one.stored]
        if lines:
            self._file.append("".join(lines))


class SolutionWriter(Observer):
    """Writes the best point to the "Solution File" when the run ends."""

    def __init__(self, path: Path, problem: Problem, settings: Settings) -> None:
        self._path, self._problem, self._goal = path, problem, problem.goal
        self._decimals = settings.solver.solution_file_precision
        self._as_hopspack = settings.evaluator.protocol == "HOPSPACK"
        self._as_nomad = settings.evaluator.protocol == NOMAD
        with writing(path):  # Fail now, and not after the run.
            existed = path.exists()
            path.open("a").close()
            if not existed:
                path.unlink()

    def finished(self, summary: Summary, describe: Describe) -> None:
        if not (best := summary.best):
            return
        if self._as_nomad:
            self._write_for_nomad(summary)
            return
        goal, values = self._goal, best.values
        if isinstance(goal, ResponseGoal):
            values = goal.stated(goal.costs(values))
        elif self._as_hopspack:
            values = tuple(goal.terms(values))
        if self._as_hopspack:  # It adds a line a run.
            Appender(self._path).append(write_line(best.x, values, self._decimals))
        else:
            with writing(self._path):
                self._path.write_text(write_line(best.x, values, self._decimals))

    def _write_for_nomad(self, summary: Summary) -> None:
        """It has feasible points only. With none, an earlier solution stays."""
        if summary.best and summary.best.feasible:
            points = [x for _, x in summary.pareto] if summary.pareto else [summary.best.x]
            set_aside(self._path)
            with writing(self._path):
                self._path.write_text(nomad.solution_lines(self._problem, points))
