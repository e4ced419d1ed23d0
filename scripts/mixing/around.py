"""Draws one of the commands around a search, runs it beside a finished run, and holds it to the simulator's log."""

import json
import math
import random
from pathlib import Path
from typing import Any

from mixing import commands
from mixing.commands import RUN, Done
from mixing.files import PROBLEM, arguments_for
from mixing.invariants import CLOSE, check_answer, require, require_same_answer, run_study, sound
from mixing.oracle import Call, design_of, read_log, verdicts, why_illegal
from mixing.studies import Study
from mixing.views import check_views

_OWN = "around"  # The folder of the command's run.
_TOLERANCE = 0.05  # A share of a variable's range; or of its value, if that is logarithmic.


def check_other_commands(study: Study, folder: Path, problem: str, result: dict[str, Any]) -> None:
    around = _Around(study, folder, problem, result)
    # A laboratory's run has no problem file, and a rerun or a copy needs an answer.
    has_answer = study.executor != "laboratory" and result["f"] is not None
    drawn = [around.sample, *[around.rerun] * has_answer]
    if study.has_series and any(not one.words for one in study.variables):
        drawn += [around.seek_yield, *[around.tolerance] * has_answer]
    around.chance.choice(drawn)()
    if (written := folder / _OWN / "result.json").exists():
        check_views(study, folder, _OWN, json.loads(written.read_text()), read_log(folder))


class _Around:
    def __init__(self, study: Study, folder: Path, problem: str, result: dict[str, Any]) -> None:
        self.chance = random.Random(f"around {study.seed}")
        self._study, self._folder, self._problem, self._result = study, folder, problem, result
        self._before = len(read_log(folder))

    def sample(self) -> None:
        study, size = self._study, self.chance.randint(2, 6)
        design = self.chance.choice(["Sobol", "Latin Hypercube", "Grid", "Axes"])
        is_filling = design in ("Sobol", "Latin Hypercube")
        words = ["sample", self._problem, "--set", f"Sample.Design={design}"]
        words += arguments_for(study)[2:] if self._problem == PROBLEM else ()
        done = self._gopt(*words, *(["-n", str(size)] if is_filling else ["--set", "Sample.Levels=2"]))
        if any(one.kind == "open" for one in study.variables):
            return require(done.status == 2 and not self._calls(), "a sample needs bounds", done)
        if is_filling:
            done = self._gopt(*words, "-n", str(size := 2 * size), "--resume")
        calls, result = self._calls(), done.result
        require(result.get("state") == "Sample Complete" or not result.get("f"), "a sample comes to its end", done)
        for call in calls:
            require(not why_illegal(study, call.x), "every sampled point is legal", call.x)
        require(len({call[:2] for call in calls}) == len(calls), "no sampled point is simulated twice", calls)
        designs = len({call.x for call in calls})
        require(result["designs"] == designs, "a sample counts its designs", result, designs)
        is_finite = all(one.step or one.values or one.words or one.kind == "fixed" for one in study.variables)
        require(not is_filling or designs == size or (is_finite and designs < size), "a sample has its size", designs)
        check_answer(study, result, calls)
        return self._check_status(result)

    def rerun(self) -> None:
        study, done = self._study, self._gopt("rerun", RUN)
        calls, x = self._calls(), design_of(self._result["x"])
        require([call.x for call in calls] == [x] * len(study.loads), "a rerun simulates the answer once", calls, done)
        is_same = study.noise or math.isclose(done.result["f"], self._result["f"], rel_tol=CLOSE)
        require(is_same and done.result["before"]["tag"] == self._result["tag"], "a rerun gives it again", done)

    def tolerance(self) -> None:
        study, count, x = self._study, self.chance.randint(3, 12), design_of(self._result["x"])
        index, options = self._tolerance()
        done, varied = self._gopt("tolerance", RUN, "-n", str(count), *options), study.variables[index]
        calls, width = self._calls(), _TOLERANCE * (x[index] if varied.kind == "log" else varied.high - varied.low or 1)
        copies = {call.x for call in calls}
        require(len(copies) == count == done.result.get("designs"), "every copy is simulated", copies, done)
        for copy in copies:
            allowed = (width * (1 + CLOSE) if i == index else 0 for i in range(len(x)))
            require(all(abs(a - b) <= most for a, b, most in zip(copy, x, allowed)), "a copy is in tolerance", copy, x)
        good = [one for one in verdicts(study, calls) if one.is_feasible]
        good = [one for one in good if study.known_limit is None or sum(one.x[:2]) <= study.known_limit]
        low, high = done.result["yield_interval"]
        require(low <= done.result["yield"] == len(good) / count <= high, "the yield is that of the log", done, good)
        status = sound(commands.gopt(self._folder, "status", _OWN, "--json")).result
        require(status["yield"] == done.result["yield"], "status has the yield", status)

    def seek_yield(self) -> None:
        study, options = self._study, [*self._tolerance()[1], "--set", "Solver.Yield=0.9"]
        budget = 2 * study.budget
        done = run_study(study, self._folder, self._problem, *options, "--max-evaluations", str(budget), run=_OWN)
        has_limits = study.limits or study.known_limit is not None
        if study.method != "Auto" or study.noise or study.goal == "a and b" or not has_limits:
            return require(done.status == 2 and not self._calls(), "a yield that cannot be sought is refused", done)
        calls, result = self._calls(), done.result
        require(result and len(calls) <= result["evaluations"] <= budget, "a yield keeps the budget", done)
        require(done.status == (0 if result.get("yield_met") else 1), "the exit status follows the yield", done)
        if result.get("yield_met"):
            x = design_of(result["x"])
            require(not why_illegal(study, x), "no built copy is the answer", x)
            is_feasible = any(one.x == x and one.is_feasible for one in verdicts(study, calls))
            require(is_feasible, "a design with a yield meets the limits itself", x)
        return self._check_status(result)

    def _tolerance(self) -> tuple[int, list[str]]:
        """Returns the index of a variable, and the options that give it a tolerance."""
        index, one = self.chance.choice([pair for pair in enumerate(self._study.variables) if not pair[1].words])
        width = _TOLERANCE * (1 if one.kind == "log" else one.high - one.low or 1)
        return index, ["--set", f"Variable {one.name}.{'Relative ' * (one.kind == 'log')}Tolerance={width!r}"]

    def _gopt(self, *words: str) -> Done:
        workers = str(self._study.workers)
        return sound(commands.gopt(self._folder, *words, "--json", "--run-dir", _OWN, "-j", workers))

    def _calls(self) -> list[Call]:
        return read_log(self._folder)[self._before :]

    def _check_status(self, result: dict[str, Any]) -> None:
        status = sound(commands.gopt(self._folder, "status", _OWN, "--json")).result
        require_same_answer(status, result, "status agrees")
