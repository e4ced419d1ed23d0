"""The gate through which every result of a run passes: it is judged by the formulas, and by the results before it."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from gopt_cli.common.notes import Warn
from gopt_cli.problem.outcome import CONSTRAINT_VIOLATION, SUCCESS, UNKNOWN, Extent, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response
from gopt_cli.problem.results import SURPLUS
from gopt_cli.problem.rows import with_names
from gopt_cli.settings.table import AS_CONSTRAINTS
from gopt_cli.trials.designs import ENDED_EARLY, Designs
from gopt_cli.trials.lengths import TOO_FEW, WholeLength
from gopt_cli.trials.trial import Evaluation


class Gate:
    """Gives each evaluation its outcome, and fails one whose series is shorter than those of other trials."""

    def __init__(self, problem: Problem, note: Warn = lambda text: None) -> None:
        self.revisions = 0  # How often a result has changed the verdict on earlier ones.
        self.designs = Designs(problem) if problem.cases else None
        self._problem, self._goal, self._note = problem.simulated, problem.goal, note
        self._lengths = [WholeLength(response, note) for response in problem.simulated.watched]
        self._most_surplus = 0

    @property
    def may_revise(self) -> bool:
        return bool(self._lengths)

    def judge(self, evaluation: Evaluation) -> None:
        """Gives the evaluation its verdict, first applying the formulas if no worker has.

        Judging twice does no harm.
        """
        if evaluation.outcome.message == UNKNOWN.message:
            evaluation.results = with_names(self._problem.formulas_at(evaluation.x), evaluation.results)
            evaluation.appraise(self._problem)
        if evaluation.results.notes:
            for text in evaluation.results.notes:
                self._note(text)
            evaluation.results = evaluation.results._replace(notes=())
        if not has_all_values(evaluation.outcome):
            return
        is_short = self._compare_lengths(evaluation) if self._lengths else self._lacks_surplus(evaluation)
        if ending := evaluation.bad_ending:
            if is_short:  # That is no guess, and no later result can take it back.
                evaluation.results = evaluation.results._replace(failure=ending)
                evaluation.outcome, evaluation.responses = Outcome.failure(ending), {}
            elif ending.startswith("Killed"):
                self._note(f"A simulator wrote its values, and then: {ending}. The values are used.")

    def gather(self, simulation: Evaluation) -> Evaluation | None:
        """Returns the design that a judged simulation decides: itself; or with cases, the one that it ends, if any.

        Each simulation is gathered once, in the order of the journal.
        """
        if not self.designs:
            return simulation
        if has_all_values(simulation.outcome):
            design = self.designs.add(simulation)
        else:
            design = None if simulation.results.failure == ENDED_EARLY.failure else self.designs.failed_by(simulation)
        if design:
            design.outcome = self.as_now(design.outcome)
        simulation.design = design
        return design

    def as_now(self, outcome: Outcome) -> Outcome:
        """Returns an earlier outcome, judged again by what is now known of the series' lengths."""
        if not (outcome.extents and has_all_values(outcome)):
            return outcome
        if self.is_short(outcome.extents):
            return outcome.rejected(TOO_FEW) if outcome.ok else outcome
        return self.as_if_whole(outcome)

    def as_if_whole(self, outcome: Outcome) -> Outcome:
        if outcome.ok:
            return outcome
        whole = self._goal.outcome(outcome.costs, outcome.slacks)
        return outcome._replace(f=whole.f, message=whole.message, violation=whole.violation)

    def whole_lengths_beyond(self, other: "Gate") -> Iterator[tuple[Response, int]]:
        """Yields each series that must be longer than the other gate has ever seen it, with that length."""
        for response, own, theirs in zip(self._problem.watched, self._lengths, other._lengths):
            if own.longest and own.is_short(theirs.longest or Extent(0, 0.0)) and own.has_differed:
                yield response, own.longest.length

    def is_short(self, extents: Sequence[Extent | None]) -> bool:
        return any(map(WholeLength.is_short, self._lengths, extents))

    def short_series(self, outcome: Outcome) -> set[str]:
        """Returns the names of the series in which this outcome is shorter than others."""
        watched = zip(self._problem.watched, self._lengths, outcome.extents)
        return {response.name for response, length, extent in watched if length.is_short(extent)}

    def whole_lengths(self) -> dict[str, int]:
        """Returns the greatest length so far of each series that is held to its length, by name."""
        watched = zip(self._problem.watched, self._lengths)
        return {response.name: own.longest.length for response, own in watched if own.longest and not own.varies}

    def sizes(self, outcome: Outcome) -> tuple[float | None, ...]:
        """Returns the size of each watched series. Outcomes that agree in these always get the same verdict."""
        return tuple(map(WholeLength.size, self._lengths, outcome.extents))

    def _compare_lengths(self, evaluation: Evaluation) -> bool:
        """Learns from the lengths of the evaluation's series, and fails it if one is short. Returns True if so."""
        outcome, readings = evaluation.outcome, evaluation.results.readings
        watched = zip(self._problem.watched, self._lengths, outcome.extents)
        if not (evaluation.bad_ending and self.is_short(outcome.extents)):
            changes = [
                length.learn(extent, readings[response.name].places, evaluation.x)
                for response, length, extent in watched
                if extent
            ]
            self.revisions += any(changes)
        evaluation.outcome = self.as_now(outcome)
        return not evaluation.outcome.ok

    def _lacks_surplus(self, evaluation: Evaluation) -> bool:
        """Are there fewer surplus numbers than before?

        They may be APPSPACK's constraints, whose count nothing states.
        """
        surplus, before = evaluation.results.readings.get(SURPLUS), self._most_surplus
        count = len(surplus.values) if surplus else 0
        self._most_surplus = max(count, before)
        if count < before and not evaluation.bad_ending and self._problem.formulas.surplus == AS_CONSTRAINTS:
            self._note(f"One simulation gave {count + 1} values, and another {before + 1}. One may have stopped early.")
        return count < before


def has_all_values(outcome: Outcome) -> bool:
    """Is it a success, or has it failed only by the length of a series?"""
    return outcome.message == SUCCESS or (outcome.message == TOO_FEW and bool(outcome.extents))


def is_worth_retrying(outcome: Outcome) -> bool:
    """Is this a failure that a retry might mend? A broken constraint is the simulator's answer, and no mishap."""
    return not outcome.ok and outcome.message != CONSTRAINT_VIOLATION


def judged_afterwards(problem: Problem, read: Callable[[], Iterable[Evaluation]]) -> Iterator[Evaluation]:
    """Yields a record's results, judged as they stand at its end. `read` goes through it, and may be called twice."""
    gate = Gate(problem)
    for evaluation in read() if gate.may_revise else ():
        gate.judge(evaluation)
    for evaluation in read():
        gate.judge(evaluation)
        gate.gather(evaluation)
        yield evaluation
