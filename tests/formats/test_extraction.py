import pytest

from gopt_cli.formats.extraction import extract
from gopt_cli.model.configure import configure
from gopt_cli.model.parameters import Entry

LOG = "step 1 drag = 9.0\nstep 2 drag = 2.5D-03, lift: -4\n"


@pytest.mark.parametrize(
    ("text", "rules", "wanted"),
    [
        (LOG, {"Pattern": "drag"}, (2.5e-3,)),
        (LOG, {"Pattern": ["lift", r"step (\d+)"]}, (-4, 2)),
        (LOG, {"Pattern": "drag", "All Values": True}, (9, 2.5e-3)),
        (LOG, {"Pattern": r"drag = ([\d.]+)"}, "Cuts A Number Short"),
        ("at 1,2", {"Pattern": r"(\d),(\d)"}, (1, 2)),
        ("drag = 3,75", {"Pattern": "drag"}, "Decimal Comma"),
        ("drag = 3,75", {"Pattern": r"drag = (\d+)"}, "Cuts A Number Short"),
        ("drag = 1\ndrag = NaN", {"Pattern": "drag"}, "NaN"),
        ("drag = 1\ndrag = failed", {"Pattern": "drag"}, 'Not A Number: "failed"'),
        ('{"a": {"b": [1, 2e0]}, "c.d": "3"}', {"JSON Key": ["a.b", "a.b.0", "c.d"]}, (1, 2, 1, 3)),
        ('[info] start\n{"f": 1}\n{\n "f": 2, "g":\n [3]}\ndone', {"JSON Key": "f"}, (2,)),
        ('{"f": 1}\n{"f": 2', {"JSON Key": "f"}, "No JSON"),
        ('{"f": null}', {"JSON Key": "f"}, "DNE"),
        ('{"f": true}', {"JSON Key": "f"}, "Not A Number"),
        ('{"f": 12}', {"JSON Key": "f.0"}, "Key Not Found"),
        ('Run 7\nt, "Drag"\n0, 5\n1, 4\n\n', {"CSV Column": "drag"}, (4,)),
        ("t;drag\n0;5\n1;4\n;\n", {"CSV Column": "2", "All Values": True}, (5, 4)),
        ("# t drag\n0 5\n1 4", {"CSV Column": "drag"}, (4,)),
        ("t\tdrag\n0\t4,5", {"CSV Column": "drag"}, "Decimal Comma"),
        ("t,drag\n0,4,5", {"CSV Column": "drag"}, "Unequal Length"),
        ("t,drag,lift\n0,4,5\n1,3", {"CSV Column": "drag"}, "Unequal Length"),
        ("t,drag\n", {"CSV Column": "drag"}, "Is Empty"),
        ("t,drag\n0,1", {"CSV Column": "lift"}, "Not Found"),
    ],
)
def test_extraction(text, rules, wanted):
    outcome = extract(text, configure([Entry("Deck", *rule, "test") for rule in rules.items()], print).deck)
    assert wanted in outcome.message if isinstance(wanted, str) else outcome.values == wanted
