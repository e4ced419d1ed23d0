"""Auto with load cases: it searches on the cases that govern, and checks the others before it trusts a point.

This is the outer approximation of Blankenship and Falk (1976), or what structural optimisers call constraint screening.
The start is simulated in all cases, and those that are worst for a goal or a limit, or nearly so, are *followed*. An
inner Auto solves the problem that has only those, so a design that loses in them costs nothing more.

Now and then its best design is *checked* in the other cases. If one of them governs there, it is followed too, and the
designs nearest to that point are simulated in it, which gives its models their slopes. A new inner Auto is then told all
that is known, and goes on from that point. A case that is far from governing is dropped in the same way.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gopt_cli.problem.appraisal import appraise
from gopt_cli.problem.case_formulas import indispensable_cases
from gopt_cli.problem.domains import Point
from gopt_cli.problem.fewer_cases import FewerCases
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading, Results
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.auto.case_margins import CaseMargins
from gopt_cli.solvers.auto.solver import Auto
from gopt_cli.solvers.auto.tuning import Cases
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.trials.designs import INCOMPLETE
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import OTHER_CASES, Trial


def make_auto(problem: Problem, settings: Settings) -> Solver:
    """Noise is told from designs that have had every case, and a citizen shares its trials with other methods."""
    may_choose = problem.cases and not (settings.cases.run_all or settings.problem.noisy or settings.own)
    if may_choose and len(indispensable_cases(problem.formulas)) < problem.case_count > 1:
        return Screening(problem, settings)
    return Auto(problem, settings)


@dataclass(slots=True)
class _Design:
    """What is known of one design."""

    cases: frozenset[str] = frozenset()
    readings: Mapping[str, Reading] | None = None
    failure: Outcome | None = None
    outcome: Outcome | None = None  # In the followed cases, once the present inner Auto has been told of it.


class _Inner(NamedTuple):
    """The key of a trial that an inner Auto has proposed."""

    auto: Auto
    key: object


class _Check(NamedTuple):
    """The key of a design that is given all of its cases."""

    x: Point


class Screening(Solver, Reporting):
    """Chooses the cases of each of an inner Auto's trials."""

    traits = Traits(learns_from_cache=True, chooses_cases=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        assert problem.cases
        self._names, self._fewer = problem.cases.case_names, FewerCases(problem)
        self._indispensable = indispensable_cases(problem.formulas)
        self._designs: dict[Point, _Design] = {}
        self._followed = frozenset(self._names)
        self._returned: set[str] = set()  # Cases that had been left out wrongly. They are not dropped again.
        self._auto = self._new_auto()
        self._has_chosen = False
        self._due: deque[Trial] = deque()
        self._checking: set[Point] = set()
        self._answer: Outcome | None = None  # Of the best design that has had all cases.
        self._credit = 0.0  # Simulations that checks may spend.
        self._workers = 1

    def ask(self, free: int) -> list[Trial]:
        """`free` counts simulations."""
        self._workers = max(self._workers, free)
        if free:
            self._plan_checks()
        trials = []
        while self._due and free > 0:
            trials.append(trial := self._due.popleft())
            free -= len(set(trial.cases or self._names) - self._designs[trial.x].cases)
        cases = [name for name in self._names if name in self._followed]
        proposed = self._auto.ask(math.ceil(free / len(cases))) if free > 0 else []
        self._credit += Cases.CHECKS_PER_SIMULATION * len(proposed) * len(cases)
        return [*trials, *(replace(one, key=_Inner(self._auto, one.key), cases=cases) for one in proposed)]

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            self._note(trial)
        self._pass_on(trials)
        if not self._has_chosen:
            self._choose_first()
        for trial in trials:
            if isinstance(trial.key, _Check):
                self._checking.discard(trial.key.x)
                self._reconsider(trial)
        self._count_iteration()
        return False

    def findings(self) -> Findings:
        return self._auto.findings()

    def _new_auto(self) -> Auto:
        problem = self._fewer.problem(self._followed)
        assert problem
        return Auto(problem, self.settings)

    def _note(self, trial: Trial) -> None:
        design = self._designs.setdefault(trial.x, _Design())
        if trial.outcome is INCOMPLETE or trial.outcome.ok:
            design.cases, design.readings, design.failure = frozenset(trial.cases or self._names), trial.readings, None
        else:
            design.failure = trial.outcome
        if trial.outcome.ok and not (self._answer and self._answer.order <= trial.outcome.order):
            self._answer = trial.outcome

    def _pass_on(self, trials: Sequence[Trial]) -> None:
        """Tells the inner Auto of its own trials, and of the other designs that now have all the followed cases."""
        passed = []
        for trial in trials:
            design, key = self._designs[trial.x], trial.key
            inner_key = key.key if isinstance(key, _Inner) and key.auto is self._auto else None
            is_new = design.outcome is None
            if inner_key is not None or (is_new and (design.failure or design.cases >= self._followed)):
                outcome = design.failure or self._fewer.outcome(trial.x, design.readings or {}, self._followed)
                design.outcome, readings = outcome, None if design.failure else design.readings
                passed.append(replace(trial, key=inner_key, outcome=outcome, readings=readings, cached=not is_new))
        if passed:
            self._auto.tell(passed)

    def _choose_first(self) -> None:
        """After an earlier run, the cases that most of its designs have. Else those that govern the best so far."""
        usable = {x: one for x, one in self._designs.items() if not one.failure}
        if not usable or self._workers >= len(self._names) * (len(self.problem.free) + 2):
            return  # So many workers run a whole round in every case at once, and would only wait for fewer.
        [(usual, _)] = Counter(one.cases for one in usable.values()).most_common(1)
        whole = {x: one.outcome for x, one in usable.items() if one.outcome and one.outcome.ok}
        if len(usual) < len(self._names) and len(usable) > len(self.problem.free):
            self._follow(usual, None)
        elif whole:
            self._follow(self._margins(min(whole, key=lambda x: whole[x].order)).governing(()), None)

    def _plan_checks(self) -> None:
        """Queues the designs that would improve the answer, as far as the checks' share of the simulations allows."""
        is_front = self.problem.goal.objectives > 1
        for x in self._auto.leading_points():
            design = self._designs.get(x)
            lacking = len(self._names) - len(design.cases) if design and not design.failure else 0
            if not (lacking and design and design.outcome) or x in self._checking:
                continue
            is_better = not self._answer or design.outcome.order < self._answer.order
            if is_front or (
                not self._checking and (not self._answer or self._credit >= lacking) and (is_better or Cases.CENTRES)
            ):
                self._credit = min(self._credit - lacking, Cases.SAVED * lacking)
                self._checking.add(x)
                self._due.append(Trial(x, _Check(x), member=OTHER_CASES, exact=True))

    def _reconsider(self, checked: Trial) -> None:
        """Follows other cases from now on, if a check has shown that they govern, or that followed ones are far from it."""
        if not checked.outcome.ok:
            if set(checked.cases) - self._followed:
                self._returned.update(checked.cases)
                self._follow(self._followed | set(checked.cases), checked.x)
            return
        margins = self._margins(checked.x)
        missed = margins.beyond(self._followed)
        kept = margins.not_far(self._followed) | (self._followed & (self._returned | self._indispensable))
        if missed or (kept and kept < self._followed):
            self._returned |= missed
            self._follow(margins.governing(kept | missed) if missed else kept, checked.x)

    def _margins(self, x: Point) -> CaseMargins:
        results = Results(self._designs[x].readings or {})
        return CaseMargins(
            self.problem, appraise(self.problem.formulas, lambda: self.problem.stated_variables(x), results), results
        )

    def _follow(self, cases: frozenset[str] | set[str], centre: Point | None) -> None:
        """Makes a new inner Auto for these cases, which goes on from `centre`."""
        self._has_chosen, cases = True, frozenset(cases | self._indispensable)
        if cases == self._followed:
            return
        earlier, self._followed = self._auto, cases
        self._auto = self._new_auto()
        for design in self._designs.values():
            design.outcome = None
        if centre:
            self._auto.go_on_from(earlier, centre)
            self._due += (
                Trial(x, member=OTHER_CASES, exact=True, cases=sorted(cases)) for x in self._neighbours(centre)
            )
        if centre or len(self._designs) > len(self.problem.free):  # Else it opens at the start, as its forerunner did.
            self._pass_on([Trial(x) for x in self._designs])

    def _neighbours(self, centre: Point) -> list[Point]:
        """Of the designs nearest to the centre, those that lack a followed case."""
        points = [x for x, design in self._designs.items() if not design.failure]
        near = self._auto.nearest(centre, points)[: math.ceil(Cases.NEIGHBOURS * (len(self.problem.free) + 1))]
        return [x for x in near if not self._designs[x].cases >= self._followed]
