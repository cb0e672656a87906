"""A case's state as it goes forward in time, with the observers that watch it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from ..case.grid import Block, Slabs
from ..case.model import Case
from ..discretisation.executor import choose_engine
from ..discretisation.ranks import Ranks, find_ranks
from ..errors import InputError
from ..interfaces.engine import Engine
from ..interfaces.observer import Checkpointed, Observer
from ..registry.groups import groups
from ..schema import real, under
from .events import Events
from .stepper import Stepper

if TYPE_CHECKING:
    import xarray

T = TypeVar("T")


@dataclass
class RunOptions:
    """How a simulation is carried out, as the flags of `igfw run` say. None of it is part of the case."""

    ranks: Ranks = field(default_factory=Ranks)
    engine: Engine = field(default_factory=choose_engine)
    threads: int | None = None
    is_run: bool = True
    """False for a `Simulation` that is advanced by hand, which records nothing."""
    out: Path | Literal["new"] | None = None
    """The folder to write, `"new"` for a new one under `runs/`, or None to write no files."""
    overwrite: bool = False
    wall_time: float | str | None = None
    display: Literal["shown", "quiet"] | None = None
    observers: Sequence[Observer] = ()
    """Further observers, which need not be registered."""
    unwanted: Collection[str] = ()
    """The names of observers that `igfw_observers` offers, but that are not to take part."""
    warn: Callable[[str], object] = lambda message: warnings.warn(message, stacklevel=4)
    started: float = field(default_factory=monotonic)


class Simulation:
    """A case's flow, which you advance in time yourself. Unlike `igfw.run`, it writes no files.

    Call `advance` to take steps, and read or assign `state` between the calls. Observers and callbacks are also given a
    simulation, which is then that of the run.

    - `case`: a `Case`, the path of a TOML file, or a name that `igfw cases` lists.
    - `threads`: the number of threads. By default it uses every core, or fewer on a small grid.
    - `compiled`: False runs the formulas as plain Python on NumPy arrays, for debugging.
    - `comm`: a communicator, to spread the grid over its ranks. By default this process works alone.
    - `engine`: what runs the formulas, as in `"native"` (the default), `"numpy"` or `"jax"`.
    """

    is_resumed = False
    """Whether it continues a stored run."""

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
                options = RunOptions(ranks, choose_engine(engine, compiled), threads, is_run=False)
            self._set_up(Stepper(loaded, ranks, threads, options.engine), options)
            self._pass_on_warnings()

    def _set_up(self, stepper: Stepper, options: RunOptions) -> None:
        """Check the case on its grid, and make all that is to watch it. Nothing is compiled or written yet."""
        self.case = stepper.case
        self.stepper = stepper
        self.ranks = stepper.ranks
        self.options = options
        self.folder: Path | None = None
        self.stop_reason: str | None = None
        self.warnings = list(dict.fromkeys(self.case.notes))
        self.clock = max(self.ranks.everyone(monotonic()))
        self.has_landed = False
        """Whether the last step ended on a time that an observer asked for."""
        self.checkpointed = stepper.layout.playing(Checkpointed)
        """Whatever has a part in the checkpoint, apart from the observers."""
        self.interruptions: list[Callable[[], None]] = []
        """These are called once a step has been recorded, which is when a run may be ended by raising `Stopped`."""
        self.cleanup = ExitStack()
        """What is entered here is left when a run is over."""
        self.summary: dict[str, Any] = {}
        """That of a run, once its last step has been taken."""
        self.kept: dict[str, Any] = {}
        """The parts of the result, by name, of a run that has no folder."""
        self._passed_on = 0
        self._has_started = False
        self._row_step = -1
        self._shared: dict[Any, Any] = {}
        self._whole: xarray.Dataset | None = None

        if not self.is_resumed:
            for table in self.case.table_classes:
                with self.ranks.together():
                    table.check_start(stepper)
        groups().hook.igfw_set_up(simulation=self)
        self.events = Events(self, self._observers())
        self.events.send("set_up")

    def _observers(self) -> list[Observer]:
        named = [observer.model_copy() for observer in self.case.observers]
        with self.ranks.together():
            offered = groups().gathered("igfw_observers", case=self.case, options=self.options)
        wanted = [observer for observer in offered if observer.name not in self.options.unwanted]
        unnamed = [observer for observer in wanted if type(observer) not in map(type, named)]
        return [*unnamed, *named, *self.options.observers]

    @property
    def time(self) -> float:
        """The time that the flow has reached."""
        return self.stepper.progress.time

    @property
    def steps(self) -> int:
        """The number of time steps taken so far."""
        return self.stepper.progress.steps

    @property
    def has_reached_end(self) -> bool:
        """Whether it has come to `time.end` or to `time.max_steps`."""
        time = self.case.time
        return self.time >= time.end or (time.max_steps is not None and self.steps >= time.max_steps)

    @property
    def state(self) -> xarray.Dataset:
        """The primitive variables, as an xarray Dataset on the grid's axes in the order (z, y, x).

        It is a copy, so changing it has no effect. To replace the flow, assign a dataset: `simulation.state = changed`.
        On several ranks an observer gets the whole grid, and all other code gets this rank's part.
        """
        return snapshot(self.stepper) if self._whole is None else self._whole.copy(deep=True)

    @state.setter
    def state(self, state: xarray.Dataset) -> None:
        with self.ranks.guarded():
            self.stepper.replace_state(state)
        if self._whole is not None:
            self._whole = state.copy(deep=True)

    def advance(self, until: float | None = None, *, steps: int | None = None) -> None:
        """Take steps until the time `until`, or take `steps` steps, whichever comes first.

        With neither, it goes to the case's end. The last step is shortened to land on `until` exactly, which may lie
        beyond `time.end`. If the flow turns unphysical it raises `RunFailed`, and `state` is the last good one.
        """
        if self.options.is_run:
            raise InputError("a callback or an observer cannot advance the simulation: the run does that")
        with under("until"):
            until = real(until) if isinstance(until, str) else until
        last = self.steps + steps if steps is not None else None
        if steps is not None and steps < 0:
            self.notify(f"advance(steps={steps}) has no effect, as a simulation cannot go back")
        if until is None and steps is None:
            until = max(self.time, self.case.time.end)
            last = self.case.time.max_steps
        elif until is not None and not self.time <= until < math.inf:
            raise InputError(f"found {until}; expected a finite time, not before the present {self.time:g}", "until")
        self.stop_reason = None
        self.events.failure = None
        before = self.steps
        with self.ranks.guarded():
            self._march(math.inf if until is None else until, last)
            if self.steps > before and (self.time == self.case.time.end or self.stop_reason):
                self.events.send("end")
                self._pass_on_warnings()
            if self.events.failure:
                raise self.events.failure

    def stop(self, reason: str = "it was asked to stop") -> None:
        """Stop after the current step. Call it from an observer or a callback.

        A run then counts as done, and its summary has the reason as `stop_reason`.
        """
        self.stop_reason = str(reason) or "it was asked to stop"

    def warn(self, message: str) -> None:
        """Warn that some input has no effect, or that the result cannot be trusted. A run's summary keeps it."""
        if message not in self.warnings:
            self.warnings.append(message)

    def notify(self, message: str) -> None:
        """Show a warning at once, about something that does not affect the result. The summary does not keep it."""
        if self.ranks.rank == 0:
            self.options.warn(message)

    def shared(self, make: Callable[[Any], T]) -> T:
        """Return `make(simulation)`, which is called only the first time, so that observers share one object."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def gathered(self, names: Sequence[str], slabs: Slabs) -> xarray.Dataset:
        """Return some variables on the whole grid, as a Dataset. All ranks must call it together.

        `slabs` has this rank's values, as pairs of a `Block` and an array on (variable, z, y, x). `names` names the
        variables.
        """
        if self.ranks.size > 1:
            slabs = (slab for theirs in self.ranks.everyone(list(slabs)) for slab in theirs)
        return as_dataset(self.case.grid.whole(), names, slabs, self.time)

    @contextmanager
    def showing_whole_grid(self) -> Iterator[None]:
        """Return a context in which `state` is the whole grid on every rank. All ranks must enter it together."""
        if self.ranks.size > 1:
            self._whole = self.gathered(self.case.physics.result_names, self.stepper.state.result_slabs())
        try:
            yield
        finally:
            self._whole = None

    def _march(self, end: float, last_step: int | None) -> None:
        """The time loop."""
        stepper = self.stepper
        events = self.events
        if not self._has_started:
            self._has_started = True
            events.send("start")
            self._pass_on_warnings()
            stepper.prepare()
            self._record(self._row_step < 0)
        while not self._is_stopping() and self.time < end and (last_step is None or self.steps < last_step):
            landing = math.inf
            for time in events.send("next_time"):
                landing = time if self.time < time < landing else landing
            stepper.step(min(end, landing))
            self.has_landed = self.time == landing
            events.send("step")
            self._record(self.has_landed or self.steps % self.case.output.history_every == 0 or self.has_reached_end)
        if self.stop_reason and self._row_step != self.steps:
            self._record(True)

    def _record(self, is_row: bool) -> None:
        row: dict[str, float] = {}
        if is_row and (self.events.listeners["observe"] or self.options.is_run):
            self._row_step = self.steps
            row = self.events.gather("observe", {"step": self.steps, "time": self.time, "dt": self.stepper.progress.dt})
        self.events.send("record", row)
        for interruption in self.interruptions:
            interruption()
        self._pass_on_warnings()

    def _is_stopping(self) -> bool:
        """The ranks must agree, though their clocks differ and only one may have been asked to stop."""
        self.clock = monotonic()
        if self.ranks.size > 1:
            reasons, clocks = zip(*self.ranks.everyone((self.stop_reason, self.clock)), strict=True)
            self.stop_reason = next(filter(None, reasons), None)
            self.clock = max(clocks)
        return bool(self.stop_reason or self.events.failure)

    def _pass_on_warnings(self) -> None:
        while self._passed_on < len(self.warnings):
            self._passed_on += 1
            self.notify(self.warnings[self._passed_on - 1])


def snapshot(stepper: Stepper) -> xarray.Dataset:
    names = stepper.case.physics.result_names
    time = stepper.progress.time
    return as_dataset(stepper.block, names, stepper.state.result_slabs(), time)


def as_dataset(block: Block, names: Sequence[str], slabs: Slabs, time: float) -> xarray.Dataset:
    import xarray

    values = np.empty((len(names), *block.shape))
    for slab, slab_values in slabs:
        values[:, *slab.within(block)] = slab_values
    variables = zip(names, block.in_result_axes(values), strict=True)
    coordinates = {name: centres.ravel() for name, centres in block.coordinates().items()}
    return xarray.Dataset(
        {name: (block.grid.axes[::-1], array) for name, array in variables}, {**coordinates, "time": time}
    )
