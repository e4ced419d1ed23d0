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

_DISASTROUS_RATIO, _LOW_RATIO, _HIGH_RATIO = -3, 0.1, 0.7
_HIT_RATIOS = (0.5, 1.5)  # A step *hits* if ρ is between these.
_EXACT_HIT = 0.1  # |ρ − 1| below this.

_GROWTH = 2
_ROOM_TO_KEEP = 3  # A good step of at least 1 / this radii never shrinks the radius.
_SHRINKS_AFTER_HIT = 6
_SHRINK_AFTER_DISASTER = 0.6
_SHRINK_AFTER_FAILURE, _FAILED_STEP_MARGIN = 0.8, 1.2

# The radius shrinks by a factor of e in n / rate gentle shrinks.
_COMPOSED_RATE, _EARLY_RATE, _LATE_RATE = 2.0, 1.0, 0.5
_MOST_SHRINK = 0.3

_HIT_MEMORY = 6  # Steps.
_WELL_INSIDE, _INSIDE = 0.5, 0.9  # Lengths of steps, in radii, that end at the model's own minimum.
_EXACT_HITS_IF_SMOOTH = 3

# The errors are noise if those of so many poor steps in a row are still this share of those of steps so much longer.
_NOISE_STEPS, _NOISE_SHARE, _MUCH_LONGER = 6, 0.3, 100
_REMEMBERED_ERRORS = 200


def gentle_shrink(size: int, extra_points: int, is_composed: bool, favours_speed: bool) -> float:
    """The factor by which the radius usually shrinks.

    A model needs some n new points before it changes much, so the radius shrinks at that pace, and is not halved at
    each step as in the textbooks. Extra points in flight renew the model sooner; each counts half as much as a step.
    """
    rate = _COMPOSED_RATE if is_composed else _EARLY_RATE if favours_speed else _LATE_RATE
    return max(_MOST_SHRINK, math.exp(-rate * (1 + extra_points / 2) / size))


def radius_factor(ratio: float, length: float, shrink: float) -> float:
    """By how much to multiply the radius after a step of `length` radii. `shrink` is from `gentle_shrink`."""
    if ratio > _HIGH_RATIO:
        smallest = shrink**_SHRINKS_AFTER_HIT if ratio < _HIT_RATIOS[1] else shrink
        return max(smallest, _GROWTH * length, min(1, _ROOM_TO_KEEP * length))
    if ratio > _LOW_RATIO:
        return max(shrink, length)
    # A long step keeps its radius for now: the check of the geometry will show whether that was to blame.
    factor = max(shrink, min(1, _GROWTH * length))
    return factor * _SHRINK_AFTER_DISASTER if ratio < _DISASTROUS_RATIO else factor


def factor_after_failure(length: float) -> float:
    """The simulator may have failed by chance, or beyond an edge that is not known yet: so only a little shorter."""
    return _SHRINK_AFTER_FAILURE * min(1, _FAILED_STEP_MARGIN * length)


def is_poor(ratio: float) -> bool:
    return not ratio > _LOW_RATIO


class StepRecord:
    """How well a search's models have predicted its steps."""

    def __init__(self) -> None:
        self.hit_rate = 0.5  # A moving average.
        # How much more the search can gain. It is known when a step ends inside the region and hits, or is too short
        # to be tried.
        self.expected_gain = math.inf
        self.last_was_hit = False
        self.has_converged = False  # The models saw nothing more to gain, and had been as right as the values show.
        self.longest_hit = 0.0  # The distance of the longest step that has hit.
        self._exact_hits = 0  # Of steps that ended well inside.
        self._errors: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_ERRORS)  # With each step's distance.
        self._steps_since_hit = 0

    @property
    def is_smooth(self) -> bool:
        """It has closed in on a minimum whose values the models predicted."""
        return self.has_converged or self._exact_hits >= _EXACT_HITS_IF_SMOOTH

    @property
    def has_met_noise(self) -> bool:
        """Shorter steps no longer make the models' errors smaller, as they would at a kink or a smooth minimum."""
        if self._steps_since_hit < _NOISE_STEPS or len(self._errors) < _NOISE_STEPS:
            return False
        distances, errors = zip(*list(self._errors)[-_NOISE_STEPS:])
        longer = [error for distance, error in self._errors if distance > _MUCH_LONGER * median(distances)]
        return len(longer) >= _NOISE_STEPS and median(errors) > _NOISE_SHARE * median(longer[-_NOISE_STEPS:])

    def add(self, ratio: float, length: float, radius: float, predicted_decrease: float) -> None:
        self.last_was_hit = is_hit = _HIT_RATIOS[0] < ratio < _HIT_RATIOS[1]
        self.hit_rate += (float(is_hit) - self.hit_rate) / _HIT_MEMORY
        self.expected_gain = predicted_decrease if is_hit and length < _INSIDE else math.inf
        self.longest_hit = max(self.longest_hit, length * radius * is_hit)
        if length < _WELL_INSIDE and abs(ratio - 1) < _EXACT_HIT:
            self._exact_hits += 1
        self._steps_since_hit = 0 if is_hit else self._steps_since_hit + 1
        if math.isfinite(ratio):
            self._errors.append((length * radius, abs(ratio - 1) * predicted_decrease))
