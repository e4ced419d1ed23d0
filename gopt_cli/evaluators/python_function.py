"""Calls a Python function with the point as a numpy array."""

import importlib
import importlib.util
import inspect
import os
import sys
import time
import traceback
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from gopt_cli.common.errors import InputError, RunError, listed, quoted
from gopt_cli.formats.appspack.exchange import read_output
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.formats.responses.sources import Returned
from gopt_cli.problem.domains import Point
from gopt_cli.problem.results import Numbers, Results, compact
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.system.cancellation import CancellationWatch
from gopt_cli.system.halt import Halt
from gopt_cli.system.streams import drop_dead_outputs
from gopt_cli.trials.trial import Evaluation, Evidence, Job

Function = Callable[..., object]

# How much of an exception the console shows. The run folder gets all of it.
_SHOWN_CHARACTERS, _SHOWN_FRAMES = 2000, 5


class PythonFunction:
    """The evaluator for a Python function, which it calls in this process. An exception fails the trial."""

    def __init__(
        self,
        function: Function | str,
        halt: Halt,
        reader: ResultReader,
        vectorized: bool = False,
        explain: bool = False,
    ) -> None:
        """With `explain`, the results say where each reading came from."""
        self._reader, self._explain = reader, explain
        self._may_return_keys = not reader.problem.formulas.is_positional
        self._is_named = isinstance(function, str)
        self._function = load(function) if isinstance(function, str) else function
        # A file's function stands in for a program, whose exit is one trial's failure. A caller's may exit the caller.
        self._failures = (Exception, SystemExit) if self._is_named else (Exception,)
        self._cases = reader.problem if isinstance(reader.problem, CaseProblem) else None
        if isinstance(function, str) and self._cases:
            require_keywords(self._function, (None,), self._cases.all[0].conditions)
        self._halt = halt
        self._vectorized = vectorized
        self._cancellation = CancellationWatch(halt)

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        batches = [jobs] if self._vectorized else ([job] for job in jobs)
        for batch in batches:
            self._halt.check()
            started = time.perf_counter()
            results, evidence = self._attempt(batch)
            if self._is_named and any(one.failure for one in results) and drop_dead_outputs():
                results, evidence = self._attempt(batch)  # That was no fault of the point's.
            seconds = time.perf_counter() - started
            self._cancellation.rule_out(seconds, ended_well=not evidence)
            if len(results) != len(batch):
                raise RunError(f"the vectorized function did not return one value for each of its {len(batch)} rows")
            for job, own in zip(batch, results):
                evaluation = Evaluation(job.number, job.number, job.x, own, seconds / len(batch), evidence=evidence)
                evaluation.appraise(self._reader.problem)
                yield evaluation

    def close(self) -> None:
        pass

    def _attempt(self, batch: Sequence[Job]) -> tuple[list[Results], Evidence | None]:
        try:
            return self._results(batch), None
        except self._failures as error:
            failure, evidence = _explain(error)
            return [failure] * len(batch), evidence

    def _results(self, batch: Sequence[Job]) -> list[Results]:
        if not self._vectorized:
            x, conditions = self._arguments(batch[0].x)
            return [self._read(self._call(np.array(x), conditions), batch[0].x)]
        points, each = zip(*(self._arguments(job.x) for job in batch))
        returned: Any = self._call(np.array(points), {name: np.array([one[name] for one in each]) for name in each[0]})
        if self._may_return_keys and isinstance(returned, Mapping):  # Each key has a row for each point.
            rows = [dict(zip(returned, row)) for row in zip(*returned.values(), strict=True)]
        elif np.ma.isMaskedArray(returned):
            rows = list(returned)  # Its tolist would turn masked values into None.
        elif hasattr(returned, "tolist"):  # As accelerators' arrays have.
            rows = returned.tolist()
        else:
            rows = returned
        is_whole = isinstance(rows, list | tuple) and len(rows) == len(batch)
        return [self._read(row, job.x) for row, job in zip(rows, batch)] if is_whole else []

    def _read(self, returned: object, x: Point) -> Results:
        return self._reader.read(Returned(returned, numbers_of, self._may_return_keys), x, self._explain)

    def _arguments(self, x: Point) -> tuple[Point, Mapping[str, object]]:
        """Returns the design, and the conditions by name."""
        return (self._cases.design_of(x), self._cases.conditions_at(x)) if self._cases else (x, {})

    def _call(self, argument: object, conditions: Mapping[str, object]) -> object:
        self._halt.at_once = True
        try:
            return self._function(argument, **conditions)
        finally:
            self._halt.at_once = False


def require_keywords(function: Function, positional: Sequence[object], conditions: Collection[str]) -> None:
    """Raises InputError if the function cannot be given these conditions. Else every simulation would fail."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # It is built in, and may take anything.
        return
    try:
        signature.bind(*positional, **dict.fromkeys(conditions))
    except TypeError as error:
        remedy = (
            f"It is called with each as a keyword argument, so write it like: def f(x, {listed(list(conditions))}):"
        )
        raise InputError(f"the function does not take the conditions ({error})", remedy) from None


def numbers_of(returned: object) -> Numbers:
    """Reads a function's return value as an output file's: numbers, or an error message. None is a failure."""
    if isinstance(returned, float):
        return Numbers((float(returned),))
    if isinstance(returned, str):
        return Numbers.failed(returned)
    if returned is None:
        return Numbers.failed("Returned None")
    if isinstance(returned, bytes | bytearray | memoryview):  # What another program printed.
        return read_output(bytes(returned))
    if isinstance(returned, np.ma.MaskedArray) and returned.dtype.kind in "fiu" and _is_masked(returned):
        return numbers_of(np.ma.filled(returned.astype(float), np.nan))._replace(gap="Masked Value")
    if _is_masked(returned):  # As an array, it would be whatever lies under the mask.
        return Numbers.failed("Masked Value")
    values = np.asarray(returned)
    if values.dtype.kind == "c":
        return Numbers.failed("Complex Value")
    if values.dtype.kind in "mM":  # It would be a count of some tick, and a missing time −9e18.
        return Numbers.failed("Returned A Time, Not A Number")
    numbers = array("d", np.asarray(values, dtype=float).tobytes())
    return Numbers(compact(numbers)) if numbers else Numbers.failed("No Value")


def _is_masked(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(_is_masked(item) for item in value if not isinstance(item, float))
    return bool(np.ma.is_masked(value))


def load(reference: str) -> Function:
    """The function that `module:name` or `file.py:name` names, with the current folder on the path."""
    source, _, name = reference.rpartition(":")
    folder, file_name = os.path.split(source) if source.endswith(".py") else ("", "")
    sys.path.insert(0, os.path.abspath(folder))
    try:
        if file_name:
            spec = importlib.util.spec_from_file_location(file_name.removesuffix(".py"), source)
            assert spec and spec.loader
            module = importlib.util.module_from_spec(spec)
            sys.modules.setdefault(spec.name, module)
            spec.loader.exec_module(module)
        else:
            module = importlib.import_module(source)
        function: object = reduce(getattr, name.split("."), module)
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
        cause = f"cannot load the Python Function {quoted(reference)}: {type(error).__name__}: {error}{place}"
        raise RunError(cause, f"It is looked for in {os.getcwd()}, then on Python's path.") from None
    if not callable(function):
        raise RunError(f"the Python Function {quoted(reference)} is not a function")
    return function


def _explain(error: BaseException) -> tuple[Results, Evidence]:
    message = f"{type(error).__name__}: {error}".rstrip(": ")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    last_frames = traceback.format_list(frames[-_SHOWN_FRAMES:])
    summary = "".join([f"exception: {message[:_SHOWN_CHARACTERS]}\n", *last_frames]).rstrip()
    whole = "".join(traceback.format_exception(error)).encode(errors="replace")
    return Results.failed(message), Evidence(summary, received={"stderr": whole}, exception=error)
