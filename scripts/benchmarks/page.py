"""Tables, and their places in docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "benchmarks.md"


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (head, ["---"] * len(head), *rows))


def write_section(name: str, text: str) -> None:
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.S)
    page, count = pattern.subn(lambda match: f"{match[1]}{text}\n{match[2]}", PAGE.read_text())
    if not count:
        raise SystemExit(f"{PAGE} has no place marked <!-- {name} -->")
    PAGE.write_text(page)
