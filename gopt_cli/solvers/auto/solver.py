"""Auto as ask and tell. It tries the start, chooses the coordinates, and leaves the rest to the scheduler."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gopt_cli.common.errors import InputError, listed
from gopt_cli.common.limits import MAX_MATRIX_VARIABLES, MAX_MODEL_NUMBERS
from gopt_cli.numerics.arrays import Array, small_algebra
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.auto import scales
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.logarithms import LogarithmChoice
from gopt_cli.solvers.auto.scheduler import Assignment, Scheduler
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.auto.tuning import Following, Memory
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import Trial

_START = "start"  # The member of the first trial, and of the probes beside it.
_FILE_DIGITS = 16  # As in the files that Dakota's drivers read.


class _Probe(NamedTuple):
    """The key of the start, and of a trial that moves one variable away from it."""

    variable: int | None


class Auto(Solver, Reporting):
    """The default method: a portfolio of searches that share every trial."""

    traits = Traits(learns_from_cache=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        size = len(problem.free)
        if size > MAX_MATRIX_VARIABLES or size * size * problem.goal.constraints > MAX_MODEL_NUMBERS:
            limits = f"{MAX_MATRIX_VARIABLES} variables, and constraints × variables² of {MAX_MODEL_NUMBERS}"
            raise InputError(f"Auto's models allow at most {limits}", "Use APPS.", settings.where("Solver", "Method"))
        self._rng = np.random.default_rng(settings.solver.seed)
        self._archive = Archive(problem, settings.problem.noisy, scales.first_scales(problem, settings))
        self._has_heard_others = False  # Others have been searching, so the start is no longer the place to begin.
        self._logarithms = LogarithmChoice(problem)
        self._written: dict[int, Point] = {}

        probes = scales.probes(problem, settings)
        self._unasked = deque(
            Trial(x, _Probe(i), member=_START, repeatable=settings.problem.noisy)
            for i, x in [(None, problem.start), *probes.items()]
        )
        self._probe_count = len(self._unasked)
        self._probed: dict[int | None, Record] = {}
        self._scheduler: Scheduler | None = None
        self._taken_over: tuple[Point, Array | None] | None = None  # Where to go on, and with which half-axes.

    def ask(self, free: int) -> list[Trial]:
        self._archive.workers = max(self._archive.workers, free)
        trials = [self._unasked.popleft() for _ in range(min(free, len(self._unasked)))]
        is_probing = 1 < self._probe_count > len(self._probed)
        if len(trials) < free and not is_probing:
            with small_algebra():
                if better := self._logarithms.better_scales(self._archive):
                    self._archive.scales, self._scheduler = better, None
                self._scheduler = self._scheduler or self._new_scheduler()
                trials += [self._trial(self._scheduler.assign()) for _ in range(free - len(trials))]
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        if sum(trial.key is None for trial in trials) > max(self._archive.count, len(self.problem.free)):
            self._scheduler = None  # As when another release's run is resumed: what it was doing is out of date.
        with small_algebra():
            for trial in trials:
                self._learn(trial)
        self._count_iteration()
        return False

    def best_points(self) -> list[Point]:
        """The best point so far, or the Pareto set."""
        return [record.x for record in self._archive.front.listed() or filter(None, [self._archive.best])]

    def centres(self) -> list[Point]:
        """The centre of the leading trust region, if there is one. It may break a limit."""
        return [leader.centre.x] if self._scheduler and (leader := self._scheduler.leader) else []

    def nearest(self, x: Point, points: Sequence[Point]) -> list[Point]:
        """Those of the points that have the choices of x, the nearest to it first."""
        space, combination = Space(self.problem, self._archive.scales), self._archive.combination
        alike = [point for point in points if combination(point) == combination(x)]
        distances = np.linalg.norm(space.to_ys(alike) - space.to_y(x), axis=1) if alike else np.empty(0)
        return [alike[i] for i in np.argsort(distances, kind="stable")]

    def go_on_from(self, earlier: "Auto", x: Point, beyond: Point | None = None) -> None:
        """Takes over the scales of an Auto that had other limits. It must be told of x next.

        Its trust region reaches as far as the earlier one did, and at least to the point `beyond`.
        """
        self._archive.scales, self._archive.workers = earlier._archive.scales, earlier._archive.workers
        self._unasked.clear()
        self._probe_count = 0
        leader = earlier._scheduler and earlier._scheduler.leader
        least = self._half_axes(x, beyond) if beyond else Following.LEAST_STEP
        half_axes = np.maximum(np.linalg.norm(leader.region.frame, axis=1), least) if leader else None
        self._taken_over = x, np.asarray(least) if beyond and not leader else half_axes

    def _half_axes(self, x: Point, beyond: Point) -> Array:
        problem = self.problem.with_fixed({i: x[i] for i in self.problem.unordered})
        space = Space(problem, self._archive.scales)
        moves = space.to_ys([(*x[:i], beyond[i], *x[i + 1 :]) for i in problem.free]) - space.to_y(x)
        return np.asarray(np.maximum(np.linalg.norm(moves, axis=0), space.lattice))

    def findings(self) -> Findings:
        notes = []
        is_notable = self._archive.scales.is_logarithmic & scales.spans_decades(self.problem)
        if names := [self.problem.names[i] for i in np.flatnonzero(is_notable)]:
            shown = listed(names)
            notes.append(f"Auto searched in the logarithm of {shown}, whose bounds span decades.")
        if self._archive.penalties.values:
            shown = listed([f"{value:g}" for value in sorted(self._archive.penalties.values)])
            notes.append(
                f"Auto took the value {shown} as a penalty, and those trials as failed. "
                "To have them counted so, let the simulator write DNE or a message instead."
            )
        return Findings(notes=notes)

    def _trial(self, assignment: Assignment) -> Trial:
        x = self._as_first_written(assignment.proposal.x)
        return Trial(x, assignment, member=assignment.member.name, repeatable=self._archive.is_noisy)

    def _as_first_written(self, x: Point) -> Point:
        """Returns the first point with the same digits in a file, so that a step of one bit costs no simulation."""
        first = self._written.setdefault(hash(tuple([f"{value:.{_FILE_DIGITS}g}" for value in x])), x)
        if len(self._written) > Memory.REMEMBERED_TRIALS:
            del self._written[next(iter(self._written))]
        return first

    def _learn(self, trial: Trial) -> None:
        key, archive = trial.key, self._archive
        self._has_heard_others |= key is None
        if not isinstance(key, Assignment):
            self._as_first_written(trial.x)
        # The result of a probe is new to the archive even if the cache had it.
        record, is_new = archive.add(replace(trial, cached=False) if isinstance(key, _Probe) else trial)
        if self._scheduler:
            self._scheduler.learn(record, is_new, key if isinstance(key, Assignment) else None)
        if not isinstance(key, _Probe):
            return
        self._probed[key.variable] = record
        if key.variable is None and self._scheduler:
            self._scheduler.learn_start(record)
        if len(self._probed) == self._probe_count > 1:
            probed = {i: one.outcome for i, one in self._probed.items() if i is not None}
            lengths = scales.probed_lengths(self.problem, self._probed[None].outcome, probed)
            archive.scales = archive.scales._replace(lengths=lengths)

    def _new_scheduler(self) -> Scheduler:
        scheduler = Scheduler(self._archive, self.settings.solver.initial_step, self._rng)
        if not self._has_heard_others and self._archive.count <= self._probe_count:
            scheduler.open_at_start()
            if start := self._probed.get(None):
                scheduler.learn_start(start)
        if self._taken_over:
            scheduler.go_on_at(*self._taken_over)
            self._taken_over = None
        return scheduler
