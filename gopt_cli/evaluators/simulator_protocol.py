"""How a program is told its point, and how its answer is read."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

from gopt_cli.evaluators.command import needs_shell
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.formats.appspack.exchange import read_output, write_input
from gopt_cli.formats.hopspack import exchange as hopspack
from gopt_cli.model.notes import Warn
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point


class SimulatorProtocol(ABC):
    """The rules by which a simulator program is told its point, and by which its answer is read.

    It is made once, from the problem file, and sent to every worker.
    """

    staged: StagedFiles | None = None  # For the trial's own folder. Without them, trials share the problem's.
    templates: Mapping[str, Path] = MappingProxyType({})  # By their names in a trial's folder.

    @property
    def takes_arguments(self) -> bool:
        return True

    @property
    def reads_only_the_end(self) -> bool:
        """If so, the start of a long standard output may be dropped."""
        return False

    @property
    def heeds_exit_status(self) -> bool:
        """If not, a good output counts, however the program exited."""
        return False

    @property
    @abstractmethod
    def command(self) -> str: ...

    @abstractmethod
    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        """The files to write, by name; or why the point cannot be written."""

    @abstractmethod
    def output_name(self, tag: int) -> str | None:
        """None for standard output."""

    @abstractmethod
    def arguments(self, x: Point, tag: int) -> list[str]:
        """What is added to the command."""

    @abstractmethod
    def read(self, output: bytes) -> Outcome: ...

    def command_at(self, x: Point, tag: int) -> str:
        return self.command

    def stage_files(self, folder: str) -> None:
        """Put into a trial's own folder whatever else the program needs."""
        if self.staged:
            self.staged.put_into(folder)


class AppspackProtocol(SimulatorProtocol):
    """APPSPACK's exchange of an input and an output file. The call is `EXECUTABLE INPUT OUTPUT TAG`."""

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        self.settings = settings.evaluator
        self.problem = replace(problem, polytope=None)  # Workers need no scipy.
        if self.settings.work_directory:
            self.staged = StagedFiles(home, (), warn)
            if needs_shell(self.command, home):
                self.staged.add_named(self.command, data_too=True)

    @property
    def command(self) -> str:
        return self.settings.executable_name

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        return {self.input_name(tag): write_input(self.problem.shown(x))}

    def input_name(self, tag: int) -> str:
        return f"{self.settings.input_prefix}.{tag}"

    def output_name(self, tag: int) -> str:
        return f"{self.settings.output_prefix}.{tag}"

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [self.input_name(tag), self.output_name(tag), str(tag)]

    def read(self, output: bytes) -> Outcome:
        return read_output(output)


class HopspackProtocol(AppspackProtocol):
    """HOPSPACK's exchange of an input and an output file. The call is `EXECUTABLE INPUT OUTPUT TAG TYPE`."""

    @property
    def request(self) -> str:
        """HOPSPACK's TYPE: F asks for the objectives, and FC for the constraints too."""
        return "FC" if self.problem.goal.constraints else "F"

    @property
    def heeds_exit_status(self) -> bool:
        return self.request == "F"

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        content = hopspack.write_input(self.request, self.problem.shown(x), self.settings.file_precision)
        return {self.input_name(tag): content}

    def input_name(self, tag: int) -> str:
        return f"{super().input_name(tag)}_{self.request}"

    def output_name(self, tag: int) -> str:
        return f"{super().output_name(tag)}_{self.request}"

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [*super().arguments(x, tag), self.request]

    def read(self, output: bytes) -> Outcome:
        return hopspack.read_output(output, self.problem.goal)
