"""What a sample or a design's built copies have shown, in tables and sentences: for the console, status and report."""

from collections import defaultdict
from collections.abc import Iterator

from gopt_cli.common.errors import listed
from gopt_cli.problem.problem import Problem
from gopt_cli.report.wording import LISTED_ROWS, Table, aligned, percent, plural, value_text
from gopt_cli.trials.summary import CONFIDENCE, Effects, Survey, Yield

EFFECTS = "Total effects: the share of each response's variance that a variable causes, alone or with others."
SWEEPS = "From the start, one variable at a time moves each response over this range:"

_BLAMED, _NAMED_RANGES = 3, 6


def survey_remarks(problem: Problem, survey: Survey) -> list[str]:
    """Whole sentences, of which the first sums the survey up."""
    if survey.built:
        return list(_of_yield(problem, survey, survey.built))
    limits = f", and {survey.good} meet all limits" * bool(problem.goal.constraints)
    return [f"Sample of {plural(survey.designs, 'design')}: {survey.failed} failed{limits}."]


def spread_table(survey: Survey) -> Table:
    rows = ([name, *(f"{one:.5g}" for one in spread)] for name, spread in survey.spreads.items())
    return [["response", "mean", "deviation", "least", "largest"], *rows]


def _parts(problem: Problem, survey: Survey) -> Iterator[str | Table]:
    yield from survey_remarks(problem, survey)
    if survey.spreads:
        yield spread_table(survey)
    if survey.sweeps:
        yield SWEEPS
        yield _by_variable({name: range_texts(own) for name, own in survey.sweeps.items()})
    if survey.effects:
        yield from _effect_parts(problem, survey.effects)


def survey_text(problem: Problem, survey: Survey) -> list[str]:
    lines: list[str] = []
    for part in _parts(problem, survey):
        lines += [part] if isinstance(part, str) else ["", *aligned(part), ""]
    return lines if lines[-1] else lines[:-1]


def _effect_parts(problem: Problem, effects: Effects) -> Iterator[str | Table]:
    if effects.indices:
        yield EFFECTS
        shares = {name: {one: f"{index:.0%}" for one, index in own.items()} for name, own in effects.indices.items()}
        head, *rows = _by_variable(shares)
        if len(rows) > LISTED_ROWS:  # The table will be cut.
            rows.sort(key=lambda row: -max(own[row[0]] for own in effects.indices.values()))
        yield [head, *rows]
        yield region_text(problem, effects)
    yield from withheld_texts(effects)


def region_text(problem: Problem, effects: Effects) -> str:
    bounds = dict(zip(problem.names, zip(problem.lower, problem.upper)))
    narrower = [
        f"{name} from {text}"
        for name, text in range_texts(effects.ranges).items()
        if effects.ranges[name] != bounds[name]
    ]
    where = f"with {listed(narrower, _NAMED_RANGES)}" if narrower else "between the bounds"
    rest = ", where trials are allowed and do not fail" * effects.is_partial
    return f"They hold {where}{rest}, by models of {effects.trials} trials that were checked on unseen ones."


def withheld_texts(effects: Effects) -> Iterator[str]:
    by_reason: defaultdict[str, list[str]] = defaultdict(list)
    for name, reason in effects.withheld.items():
        by_reason[reason].append(name)
    return (f"No effects are given for {listed(names)}: {reason}." for reason, names in by_reason.items())


def _of_yield(problem: Problem, survey: Survey, built: Yield) -> Iterator[str]:
    low, high = map(percent, built.interval)
    good = "meet all limits" if problem.goal.constraints else "could be simulated; the problem has no limits"
    yield f"Yield: {percent(built.share)}, and with {CONFIDENCE:.0%} confidence from {low} to {high}."
    design = [f"{name} = {value_text(one)}" for name, one in problem.by_name(built.design).items()]
    yield f"Of {survey.designs} built copies of {listed(design)}, {survey.good} {good}."
    if survey.failed:
        yield f"{survey.failed} failed in the simulator, and count as bad."
    for name, share in list(built.blame_for_failures.items())[:1]:
        yield f"Whether a copy fails depends most on the tolerance of {name} ({share:.0%})."
    if built.broken:
        counts = [f"{limit} in {count} of them" for limit, count in built.broken.items()]
        yield f"The limit that fails most is {counts[0]}" + (f"; then {listed(counts[1:])}." if counts[1:] else ".")
    elif built.weakest_limit:
        yield f"The limit with the least room for its spread is {built.weakest_limit}."
    if built.blame:
        first, *others = (f"{name} ({share:.0%})" for name, share in list(built.blame.items())[:_BLAMED])
        yield f"Its variance comes most from the tolerance of {first}" + (
            f"; then {listed(others)}." if others else "."
        )
    elif built.weakest_limit:
        yield "These copies do not show which tolerance is most to blame."


def range_texts(ranges: dict[str, tuple[float, float]]) -> dict[str, str]:
    return {name: f"{low:.4g} to {high:.4g}" for name, (low, high) in ranges.items()}


def _by_variable(cells: dict[str, dict[str, str]]) -> Table:
    """Makes a row for each variable, and a column for each response."""
    variables = next(iter(cells.values()))
    return [["variable", *cells], *([name, *(own[name] for own in cells.values())] for name in variables)]
