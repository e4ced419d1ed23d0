"""APPSPACK, in the registry of tools."""

import re
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.parameter_file import read_entries
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.table import AS_CONSTRAINTS
from gopt_cli.settings.values import Settings
from gopt_cli.tools.base import ProblemFile, Tool


class Appspack(Tool):
    name = "APPSPACK"

    def recognises(self, lines: Sequence[str]) -> bool:
        return True

    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile:
        return ProblemFile(self, read_entries(lines, str(path)))

    def assumed(self, written: Sequence[Entry], settings: Settings) -> list[Entry]:
        """Takes a program's extra values as constraints, like APPSPACK 5, if the file is for APPS, whatever -m says."""
        method = find_parameter("Solver", "Method")
        methods = {one.section: str(one.value) for one in written if find_parameter(one.section, one.name) is method}
        is_for_apps = set(re.findall("[a-z]+", " ".join(methods.values()).lower())) <= {"apps", "then"}
        if is_for_apps and not settings.responses:
            return [Entry("Problem", "Extra Values", AS_CONSTRAINTS, self.name, implied=True)]
        return []


TOOL = Appspack()
