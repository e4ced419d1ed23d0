"""How a run stands, in the form that the last screen, `gopt status` and the report all draw on."""

from collections.abc import Sequence
from dataclasses import dataclass

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.problem import Problem
from gopt_cli.report.answer import Answer
from gopt_cli.settings.values import Settings
from gopt_cli.trials.failures import Failure, by_kind
from gopt_cli.trials.records import Activity, RunFiles
from gopt_cli.trials.summary import State, Summary, Survey

_STOPPED = (State.INTERRUPTED, State.TIME_EXHAUSTED, State.ERROR)


@dataclass(frozen=True)
class Situation:
    problem: Problem
    settings: Settings
    state: State | None  # None if the run was killed.
    evaluations: int
    answer: Answer | None
    survey: Survey | None
    failures: Sequence[Sequence[Failure]]  # By kind, the commonest first.
    files: RunFiles
    activity: Activity | None = None
    workers: int = 1
    slowest: float = 0.0  # The seconds of the slowest simulation that has succeeded.

    @staticmethod
    def at_end(summary: Summary, settings: Settings, files: RunFiles) -> "Situation":
        found = Answer.of(summary, settings), summary.survey, by_kind(summary.failures)
        return Situation(summary.problem, settings, summary.state, summary.evaluations, *found, files)

    @staticmethod
    def of(run: SavedRun) -> "Situation":
        """From the journal, so that a run which is going, or was killed, has an answer too."""
        state, answer, count = next((one for one in State if one.text == run.state), None), None, len(run.simulations)
        if best := run.answer:
            so_far = run.standings.course, count, run.workers, not state or state.is_cut_off
            fit = run.uncertainty(best), run.verdict(best)
            answer = Answer(run.problem, run.settings, best, *so_far, *fit, run.pareto)
        failures = by_kind(filter(None, map(Failure.of, run.simulations)))
        slowest = max((one.seconds for one in run.simulations if one.outcome.ok), default=0.0)
        found = answer, run.survey(), failures
        return Situation(run.problem, run.settings, state, count, *found, run.files, run.activity, run.workers, slowest)

    @property
    def was_stopped(self) -> bool:
        """Has something other than its own rules or its budget ended the run?"""
        return not self.state or self.state in _STOPPED

    @property
    def failed(self) -> int:
        return sum(map(len, self.failures))
