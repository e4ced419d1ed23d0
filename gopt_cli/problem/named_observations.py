"""From the parameters of an observed response to its observations, their periods, and its loss."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import timedelta

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.problem.axes import axis_in, place_text, places_on
from gopt_cli.problem.dates import FROM_1970, last_moment_in, looks_like_date, moments_in
from gopt_cli.problem.losses import HUBERS_THRESHOLD, TRANSFORMS, scatter_of, transformed
from gopt_cli.problem.observations import AFTER, BEFORE, FITTED, UNWEIGHTED, Observations, origins_of
from gopt_cli.settings.named import HUBER, ResponseSettings
from gopt_cli.settings.parameters import NumbersOrText, VectorWithDne, title_of

# It makes the error for a parameter's attribute, a fault that follows the response's name, and a remedy.
Refuse = Callable[[str, str, str], InputError]

_ALLOWANCE = timedelta(milliseconds=1)  # Dates become numbers with rounding errors.


class ObservedSection:
    """Checks the parameters of one response that has "Observed" values, which have been read by now."""

    def __init__(self, own: ResponseSettings, refuse: Refuse) -> None:
        assert isinstance(own.observed, tuple)
        self._own, self._refuse, self._values = own, refuse, own.observed
        if bool(own.along) != (own.observed_along is not None):
            remedy = '"Along" names the simulated axis, and "Observed Along" has the observations\' places on it.'
            raise refuse("along" if own.along else "observed_along", "has only half of an axis", remedy)
        self._places = own.observed_along and self._column("observed_along", own.observed_along)
        self._sigmas = self._column("sigma", own.sigma or (1.0,))
        self._weights = self._column("weight", own.weight or (1.0,))
        self._first, self._last = self._end("fit_from", -math.inf), self._end("fit_to", math.inf)
        if self._first > self._last:
            raise refuse("fit_from", 'has its "Fit From" after its "Fit To"', "Swap or mend them.")

    def by_case(self, cases: Sequence[str]) -> dict[str, Observations]:
        """Returns the observations of each case that has any. If they do not differ by case, the key is empty."""
        count, of_rows = len(self._values), self._own.observed_case
        if of_rows and len(of_rows) != count:
            raise self._refuse("observed_case", f"has {count} observations, but {len(of_rows)} cases for them", "")
        if unknown := sorted({*(of_rows or ())} - {*cases}):
            remedy = f"The cases are {listed(cases)}." if cases else "The problem has no cases."
            raise self._refuse("observed_case", f"is observed in the unknown case {quoted(unknown[0])}", remedy)
        rows_of = defaultdict[str, list[int]](list)
        for index, case in enumerate(of_rows or [""] * count):
            rows_of[case].append(index)
        by_case = {case: own for case, indices in rows_of.items() if (own := self._observations(indices))}
        if not by_case:
            raise self._refuse("observed", "has no observation that is not a gap", "")
        self._require_a_period(list(by_case.values()))
        return by_case

    def threshold(self, every: Sequence[Observations]) -> float:
        """Returns the knee of the response's loss, in sigmas. With no Sigma, Huber's follows the series' scatter."""
        own = self._own
        if own.huber_threshold and own.loss != HUBER:
            raise self._refuse("huber_threshold", 'has a "Huber Threshold", but another loss', 'Set "Loss" to Huber.')
        if own.loss != HUBER:
            return 1.0
        fitted = [part for one in every if (part := one.of_period(FITTED))]
        if own.huber_threshold or own.sigma or not fitted:
            return own.huber_threshold or HUBERS_THRESHOLD
        if len(fitted) > 1 and all(len(one.values) == 1 for one in fitted):  # The cases make the series.
            scatters = [scatter_of(range(len(fitted)), transformed([one.values[0] for one in fitted], own.transform))]
        else:
            scatters = [scatter_of(one.places, transformed(one.values, own.transform)) for one in fitted]
        if not (shown := sorted(filter(None, scatters))):
            fault = "has too few or too regular observations to show how large an outlier is"
            raise self._refuse("loss", fault, 'Give the usual size of an error as "Sigma".')
        return HUBERS_THRESHOLD * shown[len(shown) // 2]

    def _observations(self, indices: Sequence[int]) -> Observations | None:
        kept, transform = [], TRANSFORMS.get(self._own.transform or "")
        for row, index in enumerate(indices):
            value, sigma, weight = self._values[index], self._sigmas[index], self._weights[index]
            place = self._places[index] if self._places else float(row)
            if value is None or (weight == 0 and (place is None or not math.isfinite(value + place))):
                continue
            sigma = sigma or (1.0 if weight == 0 else None)
            if sigma is None or weight is None or place is None or not math.isfinite(value + place + weight / sigma):
                fault = f"has no finite value, place, sigma or weight for observation {index + 1}"
                raise self._refuse("observed", fault, "")
            period = (
                BEFORE if place < self._first else AFTER if place > self._last else FITTED if weight else UNWEIGHTED
            )
            if period == FITTED and transform and not transform.is_defined(value):
                origin = origins_of(self._own.observed_lines, len(self._values))[index]
                fault = f"cannot take the {self._own.transform} of {value:g}, which is {transform.undefined} ({origin})"
                raise self._refuse("transform", fault, 'Give it a weight of 0, or choose another "Transform".')
            kept.append((value, sigma, math.sqrt(weight) / sigma, place, period, index))
        if not kept:
            return None
        values, sigmas, factors, places, periods, kept_indices = zip(*kept)
        return Observations(values, sigmas, factors, places, periods, kept_indices, len(indices))

    def _require_a_period(self, every: Sequence[Observations]) -> None:
        if all(period in (BEFORE, AFTER) for one in every for period in one.periods):
            places = [place for one in every for place in one.places]
            span = " to ".join(place_text(end(places), self._own) for end in (min, max))
            given = [f'"{title_of(one)}"' for one in ("fit_from", "fit_to") if getattr(self._own, one)]
            fault = f"has no observation in the period of {' and '.join(given)}"
            remedy = f'Its observations go from {span}. To score all and fit none, set "Weight" to 0.'
            raise self._refuse("fit_from" if self._own.fit_from else "fit_to", fault, remedy)

    def _end(self, attribute: str, otherwise: float) -> float:
        """Returns one end of the fitted period as a place on the axis. A last day or month is included whole."""
        own, title = self._own, f'"{title_of(attribute)}"'
        if (given := getattr(own, attribute)) is None:
            return otherwise
        if not own.along:
            remedy = 'Set "Along" to its axis, or give the rows to leave out a "Weight" of 0.'
            raise self._refuse(attribute, f"has {title}, but lies along no axis", remedy)
        text = given.strip() if isinstance(given, str) else " ".join(f"{one:.17g}" for one in given if one is not None)
        is_date = looks_like_date(text) and bool(own.time_units or not text.isdigit())
        if is_date and not own.time_units:
            remedy = 'Give a number, or relate the axis to dates by "Time Units".'
            raise self._refuse(attribute, f"has a date as its {title}, but numbers along its axis", remedy)
        try:
            if is_date:
                moment = moments_in([text], own.date_order)[0]
                moment = last_moment_in(text, moment) + _ALLOWANCE if otherwise > 0 else moment - _ALLOWANCE
                text = moment.isoformat() if axis_in([text], float, own).has_zone else f"{moment:%Y-%m-%d %H:%M:%S.%f}"
            if is_date or own.time_units != FROM_1970:
                return places_on(axis_in([text], float, own), own, title, lambda _: None)[0]
        except Unreadable as fault:
            if is_date:
                raise self._refuse(
                    attribute, f"has a {title} that cannot be read: {fault.message}", fault.remedy
                ) from None
        except (ValueError, OverflowError):
            pass
        example = "a date such as 2013-01-01" if own.time_units else "one number"
        raise self._refuse(
            attribute, f"has the {title} {quoted(text)}, which is no place on its axis", f"Write {example}."
        )

    def _column(self, attribute: str, given: NumbersOrText) -> VectorWithDne:
        """Returns a parameter's value for each observed row. One number may stand for all rows, except on the axis."""
        title, rows = title_of(attribute), len(self._values)
        if isinstance(given, str):
            remedy = 'Give numbers, or let "Observed" name a file.'
            raise self._refuse(attribute, f'has the heading {quoted(given)} as its "{title}", but no table', remedy)
        if len(given) == 1 and attribute != "observed_along":
            return given * rows
        if len(given) != rows:
            raise self._refuse(attribute, f'has {rows} observations, but {len(given)} values of "{title}"', "")
        return given
