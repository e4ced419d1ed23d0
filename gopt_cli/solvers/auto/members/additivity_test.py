"""One trial that tells whether f is a sum of functions of one variable each."""

from collections.abc import Sequence
from statistics import median_low

from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Additivity
from gopt_cli.solvers.auto.view import View


class AdditivityTest:
    """Makes the best move of each axis of the first stencil at once. If f is additive, the changes add up."""

    name = "axis search"

    def __init__(self, view: View, centre: Sample, moves: list[list[Sample]]) -> None:
        """`moves` has, for each axis, the successful samples that differ from `centre` in that coordinate alone."""
        self._view, self.centre, self.moves = view, centre, moves
        self.combined: Sample | None = None  # Set if f is additive.
        self._best_moves = [min(samples, key=lambda sample: sample.f) for samples in moves]
        self._is_asked = False

    def propose(self) -> Proposal | None:
        if self._is_asked:
            return None
        self._is_asked = True
        y = self.centre.y.copy()
        for axis, move in enumerate(self._best_moves):
            y[axis] = move.y[axis]
        return self._view.proposal(y, self._learn)

    def _learn(self, sample: Sample) -> None:
        if changes_add_up(
            [move.f - self.centre.f for move in self._best_moves], sample.f - self.centre.f, self._view.noise[0]
        ):
            self.combined = sample


def changes_add_up(along_axes: Sequence[float], together: float, noise: float) -> bool:
    """With noise, the changes must also be large enough for an interaction to show."""
    typical, doubt = median_low(map(abs, along_axes)), Additivity.DEVIATIONS * noise * len(along_axes)
    return (
        doubt < Additivity.CLEAR * typical and abs(together - sum(along_axes)) < Additivity.TOLERANCE * typical + doubt
    )
