"""What the report's plots show. However long the run, each gets a few thousand marks."""

import math
from collections.abc import Sequence
from typing import Any

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.domains import Point
from gopt_cli.report.insights import insights
from gopt_cli.trials.trial import Evaluation

MOST_MARKS = 3000
_BEST_MARKS = 300
_MOST_NUMBERS = 500_000
_MOST_BARS = 1500
_TIME_SLOTS = 240
_WORKER_ROWS = 64


def plot_data(run: SavedRun, boxes: Sequence[tuple[Point, Point]]) -> dict[str, Any]:
    designs, problem, front = run.designs, run.problem, run.standings.pareto
    marks = min(MOST_MARKS, _MOST_NUMBERS // problem.size)
    best = run.ranked(min(_BEST_MARKS, marks))
    # Evenly through the run, and the best ones.
    wanted = {id(one) for one in best} | {id(one) for _, one in designs[:: len(designs) // marks + 1]}
    shown = [(count, one) for count, one in designs if id(one) in wanted]
    return {
        "total": len(run.evaluations),
        "names": problem.names,
        "free": problem.free,
        "choices": problem.choices,
        "logarithmic": [i for i in problem.free if problem.is_logarithmic(i)],
        "objectives": problem.goal.objective_names,
        "trials": [_mark(run, count, one) for count, one in shown],
        "best": _mark(run, 0, best[0]) if best else None,
        "records": _improvements(run),
        "sign": problem.goal.sign,
        "pareto": [problem.goal.stated(point.outcome.costs) for point in front or ()][:MOST_MARKS],
        "boxes": boxes,
        "timeline": _timeline(run.simulations),
        **insights(run, [one for _, one in shown]),
    }


def _mark(run: SavedRun, count: int, evaluation: Evaluation) -> dict[str, object]:
    outcome = evaluation.outcome
    place = {"count": count, "tag": evaluation.tag, "x": evaluation.x, "member": evaluation.member}
    return {**place, "f": run.objective(evaluation) if outcome.ok else None, "feasible": not outcome.violation}


def _improvements(run: SavedRun) -> list[tuple[int, float]]:
    records, lowest = [], math.inf
    for count, evaluation in run.designs:
        if evaluation.outcome.f < lowest and not evaluation.outcome.violation:
            lowest = evaluation.outcome.f
            records.append((count, run.objective(evaluation)))
    return records[:: len(records) // MOST_MARKS + 1] + records[-1:]


def _timeline(simulations: Sequence[Evaluation]) -> dict[str, Any]:
    """A bar for each simulation; or, if they are too many, how busy each row of workers is in each time slot."""
    workers = sorted({one.worker for one in simulations})
    if len(simulations) <= _MOST_BARS and len(workers) <= _WORKER_ROWS:
        return {"bars": [(one.worker, one.ended - one.seconds, one.seconds, one.outcome.ok) for one in simulations]}
    per_row = math.ceil(len(workers) / _WORKER_ROWS)
    row_of = {worker: index // per_row for index, worker in enumerate(workers)}
    slot = max(one.ended for one in simulations) / _TIME_SLOTS or 1.0
    busy = [[0.0] * _TIME_SLOTS for _ in workers[::per_row]]
    for one in simulations:
        start, end = max(0.0, one.ended - one.seconds) / slot, one.ended / slot
        for index in range(int(start), min(math.ceil(end), _TIME_SLOTS)):
            busy[row_of[one.worker]][index] += (min(end, index + 1) - max(start, index)) / per_row
    percentages = [[round(100 * min(1, share)) for share in row] for row in busy]
    return {"workers": workers[::per_row], "slot": slot, "busy": percentages}
