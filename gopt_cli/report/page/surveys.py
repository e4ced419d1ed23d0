"""The report's sections on many designs together: the spreads of a sample or of built copies, effects and sweeps."""

from collections.abc import Iterator, Mapping

from gopt_cli.analysis.effects import total_effects
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.governing import worst_of_limits
from gopt_cli.report.page.designs import DesignTable
from gopt_cli.report.page.markup import Html, Section, bar, bullets, meters, note, panels, paragraph, table
from gopt_cli.report.situation import Situation
from gopt_cli.report.survey import EFFECTS, SWEEPS, range_texts, region_text, spread_table, withheld_texts
from gopt_cli.report.wording import digits, plural
from gopt_cli.settings.table import CENTRE, COPIES
from gopt_cli.trials.summary import Effects, Yield

_MOST_BARS = 8
_MOST_LISTS = 30
_MOST_HISTOGRAMS = 9
_MOST_MODELLED, _MOST_TRIALS = 5, 3000  # The responses and trials for the effects of a search, which take time.


def spreads(situation: Situation) -> Section | None:
    if not (survey := situation.survey) or not survey.spreads:
        return None
    if not (built := survey.built):
        return Section("spreads", "Spreads", [table(spread_table(survey))])
    limits = sorted(map(str, situation.problem.stated_formulas.limits), key=lambda one: _urgency(built, one))
    histograms = [{"limit": one, "broken": built.broken.get(one, 0)} for one in limits]
    histograms = histograms or [{"column": name} for name in survey.spreads]
    cut = f"The charts are the {_MOST_HISTOGRAMS} of {len(histograms)} that matter most. The table has all responses."
    parts = [panels(id="histograms"), note(cut * (len(histograms) > _MOST_HISTOGRAMS)), panels(*_blame(built))]
    data = {"histograms": histograms[:_MOST_HISTOGRAMS]}
    return Section(
        "spreads", "Spreads as built", [*parts, table(spread_table(survey)), _tolerances(situation, built)], data
    )


def _tolerances(situation: Situation, built: Yield) -> Html:
    problem, rows = situation.problem, [["variable", "designed", "assumed scatter as built"]]
    for one in problem.variations:
        width = f"{100 * one.width:g} %" if one.is_relative else f"{one.width:g}"
        scatter = f"normal, with a standard deviation of {width}" if one.is_normal else f"uniform within ± {width}"
        rows.append([problem.names[one.variable], digits(built.design[one.variable]), scatter])
    return table(rows, "words")


def _urgency(built: Yield, limit: str) -> tuple[int, bool]:
    return -built.broken.get(limit, 0), limit != built.weakest_limit


def _blame(built: Yield) -> Iterator[Html]:
    if built.blame:
        yield _shares(f"Whose tolerance causes the variance in {built.weakest_limit}", built.blame)
    if built.blame_for_failures:
        yield _shares("Whose tolerance decides whether a copy fails", built.blame_for_failures)


def effects(run: SavedRun, situation: Situation, designs: DesignTable) -> Section | None:
    survey, problem = situation.survey, run.problem
    if run.settings.sample_design in (COPIES, CENTRE) or not (designs.responses and problem.free):
        return None
    parts: list[str] = []
    found = survey.effects if survey else _effects_of_search(run, designs)
    order: Mapping[str, Mapping[str, float]] = found.indices if found else {}
    if survey and survey.sweeps:
        order = {name: {one: high - low for one, (low, high) in own.items()} for name, own in survey.sweeps.items()}
        lists = [_sweeps(name, own) for name, own in list(survey.sweeps.items())[:_MOST_LISTS]]
        cut = f"These are {len(lists)} of {len(order)} responses. result.json has all."
        parts += [paragraph(SWEEPS), panels(*lists), note(cut * (len(lists) < len(order)))]
    if found and found.indices:
        lists = [_shares(name, own) for name, own in found.indices.items()]
        parts += [paragraph(f"{EFFECTS} {region_text(problem, found)}"), panels(*lists)]
    parts += [bullets(withheld_texts(found))] if found else []
    names = [problem.names[i] for i in problem.free]
    data = {"on": list(order), "shares": [[own.get(name, 0.0) for name in names] for own in order.values()]}
    return Section("effects", "Which variables matter", [*parts, Html('<div id="slices"></div>')], {"effects": data})


def _effects_of_search(run: SavedRun, designs: DesignTable) -> Effects | None:
    """They are for the goals, and then for the responses with the tightest limits."""
    problem, best = run.problem, run.standings.best
    assert best
    worst = worst_of_limits(problem, best.outcome.worst)
    limited = map(designs.column_of, sorted(worst, key=lambda limit: limit.margin(worst[limit][0])))
    names = list(dict.fromkeys([*problem.goal.objective_names, *limited]))
    trials = [one for _, one in run.designs[:: len(run.designs) // _MOST_TRIALS + 1]]
    if not (successes := [one for one in trials if one.outcome.ok]):
        return None
    numbers = [designs.numbers(one.outcome, one.responses) for one in successes]
    values = {name: [own[name] for own in numbers] for name in names[:_MOST_MODELLED]}
    found = total_effects(
        problem, [one.x for one in successes], values, [one.x for one in trials if not one.outcome.ok]
    )
    reason = f"a search gets them for {_MOST_MODELLED} responses, and a sample for more"
    return found._replace(withheld=found.withheld | dict.fromkeys(names[_MOST_MODELLED:], reason))


def _shares(title: str, shares: Mapping[str, float]) -> Html:
    ranked = sorted(shares.items(), key=lambda item: -item[1])
    rows = [(name, bar(share), f"{share:.0%}") for name, share in ranked[:_MOST_BARS]]
    rest = ranked[_MOST_BARS:]
    return meters(
        title, rows, f"{plural(len(rest), 'other')}: at most {max(rest[0][1], 0.01):.0%} each." if rest else ""
    )


def _sweeps(title: str, ranges: dict[str, tuple[float, float]]) -> Html:
    widths, texts = {name: high - low for name, (low, high) in ranges.items()}, range_texts(ranges)
    ranked, widest = sorted(widths, key=lambda name: -widths[name]), max(widths.values(), default=0.0) or 1.0
    rows = [(name, bar(widths[name] / widest), texts[name]) for name in ranked[:_MOST_BARS]]
    return meters(title, rows, f"{plural(len(ranked) - len(rows), 'other')} move it less." * (len(rows) < len(ranked)))
