"""How a program is told its point, and how its answer is read."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from gopt_cli.formats.exchange import read_hopspack_output, read_output, write_hopspack_input, write_input
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import EvaluatorSettings
from gopt_cli.model.trial import Outcome, Point


class Dialect(ABC):
    """Made once, from the problem file, and sent to every worker."""

    provided: tuple[str, ...] = ()  # Names that a trial's own folder has, or will have.

    @property
    def heeds_exit_status(self) -> bool:
        """Else a good output counts, however the program exited."""
        return False

    @property
    @abstractmethod
    def command(self) -> str: ...

    @property
    @abstractmethod
    def own_folder(self) -> bool: ...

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

    def fill_command(self, word: str, x: Point, tag: int) -> str:
        return word

    def furnish(self, folder: str) -> None:
        """Put into a trial's own folder whatever else the program needs."""


@dataclass(frozen=True)
class AppspackDialect(Dialect):
    """`EXECUTABLE INPUT OUTPUT TAG`"""

    settings: EvaluatorSettings
    problem: Problem

    @property
    def command(self) -> str:
        return self.settings.executable_name

    @property
    def own_folder(self) -> bool:
        return self.settings.work_directory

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


@dataclass(frozen=True)
class HopspackDialect(AppspackDialect):
    """`EXECUTABLE INPUT OUTPUT TAG TYPE`"""

    @property
    def request(self) -> str:
        return "FC" if self.problem.goal.constraints else "F"

    @property
    def heeds_exit_status(self) -> bool:
        return self.request == "F"

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        content = write_hopspack_input(self.request, self.problem.shown(x), self.settings.file_precision)
        return {self.input_name(tag): content}

    def input_name(self, tag: int) -> str:
        return f"{super().input_name(tag)}_{self.request}"

    def output_name(self, tag: int) -> str:
        return f"{super().output_name(tag)}_{self.request}"

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [*super().arguments(x, tag), self.request]

    def read(self, output: bytes) -> Outcome:
        return read_hopspack_output(output, self.problem.goal)
