"""The fields that hold a simulation's state on this rank."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..discretisation.executor import Executor
from ..errors import InputError
from ..interfaces.passes import Field
from ..registry.groups import groups
from .failures import first_bad_cell

if TYPE_CHECKING:
    from ..discretisation.ranks import Ranks


class StoredState:
    """`fields[0]` is the present state. Just after a step, `fields[1]` is the one before; the others are scratch."""

    def __init__(self, case: Case, executor: Executor, count: int) -> None:
        self._case = case
        self._physics = case.physics
        self._block = executor.block
        self.fields = [executor.field(len(case.physics.conserved_names)) for _ in range(count)]

    @property
    def present(self) -> Field:
        return self.fields[0]

    def accept(self, field: Field) -> None:
        """Make one of the fields the present state."""
        self.fields.sort(key=lambda other: other is not field)

    def load(self, slabs: Slabs, field: Field) -> None:
        for slab, values in slabs:
            field.write(values, cells=slab.within(self._block))

    def conserved_from(self, dataset: Any = None) -> Slabs:
        """The conserved variables of a dataset, or of the case's start. `fields[1]` gets the primitive ones."""
        for slab, state in groups().first(
            "igfw_initial_state", "a start", case=self._case, block=self._block, dataset=dataset
        ):
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.array(self._physics.stored_from(state))
            if fault := first_bad_cell(self._case, [(slab, values)]):
                key = "initial.p" if dataset is None else "state.p"
                raise InputError(
                    f"is so small beside the kinetic energy that it is lost in round-off: {fault[1]}. Raise the "
                    "pressure, or lower the speed",
                    key,
                )
            self.fields[1].write(list(state), cells=slab.within(self._block))
            yield slab, values

    def conserved_slabs(self, field: Field | None = None) -> Slabs:
        """Cells that hold no gas get the filler state, in place of the ghost cells that the last pass left there."""
        filler = np.reshape(self._physics.stored_from(self._physics.filler_state()), (-1, 1, 1, 1))
        for slab in self._block.slabs():
            values = (field or self.present).read(cells=slab.within(self._block))
            yield slab, self._case.mesh.filled(slab, values, filler)

    def is_finite(self, field: Field, ranks: Ranks) -> bool:
        return all(ranks.everyone(all(np.isfinite(values).all() for _, values in self.conserved_slabs(field))))

    def states(self) -> Iterator[tuple[Block, Any]]:
        """The present `State`, a slab at a time."""
        for slab, values in self.conserved_slabs():
            yield slab, self._physics.state_from(values)

    def result_slabs(self) -> Slabs:
        """The variables that every result holds. They are NaN where there is no gas."""
        for slab, state in self.states():
            values = np.broadcast_arrays(*self._physics.results(state).values())
            yield slab, self._case.mesh.filled(slab, np.array(values), np.nan)
