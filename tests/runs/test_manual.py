"""Each page that teaches a job is run as it stands. test_newcomer.py runs the tutorial, from the installed wheel."""

import json

import pytest
from manual import not_printed, printed_by


@pytest.mark.parametrize(
    ("page", "run", "x", "within"),
    [
        # The sag is 1500 × 200³ / (3 × 70,000 × 5 h³ / 12) = 1.2.
        ("design", "gopt-runs/problem-1", [48.5286, 5, 1], 1e-4),
        ("calibration", "gopt-runs/problem-1", [0.9219, 21.58, 85.11], 1e-3),
        ("study", "gopt-runs/problem-1", [44.0911, 4, 1], 1e-4),
        ("cluster", None, None, None),
        ("python", "bracket", [47.4342, 4], 1e-4),
        ("migrating", "gopt-runs/param-1", [0.051689, 0.35672, 11.289], 1e-2),
    ],
)
@pytest.mark.slow
def test_a_page_prints_what_it_shows(lab, page, run, x, within):
    assert not_printed(f"docs/{page}.md", printed_by(lab, f"docs/{page}.md")) == []
    assert not run or json.loads((lab / run / "result.json").read_text())["x"] == pytest.approx(x, rel=within)
