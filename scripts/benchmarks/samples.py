"""What a sample claims, against known truth: total effects beside SALib's, and the interval of a yield."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.page import table
from benchmarks.yields import DESIGNS, options_of, simulator_of, true_yield
from gopt_cli import minimize

_TRUE_PAIRS = 2**17
_G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def _ishigami(u: Any) -> Any:
    a, b, c = np.pi * (2 * u - 1)
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def _sobol_g(u: Any) -> Any:
    return np.prod((np.abs(4 * u.T - 2) + _G_WEIGHTS) / (1 + _G_WEIGHTS), axis=-1)


def _waves(seed: int, u: Any) -> Any:
    rng = np.random.default_rng(seed)
    return np.sin(u.T @ rng.normal(0, 1.5, (3, 5)) + rng.uniform(0, 2 * np.pi, 5)) @ rng.normal(size=5)


def _powers(seed: int, u: Any) -> Any:
    return np.prod((1 + 2 * u.T) ** np.random.default_rng(seed).uniform(-3, 3, 3), axis=-1)


# Each has its count of variables, its trials, and for each seed a function on the unit box.
FUNCTIONS: dict[str, tuple[int, int, Callable[[int], Callable[[Any], Any]]]] = {
    "random sums of waves": (3, 64, lambda seed: partial(_waves, seed)),
    "random products of powers": (3, 64, lambda seed: partial(_powers, seed)),
    "Ishigami": (3, 512, lambda _: _ishigami),
    "Sobol's g": (8, 512, lambda _: _sobol_g),
}


def true_effects(function: Callable[[Any], Any], size: int) -> Any:
    first, second = np.split(qmc.Sobol(2 * size, seed=0).random(_TRUE_PAIRS).T, 2)
    before, moved = function(first), (np.where(np.arange(size)[:, None] == i, second, first) for i in range(size))
    return np.array([np.mean((function(one) - before) ** 2) for one in moved]) / (2 * before.var())


def gopt_effects(function: Callable[[Any], Any], size: int, trials: int, seed: int) -> list[float] | None:
    with threadpool_limits(1):
        result = minimize(function, [(0, 1)] * size, None, "Sample", trials, options={"Solver": {"Seed": seed}})
    return list(result.effects["f"].values()) if result.effects else None


def _salib_effects(function: Callable[[Any], Any], size: int, trials: int, seed: int) -> Any:
    """Saltelli's scheme, with the most base points that the trials pay for."""
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling

    problem = {"num_vars": size, "names": list(map(str, range(size))), "bounds": [[0, 1]] * size}
    points = sampling.sample(problem, trials // (size + 2), calc_second_order=False, seed=seed)
    return analysis.analyze(problem, function(points.T), calc_second_order=False)["ST"]


def _errors(name: str, seed: int) -> list[float]:
    size, trials, make = FUNCTIONS[name]
    truth = true_effects(make(seed), size)
    found = (one(make(seed), size, trials, seed) for one in (gopt_effects, _salib_effects))
    return [np.nan if own is None else float(np.abs(own - truth).max()) for own in found]


def _covers(name: str, copies: int, x: tuple[float, ...], truth: float, seed: int) -> bool:
    design = DESIGNS[name](1)
    options = options_of(design, x)
    options["Sample"], options["Solver"] = {"Design": "Copies", "Size": copies}, {"Seed": seed}
    low, high = minimize(simulator_of(design), method="Sample", options=options).yield_interval or (1, 0)
    return low <= truth <= high


def measure(quick: bool) -> Iterator[str]:
    with ProcessPoolExecutor() as pool:
        rows: list[list[object]] = []
        for name, (size, trials, _) in FUNCTIONS.items():
            own, salib = np.array(list(pool.map(partial(_errors, name), range(1, 3 if quick else 21)))).T
            cells = [f"{np.nanmedian(one):.3f} / {np.nanmax(one):.3f}" for one in (own, salib)]
            rows.append([name, size, trials, *cells, np.isnan(own).sum()])
        yield table(["Function", "Variables", "Trials", "gopt", "SALib", "Withheld"], rows)
        rows, seeds = [], range(10 if quick else 100)
        for name, x, copies in (
            ("two curves", (3.2, 2.2), 20),
            ("cantilever", (6.07, 5.36, 4.54, 3.54, 2.19), 100),
            ("welded beam", (0.2, 3.8, 9.3, 0.213), 200),
        ):
            truth = true_yield(DESIGNS[name](1), np.array(x))
            covered = sum(pool.map(partial(_covers, name, copies, x, truth), seeds))
            rows.append([name, copies, f"{truth:.3f}", f"{covered} of {len(seeds)}"])
        yield table(["Design", "Copies", "True yield", "Intervals that cover it"], rows)
