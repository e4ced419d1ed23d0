"""How a run is started, and what holds for the answer of every command."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from mixing import commands
from mixing.commands import RUN, Done
from mixing.files import PROBLEM, arguments_for
from mixing.oracle import Call, design_of, front_of, pairs_in, verdicts
from mixing.studies import Study

CLOSE = 1e-8  # A converted unit or date rounds the values.


class Finding(Exception):
    """A run has broken an invariant."""


def require(holds: object, invariant: str, *seen: object) -> None:
    if not holds:
        raise Finding(": ".join([invariant, *map(str, seen)]))


def run_study(study: Study, folder: Path, problem: str, *more: str, run: str = RUN) -> Done:
    words = [problem, "--json", "--run-dir", run, *(arguments_for(study) if problem == PROBLEM else ()), *more]
    if study.executor == "mpi" and run == RUN:
        return sound(commands.gopt_on_ranks(folder, study.workers, *words))
    return sound(commands.gopt(folder, "run", *words, "-j", str(study.workers)))


def sound(done: Done) -> Done:
    require(done.status is not None and "Traceback" not in done.errors, "gopt neither hangs nor crashes", done)
    return done


def check_answer(study: Study, result: dict[str, Any], calls: list[Call]) -> None:
    judged = verdicts(study, calls)
    require(bool(judged) == (result["f"] is not None), "there is an answer if a trial has succeeded", result, judged)
    if not judged:
        return
    own = [one for one in judged if one.x == design_of(result["x"])]
    require(own, "the answer is a design that has succeeded", result["x"])
    if study.noise:
        return
    cost, feasible = result["f"] * (-1 if study.goal == "most b" else 1), [one for one in judged if one.is_feasible]
    require(math.isclose(cost, own[0].costs[0], rel_tol=CLOSE), "f is that of the answer", cost, own[0])
    require(result.get("feasible", True) == own[0].is_feasible == bool(feasible), "feasibility is told truly", own[0])
    least = min((one.costs[0] for one in feasible), default=cost)
    require(math.isclose(cost, least, rel_tol=CLOSE), "the answer is the best of the log", cost, least)
    if study.goal == "a and b":
        front, true_front = sorted(point["f"] for point in result["pareto"]), sorted(front_of(judged))
        is_same = len(front) == len(true_front) and np.allclose(front, true_front, rtol=CLOSE, atol=0)
        require(is_same, "the Pareto set is that of the log", front, true_front)
    if study.goal == "fit":
        _check_scores(study, result, {call.load: call for call in reversed(calls) if call.x == own[0].x}.values())
    for case in study.cases if study.has_series else ():
        said = next(call for call in calls if call[:2] == (own[0].x, case.load))
        require(
            result["cases"][case.name]["b"] == said.b, "the table of cases is that of the log", result["cases"], said
        )


def _check_scores(study: Study, result: dict[str, Any], of_answer: Collection[Call]) -> None:
    scores = result["fit"]["series"]["wave"]["periods"]
    for period in ("before", "fitted", "after"):
        misses = np.array([a - b for call in of_answer for a, b, _ in pairs_in(study, period, call)])
        said = scores.get(period, {"observations": 0, "unscored": 0})
        counts = len(misses), int(np.isnan(misses).sum())
        require((said["observations"], said["unscored"]) == counts, "each period has its observations", said, counts)
        if (misses := misses[np.isfinite(misses)]).size:
            true = [np.sqrt(np.mean(misses**2)), misses.mean()]
            require(np.allclose([said["rmse"], said["bias"]], true, atol=CLOSE), "the scores are the log's", said, true)


def require_same_answer(other: dict[str, Any], result: dict[str, Any], invariant: str) -> None:
    same = [other.get(key) == result.get(key) for key in ("x", "feasible")]
    is_close = other.get("f") == result["f"] or math.isclose(other.get("f") or 0, result["f"] or 0, rel_tol=CLOSE)
    require(all(same) and is_close, invariant, other, result)
