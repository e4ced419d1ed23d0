"""The parameters file that a Dakota driver reads, and the results file that it writes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_MESSAGE_CHARACTERS
from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT, broken_number
from gopt_cli.formats.numbers import is_number, read_number
from gopt_cli.formats.text import decode
from gopt_cli.problem.bare_numbers import labels_of
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Numbers
from gopt_cli.settings.values import Settings
from gopt_cli.tools.dakota.settings import DAKOTA, DakotaSettings

_VALUE_ONLY = 1  # In the active set vector: no gradient and no Hessian is asked for.
# The tags of the lines that count the next ones, in the standard form and in APREPRO's.
_HEADINGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}
_DERIVATIVES = re.compile(r"(?<!\S)\[[^][]*\]|(?<!\S)\[\s*\[[^][]*\]\s*\]")


class Labels(NamedTuple):
    """What a driver calls the variables and its results."""

    variables: Sequence[str]
    responses: Sequence[str]

    @staticmethod
    def of(problem: Problem, settings: Settings) -> "Labels":
        own = DakotaSettings.of(settings)
        if own.variable_labels and len(own.variable_labels) != problem.size:
            raise InputError(
                f'"Variable Labels" needs {problem.size} words', where=settings.where(DAKOTA, "Variable Labels")
            )
        formulas = problem.formulas
        responses = own.response_labels or (list(formulas.named) if own.configurations else labels_of(formulas.bare))
        if responses and not own.response_labels and (equalities := settings.problem.number_equalities):
            responses = [*responses[:-equalities], *(f"h{i + 1}" for i in range(equalities))]  # As `gopt convert` does.
        if responses is None:
            remedy = 'Name them in "Response Labels", in the section "Dakota".'
            cause = "a Dakota driver is told how many results to give, and this problem does not say"
            raise InputError(cause, remedy, settings.where("Evaluator", "Protocol"))
        return Labels(own.variable_labels or problem.names, responses)


class ParametersFile:
    """Writes a trial's parameters file, in Dakota's own columns: some drivers read by position."""

    def __init__(self, problem: Problem, settings: Settings, labels: Labels) -> None:
        self._problem, self._labels = problem.for_workers, labels
        self._is_aprepro, self._metadata = (
            DakotaSettings.of(settings).aprepro,
            DakotaSettings.of(settings).metadata or (),
        )
        self._integers = set(problem.stated_integers)
        self._continuous = [i for i in problem.free if problem.is_continuous(i)]

    def content(self, x: Point, tag: int, components: Sequence[tuple[str, str]]) -> bytes:
        """Returns the parameters file for x. `components` pairs each analysis component with its driver."""
        variables, responses = self._labels
        lines = [
            *self._group("variables", [(label, self._value(i, x[i])) for i, label in enumerate(variables)]),
            *self._group("functions", [(f"ASV_{i}:{label}", _VALUE_ONLY) for i, label in enumerate(responses, 1)]),
            *self._group(
                "derivative_variables", [(f"DVV_{k}:{variables[i]}", i + 1) for k, i in enumerate(self._continuous, 1)]
            ),
            *self._group(
                "analysis_components", [(f"AC_{i}:{driver}", word) for i, (word, driver) in enumerate(components, 1)]
            ),
            self._heading("eval_id", tag),
            *self._group("metadata", [(f"MD_{i}", label) for i, label in enumerate(self._metadata, 1)]),
        ]
        return "".join(lines).encode()

    def _value(self, index: int, value: float) -> float | str:
        if words := self._problem.choices.get(index):
            return words[int(value)]
        return int(value) if index in self._integers and not value % 1 else float(value)

    def _group(self, heading: str, items: Sequence[tuple[str, float | str]]) -> list[str]:
        return [self._heading(heading, len(items)), *(self._line(tag, value) for tag, value in items)]

    def _heading(self, heading: str, number: int) -> str:
        return self._line(_HEADINGS[heading] if self._is_aprepro else heading, number)

    def _line(self, tag: str, value: float | str) -> str:
        text = f"{value:.15e}" if isinstance(value, float) else str(value)
        if not self._is_aprepro:
            return f"{'':21}{text:>22} {tag}\n"
        text = f'"{text}"' if isinstance(value, str) else text
        return f"{'':20}{{ {tag:<15} = {text:>22} }}\n"


def read_results(data: bytes, labels: Sequence[str], metadata_count: int, must_be_labeled: bool) -> Numbers:
    """Reads a value for each label, which one word may follow. Gradients, Hessians and metadata are passed over."""
    text = decode(data).strip()
    if not text:
        return EMPTY_OUTPUT
    if text[:4].lower() == "fail":
        return Numbers.failed(text[:MAX_MESSAGE_CHARACTERS].partition("\n")[0])
    values: list[float | None] = []
    tags: dict[int, str] = {}  # By the place of their values.
    for line in _DERIVATIVES.sub(" ", text).split("\n"):
        words = line.split()
        for word in words:
            may_be_a_tag = bool(values) and len(values) - 1 not in tags
            is_own_label = may_be_a_tag and len(values) <= len(labels) and word == labels[len(values) - 1]
            if is_number(word) and not (is_own_label and word.isalpha()):  # A response may be called inf.
                values.append(read_number(word))
            elif may_be_a_tag and (is_own_label or not broken_number(word, [word])):
                tags[len(values) - 1] = word
            else:
                return Numbers.failed(broken_number(word, [word]) or line)
        if len(values) > len(labels) + metadata_count:
            return Numbers.failed(f"Wrong Number Of Values: over {len(labels)}")
    if len(values) not in (len(labels), len(labels) + metadata_count):
        return Numbers.failed(f"Wrong Number Of Values: {len(values)}, not {len(labels)}", values[: len(labels)])
    return _checked_labels(Numbers.of(values[: len(labels)]), tags, labels, must_be_labeled)


def _checked_labels(numbers: Numbers, tags: dict[int, str], labels: Sequence[str], must_be_labeled: bool) -> Numbers:
    known = set(labels)
    for place, label in enumerate(labels):
        tag = tags.get(place)
        if tag != label and must_be_labeled:
            return Numbers.failed(f"Wrong Label: value {place + 1} has {tag or 'none'}, not {label}")
        if tag != label and tag in known:
            return numbers.noted(
                f"Result {place + 1} is labelled {quoted(tag)}, but is taken as {label}: the order decides."
            )
    return numbers
