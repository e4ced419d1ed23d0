"""Chooses the evaluator that the settings ask for."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gopt_cli.evaluators.command import words_of
from gopt_cli.evaluators.system_call import SystemCall
from gopt_cli.evaluators.workspace import Place
from gopt_cli.model.errors import InputError, RunError, quoted
from gopt_cli.model.protocols import Evaluator
from gopt_cli.model.settings import EvaluatorSettings, Settings
from gopt_cli.system.halt import Halt, Recipe


def check_evaluator(settings: Settings) -> None:
    evaluator = settings.evaluator
    if evaluator.python_function:
        where = settings.where("Evaluator", "Python Function")
        if not all(evaluator.python_function.rpartition(":")):
            cause = f"the Python Function {quoted(evaluator.python_function)} is not module:name"
            raise InputError(cause, 'For f in model.py, write "model:f".', where)
        if evaluator.work_directory:
            raise InputError('"Work Directory" is for programs, not for a Python Function', where=where)
    elif evaluator.vectorized:
        raise InputError('"Vectorized" needs a "Python Function"', where=settings.where("Evaluator", "Vectorized"))
    elif evaluator.input_prefix == evaluator.output_prefix:
        where = settings.where("Evaluator", "Output Prefix", "Input Prefix")
        raise InputError('"Input Prefix" and "Output Prefix" are the same', "The input would be read as output.", where)


def home_folder(settings: EvaluatorSettings, problem_folder: Path) -> Path:
    """The current folder, unless the simulator's file is not there but beside the problem file."""

    def first_file(folder: Path) -> int:
        if settings.python_function:
            source = settings.python_function.rpartition(":")[0]
            package = source.partition(".")[0]
            return int(not any(os.path.exists(folder / name) for name in (source, f"{package}.py", package)))
        names = words_of(settings.executable_name, folder)
        found = (i for i, name in enumerate(names) if not os.path.isabs(name) and os.path.isfile(folder / name))
        return next(found, len(settings.executable_name))

    return min(Path.cwd(), problem_folder, key=first_file)


def file_recipe(settings: EvaluatorSettings, place: Place) -> Recipe:
    """The evaluator of a problem file."""
    return partial(_from_file, settings, place)


def function_recipe(function: Callable[[Any], object] | str, settings: EvaluatorSettings, isolate: bool) -> Recipe:
    # Imported here: a worker that runs a program needs neither numpy nor multiprocessing.
    from gopt_cli.evaluators.isolated import Isolated

    recipe = partial(_from_function, function, settings.vectorized)
    return partial(Isolated, recipe, settings.timeout, settings.vectorized) if isolate or settings.timeout else recipe


def _from_function(function: Callable[[Any], object] | str, vectorized: bool, halt: Halt) -> Evaluator:
    from gopt_cli.evaluators.python_function import PythonFunction

    return PythonFunction(function, halt, vectorized)


def _from_file(settings: EvaluatorSettings, place: Place, halt: Halt) -> Evaluator:
    try:
        os.chdir(place.folder)
    except OSError as error:
        raise RunError(f"cannot enter {place.folder}: {error.strerror}", "Every host needs this folder.") from None
    if settings.python_function:
        return function_recipe(settings.python_function, settings, settings.isolate)(halt)
    return SystemCall(settings, place, halt)
