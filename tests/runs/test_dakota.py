import pytest
from harness import wait_until
from in_turn import turn_script

# `calc` prints an expression of the variables x, y and t, from either form of the parameters file.
DRIVER = """#!/bin/sh
echo "$PWD $*" >> "{log}"
parameters=${1:-params.in}
calc() {
    awk '$1 == "{" { v[$2] = $4; next } { v[$2] = $1 }
        END { x = v["x"]; y = v["y"]; t = v["t"]; printf "%.15g\\n", '"$1"' }' "$parameters"
}
"""
BOWL = "calc '(x - 1) ^ 2 + (y - 2) ^ 2'"
ANSWER = f'{BOWL} > "$2"'
FILE = {"problem": "study.in"}


def script(lab, name, body):
    lab.write(name, DRIVER.replace("{log}", str(lab / "calls.txt")) + body + "\n", executable=True)


def prepare(lab, interface="fork", body=ANSWER, responses="objective_functions 1", variables="", drivers="'driver.sh'"):
    script(lab, "driver.sh", body)
    lab.write(
        "study.in",
        f"""environment tabular_data
        method soga max_function_evaluations 40
        variables continuous_design 2 descriptors 'x' 'y' lower_bounds 2*-3 upper_bounds 2*3 {variables}
        interface analysis_drivers {drivers} {interface}
        responses {responses} no_gradients no_hessians
        """,
    )


def rows(lab, name="calls.txt"):
    return [line.split() for line in (lab / name).read_text().splitlines()]


def in_turn(lab, body, **where):
    return f"""{turn_script(lab, run="gopt-runs/study-1", **where)} $(awk '/eval_id/ {{ print $1 }}' "$1"); {body}"""


def assert_solved(lab, x=(1, 2), **where):
    result = lab.result(**FILE | where)
    assert (result["x"], result["messages"]) == (pytest.approx(x, abs=1e-3), {"Success": 40})
    return result


def names_in(lab):
    return {path.name for path in lab.folder.iterdir()} - {"gopt-runs", "study.in", "calls.txt", "dakota_tabular.dat"}


NAMED = "fork parameters_file 'params.in' results_file 'results.out'"


def test_a_driver_runs_unchanged_and_the_table_is_written(lab, how):
    responses = "objective_functions 1 sense 'max' nonlinear_inequality_constraints 1 upper_bounds 2"
    body = "{ calc '-(x - 1) ^ 2 - (y - t) ^ 2'; calc 'x + y'; } > \"$2\"; exit 1"
    body = in_turn(lab, body, how=how)
    prepare(lab, NAMED, body, responses, "continuous_state 1 descriptors 't' initial_state 2")
    result = assert_solved(lab, (0.5, 1.5, 2), how=how)
    heading, *table = rows(lab, "dakota_tabular.dat")
    assert heading == ["%eval_id", "interface", "x", "y", "t", "obj_fn", "nln_ineq_con_1"]
    assert (len({row[0] for row in table}), {row[1] for row in table}) == (40, {"NO_ID"})
    assert [*result["x"], *result["responses"].values()] in [list(map(float, row[2:])) for row in table]
    assert len({row[1] for row in rows(lab)}) == (1 if how == "serial" else 40)
    assert names_in(lab) == {"driver.sh"}


def test_fixed_names_replace_old_files_and_are_tagged_to_be_kept(lab):
    prepare(lab, f"{NAMED} verbatim file_save aprepro", f"[ $# = 0 ] && {BOWL} > results.out")
    for name in ("params.in", "results.out"):
        lab.write(name, "-1\n")
    assert_solved(lab)
    assert names_in(lab) == {
        *("driver.sh", "params.in.bak", "results.out.bak"),
        *(f"{name}.{tag}" for name in ("params.in", "results.out") for tag in range(1, 41)),
    }


def test_two_runs_never_share_fixed_names(lab):
    prepare(lab, NAMED, f"while [ ! -f go ]; do sleep 0.05; done; {ANSWER}")
    first = lab.start("--max-evaluations", "2", **FILE)
    wait_until((lab / "calls.txt").exists)
    assert 'is using "params.in"' in lab.run(status=1, **FILE).stderr
    lab.write("go", "")
    lab.finish(first)
    assert len(rows(lab)) == 2


def test_named_work_directories_with_copies_and_links(lab):
    directory = "work_directory named 'work' directory_tag directory_save copy_files 'case/*' link_files 'big'"
    body = f"[ -f ../study.in ] && [ -L big ] && [ ! -f results.out ] && echo used >> mesh && {ANSWER}"
    prepare(lab, f"{NAMED} {directory} asynchronous evaluation_concurrency 2", body, drivers="'./driver.sh'")
    for name in ("case/mesh", "case/results.out", "big/data"):
        lab.write(name, "-1\n")
    lab.gopt("check", "study.in")
    assert names_in(lab) == {"driver.sh", "case", "big"}
    script(lab, "driver.sh", in_turn(lab, body, workers=2))
    assert assert_solved(lab)["workers"] == 2
    table = rows(lab, "dakota_tabular.dat")[1:]
    assert {row[0] for row in rows(lab)} == {str(lab / f"work.{row[0]}") for row in table}
    for tag, _, x, *_ in table:
        assert float(rows(lab, f"work.{tag}/params.in")[1][0]) == pytest.approx(float(x), rel=1e-15)
    assert (rows(lab, "work.1/mesh"), rows(lab, "case/mesh")) == ([["-1"], ["used"]], [["-1"]])


def test_an_unnamed_work_directory_finds_the_script_that_the_command_names(lab):
    prepare(lab, "fork work_directory", f"echo > scratch; {ANSWER}", drivers="'sh driver.sh'")
    assert_solved(lab)
    assert names_in(lab) == {"driver.sh"}


def test_several_drivers_are_summed_and_each_has_its_components(lab):
    body = 'calc "$(awk \'/AC_1/ { print $1 }\' "$1")" > "$2"'
    prepare(lab, "fork analysis_components '(x-1)^2' '(y-2)^2'", body, drivers="'driver.sh' 'driver.sh'")
    assert_solved(lab)
    assert [row[1:] for row in rows(lab)[:2]] == [
        [str(lab / f"dakota_{name}.1.{k}") for name in ("params", "results")] for k in (1, 2)
    ]
    assert names_in(lab) == {"driver.sh"}


def test_filters_the_shell_and_the_environment(lab):
    drivers = "'driver.sh {PARAMETERS} > value' input_filter 'before.sh' output_filter 'after.sh'"
    prepare(lab, "system verbatim", f"rm ready && {BOWL}", drivers=drivers)
    script(lab, "before.sh", "touch ready")
    script(lab, "after.sh", 'mv value "$DAKOTA_RESULTS_FILE"')
    assert_solved(lab)


@pytest.mark.parametrize(("ending", "f"), [("exit 127", 1), ("kill -SEGV $$", None)])
def test_unfiltered_results_are_never_read(lab, ending, f):
    prepare(lab, body=f'echo 7 > "$2"; {ending}', drivers="'driver.sh' output_filter 'after.sh'")
    script(lab, "after.sh", 'echo 1 > "$2"')
    assert lab.result("--max-evaluations", "1", status=None, **FILE)["f"] == f


def test_a_fork_gives_no_character_a_shells_meaning(lab):
    prepare(lab, "fork", 'echo 1 > "$5"', drivers="'driver.sh \"a b\" $HOME >x'")
    lab.run("--max-evaluations", "1", **FILE)
    assert (
        lab / "calls.txt"
    ).read_text() == f"{lab.folder} a b $HOME >x {lab / 'dakota_params.1'} {lab / 'dakota_results.1'}\n"


@pytest.mark.parametrize(
    ("failure", "message"), [('echo FAIL > "$2"', "FAIL"), (f"{ANSWER}; exit 255", "Exit Status 255")]
)
def test_failure_capture(lab, failure, message):
    body = f"if [ $(wc -l < calls.txt) = 2 ]; then {failure}; else {ANSWER}; fi"
    prepare(lab, "fork failure_capture retry 1", body)
    assert lab.result(**FILE)["messages"] == {"Success": 39, message: 1}
    table = rows(lab, "dakota_tabular.dat")
    assert (table[2][:4], table[2][4]) == (table[3][:4], "nan")
    (lab / "calls.txt").unlink()
    prepare(lab, "fork failure_capture recover -5", body)
    assert lab.result(**FILE)["f"] == pytest.approx(0, abs=1e-6)
    assert rows(lab, "dakota_tabular.dat")[2][4] == "-5.0"


def test_calibration_to_experiments_in_several_configurations(lab):
    responses = "calibration_terms 2 calibration_data_file 'data.dat' num_experiments 3 num_config_variables 1"
    body = "{ calc 'x * t + y'; calc 'x - y * t'; } > \"$2\""
    prepare(lab, "fork", body, responses, "continuous_state 1 descriptors 't'")
    lab.write("data.dat", "%id t a b\n" + "".join(f"{t} {t} {t + 2} {1 - 2 * t}\n" for t in (1, 2, 4)))
    assert assert_solved(lab, (1, 2, 1))["f"] < 1e-9
    table = rows(lab, "dakota_tabular.dat")[1:]
    assert (len(rows(lab)), [row[4] for row in table]) == (120, ["1.0", "2.0", "4.0"] * 40)


def test_many_residuals_are_one_series(lab):
    body = 'a=$(calc x-1) b=$(calc y-2); for i in $(seq 15); do echo "$a $b"; done > "$2"'
    prepare(lab, body=body, responses="calibration_terms 30")
    assert len(assert_solved(lab)["responses"]["calibration_terms"]) == 30


def test_a_study_resumes_from_another_folder(lab):
    prepare(lab, NAMED)
    (lab / "elsewhere").mkdir()
    for arguments in (["--max-evaluations", "15"], ["--resume"]):
        lab.finish(lab.launch(lab.command(*arguments, problem="../study.in"), cwd=lab / "elsewhere"))
    assert len(rows(lab)) == len(rows(lab, "dakota_tabular.dat")) - 1 == 40


def test_a_gopt_file_calls_a_driver(lab):
    script(lab, "driver.sh", f'grep -q "oak wood" "$1" && {ANSWER}')
    box = {"Lower": -3, "Upper": 3}
    lab.named(
        Evaluator={"Executable Name": "driver.sh", "Protocol": "Dakota"},
        **{"Variable x": box, "Variable y": box, "Variable wood": {"Choices": "oak"}},
    )
    result = lab.result("--max-evaluations", "40")
    assert (result["x"], result["messages"]) == (pytest.approx([1, 2, 0], abs=1e-3), {"Success": 40})


def test_what_is_not_supported_is_refused_before_any_trial(lab):
    prepare(lab, "python")
    assert "study.in:4: python is not supported" in lab.run(status=2, **FILE).stderr
    assert not (lab / "calls.txt").exists()


def test_an_asynchronous_system_driver_may_return_before_its_results(lab):
    queue = """setsid sh -c "sleep 0.4; echo 7 > $2.part; mv $2.part $2" < /dev/null > /dev/null 2>&1 &"""
    prepare(lab, "system asynchronous evaluation_concurrency 2", f"cd /; {queue}")
    assert lab.result("--max-evaluations", "2", "--set", "Evaluator.Output Wait=0", **FILE)["f"] == 7
    script(lab, "driver.sh", "true")
    result = lab.result("--max-evaluations", "1", "--set", "Evaluator.Timeout=0.3", status=1, **FILE)
    assert result["messages"]["Timeout"] == 1


def test_a_study_that_asks_for_a_check_runs_nothing(lab):
    prepare(lab)
    lab.write("study.in", (lab / "study.in").read_text().replace("tabular_data", "check"))
    assert "asks only for this check" in lab.run(**FILE).stderr
    assert sorted(path.name for path in lab.folder.iterdir()) == ["driver.sh", "study.in"]


@pytest.mark.parametrize("how", ["serial", "local"])
def test_exchange_files_may_lie_outside_the_work_directory(lab, how):
    prepare(lab, f"fork work_directory parameters_file '{lab / 'p.in'}' results_file '{lab / 'r.out'}'")
    assert lab.result("--max-evaluations", "6", how=how, **FILE)["messages"] == {"Success": 6}
    assert names_in(lab) == {"driver.sh"}
    assert len(list(lab.folder.glob("gopt-runs/*/best/r.out*"))) == 1


def sampled(lab, method, variables, responses="response_functions 1"):
    script(lab, "driver.sh", ANSWER)
    blocks = f"environment tabular_data\nmethod {method}\nvariables {variables}\nresponses {responses} no_gradients\n"
    lab.write("study.in", blocks + "interface fork analysis_drivers 'driver.sh'\n")
    assert lab.result(**FILE)["state"] == "Sample Complete"
    table = [tuple(map(float, row[2:])) for row in rows(lab, "dakota_tabular.dat")[1:]]
    assert [f for *_, f in table] == pytest.approx([(x - 1) ** 2 + (y - 2) ** 2 for x, y, _ in table])
    return [row[:2] for row in table]


@pytest.mark.parametrize(
    ("method", "points"),
    [
        ("multidim_parameter_study partitions 2 1", [(x, y) for x in (-3, 0, 3) for y in (-3, 3)]),
        ("vector_parameter_study final_point 5 0 num_steps 2", [(1, 1), (3, 0.5), (5, 0)]),  # It ignores bounds.
        ("vector_parameter_study step_vector 0.5 -1 num_steps 1", [(1, 1), (1.5, 0)]),
        ("list_parameter_study list_of_points 0 1 2 3", [(0, 1), (2, 3)]),
        ("centered_parameter_study step_vector 1 2 steps_per_variable 1 1", [(1, 1), (0, 1), (2, 1), (1, -1), (1, 3)]),
    ],
)
def test_parameter_studies(lab, method, points):
    variables = "continuous_design 2 descriptors 'x' 'y' lower_bounds 2*-3 upper_bounds 2*3 initial_point 1 1"
    assert sorted(sampled(lab, method, variables)) == sorted(points)


@pytest.mark.parametrize(("responses", "moved"), [("response_functions 1", 1), ("objective_functions 1", 0)])
def test_sampling_moves_the_variables_that_dakota_would(lab, responses, moved):
    variables = """continuous_design 1 descriptors 'x' lower_bounds 0 upper_bounds 8
        uniform_uncertain 1 descriptors 'y' lower_bounds 0 upper_bounds 8"""
    columns = list(zip(*sampled(lab, "sampling sample_type lhs samples 8 seed 5", variables, responses)))
    assert (sorted(map(int, columns[moved])), set(columns[1 - moved])) == (list(range(8)), {4})


def test_random_sampling_is_no_latin_hypercube(lab):
    variables = "uniform_uncertain 2 descriptors 'x' 'y' lower_bounds 0 0 upper_bounds 12 12"
    points = sampled(lab, "sampling sample_type random samples 12", variables)
    assert len({int(x) for x, _ in points}) < len(points) == 12
