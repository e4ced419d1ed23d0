"""Values by a regular expression: its groups, or with none the word after it. Only whole names and numbers count."""

import re
from collections.abc import Iterator

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.unreadable import number_in

Match = re.Match[str]

_CONTEXT = 60  # Characters that are looked at on either side of a match.
_SHOWN_CHARACTERS = 20
_MINUS = "-−–"

_NEXT_WORD = re.compile(r"(?P<gap>[^\S\n]*[=:]?[^\S\n]*)(?P<word>(?:[^\s;,)\]}]|,(?=[0-9]))*)")
_ASSIGNMENT = re.compile(r"[^\S\n]*[=:]")
# A name runs on over a hyphen or a point between words: max-drag, wing.drag.
_NAME_BEFORE = re.compile(r"(?:\w|[^\W\d]\w*[-.])\Z")
_NAME_AFTER = re.compile(r"\w|[-.][^\W\d]|['′]+[^\S\n]*[=:]")
_NAME = re.compile(r"\w+(?:[-.]\w+)*")
_QUALIFIER = re.compile(r"(?<![\w.])([^\W\d]+\.?)[ /]\Z")  # The "max" of "max drag".

# What may stand before and after a piece of a longer number.
_NUMBER_BEFORE = re.compile(rf"(?:[0-9]|[{_MINUS}]|(?<![^\W\d])(?<!\.)\.|[0-9][,'’]|[0-9.][eEdD]\+?)\Z")
_NUMBER_AFTER = re.compile(
    rf"[0-9]|[.,'’][0-9]|\.?[eEdD][ +{_MINUS}]?[0-9]| [eE][+{_MINUS}][0-9]| ?[x×*·] ?10[^0-9\s.,]"
)
_BARE_EXPONENT = re.compile(r"[+-][0-9]{3}(?![0-9.])")  # Fortran's 0.25-120.
_LEADING_DIGIT_GROUP = re.compile(rf"[+{_MINUS}]?[1-9][0-9]{{0,2}}")
_NEXT_DIGIT_GROUP = re.compile(r"[ \u00a0\u2009\u202f][0-9]{3}(?![0-9])")


def matches_of(text: str, pattern: str, every: bool, note: Warn) -> list[Match]:
    """There is at least one. `every` says whether all will be used, or only the last."""
    found = list(re.finditer(pattern, text, re.M))
    matches = [match for match in found if not _is_in_longer_name(match)]
    if not matches:
        longer = f" (only in {quoted(_name_around(found[-1]))})" if found else ""
        raise Unreadable(f"Pattern Not Found: {pattern}{longer}")
    _note_other_quantities(matches, every, note)
    return matches


def values_in(matches: list[Match]) -> list[tuple[float | None, int]]:
    """Each value, and where its match ends."""
    if values := [(number_in(word), match.end()) for match in matches for word in _words(match)]:
        return values
    raise Unreadable(f"Pattern Captures Nothing: {matches[0].re.pattern}")


def _before(text: str, position: int) -> str:
    return text[max(0, position - _CONTEXT) : position]


def _is_in_longer_name(match: Match) -> bool:
    text, start, end = match.string, match.start(), match.end()
    groups = [group for group in range(1, match.re.groups + 1) if match[group] is not None]
    begins_with_name = match[0][:1].isidentifier() and not any(match.start(group) == start for group in groups)
    if begins_with_name and _NAME_BEFORE.search(_before(text, start)):
        return True
    if groups:
        return any(_is_part_of_name(match, group) for group in groups)
    if not re.match(r"\w", match[0][-1:]):
        return False
    if _NAME_AFTER.match(text, end):
        return True
    # In "stress 2 = 7" and "stress-2: 7", the 2 belongs to the name.
    following = _NEXT_WORD.match(text, end)
    assert following
    index = re.match(r"-?[0-9]+", following["word"])
    if not index or following["gap"].strip():
        return False
    return bool(_ASSIGNMENT.match(text, following.start("word") + index.end()))


def _is_part_of_name(match: Match, group: int) -> bool:
    """The group holds the last digits of a name, as in "stress12 = 7", and the pattern does not ask for that."""
    before = _before(match.string, match.start(group))
    glued = match[group].isdigit() and re.search(r"(?<![\w.])[^\W\d]\w*\Z", before)
    return bool(glued) and not _is_spelled_out(match, group)


def _is_spelled_out(match: Match, group: int) -> bool:
    r"""The pattern itself puts the character before the group outside it, as `T(\d+)` and `(\d+)-(\d+)` do."""
    previous = match.string[match.start(group) - 1]
    not_an_escape = r"(?<!\\)" if previous.isalnum() else ""
    literal = re.escape(r"\." if previous == "." else previous)
    return bool(re.search(rf"{not_an_escape}{literal}\(", match.re.pattern))


def _name_around(match: Match) -> str:
    first = max(0, match.start() - _CONTEXT)
    names = _NAME.finditer(match.string, first, match.end() + _CONTEXT)
    return next((name[0] for name in names if name.end() > match.start()), match[0])


def _note_other_quantities(matches: list[Match], every: bool, note: Warn) -> None:
    """`drag` is a whole word of "max drag" too. Which of the two is meant, only the user knows."""
    begins_with_name = matches[0][0][:1].isidentifier()
    if not begins_with_name:
        return
    labels = {}
    for match in matches:
        qualifier = _QUALIFIER.search(_before(match.string, match.start()))
        last = qualifier[0] if qualifier else ""
        labels[last] = last + match[0]
    if len(labels) > 1:
        other = next(label for key, label in labels.items() if key != last)
        taken = "all are taken" if every else "the last is taken"
        note(
            f"A pattern matches both {quoted(other)} and {quoted(labels[last])}, and {taken}. "
            "To choose, add the word before it, or ^ for the start of a line."
        )


def _words(match: Match) -> Iterator[str]:
    text = match.string
    if not match.re.groups:
        following = _NEXT_WORD.match(text, match.end())
        assert following
        word = following["word"]
        # The pattern itself may have run into the number, as `energy\W+` does into a minus sign.
        if not following["gap"] and _begins_too_late(text, following.start("word"), word):
            raise _cut(match)
        if _ends_too_soon(text, following.end(), word):
            pieces = text[following.start("word") :][:_SHOWN_CHARACTERS].splitlines()[0]
            raise Unreadable(f"Number In Pieces: {quoted(pieces)}")
        yield word.removesuffix(".") if word.count(".") == 2 else word  # The end of a sentence.
        return
    groups = [group for group in range(1, match.re.groups + 1) if match[group] is not None]
    starts, ends = {match.start(group) for group in groups}, {match.end(group) for group in groups}
    for group in groups:
        word, (start, end) = match[group], match.span(group)
        # Groups may meet, as fields of fixed width do, or have one character between them.
        if start not in ends and _begins_too_late(text, start, word) and not _is_spelled_out(match, group):
            raise _cut(match)
        next_group_follows = end in starts or (end + 1 in starts and text[end] in ", ")
        comma_is_matched = text[end : end + 1] == "," and match.end() > end
        if _ends_too_soon(text, end, word) and not (next_group_follows or comma_is_matched):
            raise _cut(match)
        yield word


def _begins_too_late(text: str, start: int, word: str) -> bool:
    before = _before(text, start)
    if word.startswith(("+", *_MINUS)):
        return bool(re.search(r"[0-9.][eEdD]\Z", before))
    return bool(re.match(r"[0-9.]", word) and _NUMBER_BEFORE.search(before))


def _ends_too_soon(text: str, end: int, word: str) -> bool:
    if not word[-1:].strip():
        return False
    if _LEADING_DIGIT_GROUP.fullmatch(word.strip()) and _NEXT_DIGIT_GROUP.match(text, end):
        return True
    has_exponent = any(letter in word for letter in "eEdD")
    if "." in word and not has_exponent and _BARE_EXPONENT.match(text, end):
        return True
    return bool(_NUMBER_AFTER.match(text, end))


def _cut(match: Match) -> Unreadable:
    remedy = r"Let its group take the whole number, sign and exponent too, as in name\s*=\s*(\S+)"
    return Unreadable(f"Pattern Cuts A Number Short: {match.re.pattern}", remedy)
