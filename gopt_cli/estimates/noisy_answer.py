"""With a noisy simulator: the answer and the Pareto set, with estimates in place of the values of single draws."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from gopt_cli.estimates.front import Front
from gopt_cli.estimates.noise import Estimate, estimates_of
from gopt_cli.estimates.penalties import Penalties
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import MARGIN, Best


def best_by_estimates(problem: Problem, draws: Mapping[Point, Sequence[Best]]) -> list[Best]:
    """Returns the answer, and then the rest of any Pareto set. It is empty while the noise cannot be told."""
    in_order = {x: sorted(draws[x], key=lambda draw: draw.number) for x in sorted(draws)}  # Whoever reads the journal.
    penalties = Penalties()
    for draw in sorted((draw for own in in_order.values() for draw in own), key=lambda draw: draw.number):
        penalties.add(draw.outcome)
    if penalties.values:  # They stand for failures, and would wreck any regression.
        sound = ((x, [draw for draw in own if not penalties.is_penalised(draw.outcome)]) for x, own in in_order.items())
        in_order = {x: own for x, own in sound if own}
    outcomes = {x: [draw.outcome for draw in own] for x, own in in_order.items()}
    if not (outcomes and (estimates := estimates_of(problem, outcomes))):
        return []
    front: Front[Estimate] = Front()
    for estimate in estimates:
        front.add(estimate, estimate.cautious)
    points = [_estimated(problem, in_order[one.x], one) for one in front.listed() or estimates[:1]]
    undominated: Front[Best] = Front()
    for point in points:
        undominated.add(point, point.outcome)
    return undominated.listed() or points


def _estimated(problem: Problem, draws: Sequence[Best], estimate: Estimate) -> Best:
    """Makes one Best of a point's draws. A response that is no goal and has no limit gets their mean."""
    goal, formulas, first = problem.goal, problem.formulas, draws[0]
    costs, slacks = tuple(estimate.values[: goal.objectives]), tuple(estimate.values[goal.objectives :])
    worst = tuple(limit.value_at(slack) for limit, slack in zip(formulas.limits, slacks))
    responses = {name: _mean([draw.responses[name] for draw in draws]) for name in first.responses}
    estimated = [*zip(goal.objective_names, goal.stated(costs)), *zip((one.response for one in formulas.limits), worst)]
    responses |= {name: value for name, value in reversed(estimated) if isinstance(responses.get(name), float)}
    # No draw can hit an equality, so one counts as met within its margin.
    met = slacks[: goal.inequalities] + estimate.cautious.slacks[goal.inequalities :]
    violation = goal.outcome(costs, met).violation
    errors = estimate.errors[goal.objectives :]
    doubtful = zip(formulas.limits[: goal.inequalities], slacks, errors)
    return first._replace(
        f=goal.sign * costs[0],
        outcome=first.outcome._replace(f=costs[0], violation=violation, costs=costs, slacks=met, worst=worst),
        responses=responses,
        feasible=not violation,
        violation=goal.violation(met) if goal.constraints else None,
        error=estimate.errors[0],
        unsure=tuple(one for one, slack, error in doubtful if 0 <= slack + goal.tolerance < MARGIN * error),
    )


def _mean(values: Sequence[float | Sequence[float]]) -> float | Sequence[float]:
    """Returns the mean of one response's draws, or the first draw if they are series of different lengths."""
    series = [value[:] for value in values if not isinstance(value, float | int)]
    if not series:
        return fmean(value for value in values if isinstance(value, float | int))
    return [sum(row) / len(row) for row in zip(*series)] if len(set(map(len, series))) == 1 else series[0]
