"""The rows of history.csv."""

from collections.abc import Sequence

from gopt_cli.formats.text import printable
from gopt_cli.model.trial import Evaluation


def write_header(names: Sequence[str]) -> str:
    return ",".join(
        (
            "tag",
            "f",
            *(name if name.isidentifier() else _cell(name) for name in names),
            "message,source,worker,started,seconds\n",
        )
    )


def write_row(evaluation: Evaluation) -> str:
    outcome = evaluation.outcome
    f, message = (repr(outcome.f), outcome.message) if outcome.ok else ("", _cell(outcome.message))
    source = "cache file" if evaluation.stored else "speculation" if evaluation.speculative else "simulator"
    timing = f"{max(0.0, evaluation.ended - evaluation.seconds):.3f},{evaluation.seconds:.6f}"
    return f"{evaluation.tag},{f},{','.join(map(repr, evaluation.x))},{message},{source},{evaluation.worker},{timing}\n"


def _cell(text: str) -> str:
    """Quoted, with an apostrophe before what a spreadsheet would take for a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@")) else ""
    return '"' + guard + printable(text).replace('"', '""') + '"'
