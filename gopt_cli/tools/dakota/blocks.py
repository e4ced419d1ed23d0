"""A study's blocks, in which each keyword has its full name and its group."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS, MAX_STUDY_BLOCKS
from gopt_cli.tools.dakota.grammar import Statement, bare_words
from gopt_cli.tools.dakota.vocabulary import BLOCKS, OLD_BLOCKS, OPEN_ENDED, SET_TYPES
from gopt_cli.tools.entry_builder import unsupported

_SHORTEST_BLOCK_NAME = 3  # A block's name may be abbreviated to so many letters.
_SETS = ("discrete_design_set", "discrete_state_set")
_REPEATABLE = ("fd_step_size", "seed")  # Gradients and Hessians each have one; a method and its starts the other.
_TELLING_LINES, _TELLING_CHARACTERS = 50_000, 2_000  # So much is looked at to tell a study from other files.


class _Meaning(NamedTuple):
    """What a name stands for. A keyword that begins a group is its own group."""

    group: str
    keyword: str


def is_dakota(lines: Sequence[str]) -> bool:
    top = (line[:_TELLING_CHARACTERS] for line in lines[:_TELLING_LINES])
    return len({*BLOCKS, *OLD_BLOCKS}.intersection(bare_words(top))) > 1


class Block:
    """One of a study's blocks. Asking for a keyword marks it as heeded; all that are never asked for only tune Dakota.

    A keyword may be shortened to any start that no other has. One that several groups have, such as `upper_bounds`,
    belongs to the latest of them that has begun; if none has, to the first that follows.
    """

    def __init__(self, kind: str, where: str, statements: Sequence[Statement] = ()) -> None:
        self.kind, self.where = kind, where
        self.others: list[Statement] = []  # A method's or a model's statements that are not in the vocabulary.
        self._statements: dict[_Meaning, Statement] = {}
        self._asked: set[_Meaning] = set()
        self._groups = [""]
        early = []  # The statements that come before their group.
        for statement in _with_sets_joined(statements):
            if not self._place(statement, reversed(self._groups)):
                early.append(statement)
        for statement in early:
            if not self._place(statement, self._groups):
                groups = [meaning.group for meaning in _meanings(self.kind, statement.keyword)]
                raise statement.refuse("belongs to nothing in this block", f"It goes with {listed(groups, 3)}.")

    def get(self, keyword: str, group: str = "") -> Statement | None:
        meaning = _Meaning(group, keyword)
        self._asked.add(meaning)
        return self._statements.get(meaning)

    def head(self, group: str) -> Statement | None:
        return self.get(group, group)

    def has(self, *keywords: str) -> bool:
        """Is any of these here? They take no value."""
        given = [statement for statement in map(self.get, keywords) if statement]
        if with_value := next((statement for statement in given if statement.values), None):
            raise with_value.refuse("takes no value")
        return bool(given)

    def accept(self, *keywords: str) -> None:
        """Mark them as heeded: they say nothing that other keywords or gopt's defaults do not."""
        self._asked.update(_Meaning("", keyword) for keyword in keywords)

    def text(self, keyword: str) -> str | None:
        return statement.text if (statement := self.get(keyword)) else None

    def refuse_any(self, keywords: Iterable[str], what: str, remedy: str = "") -> None:
        for keyword in keywords:
            if statement := self.get(keyword):
                raise unsupported(keyword, what, statement.where, remedy)

    def unasked(self) -> list[str]:
        return [meaning.keyword for meaning in self._statements if meaning not in self._asked]

    def _place(self, statement: Statement, groups: Iterable[str]) -> bool:
        """Files the statement under the first of the groups that takes it. Returns False if none does."""
        meanings = _meanings(self.kind, statement.keyword)
        if not meanings and self.kind not in OPEN_ENDED:
            raise self._unknown(statement)
        groups = [*groups, *(meaning.group for meaning in meanings if meaning.group == meaning.keyword)]
        within_reach = [meaning for group in groups for meaning in meanings if meaning.group == group]
        keywords = sorted({meaning.keyword for meaning in within_reach})
        if self.kind in OPEN_ENDED and len(keywords) != 1:
            self.others.append(statement)
            return True
        if len(keywords) > 1:
            raise statement.refuse(f"may stand for {listed(keywords, 4)}", "Write it out.")
        if within_reach:
            self._add(within_reach[0], statement._replace(keyword=keywords[0]))
        return bool(within_reach)

    def _add(self, meaning: _Meaning, statement: Statement) -> None:
        earlier = self._statements.setdefault(meaning, statement)
        is_harmless = meaning.keyword in _REPEATABLE or (not meaning.group and earlier.values == statement.values)
        if earlier is not statement and not is_harmless:
            raise statement.refuse(f"is already given at {earlier.where}", "Keep one of them.")
        if meaning.group == meaning.keyword:
            self._groups.append(meaning.group)

    def _unknown(self, statement: Statement) -> InputError:
        if "uncertain" in statement.keyword:
            remedy = 'For a normal one, convert the study without it, and give the variable a "Deviation".'
            return unsupported(
                statement.keyword, "uncertain variables but uniform and loguniform ones", statement.where, remedy
            )
        nearest = nearest_keyword(self.kind, statement.keyword)
        remedy = f"Is it {nearest}?" if nearest else "Put a name between quotes, and begin a comment with #."
        return InputError(
            f"{quoted(statement.keyword)} is no keyword of the {self.kind} block", remedy, statement.where
        )


def split_blocks(statements: Iterable[Statement]) -> list[tuple[Statement, list[Statement]]]:
    """The statement that begins each block, under its full name, and those in it."""
    blocks: list[tuple[Statement, list[Statement]]] = []
    for statement in statements:
        word = statement.keyword
        may_be_short = len(word) >= _SHORTEST_BLOCK_NAME and not (blocks and word in _names(blocks[-1][0].keyword))
        kinds = [kind for kind in (*BLOCKS, *OLD_BLOCKS) if kind == word or (may_be_short and kind.startswith(word))]
        if kinds and not statement.values:
            blocks.append((statement._replace(keyword=OLD_BLOCKS.get(kinds[0], kinds[0])), []))
        elif blocks:
            blocks[-1][1].append(statement)
        else:
            raise statement.refuse("stands before the first block", f"A block begins with one of {', '.join(BLOCKS)}.")
        if len(blocks) > MAX_STUDY_BLOCKS:
            raise statement.refuse(f"is past the limit of {MAX_STUDY_BLOCKS} blocks")
    return blocks


def nearest_keyword(kind: str, word: str, likeness: float = 0.6) -> str | None:
    return next(iter(get_close_matches(word[:MAX_COMPARED_CHARACTERS], _names(kind), 1, likeness)), None)


def completed(word: str, names: Collection[str]) -> list[str]:
    """Returns the word if it is one of the names, and else all the names that begin with it."""
    return [word] if word in names else [name for name in names if name.startswith(word)]


def _meanings(kind: str, word: str) -> list[_Meaning]:
    names = _names(kind)
    return list(dict.fromkeys(meaning for name in completed(word, names) for meaning in names[name]))


@cache
def _names(kind: str) -> dict[str, list[_Meaning]]:
    names: dict[str, list[_Meaning]] = {}
    for head, keywords in BLOCKS[kind].items():
        group = head.partition("|")[0]
        for aliases in (keyword.split("|") for keyword in (*head.split(), *keywords.split())):
            for alias in aliases:
                names.setdefault(alias, []).append(_Meaning(group, aliases[0]))
    return names


def _with_sets_joined(statements: Iterable[Statement]) -> Iterator[Statement]:
    """`discrete_design_set integer 2` becomes Dakota 5's `discrete_design_set_integer 2`."""
    latest_set = None
    for statement in statements:
        sets, kinds = completed(statement.keyword, _SETS), completed(statement.keyword, SET_TYPES)
        if len(sets) == 1 and not statement.values:
            latest_set = sets[0]
        elif latest_set and len(kinds) == 1:
            yield statement._replace(keyword=f"{latest_set}_{kinds[0]}")
        else:
            yield statement
