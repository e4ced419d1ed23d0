import math
from itertools import pairwise

import pytest
from bench import Solved
from benchmarks.clock import THREEFOLD, simulate
from functions import SAMPLES, bowl
from hypothesis import given, settings
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.solvers.mags.curves import make_curves
from gopt_cli.solvers.mags.evolvent import Evolvent
from gopt_cli.trials.summary import State


@pytest.mark.parametrize(("size", "density"), [(1, 6), (2, 4), (3, 3), (4, 3), (5, 2)])
def test_the_curve_visits_every_cell_by_single_steps(size, density):
    curve = Evolvent(size, density)
    centres = [tuple(curve.point(position)) for position in range(0, curve.end + 1, curve.cell)]
    assert len(set(centres)) == 2 ** (size * density)
    for index, (a, b) in enumerate(pairwise(centres)):
        assert math.dist(a, b) == 2**-density
        assert curve.point(index * curve.cell + curve.cell // 2) == [(u + v) / 2 for u, v in zip(a, b)]


@pytest.mark.parametrize("size", range(1, 51))
@settings(max_examples=8)
@given(data=st.data())
def test_curve_to_point_to_curve(size, data):
    curve = data.draw(st.sampled_from(make_curves(size, data.draw(st.sampled_from([10, 1, 4, 25])), 3)))
    position = data.draw(
        st.integers(0, curve.end) | st.randoms(use_true_random=True).map(lambda r: r.randrange(curve.end))
    )
    assert curve.position(curve.point(position)) == position


def test_finds_the_global_minimum_among_many():
    run = Solved(*SAMPLES["SC"], "MAGS", MAGS={"Accuracy": 1e-3, "Reliability": 3})
    assert run.summary.state is State.ACCURACY_REACHED
    assert run.best.f == pytest.approx(-837.966, abs=0.1)
    assert len(run.calls) < 2000


def test_thirty_variables_all_move():
    run = Solved(bowl, [(-1, 1)] * 30, "MAGS", 2000, workers=4)
    assert len(set(run.calls)) == 2000
    assert all(len({x[i] for x in run.calls}) > 3 for i in range(30))
    assert run.best.f < 0.7 * min(map(bowl, run.calls[:4]))


def test_synchronous_makes_p_trials_an_iteration():
    run = Solved(bowl, [(-1, 1)] * 3, "MAGS", 80, workers=8, Solver={"Synchronous": True})
    assert (run.summary.iterations, len(run.calls)) == (10, 80)


def test_asynchronous_keeps_workers_busy_where_synchronous_does_not():
    busy = [
        simulate(
            bowl,
            [(-1, 1)] * 4,
            {"Solver": {"Method": "MAGS", "Maximum Evaluations": 800, "Synchronous": synchronous}},
            16,
            THREEFOLD,
        ).utilization
        for synchronous in (False, True)
    ]
    assert busy[0] > 0.95 > 0.8 > busy[1]


def two_wells(x):
    """The deeper one is narrow."""
    return min(bowl(x), 50 * math.dist(x, (-0.7, 0.62)) ** 2 - 0.5)


def test_the_default_reliability_grows_where_a_fixed_one_stalls():
    fixed, grown = (Solved(two_wells, [(-1, 1)] * 2, "MAGS", 3000, MAGS={"Reliability": r}) for r in (1.1, None))
    assert fixed.summary.findings.figures["reliability"] == 1.1
    assert grown.summary.findings.figures["reliability"] > 3
    assert grown.best.f < -0.49 < fixed.best.f


@pytest.mark.parametrize("workers", [1, 6])
def test_linked_curves_share_every_trial(workers):
    run = Solved(*SAMPLES["SC"], "MAGS", 600, workers, MAGS={"Curves": 4})
    assert run.best.f == pytest.approx(-837.966, abs=5)
    assert len(set(run.calls)) == 600
    assert [len(search._values) for search in run.solver._searches] == pytest.approx([602] * 4, abs=30)


@pytest.mark.parametrize(("blocks", "workers"), [(2, 1), ((1, 2), 8), (3, 8)])
def test_nested_blocks(blocks, workers):
    options = {"Blocks": blocks, "Accuracy": 0.03, "Reliability": 2}
    run = Solved(lambda x: "Failed" if x[0] < -0.6 else bowl(x), [(-1, 1)] * 3, "MAGS", None, workers, MAGS=options)
    assert run.summary.state is State.ACCURACY_REACHED
    assert run.best.f < 5e-3
    assert len(set(run.calls)) == len(run.calls) < 6000
    assert len({x[0] for x in run.calls}) < len(run.calls) / 8  # The first block stays fixed for a whole search.
    assert len({x[0] for x in run.calls[:workers]}) > workers / 2  # And such searches run side by side.


@pytest.mark.parametrize("options", [{"Blocks": (2, 2)}, {"Blocks": 2, "Curves": 2}, {"Blocks": 2, "Accuracy": 0}])
def test_impossible_blocks(options):
    with pytest.raises(InputError, match="Blocks"):
        Solved(bowl, [(-1, 1)] * 3, "MAGS", MAGS=options)
