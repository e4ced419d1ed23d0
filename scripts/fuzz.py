"""Fuzz one of gopt's parsers with atheris: fuzz.py PARSER [libFuzzer options, such as -max_total_time=60]

A parser may refuse its input with an InputError. Anything else that it raises, and any broken promise, is a finding.
"""

import contextlib
import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gopt_cli"]):
    from gopt_cli.assembly.adapting import with_cores_counted
    from gopt_cli.assembly.data_files import read_data_files
    from gopt_cli.common.errors import InputError
    from gopt_cli.formats import numbers, values
    from gopt_cli.formats.appspack import cache_lines, exchange, parameter_file
    from gopt_cli.formats.extraction import extract
    from gopt_cli.formats.responses.observed import with_observations
    from gopt_cli.formats.responses.reader import ResultReader
    from gopt_cli.formats.responses.sources import Texts
    from gopt_cli.formats.run import journal_lines, known_points
    from gopt_cli.formats.template import FileTemplate, Unwritable
    from gopt_cli.formats.text import decode
    from gopt_cli.problem.expression import Expression, Scope, Undefined, Value
    from gopt_cli.problem.posing import pose
    from gopt_cli.problem.results import ROW, Axis, Reading, Results
    from gopt_cli.settings.configure import configure
    from gopt_cli.settings.parameters import Entry
    from gopt_cli.settings.table import PARAMETERS, DeckSettings
    from gopt_cli.tools.dakota import exchange as dakota_exchange
    from gopt_cli.tools.dakota.study import DakotaStudy
    from gopt_cli.tools.hopspack import exchange as hopspack_exchange
    from gopt_cli.tools.hopspack.parameter_file import HopspackFile
    from gopt_cli.tools.nomad import exchange as nomad_exchange
    from gopt_cli.tools.nomad.parameter_file import NomadFile
    from gopt_cli.tools.vtdirect import namelist
    from gopt_cli.trials.trial import Evaluation

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
_SCOPE = Scope(["a", "tag"], {"m": ("x", "y")}, ["s"])
_VALUES: dict[str, Value] = {"a": -1.5, "tag": 7, "m": "x", "s": (0.0, 2.0)}


def _pose(entries: list[Entry]) -> None:
    problem = pose(
        read_data_files(
            configure(map(with_cores_counted, entries), lambda _: None), [EXAMPLES / "fit"], lambda _: None
        ),
        lambda _: None,
    )
    assert problem.clip(problem.start) == problem.start
    assert all(0 < scale < math.inf for scale in problem.scaling)


def problem_file(data: bytes) -> None:
    _pose(parameter_file.read_entries(decode(data).split("\n"), "problem"))


def namelist_file(data: bytes) -> None:
    _pose(list(namelist.Namelist(decode(data).split("\n"), "problem", lambda _: None).entries()))


def hopspack_file(data: bytes) -> None:
    _pose(HopspackFile(decode(data).split("\n"), "problem", lambda _: None).entries())


def hopspack_output(data: bytes) -> None:
    read = hopspack_exchange.read_output(data, [1, 1, 2])
    assert read.failure or len(read.values) == 4


def nomad_file(data: bytes) -> None:
    _pose(NomadFile(decode(data).split("\n"), "problem", EXAMPLES / "nomad", lambda _: None).entries())


def nomad_output(data: bytes) -> None:
    read = nomad_exchange.read_output(data, 3, unneeded={1})
    assert read.failure or len(read.values) == 3


def dakota_file(data: bytes) -> None:
    _pose(DakotaStudy(decode(data).split("\n"), "problem", [EXAMPLES / "fit"], lambda _: None).entries())


def dakota_data(data: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").write_bytes(data)
        _pose(DakotaStudy([_DAKOTA_CALIBRATION], "problem", [Path(folder)], lambda _: None).entries())


def dakota_results(data: bytes) -> None:
    read = dakota_exchange.read_results(data, ["a", "inf"], 1, must_be_labeled=False)
    assert read.failure or len(read.values) == 2


def deck_template(data: bytes) -> None:
    with contextlib.suppress(Unwritable):
        FileTemplate(data, _SCOPE._replace(series=()), "template", lambda _: None).content(_VALUES)


def expression(data: bytes) -> None:
    with contextlib.suppress(Undefined):
        value = Expression(decode(data), _SCOPE, "expression").value(_VALUES)
        assert math.isfinite(value) if isinstance(value, float | int) else not any(map(math.isinf, value))


def calibration(data: bytes) -> None:
    """The data are a simulator's table, then @, and a table of observations."""
    simulated, _, observed = data.rpartition(b"@")
    given = {"CSV Column": "flow", "Observed": "f", "Along": "time"}
    given |= {"Where": "site = A", "Time Zone": "CET"} if b"site" in data else {}
    entries = [Entry("Response flow", name, text, "fuzz") for name, text in given.items()]
    settings = configure([Entry("Bounds", "Lower", (0,), "fuzz"), *entries], print)
    own = with_observations("flow", settings.responses["flow"], decode(observed).split("\n"), "f", lambda _: None)
    assert isinstance(own.observed, tuple) and isinstance(own.observed_along, tuple)
    assert [value is None for value in own.observed] == [place is None for place in own.observed_along]
    problem = pose(replace(settings, responses={"flow": own}), lambda _: None)
    results = ResultReader(problem).read(Texts({None: simulated}, None, exchange.read_output), (0.0,), True)
    outcome = problem.appraise((0.0,), results).outcome
    assert not outcome.ok or outcome.costs[0] >= 0


def _extract(data: bytes, *rules: tuple[str, str]) -> None:
    for rule in rules:
        last, every = (extract(decode(data), _deck(*rule, all_values)) for all_values in (False, True))
        assert last.failure or last.values
        assert last.fault or every.fault or last.notes or every.notes or last.values[-1] == every.values[-1]


@cache
def _deck(name: str, value: str, all_values: bool) -> DeckSettings:
    return configure([Entry("Deck", name, value, "fuzz"), Entry("Deck", "All Values", all_values, "fuzz")], print).deck


def pattern(data: bytes) -> None:
    _extract(data, ("Pattern", "f"), ("Pattern", r"f = (\S+), (\d)"), ("Pattern", r"f\W+?([\d.]*)(x)?"))


def json_key(data: bytes) -> None:
    _extract(data, ("JSON Key", "f"), ("JSON Key", "f.1.g"))


def table(data: bytes) -> None:
    _extract(data, ("CSV Column", "f"), ("CSV Column", "2"))


def history(data: bytes) -> None:
    lines = decode(data).split("\n")
    if known_points.is_table(lines, _SQUARE):
        for _, record in known_points.read_known_points(lines, _SQUARE, "history", lambda _: None):
            assert not record or len(record[0]) == _SQUARE.size


def override(data: bytes) -> None:
    _pose([values.read_override(text) for text in decode(data).split("\n")])


def number(data: bytes) -> None:
    value = None
    with contextlib.suppress(ValueError):
        value = numbers.read_number(decode(data))
    assert value is None or math.isnan(value) or numbers.read_number(repr(value)) == value


def output_file(data: bytes) -> None:
    read = exchange.read_output(data)
    assert read.failure or read.values
    assert "\n" not in read.fault


def cache_line(data: bytes) -> None:
    for x, results in filter(None, cache_lines.read_line(decode(data))):
        row = results.readings[ROW].values if results.readings else ()
        [again] = cache_lines.read_line(cache_lines.write_line(x, row, 16))
        assert again
        assert (again[0], again[1].readings) == (x, results.readings)


def journal_line(data: bytes) -> None:
    for record in journal_lines.read_line(decode(data)):
        if isinstance(record, journal_lines.TrialRecord):
            [again] = journal_lines.read_line(journal_lines.write_trial(*record))
            assert isinstance(again, journal_lines.TrialRecord)
            assert repr(again.evaluation.results) == repr(record.evaluation.results)


_SQUARE = pose(configure([Entry("Bounds", "Lower", (0, 0), "fuzz")], print), lambda _: None)
_RESULTS = Results({"f": Reading((1.0,), True), "y": Reading((1.0, math.nan), axes={"t": Axis((0.0, 1.0))}, last=2.0)})
_SESSION = journal_lines.Session(
    1, "0", "", "p", 1, {"Solver": {"Seed": 1}}, journal_lines.Identity("/p", "../p", {"t": "0"}, {}, {})
)
_DAKOTA_CALIBRATION = (
    "method nl2sol variables continuous_design 1 discrete_state_range 1 interface fork analysis_drivers 'd' responses "
    "calibration_terms 2 calibration_data_file 'data' num_experiments 2 num_config_variables 1 variance_type 'scalar'"
)
_DAKOTA_HYBRID = """
environment top_method_pointer 'T' tabular_data custom_annotated header
method id_method 'T' multi_start method_pointer 'A' starting_points 0 1
method id_method 'A' asynch_pattern_search scaling seed 1 constraint_tolerance 1e-3 model_pointer 'M'
model id_model 'M' single
variables active all continuous_design 1 scale_types 'log' discrete_design_range 2 upper_bounds 2*4
discrete_state_set string 1 elements 'a' 'b' integer 2 elements 1:2:7 linear_inequality_constraint_matrix 5*1
interface system analysis_drivers 'a' 'b' work_directory named 'w' copy_files '*' asynchronous recover 4*1
responses objective_functions 2 sense 'max' weights 1 2 primary_scales 2 nonlinear_equality_constraints 2 targets 0 1
"""
_NOMAD_VECTORS = """
DIMENSION 3\nBB_EXE a b b\nBB_OUTPUT_TYPE OBJ EB -\nX0 * 1\nX0 1 0-2 2\nGRANULARITY ( 0.5 - 1 )\nFIXED_VARIABLE 1
LOWER_BOUND 0 -1\nH_MIN 0.1\nF_TARGET 0\nSEED 2\nMAX_TIME 5\nSTATS_FILE s BBE\nCACHE_FILE c\nNB_THREADS_OPENMP -1
"""
_PARSERS: dict[Callable[[bytes], None], list[str]] = {
    problem_file: [path.read_text() for path in EXAMPLES.glob("*/*.apps")],
    namelist_file: [path.read_text() for path in EXAMPLES.glob("*/*.nml")],
    hopspack_file: [path.read_text() for path in EXAMPLES.glob("*/*.hops")],
    hopspack_output: ["1\n2.5\n1\nDNE\n2\n-.44\n1e+003\n"],
    nomad_file: [(EXAMPLES / "nomad/param.txt").read_text(), _NOMAD_VECTORS],
    nomad_output: ["1.5 ok -2e3\n7"],
    dakota_file: [(EXAMPLES / "dakota/study.in").read_text(), _DAKOTA_HYBRID, _DAKOTA_CALIBRATION],
    dakota_data: ["%id t a b va vb\n1 1 2.5 3 1 1\n2 2 3.5 4 1 2\n"],
    dakota_results: ["1.5 a\n2D3 inf\n[ 1 2 ] [[ 1 2 ]] 4 time", "FAIL"],
    deck_template: ["x {{a}} {{m:<4}} {{2 * a:8.2f}} {{ a:10.3e}} {{tag:I5}} {{a:ES12.4}}", '{{"(("}} {{1,2},{3}}'],
    expression: ["2 * a ^ -1.5 + max(abs(s)) if m == 'x' and 0 < a <= 1 else s[-1] % tag"],
    calibration: [
        "time;flow\n01.03.2024 12:00;1,5\n14.03.2024 1:00;\n",
        'Log\nflow,time,"a\nb"\n-999,1:00:00\n2,3',
        "time (min),flow (l/s)\n0,1\n90,2\n@time (h),flow [m3/s]\n0,1\n0.5,9.96921e36\n1,2",
        "time,at,flow (K)\n2024-03-01,00:00,1\n2024-03-02,00:00,2\n@time;flow\nUTC;F\n2024-03-01T12:00+02:00;1,5",
        "site,time,flow\nA,0,1\nB,0,2\nA,1,2\nB,1,3\n@site,time,flow\nA,0.5,1\nB,0.5,-6999",
    ],
    pattern: ["f = 1.5, 2\n", "max f: -1 234.5e-3 x 10^3\nf2 = 0.25-120"],
    json_key: ['[info] a\n{"f": [1, {"g": 2}]}\n', '{"f": "1,5",\n"f": null}'],
    table: ['t;"f"\ns;mm\n1;2,5\nTotal;1.234,5\n', "# t f\n--- ---\n1 2\n\nu v\n3 4\nEnd", "| a | F (m) |\n|b|*|"],
    history: ['tag,f,x1,x2,message\n1,0.5,1,2,Success\n2,,1,3,"No, none"\n', "x1;x2;f\n1,5;2;3"],
    override: [f"Bounds.Lower=0 1\n{row.section}.{row.name}=1" for row in PARAMETERS],
    number: ["2.5D-03", "0.25-120", "-inf", "1.#QNAN", "DNE"],
    output_file: ["2.5D-03\n-1\n", "3,75", "2 errors found", "1 234.5"],
    cache_line: ["f=[ 1e0 ] x=[ 1 2 ]f=<null> x=[ 1 ]", "x=[ 1 ] f=[ DNE ] c_e=[ (empty) ] c_i=[ 1 ]"],
    journal_line: [
        journal_lines.write_session(_SESSION),
        journal_lines.write_trial(1, Evaluation(1, 1, (0.5,), _RESULTS, stored=True)),
        '{"type":"trial","round":1,"number":1,"tag":1,"x":[1],"values":[2],"message":"","worker":1,"ended":1,"seconds":1}',
    ],
}


def main() -> None:
    parser = next((parser for parser in _PARSERS if [parser.__name__] == sys.argv[1:2]), None)
    if not parser:
        sys.exit(f"{__doc__}\nPARSER is one of: {', '.join(parser.__name__ for parser in _PARSERS)}")

    def attempt(data: bytes) -> None:
        with contextlib.suppress(InputError):
            parser(data)

    with tempfile.TemporaryDirectory() as corpus:
        for index, seed in enumerate(_PARSERS[parser]):
            Path(corpus, str(index)).write_text(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=5", f"-artifact_prefix={corpus}-", *sys.argv[2:]], attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
