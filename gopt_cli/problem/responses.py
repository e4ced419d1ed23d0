"""Responses: the named quantities that a trial gives, and the goal that their limits and observations make.

An outcome holds the responses themselves, in their sections' order, and not the objective and constraints. Those are
derived, so stored results stay true when a limit or a weight changes. Each response takes up

    one value                         if it is a number,
    a value for each observation      if it is observed: what was simulated for that one,
    its length, and then its values   if it is any other series.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gopt_cli.problem.expression import Expression, Series
from gopt_cli.problem.goal import Goal
from gopt_cli.settings.named import ResponseSettings
from gopt_cli.trials.trial import SUCCESS, Outcome


class Observations(NamedTuple):
    """The measurements that a response is fitted to, less the gaps among them."""

    values: Series
    factors: Series  # √Weight / Sigma, by which each misfit is multiplied.
    places: Series  # On the axis; or without one, each one's row, from 0.
    rows: int  # Gaps included.


@dataclass(frozen=True)
class Response:
    """A checked section "Response NAME"."""

    name: str
    settings: ResponseSettings
    take: str
    expression: Expression | None = None
    observations: Observations | None = None

    @property
    def is_series(self) -> bool:
        return self.take == "All"

    @property
    def sign(self) -> float:
        """Times the value, it is to be minimised; 0 if the response is no objective."""
        return {"Minimize": 1.0, "Maximize": -1.0, None: 0.0}[self.settings.goal]

    @property
    def is_located(self) -> bool:
        """Is it found in the output by a pattern, a key or a column?"""
        return bool(self.settings.pattern or self.settings.json_key or self.settings.csv_column)

    def stored(self, values: Sequence[float]) -> list[float]:
        """Its part of an outcome's values."""
        return [float(len(values)), *values] if self.is_series and not self.observations else list(values)


class Limit(NamedTuple):
    """One constraint: a response is at least, at most or equal to `bound`."""

    response: str
    relation: str  # ≥, ≤ or =
    bound: float
    unit: float  # The slack is measured in this, which makes the tolerance relative.

    def worst(self, values: Sequence[float]) -> float:
        """The value of a series that comes nearest to breaking the limit, or breaks it most."""
        return max(values) if self.relation == "≤" else min(values)

    def slack(self, values: Sequence[float]) -> float:
        excess = (self.worst(values) - self.bound) / self.unit
        return -excess if self.relation == "≤" else excess


def limits_of(responses: Sequence[Response]) -> list[Limit]:
    """The inequalities, and then the equalities."""
    limits = []
    for response in responses:
        own = response.settings
        bounds = {"≥": own.lower, "≤": own.upper, "=": own.equal}
        stand_in = max(abs(bound or 0.0) for bound in bounds.values()) or 1.0  # A limit of 0 has no size of its own.
        given = ((relation, bound) for relation, bound in bounds.items() if bound is not None)
        limits += [Limit(response.name, relation, bound, abs(bound) or stand_in) for relation, bound in given]
    return sorted(limits, key=lambda limit: limit.relation == "=")


@dataclass(frozen=True)
class ResponseGoal(Goal):
    """The goal of a problem whose values are responses. The misfit, if any is observed, is the first objective."""

    responses: tuple[Response, ...] = ()
    in_order_of_need: tuple[Response, ...] = ()  # Those that are read, in order, and then each that can be computed.

    @cached_property
    def limits(self) -> list[Limit]:
        return limits_of(self.responses)

    @cached_property
    def observed(self) -> list[tuple[str, Observations]]:
        return [(one.name, one.observations) for one in self.responses if one.observations]

    @cached_property
    def is_plain(self) -> bool:
        return False

    @property
    def count_is_open(self) -> bool:
        return False

    @cached_property
    def signs(self) -> tuple[float, ...]:
        return (*([1.0] if self.observed else []), *(one.sign for one in self.responses if one.sign))

    @cached_property
    def objective_names(self) -> tuple[str, ...]:
        return (*(["misfit"] if self.observed else []), *(one.name for one in self.responses if one.sign))

    def split(self, values: Sequence[float]) -> dict[str, Sequence[float]]:
        """Each response's values, by name. Empty if `values` are not of this problem."""
        parts, start = {}, 0
        for response in self.responses:
            count = len(response.observations.values) if response.observations else 1
            if response.is_series and not response.observations and start < len(values):
                count, start = int(values[start]), start + 1
            if count < 1:
                return {}
            parts[response.name], start = values[start : start + count], start + count
        return parts if start == len(values) else {}

    def by_name(self, values: Sequence[float]) -> dict[str, float | list[float]]:
        parts = self.split(values)
        return {one.name: list(parts[one.name]) if one.is_series else parts[one.name][0] for one in self.responses}

    def judge(self, outcome: Outcome) -> Outcome:
        if not outcome.ok:
            return outcome
        if not self.split(outcome.values):
            return outcome.rejected(f"Wrong Number Of Values: {len(outcome.values)} do not fit the responses")
        costs, violation = self.costs(outcome.values), self.violation(outcome.values)
        if not all(map(math.isfinite, (*costs, violation))):
            return Outcome.failure("Infinity")
        return Outcome(costs[0], outcome.values, SUCCESS, violation if violation > self.tolerance else 0.0)

    def has_extra(self, values: Sequence[float]) -> bool:
        return False

    def costs(self, values: Sequence[float]) -> tuple[float, ...]:
        parts = self.split(values)
        misfit = [sum(term * term for term in self.terms(values))] if self.observed else []
        return (*misfit, *(one.sign * parts[one.name][0] for one in self.responses if one.sign))

    def terms(self, values: Sequence[float]) -> Sequence[float]:
        """The weighted misfits."""
        parts = self.split(values)
        return [
            (simulated - observed) * factor
            for name, observations in self.observed
            for simulated, observed, factor in zip(parts[name], observations.values, observations.factors)
        ]

    def slacks(self, values: Sequence[float]) -> Sequence[float]:
        parts = self.split(values)
        return [limit.slack(parts[limit.response]) for limit in self.limits]

    def bad_sizes(self, values: Sequence[float]) -> Iterator[float]:
        parts = self.split(values)
        yield from (max(map(abs, parts[name])) for name, _ in self.observed)
        yield from (one.sign * parts[one.name][0] for one in self.responses if one.sign)
        broken = (limit for limit in self.limits if limit.slack(parts[limit.response]) < 0 or limit.relation == "=")
        yield from (abs(limit.worst(parts[limit.response])) for limit in broken)

    def constraint_name(self, index: int) -> str:
        limit = self.limits[index]
        return f"{limit.response} {limit.relation} {limit.bound:g}"
