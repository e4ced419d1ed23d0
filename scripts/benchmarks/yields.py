"""Designs for a "Yield": how many of their built copies truly meet the limits, and how many simulations they take."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.page import table
from gopt_cli import Result, minimize

WANTED, BAND = 0.95, (0.93, 0.98)

_TRUE_COPIES = 100_000
_NEAR = 1e-3  # The plain design is done when it is this near to its optimum.
_LONG_RUN = 60  # Simulations for each variable and one more, in which the plain optimum is found.
_ACTIVE = 1e-3


class Design(NamedTuple):
    """`simulate` takes the variables as its first axis. It returns the cost, and usages that must be at most 1."""

    simulate: Callable[[Any], tuple[Any, list[Any]]]
    box: list[tuple[float, float]]
    variation: str
    width: float


def _two_curves(x: Any) -> tuple[Any, list[Any]]:
    """Youn and Choi (2004)."""
    a, b = x
    return a + b, [2 - a * a * b / 20, 2 - (a + b - 5) ** 2 / 30 - (a - b - 12) ** 2 / 120, (a * a + 8 * b + 5) / 80]


def _cantilever(x: Any) -> tuple[Any, list[Any]]:
    """Svanberg (1987)."""
    return 0.0624 * sum(x), [sum(load / side**3 for load, side in zip((61, 37, 19, 7, 1), x))]


def _spring(x: Any) -> tuple[Any, list[Any]]:
    """Arora (1989)."""
    wire, coil, turns = x
    shear = (4 * coil - wire) / (12566 * wire**3 * (coil - wire)) * coil + 1 / (5108 * wire**2)
    usages = [71785 * wire**4 / (coil**3 * turns), shear, coil**2 * turns / (140.45 * wire), (wire + coil) / 1.5]
    return (turns + 2) * coil * wire**2, usages


def _welded_beam(x: Any) -> tuple[Any, list[Any]]:
    """Ragsdell and Phillips (1976)."""
    weld, length, height, width = x
    radius, direct = np.hypot(length, weld + height) / 2, 6000 / (2**0.5 * weld * length)
    polar = 2**1.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    twisting = 6000 * (14 + length / 2) * radius / polar
    shear = np.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    buckling = 102372.4 * height * width**3 * (1 - 0.0282346 * height)
    usages = [shear / 13600, 16.8 / (width * height**2), weld / width, 8.7808 / (height**3 * width), 6000 / buckling]
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length), usages


def _vessel(x: Any) -> tuple[Any, list[Any]]:
    """Sandgren (1990), with plates of any thickness."""
    shell, head, radius, length = x
    cost = shell * (0.6224 * radius * length + shell * (3.1661 * length + 19.84 * radius)) + 1.7781 * head * radius**2
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000 / volume]


def _ellipsoids(size: int, active: int, seed: int) -> Callable[[Any], tuple[Any, list[Any]]]:
    """A linear cost, least at a random point where so many rotated ellipsoids meet."""
    rng = np.random.default_rng([size, active, seed])
    optimum, shapes = rng.uniform(-0.4, 0.4, size), np.eye(size) + 0.3 * rng.normal(size=(active, size, size))
    outwards = rng.normal(size=size) + rng.normal(size=(active, size))
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    normals = np.einsum("kji,kj->ki", shapes, outwards)
    pull = -rng.uniform(0.5, 1.5, active) @ normals

    def simulate(x: Any) -> tuple[Any, list[Any]]:
        moved = x.T - optimum
        return 5 + moved @ pull, [((moved @ one.T + out) ** 2).sum(axis=-1) for one, out in zip(shapes, outwards)]

    return simulate


DESIGNS: dict[str, Callable[[int], Design]] = {
    "two curves": lambda _: Design(_two_curves, [(1, 8)] * 2, "Deviation", 0.3),
    "cantilever": lambda _: Design(_cantilever, [(1, 10)] * 5, "Tolerance", 0.1),
    "spring": lambda _: Design(_spring, [(0.05, 0.1), (0.25, 1.3), (2, 15)], "Relative Tolerance", 0.02),
    "welded beam": lambda _: Design(
        _welded_beam, [(0.125, 1), (1, 10), (2, 10), (0.125, 1)], "Relative Tolerance", 0.03
    ),
    "vessel": lambda _: Design(_vessel, [(0.3, 3), (0.2, 3), (10, 100), (10, 200)], "Relative Tolerance", 0.01),
    "1 ellipsoid": lambda seed: Design(_ellipsoids(3, 1, seed), [(-1, 1)] * 3, "Deviation", 0.1),
    "2 ellipsoids": lambda seed: Design(_ellipsoids(4, 2, seed), [(-1, 1)] * 4, "Tolerance", 0.01),
    "3 ellipsoids": lambda seed: Design(_ellipsoids(6, 3, seed), [(-1, 1)] * 6, "Deviation", 0.03),
    "4 ellipsoids": lambda seed: Design(_ellipsoids(10, 4, seed), [(-1, 1)] * 10, "Tolerance", 0.05),
}


def true_yield(design: Design, x: Any) -> float:
    rng, shape = np.random.default_rng(0), (len(x), _TRUE_COPIES)
    offsets = rng.normal(size=shape) if design.variation == "Deviation" else rng.uniform(-1, 1, shape)
    widths = design.width * (np.abs(x[:, None]) if design.variation == "Relative Tolerance" else 1)
    return float(np.mean(np.max(design.simulate(x[:, None] + widths * offsets)[1], axis=0) <= 1))


def simulator_of(design: Design) -> Callable[[Any], dict[str, float]]:
    """It gives each usage by itself, and gopt sees no formula."""

    def simulate(x: Any) -> dict[str, float]:
        cost, usages = design.simulate(x)
        return {"cost": cost, **{f"usage{i}": usage for i, usage in enumerate(usages)}}

    return simulate


def options_of(design: Design, start: Any) -> dict[str, dict[str, object]]:
    options: dict[str, dict[str, object]] = {
        f"Variable x{i}": {"Lower": low, "Upper": high, "Start": first, design.variation: design.width}
        for i, ((low, high), first) in enumerate(zip(design.box, start))
    }
    options["Response cost"] = {"Goal": "Minimize"}
    return options | {f"Response usage{i}": {"Upper": 1} for i in range(len(design.simulate(np.array(start))[1]))}


def solved(design: Design, seed: int, **solver: object) -> Result:
    lower, upper = np.array(design.box, dtype=float).T
    options = options_of(design, lower + (upper - lower) * np.random.default_rng(seed).uniform(0.3, 0.7, len(lower)))
    options["Solver"] = {"Seed": seed, **{name.replace("_", " ").title(): value for name, value in solver.items()}}
    with threadpool_limits(1):
        return minimize(simulator_of(design), options=options)


def compared(name: str, seed: int) -> tuple[float, ...]:
    """Returns the count of active limits, three counts of simulations, and three true yields."""
    design = DESIGNS[name](seed)
    size = len(design.box) + 1
    optimum = solved(design, seed, maximum_evaluations=_LONG_RUN * size)
    active = sum(usage > 1 - _ACTIVE for usage in design.simulate(optimum.x)[1])
    least = solved(design, seed, objective_target=optimum.fun * (1 + _NEAR)).nfev
    hurried = solved(design, seed, maximum_evaluations=2 * least, **{"yield": WANTED})
    plain, patient = (solved(design, seed, patience=5 * size, **more) for more in ({}, {"yield": WANTED}))
    yields = (true_yield(design, one.x) for one in (optimum, hurried, patient))
    return active, least, plain.nfev, patient.nfev, *yields


def measure(quick: bool) -> Iterator[str]:
    seeds, rows = range(1, 3 if quick else 11), []
    with ProcessPoolExecutor() as pool:
        for name in DESIGNS:
            columns = np.array(list(pool.map(partial(compared, name), seeds))).T
            active, least, plain, patient, without = np.median(columns[:5], axis=1)
            hurried_yields, patient_yields = (
                f"{own.min():.3f} to {own.max():.3f} ({np.sum((BAND[0] <= own) & (own <= BAND[1]))})"
                for own in columns[5:7]
            )
            counts = f"{patient:.0f} / {plain:.0f} = {patient / plain:.2f}"
            rows.append(
                [name, f"{active:.0f}", f"{without:.2f}", patient_yields, counts, f"{2 * least:.0f}", hurried_yields]
            )
    headings = [
        "Problem",
        "Active limits",
        "Plain yield",
        "True yield",
        "Simulations",
        "Short budget",
        "Its true yield",
    ]
    yield table(headings, rows)
