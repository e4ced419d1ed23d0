"""A fit's losses (problem/losses.py) and efficiencies (problem/efficiencies.py) as graphs."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from gopt_cli.numerics import graph
from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.graph import Constant, Node, Smooth, plus, scaled
from gopt_cli.problem.formulas import Formulas
from gopt_cli.settings.named import ABSOLUTE, HUBER


def knees_of(formulas: Formulas, terms: int) -> tuple[Array, Array]:
    """Returns the knee of each of a fit's terms, which is infinite for a square; and whether its loss is absolute."""
    knees, is_absolute, start = np.full(terms, np.inf), np.zeros(terms, dtype=bool), 0
    for misfit in (response.misfit for response in formulas.fitted):
        own, start = slice(start, start + len(misfit.knees)), start + len(misfit.knees)
        knees[own] = misfit.knees if misfit.loss in (HUBER, ABSOLUTE) else np.inf
        is_absolute[own] = misfit.loss == ABSOLUTE
    return knees, is_absolute


def huber(terms: Array, knees: Array) -> Array:
    pulls = np.clip(terms, -knees, knees)
    return np.asarray(pulls * (2 * terms - pulls))


def misfit(formulas: Formulas, terms: Node) -> Node:
    """The sum of the losses of all terms."""
    knees, is_absolute = knees_of(formulas, terms.length)
    if np.isinf(knees).all():
        return graph.sum_of_squares(terms)
    sums = []
    if is_absolute.any():
        weighted = graph.Linear(lambda values: (values * knees)[:, is_absolute], int(is_absolute.sum()), terms)
        sums.append(graph.total(graph.larger(weighted, scaled(weighted, -1))))
    if not is_absolute.all():
        own = np.where(is_absolute, 0.0, knees)
        losses = Smooth(partial(huber, knees=own), terms, partials=lambda values: (2 * np.clip(values, -own, own),))
        sums.append(graph.total(losses))
    return reduce(plus, sums)


def _minus(a: Node, b: Node) -> Node:
    return plus(a, scaled(b, -1))


def _deviations(series: Node) -> Node:
    return graph.Linear(lambda values: values - values.mean(axis=1, keepdims=True), series.length, series)


def _nash_sutcliffe(simulated: Node, observed: Node) -> Node:
    squares = graph.sum_of_squares(_minus(simulated, observed))
    return _minus(Constant(1), graph.over(squares, graph.sum_of_squares(_deviations(observed))))


def _kling_gupta(simulated: Node, observed: Node) -> Node:
    own, theirs = _deviations(simulated), _deviations(observed)
    own_size, their_size = (Smooth(np.sqrt, graph.sum_of_squares(one)) for one in (own, theirs))
    correlation = graph.over(graph.total(graph.times(own, theirs)), graph.times(own_size, their_size))
    ratios = (correlation, graph.over(own_size, their_size), graph.over(graph.total(simulated), graph.total(observed)))
    return _minus(Constant(1), reduce(partial(Smooth, np.hypot), (plus(ratio, Constant(-1)) for ratio in ratios)))


EFFICIENCY_GRAPHS: dict[str, Callable[[Node, Node], Node]] = {"nse": _nash_sutcliffe, "kge": _kling_gupta}
