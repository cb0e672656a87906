"""The part of the grid that holds gas, and how much each cell counts for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from .. import defaults
from ..errors import InputError
from ..expression import Expression
from ..interfaces.boundary import Boundary
from ..schema import Table, as_source, scope, under
from .grid import Block, Grid


def _region(value: Any) -> Expression:
    return Expression(getattr(value, "source", value), scope().coordinates, scope().constants)


class Solid(Table):
    where: Annotated[Any, PlainValidator(_region), PlainSerializer(as_source)]
    boundary: Annotated[Any, PlainSerializer(lambda boundary: boundary.model_dump(exclude_none=True))]
    name: str | None = None
    """For its columns in the history."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        with under("boundary"):
            boundary = Boundary.choose(values.get("boundary", defaults.WALL))
            if not boundary.solid:
                raise InputError(f"{boundary.name!r} lets gas through; expected a wall, such as wall or no-slip")
        return values | {"boundary": boundary}


@dataclass(frozen=True)
class Domain:
    grid: Grid
    solids: Sequence[Solid]

    @property
    def is_plain(self) -> bool:
        """Whether all cells count alike."""
        return not self.solids and not self.grid.maps

    @property
    def solid_names(self) -> list[str]:
        return [solid.name or f"solid{number}" for number, solid in enumerate(self.solids, 1)]

    def owners(self, block: Block) -> np.ndarray:
        """0 in the gas, and otherwise the number, from 1, of the first solid that holds the cell's centre."""
        owners, at = np.zeros(block.shape, np.int16), block.coordinates() if self.solids else {}
        for number, solid in reversed(list(enumerate(self.solids, 1))):
            owners[np.broadcast_to(np.nan_to_num(solid.where(**at)) != 0, block.shape)] = number
        return owners

    def filled(self, block: Block, values: Any, filling: Any) -> Any:
        """With `filling` in the solids."""
        return np.where(self.owners(block) > 0, filling, values) if self.solids else values

    def weights(self, block: Block) -> np.ndarray:
        """Each cell's volume of gas, as a share of the mean cell's volume."""
        volumes = np.ones(block.shape)
        for axis in self.grid.maps:
            volumes = volumes * (block.widths(axis) / self.grid.spacing[axis])
        return np.asarray(self.filled(block, volumes, 0.0))

    @cached_property
    def volume(self) -> float:
        """The sum of the weights."""
        return (
            self.grid.size
            if self.is_plain
            else math.fsum(self.weights(slab).sum() for slab in self.grid.whole().slabs())
        )

    def weighted(self, block: Block, values: np.ndarray) -> np.ndarray:
        return values if self.is_plain else np.asarray(self.filled(block, values, 0.0) * self.weights(block))

    def check(self) -> None:
        if not self.solids:
            return
        slabs = self.grid.whole().slabs()
        counts = np.sum([np.bincount(self.owners(slab).ravel(), minlength=len(self.solids) + 1) for slab in slabs], 0)
        if not counts[0]:
            raise InputError("cover every cell, and leave no room for the gas", "solids")
        for number in np.flatnonzero(counts[1:] == 0).tolist():
            problem = (
                f"{self.solids[number].where.source!r} covers no cell: it holds no centre that earlier solids leave"
            )
            raise InputError(f"{problem}. Check it, or use a finer grid", f"solids.{number}.where")
