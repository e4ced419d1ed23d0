import pytest
from bench import Solved
from functions import bowl

from gopt_cli.trials.summary import State

SQUARE = [(-1, 1)] * 2


def ellipse(x):
    return x[0] ** 2 + 2 * x[1] ** 2


def apps(function=ellipse, bounds=SQUARE, workers=1, Bounds=None, **solver):
    names = {name.replace("_", " "): value for name, value in {"Initial_X": (0.2, 0.3), **solver}.items()}
    return Solved(function, bounds, "APPS", None, workers, Solver=names, Bounds=Bounds or {})


def test_goes_on_from_a_start_that_is_better_than_where_it_converged():
    run = apps(lambda x: bowl(x) - 5 if abs(x[0] - 0.2) + abs(x[1] - 0.3) < 0.1 else ellipse(x))
    assert run.calls.index((0.2, 0.3)) == 34
    assert run.best.f < bowl((0.2, 0.3)) - 5
    assert run.summary.state is State.STEP_CONVERGED


def test_a_known_start_is_not_evaluated():
    run = apps(Initial_X=(0, 0), Initial_F=0)
    assert (run.best.x, run.best.f, len(run.calls)) == ((0, 0), 0, 24)
    assert (0, 0) not in run.calls


def test_synchronous_is_the_same_on_any_workers():
    one, many = (apps(bowl, workers=workers, Synchronous=True) for workers in (1, 5))
    assert one.calls == many.calls
    assert one.best.f < 1e-3


def test_sufficient_decrease_refuses_a_long_step_with_a_small_gain():
    def slope(x):
        return -1e-3 * x[0]

    assert apps(slope, Initial_F=-2e-4, Sufficient_Decrease_Factor=0).calls[1] == (-1, 0.3)  # From (1, 0.3).
    assert apps(slope, Initial_F=-2e-4, Sufficient_Decrease_Factor=0).calls[2] == (1, 1)
    assert apps(slope, Initial_F=-2e-4).calls[2] == (0.2, 1)


def test_steps_follow_scaling_initial_step_and_contraction_factor():
    options = {"Initial_X": (0, 0), "Initial_F": 0, "Initial_Step": 0.5, "Contraction_Factor": 0.25}
    run = apps(bounds=[(None, None)] * 2, Bounds={"Scaling": (2, 10)}, **options)
    assert run.calls[:6] == [(1, 0), (-1, 0), (0, 5), (0, -5), (0.25, 0), (-0.25, 0)]


def test_missing_bounds():
    bounds = {"Is Lower": (0, 1), "Is Upper": (1, 0), "Scaling": (1, 1)}
    run = apps(lambda x: (x[0] + 7) ** 2 + (x[1] - 9) ** 2, Bounds=bounds, Initial_X=None)
    assert run.calls[0] == (0, -1)  # From the one bound of each variable.
    assert run.best.x == (-7, 9)


def test_minimum_step_lengthens_the_step_from_a_new_point():
    assert apps(Minimum_Step=0.5).calls != apps().calls
    assert (1, -0.0125) in [tuple(round(v, 9) for v in x) for x in apps(Minimum_Step=0.5).calls]


def test_max_queue_size_keeps_the_newest_waiting_trials():
    assert apps(Max_Queue_Size=1).calls[:2] == [(1, 0.3), (0.2, -1)]


def test_exchange_sizes():
    assert apps(Minimum_Exchange_Return=4).calls[:4] == [(1, 0.3), (-1, 0.3), (0.2, 1), (0.2, -1)]
    run = apps(Maximum_Exchange_Return=1)
    assert run.summary.iterations == run.summary.evaluations + run.summary.cached


def test_cache_tolerance_merges_near_points():
    assert len(apps(Cache_Comparison_Tolerance=0.2).calls) < 20 < len(apps().calls)


def test_random_order_follows_the_seed():
    first, again, other = (apps(Use_Random_Order=True, Seed=seed).calls for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({}, [(0.498, 0), (1, 0.5), (1, -0.5), (1, 0)]),
        ({"Add_Projected_Normals": False}, [(0.498, 0), (1, 0.5), (1, -0.5), (0.748, 0)]),
        ({"Add_Projected_Compass": True}, [(1, 0), (0.498, 0), (1, 0.5), (1, -0.5)]),
        ({"Epsilon_Max": 1e-4}, [(1, 0), (0.498, 0), (1, 0.5), (1, -0.5)]),
        ({"Snap_To_Boundary": False}, [(0.498, 0), (0.998, 0.5), (0.998, -0.5), (0.748, 0)]),
        ({"Bounds_Tolerance": 1e-4}, [(0.498, 0), (0.998, 0.5), (0.998, -0.5), (1, 0)]),
    ],
)
def test_directions_near_a_bound(options, first):
    start = {"Initial_X": (0.998, 0), "Initial_F": -1, "Initial_Step": 0.25, "Cache_Comparison_Tolerance": 0}
    assert apps(**start, **options).calls[:4] == first
