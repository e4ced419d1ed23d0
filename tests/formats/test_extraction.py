"""Values out of a simulator's text: the exact number, or a refusal that says why."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gopt_cli.formats.appspack.exchange import read_output
from gopt_cli.formats.extraction import extract
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry

LOG = "step 1 drag = 9.0\nstep 2 drag = 2.5D-03, lift: -4\n"


def read(text, **rules):
    entries = [Entry("Deck", name, value, "test") for name, value in rules.items()]
    return extract(text, configure(entries, print).deck)


def check(numbers, wanted, note=None):
    if isinstance(wanted, str):
        assert wanted in numbers.fault
    else:
        assert numbers.values == wanted, numbers.fault
        assert (note in " ".join(numbers.notes)) if note else numbers.notes == ()


@pytest.mark.parametrize(
    ("text", "pattern", "wanted"),
    [
        (LOG, "drag", (2.5e-3,)),
        (LOG, ["lift", r"step (\d+)"], (-4, 2)),
        ("at 1,2", r"(\d),(\d)", (1, 2)),
        ("range 10-20", r"(\d+)-(\d+)", (10, 20)),
        ("1.5E+00-2.5E+00", r"(.{7})(.{8})", (1.5, -2.5)),
        ("case T300 done", r"T(\d+)", (300,)),
        ("ENERGY-12.5000", "ENERGY", (-12.5,)),
        ("energy.......12.5", r"energy\.+(\S+)", (12.5,)),
        ("drag=1.5,lift=2", "drag", (1.5,)),
        ("The drag is 12.5.", "drag is", (12.5,)),
        ("\x1b[1mdrag\x1b[0m = 3", "drag", (3,)),
        ("stress1 = 5\nstress12 = 7\n", "stress1", (5,)),
        ("stress1 = 5\nstress12 = 7\n", r"stress1\s*=?\s*(\S+)", (5,)),
        ("stress = 5\nstress 2 = 7\nstress-3: 8\nstress_max = 9\n", "stress", (5,)),
        ("drag = 5\nmax_drag = 7\nwing.drag = 8\nbase-drag = 9\n", "drag", (5,)),
        ("max_drag = 7\n", "drag", 'Not Found: drag (only in "max_drag")'),
        (LOG, r"drag = ([\d.]+)", "Cuts A Number Short"),
        ("drag = 3,75", r"drag = (\d+)", "Cuts A Number Short"),
        ("drag = 0.25-120", r"drag = ([\d.]+)", "Cuts A Number Short"),
        ("drag = 0.15E 03", r"drag = ([\d.]+)", "Cuts A Number Short"),
        ("energy = -12.5", "energy.*?([0-9.]+)", "Cuts A Number Short"),
        ("energy = −12.5", "energy.*?([0-9.]+)", "Cuts A Number Short"),
        ("energy = -12.5", r"energy\W+", "Cuts A Number Short"),
        ("energy = 12.5", "energy.*([0-9]+)", "Cuts A Number Short"),
        ("energy = 1.5e-07", r"energy.*(-\d+)", "Cuts A Number Short"),
        ("cost = 1 234.5", "cost", "Number In Pieces"),
        ("cost = 1.5 x 10^3", "cost", "Number In Pieces"),
        ("cost = 1,234.5", "cost", "Thousands Separator"),
        ("drag = 3,75", "drag", "Decimal Comma"),
        ("drag = 1\ndrag = NaN", "drag", "NaN"),
        ("drag = 1\ndrag = failed", "drag", 'Not A Number: "failed"'),
    ],
)
def test_patterns(text, pattern, wanted):
    check(read(text, Pattern=pattern), wanted)


def test_every_match_and_a_note_on_two_quantities():
    check(read(LOG, Pattern="drag", All_Values=True), (9, 2.5e-3))
    check(read("drag = 5\nmax drag = 7\n", Pattern="drag"), (7,), 'both "drag" and "max drag"')


@pytest.mark.parametrize(
    ("text", "key", "wanted"),
    [
        ('{"a": {"b": [1, 2e0]}, "c.d": "3"}', ["a.b", "a.b.0", "c.d"], (1, 2, 1, 3)),
        ('[info] start\n{"f": 1}\n{\n "f": 2, "g":\n [3]}\n[info] done\n[3] exit', "f", (2,)),
        (json.dumps({"f": 1, "steps": [{"f": 9}] * 2000}, indent=1), "f", (1,)),
        ('{"f": 1}\n{"f": 2', "f", "cut off"),
        ('{"steps": [\n{"f": 9},\n{"f": 8}\n', "f", "cut off"),
        ('{"steps": [\n{"f": 9},\noops,\n{"f": 8}\n],\n"f": 1}', "f", "Invalid JSON At Line 3"),
        ('{"drag": 1.5, "lift": 2,}\n', "drag", "Line 1: a comma before a closing bracket"),
        ('{"f": 1, "f": 2}', "f", "Two Values"),
        ('{"f": []}', "f", "Empty Array"),
        ('{"f": null}', "f", "DNE"),
        ('{"f": true}', "f", "Not A Number"),
        ('{"f": 12}', "f.0", "Key Not Found"),
        ("done", "f", "No JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_json(text, key, wanted):
    check(read(text, JSON_Key=key), wanted)


@pytest.mark.parametrize(
    ("text", "column", "wanted"),
    [
        ('Run 7\nt, "Drag"\n0, 5\n1, 4\n\n', "drag", (5, 4)),
        ("t;drag\n0;5\n1;4\n;\n", "2", (5, 4)),
        ("# t drag\n0 5\n1 4", "drag", (5, 4)),
        ("t,T,p\n10,350,1\n", "T", (350,)),
        ("step,drag\n1,10\n2,20\n3,30\n", "2", (10, 20, 30)),
        ("1,10\n2,20\n3,30\n", "2", (10, 20, 30)),
        ("0,5 3,25\n1,5 4,75\n", "2", (3.25, 4.75)),
        ("time,2020,2\n1,5,7\n2,6,8\n", "2", (7, 8)),
        ("time;drag\n0,5;3,25\n1,5;1.204,75\n", "drag", (3.25, 1204.75)),
        ("t\tdrag\n0\t4,5", "drag", (4.5,)),
        ('t,cost\n0,"1,234.5"\n1,"2,000"\n', "cost", (1234.5, 2000)),
        ("time,error\ns,mm\n1,3\n2,4\n", "error", (3, 4)),
        ("time,error\n[s],[1]\n1,3\n2,4\n", "error", (3, 4)),
        ("time,error\ns,1\n1,3\n2,4\n", "error", (3, 4)),
        ("n,ratio\n-,-\n１,3\nabout 2,4\n", "ratio", (3, 4)),
        ("time (s)   drag (N)\n-------   -----\n1   3\n2   4\n", "drag", (3, 4)),
        ("| t | drag |\n|---|---|\n| 1 | 3 |\n", "drag", (3,)),
        ("sep=;\nThe drag study;;\nt;drag;\n1;3;\n", "drag", (3,)),
        ("drag,5\n\nt,drag\n1,3\n", "drag", (3,)),
        ("part,mass\nwing,3\ntail,4\n", "mass", (3, 4)),
        ("date,flow\n2024-01-01,3\n2024-01-02,4\n", "flow", (3, 4)),
        (",t,drag\n0,1,3\n1,2,4\n", "drag", (3, 4)),
        ("t,drag,state\n1,3,ok\n2,4,\n", "drag", (3, 4)),
        ("drag\n3\n4\n", "drag", (3, 4)),
        ("t,drag\n0,4,5", "drag", "Unequal Length"),
        ("t,drag,lift\n0,4,5\n1,3", "drag", "Unequal Length"),
        ("t,drag\n", "drag", "Is Empty"),
        ("t,drag\n1,3\n2,\n", "drag", "Empty Cell"),
        ("t,drag\n1,3\n2,*****\n", "drag", "Not A Number"),
        ("t,drag\n1,3\n2,diverged\n", "drag", "Not A Number"),
        ("drag\n3\nunstable\n", "drag", "Not A Number"),
        ("t,drag\n1,3\nERROR: step too small\n", "drag", "ERROR: step too small"),
        ("t,drag\n1,3\nt,drag\n", "drag", "No Row Below"),
        ("t,drag,drag\n1,3,4\n", "drag", "Ambiguous"),
        ("t\tcost\n0\t1,234\n", "cost", "Decimal Mark Or Thousands Separator"),
        ("t;cost\n0,5;1.234\n", "cost", "Decimal Mark Or Thousands Separator"),
        ("t,drag\n0,1", "lift", "Not Found"),
    ],
)
def test_tables(text, column, wanted):
    check(read(text, CSV_Column=column, All_Values=True), wanted)
    check(read(text, CSV_Column=column), wanted if isinstance(wanted, str) else wanted[-1:])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("step,error\n1,3\n2,4\nTotal,7\n", "Total,7"),
        ("step,error\n1,3\n2,4\n,7\n", ",7"),
        ("error,step\n3,1\n4,2\n7,Sum\n", "7,Sum"),
        ("part,error\nwing,3\ntail,4\nTotal,7\n", "Total,7"),
        ("step,error\n1,3\n2,4\nEnd of run\n", "End of run"),
        ("step error\n1 3\n2 4\n2 steps were taken\n", "2 steps"),
        ("step,error\n1,3\nWarning: small step\n2,4\n", "small step"),
        ("step,error\n1,3\n2,4\n\nnode,stress\n1,50\n", "node,stress"),
        ("step error\n1 3\nPage two\nstep error\n2 4\n", "more than one table"),
    ],
)
def test_lines_that_are_no_data_get_a_note(text, note):
    check(read(text, CSV_Column="error", All_Values=True), (3, 4), note)


@pytest.mark.parametrize("text", ["case,a,f\n,-,\none,1,2\ntwo,3,4\n", "remark,a,f\n,1,2\n,3,4\n"])
def test_a_first_column_of_labels_below_units_or_of_nothing(text):
    check(read(text, **{"CSV Column": "f", "All Values": True}), (2, 4))


def test_a_near_heading_of_one_letter_gets_a_note():
    check(read("t,p\n10,1\n", CSV_Column="T"), (10,), 'no column "T"')


@pytest.mark.parametrize(
    ("content", "wanted", "note"),
    [
        (b"1.5\nconverged in 9 steps\n", (1.5,), None),
        (b"1.5\n-0.3 # stress\n", (1.5,), "-0.3 # stress"),
        (b"1.5\nresiduals:\n2\n", (1.5,), "not read"),
        (b"1,234.5\n", "Thousands Separator", None),
        (b"1.5\n2 3,75\n", "Decimal Comma", None),
        (b"1.5\n2.0 ********\n", "too wide", None),
    ],
)
def test_output_files(content, wanted, note):
    check(read_output(content), wanted, note)


VALUES = st.floats(-1e9, 1e9).map(lambda value: float(f"{value:.6g}")) | st.integers(-2000, 2000).map(float)
SPELLINGS = st.sampled_from(
    [
        repr,
        "{:.6g}".format,
        "{:+.8E}".format,
        lambda value: f"{value:.8e}".replace("e", "D"),
        lambda value: repr(value).replace("-", "−", value < 0),
        lambda value: repr(value).replace(".", ","),
        "{:,}".format,
        lambda value: f"{value:,}".replace(",", " "),
    ]
)
NAMES = st.sampled_from(["T", "drag", "stress1", "c_d"])
PROSE = st.sampled_from(["", "Run 7 of 12", "done in 3.5 s", "-----", "Version 2.1, build 44", "End of run"])


def relatives(name):
    return [name.swapcase(), name + "2", name + "_max", "d" + name, "wing." + name, "peak-" + name, "other"]


def is_exact_or_refused(numbers, *values):
    return numbers.fault or numbers.values == values


@pytest.mark.slow
@settings(max_examples=500)
@given(st.data(), NAMES, VALUES, SPELLINGS)
def test_a_pattern_reads_its_number_exactly_or_not_at_all(data, name, value, spell):
    def line(label, text):
        gap, unit = data.draw(st.sampled_from([" = ", "=", ": ", "  "])), data.draw(st.sampled_from(["", " N", ";"]))
        return f"{label}{gap}{text}{unit}"

    lines = [line(other, spell(data.draw(VALUES))) for other in relatives(name)] + data.draw(st.lists(PROSE))
    text = "\n".join(data.draw(st.permutations([*lines, line(name, spell(value))]))) + "\n"
    numbers = [r"(\S+)", r"([\d.]+)", r"(\d+)", r"([-+]?[\d.]+)", r"([-+.\deE]+)"]
    for pattern in [name, *(name + gap + number for gap in (r"\W+?", r"\b[ =:]*") for number in numbers)]:
        assert is_exact_or_refused(read(text, Pattern=pattern), value), pattern
    assert spell is not repr or read(text, Pattern=name).values == (value,)


@pytest.mark.slow
@settings(max_examples=500)
@given(st.data(), NAMES, st.lists(VALUES, min_size=1, max_size=4), SPELLINGS, st.sampled_from([",", ";", "\t", "  "]))
def test_a_column_is_read_exactly_or_not_at_all(data, name, values, spell, delimiter):
    names = data.draw(st.permutations([name, *data.draw(st.lists(st.sampled_from(relatives(name)), unique=True))]))
    names = ["step", *names]

    def row(cells):
        return delimiter.join(f'"{cell}"' if delimiter[0] in cell else cell for cell in cells)

    def numbers(first, value):
        return row([first, *(spell(value if other == name else data.draw(VALUES)) for other in names[1:])])

    lines = [data.draw(PROSE), row(names), *data.draw(st.sampled_from([[], [row(["s"] * len(names))]]))]
    lines += [numbers(str(step), value) for step, value in enumerate(values, 1)]
    lines += [*data.draw(st.sampled_from([[], [numbers("Total", 77.0)]])), data.draw(PROSE)]
    text = "\n".join(lines) + "\n"
    for column in (name, str(names.index(name) + 1)):
        assert is_exact_or_refused(read(text, CSV_Column=column, All_Values=True), *values)
        assert is_exact_or_refused(read(text, CSV_Column=column), values[-1])
    assert spell is not repr or read(text, CSV_Column=name).values == (values[-1],)


@settings(max_examples=300)
@given(st.data(), NAMES, VALUES, st.sampled_from([None, 0, 2]))
def test_a_json_key_is_read_exactly_or_not_at_all(data, name, value, indent):
    inner = [{name: data.draw(VALUES)} for _ in range(2)]
    pairs = [(name, value), ("steps", inner), *((other, data.draw(VALUES)) for other in relatives(name))]
    document = json.dumps(dict(data.draw(st.permutations(pairs))), indent=indent)
    log = f"{data.draw(PROSE)}\n{json.dumps({name: 77})}\n"
    assert read(f"{log}{document}\n{data.draw(PROSE)}\n", JSON_Key=name).values == (value,)
    assert read(log + document[: data.draw(st.integers(1, len(document) - 1))], JSON_Key=name).fault
