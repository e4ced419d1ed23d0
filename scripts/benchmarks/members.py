"""What each of Auto's members is worth: the same runs with it and without it, on the kind of problem it serves."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from statistics import mean, stdev
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks import bbob, fronts, mixed, real
from benchmarks.gkls_functions import first_hits, generate
from benchmarks.page import table
from gopt_cli import minimize
from gopt_cli.estimates import composition
from gopt_cli.solvers.auto.activities.axes import Axes
from gopt_cli.solvers.auto.activities.evolution import Evolution
from gopt_cli.solvers.auto.activities.exploration import Exploration
from gopt_cli.solvers.auto.activities.front_searches import FrontSearches
from gopt_cli.solvers.auto.activities.modelling import Modelling
from gopt_cli.solvers.auto.activities.refinement import Refinement
from gopt_cli.solvers.auto.challenge import Challenge
from gopt_cli.solvers.auto.members.trust_region.axis_steps import AxisSteps

_GKLS_TRIALS = 1500
_UNIT_OF_VOLUME = 1e4  # About the whole front's.


def _nothing(*_: object) -> tuple[()]:
    return ()


# The attributes that are replaced in order to leave each member out.
_ABSENCES: dict[str, list[tuple[object, str, object]]] = {
    "models through formulas": [(composition, "MOST_PARTS", 0)],
    "long steps along axes": [(AxisSteps, "next_step", _nothing)],
    "global model": [(Modelling, "members", _nothing)],
    "sampling": [(Exploration, "members", _nothing)],
    "CMA-ES": [(Evolution, "members", _nothing)],
    "axis search": [(Axes, "members", _nothing), (Axes, "leading_members", _nothing)],
    "response surface": [(Refinement, "members", _nothing)],
    "trust region in another combination": [(Challenge, "members", _nothing)],
    "trust regions on the front": [(FrontSearches, "members", _nothing)],
}


class _Row(NamedTuple):
    member: str
    problems: str
    runs: Sequence[Callable[[], float]]


def _of_kind(member: str, kind: str, instances: int) -> _Row:
    problems = product(real.KINDS[kind].numbers, range(1, instances + 1))
    return _Row(member, kind, [partial(real.score_of, kind, "Auto", problem) for problem in problems])


def _finds_gkls_minimum(number: int) -> float:
    solve = partial(minimize, bounds=[(-1, 1)] * 3, max_evaluations=_GKLS_TRIALS)
    return float(first_hits(generate(3, True, number), solve, _GKLS_TRIALS).box is not None)


def _volume_of_front(seed: int) -> float:
    return fronts.volume_found("Auto", "Osyczka and Kundu", seed, 400) / _UNIT_OF_VOLUME


def _rows() -> list[_Row]:
    rugged = [partial(bbob.score_of, "gopt Auto", *one) for one in product((5, 10), (7, 13, 17, 18), (1, 2, 3))]
    hard_choices = product(("six bowls", "coupled shifts", "furnace wall"), range(10), [250])
    return [
        _of_kind("models through formulas", "maximum", 3),
        _of_kind("long steps along axes", "mesh noise", 8),
        _of_kind("global model", "global, disguised", 10),
        _Row(
            "sampling",
            f"GKLS 3 hard, solved in {_GKLS_TRIALS}",
            [partial(_finds_gkls_minimum, i) for i in range(1, 41)],
        ),
        _Row("CMA-ES", "BBOB 7, 13, 17, 18", rugged),
        _of_kind("axis search", "global", 5),
        _of_kind("response surface", "noise", 3),
        _Row(
            "trust region in another combination",
            "mixed, the hardest three, in 250",
            [partial(mixed.score, "Auto", *one) for one in hard_choices],
        ),
        _Row(
            "trust regions on the front",
            "Osyczka and Kundu, in 400",
            [partial(_volume_of_front, seed) for seed in range(4)],
        ),
    ]


def _score(absent: str | None, run: Callable[[], float]) -> float:
    with ExitStack() as stack:
        for owner, name, value in _ABSENCES[absent] if absent else ():
            stack.enter_context(patch.object(owner, name, value))
        return run()


def _cells(pool: Executor, row: _Row, quick: bool) -> list[Any]:
    runs = row.runs[: 2 if quick else None]
    present, absent = (list(pool.map(partial(_score, one), runs)) for one in (None, row.member))
    gains = [a - b for a, b in zip(present, absent)]
    worth = f"{mean(gains):+.3f} ± {stdev(gains) / len(gains) ** 0.5:.3f}"
    return [row.member, row.problems, len(runs), f"{mean(present):.3f}", f"{mean(absent):.3f}", worth]


def measure(quick: bool) -> Iterator[str]:
    with ProcessPoolExecutor() as pool:
        rows = [_cells(pool, row, quick) for row in _rows()]
    yield table(["Member", "Problems", "Runs", "With it", "Without it", "Worth"], rows)
