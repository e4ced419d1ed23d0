"""The numbers that a program gives one after another, with nothing to find them by. Some protocols must count them."""

from collections.abc import Sequence

from gopt_cli.problem.goal import ANY_COUNT, Goal
from gopt_cli.problem.responses import Response, ResponseGoal


def bare_labels(goal: Goal) -> list[str] | None:
    """A name for each; None if the problem leaves their number open."""
    if isinstance(goal, ResponseGoal):
        labels = [_labels_of(response) for response in _bare(goal)]
        return [label for own in labels for label in own] if all(labels) else None
    if goal.combiner and goal.term_count in (None, ANY_COUNT):
        return None
    first = _numbered("term", goal.term_count or 0) if goal.combiner else list(goal.objective_names)
    return [*first, *_numbered("c", goal.inequalities), *_numbered("h", goal.equalities)]


def bare_values(goal: Goal, stored: Sequence[float]) -> list[float]:
    """Those among an outcome's values."""
    if not isinstance(goal, ResponseGoal):
        return list(stored)
    parts = goal.split(stored)
    return [value for one in _bare(goal) if parts for value in parts[one.name][: None if one.is_series else 1]]


def unneeded_places(goal: Goal) -> set[int]:
    """The places of those that are only recorded."""
    if not (isinstance(goal, ResponseGoal) and (labels := bare_labels(goal))):
        return set()
    needed = {name for one in goal.responses if one.expression for name in one.expression.names}
    needed |= {limit.response for limit in goal.limits} | {
        one.name for one in goal.responses if one.sign or one.observations
    }
    idle = {one.name for one in goal.responses} - needed
    return {place for place, label in enumerate(labels) if label in idle}


def _bare(goal: ResponseGoal) -> list[Response]:
    return [one for one in goal.responses if not (one.expression or one.is_located or one.settings.output_file)]


def _labels_of(response: Response) -> list[str]:
    """Empty if it takes all numbers that are left."""
    if response.is_series and response.observations and not response.settings.along:
        return _numbered(f"{response.name}_", response.observations.rows)
    return [response.name] if response.take == "Last" else []


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(1, count + 1)]
