"""Load cases through `minimize` and `Optimizer`: what the formulas mean, what Auto saves, and what is reused."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from gopt_cli import Optimizer, minimize

LOADS = {"Condition load": {"Values": [1, 2, 4]}, "Cases": {"Names": ["taxi", "gust", "land"], "Weights": [2, 1, 1]}}
BAR = {"Response mass": {"Goal": "Minimize"}, "Response stress": {"Upper": 1}}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Logged:
    """A function that keeps each call's design and conditions."""

    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x, **conditions):
        self.calls.append((tuple(x), *conditions.values()))
        return self.function(x, **conditions)


def bar(x, load):
    return {"mass": x[0], "stress": load / x[0]}


def at_one_design(responses, function=bar, cases=LOADS):
    options = cases | {"Response mass": {}, "Response stress": {}} | responses
    return minimize(function, [(2, 2)], options=options)


@pytest.mark.parametrize(
    ("response", "value"),
    [
        ({"Goal": "Minimize"}, 2),
        ({"Goal": "Maximize"}, 0.5),
        ({"Goal": "Minimize", "Over Cases": "Mean"}, 1),
        ({"Goal": "Maximize", "Over Cases": "Sum"}, 3.5),
    ],
)
def test_a_goal_is_the_worst_the_weighted_mean_or_the_sum(response, value):
    result = at_one_design({"Response stress": response})
    assert (result.fun, result.responses["stress"], result.nfev) == (value, value, 3)
    assert result.cases == {case: {"mass": 2, "stress": one} for case, one in (("taxi", 0.5), ("gust", 1), ("land", 2))}


@pytest.mark.parametrize(
    ("expression", "stress", "value"),
    [
        ("stress['land'] - stress['taxi']", {}, 1.5),
        ("stress['gust'] / stress", {}, 2),
        ("stress * (10 if case == 'taxi' else 1)", {}, 5),
        ("load - stress", {}, 2),
        ("mass + stress", {"Over Cases": "Mean"}, 3),
        ("stress['land'] / stress", {"Over Cases": "Sum"}, 2 / 3.5),
    ],
)
def test_formulas_know_cases_and_conditions(expression, stress, value):
    score = {"Expression": expression, "Goal": "Minimize"}
    assert at_one_design({"Response stress": stress, "Response score": score}).fun == pytest.approx(value)


@pytest.mark.parametrize(
    ("stress", "is_met"),
    [({}, False), ({"Over Cases": "Mean", "Goal": "Minimize"}, False), ({"Over Cases": "Mean"}, True)],
)
def test_a_limit_holds_in_every_case_unless_nothing_else_could_be_meant(stress, is_met):
    result = at_one_design({"Response mass": {"Goal": "Minimize"}, "Response stress": stress | {"Upper": 1.5}})
    assert result.success == is_met


def test_conditions_pair_up_or_combine_and_reach_a_function_by_name():
    conditions = {"Condition load": {"Values": [1, 2.5]}, "Condition wood": {"Choices": ["oak", "ash"]}}
    for combined, expected in (
        (False, [(1, "oak"), (2.5, "ash")]),
        (True, [(a, b) for a in (1, 2.5) for b in ("oak", "ash")]),
    ):
        function = Logged(lambda x, load, wood: load)
        result = minimize(function, [(0, 0)], options=conditions | {"Cases": {"All Combinations": combined}})
        assert ([call[1:] for call in function.calls], result.fun) == (expected, 2.5)
    assert list(result.cases)[:2] == ["load=1,oak", "load=1,ash"]


def test_a_vectorized_function_gets_a_condition_for_each_row():
    result = minimize(
        lambda x, load: (x[:, 0] - load) ** 2, [(0, 5)], None, "DIRECT", 300, options=LOADS, vectorized=True
    )
    assert (result.x[0], result.nfev) == (pytest.approx(2.5, abs=1e-3), 300)


def test_args_and_scipys_constraints_work_with_cases():
    limit = NonlinearConstraint(lambda x: x[0], -np.inf, 2)
    result = minimize(
        lambda x, k, load: (x[0] - k * load) ** 2,
        [(0, 5)],
        args=1,
        constraints=limit,
        max_evaluations=45,
        options=LOADS,
    )
    assert (result.x[0], result.fun) == pytest.approx((2, 4), abs=1e-5)


def test_every_method_meets_every_case_within_a_budget_of_simulations(method):
    function = Logged(bar)
    result = minimize(
        function, [(1, 10)], method=method, max_evaluations=200 if method != "Auto" else 40, options=LOADS | BAR
    )
    assert 4 * (1 - 1e-6) <= result.fun <= 4.2
    assert result.nfev == len(function.calls) == len(set(function.calls)) <= 200
    assert result.governing_cases["stress"] == "land"


def test_a_known_limit_holds_in_every_case_with_no_simulation():
    function = Logged(lambda x, load: {"mass": x[0]})
    options = LOADS | {
        "Response mass": {"Goal": "Minimize"},
        "Response stress": {"Expression": "load / x1", "Upper": 1},
    }
    assert minimize(function, [(1, 10)], max_evaluations=20, options=options).fun == pytest.approx(4)
    assert min(x for (x,), _ in function.calls) >= 4 - 1e-9


def members(x, load):
    """Case k pulls member k % 3. From 3 on, the cases are lighter."""
    return {"mass": x.sum(), "stress": (1 + load % 3 / 10) * (1 if load < 3 else 0.5) / x[load % 3]}


EIGHT = {"Condition load": {"Values": range(8)}} | BAR


def test_auto_spends_its_simulations_on_the_cases_that_govern():
    function = Logged(members)
    result = minimize(function, [(0.1, 8)] * 3, options=EIGHT | {"Solver": {"Objective Target": 3.3 * 1.001}})
    assert result.x == pytest.approx([1, 1.1, 1.2], rel=0.005)
    assert max(case["stress"] for case in result.cases.values()) <= 1 + 1e-6
    assert result.nfev <= 0.6 * 8 * len({x for x, _ in function.calls})


def test_run_all_gives_every_design_every_case():
    function = Logged(members)
    minimize(function, [(0.1, 8)] * 3, max_evaluations=48, options=EIGHT | {"Cases": {"Run All": True}})
    assert list(Counter(x for x, _ in function.calls).values()) == [8] * 6


@pytest.mark.parametrize("late", [lambda x: (1.5 / x[0]) ** 4, lambda x: np.nan if x[0] < 1.5 else 0.0])
def test_a_case_that_begins_to_govern_late_is_found(late):
    """It buckles, or its simulation fails, only near the end."""

    def simulate(x, load):
        return members(x, load) | ({"stress": late(x)} if load == 7 else {})

    result = minimize(
        simulate, [(0.1, 8)] * 3, max_evaluations=400, options=EIGHT | {"Solver": {"Objective Target": 3.85}}
    )
    assert (result.message, result.x[0] >= 1.5 - 1e-5) == ("Function Converged", True)


@pytest.mark.parametrize("budget", [8, 19, 37, 50])
def test_the_budgets_end_leaves_room_to_finish_the_best_design(budget):
    function = Logged(members)
    result = minimize(function, [(0.1, 8)] * 3, max_evaluations=budget, options=EIGHT)
    feasible = [
        sum(x) for x, _ in function.calls if all(members(np.array(x), k)["stress"] <= 1 + 1e-6 for k in range(8))
    ]
    assert (result.fun, Counter(x for x, _ in function.calls)[tuple(result.x)]) == (pytest.approx(min(feasible)), 8)
    assert budget - 8 < result.nfev <= budget


def test_a_failed_case_spares_the_others_of_its_design():
    function = Logged(lambda x, load: "Diverged" if x[0] < 4 and load == 1 else x[0])
    result = minimize(function, [(0, 9)], method="DIRECT", max_evaluations=30, options=LOADS)
    assert {load for (x,), load in function.calls if x < 4} == {1}
    assert 4 <= result.fun < 4.2


def test_a_case_that_always_fails_ends_the_run():
    options = LOADS | {"Solver": {"Maximum Initial Failures": 5}}
    result = minimize(lambda x, load: None if load == 4 else x[0], [(0, 9)], method="MAGS", options=options)
    assert (result.message, result.messages) == ("Only Failures", {"Success": 10, "Returned None": 5})


def test_a_series_is_held_to_its_length_in_each_case():
    def simulate(x, load):
        return {"y": [x[0]] * (load + 2 - (load == 2 and x[0] < 0.4))}

    options = LOADS | {"Response y": {"Take": "Maximum", "Goal": "Minimize"}}
    result = minimize(simulate, [(0, 1)], method="DIRECT", max_evaluations=60, options=options)
    assert 0.4 <= result.fun < 0.42


CALLS = []


def logged_members(x, load):
    CALLS.append((tuple(x), load))
    return members(x, load)


@pytest.mark.parametrize(
    "source", [{"Start From": "first"}, {"Start From": "first/history.csv"}, {"Cache Input File": "c"}]
)
def test_adding_a_case_runs_only_what_is_missing(source, local_method):
    def run(loads, folder, solver):
        options = BAR | {"Condition load": {"Values": loads}, "Solver": solver}
        return minimize(
            logged_members, [(0.1, 8)] * 3, method=local_method, max_evaluations=40, run_dir=folder, options=options
        )

    CALLS.clear()
    first = run([0, 1, 2], "first", {"Cache Output File": "c"})
    before = len(CALLS)
    second = run([3, 2, 1, 0], "second", source)
    assert len(set(CALLS)) == len(CALLS)
    assert (second.fun <= first.fun, len(second.cases)) == (True, 4)
    if "Start From" in source:
        assert CALLS[before] == (tuple(first.x), 3)


def test_removing_a_case_or_changing_the_weights_costs_no_simulation():
    def run(folder, budget, options):
        mean = {"Response mass": {}, "Response stress": {"Goal": "Minimize", "Over Cases": "Mean"}}
        return minimize(bar, [(1, 10)], None, "MAGS", budget, options=mean | options, run_dir=folder)

    first = run("first", 12, LOADS)
    fewer = {"Condition load": {"Values": [4, 1]}, "Cases": {"Weights": [1, 3]}, "Solver": {"Start From": "first"}}
    second = run("second", 0, fewer)
    assert (second.x, second.fun, second.nfev) == (first.x, pytest.approx(7 / 4 / first.x[0]), 0)
    assert "4 of its 12 points were simulated in no case of this problem" in second.notes[0]


@pytest.mark.parametrize("heading", ["load", "case"])
def test_known_points_name_their_case_or_its_conditions(tmp_path, heading):
    cells = {"load": (4, 1, 2), "case": ("land", "taxi", "gust")}[heading]
    rows = [f"{x},{cell},{x},{load / x}" for x in (5, 8) for cell, load in zip(cells, (4, 1, 2))]
    (tmp_path / "known.csv").write_text("\n".join([f"x1,{heading},mass,stress", *rows, f"4,{cells[0]},4,1"]))
    function = Logged(bar)
    options = LOADS | BAR | {"Solver": {"Start From": "known.csv"}}
    assert minimize(function, [(1, 10)], max_evaluations=0, options=options).fun == 5
    assert minimize(function, [(1, 10)], method="APPS", max_evaluations=2, options=options).fun == 4
    assert function.calls == [((4,), 1), ((4,), 2)]


OBSERVED = [
    ({"Observed": "s.csv", "Along": "t"}, {"s.csv": "case,t,y\ntaxi,1,3\nGust,1,6\ngust,2,12\nland,2,24\nidle,1,0"}),
    ({"Observed": "s.csv", "Along": "t"}, {"s.csv": "t;load [kN];y\n1;1,0;3\n1;4;12\n2;4;24"}),
    ({"Observed": "s.csv", "Along": "t", "Observed Case": "run"}, {"s.csv": "t,run,y\n1,taxi,3\n2,land,24"}),
    (
        {"Observed": "{{case}}.csv", "Along": "t"},
        {f"{k}.csv": f"t,y\n2,{6 * v}" for k, v in (("taxi", 1), ("gust", 2), ("land", 4))},
    ),
    ({"Observed": "s.csv", "Along": "t", "Observed Column": "y{{load}}"}, {"s.csv": "t,y1,y2,y4\n1,3,,12\n2,6,12,24"}),
    ({"Observed": [6, 12, 24], "Take": "Last"}, {}),
    ({"Observed": [0, 3, 6, 0, 12, 24], "Observed Case": ["taxi"] * 3 + ["land"] * 3}, {}),
]


@pytest.mark.parametrize(("response", "files"), OBSERVED)
def test_observations_may_differ_by_case(tmp_path, response, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    options = LOADS | {"Response y": response}
    result = minimize(
        lambda x, load: {"t": [0, 1, 2], "y": x[0] * load * np.arange(3)},
        [(0, 10)],
        max_evaluations=18,
        options=options,
    )
    assert (result.x[0], result.fun) == pytest.approx((3, 0), abs=1e-6)


def test_a_cases_weight_multiplies_its_squared_misfits():
    result = at_one_design({"Response stress": {"Observed": [1.5, 3, 5]}})
    assert result.fun == 2 * 1 + 4 + 9


def test_the_same_observations_in_every_case_get_a_note():
    assert "same observations in every case" in at_one_design({"Response stress": {"Observed": 1}}).notes[0]


def test_several_goals_and_a_choice():
    def simulate(x, load):
        return {"mass": x[0] * (1, 0.5)[int(x[1])], "stress": load / x[0]}

    variables = {"Variable area": {"Lower": 1, "Upper": 9}, "Variable metal": {"Choices": ["steel", "alu"]}}
    goals = {"Response mass": {"Goal": "Minimize"}, "Response stress": {"Goal": "Minimize"}}
    result = minimize(simulate, max_evaluations=75, options=variables | LOADS | goals)
    assert len(result.pareto) >= 8
    assert all(f == pytest.approx(list(simulate(x, 4).values())) for f, x in result.pareto)


@pytest.mark.slow
def test_with_noise_the_answer_is_estimated_from_whole_designs():
    rng = np.random.default_rng(1)
    options = LOADS | BAR | {"Problem": {"Noisy": True}}
    result = minimize(
        lambda x, load: {"mass": x[0], "stress": load / x[0] + 0.01 * rng.normal()},
        [(1, 10)],
        max_evaluations=180,
        options=options,
    )
    assert result.x[0] == pytest.approx(4, abs=0.1)
    assert (result.nfev, result.f_error is not None) == (180, True)


def test_a_laboratory_is_asked_for_one_simulation_at_a_time():
    options = LOADS | BAR | {"Solver": {"Objective Target": 4.011}}
    for _ in range(40):
        with Optimizer([(1, 10)], options=options, run_dir="lab", resume=True) as optimizer:
            for x in optimizer.ask(2):
                tried = optimizer.variables(x) | {"x1": round(x[0], 2)}
                optimizer.tell({"x1": tried["x1"], "case": tried["case"]}, bar([tried["x1"]], tried["load"]))
            if (result := optimizer.result).message != "Running":
                break
    assert (result.message, result.cases["land"]["stress"]) == ("Function Converged", pytest.approx(1, abs=0.003))


def test_a_told_point_needs_its_case():
    optimizer = Optimizer([(1, 10)], options=LOADS | BAR)
    for point in ([5.0], {"x1": 5}, {"x1": 5, "load": 3}, {"x1": 5, "load": 1, "case": "gust"}):
        with pytest.raises(ValueError, match="case"):
            optimizer.tell(point, bar([5], 1))


def test_a_function_that_cannot_take_the_conditions_is_refused():
    with pytest.raises(ValueError, match=r"def f\(x, load\)"):
        minimize(lambda x: x[0], [(0, 1)], options=LOADS)


@pytest.mark.parametrize(
    ("table", "loads", "note"),
    [
        ("case,load\n#1,4\nb,1", [4, 1], ""),
        ("case,load\n#a,4\nb,1", [1], "loads.csv:2: this line is a comment"),
        ("Load case,load\n,kN\na,4\nb,1", [4, 1], ""),
        ("case,load\na,10\nb,25OO\nc,4", ["10", "25OO", "4"], 'loads.csv:3: "25OO" is no number'),
        ("case,load\na,007\nb,12", ["007", "12"], "are words"),
    ],
)
def test_a_table_loses_no_case_and_no_number_in_silence(tmp_path, table, loads, note):
    (tmp_path / "loads.csv").write_text(table)
    function = Logged(lambda x, load: 0.0)
    result = minimize(function, [(2, 2)], options={"Cases": {"Table": "loads.csv"}})
    assert [load for _, load in function.calls] == loads
    assert note in " ".join(result.notes) if note else not result.notes


def test_known_points_find_a_renamed_case_by_its_conditions(tmp_path):
    (tmp_path / "known.csv").write_text("x1,load,case,mass,stress\n4,1,a,4,.25\n4,2,b,4,.5\n4,4,c,4,1")
    options = LOADS | BAR | {"Solver": {"Start From": "known.csv"}}
    assert minimize(bar, [(1, 9)], max_evaluations=0, options=options).fun == 4


def test_a_fit_has_errors_although_a_case_has_no_weight():
    options = LOADS | {"Response y": {"Observed": [1.1, 1.9, 9]}, "Cases": {"Weights": [1, 1, 0]}}
    result = minimize(lambda x, load: {"y": x[0] * load}, [(0, 5)], max_evaluations=45, options=options)
    assert result.standard_errors == pytest.approx([0.06], rel=0.01)
