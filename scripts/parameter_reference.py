"""Write docs/reference/parameters.md from the table of parameters."""

from pathlib import Path

from benchmarks.page import table

from gopt_cli.report.wording import setting
from gopt_cli.settings.named import NAMED_PARAMETERS, NAMED_SECTIONS
from gopt_cli.settings.parameters import Derived, Parameter
from gopt_cli.settings.table import METHODS, PARAMETERS, SECTIONS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "parameters.md"
_INTRODUCTION = """# Parameters

`scripts/parameter_reference.py` writes this page from the tables in `gopt_cli/settings/table.py`,
`named.py`, and each tool's `settings.py`.

Set a parameter in the [problem file](files.md#problem-files), with `--set "Section.Name=VALUE"`, or in `options=` of
`minimize`. A † marks what decides the trials, and so cannot change on `--resume`; nor can the bounds, or the scaling
and start of a method that uses them. The section `Citizen` is numbered in files: `Citizen 1`, `Citizen 2`.
[Variables and responses](problems.md) explains their sections, and [Cases](cases.md) explains those of
conditions and cases."""


def _cells(row: Parameter) -> list[str]:
    default = (
        row.default.text if isinstance(row.default, Derived) else "" if row.default is None else setting(row.default)
    )
    allowed = row.range.text if row.range else ", ".join(row.choices)
    only = f" ({', '.join(row.methods)})" if row.methods and row.section not in METHODS else ""
    return [f"`{row.name}`{' †' * row.sampling}", row.kind.value, default, allowed, row.meaning + only]


def reference() -> str:
    parts = [_INTRODUCTION]
    for section in SECTIONS:
        rows = [_cells(row) for row in PARAMETERS if row.section == section]
        parts += [f"## {section}", table(["Name", "Type", "Default", "Range", "Meaning"], rows)]
    for kind in NAMED_SECTIONS:
        rows = [_cells(row) for row in NAMED_PARAMETERS if row.section == kind]
        parts += [f"## {kind} NAME", table(["Name", "Type", "Default", "Range", "Meaning"], rows)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference())
