"""NOMAD, in the registry of tools."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.formats.appspack.cache_lines import CacheRecord
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.tools.base import Log, ProblemFile, Tool, has_sections
from gopt_cli.tools.nomad import records
from gopt_cli.tools.nomad.keywords import is_nomad
from gopt_cli.tools.nomad.parameter_file import NomadFile
from gopt_cli.tools.nomad.protocol import NomadProtocol
from gopt_cli.tools.nomad.settings import NOMAD, NomadSettings
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import Evaluation


class Nomad(Tool):
    name = NOMAD
    names_no_simulator = "the file has no BB_EXE"
    runs_in_current_folder = is_serial_by_default = solution_may_be_a_start = True
    inequality_side = "Upper"

    def recognises(self, lines: Sequence[str]) -> bool:
        return not has_sections(lines) and is_nomad(lines)

    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile:
        return ProblemFile(self, NomadFile(lines, str(path), path.parent, warn).entries())

    def protocol(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> SimulatorProtocol:
        return NomadProtocol(problem, settings, home, warn)

    def written_files(self, settings: Settings, protocol: SimulatorProtocol) -> dict[str, str | None]:
        own = NomadSettings.of(settings)
        return {"History File": own.history_file, "Stats File": own.stats_file}

    def logs(self, problem: Problem, settings: Settings) -> list[Log]:
        own = NomadSettings.of(settings)

        def history(evaluation: Evaluation, count: int, is_best: bool) -> str:
            return records.history_line(problem, evaluation)

        def stats(evaluation: Evaluation, count: int, is_best: bool) -> str:
            is_shown = is_best or (evaluation.outcome.ok and own.stats_of_all)
            return records.stats_line(problem, own.stats_columns, evaluation, count) if is_shown else ""

        return [Log(name, text) for name, text in ((own.history_file, history), (own.stats_file, stats)) if name]

    def is_cache_line(self, line: str) -> bool:
        return records.is_cache_line(line)

    def read_cache_line(self, line: str) -> Iterator[CacheRecord | None]:
        return records.read_cache_line(line)

    def cache_heading(self, settings: Settings) -> str:
        types = NomadSettings.of(settings).output_types
        return records.cache_heading(types) if types else ""

    def cache_line(self, problem: Problem, settings: Settings, x: Point, row: Sequence[float]) -> str:
        if not NomadSettings.of(settings).output_types:
            return super().cache_line(problem, settings, x, row)
        return records.write_cache_line(x, row, settings.solver.cache_file_precision)

    def solution(self, problem: Problem, settings: Settings, best: Best, front: list[Best]) -> str:
        """Returns the solution file's text, which has only feasible points. With none, an earlier solution stays."""
        return records.solution_lines(problem, [point.x for point in front or [best]]) if best.feasible else ""


TOOL = Nomad()
