"""A study's responses: objectives or calibration terms, then inequalities, then equalities."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_OBSERVATIONS, MAX_RESPONSES
from gopt_cli.settings.named import RESPONSE
from gopt_cli.tools.dakota.blocks import Block
from gopt_cli.tools.dakota.data_file import Experiment, read_experiments
from gopt_cli.tools.dakota.grammar import bounds_of
from gopt_cli.tools.dakota.methods import ResponsesShape, Search
from gopt_cli.tools.dakota.names import descriptors
from gopt_cli.tools.dakota.settings import DAKOTA
from gopt_cli.tools.dakota.variables import Variables
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported

_INEQUALITIES, _EQUALITIES = "nonlinear_inequality_constraints", "nonlinear_equality_constraints"
_MOST_NAMED_TERMS = 20  # More calibration terms than this become one series, if there is one experiment.


class Responses:
    """The responses of one block."""

    def __init__(
        self, block: Block, search: Search, variables: Variables, folders: Sequence[Path], out: EntryBuilder
    ) -> None:
        self._block, self._search, self._variables, self._folders, self._out = block, search, variables, folders, out
        if not search.sample:
            block.refuse_any(["response_functions"], "search without a goal", "Make them objective_functions.")
        fields = ("field_objectives", "field_calibration_terms", "field_responses", "interpolate")
        block.refuse_any(fields, "reader for Dakota's fields")
        block.refuse_any(
            ("simulation_variance", "num_std_deviations"), "reader for it", "Use experiment_variance_type."
        )
        plain, terms = block.get("response_functions"), block.get("calibration_terms")
        objectives, self._has_goal = block.get("objective_functions") or plain, not plain
        if bool(objectives) == bool(terms) or not (primary := objectives or terms):
            raise InputError("the responses need either objective_functions or calibration_terms", where=block.where)
        self._primary, self._is_fit = primary, bool(terms)
        self._size = primary.whole(1, MAX_OBSERVATIONS if terms else MAX_RESPONSES)
        self._counts = {
            kind: head.whole(0, MAX_RESPONSES) if (head := block.head(kind)) else 0
            for kind in (_INEQUALITIES, _EQUALITIES)
        }
        stem = "least_sq_term" if terms else "response_fn" if plain else "obj_fn"
        defaults = _numbered(stem, self._size) if terms or plain or self._size > 1 else [stem]
        defaults += _numbered("nln_ineq_con", self._counts[_INEQUALITIES]) + _numbered(
            "nln_eq_con", self._counts[_EQUALITIES]
        )
        self._labels = descriptors(block.get("descriptors"), defaults)
        self.count = len(self._labels)
        self._names: list[str] = []  # The names of the sections that the driver's results go to.
        self.shape = ResponsesShape(None, self._size, False)  # Known after `translate`.

    def translate(self) -> None:
        block = self._block
        block.accept("no_gradients", "no_hessians")
        scalars = (
            block.get("scalar_objectives") or block.get("scalar_calibration_terms") or block.get("scalar_responses")
        )
        if scalars and scalars.number != self._size:
            raise scalars.refuse(f"must be {self._size}, since there are no fields")
        if self._is_fit:
            self._calibration()
        elif self._has_goal:
            self._objectives()
        else:
            for label in self._labels[: self._size]:
                self._add(label, {}, self._primary.where)
        self._constraints()
        self._out.set(
            DAKOTA, "Response Labels", tuple(self._labels) if self._labels != self._names else None, block.where
        )
        if metadata := block.get("metadata"):
            self._out.set(DAKOTA, "Metadata", tuple(metadata.strings()), metadata.where)

    def _add(self, label: str, parameters: Mapping[str, object], where: str, for_formula: bool = False) -> str:
        name = self._variables.names.new(label, for_formula)
        self._out.open(f"{RESPONSE} {name}", where)
        for parameter, value in parameters.items():
            self._out.set(f"{RESPONSE} {name}", parameter, value, where)
        if "Expression" not in parameters:
            self._names.append(name)
        return name

    def _objectives(self) -> None:
        """Dakota minimises Σ weight × sense × (value / scale), or the logarithm of that quotient."""
        size, where = self._size, self._primary.where
        for keyword in ("calibration_data", "calibration_data_file"):
            if stray := self._block.get(keyword):
                raise stray.refuse("needs calibration_terms, and not objective_functions")
        scales, are_logarithmic = self._scales()
        signs = self._senses()
        if size == 1 or self._search.seeks_front:
            for label, sign, scale in zip(self._labels, signs, scales):
                self._add(label, {"Goal": "Minimize" if sign * scale > 0 else "Maximize"}, where)
            self.shape = ResponsesShape(None, size, size == 1 and signs[0] > 0)
            return
        weights = given.numbers(size) if (given := self._block.get("weights")) else [1 / size] * size
        terms = []
        for label, sign, weight, scale, is_logarithmic in zip(self._labels, signs, weights, scales, are_logarithmic):
            name = self._add(label, {}, where, for_formula=True)
            term = name if scale == 1 else f"{name} / {scale!r}"
            terms.append(
                f"{'-' if sign * weight < 0 else '+'} {abs(weight)!r} * {f'log10({term})' if is_logarithmic else term}"
            )
        self._add("weighted_sum", {"Expression": " ".join(terms).removeprefix("+ "), "Goal": "Minimize"}, where)

    def _senses(self) -> list[int]:
        given = self._block.get("sense")
        senses = (
            [sense.lower() for sense in given.strings(self._size, one_for_all=True)] if given else ["min"] * self._size
        )
        if (
            given
            and (odd := next((sense for sense in senses if not sense.startswith(("min", "max"))), None)) is not None
        ):
            raise given.refuse(f"cannot be {quoted(odd)}", "Write 'minimize' or 'maximize'.")
        return [-1 if sense.startswith("max") else 1 for sense in senses]

    def _scales(self) -> tuple[list[float], list[bool]]:
        """What each objective or term is divided by, and whether its logarithm is then taken."""
        size = self._size
        values, types = (
            self._block.get(one) if self._search.is_scaled else None
            for one in ("primary_scales", "primary_scale_types")
        )
        scales = values.numbers(size, one_for_all=True) if values else [1.0] * size
        kinds = [kind.lower() for kind in types.strings(size, one_for_all=True)] if types else ["value"] * size
        if types and not set(kinds) <= {"none", "value", "log"}:
            raise types.refuse("must be 'none', 'value' or 'log'")
        if values and not all(0 < abs(scale) < math.inf for scale, kind in zip(scales, kinds) if kind != "none"):
            raise values.refuse("must be finite, and not 0")
        divisors = [1.0 if kind == "none" else scale for scale, kind in zip(scales, kinds)]
        return divisors, [kind == "log" for kind in kinds]

    def _calibration(self) -> None:
        """Dakota minimises Σ weight × ((model − datum) / scale)² / variance. With no data, each datum is 0."""
        size, where = self._size, self._primary.where
        if stray := self._block.get("sense"):
            raise stray.refuse("needs objective_functions, and not calibration_terms")
        scales, are_logarithmic = self._scales()
        if any(are_logarithmic):
            raise unsupported("the scale type 'log'", "logarithms of calibration terms", where)
        weights = given.numbers(size) if (given := self._block.get("weights")) else [1.0] * size
        weights = [weight / scale / scale for weight, scale in zip(weights, scales)]
        experiments = self._experiments()
        are_configured = len({tuple(one.configuration) for one in experiments}) > 1
        if are_configured and any(self._counts.values()):
            raise unsupported("num_config_variables", "constraints in a calibration to several configurations", where)

        def parameters(cells: Sequence[tuple[Experiment, int]], is_series: bool) -> dict[str, object]:
            """Returns a response's parameters for these (experiment, term) cells.

            Unless `is_series`, they are replicates.
            """
            own_weights = tuple(weights[term] for _, term in cells)
            if len(set(own_weights)) == 1:
                own_weights = own_weights[:1]
            return {
                "Take": "All" if is_series else "Last",
                "Observed": tuple(one.data[term] for one, term in cells),
                "Sigma": tuple(math.sqrt(one.variances[term]) for one, term in cells if one.variances) or None,
                "Weight": None if own_weights == (1,) else own_weights,
            }

        if size > _MOST_NAMED_TERMS and len(experiments) == 1:
            self._add("calibration_terms", parameters([(experiments[0], term) for term in range(size)], True), where)
            return
        for term, label in enumerate(self._labels[:size]):
            is_fitted = weights[term] != 0 or are_configured
            self._add(
                label, parameters([(one, term) for one in experiments], are_configured) if is_fitted else {}, where
            )

    def _experiments(self) -> list[Experiment]:
        block = self._block
        named = block.get("calibration_data_file") or block.get("scalar_data_file")
        if block.has("calibration_data") and not named:
            remedy = "Put the data into one file, and name it as scalar_data_file."
            raise unsupported("calibration_data", "reader for a data file for each response", block.where, remedy)
        if not named:
            return [Experiment([], [0.0] * self._size, [])]
        experiments = read_experiments(block, named, self._size, self._folders, self._out.warn)
        if experiments[0].configuration and (given := block.get("num_config_variables")):
            self._variables.configure(given, [one.configuration for one in experiments])
        return experiments

    def _constraints(self) -> None:
        block, count = self._block, self._counts[_INEQUALITIES]
        lower, upper = (block.get(side, _INEQUALITIES) for side in ("lower_bounds", "upper_bounds"))
        if lower and not upper:
            self._out.warn(f"{lower.where}: with no upper_bounds, each of these must also be at most 0, as in Dakota.")
        targets = bounds_of(block.get("targets", _EQUALITIES), self._counts[_EQUALITIES], 0.0)
        sides = [*zip(bounds_of(lower, count, None), bounds_of(upper, count, 0.0)), *zip(targets, targets)]
        for place, (label, (low, high)) in enumerate(zip(self._labels[self._size :], sides)):
            head = block.head(_INEQUALITIES if place < count else _EQUALITIES)
            assert head
            if low is not None and high is not None and low > high:
                remedy = "" if upper else "Give upper_bounds too: inf is none."
                raise (lower or head).refuse(f"asks {label} to be at least {low:g}, and at most {high:g}", remedy)
            self._add(label, {"Equal": low} if low == high else {"Lower": low, "Upper": high}, head.where)
        sizes = [max(abs(low or 0), abs(high or 0)) or 1.0 for low, high in sides]
        self.shape = self.shape._replace(largest_limit=max(sizes, default=None))


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}_{number}" for number in range(1, count + 1)]
