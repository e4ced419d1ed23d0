"""Fits to data whose truth is known: how often the intervals cover it, and what a robust loss gains and costs."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.fits import MODELS
from benchmarks.page import table
from gopt_cli import Result, minimize

Options = dict[str, dict[str, Any]]

# Each seed's fit has the feature of its turn, and each of the others with this chance.
FEATURES = (
    "plain",
    "tight bounds",
    "priors",
    "several series",
    "log scale",
    "equality",
    "Absolute Sigma",
    "Log",
    "Huber",
    "Absolute",
)
_CHANCE_OF_MORE = 0.15
_Z_95 = 1.96
_REACHED = 0.1  # A fit is reached once its curve is within this share of the noise of the final one.
_NAMES = ("dose", "uptake", "decay", "level")


def _concentrations(x: Any, times: Any) -> Any:
    dose, uptake, decay, level = x
    return level + dose * (1 - np.exp(-uptake * times)) * np.exp(-decay * times)


class Covered(NamedTuple):
    """For each interval that was given, whether it covers the truth."""

    features: set[str]
    parameters: list[bool]
    prediction: list[bool]


def covered(seed: int) -> Covered:
    rng = np.random.default_rng([26, seed])
    features = {FEATURES[seed % len(FEATURES)]}
    features |= {one for one in FEATURES[1:-1] if "plain" not in features and rng.random() < _CHANCE_OF_MORE}
    features -= {"Huber"} if "Absolute" in features else set()
    truth = rng.uniform([4, 1.5, 0.15, 0.8], [8, 3, 0.35, 2])
    times = np.sort(rng.uniform(0.05, 4, count := int(rng.integers(25, 60)))) ** 2

    def simulate(x: Any) -> dict[str, Any]:
        ahead = float(_concentrations(x, 0.9))
        return {"blood": _concentrations(x, times), "urine": 30 * x[0] * (1 - np.exp(-x[2] * times)), "ahead": ahead}

    exact, is_log = simulate(truth), "Log" in features
    noise = rng.uniform(0.01, 0.04)
    errors = rng.normal(0, noise, count)
    blood = {"Observed": exact["blood"] * np.exp(errors) if is_log else exact["blood"] + errors}
    blood |= {"Transform": "Log"} if is_log else {}
    blood["Loss"] = next(iter(features & {"Huber", "Absolute"}), "Squares")
    options: Options = {"Response blood": blood, "Response urine": {"Take": "All"}, "Response ahead": {}}
    if "several series" in features:
        options["Response urine"] = {"Observed": exact["urine"] + rng.normal(0, 20 * noise, count)}
    if features & {"priors", "Absolute Sigma"}:  # Without Absolute Sigma, the stated sigmas are off by a factor.
        stated = noise * (1 if "Absolute Sigma" in features else rng.uniform(0.5, 2))
        blood["Sigma"] = stated
        options["Response urine"] |= {"Sigma": 20 * stated} if "several series" in features else {}
    options["Problem"], options["Solver"] = {"Absolute Sigma": "Absolute Sigma" in features}, {"Seed": seed}
    for name, value in zip(_NAMES, truth):
        low = value * (1 - rng.uniform(0, 0.03) if "tight bounds" in features and rng.random() < 0.5 else 0.2)
        own = {"Lower": low, "Upper": 4 * value, "Start": max(low, value * rng.uniform(0.6, 1.6))}
        own |= {"Scale": "Log"} if "log scale" in features else {}
        if "priors" in features and rng.random() < 0.6:
            own |= {"Prior Sigma": (sigma := value * rng.uniform(0.003, 0.1)), "Prior": rng.normal(value, sigma)}
        options[f"Variable {name}"] = own
    if "equality" in features:
        options["Response total"] = {"Expression": "dose * uptake + level", "Equal": truth[0] * truth[1] + truth[3]}
    result = minimize(simulate, None, max_evaluations=100, options=options)
    assert result.standard_errors is not None
    misses = np.append(result.x - truth, np.subtract(result.responses["ahead"], exact["ahead"]))
    given = np.append(result.standard_errors, result.response_errors.get("ahead", np.nan))
    each = [[bool(abs(miss) <= _Z_95 * error)] * bool(np.isfinite(error)) for miss, error in zip(misses, given)]
    return Covered(features, [one for own in each[:-1] for one in own], each[-1])


class Robustness(NamedTuple):
    """Of one data set with a slipped decimal point."""

    shifts: dict[str, float]  # By loss: the largest relative change of a parameter from the clean fit.
    trials: dict[str, int]  # By loss: those to reach the fit. Squares has the clean data.
    is_pointed_out: bool
    huber_shift: float  # The largest, in the clean fit's standard errors.


def robustness(name: str, has_sigma: bool, seed: int) -> Robustness:
    model, rng = MODELS[name], np.random.default_rng([27, seed])
    clean = model.function(model.axis, *model.truth) + rng.normal(0, model.noise, len(model.axis))
    slipped, row = clean.copy(), int(rng.choice(np.flatnonzero(clean > 10 * model.noise)))
    slipped[row] *= 10

    def fit(observed: Any, loss: str) -> tuple[Result, int]:
        options: Options = {
            "Response y": {"Observed": observed, "Loss": loss, "Sigma": model.noise if has_sigma else None}
        }
        for i, (start, truth) in enumerate(zip(model.start, model.truth)):
            options[f"Variable b{i}"] = {
                "Lower": 0.1 * min(start, truth),
                "Upper": 3 * max(start, truth),
                "Start": start,
            }
        tried = []

        def simulate(b: Any) -> Any:
            with np.errstate(all="ignore"):
                tried.append(model.function(model.axis, *b))
            return tried[-1]

        result = minimize(simulate, None, max_evaluations=40 * len(model.start), options=options)
        distances = np.sqrt(np.mean((np.array(tried) - result.responses["y"]) ** 2, axis=1))
        return result, 1 + int(np.argmax(distances < _REACHED * model.noise))

    reference, plain_trials = fit(clean, "Squares")
    fits = {loss: fit(slipped, loss) for loss in ("Squares", "Huber", "Absolute")}
    shifts = {loss: float(np.max(np.abs(one.x / reference.x - 1))) for loss, (one, _) in fits.items()}
    trials = {loss: count for loss, (_, count) in fits.items()} | {"Squares": plain_trials}
    sources = [one["source"] for one in fits["Squares"][0].fit["outliers"]]
    in_errors = float(np.nanmax(np.abs(fits["Huber"][0].x - reference.x) / reference.standard_errors))
    return Robustness(shifts, trials, sources[:1] == [f"observation {row + 1}"], in_errors)


def _share(lists: list[list[bool]]) -> str:
    every = [one for own in lists for one in own]
    return f"{np.mean(every):.1%} of {len(every)}"


def measure(quick: bool) -> Iterator[str]:
    with ProcessPoolExecutor() as pool:
        fits = list(pool.map(covered, range(20 if quick else 300)))
        groups = {"**all**": fits} | {name: [one for one in fits if name in one.features] for name in FEATURES}
        rows = [
            [name, str(len(own)), _share([one.parameters for one in own]), _share([one.prediction for one in own])]
            for name, own in groups.items()
        ]
        yield table(["95 % intervals that cover the truth", "Fits", "Parameters", "Predictions"], rows)
        rows = []
        for name in ("Misra1a", "Chwirut2", "Rat43", "Eckerle4", "Thurber", "Gauss1"):
            for has_sigma in (True, False):
                own = list(pool.map(partial(robustness, name, has_sigma), range(1 if quick else 5)))
                losses = ("Squares", "Huber", "Absolute")
                rows.append(
                    [name + ", no Sigma" * (not has_sigma), f"{sum(one.is_pointed_out for one in own)} of {len(own)}"]
                )
                rows[-1] += [f"{median(one.shifts[loss] for one in own):.1%}" for loss in losses]
                rows[-1] += [str(median(one.trials[loss] for one in own)) for loss in losses]
                rows[-1] += [f"{median(one.huber_shift for one in own):.2f}"]
    headings = ["Pointed out", "Shift: Squares", "Huber", "Absolute", "Trials: clean squares", "Huber", "Absolute"]
    yield table(["Medians, with one value ten times too large", *headings, "Huber's shift, in errors"], rows)
