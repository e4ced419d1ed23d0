"""The facts of a run in a few lines: `gopt status`, and the top of the report."""

from collections import Counter

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.outcome import SUCCESS
from gopt_cli.report.answer import Answer
from gopt_cli.report.survey import survey_text
from gopt_cli.report.wording import counted, duration, plural
from gopt_cli.settings.table import CENTRE
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.summary import State

_LISTED_MESSAGES = 10


def facts(run: SavedRun) -> dict[str, str]:
    simulations, result, budget = run.simulations, run.result, run.settings.solver.maximum_evaluations
    failed = sum(one.outcome.message not in (SUCCESS, ENDED_EARLY.failure) for one in simulations)
    seconds = max([float(result.get("seconds", 0)), *(evaluation.ended for evaluation in simulations)])
    best, front = run.answer, run.standings.pareto
    infeasible = f", INFEASIBLE by {best.violation:.3g}" if best and not best.feasible else ""
    error = f" ± {best.error:.2g}" if best and best.error is not None else ""
    return {
        "State": run.state,
        "Method": run.settings.solver.method,
        "Best": f"{best.f:.10g}{error}{infeasible}" if best else "none",
        **({"Pareto set": plural(len(front), "point")} if front is not None else {}),
        "Evaluations": f"{len(simulations)}{'' if budget is None else f' of {budget}'}, {failed} failed",
        "Time": duration(seconds) + (f", in {run.sessions} starts" if run.sessions > 1 else ""),
        "Workers": f"{plural(result.get('workers', 1), 'worker')}, {result.get('utilization', 0):.0%} busy",
    }


def answer_of(run: SavedRun) -> Answer | None:
    """From the journal, so that a run which is going, or was killed, has one too."""
    if not (best := run.answer):
        return None
    is_cut_off = all(state.is_cut_off for state in State if state.text == run.state)
    so_far = run.standings.course, len(run.simulations), run.uncertainty(best)
    design = run.settings.sample_design
    return Answer(
        run.problem,
        best,
        *so_far,
        is_cut_off,
        is_search=not design,
        is_rerun=design == CENTRE,
        verdict=run.verdict(best),
    )


def status_text(run: SavedRun) -> str:
    lines = [f"{run.folder}: {run.problem_file}, started {run.started}"]
    lines += [f"  {name + ':':13}{value}" for name, value in facts(run).items()]
    if survey := run.survey():
        lines += survey_text(run.problem, survey)
    if answer := answer_of(run):
        lines += answer.text(exactly=True)
    messages = Counter(evaluation.outcome.message for evaluation in run.simulations)
    del messages[SUCCESS]
    if messages:
        lines += ["Failures:", *(f"  {line}" for line in counted(messages, _LISTED_MESSAGES))]
    if run.state in ("Killed", "Interrupted", "Time Exhausted", "Error"):
        lines.append(f"To go on, run its command again with: --resume --run-dir {run.folder}")
    return "\n".join(lines)
