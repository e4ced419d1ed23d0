"""Dakota, in the registry of tools."""

import os
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.values import Settings
from gopt_cli.tools.base import Log, ProblemFile, Tool, has_sections
from gopt_cli.tools.dakota.blocks import is_dakota
from gopt_cli.tools.dakota.protocol import DakotaProtocol
from gopt_cli.tools.dakota.settings import DAKOTA, DakotaSettings
from gopt_cli.tools.dakota.study import DakotaStudy
from gopt_cli.tools.dakota.tabular import TabularLines


class Dakota(Tool):
    name = DAKOTA
    names_no_simulator = "the study names no analysis driver"
    is_serial_by_default = True
    inequality_side = "Upper"

    def recognises(self, lines: Sequence[str]) -> bool:
        return not has_sections(lines) and is_dakota(lines)

    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile:
        study = DakotaStudy(lines, str(path), [Path(), path.parent], warn)
        return ProblemFile(self, study.entries(), only_check=study.only_check)

    def protocol(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> SimulatorProtocol:
        return DakotaProtocol(problem, settings, home, warn)

    def for_several_workers(self, settings: Settings, warn: Warn) -> list[Entry]:
        own = DakotaSettings.of(settings)
        names = filter(None, (own.parameters_file, own.results_file))
        if own.file_tag or not any(os.path.isabs(name) or not settings.evaluator.work_directory for name in names):
            return []
        warn(
            "With several workers, the names of the parameters and results files end in the trial's tag, as in Dakota."
        )
        return [
            Entry(DAKOTA, "File Tag", True, settings.where(DAKOTA, "Parameters File", "Results File"), implied=True)
        ]

    def needed_files(self, settings: Settings) -> list[str]:
        own = DakotaSettings.of(settings)
        return [*(own.copy_files or ()), *(own.link_files or ())]

    def written_files(self, settings: Settings, protocol: SimulatorProtocol) -> dict[str, str | None]:
        own = DakotaSettings.of(settings)
        exchanged = {"Parameters File": own.parameters_file, "Results File": own.results_file}
        return {**(exchanged if protocol.fixed_names else {}), "Tabular File": own.tabular_file}

    def logs(self, problem: Problem, settings: Settings) -> list[Log]:
        if not (name := DakotaSettings.of(settings).tabular_file):
            return []
        table = TabularLines(problem, settings)
        return [Log(name, lambda evaluation, count, is_best: "".join(table.rows(evaluation)), table.heading())]


TOOL = Dakota()
