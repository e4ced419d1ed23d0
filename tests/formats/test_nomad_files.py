import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.formats.appspack.cache_lines import CACHED_FAILURE
from gopt_cli.problem.posing import pose
from gopt_cli.problem.results import Results
from gopt_cli.settings.configure import configure
from gopt_cli.tools.nomad import records
from gopt_cli.tools.nomad.exchange import read_output, written
from gopt_cli.tools.nomad.parameter_file import NomadFile
from gopt_cli.tools.nomad.settings import NomadSettings

HEAD = "DIMENSION 3\nBB_EXE bb\nBB_OUTPUT_TYPE OBJ\n"
doubles = st.floats(allow_nan=False, allow_infinity=False)


def read(text, folder=Path("nowhere"), notes=None):
    warn = (notes if notes is not None else []).append
    settings = configure(NomadFile(text.split("\n"), "p", folder, warn).entries(), warn)
    return pose(settings, warn), settings


@st.composite
def spelt_vector(draw, keyword, values):
    """Any of the ways to say it. None is no value."""
    keyword = draw(st.sampled_from([keyword, keyword.lower()]))
    words = [draw(st.sampled_from(["-", "inf", "-INF"])) if value is None else repr(value) for value in values]
    opening, closing = draw(st.sampled_from([("( ", " )"), ("(", ")"), ("[ ", "]"), ("", "")]))
    if opening:
        return [f"{keyword}\t{opening}{' '.join(words)}{closing}  # a comment ( 9 )"]
    given = [(i, word) for i, (word, value) in enumerate(zip(words, values)) if value is not None]
    return [f"{keyword} {draw(st.sampled_from([f'{i}', f'{i}-{i}']))} {word}" for i, word in given]


@given(
    st.lists(
        st.tuples(st.none() | st.floats(-1e9, -1), st.floats(-1, 1), st.none() | st.floats(1, 1e9)),
        min_size=1,
        max_size=5,
    ),
    st.data(),
)
def test_every_spelling_of_the_vectors_poses_one_problem(variables, data):
    lower, start, upper = zip(*variables)
    lines = [f"DIMENSION {len(start)}", "BB_OUTPUT_TYPE OBJ"]
    for keyword, values in (("LOWER_BOUND", lower), ("X0", start), ("UPPER_BOUND", upper)):
        lines += data.draw(spelt_vector(keyword, values))
    problem, _ = read("\n".join(data.draw(st.permutations(lines))))
    assert problem.lower == tuple(-math.inf if value is None else value for value in lower)
    assert problem.upper == tuple(math.inf if value is None else value for value in upper)
    assert problem.start == start


WORDS = "X0 LOWER_BOUND UPPER_BOUND GRANULARITY FIXED_VARIABLE BB_INPUT_TYPE H_MIN F_TARGET SEED"
WORDS += " ( ) * - 0 2 0-1 1e308 I B \n \n"


@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=12))
def test_any_words_are_a_problem_or_an_error_with_a_place(words):
    try:
        problem, _ = read(HEAD + " ".join(words))
    except InputError as error:
        assert error.where.startswith("p")
    else:
        assert problem.clip(problem.start) == problem.start


@given(st.lists(doubles, min_size=1, max_size=5))
def test_points_are_written_exactly_and_with_no_exponent(x):
    assert "e" not in written(x).lower()
    assert read_output(written(x).encode(), len(x)).values == tuple(x)


@given(st.tuples(doubles, doubles), st.lists(doubles, max_size=3).map(tuple))
def test_cache_lines_round_trip(x, values):
    [record] = records.read_cache_line(records.write_cache_line(x, values, 16))
    assert record == (x, Results.of_row(values) if values else CACHED_FAILURE)


@given(st.binary() | st.text("0123456789eE+-., \nNaInf").map(str.encode))
def test_any_output_is_all_its_values_or_a_failure(data):
    numbers = read_output(data, 2)
    assert numbers.failure or len(numbers.values) == 2


def test_granularity_counts_from_zero_and_types_bound_their_variables():
    problem, _ = read(
        HEAD + "BB_INPUT_TYPE ( R I B )\nGRANULARITY 0 0.25\nLOWER_BOUND ( 0.1 -2.5 - )\nUPPER_BOUND * 3.1"
    )
    assert (problem.lower, problem.upper, problem.integers) == ((0.25, -2, 0), (3, 3, 1), (1, 2))
    assert problem.nearest((0.6, 0.6, 0.6)) == (0.5, 1, 1)


@pytest.mark.parametrize(
    ("line", "fixed"), [("( - 4 - )", {1: 4}), ("1 4", {1: 4}), ("1", {1: 2}), ("1-2", {1: 2, 2: 3})]
)
def test_fixed_variables(line, fixed):
    problem, _ = read(f"{HEAD}X0 ( 1 2 3 )\nFIXED_VARIABLE {line}")
    assert {i: problem.start[i] for i in range(3) if i not in problem.free} == fixed


def test_several_starts_from_lines_and_files(tmp_path):
    (tmp_path / "x 0.txt").write_bytes("1 2 3\r\n4\r\n5 6\r\n".encode("utf-16"))
    problem, _ = read(f'{HEAD}X0 "x 0.txt"\nX0 1 0-1 7\nX0 1 2 8', tmp_path)
    assert (problem.start, problem.more_starts) == ((1, 2, 3), ((1, 2, 3), (4, 5, 6), (7, 7, 8)))


@pytest.mark.parametrize(
    ("words", "commands"),
    [
        ("python3 bb.py", ["python3 bb.py"]),
        ("$/bin/sh bb.py", ["/bin/sh bb.py"]),
        ("a a", ["a"]),
        ('"$sh a" b', ["sh a", "b"]),
    ],
)
def test_two_words_for_two_outputs(words, commands):
    _, settings = read(f"DIMENSION = 1\nBB_OUTPUT_TYPE OBJ PB\nBB_EXE {words}")
    assert [settings.evaluator.executable_name, *(NomadSettings.of(settings).more_executables or ())] == commands


@pytest.mark.parametrize(("text", "is_noted"), [("2 errors found", True), ("2\n3", True), ("2 \ndone\n", False)])
def test_more_than_the_declared_values(text, is_noted):
    numbers = read_output(text.encode(), 1)
    assert (numbers.values, bool(numbers.notes)) == ((2,), is_noted)


def test_tuning_gets_one_note_and_the_least_budget_counts():
    notes = []
    _, settings = read(
        f"{HEAD}MAX_EVAL 70\nMAX_BB_EVAL 90\nDIRECTION_TYPE ORTHO 2N\nVNS_SEARCH yes\n% Matlab", notes=notes
    )
    assert settings.solver.maximum_evaluations == 70
    assert notes == ["p: gopt ignores what only tunes NOMAD's own search or output: DIRECTION_TYPE, VNS_SEARCH."]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("LOWER_BOUND ( 0 0 )", "has 2 values, and DIMENSION is 3"),
        ("UPPER_BOUND 3 1", "are 0 to 2"),
        ("UPPER_BOUND * 1,5", "decimal comma"),
        ("UPER_BOUND * 1", "Is it UPPER_BOUND?"),
        ("INITIAL_POINT ( 1 1 1 )", "no keyword"),
        ("X0 missing.txt", "missing.txt"),
        ("DIMENSION 4", "already given at p:1"),
        ("BB_INPUT_TYPE ( R C R )", "categorical"),
        ("OPT_ONLY_SGTE yes", "OPT_ONLY_SGTE is not supported"),
        ("X0 * 0.3\nGRANULARITY * 0.25", "not among its values"),
        ('SOLUTION_FILE "a b', "quote"),
    ],
)
def test_what_is_refused(line, words):
    with pytest.raises(InputError) as refusal:
        read(HEAD + line)
    assert words in str(refusal.value)
    assert refusal.value.where == "p:4"


@pytest.mark.parametrize(
    "text",
    ["DIMENSION 10001", "DIMENSION 10000\n" + "X0 * 1\n" * 101, HEAD + "#" * 2_000_000],
    ids=["variables", "values", "characters"],
)
def test_limits(text):
    with pytest.raises(InputError, match="limit of"):
        read(text)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("MADSPIP_OPTIMIZATION yes\nADS_OPTIMIZATION yes\nSIMPLE_MADS_WITH_VNS no", "only tunes"),
        ("MAX_BB_EVAL 90\nMIN_MESH_SIZE * 1e-3\nMAX_ITERATIONS 5", "MIN_MESH_SIZE, MAX_ITERATIONS. .* budget of 90"),
        ("PERIODIC_VARIABLE 0", "does not wrap"),
        ("ROBUST_MADS yes", "Noisy"),
    ],
)
def test_what_changes_the_run_is_not_called_tuning(line, said):
    notes = []
    read(f"{HEAD}X0 * 1\nLOWER_BOUND * 0\nUPPER_BOUND * 2\n{line}", notes=notes)
    assert len(notes) == 1 and re.search(said, notes[0])


@pytest.mark.parametrize(
    ("lines", "budget"),
    [
        ("MAX_BB_EVAL 8\nMULTI_NB_MADS_RUNS 4", 32),
        ("MAX_BB_EVAL 8\nMULTI_OVERALL_BB_EVAL 100", 100),
        ("MAX_BB_EVAL 8\nMULTI_NB_MADS_RUNS 4\nDMULTIMADS_OPTIMIZATION yes", 8),
        ('MAX_BB_EVAL 8\nMAX_ITERATIONS 0\nX0 * 1\nCACHE_FILE ""', 1),
    ],
)
def test_budgets_with_two_objectives(lines, budget):
    solver = read(HEAD.replace("OBJ", "OBJ OBJ") + lines)[1].solver
    assert (solver.maximum_evaluations, solver.cache_input_file) == (budget, None)
