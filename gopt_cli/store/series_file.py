"""The long series of a journal, in a file beside it: doubles, least significant byte first, one after another."""

import hashlib
import os
import sys
import zlib
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_SERIES_VALUES
from gopt_cli.system.files import sync, sync_folder, writing

_BYTES = 8
_REMEMBERED = 64  # The latest axes are remembered, so that trials which share one store it once.


class StoredSeries(Sequence[float]):
    """A series that stays on the disk until it is used. Slice it once with `[:]`, and then work on that."""

    def __init__(self, path: Path, start: int, count: int) -> None:
        self._path, self._start, self._count = path, start, count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[float]:
        return iter(array("d", self[:]))

    def __getitem__(self, index: Any) -> Any:
        return _as_stored(array("d", self.read()))[index]

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return array, ("d", self[:].tobytes())  # Another host may not have the file.

    def read(self) -> bytes:
        try:
            with self._path.open("rb") as file:
                file.seek(self._start)
                return file.read(_BYTES * self._count)
        except OSError as error:
            remedy = "It holds the long series of the journal beside it. Restore it, or start a new run."
            raise InputError(f"cannot read {self._path}: {error.strerror}", remedy) from None


class SeriesFile:
    """The journal's `Shelf`. Processes that share it must hold the journal's lock while they add to it."""

    def __init__(self, journal: Path) -> None:
        self.path = journal.with_suffix(".series")
        self._places: dict[bytes, dict[str, int]] = {}
        self._is_synced = True

    def put(self, values: Sequence[float], may_recur: bool) -> dict[str, int]:
        data = _as_stored(array("d", values[:])).tobytes()
        digest = hashlib.blake2b(data).digest() if may_recur else b""
        if place := self._places.get(digest):
            return place
        with writing(self.path), self.path.open("ab") as file:
            place = {"at": file.seek(0, os.SEEK_END), "count": len(values), "crc32": zlib.crc32(data)}
            file.write(data)
        if not place["at"]:
            sync_folder(self.path.parent)
        if may_recur:
            self._places = {digest: place, **dict(islice(self._places.items(), _REMEMBERED))}
        self._is_synced = False
        return place

    def get(self, place: Mapping[str, int]) -> Sequence[float]:
        """Returns the series at this place. Raises ValueError if it is damaged, as it may be after a power loss."""
        start, count = int(place["at"]), int(place["count"])
        if not (0 <= start < 2**62 and 0 < count <= MAX_SERIES_VALUES):
            raise ValueError(place)
        series = StoredSeries(self.path, start, count)
        data = series.read()
        if len(data) != _BYTES * count or zlib.crc32(data) != place["crc32"]:
            raise ValueError(place)
        return series

    def sync(self) -> None:
        if not self._is_synced:
            with writing(self.path), self.path.open("r+b") as file:
                sync(file.fileno())
            self._is_synced = True


def _as_stored(values: "array[float]") -> "array[float]":
    """Converts between this machine's byte order and the file's, in place and in either direction."""
    if sys.byteorder == "big":
        values.byteswap()
    return values
