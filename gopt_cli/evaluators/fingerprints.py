"""Digests of the functions and arguments that are handed to `minimize`, by which a later run notices others.

Each part has a name, such as args[0]['load'], so that a counter beside it does not hide its change. `contents.py` says
what a thing holds, and how much of that is sure to decide the values. `store/changes.py` draws the conclusions.
"""

import hashlib
from collections.abc import Iterable, Sequence

from gopt_cli.evaluators.contents import Content, Inspector
from gopt_cli.formats.run.journal_lines import OBJECTIVE, UNREAD, Digest
from gopt_cli.formats.scipy_objects import Nonlinear

_DIGEST_BYTES = 8
# Past these, a thing is one part with all that it holds, so that the journal's line stays short.
_MOST_NAMED_DEPTH, _MOST_NAMED_ITEMS = 3, 40
_MOST_THINGS = 100_000  # A part that holds more is not compared. An array or a list of numbers is one thing.
_CYCLE = Digest("cycle", "cycle")


class Fingerprints:
    """What `minimize` was given, at its start and as it is now."""

    def __init__(self, function: object, args: object, constraints: Sequence[Nonlinear]) -> None:
        """`function` is None if gopt is only told the values."""
        self.at_start: dict[str, Digest] = {}
        self._given = {} if function is None else {OBJECTIVE: function, "args": _as_tuple(args)}
        for number, one in enumerate(constraints, 1):
            self._given |= {f"constraint {number}": one.function, f"constraint {number}'s args": _as_tuple(one.args)}

    def take(self) -> None:
        """Reads them as they are before any call. A run that neither keeps nor takes over results need not."""
        self.at_start = self._now()

    def changed_since_start(self) -> dict[str, Digest]:
        """Returns the parts that calls have changed, such as a log or a counter, as they are now."""
        before, now = self.at_start, self._now()
        return {name: now.get(name, UNREAD) for name in before if now.get(name, UNREAD).whole != before[name].whole}

    def _now(self) -> dict[str, Digest]:
        digester = _Digester()
        for name, thing in self._given.items():
            # A crash is mended by editing the objective, and that has never cost a run its results.
            digester.inspector.is_code_decisive = name != OBJECTIVE
            digester.add(name, thing, is_sure=True, depth=_MOST_NAMED_DEPTH)
        return digester.parts


class _Digester:
    """Divides things into named parts, and digests each."""

    def __init__(self) -> None:
        self.parts: dict[str, Digest] = {}
        self.inspector = Inspector()
        self._seen: dict[int, tuple[object, Digest]] = {}  # It keeps each thing alive, so that no id is used again.

    def add(self, name: str, thing: object, is_sure: bool, depth: int) -> None:
        self._seen = {}
        try:
            content = self.inspector.content(thing)
            is_divided = bool(content.has_names and depth and len(content.items) <= _MOST_NAMED_ITEMS)
            digest = _combined(content, ()) if is_divided else self._with_items(thing, content)
        except Exception:  # It is too large or too deep, or its own code has failed. Neither may stop a run.
            self.parts[name] = UNREAD
            return
        self.parts[name] = digest if is_sure else digest._replace(sure="")
        for item in content.items if is_divided else ():
            self.add(name + item.name, item.thing, is_sure and item.is_sure, depth - 1)

    def _with_items(self, thing: object, content: Content) -> Digest:
        if len(self._seen) > _MOST_THINGS or len(content.items) > _MOST_THINGS:
            raise OverflowError
        self._seen[id(thing)] = thing, _CYCLE
        digests = []
        for _, item, is_sure in content.items:
            known = self._seen.get(id(item))
            digest = known[1] if known else self._with_items(item, self.inspector.content(item))
            digests.append(digest if is_sure else digest._replace(sure=""))
        self._seen[id(thing)] = thing, _combined(content, digests)
        return self._seen[id(thing)][1]


def _combined(content: Content, items: Sequence[Digest]) -> Digest:
    wholes, sures = [item.whole for item in items], [item.sure for item in items if item.sure]
    whole = _hashed([content.whole, *(wholes if content.has_order else sorted(wholes))])
    if content.sure is None:
        return Digest(whole, "")
    is_ordered = content.has_order and content.is_order_sure
    return Digest(whole, _hashed([content.sure, *(sures if is_ordered else sorted(sures))]))


def _hashed(texts: Iterable[str]) -> str:
    return hashlib.blake2b("\n".join(texts).encode(errors="backslashreplace"), digest_size=_DIGEST_BYTES).hexdigest()


def _as_tuple(args: object) -> tuple[object, ...]:
    return args if isinstance(args, tuple) else (args,)
