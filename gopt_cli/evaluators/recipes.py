"""Chooses the evaluator that the settings ask for."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gopt_cli.evaluators.command import words_of
from gopt_cli.evaluators.dialect import AppspackDialect, Dialect, HopspackDialect
from gopt_cli.evaluators.program import Program
from gopt_cli.evaluators.workspace import Place
from gopt_cli.model.configure import Warn
from gopt_cli.model.errors import InputError, RunError, quoted
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Evaluator
from gopt_cli.model.settings import EvaluatorSettings, Settings
from gopt_cli.system.halt import Halt, Recipe


class Simulator(NamedTuple):
    """What a problem file says to run. With a Place it makes a worker's recipe."""

    settings: EvaluatorSettings
    dialect: Dialect
    home: Path  # Where relative paths and the simulator start.

    def recipe(self, trials_folder: Path, tag_offset: int = 0, explain_all: bool = False) -> Recipe:
        return partial(self._evaluator, Place(str(self.home), str(trials_folder), tag_offset, explain_all))

    def enter_home(self) -> None:
        try:
            os.chdir(self.home)
        except OSError as error:
            raise RunError(f"cannot enter {self.home}: {error.strerror}", "Every host needs this folder.") from None

    def _evaluator(self, place: Place, halt: Halt) -> Evaluator:
        self.enter_home()
        if self.settings.python_function:
            return function_recipe(self.settings.python_function, self.settings, self.settings.isolate)(halt)
        return Program(self.settings, self.dialect, place, halt)


def find_simulator(problem: Problem, settings: Settings, problem_folder: Path, warn: Warn) -> Simulator:
    _check(settings)
    home = min(Path.cwd(), problem_folder, key=partial(_distance_to_simulator, settings))
    if settings.deck.command:
        from gopt_cli.evaluators.deck import DeckDialect

        return Simulator(settings.evaluator, DeckDialect(problem, settings, home, warn), home)
    dialect = HopspackDialect if settings.evaluator.protocol == "HOPSPACK" else AppspackDialect
    light = replace(problem, polytope=None)  # Workers need no scipy.
    return Simulator(settings.evaluator, dialect(settings.evaluator, light), home)


def function_recipe(function: Callable[[Any], object] | str, settings: EvaluatorSettings, isolate: bool) -> Recipe:
    # Imported here: a worker that runs a program needs neither numpy nor multiprocessing.
    from gopt_cli.evaluators.isolated import Isolated

    recipe = partial(_from_function, function, settings.vectorized)
    return partial(Isolated, recipe, settings.timeout, settings.vectorized) if isolate or settings.timeout else recipe


def _from_function(function: Callable[[Any], object] | str, vectorized: bool, halt: Halt) -> Evaluator:
    from gopt_cli.evaluators.python_function import PythonFunction

    return PythonFunction(function, halt, vectorized)


def _check(settings: Settings) -> None:
    evaluator, where = settings.evaluator, settings.where
    in_deck = next((place for (section, _), place in settings.sources.items() if section == "Deck"), "")
    if in_deck and not settings.deck.command:
        raise InputError('the section "Deck" has no "Command"', where=in_deck)
    if settings.deck.command and (evaluator.python_function or where("Evaluator", "Executable Name")):
        raise InputError('a deck runs its "Command", so "Executable Name" and "Python Function" must go', where=in_deck)
    if evaluator.python_function:
        if not all(evaluator.python_function.rpartition(":")):
            cause = f"the Python Function {quoted(evaluator.python_function)} is not module:name"
            raise InputError(cause, 'For f in model.py, write "model:f".', where("Evaluator", "Python Function"))
        if evaluator.work_directory:
            cause = '"Work Directory" is for programs, not for a Python Function'
            raise InputError(cause, where=where("Evaluator", "Work Directory"))
    elif evaluator.vectorized or evaluator.group_size > 1:
        name = "Vectorized" if evaluator.vectorized else "Group Size"
        raise InputError(f'"{name}" needs a "Python Function"', where=where("Evaluator", name))
    elif evaluator.input_prefix == evaluator.output_prefix:
        place = where("Evaluator", "Output Prefix", "Input Prefix")
        raise InputError('"Input Prefix" and "Output Prefix" are the same', "The input would be read as output.", place)


def _distance_to_simulator(settings: Settings, folder: Path) -> float:
    """How many of the simulator's possible names come before the first that is in the folder."""
    if function := settings.evaluator.python_function:
        source = function.rpartition(":")[0]
        package = source.partition(".")[0]
        return not any(os.path.exists(folder / name) for name in (source, f"{package}.py", package))
    deck = settings.deck
    texts = (*(deck.templates or ()), deck.command) if deck.command else (settings.evaluator.executable_name,)
    names = [name for text in texts for name in words_of(text, folder)]
    found = (i for i, name in enumerate(names) if not os.path.isabs(name) and os.path.isfile(folder / name))
    return next(found, float("inf"))
