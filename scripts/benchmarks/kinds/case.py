"""One benchmark problem, and the score of one contender's run on it."""

import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

BBOB_TARGETS = 10 ** np.linspace(2, -8, 51)
COARSE_TARGETS = 10 ** np.linspace(1, -2, 16)
SHARES_OF_GAIN = 10 ** np.linspace(-0.25, -3, 12)
FEASIBLE = 1e-6


@dataclass
class Case:
    """`function` returns f, or NaN for a failure; or f, inequalities that are met at 0 or more, and equalities."""

    function: Callable[[Any], Any]
    start: Any
    box: Any  # A row for each variable.
    budget: int
    optimum: float
    targets: Any = field(default_factory=lambda: BBOB_TARGETS)  # Distances above the optimum.
    inequalities: int = 0
    equalities: int = 0
    integers: int = 0  # The first so many variables.
    workers: int = 1  # With more than one, trials come in rounds of so many.
    shown: Callable[[Any, Any], Any] | None = None  # Turns a point and its true values into what the contender sees.
    is_noisy: bool = False  # The contender is told that the same point may give other values.
    is_misleading: bool = False  # The values that it sees are off, so only the point that it hands over counts.
    allowance: float = FEASIBLE  # A smaller breach of a constraint counts as none.
    responses: dict[str, dict[str, object]] = field(default_factory=dict)  # gopt's sections, if it is told names.
    named: Callable[[Any], dict[str, Any]] | None = None  # Turns what the contender sees into those responses.
    norm: float = 0.0  # If not 0, the contender sees errors, and f is this norm of them.


# It returns the point that it hands over. It may be called again, from another start, while some budget is left.
Contender = Callable[[Case, Callable[[Any], Any], Any, int], Any]  # Case, function, start, seed.


class Spent(BaseException):
    """The budget is spent, or the last target is reached."""


def finite_box(case: Case) -> Any:
    """For peers that need one: a missing bound is put at 2·max(1, |start|) from the start."""
    reach = 2 * np.maximum(1, np.abs(case.start))
    return np.where(np.isfinite(case.box), case.box, np.column_stack([case.start - reach, case.start + reach]))


def gap(case: Case, contender: Contender, seed: int) -> float:
    """How far above the optimum the best feasible point is, by its true value."""
    gaps: list[float] = []

    def distance(values: Any) -> float:
        f, *constraints = np.atleast_1d(values)
        breaches = [-c if i < case.inequalities else abs(c) for i, c in enumerate(constraints)]
        is_valid = math.isfinite(f) and all(breach <= case.allowance for breach in breaches)
        return float(f - case.optimum) if is_valid else math.inf

    def counted(x: Any) -> Any:
        if len(gaps) >= case.budget or (gaps and gaps[-1] <= case.targets[-1] and not case.is_misleading):
            raise Spent
        x = np.asarray(x, dtype=float)
        values = case.function(x)
        gaps.append(distance(values))
        return case.shown(x, values) if case.shown else values

    rng, start = np.random.default_rng(seed), np.array(case.start, dtype=float)
    with contextlib.suppress(Spent), warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        while len(gaps) < case.budget:
            handed_over = contender(case, counted, start, seed + len(gaps))
            if case.is_misleading:
                return distance(case.function(np.asarray(handed_over)))
            start = rng.uniform(*finite_box(case).T)
    return min(gaps)


def score(case: Case, distance: float) -> float:
    """The share of the case's targets that are reached."""
    return float(np.mean(distance <= case.targets))
