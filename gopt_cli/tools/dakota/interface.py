"""A study's interface: its drivers, their files and work directories, and what follows a failure."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_WORKERS, NEARLY_INFINITE
from gopt_cli.tools.dakota.blocks import Block
from gopt_cli.tools.dakota.grammar import Statement
from gopt_cli.tools.dakota.settings import DAKOTA
from gopt_cli.tools.entry_builder import ALL_CORES, EntryBuilder

_LINKED_IN = ("direct", "python", "legacy_python", "matlab", "scilab", "plugin", "grid")
_SWITCHES = ("file_tag", "aprepro", "labeled", "verbatim")
_MOST_RETRIES = 1000


def translate_interface(block: Block, result_count: int, folders: Sequence[Path], out: EntryBuilder) -> None:
    block.refuse_any(_LINKED_IN, "linked-in interfaces", "Give the simulation a driver program, and write fork.")
    block.refuse_any(["algebraic_mappings"], "reader for AMPL's files")
    block.refuse_any(["batch"], "files with several evaluations in each", "Let the driver take one, and remove batch.")
    block.refuse_any(["json_format"], "JSON form of Dakota's files", "Use the standard form.")
    block.accept("application", "fork", "parameters_format", "results_format", "standard", "failure_capture")
    _commands(block, out)
    for keyword in ("parameters_file", "results_file"):
        if given := block.get(keyword):
            out.set(DAKOTA, _title(keyword), given.text, given.where)
    for keyword in _SWITCHES:
        out.set(DAKOTA, _title(keyword), block.has(keyword) or None, block.where)
    if block.has("file_save", "directory_save"):
        out.set("Evaluator", "Keep Files", True, block.where)
    out.set(DAKOTA, "Interface Id", block.text("id_interface") or None, block.where)
    _work_directory(block, folders, out)
    concurrency = block.get("evaluation_concurrency")
    if block.has("asynchronous") or concurrency:
        workers = concurrency.whole(1, MAX_WORKERS) if concurrency else ALL_CORES
        out.set("Solver", "Workers", workers, (concurrency or block).where)
        out.set(DAKOTA, "Await Results", block.has("system") or None, block.where)
    if block.has("allow_existing_results"):
        out.warn(f"{block.where}: in spite of allow_existing_results, an old results file is never read as a new one.")
    if block.has("evaluation_cache"):
        out.warn(
            f"{block.where}: though the evaluation_cache is off, each point is tried once and its value taken as "
            "exact. If the driver is noisy, add --set Problem.Noisy=true."
        )
    if servers := block.get("evaluation_servers"):
        out.warn(f"{servers.where}: evaluation_servers starts no workers. Use -j, or mpirun with gopt-mpi.")
    _failures(block, result_count, out)


def _title(keyword: str) -> str:
    return keyword.replace("_", " ").title()


def _commands(block: Block, out: EntryBuilder) -> None:
    if not (given := block.get("analysis_drivers")):
        raise InputError("the interface has no analysis_drivers", where=block.where)
    by_shell = block.has("system")
    first, *others = (_shell_text(given, text, by_shell) for text in given.strings())
    out.set("Evaluator", "Executable Name", first, given.where)
    out.set(DAKOTA, "More Drivers", tuple(others) or None, given.where)
    for keyword in ("input_filter", "output_filter"):
        if given := block.get(keyword):
            out.set(DAKOTA, _title(keyword), _shell_text(given, given.text, by_shell), given.where)
    if given := block.get("analysis_components"):
        out.set(DAKOTA, "Analysis Components", tuple(given.strings()), given.where)


def _shell_text(given: Statement, text: str, by_shell: bool) -> str:
    """Returns a command as shell text. For a fork interface its words are quoted, since Dakota uses no shell there."""
    try:
        words = shlex.split(text)
    except ValueError:
        raise given.refuse("has a quote that is not closed") from None
    if not words:
        raise given.refuse("is empty")
    return text.strip() if by_shell else shlex.join(words)


def _work_directory(block: Block, folders: Sequence[Path], out: EntryBuilder) -> None:
    """Translates the work directory's keywords. Each trial gets its own, even where Dakota's would share one."""
    copies, links, templates = (
        [*given.strings()] if (given := block.get(one)) else []
        for one in ("copy_files", "link_files", "template_files")
    )
    if directory := block.text("template_directory"):
        templates.append(os.path.join(directory, "*"))
    (copies if block.has("copy") else links).extend(templates)
    name = block.text("named")
    block.accept("replace")
    if name and not block.has("directory_tag") and any(os.path.isdir(folder / name) for folder in folders):
        copies.insert(0, os.path.join(name, "*"))  # Dakota would run the driver among what is there.
    if block.has("work_directory", "directory_tag") or name or copies or links:
        out.set("Evaluator", "Work Directory", True, block.where)
        out.set(DAKOTA, "Directory Name", name and os.path.normpath(name), block.where)
        out.set(DAKOTA, "Copy Files", tuple(copies) or None, block.where)
        out.set(DAKOTA, "Link Files", tuple(links) or None, block.where)


def _failures(block: Block, result_count: int, out: EntryBuilder) -> None:
    if retry := block.get("retry"):
        out.set("Evaluator", "Retries", retry.whole(0, _MOST_RETRIES), retry.where)
    if recover := block.get("recover"):
        values = tuple(min(max(value, -NEARLY_INFINITE), NEARLY_INFINITE) for value in recover.numbers())
        out.set(DAKOTA, "Recover", values if len(values) == result_count else None, recover.where)
        out.warn(
            f"{recover.where}: a failed trial counts as failed. Its recover values stand only in the tabular file."
        )
    for keyword in ("abort", "continuation"):
        if block.has(keyword):
            out.warn(f"{block.where}: in place of failure_capture {keyword}, the run goes on, and avoids what fails.")
