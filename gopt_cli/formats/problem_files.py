"""Tells by its content whose problem file this is, and reads it with that tool's reader."""

from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.limits import MAX_PROBLEM_BYTES
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.parameter_file import read_entries
from gopt_cli.formats.text import read_lines
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.protocol_settings import DAKOTA, NOMAD
from gopt_cli.tools.dakota.blocks import is_dakota
from gopt_cli.tools.dakota.study import DakotaStudy
from gopt_cli.tools.hopspack.parameter_file import HopspackFile, is_hopspack
from gopt_cli.tools.nomad.keywords import is_nomad
from gopt_cli.tools.nomad.parameter_file import NomadFile
from gopt_cli.tools.vtdirect.namelist import Namelist, is_namelist


class ProblemFile(NamedTuple):
    """The parameters that a problem file sets, under gopt's names, whichever tool it was written for."""

    entries: list[Entry]
    is_namelist: bool = False  # VTDIRECT95 links its objective in, so such a file names no simulator.
    asks_to_resume: bool = False
    tool: str = ""  # NOMAD or Dakota, if the file is theirs.


def read_problem_file(path: Path, warn: Warn) -> ProblemFile:
    lines, name = list(read_lines(path, MAX_PROBLEM_BYTES)), str(path)
    if is_namelist(lines):
        namelist = Namelist(lines, name, warn)
        return ProblemFile(list(namelist.entries()), is_namelist=True, asks_to_resume=namelist.asks_to_resume)
    if is_hopspack(lines):
        return ProblemFile(HopspackFile(lines, name, warn).entries())
    if not any(line.lstrip().startswith("@") for line in lines):  # Which would begin one of APPSPACK's sections.
        if is_dakota(lines):
            return ProblemFile(DakotaStudy(lines, name, [Path(), path.parent], warn).entries(), tool=DAKOTA)
        if is_nomad(lines):
            return ProblemFile(NomadFile(lines, name, path.parent, warn).entries(), tool=NOMAD)
    return ProblemFile(read_entries(lines, name))
