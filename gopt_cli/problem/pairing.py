"""Lays simulated values beside observations: by row or along an axis, and in the observations' unit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from gopt_cli.common.errors import Unreadable
from gopt_cli.problem.axes import covers, interpolated, note_unlike_zones, places_on
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.observations import Observations
from gopt_cli.problem.responses import Response
from gopt_cli.problem.results import ROW, Axis, NotStored, Reading, first_fault, stored_part
from gopt_cli.problem.units import converted, without_unit


class Pairing:
    """Pairs the values of one design. `used` has what each response was made from, and `readings` all that was read."""

    def __init__(
        self,
        formulas: Formulas,
        used: Mapping[str, Reading],
        readings: Mapping[str, Reading],
        note: Callable[[str], None],
    ) -> None:
        self._formulas, self._used, self._readings, self._note = formulas, used, readings, note

    def in_observed_unit(self, response: Response, values: Sequence[float]) -> Sequence[float]:
        name = response.name
        return converted(values, self._used[name].unit, response.settings.observed_unit or "", name, self._note)

    def at(self, response: Response, observations: Observations) -> Sequence[float]:
        """Returns a series' value for each observation. A gap elsewhere, as in a warm-up, does no harm."""
        reading = self._used[response.name]
        try:
            values = self._laid_on(response, observations)
        except NotStored:
            raise
        except Unreadable as fault:
            raise fault.of_response(response.name) from None
        if message := first_fault(values, reading.gap):
            raise Unreadable(message) if reading.is_bare else Unreadable(message).of_response(response.name)
        return self.in_observed_unit(response, values)

    def as_far_as_given(self, response: Response, observations: Observations) -> Sequence[float]:
        """The same, with NaN where the series has a gap or does not reach."""
        is_given = [True] * len(observations.values)
        if response.settings.along and not self._used[response.name].taken:
            axis = self.places(response)
            is_given = [covers(axis, place) for place in observations.places]
        given = observations.where(is_given)
        values = iter(self.in_observed_unit(response, self._laid_on(response, given)) if given else ())
        return [next(values) if one else math.nan for one in is_given]

    def _laid_on(self, response: Response, observations: Observations) -> list[float]:
        reading, own = self._used[response.name], response.settings
        values = reading.values[:]
        if reading.taken:
            axis = (reading.axes or {}).get(own.along or ROW)
            as_stored = replace(own, time_zone=None)  # The observations' places had been moved into their zone already.
            stored = dict(zip(places_on(axis, as_stored, response.name, self._note), values)) if axis else {}
            if not all(place in stored for place in observations.places):
                raise NotStored(f"the values of {response.name}, other than {stored_part(reading)}")
            return [stored[place] for place in observations.places]
        if own.along:
            return interpolated(self.places(response), values, observations.places, own)
        if len(values) != observations.rows:
            remedy = f'There are {observations.rows} observed rows. If the two lie at other places, set "Along".'
            raise Unreadable(f"Series Has {len(values)} Values, Not {observations.rows}", remedy)
        return [values[int(row)] for row in observations.places]

    def places(self, response: Response) -> Sequence[float]:
        own = response.settings
        axis = self._axis(response, own.along or "")
        places = places_on(axis, own, f"The axis of {response.name}", self._note)
        note_unlike_zones(axis, own, response.name, self._note)
        return places

    def _axis(self, fitted: Response, along: str) -> Axis:
        """Returns the axis of a fitted series: the response that `along` names, or else what was read beside it."""
        if self._formulas.axis_response(fitted) and along in self._used:
            return Axis(self._used[along].values, self._used[along].unit)
        axes = self._used[self._formulas.read_series_under(fitted).name].axes or {}
        if axis := axes.get(along) or next((axes[name] for name in axes if is_heading_for(name, along)), None):
            return axis
        if (other := self._readings.get(along)) and not (other.taken or other.fault):
            return Axis(other.values, other.unit)
        raise NotStored(f"the axis {along} of {fitted.name}")


def is_heading_for(heading: str, name: str) -> bool:
    """Does this heading stand for the name? It may differ in case, and have a unit in brackets after it."""
    return without_unit(heading).casefold() == name.casefold()
