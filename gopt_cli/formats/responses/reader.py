"""From what a simulator gave to its results: a whole reading for each response. No goal or limit has a say here."""

from collections import Counter
from collections.abc import Mapping

from gopt_cli.common.errors import Unreadable
from gopt_cli.common.limits import MAX_SERIES_VALUES
from gopt_cli.formats.responses.sources import Source, Texts
from gopt_cli.problem.appraisal import part_taken
from gopt_cli.problem.bare_numbers import by_file, share_out
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import as_message
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import FIRST, LAST, REDUCTIONS, Response
from gopt_cli.problem.results import Axis, Reading, Results, first_fault
from gopt_cli.settings.named import ResponseSettings


class ResultReader:
    """Reads the results of one problem's simulations. It is sent to every worker."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem.for_workers
        formulas = self._formulas = problem.formulas
        self._alongs: dict[str, list[ResponseSettings]] = {}  # For a series, the sections that want an axis of it.
        for response in formulas.responses:
            if response.settings.along and not formulas.axis_response(response):
                self._alongs.setdefault(formulas.read_series_under(response).name, []).append(response.settings)

    def read(self, source: Source, x: Point, explain: bool = False) -> Results:
        """Reads every response from the source. With `explain`, the results say where each reading came from."""
        if (lone := self._formulas.lone) and isinstance(source, Texts) and not explain:  # It spares an instant trial.
            numbers = source.numbers(None)
            if len(numbers.values) == 1 and not (numbers.failure or numbers.notes or source.notes):
                return Results({lone.name: Reading(numbers.values, True, numbers.gap)})
        readings: dict[str, Reading] = {}
        failure = ""
        bare = [response for response in self._formulas.read if source.is_bare(response)]
        for file, responses in by_file(bare).items():
            numbers = source.numbers(file)
            source.notes += numbers.notes
            if file and numbers.failure and not numbers.values and len(responses) < len(self._formulas.read):
                readings |= {one.name: Reading(fault=numbers.failure) for one in responses}  # The others may be whole.
                continue
            failure = failure or numbers.failure
            if numbers.values:
                readings |= share_out(responses, numbers.values, numbers.gap)
        if len(bare) < len(self._formulas.read):
            readings |= {one.name: self._found(source, one) for one in self._formulas.read if not source.is_bare(one)}
            readings |= source.unnamed(self._formulas)
        for name in self._alongs.keys() & readings.keys():
            readings[name] = self._with_axes(source, self._formulas.named[name], readings[name])
        origins = self._origins(source, readings) if explain else None
        results = Results(readings, failure, tuple(source.notes), origins)
        is_too_long = any(len(reading.values) > MAX_SERIES_VALUES for reading in readings.values())
        return self._cut_down(results, x) if is_too_long else results

    def _found(self, source: Source, response: Response) -> Reading:
        try:
            return source.find(response)
        except Unreadable as fault:
            named = fault.of_response(response.name)
            source.notes += named.notes
            return Reading(fault=as_message(named.message))

    def _with_axes(self, source: Source, response: Response, reading: Reading) -> Reading:
        axes = {}
        for own in () if reading.fault else self._alongs[response.name]:
            assert own.along
            try:
                axes[own.along] = source.axis(response, own.along, own)
            except Unreadable as fault:
                axes[own.along] = Axis((), fault=as_message(fault.message))
                source.notes.append(f"The axis of {response.name} cannot be read: {fault.message}. {fault.remedy}")
        return reading._replace(axes=axes or None)

    def _cut_down(self, results: Results, x: Point) -> Results:
        """Of a series that is too long to store, keep what the problem takes from it."""
        responses = self.problem.appraise(x, results).responses
        readings = {name: one for name, one in results.readings.items() if len(one.values) <= MAX_SERIES_VALUES}
        for name in self._formulas.named.keys() - readings.keys():
            response, value = self._formulas.named[name], responses.get(name)
            is_needed_whole = response.is_series and (response.limits or not response.observations)
            if value is None or is_needed_whole or self._formulas.is_positional:
                return results._replace(readings={}, failure=results.failure or f"Over {MAX_SERIES_VALUES} Values")
            readings[name] = part_taken(response, value)
        note = f"A series has over {MAX_SERIES_VALUES} values, so only what the problem takes from it is stored."
        return results._replace(readings=readings).noted(note)

    def _origins(self, source: Source, readings: Mapping[str, Reading]) -> dict[str, str]:
        origins = {}
        taken: Counter[str | None] = Counter()  # How many bare numbers of each file come before.
        for response in self._formulas.read:
            reading, file = readings.get(response.name), response.settings.output_file
            if not (reading and reading.values) or reading.fault:
                continue
            values, take = list(reading.values), response.take
            index = 0 if take == FIRST else len(values) - 1
            if take in ("Minimum", "Maximum") and not first_fault(values):
                index = values.index(REDUCTIONS[take](values))
            place = (
                source.origin_of_number(file, taken[file] + index)
                if reading.is_bare
                else source.origin(response, index)
            )
            taken[file] += len(values) * reading.is_bare
            if len(values) == 1:
                origins[response.name] = place
            elif take in (LAST, FIRST, "Minimum", "Maximum"):
                origins[response.name] = f"the {take.lower()} of {len(values)} values, {place}"
            else:
                what = "" if response.is_series else f"the {take.lower()} of "
                origins[response.name] = f"{what}{len(values)} values, up to {place}"
        return origins
