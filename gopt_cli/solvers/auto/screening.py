"""Auto with load cases: it searches on the cases that govern, and checks the others before it trusts a point.

This is the outer approximation of Blankenship and Falk (1976), which structural optimisers call constraint screening.
The start is simulated in all cases, and those that are the worst for a goal or a limit, or nearly so, are *followed*.
An inner Auto solves the problem that has only those, so a design that loses in them costs nothing more.

Now and then its best design is *checked* in the other cases. If one of those governs there, it is followed too, and
the designs nearest to that point are simulated in it, which gives its models their slopes. A new inner Auto is then
told all that is known, and goes on from that point. A case that is far from governing is dropped in the same way.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from gopt_cli.problem.case_formulas import indispensable_cases
from gopt_cli.problem.domains import Point
from gopt_cli.problem.fewer_cases import FewerCases
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.auto.case_margins import CaseMargins
from gopt_cli.solvers.auto.solver import Auto
from gopt_cli.solvers.auto.tuning import Following
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.trials.designs import INCOMPLETE
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import OTHER_CASES, Trial


def make_auto(problem: Problem, settings: Settings) -> Solver:
    """Noise and a fit's errors are told from designs that have had every case, and a citizen shares its trials."""
    is_observed = problem.formulas.observed or problem.formulas.paired
    needs_whole = settings.cases.run_all or settings.problem.noisy or is_observed or settings.own
    if problem.case_count > 1 and not needs_whole and len(indispensable_cases(problem.formulas)) < problem.case_count:
        return Screening(problem, settings)
    return Auto(problem, settings)


@dataclass(slots=True)
class _Design:
    """What is known of one design."""

    readings: Mapping[str, Reading]
    cases: frozenset[str] = frozenset()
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
        self._order = list(problem.cases.case_names)  # The likeliest to fail first.
        self._fewer, self._indispensable = FewerCases(problem), indispensable_cases(problem.formulas)
        self._designs: dict[Point, _Design] = {}
        self._answer: Outcome | None = None  # Of the best design that has had all cases.
        self._followed = frozenset(self._order)
        self._has_chosen = False
        self._auto = self._new_auto()
        self._workers = 1
        self._due: deque[Trial] = deque()  # These go before the inner Auto's trials.
        self._checking: set[Point] = set()
        self._since_check = 0  # The search's own simulations.
        self._missed: list[set[str]] = []  # What each check that failed has found. Those cases are never dropped.
        self._passes = 0  # The checks since the last of those.

    def ask(self, free: int) -> list[Trial]:
        """`free` counts simulations."""
        self._workers = max(self._workers, free)
        if free and self._has_chosen:
            self._plan_checks()
        trials = []
        while self._due and free > 0:
            trials.append(trial := self._due.popleft())
            free -= len(set(trial.cases) - self._designs[trial.x].cases)
        cases = [name for name in self._order if name in self._followed]
        proposed = self._auto.ask(math.ceil(free / len(cases))) if free > 0 else []
        self._since_check += len(proposed) * len(cases)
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
                self._take_check(trial)
        self._count_iteration()
        return False

    def findings(self) -> Findings:
        return self._auto.findings()

    def _new_auto(self) -> Auto:
        problem = self._fewer.problem(self._followed)
        assert problem
        return Auto(problem, self.settings)

    def _note(self, trial: Trial) -> None:
        design, outcome = self._designs.setdefault(trial.x, _Design({})), trial.outcome
        if outcome is INCOMPLETE or outcome.ok:
            design.cases, design.failure = frozenset(trial.cases or self._order), None
            design.readings = trial.readings or {}
        else:
            design.failure = outcome
            self._order.sort(key=lambda name: name not in trial.cases)
        if outcome.ok and not (self._answer and self._answer.order <= outcome.order):
            self._answer = outcome

    def _pass_on(self, trials: Sequence[Trial]) -> None:
        """Tells the inner Auto of its own trials, and of the other designs that now have all the followed cases."""
        passed = []
        for trial in trials:
            design, key = self._designs[trial.x], trial.key
            inner_key = key.key if isinstance(key, _Inner) and key.auto is self._auto else None
            is_new = design.outcome is None
            if inner_key is not None or (is_new and (design.failure or design.cases >= self._followed)):
                outcome = design.failure or self._fewer.outcome(trial.x, design.readings, self._followed)
                design.outcome, readings = outcome, None if design.failure else design.readings
                passed.append(replace(trial, key=inner_key, outcome=outcome, readings=readings, cached=not is_new))
        if passed:
            self._auto.tell(passed)

    def _choose_first(self) -> None:
        """Follows the cases that most designs of an earlier run have; or else those that govern the best so far."""
        size, usable = len(self.problem.free), [one for one in self._designs.values() if not one.failure]
        whole = {x: one.outcome for x, one in self._designs.items() if one.outcome and one.outcome.ok}
        usual = Counter(one.cases for one in usable).most_common(1)[0][0] if len(usable) > size else self._followed
        # So many workers run a whole round in every case at once. With fewer cases they would only wait.
        has_many_workers = self._workers >= len(self._order) * (size + 2)
        if usual != self._followed:
            self._follow(usual, None)
        elif whole and not has_many_workers:
            margins = self._margins(min(whole, key=lambda x: whole[x].order))
            self._follow(self._worth_following(margins.nearly_worst(Following.NEARLY_WORST)), None)

    def _plan_checks(self) -> None:
        """Queues the designs that would improve the answer; or else, more rarely, the one that the search is at."""
        best = list(filter(self._needs_check, self._auto.best_points()))
        interval = Following.SIMULATIONS_PER_CHECK * (len(self._order) - len(self._followed))
        if self.problem.goal.objectives > 1:
            self._check(best)
        elif not interval:
            self._look_for_idle_cases()
        elif not self._checking:
            outcome = self._designs[best[0]].outcome if best else None
            is_better = outcome and self._answer and outcome.order < self._answer.order
            if outcome and (not self._answer or (is_better and self._since_check >= interval)):
                self._check(best)
            elif self._since_check >= interval * Following.TRUST ** min(self._passes, Following.MOST_PASSES):
                self._check(list(filter(self._needs_check, self._auto.centres())))

    def _look_for_idle_cases(self) -> None:
        """While all cases are followed, a check costs nothing. It is made after each model's worth of trials."""
        if self._since_check >= len(self._order) * (len(self.problem.free) + 1):
            self._since_check = 0
            for x in self._auto.centres():
                if len(self._designs[x].cases) == len(self._order):
                    self._reconsider(x)

    def _needs_check(self, x: Point) -> bool:
        design = self._designs.get(x)
        return bool(design and not design.failure and len(design.cases) < len(self._order) and x not in self._checking)

    def _check(self, points: list[Point]) -> None:
        for x in points:
            self._since_check = 0
            self._checking.add(x)
            self._due.append(Trial(x, _Check(x), member=OTHER_CASES, exact=True, cases=list(self._order)))

    def _take_check(self, trial: Trial) -> None:
        """A design may fail in a case, or by a formula of several. The search must then see where that happens."""
        if trial.outcome.ok:
            self._reconsider(trial.x)
        elif at_fault := set(trial.cases or self._order) - self._followed:
            self._missed.append(at_fault)
            self._follow(self._followed | at_fault, trial.x)

    def _reconsider(self, x: Point) -> None:
        """Follows the cases that have been missed at this design, and drops those that are far from governing it."""
        margins = self._margins(x)
        kept = self._followed & margins.nearly_worst(Following.FAR_FROM_WORST).union(self._indispensable, *self._missed)
        if missed := margins.missed_by(self._followed):
            self._missed.append(missed)
            self._passes = 0
            likely = margins.within(Following.MARGIN_PER_MISS * len(self._missed))
            self._follow(self._worth_following(kept | missed | likely), x)
        else:
            self._passes += 1
            if (fewer := self._worth_following(kept)) < self._followed and kept:
                self._follow(fewer, x)

    def _margins(self, x: Point) -> CaseMargins:
        margins = CaseMargins(self.problem, x, self._designs[x].readings)
        self._order = margins.in_order()
        return margins

    def _worth_following(self, wanted: Set[str]) -> Set[str]:
        """Leaving out only a few cases saves less than a miss costs."""
        cases = wanted | self._indispensable or set(self._order[:1])
        return cases if len(cases) <= Following.WORTH_CHOOSING * len(self._order) else set(self._order)

    def _follow(self, wanted: Set[str], centre: Point | None) -> None:
        """Makes a new inner Auto for these cases, which goes on from `centre`."""
        self._has_chosen, cases = True, frozenset(wanted | self._indispensable)
        if cases == self._followed:
            return
        earlier, self._followed = self._auto, cases
        self._auto = self._new_auto()
        for design in self._designs.values():
            design.outcome = None
        if centre:
            self._auto.go_on_from(earlier, centre)
            ordered = [name for name in self._order if name in cases]
            self._due += (Trial(x, member=OTHER_CASES, exact=True, cases=ordered) for x in self._neighbours(centre))
        if centre or len(self._designs) > len(self.problem.free):  # Else it opens at the start, as its forerunner did.
            self._pass_on([Trial(x) for x in self._designs])

    def _neighbours(self, centre: Point) -> list[Point]:
        """Of the designs nearest to the centre, those that lack a followed case."""
        points = [x for x, design in self._designs.items() if not design.failure]
        near = self._auto.nearest(centre, points)[: math.ceil(Following.NEIGHBOURS * (len(self.problem.free) + 1))]
        return [x for x in near if not self._designs[x].cases >= self._followed]
