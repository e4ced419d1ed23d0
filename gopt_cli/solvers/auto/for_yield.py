"""Auto with a "Yield": it keeps a margin from each limit, as wide as the design's built copies need.

This is the sequential optimisation and reliability assessment of Du and Chen (2004). An inner Auto solves the problem
with its limits drawn in by the margins, which are 0 at first. Whenever it has settled on a design, that is *reviewed*:
a model of the trials near it predicts its copies (estimates/yields.py), and a few of those are simulated if the model
is in doubt. If other margins are needed, a new inner Auto is told all that is known, and goes on from that design.

Margins cannot keep a design from where the simulator fails, or from a place with wider spreads than the last review
saw. So a design that lacks the yield also *bans* those near it, and near the failures that its copies would meet: the
inner Auto is told that they have failed. If the failures have an edge, all designs too near to that are banned, and
are not simulated.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gopt_cli.estimates.failing_side import HalfSpace
from gopt_cli.estimates.yield_answer import estimate_of
from gopt_cli.estimates.yields import Copies, Trials
from gopt_cli.numerics.arrays import Array, small_algebra
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.auto.archive import Combination
from gopt_cli.solvers.auto.solver import Auto
from gopt_cli.solvers.auto.tuning import Yielding
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.composite.recoded import recoded
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import COPY, Trial

_BANNED = Outcome.failure("Too Low A Yield")
_BISECTIONS = 14


class _Inner(NamedTuple):
    """The key of a trial that an inner Auto has proposed."""

    solver: Solver
    key: object


class ForYield(Solver, Reporting):
    """Its own points are in the user's values, since a copy may lie between a variable's steps."""

    traits = Traits(learns_from_cache=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        assert settings.wanted_yield
        self._trials = Trials(problem, settings.wanted_yield)
        self._aim = settings.wanted_yield + Yielding.AIM * (1 - settings.wanted_yield)
        self._designs: dict[Point, Trial] = {}  # The trials but for copies that no search may try.
        self._margins: dict[Combination, Array] = {}  # For each combination of choices that has been reviewed.
        self._bans: dict[Point, float] = {}  # The radius around each.
        self._safe_sides: dict[Combination, HalfSpace] = {}
        self._make_inner(problem.start)
        self._workers = 1
        self._due: deque[Trial] = deque()
        self._awaited = 0  # Copies.
        self._reviewed: Point | None = None
        self._probes = 0  # The copies that its review has simulated.
        self._tested: list[Point] = []
        self._leader: Point | None = None
        self._led_for = self._since_review = 0  # In trials.

    def ask(self, free: int) -> list[Trial]:
        self._workers = max(self._workers, free)
        if free and not self._awaited and (design := self._to_review()):
            with small_algebra():
                self._review(design)
        copies = [self._due.popleft() for _ in range(min(free, len(self._due)))]
        return [*copies, *self._proposals(free - len(copies))]

    def _proposals(self, count: int) -> list[Trial]:
        """The inner Auto's. One that is too near an edge of failures is refused, unless it insists on such points."""
        inner, kept, refusals = self._inner, list[Trial](), 0
        while len(kept) < count and (proposed := inner.ask(count - len(kept))):
            refused = []
            for trial in (replace(one, x=inner.problem.admit(one.x)) for one in proposed):
                if refusals < Yielding.MOST_REFUSALS and self._room(trial.x) < 0:
                    refused.append(replace(trial, outcome=_BANNED))
                    refusals += 1
                else:
                    kept.append(replace(trial, key=_Inner(inner, trial.key)))
            if not refused:
                break
            inner.tell(refused)
        return kept

    def tell(self, trials: Sequence[Trial]) -> bool:
        passed = []
        for trial in trials:
            self._trials.add(trial.x, trial.outcome, trial.readings)
            self._awaited -= trial.key is self
            key = trial.key.key if isinstance(trial.key, _Inner) and trial.key.solver is self._inner else None
            if key is not None:
                self._latest.append(trial.x)
            if trial.member != COPY or not self.problem.fault_of(trial.x):
                if trial.x not in self._designs or not self._designs[trial.x].outcome.ok:
                    self._designs[trial.x] = replace(trial, key=None, cached=False)
                passed.append(self._as_seen(replace(trial, key=key)))
        if passed:
            self._inner.tell(passed)
        self._led_for += len(trials)
        self._since_review += len(trials)
        self._count_iteration()
        return False

    def findings(self) -> Findings:
        return self._auto.findings()

    def _combination(self, x: Point) -> Combination:
        return tuple(x[i] for i in self.problem.unordered)

    def _margins_at(self, x: Point) -> Array:
        """Other choices may have narrower spreads, so they get narrow margins until they have been reviewed."""
        if (own := self._margins.get(self._combination(x))) is not None:
            return own
        least = np.min(list(self._margins.values()), axis=0) if self._margins else 0
        return np.zeros(self.problem.goal.constraints) + Yielding.UNREVIEWED * least

    def _make_inner(self, at: Point) -> None:
        problem = replace(self.problem, formulas=self.problem.formulas.with_margins(self._margins_at(at).tolist()))
        self._latest: deque[Point] = deque(maxlen=len(problem.free) + 1)  # Of its own trials.
        self._auto = Auto(problem.searched, self.settings)
        self._inner = recoded(problem, self.settings, lambda *_: self._auto) if problem.recoded else self._auto

    def _as_seen(self, trial: Trial) -> Trial:
        """The trial as the inner Auto is told of it."""
        if not (outcome := trial.outcome).ok:
            return trial
        slacks = tuple((outcome.slacks - self._margins_at(trial.x)).tolist())
        violation = self.problem.goal.outcome(outcome.costs, slacks).violation
        if not violation and self._is_banned(trial.x):
            return replace(trial, outcome=_BANNED, readings=None)
        return replace(trial, outcome=outcome._replace(slacks=slacks, violation=violation))

    def _room(self, x: Point) -> float:
        """How much nearer to an edge of failures a design might lie."""
        return side.room(x) if (side := self._safe_sides.get(self._combination(x))) else math.inf

    def _is_banned(self, x: Point) -> bool:
        if self._room(x) < 0:
            return True
        return bool(self._bans and (self._trials.distances(x, list(self._bans)) < list(self._bans.values())).any())

    def _to_review(self) -> Point | None:
        """The design whose review is under way; or the best one, if the search has settled there."""
        if self._probes:
            return self._reviewed
        # A trust region often nears its optimum from just outside the margins, so its centre may be ahead of the best.
        points = (*self._auto.best_points(), *self._auto.centres())
        known = filter(self._designs.__contains__, map(self.problem.decode, points) if self.problem.recoded else points)
        size, design = len(self.problem.free) + 1, min(known, key=lambda x: self._designs[x].outcome.f, default=None)
        if design != self._leader:
            self._leader, self._led_for = design, 0
        if not design or self._since_review < size:
            return None
        if self._reviewed and self._trials.distances(design, [self._reviewed])[0] < Yielding.SAME_DESIGN:
            return None
        return design if self._led_for > Yielding.LEAD * size or self._has_closed_in(design) else None

    def _has_closed_in(self, design: Point) -> bool:
        """Is it on a margin, while the search takes steps as small as its copies' deviations?"""
        near = [x for x in self._latest if x != design and not self._trials.has_failed(x)]
        near = list(compress(near, self._trials.distances(design, near) < Yielding.SETTLED * len(design) ** 0.5))
        if not near:
            return False
        slacks = np.array([self._designs[x].outcome.slacks for x in (design, *near)]) - self._margins_at(design)
        allowed = Yielding.ON_MARGIN * np.ptp(slacks, axis=0) + self.problem.goal.tolerance
        return bool((np.abs(slacks[0]) <= allowed).any())

    def _review(self, design: Point) -> None:
        copies, size = Copies(self._trials, design), len(self.problem.variations) + 1
        self._reviewed, self._since_review = design, 0
        if self._probes < Yielding.MOST_PROBES * size and (count := self._probes_wanted(copies)):
            probes = copies.probes(min(max(self._workers, count), size))
            self._due += (Trial(x, self, member=COPY, exact=True, is_as_built=True) for x in probes)
            self._awaited, self._probes = len(probes), self._probes + len(probes)
            if probes:
                return
        self._probes = 0
        if copies.has_model:
            self._act_on(copies)

    def _probes_wanted(self, copies: Copies) -> int:
        """Far from the wanted yield a rough estimate will do, since the search has to move on in any case.

        A model that is sure of a design is still tested once on each limit that holds it, where it predicts the edge.
        """
        wanted = self._trials.wanted
        if copies.doubt > max(Yielding.DOUBT * (1 - wanted), Yielding.ROUGH_DOUBT * (wanted - copies.share)):
            return 1 + len(self.problem.variations) // Yielding.BATCHES
        is_tested = (self._trials.distances(copies.design, self._tested) < Yielding.TESTED).any()
        if is_tested or not estimate_of(copies, wanted).is_met:
            return 0
        self._tested.append(copies.design)
        return int(self._held(copies, _spreads(copies)).sum())

    def _act_on(self, copies: Copies) -> None:
        """Makes a new inner Auto if the margins must change, or its best design is to be banned."""
        wanted, design, spreads = self._trials.wanted, copies.design, _spreads(copies)
        margins = self._needed_margins(copies, spreads)
        is_lacking = not estimate_of(copies, wanted).is_met
        is_too_safe = copies.share > wanted + Yielding.TOO_SAFE * (1 - wanted) and self._held(copies, spreads).any()
        is_other = (np.abs(margins - self._margins_at(design)) > Yielding.SAME * spreads).any()
        if is_changed := (is_lacking or is_too_safe) and is_other:
            self._margins[self._combination(design)] = margins
        is_changed |= self._moves_from_failures(copies, is_lacking)
        # The probit of a yield rises by at most 1 for each standard deviation that a design is moved.
        radius = float(ndtri(wanted) - ndtri(max(copies.share, Yielding.LEAST_YIELD)))
        if radius > Yielding.SAME_DESIGN:
            self._bans[design] = Yielding.BANNED * radius
        if is_lacking and copies.failures:
            reach = copies.reach_towards_failures(Yielding.FOR_FAILURES * (1 - self._aim))
            self._bans |= dict.fromkeys(copies.failures, reach)
        if is_changed or self._as_seen(self._designs[design]).outcome is _BANNED:
            earlier, problem = self._auto, self.problem
            self._make_inner(design)
            beyond = tuple((design + max(radius, Yielding.LEAST_REACH) * self._trials.units(design)).tolist())
            self._auto.go_on_from(earlier, problem.encode(design), problem.encode(beyond))
            self._inner.tell(list(map(self._as_seen, self._designs.values())))

    def _moves_from_failures(self, copies: Copies, is_lacking: bool) -> bool:
        """Renews the safe side of the failures' edge. Returns whether the design was held by it, and no longer is."""
        design, before = copies.design, self._room(copies.design)
        side = copies.safe_side(Yielding.FOR_FAILURES * (1 - self._aim))
        is_freed = before < Yielding.HELD and (not side or side.room(design) > before + Yielding.HELD)
        if side and (is_lacking or is_freed):
            self._safe_sides[self._combination(design)] = side
        elif is_freed:
            del self._safe_sides[self._combination(design)]
        return is_freed

    def _held(self, copies: Copies, spreads: Array) -> Array:
        """Which limits hold the design."""
        return np.asarray(copies.slacks - self._margins_at(copies.design) < Yielding.HELD * spreads)

    def _needed_margins(self, copies: Copies, spreads: Array) -> Array:
        """The margins at which each limit alone is broken by the same share of copies, and all together by the aim.

        The design is taken to move onto the margins of the limits that hold it now, and of those that it would break.
        """
        is_held = self._held(copies, spreads)
        changes = np.sort(np.maximum(copies.changes, -Yielding.WIDEST * spreads), axis=0)
        failing = float(copies.has_failed.mean())
        allowed = (1 - self._aim) - min(failing, Yielding.FOR_FAILURES * (1 - self._aim))
        low, high = 0.0, allowed
        for _ in range(_BISECTIONS):
            share = (low + high) / 2
            margins = np.maximum(-changes[int(share * len(changes))], 0)
            slacks = np.where(is_held, margins, np.maximum(copies.slacks, margins))
            low, high = (share, high) if copies.share_with(slacks) >= (1 - allowed) * (1 - failing) else (low, share)
        return np.asarray(np.maximum(-changes[int(low * len(changes))], 0))


def _spreads(copies: Copies) -> Array:
    """Each slack's standard deviation, from the quantiles that a few copies with no value do not spoil."""
    low, high = np.quantile(copies.changes, (0.16, 0.84), axis=0, method="nearest")
    return np.asarray((high - low) / 2)
