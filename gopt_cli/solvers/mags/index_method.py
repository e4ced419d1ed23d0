"""The index method, by which MAGS takes nonlinear inequalities with no penalty.

A trial is judged by the first constraint that it breaks, and by f if it breaks none. The literature's *index* is the
number of that constraint. The *level* here counts the other way, so that lower is better, as it is for z: of k
constraints, breaking the first gives level k and breaking only the last gives level 1. A feasible trial has level 0.
"""

import math
from typing import NamedTuple

from gopt_cli.common.huge import compress_huge
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome


class Value(NamedTuple):
    """What MAGS knows of a trial. Of two, the lesser is better."""

    level: int
    z: float  # f at level 0; else by how much the first broken constraint is broken.


NO_VALUE = Value(1 << 60, math.inf)  # Behind every level: the two ends of the curve, and failed trials.


def value_of(outcome: Outcome, goal: Goal) -> Value:
    if not outcome.ok:
        return NO_VALUE
    if not outcome.violation:
        return Value(0, compress_huge(outcome.f))
    slacks = outcome.slacks
    for i, slack in enumerate(slacks):
        if slack < -goal.tolerance:
            return Value(len(slacks) - i, compress_huge(-slack))
    return NO_VALUE
