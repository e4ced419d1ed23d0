"""Auto and its peers, as `case.Contender`s."""

import contextlib
import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from benchmarks.clock import simulate
from benchmarks.contenders import bobyqa
from benchmarks.kinds.case import Case, Contender, Spent, finite_box
from gopt_cli.trials.summary import Summary

Function = Callable[[Any], Any]

_SMOOTH_STEP, _ROUGH_STEP = 1e-7, 2e-2  # Of finite differences, as shares of a range.
_FINE = {"ftol": 1e-12, "maxiter": 1000}


def search(method: str, case: Case, function: Function, start: Any, seed: int) -> Summary:
    types = "I" * case.integers + "C" * (len(start) - case.integers)
    problem = {"Number Inequalities": case.inequalities, "Number Equalities": case.equalities, "Variable Types": types}
    solver = {"Method": method, "Initial X": start, "Seed": seed, "Maximum Evaluations": case.budget}
    options = {
        "Problem": ({} if case.named else problem) | ({"Noisy": True} if case.is_noisy else {}),
        "Solver": solver | {"Maximum Initial Failures": case.budget},
        **{f"Response {name}": section for name, section in case.responses.items()},
    }
    seen = (lambda x: named(function(x))) if (named := case.named) else function
    return simulate(seen, case.box.tolist(), options, case.workers, warn=lambda _: None)


def auto(case: Case, function: Function, start: Any, seed: int) -> Any:
    best = search("Auto", case, function, start, seed).best
    return best.x if best else start


class _InUnitBox:
    """The function in the unit box, called once for each point. It keeps the best point by the values that it saw."""

    def __init__(self, case: Case, function: Function) -> None:
        self._case, self._function = case, function
        self._low, high = finite_box(case).T
        self._width = high - self._low
        self.bounds = (case.box - self._low[:, None]) / self._width[:, None]
        self._known: dict[bytes, Any] = {}

    def unit(self, x: Any) -> Any:
        return (x - self._low) / self._width

    def __call__(self, u: Any) -> Any:
        if u.tobytes() not in self._known:
            self._known[u.tobytes()] = np.atleast_1d(self._function(self._point(u)))
        return self._known[u.tobytes()]

    def best(self) -> Any:
        key = min(self._known, key=lambda key: (-min(0, *self._known[key][1:], 0), self._known[key][0]))
        return self._point(np.frombuffer(key))

    def constraints(self) -> list[dict[str, Any]]:
        split = 1 + self._case.inequalities
        rows = {"ineq": slice(1, split), "eq": slice(split, None)}
        return [{"type": kind, "fun": lambda u, own=own: self(u)[own]} for kind, own in rows.items()]

    def _point(self, u: Any) -> Any:
        return np.clip(self._low + self._width * u, *self._case.box.T)


def _cobyla(case: Case, function: Function, start: Any, seed: int) -> Any:
    values, options = _InUnitBox(case, function), {"rhobeg": 0.2, "tol": 1e-10, "maxiter": case.budget}
    with contextlib.suppress(Spent) if case.is_misleading else contextlib.nullcontext():
        optimize.minimize(
            lambda u: values(u)[0],
            values.unit(start),
            method="COBYLA",
            bounds=values.bounds,
            constraints=values.constraints(),
            options=options,
        )
    return values.best()


def _slsqp(case: Case, function: Function, start: Any, seed: int) -> Any:
    """With forward differences, which are long if the values are rough. On many workers, a round is one point."""
    step, size = _ROUGH_STEP if case.is_misleading else _SMOOTH_STEP, len(start)
    values, rounds = _InUnitBox(case, function), set()

    def at(u: Any) -> Any:
        rounds.add(u.tobytes())
        if case.workers > 1 and len(rounds) > case.budget // case.workers:
            raise Spent
        return values(u)

    def slopes(u: Any) -> Any:
        steps = np.where(u + step <= 1, step, -step)
        return np.column_stack([(values(u + move) - values(u)) / move.sum() for move in np.diag(steps)])

    first = values.unit(start)
    with contextlib.suppress(Spent) if case.is_misleading else contextlib.nullcontext():
        if case.norm:
            _least_norm(at, slopes, first, case.norm)
        else:
            unit = abs(at(first)[0])
            limits = {"type": "ineq", "fun": lambda u: at(u)[1:], "jac": lambda u: slopes(u)[1:]}
            cost, slope = (lambda u: at(u)[0] / unit), (lambda u: slopes(u)[0] / unit)
            optimize.minimize(cost, first, jac=slope, bounds=[(0, 1)] * size, constraints=limits, options=_FINE)
    return values.best()


def _least_norm(errors: Function, slopes: Function, first: Any, norm: float) -> None:
    """SLSQP on the epigraph: one further variable bounds all errors, or for the 1-norm one bounds each."""
    size, sizes = len(first), np.abs(errors(first))
    bounding = np.eye(len(sizes)) if norm == 1 else np.ones((len(sizes), 1))
    weights = np.concatenate([np.zeros(size), np.full(bounding.shape[1], 1 / bounding.shape[1])])
    limits = [
        {
            "type": "ineq",
            "fun": lambda v, sign=sign: bounding @ v[size:] + sign * errors(v[:size]),
            "jac": lambda v, sign=sign: np.hstack([sign * slopes(v[:size]), bounding]),
        }
        for sign in (1, -1)
    ]
    start = np.append(first, sizes if norm == 1 else sizes.max())
    bounds = [(0, 1)] * size + [(0, math.inf)] * bounding.shape[1]
    optimize.minimize(
        lambda v: weights @ v, start, jac=lambda _: weights, bounds=bounds, constraints=limits, options=_FINE
    )


def _manifold_sampling(case: Case, function: Function, start: Any, seed: int) -> Any:
    import ibcdfo

    values, method, size = _InUnitBox(case, function), ibcdfo.manifold_sampling, len(start)
    outer = method.h_one_norm if case.norm == 1 else method.h_pw_maximum

    def inner(u: Any) -> Any:
        errors = values(np.ravel(u))
        return errors if case.norm == 1 else np.concatenate([errors, -errors])

    with contextlib.redirect_stdout(io.StringIO()):
        ibcdfo.run_MSP(outer, inner, values.unit(start), np.zeros(size), np.ones(size), case.budget, "linprog")


def _bobyqa(case: Case, function: Function, start: Any, seed: int) -> Any:
    bobyqa(lambda x: np.ravel(function(x))[0], start, case.box)


def _cma_options(case: Case, seed: int) -> dict[str, Any]:
    options = {"bounds": case.box.T.tolist(), "CMA_stds": case.box[:, 1] - case.box[:, 0], "tolx": 1e-13}
    return options | {"verbose": -9, "seed": 1 + seed, "integer_variables": list(range(case.integers))}


def _cma_es(case: Case, function: Function, start: Any, seed: int) -> Any:
    """It hands over its mean, as is usual with noise. A generation fills the workers."""
    import cma

    population = {"popsize": case.workers} if case.workers > 1 else {}
    strategy = cma.CMAEvolutionStrategy(start, 0.2, _cma_options(case, seed) | population)
    with contextlib.suppress(Spent):
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [function(x) for x in points])
    return strategy.result.xfavorite


def _lq_cma_es(case: Case, function: Function, start: Any, seed: int) -> Any:
    """A failure is shown to it as a little worse than the worst value so far."""
    import cma

    values: list[float] = []

    def finite(x: Any) -> float:
        value = float(function(x))
        if math.isnan(value):
            return max(values, default=0.0) + 1
        values.append(value)
        return value

    cma.fmin_lq_surr2(finite, start, 0.2, _cma_options(case, seed), restarts=9)


CONTENDERS: dict[str, Contender] = {
    "Auto": auto,
    "COBYLA (scipy)": _cobyla,
    "BOBYQA (NLopt)": _bobyqa,
    "CMA-ES (`cma`)": _cma_es,
    "lq-CMA-ES (`cma`)": _lq_cma_es,
    "SLSQP (scipy)": _slsqp,
    "manifold sampling (IBCDFO)": _manifold_sampling,
}
