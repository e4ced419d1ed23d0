import math

import pytest
from bench import Solved
from benchmarks.clock import rosenbrock, simulate
from functions import SAMPLES, bowl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import direct

from gopt_cli.common.errors import InputError
from gopt_cli.solvers.direct.subdomains import split
from gopt_cli.trials.summary import State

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
    solver, own, iterations, evaluations, f, state = PACKAGE_SAMPLES[name]
    one, eight = (Solved(*SAMPLES[name], "DIRECT", workers=n, Solver=solver, DIRECT=own) for n in (1, 8))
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


def test_with_no_stopping_rule_it_gets_a_budget():
    run = Solved(*SAMPLES["MI"], "DIRECT")
    assert len(run.calls) == 2500
    assert '"Maximum Evaluations" is 2500' in run.notes[0]


def test_aggressive_with_epsilon_is_refused():
    with pytest.raises(InputError, match=r"Aggressive.*Epsilon"):
        Solved(*SAMPLES["GR"], "DIRECT", DIRECT={"Aggressive": True, "Epsilon": 1e-4})


OPTIMA = {"GR": (0, 0), "QU": (-87.5583, 3), "RO": (0, 1), "SC": (-837.9658, 420.9687)}


@pytest.mark.parametrize(
    ("name", "epsilon", "iterations", "evaluations"),
    [
        *[("GR", 1e-2, 259, 3561), ("GR", 1e-3, 25, 295), ("GR", 1e-4, 15, 143), ("GR", 0, 14, 135)],
        *[("RO", 1e-2, 151, 6567), ("RO", 1e-3, 146, 6883), ("RO", 1e-4, 146, 7217), ("RO", 0, 146, 7485)],
        *[("QU", 1e-3, 57, 563), ("QU", 1e-4, 57, 587)],
        *[("SC", 1e-2, 33, 285), ("SC", 1e-4, 21, 157), ("SC", 0, 21, 173)],
    ],
)
def test_table_4_2_of_the_paper(name, epsilon, iterations, evaluations):
    run = Solved(*SAMPLES[name], "DIRECT", Solver={"Maximum Iterations": iterations}, DIRECT={"Epsilon": epsilon})
    assert run.summary.evaluations == evaluations
    f, x = OPTIMA[name]
    assert run.best.f == pytest.approx(f, rel=1e-3, abs=1e-3)
    assert run.best.x == pytest.approx([x] * len(run.best.x), rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("masters", [1, 3])
def test_five_best_boxes_of_the_package_sample(masters):
    options = {"Epsilon": 1e-3, "Best Boxes": 5, "Minimum Separation": 0.5, "Masters": masters}
    run = Solved(*SAMPLES["MI"], "DIRECT", Solver={"Maximum Iterations": 500}, DIRECT=options)
    minima = run.summary.findings.minima
    assert [f for f, _ in minima] == pytest.approx([-4.6876108, -4.5375818, -4.1900523, -4.0365976, -3.8636816])
    assert minima[0] == (run.best.f, run.best.x)


@pytest.mark.parametrize("subdomains", [1, 4])
def test_best_boxes_are_the_greedy_choice_among_all_trials(subdomains):
    function, bounds = SAMPLES["SC"]
    options = {"Best Boxes": 99, "Weights": (4, 0.25), "Subdomains": subdomains}
    run = Solved(lambda x: "Failed" if x[0] < -400 else function(x), bounds, "DIRECT", 301, DIRECT=options)
    chosen = []
    for f, x in sorted((function(x), x) for x in run.calls if x[0] >= -400):
        if all(math.hypot(2 * (x[0] - y[0]), (x[1] - y[1]) / 2) >= math.hypot(2000, 500) / 2 for _, y in chosen):
            chosen.append((f, x))
    assert run.summary.findings.minima == chosen
    assert 1 < len(chosen) < 99


def test_locally_biased_is_as_quick_as_scipys():
    function, bounds = SAMPLES["MI"][0], SAMPLES["MI"][1][:2]
    theirs = direct(function, bounds, eps=0, f_min=-1.8013, f_min_rtol=1e-4)
    runs = [
        Solved(function, bounds, "DIRECT", Solver={"Function Tolerance": theirs.fun}, DIRECT={"Locally Biased": biased})
        for biased in (True, False)
    ]
    assert len(runs[0].calls) <= theirs.nfev
    assert len(runs[0].calls) < len(runs[1].calls)


@pytest.mark.parametrize(
    ("upper", "weights", "count", "parts"),
    [
        ((1, 1, 1), (1, 1, 1), 4, (2, 2, 1)),
        ((1, 4, 3), (1, 1, 1), 12, (1, 4, 3)),
        ((1, 3, 1), (1, 1, 0.5), 12, (2, 6, 1)),
        ((1, 1, 1), (1, 1, 20), 12, (1, 1, 12)),
        ((5,), (1,), 6, (6,)),
    ],
)
def test_the_split_keeps_subdomains_in_proportion(upper, weights, count, parts):
    cubes = split((0,) * len(upper), upper, weights, count)
    assert tuple(len({cube.lower[i] for cube in cubes}) for i in range(len(upper))) == parts
    assert sum(math.prod(cube.widths) for cube in cubes) == pytest.approx(math.prod(upper))


def test_each_subdomain_is_a_search_of_its_own():
    rule = {"Objective Convergence": 1e-4}
    whole = Solved(*SAMPLES["SC"], "DIRECT", workers=5, DIRECT={"Subdomains": 4, **rule})
    halves = [(-500, 0), (0, 500)]
    parts = [Solved(SAMPLES["SC"][0], [x, y], "DIRECT", DIRECT=rule) for x in halves for y in halves]
    assert sorted(whole.calls) == sorted(x for part in parts for x in part.calls)

    together = Solved(*SAMPLES["SC"], "DIRECT", DIRECT={"Subdomains": 4, "Stop Together": True, **rule})
    slowest = max(part.summary.iterations for part in parts)
    counts = [int(line.split()[-1]) for line in together.solver.describe(str)[1:]]
    assert min(part.summary.iterations for part in parts) < slowest <= min(counts) <= max(counts) <= slowest + 1
    assert set(together.calls) > set(whole.calls)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.data())
def test_no_parallel_scheme_changes_the_answer(data):
    function, bounds = SAMPLES[data.draw(st.sampled_from(list(SAMPLES)))]
    steps = data.draw(st.sampled_from([0, 3]))  # Ties and failures, or neither.

    def objective(x):
        return function(x) if not steps else "Failed" if math.sin(5 * x[0]) > 0.6 else round(function(x) * steps)

    variant = data.draw(st.sampled_from([{}, {"Epsilon": 1e-3}, {"Aggressive": True}, {"Locally Biased": True}]))
    search = {**variant, "Subdomains": data.draw(st.integers(1, 3)), "Stop Together": data.draw(st.booleans())}
    common = {"Solver": {"Maximum Iterations": 12, "Maximum Initial Failures": 9999}}
    plain = Solved(objective, bounds, "DIRECT", DIRECT={**search, "Best Boxes": 2}, **common)  # No limited columns.
    scheme = {"Masters": data.draw(st.integers(1, 5)), "Speculative": data.draw(st.booleans())}
    common["Evaluator"] = {"Bin Size": data.draw(st.integers(1, 6))}
    other = Solved(objective, bounds, "DIRECT", None, data.draw(st.integers(1, 40)), DIRECT=search | scheme, **common)
    summary = other.summary
    assert (other.best.f, other.best.x, summary.iterations) == (plain.best.f, plain.best.x, plain.summary.iterations)
    assert summary.evaluations - summary.speculated + summary.speculation_used == len(plain.calls)
    assert len(set(other.calls)) == len(other.calls) == summary.evaluations
    assert set(other.calls) >= set(plain.calls) if scheme["Speculative"] else other.calls == plain.calls


def test_limited_columns_drop_boxes_and_masters_share_the_rest():
    run = Solved(*SAMPLES["RO"], "DIRECT", Solver={"Maximum Iterations": 100}, DIRECT={"Masters": 4})
    boxes = run.summary.findings.figures["boxes"]
    assert sum(boxes) < 0.5 * len(run.calls)
    assert max(boxes) < 0.4 * sum(boxes)


@pytest.mark.parametrize("finish", [False, True])
def test_speculation_counts_against_the_budget(finish):
    run = Solved(*SAMPLES["RO"], "DIRECT", 500, 50, DIRECT={"Speculative": True, "Finish Iteration": finish})
    assert 0 < run.summary.speculation_used < run.summary.speculated
    assert 500 <= len(run.calls) <= (600 if finish else 500)


@pytest.mark.parametrize("stop", [40, 300])
def test_a_speculative_run_of_subdomains_resumes_with_other_masters_and_limits(stop):
    def start(iterations, masters, **more):
        options = {"Speculative": True, "Subdomains": 2, "Masters": masters}
        return Solved(
            *SAMPLES["RO"], "DIRECT", None, 20, Solver={"Maximum Iterations": iterations}, DIRECT=options, **more
        )

    first = start(8, 1, stop_after=stop)
    second, unbroken = start(15, 3, after=[first]), start(15, 1)
    assert not set(first.recorded) & set(second.calls)
    assert (second.best.x, second.summary.iterations) == (unbroken.best.x, 15)


def test_speculation_fills_the_idle_time_on_the_simulated_clock():
    runs = [
        simulate(
            rosenbrock,
            [(-2.048, 2.048)] * 10,
            {"Solver": {"Method": "DIRECT", "Maximum Iterations": 30}, "DIRECT": {"Speculative": speculative}},
            workers=99,
        )
        for speculative in (False, True)
    ]
    plain, speculative = (runs[0].evaluations / (99 * run.seconds) for run in runs)
    assert plain == pytest.approx(runs[0].utilization)
    assert plain < 0.7 < 0.8 < speculative
