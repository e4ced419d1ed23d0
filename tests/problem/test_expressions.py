import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gopt_cli.common.errors import InputError
from gopt_cli.formats.template import CommandTemplate, Template, Unwritable
from gopt_cli.problem.expression import Expression, Scope, Undefined

SCOPE = Scope(["a", "ribs", "yield", "µ"], {"metal": ("steel", 'it\'s $HOME; "x"')}, ["wave"])
VALUES = {"a": 1.5, "ribs": 4, "yield": 250.0, "µ": 2.0, "metal": "steel", "wave": (1.0, -3.0, 2.0)}


def value_of(text):
    return pickle.loads(pickle.dumps(Expression(text, SCOPE, "p:1"))).value(VALUES)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * a ^ 2 + 1", 5.5),
        ("-a ** 2", -2.25),
        ("2 ^ 3 ^ 2", 512.0),
        ("2 * ribs + 1", 9),
        ("ribs / 8", 0.5),
        ("yield − 1e2 × µ", 50.0),
        ("log(e) + cos(pi)", 0.0),
        ("max(a, 2, -ribs)", 2),
        ("7850 if metal == 'steel' else 1 / 0", 7850),
        ("1 < a <= 1.5 and not ribs > 4", 1),
        ("max(abs(wave)) + wave[-1]", 5.0),
        ("mean(wave * 3)", 0.0),
        ("max(wave, 0) * a", (1.5, 0, 3.0)),
        ("len(wave) + sum(wave[1:] - wave[:-1])", 4.0),
        ("wave[::2]", (1.0, 2.0)),
        ("sum(sqrt(wave - 1) if wave > 0 else 5)", 6.0),
        ("ribs > 4 and 1 / (ribs - 4) > 0", 0),
    ],
)
def test_values(text, value):
    assert (value_of(text), type(value_of(text))) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 * rib", "nearest known one is ribs"),
        ("2 a", "cannot be read"),
        ("a # b", "cannot be read"),
        ("1,5 * a", "no part of"),
        ("__import__('os').system('true')", "no part of"),
        ("a.real", "no part of"),
        ("open('f')", "no function"),
        ("2 * metal", "is a choice"),
        ("metal == 'stele'", "none of its choices"),
        ("sqrt(a, a)", "cannot take 2"),
        ("max()", "cannot take 0"),
        ("sum(a)", "needs a series"),
        ("a[0]", "square brackets"),
        ("-" * 300 + "a", "nested"),
        ("a + " * 2000 + "a", "limit"),
    ],
)
def test_mistakes(text, cause):
    with pytest.raises(InputError, match=rf"(?s)^p:1: .*{cause}"):
        value_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "1 / (ribs - 4)",
        "sqrt(-a)",
        "(-a) ^ 0.5",
        "9 ^ 9 ^ 9",
        "1e200 * 1e200",
        "wave[3]",
        "sum(wave[3:])",
        "max(log(wave))",
        "1 if log(-a) > 0 else 2",
    ],
)
def test_no_value(text):
    with pytest.raises(Undefined):
        value_of(text)


@given(st.lists(st.sampled_from([*"a20()[]+-*/^,<", "wave", "metal", "==", "'steel'", "max", "log", "if", "else"])))
def test_any_text_is_refused_or_finite(words):
    try:
        value = value_of(" ".join(words))
    except (InputError, Undefined):
        return
    assert not any(map(math.isinf, value)) if isinstance(value, tuple) else math.isfinite(value)  # NaN is a gap.


def test_placeholders():
    template = Template("{{2 * a:6.2f}}|{{ribs + 1}}|{{metal:>6}}|{{1 / (ribs - 3)}}", SCOPE, "t", pytest.fail)
    assert template.fill(VALUES) == "  3.00|5| steel|1.0"
    with pytest.raises(Unwritable, match="Division By Zero"):
        template.fill(VALUES | {"ribs": 3})
    with pytest.raises(InputError, match="names no variable"):
        Template("int m[1][1] = {{3}};", SCOPE, "t", pytest.fail)


@pytest.mark.parametrize("quote", ["", "'", '"'])
def test_a_choice_stays_text_in_a_command(lab, quote):
    word = SCOPE.choices["metal"][1]
    command = CommandTemplate(f"printf '%s|' \"a'\" {quote}{{{{metal}}}}{quote}", SCOPE, "t", pytest.fail)
    assert lab.finish(lab.launch(["sh", "-c", command.fill({"metal": word})])).stdout == f"a'|{word}|"
