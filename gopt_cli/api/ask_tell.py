"""`Optimizer`: gopt for those who own the loop."""

import contextlib
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.api.result import Array, Result, result_of
from gopt_cli.api.told_points import is_same, nearest_asked, point_from
from gopt_cli.api.wording import Notes, rewording_errors
from gopt_cli.assembly.arguments import Arguments, Options, PathName, record_of, study_of
from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.records import OwnFolder, ToldRecord
from gopt_cli.assembly.workers import CallerAsWorkers
from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_WORKERS
from gopt_cli.engine.by_caller import CallerDrivenRun
from gopt_cli.formats.numbers import is_number
from gopt_cli.problem.domains import Point
from gopt_cli.store.inheritance import admitted
from gopt_cli.system.halt import Halt
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Job

_OF_GOPTS_WORKERS = (
    ("Solver", "Workers"),
    ("Solver", "Maximum Time"),
    *(("Evaluator", name) for name in ("Timeout", "Bin Size", "Vectorized")),
)
_TOLD_TWICE = (
    'A point has been told more than once, and its best value counts. To average replicates, set "Noisy" in the '
    'section "Problem". To replace a wrong result, withdraw it.'
)
_NUMBER_AS_TEXT = "A string is a failure's message, even if it looks like a number. Withdraw it, and tell float(value)."
_ROUNDED_TO_OLD = (
    'A new point was rounded to one that had been tried. Give each variable the "Step" to which it can be set, and '
    "only such points are asked for."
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
        self._notes, self._told, self._halt = Notes(), _ToldValue(), Halt()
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
        with rewording_errors():
            self._study = study = study_of(arguments, has_pool=True, warn=self._notes)
            for section, name in _OF_GOPTS_WORKERS:
                if where := study.settings.where(section, name):
                    raise InputError(f'"{name}" is for runs in which gopt calls the function', "Leave it out.", where)
            record = record_of(study, None, run_dir, resume, False, self._halt, self._notes)
            self._record = record if isinstance(record, OwnFolder) else ToldRecord()
            self._problem, self._simulated = study.problem, study.problem.simulated
            self._open()

    def ask(self, count: int = 1) -> list[Array]:
        """Up to `count` new points. After a resume, those that were never told come first.

        There are fewer if the method needs the results of earlier ones first, and none once it has stopped.
        With cases, a point is one simulation: the design, its conditions, and its case's number. See `variables`.
        """
        self._require_open()
        if not 0 <= count <= MAX_WORKERS or count != int(count):
            raise InputError(f"ask takes a whole number from 0 to {MAX_WORKERS}, not {count}")
        points, awaited = self._run.ask(int(count)), len(self._run.awaited)
        if count and not points and self._run.state is State.RUNNING and 0 < self._run.budget_left <= awaited:
            self._notes("The rest of the budget is kept for points that were asked for. Tell them, even as failures.")
        return [np.array(x) for x in points]

    def variables(self, x: object) -> dict[str, float | str]:
        """Returns a point's variables by name, with each choice as its word; and any conditions, and `case`."""
        return self._simulated.by_name(self._admitted(point_from(x, self._simulated)))

    def tell(self, x: object, value: object) -> None:
        """`value` is what a function for `minimize` would return; None, NaN, a string or an Exception is a failure.

        `x` is the point that was really tried: a sequence, or a dictionary by name. A choice may be its word. If it is
        a rounding of a point that was asked for, or lies beside one, that one is no longer awaited. A point that you
        will not evaluate is told as a failure.
        """
        self._require_open()
        point, self._told.value = point_from(x, self._simulated), value
        asked = nearest_asked(point, self._run.awaited, self._simulated)
        inside = admitted(point[: self._problem.size], self._problem)
        # Six digits may be too few to meet an equality, and then the point that was asked for is meant.
        is_meant = asked and not (inside and self._problem.allows(inside)) and is_same(point, asked, self._simulated)
        tried = asked if asked and is_meant else self._admitted(point)
        [evaluation] = self._workers.evaluator.evaluate([Job(0, tried)])
        evaluation.asked = asked if asked != tried else None
        if self._run.has_result(tried) and not self._study.settings.problem.noisy:
            self._notes(_ROUNDED_TO_OLD if evaluation.asked else _TOLD_TWICE)
        if isinstance(value, str) and is_number(value.strip()):
            self._notes(_NUMBER_AS_TEXT)
        self._run.tell(evaluation)

    def withdraw(self, x: object) -> None:
        """Takes back the result that was last told for `x`, as if it had never been told.

        It no longer counts against the budget. If the point had been asked for, it is awaited again.
        """
        self._require_open()
        point = point_from(x, self._simulated)
        results = [
            one for one in self._record.evaluations() if not one.stored and is_same(point, one.x, self._simulated)
        ]
        results = [one for one in results if one.x == point] or results
        if not results:
            remedy = 'Give the point as it was told. For one of "Start From", mend that file and begin a new run_dir.'
            raise InputError(f"no result has been told for {list(point)}", remedy)
        with rewording_errors():
            self._record.withdraw(results[-1])
            self.close()
            self._open()
        if cache := self._study.settings.solver.cache_output_file:
            self._notes(f"A withdrawn result is still in {cache}. Remove its line before that file is read again.")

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

    def _open(self) -> None:
        with contextlib.ExitStack() as stack:
            self._workers = CallerAsWorkers(self._study.settings)
            assembled = stack.enter_context(assemble(self._study, self._record, self._workers, self._halt, self._notes))
            assembled.begin()
            assert isinstance(assembled.run, CallerDrivenRun)
            self._run = assembled.run
            self._run.ask(0)  # Marks the session as an Optimizer's, even if it is only told.
            self._close = weakref.finalize(self, _end, self._run, stack.pop_all())

    def _admitted(self, point: Point) -> Point:
        size = self._problem.size
        if not (inside := admitted(point[:size], self._problem)):
            remedy = "Nothing has been recorded. If the point was rounded, tell it with more digits."
            raise InputError(f"{list(point)} breaks a bound, a linear constraint or a variable's type", remedy)
        return inside + point[size:]


class _ToldValue:
    """Stands in for the function, so that a value which is told is read exactly as one which is returned."""

    value: object = None

    def __call__(self, x: Array, /, **conditions: object) -> object:
        if isinstance(self.value, Exception):
            raise self.value
        return self.value


def _end(run: CallerDrivenRun, held: contextlib.ExitStack) -> None:
    with held:
        if error := run.end(State.INTERRUPTED if run.state is State.RUNNING else run.state).error:
            raise error
