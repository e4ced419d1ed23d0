"""The report, in a real browser, says nothing that is not so."""

import json
import math
import re
import shlex

import numpy as np
import pytest
from browsing import IN_BROWSER, cells, report_of, traces
from harness import ANSWER, wait_until

pytestmark = IN_BROWSER
HOSTILE = "<script>document.title='hacked'</script><img src=x onerror=alert(1)>"


def test_a_short_run_gets_no_verdict_and_its_first_step_finds_the_gain(lab, browser):
    lab.gopt("init", "design")
    screen, short = lab.run("--max-evaluations", "8").stdout, lab.gopt("status").stdout
    page = report_of(lab, browser)
    for text in (screen, short, page.inner_text("#outcome")):
        assert ("Too early to tell" in text or "Still improving" in text, "No longer" in text) == (True, False)
    assert page.locator("#next li").first.inner_text().startswith("Give the search more evaluations")
    program, *arguments = shlex.split(page.locator("#next code").first.inner_text())
    assert (program, json.loads(lab.gopt(*arguments, "--json").stdout)["f"]) == ("gopt", pytest.approx(0.0952, 1e-3))
    assert "No longer improving" in lab.run("--resume", "--max-evaluations", "100").stdout


def test_a_run_that_hangs_and_is_then_killed(lab, browser):
    lab.prepare(f'[ -e go ] || [ "$3" -lt 3 ] || sleep 1000; {ANSWER}', Problem={"Variable Names": "a b"})
    process = lab.start("-m", "DIRECT", "--max-evaluations", "6")
    wait_until(lambda: "See whether tag 3 hangs" in lab.gopt("status", status=None).stdout)
    page = report_of(lab, browser)
    assert re.search(r"written at \d{4}-\d\d-\d\d \d\d:\d\d:\d\d.*while the run was alive", page.inner_text("header"))
    [(tag, waited, where)], (_, (a, b)) = cells(page, "#flights"), lab.calls()[2]
    assert (tag, where) == ("3", f"a = {a:g}, b = {b:g}")
    elapsed = float(re.search(r"Time\n(\S+) s", page.inner_text("dl"))[1])
    assert elapsed >= float(waited.removesuffix(" s")) >= 2
    assert ("State\nRunning" in page.inner_text("dl"), "busy" in page.inner_text("dl")) == (True, False)
    assert page.locator("#next li").first.inner_text().startswith("See whether tag 3 hangs")
    process.kill()
    lab.finish(process, -9)
    page = report_of(lab, browser)
    assert "after the run was killed" in page.inner_text("header")
    assert "In flight at its last sign of life: 1 simulation" in page.inner_text("#flights")
    lab.write("go", "")
    lab.gopt(*shlex.split(page.inner_text("#next code"))[1:])
    assert [tag for tag, _ in lab.calls()[:5]] == [1, 2, 3, 3, 4]
    assert "In flight" not in lab.gopt("status").stdout


def test_inherited_trials_make_no_curve_of_convergence(lab, browser):
    lab.gopt("init", "design")
    lab.write("problem.apps", (lab / "problem.apps").read_text().replace('"aluminium"', '"<b>alu</b>"'))
    screen = lab.gopt("sample", "problem.apps", "-n", "48", "--run-dir", "sample").stdout
    inherited = json.loads((lab / "sample/result.json").read_text())["f"]
    result = json.loads(lab.gopt(*shlex.split(screen.splitlines()[-1])[1:], "--max-evaluations", "30", "--json").stdout)
    page = report_of(lab, browser)
    assert "Inherited\n48 more, from sample" in page.inner_text("dl")
    assert f"over the best inherited trial: mass went from {inherited:.6g} to" in page.inner_text("#outcome")
    drawn = traces(page, "#convergence")
    [line] = (one for one in drawn if one["mode"] == "lines")
    assert (line["x"][0], line["y"][0], line["x"][-1], line["y"][-1]) == (0, inherited, 30, result["f"])
    assert 0 not in line["x"][1:]
    assert sum(x < 0 for one in drawn for x in one["x"]) == 48
    assert "inherited" in page.locator("#convergence .xtick").all_text_contents()
    assert f"The files of tag {result['tag']} are in gopt-runs/problem-1/best." in page.inner_text("#answer")
    assert {("material", "<b>alu</b>"), ("deflection", "2")} <= {(row[0], row[1]) for row in cells(page, "#answer")}
    assert "<b>alu</b>" in page.locator("#slices .xtick").all_text_contents()
    effects = dict(zip(*(page.evaluate(f"run.effects.{key}") for key in ("on", "shares"))))
    assert effects["stress"][2] < 0.02 < 0.3 < effects["mass"][2]  # Of the material.


def test_a_dated_fit_has_the_simulators_curves_its_residuals_and_a_verdict_on_each_series(lab, browser):
    days, noise = np.arange(1, 60, 3), np.random.default_rng(0).normal(0, 0.03, (2, 20))
    level, flow = 5 * np.exp(-0.02 * days) * np.cos(days) + noise[0], 0.02 * days + np.sin(days / 6) + noise[1]
    rows = (f"{np.datetime64('2024-03-01') + day},{a},{b}\n" for day, a, b in zip(days, level, flow))
    lab.write("seen.csv", "date,level,flow\n" + "".join(rows))
    source = """import numpy as np
def f(x):
    t = np.linspace(0, 60, 601)
    return {"day": t, "level": x[0] * np.exp(-x[1] * t) * np.cos(t), "flow": x[2] * t, "stored": x[0] + x[2] * t}
"""
    lab.write("model.py", source)
    observed = {"Observed": "seen.csv", "Along": "day", "Observed Along": "date", "Time Units": "days since 2024-03-01"}
    sections = {f"Variable {name}": {"Lower": 0, "Upper": top} for name, top in (("height", 9), ("k", 0.1), ("q", 1))}
    sections |= {"Response day": {"Take": "All"}, "Response stored": {"Take": "All"}}
    sections |= {"Response level": observed | {"Fit To": "2024-04-14"}, "Response flow": observed}
    lab.named(Evaluator={"Python Function": "model:f", "Isolate": False}, **sections)
    result = lab.result("--max-evaluations", "50")
    page, (height, k, _) = report_of(lab, browser), result["x"]
    assert "the model matches level" in page.inner_text("#outcome")
    assert "the model does NOT match flow. The residuals follow a pattern" in page.inner_text("#outcome")
    assert (page.get_attribute("#outcome", "class"), "Do not trust" in page.inner_text("#next")) == ("bad", True)
    *_, fitted, residuals, later, _, curve = traces(page, "#fit-charts figure:first-child")
    assert (len(fitted["x"]), len(later["x"]), len(curve["x"]), curve["x"][5]) == (15, 5, 601, "2024-03-01 12:00:00")
    assert curve["y"][5] == pytest.approx(height * math.exp(-0.5 * k) * math.cos(0.5))
    assert residuals["y"] == pytest.approx((height * np.exp(-k * days) * np.cos(days) - level)[:15])
    after = result["fit"]["series"]["level"]["periods"]["after"]
    assert ["level", "after", "5", f"{after['rmse']:.3g}"] in [row[:4] for row in cells(page, "#fit")]
    correlation = result["covariance"][0][1] / math.prod(result["standard_errors"][:2])
    assert f"2. k\t{correlation:.2f}" in page.inner_text("#correlations")
    low, high, _ = traces(page, "#prediction-charts")
    assert high["y"][-1] - low["y"][-1] == pytest.approx(4 * result["response_errors"]["stored"][-1])


def test_a_broken_limit_has_one_size_and_no_toolbar_sends_anything(lab, browser):
    lab.gopt("init", "design")
    done = lab.run("--set", "Response stress.Upper=20", "--max-evaluations", "25", status=1)
    result, page = json.loads((lab.run_folder() / "result.json").read_text()), report_of(lab, browser)
    breach = result["responses"]["stress"] - 20
    assert result["breaches"] == {"stress ≤ 20": pytest.approx(breach)}
    for text in (done.stdout + done.stderr, lab.gopt("status").stdout, page.inner_text("main")):
        sizes = re.findall(r"(?:(?:BROKEN|INFEASIBLE|misses|≤ 20) by |violation=)([\d.e+-]*\d)", text)
        assert len(sizes) > 1
        assert list(map(float, sizes)) == pytest.approx([breach] * len(sizes), rel=5e-3)
        assert f" {result['violation']:.3g}" not in re.findall(r" [\d.]+", text)
    buttons = page.eval_on_selector_all(".modebar-btn", "all => all.map((one) => one.dataset.title)")
    assert set(buttons) == {"Zoom", "Pan", "Reset axes"}
    assert page.locator("form, [href]:not([href^='#'], [href^='data:'])").count() == 0


def test_users_text_stays_text(lab, browser):
    lab.write("message", HOSTILE)
    body = f'holds "x > 0.6" && {{ cat message >&2; echo "<i>no</i>" > "$2"; exit; }}; {ANSWER}'
    lab.prepare(body, Problem={"Variable Names": "<b>a</b> </script>"}, Solver={"Initial X": None})
    result = lab.result("-m", "DIRECT", "--set", "Solver.Maximum Iterations=8", "--set", "DIRECT.Best Boxes=2")
    page = report_of(lab, browser)
    assert page.title() == "gopt: problem.apps"
    assert (page.inner_text("#failures samp"), "<i>no</i>" in page.inner_text("#failures h3")) == (HOSTILE, True)
    assert page.locator("#explorer .axis").all_inner_texts() == ["</script>", "<b>a</b>"]
    assert page.locator("main :is(img, script), td > :is(b, i)").count() == 0
    assert page.locator("#timeline .bars .point").count() == result["evaluations"]
    boxes = page.evaluate("run.boxes")
    assert len(boxes) == page.locator("#explorer .scatterlayer .js-line").count() == result["evaluations"]
    assert sum((high[0] - low[0]) * (high[1] - low[1]) for low, high in boxes) == pytest.approx(4)
