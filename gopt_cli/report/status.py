"""The facts of a run in a few lines: `gopt status`, and the top of the report."""

from collections import Counter

from gopt_cli.model.saved_run import SavedRun
from gopt_cli.model.trial import SUCCESS
from gopt_cli.report.wording import counted, duration, plural

_LISTED_VARIABLES = 50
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


def status_text(run: SavedRun) -> str:
    lines = [f"{run.folder}: {run.problem_file}, started {run.started}"]
    lines += [f"  {name + ':':13}{value}" for name, value in facts(run).items()]
    for best in run.best(1):
        width = max(map(len, run.problem.names))
        found_by = f", by {best.member}" if best.member else ""
        lines.append(f"Best point (tag {best.tag}{found_by}):")
        lines += [
            f"  {name:{width}} = {value!r}"
            for name, value in zip(run.problem.names[:_LISTED_VARIABLES], run.problem.shown(best.x))
        ]
        if len(best.x) > _LISTED_VARIABLES:
            lines.append("  ... (result.json has all)")
    messages = Counter(evaluation.outcome.message for evaluation in run.simulations)
    del messages[SUCCESS]
    if messages:
        lines += ["Failures:", *(f"  {line}" for line in counted(messages, _LISTED_MESSAGES))]
    if run.state in ("Killed", "Interrupted", "Time Exhausted", "Error"):
        lines.append(f"To go on, run its command again with: --resume --run-dir {run.folder}")
    return "\n".join(lines)
