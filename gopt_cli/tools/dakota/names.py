"""gopt's names for what a study calls by its descriptors, which may be any text."""

import re
from collections.abc import Sequence

from gopt_cli.common.errors import quoted
from gopt_cli.tools.dakota.grammar import Statement

_NOT_IN_A_NAME = re.compile(r"[\s{}:,;\"']")
_NOT_IN_A_FORMULA = re.compile(r"\W|^(?=[0-9]|(?:if|else|and|or|not)$)", re.A)


def descriptors(given: Statement | None, defaults: Sequence[str]) -> list[str]:
    labels = given.strings(len(defaults)) if given else list(defaults)
    for label in labels:
        if given and not (label and label.isprintable()):
            raise given.refuse(f"has {quoted(label)}, which is empty or holds a control character")
    return labels


class Names:
    """Gives each descriptor a name that a section can have, and that no other has."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, label: str, for_formula: bool = False) -> str:
        name = stem = (_NOT_IN_A_FORMULA if for_formula else _NOT_IN_A_NAME).sub("_", label)
        if name in self._taken:
            name = f"{stem}_{len(self._taken) + 1}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
