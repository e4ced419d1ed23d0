"""A run as `gopt status` and `gopt report` see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from gopt_cli.estimates.standings import Standings, has_answer
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.designs import design_decided_by
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.records import Activity, Before, RunFiles
from gopt_cli.trials.summary import Best, Survey
from gopt_cli.trials.trial import Evaluation

KILLED = "Killed"  # The state of a run that has not ended, and whose processes are gone.


@dataclass(frozen=True)
class SavedRun:
    """A run as read back from its folder, running or finished: its problem, settings and every evaluation."""

    folder: str
    problem_file: str
    started: str
    sessions: int  # How often gopt has been started on it.
    state: str
    alive: bool
    problem: Problem
    settings: Settings  # The latest session's settings.
    evaluations: list[Evaluation]  # Their responses and outcomes lack all series, which would fill the memory.
    standings: Standings
    uncertainty: Callable[[Best], Uncertainty | None]  # Works out the standard errors of a fit.
    verdict: Callable[[Best], FitVerdict | None]  # And how well it matches the observations.
    survey: Callable[[], Survey | None]  # Works out what a sample has shown.
    result: dict[str, Any]  # result.json, which may be a second behind.
    files: RunFiles
    activity: Activity | None  # If it is going, or was killed.
    before: Before | None  # If it is a rerun.

    @property
    def is_killed(self) -> bool:
        return self.state == KILLED

    @property
    def has_answer(self) -> bool:
        return has_answer(self.problem, self.settings)

    @property
    def answer(self) -> Best | None:
        return self.standings.answer if self.has_answer else None

    @property
    def pareto(self) -> list[Best] | None:
        return self.standings.pareto if self.has_answer else None

    @property
    def workers(self) -> int:
        return int(self.result.get("workers", 1))

    @property
    def seconds(self) -> float:
        """How long it has run: until now if it is alive, and else until its last sign of life."""
        ends = (one.ended for one in self.simulations)
        return max(float(self.result.get("seconds", 0)), self.activity.seconds if self.activity else 0.0, *ends)

    @cached_property
    def simulations(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.stored]

    @cached_property
    def designs(self) -> list[tuple[int, Evaluation]]:
        """Each design that is whole or has failed, with how many simulations the run had made by then."""
        counts = accumulate(not one.stored for one in self.evaluations)
        ended = ((int(count), design_decided_by(self.problem, one)) for count, one in zip(counts, self.evaluations))
        designs, failed = [], set[Point]()
        for count, design in ended:
            if design and (design.outcome.ok or design.x not in failed):
                designs.append((count, design))
            if design and self.problem.cases and not design.outcome.ok:  # Several of its cases may fail at once.
                failed.add(design.x)
        return designs

    @cached_property
    def partial_designs(self) -> int:
        """How many designs have been simulated in only some cases, and have failed in none."""
        tried = {one.x[: self.problem.size] for one in self.evaluations}
        return len(tried - {design.x for _, design in self.designs})
