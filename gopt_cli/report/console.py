"""The text of a run. APPS's is laid out as APPSPACK's, with its Debug levels; other methods have a compact one."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import TextIO

from gopt_cli.common.release import __version__
from gopt_cli.formats.text import printable
from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import breaches
from gopt_cli.problem.problem import Problem
from gopt_cli.report.answer import Answer
from gopt_cli.report.improvements import ImprovementTable
from gopt_cli.report.survey import survey_text
from gopt_cli.report.wording import counted, duration, optimum_words, plural, setting
from gopt_cli.settings.values import Settings
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import Best, State, Summary
from gopt_cli.trials.trial import Trial

_MESSAGES_ON_A_LINE = 4
_MESSAGES_LISTED = 20


class Level(IntEnum):
    """The values of the "Debug" parameter, each named for what it adds to the console's output."""

    FINAL = 1
    NEW_MINIMA = 2
    SETTINGS = 3
    RETURNED_TRIALS = 4
    SOLVER_AT_MINIMA = 5
    PROPOSED_TRIALS = 6
    SOLVER_ALWAYS = 7


class Console(Observer):
    """The observer that prints a run's settings, new minima and final result, as far as the Debug level asks."""

    def __init__(self, stream: TextIO, problem: Problem, settings: Settings, header: Sequence[str]) -> None:
        self._stream = stream
        self._problem = problem
        self._settings = settings
        self._header = header
        self._optimum = optimum_words(problem.goal)
        self._debug = settings.solver.debug
        self._fresh_minimum = False
        self._is_appspacks = settings.methods == {"APPS"}
        is_compact = not self._is_appspacks and self._debug <= Level.SETTINGS
        self._table = ImprovementTable(problem) if is_compact else None

    def started(self, summary: Summary) -> None:
        if self._table and self._debug >= Level.SETTINGS:
            budget = f", at most {plural(int(summary.budget), 'evaluation')}" if math.isfinite(summary.budget) else ""
            self._print(f"gopt {__version__}: {summary.method} on {plural(self._problem.size, 'variable')}{budget}")
            self._print(*self._header)
        is_echoed = self._debug >= Level.SETTINGS and not self._table
        if is_echoed:
            title = f"### gopt {__version__} Initialization Results ###"
            self._print("#" * len(title), title, "", "*** Parameter List ***", *self._parameters(), "")
        if is_echoed or self._settings.bounds.display_linear_systems:
            self._print("*** Constraints ***", *self._constraints(), "")
        if is_echoed:
            self._print("*** Conveyor ***", *self._header, "", "### End Initialization Results ###")
        if self._debug >= Level.NEW_MINIMA and summary.evaluations:
            self._print("", f"Resumed after {summary.evaluations} evaluations")
        if self._debug >= Level.NEW_MINIMA and summary.best and not self._settings.sample_design:
            self._print("", f"Best So Far: {self._minimum(summary.best, summary.messages)}")

    def proposed(self, trials: Sequence[Trial], describe: Describe) -> None:
        if self._debug >= Level.SOLVER_ALWAYS or (self._debug >= Level.SOLVER_AT_MINIMA and self._fresh_minimum):
            self._describe("New" if self._fresh_minimum else "Current", describe)
        self._fresh_minimum = False
        if self._debug >= Level.PROPOSED_TRIALS and trials:
            lines = (f"  x={self._variables(trial.x)}{self._step(trial.step)} tag={trial.number}" for trial in trials)
            self._print("", "Trial Points Before Conveyor:", *lines)

    def returned(self, trials: Sequence[Trial]) -> None:
        if self._debug >= Level.RETURNED_TRIALS:
            lines = (
                f"  {self._point(self._problem.goal.sign * t.outcome.f, t.x)}{self._step(t.step)}"
                f" tag={t.number} {t.outcome.message}"
                for t in trials
            )
            self._print("", "Trial Points After Conveyor:", *lines)

    def improved(self, best: Best, messages: Mapping[str, int]) -> None:
        self._fresh_minimum = True
        if self._settings.sample_design:
            return
        if self._debug >= Level.NEW_MINIMA and self._table:
            if lines := self._table.lines(best, sum(messages.values())):
                self._print(*lines)
        elif self._debug >= Level.NEW_MINIMA:
            self._print("", f"New {self._optimum.short}: {self._minimum(best, messages)}")

    def finished(self, summary: Summary, describe: Describe) -> None:
        if self._debug < Level.FINAL:
            return
        if self._settings.sample_design:
            self._print(*self._end_of_sample(summary))
            return
        self._print("", f"Final State: {summary.state.text}", *self._reason(summary.state), "")
        best = self._minimum(summary.best, summary.messages) if summary.best else "none"
        self._print(f"Final {self._optimum.short}: {best}")
        if summary.findings.minima:
            minima = (f"{i:4} : {self._point(*minimum)}" for i, minimum in enumerate(summary.findings.minima, 1))
            title = "Best Boxes:" if summary.method == "DIRECT" else f"{self._optimum.plural.title()}:"
            self._print("", title, *minima)
        self._describe("Final", describe)
        if summary.members:
            shares = (
                f"  {name}: {n} evaluations, {m} new {self._optimum.plural}" for name, (n, m) in summary.members.items()
            )
            self._print("", "Evaluation Breakdown by Member:", *shares)
        self._print("", f"Number of Cached Function Evaluations: {summary.cached}")
        self._print(f"Number of Evaluations: {summary.evaluations}")
        if summary.speculated:
            used = summary.speculation_used
            self._print(f"Speculative Evaluations: {used} used, {summary.speculated - used} unused")
        self._print(f"Number of Iterations: {summary.iterations}")
        self._print(f"Time: {duration(summary.seconds)}, workers {summary.utilization:.0%} busy")
        self._print("", "Evaluation Breakdown by Message Type:", *_indented(summary.messages, "  "))
        if summary.failed_cases:
            self._print("", "Failures by Case:", *_indented(summary.failed_cases, "  "))
        if not self._table:
            self._print("", "Evaluation Breakdown by Processor and Message Type:")
            for worker, messages in summary.worker_messages.items():
                self._print(f"  Worker #{worker}", *_indented(messages, "    "))
        if answer := Answer.of(summary, self._settings):
            self._print("", "\n".join(answer.text()).rstrip())

    def _end_of_sample(self, summary: Summary) -> Iterator[str]:
        yield from ("", f"Final State: {summary.state.text}", *self._reason(summary.state))
        yield f"{plural(summary.evaluations, 'evaluation')} in {duration(summary.seconds)}"
        if summary.survey:
            yield from ("", *survey_text(self._problem, summary.survey))
        if summary.survey and (answer := Answer.of(summary, self._settings)):
            yield from ("", "\n".join(answer.text()).rstrip())

    def _parameters(self) -> Iterable[str]:
        section = ""
        for row in self._settings.in_use():
            value = self._settings.value(row)
            is_listed_as_constraint = row.section == "Bounds" and isinstance(value, tuple)
            if value is not None and not is_listed_as_constraint:
                if row.section != section:
                    section = row.section
                    yield f"{section}:"
                default = "" if (row.section, row.name) in self._settings.sources else " [default]"
                yield f"  {row.name} = {self._value(value)}{default}"

        for number, citizen in self._settings.citizens.items():
            yield f"Citizen {number}:"
            yield from (f"  {row.name} = {self._value(citizen.value(row))}" for row in citizen.own)
        for title, values in self._settings.named_sections().items():
            yield f"{title}:"
            yield from (f"  {row.name} = {setting(value)}" for row, value in values.items() if value != row.default)

    def _constraints(self) -> list[str]:
        problem = self._problem
        rows = {"lower": problem.lower, "upper": problem.upper, "scaling": problem.scaling}
        lines = ["Bound Constraints", *(f"{name} = {self._variables(vector)}" for name, vector in rows.items())]
        bounds, none = self._settings.bounds, itertools.repeat(None)
        inequalities = zip(
            bounds.inequality_lower or none, bounds.inequality_matrix or (), bounds.inequality_upper or none
        )
        linear = [
            f"{self._number(low)} <= {self._vector(row)} x <= {self._number(high)}" for low, row, high in inequalities
        ]
        equalities = zip(bounds.equality_matrix or (), bounds.equality_bound or ())
        linear += [f"{self._vector(row)} x = {self._number(bound)}" for row, bound in equalities]
        return [*lines, "Linear Constraints", *linear] if linear else lines

    def _reason(self, state: State) -> list[str]:
        if state is State.STEP_CONVERGED and self._settings.citizens:  # Each has its own.
            return [f'Stopped by "{state.parameter}"']
        if state is State.ROUND_OFF:
            return ["Stopped because floating-point numbers cannot tell any closer trials apart"]
        if state is State.TIME_EXHAUSTED and not self._settings.solver.maximum_time:
            return ["Stopped by the job's time limit"]
        rows = (row for row in self._settings.in_use() if row.name == state.parameter)
        values = ((row.name, self._settings.value(row)) for row in rows)
        return [f'Stopped by "{name}"' + ("" if v is None else f" = {self._value(v)}") for name, v in values]

    def _minimum(self, best: Best, messages: Mapping[str, int]) -> str:
        state = "Evaluated"
        if best.stored:
            state = "Cached" if best.tag else "Initial Point"
        counts = " ".join(counted(messages, _MESSAGES_ON_A_LINE))
        breach = next(iter(breaches(self._problem, best.outcome.worst).values()), 0.0)  # In its response's units.
        violation = "" if best.violation is None else f" violation={self._number(breach).strip()}"
        error = "" if best.error is None else f" f_error={self._number(best.error).strip()}"
        marks = f"{error}{violation}{'' if best.feasible else ' INFEASIBLE'}{self._step(best.step)}"
        member = f" by={best.member}" if best.member else ""
        return f"{self._point(best.f, best.x)}{marks} tag={best.tag}{member} state={state} {counts}".rstrip()

    def _describe(self, when: str, describe: Describe) -> None:
        if lines := describe(self._number):
            self._print("", f"{when} {lines[0]}:", *lines[1:])

    def _point(self, f: float, x: Point) -> str:
        return f"f={self._number(f) if math.isfinite(f) else '<null>'} x={self._variables(x)}"

    def _step(self, step: float | None) -> str:
        return "" if step is None else f" step={self._number(step).strip()}"

    def _number(self, value: float | None) -> str:
        if type(value) is int:
            return f"{value: }"
        return " DNE" if value is None or math.isinf(value) else f"{value: .{self._settings.solver.precision}e}"

    def _vector(self, values: Sequence[float | None]) -> str:
        return f"[{' '.join(map(self._number, values))} ]"

    def _value(self, value: object) -> str:
        numbers = isinstance(value, tuple) and not isinstance(value[0], tuple | str)
        return self._vector(value) if numbers else setting(value)  # type: ignore[arg-type]

    def _variables(self, x: Point) -> str:
        if not self._problem.has_names:
            return self._vector(x)
        return f"[ {' '.join(f'{name}={self._number(v).strip()}' for name, v in zip(self._problem.names, x))} ]"

    def _print(self, *lines: str) -> None:
        with contextlib.suppress(OSError):  # A closed pipe or terminal must not end a run of days.
            self._stream.write(printable("\n".join(lines)) + "\n")
            self._stream.flush()


def _indented(messages: Mapping[str, int], indent: str) -> list[str]:
    return [indent + line for line in counted(messages, _MESSAGES_LISTED)]
