"""The parameters that act under NOMAD's "Protocol"."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from gopt_cli.settings.parameters import COUNT, Strings, Vector, parameter

if TYPE_CHECKING:
    from gopt_cli.settings.values import Settings

NOMAD = "NOMAD"


@dataclass(frozen=True)
class NomadSettings:
    """The section "NOMAD": how a black box is called, and NOMAD's own records of a run."""

    UNUSED: ClassVar = {"Output Prefix": "for NOMAD's black boxes"}  # Parameters of other sections.

    redirection: bool = parameter(True, "The values are printed; else they are in a file.", sampling=True)
    include_seed: bool = parameter(False, "The input file begins with the Seed.", sampling=True)
    include_tag: bool = parameter(False, "The input file has the trial's tag before the point.", sampling=True)
    more_executables: Strings | None = parameter(None, "Run in turn after the Executable Name.", sampling=True)
    output_counts: Vector | None = parameter(None, "How many values each of them all gives.", COUNT, sampling=True)
    output_types: Strings | None = parameter(None, "If given, the Cache Output File is NOMAD 4's, headed by these.")
    history_file: str | None = parameter(None, "Gets a line for each simulation: x, then its values.")
    stats_file: str | None = parameter(None, "Gets a line for each new feasible minimum.")
    stats_columns: str = parameter("BBE OBJ", "Of BBE, EVAL, OBJ, SOL, BBO, CONS_H and TIME, with any other words.")
    stats_of_all: bool = parameter(False, "The Stats File gets a line for each simulation that succeeds.")
    stats_of_front: bool = parameter(False, "It has only the Pareto set, and is written at the end.")
    solution_copy: str | None = parameter(None, "A second name for the Solution File.")
    infeasible_solution: bool = parameter(False, "With no feasible point, that file has the least infeasible.")

    @staticmethod
    def of(settings: "Settings") -> "NomadSettings":
        own: NomadSettings = settings.tools[NOMAD]
        return own


SECTION = NomadSettings
