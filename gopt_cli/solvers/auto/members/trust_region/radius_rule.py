"""What a trust region concludes from a step's ratio ρ = actual decrease / predicted decrease.

    ρ               the new radius
above 0.7       twice the step's length; a step under a third of the radius leaves three times its length
0.1 to 0.7      the step's length
below 0.1       twice the step's length, but no more than before

None of these is less than one *gentle shrink* of the old radius, or six after a step whose ρ is near 1. If ρ < −3, the
result is shrunk further. A step on which the simulator fails has no ρ, and a rule of its own.
"""

import math
from collections import deque
from statistics import median

from gopt_cli.solvers.auto.tuning import Radius


def gentle_shrink(size: int, extra_points: int, is_composed: bool, favours_speed: bool) -> float:
    """The factor by which the radius usually shrinks.

    A model needs some n new points before it changes much, so the radius shrinks at that pace, and is not halved at
    each step as in the textbooks. Extra points in flight renew the model sooner; each counts half as much as a step.
    """
    rate = Radius.COMPOSED_RATE if is_composed else Radius.EARLY_RATE if favours_speed else Radius.LATE_RATE
    return max(Radius.MOST_SHRINK, math.exp(-rate * (1 + extra_points / 2) / size))


def radius_factor(ratio: float, length: float, shrink: float) -> float:
    """By how much to multiply the radius after a step of `length` radii. `shrink` is from `gentle_shrink`."""
    if ratio > Radius.HIGH_RATIO:
        smallest = shrink**Radius.SHRINKS_AFTER_HIT if ratio < Radius.HIT_RATIOS[1] else shrink
        return max(smallest, Radius.GROWTH * length, min(1, Radius.ROOM_TO_KEEP * length))
    if ratio > Radius.LOW_RATIO:
        return max(shrink, length)
    # A long step keeps its radius for now: the check of the geometry will show whether that was to blame.
    factor = max(shrink, min(1, Radius.GROWTH * length))
    return factor * Radius.SHRINK_AFTER_DISASTER if ratio < Radius.DISASTROUS_RATIO else factor


def factor_after_failure(length: float) -> float:
    """The simulator may have failed by chance, or beyond an edge that is not known yet: so only a little shorter."""
    return Radius.SHRINK_AFTER_FAILURE * min(1, Radius.FAILED_STEP_MARGIN * length)


def is_poor(ratio: float) -> bool:
    return not ratio > Radius.LOW_RATIO


class StepRecord:
    """How well a search's models have predicted its steps."""

    def __init__(self) -> None:
        self.hit_rate = 0.5  # A moving average.
        # How much more the search can gain. It is known when a step ends inside the region and hits, or is too short
        # to be tried.
        self.expected_gain = math.inf
        self.last_was_hit = False
        self.has_converged = False  # The models saw nothing more to gain, and had been as right as the values show.
        self.poor_in_a_row = 0
        self.longest_hit = 0.0  # The distance of the longest step that has hit.
        self._exact_hits = 0  # Of steps that ended well inside.
        self._errors: deque[tuple[float, float]] = deque(maxlen=Radius.REMEMBERED_ERRORS)  # With each step's distance.
        self._steps_since_hit = 0

    @property
    def is_smooth(self) -> bool:
        """It has closed in on a minimum whose values the models predicted."""
        return self.has_converged or self._exact_hits >= Radius.EXACT_HITS_IF_SMOOTH

    @property
    def has_met_noise(self) -> bool:
        """Shorter steps no longer make the models' errors smaller, as they would at a kink or a smooth minimum."""
        if self._steps_since_hit < Radius.NOISE_STEPS or len(self._errors) < Radius.NOISE_STEPS:
            return False
        distances, errors = zip(*list(self._errors)[-Radius.NOISE_STEPS :])
        longer = [error for distance, error in self._errors if distance > Radius.MUCH_LONGER * median(distances)]
        return len(longer) >= Radius.NOISE_STEPS and median(errors) > Radius.NOISE_SHARE * median(
            longer[-Radius.NOISE_STEPS :]
        )

    def add(self, ratio: float, length: float, radius: float, predicted_decrease: float) -> None:
        self.last_was_hit = is_hit = Radius.HIT_RATIOS[0] < ratio < Radius.HIT_RATIOS[1]
        self.hit_rate += (float(is_hit) - self.hit_rate) / Radius.HIT_MEMORY
        self.expected_gain = predicted_decrease if is_hit and length < Radius.INSIDE else math.inf
        self.poor_in_a_row = self.poor_in_a_row + 1 if is_poor(ratio) else 0
        self.longest_hit = max(self.longest_hit, length * radius * is_hit)
        if length < Radius.WELL_INSIDE and abs(ratio - 1) < Radius.EXACT_HIT:
            self._exact_hits += 1
        self._steps_since_hit = 0 if is_hit else self._steps_since_hit + 1
        if math.isfinite(ratio):
            self._errors.append((length * radius, abs(ratio - 1) * predicted_decrease))
