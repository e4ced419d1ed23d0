"""NOMAD's way of calling a black box."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.command import as_shell_text, plain_path
from gopt_cli.evaluators.simulator_protocol import ExchangeProtocol
from gopt_cli.problem.bare_numbers import labels_of
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Numbers, Results, compact
from gopt_cli.settings.values import Settings
from gopt_cli.tools.nomad.exchange import read_output, written
from gopt_cli.tools.nomad.settings import NOMAD, NomadSettings

_NEXT = "gopt:next-executable"  # Printed between the outputs of several executables.


class NomadProtocol(ExchangeProtocol):
    """The call is `EXECUTABLE INPUT`. The values are printed, or written to a file that is named after the input."""

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        self._own = own = NomadSettings.of(settings)
        self._texts = [
            as_shell_text(text, home) for text in (settings.evaluator.executable_name, *(own.more_executables or ()))
        ]
        super().__init__(problem, settings, home, warn)
        self._seed = settings.solver.seed
        labels = labels_of(problem.formulas.bare)
        self._counts: list[int | None] = [int(count) for count in own.output_counts or ()]
        self._counts = self._counts or [len(labels) if labels else None]
        self._unneeded = _unneeded_places(problem.formulas, labels or [])
        where = settings.where(NOMAD, "More Executables", "Output Counts")
        if len(self._counts) != len(self._texts):
            raise InputError('"Output Counts" needs a number for each executable', where=where)
        if own.more_executables and not own.redirection:
            raise InputError("several executables must print their values", "Turn the redirection on.", where)
        self._folder = "" if self.staged else plain_path(home)  # As in NOMAD, so that a script may change its folder.

    @property
    def commands(self) -> list[str]:
        return self._texts

    @property
    def takes_arguments(self) -> bool:
        return self._own.redirection and not self._own.more_executables

    def fails_by(self, exit_status: int) -> bool:
        return True

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        first = [
            number
            for number, is_wanted in ((self._seed, self._own.include_seed), (tag, self._own.include_tag))
            if is_wanted
        ]
        return {f"{self._stem(tag)}.input": f"{written([*first, *self.problem.given(x)])}\n".encode()}

    def output_name(self, tag: int) -> str | None:
        """Returns NOMAD 3's name for the output file, or None if values are printed. `other_files` has NOMAD 4's."""
        return None if self._own.redirection else f"{self._stem(tag)}.output"

    def other_files(self, tag: int) -> list[str]:
        """Returns NOMAD 4's name for the output file, which the command renames to NOMAD 3's."""
        return [] if self._own.redirection else [f"{self._stem(tag)}.input.output"]

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [self._input_path(tag)] if self.takes_arguments else []

    def command_at(self, x: Point, tag: int) -> str:
        if self.takes_arguments:
            return self._texts[0]
        steps = f" && echo {_NEXT} && ".join(f"({text} {shlex.quote(self._input_path(tag))})" for text in self._texts)
        for name in map(shlex.quote, self.other_files(tag)):
            steps += f" && if [ -f {name} ]; then mv {name} {shlex.quote(self.output_name(tag) or '')}; fi"
        return steps

    def read_values(self, output: bytes) -> Numbers:
        parts = output.split(_NEXT.encode(), len(self._counts) - 1)
        values: list[float] = []
        notes: list[str] = []
        gap = "NaN"
        for part, count in zip(parts, self._counts):
            numbers = read_output(part, count, {place - len(values) for place in self._unneeded})
            values, notes = [*values, *numbers.values], [*notes, *numbers.notes]
            gap = numbers.gap if numbers.fault else gap
            if numbers.failure:
                return Numbers.failed(numbers.failure, values)
        return Numbers(compact(values), gap=gap, notes=tuple(notes))

    def _stem(self, tag: int) -> str:
        """Returns the stem of a trial's file names as in NOMAD 3, whose black boxes may take the seed and tag from it.

        A 0 stands for the process's id.
        """
        return f"{self.settings.input_prefix}.{self._seed}.0.{tag}"

    def _input_path(self, tag: int) -> str:
        return os.path.join(self._folder, f"{self._stem(tag)}.input")


def _unneeded_places(formulas: Formulas, labels: Sequence[str]) -> set[int]:
    """The places of the outputs that are only recorded."""
    used = (one for one in formulas.responses if one.sign or one.limits or one.observations or one.formula)
    idle = formulas.named.keys() - formulas.needed_by(used)
    return {place for place, label in enumerate(labels) if label in idle}
