"""The text of `gopt status`, whose facts also head the report, and whose closing lines also end a run."""

import time
from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import listed
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.problem import Problem
from gopt_cli.report.advice import next_steps
from gopt_cli.report.comparison import comparison_text
from gopt_cli.report.failures import failure_text
from gopt_cli.report.situation import Situation
from gopt_cli.report.survey import survey_text
from gopt_cli.report.wording import Table, aligned, breach_text, duration, plural, value_text
from gopt_cli.trials.records import Activity
from gopt_cli.trials.trial import Evaluation

_LISTED_FLIGHTS, _LISTED_VARIABLES = 10, 6


def facts(run: SavedRun, situation: Situation) -> dict[str, str]:
    budget, best, front = run.settings.solver.maximum_evaluations, run.answer, run.pareto
    infeasible = f", INFEASIBLE by {breach_text(run.problem, best.outcome)}" if best and not best.feasible else ""
    error = f" ± {best.error:.2g}" if best and best.error is not None else ""
    of_goal = f" in {run.problem.goal.objective_names[0]}" * (front is not None)
    inherited, source = len(run.evaluations) - len(run.simulations), run.settings.solver.start_from
    source = source or run.settings.solver.cache_input_file
    return {
        "State": _state(run),
        "Method": run.settings.solver.method,
        **({"Best": f"{best.f:.10g}{error}{of_goal}{infeasible}" if best else "none"} if run.has_answer else {}),
        **({"Pareto set": plural(len(front), "point")} if front is not None else {}),
        "Evaluations": f"{situation.evaluations}{'' if budget is None else f' of {budget}'}, {situation.failed} failed",
        **({"Inherited": f"{inherited} more" + f", from {source}" * bool(source)} if inherited else {}),
        "Time": duration(run.seconds) + (f", in {run.sessions} starts" if run.sessions > 1 else ""),
        "Workers": plural(run.workers, "worker") + _use_of_workers(run),
    }


def clock_time(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(seconds))


def flight_title(run: SavedRun, activity: Activity) -> str:
    count = len(activity.in_flight)
    cut = f", of which these are the {_LISTED_FLIGHTS} oldest" * (count > _LISTED_FLIGHTS)
    return f"In flight{'' if run.alive else ' at its last sign of life'}: {plural(count, 'simulation')}{cut}"


def flight_table(problem: Problem, activity: Activity) -> Table:
    rows = [["tag", "for", "at"]]
    for one in activity.in_flight[:_LISTED_FLIGHTS]:
        values = [f"{name} = {value_text(value)}" for name, value in problem.simulated.by_name(one.x).items()]
        case, values = values[problem.size :][-1:], values[: problem.size]
        rows.append([str(one.tag), duration(one.seconds), listed([*case, *values], _LISTED_VARIABLES)])
    return rows


def files_remark(situation: Situation) -> str:
    """Says where the answer's files are."""
    files, tag = situation.files, situation.answer and situation.answer.best.tag
    if situation.answer and files.best_tag == tag:
        return f"The files of tag {tag} are in {files.folder}/best. {files.best_remark}".strip()
    if situation.answer and files.best_tag is not None:
        return f"{files.folder}/best has the files of tag {files.best_tag}, which is not this answer."
    return f"Every trial is in {files.folder}/history.csv."


def closing_text(situation: Situation, simulations: Sequence[Evaluation] = (), has_steps: bool = True) -> Iterator[str]:
    """Yields what follows the answer: its files, the failures, and what to do next."""
    yield files_remark(situation)
    if failures := list(failure_text(situation, simulations)):
        yield from ("", *failures)
    if steps := next_steps(situation) if has_steps else []:
        yield from ("", "Next:")
    for step in steps:
        yield from (f"  - {step.text}", *[f"      {step.command}"] * bool(step.command))


def status_text(run: SavedRun) -> str:
    situation = Situation.of(run)
    lines = [f"{run.folder}: {run.problem_file}, started {run.started}"]
    lines += [f"  {name + ':':13}{value}" for name, value in facts(run, situation).items()]
    if run.activity and run.activity.in_flight:
        lines += ["", flight_title(run, run.activity), *aligned(flight_table(run.problem, run.activity))]
    if situation.survey:
        lines += ["", *survey_text(run.problem, situation.survey)]
    if run.before and run.standings.best:
        lines += comparison_text(run.before, run.problem, run.standings.best)
    elif situation.answer:
        lines += ["", *situation.answer.text(exactly=True)]
    return "\n".join([*lines, *closing_text(situation, run.simulations)])


def _state(run: SavedRun) -> str:
    if run.activity and run.is_killed:
        return f"{run.state}, last alive at {clock_time(run.activity.last_sign)}"
    return run.state


def _use_of_workers(run: SavedRun) -> str:
    """The share of their time in simulations is known only once the run has ended in order."""
    if run.alive:
        return f", with {plural(len(run.activity.in_flight), 'simulation')} in flight" if run.activity else ""
    return "" if run.is_killed else f", {run.result.get('utilization', 0):.0%} busy"
