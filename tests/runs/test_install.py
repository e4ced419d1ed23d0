"""The package as users get it, away from the checkout."""

import shutil
import site
import subprocess
import sys

from harness import ROOT


def test_a_wheel_solves_an_example_with_each_method(lab):
    def call(*command):
        subprocess.run(command, check=True, cwd=lab.folder)

    call(sys.executable, "-m", "venv", "--without-pip", "env")
    call(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation", str(ROOT))
    call(
        sys.executable,
        "-m",
        "pip",
        "--python",
        "env/bin/python",
        "install",
        "-q",
        "--no-deps",
        *lab.folder.glob("*.whl"),
    )
    # The dependencies are borrowed. A path file is not followed further, so the checkout stays out of sight.
    packages = next(lab.folder.glob("env/lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(site.getsitepackages()[0])
    lab.environment["MPI4PY_LIBMPI"] = f"{sys.prefix}/lib"
    lab.BIN = lab / "env/bin"
    shutil.copytree(ROOT / "examples/shell", lab.folder, dirs_exist_ok=True)
    for method, how in (("APPS", "serial"), ("DIRECT", "mpi"), ("MAGS", "local")):
        result = lab.result("-m", method, how=how)
        assert result["f"] < 1e-3
        assert result["evaluations"] <= 300
    lab.assert_clean()
