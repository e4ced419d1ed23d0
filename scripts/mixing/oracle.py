"""What the manual says that a run must make of its simulator's log. It shares no code with gopt."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixing.simulator import LOG
from mixing.studies import HOURS, Study, Variable

_TOLERANCE = 1e-6  # A share of a limit.
_ROUNDING = 1e-9
_HUBER = 1.345

Design = tuple[float, ...]


class Call(NamedTuple):
    """One line of the log. A value that the simulator has not given is None."""

    x: Design
    load: float
    a: float | None
    b: float | None
    wave: list[float] | None


class Verdict(NamedTuple):
    x: Design
    costs: tuple[float, ...]  # The objectives, with one that is maximised negated.
    is_feasible: bool


def design_of(values: Iterable[float]) -> Design:
    """Keeps 16 digits, which is what Dakota's files give a simulator."""
    return tuple(float(f"{value:.15e}") for value in values)


def read_log(folder: Path) -> list[Call]:
    lines = map(json.loads, (folder / LOG).read_text().splitlines())
    return [Call(design_of(line["x"]), line["load"], line["a"], line["b"], line["wave"]) for line in lines]


def why_illegal(study: Study, x: Design) -> str:
    """Returns the rule that a design breaks, or nothing."""
    for variable, value in zip(study.variables, x, strict=True):
        if not _allows(variable, value):
            return f"{variable.name} cannot be {value!r}"
    for limit in (study.known_limit, study.linear_limit):
        if limit is not None and x[0] + x[1] > limit + _ROUNDING * max(1, abs(limit)):
            return f"the first two variables sum to more than {limit}"
    return ""


def _allows(variable: Variable, value: float) -> bool:
    if variable.values:
        return value in variable.values
    step = 1 if variable.words else variable.step
    is_on_grid = not step or (value / step).is_integer()
    return is_on_grid and variable.low <= value and (variable.kind == "open" or value <= variable.high)


def verdicts(study: Study, calls: Sequence[Call]) -> list[Verdict]:
    """Judges the designs that have succeeded in every case."""
    loads = [load or 0.0 for load in study.loads]
    by_design: defaultdict[Design, list[list[Verdict]]] = defaultdict(lambda: [[] for _ in loads])
    for place, load in enumerate(loads):
        for verdict in _successes(study, [call for call in calls if call.load == load]):
            by_design[verdict.x][place].append(verdict)
    return [_over_cases(study, draw) for own in by_design.values() for draw in zip(*own)]


def _over_cases(study: Study, each: Sequence[Verdict]) -> Verdict:
    weights = [case.weight for case in study.cases] or [1.0]

    def combined(costs: Sequence[float]) -> float:
        weighted = math.fsum(weight * cost for weight, cost in zip(weights, costs))
        ways = {"Worst": max(costs), "Mean": weighted / sum(weights), "Sum": math.fsum(costs)}
        return weighted if study.goal == "fit" and not study.is_scored else ways[study.over_cases]

    costs = tuple(map(combined, zip(*(one.costs for one in each))))
    if study.prior:
        costs = (costs[0] + ((each[0].x[0] - study.prior[0]) / study.prior[1]) ** 2,)
    return Verdict(each[0].x, costs, all(one.is_feasible for one in each))


def _successes(study: Study, calls: Sequence[Call]) -> list[Verdict]:
    """Judges one case's calls. Where it matters, a series must be as long as the longest."""
    given = [call for call in calls if None not in _needed(study, call)]
    is_held_to_length = study.goal in ("peak", "formula") or "wave" in study.limits
    given = [call for call in given if study.goal != "fit" or not math.isnan(_misfit(study, call))]
    whole = max((len(call.wave or ()) for call in given), default=0) * is_held_to_length
    return [_verdict(study, call) for call in given if len(call.wave or ()) >= whole]


def _needed(study: Study, call: Call) -> list[object]:
    if study.has_series:  # A response that cannot be read fails the trial, even if it is only recorded.
        return [call.a, call.b, call.wave]
    return [*[call.a] * (study.goal != "most b"), *[call.b] * (study.goal != "least a" or "b" in study.limits)]


def _verdict(study: Study, call: Call) -> Verdict:
    a, b, wave = call.a or 0.0, call.b or 0.0, call.wave or []
    costs = {
        "least a": (a,),
        "most b": (-b,),
        "a and b": (a, b),
        "peak": (max(wave),),
        "formula": (max(map(abs, wave)) + a / 2,),
        "fit": (_misfit(study, call),),
    }[study.goal]
    tolerance = {"NOMAD": 1e-13}.get(study.form, _TOLERANCE)
    is_feasible = True
    for name, (lower, upper) in study.limits.items():
        values = wave if name == "wave" else [b]
        size = 1.0 if study.form in ("NOMAD", "vectors") else None  # These give a limit as a sign, so it has no size.
        is_feasible &= lower is None or min(values) >= lower - tolerance * (size or lower)
        is_feasible &= upper is None or max(values) <= upper + tolerance * (size or upper)
    return Verdict(call.x, costs, is_feasible)


def period_of(study: Study, hour: float) -> str:
    first, last = study.period
    return "before" if first is not None and hour < first else "after" if last is not None and hour > last else "fitted"


def pairs_in(study: Study, period: str, call: Call) -> list[tuple[float, float, float]]:
    """Returns the simulated value, the observed one and the sigma of each observation. One beyond the series is NaN."""
    wave, own = call.wave or [], [one for one in study.observations if one.load in (None, call.load)]
    return [
        (float(np.interp(one.hour, HOURS[: len(wave)], wave, right=math.nan)), one.value, one.sigma)
        for one in own
        if one.value is not None and period_of(study, one.hour) == period
    ]


def _misfit(study: Study, call: Call) -> float:
    """NaN if the trial must fail."""
    if study.goal != "fit":
        return math.nan
    if not any(one.load in (None, call.load) for one in study.observations):
        return 0.0  # The case is a prediction.
    if study.is_paired and len(call.wave or ()) < len(HOURS):
        return math.nan
    simulated, observed, sigmas = np.transpose(pairs_in(study, "fitted", call))
    if study.is_scored:
        spread = np.sum((observed - observed.mean()) ** 2)
        return float(
            np.abs(simulated - observed).max() + (np.sum((simulated - observed) ** 2) / spread if spread else math.nan)
        )
    transform = {"": np.positive, "Log": np.log, "Square Root": np.sqrt}[study.transform]
    with np.errstate(all="ignore"):
        sizes = np.abs(transform(simulated) - transform(observed)) / sigmas
    sizes[np.isinf(sizes)] = math.nan  # The logarithm of 0.
    huber = np.where(sizes < _HUBER, sizes**2, 2 * _HUBER * sizes - _HUBER**2)
    return math.fsum({"Squares": sizes**2, "Absolute": sizes, "Huber": huber}[study.loss])


def front_of(judged: Sequence[Verdict]) -> set[tuple[float, ...]]:
    points = {one.costs for one in judged if one.is_feasible}
    return {a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points)}
