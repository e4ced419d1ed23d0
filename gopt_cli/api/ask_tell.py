"""`Optimizer`: gopt for those who own the loop."""

import contextlib
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.api.result import Array, Result, result_of
from gopt_cli.api.wording import Notes, rewording_errors
from gopt_cli.assembly.arguments import Arguments, Options, PathName, record_of, study_of
from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.workers import CallerAsWorkers
from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_WORKERS
from gopt_cli.engine.by_caller import CallerDrivenRun
from gopt_cli.problem.domains import Point
from gopt_cli.store.inheritance import admitted
from gopt_cli.system.halt import Halt
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Job

_SAME_POINT = 1e-5  # A relative difference. A point that went through a file with six digits is still the one asked.
_OF_GOPTS_WORKERS = (
    ("Solver", "Workers"),
    ("Solver", "Maximum Time"),
    *(("Evaluator", name) for name in ("Timeout", "Bin Size", "Vectorized")),
)


class Optimizer:
    """Proposes points, and learns from the results that it is told, in any order.

        optimizer = Optimizer([(0, 5), (0, 5)])
        for _ in range(20):
            for x in optimizer.ask(4):
                optimizer.tell(x, experiment(x))
        print(optimizer.result.x)

    The arguments are those of `minimize`. It has no budget unless it is given one. With `run_dir`, each result is saved
    as it is told; `close` it, or use it in a `with` statement, to let go of the folder. It is not thread-safe.
    """

    def __init__(
        self,
        bounds: Any = None,
        x0: ArrayLike | None = None,
        method: str | None = None,
        max_evaluations: int | None = None,
        options: Options | None = None,
        *,
        constraints: Any = (),
        integrality: ArrayLike | None = None,
        run_dir: PathName | None = None,
        resume: bool = False,
    ) -> None:
        self._notes, self._told, halt = Notes(), _ToldValue(), Halt()
        arguments = Arguments(
            self._told,
            bounds,
            x0,
            method,
            max_evaluations,
            None,
            options or {},
            (),
            constraints,
            integrality,
            False,
            run_dir,
            is_told=True,
        )
        with rewording_errors(), contextlib.ExitStack() as stack:
            study = study_of(arguments, has_pool=True, warn=self._notes)
            for section, name in _OF_GOPTS_WORKERS:
                if where := study.settings.where(section, name):
                    raise InputError(f'"{name}" is for runs in which gopt calls the function', "Leave it out.", where)
            record = record_of(study, None, run_dir, resume, False, halt, self._notes)
            self._workers = CallerAsWorkers(study.settings)
            assembled = stack.enter_context(assemble(study, record, self._workers, halt, self._notes))
            assembled.begin()
            assert isinstance(assembled.run, CallerDrivenRun)
            self._problem, self._run = study.problem, assembled.run
            self._run.ask(0)  # Marks the session as an Optimizer's, even if it is only told.
            self._close = weakref.finalize(self, _end, self._run, stack.pop_all())

    def ask(self, count: int = 1) -> list[Array]:
        """Up to `count` new points. After a resume, those that were never told come first.

        There are fewer if the method needs the results of earlier ones first, and none once it has stopped.
        """
        self._require_open()
        if not 0 <= count <= MAX_WORKERS or count != int(count):
            raise InputError(f"ask takes a whole number from 0 to {MAX_WORKERS}, not {count}")
        return [np.array(x) for x in self._run.ask(int(count))]

    def tell(self, x: ArrayLike, value: object) -> None:
        """`value` is what a function for `minimize` would return; None, NaN, a string or an Exception is a failure.

        `x` need not have been asked for. A point that was, and that you will not evaluate, is told as a failure.
        """
        self._require_open()
        point, self._told.value = self._point(x), value
        [evaluation] = self._workers.evaluator.evaluate([Job(0, self._asked_for(point) or self._admitted(point))])
        self._run.tell(evaluation)

    @property
    def result(self) -> Result:
        """The best point so far. Its `message` is "Running" until a stopping rule or the budget ends the search."""
        return result_of(self._run.summarise(self._run.state), self._notes.texts)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Optimizer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if not self._close.alive:
            raise InputError("this Optimizer is closed")

    def _point(self, x: ArrayLike) -> Point:
        point = np.ravel(np.asarray(x, dtype=float))
        if len(point) != self._problem.size or not np.isfinite(point).all():
            raise InputError(f"a point is {self._problem.size} finite numbers, not {point.tolist()}")
        return tuple(point.tolist())

    def _asked_for(self, point: Point) -> Point | None:
        def distance(asked: Point) -> float:
            return max(abs(a - b) / max(abs(a), abs(b)) if a != b else 0.0 for a, b in zip(asked, point))

        nearest = min(self._run.awaited, key=distance, default=None)
        return nearest if nearest and distance(nearest) <= _SAME_POINT else None

    def _admitted(self, point: Point) -> Point:
        if not (inside := admitted(point, self._problem)):
            raise InputError(f"{list(point)} breaks a bound, a linear constraint or a variable's type")
        return inside


class _ToldValue:
    """Stands in for the function, so that a value which is told is read exactly as one which is returned."""

    value: object = None

    def __call__(self, x: Array) -> object:
        if isinstance(self.value, Exception):
            raise self.value
        return self.value


def _end(run: CallerDrivenRun, held: contextlib.ExitStack) -> None:
    with held:
        if error := run.end(State.INTERRUPTED if run.state is State.RUNNING else run.state).error:
            raise error
