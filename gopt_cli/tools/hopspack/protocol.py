"""HOPSPACK's way of calling a simulator."""

from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.simulator_protocol import AppspackProtocol
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Numbers, Results
from gopt_cli.settings.values import Settings
from gopt_cli.tools.hopspack import exchange


class HopspackProtocol(AppspackProtocol):
    """The call is `EXECUTABLE INPUT OUTPUT TAG TYPE`. The type F asks for objectives, and FC for constraints too."""

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        super().__init__(problem, settings, home, warn)
        own, formulas = settings.problem, problem.formulas
        first = own.number_objectives if formulas.is_positional and not settings.evaluator.combiner else None
        self._request = "FC" if own.number_equalities or own.number_inequalities else "F"
        self._blocks = [first, own.number_equalities, own.number_inequalities] if self._request == "FC" else [first]

    def fails_by(self, exit_status: int) -> bool:
        return self._request == "F"

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        content = exchange.write_input(self._request, self.problem.given(x), self.settings.file_precision)
        return {self.input_name(tag): content}

    def input_name(self, tag: int) -> str:
        return f"{super().input_name(tag)}_{self._request}"

    def output_name(self, tag: int) -> str:
        return f"{super().output_name(tag)}_{self._request}"

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [*super().arguments(x, tag), self._request]

    def read_values(self, output: bytes) -> Numbers:
        return exchange.read_output(output, self._blocks)
