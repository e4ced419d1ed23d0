"""VTDIRECT95's files and parallel schemes, with real processes."""

import shutil

import pytest
from harness import ROOT

from gopt_cli.tools.vtdirect.namelist import Namelist

SAMPLE = """&PSCHEME n_subdomains=1 n_masters={masters} bin={bin} /
&PROBLEM N=2
  LB(1:2)=-500.0,-5D2
  UB(1:2)=2*500 /   ! Schwefel's function
&OPTPARM iter_lim=100 eval_lim={budget} diam_lim=0.0 objf_conv=1.0E-6
  eps_fmin=0.0 c_switch=1 min_sep=0.0 weight(1:2)=1,1 n_optbox=2 /
&CHKPTOP chkpt_start={start} /
"""
FUNCTION = ("--set", "Evaluator.Python Function=functions:schwefel")


def prepare(lab, masters=1, bin=1, budget=0, start=0):
    shutil.copy(ROOT / "tests/functions.py", lab.folder)
    lab.write("problem.nml", SAMPLE.format(masters=masters, bin=bin, budget=budget, start=start))


@pytest.mark.parametrize(
    ("ranks", "masters", "bin", "speculative", "workers"),
    [(5, 1, 3, False, 4), (5, 2, 1, False, 3), (3, 3, 2, False, 3), (8, 2, 1, True, 6), (4, 4, 1, True, 4)],
)
@pytest.mark.slow
def test_every_scheme_gives_the_package_sample_under_mpi(lab, ranks, masters, bin, speculative, workers):
    prepare(lab, masters, bin)
    arguments = (*FUNCTION, "--set", f"DIRECT.Speculative={speculative}")
    result = lab.result(*arguments, how="mpi", workers=ranks - 1, problem="problem.nml")
    unused = result["speculative"]["unused"] if speculative else 0
    assert (result["iterations"], result["evaluations"] - unused, round(result["f"], 5)) == (27, 317, -837.96577)
    assert result["workers"] == len({row["worker"] for row in lab.history()}) == workers
    assert [round(minimum["f"]) for minimum in result["minima"]] == [-838, -719]
    assert len(result["boxes"]) == masters
    assert max(result["boxes"]) < 317 / masters + 10
    lab.assert_clean()


@pytest.mark.slow
def test_recovery_may_change_the_masters(lab):
    prepare(lab, masters=2, budget=100, start=1)
    first = lab.result(*FUNCTION, how="mpi", problem="problem.nml")
    assert 100 < first["evaluations"] < 120
    prepare(lab, masters=3, start=2)
    text = lab.run(*FUNCTION, how="mpi", workers=4, problem="problem.nml").stdout
    assert "Best Boxes:\n   1 : f=-8.380e+02" in text
    assert len({(row["x1"], row["x2"]) for row in lab.history()}) == len(lab.history()) == 317


def test_the_simulator_is_named_on_the_command_line(lab):
    prepare(lab, masters=2, budget=1000)
    lab.simulator()
    assert "--simulator" in lab.run(problem="problem.nml", status=2).stderr
    result = lab.result("--simulator", "./sim.sh", "--max-evaluations", "6", problem="problem.nml")
    assert (result["method"], result["f"], len(lab.calls())) == ("DIRECT", 0, 6)


def test_more_masters_than_ranks(lab):
    prepare(lab, masters=4)
    errors = lab.run(*FUNCTION, how="mpi", workers=2, problem="problem.nml", status=2).stderr
    assert errors.count('problem.nml:1: "Masters" is 4, more than the 3 MPI ranks') == 1


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("eps_fmin=0.0 c_switch=1", "eps_fmin=0.1 c_switch=0", 'problem.nml:6: "Aggressive"'),
        ("c_switch=1", "c_switch=2", "must be one of"),
        ("N=2", "N=3", "problem.nml:3: lb has no value for variable 3"),
        ("N=2", "", "N must be given"),
        ("2*500", "1000000000*500", "past the limit"),
        ("LB(1:2)", "LB(1:1000000000)", "past the limit"),
        ("-500.0,", "-500,5,", "cannot read the namelist"),
        ("LB(1:2)=-500.0,-5D2", "LB(1)=-500,5 LB(2)=-500,5", "cannot read the namelist"),
        ("1.0E-6", "0,001", "decimal comma"),
        ("iter_lim=100", "iter_lim=many", "takes finite numbers"),
        ("chkpt_start=0 /", "chkpt_start=0", "cannot read the namelist"),
    ],
)
def test_bad_namelists(lab, old, new, said):
    prepare(lab)
    lab.write("problem.nml", (lab / "problem.nml").read_text().replace(old, new))
    done = lab.run(*FUNCTION, problem="problem.nml", status=2)
    assert said in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize(("written", "is_noted"), [("LB=-500,5 -500,5", True), ("LB=150*-500", False)])
def test_values_past_n_get_a_note_unless_they_only_repeat(lab, written, is_noted):
    prepare(lab, budget=10)
    lab.write("problem.nml", (lab / "problem.nml").read_text().replace("LB(1:2)=-500.0,-5D2", written))
    _, notes = lab.noted_result(*FUNCTION, problem="problem.nml")
    assert ("problem.nml:3: lb has 4 values, and N is 2" in notes) == is_noted
    assert bool(notes) == is_noted


@pytest.mark.parametrize(
    ("written", "name", "values"),
    [
        ("LB=3*0 eps_fmin=,", "Lower", [0, 0, 0]),
        ("LB(1)=-1,-2,-3", "Lower", [-1, -2, -3]),
        ("LB(3)=-7 LB(2)=-5 LB=-1", "Lower", [-1, -5, -7]),
        ("LB=-1,-2,-4 LB=,-3", "Lower", [-1, -3, -4]),
        ("LB=3*0 weight(2)=3", "Weights", [1, 3, 1]),
    ],
)
def test_arrays_and_null_values_are_read_as_gfortran_reads_them(written, name, values):
    entries = Namelist([f"&PROBLEM N=3 UB=3*9 {written} /"], "problem.nml", pytest.fail).entries()
    assert {entry.name: entry.value for entry in entries}[name] == values
