"""Parameters and standard errors of fits, beside scipy's `curve_fit`.

The models, true values, starts and noise are those of sets in NIST's reference collection for nonlinear regression.
The data are drawn anew from them, so each seed is another data set.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy import exp
from scipy.optimize import curve_fit

from benchmarks.page import table
from gopt_cli import minimize


class Model(NamedTuple):
    function: Callable[..., Any]  # Of the axis, and then the parameters.
    axis: Any
    truth: Sequence[float]
    start: Sequence[float]
    noise: float


def _thurber(x: Any, *b: float) -> Any:
    return np.polyval(b[3::-1], x) / np.polyval([*b[:3:-1], 1], x)


def _gauss(x: Any, *b: float) -> Any:
    return b[0] * exp(-b[1] * x) + sum(b[i] * exp(-(((x - b[i + 1]) / b[i + 2]) ** 2)) for i in (2, 5))


MODELS = {
    "Misra1a": Model(
        lambda x, a, b: a * (1 - exp(-b * x)), np.linspace(77, 760, 14), (238.9, 5.5e-4), (500, 1e-4), 0.1
    ),
    "Chwirut2": Model(
        lambda x, a, b, c: exp(-a * x) / (b + c * x),
        np.linspace(0.5, 6, 54),
        (0.1666, 5.165e-3, 0.01215),
        (0.1, 0.01, 0.02),
        3.2,
    ),
    "DanWood": Model(lambda x, a, b: a * x**b, np.linspace(1.3, 1.68, 6), (0.7689, 3.860), (1, 5), 0.033),
    "BoxBOD": Model(
        lambda x, a, b: a * (1 - exp(-b * x)), np.array([1.0, 2, 3, 5, 7, 10]), (213.8, 0.5472), (100, 0.75), 17
    ),
    "Rat43": Model(
        lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
        np.arange(1.0, 16),
        (699.6, 5.277, 0.7596, 1.279),
        (700, 5, 0.75, 1.3),
        14,
    ),
    "Eckerle4": Model(
        lambda x, a, b, c: a / b * exp(-0.5 * ((x - c) / b) ** 2),
        np.linspace(430, 470, 35),
        (1.554, 4.089, 451.5),
        (1.5, 5, 450),
        0.0068,
    ),
    "MGH09": Model(
        lambda x, a, b, c, d: a * (x * x + b * x) / (x * x + c * x + d),
        1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16]),
        (0.1928, 0.1913, 0.1231, 0.1361),
        (0.25, 0.39, 0.415, 0.39),
        0.002,
    ),
    "MGH10": Model(
        lambda x, a, b, c: a * exp(b / (x + c)),
        np.linspace(50, 125, 16),
        (5.61e-3, 6181, 345.2),
        (0.02, 4000, 250),
        2.6,
    ),
    "Thurber": Model(
        _thurber,
        np.linspace(-3.07, 2.2, 37),
        (1288, 1491, 583.2, 75.42, 0.9663, 0.398, 0.04973),
        (1300, 1500, 500, 75, 1, 0.4, 0.05),
        13.7,
    ),
    "Gauss1": Model(
        _gauss,
        np.arange(1.0, 251),
        (98.78, 0.0105, 100.5, 67.48, 23.13, 71.99, 179, 18.39),
        (97, 0.009, 100, 65, 20, 70, 178, 16.5),
        2.33,
    ),
}


class Miss(NamedTuple):
    """The worst differences from `curve_fit`. They are NaN where gopt has withheld an error."""

    parameters: float  # In standard errors.
    errors: float  # As a share of them.
    covariance: float  # As a share of the product of the two errors.
    predictions: float  # Of their errors, as a share.


def compare(name: str, printed_digits: int, seed: int, method: str = "Auto", trials_each: int = 100) -> Miss:
    model, rng = MODELS[name], np.random.default_rng(seed)
    observed = model.function(model.axis, *model.truth) + rng.normal(0, model.noise, len(model.axis))
    expected, covariance = curve_fit(model.function, model.axis, observed, model.truth, xtol=1e-14, ftol=1e-14)
    errors, (first, last) = np.sqrt(np.diag(covariance)), model.axis[[0, -1]]
    ahead = first + (last - first) * np.array([0.47, 1.1])  # Between the observations, and beyond them.
    rises = (
        model.function(ahead, *expected + step) - model.function(ahead, *expected - step)
        for step in np.diag(errors / 1e4)
    )
    slopes = np.array(list(rises)) / (2e-4 * errors[:, None])
    options: dict[str, dict[str, object]] = {"Response y": {"Observed": observed}, "Solver": {"Seed": seed}}
    options |= {"Response between": {}, "Response beyond": {}}
    for i, start in enumerate(model.start):
        low, high = min(start, expected[i]), max(start, expected[i])
        options[f"Variable b{i + 1}"] = {"Lower": low - 0.9 * abs(low), "Upper": high + 2 * abs(high), "Start": start}

    def simulate(b: Any) -> list[float]:
        with np.errstate(all="ignore"):
            return [float(f"{value:.{printed_digits}g}") for value in model.function(np.append(model.axis, ahead), *b)]

    result = minimize(simulate, None, None, method, trials_each * len(errors), options=options)
    assert result.standard_errors is not None
    assert result.covariance is not None
    predicted = np.array([result.response_errors.get(name, np.nan) for name in ("between", "beyond")])
    return Miss(
        float(np.max(np.abs(result.x - expected) / errors)),
        float(np.max(np.abs(result.standard_errors / errors - 1))),
        float(np.max(np.abs(result.covariance - covariance) / np.outer(errors, errors))),
        float(np.max(np.abs(predicted / np.sqrt(np.diag(slopes.T @ covariance @ slopes)) - 1))),
    )


def _worst(misses: Any) -> str:
    given = misses[np.isfinite(misses)]
    withheld = f" ({len(misses) - len(given)} withheld)" if len(given) < len(misses) else ""
    return (f"{given.max():.1%}" if len(given) else "") + withheld


def measure(quick: bool) -> Iterator[str]:
    seeds, rows = range(1 if quick else 5), []
    with ProcessPoolExecutor() as pool:
        for name in MODELS:
            rows.append([name])
            for digits in (17, 6):
                distances, *misses = np.transpose(list(pool.map(partial(compare, name, digits), seeds)))
                rows[-1] += [f"{distances.max():.1g}", *map(_worst, misses)]
    headings = ["Parameters", "Errors", "Covariance", "Predictions"]
    yield table(["Worst of the data sets", *headings, *(f"{one}, six digits" for one in headings)], rows)
