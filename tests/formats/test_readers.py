import contextlib
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.formats.appspack import cache_lines, parameter_file
from gopt_cli.formats.appspack.exchange import read_output, write_input
from gopt_cli.formats.numbers import read_number
from gopt_cli.formats.run import journal_lines
from gopt_cli.problem.outcome import as_message
from gopt_cli.problem.results import Axis, Reading, Results
from gopt_cli.settings.configure import configure
from gopt_cli.tools.hopspack import exchange as hopspack
from gopt_cli.trials.trial import Evaluation

doubles = st.floats(allow_nan=False, allow_infinity=False)
points = st.lists(doubles, min_size=1, max_size=5).map(tuple)
names = st.sampled_from(["type", "session", "f", 'a"b']) | st.text(min_size=1)
series = st.lists(st.floats(allow_nan=False), min_size=1, max_size=4).map(tuple)
axes = st.none() | st.dictionaries(names, st.builds(Axis, points, st.text()), min_size=1, max_size=2)
readings = st.builds(Reading, series, st.booleans(), st.text(), st.text(), axes, st.none() | doubles, st.text())
results = st.builds(
    Results,
    st.dictionaries(names, readings, max_size=3),
    st.just("") | st.text().map(as_message),
    st.just(()),
    st.none(),
)


def cached(row):
    return Results.of_row(row) if row else cache_lines.CACHED_FAILURE


def entries(text):
    return {(entry.section, entry.name): entry.value for entry in parameter_file.read_entries(text.split("\n"), "p")}


@given(doubles)
def test_numbers_round_trip_in_c_and_fortran(value):
    text = f"{value:.17e}"
    mantissa, exponent = text.split("e")
    for spelling in (repr(value), text, text.replace("e", "D"), f"{mantissa}{int(exponent):+04}"):
        assert read_number(spelling) == value


@pytest.mark.parametrize("word", ["", "1_0", "0x10", "1e", "1.2.3", "3,75", "12-345", "2024-01", "٣", "--1", "1e+-2"])
def test_what_is_not_a_number(word):
    with pytest.raises(ValueError):
        read_number(word)


@given(points)
def test_exchange_files_round_trip(x):
    assert read_output(write_input(x)).values == (len(x), *x)


@given(st.binary() | st.text("0123456789eEdD+-.,* \nNaIf").map(str.encode))
def test_any_output_is_a_finite_value_or_a_short_message(data):
    numbers = read_output(data)
    assert bool(numbers.fault) != (
        bool(numbers.values) and not numbers.failure and all(map(math.isfinite, numbers.values))
    )
    assert len(numbers.fault) <= 200


@given(points, points | st.just(()), points, st.data())
def test_a_cut_cache_line_never_spoils_the_next(x, row, other, data):
    line = cache_lines.write_line(x, row, 16).rstrip()
    assert list(cache_lines.read_line(line)) == [(x, cached(row))]
    torn = cache_lines.write_line(other, (1.0,), 16).rstrip()
    torn = torn[: data.draw(st.integers(0, len(torn) - 1))]
    assert [record for record in cache_lines.read_line(torn + line) if record] == [(x, cached(row))]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("f= 1.5e+00 x=[ 1 2 ]", [(1.5,)]),
        ("f=<null> x=[ 1 2 ]", [()]),
        ("x=[ 1 2 ] f=[ 5.0e+000 ] c_e=[ (empty) ] c_i=[ (empty) ]", [(5.0,)]),
        ("x=[ 1 2 ] f=[ (empty) ] c_e=[ (empty) ] c_i=[ (empty) ]x=[ 1 2 ] f=[ DNE ] c_e=[ ] c_i=[ ]", [(), ()]),
        ("x=[ 7 7 ] f=[ 9 ]x=[ 1 2 ] f=[ 3 ] c_e=[ (empty) ] c_i=[ (empty) ]", [(3.0,)]),
    ],
)
def test_other_forms_of_cache_line(line, values):
    records = [record for record in cache_lines.read_line(line) if record]
    assert records == [((1, 2), cached(one)) for one in values]


@given(points, results, st.data())
def test_a_cut_journal_line_never_spoils_the_next(x, results, data):
    record = journal_lines.TrialRecord(3, Evaluation(5, 6, x, results, 0.25, 2, 9.5, choices={"type": "trial"}))
    line = journal_lines.write_trial(*record)
    torn = line[: data.draw(st.integers(0, len(line) - 2))]
    assert [one for one in journal_lines.read_line(torn + line) if one] == [record]


def test_a_problem_file_as_people_write_it():
    text = """
      @ "Evaluator"   # No @@ follows.
    "Executable Name"\tstring "sh -c "run #1""  # a "comment"
    @ "Linear"
    "Lower" vector 3 DNE -.5 1D2#
    "Equality Matrix" matrix 2 2
     1 2  # first

     3 4
    @@
    @ "Solver"
    "Synchronous" bool TRUE"""
    assert entries(text) == {
        ("Evaluator", "Executable Name"): 'sh -c "run #1"',
        ("Linear", "Lower"): (None, -0.5, 100),
        ("Linear", "Equality Matrix"): ((1, 2), (3, 4)),
        ("Solver", "Synchronous"): True,
    }


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("Step Tolerance double 1", "cannot read"),
        ('"Step Tolerance" real 1', "not a type"),
        ('"Step Tolerance" double 0,5', "decimal comma"),
        ('"Step Tolerance" double 1 2', "one value"),
        ('"Step Tolerance" double nan', "finite number"),
        ('"Step Tolerance" string "small"', "finite number"),
        ('"Synchronous" bool maybe', "neither true nor false"),
        ('"Initial X" vector 3 1 2', "length 3 but 2 values"),
        ('"Initial X" vector 0.5 1', "not a length"),
        ('"Initial X" vector 2 1 DNE', "finite numbers"),
        ('"Solution File" string "best', "double quotes"),
        ('"Initial X" matrix 2 2', "2 rows but has 0"),
    ],
)
def test_a_bad_line_is_named(line, said):
    with pytest.raises(InputError, match=f"(?s)^p:2: .*{said}"):
        configure(parameter_file.read_entries(['@ "Solver"', line], "p"), print)


WORDS = ['"Lower"', '"Debug"', '"', "@", "@@", '"Solver"', "vector", "matrix", "int", "string", "bool", "DNE", "\n"]


@given(st.lists(st.sampled_from(WORDS) | st.integers(-1, 3).map(str) | st.text(max_size=3)).map(" ".join))
@example('@ "Solver"\n"Initial X" vector nan')
def test_any_problem_file_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert configure(parameter_file.read_entries(text.split("\n"), "p"), print).solver.debug >= 0


@pytest.mark.parametrize("space", [" ", "\t", "\xa0", "\x1d"])
def test_any_space_may_stand_between_a_hopspack_count_and_its_comment(space):
    assert hopspack.read_output(f"1{space}# objectives\n2.5\n".encode(), [1]).values == (2.5,)
