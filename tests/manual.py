"""Runs the examples of a page of the manual, and holds what they print to what the page shows."""

import re
import sys

from harness import ROOT

_NUMBER = re.compile(r"-?\d[\d.]*(?:e[+-]?\d+)?(?: m?s\b)?")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def printed_by(lab, page):
    """Runs the page's shell commands in one shell, and then its Python in one script."""
    lab.environment["CLONE"] = str(ROOT)
    scripts = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    given = ([*command, "\n".join(own)] for language, command in scripts.items() if (own := blocks(page, language)))
    return "".join(lab.finish(lab.launch(command)).stdout for command in given)


def not_printed(page, text):
    """Returns the lines of the page's output that `text` lacks. Numbers, and so the columns' widths, may differ."""

    def form(line):
        return " ".join(_NUMBER.sub("0", line).split())

    printed = set(map(form, text.splitlines()))
    return [line for block in blocks(page, "text") for line in block.splitlines() if line and form(line) not in printed]
