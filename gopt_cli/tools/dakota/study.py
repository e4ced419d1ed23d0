"""A Dakota study, as entries of the one table, in the named form."""

from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.notes import Once, Warn
from gopt_cli.settings.parameters import Entry
from gopt_cli.tools.dakota.blocks import Block, split_blocks
from gopt_cli.tools.dakota.grammar import Statement, read_statements
from gopt_cli.tools.dakota.interface import translate_interface
from gopt_cli.tools.dakota.methods import Method, Search
from gopt_cli.tools.dakota.responses import Responses
from gopt_cli.tools.dakota.settings import DAKOTA, TABULAR_PARTS
from gopt_cli.tools.dakota.variables import Variables
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported

_OTHER_MODELS = ("nested", "surrogate", "active_subspace", "adapted_basis", "random_field", "solution_level_control")
_DEFAULT_TABLE = "dakota_tabular.dat"


class DakotaStudy:
    """An input file of Dakota 4, 5 or 6. Its data file is sought in `folders`, in order.

    The pointers lead from the top method, through any that it runs and their models, to the blocks of the problem.
    Blocks that nothing points to are not read.
    """

    def __init__(self, lines: Sequence[str], file_name: str, folders: Sequence[Path], warn: Warn) -> None:
        self._out, self._folders = EntryBuilder(lines, file_name, Once(warn)), folders
        self._unread = split_blocks(read_statements(lines, file_name))
        self._read: dict[int, Block] = {}  # By their places in the file.
        self.only_check = ""  # Where the study asks to be read, and not run. `entries` sets it.

    def entries(self) -> list[Entry]:
        out = self._out
        environment = self._block("environment", None, is_needed=False)
        search = Search(self._methods(environment), environment)
        models = [self._model(pointer) for method in search.methods for pointer in method.model_pointers]
        first, *others = [self._problem(model, search) for model in dict.fromkeys(models)]
        if any(_meaning(other) != _meaning(first) for other in others):
            top = search.methods[0]
            raise unsupported(top.name, "methods that work on different models", top.block.where)
        out.set("Evaluator", "Protocol", DAKOTA)
        out.entries += first
        search.note_differences(out)
        self._phases(environment)
        for keyword in search.tuning():
            out.pass_over(keyword)
        self._table(environment)
        for block in self._read.values():
            for keyword in block.unasked():
                out.pass_over(keyword)
        out.note_passed_over("Dakota")
        return out.entries

    def _problem(self, model: Block, search: Search) -> list[Entry]:
        out = EntryBuilder((), self._out.file_name, self._out.warn)
        responses_block, interface, variables_block = (
            self._block(kind, model.get(f"{kind}_pointer")) for kind in ("responses", "interface", "variables")
        )
        variables = Variables(variables_block, search, not responses_block.get("response_functions"), out)
        responses = Responses(responses_block, search, variables, self._folders, out)
        responses.translate()  # First, since a calibration's data may set the state variables.
        variables.translate()
        translate_interface(interface, responses.count, self._folders, out)
        search.translate(variables.shape, responses.shape, out)
        return out.entries

    def _methods(self, environment: Block) -> list[Method]:
        """Returns the methods that the study runs, the top one first.

        Before Dakota 6, the environment was a strategy, which could run several.
        """
        environment.refuse_any(["surrogate_based_opt"], "surrogate models of Dakota's; Auto makes its own")
        environment.accept("single_method")
        methods = [Method(self._block("method", pointer)) for pointer in Method.pointers_in(environment)]
        methods = methods or [self._top_method()]
        for method in methods:  # The list grows.
            for block in (self._block("method", pointer) for pointer in Method.pointers_in(method.block)):
                if all(block is not other.block for other in methods):
                    methods.append(Method(block))
        return methods

    def _top_method(self) -> Method:
        """Returns the method that no other block points to."""
        named = {
            value
            for _, statements in self._unread
            for one in statements
            if "method" in one.keyword and not one.keyword.startswith("id")
            for value in one.values
        }
        places = self._places("method")
        tops = [place for place in places if self._id(place) not in named] if len(places) > 1 else places
        if len(tops) > 1 or (places and not tops):
            cause = "the study does not say which of its methods is to be run"
            raise InputError(
                cause, "Set top_method_pointer in the environment block.", self._unread[places[1]][0].where
            )
        return Method(self._at(tops[0]) if tops else self._block("method", None))

    def _model(self, pointer: Statement | None) -> Block:
        model = self._block("model", pointer, is_needed=False)
        model.refuse_any(_OTHER_MODELS, "models other than single ones, which call the driver directly")
        model.accept("single")
        for statement in model.others:
            if not "hierarchical_tagging".startswith(statement.keyword):
                raise InputError(f"{quoted(statement.keyword)} is no keyword of a single model", where=statement.where)
        return model

    def _block(self, kind: str, pointer: Statement | None, is_needed: bool = True) -> Block:
        """Returns the block that the pointer names. With none, Dakota takes the last with no id, or else the last."""
        places = self._places(kind)
        if pointer and pointer.text:
            named = [place for place in places if self._id(place) == pointer.text]
            if len(named) != 1:
                raise pointer.refuse(f"names {quoted(pointer.text)}, which is the id of {len(named)} {kind} blocks")
            return self._at(named[0])
        if not places and is_needed:
            raise InputError(f"this Dakota study has no {kind} block", where=self._out.file_name)
        if not places:
            return Block(kind, self._out.file_name)
        block = self._at(([place for place in places if not self._id(place)] or places)[-1])
        if len(places) > 1:
            self._out.warn(
                f"{block.where}: no pointer chooses among the {kind} blocks. As in Dakota, this one is used."
            )
        return block

    def _places(self, kind: str) -> list[int]:
        return [place for place, (head, _) in enumerate(self._unread) if head.keyword == kind]

    def _id(self, place: int) -> str:
        head, statements = self._unread[place]
        ids = (
            one for one in statements if one.keyword.startswith("id") and f"id_{head.keyword}".startswith(one.keyword)
        )
        return next((one.text for one in ids), "")

    def _at(self, place: int) -> Block:
        if place not in self._read:
            head, statements = self._unread[place]
            self._read[place] = Block(head.keyword, head.where, statements)
            self._read[place].accept(f"id_{head.keyword}")
        return self._read[place]

    def _phases(self, environment: Block) -> None:
        if check := environment.get("check"):
            self.only_check = check.where
        if not environment.head("run"):
            for phase in filter(None, map(environment.head, ("pre_run", "post_run"))):
                remedy = "Dakota would simulate nothing. To optimise, remove it or add run."
                raise unsupported(f"{phase.keyword} alone", "phases of a study", phase.where, remedy)

    def _table(self, environment: Block) -> None:
        if not (environment.has("tabular_data") or environment.get("tabular_data_file")):
            return
        self._out.set(
            DAKOTA, "Tabular File", environment.text("tabular_data_file") or _DEFAULT_TABLE, environment.where
        )
        environment.accept("annotated")
        if environment.has("freeform") or environment.has("custom_annotated"):
            parts = " ".join(part for part in TABULAR_PARTS if environment.has(part))
            self._out.set(DAKOTA, "Tabular Format", parts, environment.where)


def _meaning(entries: Sequence[Entry]) -> list[tuple[str, str, object]]:
    return [(entry.section, entry.name, entry.value) for entry in entries if entry.name != "Interface Id"]
