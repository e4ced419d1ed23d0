"""How a program is told its point, and how its answer is read."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.command import needs_shell
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.formats.appspack.exchange import read_output, write_input
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.formats.responses.sources import Texts
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Numbers, Results
from gopt_cli.settings.named import RESPONSE
from gopt_cli.settings.values import Settings
from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import Evaluation

NOT_A_NEW_FILE = '"Output File" must be a new file inside the trial\'s folder'


class SimulatorProtocol(ABC):
    """The rules by which a simulator program is told its point, and by which its answer is read.

    It is made once, from the problem file, and sent to every worker.
    """

    staged: StagedFiles | None = None  # The files for a trial's own folder. If None, trials share the problem's.
    templates: Mapping[str, Path] = MappingProxyType({})  # By their names in a trial's folder.
    is_deck = False  # It gets no file of the problem's folder but those that are staged.
    names_variables = False  # The simulator is given each variable by its name, and each choice as its word.
    is_told_case = False  # It is given the name of its case, and not only the conditions.
    exchange_names: tuple[str, ...] = ()  # The user's names for the exchange files. A command may hold them.
    fixed_names: tuple[str, ...] = ()  # Those names, if they get no tag or folder and so serve one trial at a time.
    search_path: tuple[str, ...] = ()  # Folders that go to the front of PATH.

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._reader = ResultReader(problem)
        self.problem = self._reader.problem
        # The files of the responses that are read, with where each is named. None is the usual output.
        self._response_files = {
            one.settings.output_file: settings.where(f"{RESPONSE} {one.name}", "Output File")
            for one in problem.formulas.read
        }
        for name, where in self._response_files.items():
            if name:
                check_output_file(name, where)

    @property
    def takes_arguments(self) -> bool:
        return True

    @property
    def reads_only_the_end(self) -> bool:
        """Are all values at the end of standard output? If so, the start of a long one may be dropped."""
        return False

    def fails_by(self, exit_status: int) -> bool:
        """Does this non-zero exit status fail the trial? If not, a good output still counts."""
        return False

    @property
    @abstractmethod
    def commands(self) -> list[str]:
        """The user's commands that a trial runs, in order."""

    @abstractmethod
    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        """The files to write, by name; or why the point cannot be written."""

    @abstractmethod
    def output_name(self, tag: int) -> str | None:
        """Returns the name of the usual output file, or None for standard output."""

    def output_names(self, tag: int) -> list[str | None]:
        """Returns the names of all the outputs that are read. None stands for standard output."""
        return list(dict.fromkeys(name or self.output_name(tag) for name in self._response_files))

    @abstractmethod
    def arguments(self, x: Point, tag: int) -> list[str]:
        """Returns the arguments that are added to the command."""

    @abstractmethod
    def read_values(self, output: bytes) -> Numbers:
        """The bare numbers of an output."""

    def read(self, contents: Mapping[str | None, bytes], x: Point, tag: int, explain: bool) -> Results:
        """Reads a simulation's results from `contents`, which has those of the `output_names` that were written."""
        return self._reader.read(Texts(contents, self.output_name(tag), self.read_values), x, explain)

    def appraise(self, evaluation: Evaluation) -> None:
        """Applies the formulas on the worker, which must know of a failure or a new best to keep the right files."""
        evaluation.appraise(self.problem)

    def around(self, evaluator: Evaluator) -> Evaluator:
        """Wraps the evaluator of single runs of the command, for a protocol whose trials need several."""
        return evaluator

    def command_at(self, x: Point, tag: int) -> str:
        """The shell's text for the whole trial."""
        return self.commands[0]

    def environment(self, tag: int) -> dict[str, str]:
        return {}

    def other_files(self, tag: int) -> list[str]:
        """Exchange files that are neither written nor read by gopt, but removed."""
        return []

    def trial_folder(self, trials_folder: str, tag: int) -> str:
        return os.path.join(trials_folder, str(tag))

    def will_have(self, name: str) -> bool:
        """Will the command find this file from a trial's own folder?"""
        return bool(self.staged and self.staged.has(name))

    def stage_files(self, folder: str) -> None:
        """Put into a trial's own folder whatever else the program needs."""
        if self.staged:
            self.staged.put_into(folder)


def check_output_file(name: str, where: str) -> None:
    path = Path(os.path.normpath(name))
    if path.is_absolute() or ".." in path.parts:
        raise InputError(NOT_A_NEW_FILE, "Else one trial could read another's.", where)
    if "{{" in name:
        remedy = "Each trial has a folder of its own, so one name serves all."
        raise InputError('"Output File" cannot hold a placeholder', remedy, where)


class ExchangeProtocol(SimulatorProtocol, ABC):
    """A protocol whose program is told the names of files that gopt has a format for."""

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        super().__init__(problem, settings)
        self.settings = settings.evaluator
        outputs = [name for name in self._response_files if name]
        if outputs and not self.settings.work_directory and not self.settings.python_function:
            remedy = 'Set "Work Directory" to true in the section "Evaluator".'
            cause = 'all trials would write the same "Output File"'
            raise InputError(cause, remedy, self._response_files[outputs[0]])
        if self.settings.work_directory:
            self.staged = StagedFiles(home, outputs, warn)
            self._choose_staged(self.staged, settings, home, warn)

    @property
    def commands(self) -> list[str]:
        return [self.settings.executable_name]

    def _choose_staged(self, staged: StagedFiles, settings: Settings, home: Path, warn: Warn) -> None:
        """Stages the files that the commands name. A plain command gets full paths instead, and needs no staging."""
        for command in self.commands:
            if needs_shell(command, home) or not self.takes_arguments:
                staged.add_named(command, data_too=True)


class AppspackProtocol(ExchangeProtocol):
    """APPSPACK's exchange of an input and an output file. The call is `EXECUTABLE INPUT OUTPUT TAG`."""

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        return {self.input_name(tag): write_input(self.problem.given(x))}

    def input_name(self, tag: int) -> str:
        return f"{self.settings.input_prefix}.{tag}"

    def output_name(self, tag: int) -> str:
        return f"{self.settings.output_prefix}.{tag}"

    def arguments(self, x: Point, tag: int) -> list[str]:
        return [self.input_name(tag), self.output_name(tag), str(tag)]

    def read_values(self, output: bytes) -> Numbers:
        return read_output(output)
