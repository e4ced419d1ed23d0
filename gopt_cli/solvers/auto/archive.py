"""Auto's one memory of its trials, and of what they have shown of scales, noise, penalties and failures.

Members see it through views (view.py). All of it is bounded, so that a trial costs no more late in a run than early.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gopt_cli.common.huge import HUGE, compress_huge
from gopt_cli.estimates.composition import Composition
from gopt_cli.estimates.front import Front
from gopt_cli.estimates.penalties import Penalties
from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.regression import Scatter
from gopt_cli.problem.appraisal import partial_values
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading
from gopt_cli.solvers.auto.accuracy import Accuracy
from gopt_cli.solvers.auto.constraint_ranges import ConstraintRanges
from gopt_cli.solvers.auto.space import Scales
from gopt_cli.solvers.auto.tuning import Memory
from gopt_cli.trials.trial import Trial

_PENALISED = Outcome.failure("Penalty")

Combination = tuple[float, ...]  # One choice for each variable that has unordered ones.


@dataclass(eq=False, slots=True)
class Record:
    """All that is known of one point. Its numbers are the means of its draws."""

    x: Point
    outcome: Outcome = _PENALISED  # A trial that gave a penalty has failed.
    parts: Array = field(default_factory=lambda: np.empty(0))  # See composition.py. A failure may have some, too.
    draws: int = 1
    squares: Array | float = 0.0  # Of the draws' deviations from their mean, summed for each part.
    trial: Trial | None = None  # It is kept while a later verdict on penalties or lengths may read it otherwise.


class Archive:
    """Takes in every trial. `revisions` counts how often that has changed the records of earlier ones."""

    def __init__(self, problem: Problem, is_noisy: bool, scales: Scales) -> None:
        self.problem, self.goal, self.is_noisy, self.scales = problem, problem.goal, is_noisy, scales
        self.records: dict[Point, Record] = {}  # The oldest first.
        self.count = self.revisions = 0
        self.workers = 1  # The most trials that have been asked for at once.
        self.best: Record | None = None
        self.front: Front[Record] = Front()
        self.composition = Composition(problem, {}, terms=0)
        self.penalties = Penalties()
        self.accuracy = Accuracy(self.composition.outputs)
        self.ranges = ConstraintRanges(self.goal.constraints, self.goal.inequalities)
        self._unordered = problem.unordered
        self._knows_lengths = False

    @property
    def has_rounds(self) -> bool:
        """Are there limits, and workers enough for a gradient and some steps at once?"""
        return self.goal.constraints > 0 and self.workers > len(self.problem.free) + 2

    def combination(self, x: Point) -> Combination:
        return tuple(x[i] for i in self._unordered)

    def add(self, trial: Trial) -> tuple[Record, bool]:
        """Returns the record of the trial's point, and whether that is new. A further draw changes the old one."""
        known = self.records.get(trial.x)
        if trial.cached:
            return known or self._read(Record(trial.x, trial=trial)), False
        self.count += 1
        must_revise = self.penalties.add(trial.outcome)
        if self._learn_lengths(trial) or must_revise:
            self._revise()
        record = self._read(Record(trial.x, trial=trial))
        if known and (known.outcome.ok or not record.outcome.ok):
            if record.outcome.ok and self.is_noisy:
                self._add_draw(known, record)
            return known, False
        self.records[record.x] = record
        if len(self.records) > Memory.REMEMBERED_TRIALS:
            del self.records[next(x for x, one in self.records.items() if one is not self.best)]
        self._note(record)
        self.accuracy.add_digits(record.outcome.f)
        return record, True

    def scatter(self, records: list[Record]) -> Scatter:
        """What the draws of these records show of each part's noise."""
        squares = sum((np.nan_to_num(record.squares) for record in records), np.zeros(self.composition.count))
        return Scatter(squares, sum(record.draws - 1 for record in records))

    def _learn_lengths(self, trial: Trial) -> bool:
        """The first sound success shows how long each series is. Returns True if the parts have changed."""
        outcome = trial.outcome
        if self._knows_lengths or not (outcome.ok and trial.readings) or self.penalties.is_suspect(outcome):
            return False
        self._knows_lengths = True
        self.composition = Composition(self.problem, trial.readings, len(outcome.terms))
        return bool(self.records)

    def _read(self, record: Record) -> Record:
        """Fills in a record from its first trial."""
        trial, composition = record.trial, self.composition
        assert trial
        outcome, readings = trial.outcome, trial.readings or {}
        is_penalised = self.penalties.is_penalised(outcome)
        record.outcome, record.draws, record.squares = _PENALISED if is_penalised else outcome, 1, 0.0
        if record.outcome.ok:
            outputs = (*map(compress_huge, outcome.costs), *outcome.slacks)
            record.parts = composition.parts(outputs, readings, outcome if outcome.f < HUGE else None)
            if self._knows_lengths and not self.penalties.is_suspect(outcome):
                record.trial = None
        else:
            record.parts = self._salvaged(record.x, readings)
        first = self.goal.objectives
        record.parts[first:] = np.clip(record.parts[first:], -HUGE, HUGE)
        return record

    def _salvaged(self, x: Point, readings: Mapping[str, Reading]) -> Array:
        """Returns the parts that a failed trial has given.

        A series of an unusual length may have stopped early. And a trial that fails although it has given every value
        has disowned them: they may be those of an iteration that diverged.
        """
        composition = self.composition
        whole = {
            name: reading._replace(values=self.penalties.masked(reading.values[:]))
            for name, reading in readings.items()
            if len(reading.values) == composition.lengths.get(name, 1)
        }
        if not whole:
            return np.full(composition.count, np.nan)
        outputs = partial_values(self.problem.formulas, self.problem.stated_variables(x), whole)
        if all(map(math.isfinite, outputs)):
            return np.full(composition.count, np.nan)
        return composition.parts(np.clip(outputs, -HUGE, HUGE).tolist(), whole, None)

    def _add_draw(self, record: Record, draw: Record) -> None:
        """Welford's update of the means."""
        record.draws += 1
        deviations = np.nan_to_num(draw.parts - record.parts)
        squares = deviations**2 * (1 - 1 / record.draws)
        record.parts, record.squares = record.parts + deviations / record.draws, record.squares + squares
        outputs, objectives = record.parts[: self.composition.outputs].tolist(), self.goal.objectives
        record.outcome = self.goal.outcome(tuple(outputs[:objectives]), tuple(outputs[objectives:]))
        self.accuracy.add_repeat(squares[: len(outputs)])
        self._rank()

    def _revise(self) -> None:
        self.revisions += 1
        self.ranges = ConstraintRanges(self.goal.constraints, self.goal.inequalities)
        for record in self.records.values():
            if record.trial:
                self._read(record)
            self._note(record)
        self._rank()

    def _note(self, record: Record) -> None:
        outcome = record.outcome
        self.ranges.add(record.parts[self.goal.objectives : self.composition.outputs], outcome.ok)
        if outcome.ok and (not self.best or outcome.rank < self.best.outcome.rank):
            self.best = record
        if outcome.ok and self.goal.objectives > 1:
            self.front.add(record, outcome)

    def _rank(self) -> None:
        """Finds the best point and the front anew."""
        successes = [record for record in self.records.values() if record.outcome.ok]
        self.best = min(successes, key=lambda record: record.outcome.rank, default=None)
        if self.goal.objectives > 1:
            earlier, self.front = self.front.listed(), Front()
            for record in sorted({*earlier, *successes}, key=lambda record: (record.outcome.order, record.x)):
                if record.outcome.ok:
                    self.front.add(record, record.outcome)
