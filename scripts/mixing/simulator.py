"""A study's simulator: a Python function, or a shell script around awk.

Each call adds a line to LOG, with the design that it was given and the values that it has said, `null` for those that
it has not. If the file INTERRUPT exists, a call may signal gopt instead.
"""

import shlex
from pathlib import Path
from typing import NamedTuple

from mixing.studies import HOURS, Study, Variable

LOG, INTERRUPT, PID = "calls.log", "interrupt", "gopt.pid"
FATAL = "ERROR 7: no convergence"


class Output(NamedTuple):
    """How a deck's simulator writes its table."""

    axis: str = "hours"  # hours, minutes, dates, or "date and time" in two columns
    has_sites: bool = False  # Every time has a second row, of a site that is not wanted.
    is_in_millimetres: bool = False
    is_untidy: bool = False  # It has semicolons, decimal commas, a row of units and Windows line ends.


def _model(study: Study) -> list[str]:
    """Assignments in the arithmetic that Python and awk share. `r` is a random number, and x1, x2... are the design."""

    def unit(i: int, variable: Variable) -> str:
        if variable.kind == "log":
            return f"log(x{i} / {variable.low!r}) / log({variable.high / variable.low!r})"
        return f"(x{i} - ({variable.low!r})) / {(variable.high - variable.low) or 1.0!r}"

    places = range(1, len(study.variables) + 1)
    bowl = " + ".join(f"{i} * (u{i} - {centre}) * (u{i} - {centre})" for i, centre in zip(places, study.centres))
    return [
        *(f"u{i} = {unit(i, variable)}" for i, variable in zip(places, study.variables)),
        f"a = 1 + {bowl} + 0.1 * sin(7 * u1) + 0.3 * load * (u1 - 0.4) + {study.noise} * r",
        f"b = 2.3 - u1 - 0.6 * sin(u{places[-1]}) + 0.2 * load * (0.6 - u1) + {study.noise} * r",
        *(f"w{k} = 3 * sin(u1 + {hour / 20} + load / 5) + u{places[-1]} * {hour / 24}" for k, hour in enumerate(HOURS)),
        f"bad = u1 + 0.3 * u{places[-1]} + load / 20 > {0.85 if study.failure else 1e300}",
    ]


def write_function(study: Study, folder: Path) -> None:
    names = ", ".join(f"x{i + 1}" for i in range(len(study.variables)))
    model = "\n    ".join(_model(study))
    (folder / "model.py").write_text(f'''\
import json, os, random, signal, time
from math import log, nan, sin


def f(x, load=0):
    [{names}] = map(float, x)
    if os.path.exists("{INTERRUPT}") and sum(1 for _ in open("{LOG}")) >= {study.interrupted_at}:
        os.rename("{INTERRUPT}", "{INTERRUPT}ed")
        os.kill(int(open("{PID}").read()), signal.Signals["SIG" + open("{INTERRUPT}ed").read()])
        time.sleep(30)
    r = random.Random().gauss(0, 1)
    {model}
    said = {{"a": a, "b": b, "wave": [{", ".join(f"w{k}" for k in range(len(HOURS)))}]}}
    how = "{study.failure}" if bad else ""
    said |= {{"crash": dict.fromkeys(said), "nan": {{"a": None}}, "partial": {{"b": None}}}}.get(how, {{}})
    if how == "short":
        del said["wave"][-1]
    with open("{LOG}", "a") as file:
        file.write(json.dumps({{"x": [{names}], "load": load, **said}}) + "\\n")
    if how == "crash":
        raise ArithmeticError("diverged")
    hours = list({HOURS})[: len(said["wave"])]
    return {{"hour": hours, **{{name: nan if value is None else value for name, value in said.items()}}}}
''')


def write_script(study: Study, folder: Path, output: Output) -> None:
    """The script `sim.sh` takes its design in the way of the study's form."""
    size = len(study.variables)
    values = {
        "deck": 'printf "%s\\n" "$@"',
        "NOMAD": 'tr " " "\\n" < "$1"',
        "Dakota": f"awk 'NR > 1 && NR <= {size + 1} {{ print $1 }}' \"$1\"",
    }.get(study.form, 'sed 1d "$1"')
    target = "" if study.form in ("deck", "NOMAD") else ' > "$2"'
    log, interrupt, pid, program = (shlex.quote(str(folder / name)) for name in (LOG, INTERRUPT, PID, "model.awk"))
    (folder / "model.awk").write_text(_awk(study, folder, output))
    (folder / "sim.sh").write_text(f"""\
#!/bin/sh
if [ -f {interrupt} ] && [ "$(wc -l < {log})" -ge {study.interrupted_at} ] && mv {interrupt} {interrupt}ed; then
    kill -s "$(cat {interrupt}ed)" "$(cat {pid})"
    exec sleep 30
fi
{values} | awk -v seed=$$ -f {program}{target}{" || sleep 100" * study.fails_on_a_line}
""")
    (folder / "sim.sh").chmod(0o755)


def _awk(study: Study, folder: Path, output: Output) -> str:
    def value(i: int, variable: Variable) -> str:
        """A deck gives a choice's word, and a word that has not arrived whole makes an illegal design."""
        by_word = "".join(f'given[{i}] == "{word}" ? {index} : ' for index, word in enumerate(variable.words))
        return f"x{i} = {by_word}-1" if by_word and study.form == "deck" else f"x{i} = given[{i}] + 0"

    places = range(1, len(study.variables) + 1)
    steps = [
        *map(value, places, study.variables),
        f"load = given[{len(places) + 1}] + 0",
        "srand(seed); r = 3.46 * (rand() - 0.5)",
        *_model(study),
    ]
    steps += [f"w[{k}] = w{k}; hour[{k}] = {hour}" for k, hour in enumerate(HOURS)]
    design = ' ", " '.join(f"text(x{i})" for i in places)
    model = "\n    ".join(steps)
    return f"""\
function text(value) {{ return sprintf("%.17g", value) }}
{{ given[NR] = $0 "" }}
END {{
    {model}
    how = bad ? "{study.failure}" : ""
    count = {len(HOURS)} - (how == "short")
    for (k = 0; k < count; k++) wave = wave (k ? ", " : "") text(w[k])
    A = how == "nan" ? "NaN" : text(a); B = how == "partial" ? "NaN" : text(b)
    said = "\\"a\\": " A ", \\"b\\": " B ", \\"wave\\": [" wave "]"
    if (how == "crash") said = "\\"a\\": null, \\"b\\": null, \\"wave\\": null"
    gsub("NaN", "null", said)
    print "{{\\"x\\": [" {design} "], \\"load\\": " load ", " said "}}" >> "{folder / LOG}"
    close("{folder / LOG}")
    if (how == "crash") {{ print "{FATAL}" > "/dev/stderr"; exit 3 }}
    {_printing(study, output)}
}}
"""


def _printing(study: Study, output: Output) -> str:
    if study.form == "program":
        return "print A; print B; for (k = 0; k < count; k++) print text(w[k])"
    if study.form != "deck":  # These forms have a limit only as a sign.
        limit = study.limits.get("b", (None, None))[1]
        slack = {"vectors": f"{limit} - b", "NOMAD": f"b - {limit}"}.get(study.form, "b")
        b = f'(B == "NaN" ? B : text({slack if limit else "b"}))'
        outputs = {"least a": ["A", b] if limit else ["A"], "most b": [b], "a and b": ["A", b]}[study.goal]
        return "; ".join(f"print {one}" for one in outputs)
    date, time = 'sprintf("2024-03-%02d", 28 + int(hour[k] / 24))', 'sprintf("%02d:00", hour[k] % 24)'
    headings, cells = {
        "hours": (["time [h]"], ["hour[k]"]),
        "minutes": (["time [min]"], ["60 * hour[k]"]),
        "dates": (["time"], [f'{date} " " {time}']),
        "date and time": (["time", "clock"], [date, time]),
    }[output.axis]
    unit, factor = ("mm", 1000) if output.is_in_millimetres else ("m", 1)
    headings += ["site"] * output.has_sites + [f"wave [{unit}]"]
    mark, end = (";", "\\r") if output.is_untidy else (",", "")
    top = mark.join(headings)
    if output.is_untidy:
        names, units = zip(*((*heading.rstrip("]").split(" ["), "-")[:2] for heading in headings))
        top = f"Results of the run{end}\\n{mark.join(names)}{end}\\n{mark.join(units)}"
    row = f' "{mark}" '.join(
        [*cells, *['(other ? "B" : "A")'] * output.has_sites, f"text({factor} * w[k] + 9 * other)"]
    )
    commas = 'gsub(/\\./, ",", row); ' * output.is_untidy
    return f"""print "a = " A; print "{{\\"b\\": " (B == "NaN" ? "null" : B) "}}" > "b.json"
    print "{top}{end}" > "wave.csv"
    for (k = 0; k < count; k++) for (other = 0; other <= {int(output.has_sites)}; other++) {{
        row = {row}; {commas}print row "{end}" > "wave.csv"
    }}"""
