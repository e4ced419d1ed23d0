"""Failed simulations, grouped by kind. Messages that differ only in their numbers are of one kind."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.trial import Evaluation

# A digit after a letter is part of a name, and an exit status tells one kind from another.
_NUMBER = re.compile(r"(?<![^\W_])(?<!tatus )[-+]?(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:[de][-+]?\d+)?)", re.IGNORECASE)


class Failure(NamedTuple):
    """One simulation that has failed."""

    tag: int | None
    message: str  # gopt's verdict, or the message that the simulator gave in place of its values.
    said: str = ""  # The line of its output that tells why.

    @staticmethod
    def of(simulation: Evaluation) -> "Failure | None":
        """One that gopt has ended because another case had failed is no failure of its own."""
        message = simulation.outcome.message
        if simulation.outcome.ok or message == ENDED_EARLY.failure:
            return None
        return Failure(simulation.tag, message, "" if simulation.said in message else simulation.said)

    @property
    def kind(self) -> tuple[str, str]:
        return without_numbers(self.message), without_numbers(self.said)


@lru_cache(maxsize=4096)
def without_numbers(text: str) -> str:
    return _NUMBER.sub("#", text)


def by_kind(failures: Iterable[Failure]) -> list[list[Failure]]:
    """Returns the failures of each kind in their order, the commonest kind first."""
    kinds: defaultdict[tuple[str, str], list[Failure]] = defaultdict(list)
    for failure in failures:
        kinds[failure.kind].append(failure)
    return sorted(kinds.values(), key=len, reverse=True)
