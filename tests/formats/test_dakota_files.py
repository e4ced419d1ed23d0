import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.problem.posing import pose
from gopt_cli.problem.results import Results
from gopt_cli.problem.rows import with_names
from gopt_cli.settings.configure import configure
from gopt_cli.tools.dakota.exchange import Labels, ParametersFile, read_results
from gopt_cli.tools.dakota.grammar import read_statements
from gopt_cli.tools.dakota.study import DakotaStudy

BLOCKS = {
    "method": "soga",
    "variables": "continuous_design 2",
    "interface": "fork analysis_drivers 'driver'",
    "responses": "objective_functions 1",
}
doubles = st.floats(allow_nan=False, allow_infinity=False)


def study(**changes):
    return "\n".join(f"{kind} {text}" for kind, text in (BLOCKS | changes).items())


def read(text, folder=Path("nowhere"), notes=None):
    warn = (notes if notes is not None else []).append
    settings = configure(DakotaStudy(text.split("\n"), "s", [folder], warn).entries(), warn)
    return pose(settings, warn), settings


def judged(problem, *values):
    return problem.appraise(problem.start, with_names(problem.formulas, Results.of_row(values))).outcome


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("= 1, 7.E+2 -inf", [1, 700, -math.inf]),
        ("3*0.5 2 * 'a'", [0.5, 0.5, 0.5, "a", "a"]),
        ("1:3 0 : 5 : 10 5:-1:4", [1, 2, 3, 0, 5, 10, 5, 4]),
        ("2*1:2 0:0.1:0.3", [1, 2, 1, 2, 0, 0.1, 0.2, 0.3]),
        ("'a # b'\"it's\" ‘c’ \\ # d", ["a # b", "it's", "c"]),
    ],
)
def test_values(text, values):
    assert [statement.values for statement in read_statements([f"Key {text}"], "s")] == [values]


@given(st.lists(st.tuples(st.floats(-1e9, -1), st.floats(-1, 1), st.floats(1, 1e9)), min_size=1, max_size=4), st.data())
def test_every_spelling_and_order_poses_one_problem(variables, data):
    lower, start, upper = zip(*variables)

    def spelt(keyword, values):
        name = data.draw(st.sampled_from([keyword, keyword.upper(), keyword[:9], f"cdv_{keyword}"]))
        sign, comma = (
            data.draw(st.sampled_from([" ", "=", " = \\\n"])),
            data.draw(st.sampled_from([" ", ", ", " # 1\n"])),
        )
        return name + sign + comma.join(map(repr, values))

    parts = [spelt("lower_bounds", lower), spelt("initial_point", start), spelt("upper_bounds", upper)]
    parts = data.draw(st.permutations([*parts, f"continuous_design {len(start)}"]))
    blocks = data.draw(st.permutations([*(BLOCKS | {"variables": " ".join(parts)}).items()]))
    problem, _ = read("\n".join(f"{kind}, {text}" for kind, text in blocks))
    assert (problem.lower, problem.start, problem.upper) == (lower, start, upper)


WORDS = """lower_bounds upper_bounds initial_point descriptors discrete_design_set integer string elements active all
continuous_state discrete_design_range linear_equality_constraint_matrix method 0 1 2 1e308 inf * : 'a' ''"""


@given(st.lists(st.sampled_from(WORDS.split()), max_size=10))
def test_any_words_are_a_problem_or_an_error_with_a_place(words):
    try:
        problem, _ = read(study(variables="continuous_design 1 " + " ".join(words)))
    except InputError as error:
        assert error.where.startswith("s")
    else:
        assert problem.clip(problem.start) == problem.start


@given(st.lists(st.tuples(doubles, st.sampled_from(["", " label", "\tr2"])), min_size=1, max_size=4), st.booleans())
def test_results_round_trip(results, has_derivatives):
    text = "\n".join(f"{value!r}{tag}" for value, tag in results) + " [ 1 2 ]\n[[ 1 2\n 3 4 ]]" * has_derivatives
    assert read_results(text.encode(), ["r"] * len(results), 0, False).values == tuple(value for value, _ in results)


@given(st.binary() | st.text("0123456789eD+-., \n[]fail").map(str.encode))
def test_any_results_file_is_all_its_values_or_a_failure(data):
    numbers = read_results(data, ["a", "b"], 1, False)
    assert numbers.failure or len(numbers.values) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("FAILED to mesh\n1 2", "FAILED to mesh"),
        ("1 a", "Wrong Number Of Values: 1, not 2"),
        ("1 2 3", "Wrong Number Of Values: over 2"),
        ("1 2,5", "Decimal Comma"),
        ("1 ******", "********"),
        ("0 steps converged 2", "0 steps converged 2"),
        ("1 nan", "NaN"),
    ],
)
def test_results_that_fail(text, message):
    assert read_results(text.encode(), ["a", "b"], 0, False).fault.startswith(message)


def test_labels_of_results():
    assert read_results(b"1D3 a 2 b 9 seconds", ["a", "b"], 1, True).values == (1000, 2)
    assert read_results(b"1 b 2 a", ["a", "b"], 0, True).fault == "Wrong Label: value 1 has b, not a"
    assert "the order decides" in read_results(b"1 b 2 a", ["a", "b"], 0, False).notes[0]


EVERY_KIND = """
    continuous_state 1 initial_state 9.81 descriptors 'g'
    discrete_design_set real 1 elements 1 2 4 8 string 1 elements 'steel' 'brass' 'oak' integer 1 elements 3 5
    discrete_design_range 1 lower_bounds -4 upper_bounds 1
    continuous_design 2 upper_bounds -3 1e30 descriptors 'a:b' 'c'
"""


def test_the_parameters_file_has_dakotas_order_defaults_and_columns():
    problem, settings = read(study(variables=EVERY_KIND))
    text = ParametersFile(problem, settings, Labels.of(problem, settings)).content(problem.start, 17, []).decode()
    assert all(re.fullmatch(r" {21}.{21}\S \S+", line) for line in text.splitlines())
    assert [" ".join(line.split()) for line in text.splitlines()] == [
        *("7 variables", "-3.000000000000000e+00 a:b", "0.000000000000000e+00 c", "-2 ddriv_1", "3 ddsiv_1"),
        *("oak ddssv_1", "2.000000000000000e+00 ddsrv_1", "9.810000000000000e+00 g", "1 functions", "1 ASV_1:obj_fn"),
        *("2 derivative_variables", "1 DVV_1:a:b", "2 DVV_2:c", "0 analysis_components", "17 eval_id", "0 metadata"),
    ]


def test_the_aprepro_form():
    problem, settings = read(study(variables=EVERY_KIND, interface=BLOCKS["interface"] + " aprepro"))
    lines = ParametersFile(problem, settings, Labels.of(problem, settings)).content(problem.start, 1, []).splitlines()
    assert lines[0] == b"                    { DAKOTA_VARS     =                      7 }"
    assert lines[5] == b'                    { ddssv_1         =                  "oak" }'


def test_a_shared_keyword_belongs_to_the_latest_group_or_else_the_next():
    problem, _ = read(
        study(variables="upper_bounds -1 continuous_design 1 continuous_state 1 upper_bounds -2 initial_point -5")
    )
    assert (problem.start, problem.upper, problem.free) == ((-5, -2), (-1, -2), [0])
    assert read(study(variables="active all continuous_design 1 continuous_state 1"))[0].free == [0, 1]


def test_constraints_are_met_at_zero_or_less_unless_bounds_are_given():
    notes = []
    responses = (
        "objective_functions 1 nonlinear_inequality_constraints 2 lower_bounds -inf -4 nonlinear_equality_constraints 1"
    )
    variables = "continuous_design 2 continuous_state 1 linear_inequality_constraint_matrix 1 -1"
    problem, _ = read(study(responses=responses, variables=variables), notes=notes)
    violations = [
        judged(problem, 0, *values).violation for values in ((-9, -1, 0), (1, -1, 0), (0, 2, 0), (0, -5, 0), (0, 0, 3))
    ]
    assert violations == [0, 1, 0.5, 0.25, 3]
    assert problem.nearest((1, 0, 0)) == pytest.approx((0.5, 0.5, 0))
    assert "must also be at most 0" in notes[0]


@pytest.mark.parametrize(
    ("method", "more", "formula"),
    [
        ("soga", "", "0.5 * a_b + 0.5 * c"),
        ("soga", "sense 'max' 'min' weights 3 1 primary_scales 2 10", "- 3.0 * a_b + 1.0 * c"),
        (
            "soga scaling",
            "weights 1 1 primary_scales 2 10 primary_scale_types 'log' 'none'",
            "1.0 * log10(a_b / 2.0) + 1.0 * c",
        ),
        ("moga", "weights 3 1", None),
    ],
)
def test_several_objectives(method, more, formula):
    problem, settings = read(study(method=method, responses=f"objective_functions 2 descriptors 'a-b' 'c' {more}"))
    assert (list(settings.responses.values())[-1].expression, problem.goal.objectives) == (formula, 1 if formula else 2)
    assert list(Labels.of(problem, settings).responses) == ["a-b", "c"]


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        ("%id a b va vb\n1 1 2 4 1\n2 3 4 1 0.25\n", ""),
        ("1 2 4 1 3\n4 1 0.25", "freeform"),
        ("1 2 4 1\n3 4 1 0.25", ""),
        ("a b va vb\n1 2 4 1\n3 4 1 0.25\n5 6 1 1", "custom_annotated header"),
    ],
)
def test_calibration_data(tmp_path, data, keywords):
    (tmp_path / "d.dat").write_text(data)
    responses = f"calibration_terms 2 weights 1 3 calibration_data_file 'd.dat' {keywords}"
    responses += " num_experiments 2 variance_type 'scalar'"
    problem, _ = read(study(responses=responses), tmp_path)
    assert judged(problem, 0, 0, 0, 0).f == pytest.approx(1 / 4 + 9 + 3 * (4 + 16 / 0.25))


@pytest.mark.parametrize(
    ("data", "words"), [("id a b\n1 1,5 2", "decimal comma"), ("id a b\n1 2", "need 3"), ("", "need 3")]
)
def test_bad_calibration_data(tmp_path, data, words):
    (tmp_path / "d.dat").write_text(data)
    with pytest.raises(InputError, match=words):
        read(study(responses="calibration_terms 2 calibration_data_file 'd.dat'"), tmp_path)


def test_pointers_lead_to_the_problem_and_other_blocks_are_not_read():
    text = """
        method id_method 'local' optpp_q_newton model_pointer 'M' max_function_evaluations 30
        method id_method 'top' hybrid sequential method_pointer_list 'global' 'local'
        method id_method 'global' soga model_pointer 'M'
        model id_model 'M' single variables_pointer 'B'
        model id_model 'unused' nested
        variables id_variables 'B' continuous_design 3
        variables normal_uncertain 1
    """
    problem, settings = read(f"{text} interface {BLOCKS['interface']} responses {BLOCKS['responses']}")
    assert (problem.size, settings.solver.maximum_evaluations, settings.solver.method) == (3, 1030, "Auto")


def test_an_old_study():
    text = """
        strategy, multi_start method_pointer = 'M' starting_points = 1 0 0 1
        method, id_method = 'M' conmin_mfd linear_equality_constraint_matrix = 1 1 linear_equality_targets = 1
        variables, continuous_design = 2 cdv_descriptor = 'u' 'v' discrete_state = 1 dsv_initial_state = 4
        interface, application system, analysis_driver = 'run > log'
        responses, num_objective_functions = 1 num_nonlinear_inequality_constraints = 1
            nonlinear_inequality_upper_bounds = 3 numerical_gradients method_source dakota no_hessians
    """
    problem, settings = read(text)
    assert (problem.names, problem.more_starts) == (("u", "v", "dsriv_1"), ((1, 0, 4), (0, 1, 4)))
    assert (settings.evaluator.executable_name, str(problem.formulas.limits[0])) == ("run > log", "nln_ineq_con_1 ≤ 3")
    assert (problem.start, settings.solver.maximum_evaluations) == (pytest.approx((0.5, 0.5, 4)), 2000)


@pytest.mark.parametrize(
    ("method", "ours"), [("asynch_pattern_search", "APPS"), ("ncsu_direct", "DIRECT"), ("nl2sol", "Auto")]
)
def test_a_method_that_gopt_has_is_used(method, ours):
    assert read(study(method=method))[1].solver.method == ours


@pytest.mark.parametrize(
    ("block", "text", "words"),
    [
        ("method", "sampling samples 10 variance_based_decomp", "variance_based_decomp is not supported"),
        ("method", "sampling", "sampling needs samples"),
        ("method", "nond_local_reliability", "local_reliability is not supported"),
        ("method", "dace box_behnken samples 13", "box_behnken is not supported"),
        ("method", "multi_start method_name 'dace'", "dace within another method is not supported"),
        ("method", "soga max_function_evalutions 5", "Is it max_function_evaluations?"),
        ("method", "soga model_pointer 'none'", "the id of 0 model blocks"),
        ("model", "nested sub_method_pointer 'UQ'", "nested is not supported"),
        ("model", "surrogate global gaussian_process", "surrogate is not supported"),
        ("variables", "continuous_design 1 normal_uncertain 1", "normal_uncertain is not supported"),
        ("variables", "continuous_design 2 initial_point 0,5 1,5", "a comma parts two values"),
        ("variables", "continuous_design 2 descriptors x y", "between quotes"),
        ("variables", "continuous_design 1 upper_bounds 1 upper_bounds 2", "already given"),
        ("variables", "continuous_design 2 linear_inequality_constraint_matrix 1 2 3", "a row needs 2"),
        ("variables", "continuous_design 1 initial_point {start}", "template"),
        ("variables", "continuous_design 10001", "limit of 10000"),
        ("variables", "continuous_design 1 initial_point 2000000*1", "limit of 1000000"),
        pytest.param("method", "soga" + " quiet" * 5000, "limit of 5000 keywords", id="keywords"),
        ("interface", "direct analysis_drivers 'rosenbrock'", "direct is not supported"),
        ("interface", "fork analysis_drivers 'a' batch", "batch is not supported"),
        ("interface", "fork analysis_drivers 'a' asynchronous 4", "takes no value"),
        ("interface", "fork analysis_drivers 'a' file", "may stand for"),
        ("responses", "response_functions 1", "response_functions is not supported"),
        ("responses", "objective_functions 1 sense 'best'", "'minimize' or 'maximize'"),
        ("responses", "objective_functions 1 nonlinear_inequality_constraints 1 lower_bounds 1", "Give upper_bounds"),
    ],
)
def test_what_is_refused(block, text, words):
    with pytest.raises(InputError) as refusal:
        read(study(**{block: text}))
    assert words in str(refusal.value)
    assert refusal.value.where == f"s:{[*BLOCKS, 'model'].index(block) + 1}"


@pytest.mark.parametrize(
    ("method", "budget"),
    [
        ("coliny_ea max_function_evaluations 50 replacement_type random = 3", 50),
        ("multi_start method_name 'npsol_sqp' max_function_evaluations 50 random = 3", 150),
        ("soga population_size 20 max_iterations 4", 100),
        ("efficient_global initial_samples 10 max_iterations 5", 15),
        ("npsol_sqp max_iterations 4", 1000),
        ("pareto_set method_name 'npsol_sqp' random_weight_sets 2 weight_sets 1 0 0.5 0.5", 4000),
    ],
)
def test_a_keyword_counts_towards_the_budget_only_under_its_own_method(method, budget):
    responses = f"objective_functions {1 + ('pareto' in method)}"
    assert read(study(method=method, responses=responses))[1].solver.maximum_evaluations == budget


@pytest.mark.parametrize(
    ("block", "text", "keyword"),
    [
        ("method", "npsol_sqp convergence_tolerance 1e-3", "convergence_tolerance"),
        ("method", "soga initialization_type flat_file 'first.dat'", "flat_file"),
        ("environment", "read_restart 'old.rst'", "read_restart"),
        ("interface", "fork analysis_drivers 'd' deactivate evaluation_cache", "evaluation_cache"),
        ("interface", "fork analysis_drivers 'd' evaluation_servers 4", "evaluation_servers"),
    ],
)
def test_what_changes_the_run_is_not_called_tuning(block, text, keyword):
    notes = []
    read(study(**{block: text}), notes=notes)
    [note] = [note for note in notes if keyword in note]
    assert "only tunes" not in note


def test_a_phase_that_simulates_nothing_is_refused():
    with pytest.raises(InputError, match="pre_run alone"):
        read(study(environment="pre_run output 'points.dat'"))
    read(study(environment="pre_run run"))
