"""A table that grows as a run goes on, and the base of the observers that keep one."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from igfw import Case, InputError, Simulation
from igfw.plugin import Observer
from igfw.provisional import Saved
from igfw_plugins.output.results.checkpoint import Checkpoint
from igfw_plugins.output.results.writer import Writer
from igfw_plugins.support.files import run_files
from igfw_plugins.support.files.writing import HeldOpen

SECONDS_BETWEEN_WRITES = 20  # so that a long run can be watched
VALUES_A_WRITE = 500_000
"""A table with more is written less often in proportion, as each time it is written whole."""


class GrowingTable:
    def __init__(self, columns: Sequence[str] = (), rows: np.ndarray | None = None) -> None:
        self.columns = list(columns)
        self._values = array("d", b"" if rows is None else np.asarray(rows, dtype=float).tobytes())
        self._text = bytearray()
        self._rows_in_text = 0

    @classmethod
    def read(cls, path: Path) -> GrowingTable:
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
            GrowingTable.__init__(self, [*self.columns, *added], before)
        self._values.extend(row.get(column, np.nan) for column in self.columns)

    def set_aside(self, column: str) -> str:
        """Give a column a new name, which is returned, so that its own is free for another."""
        name = next(candidate for n in count(1) if (candidate := f"{column}_old{n}") not in self.columns)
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

    def data_frame(self) -> Any:
        import pandas

        table = pandas.DataFrame(self.rows(), columns=self.columns)
        return table.astype({"step": int}) if "step" in table else table


class TableKeeper(Observer):
    """Keeps a table in the checkpoint, and in the CSV file that `files` names."""

    knows_ranks = True
    only_in_runs = True
    columns_key: ClassVar[str]
    dimensions: ClassVar[tuple[str, str]]
    """With `columns_key`, the names that the table has in the checkpoint."""

    def set_up(self, simulation: Simulation) -> None:
        self._table = GrowingTable()
        self._written_at = simulation.clock
        self._written_rows = 0

    def meanings(self, case: Case) -> dict[str, object]:
        """What each column that the case can redefine stands for."""
        return {}

    def add(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        self._table.add(row)
        pause = SECONDS_BETWEEN_WRITES * max(1, len(self._table) * len(row) / VALUES_A_WRITE)
        if simulation.folder and simulation.clock - self._written_at > pause:
            with simulation.shared(Writer).unless_held_open():
                self._write(simulation)

    def save(self, simulation: Simulation, saved: Saved) -> None:
        saved.values[self.columns_key] = self._table.columns
        if self._table:
            saved.arrays[self.name] = self.dimensions, self._table.rows()
        # The file comes first, so that a kill never leaves it behind the checkpoint. At the end, `report` insists.
        with suppress(HeldOpen) if simulation.summary else simulation.shared(Writer).unless_held_open():
            self._write(simulation)

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        """A column holds one thing, so a probe that moves, or a quantity with other options, starts a new one."""
        self._table, old, new = self._stored(saved), self.meanings(before), self.meanings(simulation.case)
        if changed := [name for name in self._table.columns if name in new and new[name] != old.get(name)]:
            simulation.warn(
                f"a probe has moved, or a quantity has other options, so the columns {', '.join(changed)} start anew. "
                f"Their rows up to t = {simulation.time:.6g} are in {', '.join(map(self._table.set_aside, changed))}"
            )

    def report(self, simulation: Simulation, summary: Mapping[str, Any]) -> None:
        if simulation.folder:
            self._write(simulation)
        elif self._table:
            simulation.kept[self.name] = self._table.data_frame()

    @classmethod
    def load(cls, result: Any) -> Any:
        if result.folder and (result.folder / cls.files[0]).exists():
            return GrowingTable.read(result.folder / cls.files[0]).data_frame()
        if result.folder and (result.folder / run_files.CHECKPOINT).exists():
            table = cls._stored(Checkpoint.read(result.folder / run_files.CHECKPOINT).saved)
            return table.data_frame() if table else None
        return None

    @classmethod
    def _stored(cls, saved: Saved) -> GrowingTable:
        has_rows = cls.name in saved.arrays
        return GrowingTable(saved.values[cls.columns_key], saved.arrays[cls.name][1]) if has_rows else GrowingTable()

    def _write(self, simulation: Simulation) -> None:
        self._written_at = simulation.clock
        if self._written_rows != len(self._table):
            simulation.shared(Writer).text(self.files[0], self._table.csv)
            self._written_rows = len(self._table)
