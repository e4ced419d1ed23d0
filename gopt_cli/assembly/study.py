"""What a run is built from."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from gopt_cli.common.errors import InputError
from gopt_cli.evaluators.recipes import function_recipe
from gopt_cli.formats.run.journal_lines import Digest, Session
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.table import EvaluatorSettings
from gopt_cli.settings.values import Settings
from gopt_cli.store.identity import identify_simulator
from gopt_cli.store.resume import new_session
from gopt_cli.system.halt import Recipe
from gopt_cli.trials.trial import InputWriter

if TYPE_CHECKING:  # It needs numpy, and a run of a program does not.
    from gopt_cli.evaluators.fingerprints import Fingerprints


class AnySimulator(Protocol):
    """What gives a point its values: whatever a problem file names, or a Python function."""

    @property
    def home(self) -> Path:
        """The folder from which the settings' relative paths start."""

    @property
    def templates(self) -> Mapping[str, Path]:
        """A deck's input files, by name."""

    @property
    def inputs(self) -> InputWriter | None:
        """What makes a trial's input files; None for a function, which has none."""

    @property
    def arguments(self) -> dict[str, Digest]:
        """Digests of the functions and arguments that `minimize` was given, as they were before any call."""

    def changed_arguments(self) -> dict[str, Digest]:
        """The digests of those that have changed since, such as a list that logs the calls."""

    @property
    def has_fixed_places(self) -> bool:
        """Does it know the variables only by their places, and is it all in `files`?"""

    @property
    def is_told_case(self) -> bool:
        """Is it given the name of a case, and not only its conditions?"""

    def files(self) -> Mapping[str, Path]:
        """The other files that it is known to consist of or to use, by name."""

    def recipe(self, trials_folder: Path, tag_offset: int) -> Recipe:
        """A function that can be sent to a worker, and makes the evaluator there.

        A trial that needs a folder gets one in `trials_folder`. Its tag, which names its files, is its number plus
        `tag_offset`.
        """


@dataclass(frozen=True)
class Study:
    """A checked problem, the settings with which it is to be solved, and its simulator."""

    problem: Problem
    settings: Settings
    simulator: AnySimulator
    # A study beside the search leaves the solution file and other tools' logs as the search has written them.
    keeps_users_files: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        own, count = self.settings.solver, self.problem.case_count
        if count > 1 and (own.maximum_evaluations or count) < count and not (own.start_from or own.cache_input_file):
            cause = f"a budget of {own.maximum_evaluations} is too small for one design, which has {count} cases"
            where = self.settings.where("Solver", "Maximum Evaluations")
            raise InputError(cause, f"Each case counts, so allow {count} for every design to be tried.", where)

    @cached_property
    def session(self) -> Session:
        """The journal's record of a session of this study. Making it reads the simulator's files, for their digests."""
        identity = identify_simulator(self.simulator.templates, self.simulator.files(), self.simulator.arguments)
        return new_session(self.problem, self.settings, identity)


@dataclass(frozen=True)
class FunctionSimulator:
    """A function that was handed to `minimize`."""

    function: Callable[[Any], object]
    problem: Problem
    settings: EvaluatorSettings
    isolate: bool  # Call it in a child process, which may crash without harm.
    source: Path | None  # The file that defines it. A resumed run gets a note if that has changed.
    fingerprints: "Fingerprints"
    has_fixed_places: bool = False  # Its source file need not show all that it does.
    is_told_case: bool = False
    home: Path = Path()
    inputs: None = None
    templates: Mapping[str, Path] = field(default_factory=dict)

    @property
    def arguments(self) -> dict[str, Digest]:
        return self.fingerprints.at_start

    def changed_arguments(self) -> dict[str, Digest]:
        return self.fingerprints.changed_since_start()

    def files(self) -> Mapping[str, Path]:
        return {self.source.name: self.source} if self.source else {}

    def recipe(self, trials_folder: Path, tag_offset: int) -> Recipe:
        return function_recipe(self.function, self.problem, self.settings, self.isolate)


def source_file_of(function: object) -> Path | None:
    name = getattr(getattr(function, "__code__", None), "co_filename", "")
    return Path(name) if os.path.isfile(name) else None
