"""How long a series should be, where the problem does not say.

A simulator that stops early, or drops the row that did not converge, gives a smaller sum, mean or maximum. So the
longest series so far counts as whole, and a shorter one fails its trial. But some series rightly differ in length:

- A solver with steps of its own gives other places along the same span. From then on, spans are compared.
- Where a simulation ends at an event, nearly every trial has another length. While that holds, nothing is compared.
"""

from collections.abc import Sequence

from gopt_cli.common.notes import Warn
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Extent
from gopt_cli.problem.responses import Response
from gopt_cli.settings.table import SUM_OF_SQUARES

TOO_FEW = "Too Few Values"
_LEAST_OWN_STEPS = 10  # Two shorter series may share few places only because each has lost other rows.
_LENGTHS_PER_WHOLE_TRIAL = 4  # A series varies if it has had more different lengths for each trial with the longest.
_COUNTED_TRIALS = 1000


class _Sizes:
    """The sizes that a series has had, by one measure."""

    def __init__(self) -> None:
        self.seen: set[float] = set()
        self.full = 0.0
        self._full_at: set[int] = set()  # Hashes of points, so that a result which is judged twice counts once.

    def add(self, size: float, x: Point) -> None:
        if len(self.seen) <= _LENGTHS_PER_WHOLE_TRIAL * _COUNTED_TRIALS:
            self.seen.add(size)
        if size > self.full:
            self.full, self._full_at = size, set()
        if size == self.full and len(self._full_at) < _COUNTED_TRIALS:
            self._full_at.add(hash(x))

    def vary(self, have_varied: bool) -> bool:
        """Sizes that have varied do so until the largest is as common as all others, so that no verdict flickers."""
        return len(self.seen) > (1 if have_varied else _LENGTHS_PER_WHOLE_TRIAL) * max(1, len(self._full_at))


class WholeLength:
    """What the trials so far say of the length of one series."""

    def __init__(self, response: Response, note: Warn) -> None:
        self.varies = False
        self._name, self._note = response.name, note
        self._may_vary = response.take != SUM_OF_SQUARES  # In a fit, fewer misfits are never right.
        self._parameter = '"Count"' if response.has_column else '"Number Terms"'
        self._lengths, self._spans = _Sizes(), _Sizes()
        self._has_own_steps = False
        self._longest: tuple[Extent, Sequence[float]] | None = None  # Those of the greatest span, and then length.

    @property
    def longest(self) -> Extent | None:
        return self._longest[0] if self._longest else None

    @property
    def has_differed(self) -> bool:
        return len(self._sizes.seen) > 1

    def size(self, extent: Extent | None) -> float | None:
        """Returns the series' length, or its span if steps vary. It is None if the series is not to be compared."""
        if extent is None or self.varies:
            return None
        return extent.span if self._has_own_steps else extent.length

    def is_short(self, extent: Extent | None) -> bool:
        size = self.size(extent)
        return size is not None and size < self._sizes.full

    def learn(self, extent: Extent, places: Sequence[float], x: Point) -> bool:
        """Takes in one more trial's series. Returns True if the verdict on an earlier one may have changed."""
        before, had_differed, had_varied = self._sizes.full, self.has_differed, self.varies
        finds_own_steps = not self._has_own_steps and self._is_on_other_steps(extent, places)
        self._has_own_steps |= finds_own_steps
        if not self.longest or (extent.span, extent.length) > (self.longest.span, self.longest.length):
            self._longest = extent, places
        self._lengths.add(extent.length, x)
        self._spans.add(extent.span, x)
        sizes = self._sizes
        self.varies = self._may_vary and sizes.vary(had_varied and not finds_own_steps)
        if self.varies:
            self._note(
                f"The series {self._name} has another length in nearly every trial, so the shorter ones count too. "
                f"If they have stopped early, set {self._parameter} to the right number; if not, to -1."
            )
        elif self.has_differed:
            self._note_difference(sizes)
        if finds_own_steps:
            return had_differed or self.has_differed
        return self.varies != had_varied or (0 < before < sizes.full and not self.varies)

    @property
    def _sizes(self) -> _Sizes:
        return self._spans if self._has_own_steps else self._lengths

    def _is_on_other_steps(self, extent: Extent, places: Sequence[float]) -> bool:
        if not self._longest or extent.length == self._longest[0].length or extent.span != self._longest[0].span:
            return False
        fewer, more = sorted((places[:], self._longest[1][:]), key=len)
        return len(fewer) >= _LEAST_OWN_STEPS and 2 * len(set(fewer).difference(more)) > len(fewer)

    def _note_difference(self, sizes: _Sizes) -> None:
        least, most = min(sizes.seen), sizes.full
        amounts = f"a span of {least:g}" if self._has_own_steps else f"{least:.0f} values"
        self._note(
            f"For {self._name}, one simulation gave {amounts}, and another {most:.10g}. The shorter count as failed, "
            f"since they may have stopped early and could win by that. "
            f"If the length may vary, set {self._parameter} to -1."
        )
