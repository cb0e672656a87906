"""The one file that a run resumes from: the conserved variables, bit for bit, with the case and what observers keep."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from igfw import InputError, PluginError
from igfw.internals import Slabs
from igfw.provisional import Block, Grid, Progress, Ranks, Saved
from igfw_plugins.support.fingerprint import REVISION

from . import netcdf

_MODULUS = 2**52  # a checksum below this is exact as a float


@dataclass
class Checkpoint:
    """Everything but the fields."""

    progress: Progress = field(default_factory=Progress)
    saved: Saved = field(default_factory=Saved)
    changes: list[str] = field(default_factory=list)
    """What was changed on resuming, and when."""
    fingerprint: str = ""
    fingerprint_revision: int = REVISION
    case_text: str = ""
    plugins: dict[str, str] = field(default_factory=dict)

    def write(self, path: Path, grid: Grid, attributes: Mapping[str, Any], names: Sequence[str], slabs: Slabs) -> None:
        for name, entry in self.saved.arrays.items():
            if not (isinstance(entry, tuple) and len(entry) == 2):
                raise PluginError(f'saved.arrays[{name!r}] must name its dimensions, as in (("row",), array)')
        progress = asdict(self.progress)
        checksum = 0
        run = {"carried": progress.pop("extras"), "progress": progress, "changes": self.changes}
        run |= {"fingerprint": self.fingerprint, "fingerprint_revision": self.fingerprint_revision, **self.saved.values}
        with netcdf.creating(path, grid, names, {**attributes, "run": json.dumps(run)}) as file:
            for name, (dimensions, array) in self.saved.arrays.items():
                for dimension, size in zip(dimensions, array.shape, strict=True):
                    file.createDimension(dimension, size)
                file.createVariable(name, "f8", dimensions)
            # As the last variable of the record, it is the first to go if the file is cut short.
            total = file.createVariable("checksum", "f8", ("time",))
            for name, (_, array) in self.saved.arrays.items():
                file[name][:] = array
            for slab, values in slabs:
                netcdf.store(file, self.progress.time, names, [(slab, values)])
                checksum += _checksum(values)
            total[0] = checksum % _MODULUS

    @classmethod
    def read(cls, path: Path) -> Checkpoint:
        with netcdf.reading(path) as file:
            try:
                run = json.loads(file.run)
                progress = Progress(**run.pop("progress"), extras=run.pop("carried", {}))
                rest = (
                    run.pop("changes"),
                    run.pop("fingerprint"),
                    run.pop("fingerprint_revision", 1),
                    file.case,
                    json.loads(file.plugins),
                )
                arrays = {
                    name: (variable.dimensions, variable[:])
                    for name, variable in file.variables.items()
                    if variable.dimensions[0] not in ("time", "x", "y", "z")
                }
                return cls(progress, Saved(run, arrays), *rest)
            except (AttributeError, IndexError, KeyError, ValueError):
                raise InputError(f"{path} is not a checkpoint, or is damaged") from None


def stored_fields(path: Path, names: Sequence[str], block: Block) -> Slabs:
    with netcdf.reading(path) as file:
        if missing := [name for name in names if name not in file.variables]:
            raise InputError(f"{path} is damaged: it has no {missing[0]}")
        yield from netcdf.load(file, names, block)


def verify(path: Path, ranks: Ranks, block: Block) -> None:
    """Refuse fields that are not those that were written."""
    with netcdf.reading(path) as file:
        names = [name for name, variable in file.variables.items() if variable.dimensions[1:][-1:] == ("x",)]
        stored = file["checksum"][0]
    block_checksum = sum(_checksum(values) for _, values in stored_fields(path, names, block))
    if sum(ranks.everyone(block_checksum)) % _MODULUS != stored:
        raise InputError(f"{path} is damaged: its fields do not match their checksum")


def _checksum(values: np.ndarray) -> int:
    """A sum of bit patterns, which does not depend on how the grid is cut into slabs."""
    bits = np.ascontiguousarray(values, dtype=float).view(np.uint64)
    return int((bits ^ (bits >> np.uint64(32))).sum(dtype=np.uint64))
