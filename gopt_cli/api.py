"""`minimize`: gopt as a Python function."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent import futures
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gopt_cli.assembly.arguments import Arguments, study_of
from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.records import Record
from gopt_cli.assembly.workers import LocalWorkers, PoolWorkers
from gopt_cli.engine.loop import Run
from gopt_cli.model.errors import RunError
from gopt_cli.model.events import Observer
from gopt_cli.model.summary import State, Summary
from gopt_cli.model.trial import Evaluation
from gopt_cli.system.halt import Halt

Array = NDArray[np.float64]

_log = logging.getLogger("gopt_cli")
_log.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Result:
    """The first six fields mean what they do in scipy.optimize."""

    x: Array  # NaN if no trial succeeded.
    fun: float
    nfev: int
    nit: int
    success: bool  # A feasible point was found.
    message: str  # The final state, such as "Step Converged".
    method: str
    cached: int
    messages: dict[str, int]
    seconds: float
    utilization: float
    minima: list[tuple[float, Array]]  # DIRECT's best boxes, as (f, x).
    violation: float  # Of the nonlinear constraints.
    pareto: list[tuple[Array, Array]]  # With several objectives, as (f, x).
    members: dict[str, tuple[int, int]]  # Each one's evaluations and new minima.
    notes: list[str]  # What the command would print as notes.
    f_error: float | None = None  # With "Noisy", `fun` is an estimate, and this is its standard error.
    variables: dict[str, float | str] = field(default_factory=dict)  # By name; a choice is its word.
    responses: dict[str, float | list[float]] = field(default_factory=dict)
    standard_errors: Array | None = None  # Of a fit, in the order of x; NaN where a parameter has none.


def minimize(
    fun: Callable[[Array], object],
    bounds: Any,
    x0: ArrayLike | None = None,
    method: str = "Auto",
    max_evaluations: int | None = None,
    workers: int = 1,
    executor: futures.Executor | None = None,
    options: Mapping[str, Mapping[str, object]] | None = None,
    *,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    callback: Callable[[Result], object] | None = None,
    vectorized: bool = False,
) -> Result:
    """Minimise `fun(x)` without derivatives. It prints nothing, and writes no file unless `options` name one.

    fun: takes a numpy array and returns a number. An Exception, a string, None, NaN or infinity is a failed trial.
        If no trial succeeds, the first exception is raised.
    bounds: a (lower, upper) pair for each variable, with None for no bound; or scipy's Bounds; or None, given `x0`.
    method: "Auto" (the default), "APPS", "DIRECT" or "MAGS"; or several, as in "DIRECT then APPS".
    workers: evaluations at a time, in forked processes. With one, the default, `fun` is called in this thread.
    executor: evaluate there instead; `workers` then defaults to its size.
    options: sections of the problem file, such as {"DIRECT": {"Epsilon": 1e-4}}. Arguments override them.
    constraints: scipy's LinearConstraint or NonlinearConstraint, or a list of them. A nonlinear one is called with
        each trial, and once at the start if its bounds do not show how many values it has.
    integrality: true for each variable that is an integer.
    callback: gets the Result so far whenever trials finish. To stop, it returns True or raises StopIteration.
    vectorized: `fun` takes a matrix with a row for each point, up to "Bin Size" of them, and returns a value for each.

    Raises ValueError for bad arguments.
    """
    notes: list[str] = []

    def note(text: str) -> None:
        notes.append(text)
        _log.warning(text)

    arguments = Arguments(
        fun, bounds, x0, method, max_evaluations, workers, options or {}, constraints, integrality, vectorized
    )
    study, halt = study_of(arguments, executor is not None, note), Halt()
    pool = LocalWorkers(study.settings, halt) if executor is None else PoolWorkers(study.settings, executor)
    with assemble(study, Record(), pool, halt, note) as assembled:
        summary = assembled.solve([_Callback(callback, assembled.run, notes)] if callback else [])
    _raise_if_hopeless(summary)
    return _result(summary, notes)


class _Callback(Observer):
    def __init__(self, callback: Callable[[Result], object], run: Run, notes: list[str]) -> None:
        self._callback, self._run, self._notes = callback, run, notes

    def settled(self, evaluations: Sequence[Evaluation]) -> None:
        try:
            stop = self._callback(_result(self._run.summarise(), self._notes))
        except StopIteration:
            stop = True
        if isinstance(stop, bool | np.bool_) and stop:
            self._run.verdict = State.CALLBACK


def _raise_if_hopeless(summary: Summary) -> None:
    if summary.error:
        raise summary.error
    if summary.state is State.INTERRUPTED:  # Ctrl-C reached a worker first.
        raise KeyboardInterrupt
    failure = summary.first_failure
    if not summary.best and failure and failure.exception:
        context = RunError(f"all {summary.evaluations} evaluations failed; the first one's {failure.summary}")
        raise failure.exception from failure.exception.__cause__ or context


def _result(summary: Summary, notes: list[str]) -> Result:
    best = summary.best
    return Result(
        x=np.array(best.x if best else [math.nan] * summary.problem.size, dtype=float),
        fun=best.f if best else math.inf,
        nfev=summary.evaluations,
        nit=summary.iterations,
        success=best is not None and best.feasible,
        message=summary.state.text,
        method=summary.method,
        cached=summary.cached,
        messages=summary.messages,
        seconds=summary.seconds,
        utilization=summary.utilization,
        minima=[(f, np.array(x)) for f, x in summary.findings.minima or ()],
        violation=(best.violation or 0.0) if best else math.inf,
        pareto=[(np.array(f), np.array(x, dtype=float)) for f, x in summary.pareto or ()],
        members=summary.members,
        notes=notes,
        f_error=best.error if best else None,
        variables=summary.problem.by_name(best.x) if best else {},
        responses=summary.problem.goal.by_name(best.values) if best else {},
        standard_errors=np.array(summary.uncertainty.standard_errors, dtype=float) if summary.uncertainty else None,
    )
