"""What a Python object holds, and how much of that is sure to decide the values of a function that is given it.

Nothing here depends on an address. What may rightly differ between two starts of one script is never sure.
"""

import argparse
import contextlib
import dataclasses
import datetime
import dis
import enum
import hashlib
import io
import logging
import math
import numbers
import os
import random
import re
import site
import sys
import time
from array import array
from collections import ChainMap, UserDict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

_GOPT = os.path.dirname(os.path.dirname(__file__))
_LIBRARIES = (os.path.dirname(os.__file__), *site.getsitepackages(), site.getusersitepackages(), _GOPT)
_TOOLS = (io.IOBase, logging.Logger, logging.Handler, random.Random, np.random.Generator, np.random.RandomState)
_PLAIN = (numbers.Number, str, np.ndarray, tuple, list, dict, FunctionType, MethodType, partial)
# A path, a file's name, a time of day, a hexadecimal token, or as many digits as a date or a job's number has.
_MADE_UP = re.compile(r"/|\.[A-Za-z]\w*$|\d:\d\d|\b[0-9a-f]{6,}\b|^(?:\D*\d){5}")
_DECIMAL = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?")
_LEAST_ADDRESS = 10**9  # A greater integer may also be a clock's reading, or a seed that was drawn.
_RECENT_SECONDS = 86_400
_LEAST_UPTIME = 60
_MOST_NUMBERS = 32_000_000  # Of a larger array, about so many are read, at even steps.
_MOST_LIBRARY_DEPTH = 3  # A library's object may keep its data in another, but those may lead anywhere.
_BLOCK = 1 << 20


class Item(NamedTuple):
    """One of the things that an object holds."""

    name: str  # What follows the holder's name, such as [0] or .load.
    thing: object
    is_sure: bool = True


class Content(NamedTuple):
    """An object, one level deep."""

    whole: str  # All that it is, beside its items.
    sure: str | None  # The same, without what may rightly differ. None if neither it nor its items are sure.
    items: Sequence[Item] = ()
    has_names: bool = False  # Each item can be compared by itself.
    has_order: bool = True
    is_order_sure: bool = True


class Inspector:
    """Looks into objects. Show it a function before its arguments, so that it knows which fields are used."""

    def __init__(self) -> None:
        self.is_code_decisive = True  # If false, a function that keeps its name has only been edited.
        self._words: set[str] = set()  # The names and strings in the user's code.

    def content(self, thing: Any) -> Content:
        if thing is None or isinstance(thing, enum.Enum | range | slice | bytes | datetime.timedelta):
            return _plain(repr(thing))
        if isinstance(thing, str):
            return _plain(repr(str(thing)), not _is_made_up(thing))
        if isinstance(thing, numbers.Number | np.bool_) and not isinstance(thing, np.timedelta64):
            return _plain(str(thing).removesuffix(".0"), not _is_of_this_start(thing))
        if isinstance(thing, datetime.date):
            return _plain(thing.isoformat(), abs(thing.toordinal() - datetime.date.today().toordinal()) > 1)
        if isinstance(thing, PurePath):
            return _plain(repr(str(thing)), is_sure=False)
        if isinstance(thing, dict | MappingProxyType | UserDict | ChainMap):
            return self._of_mapping(dict(thing))
        if isinstance(thing, tuple | list | deque | set | frozenset):
            return self._of_collection(thing)
        if isinstance(thing, np.ndarray | np.generic | array | bytearray):
            return _of_array(np.asanyarray(thing))
        return self._of_callable(thing) or self._of_object(thing)

    def _of_mapping(self, mapping: dict[Any, object]) -> Content:
        if not all(isinstance(key, str) for key in mapping):
            pairs = [Item("", pair) for pair in mapping.items()]
            return Content("dict", "dict", pairs, has_order=False)
        keys = sorted(map(str, mapping))
        is_environment = "PATH" in mapping and mapping["PATH"] == os.environ.get("PATH")
        sure = None if is_environment else repr([key for key in keys if not _is_made_up(key)])
        items = self._fields(mapping, "[{!r}]")
        return Content(repr(keys), sure, items, has_names=not is_environment)

    def _of_collection(self, collection: Any) -> Content:
        things = list(collection)
        kinds = set(map(type, things))
        if isinstance(collection, set | frozenset):
            return Content("set", "set", [Item("", one) for one in things], has_order=False)
        if isinstance(collection, tuple) and hasattr(collection, "_fields"):
            return self._of_record(collection, dict(zip(collection._fields, things)))
        if not things and not isinstance(collection, tuple):
            return _plain("[]", is_sure=False)  # It is most likely a log that has not begun.
        if len(things) > 1000 and kinds <= {float, int, np.float64}:
            return _of_array(np.array(things, dtype=float))
        items, length = [Item(f"[{i}]", one) for i, one in enumerate(things)], f"{len(things)} items"
        # A list of words may have been made from a set, whose order differs from one start to the next.
        return Content(length, length, items, isinstance(collection, tuple), is_order_sure=kinds != {str})

    def _of_callable(self, thing: object) -> Content | None:
        if isinstance(thing, partial):
            items = [Item(".func", thing.func), Item(".args", thing.args), Item(".keywords", thing.keywords)]
            return Content("partial", "partial", items, has_names=True)
        if isinstance(thing, MethodType):
            items = [Item(".__func__", thing.__func__), Item(".__self__", thing.__self__)]
            return Content("method", "method", items, has_names=True)
        if isinstance(thing, FunctionType) and _is_users(thing.__code__.co_filename):
            return self._of_function(thing)
        if callable(thing) and not _has_users_class(thing):
            if wrapped := getattr(thing, "__wrapped__", None):  # A library has decorated it.
                return self.content(wrapped)
            if isinstance(name := getattr(thing, "__name__", None), str) and not hasattr(thing, "pyfunc"):
                return self._of_record(thing, _class_data(thing), name) if _is_users_class(thing) else _plain(name)
        return None

    def _of_function(self, function: FunctionType) -> Content:
        code = function.__code__
        steps = list(_steps(code))
        used = [step.argval for step in steps if _names_something(step)]
        words = {word for one in used for word in (one if isinstance(one, tuple) else (one,)) if isinstance(word, str)}
        self._words |= words
        read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        outside = {name: function.__globals__[name] for name in read if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            with contextlib.suppress(ValueError):  # It has no value yet.
                outside[name] = cell.cell_contents
        for step in steps:  # What it assigns is a count or a record of its calls.
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                outside.pop(step.argval, None)
        defaults = dict(zip(code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1]))
        items = []
        for name, value in (outside | defaults | (function.__kwdefaults__ or {})).items():
            if not isinstance(value, ModuleType):
                items.append(Item(f".{name}", value, name not in outside or _is_parameter(value, name in read)))
            elif _is_users(getattr(value, "__file__", None)):
                members = vars(value)
                items += [Item(f".{name}.{word}", members[word], False) for word in words & members.keys()]
        # Functions come first, since their code shows which fields of the rest are used.
        items.sort(key=lambda item: (not isinstance(item.thing, FunctionType), item.name))
        whole = [code.co_name, *(step.opname for step in steps), *(_operand(step) for step in steps)]
        is_lambda = code.co_name == "<lambda>"  # It has no name, so its code says which it is.
        decisive = [
            _operand(step)
            for step in steps
            if _names_something(step) and (is_lambda or (self.is_code_decisive and not _is_text(step)))
        ]
        return Content(repr(whole), repr([code.co_name, *decisive]), items, has_names=True)

    def _of_object(self, thing: Any) -> Content:
        kind = type(thing)
        if isinstance(thing, (*_TOOLS, ModuleType)):
            return _plain("tool")
        if _has_users_class(thing) or isinstance(thing, SimpleNamespace | argparse.Namespace):
            return self._of_record(thing, _class_data(kind) | _attributes(thing))
        if dataclasses.is_dataclass(kind):
            return self._of_record(thing, _attributes(thing))
        if hasattr(kind, "__array__"):  # Such as a data frame. One in chunks would have to be loaded or computed.
            if getattr(thing, "chunks", None):
                raise OverflowError
            values = _of_array(np.asarray(thing))
            labels = [Item("", np.asarray(axis)) for axis in (thing.axes if hasattr(kind, "iloc") else ())]
            return values._replace(items=[*values.items, *labels])
        # Nobody knows which of a library's attributes matter.
        items = [Item("", one, False) for one in _plain_attributes(thing, _MOST_LIBRARY_DEPTH)]
        return Content(kind.__name__, kind.__name__, items)

    def _of_record(self, thing: object, fields: Mapping[str, object], name: str = "") -> Content:
        """Describes an object by its fields, and by the code of its methods."""
        methods = _methods(thing if isinstance(thing, type) else type(thing))
        for method in methods:
            self._words.update(method.__code__.co_names)
        name = name or type(thing).__name__
        code = [Item(".__class__", methods, False)] if methods else []
        return Content(repr([name, *sorted(fields)]), name, [*code, *self._fields(fields, ".{}")], has_names=True)

    def _fields(self, fields: Mapping[str, object], form: str) -> list[Item]:
        """If the code names some fields, the others may be the script's own options, such as its budget."""
        named = self._words & fields.keys()
        return [
            Item(form.format(str(key)), fields[key], key in named if named else not _is_made_up(key))
            for key in sorted(fields)
        ]


def _plain(text: str, is_sure: bool = True) -> Content:
    return Content(text, text if is_sure else None)


def _is_made_up(text: str) -> bool:
    """Could the script have made this text for one start, as it does a scratch folder's name or a time stamp?"""
    return bool(_MADE_UP.search(text)) and not _DECIMAL.fullmatch(text)


def _is_of_this_start(number: object) -> bool:
    """Could the number be an address, this process's id or a clock's reading?"""
    if isinstance(number, int):
        return number >= _LEAST_ADDRESS or number == os.getpid()
    if not isinstance(number, float) or not number > _LEAST_UPTIME or round(number, 3) == number:
        return False
    return any(0 <= clock() - number < _RECENT_SECONDS for clock in (time.time, time.monotonic, time.perf_counter))


def _is_parameter(value: object, is_global: bool) -> bool:
    """Is this, which a function reads from outside, sure to decide its values?

    An object or a dictionary there often describes the whole study, with its limits and goals. A function that it
    calls by a global name is more of the script, and may be edited like that.
    """
    if isinstance(value, list | tuple):
        return all(isinstance(one, numbers.Number) for one in value)
    if isinstance(value, FunctionType | partial):
        return not is_global
    return isinstance(value, numbers.Number | str | np.ndarray | enum.Enum)


def _of_array(values: Any) -> Content:
    if np.ma.isMaskedArray(values):
        return Content("masked", "masked", [Item("", values.filled()), Item("", np.ma.getmaskarray(values))])
    shape, flat = repr(values.shape), np.asarray(values).flat
    if values.dtype.kind not in "biufcmM":  # Its bytes may be addresses or padding.
        return Content(shape, shape, [Item("", one) for one in np.ravel(values).tolist()])
    digest, step = hashlib.blake2b(shape.encode()), math.ceil(values.size / _MOST_NUMBERS) or 1
    for start in range(0, values.size, _BLOCK * step):
        block = flat[start : start + _BLOCK * step : step]
        digest.update(block.astype(complex if values.dtype.kind == "c" else float).tobytes())
    return _plain(digest.hexdigest())


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    """Yields the instructions of a function, with those of the functions and comprehensions inside it."""
    for step in dis.get_instructions(code):
        yield from _steps(step.argval) if isinstance(step.argval, CodeType) else [step]


def _names_something(step: dis.Instruction) -> bool:
    """Is its operand a constant, a global name or an attribute? Those change little from one Python to the next."""
    is_named = step.opcode in dis.hasconst or step.opcode in dis.hasname or step.opname == "LOAD_SMALL_INT"
    return is_named and step.argval is not None and "<locals>" not in str(step.argval)


def _is_text(step: dis.Instruction) -> bool:
    return step.opcode in dis.hasconst and isinstance(step.argval, str)


def _operand(step: dis.Instruction) -> str:
    return repr(sorted(map(repr, step.argval)) if isinstance(step.argval, frozenset) else step.argval)


def _is_users(file: str | None) -> bool:
    return file is not None and not file.startswith(("<frozen ", *(folder + os.sep for folder in _LIBRARIES)))


def _is_users_class(thing: object) -> bool:
    if not isinstance(thing, type):
        return False
    module = sys.modules.get(thing.__module__)
    return module is None or thing.__module__ == "__main__" or _is_users(getattr(module, "__file__", None))


def _has_users_class(thing: object) -> bool:
    return _is_users_class(type(thing))


def _members(kind: Any) -> dict[str, object]:
    """Returns what the user has put into a class and its bases, without Python's own members."""
    members = {name: one for base in kind.__mro__[::-1] if _is_users_class(base) for name, one in vars(base).items()}
    return {name: one for name, one in members.items() if name == "__call__" or not name.startswith(("__", "_abc_"))}


def _methods(kind: type) -> list[FunctionType]:
    members = (getattr(one, "fget", None) or getattr(one, "__func__", one) for one in _members(kind).values())
    return [one for one in members if isinstance(one, FunctionType) and _is_users(one.__code__.co_filename)]


def _class_data(kind: object) -> dict[str, object]:
    return {name: one for name, one in _members(kind).items() if not hasattr(type(one), "__get__")}


def _plain_attributes(thing: object, depth: int) -> Iterator[object]:
    for _, one in sorted(_attributes(thing).items()):
        if isinstance(one, _PLAIN):
            yield one
        elif depth > 1 and not isinstance(one, (*_TOOLS, ModuleType, type)):
            yield from _plain_attributes(one, depth - 1)


def _attributes(thing: object) -> dict[str, object]:
    slots: Iterable[str] = (name for base in type(thing).__mro__ for name in vars(base).get("__slots__", ()))
    in_slots = {name: getattr(thing, name) for name in slots if not name.startswith("__") and hasattr(thing, name)}
    return in_slots | dict(getattr(thing, "__dict__", {}))
