import re
import shlex

import pytest
from harness import ROOT
from manual import blocks
from parameter_reference import PAGE, reference

from gopt_cli.cli.main import main
from gopt_cli.formats.appspack.parameter_file import read_entries
from gopt_cli.formats.values import read_override
from gopt_cli.settings.configure import find_parameter

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_is_the_table():
    assert PAGE.read_text() == reference(), "run scripts/parameter_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("page", "x"),
    [("README.md", [1, 0]), ("docs/reference/python.md", [1.14198, 2.62701]), ("docs/reference/cases.md", [2.5])],
)
def test_python_examples(page, x):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)[1], names)
    assert names["result"].x == pytest.approx(x, abs=1e-4)


def test_the_references_fragments_and_commands_are_understood():
    """They are no whole examples, and so cannot be run."""
    pages = sorted((ROOT / "docs/reference").glob("*.md"))
    fragments = [block.splitlines() for page in pages for block in blocks(page, "apps")]
    entries = [entry for lines in fragments for entry in read_entries(lines, "manual") if entry.name]
    commands = [line for page in pages for line in re.findall(r"^    gopt (.*)", page.read_text(), re.M)]
    for name, *arguments in map(shlex.split, commands):
        entries += map(read_override, main.commands[name].make_context(name, arguments).params["overrides"])
    assert (len(fragments) > 20, len(commands) > 3) == (True, True)
    for entry in entries:
        find_parameter(entry.section, entry.name).accept(entry.value, entry.name)


def test_the_files_that_the_architecture_names_exist():
    names = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text())
    assert names
    assert [name for name in names if not ((ROOT / name).exists() or (ROOT / "gopt_cli" / name).exists())] == []
