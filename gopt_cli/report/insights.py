"""The data of the report's plots of responses and variables: limits, fits, effects and parallel coordinates."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from gopt_cli.analysis.coordinates import unit_coordinates, well_apart
from gopt_cli.analysis.effects import total_effects
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.dates import TimeUnits
from gopt_cli.problem.observations import Observations, at_observations
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.responses import Response
from gopt_cli.report.survey import region_text, withheld_texts
from gopt_cli.report.wording import digits
from gopt_cli.trials.trial import Evaluation

_MOST_PANELS = 12  # Of limits, and of fits.
_MOST_OBSERVATIONS = 3000
_MOST_QUANTITIES = 5  # Whose effects are shown.
_MOST_AXES, _MOST_LINES, _LINES_APART = 16, 150, 0.01  # Of the parallel coordinates.

_Quantity = tuple[str, Callable[[Outcome], float]]


def insights(run: SavedRun, shown: Sequence[Evaluation]) -> dict[str, Any]:
    """`shown` are the trials that the plots have marks for."""
    best = run.ranked(1)
    successes = [one for one in shown if one.outcome.ok]
    if not best or not successes:
        return {"limits": [], "fits": [], "effects": None, "parallel": None}
    return {
        "limits": _limits(run, successes, best[0]),
        "fits": _fits(run, best[0]),
        "effects": _effects(run, shown),
        "parallel": _parallel_coordinates(run, [best[0], *sorted(successes, key=lambda one: one.outcome.rank)]),
    }


def _limited(run: SavedRun) -> list[tuple[_Quantity, str, float]]:
    """Each constraint's quantity, relation and bound."""

    def worst(index: int) -> Callable[[Outcome], float]:
        return lambda outcome: outcome.worst[index]

    return [((one.response, worst(i)), one.relation, one.bound) for i, one in enumerate(run.problem.formulas.limits)]


def _quantities(run: SavedRun) -> list[_Quantity]:
    """The objectives, and then what has limits."""
    goal = run.problem.goal

    def objective(index: int) -> Callable[[Outcome], float]:
        return lambda outcome: goal.stated(outcome.costs)[index]

    objectives = {name: objective(index) for index, name in enumerate(goal.objective_names)}
    return list((objectives | {name: value for (name, value), _, _ in _limited(run) if name not in objectives}).items())


def _limits(run: SavedRun, trials: Sequence[Evaluation], best: Evaluation) -> list[dict[str, object]]:
    """In the order of the successes among the marks."""
    return [
        {"name": name, "relation": relation, "bound": bound, "best": value(best.outcome)}
        | {"values": [value(one.outcome) for one in trials]}
        for (name, value), relation, bound in _limited(run)[:_MOST_PANELS]
    ]


def _fits(run: SavedRun, best: Evaluation) -> list[dict[str, object]]:
    start = next((one for _, one in run.designs if one.x == run.problem.start and one.outcome.ok), None)
    simulated = {"best": run.responses(best)} | ({"start": run.responses(start)} if start else {})
    fits = []
    for response in run.problem.formulas.responses:
        if observed := response.observations:
            order = sorted(range(len(observed.places)), key=observed.places.__getitem__)
            order = order[:: len(order) // _MOST_OBSERVATIONS + 1]
            series = {key: at_observations(own[response.name], observed) for key, own in simulated.items()}
            series["observed"] = observed.values
            fit: dict[str, object] = {key: [values[i] for i in order] for key, values in series.items()}
            places = _places(response, observed)
            fits.append(
                fit
                | {
                    "name": response.name,
                    "along": response.settings.along or "row",
                    "places": [places[i] for i in order],
                }
            )
    return fits[:_MOST_PANELS]


def _places(response: Response, observed: Observations) -> Sequence[float | str]:
    if not response.settings.along:
        return [row + 1 for row in observed.places]
    if not response.settings.time_units:
        return observed.places
    seconds, origin, *_ = TimeUnits.of(response.settings.time_units)
    try:
        return [
            f"{origin + timedelta(seconds=round(seconds * place, 3)):%Y-%m-%d %H:%M:%S.%f}" for place in observed.places
        ]
    except OverflowError:
        return observed.places


def _effects(run: SavedRun, trials: Sequence[Evaluation]) -> dict[str, object] | None:
    """A sample's are those of its survey. Built copies have the blame for their yield instead."""
    problem, survey = run.problem, run.survey()
    if survey:
        effects = survey.effects
    else:
        successes, quantities = [one for one in trials if one.outcome.ok], _quantities(run)[:_MOST_QUANTITIES]
        values = {name: [value(one.outcome) for one in successes] for name, value in quantities}
        failed = [one.x for one in trials if not one.outcome.ok]
        effects = total_effects(problem, [one.x for one in successes], values, failed)
    if not effects:
        return None
    shown = list(effects.indices.items())[:_MOST_QUANTITIES]
    notes = [*[region_text(problem, effects)] * bool(shown), *withheld_texts(effects)]
    return {
        "on": [name for name, _ in shown],
        "shares": [list(own.values()) for _, own in shown],
        "note": " ".join(notes),
    }


def _parallel_coordinates(run: SavedRun, ranked: Sequence[Evaluation]) -> dict[str, object] | None:
    """Each line has a height from 0 to 1 on the variables' axes, and then the objectives'. The best comes first."""
    problem = run.problem
    if not problem.free:
        return None
    apart = well_apart(problem, [one.x for one in ranked], len(ranked), _LINES_APART)
    trials = [ranked[i] for i in apart[:: len(apart) // _MOST_LINES + 1]]
    named = [list(problem.by_name(one.x).values()) for one in trials]
    axes = []
    for i, heights in list(zip(problem.free, unit_coordinates(problem, [one.x for one in trials]).T.tolist()))[
        :_MOST_AXES
    ]:
        axes.append(_axis(problem.names[i], heights, [values[i] for values in named]))
    for name, value in _quantities(run)[: problem.goal.objectives]:
        values = [value(one.outcome) for one in trials]
        places = {value: place for place, value in enumerate(sorted(set(values)))}  # By rank: some may be huge.
        axes.append(_axis(name, [places[value] / max(1, len(places) - 1) for value in values], values))
    return {
        "axes": axes,
        "feasible": [not one.outcome.violation for one in trials],
        "tags": [one.tag for one in trials],
    }


def _axis(name: str, heights: Sequence[float], values: Sequence[float | str]) -> dict[str, object]:
    """It is labelled at its ends, or at each choice."""
    labels = {
        height: one if isinstance(one, str) else digits(float(f"{one:.3g}")) for height, one in zip(heights, values)
    }
    marked = labels if isinstance(values[0], str) else {end: labels[end] for end in (min(labels), max(labels))}
    return {"name": name, "heights": heights, "labels": list(marked.items())}
