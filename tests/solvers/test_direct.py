import pytest
from bench import Solved
from functions import SAMPLES, bowl

from gopt_cli.model.errors import InputError
from gopt_cli.model.summary import State

# The samples that come with VTDIRECT95: settings, then iterations, evaluations, f, state.
PACKAGE_SAMPLES = {
    "GR": ({"Maximum Iterations": 49}, {"Aggressive": True}, 49, 3835, 0, State.ITERATIONS_EXHAUSTED),
    "QU": ({"Maximum Evaluations": 1150}, {"Finish Iteration": True}, 98, 1161, -87.5583, State.EVALUATIONS_EXHAUSTED),
    "RO": ({}, {"Minimum Diameter": 1e-5}, 162, 8629, 4.8182083e-08, State.DIAMETER_CONVERGED),
    "SC": (
        {"Maximum Iterations": 100},
        {"Objective Convergence": 1e-6},
        27,
        317,
        -837.96577,
        State.OBJECTIVE_CONVERGED,
    ),
    "MI": ({"Maximum Iterations": 500}, {"Epsilon": 1e-3}, 500, 17547, -4.6876108, State.ITERATIONS_EXHAUSTED),
}
DIAMETERS = {"GR": 6.9115407e-12, "RO": 8.8996773e-06}


@pytest.mark.parametrize("name", PACKAGE_SAMPLES)
def test_package_samples_on_one_and_eight_workers(name):
    solver, direct, iterations, evaluations, f, state = PACKAGE_SAMPLES[name]
    one, eight = (Solved(*SAMPLES[name], "DIRECT", workers=n, Solver=solver, DIRECT=direct) for n in (1, 8))
    assert (one.summary.iterations, one.summary.evaluations, one.summary.state) == (iterations, evaluations, state)
    assert one.best.f == pytest.approx(f, rel=1e-7, abs=0)
    assert (eight.calls, eight.best) == (one.calls, one.best)
    if name in DIAMETERS:
        assert one.summary.findings.figures["diameter"] == pytest.approx(DIAMETERS[name], rel=1e-7)


def test_a_budget_cuts_the_iteration_at_the_same_trial_on_any_workers():
    one, many = (Solved(*SAMPLES["RO"], "DIRECT", 1000, workers) for workers in (1, 13))
    assert len(one.calls) == 1000
    assert (many.calls, many.best) == (one.calls, one.best)


def test_finds_a_small_island_among_failures():
    def island(x):
        return bowl(x) if abs(x[0] - 0.35) < 0.12 and abs(x[1] + 0.25) < 0.12 else "Failed"

    assert Solved(island, [(-1, 1)] * 2, "DIRECT", 2000, Solver={"Maximum Initial Failures": 200}).best.f < 1e-8


def test_with_no_stopping_rule_it_gets_a_budget(capsys):
    assert len(Solved(*SAMPLES["MI"], "DIRECT").calls) == 2500
    assert '"Maximum Evaluations" is 2500' in capsys.readouterr().out


def test_aggressive_with_epsilon_is_refused():
    with pytest.raises(InputError, match=r"Aggressive.*Epsilon"):
        Solved(*SAMPLES["GR"], "DIRECT", DIRECT={"Aggressive": True, "Epsilon": 1e-4})
