"""The values of a run's parameters, with where each came from. table.py declares the parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gopt_cli.common.errors import InputError
from gopt_cli.settings.named import (
    CONDITION,
    NAMED_PARAMETERS,
    RESPONSE,
    VARIABLE,
    ConditionSettings,
    ResponseSettings,
    VariableSettings,
)
from gopt_cli.settings.parameters import (
    Parameter,
)
from gopt_cli.settings.table import (
    PARAMETERS,
    SAMPLE,
    BoundsSettings,
    CasesSettings,
    CitizenSettings,
    DeckSettings,
    DirectSettings,
    EvaluatorSettings,
    MagsSettings,
    ProblemSettings,
    SampleSettings,
    SolverSettings,
)


@dataclass(frozen=True)
class Settings:
    """The checked value of every parameter of a run, by section, with where each came from."""

    evaluator: EvaluatorSettings
    deck: DeckSettings

    problem: ProblemSettings
    cases: CasesSettings
    bounds: BoundsSettings
    solver: SolverSettings
    direct: DirectSettings
    mags: MagsSettings
    sample: SampleSettings
    citizen: CitizenSettings
    tools: Mapping[str, Any]  # The sections of other tools, by title.
    variables: Mapping[str, VariableSettings]  # By name, in order. Empty if the variables are given as vectors.
    conditions: Mapping[str, ConditionSettings]
    responses: Mapping[str, ResponseSettings]
    citizens: Mapping[int, "Settings"]  # Each has the common settings, with those of its own section on top.
    own: tuple[Parameter, ...]  # In a citizen: the parameters of its own section.
    sources: Mapping[tuple[str, str], str]  # Where each parameter that was given, by section and name, came from.
    stated: frozenset[tuple[str, str]]  # The given parameters that the user wrote, and that no reader filled in.

    @property
    def methods(self) -> set[str]:
        return {own.solver.method for own in self.citizens.values()} or {self.solver.method}

    @property
    def sample_design(self) -> str | None:
        """How the points are chosen, if the run is a sample and no search."""
        return self.sample.kind if self.solver.method == SAMPLE and not (self.citizens or self.own) else None

    @property
    def wanted_yield(self) -> float | None:
        """A sample seeks nothing, so it may come from the same file as a search that seeks a yield."""
        return None if self.sample_design else self.solver.yield_

    @property
    def masters(self) -> int:
        """Over how many processes DIRECT spreads its boxes; 1 for any other method."""
        return self.direct.masters if self.solver.method == "DIRECT" else 1

    @property
    def has_start(self) -> bool:
        """Has the user given a start, for any variable?"""
        return bool(self.solver.initial_x) or any(own.start is not None for own in self.variables.values())

    @property
    def has_cases(self) -> bool:
        return bool(self.conditions or self.cases.names or self.cases.table)

    @property
    def start_name(self) -> str:
        """The name of the parameter that gives the start, for a message."""
        return '"Start"' if self.variables else '"Initial X"'

    @property
    def objective_count(self) -> int:
        goals = sum(bool(own.goal) for own in self.responses.values())
        is_fit = any(own.observed is not None for own in self.responses.values())
        return goals + int(is_fit) or self.problem.number_objectives

    def named_sections(self) -> dict[str, dict[Parameter, object]]:
        """The values in the section of each variable, condition and response, by its title."""
        return {
            f"{kind} {name}": {row: getattr(own, row.attribute) for row in NAMED_PARAMETERS if row.section == kind}
            for kind, sections in ((VARIABLE, self.variables), (CONDITION, self.conditions), (RESPONSE, self.responses))
            for name, own in sections.items()
        }

    def value(self, row: Parameter) -> object:
        return getattr(self.tools.get(row.section) or getattr(self, row.section.lower()), row.attribute)

    def where(self, section: str, *names: str) -> str:
        """The place of the first of these parameters that the user gave."""
        return next((self.sources[section, name] for name in names if (section, name) in self.sources), "")

    def where_first(self, kind: str) -> str:
        """The place of the first section of a kind such as "Variable"."""
        return next(place for (section, _), place in self.sources.items() if section.startswith(f"{kind} "))

    def refuse_beside(self, kind: str, replaced: Mapping[str, tuple[str, ...]]) -> None:
        """Raises InputError if the user has stated one of these parameters, which sections of this kind replace."""
        for section, names in replaced.items():
            for name in names:
                if (section, name) in self.stated:
                    first = self.where_first(kind)
                    cause = f'the {kind.lower()}s are given in both forms: by "{name}", and by sections, as at {first}'
                    remedy = f'Remove "{name}", and say it in the sections "{kind} NAME".'
                    remedy += " `minimize` sets it from scipy's constraints." * name.startswith("Constraint")
                    raise InputError(cause, remedy, self.where(section, name))

    def in_use(self) -> list[Parameter]:
        idle = {"Citizen", "Cases", *self.tools} - {self.evaluator.protocol, "Cases" if self.has_cases else ""}
        rows = (row for row in PARAMETERS if row.applies_to(self.methods) and row.section not in idle)
        return [row for row in rows if row.section != "Deck" or self.deck.command or row.attribute == "command"]
