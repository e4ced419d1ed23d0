"""What a sample or a design's built copies have shown, in tables and sentences: for the console, status and report."""

from collections import defaultdict
from collections.abc import Iterator

from gopt_cli.common.errors import listed
from gopt_cli.problem.problem import Problem
from gopt_cli.report.wording import aligned, digits, percent, plural
from gopt_cli.trials.summary import CONFIDENCE, Effects, Survey, Yield

Table = list[list[str]]  # The headings, and then the rows.

_BLAMED = 3


def survey_parts(problem: Problem, survey: Survey) -> Iterator[str | Table]:
    """Yields a title, and then tables and whole sentences."""
    if survey.built:
        yield from _of_yield(problem, survey, survey.built)
    else:
        limits = f", and {survey.good} meet all limits" * bool(problem.goal.constraints)
        yield f"Sample of {plural(survey.designs, 'design')}: {survey.failed} failed{limits}."
    if survey.spreads:
        rows = ([name, *(f"{one:.5g}" for one in spread)] for name, spread in survey.spreads.items())
        yield [["response", "mean", "deviation", "least", "largest"], *rows]
    if survey.sweeps:
        yield "From the start, one variable at a time moves each response over this range:"
        yield _by_variable({name: _ranges(own) for name, own in survey.sweeps.items()})
    if survey.effects:
        yield from effect_parts(problem, survey.effects)


def survey_text(problem: Problem, survey: Survey) -> list[str]:
    lines: list[str] = []
    for part in survey_parts(problem, survey):
        lines += [part] if isinstance(part, str) else ["", *aligned(part), ""]
    return lines if lines[-1] else lines[:-1]


def effect_parts(problem: Problem, effects: Effects) -> Iterator[str | Table]:
    if effects.indices:
        yield "Total effects: the share of each response's variance that a variable causes, alone or with others."
        shares = {name: {one: f"{index:.0%}" for one, index in own.items()} for name, own in effects.indices.items()}
        yield _by_variable(shares)
        yield region_text(problem, effects)
    yield from withheld_texts(effects)


def region_text(problem: Problem, effects: Effects) -> str:
    bounds = dict(zip(problem.names, zip(problem.lower, problem.upper)))
    narrower = [
        f"{name} from {text}" for name, text in _ranges(effects.ranges).items() if effects.ranges[name] != bounds[name]
    ]
    where = f"with {listed(narrower)}" if narrower else "between the bounds"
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
    design = [
        f"{name} = {one if isinstance(one, str) else digits(one)}"
        for name, one in problem.by_name(built.design).items()
    ]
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


def _ranges(ranges: dict[str, tuple[float, float]]) -> dict[str, str]:
    return {name: f"{low:.4g} to {high:.4g}" for name, (low, high) in ranges.items()}


def _by_variable(cells: dict[str, dict[str, str]]) -> Table:
    """Makes a row for each variable, and a column for each response."""
    variables = next(iter(cells.values()))
    return [["variable", *cells], *([name, *(own[name] for own in cells.values())] for name in variables)]
