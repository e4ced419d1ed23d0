"""Random formulas on a random simulator are changed at random. An oracle with none of gopt's code gives the answer."""

import json
import math
import random
import statistics

import numpy as np
import pytest

from gopt_cli import minimize

TIMES = [0.0, 0.5, 1.5, 2.0, 3.5, 4.0]
DENSITY = {"steel": 7.8, "oak": 0.7, "brass": 8.5}
TAKES = {
    "First": lambda values: values[0],
    "Last": lambda values: values[-1],
    "Minimum": min,
    "Maximum": max,
    "Sum": math.fsum,
    "Mean": statistics.fmean,
}
# Each gives a series, from the series `wave`, the number `sag` and the variables.
EXPRESSIONS = {
    "abs(wave - sag)": lambda wave, sag, a, stuff: [abs(v - sag) for v in wave],
    "wave[1:-1] * a": lambda wave, sag, a, stuff: [v * a for v in wave[1:-1]],
    "log(wave) if wave > 0 else -a": lambda wave, sag, a, stuff: [math.log(v) if v > 0 else -a for v in wave],
    "wave / len(wave) + (2 if stuff == 'oak' else 0)": lambda wave, sag, a, stuff: [
        v / 6 + 2 * (stuff == "oak") for v in wave
    ],
}
# The same simulator as a deck. It logs each call.
MODEL = """{{
    print $1, $2, $3 >> "{log}"
    rho = $3 == "steel" ? 7.8 : $3 == "oak" ? 0.7 : 8.5
    for (i = 1; i <= 4; i++) printf "sag = %.17g\\n", ($1 - {shift}) * i - $2 * $2 / i + rho / 10
    n = split("0 0.5 1.5 2 3.5 4", t, " ")
    print "t,wave" > "out.csv"
    for (i = 1; i <= n; i++) printf "%s,%.17g\\n", t[i], $1 * t[i] - $2 * t[i] * t[i] + rho * {shift} > "out.csv"
}}
"""


def simulate(a, b, stuff, shift):
    rho = DENSITY[stuff]
    sags = [(a - shift) * i - b * b / i + rho / 10 for i in range(1, 5)]
    return {"t": TIMES, "wave": [a * t - b * t * t + rho * shift for t in TIMES], "sag": sags}


class Wishes:
    """One random set of formulas, as gopt's sections and as plain Python."""

    def __init__(self, chance):
        self.words = chance.sample(list(DENSITY), 3)
        self.upper = chance.choice([2.0, 2.0, 1.2])
        self.sag_take, self.score_take = chance.choice(list(TAKES)), chance.choice(list(TAKES))
        self.expression = chance.choice(list(EXPRESSIONS))
        self.goal = chance.choice([("sag", 1), ("sag", -1), ("score", 1), ("score", -1), None, None])
        self.limits = {"wave": chance.uniform(2, 9), "sag": chance.uniform(0, 5), "score": chance.uniform(1, 9)}
        self.limits = {name: bound for name, bound in self.limits.items() if chance.random() < 0.5}
        self.places = sorted(chance.uniform(0, 4) for _ in range(4))
        self.observed = [None, *(chance.uniform(-2, 2) for _ in range(3))][:: chance.choice([1, -1])]
        self.weights = [chance.choice([0, 1, 3]), 1, 2, chance.choice([0, 1])]

    def sections(self):
        responses = {
            "wave": {"Take": "All"},
            "sag": {"Take": self.sag_take},
            "score": {"Expression": self.expression, "Take": self.score_take},
        }
        if self.goal:
            responses[self.goal[0]]["Goal"] = "Minimize" if self.goal[1] > 0 else "Maximize"
        else:
            fit = {"Observed": self.observed, "Along": "t", "Observed Along": self.places, "Weight": self.weights}
            responses["wave"] |= fit
        for name, bound in self.limits.items():
            responses[name]["Upper"] = bound
        return {
            "Variable a": {"Lower": 0, "Upper": self.upper},
            "Variable b": {"Lower": -1, "Upper": 1},
            "Variable stuff": {"Choices": self.words},
            **{f"Response {name}": own for name, own in responses.items()},
        }

    def judge(self, a, b, stuff, shift):
        """The violation and the cost."""
        said = simulate(a, b, stuff, shift)
        values = {"wave": max(said["wave"]), "sag": TAKES[self.sag_take](said["sag"])}
        values["score"] = TAKES[self.score_take](EXPRESSIONS[self.expression](said["wave"], values["sag"], a, stuff))
        violation = max((values[name] / bound - 1 for name, bound in self.limits.items()), default=0)
        rows = zip(np.interp(self.places, TIMES, said["wave"]), self.observed, self.weights)
        misfit = sum(weight * (value - seen) ** 2 for value, seen, weight in rows if seen is not None)
        return violation if violation > 1e-6 else 0, self.goal[1] * values[self.goal[0]] if self.goal else misfit


@pytest.mark.parametrize(("seed", "is_deck"), [(seed, seed >= 18) for seed in range(24)])
def test_earlier_simulations_give_the_answer_to_any_new_question(tmp_path, monkeypatch, seed, is_deck):
    monkeypatch.chdir(tmp_path)
    chance, log = random.Random(seed), tmp_path / "calls"
    shift, first, second = chance.uniform(0.1, 0.9), Wishes(chance), Wishes(chance)
    (tmp_path / "model.awk").write_text(MODEL.format(log=log, shift=shift))
    (tmp_path / "in").write_text("{{a}} {{b}} {{stuff}}\n")

    def run(wishes, budget, name, **solver):
        def function(x):
            design = float(x[0]), float(x[1]), wishes.words[int(x[2])]
            with log.open("a") as file:
                print(*design, file=file)
            return simulate(*design, shift)

        options = wishes.sections() | {"Solver": {"Seed": seed} | solver}
        if is_deck:
            options["Deck"] = {"Templates": "in", "Copy": "model.awk", "Command": "awk -f model.awk in"}
            options["Response wave"] |= {"Output File": "out.csv", "CSV Column": "wave"}
            options["Response sag"] |= {"Pattern": "sag"}
        return minimize(None if is_deck else function, max_evaluations=budget, options=options, run_dir=name)

    def calls():
        return [(float(a), float(b), stuff) for a, b, stuff in map(str.split, log.read_text().splitlines())]

    run(first, 12, "old", **{"Cache Output File": "cache"})
    source = {"Start From": ["old", "old/history.csv", "cache"][seed % 3]}
    allowed = [design for design in calls() if design[0] <= second.upper]
    violation, cost = min(second.judge(*design, shift) for design in allowed)

    result = run(second, 0, "new", **source)
    assert second.judge(*result.variables.values(), shift) == pytest.approx((violation, cost), rel=1e-9)
    assert result.fun == pytest.approx((second.goal[1] if second.goal else 1) * cost, rel=1e-9)
    assert (result.success, result.cached, len(calls())) == (not violation, len(allowed), 12)
    assert json.loads((tmp_path / "new/result.json").read_text())["f"] == result.fun

    assert run(second, 4, "more", **source).nfev == 4
    assert len(set(calls())) == len(calls()) == 16
