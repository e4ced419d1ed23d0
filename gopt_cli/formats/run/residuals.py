"""The text of residuals.csv."""

import math
from collections.abc import Iterator

from gopt_cli.formats.run.history import text_cell
from gopt_cli.problem.axes import place_text
from gopt_cli.trials.fits import FitVerdict

_HEADINGS = "response,case,place,period,observed,simulated,residual,weighted,source\n"
_MIDNIGHT = " 00:00"


def residual_lines(verdict: FitVerdict) -> Iterator[str]:
    yield _HEADINGS
    places = [
        place_text(one.place, own) if (own := one.response.settings).along else f"{one.place + 1:.0f}"
        for one in verdict.residuals
    ]
    midnight = _MIDNIGHT if all(place.endswith(_MIDNIGHT) for place in places if ":" in place) else ""
    for one, place in zip(verdict.residuals, places):
        case = text_cell(one.response.case) if one.response.case else ""
        values = (one.observed, one.simulated, one.simulated - one.observed, one.term if one.is_in_misfit else math.nan)
        numbers = ",".join(repr(value) if math.isfinite(value) else "" for value in values)
        where = f"{case},{place.removesuffix(midnight)},{one.period}"
        yield f"{text_cell(one.name)},{where},{numbers},{text_cell(one.origin)}\n"
