"""`minimize`: gopt as a Python function."""

from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.api.result import Result, result_of
from gopt_cli.api.wording import Notes, rewording_errors
from gopt_cli.assembly.arguments import Arguments, Options, PathName, record_of, study_of
from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.workers import LocalWorkers, PoolWorkers
from gopt_cli.common.errors import RunError, WorkersLost
from gopt_cli.engine.loop import Run
from gopt_cli.system.halt import Halt
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import State, Summary
from gopt_cli.trials.trial import Evaluation


def minimize(
    fun: Callable[..., object] | PathName | None,
    bounds: Any = None,
    x0: ArrayLike | None = None,
    method: str | None = None,
    max_evaluations: int | None = None,
    workers: int | None = None,
    executor: futures.Executor | None = None,
    options: Options | None = None,
    *,
    args: object = (),
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    callback: Callable[[Result], object] | None = None,
    vectorized: bool = False,
    run_dir: PathName | None = None,
    resume: bool = False,
    accept_changes: bool = False,
) -> Result:
    """Minimise `fun(x, *args)` without derivatives. It prints nothing.

    fun: takes a numpy array and returns a number. An Exception, a string, None, NaN or infinity is a failed trial.
        If no trial succeeds, the first exception is raised.
        Or the path of a problem file; or None, if `options` name a program or a deck.
    bounds: a (lower, upper) pair for each variable, with None for no bound; or scipy's Bounds; or None, given `x0`.
    method: "Auto" (the default), "APPS", "DIRECT", "MAGS" or "Sample"; or several, as in "DIRECT then APPS".
    workers: evaluations at a time, in child processes; −1 is one a core. By default `fun` is called in this thread.
    executor: evaluate there instead; `workers` then defaults to its size. If it breaks, the Result so far is returned.
    options: sections of the problem file, such as {"DIRECT": {"Epsilon": 1e-4}}. Arguments override them.
    constraints: scipy's LinearConstraint, NonlinearConstraint or dictionary, or a list of them. A nonlinear one is
        called with each trial, and once at the start if its bounds do not show how many values it has.
    integrality: true for each variable that is an integer.
    callback: gets the Result so far whenever trials finish. To stop, it returns True or raises StopIteration.
    vectorized: `fun` takes a matrix with a row for each point, up to "Bin Size" of them, and returns a value for each.
    run_dir: keep the run in this folder, for `resume`, `gopt status` and `gopt report`. A function's run is otherwise
        kept nowhere, and a simulator's under gopt-runs.
    resume: go on with the run in `run_dir`, or start it if there is none yet.
    accept_changes: resume, or take earlier results over, although `args`, a function, a template or the simulator's
        command has changed.

    Raises ValueError for bad arguments.
    """
    notes, halt = Notes(), Halt()
    arguments = Arguments(
        fun,
        bounds,
        x0,
        method,
        max_evaluations,
        workers,
        options or {},
        args,
        constraints,
        integrality,
        vectorized,
        run_dir,
    )
    with rewording_errors():
        study = study_of(arguments, executor is not None, notes)
        record = record_of(study, fun, run_dir, resume, accept_changes, halt, notes)
        pool = LocalWorkers(study.settings, halt) if executor is None else PoolWorkers(study.settings, executor, halt)
        with assemble(study, record, pool, halt, notes) as assembled:
            summary = assembled.solve([_Callback(callback, assembled.run, notes)] if callback else [])
    if isinstance(summary.error, WorkersLost):
        notes(f"The run has ended early, since {summary.error}")
    else:
        _raise_if_hopeless(summary)
    return result_of(summary, notes.texts)


class _Callback(Observer):
    def __init__(self, callback: Callable[[Result], object], run: Run, notes: Notes) -> None:
        self._callback, self._run, self._notes = callback, run, notes

    def settled(self, evaluations: Sequence[Evaluation]) -> None:
        try:
            stop = self._callback(result_of(self._run.summarise(), self._notes.texts))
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
