"""All that gopt may ask of another tool. The defaults are APPSPACK's ways, which are gopt's own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.simulator_protocol import AppspackProtocol, SimulatorProtocol
from gopt_cli.formats.appspack.cache_lines import CacheRecord, read_line, write_line
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.values import Settings
from gopt_cli.trials.summary import Best, Summary
from gopt_cli.trials.trial import Evaluation


class ProblemFile(NamedTuple):
    """The parameters that a problem file sets, under gopt's names, whichever tool it was written for."""

    tool: "Tool"
    entries: list[Entry]
    asks_to_resume: bool = False
    only_check: str = ""  # Where it asks to be read, and not run.


class Log(NamedTuple):
    """A file in which a tool lists a run's simulations."""

    name: str
    # The text for a simulation. It is also given how many there have been, and whether this is the best feasible one.
    text: Callable[[Evaluation, int, bool], str]
    heading: str = ""
    at_end: Callable[[Summary], str] | None = None  # What to add when a session ends.


class Tool(ABC):
    """One tool's problem files, its way of calling a simulator, and the records that it keeps of a run."""

    name: str
    names_no_simulator = ""  # What to say of a file that names none, if there is then no default.
    runs_in_current_folder = False  # Its simulator is never sought beside the problem file.
    is_serial_by_default = False  # So a simulator that was written for it may not stand a second one in its folder.
    inequality_side = "Lower"  # The kind of limit, of 0, that its simulators' inequalities have.
    gives_values_in_blocks = False  # Objectives and constraints come apart, so responses cannot stand for them.
    adds_to_solution_file = False
    solution_may_be_a_start = False  # So the first file that a solution replaces is kept.

    # Its problem files.

    @abstractmethod
    def recognises(self, lines: Sequence[str]) -> bool: ...

    @abstractmethod
    def read(self, lines: Sequence[str], path: Path, warn: Warn) -> ProblemFile: ...

    # Its protocol. These apply whenever "Protocol" names the tool, whoever's file it is.

    def protocol(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> SimulatorProtocol:
        return AppspackProtocol(problem, settings, home, warn)

    def assumed(self, written: Sequence[Entry], settings: Settings) -> list[Entry]:
        """What the tool takes for granted of its programs. `written` are the file's own entries."""
        return []

    def for_several_workers(self, settings: Settings, warn: Warn) -> list[Entry]:
        """What has to change if simulations run side by side."""
        return []

    def needed_files(self, settings: Settings) -> list[str]:
        """Names or wildcards of files that show in which folder the simulator lives."""
        return []

    def written_files(self, settings: Settings, protocol: SimulatorProtocol) -> dict[str, str | None]:
        """The files that a run replaces or adds to, by the parameter in the tool's section that names each."""
        return {}

    # Its records.

    def logs(self, problem: Problem, settings: Settings) -> list[Log]:
        return []

    def is_cache_line(self, line: str) -> bool:
        """Is it in a form that this tool alone can read?"""
        return False

    def read_cache_line(self, line: str) -> Iterator[CacheRecord | None]:
        return read_line(line)

    def cache_heading(self, settings: Settings) -> str:
        return ""

    def cache_line(self, problem: Problem, settings: Settings, x: Point, row: Sequence[float]) -> str:
        return write_line(x, row, settings.solver.cache_file_precision)

    def solution_files(self, settings: Settings) -> list[str]:
        return [name] if (name := settings.solver.solution_file) else []

    def solution(self, problem: Problem, settings: Settings, best: Best, front: list[Best]) -> str:
        """The text of the "Solution File". If it is empty, the file stays as it is."""
        return write_line(best.x, best.row, settings.solver.solution_file_precision)


def has_sections(lines: Sequence[str]) -> bool:
    """Does a line begin one of APPSPACK's sections?"""
    return any(line.lstrip().startswith("@") for line in lines)
