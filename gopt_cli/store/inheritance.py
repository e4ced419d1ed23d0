"""What a run takes over from "Start From" and from a "Cache Input File". docs/reference/reuse.md states the rule.

Each earlier simulation is judged anew by today's formulas. If it is a design that today's problem allows, was made by
today's simulator, and has all that the formulas need, it is a result. Of the others, the best says where to begin.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Once, Warn
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.problem.appraisal import NOT_STORED, appraise
from gopt_cli.problem.bare_numbers import WRONG_NUMBER
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.outcome import UNKNOWN
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import ROW, Results
from gopt_cli.problem.rows import with_names
from gopt_cli.store.archive import problem_of
from gopt_cli.store.changes import is_callers_function, simulator_changes, simulator_digest
from gopt_cli.store.origins import Origin, origins_in
from gopt_cli.store.precedents import ACCEPTED, CHANGED, UNCHANGED, Precedents
from gopt_cli.store.translation import UNKNOWN_BOUNDS, Translation, matching_cases
from gopt_cli.trials.cache import FILE_ROUNDING
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.gate import Gate, has_all_values, is_worth_retrying
from gopt_cli.trials.lengths import TOO_FEW
from gopt_cli.trials.trial import EARLIER_BEST, Evaluation

_BY_PLACE = (
    "the variables or choices had other places or names. The simulator knows only places and has not changed, so the "
    "trials are matched by those. To match them by name, add --accept-changes."
)
_BY_NAME = "the variables or choices had other places. They are matched by name, so the simulator must have followed."
_OTHER_SIMULATOR = "were made by another simulator, and cannot be the answer"
_OTHER_VARIABLES = "have other variables than this problem, and cannot be the answer"
_OTHER_CASE = "were simulated in no case of this problem (for a program, a word is its index), and cannot be the answer"
_RETRY_NOTE = "A trial counts as failed because it failed in {}. If the simulator is mended, add --retry-failed."


class Heir(NamedTuple):
    """The run that takes results over."""

    problem: Problem
    session: Callable[[], Session]  # Its simulator's files are read only if there is a session to compare them with.
    with_failures: bool  # If false, failed trials are forgotten, and so may be tried again.
    accept_changes: bool
    has_fixed_places: bool  # Its simulator knows variables and choices only by their places, while its files stay.
    is_told_case: bool  # Its simulator is given the name of a case, and not only its conditions.
    precedents: Precedents
    source: str  # What its settings call the file or folder.


class _Link(NamedTuple):
    """How the evaluations of one session relate to the heir."""

    translation: Translation
    gate: Gate  # It judges them by their own problem's formulas.
    is_stale: bool  # Another simulator has made them.
    simulator: str  # A digest of the one that has.
    endings: Mapping[Point, Point]  # From what follows the design in their points to what does in the heir's.


class _Carried(NamedTuple):
    """An earlier evaluation, and the same in today's variables and names."""

    original: Evaluation
    x: Point  # The design.
    ending: Point | None  # What follows that in the point of its simulation; None if the problem has no such case.
    results: Results
    is_same_design: bool = True
    link: _Link | None = None
    short: Set[str] = frozenset()  # The series that an earlier run has found short, by trials that it did not keep.


def inherited(path: Path, heir: Heir, warn: Warn) -> Iterator[Evaluation]:
    """Yields the evaluations that hold today, judged, and then points with no results whose member is EARLIER_BEST."""
    warn = Once(warn)
    with origins_in(path, heir.problem, warn) as origins:
        yield from _Inheritance(path, origins, heir, warn).evaluations()


def admitted(x: Point, problem: Problem) -> Point | None:
    """Returns x if the problem allows it, or else None. A point that rounding has put past a bound is moved back."""
    inside = problem.clip(x)
    if problem.integers or problem.recoded:
        inside = tuple(domain.nearest(value) for domain, value in zip(problem.domains, inside))
    if problem.polytope and not problem.polytope.holds(x, 10 * FILE_ROUNDING):
        return None
    is_inside = inside == x or all(abs(a - b) <= FILE_ROUNDING * abs(a) for a, b in zip(inside, x))
    return inside if is_inside and all(x[i].is_integer() for i in problem.integers) else None


class _Inheritance:
    """Sorts the evaluations of one file or folder into results that hold and points that only say where to begin."""

    def __init__(self, path: Path, origins: list[Origin], heir: Heir, warn: Warn) -> None:
        self._path, self._origins, self._heir, self._problem, self._warn = path, origins, heir, heir.problem, warn
        self._links: dict[str, _Link] = {}  # A cache file has a journal for each run, and most are of one problem.
        self._gate = Gate(heir.problem)
        self._gate_of_kept = Gate(heir.problem)  # The run's own gate will know no more than this one.
        self._count = 0
        self._too_few: dict[str, int] = {}  # For each series, the most values that an earlier run has found too few.

        self._left_out: Counter[str] = Counter()  # How many points were left out, for each reason.
        self._has_kept_part = False  # With cases, a design that lacks some may yet be completed.
        self._best_kept: tuple[float, ...] | None = None
        # For each objective, the best of those left out: by today's formulas if possible, and else by their own.
        self._best_left_out: dict[int, tuple[tuple[bool, float, float], Point]] = {}

    def evaluations(self) -> Iterator[Evaluation]:
        if self._gate.may_revise:
            self._learn_lengths()
        for carried in self._all_carried():
            self._count += 1
            evaluation, reason = self._judged(carried)
            if reason:
                self._leave_out(carried, evaluation, reason)
            elif self._heir.with_failures or not is_worth_retrying(evaluation.outcome):
                yield self._kept(evaluation)
        for reason, count in self._left_out.items():
            self._warn(f"{self._path}: {count} of its {self._count} points {reason}.")
        self._note_forgotten_lengths()
        yield from self._beginnings()

    def _learn_lengths(self) -> None:
        """Shows the gate all series before any verdict counts, even those whose rows or lines have been removed."""
        for carried in self._all_carried():
            self._judged(carried)
        # A simulator of which no line is left is forgotten altogether.
        taken = {link.simulator for link in self._links.values()}
        for origin in self._origins:
            if origin.session and simulator_digest(origin.session) in taken:
                with contextlib.suppress(InputError):  # A problem of which no line is left need not fit today's.
                    for carried in self._carried(origin, origin.read_others()):
                        self._judged(carried)

    def _note_forgotten_lengths(self) -> None:
        for name, length in self._gate.whole_lengths().items():
            if length <= self._too_few.get(name, 0):
                self._warn(
                    f"{self._path}: an earlier run found {length} values of {name} too few, but no point here has "
                    'more. To hold new trials to the right number, set "Count".'
                )
        for response, length in self._gate.whole_lengths_beyond(self._gate_of_kept):
            self._warn(
                f"{self._path}: only points that are left out had all {length} values of {response.name}. "
                'To hold new trials to that number, set "Count".'
            )

    def _all_carried(self) -> Iterator[_Carried]:
        return (carried for origin in self._origins for carried in self._carried(origin, origin.read()))

    def _carried(self, origin: Origin, evaluations: Iterable[Evaluation]) -> Iterator[_Carried]:
        link = None
        for evaluation in evaluations:
            if not origin.session:
                size, cases = self._problem.size, self._problem.cases
                x = cases.by_case_or_conditions(evaluation.x) if cases else evaluation.x
                yield _Carried(evaluation, evaluation.x[:size], x and x[size:], evaluation.results)
                continue
            if evaluation.results.failure == ENDED_EARLY.failure:
                continue
            link = link or self._link(origin.session, origin.journal)
            translation, theirs = link.translation, link.translation.theirs.simulated.formulas
            x, is_same_design = translation.point(evaluation.x)
            given, short = _without_verdict(evaluation.results, theirs)
            results = translation.results(with_names(theirs, given))
            short = short and translation.successors(short, results)
            ending = link.endings.get(evaluation.x[translation.theirs.size :])
            yield _Carried(evaluation, x, ending, results, is_same_design, link, short)

    def _link(self, session: Session, journal: Path) -> _Link:
        key = repr((session.settings, session.identity, session.after_calls))
        if key in self._links:
            return self._links[key]
        now, precedents, simulator = self._heir.session(), self._heir.precedents, simulator_digest(session)
        decisive, files, doubts = simulator_changes(session, now, is_resumed=False)
        changes = "; ".join(filter(None, (*decisive, files, *doubts)))
        usual = precedents.terms.get(simulator, CHANGED if changes else UNCHANGED)
        terms = ACCEPTED if self._heir.accept_changes else usual
        is_stale = bool(decisive) and terms != ACCEPTED and not precedents.hold(simulator, self._heir.source)
        if not is_stale:
            precedents.terms[simulator] = terms
        theirs, _ = problem_of(session, journal)
        if changes and theirs.size == self._problem.size:  # Else the simulator had to change, and no result holds.
            verdict = "If its results still hold, add --accept-changes." if is_stale else "Its results are kept."
            verdict += " If that changes the values, do without them." if doubts and not is_stale else ""
            self._warn(f"Since {self._path} was made, {changes}. {verdict}")
        # A list of "Variable Names" is there to match by, as it has always been.
        is_listed = any(one.settings.get("Problem", {}).get("Variable Names") for one in (session, now))
        is_same_program = self._heir.has_fixed_places and terms == UNCHANGED and not is_listed
        by_place = is_same_program and theirs.size == self._problem.size
        is_same_simulator = terms == UNCHANGED or not changes
        try:
            translation = Translation(theirs, self._problem, is_same_simulator, terms == ACCEPTED, by_place)
        except InputError as error:
            raise InputError(f"{self._path} cannot be used: {error.cause}", error.remedy) from None
        if translation.has_other_places and by_place:
            self._warn(f"{self._path}: {_BY_PLACE}")
        elif translation.has_other_places and (self._heir.has_fixed_places or is_callers_function(now)):
            self._warn(f"{self._path}: {_BY_NAME}")
        if translation.assumes_bounds:
            self._warn(f"{self._path}: {UNKNOWN_BOUNDS}")
        endings = matching_cases(theirs, self._problem, is_same_program, self._heir.is_told_case and terms != ACCEPTED)
        self._links[key] = _Link(translation, Gate(theirs), is_stale, simulator, endings)
        return self._links[key]

    def _judged(self, carried: _Carried) -> tuple[Evaluation, str]:
        """Returns the evaluation under today's formulas, and why it cannot be the answer (empty if it can).

        Its outcome is unknown if the formulas give it none.
        """
        problem, link, ending = self._problem.simulated, carried.link, carried.ending
        inside = admitted(carried.x, self._problem) if carried.is_same_design else None
        x = (inside or carried.x) + (problem.start[len(carried.x) :] if ending is None else ending)
        formulas = problem.formulas_at(x)
        evaluation = Evaluation(0, 0, x, with_names(formulas, carried.results), stored=True)
        results = evaluation.results
        if ROW in carried.results.readings and not link:
            if results.failure.startswith(WRONG_NUMBER):
                return evaluation, "have another number of values than the responses, and cannot be the answer"
            if any(response.is_series and response.observations for response in formulas.responses):
                self._warn(f"{self._path} has series only as numbers. They are taken to lie at today's observations.")
        if link and link.is_stale:
            return evaluation, _OTHER_SIMULATOR if link.translation.has_same_variables else _OTHER_VARIABLES
        if ending is None:
            return evaluation, _OTHER_CASE
        if inside or self._problem.cases:
            lacks = evaluation.appraise(problem).lacks
        else:
            appraisal = appraise(formulas, partial(_as_they_were, problem, x), results)
            evaluation.outcome, lacks = appraisal.outcome, appraisal.lacks
        if lacks:
            return evaluation, f"lack {lacks}, and cannot be the answer"
        self._gate.judge(evaluation)
        if has_all_values(evaluation.outcome) and (carried.short or not evaluation.outcome.ok):
            self._fail_if_short(evaluation, carried.short)
        if link and not link.translation.has_same_variables:
            return evaluation, _OTHER_VARIABLES
        if not carried.is_same_design:
            return evaluation, "have a choice that this problem lacks, and cannot be the answer"
        return evaluation, "" if inside else "break the bounds, linear constraints or types, and cannot be the answer"

    def _fail_if_short(self, evaluation: Evaluation, found_short: Set[str]) -> None:
        """Puts the verdict on its series into the results, since the run may never meet the longer ones that show it.

        An earlier verdict stands for as long as that series is held to its length.
        """
        readings = evaluation.results.readings
        still_short = found_short & self._gate.whole_lengths().keys()
        for name in still_short:
            self._too_few[name] = max(self._too_few.get(name, 0), len(readings[name].values))
        if short := still_short | self._gate.short_series(evaluation.outcome):
            marked = {name: readings[name]._replace(fault=TOO_FEW) for name in short}
            evaluation.results = evaluation.results._replace(readings={**readings, **marked}, failure=TOO_FEW)
            evaluation.outcome = evaluation.outcome.rejected(TOO_FEW)

    def _kept(self, evaluation: Evaluation) -> Evaluation:
        outcome = evaluation.outcome
        if outcome.ok:
            self._gate_of_kept.judge(copy := replace(evaluation))
            if (design := self._gate_of_kept.gather(copy)) and design.outcome.ok:
                self._best_kept = min(self._best_kept or design.outcome.rank, design.outcome.rank)
            self._has_kept_part = True
        elif outcome.message == TOO_FEW:
            self._warn(f"{self._path}: trials with a shorter series than the others count as failed.")
        elif evaluation.results.failure:
            evaluation.results = evaluation.results.noted(_RETRY_NOTE.format(self._path))
        return evaluation

    def _leave_out(self, carried: _Carried, evaluation: Evaluation, reason: str) -> None:
        self._left_out[reason] += 1
        is_unknown = evaluation.outcome.message.startswith((UNKNOWN.message, NOT_STORED))
        if is_unknown and carried.link:
            carried.link.gate.judge(carried.original)
            design = carried.link.gate.gather(carried.original)
        else:
            design = self._gate.gather(evaluation)
        outcome = design.outcome if design else UNKNOWN
        for index, cost in enumerate(outcome.costs if outcome.ok else ()):
            candidate = (is_unknown, outcome.violation, cost), carried.x
            self._best_left_out[index] = min(self._best_left_out.get(index, candidate), candidate)

    def _beginnings(self) -> Iterator[Evaluation]:
        """Yields a start near each objective's best point that was left out, unless a result that holds outdoes it."""
        for index, ((is_unknown, *rank), x) in self._best_left_out.items():
            is_outdone = (
                self._has_kept_part if is_unknown else not index and self._best_kept and self._best_kept <= tuple(rank)
            )
            if not is_outdone and (nearest := self._problem.nearest(x)):
                yield Evaluation(0, 0, nearest, Results({}), member=EARLIER_BEST)


def _without_verdict(results: Results, formulas: Formulas) -> tuple[Results, set[str]]:
    """Undoes `_fail_if_short`: returns the results as the simulator gave them, and the names of the short series.

    If none is marked, it may have been any that those formulas held to its length.
    """
    if results.failure != TOO_FEW:
        return results, set()
    watched = {one.name for one in formulas.watched if one.name in results.readings}
    short = {name for name in watched if results.readings[name].fault == TOO_FEW} or watched
    if not short:  # The simulator itself has used these words.
        return results, short
    return Results({**results.readings, **{name: results.readings[name]._replace(fault="") for name in short}}), short


def _as_they_were(problem: Problem, x: Point) -> dict[str, float | str]:
    """The variables by name, with no value rounded to today's types."""
    return {**dict(zip(problem.names, x)), **problem.words(problem.clip(x))}
