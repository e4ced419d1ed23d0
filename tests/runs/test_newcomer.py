"""The package as users get it: a wheel, installed away from the checkout, used in an empty folder."""

import json
import re
import shutil
import site
import subprocess
import sys

import pytest
from harness import ROOT, need
from manual import not_printed, printed_by

pytestmark = pytest.mark.xdist_group("wheel")  # One worker builds it.
CHEAPEST_CAN = 256.9


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")

    def python(*arguments):
        subprocess.run([sys.executable, "-m", *arguments], check=True, cwd=folder)

    python("venv", "--without-pip", "env")
    python("pip", "wheel", "-q", "--no-deps", "--no-build-isolation", str(ROOT))
    python("pip", "--python", "env/bin/python", "install", "-q", "--no-deps", *folder.glob("*.whl"))
    # The dependencies are borrowed. A path file is not followed further, so the checkout stays out of sight.
    (next(folder.glob("env/lib/*/site-packages")) / "dependencies.pth").write_text(site.getsitepackages()[0])
    return folder / "env/bin"


@pytest.fixture
def user(lab, installed):
    lab.environment |= {"MPI4PY_LIBMPI": f"{sys.prefix}/lib", "PATH": f"{installed}:{lab.environment['PATH']}"}
    lab.BIN = installed
    return lab


def shell(user, commands):
    return user.finish(user.launch(["sh", "-ec", commands])).stdout


@pytest.mark.parametrize("template", ["", "python", "c", "fortran", "deck"])
@pytest.mark.slow
def test_from_an_empty_folder_to_a_report(user, template):
    need({"fortran": "gfortran", "c": "cc"}.get(template, "sh"))
    text = shell(user, f"gopt init {template}; gopt check problem.apps; gopt run problem.apps; gopt status")
    for part in ("problem.apps is valid", "starts at 3", "The trial succeeded in", "budget of 100 evaluations"):
        assert part in text
    assert template == "python" or ("command: " in text and "Sent in" in text and "Received in" in text)
    assert float(re.search(r"Best: +(\S+)", text)[1]) == pytest.approx(CHEAPEST_CAN, rel=0.02)
    if not template:  # A report does not depend on the simulator's language.
        shell(user, "gopt report")
        assert (user.run_folder() / "report.html").stat().st_size > 10**6
    user.assert_clean()


@pytest.mark.parametrize(
    ("template", "variables"),
    [
        ("design", {"height": pytest.approx(44.09, rel=1e-3), "thickness": 4, "material": "aluminium"}),
        ("calibration", pytest.approx({"conductance": 0.9219, "room": 21.58, "initial": 85.11}, rel=1e-3)),
    ],
)
@pytest.mark.slow
def test_the_templates_of_a_design_and_a_calibration(user, template, variables):
    shell(user, f"gopt init {template}; gopt check problem.apps")
    assert user.result()["variables"] == variables


@pytest.mark.slow
def test_each_method_from_the_wheel(user, method):
    shutil.copytree(ROOT / "examples/shell", user.folder, dirs_exist_ok=True)
    result = user.result("-m", method, how="mpi")
    assert result["f"] < 1e-3
    assert result["evaluations"] <= 300
    user.assert_clean()


def test_init_overwrites_nothing(user):
    user.write("case/simulator.sh", "mine")
    assert "overwrites nothing" in user.gopt("init", "shell", "case", status=2).stderr
    assert [path.read_text() for path in (user / "case").iterdir()] == ["mine"]
    assert "Choose from c, calibration, deck" in user.gopt("init", "cobol", status=2).stderr


@pytest.mark.slow
def test_the_tutorial(user):
    assert not_printed("docs/tutorial.md", printed_by(user, "docs/tutorial.md")) == []
    assert json.loads((user.run_folder() / "result.json").read_text())["x"] == pytest.approx([47.4342, 4, 1], rel=1e-4)
