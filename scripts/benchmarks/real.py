"""Auto beside its peers on each kind of problem in `kinds`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from statistics import mean
from typing import NamedTuple

from benchmarks.kinds import classics, cutest, engineering, from_bbob, masks, scales, sizing
from benchmarks.kinds.case import Case, gap, score
from benchmarks.kinds.contenders import CONTENDERS
from benchmarks.page import table
from benchmarks.published import DESIGNS

COBYLA, BOBYQA, CMA, LQ_CMA, SLSQP, MANIFOLDS = list(CONTENDERS)[1:]


class Kind(NamedTuple):
    make: Callable[[int, int], Case]  # From a problem's number, and an instance.
    numbers: Sequence[int]
    peers: Sequence[str]
    instances: int = 3  # The first so many. The instance is also the seed.


KINDS = {
    "designs": Kind(engineering.design, range(len(DESIGNS)), [COBYLA], 5),
    "plateaus": Kind(from_bbob.plateaus, from_bbob.CONSTRAINED, [COBYLA], 2),
    "cliff": Kind(from_bbob.cliff, from_bbob.SMOOTH, [LQ_CMA]),
    "curved cliff": Kind(from_bbob.curved_cliff, from_bbob.SMOOTH, [LQ_CMA]),
    "noise": Kind(from_bbob.noise, from_bbob.VARIED, [CMA], 5),
    "noise, smooth": Kind(from_bbob.noise, from_bbob.SMOOTH, [CMA], 5),
    "decades": Kind(scales.decades, scales.RATE_COUNTS, [BOBYQA]),
    "plain in decades": Kind(scales.plain_in_decades, scales.SIMPLE, [BOBYQA], 10),
    "wide": Kind(from_bbob.wide, from_bbob.SMOOTH, [CMA], 2),
    "large": Kind(from_bbob.large, from_bbob.VARIED, [BOBYQA], 1),
    "tight": Kind(classics.tight, range(len(classics.CLASSICS)), [BOBYQA, LQ_CMA], 5),
    "global": Kind(classics.broad, range(len(classics.CLASSICS)), [BOBYQA, LQ_CMA], 5),
    "global, disguised": Kind(classics.disguised, range(len(classics.CLASSICS)), [BOBYQA, LQ_CMA], 5),
    "CUTEst, bounds": Kind(cutest.bounded, cutest.numbers("b"), [BOBYQA], 1),
    "CUTEst, constraints": Kind(cutest.constrained, cutest.numbers("n"), [COBYLA], 1),
    "integers": Kind(from_bbob.integers, from_bbob.MIXED_INTEGER, [CMA], 2),
    "digits": Kind(from_bbob.digits, from_bbob.SMOOTH, [LQ_CMA]),
    "sizing": Kind(sizing.separate, sizing.STRUCTURES, [COBYLA, SLSQP], 6),
    "maximum": Kind(sizing.maximum, sizing.STRUCTURES, [COBYLA, SLSQP], 6),
    "envelope": Kind(masks.envelope, masks.SIZES, [SLSQP, MANIFOLDS], 4),
    "absolute": Kind(masks.absolute, masks.SIZES, [SLSQP, MANIFOLDS], 4),
    "gives up": Kind(sizing.gives_up, sizing.SEGMENTS, [COBYLA]),
    "wide sizing": Kind(sizing.wide, sizing.STRUCTURES, [SLSQP], 6),
    "mesh noise": Kind(sizing.mesh_noise, sizing.STRUCTURES, [COBYLA, SLSQP], 6),
    "noisy limits": Kind(sizing.noisy_limits, sizing.STRUCTURES, [COBYLA, SLSQP], 6),
}


def score_of(kind: str, contender: str, problem: tuple[int, int]) -> float:
    case = KINDS[kind].make(*problem)
    return score(case, gap(case, CONTENDERS[contender], seed=problem[1]))


def measure(quick: bool) -> Iterator[str]:
    rows = []
    with ProcessPoolExecutor() as pool:
        for name, kind in KINDS.items():
            problems = list(product(kind.numbers, range(1, kind.instances + 1)))[: 2 if quick else None]
            auto, *peers = (mean(pool.map(partial(score_of, name, one), problems)) for one in ("Auto", *kind.peers))
            listed = ", ".join(f"{peer} {value:.3f}" for peer, value in zip(kind.peers, peers))
            rows.append([name, len(problems), f"{auto:.3f}", listed])
            print(*rows[-1], file=sys.stderr)  # The whole table takes a while.
    yield table(["Kind", "Runs", "Auto", "Peers"], rows)
