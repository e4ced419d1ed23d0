"""Chooses the evaluator that the settings ask for."""

import glob
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gopt_cli.common.errors import InputError, RunError, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.command import as_shell_text, words_of
from gopt_cli.evaluators.program import ProgramEvaluator
from gopt_cli.evaluators.scripts import imported_modules, is_code, is_python, named_paths, redirected_to
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.evaluators.workspace import Locations
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.formats.run.journal_lines import Digest
from gopt_cli.problem.cases import where_cases
from gopt_cli.problem.named_responses import check_pattern
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import RESPONSE
from gopt_cli.settings.table import EvaluatorSettings
from gopt_cli.settings.values import Settings
from gopt_cli.system.halt import Halt, Recipe
from gopt_cli.system.streams import empty_input
from gopt_cli.trials.protocols import Evaluator
from gopt_cli.trials.trial import InputWriter

_Function = Callable[[Any], object] | str
MakeProtocol = Callable[[Problem, Settings, Path, Warn], SimulatorProtocol]


class Simulator(NamedTuple):
    """The program, deck or Python function that a problem file says to run, and how to talk to it."""

    settings: EvaluatorSettings
    protocol: SimulatorProtocol
    home: Path  # Where relative paths and the simulator start.
    in_child: bool = False  # The worker's process is the user's, whose current folder and input must stay as they are.

    @property
    def templates(self) -> Mapping[str, Path]:
        return self.protocol.templates

    @property
    def inputs(self) -> InputWriter | None:
        return None if self.settings.python_function else self.protocol.inputs

    @property
    def arguments(self) -> dict[str, Digest]:
        return {}

    def changed_arguments(self) -> dict[str, Digest]:
        return {}

    @property
    def is_told_case(self) -> bool:
        return self.protocol.is_told_case

    @property
    def has_fixed_places(self) -> bool:
        return not self.protocol.names_variables

    def recipe(self, trials_folder: Path, tag_offset: int = 0, explain_all: bool = False) -> Recipe:
        recipe = partial(self._evaluator, Locations(str(self.home), str(trials_folder), tag_offset, explain_all))
        if not self.in_child:
            return recipe
        from gopt_cli.evaluators.isolated import IsolatedEvaluator

        return partial(IsolatedEvaluator, recipe, None, self.settings.vectorized)

    def enter_home(self) -> None:
        """Changes to the simulator's folder, and lets go of standard input, since the problem file has been read."""
        empty_input()
        try:
            os.chdir(self.home)
        except OSError as error:
            raise RunError(f"cannot enter {self.home}: {error.strerror}", "Every host needs this folder.") from None

    def files(self) -> dict[str, Path]:
        """Returns the files that the simulator is known to consist of or to use, beside the templates, by name."""
        function = self.settings.python_function
        found = self._files_of_function(function) if function else {}
        for command in () if function else self.protocol.commands:
            found |= self._files_of_command(command)
        scripts = [path for path in found.values() if is_code(path) and is_python(path)]
        modules = [module for script in scripts for module in imported_modules(script) if module != script]
        return {os.path.relpath(module, self.home): module for module in modules} | found

    def _files_of_function(self, reference: str) -> dict[str, Path]:
        source = reference.rpartition(":")[0]
        module = source.replace(".", "/")
        return self._existing([source, f"{module}.py", f"{module}/__init__.py"])

    def _files_of_command(self, text: str) -> dict[str, Path]:
        command = as_shell_text(text, self.home)
        words = words_of(command, self.home)
        names = [word for word in words if os.path.isabs(word)]
        if not self.protocol.is_deck:
            names = named_paths(command, self.home) + names
        outputs = {*redirected_to(command), *self.protocol.exchange_names}
        found = self._existing(name for name in names if name not in outputs)
        if self.protocol.staged:
            found |= self.protocol.staged.sources
        program = words[0]
        is_sought_on_path = "/" not in program and os.path.normpath(program) not in found
        if is_sought_on_path and (path := shutil.which(program)):
            found[program] = Path(path)
        return found

    def _existing(self, names: Iterable[str]) -> dict[str, Path]:
        return {name: self.home / name for name in names if os.path.isfile(self.home / name)}

    def _evaluator(self, locations: Locations, halt: Halt) -> Evaluator:
        self.enter_home()
        if self.settings.python_function:
            function, problem = self.settings.python_function, self.protocol.problem
            return function_recipe(function, problem, self.settings, self.settings.isolate, locations.explain_all)(halt)
        return self.protocol.around(ProgramEvaluator(self.settings, self.protocol, locations, halt))


def find_home(settings: Settings, problem_folder: Path, needed_files: Sequence[str]) -> Path:
    """The current folder, unless the simulator or its `needed_files` are beside the problem file and not there."""
    _check(settings)
    return min(Path.cwd(), problem_folder, key=partial(_distance_to_simulator, settings, needed_files))


def find_simulator(problem: Problem, settings: Settings, home: Path, protocol: MakeProtocol, warn: Warn) -> Simulator:
    """Makes the Simulator that the settings name. `protocol` is used for a program; a deck has its own."""
    if settings.deck.command:
        from gopt_cli.evaluators.deck import DeckProtocol

        protocol = DeckProtocol
    elif problem.cases and not settings.conditions:
        raise only_names(settings)
    return Simulator(settings.evaluator, protocol(problem.simulated, settings, home, warn), home)


def only_names(settings: Settings) -> InputError:
    remedy = 'Add a section such as "Condition load". Only a deck is given the name of a case.'
    return InputError("the simulator could not tell the cases apart", remedy, where_cases(settings))


def function_recipe(
    function: _Function, problem: Problem, settings: EvaluatorSettings, isolate: bool, explain: bool = False
) -> Recipe:
    # Imported here: a worker that runs a program needs neither numpy nor multiprocessing.
    from gopt_cli.evaluators.isolated import IsolatedEvaluator

    recipe = partial(_from_function, function, settings.vectorized, ResultReader(problem.simulated), explain)
    return (
        partial(IsolatedEvaluator, recipe, settings.timeout, settings.vectorized)
        if isolate or settings.timeout
        else recipe
    )


def _from_function(function: _Function, vectorized: bool, reader: ResultReader, explain: bool, halt: Halt) -> Evaluator:
    from gopt_cli.evaluators.python_function import PythonFunction

    return PythonFunction(function, halt, reader, vectorized, explain)


def check_settings_of_function(settings: Settings) -> None:
    if settings.evaluator.fail_on:
        cause = '"Fail On" looks at what a program writes, and a Python function is none'
        raise InputError(cause, "Have it raise an exception.", settings.where("Evaluator", "Fail On"))
    for name in settings.responses:
        if where := settings.where(f"{RESPONSE} {name}", "Output File", "Pattern", "CSV Column"):
            remedy = f'Have it return a dictionary with the key "{name}".'
            raise InputError(
                f"the response {name} is sought in a text, but a Python function writes none", remedy, where
            )


def _check(settings: Settings) -> None:
    evaluator, where = settings.evaluator, settings.where
    in_deck = next((place for (section, _), place in settings.sources.items() if section == "Deck"), "")
    if in_deck and not settings.deck.command:
        raise InputError('the section "Deck" has no "Command"', where=in_deck)
    if settings.deck.command and (evaluator.python_function or where("Evaluator", "Executable Name")):
        raise InputError('a deck runs its "Command", so "Executable Name" and "Python Function" must go', where=in_deck)
    for pattern in evaluator.fail_on or ():
        check_pattern(pattern, where("Evaluator", "Fail On"))
    if evaluator.python_function:
        if not all(evaluator.python_function.rpartition(":")):
            cause = f"the Python Function {quoted(evaluator.python_function)} is not module:name"
            raise InputError(cause, 'For f in model.py, write "model:f".', where("Evaluator", "Python Function"))
        check_settings_of_function(settings)
        if evaluator.work_directory:
            cause = '"Work Directory" is for programs, not for a Python Function'
            raise InputError(cause, where=where("Evaluator", "Work Directory"))
    elif evaluator.vectorized or evaluator.group_size > 1:
        name = "Vectorized" if evaluator.vectorized else "Group Size"
        raise InputError(f'"{name}" needs a "Python Function"', where=where("Evaluator", name))
    elif evaluator.input_prefix == evaluator.output_prefix:
        place = where("Evaluator", "Output Prefix", "Input Prefix")
        raise InputError('"Input Prefix" and "Output Prefix" are the same', "The input would be read as output.", place)


def _distance_to_simulator(settings: Settings, needed_files: Sequence[str], folder: Path) -> float:
    """How many of the simulator's possible names come before the first that is in the folder."""
    if function := settings.evaluator.python_function:
        source = function.rpartition(":")[0]
        package = source.partition(".")[0]
        is_here = any(os.path.exists(folder / name) for name in (source, f"{package}.py", package))
        return 0 if is_here else 1
    deck = settings.deck
    texts = (*(deck.templates or ()), deck.command) if deck.command else (settings.evaluator.executable_name,)
    paths = [name for text in texts for name in words_of(text, folder) if not os.path.isabs(name)]
    are_there = [os.path.isfile(folder / name) for name in paths]
    for pattern in needed_files:
        are_there.append(not os.path.isabs(pattern) and bool(glob.glob(pattern, root_dir=folder)))
    return are_there.index(True) if any(are_there) else float("inf")
