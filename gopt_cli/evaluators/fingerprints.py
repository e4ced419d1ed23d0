"""Digests of the functions and arguments that are handed to `minimize`, by which a later run notices others.

They cover the names and the numbers that a function uses, and nothing that a run may change, such as a list of calls.
"""

import dis
import hashlib
from collections.abc import Iterator
from functools import partial
from numbers import Real
from types import FunctionType

import numpy as np

_DIGEST_BYTES = 12
_ASSIGNING = ("STORE_GLOBAL", "STORE_DEREF")
_MOST_DEPTH = 4  # Of arguments within arguments.


def fingerprint(*things: object) -> str:
    digest = hashlib.blake2b(digest_size=_DIGEST_BYTES)
    for text in _described(things, _MOST_DEPTH):
        digest.update(f"{text}\n".encode(errors="replace"))
    return digest.hexdigest()


def _described(thing: object, depth: int) -> Iterator[str]:
    if isinstance(thing, Real):
        yield str(thing).removesuffix(".0")
    elif isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf":
        yield hashlib.blake2b(thing.astype(float).tobytes()).hexdigest()
    elif isinstance(thing, tuple) and depth:
        for item in thing:
            yield from _described(item, depth - 1)
    elif isinstance(thing, partial):
        yield from _described((thing.func, *thing.args, *thing.keywords.values()), depth)
    elif isinstance(thing, FunctionType):
        code = thing.__code__
        yield from (thing.__name__, *code.co_names)
        yield from _described((*code.co_consts, *(thing.__defaults__ or ()), *_numbers_read(thing)), depth)


def _numbers_read(function: FunctionType) -> Iterator[object]:
    """Yields the numbers outside the function that it only reads, such as a limit. One that it assigns is a count."""
    code = function.__code__
    assigned = {step.argval for step in dis.get_instructions(code) if step.opname in _ASSIGNING}
    outside = {name: function.__globals__.get(name) for name in code.co_names}
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        try:
            outside[name] = cell.cell_contents
        except ValueError:  # It has no value yet.
            continue
    return (value for name, value in outside.items() if name not in assigned and isinstance(value, Real))
