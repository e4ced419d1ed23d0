"""With cases: gathers the simulations of each design, until one of every case makes the design's own evaluation."""

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.outcome import Extent, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading, Results
from gopt_cli.trials.lengths import TOO_FEW
from gopt_cli.trials.trial import Evaluation

# The outcome of a design that has some of its cases, and has failed in none.
INCOMPLETE = Outcome.failure("Cases Missing")
# The results of a simulation that was stopped, since its design had failed in another case.
ENDED_EARLY = Results.failed("Ended Since Another Case Failed")


class _Part(NamedTuple):
    """What a design keeps of one simulation."""

    tag: int
    readings: Mapping[str, Reading]  # By the names that they have in the design's formulas.
    extents: tuple[Extent | None, ...]
    stored: bool
    member: str


class Designs:
    """The designs that still lack a case. With noise, the k-th draws of all cases make the design's k-th draw."""

    def __init__(self, problem: Problem) -> None:
        assert problem.cases
        self._problem, self._cases = problem, problem.cases
        self._open: dict[Point, dict[str, deque[_Part]]] = {}
        self._moved: dict[Point, Point] = {}

    @property
    def open(self) -> Collection[Point]:
        return self._open.keys()

    def tried_for(self, x: Point) -> Point:
        """Returns the design that the caller of `Optimizer` has tried in place of x, or else x."""
        return self._moved.get(x, x)

    def draws(self, x: Point) -> dict[str, int]:
        """How many simulations of each case wait for those of the others."""
        return {case: len(parts) for case, parts in self._open.get(x, {}).items()}

    def readings(self, x: Point) -> dict[str, Reading]:
        return {name: one for parts in self._open.get(x, {}).values() for name, one in parts[0].readings.items()}

    def add(self, simulation: Evaluation) -> Evaluation | None:
        """Takes a simulation that has its values. Returns the design's evaluation if this was the last that it lacked.

        That has the simulation's tag, so a design is known by the row of history.csv that shows its objective.
        """
        x, case, given = (
            self._design_of(simulation),
            self._cases.case_at(simulation.x).name,
            simulation.results.readings,
        )
        readings = {in_case(one.name, case): given[one.name] for one in self._cases.formulas.read if one.name in given}
        own = self._open.setdefault(x, {})
        part = _Part(simulation.tag, readings, simulation.outcome.extents, simulation.stored, simulation.member)
        own.setdefault(case, deque()).append(part)
        if len(own) < self._problem.case_count:
            return None
        parts = {name: draws.popleft() for name, draws in own.items()}  # In the order of their arrival.
        self._open[x] = {name: draws for name, draws in own.items() if draws}
        if not self._open[x]:
            del self._open[x]
        design = Evaluation(
            *(simulation.number, simulation.tag, x),
            Results({name: reading for one in parts.values() for name, reading in one.readings.items()}),
            ended=simulation.ended,
            stored=all(one.stored for one in parts.values()),
            member=next(iter(parts.values())).member,
            case_tags={name: parts[name].tag for name in self._cases.case_names},
        )
        design.appraise(self._problem)
        if design.outcome.ok:
            by_series = zip(*(one.extents for one in parts.values()))
            design.outcome = design.outcome._replace(extents=tuple(next(filter(None, own), None) for own in by_series))
        return design

    def failed_by(self, simulation: Evaluation) -> Evaluation:
        """Returns the evaluation of a design that has failed in one case. Its other cases are kept for a retry."""
        return _failed(self._design_of(simulation), simulation)

    def _design_of(self, simulation: Evaluation) -> Point:
        x = self._cases.design_of(simulation.x)
        if simulation.asked:
            self._moved[self._cases.design_of(simulation.asked)] = x
            self._moved.pop(x, None)
        return x


def design_decided_by(problem: Problem, simulation: Evaluation) -> Evaluation | None:
    """Returns the design that a gathered simulation completes or fails, if any.

    One with a short series stays open, since that verdict may be revised. Its other cases are not run, though, so it
    counts as failed until they are.
    """
    if not problem.cases:
        return simulation
    if not simulation.design and simulation.outcome.message == TOO_FEW:
        return _failed(problem.cases.design_of(simulation.x), simulation)
    return simulation.design


def _failed(x: Point, simulation: Evaluation) -> Evaluation:
    failure, outcome = Results.failed(simulation.outcome.message), Outcome.failure(simulation.outcome.message)
    return Evaluation(simulation.number, simulation.tag, x, failure, member=simulation.member, outcome=outcome)
