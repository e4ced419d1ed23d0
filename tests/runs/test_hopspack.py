"""HOPSPACK's files and protocol, with the quirks that real files have."""

import re
import shutil

import pytest
from harness import ROOT

VERTEX = [2.25, 4.6429, 2.25, 0.8571]


@pytest.fixture
def hops(lab):
    shutil.copytree(ROOT / "examples/hopspack", lab.folder, dirs_exist_ok=True)
    return lab


def variant(lab, *changes, base="1-bounds.hops", name="problem.apps"):
    text = (lab / base).read_text()
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    lab.write(name, text)


def mediator(*lines):
    return '"Citizen Count" int 1', "\n".join(['"Citizen Count" int 1', *lines])


def answering(lab, output, *changes, status=0, base="1-bounds.hops"):
    """The result of one trial whose simulator writes `output`."""
    lab.write("answer.sh", f'#!/bin/sh\necho "$@" > seen; cat "$1" >> seen; cp answer "$2"; exit {status}\n', True)
    (lab / "answer").write_bytes(output)
    program = re.search(r"simulator.sh \w+", (lab / base).read_text())[0]
    variant(
        lab, program, "answer.sh", '"Initial F"', "#", *mediator('"Maximum Evaluations" int 1'), *changes, base=base
    )
    return lab.finish(lab.start("--json"), None).stdout


@pytest.mark.slow_with("5-multistart")
@pytest.mark.parametrize(
    ("name", "f", "miss", "x", "most"),
    [
        ("1-bounds", 0, 1e-3, [0, 0], 45),
        ("2-linear", 232.416, 0.01, VERTEX, 150),
        ("3-degenerate", 232.416, 0.01, VERTEX, 150),
        ("4-nonlinear", 5.23607, 3e-3, [1.44721, 1.89443], 400),
        ("5-multistart", -1.03163, 1e-4, [0.0898, 0.7127], 2000),
    ],
)
def test_the_five_examples(hops, name, f, miss, x, most):
    result = hops.result(problem=f"{name}.hops")
    assert result["f"] == pytest.approx(f, abs=miss)
    assert [abs(value) for value in result["x"]] == pytest.approx(x, abs=0.03)
    assert result["evaluations"] <= most
    assert result.get("violation", 0) <= 1e-5
    hops.assert_clean()


def test_the_exchange_files(hops):
    assert '"f": 2.5' in answering(hops, b"1\n2.5\n")
    assert (hops / "seen").read_text() == "input.1_F output.1_F 1 F\nF\n2\n2.00000000000000e-01\n3.00000000000000e-01\n"
    changes = ('Ineqs" int 1', 'Ineqs" int 2\n"Number Nonlinear Eqs" int 1')
    text = answering(hops, b"1\n2.5\n1\n0.25\n2\n0.3\n-1\nlater lines\n", *changes, status=3, base="4-nonlinear.hops")
    assert '"f": 2.5' in text
    assert '"violation": 1.0, "feasible": false' in text
    assert (hops / "seen").read_text().startswith("input.1_FC output.1_FC 1 FC\nFC\n")
    assert [hops.history(2)[0][name] for name in ("c1", "c2", "c3")] == ["0.3", "-1.0", "0.25"]


@pytest.mark.parametrize(
    ("output", "status", "said"),
    [
        (b"  1  \r\n  -.44  \r\n", 0, '"f": -0.44'),
        (b"1\n5.0e+003\n", 0, '"f": 5000.0'),
        (b"1\nDNE\n", 0, '"DNE": 1'),
        (b"3.5\n", 0, '"3.5": 1'),
        (b"Mesh failed\n1\n", 0, '"Mesh failed": 1'),
        (b"1\n", 0, "Too Few Values"),
        (b"2\n1\n2\n", 0, "Wrong Number Of Values"),
        (b"1\n2,5\n", 0, "Decimal Comma"),
        (b"1\n2.5\n", 1, "Exit Status 1"),
    ],
)
def test_quirks_of_simulator_output(hops, output, status, said):
    assert said in answering(hops, output, status=status)


def test_names_that_do_nothing_and_extreme_settings(hops):
    lines = ('"Cache enabled" bool false', '"Cache Output File" string "c"', '"Display" int 0', "nonsense")
    citizen = ('"Type" string "GSS"', '"Type" string "GSS"\n"Precision" int 4\n"Step Length" double 0.5')
    variant(hops, *mediator(*lines, '"Maximum Evaluations" int 100000000', '"Maximum Evaluations" int 1'), *citizen)
    done = hops.run()
    assert done.stdout == ""
    assert all(name in done.stderr for name in ("Cache enabled", "Precision", "Step Length", "nonsense"))
    assert len((hops / "c").read_text().splitlines()) > 20


@pytest.mark.parametrize(("threads", "processors", "workers"), [(1, 1, 1), (4, 2, 3), (None, 3, 2), (None, None, 1)])
def test_threads_and_processors(hops, threads, processors, workers):
    counts = {"Number Threads": threads, "Number Processors": processors}
    variant(hops, *mediator(*(f'"{name}" int {count}' for name, count in counts.items() if count)))
    assert hops.result()["workers"] == workers


@pytest.mark.parametrize("count", [2, 7])
def test_several_citizens_share_one_cache(hops, how, count):
    more = "".join(
        f'@ "Citizen {i}"\n"Type" string "GSS"\n"Initial Step" double {1 / (i // 2)}\n'
        f'"Ignore Other Points" bool {"TF"[i % 2]}\n'
        for i in range(2, 9)
    )
    variant(hops, 'Count" int 1', f'Count" int {count}', '@ "Citizen 1"', more + '@ "Citizen 1"')
    result = hops.result(how=how)
    assert result["f"] < 1e-3
    assert 1 < len(result["members"]) <= count
    assert len({(row["x1"], row["x2"]) for row in hops.history()}) == len(hops.history()) < 40 * count
    assert hops.result("--resume")["evaluations"] == result["evaluations"]


@pytest.mark.parametrize("name", ["params.txt", "params.in"])
def test_spaces_comments_dne_fortran_numbers_and_dotted_prefixes(hops, name):
    changes = (
        *('@ "Evaluator"', '   @ "Evaluator"   # who\n"Input Prefix" string "infile.asc"\n"Save IO Files" bool T'),
        *("vector 2 -1 -1", "vector 2 -0.1000000E+01 DNE   # open below   ", "double 0.01", "double 1.0e-002;"),
    )
    variant(hops, *changes, name=name)
    assert hops.result(problem=name)["f"] < 1e-3
    assert list(hops.folder.glob("infile.asc.*_F"))


def test_a_windows_simulator_is_named_as_such(hops):
    hops.write("foo.bat", "@echo off")
    variant(hops, "simulator.sh ellipse", "foo")
    assert "only for Windows" in hops.run(status=1).stderr


def test_cache_and_solution_files_that_grow_over_many_runs(hops):
    files = ('"Cache Input File" string "c"', '"Cache Output File" string "c"', '"Solution File" string "s"')
    variant(hops, *mediator(*files), base="4-nonlinear.hops")
    old = "x=[ 2.0e+000 1.0e+000 ] f=[ {} ] c_e=[ (empty) ] c_i=[ {} ]"
    rows = [old.format("DNE", "DNE"), old.format("(empty)", "(empty)") + old.format(4, 0), old.format(4.5, 0), ""]
    hops.write("c", "\r\n".join(rows))
    first, second = hops.result(), hops.result()
    assert ("2.0", "1.0", "4.0", "cache file") in [(r["x1"], r["x2"], r["f"], r["source"]) for r in hops.history()]
    assert (second["evaluations"], second["f"]) == (0, pytest.approx(first["f"]))
    number = r"-?\d\.\d{14}e[+-]\d\d"
    last = (hops / "c").read_text().splitlines()[-1]
    assert re.fullmatch(rf"x=\[ {number} {number} \] f=\[ {number} \] c_e=\[ \(empty\) \] c_i=\[ {number} \]", last)
    assert re.fullmatch(rf"(f=\[ 5\.23\d+e\+00 +\] x=\[ {number} {number} +\]\n){{2}}", (hops / "s").read_text())


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('Unknowns" int 2', 'Unknowns" int 3', '"Number Unknowns" = 3'),
        ("vector 2 -1 -1", "vector 2 -1", "length 2 but 1"),
        ('"GSS"', '"NEWTON"', "no citizen can be set up"),
        ('"Citizen Count" int 1', "", '"Citizen Count"'),
    ],
)
def test_bad_files(hops, old, new, said):
    variant(hops, old, new)
    assert said in hops.run(status=2).stderr


def test_the_method_on_the_command_line_replaces_the_citizens(hops):
    result = hops.result("-m", "DIRECT", problem="1-bounds.hops")
    assert (result["method"], result["state"], result["evaluations"]) == ("DIRECT", "Function Converged", 1)
