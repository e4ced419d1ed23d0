"""A study's methods: which of gopt's stands for them, and what they say of the budget and the problem."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.tools.dakota import vocabulary
from gopt_cli.tools.dakota.blocks import Block, completed, nearest_keyword
from gopt_cli.tools.dakota.grammar import NO_BOUND, Statement
from gopt_cli.tools.dakota.samples import Axis, SampleStudy
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported

_DEFAULT_BUDGET = 1000  # Dakota's max_function_evaluations.
_DEFAULT_POPULATION, _DEFAULT_ITERATIONS = 50, 100
_EGO = "efficient_global"
_MOST_EVALUATIONS = 2**63
_MISSPELLING = 0.87  # An unknown keyword so like one that bears on the problem is refused, and not taken for tuning.
_METHODS = (
    *vocabulary.OWN_METHODS,
    *vocabulary.PARETO_METHODS,
    *vocabulary.META_METHODS,
    *vocabulary.OTHER_OPTIMISERS,
    *vocabulary.SAMPLES,
    *vocabulary.OTHER_METHODS,
)
_METHOD_POINTERS = (
    "top_method_pointer",
    "method_pointer",
    "opt_method_pointer",
    "method_pointer_list",
    "global_method_pointer",
    "local_method_pointer",
)
_METHOD_NAMES = ("method_name", "method_name_list", "global_method_name", "local_method_name")
_MODEL_POINTERS = ("model_pointer", "model_pointer_list", "global_model_pointer", "local_model_pointer")
_OF_APPS = {
    "initial_delta": "Initial Step",
    "variable_tolerance": "Step Tolerance",
    "contraction_factor": "Contraction Factor",
}


class VariablesShape(NamedTuple):
    """What the choice of a method, and the starts, need to know of the variables."""

    has_choices: bool
    start: list[float]  # With a choice as its index.
    active_continuous: list[int]  # Their places in x.
    axes: list[Axis]


class ResponsesShape(NamedTuple):
    """What the tolerance and the target need to know of the responses."""

    largest_limit: float | None  # The largest absolute limit, with 1 for a limit of 0. None without constraints.
    objectives: int
    minimises_one: bool  # The objective is one of the driver's results, as it stands.


class Method:
    """One method block. Making it refuses a method that is no optimiser."""

    def __init__(self, block: Block) -> None:
        self.block = block
        words = [statement.keyword for statement in block.others]
        exact = (word for word in words if word.removeprefix("nond_") in _METHODS)
        short = (word for word in words if len(completed(word.removeprefix("nond_"), _METHODS)) == 1)
        word = next(exact, None) or next(short, None)
        if not word:
            remedy = "gopt takes Dakota's optimisers and least-squares methods, by their full names."
            raise InputError("this method block names no method that gopt knows", remedy, block.where)
        self.name = _optimiser(word, block.others[words.index(word)].where)
        self.tuning = [statement for statement in block.others if statement.keyword != word]
        self._own: dict[str, Statement] = {}  # Its own keywords, where a start of one is ambiguous among all methods'.
        for statement in list(self.tuning):
            for keyword in completed(statement.keyword, vocabulary.OF_ONE_METHOD.get(self.name, ()))[:1]:
                self._own[keyword] = statement
                self.tuning.remove(statement)
        self.inner_names = [_optimiser(one.text.lower(), one.where) for one in _each_string(block, _METHOD_NAMES)]
        for statement in self.tuning:
            if nearest := nearest_keyword("method", statement.keyword, _MISSPELLING):
                raise InputError(
                    f"{quoted(statement.keyword)} is no keyword of a method", f"Is it {nearest}?", statement.where
                )

    def get(self, keyword: str) -> Statement | None:
        owners = [name for name, own in vocabulary.OF_ONE_METHOD.items() if keyword in own] or [self.name]
        return self.block.get(keyword) or self._own.get(keyword) if self.name in owners else None

    def has_word(self, keyword: str) -> bool:
        return any(statement.keyword == keyword for statement in self.tuning)

    def own_count(self, keyword: str) -> int:
        """The number after a keyword that only this method has, or else 0."""
        return next((one.whole(0, _MOST_EVALUATIONS) for one in self.tuning if one.keyword == keyword), 0)

    @staticmethod
    def pointers_in(block: Block) -> list[Statement]:
        """Returns the block's pointers to other methods."""
        return _each_string(block, _METHOD_POINTERS)

    @property
    def model_pointers(self) -> list[Statement | None]:
        """The method's pointers to models. None stands for the default model."""
        pointers: list[Statement | None] = [*_each_string(self.block, _MODEL_POINTERS)]
        return pointers or ([] if Method.pointers_in(self.block) else [None])


class Search:
    """All methods that a study runs, the top one first. gopt makes one search of them."""

    def __init__(self, methods: Sequence[Method], environment: Block) -> None:
        self.methods, self._environment = methods, environment
        names = [name for method in methods for name in (method.name, *method.inner_names)]
        self.seeks_front = bool(set(names) & set(vocabulary.PARETO_METHODS)) or environment.has("pareto_set")
        self.is_scaled = any(method.block.has("scaling") for method in methods)
        self.sample = methods[0].name if methods[0].name in vocabulary.SAMPLES else ""
        if inner := next((name for name in names[1:] if name in vocabulary.SAMPLES), None):
            raise unsupported(f"{inner} within another method", "such hybrid", methods[0].block.where)
        self._given_runs = 0  # Starts, or sets of weights.
        self._size = 0  # Of the active continuous variables.

    def get(self, keyword: str) -> Statement | None:
        """Returns the keyword's statement from the first method that has it, or else from the environment."""
        statements = (method.get(keyword) for method in self.methods)
        return next(filter(None, statements), self._environment.get(keyword))

    def translate(self, variables: VariablesShape, responses: ResponsesShape, out: EntryBuilder) -> None:
        top, self._size = self.methods[0], len(variables.active_continuous)
        if seed := self.get("seed"):
            out.set("Solver", "Seed", abs(seed.integers(1)[0]), seed.where)
        if self.sample:
            SampleStudy(self.sample, top.block, variables.axes, out).translate(bool(top.get("random")))
            return
        own = vocabulary.OWN_METHODS.get(top.name) if len(self.methods) == 1 and not variables.has_choices else None
        out.set("Solver", "Method", own or "Auto", top.block.where)
        for keyword, name in _OF_APPS.items() if own == "APPS" else ():
            if statement := self.get(keyword):
                out.set("Solver", name, statement.number, statement.where)
        if own == "APPS" and top.block.has("blocking"):
            out.set("Solver", "Synchronous", True, top.block.where)
        if responses.minimises_one and not self.is_scaled and (target := self.get("solution_target")):
            out.set(
                "Solver", "Function Tolerance", target.number if abs(target.number) < NO_BOUND else None, target.where
            )
        if responses.largest_limit and (tolerance := self.get("constraint_tolerance")) and tolerance.number > 0:
            # Dakota's is absolute, and gopt's relative to each limit.
            out.set("Problem", "Constraint Tolerance", tolerance.number / responses.largest_limit, tolerance.where)
        if points := self.get("starting_points"):
            starts = points.rows(variables.active_continuous, variables.start)
            out.set("Solver", "More Starts", tuple(starts), points.where)
            self._given_runs = len(starts)
        if weights := self.get("weight_sets"):
            self._given_runs = len(weights.numbers()) // responses.objectives
        out.set(
            "Solver", "Maximum Evaluations", self._budget(), (self.get("max_function_evaluations") or top.block).where
        )

    def tuning(self) -> Iterator[str]:
        """The methods that gopt does not have, and the keywords that are not in the vocabulary."""
        for method in self.methods:
            if method.name not in (*vocabulary.OWN_METHODS, *vocabulary.SAMPLES):
                yield method.name
            words = (statement.keyword for statement in method.tuning)
            yield from (word for word in words if word not in vocabulary.STOPPING_RULES)

    def note_differences(self, out: EntryBuilder) -> None:
        """Says where gopt runs other simulations than Dakota would, or more of them."""
        if self.sample:
            return
        counts_iterations = self.methods[0].name in (*vocabulary.GENETIC_METHODS, _EGO)
        is_own_apps = len(self.methods) == 1 and vocabulary.OWN_METHODS.get(self.methods[0].name) == "APPS"
        for keyword in ("max_iterations", "convergence_tolerance", *vocabulary.STOPPING_RULES):
            is_heeded = counts_iterations if keyword == "max_iterations" else is_own_apps and keyword in _OF_APPS
            if not is_heeded and (self.get(keyword) or any(one.has_word(keyword) for one in self.methods)):
                out.pass_over_end(keyword)
        stated, budget = self.get("max_function_evaluations"), self._budget()
        if counts_iterations and budget < (stated.number if stated else _DEFAULT_BUDGET):
            out.warn(f"{out.file_name}: the iterations that Dakota would make limit the budget to {budget}.")
        elif not stated:
            out.warn(f"{out.file_name}: with no max_function_evaluations, the budget is {budget}.")
        for given in filter(None, map(self.get, ("flat_file", "import_build_points_file", "read_restart"))):
            remedy = 'To go on from a run of gopt, add --resume. To learn from a table of results, set "Start From".'
            out.warn(f"{given.where}: the points of {given.keyword} are not read. {remedy}")

    def _budget(self) -> int:
        """The most that Dakota would spend: that of each method that makes trials, for each start or weighting."""
        budget = sum(_budget_of(method, self._size) for method in self.methods)
        random = [
            one.whole(0, MAX_VECTOR_LENGTH) for one in map(self.get, ("random_starts", "random_weight_sets")) if one
        ]
        return budget * max(1, sum(random) + self._given_runs)


def _budget_of(method: Method, size: int) -> int:
    stated, iterations = (
        given.whole(0, _MOST_EVALUATIONS) if (given := method.block.get(keyword)) else None
        for keyword in ("max_function_evaluations", "max_iterations")
    )
    if stated is None and method.name in vocabulary.META_METHODS and not method.inner_names:
        return 0
    budget = _DEFAULT_BUDGET * max(1, len(method.inner_names)) if stated is None else stated
    if iterations is not None and method.name in vocabulary.GENETIC_METHODS:
        population = given.whole(0, _MOST_EVALUATIONS) if (given := method.block.get("population_size")) else 0
        return min(budget, (population or _DEFAULT_POPULATION) * (iterations + 1))
    if method.name == _EGO:  # Its first sample is by default as large as a quadratic needs.
        samples = method.get("samples")
        first = (samples and samples.whole(0, _MOST_EVALUATIONS)) or (size + 1) * (size + 2) // 2
        rounds = _DEFAULT_ITERATIONS if iterations is None else iterations
        return min(budget, first + rounds * max(1, method.own_count("batch_size")))
    return budget


def _optimiser(word: str, where: str) -> str:
    names = completed(word.removeprefix("nond_"), _METHODS)
    if len(names) != 1:
        raise InputError(f"{quoted(word)} is no method that gopt knows", where=where)
    if what := vocabulary.OTHER_METHODS.get(names[0]):
        raise unsupported(f"the method {names[0]}", what, where, "gopt optimises, calibrates and samples.")
    return names[0]


def _each_string(block: Block, keywords: Sequence[str]) -> list[Statement]:
    given = filter(None, map(block.get, keywords))
    return [statement._replace(values=[text]) for statement in given for text in statement.strings()]
