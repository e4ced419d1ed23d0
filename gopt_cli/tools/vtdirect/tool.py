"""VTDIRECT95, in the registry of tools."""

from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.notes import Warn
from gopt_cli.tools.base import ProblemFile, Tool
from gopt_cli.tools.vtdirect.namelist import Namelist, is_namelist


class Vtdirect(Tool):
    name = "VTDIRECT95"
    names_no_simulator = "a namelist names no simulator"  # VTDIRECT95 links its objective in.

    def recognises(self, lines: Sequence[str]) -> bool:
        return is_namelist(lines)

    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile:
        namelist = Namelist(lines, str(path), warn)
        return ProblemFile(self, list(namelist.entries()), namelist.asks_to_resume)


TOOL = Vtdirect()
