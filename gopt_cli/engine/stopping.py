"""When a run stops, beside the rules that a solver has of its own."""

import math
from collections.abc import Sequence

from gopt_cli.common.notes import Warn
from gopt_cli.engine.patience import Patience
from gopt_cli.engine.tally import Tally
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.table import SolverSettings
from gopt_cli.solvers.base import DEFAULT_BUDGET_PER_VARIABLE, Solver, default_budget
from gopt_cli.trials.summary import MARGIN, State
from gopt_cli.trials.trial import Trial

# With few integer points, a method may propose known ones for ever. So many cache hits in a row end it.
_MOST_REPEATS, _MORE_REPEATS_PER_POINT = 2_000, 2
_MOST_REPEATS_OF_AUTO = 200  # Its models seek new points, and each of its proposals takes a while.
_REPEATS_BEFORE_WAITING = 100
_SMALLEST_TARGET = 1e-4  # "Objective Percent Error" is a percentage of the target, or of this if that is larger.


def choose_budget(solver: Solver, warn: Warn, needs_an_end: bool = True) -> float:
    """Returns the user's budget.

    Without one, it is infinite if anything else will stop the run, or else the default.
    """
    options = solver.settings.solver
    if options.maximum_evaluations is not None:
        return options.maximum_evaluations
    limits = (options.maximum_iterations, options.maximum_time, options.function_tolerance, options.patience)
    if not needs_an_end or solver.traits.stops_by_itself or any(limit is not None for limit in limits):
        return math.inf
    budget, each = default_budget(solver.problem) * solver.problem.case_count, " and case" * bool(solver.problem.cases)
    rate = f"{DEFAULT_BUDGET_PER_VARIABLE} a variable{each}"
    warn(f'No stopping rule is set: "Maximum Evaluations" is {budget}, or {rate}.')
    return budget


class StoppingRules:
    """The rules for every method: a target reached, no more gain, nothing new to try, and nothing but failures."""

    def __init__(self, problem: Problem, options: SolverSettings, tally: Tally, is_noisy: bool) -> None:
        self._problem, self._options, self._tally, self._is_noisy = problem, options, tally, is_noisy
        self._points = 0  # Different points that the solver has been told of, those known before among them.
        # With a yield, the answer stands still while the search gains along the limits, and then the other way round.
        watched = [lambda: tally.result, *[lambda: tally.standings.best] * bool(options.yield_)]
        self._patiences = [Patience(tally, options.patience, one) for one in watched] if options.patience else []
        self._repeats = 0  # Cache hits since the last of them.

    def count(self, returned: Sequence[Trial]) -> None:
        new = sum(not trial.cached for trial in returned)
        self._points += sum(not (trial.cached or trial.is_as_built) for trial in returned)
        self._repeats = 0 if new else self._repeats + len(returned)

    def count_known(self, known: Sequence[Trial]) -> None:
        self._points += len({trial.x for trial in known if not trial.cached})

    def verdict(self) -> State | None:
        if self._options.function_tolerance is not None and self._tally.standings.is_due and self._has_reached_target():
            return State.FUNCTION_CONVERGED
        if self._patiences and self._tally.standings.is_due and self._have_run_out():
            return State.NO_MORE_GAIN
        if self._repeats and self._has_nothing_new():
            return State.NOTHING_NEW
        if self._tally.failures_without_success >= self._options.maximum_initial_failures:
            return State.ONLY_FAILURES
        return None

    def should_await_results(self, under_way: int) -> bool:
        """Is it useless to ask the solver for more, before one of the designs that are under way has returned?

        That is so if it has long proposed only known points, or if workers have the last untried ones of a grid. The
        cache answers repeats at once, so no result would be collected while they last.
        """
        if not (self._repeats and under_way):
            return False
        is_stuck = self._repeats > _REPEATS_BEFORE_WAITING + self._points
        return is_stuck or self._points + under_way >= self._problem.point_count

    def _have_run_out(self) -> bool:
        """Each must look, so that it notes a gain when it comes."""
        return sum(one.has_run_out() for one in self._patiences) == len(self._patiences)

    def _has_reached_target(self) -> bool:
        best, target = self._tally.result, self._options.function_tolerance
        if target is None or not best or not best.is_acceptable or best.unsure:
            return False
        if self._is_noisy and best.error is None:
            return False
        allowance = self._options.objective_percent_error / 100 * max(_SMALLEST_TARGET, abs(target))
        return self._problem.goal.sign * (best.f - target) + MARGIN * (best.error or 0.0) <= allowance

    def _has_nothing_new(self) -> bool:
        has_tried_all = self._points >= self._problem.point_count
        most = _MOST_REPEATS_OF_AUTO if self._options.method == "Auto" else _MOST_REPEATS
        return has_tried_all or self._repeats > most + _MORE_REPEATS_PER_POINT * self._points
