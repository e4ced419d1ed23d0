import shutil
import subprocess
import sys

import pytest
from bench import Solved
from functions import SAMPLES
from harness import ROOT, need


@pytest.fixture
def example(lab):
    shutil.copytree(ROOT / "examples", lab.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("gopt-runs"))
    return lab


@pytest.mark.parametrize(
    ("name", "x", "within", "budget"),
    [
        ("shell", [0, -0.0125], 0.05, 35),
        ("python", [-0.09, 0.71], 0.05, 200),
        ("experiments", [0.12, 55, 0.03, 80], 0.02, 120),
        ("beam", [1, 129.129, 2], 1e-4, 100),
        ("rainfall", [220, 0.6, 0.55, 2.5, 45], 0.05, 70),
        ("fit", [0.55, 0.028, 0.026, 0.84], 0.05, 100),
    ],
)
@pytest.mark.slow
def test_problem_files(example, name, x, within, budget):
    result = example.result(problem=f"{name}/problem.apps")
    assert result["x"] == pytest.approx(x, rel=within, abs=1e-9)
    assert result["evaluations"] <= budget


@pytest.mark.slow
def test_the_circuit(example):
    need("ngspice")
    result = example.result(problem="circuit/problem.apps")
    assert (result["x"], result["evaluations"]) == ([3.3, 8.2, 4.7], 180)  # The best of all 2,197, by its equations.


@pytest.mark.slow
def test_the_files_of_nomad_and_dakota(example):
    spring = example.result(problem="nomad/param.txt")
    assert (spring["f"], spring["evaluations"]) == (pytest.approx(0.0126652, rel=1e-4), 150)
    assert (example / "nomad/solution.0.txt").read_text().split()[:4] == list(map(str, [*spring["x"], spring["f"]]))
    tank = example.result(problem="dakota/study.in")
    assert (tank["x"], tank["evaluations"]) == (pytest.approx([0.5, 2.54648, 0.004, 1.2e6], rel=1e-4), 150)


@pytest.mark.slow
def test_the_c_simulator_from_both_of_its_files(example):
    subprocess.run([need("cc"), "-O2", "-o", "rosenbrock", "rosenbrock.c"], cwd=example / "c", check=True)
    result = example.result("--max-evaluations", "1000", how="local", workers=2, problem="c/problem.apps")
    expected = Solved(*SAMPLES["RO"], "DIRECT", 1000).best  # test_direct.py holds this path to the package's.
    assert (result["evaluations"], result["x"], result["f"]) == (1000, list(expected.x), pytest.approx(expected.f))
    example.gopt("check", "c/rosenbrock.nml", "--simulator", "./rosenbrock")


@pytest.mark.slow
def test_groups_of_ranks(example):
    result = example.result(how="mpi", workers=7, problem="groups/problem.apps")
    assert (result["workers"], result["messages"]) == (2, {"Success": 400})
    assert result["x"] == pytest.approx([1.690, 0.873], abs=0.01)
    assert "at least 4 MPI ranks" in example.run(how="mpi", workers=2, problem="groups/problem.apps", status=2).stderr
    example.assert_clean()


def test_an_exception_on_one_rank_of_a_group(lab):
    lab.write("model.py", "def f(x, group):\n    return 1 / (1 - group.rank * int(x[0] > 0.5))\n")
    lab.problem(Evaluator={"Python Function": "model:f", "Group Size": 2})
    messages = lab.result("-m", "DIRECT", "--max-evaluations", "5", how="mpi", workers=2)["messages"]
    assert messages == {
        "Success": 4,
        "RuntimeError: rank 1 of the group raised ZeroDivisionError('division by zero')": 1,
    }


@pytest.mark.parametrize(
    ("script", "state"), [("own_evaluator", "Stopped By Callback"), ("own_executor", "Evaluations Exhausted")]
)
def test_own_evaluators_and_executors(example, script, state):
    text = example.finish(example.launch([sys.executable, f"library/{script}.py"])).stdout
    count, *x = map(float, text.removeprefix(state).split())
    assert count < 500
    assert x == pytest.approx([2.5, 1.3], abs=0.01)


def test_mpi4pys_pool_serves_as_it_is(lab):
    lab.write(
        "pool.py",
        """from mpi4py.futures import MPIPoolExecutor
from gopt_cli import minimize
def f(x):
    return abs(x - 0.3).sum()
if __name__ == "__main__":
    with MPIPoolExecutor() as pool:
        result = minimize(f, [(-1, 1)] * 2, method="DIRECT", max_evaluations=100, executor=pool)
    print(result.nfev, result.fun < 0.01)
""",
    )
    command = [*lab.mpirun, "-np", "3", sys.executable, "-m", "mpi4py.futures", "pool.py"]
    assert lab.finish(lab.launch(command)).stdout == "100 True\n"
