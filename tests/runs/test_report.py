"""`gopt status`, the progress display, and the report in a real browser."""

import json
import os
import pty
import re

import pytest
from harness import ANSWER, need, wait_until
from playwright.sync_api import sync_playwright

pytestmark = pytest.mark.xdist_group("browser")  # One worker starts it.
HOSTILE = "<script>document.title='hacked'</script><img src=x onerror=alert(1)>"
PAGE_WAIT_MS = 120_000  # Only to end a hang: beside other tests, a long run's report can outlast Playwright's 30 s.


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    path = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


def open_report(browser, path):
    page, trouble = browser.new_page(), []
    page.set_default_timeout(PAGE_WAIT_MS)
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url)
    )
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.goto(path.as_uri())
    page.wait_for_selector("#timeline .main-svg")
    assert trouble == []
    return page


@pytest.mark.slow
def test_the_report_draws_its_plots_and_shows_text_as_text(lab, browser):
    lab.write("message", HOSTILE)
    names = {"Variable Names": "<b>a</b> </script>"}
    body = f'holds "x > 0.6" && {{ cp message "$2"; exit; }}; {ANSWER}'
    lab.prepare(body, Problem=names, DIRECT={"Best Boxes": 2}, Solver={"Initial X": None})
    result = lab.result("-m", "DIRECT", "--set", "Solver.Maximum Iterations=8", how="local")
    lab.gopt("report")
    page = open_report(browser, lab.run_folder() / "report.html")
    assert page.title() == "gopt: problem.apps"
    assert HOSTILE in page.inner_text("#failures")
    assert page.text_content("#projection .xtitle") == "<b>a</b>"
    assert page.locator("#convergence .point").count() == result["messages"]["Success"]
    assert page.locator("#timeline .bars .point").count() == result["evaluations"]
    boxes = page.evaluate("run.boxes")
    assert len(boxes) == page.locator("#projection .scatterlayer .js-line").count() == result["evaluations"]
    assert sum((high[0] - low[0]) * (high[1] - low[1]) for low, high in boxes) == pytest.approx(4)


@pytest.mark.parametrize(("size", "budget", "plots"), [(1, 9, 4), (9, 6000, 6)])
@pytest.mark.slow
def test_other_dimensions_and_a_long_run(lab, browser, size, budget, plots):
    lab.write("model.py", "def f(x):\n    return float(abs(x - 0.3).sum())\n")
    box = {"Lower": [-1] * size, "Upper": [1] * size}
    lab.problem(Evaluator={"Python Function": "model:f", "Isolate": False}, Bounds=box, Solver={"Initial X": None})
    lab.run("-m", "MAGS", "--max-evaluations", str(budget))
    lab.gopt("report", "problem-1", "-o", "out.html")
    page = open_report(browser, lab / "out.html")
    assert page.locator(".js-plotly-plot").count() == plots
    assert min(budget, 2000) <= page.locator("#convergence .point").count() <= 3300
    if size > 2:
        assert "No effects are given for f" in page.inner_text("main")  # The search has left most of the box untried.
        page.select_option("#projection select", "8")
        assert page.text_content("#projection .xtitle") == "x9"


@pytest.mark.slow
def test_status_and_report_of_a_run_that_is_going_then_killed_then_finished(lab, browser):
    assert "there is no run" in lab.gopt("status", status=2).stderr
    lab.prepare(
        f'[ -e go ] || [ "$3" = 1 ] || sleep 1000; [ "$3" = 1 ] && f=Diverged; {ANSWER}',
        Problem={"Variable Names": "a b"},
    )
    process = lab.start()
    wait_until(lambda: len(lab.calls()) == 2)
    text = lab.gopt("status").stdout
    assert re.search(r"State: +Running\n.*Best: +none\n.*Evaluations: +1, 1 failed\n.*Diverged: 1", text, re.S)
    lab.gopt("report")
    assert "No trial has succeeded" in open_report(browser, lab.run_folder() / "report.html").inner_text("main")
    process.kill()
    lab.finish(process, -9)
    assert json.loads(lab.gopt("status", "--json").stdout)["state"] == "Killed"
    lab.write("go", "")
    result = lab.result("--resume")
    assert json.loads(lab.gopt("status", "--json").stdout) == result
    assert f"  b = {result['x'][1]}" in lab.gopt("status", "gopt-runs/problem-1").stdout
    assert "no HTML file" in lab.gopt("report", "-o", "problem.apps", status=2).stderr


@pytest.mark.slow
def test_progress_is_live_on_a_terminal_and_plain_in_a_log(lab):
    lab.prepare(f'[ "$3" = 1 ] || until [ -e go ]; do sleep 0.1; done; {ANSWER}', Problem={"Variable Names": "a b"})
    screen, terminal = pty.openpty()
    live = lab.launch(lab.command("--max-evaluations", "2"), stdout=terminal, env=lab.environment | {"TERM": "xterm"})
    os.close(terminal)
    seen = ""
    while "left" not in seen:
        seen += os.read(screen, 4096).decode(errors="replace")
    for part in (
        "\x1b[",
        "best 1.18",
        "1/2 evaluations",
        "0 failed",
        "1/1 workers busy",
        "x=[ a=1.000e+00 b=3.000e-01 ]",
    ):
        assert part in seen
    with (lab / "log").open("w") as log:
        logged = lab.launch(lab.command("--max-evaluations", "2"), stdout=log)
    wait_until(
        lambda: os.read(screen, 4096) and "Progress: no valid point yet, 0/2 evaluations" in (lab / "log").read_text()
    )
    lab.write("go", "")
    assert (live.wait(60), logged.wait(60)) == (0, 0)
    assert "\x1b" not in (lab / "log").read_text()


@pytest.mark.slow
def test_a_pareto_set_reaches_the_output_a_file_and_the_report(lab, browser):
    goal = {"Number Objectives": 2, "Objective Type": "Maximize", "Variable Types": "C I"}
    lab.prepare(
        """awk -v x="$x" -v y="$y" 'BEGIN { print x; print y - x * x }' > "$2"; grep -qx -- '-*[01]' "$1\"""",
        Problem=goal,
    )
    assert "Pareto Set (" in lab.run("--max-evaluations", "60").stdout
    points = json.loads((lab.run_folder() / "result.json").read_text())["pareto"]
    assert len(points) > 5
    assert points[0] == {"f": [1, 0], "x": [1, 1]}
    assert (lab.run_folder() / "pareto.csv").read_text().splitlines()[:2] == ["f1,f2,x1,x2,tag", "1.0,0.0,1.0,1,4"]
    lab.gopt("report")
    assert open_report(browser, lab.run_folder() / "report.html").locator("#pareto .point").count() == len(points)


def test_an_infeasible_result_is_marked_everywhere(lab):
    lab.prepare('printf "%s\\n-2\\n" "$f" > "$2"', Problem={"Number Inequalities": 1})
    done = lab.run("--max-evaluations", "5", status=1)
    assert "violation=2.000e+00 INFEASIBLE" in done.stdout
    assert "no feasible point" in done.stderr
    assert "INFEASIBLE by 2" in lab.gopt("status").stdout


@pytest.mark.slow
def test_the_report_of_a_design(lab, browser):
    lab.gopt("init", "design")
    lab.write("problem.apps", (lab / "problem.apps").read_text().replace('"aluminium"', '"<b>alu</b>"'))
    # Whether a search alone tries enough of the space to show effects depends on its path, and so on rounding.
    lab.gopt("sample", "problem.apps", "-n", "48", "--run-dir", "sample")
    lab.run("--set", "Solver.Start From=sample")
    lab.gopt("report")
    page = open_report(browser, lab.run_folder() / "report.html")
    assert re.search(r"material\s+<b>alu</b>.*deflection\s+2\s+limit ≤ 2, active", page.inner_text("#answer"), re.S)
    assert page.locator("#limits .xtitle").all_text_contents()[0] == "stress (limit ≤ 250)"
    assert "<b>alu</b>" in page.locator("#parallel .annotation-text").all_text_contents()
    effects = dict(zip(*(page.evaluate(f"run.effects.{key}") for key in ("on", "shares"))))
    assert effects["stress"][2] < 0.02 < 0.3 < effects["mass"][2]  # Of the material.
    rows = [row.split("\t")[-3:] for row in page.locator("#best table").first.inner_text().splitlines()[1:]]
    assert len({(round(float(height)), *others) for height, *others in rows}) == len(rows) == 10
    for plot in page.locator(".js-plotly-plot:has(.legend)").all():
        toolbar, legend = (plot.locator(part).bounding_box() for part in (".modebar", ".legend"))
        assert toolbar["y"] + toolbar["height"] < legend["y"]


@pytest.mark.slow
def test_the_report_of_a_calibration(lab, browser):
    lab.gopt("init", "calibration")
    lab.run()
    lab.gopt("report")
    page = open_report(browser, lab.run_folder() / "report.html")
    assert "21.58 ± 0.66" in page.inner_text("#answer")
    assert page.locator("#fits .scatterlayer .point").count() == 12
