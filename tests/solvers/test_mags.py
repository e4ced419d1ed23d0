import math
from itertools import pairwise

import pytest
from bench import Solved
from functions import SAMPLES, bowl
from hypothesis import given, settings
from hypothesis import strategies as st

from gopt_cli.model.summary import State
from gopt_cli.solvers.mags.evolvent import Evolvent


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
    curve = Evolvent(size, data.draw(st.sampled_from([10, 1, 4, 25])))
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
