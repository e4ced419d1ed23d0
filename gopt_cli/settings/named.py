"""The parameters of the sections "Variable NAME", "Condition NAME" and "Response NAME". table.py has all others."""

from dataclasses import dataclass, fields
from typing import Any

from gopt_cli.settings.parameters import (
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    NumbersOrText,
    Parameter,
    Range,
    Strings,
    Vector,
    parameter,
    rows_of,
)

VARIABLE, CONDITION, RESPONSE = "Variable", "Condition", "Response"
CASE = "case"  # In decks, formulas and tables, this name stands for the name of a case.
WORST, MEAN, SUM = OVER_CASES = ("Worst", "Mean", "Sum")
TAKES = ("Last", "First", "Minimum", "Maximum", "Mean", "Sum", "All")
ANY_COUNT = -1
COUNT_OR_ANY = Range("above 0, or −1", lambda count: count > 0 or count == ANY_COUNT)
VARIATIONS = ("tolerance", "relative_tolerance", "deviation")  # These say how a variable varies as built.
SQUARES, ABSOLUTE, HUBER = LOSSES = ("Squares", "Absolute", "Huber")
LOG, SQUARE_ROOT = "Log", "Square Root"
DATE_ORDERS = ("DMY", "MDY", "YMD")


@dataclass(frozen=True)
class VariableSettings:
    """A section "Variable NAME". The sections' order is the order of x."""

    lower: float | None = parameter(None, "The lower bound; else there is none.", sampling=True)
    upper: float | None = parameter(None, "The upper bound; else there is none.", sampling=True)
    start: NumbersOrText | None = parameter(None, "Your best guess; else the middle, or the first choice.")
    type: str = parameter("Continuous", "Any number, or whole ones.", choices=("Continuous", "Integer"), sampling=True)
    step: float | None = parameter(None, "Only multiples of this, counted from Lower.", POSITIVE, sampling=True)
    scale: str | None = parameter(
        None, "Left out, Auto decides, and other methods are linear.", choices=("Linear", "Log"), sampling=True
    )
    values: Vector | None = parameter(None, "Only these numbers, such as a catalogue's sizes.", sampling=True)
    choices: Strings | None = parameter(None, "Words with no order. x holds the index, from 0.", sampling=True)
    tolerance: float | None = parameter(None, "As built, it is uniform within ± this.", POSITIVE)
    relative_tolerance: float | None = parameter(None, "Or within ± this share of its value: 0.05 is 5 %.", FRACTION)
    deviation: float | None = parameter(None, "Or it is normal, with this standard deviation.", POSITIVE)
    prior: float | None = parameter(None, "In a fit: its likeliest value, apart from the observations.", sampling=True)
    prior_sigma: float | None = parameter(None, "That prior's standard deviation.", POSITIVE, sampling=True)


@dataclass(frozen=True)
class ConditionSettings:
    """A section "Condition NAME": an input that is not varied. Each design is simulated once for each value."""

    values: Vector | None = parameter(None, "Its number in each case.", sampling=True)
    choices: Strings | None = parameter(None, "Or its word in each case.", sampling=True)


@dataclass(frozen=True)
class ResponseSettings:
    """A section "Response NAME": where a quantity comes from, and what is wanted of it."""

    output_file: str | None = parameter(None, "Where it is; else in the simulator's usual output.", sampling=True)
    pattern: str | None = parameter(None, "A regular expression: its group, or the next word.", sampling=True)
    json_key: str | None = parameter(None, "A key, with dots between levels.", sampling=True)
    csv_column: str | None = parameter(None, "A heading, or a column's number from 1.", sampling=True)
    expression: str | None = parameter(None, "Arithmetic on variables and other responses.", sampling=True)
    take: str | None = parameter(
        None, "Of several values; else Last, or All against an observed series.", choices=TAKES, sampling=True
    )
    count: int | None = parameter(
        None, "It must have so many values; −1 is any. Else a series needs as many as in other trials.", COUNT_OR_ANY
    )
    goal: str | None = parameter(None, "Makes it an objective.", choices=("Minimize", "Maximize"), sampling=True)
    lower: float | None = parameter(None, "It must be at least this.", sampling=True)
    upper: float | None = parameter(None, "It must be at most this.", sampling=True)
    equal: float | None = parameter(None, "It must equal this.", sampling=True)
    observed: NumbersOrText | None = parameter(None, "A table's file, or values, to be matched.", sampling=True)
    observed_column: str | None = parameter(None, "Its heading or number there; else as in the simulator's output.")
    along: str | None = parameter(None, "The column, key or response that is the series' axis.", sampling=True)
    observed_along: NumbersOrText | None = parameter(
        None, "That axis's heading in the observed file, if it differs; or its values.", sampling=True
    )
    sigma: NumbersOrText | None = parameter(
        None, "Divides each misfit: a number, one for each, or a heading.", POSITIVE, sampling=True
    )
    weight: NumbersOrText | None = parameter(
        None, "Multiplies each squared misfit: a number, one for each, or a heading.", NOT_NEGATIVE, sampling=True
    )
    missing: NumbersOrText | None = parameter(None, "What marks a gap in a table, such as -999; or `none`.")
    date_order: str | None = parameter(None, "For dates such as 01/02/24.", choices=DATE_ORDERS, sampling=True)
    time_units: str | None = parameter(
        None, "Relates dates to numbers on the axis: `days since 2024-03-01`.", sampling=True
    )
    time_zone: str | None = parameter(None, "That of times which name none: `UTC`, `+02:00` or `Europe/Berlin`.")
    where: Strings | None = parameter(None, "Only these rows of a long table: `site = A`.", sampling=True)
    observed_where: Strings | None = parameter(
        None, "The same for the observed file; else Where, if it has the column."
    )
    observed_unit: str | None = parameter(None, "Else that in their heading. `none` turns conversion off.")
    observed_along_unit: str | None = parameter(None, "The same for the observations' places.")
    over_cases: str | None = parameter(
        None,
        "What its goal is of all cases; else Worst. With no goal, its limits and formulas get that number.",
        choices=OVER_CASES,
        sampling=True,
    )
    observed_case: Strings | None = parameter(
        None,
        "The one case of all observations, or the column that names each one's. With a vector, each one's case.",
        sampling=True,
    )
    loss: str | None = parameter(None, "Of each misfit; else Squares.", choices=LOSSES, sampling=True)
    huber_threshold: float | None = parameter(
        None, "In sigmas. Huber's loss is linear beyond it; else 1.345.", POSITIVE, sampling=True
    )
    transform: str | None = parameter(
        None, "Is applied to both series before they are compared.", choices=("None", LOG, SQUARE_ROOT), sampling=True
    )
    fit_from: NumbersOrText | None = parameter(
        None, "A date or number on the axis. Earlier observations are scored, not fitted.", sampling=True
    )
    fit_to: NumbersOrText | None = parameter(None, "The same for later ones.", sampling=True)
    observed_lines: Strings | None = parameter(
        None, "Where the observed values stood, as `gauge.csv:2-21`. gopt fills it in."
    )


NO_RESPONSE_SETTINGS = ResponseSettings(**dict.fromkeys(column.name for column in fields(ResponseSettings)))
NAMED_SECTIONS: dict[str, Any] = {VARIABLE: VariableSettings, CONDITION: ConditionSettings, RESPONSE: ResponseSettings}
NAMED_PARAMETERS: tuple[Parameter, ...] = tuple(
    row for kind, section in NAMED_SECTIONS.items() for row in rows_of(kind, section)
)


def named_section(section: str) -> tuple[str, str] | None:
    """The kind and the name of a section such as "Variable thickness"; None for any other section."""
    kind, *name = section.split(maxsplit=1) or [""]
    return (kind.title(), "".join(name).strip()) if kind.title() in NAMED_SECTIONS else None
