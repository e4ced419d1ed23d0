"""What to do next, by how a run stands. The most pressing step comes first."""

import math
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from gopt_cli.common.errors import listed
from gopt_cli.problem.governing import breaches, worst_of_limits
from gopt_cli.report import commands
from gopt_cli.report.answer import Answer
from gopt_cli.report.fit import badly_predicted
from gopt_cli.report.responses import is_active
from gopt_cli.report.situation import Situation
from gopt_cli.report.wording import duration, percent, plural
from gopt_cli.settings.table import CENTRE
from gopt_cli.trials.summary import CONSTANT, State, Survey, Yield

_HANG_FACTOR, _LEAST_HANG_SECONDS = 5, 2.0  # A simulation may hang if it takes so many times the slowest success.
_LONG_SILENCE_SECONDS = 60.0
_MANY_FAILURES = 0.1  # A share of the simulations.
_LITTLE_EFFECT = 0.01
_NAMED = 4  # So many variables or limits are named in one step.
_LEAST_DESIGNS = 5  # A budget is raised by at least so many for each variable, and for one more.
_COPIES = "200"


class Step(NamedTuple):
    text: str
    command: str = ""


def next_steps(situation: Situation) -> list[Step]:
    if situation.state is State.RUNNING:
        return [*_while_running(situation), *_of_failures(situation)]
    answer, survey = situation.answer, situation.survey
    if situation.settings.sample_design == CENTRE:
        return list(_of_failures(situation))
    if situation.was_stopped:
        how = "was stopped" if situation.state else "was killed"
        steps = [_resume(situation, f"The run {how} before its end. Resume it; no finished simulation is repeated.")]
    elif survey:
        steps = [*(_of_copies(situation, survey, survey.built) if survey.built else _of_sample(situation, survey))]
    elif answer:
        steps = [*_of_search(situation, answer)]
    else:
        steps = [] if situation.failed else [_more(situation, "No design has been simulated in full.")]
    failures = list(_of_failures(situation))
    return [*steps, *failures] if answer or survey else [*failures, *steps]


def _while_running(situation: Situation) -> Iterator[Step]:
    activity, slowest = situation.activity, situation.slowest
    oldest = activity.in_flight[0] if activity and activity.in_flight else None
    # A lone worker may be gopt's own process, which then writes no pulse. With several, silence is gopt's own delay.
    waited = oldest and (oldest.seconds if situation.workers == 1 else oldest.awaited)
    if oldest and waited and slowest and waited > max(_HANG_FACTOR * slowest, _LEAST_HANG_SECONDS):
        files, timeout = situation.files, situation.settings.evaluator.timeout
        times = f"in flight for {duration(oldest.seconds)}, and the slowest success took {duration(slowest)}"
        place = f" It runs in {files.folder}/trials/{oldest.tag}." if str(oldest.tag) in files.trials else ""
        end = f"Its timeout is {duration(timeout)}." if timeout else 'With a "Timeout", gopt would end it and go on.'
        yield Step(f"See whether tag {oldest.tag} hangs. It has been {times}.{place} {end}")
    if activity and activity.silence > _LONG_SILENCE_SECONDS:
        yield Step(
            f"gopt's process is alive, but has written nothing for {duration(activity.silence)}. "
            "It may be choosing the next trials, inside a Python function, or suspended."
        )
    command = shlex.join(["gopt", "status", situation.files.folder])
    yield Step("The run is still going, so nothing here is final. Look again later.", command)


def _of_failures(situation: Situation) -> Iterator[Step]:
    if not (count := situation.failed) or count < _MANY_FAILURES * situation.evaluations:
        return
    files, commonest = situation.files, situation.failures[0]
    kept = next((one.tag for one in commonest if str(one.tag) in files.failed), None)
    look = f"Begin with {files.folder}/failed/{kept}/failure.txt." if kept is not None else ""
    yield Step(f"Find out why {count} of {plural(situation.evaluations, 'simulation')} failed. {look}".strip())


def _of_search(situation: Situation, answer: Answer) -> Iterator[Step]:
    best, trend, files = answer.best, answer.trend, situation.files
    if not best.feasible:
        limits = listed(list(map(str, breaches(answer.problem, best.outcome.worst))), _NAMED)
        yield Step(f"Do not use this design: it breaks {limits}. Check that the limits can all be met in the bounds.")
        if answer.is_cut_off:
            yield _more(situation, "If they can, search further.")
        return
    if best.estimate and not best.estimate.is_met:
        if answer.is_cut_off:
            yield _more(situation, "The yield is not shown yet. Give the search more evaluations.")
        yield Step("If the yield stays out of reach, loosen a limit, tighten a tolerance, or ask for less.")
        return
    if answer.is_unsettled:
        yield _more(situation, "Give the search more evaluations before you rely on this answer.")
    if answer.pareto:
        text = f"Choose among the {plural(len(answer.pareto), 'design')} of the Pareto set, and rerun yours by its tag."
        yield Step(text, commands.about(files, "rerun", "--tag", str(best.tag)))
    elif not answer.is_unsettled and (doubts := list(_of_fit(answer))):
        yield from doubts
    elif best.estimate:
        yield Step("Check the estimated yield on simulated copies.", commands.about(files, "tolerance", "-n", _COPIES))
    elif not answer.is_unsettled:
        yield from _of_active_limits(situation, answer)
        yield _use(situation, answer)
    if not (answer.pareto or answer.is_unsettled):
        yield from _of_bounds(situation, answer)
    if answer.is_cut_off and not (answer.is_unsettled or (trend and trend.has_ended)):
        yield _more(situation, f"If you can afford them, more evaluations may {_hope(answer)}.")


def _hope(answer: Answer) -> str:
    if answer.uncertainty and answer.uncertainty.missing:
        return "give the standard errors"
    return "fill the set out" if answer.pareto else "narrow the error" if answer.best.error else "still gain something"


def _use(situation: Situation, answer: Answer) -> Step:
    if verdict := answer.verdict:
        is_tested = any(len(one.scores) > 1 for one in verdict.series.values())
        test = "" if is_tested else ' To test them first, keep some observations out of the fit with "Fit To".'
        return Step(
            f"Use the fitted values.{test} To predict a quantity with its error, give it a response; "
            "and to predict it under other conditions, add a case that has no observations."
        )
    rerun = commands.about(situation.files, "rerun")
    if not rerun:
        return Step("Use the answer.")
    return Step("Before you use the answer, check it on a finer mesh or another load. Add --set to this:", rerun)


def _of_fit(answer: Answer) -> Iterator[Step]:
    verdict, uncertainty = answer.verdict, answer.uncertainty
    if verdict and (origins := [one.residual.origin for one in verdict.outliers]):
        yield Step(f"Check the measurement at {listed(origins, _NAMED)}, which stands out from the others.")
    if verdict and (names := [name for name, one in verdict.series.items() if one.match and one.match.is_mismatch]):
        yield Step(
            f"Do not trust these parameters or their errors yet. The residuals of {listed(names, _NAMED)} show "
            "what the model lacks, or that the data's errors are not as assumed."
        )
    if verdict and (names := list(badly_predicted(verdict))):
        yield Step(f"Do not use this model to predict {listed(names, _NAMED)}. Find out why it fails its validation.")
    if uncertainty and (names := [answer.problem.names[i] for i in uncertainty.undetermined]):
        yield Step(f"The data do not settle {listed(names, _NAMED)}. Fix a parameter, give a prior, or measure more.")


def _of_active_limits(situation: Situation, answer: Answer) -> Iterator[Step]:
    problem = answer.problem
    worst = worst_of_limits(problem, answer.best.outcome.worst)
    active = [str(one) for one, (value, _) in worst.items() if is_active(problem, one, value)]
    if not worst or answer.verdict or any(one.relation == "=" for one in worst) or not situation.settings.variables:
        return
    which, them = (f"the limit {active[0]}", "it") if len(active) == 1 else (plural(len(active), "limit"), "them")
    on_limits = f"The answer lies on {which}, so copies that are built a little off may break {them}. "
    if problem.variations:
        text = f"{on_limits * bool(active)}See how many built copies meet the limits."
        yield Step(text, commands.about(situation.files, "tolerance", "-n", _COPIES))
    elif active:
        yield Step(f'{on_limits}To see how many would, give the variables a "Tolerance" and run gopt tolerance.')


def _of_bounds(situation: Situation, answer: Answer) -> Iterator[Step]:
    problem, x = answer.problem, answer.best.x
    if names := [problem.names[i] for i in problem.free if problem.is_continuous(i) and problem.bound_at(x, i)]:
        text = (
            f"The answer lies on a bound of {listed(names, _NAMED)}. "
            "If that bound is only a guess, widen it in the problem file, and then search on from this run."
        )
        yield Step(text, commands.search_from(situation.files))


def _of_sample(situation: Situation, survey: Survey) -> Iterator[Step]:
    problem, effects = situation.problem, survey.effects
    if effects and effects.indices and set(effects.withheld.values()) <= {CONSTANT}:
        shares = effects.indices.values()
        if idle := [name for name in next(iter(shares)) if all(own[name] < _LITTLE_EFFECT for own in shares)]:
            yield Step(f"Consider fixing {listed(idle, _NAMED)}, which cause under 1 % of any response's variance.")
    if problem.goal.is_sought and survey.designs > survey.failed:
        command = commands.search_from(situation.files, "-m", "Auto")
        yield Step("Search for the best design, with these trials as a head start.", command)
    elif not problem.goal.is_sought:
        yield Step('To search for a best design, give a response a "Goal".')


def _of_copies(situation: Situation, survey: Survey, built: Yield) -> Iterator[Step]:
    (low, high), wanted = built.interval, situation.settings.solver.yield_
    culprit = next(iter(built.blame if built.broken else built.blame_for_failures), None)
    tighten = f"tighten the tolerance of {culprit}, or " if culprit else ""
    if wanted and high < wanted:
        yield Step(f"The yield falls short of the wanted {percent(wanted)}. You could {tighten}resume the search.")
        return
    if wanted:
        verdict = "show" if low >= wanted else "agree with"
        yield Step(f"The copies {verdict} the wanted yield of {percent(wanted)}. You can count on {percent(low)}.")
    elif built.share == 1:
        yield Step(f"No copy was bad, so you can count on a yield of {percent(low)}.")
    else:
        yield Step(f'If a yield as low as {percent(low)} will not do, {tighten}set "Yield" and search for margins.')
    if command := commands.resume(situation.files, ("-n", str(2 * survey.designs))):
        yield Step("To narrow the interval, simulate more copies.", command)


def _more(situation: Situation, text: str) -> Step:
    """A step that resumes a run which has met one of its own limits."""
    state, budget = situation.state, situation.settings.solver.maximum_evaluations
    if state is State.EVALUATIONS_EXHAUSTED:
        spent, trend = max(situation.evaluations, budget or 0), situation.answer and situation.answer.trend
        least = _LEAST_DESIGNS * (len(situation.problem.free) + 1) * situation.problem.case_count
        enough = trend.telling_pause - trend.pause if trend and math.isfinite(trend.telling_pause) else 0
        return _resume(situation, text, spent + int(max(spent, enough, least)))
    return _resume(situation, text + (f' Raise "{state.parameter}" first.' if state and state.parameter else ""))


def _resume(situation: Situation, text: str, budget: int | None = None) -> Step:
    files = situation.files
    if command := commands.resume(files, ("--max-evaluations", str(budget)) if budget else None):
        return Step(text, command)
    if not files.problem_file:
        return Step(f"{text} Start it again as before, and have it resume{' with a larger budget' * bool(budget)}.")
    more = f" --max-evaluations {budget}" if budget else ""
    return Step(f"{text} Run its command again with: --resume --run-dir {shlex.quote(files.folder)}{more}")
