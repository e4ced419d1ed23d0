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
from gopt_cli.engine.loop import Run
from gopt_cli.executors.manual import CallersTurn
from gopt_cli.model.errors import InputError
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Job, Point
from gopt_cli.store.cache_file import admitted
from gopt_cli.system.halt import Halt

_TOLD = "told"  # The member of a point that was not asked for.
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
            self._told, bounds, x0, method, max_evaluations, None, options or {}, (), constraints, integrality, False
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
            self._problem, self._run, self._executor = study.problem, assembled.run, self._workers.executor
            self._close = weakref.finalize(self, _end, assembled.run, stack.pop_all())

    def ask(self, count: int = 1) -> list[Array]:
        """Up to `count` points that have not been asked for before.

        There are fewer if the method needs the results of earlier ones first, and none once it has stopped.
        """
        if count < 0 or count != int(count):
            raise InputError(f"cannot ask for {count} points")
        had = len(self._executor.out)
        self._advance(int(count))
        return [np.array(job.x) for job in list(self._executor.out)[had:]]

    def tell(self, x: ArrayLike, value: object) -> None:
        """`value` is what a function for `minimize` would return; None, NaN, a string or an Exception is a failure.

        `x` need not have been asked for. A point that was, and that you will not evaluate, is told as a failure.
        """
        self._require_open()
        point = self._point(x)
        asked = self._asked_for(point)
        job = asked or Job(0, self._admitted(point))
        self._told.value = value
        [evaluation] = self._workers.evaluator.evaluate([job])
        evaluation.worker, evaluation.ended = 1, self._executor.now()
        if asked:
            self._executor.bring(asked, evaluation)
        else:
            evaluation.member = _TOLD
            self._run.take_unasked(evaluation)
        self._advance(0)

    @property
    def result(self) -> Result:
        """The best point so far. Its `message` is "Running" until a stopping rule or the budget ends the search."""
        return result_of(self._run.summarise(self._run.state_between_steps()), self._notes.texts)

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Optimizer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, wanted: int) -> None:
        """Run the loop until it has handed out so many more points, or can do nothing more."""
        self._require_open()
        self._executor.wanted = wanted
        try:
            with contextlib.suppress(CallersTurn):
                self._run.step()
        finally:
            self._executor.wanted = 0

    def _require_open(self) -> None:
        if not self._close.alive:
            raise InputError("this Optimizer is closed")

    def _point(self, x: ArrayLike) -> Point:
        point = np.ravel(np.asarray(x, dtype=float))
        if len(point) != self._problem.size or not np.isfinite(point).all():
            raise InputError(f"a point is {self._problem.size} finite numbers, not {point.tolist()}")
        return tuple(point.tolist())

    def _asked_for(self, point: Point) -> Job | None:
        def distance(job: Job) -> float:
            return max(abs(a - b) / max(abs(a), abs(b)) if a != b else 0.0 for a, b in zip(job.x, point))

        nearest = min(self._executor.out, key=distance, default=None)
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


def _end(run: Run, held: contextlib.ExitStack) -> None:
    with held:
        state = run.state_between_steps()
        if error := run.end(State.INTERRUPTED if state is State.RUNNING else state).error:
            raise error
