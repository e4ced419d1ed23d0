"""A random study: its variables, what is wanted of the simulator's responses, and how it is run.

The simulator gives two numbers, `a` and `b`, and a series `wave` at HOURS. With cases, it is given a `load` too.
"""

import math
import random
from dataclasses import dataclass, field, replace
from typing import TypeVar

_T = TypeVar("_T")

HOURS = (0.0, 6.0, 15.0, 24.0, 30.0, 48.0)
# Some are gopt's own headings, or differ only in case.
_NAMES = ("width", "k_1", "T", "t", "f", "type", "seconds", "message", "θ", "Cd", "CD")
_WORDS = (("steel", "oak", "brass"), ("304", "316L"), ("4", "1", "2"), ("cast iron", "it's $x", "=A1"))
_PREDICTS_EVERY = 4  # With every fourth seed, a fit has observations of one case alone and predicts the others.
_CASE_NAMES = ("taxi", "gust", "2", "1.2D+L", "N/S wind", "Taxi 2")
_METHODS = {"Auto": 8, "APPS": 3, "DIRECT": 3, "MAGS": 2, "DIRECT then APPS": 1, "APPS+MAGS": 1}


@dataclass(frozen=True)
class Variable:
    """`low` and `high` are its bounds; but an "open" one has no upper bound, and `high` is only its usual size."""

    name: str
    kind: str  # continuous, open, fixed, log, integer, stepped, catalogue or choice
    low: float
    high: float
    step: float = 0.0
    values: tuple[float, ...] = ()
    words: tuple[str, ...] = ()
    start: float | None = None


@dataclass(frozen=True)
class Observation:
    hour: float
    value: float | None
    sigma: float
    load: float | None = None  # That of its case.


@dataclass(frozen=True)
class Case:
    name: str
    load: float
    weight: float


@dataclass
class Study:
    seed: int
    # How the problem is written and the simulator attached: function, deck, program, vectors, NOMAD or Dakota.
    form: str = ""
    variables: list[Variable] = field(default_factory=list)
    centres: list[float] = field(default_factory=list)  # Of the simulator's bowl.
    goal: str = ""  # least a, most b, a and b, peak, formula or fit
    limits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)  # Lower and upper, by response.
    known_limit: float | None = None  # The upper limit of an expression of the first two variables.
    linear_limit: float | None = None  # That of their sum, as a linear constraint.
    observations: list[Observation] = field(default_factory=list)
    is_paired: bool = False  # The observations are paired with the series row by row.
    loss: str = "Squares"
    transform: str = ""
    period: tuple[float | None, float | None] = (None, None)  # The first and the last hour that are fitted.
    prior: tuple[float, float] | None = None  # The value and the sigma of the first variable's.
    is_scored: bool = False  # The fit's goal is a formula of `observed`, and not its misfit.
    cases: list[Case] = field(default_factory=list)
    over_cases: str = "Worst"  # Of each goal.
    fails_on_a_line: bool = False  # A simulator that crashes says so, and then hangs.
    noise: float = 0.0
    failure: str = ""  # Where the simulator fails, it does so by: crash, nan, partial or short.
    method: str = "Auto"
    budget: int = 0
    executor: str = ""  # serial, local, mpi or laboratory
    interruption: str = ""  # A signal's name, "budget", or nothing.
    interrupted_at: int = 0
    is_converted: bool = False

    @property
    def has_series(self) -> bool:
        return self.form in ("function", "deck", "program")

    @property
    def loads(self) -> list[float | None]:
        return [case.load for case in self.cases] or [None]

    @property
    def workers(self) -> int:
        return {"local": 3, "mpi": 2}.get(self.executor, 1)

    @property
    def is_repeatable(self) -> bool:
        """Must two runs of it make the same trials?"""
        return self.executor == "serial" and not self.noise

    @property
    def is_unsupported(self) -> bool:
        kinds = {variable.kind for variable in self.variables}
        if "DIRECT" in self.method or "MAGS" in self.method:
            return bool(kinds & {"choice", "open"}) or self.goal == "a and b"
        return "choice" in kinds and self.method != "Auto"


def pick(chance: random.Random, weights: dict[_T, int]) -> _T:
    return chance.choices(list(weights), list(weights.values()))[0]


def draw(seed: int) -> Study:
    chance, study = random.Random(seed), Study(seed)
    study.form = pick(chance, {"function": 5, "deck": 8, "program": 2, "vectors": 2, "NOMAD": 2, "Dakota": 2})
    study.method, study.budget = pick(chance, _METHODS), chance.randint(6, 26)
    study.variables = [_variable(chance, study, name) for name in chance.sample(_NAMES, chance.randint(1, 4))]
    if all(variable.kind == "fixed" for variable in study.variables):
        study.variables[0] = Variable(study.variables[0].name, "continuous", 0.0, 1.0)
    if study.form == "Dakota":  # Its files have the continuous variables first.
        study.variables.sort(key=lambda variable: variable.kind == "integer")
    study.centres = [round(chance.uniform(0.1, 0.9), 3) for _ in study.variables]
    _draw_wishes(chance, study)
    study.noise = 0.05 if chance.random() < 0.15 else 0.0
    study.failure = pick(chance, {"": 6, "crash": 1, "nan": 1, "partial": 1, "short": study.has_series})
    is_function = study.form == "function"
    study.executor = pick(chance, {"serial": 40, "local": 18, "mpi": 1, "laboratory": 30 * is_function})
    interruptions = {"": 2, "budget": 2} | dict.fromkeys(("KILL", "TERM", "USR2"), int(study.executor != "mpi") * 2)
    study.interruption, study.interrupted_at = pick(chance, interruptions), chance.randint(1, study.budget - 1)
    study.is_converted = study.executor != "laboratory" and chance.random() < 0.4
    if study.form not in ("NOMAD", "Dakota"):
        _draw_cases(random.Random(f"cases {seed}"), study)
    if study.goal == "fit":
        _draw_calibration(random.Random(f"calibration {seed}"), study)
    return study


def _draw_cases(chance: random.Random, study: Study) -> None:
    study.fails_on_a_line = study.failure == "crash" and study.form != "function" and chance.random() < 0.5
    if chance.random() > 0.4:
        return
    count, weights = chance.randint(2, 4), chance.choice([(1.0,), (0.2, 1.0, 3.0)])
    names, loads = chance.sample(_CASE_NAMES, count), chance.sample((-2.0, -0.5, 0.0, 0.25, 1.0, 3.0), count)
    study.cases = [Case(name, load, chance.choice(weights)) for name, load in zip(names, loads)]
    if study.has_series and study.goal != "fit":
        study.over_cases = pick(chance, {"Worst": 4, "Mean": 2, "Sum": 1})
    study.budget = study.budget * count // chance.randint(1, 2) + count
    study.interrupted_at = chance.randint(count, study.budget - 1)
    study.observations = [
        replace(one, value=one.value and round(one.value + chance.uniform(-1, 1), 2), load=load)
        for load in loads
        for one in study.observations
    ]


def _draw_calibration(chance: random.Random, study: Study) -> None:
    if not study.is_paired and chance.random() < 0.5:
        hours = sorted({one.hour for one in study.observations if one.value is not None})
        first, last = sorted(chance.sample(hours, 2))
        study.period = chance.choice([(first, None), (None, last + 1), (first - 1, last)])
    if chance.random() < 0.15:
        study.is_scored = True
        return
    if study.cases and study.seed % _PREDICTS_EVERY == 0:
        study.observations = [one for one in study.observations if one.load == study.cases[-1].load]
    study.loss = pick(chance, {"Squares": 3, "Huber": 1, "Absolute": 1})
    study.transform = pick(chance, {"": 6, "Log": 1, "Square Root": 1})
    if study.transform:
        study.observations = [
            one if one.value is None else replace(one, value=round(abs(one.value) + 0.1, 2))
            for one in study.observations
        ]
    if not (first_variable := study.variables[0]).words and chance.random() < 0.3:
        width = first_variable.high - first_variable.low or 1.0
        study.prior = first_variable.low + width * chance.random(), width * chance.uniform(0.05, 0.5)


def _variable(chance: random.Random, study: Study, name: str) -> Variable:
    is_named = study.has_series
    kinds = {"continuous": 10, "integer": 3, "fixed": 1, "open": 1, "log": 2 * is_named, "catalogue": 2 * is_named}
    kinds |= {
        "stepped": 2 * (is_named or study.form == "NOMAD"),
        "choice": is_named * (5 if study.method == "Auto" else 1),
    }
    kind = pick(chance, kinds)
    if kind == "choice":
        words = chance.choice(_WORDS)
        return Variable(name, kind, 0, len(words) - 1, words=words)
    if kind == "catalogue":
        return Variable(name, kind, 1.5, 12.0, values=(1.5, 2.2, 4.7, 6.8, 12.0))
    ranges = {
        "log": [(1e-4, 10.0), (2.0, 500.0)],
        "integer": [(0.0, 3.0), (-5.0, 40.0)],
        "stepped": [(1.0, 4.0), (-2.0, 8.0)],
        "open": [(0.0, 4.0)],
    }
    low, high = chance.choice(ranges.get(kind, [(0.0, 1.0), (-3.0, 5.0), (2e-6, 7e-6), (2.4e9, 2.40002e9)]))
    start = low + (high - low) * chance.random() if kind == "open" or chance.random() < 0.4 else None
    if kind == "fixed":
        return Variable(name, kind, high, high)
    step = 0.25 if kind == "stepped" else float(kind == "integer")
    return Variable(name, kind, low, high, step, start=start and (step * math.floor(start / step) if step else start))


def _draw_wishes(chance: random.Random, study: Study) -> None:
    goals = {"least a": 4, "a and b": 2, "most b": study.form != "NOMAD"}
    study.goal = pick(chance, goals | ({"peak": 2, "formula": 2, "fit": 7} if study.has_series else {}))
    if study.goal not in ("most b", "a and b") and chance.random() < 0.5:
        low, high = round(chance.uniform(0.6, 1.2), 2), round(chance.uniform(1.3, 2.2), 2)
        study.limits["b"] = (
            chance.choice([(None, high), (low, None), (low, high)]) if study.has_series else (None, high)
        )
    if study.has_series and study.goal != "peak" and chance.random() < 0.3:
        study.limits["wave"] = None, round(chance.uniform(2.5, 5), 2)
    pair = study.variables[:2]
    if len(pair) == 2 and all(one.kind in ("continuous", "integer") and 1 <= one.high < 100 for one in pair):
        limit = round(sum(one.low + chance.uniform(0.4, 0.8) * (one.high - one.low) for one in pair), 2) or 0.5
        kind = pick(chance, {"": 2, "known": 2 * study.has_series, "linear": study.form not in ("NOMAD", "Dakota")})
        study.known_limit, study.linear_limit = (limit if kind == one else None for one in ("known", "linear"))
    if study.goal == "fit":
        study.is_paired = study.form == "program" or chance.random() < 0.2
        hours = HOURS if study.is_paired else sorted([*chance.sample(range(0, 48, 3), 5), 48])
        gaps, sigmas = chance.sample(range(len(hours) - 1), chance.randint(0, 2)), chance.choice([(1,), (0.5, 1, 2)])
        study.observations = [
            Observation(hour, None if i in gaps else round(chance.uniform(-1, 4), 2), chance.choice(sigmas))
            for i, hour in enumerate(hours)
        ]
