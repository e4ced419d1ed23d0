"""What built copies of a design show: its yield, the limit that fails most, and the tolerance that is most to blame."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy.special import betaincinv

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import worst_of_limits
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import CONFIDENCE, Yield

_COPIES_PER_TERM = 2
_LEAST_EXPLAINED = 0.5  # If the variables one by one explain less of a limit's variance, none is blamed.


def yield_of(problem: Problem, design: Point, copies: Mapping[Point, Outcome]) -> Yield:
    """A copy is good if its simulation has succeeded, and it meets all limits."""
    simulated = {x: outcome for x, outcome in copies.items() if outcome.ok}
    good, tolerance = sum(not outcome.violation for outcome in simulated.values()), problem.goal.tolerance
    worst = [worst_of_limits(problem, outcome.worst) for outcome in simulated.values()]
    slacks = {limit: np.array([limit.slack(own[limit][0]) for own in worst]) for limit in (worst[0] if worst else ())}
    broken = Counter({limit: int(np.sum(own < -tolerance)) for limit, own in slacks.items()})
    # If no copy breaks a limit, the one that is fewest deviations away will be the first.
    weakest = max(slacks, key=lambda one: (broken[one], -slacks[one].mean() / (slacks[one].std() + TINY)), default=None)
    return Yield(
        design,
        good / len(copies),
        _interval(good, len(copies)),
        {str(limit): count for limit, count in broken.most_common() if count},
        weakest and str(weakest),
        _blame(problem, design, np.array(list(simulated)), slacks[weakest]) if weakest else {},
        _blame(problem, design, np.array(list(copies)), np.array([float(one.ok) for one in copies.values()])),
    )


def _interval(good: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's (1934). It is for independent copies, and so rather too wide for Sobol's."""
    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(good, count - good + 1, tail)) if good else 0.0
    return low, float(betaincinv(good + 1, count - good, 1 - tail)) if good < count else 1.0


def _blame(problem: Problem, design: Point, copies: Array, slacks: Array) -> dict[str, float]:
    """Each variable's share of the slacks' variance, largest first, by a regression on a parabola in each."""
    varied = [one for one in problem.variations if one.deviation(design)]
    degree = min(2, (len(copies) // _COPIES_PER_TERM - 1) // max(1, len(varied)))
    if degree < 1 or not (varied and np.ptp(slacks)):
        return {}
    offsets = np.array([(copies[:, one.variable] - design[one.variable]) / one.deviation(design) for one in varied]).T
    terms = offsets[:, :, None] ** np.arange(1, degree + 1)
    terms, slacks = terms - terms.mean(axis=0), slacks - slacks.mean()
    coefficients = np.linalg.lstsq(terms.reshape(len(copies), -1), slacks, rcond=None)[0]
    parts = (terms * coefficients.reshape(-1, degree)).sum(axis=2)
    freedom = len(copies) - 1 - coefficients.size
    unexplained = np.sum((slacks - parts.sum(axis=1)) ** 2) / freedom
    if unexplained > (1 - _LEAST_EXPLAINED) * slacks.var(ddof=1):
        return {}
    variances = parts.var(axis=0)
    shares = variances / (variances.sum() + unexplained)
    return {problem.names[varied[k].variable]: float(shares[k]) for k in np.argsort(-shares)}
