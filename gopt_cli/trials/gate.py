"""The gate through which every result of a run passes: it is judged by the goal, and by the results before it."""

from collections.abc import Callable, Iterable, Iterator

from gopt_cli.problem.goal import AS_CONSTRAINTS, CONSTRAINT_VIOLATION, SUM_OF_SQUARES, Goal
from gopt_cli.trials.trial import Evaluation, Outcome

TOO_FEW = "Too Few Values"

_HOW_TO_COUNT = 'Set "Number Terms" to the right number, or to -1 if it may vary.'


class Gate:
    """The check that turns each simulation's raw values into an objective and a violation, or into a failure.

    It remembers earlier results, because a simulation that stops early gives fewer values than the others, and so a
    smaller sum of squares.

    Unless the user has said how many there are, the longest result so far counts as whole. A shorter one has failed if
    the problem is a fit or the simulator ended badly; else it gets a note, since some series do vary in length.
    """

    def __init__(self, goal: Goal, note: Callable[[str], None] = lambda text: None) -> None:
        self.goal = goal
        self.longest = 0
        self.revisions = 0  # How often a longer result has shown that all successes before it were short.
        self._note = note
        self._count_is_open = goal.count_is_open
        self.is_strict = goal.combiner == SUM_OF_SQUARES and goal.term_count is None

    def judge(self, outcome: Outcome, bad_ending: str = "") -> Outcome:
        if outcome.notes:
            for text in outcome.notes:
                self._note(text)
            outcome = outcome._replace(notes=())
        judged = self.goal.judge(outcome)
        if not outcome.ok or (len(outcome.values) == self.longest == 1 and not bad_ending):
            return judged
        self._note_extra_values(judged)
        if self._count_is_open and judged.ok:
            judged = self._compare_length(judged, bad_ending)
        if bad_ending.startswith("Killed") and judged.ok:
            self._note(f"A simulator wrote its values, and then: {bad_ending}. The values are used.")
        return judged

    def _compare_length(self, outcome: Outcome, bad_ending: str) -> Outcome:
        count, before = len(outcome.values), self.longest
        self.longest = max(count, before)
        if count < before and bad_ending:
            return Outcome.failure(bad_ending)
        if not before or count == before:
            return outcome
        counts = f"One simulation gave {min(count, before)} values, and another {max(count, before)}"
        if self.is_strict:
            self._note(f"{counts}. The shorter count as failed, since they would win the fit. {_HOW_TO_COUNT}")
            if count > before:
                self.revisions += 1
            return outcome.rejected(TOO_FEW) if count < before else outcome
        if self.goal.combiner or self.goal.extra_values == AS_CONSTRAINTS:
            self._note(f"{counts}. One may have stopped early. " + (_HOW_TO_COUNT if self.goal.combiner else ""))
        return outcome

    def _note_extra_values(self, outcome: Outcome) -> None:
        if outcome.message == CONSTRAINT_VIOLATION:
            self._note(
                "As in APPSPACK 5, the values after the first are constraints, and a negative one fails the trial. "
                'If they are not, set "Extra Values" to "Ignored" in the section "Problem".'
            )
        elif self.goal.extra_values is None and self.goal.has_extra(outcome.values):
            self._note(
                f"The simulator gives {len(outcome.values)} values, and only the first is used. For constraints set "
                '"Number Inequalities", for residuals a "Combiner"; else set "Extra Values" to "Ignored".'
            )


def is_worth_retrying(outcome: Outcome) -> bool:
    """A broken constraint is the simulator's answer, and no mishap."""
    return not outcome.ok and outcome.message != CONSTRAINT_VIOLATION


def judged_afterwards(goal: Goal, read: Callable[[], Iterable[Evaluation]]) -> Iterator[Evaluation]:
    """A record's results, judged as they stand at its end. `read` goes through the record, and may be called twice."""
    gate = Gate(goal)
    for evaluation in read() if gate.is_strict else ():
        gate.judge(evaluation.outcome)
    for evaluation in read():
        evaluation.outcome = gate.judge(evaluation.outcome)
        yield evaluation
