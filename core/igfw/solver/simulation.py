"""The time loop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..case.exact import check_exact
from ..case.grid import Block
from ..case.initial import initial_slabs
from ..case.model import Case
from ..errors import InputError, RunFailed
from ..interfaces.integrator import stability_interval, stages
from ..physics.gas import conserved, primitive
from ..physics.state import Conserved, primitive_names
from . import failures
from .field import Field
from .operator import Operator, Totals
from .passes import blaming_plugins
from .ranks import Ranks
from .resources import check_memory, state_count, states_in_use, thread_count

if TYPE_CHECKING:
    import xarray

MAX_HALVINGS = 10
COUNTED = ("limited_faces", "face_fallbacks", "nan_faces")


@dataclass
class Progress:
    """All that a simulation knows besides its fields."""

    time: float = 0.0
    steps: int = 0
    dt: float = 0.0
    largest_dt: float = 0.0
    right_hand_sides: int = 0
    limited_faces: int = 0
    face_fallbacks: int = 0
    nan_faces: int = 0
    cell_fallbacks: int = 0
    halved_steps: int = 0
    unstable_steps: int = 0
    stepping_seconds: float = 0.0


class _Unphysical(Exception):
    def __init__(self, state: Field, not_finite: bool) -> None:
        self.state, self.not_finite = state, not_finite


class Simulation:
    """A case's state, which can be advanced in time.

    Making one validates the case on its grid, and compiles nothing. `compiled=False` runs on plain NumPy arrays.
    `comm` is an mpi4py communicator to spread the grid over.
    """

    def __init__(
        self, case: Case | str | Path, *, threads: int | None = None, compiled: bool = True, comm: Any = None
    ) -> None:
        self.case = case = case if isinstance(case, Case) else Case.load(case)
        self._ranks = Ranks(comm)
        with self._ranks.together():
            self._ranks.check(case.grid)
            self.threads = thread_count(case, threads, self._ranks)
            with blaming_plugins():
                self._method = stages(case.scheme.integrator)
                self._interval = stability_interval(case.scheme.integrator)
            check_memory(case, self._ranks, self.threads)
            self._operator = Operator(case, self._ranks, self.threads, compiled)
            self._block = self._operator.block
            self._fields = [
                Field(case.grid.dimensions + 2, self._block.shape) for _ in range(state_count(self._method))
            ]
            self._start()
        self._in_use = [states_in_use(self._method, stage) for stage in range(len(self._method))]
        self._fixed_dt, self._faces = case.fixed_dt, case.grid.size * case.grid.dimensions
        self._progress = Progress()
        self._speeds: Totals = {}

    @property
    def time(self) -> float:
        return self._progress.time

    @property
    def steps(self) -> int:
        return self._progress.steps

    @property
    def state(self) -> xarray.Dataset:
        """A copy of the primitive variables; under MPI, of this rank's slab."""
        import xarray

        grid, block = self.case.grid, self._block
        values = np.empty((grid.dimensions + 2, *block.shape))
        for slab, primitives in self._primitive_slabs():
            values[(slice(None), *slab.within(block))] = primitives
        shaped = values.reshape(-1, *block.shape[3 - grid.dimensions :])
        variables = {name: (grid.axes[::-1], shaped[i]) for i, name in enumerate(primitive_names(grid.dimensions))}
        coordinates = {name: centres.ravel() for name, centres in block.coordinates().items()}
        return xarray.Dataset(variables, {**coordinates, "time": self.time})

    def advance(self, until: float | None = None, *, steps: int | None = None) -> None:
        """Go on to the time `until`, by default the case's end, or for `steps` steps if that comes first."""
        if until is None:
            until = self.case.time.end if steps is None else math.inf
        if not until >= self.time or (until == math.inf and steps is None):
            raise InputError(f"found {until}; expected a finite time, not before the present {self.time:g}", "until")
        last = self.steps + steps if steps is not None else self.case.time.max_steps
        while self.time < until and (last is None or self.steps < last):
            self._step(until)

    def _start(self) -> None:
        for slab, state in initial_slabs(self.case, self._block):
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.array(list(conserved(state, self.case.gas)))
            if fault := failures.first_bad_cell(self.case, [(slab, values)]):
                raise InputError(f"is lost in round-off beside the kinetic energy: {fault[1]}", "initial.p")
            self._fields[0].array[(slice(None), *slab.within(self._block))] = values
        check_exact(self.case, self._block)

    def _conserved_slabs(self, field: Field | None = None) -> Iterator[tuple[Block, np.ndarray]]:
        array = (field or self._fields[0]).array
        return ((slab, array[(slice(None), *slab.within(self._block))]) for slab in self._block.slabs())

    def _primitive_slabs(self) -> Iterator[tuple[Block, np.ndarray]]:
        for slab, values in self._conserved_slabs():
            yield slab, np.array(list(primitive(Conserved(values), self.case.gas)))

    def _measure(self) -> Totals:
        """A row of the history."""
        self._set_time(self.time)
        sums, cells = self._operator.sums(self._fields[0]), self.case.grid.size
        means = {name: value if name.endswith("_sum") else value / cells for name, value in sums.items()}
        return {"step": self.steps, "time": self.time, "dt": self._progress.dt, **means}

    def _allowed_dt(self) -> float:
        if not self._speeds:
            self._operator.prepare()
            self._speeds = self._operator.speeds(self._fields[0])
        return allowed_dt(self.case, self._speeds, self._interval) if self._fixed_dt is None else self._fixed_dt

    def _step(self, until: float) -> None:
        progress, dt = self._progress, self._allowed_dt()
        started = perf_counter() - self._operator.compile_seconds
        self._refuse_collapse(dt, until)
        largest = max(progress.largest_dt, dt)
        # The slack covers the round-off that the clock has gathered, so that no sliver of a step is left.
        slack = min(1e-3 * dt, 1e-9 * dt + progress.steps * math.ulp(progress.time))
        lands = until - progress.time <= dt + slack
        dt = until - progress.time if lands else dt
        stable_dt = self._interval / self._speeds["stiffness"] * (1 + 1e-3)

        for halvings in range(MAX_HALVINGS + 1):
            try:
                counts = self._take_stages(dt, may_repair=self.case.scheme.positivity and dt <= stable_dt)
                break
            except _Unphysical as fault:
                may_retry = self.case.scheme.positivity and self._fixed_dt is None and not fault.not_finite
                if not (may_retry and dt <= stable_dt and halvings < MAX_HALVINGS):
                    raise self._explain(fault, dt, stable_dt) from None
                dt, lands = dt / 2, False

        progress.time = until if lands else progress.time + dt
        progress.steps += 1
        progress.dt, progress.largest_dt = dt, largest
        progress.halved_steps += halvings > 0
        progress.unstable_steps += dt > stable_dt
        progress.right_hand_sides += len(self._method)
        for name, count in counts.items():
            setattr(progress, name, getattr(progress, name) + int(count))
        progress.stepping_seconds += perf_counter() - self._operator.compile_seconds - started

    def _take_stages(self, dt: float, may_repair: bool) -> Totals:
        """Take a step, or leave the state as it was."""
        operator, states = self._operator, [self._fields[0]]
        counts = dict.fromkeys((*COUNTED, "cell_fallbacks"), 0.0)
        for i, stage in enumerate(self._method):
            in_use = [states[k] for k in self._in_use[i]]
            target = next(field for field in self._fields if field not in in_use)
            older = [(states[k], weight) for k, weight in stage.weights.items()]
            arguments = (states[i], target, older, stage.rate_weight * dt, i == len(self._method) - 1)
            self._set_time(self.time + stage.time * dt)
            totals = operator.stage(*arguments)
            if totals.get("nan_faces", 0) > self._faces / 2:
                # A few NaN states fall back and are counted, but a scheme that gives little else is not being run.
                totals = operator.stage(*arguments, keep_nan=True)
            if totals["bad_cells"]:
                operator.clear_marks()
            while totals["bad_cells"]:
                marks = operator.mark(target)
                if marks["not_finite"] or not (may_repair and marks["marked"]):
                    raise _Unphysical(target, bool(marks["not_finite"]))
                counts["cell_fallbacks"] += marks["marked"]
                totals = operator.stage(*arguments, repairing=True)
            for name in COUNTED:
                counts[name] += totals.get(name, 0.0)
            states.append(target)
        self._fields.sort(key=lambda field: field is not target)
        self._speeds = totals
        return counts

    def _set_time(self, time: float) -> None:
        try:
            self._operator.set_time(time)
        except InputError as error:
            raise self._failure(str(error), "Correct the expression.") from None

    def _refuse_collapse(self, dt: float, until: float) -> None:
        left = (self.case.time.end if until == math.inf else max(until, self.case.time.end)) - self.time
        hopeless = left > 1e8 * dt and dt < 1e-6 * self._progress.largest_dt
        if hopeless or not self.time + dt > self.time:
            cells = self._ranks.everyone(failures.fastest_cell(self.case, self._conserved_slabs()))
            raise self._failure(
                f"the time step has collapsed to {dt:.3g}: {max(cells, key=lambda cell: cell[0])[1]}",
                "Look for a vacuum or a runaway source there; a more dissipative flux or limiter may help.",
            )

    def _explain(self, fault: _Unphysical, dt: float, stable_dt: float) -> RunFailed:
        found = self._ranks.everyone(failures.first_bad_cell(self.case, self._conserved_slabs(fault.state)))
        _, what = min((cell for cell in found if cell), key=lambda cell: cell[0])
        if dt > stable_dt:
            return self._failure(what, failures.step_remedy(self.case, dt, stable_dt))
        return self._failure(what, failures.remedy(self.case, fault.not_finite))

    def _failure(self, what: str, remedy: str) -> RunFailed:
        return RunFailed(f"in step {self.steps + 1}, from t = {self.time:.6g}: {what}.\n{remedy}")


def allowed_dt(case: Case, speeds: Totals, interval: float) -> float:
    """The paper's step, capped in viscous flow so that it is stable at any Prandtl number."""
    dt = (case.time.cfl or 0.0) / max(speeds["wave_rate"], speeds["diffusion_rate"])
    return min(dt, interval / speeds["stiffness"]) if case.gas.viscosity else dt
