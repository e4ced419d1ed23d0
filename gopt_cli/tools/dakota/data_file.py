"""A calibration's data file: for each experiment its id, its configuration, its data and their variances."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_OBSERVATIONS, MAX_PROBLEM_BYTES, MAX_VARIABLES
from gopt_cli.common.notes import Warn
from gopt_cli.formats.numbers import is_number
from gopt_cli.formats.text import read_lines
from gopt_cli.formats.values import number_from
from gopt_cli.tools.dakota.blocks import Block
from gopt_cli.tools.dakota.grammar import Statement


class Experiment(NamedTuple):
    """One row of the file."""

    configuration: list[float]
    data: list[float]
    variances: list[float]  # Empty if the file has none.


class _Line(NamedTuple):
    words: list[str]
    where: str


def read_experiments(
    block: Block, named: Statement, terms: int, folders: Sequence[Path], warn: Warn
) -> list[Experiment]:
    """Reads the data file. As in Dakota, lines may break anywhere, so the number of values must be just right."""
    count = given.whole(1, MAX_OBSERVATIONS // terms) if (given := block.get("num_experiments")) else 1
    settings = given.whole(0, MAX_VARIABLES) if (given := block.get("num_config_variables")) else 0
    width = settings + terms * (2 if _has_variances(block, terms) else 1)
    path = _find(named, block.text("data_directory") or "", folders)
    every = (
        _Line(text.split(), f"{path}:{number}") for number, text in enumerate(read_lines(path, MAX_PROBLEM_BYTES), 1)
    )
    lines = [line for line in every if line.words]
    has_header, has_id = _layout(block)
    is_bare = sum(len(line.words) for line in lines) == count * width and all(map(is_number, lines[0].words))
    if is_bare and has_header and not block.has("annotated"):  # Old files say nothing of the layout.
        warn(f"{named.where}: {path} has numbers alone, so it is read as freeform.")
        has_header = has_id = False
    lines, width = lines[has_header:], width + has_id
    if len(lines) > count and all(len(line.words) == width for line in lines):
        warn(f"{named.where}: {path} has {len(lines)} rows. As in Dakota, only num_experiments = {count} are used.")
        lines = lines[:count]
    words = [(word, line.where) for line in lines for word in line.words]
    if len(words) != count * width:
        parts = ["an id"] * has_id + [f"{settings} configuration values"] * bool(settings) + [f"{terms} data"]
        parts += [f"{terms} variances"] * (width > settings + terms + has_id)
        remedy = f"{'After a header, each' if has_header else 'Each'} experiment has {', '.join(parts)}."
        raise InputError(
            f"the file has {len(words)} values, and {count} experiments need {count * width}", remedy, str(path)
        )
    rows = ([_number(*word) for word in words[first + has_id : first + width]] for first in range(0, len(words), width))
    experiments = [
        Experiment(row[:settings], row[settings : settings + terms], row[settings + terms :]) for row in rows
    ]
    if any(variance <= 0 for one in experiments for variance in one.variances):
        raise InputError("a variance is not above 0", where=str(path))
    return experiments


def _layout(block: Block) -> tuple[bool, bool]:
    """Whether there is a header, and a column of ids."""
    if block.has("freeform") or block.has("custom_annotated"):
        return block.has("header"), block.has("exp_id")
    block.accept("annotated")
    return True, True


def _has_variances(block: Block, terms: int) -> bool:
    given = block.get("experiment_variance_type")
    kinds = {kind.lower() for kind in given.strings(terms, one_for_all=True)} if given else {"none"}
    if given and kinds not in ({"none"}, {"scalar"}):
        raise given.refuse("must be 'none' for all terms, or 'scalar' for all")
    return kinds == {"scalar"}


def _find(named: Statement, subfolder: str, folders: Sequence[Path]) -> Path:
    name = os.path.join(subfolder, named.text)
    path = next((folder / name for folder in folders if os.path.isfile(folder / name)), None)
    if not path:
        raise named.refuse(f"names {quoted(name)}, which is not in {folders[0].absolute()}")
    return path


def _number(word: str, where: str) -> float:
    number = number_from(word, where)
    if number is None or not math.isfinite(number):
        raise InputError(f"{quoted(word)} is no finite number", where=where)
    return float(number)
