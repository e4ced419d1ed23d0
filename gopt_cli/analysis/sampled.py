"""The designs of a sample, and the survey that is made of them once it has ended."""

import statistics
from collections.abc import Callable, Mapping, Sequence

from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import numbers_of
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.table import AXES, CENTRE, COPIES
from gopt_cli.settings.values import Settings
from gopt_cli.trials.summary import Spread, Survey
from gopt_cli.trials.trial import COPY, Evaluation

_Numbers = Mapping[str, float]


class SampledDesigns:
    """Keeps each design's outcome, and one number for each of its responses."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._design = problem, settings.sample_design
        self._centre = settings.sample.centre or problem.start
        self._designs: dict[Point, tuple[Outcome, _Numbers]] = {}
        self._survey: Survey | None = None

    @staticmethod
    def of(problem: Problem, settings: Settings) -> "SampledDesigns | None":
        return SampledDesigns(problem, settings) if settings.sample_design not in (None, CENTRE) else None

    def add(self, design: Evaluation) -> None:
        """A retry that succeeds replaces the failure. Among copies, no other point counts."""
        outcome, is_foreign = design.outcome, self._design == COPIES and design.member != COPY
        if not is_foreign and (outcome.ok or outcome.extents or design.x not in self._designs):
            numbers = numbers_of(self._problem, outcome, design.responses) if outcome.costs else {}
            self._designs[design.x], self._survey = (outcome._replace(terms=()), numbers), None

    def survey(self, as_now: Callable[[Outcome], Outcome] = lambda outcome: outcome) -> Survey | None:
        """`as_now` gives the latest verdict on an outcome whose series may since have been found short."""
        if self._designs and not self._survey:
            self._survey = self._surveyed({x: as_now(outcome) for x, (outcome, _) in self._designs.items()})
        return self._survey

    def _surveyed(self, outcomes: Mapping[Point, Outcome]) -> Survey:
        from gopt_cli.analysis.copies import yield_of  # Only now is scipy worth its start-up.
        from gopt_cli.analysis.effects import total_effects

        numbers = {x: self._designs[x][1] for x, outcome in outcomes.items() if outcome.ok}
        values = {name: [own[name] for own in numbers.values()] for name in next(iter(numbers.values()), ())}
        good = sum(not outcome.violation for outcome in outcomes.values())
        spreads = {name: _spread(own) for name, own in values.items()}
        survey = Survey(len(outcomes), len(outcomes) - len(numbers), good, spreads)
        if self._design == COPIES:
            return survey._replace(built=yield_of(self._problem, self._centre, outcomes))
        if self._design == AXES:
            return survey._replace(sweeps={name: self._sweeps(name, numbers) for name in values})
        failed = [x for x in outcomes if x not in numbers]
        return survey._replace(effects=total_effects(self._problem, list(numbers), values, failed))

    def _sweeps(self, response: str, numbers: Mapping[Point, _Numbers]) -> dict[str, tuple[float, float]]:
        """The least and the largest value of the response along each variable's axis through the start."""
        problem, start, sweeps = self._problem, self._problem.start, {}
        for i in problem.free:
            along = [own[response] for x, own in numbers.items() if x[:i] == start[:i] and x[i + 1 :] == start[i + 1 :]]
            if len(along) > 1:
                sweeps[problem.names[i]] = min(along), max(along)
        return sweeps


def _spread(values: Sequence[float]) -> Spread:
    size = max(map(abs, values)) or 1.0  # Squares of penalties would overflow.
    scaled = [value / size for value in values]
    deviation = statistics.stdev(scaled) if len(values) > 1 else 0.0
    return Spread(size * statistics.fmean(scaled), size * deviation, min(values), max(values))
