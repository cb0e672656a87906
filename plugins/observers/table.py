"""A table that grows by a row after each step: the domain means, or the probes."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from igfw.errors import InputError


class History:
    def __init__(self, columns: Sequence[str] = (), rows: np.ndarray | None = None) -> None:
        self.columns = list(columns)
        self._values = array("d", b"" if rows is None else np.asarray(rows, dtype=float).tobytes())
        self._text, self._rows_in_text = bytearray(), 0

    @classmethod
    def read(cls, path: Path) -> History:
        with suppress(ValueError):
            text = path.read_text("utf-8-sig")
            header, *lines = text.splitlines()
            rows = np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.empty((0, 0))
            if text.endswith("\n") and rows.shape[1] == header.count(",") + 1:  # or the last number may lack digits
                return cls(header.split(","), rows)
        raise InputError(f"{path} is damaged: it is cut short, or has been edited. `igfw resume` writes it again")

    def __len__(self) -> int:
        return len(self._values) // len(self.columns) if self.columns else 0

    def add(self, row: Mapping[str, float]) -> None:
        """A column that a resumed run adds, or drops, holds NaN in the other rows."""
        if added := [name for name in row if name not in self.columns]:
            before = np.pad(self.rows(), ((0, 0), (0, len(added))), constant_values=np.nan) if len(self) else None
            History.__init__(self, [*self.columns, *added], before)
        self._values.extend(row.get(column, np.nan) for column in self.columns)

    def set_aside(self, column: str) -> str:
        """Give a column a new name, which is returned, so that its own is free for another."""
        name = next(own for n in count(1) if (own := f"{column}_old{n}") not in self.columns)
        self.columns[self.columns.index(column)] = name
        return name

    def rows(self, start: int = 0) -> np.ndarray:
        return np.array(self._values[start * len(self.columns) :]).reshape(-1, len(self.columns))

    def csv(self) -> bytes:
        for first, *values in self.rows(self._rows_in_text).tolist():
            self._text += (
                f"{int(first) if self.columns[0] == 'step' else first},{','.join(map(repr, values))}\n".encode()
            )
        self._rows_in_text = len(self)
        return f"{','.join(self.columns)}\n".encode() + self._text
