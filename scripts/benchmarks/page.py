"""Tables, and their places in the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = (ROOT / "docs" / "benchmarks.md", ROOT / "docs" / "auto.md")


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (head, ["---"] * len(head), *rows))


def write_section(name: str, text: str) -> None:
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.S)
    for path in PAGES:
        page, count = pattern.subn(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text())
        if count:
            path.write_text(page)
            return
    raise SystemExit(f"no page has a place marked <!-- {name} -->")
