"""The table of designs, from which the report's scripts draw all charts of trials, and the section that explores it."""

import heapq
import shlex
from collections.abc import Mapping, Sequence
from functools import cached_property

from gopt_cli.analysis.coordinates import well_apart
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import numbers_of, worst_of_limits
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.responses import Limit
from gopt_cli.report.page.markup import Html, Section, note
from gopt_cli.settings.table import AXES, CENTRE, COPIES
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import COPY, Evaluation

_MOST_NUMBERS = 1_200_000  # That is about 12 MB, and holds 20,000 designs of 30 variables and 15 responses.
_FIELDS_OF_A_ROW = 10  # Its tag, message and so on take the room of so many numbers.
_EXACT_NUMBERS, _DIGITS = 200_000, 8  # In a larger table, numbers are rounded to so many digits.
_BEST_SHARE = 0.2  # A table that cannot hold all designs gives this share of its rows to the best.
_DISTINCT, _APART = 10, 0.02


class DesignTable:
    """A row for each design, and a column for each variable, goal and other response that makes one number."""

    def __init__(self, run: SavedRun) -> None:
        self._run, self._problem = run, run.problem
        best = run.standings.best
        self.responses = list(self.numbers(best.outcome, best.responses)) if best else []
        self._width = run.problem.size + len(self.responses)

    def numbers(self, outcome: Outcome, responses: ResponseValues) -> dict[str, float]:
        """A goal that is a mean over cases may have a limit too, whose worst value then needs a column of its own."""
        numbers = numbers_of(self._problem, outcome, responses)
        if self._limits_of_goals:
            worst = worst_of_limits(self._problem, outcome.worst)
            numbers |= {_extreme(limit): worst[limit][0] for limit in self._limits_of_goals}
        return numbers

    def column_of(self, limit: Limit) -> str:
        return _extreme(limit) if _extreme(limit) in self.responses else limit.response

    @cached_property
    def kept(self) -> list[tuple[int, Evaluation]]:
        """All designs; or if they are too many, the best, and others evenly through the run."""
        designs, room = self._run.designs, _MOST_NUMBERS // (self._width + _FIELDS_OF_A_ROW)
        if len(designs) <= room:
            return designs
        best = heapq.nsmallest(int(_BEST_SHARE * room), range(len(designs)), key=lambda i: designs[i][1].outcome.order)
        evenly = range(0, len(designs), len(designs) // max(1, room - len(best)) + 1)
        tags = {one.tag for one in self._chosen}
        chosen = (i for i, (_, one) in enumerate(designs) if one.tag in tags)
        return [designs[i] for i in sorted({*best, *evenly, *chosen})]

    def data(self) -> dict[str, object]:
        run, problem = self._run, self._problem
        rows = [self._row(one, count, self._origin(one)) for count, one in self.kept]
        places = {(one.tag, one.x): place for place, (_, one) in enumerate(self.kept) if one.outcome.ok}
        chosen = []
        for point in self._chosen:  # An estimate, or the start's "Initial F", is no trial and gets a row of its own.
            if (place := places.get((point.tag, point.x))) is None or point.error is not None:
                rows.append(self._row(point, None, "given" if point.error is None else "estimate"))
                place = len(rows) - 1
            chosen.append(place)
        return {
            "total": len(run.simulations),
            "designCount": len(run.designs),
            "columns": [*map(self._variable, range(problem.size)), *map(self._response, self.responses)],
            "rows": rows,
            "answer": chosen[0] if chosen else None,
            "error": run.answer and run.answer.error,
            "pareto": chosen[1:],
            "distinct": self._distinct,
            "limits": {str(one): [self.column_of(one), *one[1:3]] for one in problem.stated_formulas.limits},
            "sweepsFrom": problem.start if run.settings.sample_design == AXES else None,
            "rerun": shlex.join(["gopt", "rerun", run.folder, "--tag"]) if run.files.problem_file else None,
        }

    def section(self, boxes: Sequence[tuple[Point, Point]]) -> Section | None:
        run = self._run
        if not run.designs or run.settings.sample_design == CENTRE:
            return None
        remarks = ["Click a dot or a row to read that design, and a heading to sort by it."]
        if len(self._distinct) > 1:
            remarks += [
                f"An alternative is a good design that differs from all better ones by {_APART:.0%} of a range."
            ]
        cuts = []
        if len(self.kept) < len(run.designs):
            cuts += [f"The page holds {len(self.kept)} of {len(run.designs)} designs: the best, and others evenly."]
        if self._is_rounded:
            cuts += [f"Its numbers have {_DIGITS} digits."]
        remarks += [*cuts, "history.csv has all."] * bool(cuts)
        remarks += ["Only the answer's yield is estimated. The others may lack it."] * bool(run.settings.wanted_yield)
        title = "Trade-offs" if run.pareto else "Copies" if run.settings.sample_design == COPIES else "Designs"
        return Section("designs", title, [note(" ".join(remarks)), Html('<div id="explorer"></div>')], {"boxes": boxes})

    @cached_property
    def _chosen(self) -> list[Best]:
        """The answer, and then the Pareto set."""
        return [answer, *(self._run.pareto or ())] if (answer := self._run.answer) else []

    @cached_property
    def _limits_of_goals(self) -> list[Limit]:
        goals = self._problem.stated_formulas.objectives if self._problem.cases else ()
        return [limit for goal in goals for limit in goal.limits]

    @cached_property
    def _is_rounded(self) -> bool:
        return len(self.kept) * self._width > _EXACT_NUMBERS

    def _row(self, design: Evaluation | Best, count: int | None, origin: str) -> list[object]:
        """designs.js names the fields."""
        outcome, values = design.outcome, list(design.x)
        if outcome.ok:
            values += map(self.numbers(outcome, design.responses).__getitem__, self.responses)
        if self._is_rounded:
            values = [float(f"{value:.{_DIGITS}g}") for value in values]
        failure = "" if outcome.ok else outcome.message
        return [design.tag, count, origin, design.member, failure, int(not outcome.violation), *values]

    def _origin(self, design: Evaluation) -> str:
        is_copy = design.member == COPY and self._run.settings.sample_design != COPIES
        return "inherited" if design.is_inherited else COPY if is_copy else ""

    def _variable(self, index: int) -> Mapping[str, object]:
        problem = self._problem
        about = {"words": problem.choices.get(index), "log": problem.is_logarithmic(index)}
        return {"name": problem.names[index], "kind": "variable" if index in problem.free else "fixed", **about}

    def _response(self, name: str) -> Mapping[str, object]:
        goal = self._problem.goal
        sign = dict(zip(goal.objective_names, goal.signs)).get(name, 0) if goal.is_sought else 0
        return {"name": name, "kind": "goal" if sign else "response", "sign": sign}

    @cached_property
    def _distinct(self) -> list[int]:
        """The rows of the best designs, each of which differs from the better ones by a share of some range."""
        if not self._run.answer or self._problem.goal.objectives > 1:
            return []
        designs = [one for _, one in self.kept]
        good = (place for place, one in enumerate(designs) if not one.outcome.violation and one.member != COPY)
        ranked = sorted(good, key=lambda place: designs[place].outcome.order)
        return [ranked[i] for i in well_apart(self._problem, [designs[i].x for i in ranked], _DISTINCT, _APART)]


def _extreme(limit: Limit) -> str:
    return f"{limit.extreme}({limit.response})"
