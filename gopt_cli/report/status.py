"""The facts of a run in a few lines: `gopt status`, and the top of the report."""

from collections import Counter

from gopt_cli.engine.fit_trials import FitTrials
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.report.answer import Answer
from gopt_cli.report.wording import counted, duration, plural
from gopt_cli.trials.course import Course
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import SUCCESS

_LISTED_MESSAGES = 10


def facts(run: SavedRun) -> dict[str, str]:
    simulations, result, budget = run.simulations, run.result, run.settings.solver.maximum_evaluations
    failed = sum(not evaluation.outcome.ok for evaluation in simulations)
    seconds = max([float(result.get("seconds", 0)), *(evaluation.ended for evaluation in simulations)])
    best = run.best(1)
    infeasible = f", INFEASIBLE by {best[0].outcome.violation:.3g}" if best and best[0].outcome.violation else ""
    error = f" ± {result['f_error']:.2g}" if best and run.is_estimated(best[0]) else ""
    return {
        "State": run.state,
        "Method": run.settings.solver.method,
        "Best": f"{run.objective(best[0]):.10g}{error}{infeasible}" if best else "none",
        **({"Pareto set": plural(len(result["pareto"]), "point")} if "pareto" in result else {}),
        "Evaluations": f"{len(simulations)}{'' if budget is None else f' of {budget}'}, {failed} failed",
        "Time": duration(seconds) + (f", in {run.sessions} starts" if run.sessions > 1 else ""),
        "Workers": f"{plural(result.get('workers', 1), 'worker')}, {result.get('utilization', 0):.0%} busy",
    }


def answer_of(run: SavedRun) -> Answer | None:
    """From the journal, so that a run which is going, or was killed, has one too."""
    if not (bests := run.best(1)):
        return None
    problem, best, count = run.problem, run.as_best(bests[0]), 0
    course, fit_trials = Course(problem.start), FitTrials(problem) if problem.goal.is_least_squares else None
    if problem.start_outcome:
        course.add(0, problem.start, problem.start_outcome)
    for evaluation in run.evaluations:
        count += not evaluation.stored
        course.add(count, evaluation.x, evaluation.outcome)
        if fit_trials and evaluation.outcome.ok:
            fit_trials.add(evaluation.x, evaluation.outcome)
    is_cut_off = all(state.is_cut_off for state in State if state.text == run.state)
    return Answer(problem, best, course, count, fit_trials.uncertainty(best) if fit_trials else None, is_cut_off)


def status_text(run: SavedRun) -> str:
    lines = [f"{run.folder}: {run.problem_file}, started {run.started}"]
    lines += [f"  {name + ':':13}{value}" for name, value in facts(run).items()]
    if answer := answer_of(run):
        lines += answer.text(exactly=True)
    messages = Counter(evaluation.outcome.message for evaluation in run.simulations)
    del messages[SUCCESS]
    if messages:
        lines += ["Failures:", *(f"  {line}" for line in counted(messages, _LISTED_MESSAGES))]
    if run.state in ("Killed", "Interrupted", "Time Exhausted", "Error"):
        lines.append(f"To go on, run its command again with: --resume --run-dir {run.folder}")
    return "\n".join(lines)
