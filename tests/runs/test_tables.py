"""Observations, simulators' outputs and known points are understood alike, and doubts are said."""

import numpy as np
import pytest

from gopt_cli import minimize

HOURS = "time,flow\n0,0\n3,6\n6,12"
DAY = "time,flow\n2024-06-01 00:00,0\n2024-06-01 06:00,12"
SITES = "time,site,flow\n0,A,0\n0,B,5\n3,A,6\n3,B,1\n6,A,12\n6,B,9"
SEEN = "time,flow\n1,2\n4.5,9"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compare(tmp_path, simulated, observed, **response):
    """The flow is twice the hour on both sides, so the misfit is 0 if both are read rightly."""
    (tmp_path / "said.csv").write_text(simulated + "\n")
    (tmp_path / "seen.csv").write_text(observed + "\n")
    flow = {"CSV Column": "flow", "Observed": "seen.csv", "Along": "time"} | response
    options = {"Deck": {"Command": "cat said.csv # {{x1}}", "Copy": "said.csv"}}
    options["Response flow"] = {name.replace("_", " "): value for name, value in flow.items() if value}
    return minimize(None, [(0, 1)], max_evaluations=1, options=options)


@pytest.mark.parametrize(
    ("simulated", "observed", "response", "note"),
    [
        ("time [min],flow\n0,0\n360,12", "time [h],flow\n1,2\n3,6", {}, 'from "min" to "h"'),
        ("time,flow\ns,l/s\n0,0\n21600,12000", "time,flow\nhours,m3/s\n1,2\n3,6", {}, 'from "l/s" to "m3/s"'),
        (
            "time_min,flow\n0,0\n360,12",
            "hours,flow\n1,2",
            {"Along": "time_min", "Observed Along": "hours"},
            "converted",
        ),
        ("time,flow (K)\n0,273.15\n6,285.15", "time,flow [°C]\n1,2\n3,6", {}, "converted"),
        ("time [h],flow\n0,0\n6,12", "time,flow\n01:30:00,3", {}, "converted"),
        ("time [min],flow\n0,0\n360,12", DAY, {"Time Units": "hours since 2024-06-01"}, "converted"),
        ("time,flow [V]\n0,0\n6,12", "time,flow [m]\n1,2", {}, "cannot convert"),
        ("time,flow (model)\n0,0\n6,12", "time,flow (gauge 7)\n1,2", {}, ""),
        ("time,flow [l/s]\n0,0\n6,12", "time,flow [m3/s]\n1,2", {"Observed Unit": "none"}, ""),
        (DAY, "time (hours since 2024-05-31),flow\n25,2", {}, ""),
        ("time,clock,flow\n2024-06-01,00:00,0\n2024-06-01,06:00,12", "time,flow\n2024-06-01 01:00,2", {}, ""),
        (DAY, "date,time,flow\n2024-06-01,00:30,1\n2024-06-01,01:00,2", {"Time Units": "days since 2024-01-01"}, ""),
        (DAY, "#YY MM DD hh mm flow\n2024 06 01 01 30 3", {"Observed Along": "YY"}, ""),
        (DAY, "time,flow\n2024-06-01 01:00Z,2", {}, '"Time Zone"'),
        (DAY, "time,flow\n2024-05-31 23:00Z,2", {"Time Zone": "Europe/Berlin"}, ""),
        (HOURS, "time,flow\n2024-06-01 06:00Z,2", {"Time Units": "hours since 2024-06-01", "Time Zone": "-05:00"}, ""),
        (SITES, SEEN, {"Where": "site = A"}, ""),
        (SITES, "Site,time,Q\nb,1,7\na,1,2\na,2,4", {"Where": "site = A"}, '"Q" is read'),
        (HOURS, "gauge,time,flow\n1.0,1,2\n2.0,1,7", {"Observed Where": "gauge = 1"}, ""),
        (HOURS, "time,replicate,flow\n1,1,2\n1,2,2\n2,1,4\n2,2,4", {}, ""),
        (HOURS, "time,station,flow\n1,X,2\n2,Y,4", {}, '"station = X"'),
        ("time,flow\n0,0\n3,6\n3,6\n6,12", SEEN, {}, ""),
        ("time,flow\n-1,-9999\n0,0\n6,12", SEEN, {}, "-9999 is taken as a gap"),
        ("time,flow\n-1,n.a.\n0,0\n6,12", SEEN, {}, ""),
        (HOURS, SEEN + "\n2,9.96921e+36\n3,-32768\n5,-999.25\n6,1e20", {}, "taken as a gap"),
        ("time,flow (m)\n0,0\n6,12", "#time flow\n#hr cm\n1 200", {}, 'from "m" to "cm"'),
        ("time,flow (m)\n0,0\n6,12", "  time   flow   sun\n           cm\n     1    200     3", {}, 'to "cm"'),
        ("time,flow (m)\n0,0\n6,12", "time,V,flow(4)\nTS,Volts,cm\n,Avg,Min\n1,12,200", {}, 'to "cm"'),
        ("time,flow (m)\n0,0\n6,12", 'time,"flow, cm (S/N: 1)"\n1,200', {"Observed Column": "flow, cm"}, 'to "cm"'),
        ("time,flow (s)\n0,0\n6,12", "time\tflow\n5s\t8s\n1\t2", {}, ""),
        (DAY, "time;clock;flow\n13/05/2024;18.00.00;\n01/06/2024;01.30.00;3", {"Date Order": "DMY"}, ""),
        (DAY, "time,clock,flow\n2024-06-01,,0\n2024-06-01,01:00,2", {}, "counts as midnight"),
        (DAY, "Yr,Mn,flow\n2024,06,0", {"Observed Along": "Yr"}, ""),
        (HOURS, "flow = 24 hours' sum\n1 2 3 4 5\n\n" + SEEN, {}, ""),
        (HOURS, SEEN + "\n2,OVER", {"Missing": "OVER"}, ""),
        ("flow\n5\n2\n7\n4", "day,flow\n2024-03-01,\n2024-03-02,2\n2024-03-03,-\n2024-03-04,4", {"Along": ""}, ""),
        ("flow\n5\n2", "flow,well\nNA,north\n2,south", {"Along": ""}, ""),
        ("grade,flow\n304,1\n316L,2\n430,3", "flow\n1\n2\n3", {"Along": ""}, ""),
    ],
)
def test_one_meaning_is_converted(tmp_path, simulated, observed, response, note):
    result = compare(tmp_path, simulated, observed, **response)
    assert result.fun == pytest.approx(0, abs=1e-12), result.messages
    assert note in " ".join(result.notes) if note else not result.notes


def test_the_hour_that_comes_twice_in_autumn(tmp_path):
    simulated = "time,flow\n2024-10-27 00:00Z,0\n2024-10-27 03:00Z,6"
    observed = "time,flow\n27.10.2024 02:00,0\n27.10.2024 02:30,1\n27.10.2024 02:00,2\n27.10.2024 03:00,4"
    assert compare(tmp_path, simulated, observed, Time_Zone="Europe/Berlin").fun == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("simulated", "response", "message", "remedy"),
    [
        (SITES, {}, "Several Series In One Table, Such As That Where site = A", '"Where"'),
        (SITES, {"Where": "site = C"}, "No Row Where site = C", '"A", "B"'),
        (HOURS, {"Where": "site = A"}, "CSV Column Not Found: site", '"Observed Where"'),
        ("time,flow\n0,0\n3,-9999\n6,12", {}, "Fill Value", '"Missing"'),
    ],
)
def test_a_doubt_fails_the_trial_with_its_remedy(tmp_path, simulated, response, message, remedy):
    result = compare(tmp_path, simulated, SEEN, **response)
    assert (result.messages[f"{message} (response flow)"], remedy in " ".join(result.notes)) == (1, True)


@pytest.mark.parametrize(
    ("values", "kept", "note"),
    [
        ([-40, 420, -999, 80], 3, "as a gap"),
        ([-2000, 1500, -999], 3, "as a measurement"),
        ([100, 420, 999], 3, "as a measurement"),
        ([95, 97, 99], 3, ""),
        ([8192, 16384, 32768], 3, "as a measurement"),
        ([1e30, 3e30, 1.5e29], 3, ""),
    ],
)
def test_a_fill_value_must_stand_apart(tmp_path, values, kept, note):
    rows = "".join(f"\n{hour},{value}" for hour, value in enumerate(values))
    result = compare(tmp_path, HOURS, "time,flow" + rows)
    assert len(result.responses["flow"]) == kept
    assert note in " ".join(result.notes) if note else not result.notes


@pytest.mark.parametrize(
    ("name", "text", "said"), [("Time Zone", "CEST+9", "no time zone"), ("Where", "site > 3", "no condition")]
)
def test_wording_that_cannot_be_read_is_refused_before_a_trial(tmp_path, name, text, said):
    with pytest.raises(ValueError, match=said):
        compare(tmp_path, SITES, SEEN, **{name: text})


def test_a_short_name_in_another_case_is_not_taken_in_silence(tmp_path):
    (tmp_path / "seen.csv").write_text("t,Temp\n0,20\n1,22\n")

    def fit(**more):
        options = {"Response T": {"Observed": "seen.csv", **more}}
        return minimize(lambda x: {"T": [20, 22], "t": [0, 1]}, [(0, 1)], max_evaluations=1, options=options)

    assert '"t" is read' in fit().notes[0]
    assert fit(Along="t").fun == 0


@pytest.mark.parametrize("gap", [np.nan, -9999.0, np.ma.masked])
def test_an_observed_array_may_have_gaps(gap):
    observed = np.ma.array([1.0, 2.0, 3.0])
    observed[1] = gap
    options = {"Response y": {"Observed": observed}}
    assert minimize(lambda x: {"y": [1, 7, 3]}, [(0, 1)], max_evaluations=1, options=options).fun == 0


@pytest.mark.parametrize("line_end", [b"\n", b"\r"])
def test_rows_are_counted_before_they_are_read(tmp_path, monkeypatch, line_end):
    (tmp_path / "seen.csv").write_bytes(b"t,y" + (line_end + b"1,x") * 1_000_001)
    monkeypatch.setattr("gopt_cli.assembly.data_files.read_lines", pytest.fail)
    with pytest.raises(ValueError, match="past the limit"):
        minimize(lambda x: 0, [(0, 1)], options={"Response y": {"Observed": "seen.csv"}})


def known(tmp_path, choices, table):
    (tmp_path / "known.csv").write_text(table + "\n")
    options = {"Variable grade": {"Choices": choices}, "Variable x": {"Lower": 0, "Upper": 1}}
    return minimize(lambda x: 5, max_evaluations=0, options=options | {"Solver": {"Start From": "known.csv"}})


@pytest.mark.parametrize(
    ("choices", "rows", "best", "count", "note"),
    [
        (["1", "2", "4"], "2.0,0.5,1\n1.0,0.25,2", "2", 2, ""),
        (["1", "2", "4"], "2,0.5,1\n0,0.25,2", "4", 2, "places among the choices"),
        (["304", "316L"], "304,0.5,3\n316L,0.25,2\n316l,0.1,1", "316L", 3, ""),
        (["304", "oak"], "304,0.5,3\nOak,0.25,2", "oak", 2, ""),
        (["oak", "ash"], "oak,0.5,3\nelm,0.2,1\nash,0.25,2", "ash", 2, '"elm"'),
        (["oak", "ash"], "oak,0.5,\nash,0.25,2", "ash", 2, ""),
        (["oak", "ash"], "oak,0.5,-999\nash,0.25,2\nash,0.5,3", "ash", 3, "-999 is taken as a gap"),
    ],
)
def test_known_points(tmp_path, choices, rows, best, count, note):
    result = known(tmp_path, choices, "grade,x,f\n" + rows)
    assert (result.variables["grade"], result.cached) == (best, count)
    assert note in " ".join(result.notes) if note else not [one for one in result.notes if "failed" not in one]


def test_one_column_does_not_stand_for_two_variables(tmp_path):
    (tmp_path / "known.csv").write_text("t,f\n0.5,1\n")
    options = {f"Variable {name}": {"Lower": 0, "Upper": 1} for name in "tT"} | {"Solver": {"Start From": "known.csv"}}
    with pytest.raises(ValueError, match="Not Found: T"):
        minimize(lambda x: 5, options=options)


@pytest.mark.parametrize(
    "command", ['echo "$(@)"', 'echo "`@`"', "(@)", "echo $(@)", 'echo "(" > x; echo "$(echo "$(@)")"']
)
@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_a_choice_arrives_whole_inside_a_substitution(tmp_path, command, quote):
    word = 'cast "iron" it\'s `$x` \\n)'
    call = f"printf %s {quote}{{{{stuff}}}}{quote} > {tmp_path}/got; echo 1"
    options = {
        "Variable stuff": {"Choices": [word, "b"], "Start": word},
        "Deck": {"Command": command.replace("@", call)},
    }
    assert minimize(None, max_evaluations=1, options=options).fun == 1
    assert (tmp_path / "got").read_text() == word


@pytest.mark.parametrize("cell", ["1.2.3", "5 apples", "6,500"])
def test_a_simulated_cell_that_is_no_number_fails_the_trial(tmp_path, cell):
    result = compare(tmp_path, f"time\tflow\n0\t0\n3\t{cell}\n6\t12", SEEN)
    [message] = (message for message, count in result.messages.items() if count)
    assert not result.success
    assert "flow" in message


def test_options_change_a_response_of_a_problem_file(tmp_path):
    (tmp_path / "p.apps").write_text(
        '@ "Deck"\n"Command" string "echo 3 # {{x1}}"\n@ "Response y"\n"Observed" vector 1 2\n'
    )
    assert minimize("p.apps", [(0, 1)], max_evaluations=1, options={"Response y": {"Observed": [0]}}).fun == 9


def test_a_remark_after_a_row_loses_no_observation(tmp_path):
    assert compare(tmp_path, HOURS, "time flow\n1 2\n2 7 Provisional").fun == pytest.approx(9)


def test_a_recurring_negative_number_is_doubted(tmp_path):
    result = compare(tmp_path, HOURS, SEEN + "\n2,4\n3,-200\n5,-200\n6,-200")
    assert result.notes == ['seen.csv: -200 is taken as a measurement. If it marks a gap, name it in "Missing".']
