"""The lines of Dakota's tabular file."""

import math
from collections.abc import Iterator, Sequence

from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.tools.dakota.exchange import Labels
from gopt_cli.tools.dakota.settings import DakotaSettings
from gopt_cli.trials.trial import Evaluation, bare_values


class TabularLines:
    """A row for each simulation, in Dakota's columns, with all the digits that a value has."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._own, self._labels = problem, DakotaSettings.of(settings), Labels.of(problem, settings)
        self._parts = self._own.tabular_format.split()

    def heading(self) -> str:
        cells = [*self._labels.variables, *self._labels.responses]
        return "%" + self._line("eval_id", "interface", cells) if "header" in self._parts else ""

    def rows(self, evaluation: Evaluation) -> Iterator[str]:
        """Yields a trial's rows, one for each configuration. `eval_id` is the tag, as in the names of its files."""
        problem, configurations = self._problem, self._own.configurations or [()]
        point = list(problem.by_name(evaluation.x).values())
        values = bare_values(problem.formulas, evaluation)
        for i, row in enumerate(configurations):
            results = values[i :: len(configurations)] or self._own.recover or [math.nan] * len(self._labels.responses)
            cells = [*point[: len(point) - len(row)], *row, *results]
            yield self._line(str(evaluation.tag + i), self._own.interface_id, cells)

    def _line(self, number: str, interface: str, cells: Sequence[object]) -> str:
        ids = f"{number:<7} " * ("eval_id" in self._parts) + f"{interface:<9} " * ("interface_id" in self._parts)
        return ids + " ".join(f"{cell!s:>14}" for cell in cells) + "\n"
