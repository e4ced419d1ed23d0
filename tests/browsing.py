"""Opens reports in Chromium, and holds every one to what must be true of all."""

import csv
import json

import pytest

IN_BROWSER = [pytest.mark.slow, pytest.mark.xdist_group("browser")]  # One worker starts it.
PAGE_WAIT_MS = 120_000  # Only to end a hang: beside other tests, a long run's report can outlast Playwright's 30 s.

# The visible elements that stick out of the page's column, or whose text is clipped. The table of designs may scroll.
OVERFLOWING = """() => {
  const right = document.querySelector("main").getBoundingClientRect().right;
  const isOut = (one) => one.getBoundingClientRect().right > right + 1 && !one.closest("#frame table, .plot *");
  const isClipped = (one) => one.matches("td, th, figcaption, .axis, .meters span:not(.track), .name")
    && one.scrollWidth > one.clientWidth + 1;
  const visible = [...document.querySelectorAll("main *")].filter((one) => one.checkVisibility());
  return visible.filter((one) => isOut(one) || isClipped(one)).map((one) => one.outerHTML.slice(0, 150));
}"""


def report_of(lab, browser, run="gopt-runs/problem-1", width=1200):
    """Writes and opens a run's report, with all of its charts drawn."""
    lab.gopt("report", run)
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.set_default_timeout(PAGE_WAIT_MS)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.goto((lab / run / "report.html").as_uri())
    drawn(page)
    assert trouble == []
    assert page.evaluate(OVERFLOWING) == []
    _assert_agrees(page, lab / run, json.loads(lab.gopt("status", run, "--json").stdout))
    return page


def drawn(page):
    page.wait_for_selector("body[data-drawn]")


def cells(page, selector):
    return [row.split("\t") for row in page.locator(f"{selector} tbody tr").all_inner_texts()]


def traces(page, selector):
    """The x and y of each trace of a chart that has any, in the order in which they are drawn."""
    return page.eval_on_selector(f"{selector} .plot", "plot => plot.data.filter((one) => one.x.length)")


def _assert_agrees(page, folder, result):
    """Each design of the page is a row of history.csv, and its answer and its counts are those of the JSON."""
    designs, columns = page.evaluate("designs"), page.evaluate("columns")
    with (folder / "history.csv").open(newline="") as file:
        history = {int(row["tag"]): row for row in csv.DictReader(file)}
    for design in (one for one in designs if one["count"] is not None and one["tag"] in history):
        row = history[design["tag"]]
        assert row["message"] == (design["failure"] or "Success")
        for column, value in zip(columns, design["values"]):
            is_of_one_case = "case" in row and column["kind"] != "variable"
            if value is not None and (cell := row.get(column["name"])) and not is_of_one_case:
                assert cell == column["words"][int(value)] if column.get("words") else float(cell) == value
    assert f"Evaluations\n{result['evaluations']}" in page.inner_text("dl")
    if result.get("f") is not None:
        answer = page.evaluate("answer")
        assert (answer["tag"], answer["values"][: len(result["x"]) + 1]) == (result["tag"], [*result["x"], result["f"]])
        assert f"Best\n{result['f']:.10g}" in page.inner_text("dl")
