"""A study's variables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_VARIABLES
from gopt_cli.settings.named import VARIABLE
from gopt_cli.tools.dakota.blocks import Block
from gopt_cli.tools.dakota.grammar import Statement, Value, bounds_of
from gopt_cli.tools.dakota.linear import translate_linear_constraints
from gopt_cli.tools.dakota.methods import Search, VariablesShape
from gopt_cli.tools.dakota.names import Names, descriptors
from gopt_cli.tools.dakota.samples import Axis
from gopt_cli.tools.dakota.settings import DAKOTA
from gopt_cli.tools.dakota.vocabulary import PARAMETER_STUDIES
from gopt_cli.tools.entry_builder import EntryBuilder

# In the order of the parameters file, with the stems of their default descriptors.
_GROUPS = {
    "continuous_design": "cdv",
    "discrete_design_range": "ddriv",
    "discrete_design_set_integer": "ddsiv",
    "discrete_design_set_string": "ddssv",
    "discrete_design_set_real": "ddsrv",
    "uniform_uncertain": "uuv",
    "loguniform_uncertain": "luuv",
    "continuous_state": "csv",
    "discrete_state_range": "dsriv",
    "discrete_state_set_integer": "dssiv",
    "discrete_state_set_string": "dsssv",
    "discrete_state_set_real": "dssrv",
}
_NO_INTEGER_BOUND = 2**31 - 1


@dataclass
class _Variable:
    group: str
    label: str
    where: str
    start: Value
    lower: float | None = None
    upper: float | None = None
    elements: Sequence[Value] = ()
    is_logarithmic: bool = False
    is_active: bool = True  # An inactive variable stays at its start.

    @property
    def is_integer(self) -> bool:
        return self.group.endswith(("_range", "_integer"))

    @property
    def is_continuous(self) -> bool:
        return not self.group.startswith("discrete")

    @property
    def is_string(self) -> bool:
        return self.group.endswith("_string")

    def parameters(self) -> dict[str, object]:
        if self.is_string:
            return {"Choices": tuple(self.elements) if self.is_active else (self.start,), "Start": self.start}
        kind = {"Type": "Integer" if self.is_integer else None}
        if not self.is_active:
            return {"Lower": self.start, "Upper": self.start, **kind}
        space = {"Values": tuple(self.elements)} if self.elements else {"Lower": self.lower, "Upper": self.upper}
        return {**space, "Start": self.start, **kind, "Scale": "Log" if self.is_logarithmic else None}


class Variables:
    """The variables of one block. The state variables are fixed, unless the block makes them active."""

    def __init__(self, block: Block, search: Search, has_goal: bool, out: EntryBuilder) -> None:
        self._block, self._search, self._out = block, search, out
        block.refuse_any(["epistemic"], "epistemic variables")
        block.refuse_any(["relaxed"], "relaxation of discrete variables", "Make them continuous_design variables.")
        # By default a study with a goal moves the design. Else sampling moves the uncertain variables, and others all.
        usual = "design" if has_goal or not search.sample else "uncertain" if search.sample == "sampling" else "all"
        view = next((view for view in ("all", "state", "design", "uncertain") if block.has(view)), usual)
        view = "uncertain" if block.has("aleatory") else view
        block.accept("active", "mixed")
        self._all: list[_Variable] = []
        for group in _GROUPS:
            if head := block.head(group):
                self._all += self._group(group, head, is_active=view == "all" or view in group)
        if not any(one.is_active for one in self._all):
            remedy = "Add a continuous_design group." if view == "design" else "To vary the others, add `active all`."
            raise InputError(f"the study has no {view} variables", remedy, block.where)
        for one in self._all if search.sample in PARAMETER_STUDIES else ():
            one.lower, one.upper, one.is_logarithmic = None, None, False
        self.names = Names()
        self._names = [self.names.new(one.label) for one in self._all]

    @property
    def shape(self) -> VariablesShape:
        start = [
            float(one.elements.index(one.start) if one.is_active else 0) if one.is_string else float(one.start)
            for one in self._all
        ]
        continuous = [i for i, one in enumerate(self._all) if one.is_active and one.is_continuous]
        axes = [Axis(x, one.is_active, one.is_continuous, one.elements) for x, one in zip(start, self._all)]
        return VariablesShape(any(one.is_string and one.is_active for one in self._all), start, continuous, axes)

    def configure(self, given: Statement, rows: Sequence[Sequence[float]]) -> None:
        """Sets the state variables from the experiments' configurations, of which each row is one."""
        states = [one for one in self._all if not one.is_active]
        if len(states) != len(rows[0]) or states != self._all[-len(states) :] or any(one.is_string for one in states):
            raise given.refuse("must be the number of state variables, and these must be numbers, and not active")
        for row in rows:
            if any(one.is_integer and not value.is_integer() for one, value in zip(states, row)):
                raise given.refuse("gives an integer variable a value that is not whole", "See the data file.")
        for one, value in zip(states, rows[0]):
            one.start = value
        if len(set(map(tuple, rows))) > 1:
            self._out.set(DAKOTA, "Configurations", tuple(map(tuple, rows)), given.where)

    def translate(self) -> None:
        out, labels = self._out, [one.label for one in self._all]
        for name, one in zip(self._names, self._all):
            out.open(f"{VARIABLE} {name}", one.where)
            for parameter, value in one.parameters().items():
                out.set(f"{VARIABLE} {name}", parameter, value, one.where)
        out.set(DAKOTA, "Variable Labels", tuple(labels) if labels != self._names else None, self._block.where)
        translate_linear_constraints(self._here_or_in_a_method, self._columns(), len(self._all), out)

    def _group(self, group: str, head: Statement, is_active: bool) -> Iterator[_Variable]:
        block, count = self._block, head.whole(0, MAX_VARIABLES)
        labels = descriptors(block.get("descriptors", group), [f"{_GROUPS[group]}_{i + 1}" for i in range(count)])
        given = block.get("initial_state" if "state" in group else "initial_point", group)
        starts: Sequence[Value | None] = [None] * count
        if given:
            starts = given.strings(count) if group.endswith("_string") else given.numbers(count)
        variables = [_Variable(group, label, head.where, 0.0, is_active=is_active) for label in labels]
        if variables:
            (self._fill_sets if "_set_" in group else self._fill_ranges)(variables, starts, head)
        for one in variables:
            if isinstance(one.start, float) and not math.isfinite(one.start):
                raise (given or head).refuse(f"starts {one.label} at {one.start}")
            yield one

    def _fill_ranges(self, variables: list[_Variable], starts: Sequence[Value | None], head: Statement) -> None:
        group, count = head.keyword, len(variables)
        lower, upper = (
            bounds_of(self._block.get(side, group), count, None) for side in ("lower_bounds", "upper_bounds")
        )
        scale_types = self._block.get("scale_types", group) if self._search.is_scaled else None
        scales = scale_types.strings(count, one_for_all=True) if scale_types else [""] * count
        for one, low, high, start, scale in zip(variables, lower, upper, starts, scales):
            if one.is_integer:
                low, high = (None if side is None or abs(side) >= _NO_INTEGER_BOUND else side for side in (low, high))
            one.lower, one.upper = low, high
            is_by_decades = self._search.sample == "sampling" and group == "loguniform_uncertain"
            one.is_logarithmic = (scale.lower() == "log" or is_by_decades) and low is not None and low > 0
            middle = 0.0 if low is None or high is None else low / 2 + high / 2
            if group == "loguniform_uncertain" and low and high and 0 < low < high:
                middle = (high - low) / math.log(high / low)  # Dakota starts an uncertain variable at its mean.
            wanted = float(math.floor(middle) if one.is_integer else middle) if start is None else float(start)
            one.start = min(max(wanted, -math.inf if low is None else low), math.inf if high is None else high)
            if start is not None and one.start != wanted:
                self._out.warn(f"{head.where}: {one.label} starts outside its bounds. As in Dakota, it is moved.")

    def _fill_sets(self, variables: list[_Variable], starts: Sequence[Value | None], head: Statement) -> None:
        group, count = head.keyword, len(variables)
        if not (given := self._block.get("elements", group)):
            raise head.refuse("has no elements")
        elements: Sequence[Value] = given.strings() if variables[0].is_string else given.numbers()
        split = self._block.get("elements_per_variable", group)
        sizes = split.integers(count, one_for_all=True) if split else [len(elements) // count] * count
        if sum(sizes) != len(elements) or min(sizes) < 1:
            remedy = "Let elements_per_variable say how many each has."
            raise given.refuse(f"has {len(elements)} values, which do not divide among {count} variables so", remedy)
        for one, end, size, start in zip(variables, accumulate(sizes), sizes, starts):
            one.elements = sorted(set(elements[end - size : end]))
            one.start = one.elements[(len(one.elements) - 1) // 2] if start is None else start
            if one.start not in one.elements:
                raise head.refuse(f"starts {one.label} at {quoted(one.start)}, which is not among its elements")
            is_lone_word = one.is_string and (len(one.elements) == 1 or not one.is_active)
            if is_lone_word and any(mark in str(one.start) for mark in ", "):  # "Choices" would split it.
                raise given.refuse(f"fixes {one.label} at a string with a space or a comma, which gopt cannot pass on")

    def _columns(self) -> list[int]:
        """Returns the variable for each column of a linear constraint.

        The active continuous variables come first, then the integers, and then the sets of reals.
        """
        active = {i: one for i, one in enumerate(self._all) if one.is_active and not one.is_string}
        return sorted(active, key=lambda i: (not active[i].is_continuous, not active[i].is_integer))

    def _here_or_in_a_method(self, keyword: str) -> Statement | None:
        """Returns a statement from this block, or else from a method, where old files have the linear constraints."""
        return self._block.get(keyword) or self._search.get(keyword)
