"""The one file that a run resumes from: the conserved variables, bit for bit, with the case and the history."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from igfw.case.grid import Block, Grid, Slabs
from igfw.discretisation.ranks import Ranks
from igfw.errors import InputError
from igfw.stepping.progress import Progress
from igfw.stepping.stepper import Stepper
from igfw_plugins.observers.table import History
from igfw_plugins.results import netcdf

SUM = "sum_"
_MODULUS = 2**52  # a checksum below this is exact as a float


@dataclass
class Checkpoint:
    """Everything but the fields."""

    progress: Progress = field(default_factory=Progress)
    history: History = field(default_factory=History)
    frames: int = 0
    changes: list[str] = field(default_factory=list)
    """What was changed on resuming, and when."""
    fingerprint: str = ""
    case_text: str = ""
    plugins: dict[str, str] = field(default_factory=dict)
    probes: History = field(default_factory=History)

    def write(self, path: Path, grid: Grid, attributes: Mapping[str, Any], names: Sequence[str], slabs: Slabs) -> None:
        progress, checksum = asdict(self.progress), 0
        run = {"carried": progress.pop("carried"), "progress": progress, "frames": self.frames, "changes": self.changes}
        run |= {"fingerprint": self.fingerprint, "history_columns": self.history.columns}
        run |= {"probe_columns": self.probes.columns} if self.probes else {}
        with netcdf.creating(path, grid, names, {**attributes, "run": json.dumps(run)}) as file:
            file.createDimension("row", len(self.history))
            file.createDimension("column", len(self.history.columns))
            history = file.createVariable("history", "f8", ("row", "column"))
            if self.probes:
                file.createDimension("probe_row", len(self.probes))
                file.createDimension("probe_column", len(self.probes.columns))
                file.createVariable("probes", "f8", ("probe_row", "probe_column"))
            # As the last variable of the record, it is the first to go if the file is cut short.
            total = file.createVariable("checksum", "f8", ("time",))
            history[:] = self.history.rows()
            if self.probes:
                file["probes"][:] = self.probes.rows()
            for slab, values in slabs:
                netcdf.store(file, self.progress.time, names, [(slab, values)])
                checksum += _checksum(values)
            total[0] = checksum % _MODULUS

    @classmethod
    def read(cls, path: Path) -> Checkpoint:
        with netcdf.reading(path) as file:
            try:
                run = json.loads(file.run)
                history = History(run["history_columns"], file["history"][:])
                rest = (run["frames"], run["changes"], run["fingerprint"], file.case, json.loads(file.plugins))
                probes = History(run["probe_columns"], file["probes"][:]) if "probe_columns" in run else History()
                return cls(Progress(**run["progress"], carried=run.get("carried", {})), history, *rest, probes)
            except (AttributeError, IndexError, KeyError, ValueError):
                raise InputError(f"{path} is not a checkpoint, or is damaged") from None


def fields_of(stepper: Stepper) -> tuple[list[str], Slabs]:
    """What a checkpoint holds on the grid: the conserved variables, and any sums for the means in time."""
    averages, names, slabs = stepper.averages, list(stepper.case.physics.conserved_names), stepper.conserved_slabs()
    if averages is None:
        return names, slabs
    whole = ((slab, np.concatenate([own, averages.sums.read(cells=slab.within(stepper.block))])) for slab, own in slabs)
    return names + [SUM + name for name in averages.factors], whole


def stored_fields(path: Path, names: Sequence[str], block: Block) -> Slabs:
    with netcdf.reading(path) as file:
        if missing := [name for name in names if name not in file.variables]:
            raise InputError(f"{path} is damaged: it has no {missing[0]}")
        yield from netcdf.load(file, names, block)


def restore_averages(path: Path, stepper: Stepper) -> None:
    assert stepper.averages is not None
    for slab, values in stored_fields(path, [SUM + name for name in stepper.averages.factors], stepper.block):
        stepper.averages.sums.write(values, cells=slab.within(stepper.block))


def verify(path: Path, ranks: Ranks, block: Block) -> None:
    """Refuse fields that are not those that were written."""
    with netcdf.reading(path) as file:
        names, stored = (
            [name for name, own in file.variables.items() if own.dimensions[1:][-1:] == ("x",)],
            file["checksum"][0],
        )
    own = sum(_checksum(values) for _, values in stored_fields(path, names, block))
    if sum(ranks.everyone(own)) % _MODULUS != stored:
        raise InputError(f"{path} is damaged: its fields do not match their checksum")


def _checksum(values: np.ndarray) -> int:
    """A sum of bit patterns, which does not depend on how the grid is cut into slabs."""
    bits = np.ascontiguousarray(values, dtype=float).view(np.uint64)
    return int((bits ^ (bits >> np.uint64(32))).sum(dtype=np.uint64))
