"""Tells whether a classic NetCDF file is whole. The library itself reads zeros beyond the end of one that is not.

The header's layout is that of Unidata's "NetCDF File Format Specification". The library refuses a short HDF5 file.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import BinaryIO

from igfw import InputError

_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # of each external type, by its number


def refuse_truncated(path: Path) -> None:
    """Any other fault, such as a missing file, is left for the library to report."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            magic = file.read(4)
            needed = _Header(file, magic[3], size).end_of_data() if magic in (b"CDF\1", b"CDF\2", b"CDF\5") else 0
    except OSError:
        return
    except (EOFError, LookupError):
        raise InputError(f"{path} is damaged: its header is cut short or corrupt. Copy or write it again") from None
    if size < needed:
        raise InputError(f"{path} is damaged: it is cut short, at {size:,} of {needed:,} bytes. Copy or write it again")


class _Header:
    def __init__(self, file: BinaryIO, version: int, size: int) -> None:
        self._file = file
        self._size = size
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        lengths = []
        for _ in self._list():
            self._skip(self._count())
            lengths.append(self._count())
        self._skip_attributes()
        fixed = list[tuple[int, int]]()
        recorded = list[tuple[int, int]]()
        for _ in self._list():
            self._skip(self._count())
            shape = [lengths[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _BYTES[self._number(4)] * math.prod(filter(None, shape))  # the record dimension has length 0
            self._count()  # the size again, which overflows for a large variable
            (recorded if 0 in shape else fixed).append((self._number(self._offset_bytes), size))
        if records in (0, 256**self._count_bytes - 1):  # the second means a stream, whose length is not told
            recorded = []
        stride = sum(_padded(size) if len(recorded) > 1 else size for _, size in recorded)
        ends = [begin + size for begin, size in fixed] + [b + (records - 1) * stride + size for b, size in recorded]
        return max(ends, default=0)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_BYTES[self._number(4)] * self._count())

    def _list(self) -> range:
        self._number(4)  # the tag that says what is listed
        return range(self._count())

    def _count(self) -> int:
        return self._number(self._count_bytes)

    def _number(self, size: int) -> int:
        if len(content := self._file.read(size)) < size:
            raise EOFError
        return int.from_bytes(content)

    def _skip(self, size: int) -> None:
        self._file.seek(min(self._file.tell() + _padded(size), self._size))


def _padded(size: int) -> int:
    return size + -size % 4
