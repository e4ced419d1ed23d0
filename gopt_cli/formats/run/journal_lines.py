"""The journal's records: one JSON object a line. docs/reference/files.md describes them."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gopt_cli.common.errors import GoptError
from gopt_cli.common.limits import MAX_WORKERS
from gopt_cli.formats.run.stored_results import Shelf, results_as_json, results_from_json
from gopt_cli.problem.domains import Point
from gopt_cli.trials.trial import Ask, Evaluation

FORMAT_VERSION = 2

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
_DECODER = json.JSONDecoder()
# This occurs only where a record begins: quotes inside JSON strings are escaped, and `_line` sees to users' names.
_RECORD_START = re.compile(r'(?=\{\s*"type"\s*:)')


class Digest(NamedTuple):
    """The digests of one part of what `minimize` was given."""

    whole: str
    sure: str  # It leaves out what may rightly differ between two starts, and is empty if that is all.


UNREAD = Digest("", "")  # It stands for a part that could not be read.
OBJECTIVE = "fun"  # The names of the objective function's parts begin with this.


class Identity(NamedTuple):
    """The problem file and simulator files that a session used, by which `--resume` recognises its problem.

    Files are given by name, with a digest of their content.
    """

    problem: str  # The problem file's absolute path.
    problem_from_run: str  # Its path from the run's folder.
    templates: dict[str, str]
    files: dict[str, str]
    arguments: dict[str, Digest]  # The parts of the functions and arguments that `minimize` was given.


class Session(NamedTuple):
    """The journal's record of a session, which is one start of gopt on a run: its release, time and settings."""

    format: int
    gopt: str
    started: str
    problem_file: str
    workers: int
    settings: dict[str, dict[str, Any]]
    identity: Identity | None = None  # The first release recorded none.
    earlier_best: Sequence[Point] = ()  # The points at which an earlier run told it to begin.
    taken_over: Mapping[str, str] = {}  # The terms on which earlier simulators' results hold, by their digests.
    overrides: Sequence[str] = ()  # What its command line changed in the problem, as the texts of --set.
    command: Sequence[str] = ()  # The words that started it, if a command did.
    after_calls: Mapping[str, Digest] = {}  # It is not in the session's line, but gathered from the run's CallsRecords.


class CallsRecord(NamedTuple):
    """The parts of `minimize`'s arguments that have changed while its session ran, as they then were."""

    changed: Mapping[str, Digest]


class TrialRecord(NamedTuple):
    """The journal's record of one finished evaluation."""

    round: int  # Results that arrived together share it.
    evaluation: Evaluation


class ClaimRecord(NamedTuple):
    """A record that a session has begun to evaluate a point, so that others sharing the run do not repeat it."""

    session: int  # Counts the sessions, from 0.
    x: Point


class Withdrawal(NamedTuple):
    """A record that an earlier result was wrong, and no longer counts. The fields are those of that result."""

    tag: int
    x: Point
    ended: float

    @staticmethod
    def of(evaluation: Evaluation) -> "Withdrawal":
        return Withdrawal(evaluation.tag, evaluation.x, round(evaluation.ended, 6))


Record = Session | TrialRecord | ClaimRecord | CallsRecord | Ask | Withdrawal


def write_ask(ask: Ask) -> str:
    return _ENCODER.encode({"type": "ask", **ask._asdict()}) + "\n"


def write_withdrawal(withdrawal: Withdrawal) -> str:
    return _ENCODER.encode({"type": "withdrawal", **withdrawal._asdict()}) + "\n"


def write_claim(claim: ClaimRecord) -> str:
    return _ENCODER.encode({"type": "claim", **claim._asdict()}) + "\n"


def write_calls(record: CallsRecord) -> str:
    return _line({"type": "calls", **record._asdict()})


def write_session(session: Session) -> str:
    identity = session.identity and session.identity._asdict()
    fields = {name: value for name, value in session._asdict().items() if name != "after_calls"}
    return _line({"type": "session", **fields, "identity": identity})


def write_trial(round_number: int, evaluation: Evaluation, shelf: Shelf | None = None) -> str:
    """Returns the journal's line for an evaluation. Long series go on the `shelf`, if there is one."""
    record: dict[str, object] = {
        "type": "trial",
        "round": round_number,
        "number": evaluation.number,
        "tag": evaluation.tag,
        "x": evaluation.x,
        **({"choices": evaluation.choices} if evaluation.choices else {}),
        **results_as_json(evaluation.results, shelf),
        "message": evaluation.results.failure or evaluation.outcome.message,
        "worker": evaluation.worker,
        "ended": round(evaluation.ended, 6),
        "seconds": round(evaluation.seconds, 6),
    }
    if evaluation.member:
        record["member"] = evaluation.member
    if evaluation.said:
        record["said"] = evaluation.said
    if evaluation.stored:
        record["stored"] = True
    if evaluation.speculative:
        record["speculative"] = True
    if evaluation.line_digest:
        record["line"] = evaluation.line_digest
    if evaluation.asked:
        record["asked"] = evaluation.asked
    return _line(record)


def _line(record: dict[str, object]) -> str:
    """Encodes a record as a line. A user's name "type" gets an escape, so that it cannot pass for a record's start."""
    return "{" + _ENCODER.encode(record)[1:].replace('{"type"', '{"\\u0074ype"') + "\n"


def read_line(line: str, shelf: Shelf | None = None) -> Iterator[Record | None]:
    """Yields each whole record on the line, and None for each torn piece."""
    for piece in _RECORD_START.split(line):
        if piece.strip():
            try:
                yield _record(_DECODER.raw_decode(piece)[0], shelf)
            except GoptError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
                yield None


def _record(fields: dict[str, Any], shelf: Shelf | None) -> Record:
    if fields["type"] == "session":
        if fields["format"] > FORMAT_VERSION:  # Only the version can be relied on.
            return Session(fields["format"], str(fields.get("gopt")), "", "", 1, {})
        settings = {section: dict(values) for section, values in dict(fields["settings"]).items()}
        release, started, problem_file = (str(fields[name]) for name in ("gopt", "started", "problem_file"))
        workers = max(1, int(fields["workers"]))
        identity = _identity(fields["identity"]) if fields.get("identity") else None
        earlier_best = [tuple(map(float, x)) for x in fields.get("earlier_best", ())]
        taken_over = {digest: str(terms) for digest, terms in fields.get("taken_over", {}).items()}
        session = Session(fields["format"], release, started, problem_file, workers, settings, identity, earlier_best)
        overrides, command = (list(map(str, fields.get(name, ()))) for name in ("overrides", "command"))
        return session._replace(taken_over=taken_over, overrides=overrides, command=command)
    if fields["type"] == "claim":
        return ClaimRecord(abs(int(fields["session"])), tuple(map(float, fields["x"])))
    if fields["type"] == "calls":
        return CallsRecord(_digests(fields["changed"]))
    if fields["type"] == "ask":
        points = [tuple(map(float, x)) for x in fields.get("points", ())]
        return Ask(int(fields["after"]), min(abs(int(fields["wanted"])), MAX_WORKERS), points)
    if fields["type"] == "withdrawal":
        return Withdrawal(int(fields["tag"]), tuple(map(float, fields["x"])), float(fields["ended"]))
    if fields["type"] != "trial":
        raise ValueError(fields["type"])
    evaluation = Evaluation(
        number=int(fields["number"]),
        tag=int(fields["tag"]),
        x=tuple(map(float, fields["x"])),
        results=results_from_json(fields, shelf),
        seconds=float(fields["seconds"]),
        worker=int(fields["worker"]),
        ended=float(fields["ended"]),
        member=str(fields.get("member", "")),
        said=str(fields.get("said", "")),
        stored=bool(fields.get("stored")),
        speculative=bool(fields.get("speculative")),
        line_digest=str(fields.get("line", "")),
        asked=tuple(map(float, fields.get("asked", ()))) or None,
        choices={str(name): str(word) for name, word in fields.get("choices", {}).items()},
    )
    if not all(map(math.isfinite, (*evaluation.x, evaluation.seconds, evaluation.ended))):
        raise ValueError(fields)
    return TrialRecord(int(fields["round"]), evaluation)


def _identity(fields: dict[str, Any]) -> Identity:
    paths = str(fields["problem"]), str(fields["problem_from_run"])
    return Identity(*paths, dict(fields["templates"]), dict(fields["files"]), _digests(fields.get("arguments", {})))


def _digests(parts: dict[str, Any]) -> dict[str, Digest]:
    """A lone text is a digest of an earlier kind, which cannot be compared with today's."""
    return {name: Digest(*map(str, pair)) for name, pair in parts.items() if not isinstance(pair, str)}
