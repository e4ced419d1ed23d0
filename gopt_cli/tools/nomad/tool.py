"""NOMAD, in the registry of tools."""

from collections.abc import Iterator, Sequence
from functools import partial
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
from gopt_cli.trials.summary import Best, Summary
from gopt_cli.trials.trial import Evaluation, bare_values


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
        return {"History File": own.history_file, "Stats File": own.stats_file, "Solution Copy": own.solution_copy}

    def logs(self, problem: Problem, settings: Settings) -> list[Log]:
        own = NomadSettings.of(settings)

        def history(evaluation: Evaluation, count: int, is_best: bool) -> str:
            return records.history_line(problem, evaluation.x, bare_values(problem.formulas, evaluation))

        def stats(evaluation: Evaluation, count: int, is_best: bool) -> str:
            if own.stats_of_front or not (is_best or (evaluation.outcome.ok and own.stats_of_all)):
                return ""
            point = Best.of(problem, evaluation, evaluation.number)
            return records.stats_line(problem, own.stats_columns, point, count, evaluation.ended)

        def front(summary: Summary) -> str:
            line = partial(records.stats_line, problem, own.stats_columns)
            return "".join(line(point, summary.evaluations, summary.seconds) for point in summary.pareto or ())

        logs = (
            Log(own.history_file or "", history),
            Log(own.stats_file or "", stats, "", front if own.stats_of_front else None),
        )
        return [log for log in logs if log.name]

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

    def solution_files(self, settings: Settings) -> list[str]:
        return [*super().solution_files(settings), *filter(None, [NomadSettings.of(settings).solution_copy])]

    def solution(self, problem: Problem, settings: Settings, best: Best, front: list[Best]) -> str:
        """Returns the solution file's text. With no feasible point, an earlier solution usually stays."""
        points = front or [best] if best.feasible or NomadSettings.of(settings).infeasible_solution else []
        return "".join(records.history_line(problem, one.x, records.outputs_at(problem, one)) for one in points)


TOOL = Nomad()
