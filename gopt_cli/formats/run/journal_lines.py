"""The journal's records: one JSON object a line. docs/files.md describes them."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gopt_cli.common.limits import MAX_WORKERS
from gopt_cli.trials.trial import SUCCESS, Ask, Evaluation, Outcome, Point

FORMAT_VERSION = 1

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
_DECODER = json.JSONDecoder()
# Quotes inside JSON strings are escaped, so this occurs only where a record begins.
_RECORD_START = re.compile(r'(?=\{\s*"type"\s*:)')


class Identity(NamedTuple):
    """The problem file and simulator files that a session used, by which `--resume` recognises its problem.

    Files are given by name, with a digest of their content.
    """

    problem: str  # The problem file's absolute path.
    problem_from_run: str  # Its path from the run's folder.
    templates: dict[str, str]
    files: dict[str, str]


class Session(NamedTuple):
    """The journal's record of a session, which is one start of gopt on a run: its release, time and settings."""

    format: int
    gopt: str
    started: str
    problem_file: str
    workers: int
    settings: dict[str, dict[str, Any]]
    identity: Identity | None = None  # Release 0.1 recorded none.


class TrialRecord(NamedTuple):
    """The journal's record of one finished evaluation."""

    round: int  # Results that arrived together share it.
    evaluation: Evaluation


class ClaimRecord(NamedTuple):
    """A record that a session has begun to evaluate a point, so that others sharing the run do not repeat it."""

    session: int  # Counts the sessions, from 0.
    x: Point


Record = Session | TrialRecord | ClaimRecord | Ask


def write_ask(ask: Ask) -> str:
    return _ENCODER.encode({"type": "ask", **ask._asdict()}) + "\n"


def write_claim(claim: ClaimRecord) -> str:
    return _ENCODER.encode({"type": "claim", **claim._asdict()}) + "\n"


def write_session(session: Session) -> str:
    identity = session.identity and session.identity._asdict()
    return _ENCODER.encode({"type": "session", **session._asdict(), "identity": identity}) + "\n"


def write_trial(round_number: int, evaluation: Evaluation) -> str:
    record = {
        "type": "trial",
        "round": round_number,
        "number": evaluation.number,
        "tag": evaluation.tag,
        "x": evaluation.x,
        "values": evaluation.outcome.values,
        "message": evaluation.outcome.message,
        "worker": evaluation.worker,
        "ended": round(evaluation.ended, 6),
        "seconds": round(evaluation.seconds, 6),
    }
    if evaluation.member:
        record["member"] = evaluation.member
    if evaluation.stored:
        record["stored"] = True
    if evaluation.speculative:
        record["speculative"] = True
    return _ENCODER.encode(record) + "\n"


def read_line(line: str) -> Iterator[Record | None]:
    """Each whole record on the line, and None for each torn piece."""
    for piece in _RECORD_START.split(line):
        if piece.strip():
            try:
                yield _record(_DECODER.raw_decode(piece)[0])
            except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
                yield None


def _record(fields: dict[str, Any]) -> Record:
    if fields["type"] == "session":
        if fields["format"] > FORMAT_VERSION:  # Only the version can be relied on.
            return Session(fields["format"], str(fields.get("gopt")), "", "", 1, {})
        settings = {section: dict(values) for section, values in dict(fields["settings"]).items()}
        release, started, problem_file = (str(fields[name]) for name in ("gopt", "started", "problem_file"))
        workers = max(1, int(fields["workers"]))
        identity = _identity(fields["identity"]) if fields.get("identity") else None
        return Session(fields["format"], release, started, problem_file, workers, settings, identity)
    if fields["type"] == "claim":
        return ClaimRecord(abs(int(fields["session"])), tuple(map(float, fields["x"])))
    if fields["type"] == "ask":
        return Ask(int(fields["after"]), min(abs(int(fields["wanted"])), MAX_WORKERS))
    if fields["type"] != "trial":
        raise ValueError(fields["type"])
    message, values = str(fields["message"]), [float(value) for value in fields["values"]]
    evaluation = Evaluation(
        number=int(fields["number"]),
        tag=int(fields["tag"]),
        x=tuple(map(float, fields["x"])),
        # Values are judged anew by whoever reads them, so a result that a rule rejected counts if the rule changes.
        outcome=Outcome.of(values) if values or message == SUCCESS else Outcome.failure(message),
        seconds=float(fields["seconds"]),
        worker=int(fields["worker"]),
        ended=float(fields["ended"]),
        member=str(fields.get("member", "")),
        stored=bool(fields.get("stored")),
        speculative=bool(fields.get("speculative")),
    )
    if not all(map(math.isfinite, (*evaluation.x, evaluation.seconds, evaluation.ended))):
        raise ValueError(fields)
    return TrialRecord(int(fields["round"]), evaluation)


def _identity(fields: dict[str, Any]) -> Identity:
    paths = str(fields["problem"]), str(fields["problem_from_run"])
    return Identity(*paths, dict(fields["templates"]), dict(fields["files"]))
