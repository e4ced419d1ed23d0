"""A study's problem file and observations: tidy, or with the same meaning in one of the ways that people save them."""

import json
import random
from dataclasses import astuple, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from mixing.simulator import LOG, Output, write_function, write_script
from mixing.studies import Study, Variable, pick

Sections = dict[str, dict[str, Any]]

PROBLEM, OPTIONS = "problem.txt", "options.json"
FORMULA = "max(abs(wave)) + a / 2"
SCORE = "max(abs(wave - observed(wave))) + 1 - nse(wave)"
_FIRST_DAY = datetime(2024, 3, 28)


class Spelling(NamedTuple):
    """The choices that must not change a study's meaning."""

    output: Output = Output()
    observed_axis: str = "hours"  # As Output's, or "zoned": dates in UTC, where the simulator's are two hours ahead.
    has_sites: bool = False
    gap: str = ""
    separator: str = ","
    encoding: str = "utf-8"
    line_end: str = "\n"
    is_sloppy: bool = False  # Names in another case, comments, titles and typographic quotes.
    substitutes: bool = False  # A deck's command gives its words inside "$(...)".
    has_case_table: bool = False
    observed_cases: str = "case"  # What tells the cases' observations apart: the column "case" or "load", or "files".

    @property
    def is_exact(self) -> bool:
        """No conversion rounds a number, so the very same trials are made."""
        return (self.output.axis, self.observed_axis, self.output.is_in_millimetres) == ("hours", "hours", False)


def untidy(study: Study) -> Spelling:
    chance = random.Random(f"spelling {study.seed}")
    axes = {"hours": 3, "minutes": 2, "dates": 1, "date and time": 2}
    is_fitted_deck = study.form == "deck" and study.goal == "fit"
    axis = pick(chance, axes) if is_fitted_deck else "hours"
    has_dates = axis.startswith("date")
    observed_axes = {
        "hours": 2,
        "minutes": not has_dates and study.form == "deck",
        "dates": 1,
        "date and time": 1,
        "zoned": 1,
    }
    in_millimetres = is_fitted_deck and "wave" not in study.limits and chance.random() < 0.2
    return Spelling(
        Output(axis, chance.random() < 0.3, in_millimetres, chance.random() < 0.4),
        observed_axis=pick(chance, observed_axes) if study.goal == "fit" else "hours",
        has_sites=chance.random() < 0.3,
        gap=chance.choice(["", "NA", "#N/A", "NaN", "-999", "-9999.0", "9.96921e+36", "-32768"]),
        separator=chance.choice(",;\t"),
        encoding=chance.choice(["utf-8", "utf-8-sig", "utf-16"]),
        line_end=chance.choice(["\n", "\r\n"]),
        is_sloppy=chance.random() < 0.6,
        substitutes=chance.random() < 0.5,
        has_case_table=chance.random() < 0.5,
        observed_cases=chance.choice(["case", "load", "files"]),
    )


def write_files(study: Study, folder: Path, spelling: Spelling) -> None:
    def save(name: str, lines: list[str]) -> None:
        (folder / name).write_bytes("".join(line + spelling.line_end for line in lines).encode(spelling.encoding))

    folder.mkdir()
    (folder / LOG).touch()
    if study.form == "function":
        write_function(study, folder)
    else:
        write_script(study, folder, spelling.output)
    if study.cases and spelling.has_case_table:
        save("loads.csv", _case_lines(study, spelling))
    if study.observations and _has_file_per_case(study, spelling):
        for case in study.cases:
            own = replace(study, cases=[], observations=[one for one in study.observations if one.load == case.load])
            save(f"seen{case.load:g}.csv", _observed_lines(own, spelling))
    elif study.observations:
        save("seen.csv", _observed_lines(study, spelling))
    if study.form in ("NOMAD", "Dakota"):
        lines = _nomad_lines(study) if study.form == "NOMAD" else _dakota_lines(study)
        save(PROBLEM, [f"  {line}  # as agreed" for line in lines] if spelling.is_sloppy else lines)
    else:
        sections = _sections(study, spelling)
        (folder / OPTIONS).write_text(json.dumps({name: own for name, own in sections.items() if name != "Evaluator"}))
        save(PROBLEM, _gopt_lines(sections, spelling))


def arguments_for(study: Study) -> list[str]:
    """What another tool's file cannot say."""
    is_foreign = study.form in ("NOMAD", "Dakota")
    return ["-m", study.method, *["--set", "Problem.Noisy=true"] * bool(study.noise)] if is_foreign else []


def _sections(study: Study, spelling: Spelling) -> Sections:
    sections = _vector_sections(study) if study.form == "vectors" else _named_sections(study, spelling)
    sections["Solver"] = {**sections.get("Solver", {}), "Method": study.method, "Maximum Evaluations": study.budget}
    if study.noise:
        sections["Problem"] = {**sections.get("Problem", {}), "Noisy": True}
    if study.linear_limit is not None:
        row = [1.0, 1.0, *[0.0] * (len(study.variables) - 2)]
        linear = {"Inequality Matrix": [row], "Inequality Upper": [study.linear_limit]}
        sections["Bounds"] = sections.get("Bounds", {}) | linear
    if study.cases and spelling.has_case_table:
        sections["Cases"] = {"Table": "loads.csv"}
    elif study.cases:
        names, loads, weights = (list(column) for column in zip(*map(astuple, study.cases)))
        sections |= {"Condition load": {"Values": loads}, "Cases": {"Names": names, "Weights": weights}}
    sections["Evaluator"] = evaluator = {"Fail On": "^ERROR [0-9]+"} if study.fails_on_a_line else {}
    if study.form == "deck":
        given = [*(variable.name for variable in study.variables), *["load"] * bool(study.cases)]
        command = "./sim.sh " + " ".join(f"{{{{{name}}}}}" for name in given)
        return sections | {"Deck": {"Command": f'echo "$({command})"' if spelling.substitutes else command}}
    if study.form == "function":
        return sections | {"Evaluator": {"Python Function": "model.py:f", "Isolate": bool(study.seed % 2)}}
    return sections | {"Evaluator": evaluator | {"Executable Name": "sim.sh"}}


def _vector_sections(study: Study) -> Sections:
    variables = study.variables
    problem = {
        "Variable Types": "".join("I" if one.kind == "integer" else "C" for one in variables),
        "Number Objectives": 1 + (study.goal == "a and b"),
        "Number Inequalities": len(study.limits),
        "Objective Type": "Maximize" if study.goal == "most b" else "Minimize",
    }
    bounds = {"Lower": [one.low for one in variables], "Upper": [_upper(one) for one in variables]}
    start = {"Initial X": [_start(one) for one in variables]} if any(one.start for one in variables) else {}
    return {"Problem": problem, "Bounds": bounds, "Solver": start}


def _named_sections(study: Study, spelling: Spelling) -> Sections:
    responses: Sections = {"a": {}, "b": {}, "wave": {"Take": "All"}}
    if study.form == "deck":
        responses["a"] |= {"Pattern": "a"}
        responses["b"] |= {"Output File": "b.json", "JSON Key": "b"}
        responses["wave"] |= {"Output File": "wave.csv", "CSV Column": "wave"}
        responses["wave"] |= {"Where": "site = A"} if spelling.output.has_sites else {}
    over = {"Over Cases": study.over_cases} if study.over_cases != "Worst" else {}
    least = {"Goal": "Minimize"} | over
    wishes: Sections = {
        "least a": {"a": least},
        "most b": {"b": {"Goal": "Maximize"} | over},
        "a and b": {"a": least, "b": least},
        "peak": {"wave": {"Take": "Maximum"} | least},
        "formula": {"score": {"Expression": FORMULA} | least},
        "fit": {"wave": _fit(study, spelling)} | ({"score": {"Expression": SCORE} | least} if study.is_scored else {}),
    }[study.goal]
    for name, own in wishes.items():
        responses[name] = responses.get(name, {}) | own
    for name, (lower, upper) in study.limits.items():
        responses[name] |= {"Lower": lower, "Upper": upper}
    if study.known_limit is not None:
        responses["room"] = {
            "Expression": " + ".join(one.name for one in study.variables[:2]),
            "Upper": study.known_limit,
        }
    sections = {f"Variable {one.name}": _variable_section(one) for one in study.variables}
    if study.prior:
        sections[f"Variable {study.variables[0].name}"] |= {"Prior": study.prior[0], "Prior Sigma": study.prior[1]}
    sections |= {f"Response {name}": own for name, own in responses.items()}
    return {title: {name: value for name, value in own.items() if value is not None} for title, own in sections.items()}


def _variable_section(variable: Variable) -> dict[str, Any]:
    if variable.words or variable.values:
        return {"Choices": list(variable.words)} if variable.words else {"Values": list(variable.values)}
    more: Sections = {"log": {"Scale": "Log"}, "integer": {"Type": "Integer"}, "stepped": {"Step": variable.step}}
    return {"Lower": variable.low, "Upper": _upper(variable), "Start": variable.start, **more.get(variable.kind, {})}


def _fit(study: Study, spelling: Spelling) -> dict[str, Any]:
    fit: dict[str, Any] = {
        "Observed": "seen{{load}}.csv" if _has_file_per_case(study, spelling) else "seen.csv",
        "Observed Case": _only_case(study, spelling),
        "Sigma": "sigma",
        "Observed Where": "gauge = 1" * spelling.has_sites or None,
        "Loss": study.loss if study.loss != "Squares" else None,
        "Transform": study.transform or None,
    }
    if study.is_paired:
        return fit
    has_dates = [axis not in ("hours", "minutes") for axis in (spelling.output.axis, spelling.observed_axis)]
    return fit | {
        "Along": "time" if study.form == "deck" else "hour",
        "Observed Along": "time",
        "Time Units": f"hours since {_FIRST_DAY:%Y-%m-%d}" if has_dates[0] != has_dates[1] else None,
        "Time Zone": "+02:00" if spelling.observed_axis == "zoned" else None,
        "Fit From": _end_of_period(study.period[0], spelling),
        "Fit To": _end_of_period(study.period[1], spelling),
    }


def _only_case(study: Study, spelling: Spelling) -> str | None:
    """If one case alone is observed, the problem file may name it, and the table then needs no column for it."""
    names = [case.name for case in study.cases if any(one.load == case.load for one in study.observations)]
    return names[0] if len(names) == 1 and spelling.observed_cases == "files" else None


def _has_file_per_case(study: Study, spelling: Spelling) -> bool:
    return bool(study.cases) and spelling.observed_cases == "files" and not _only_case(study, spelling)


def _end_of_period(hour: float | None, spelling: Spelling) -> float | str | None:
    """It is a date if the observations have dates, and else a number in their unit."""
    if hour is None:
        return None
    if spelling.observed_axis not in ("hours", "minutes"):
        return f"{_FIRST_DAY + timedelta(hours=hour):%Y-%m-%d %H:%M}"
    is_in_minutes = spelling.observed_axis == "minutes" and spelling.output.axis in ("hours", "minutes")
    return float(hour * (60 if is_in_minutes else 1))


def _observed_lines(study: Study, spelling: Spelling) -> list[str]:
    def place(hour: float) -> dict[str, str]:
        moment = _FIRST_DAY + timedelta(hours=hour)
        return {
            "hours": {"time [h]": f"{hour:g}"},
            "minutes": {"time (min)": f"{60 * hour:g}"},
            "dates": {"time": f"{moment:%d.%m.%Y %H:%M}"},
            "date and time": {"time": f"{moment:%Y-%m-%d}", "clock": f"{moment:%H:%M:%S}"},
            "zoned": {"time": f"{moment - timedelta(hours=2):%Y-%m-%dT%H:%M}Z"},
        }[spelling.observed_axis]

    heading, rows = "Wave (m)" if spelling.is_sloppy else "wave [m]", []
    for one in study.observations:
        row = place(one.hour) | {heading: _number(spelling.gap if one.value is None else repr(one.value), spelling)}
        row |= {"sigma": _number(repr(one.sigma), spelling)}
        for case in (case for case in study.cases if case.load == one.load and not _only_case(study, spelling)):
            row |= (
                {"case": case.name}
                if spelling.observed_cases == "case"
                else {"load": _number(repr(case.load), spelling)}
            )
        rows += [row | {"gauge": "1"}, row | {heading: "77", "gauge": "2"}] if spelling.has_sites else [row]
    title = ["Measured at the weir", ""] if spelling.is_sloppy else []
    return [*title, *(spelling.separator.join(cells) for cells in (rows[0], *(row.values() for row in rows)))]


def _number(text: str, spelling: Spelling) -> str:
    return text.replace(".", ",") if spelling.separator == ";" else text


def _case_lines(study: Study, spelling: Spelling) -> list[str]:
    rows = [(one.name, _number(repr(one.load), spelling), _number(repr(one.weight), spelling)) for one in study.cases]
    title, headings = (
        (["Load cases", ""], ("Case", "load [kN]", "Weight"))
        if spelling.is_sloppy
        else ([], ("case", "load", "weight"))
    )
    return [*title, *map(spelling.separator.join, (headings, *rows))]


def _gopt_lines(sections: Sections, spelling: Spelling) -> list[str]:
    def typed(value: Any) -> list[str]:
        if isinstance(value, bool | int | float):
            return [f"{ {bool: 'bool', int: 'int', float: 'double'}[type(value)] } {str(value).lower()}"]
        if isinstance(value, str):
            return [f'string "{value}"']
        if isinstance(value[0], list):
            return [f"matrix 1 {len(value[0])}", " ".join(map(repr, value[0]))]
        if isinstance(value[0], str):
            return [f"strvec {len(value)} " + " ".join(f'"{word}"' for word in value)]
        return [f"vector {len(value)} " + " ".join("DNE" if one is None else repr(one) for one in value)]

    lines = []
    for title, own in sections.items():
        lines.append(f'@ "{title}"')
        for name, value in own.items():
            first, *rows = typed(value)
            is_sloppy = spelling.is_sloppy and not isinstance(value, str)
            lines += [f"\t“{name.lower()}”  {first}  # as agreed" if is_sloppy else f'"{name}" {first}', *rows]
    return lines


def _nomad_lines(study: Study) -> list[str]:
    def vector(values: Any) -> str:
        return "( " + " ".join("-" if value is None else str(value) for value in values) + " )"

    variables = study.variables
    return [
        f"DIMENSION {len(variables)}",
        "BB_EXE sim.sh",
        f"BB_OUTPUT_TYPE OBJ{' OBJ' * (study.goal == 'a and b')}{' PB' * len(study.limits)}",
        f"BB_INPUT_TYPE {vector('I' if one.kind == 'integer' else 'R' for one in variables)}",
        f"GRANULARITY {vector(one.step if one.kind == 'stepped' else 0 for one in variables)}",
        f"LOWER_BOUND {vector(one.low for one in variables)}",
        f"UPPER_BOUND {vector(map(_upper, variables))}",
        f"X0 {vector(map(_start, variables))}",
        f"MAX_BB_EVAL {study.budget}",
        "HISTORY_FILE tool.log",
        "ADD_SEED_TO_FILE_NAMES no",
    ]


def _dakota_lines(study: Study) -> list[str]:
    lines = ["environment tabular_data tabular_data_file 'tool.log' freeform"]
    lines += [f"method coliny_ea max_function_evaluations {study.budget} replacement_type random = 2", "variables"]
    for group, is_integer in (("continuous_design", False), ("discrete_design_range", True)):
        if own := [one for one in study.variables if (one.kind == "integer") == is_integer]:
            columns = zip(*((one.low, _upper(one) or 1e30 * (one.kind == "open"), _start(one)) for one in own))
            vectors = zip(("lower_bounds", "upper_bounds", "initial_point"), columns)
            lines += [f"{group} {len(own)}", *(f"{name} {' '.join(map(str, values))}" for name, values in vectors)]
    lines += [
        "interface fork analysis_drivers 'sim.sh'",
        f"responses objective_functions {1 + (study.goal == 'a and b')}",
    ]
    lines += ["sense 'max'"] * (study.goal == "most b")
    lines += [f"nonlinear_inequality_constraints 1 upper_bounds {upper}" for _, upper in study.limits.values()]
    if study.goal == "a and b":
        lines[1] = f"method moga max_function_evaluations {study.budget}"
    return [*lines, "no_gradients no_hessians"]


def _upper(variable: Variable) -> float | None:
    return None if variable.kind == "open" else variable.high


def _start(variable: Variable) -> float:
    return variable.low if variable.start is None else variable.start
