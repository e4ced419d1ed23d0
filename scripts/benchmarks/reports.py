"""How long the report of a long run takes to write, and to open in Chromium with no network."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.page import table
from gopt_cli import minimize

_SIZES = ((2, 1), (9, 4), (30, 15))  # Variables and responses.
_REPEATS = 3


def _run(folder: Path, size: int, responses: int, trials: int) -> None:
    """All responses but the first have limits, and a tenth of the space fails."""
    weights = np.random.default_rng(0).random((responses, size))

    def simulate(x: Any) -> dict[str, float]:
        if x[0] > 0.9:
            raise ArithmeticError(f"diverged at {x[0]:.4f}")
        return {f"r{k}": float(row @ (x - 0.3) ** 2) for k, row in enumerate(weights)}

    options: dict[str, dict[str, object]] = {f"Response r{k}": {"Upper": 0.06 * size} for k in range(1, responses)}
    options |= {"Response r0": {"Goal": "Minimize"}, "Sample": {"Size": trials}}
    minimize(simulate, [(0, 1)] * size, method="Sample", options=options, run_dir=folder)


def measure(quick: bool) -> Iterator[str]:
    rows, trials = [], 500 if quick else 20_000
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for size, responses in _SIZES:
            _run(folder := Path(scratch, str(size)), size, responses, trials)
            started = time.monotonic()
            subprocess.run([sys.executable, "-m", "gopt_cli", "report", folder], check=True, capture_output=True)
            writing, report, loads = time.monotonic() - started, folder / "report.html", []
            for _ in range(_REPEATS):
                page, started = browser.new_page(offline=True), time.monotonic()
                page.goto(report.as_uri())
                page.wait_for_selector("body[data-drawn]")
                loads.append(time.monotonic() - started)
                page.close()
            megabytes = report.stat().st_size / 1e6
            rows.append([trials, size, responses, f"{writing:.1f} s", f"{megabytes:.0f} MB", f"{median(loads):.1f} s"])
    yield table(["Trials", "Variables", "Responses", "To write", "Size", "To open, with all charts drawn"], rows)
