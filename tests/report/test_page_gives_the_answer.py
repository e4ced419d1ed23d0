"""The report, in a real browser, lets a user find and read what the run was for."""

import json
import re
import shlex
import statistics

import pytest
from browsing import IN_BROWSER, OVERFLOWING, cells, drawn, report_of, traces
from harness import ANSWER

pytestmark = IN_BROWSER
UNIT = {"Lower": 0, "Upper": 1}
A4_PIXELS = 180 / 25.4 * 96  # Between the margins.


def pose(lab, body, variables, responses, **more):
    lab.write("model.py", f"import random\ndef f(x, load=0):\n    return {body}\n")
    sections = {f"Variable {name}": own for name, own in variables.items()}
    sections |= {f"Response {name}": own for name, own in responses.items()}
    lab.named(Evaluator={"Python Function": "model:f", "Isolate": False}, **sections, **more)


def test_any_design_of_four_goals_can_be_picked_read_and_rerun(lab, browser):
    goals = {name: {"Goal": "Maximize" if name == "range" else "Minimize"} for name in ("cost", "range", "hum", "mass")}
    body = '{"cost": x[0] + x[1] ** 2, "range": 3 * x[0], "hum": x[1], "mass": 2 - x[0] - x[1]}'
    pose(lab, body, dict.fromkeys(["span", "chord"], UNIT), goals)
    screen = lab.run("-m", "Sample", "--set", "Sample.Size=64").stdout
    result = json.loads((lab.run_folder() / "result.json").read_text())
    front = {tag: [*one["f"], *one["x"]] for tag, one in zip(result["pareto_tags"], result["pareto"])}
    assert len(front) > 20
    assert re.search(
        rf"Pareto Set \(20 of {len(front)} points.*\n +tag +cost \(minimised\) +range \(maximised\)", screen
    )
    page, listed = report_of(lab, browser), {}
    headings = page.locator("#frame th").all_inner_texts()
    assert headings[2:] == [
        "cost (minimised)",
        "range (maximised)",
        "hum (minimised)",
        "mass (minimised)",
        "span",
        "chord",
    ]
    while True:
        listed |= {int(tag): list(map(float, values)) for tag, _, *values in cells(page, "#frame")}
        if page.is_disabled("#pager button:last-of-type"):
            break
        page.click("#pager button:last-of-type")
    assert listed == {tag: pytest.approx(values, rel=1e-5) for tag, values in front.items()}
    page.fill("#filter", "range >= 1; mass < 1")
    for _ in range(2):
        page.click("#frame th:has-text('hum') button")
    wanted = sorted((tag for tag, f in front.items() if f[1] >= 1 and f[3] < 1), key=lambda tag: -front[tag][2])
    assert [int(row[0]) for row in cells(page, "#frame")] == wanted[:15]
    drawn(page)
    page.locator("#explorer .plot").scroll_into_view_if_needed()
    dot = page.locator("#explorer .point").nth(2).bounding_box()
    page.mouse.click(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    page.wait_for_selector("#picked:not(.unchanged)")
    tag = int(re.match(r"Tag (\d+): Pareto set", page.inner_text("#picked h3"))[1])
    assert tag in wanted
    assert list(map(float, page.locator("#picked td:last-child").all_inner_texts())) == pytest.approx(front[tag])
    assert (
        json.loads(lab.gopt(*shlex.split(page.inner_text("#picked code"))[1:], "--json").stdout)["x"] == front[tag][4:]
    )
    page.fill("#filter", "colour < 1")
    assert 'No column is called like "colour"' in page.inner_text("#filter-fault")


def test_failures_are_in_the_simulators_words_by_kind_with_their_region_and_folder(lab, browser):
    crash = 'echo "ERROR: element $3 is inverted (det $x)" >&2; echo "closing files" >&2; exit 3'
    lab.prepare(
        f'holds "x < -0.5" && {{ {crash}; }}; holds "y > 0.7" && f="Diverged at step $3"; {ANSWER}',
        Problem={"Variable Names": "gap speed"},
        Evaluator={"Keep Failures": 6},
    )
    screen = lab.gopt("sample", "problem.apps", "-n", "64", "--run-dir", "run").stdout
    page, calls = report_of(lab, browser, "run"), lab.calls()
    crashes = [tag for tag, (gap, _) in calls if gap < -0.5]
    diverged = [tag for tag, (gap, speed) in calls if gap >= -0.5 and speed > 0.7]
    first, second = page.locator("#failures .failure").all_inner_texts()
    for text in (first, screen, lab.gopt("status", "run").stdout):
        assert re.search(rf"\(exit status 3\): {len(crashes)}\b", text)
        assert re.search(rf"It said: ERROR: element {crashes[0]} is inverted \(det -\S+\) \(or with other", text)
        assert f"The files of tag {crashes[0]} are in run/failed/{crashes[0]}" in text
    assert f"Where gap ≤ -0.5, {len(crashes)} of {len(crashes)} simulations failed so; elsewhere, 0 of" in first
    assert second.startswith(f"Diverged at step {diverged[0]} (or with other numbers): {len(diverged)} of 64")
    assert "Where speed ≥ 0.7" in second
    assert "is inverted" in (lab / f"run/failed/{crashes[0]}/stderr").read_text()
    assert [len(one["x"]) for one in traces(page, "#failure-charts")[1:3]] == [len(diverged), len(crashes)]


def test_a_large_problem_is_readable_on_a_screen_on_a_phone_and_on_paper(lab, browser):
    variables = [f"thickness_of_longitudinal_stiffener_panel_{k:02}" for k in range(30)]
    stresses = [f"maximum_principal_stress_at_weld_seam_number_{k:02}" for k in range(14)]
    responses = {"mass": {"Goal": "Minimize"}} | {name: {"Upper": 40} for name in stresses}
    body = f'{{"mass": sum(x), **{{name: 40 if k == 13 else 30 * x[k] for k, name in enumerate({stresses})}}}}'
    pose(lab, body, dict.fromkeys(variables, UNIT), responses)
    lab.run("-m", "APPS", "--max-evaluations", "40")
    page = report_of(lab, browser)
    names = [row[0] for row in cells(page, "#answer")]
    assert (names[:2], sorted(names)) == (["mass", stresses[13]], sorted([*responses, *variables]))
    assert page.locator("#limits .meters > div").count() == 14
    assert page.locator("#limits figcaption").first.inner_text() == f"{stresses[13]} ≤ 40"
    assert "The charts show the 6 tightest of 14 limits" in page.inner_text("#limits")
    assert "9 of 30 variables" in page.inner_text("#slices")
    assert page.locator("#parallel .name").all_inner_texts() == ["mass (minimised)", *variables]
    widths = "all => all.map((plot) => plot.querySelector('svg').clientWidth - plot.clientWidth)"
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("drawnWidth === 390")
    drawn(page)
    assert (page.evaluate(OVERFLOWING), page.evaluate("document.documentElement.scrollWidth")) == ([], 390)
    assert page.eval_on_selector("#frame", "frame => frame.scrollWidth - frame.clientWidth") == 0
    assert "Only the first columns fit" in page.inner_text("#pager")
    assert set(page.eval_on_selector_all(".plot", widths)) == {0}
    # This listener runs after the page's own, and so sees what goes on the paper.
    measure = f"""() => addEventListener("beforeprint", () => {{ window.onPaper = [
        document.querySelector("main").clientWidth, ({OVERFLOWING})(),
        ({widths})([...document.querySelectorAll(".plot")]),
        Math.max(...[...document.querySelectorAll("figure, tr, #outcome, #parallel")].map((one) => one.clientHeight)),
    ]; }})"""
    page.evaluate(measure)
    pages = len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))
    width, overflowing, misfits, tallest = page.evaluate("onPaper")
    assert (0.98 * A4_PIXELS < width <= A4_PIXELS, overflowing, set(misfits)) == (True, [], {0})
    assert (tallest < 1.4 * A4_PIXELS, 4 < pages < 14) == (True, True)


def test_cases_and_then_the_yield_of_built_copies(lab, browser):
    responses = {"mass": {"Goal": "Minimize"}, "stress": {"Upper": 4}, "chill": {"Lower": -9}}
    cases = {"Condition load": {"Values": [1, 8, -3]}}
    variables = {"area": {"Lower": 1, "Upper": 5, "Tolerance": 0.1}}
    pose(lab, '{"mass": x[0], "stress": load / x[0], "chill": load}', variables, responses, **cases)
    lab.run("--max-evaluations", "150")
    page = report_of(lab, browser)
    assert page.locator("#cases li").all_inner_texts() == [
        "The case load=8 governs stress ≤ 4.",
        "The case load=-3 governs chill ≥ -9.",
        "At this design, 1 case governs nothing: load=1.",
    ]
    assert re.findall(r"\n(-?[\d.]+)", page.locator("#cases .meters").first.inner_text()) == ["4", "0.5", "-1.5"]
    tried = {row["area"] for row in lab.history()}
    whole, partial = map(int, re.search(r"Only the (\d+) designs.* (\d+) more", page.inner_text("#progress")).groups())
    assert whole + partial == len(tried) > whole == page.evaluate("trials.length")
    arguments = shlex.split(page.locator("#next code").first.inner_text())[1:]
    built = json.loads(lab.gopt(*arguments, "-n", "32", "--json", "--run-dir", "copies").stdout)
    page, broken = report_of(lab, browser, "copies"), built["broken_limits"]["stress ≤ 4"]
    assert (broken, page.inner_text("#headline")[:12]) == (16, "Yield: 50.0%")
    assert (
        page.locator("#histograms figcaption").first.inner_text() == "stress ≤ 4: broken in 16 of 32 simulated copies"
    )
    within, beyond = traces(page, "#histograms figure:first-child")
    assert (sum(within["y"]), sum(beyond["y"]), max(within["x"]) < 4 < min(beyond["x"])) == (16, 16, True)
    assert f"stress\t{built['spreads']['stress']['mean']:.5g}" in page.inner_text("#spreads")
    assert ["area", "2", "uniform within ± 0.1"] in cells(page, "#spreads")
    assert page.locator("#progress, #effects").count() == 0
    assert json.loads(lab.gopt(*shlex.split(page.inner_text("#next code"))[1:]).stdout)["designs"] == 64


def test_sweeps_from_the_start(lab, browser):
    pose(lab, '{"drag": x[0] + 10 * x[1] ** 2}', dict.fromkeys("ab", UNIT), {"drag": {}})
    lab.gopt("sample", "problem.apps", "--set", "Sample.Design=Axes", "--set", "Sample.Levels=3", "--run-dir", "run")
    page = report_of(lab, browser, "run")
    assert page.inner_text("#effects .meters").split("\n") == ["drag", "b", "0.5 to 10.5", "a", "2.5 to 3.5"]
    line, *_ = traces(page, "#slices figure:first-child")
    assert (line["x"], line["y"]) == ([0, 0.5, 1], [0.5, 3, 10.5])


def test_a_noisy_answer_has_its_error_and_no_curve_of_lucky_draws(lab, browser):
    body = '{"drag": 2 + (x[0] - 0.3) ** 2 + random.gauss(0, 0.05)}\nrandom.seed(1)'
    pose(lab, body, {"a": UNIT}, {"drag": {"Goal": "Minimize"}}, Problem={"Noisy": True})
    result, page = lab.result("--max-evaluations", "60"), report_of(lab, browser)
    draws = [float(row["drag"]) for row in lab.history()]
    assert min(draws) < result["f"] - 2 * result["f_error"] < statistics.median(draws)
    assert f"The best single trial gave {min(draws):.6g}." in page.inner_text("#noise")
    band = page.eval_on_selector("#noise .plot", "plot => [plot.layout.shapes[0].y0, plot.layout.shapes[0].y1]")
    assert band == pytest.approx([result["f"] - 2 * result["f_error"], result["f"] + 2 * result["f_error"]])
    assert ("±" in page.inner_text("#headline"), "improving" in page.inner_text("main")) == (True, False)
    assert {one["mode"] for one in traces(page, "#convergence")} == {"markers"}


def test_a_long_run_keeps_every_design_and_says_what_its_charts_leave_out(lab, browser):
    pose(lab, '{"f": float(abs(x - 0.3).sum())}', {"a": UNIT}, {"f": {"Goal": "Minimize"}})
    lab.gopt("sample", "problem.apps", "-n", "2500", "--run-dir", "run")
    page = report_of(lab, browser, "run")
    assert "Rows 1 to 15 of 2500" in page.inner_text("#pager")
    shown = int(re.search(r"The dots are (\d+) of 2500 designs", page.inner_text("#explorer"))[1])
    assert page.locator("#explorer .point").count() == shown + 2  # With the marks of the answer and of the picked one.
