"""Dakota's sampling and parameter studies, as gopt's samples."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_SAMPLE_SIZE
from gopt_cli.settings.table import GRID, LATIN_HYPERCUBE, RANDOM, SAMPLE
from gopt_cli.tools.dakota.blocks import Block
from gopt_cli.tools.dakota.grammar import Statement
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported

_Row = tuple[float, ...]
# With these, Dakota simulates other points than the plain study has.
_OTHER_POINTS = ("variance_based_decomp", "refinement_samples", "wilks", "d_optimal", "import_points_file", "backfill")


class Axis(NamedTuple):
    """One of a study's variables, as its methods see it."""

    start: float  # With a string as its index.
    is_active: bool
    is_continuous: bool
    elements: Sequence[float | str]  # Of a set, along which Dakota steps by index.

    def stepped(self, steps: float) -> float:
        if not self.elements:
            return self.start + steps
        is_word = isinstance(self.elements[0], str)
        index = round((self.start if is_word else self.elements.index(self.start)) + steps)
        if not 0 <= index < len(self.elements):
            raise IndexError
        return float(index if is_word else self.elements[index])

    def given(self, value: float) -> float:
        """In a list of points, a set's value is its index."""
        return self.stepped(value - self.steps_from_first) if self.elements else value

    @property
    def steps_from_first(self) -> float:
        return self.start if isinstance(self.elements[0], str) else self.elements.index(self.start)


class SampleStudy:
    """Translates one method block. Its vectors have a value for each active variable, the continuous ones first."""

    def __init__(self, name: str, block: Block, axes: Sequence[Axis], out: EntryBuilder) -> None:
        self._name, self._block, self._axes, self._out = name, block, axes, out
        self._active = sorted(
            (i for i, one in enumerate(axes) if one.is_active), key=lambda i: not axes[i].is_continuous
        )

    def translate(self, is_random: bool) -> None:
        block, out = self._block, self._out
        for statement in filter(None, (*map(block.get, _OTHER_POINTS), block.get("import_build_points_file"))):
            remedy = 'Remove it. A sample gives total effects, and takes a table as "Points".'
            raise unsupported(statement.keyword, "such samples", statement.where, remedy)
        out.set("Solver", "Method", SAMPLE, block.where)
        if self._name == "multidim_parameter_study":
            partitions = self._needed("partitions")
            counts = dict(zip(self._active, partitions.integers(len(self._active), one_for_all=True)))
            out.set(SAMPLE, "Design", GRID, block.where)
            out.set(SAMPLE, "Levels", tuple(counts.get(i, 0) + 1 for i in range(len(self._axes))), partitions.where)
        elif self._name.endswith("_parameter_study"):
            try:
                out.set(SAMPLE, "Rows", tuple(self._rows()), block.where)
            except IndexError:
                raise InputError("the study steps past the end of a set", "Take fewer steps.", block.where) from None
        else:
            self._random_sample(is_random)

    def _random_sample(self, is_random: bool) -> None:
        block, samples = self._block, self._needed("samples")
        block.accept("sample_type", "lhs", "fixed_seed")
        if self._name == "dace":
            block.refuse_any(("grid", "oas", "oa_lhs", "box_behnken", "central_composite"), "such design", "Use lhs.")
        if self._name in ("sampling", "dace") and not block.has("low_discrepancy"):
            self._out.set(SAMPLE, "Design", RANDOM if is_random else LATIN_HYPERCUBE, block.where)
        else:
            self._out.warn(f"{block.where}: the points are Sobol's, which fill the space as evenly as {self._name}'s.")
        self._out.set(SAMPLE, "Size", samples.whole(1, MAX_SAMPLE_SIZE), samples.where)

    def _rows(self) -> Iterator[_Row]:
        size = len(self._active)
        if self._name == "list_parameter_study":
            points = self._needed("list_of_points")
            if len(numbers := points.numbers()) % size:
                raise points.refuse(f"has {len(numbers)} values, which are no whole number of points of {size}")
            for first in range(0, len(numbers), size):
                yield self._row({i: self._axes[i].given(one) for i, one in zip(self._active, numbers[first:][:size])})
        elif self._name == "vector_parameter_study":
            count = self._needed("num_steps").whole(0, MAX_SAMPLE_SIZE - 1)
            steps = self._steps_to_final(count) or self._needed("step_vector").numbers(size)
            for k in range(count + 1):
                yield self._row({i: self._axes[i].stepped(k * step) for i, step in zip(self._active, steps)})
        else:
            counts = self._needed("steps_per_variable").integers(size, one_for_all=True)
            if 2 * sum(map(abs, counts)) >= MAX_SAMPLE_SIZE:
                raise self._needed("steps_per_variable").refuse(f"is past the limit of {MAX_SAMPLE_SIZE} points")
            yield self._row({})
            for i, step, count in zip(self._active, self._needed("step_vector").numbers(size), counts):
                yield from (self._row({i: self._axes[i].stepped(k * step)}) for k in range(-count, count + 1) if k)

    def _steps_to_final(self, count: int) -> list[float]:
        final = self._block.get("final_point")
        ends = zip((self._axes[i] for i in self._active), final.numbers(len(self._active)) if final else ())
        return [(end - (one.steps_from_first if one.elements else one.start)) / max(1, count) for one, end in ends]

    def _row(self, moved: dict[int, float]) -> _Row:
        return tuple(moved.get(i, one.start) for i, one in enumerate(self._axes))

    def _needed(self, keyword: str) -> Statement:
        if not (statement := self._block.get(keyword)):
            raise InputError(f"{self._name} needs {keyword}", "Add it.", self._block.where)
        return statement
