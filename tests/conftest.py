import contextlib
import gc
import os

import pytest
from harness import Lab, end_processes_in, need
from hypothesis import HealthCheck, settings
from preloaded import Preloaded

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The examples say `python3`: let that be the one under test.
os.environ["PATH"] = f"{Lab.BIN}{os.pathsep}{os.environ['PATH']}"
# The tests may themselves run in a job. With an empty configuration, no command of theirs can reach the user's Slurm.
for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_"))]:
    del os.environ[name]
os.environ["SLURM_CONF"] = os.devnull
# The tests fill the cores themselves, and an idle BLAS thread spins for a while in each process that imports numpy.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
ENVIRONMENT = dict(os.environ)  # For the commands. Taken now, since libraries that tests import add to it.


@pytest.hookimpl(tryfirst=True)  # Before `-m` deselects.
def pytest_collection_modifyitems(items):
    for item in items:
        for mark in item.iter_markers("slow_with"):
            if mark.args[0] in item.callspec.params.values():
                item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # Else every full collection goes through all the modules and tests again.


@pytest.fixture(scope="session")
def preloaded():
    with contextlib.closing(Preloaded(ENVIRONMENT)) as server:
        yield server


@pytest.fixture
def lab(tmp_path, preloaded):
    yield Lab(tmp_path, preloaded)
    end_processes_in(tmp_path)


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    path = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def browser(chromium):
    yield chromium
    for context in chromium.contexts:
        context.close()


@pytest.fixture(params=["serial", "local", "mpi"])
def how(request):
    return request.param


@pytest.fixture(params=["APPS", "DIRECT", "MAGS", "Auto"])
def method(request):
    return request.param


@pytest.fixture(params=["APPS", "Auto"])
def local_method(request):
    return request.param
