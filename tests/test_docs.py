import re

import pytest
from harness import ROOT
from parameter_reference import PAGE, reference

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_is_the_table():
    assert PAGE.read_text() == reference(), "run scripts/parameter_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("page", "x"), [("README.md", [1, 0]), ("docs/python.md", [1.14198, 2.62701]), ("docs/cases.md", [2.5])]
)
def test_python_examples(page, x):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)[1], names)
    assert names["result"].x == pytest.approx(x, abs=1e-4)


def test_the_files_that_the_architecture_names_exist():
    names = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text())
    assert names
    assert [name for name in names if not ((ROOT / name).exists() or (ROOT / "gopt_cli" / name).exists())] == []
