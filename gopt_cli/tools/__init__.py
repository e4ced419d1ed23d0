"""The registry of other tools, whose problem files gopt reads and whose simulators it calls.

Each has a folder here. Its tool.py exports TOOL, a `Tool` (base.py); and if it has parameters of its own, its
settings.py exports their SECTION. They are imported only when needed, so that a worker loads just its own protocol.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gopt_cli.tools.base import Tool

# By folder, in the order in which they are asked whether a file is theirs. APPSPACK, whose syntax is gopt's, takes any.
_FOLDERS = {
    "VTDIRECT95": "vtdirect",
    "HOPSPACK": "hopspack",
    "Dakota": "dakota",
    "NOMAD": "nomad",
    "APPSPACK": "appspack",
}
PROTOCOLS = ("APPSPACK", "HOPSPACK", "NOMAD", "Dakota")  # The tools that call programs.
_WITH_SECTIONS = ("NOMAD", "Dakota")


def tool_called(name: str) -> "Tool":
    tool: Tool = import_module(f"{__name__}.{_FOLDERS[name]}.tool").TOOL
    return tool


def all_tools() -> "list[Tool]":
    return list(map(tool_called, _FOLDERS))


def sections() -> dict[str, Any]:
    """The settings class of each tool that has a section, by its title."""
    return {name: import_module(f"{__name__}.{_FOLDERS[name]}.settings").SECTION for name in _WITH_SECTIONS}
