"""Responses: the named quantities of a problem, where each comes from, and what is wanted of it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul
from typing import NamedTuple, Protocol

from gopt_cli.problem.expression import Expression, Value
from gopt_cli.problem.expression_trees import Binding
from gopt_cli.problem.losses import Misfit
from gopt_cli.problem.observations import FITTED, Observations
from gopt_cli.settings.named import ANY_COUNT, NO_RESPONSE_SETTINGS, SQUARES, WORST, ResponseSettings
from gopt_cli.settings.table import SUM_OF_SQUARES

ACTIVE_SLACK = 1e-4  # A limit with less relative slack is active.
ALL, LAST, FIRST = "All", "Last", "First"
REDUCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "Minimum": min,
    "Maximum": max,
    "Sum": sum,
    "Mean": lambda values: sum(values) / len(values),
    SUM_OF_SQUARES: lambda values: sum(map(mul, values, values)),
}


class Formula(Protocol):
    """What computes a response from variables and other responses. An Expression is one."""

    @property
    def text(self) -> str: ...

    @property
    def names(self) -> Collection[str]:
        """The names of the variables and responses that the formula uses."""

    def value(self, values: Mapping[str, Value]) -> float | Sequence[float]: ...

    def bound(self, binding: Binding) -> "Formula":
        """Returns the formula as it reads in one case."""


class Limit(NamedTuple):
    """One constraint: a response is at least, at most or equal to `bound`."""

    response: str
    relation: str  # ≥, ≤ or =
    bound: float
    unit: float = 1.0  # The slack is measured in this, which makes the tolerance relative.

    def __str__(self) -> str:
        return f"{self.response} {self.relation} {self.bound:.10g}"

    @property
    def extreme(self) -> str:
        """The name of the function that gives a series' worst value."""
        return "max" if self.relation == "≤" else "min"

    def worst(self, values: Sequence[float]) -> float:
        """The value of a series that comes nearest to breaking the limit, or breaks it most."""
        return max(values) if self.relation == "≤" else min(values)

    def slack(self, value: float) -> float:
        excess = (value - self.bound) / self.unit
        return -excess if self.relation == "≤" else excess

    def margin(self, value: float) -> float:
        """The slack; but that of an equality counts as negative on both sides."""
        return -abs(self.slack(value)) if self.relation == "=" else self.slack(value)

    def value_at(self, slack: float) -> float:
        return self.bound + self.unit * (-slack if self.relation == "≤" else slack)


@dataclass(frozen=True)
class Response:
    """A quantity that is read from the simulator, or computed by a formula."""

    name: str
    settings: ResponseSettings = NO_RESPONSE_SETTINGS  # They say where it is found, and along which axis.
    take: str = LAST
    count: int | None = None  # How many values it must have before "Take", if the user has said; ANY_COUNT for any.
    formula: Formula | None = None
    sign: float = 0.0  # The value times this is minimised; 0 if the response is no objective.
    limits: tuple[Limit, ...] = ()
    measured: Observations | None = None  # All of its observations, fitted or not.
    has_column: bool = True  # It has a column of its own in history.csv, beside those of the objectives.
    is_hidden: bool = False  # It only feeds a formula, which stands for it wherever responses are shown.
    # If observations differ by case, these are those of each case that has any, and `measured` are those of one.
    measured_by_case: Mapping[str, Observations] | None = None
    threshold: float = 1.0  # That of its `misfit`.
    is_scored_by_goal: bool = False  # A goal such as `nse(flow)` says how it is to match, and so it adds no misfit.
    # These are set where it stands for a response of the user's in one case (case_formulas.py).
    case: str = ""
    stated_name: str = ""

    @cached_property
    def observations(self) -> Observations | None:
        """Those of the fitted period. A trial that lacks a value at one of them fails."""
        return self.measured and self.measured.of_period(FITTED)

    @cached_property
    def misfit(self) -> Misfit:
        assert self.observations
        return Misfit(self.observations, self.settings.loss or SQUARES, self.settings.transform, self.threshold)

    @property
    def compared(self) -> Observations:
        """The observations that a formula gets: the fitted ones, or all if none is fitted."""
        assert self.measured
        return self.observations or self.measured

    @property
    def has_observed_series(self) -> bool:
        """Does `observed` give a series? Replicates of a number do, in any case if in one."""
        return self.is_series or len(set(self.settings.observed_case or [""])) < len(self.settings.observed or ())

    @property
    def paired_inputs(self) -> Collection[str]:
        """The responses that its formula compares with their observations."""
        return self.formula.paired if isinstance(self.formula, Expression) else ()

    @property
    def is_combined(self) -> bool:
        """Is it the mean or the sum over the cases wherever it is used? If it has a goal, it is so only for that."""
        return not (self.is_worst_case or self.sign)

    @property
    def is_worst_case(self) -> bool:
        """Is its goal, if it has one, that of its worst case?"""
        return self.settings.over_cases in (None, WORST)

    @property
    def names_cases(self) -> bool:
        return isinstance(self.formula, Expression) and bool(self.formula.of_cases)

    @property
    def plain_inputs(self) -> Collection[str]:
        """The names that its formula uses with no case named."""
        return (
            self.formula.plain_names
            if isinstance(self.formula, Expression)
            else self.formula.names
            if self.formula
            else ()
        )

    @property
    def is_series(self) -> bool:
        return self.take == ALL

    @property
    def is_located(self) -> bool:
        """Is it found in the output by a pattern, a key or a column?"""
        return bool(self.settings.pattern or self.settings.json_key or self.settings.csv_column)

    @property
    def is_paired_by_row(self) -> bool:
        return self.is_series and self.measured is not None and not self.settings.along

    @property
    def source(self) -> tuple[str | None, str | None, str | None, str | None, tuple[str, ...] | None]:
        """Where the response is read from. Two with the same source have the same reading, whatever their names."""
        own = self.settings
        return own.output_file, own.pattern, own.json_key if self.is_located else self.name, own.csv_column, own.where

    @cached_property
    def width(self) -> int | None:
        """How many of a simulator's bare numbers it takes; None for all that the others leave."""
        if self.count and self.count != ANY_COUNT:
            return self.count
        if self.measured and self.is_paired_by_row:
            return self.measured.rows
        return 1 if self.take == LAST and self.count != ANY_COUNT else None
