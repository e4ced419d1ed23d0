"""Observations as people save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.formats.responses.observed import with_observations
from gopt_cli.formats.text import has_more_rows
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry

MARCH_1 = 19783  # In 2024, as days since 1970.


def read(text, **parameters):
    given = {"Observed": "f", "Along": "time", **parameters}
    entries = [Entry("Response flow", name, value, "p") for name, value in given.items()]
    notes = []
    return with_observations(
        "flow", configure(entries, print).responses["flow"], text.split("\n"), "f", notes.append
    ), notes


@pytest.mark.parametrize(
    "text",
    [
        "time,flow\n0,1.5\n1,\n2.5,1200.125\n",
        "Gauge 7\n\ntime;flow\ns;m3/s\n0;1,5\n1;#N/A\n2,5;1 200,125\n;\n",
        "flow [l/s]\tTime\tremark\n1.5\t0\tok\n\t1\tbroken\n1200.125\t2.5\t\n",
        "# time flow\n0 1.5\n1 NaN\n2.5 1.200125D+03\n",
        "0,1.5\n1,NA\n2.5,1200.125\n",
        'time,remark,flow\n0,"two\nlines",1.5\n1,,--\n2.5,,"1,200.125"\n',
    ],
)
def test_clean_ways(text):
    own, notes = read(text)
    assert (own.observed, own.observed_along, notes) == ((1.5, None, 1200.125), (0, None, 2.5), [])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,flow\n0,1.5\n1,-999\n2,2", "-999 is taken as a gap"),
        ("time,flow\n0,1.5\n1\n2,2", "f:3: the row is short"),
        ("time,Q\n0,1.5\n1,\n2,2", '"Q" is read'),
        ("time,flow\n0,1.5\n1,\n2,2\nTotal,3.5", "passed over"),
    ],
)
def test_guesses_are_said(text, note):
    own, [said] = read(text)
    assert (own.observed, note in said) == ((1.5, None, 2), True)


@pytest.mark.parametrize(
    ("first", "second", "days"),
    [
        ("2024-03-01", "2024-03-02", 1),
        ("01.03.2024", "02.03.2024", 1),
        ("01.03.24", "02.03.24", 1),
        ("1/3/2024", "14/3/2024", 13),
        ("3/1/2024 12:00 AM", "3/14/2024 6:00 PM", 13.75),
        ("01-Mar-24", "02-Mar-24", 1),
        ('"March 1, 2024"', '"April 1, 2024"', 31),
        ("2024-03", "2024-04", 31),
        ("20240301", "20240401", 31),
        ("2024-03-01T01:00:00+01:00", "2024-03-01T12:00:00Z", 0.5),
    ],
)
def test_dates(first, second, days):
    assert read(f"time,flow\n{first},1\n{second},2")[0].observed_along == (MARCH_1, MARCH_1 + days)


def test_the_order_of_a_date_and_a_column_of_times():
    text = "time,clock,flow\n01/03/2024,00:00,1\n01/03/2024,06:00,2"
    assert read(text, **{"Date Order": "DMY"})[0].observed_along == (MARCH_1, MARCH_1 + 0.25)
    units = {"Date Order": "MDY", "Time Units": "hours since 2024-01-02"}
    assert read(text, **units)[0].observed_along == (24, 30)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("time,flow\n01/03/2024,1\n02/03/2024,2", r'(?s)f:2: .*Ambiguous Date.*"Date Order"'),
        ("time,flow\n2024-03-01,1\n2024-02-30,2", "f:3: .*Not A Date"),
        ("time,flow\n0,1\n1,<0.05", 'f:3: "<0.05" is not a number'),
        ("time,flow\n0,1\n1,2,5", "(?s)f:3: the row has 3 cells.*decimal commas"),
        ('time,flow\n0,"1,234"\n1,2', "f:2: .*thousands separator"),
        ("time,flow\n0,1\n,2", "f:3: the axis"),
        ("time,flow\n12:30,1\n13:30,2", "f:2: the axis"),
        ("time,a,b\n0,1,2", '(?s)no column "flow".*"Observed Column"'),
        ("t,flow\n0,1", '(?s)no single column "time".*"Observed Along"'),
        ("time,flow\n0,1\n\ntime,flow\n0,2", "f:4: a second table"),
        ("time,flow\n", "no rows"),
    ],
)
def test_doubts_are_refused(text, error):
    with pytest.raises(InputError, match=error):
        read(text)


def test_a_column_of_sigmas():
    assert read("time,flow,sd\n0,1,0.5\n1,,\n2,3,2", Sigma="sd")[0].sigma == (0.5, None, 2)
    with pytest.raises(InputError, match=r"f:3: .*above 0"):
        read("time,flow,sd\n0,1,0.5\n1,2,0", Sigma="sd")


@given(
    st.lists(st.none() | st.floats(-1e9, 1e9), min_size=1, max_size=8).filter(any),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")]),
    st.booleans(),
)
def test_any_series_is_read_exactly(values, style, is_axis_first):
    delimiter, mark = style
    rows = [("time", "flow"), *((f"{i}.5", "" if value is None else repr(value)) for i, value in enumerate(values))]
    text = "\n".join(delimiter.join(row if is_axis_first else row[::-1]).replace(".", mark) for row in rows)
    own, _ = read(text, Missing="none")
    assert list(own.observed) == values
    assert list(own.observed_along) == [None if value is None else i + 0.5 for i, value in enumerate(values)]


def test_a_table_past_the_size_limit_is_refused_before_its_rows_are_counted(tmp_path):
    with (tmp_path / "huge.csv").open("w") as file:
        file.truncate(300_000_000)
    with pytest.raises(InputError, match="limit of 256 MB"):
        has_more_rows(tmp_path / "huge.csv", 10)
