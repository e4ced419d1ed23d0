"""What a trust region concludes from a step's ratio ρ = actual decrease / predicted decrease."""

import math
from dataclasses import dataclass

# The classes of ρ. A step hits if ρ is near 1, and misses if ρ is at most LOW.
_DISASTROUS_RATIO, _LOW_RATIO, _HIGH_RATIO = -3, 0.1, 0.7
_HIT_RATIOS = (0.5, 1.5)
_EXACT_HIT = 0.1  # |ρ − 1| below this.

_GROWTH = 2  # After a good step, the radius is this multiple of its length.
_ROOM_TO_KEEP = 3  # A good step of at least 1 / this radii never shrinks the radius.
_SHRINKS_AFTER_HIT = 6  # After a short step that hit, the minimum is near: so many gentle shrinks at once.
_SHRINK_AFTER_DISASTER = 0.6

# The radius shrinks by a factor of e in n / rate gentle shrinks.
_RATE_OF_FIT, _EARLY_RATE, _LATE_RATE = 2.0, 1.0, 0.5

_HIT_MEMORY = 6  # Steps.
_WELL_INSIDE, _INSIDE = 0.5, 0.9  # Lengths of steps, in radii, that end at the model's own minimum.
_EXACT_HITS_IF_SMOOTH = 3


def gentle_shrink(size: int, extra_points: int, is_fit: bool, favours_speed: bool) -> float:
    """The factor, just below 1, by which the radius usually shrinks.

    A model needs some n new points before it changes much, so the radius shrinks at that pace rather than by the
    textbooks' half a step. Extra points in flight renew the model sooner; each counts half as much as a step.
    """
    rate = _RATE_OF_FIT if is_fit else _EARLY_RATE if favours_speed else _LATE_RATE
    return math.exp(-rate * (1 + extra_points / 2) / size)


def radius_factor(ratio: float, length: float, shrink: float) -> float:
    """By how much to multiply the radius after a step of `length` radii. `shrink` is from `gentle_shrink`."""
    if ratio > _HIGH_RATIO:
        smallest = shrink**_SHRINKS_AFTER_HIT if ratio < _HIT_RATIOS[1] else shrink
        return max(smallest, _GROWTH * length, min(1, _ROOM_TO_KEEP * length))
    if ratio > _LOW_RATIO:
        return max(shrink, length)
    # A long step that missed keeps its radius for now: the check of the geometry will show whether that was to blame.
    factor = max(shrink, min(1, _GROWTH * length))
    return factor * _SHRINK_AFTER_DISASTER if ratio < _DISASTROUS_RATIO else factor


@dataclass
class StepRecord:
    """How well a search's models have predicted its steps."""

    hit_rate: float = 0.5  # A moving average.
    expected_gain: float = math.inf  # How much more it can gain, once a step that hit has ended inside the region.
    _exact_hits: int = 0  # Of steps that ended well inside.

    @property
    def is_smooth(self) -> bool:
        """It has closed in on a minimum whose values the models predicted."""
        return self._exact_hits >= _EXACT_HITS_IF_SMOOTH

    def add(self, ratio: float, length: float, predicted_decrease: float) -> None:
        is_hit = _HIT_RATIOS[0] < ratio < _HIT_RATIOS[1]
        self.hit_rate += (float(is_hit) - self.hit_rate) / _HIT_MEMORY
        self.expected_gain = predicted_decrease if is_hit and length < _INSIDE else math.inf
        if length < _WELL_INSIDE and abs(ratio - 1) < _EXACT_HIT:
            self._exact_hits += 1


def is_miss(ratio: float) -> bool:
    return not ratio > _LOW_RATIO
