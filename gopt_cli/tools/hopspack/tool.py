"""HOPSPACK, in the registry of tools."""

from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.formats.appspack.cache_lines import write_line
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.tools.base import ProblemFile, Tool
from gopt_cli.tools.hopspack import cache_lines
from gopt_cli.tools.hopspack.parameter_file import HopspackFile, is_hopspack
from gopt_cli.tools.hopspack.protocol import HopspackProtocol
from gopt_cli.trials.summary import Best


class Hopspack(Tool):
    name = "HOPSPACK"
    gives_values_in_blocks = adds_to_solution_file = True

    def recognises(self, lines: Sequence[str]) -> bool:
        return is_hopspack(lines)

    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile:
        return ProblemFile(self, HopspackFile(lines, str(path), warn).entries())

    def protocol(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> SimulatorProtocol:
        return HopspackProtocol(problem, settings, home, warn)

    def cache_line(self, problem: Problem, settings: Settings, x: Point, row: Sequence[float]) -> str:
        if not problem.formulas.is_positional:  # Responses are not sorted into HOPSPACK's blocks.
            return super().cache_line(problem, settings, x, row)
        return cache_lines.write_line(problem.goal, x, row, settings.solver.cache_file_precision)

    def solution(self, problem: Problem, settings: Settings, best: Best, front: list[Best]) -> str:
        """Returns the line that a run adds to the solution file: the best point, and its objectives alone."""
        constraints = problem.goal.constraints if problem.formulas.is_positional else 0
        objectives = best.row[: len(best.row) - constraints]
        return write_line(best.x, objectives, settings.solver.solution_file_precision)


TOOL = Hopspack()
