"""The public, in-memory face of the solver."""

from __future__ import annotations

import math
import sys
import warnings
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from igfw.case.grid import Slabs
from igfw.case.model import Case
from igfw.discretisation.executor import choose_engine
from igfw.discretisation.ranks import find_ranks
from igfw.errors import InputError
from igfw.schema import real, under
from igfw.stepping.stepper import Stepper
from igfw_plugins.initial.state import assigned_slabs
from igfw_plugins.observers.cautions import closing_doubts, opening_doubts

if TYPE_CHECKING:
    import xarray

LOST_EDIT = "simulation.state is a copy, so changing it had no effect. Assign it: simulation.state = state"


class Simulation:
    """A case's state, which can be advanced in time. It writes no files.

    `compiled=False` runs on plain NumPy arrays. `comm` is an mpi4py communicator to spread the grid over.
    """

    def __init__(
        self,
        case: Case | str | Path,
        *,
        threads: int | None = None,
        compiled: bool = True,
        comm: Any = None,
        engine: Any = None,
    ) -> None:
        ranks = find_ranks(comm)
        with ranks.guarded():
            with ranks.together():
                loaded = case if isinstance(case, Case) else Case.load(case)
            self._hold(Stepper(loaded, ranks, threads, choose_engine(engine, compiled)), is_driven=False)
            self._warn(opening_doubts(self._stepper))

    def _hold(self, stepper: Stepper, is_driven: bool) -> None:
        self.case, self._stepper, self._is_driven = stepper.case, stepper, is_driven
        self._lent: tuple[xarray.Dataset, int] | None = None
        self._was_edited = False

    @property
    def time(self) -> float:
        return self._stepper.progress.time

    @property
    def steps(self) -> int:
        return self._stepper.progress.steps

    @property
    def state(self) -> xarray.Dataset:
        """A copy of the primitive variables; under MPI, of this rank's slab. Assign a dataset to replace them."""
        # A copy that nothing else refers to any more, as in `simulation.state.rho[:] = 2`, can never be assigned.
        if self._lent and sys.getrefcount(self._lent[0]) <= 2 and self._checksum(self._lent[0]) != self._lent[1]:
            self._lent = None
            self._warn([LOST_EDIT])
        self._look_for_edits()
        state = snapshot(self._stepper, with_extras=False)
        self._lent = state, self._checksum(state)
        return state

    @state.setter
    def state(self, state: xarray.Dataset) -> None:
        with self._stepper.ranks.guarded():
            self._stepper.replace_state(assigned_slabs(self.case, state, self._stepper.block))
        self._lent, self._was_edited = None, False

    def advance(self, until: float | None = None, *, steps: int | None = None) -> None:
        """Go on to the time `until` or for `steps` steps, whichever comes first; with neither, to the case's end."""
        if self._is_driven:
            raise InputError("a callback cannot advance the simulation: the run does that")
        with under("until"):
            until = real(until) if isinstance(until, str) else until
        last = self.steps + steps if steps is not None else None
        if steps is not None and steps < 0:
            self._warn([f"advance(steps={steps}) has no effect, as a simulation cannot go back"])
        if until is None and steps is None:
            until, last = max(self.time, self.case.time.end), self.case.time.max_steps
        elif until is not None and not self.time <= until < math.inf:
            raise InputError(f"found {until}; expected a finite time, not before the present {self.time:g}", "until")
        end = math.inf if until is None else until
        self._report_lost_edits()
        with self._stepper.ranks.guarded():
            while self.time < end and (last is None or self.steps < last):
                self._stepper.step(end)
                if self.time == self.case.time.end:
                    self._warn(closing_doubts(self._stepper))

    def _report_lost_edits(self) -> None:
        self._look_for_edits()
        if self._was_edited:
            self._warn([LOST_EDIT])
        self._was_edited = False

    def _look_for_edits(self) -> None:
        self._was_edited |= self._lent is not None and self._checksum(self._lent[0]) != self._lent[1]
        self._lent = None

    def _checksum(self, state: xarray.Dataset) -> int:
        names = [name for name in self.case.physics.result_names if name in state]
        return hash(tuple(zlib.crc32(np.ascontiguousarray(state[name].values).data) for name in names))

    def _warn(self, messages: list[str]) -> None:
        for message in messages if self._stepper.ranks.rank == 0 else ():
            warnings.warn(message, stacklevel=3)


def calling(callback: Callable[[Simulation], object], stepper: Stepper) -> Callable[[], None]:
    """A function that shows a run's simulation to a user's callback."""
    simulation = Simulation.__new__(Simulation)
    simulation._hold(stepper, is_driven=True)

    def call() -> None:
        callback(simulation)
        simulation._report_lost_edits()

    return call


def snapshot(stepper: Stepper, with_extras: bool = True) -> xarray.Dataset:
    return as_dataset(stepper, *stepper.result_slabs(with_extras))


def as_dataset(stepper: Stepper, names: Sequence[str], slabs: Slabs) -> xarray.Dataset:
    import xarray

    grid, block = stepper.case.grid, stepper.block
    values = np.empty((len(names), *block.shape))
    for slab, own in slabs:
        values[:, *slab.within(block)] = own
    variables = zip(names, block.in_result_axes(values), strict=True)
    coordinates = {name: centres.ravel() for name, centres in block.coordinates().items()}
    return xarray.Dataset(
        {name: (grid.axes[::-1], array) for name, array in variables}, {**coordinates, "time": stepper.progress.time}
    )
