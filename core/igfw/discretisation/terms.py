"""How plugins take part in the passes over the grid and in the time step. All of this is provisional."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from ..expression import Expression
from ..interfaces.passes import Access, Field, Runner
from ..interfaces.state import Conserved, Flux, State
from ..values.line import Line
from ..values.value import Data
from ..values.vector import Vector
from .executor import Report, Totals


class OnLine(NamedTuple):
    """What a sweep knows of its line. The cells are turned so that `u` runs along it."""

    access: Access
    line: Line
    cells: State
    marks: Any
    """What the geometry has gathered."""


class Update(NamedTuple):
    """The end of a stage, at one cell."""

    now: Conserved
    flux_rate: Conserved
    whole_rate: Conserved
    new: Conserved


class Courant(NamedTuple):
    """The limits for `time.cfl = "auto"`."""

    summed: float
    """The limit on the Courant numbers of all axes together."""
    single: float
    decay: float
    """The limit on the fastest rate of diffusion, times the step."""


class SideTerm(Protocol):
    """What a term adds to one side of the grid. It keeps its data in channels of that side."""

    is_steady: bool

    def set_time(self, time: float, channels: Sequence[Any]) -> None:
        """Write whatever follows from the time, and from the side's own channels."""

    def ghost(self, usual: Callable[..., State], edge: State, channels: Callable[[int], Data]) -> State:
        """Formulas: the ghost state. `usual` gives the one without this term, and may be given other `channels`."""


class Term:
    """Something that the hook `igfw_terms` adds to the discretised equations. Write any of its methods."""

    rank = 50
    """Terms are applied in this order."""
    field_sizes: Sequence[int] = ()
    """The components of each field that `set_up` will make."""
    constants: Mapping[str, float] = {}
    """Numbers that the whole run keeps, but that should not be compiled in."""
    expressions: Sequence[Expression] = ()
    """Those that `set_time` evaluates on the grid."""
    integrals: Sequence[str] = ()
    """The names of a sweep's sums that are to be added up exactly, and averaged over each step for the history."""
    line_rate_count = 0
    """How many rates of change it adds up over the sweeps for `after_update`, beside those of the variables."""
    is_viscous = False
    """Whether it reads the velocity's derivatives across the line."""
    diffuses = False
    diffusivity = 0.0
    """A constant one that the time step must allow for."""
    needs_stage = False
    """Whether its limit on the step is known only once a stage has run."""
    needs_whole_rate = False
    """Whether `before_update` must be called between the last sweep and the update."""
    courant: Courant | None = None

    def bind(self, layout: Any) -> None:
        """Called once the other terms are known."""

    def set_up(self, operator: Any) -> Sequence[Runner]:
        """Make fields and runners. Those that are returned are prepared before the first step."""
        return ()

    def at_side(self, side: Any) -> SideTerm | None:
        """What it adds to a `GridSide`, if anything."""
        return None

    def set_time(self, time: float, is_first: bool) -> None:
        """Evaluate `expressions`; after the first call, only those that depend on time."""

    def stage_numbers(self, stepper: Any) -> Mapping[str, float]:
        """The numbers that its formulas read in the stage that is about to run."""
        return {}

    def before_stage(self, fields: Mapping[str, Field], numbers: Totals, redoing: bool) -> Totals:
        """Work on the field NOW before the sweeps, and return any share of the `integrals`."""
        return {}

    def line_fields(self, redoing: bool) -> Mapping[str, Sequence[int]]:
        """The components of its own fields that it hands to the plugins on a line."""
        return {}

    def marks(self, access: Access, line_pass: Any) -> Any:
        """Formulas: what a `LinePass` must know of each cell. It may read those of its fields that the pass `reads`."""
        return ()

    def ghost_marks(self, side: Any, mirror: Any, nearest: Any, channels: Callable[[int], Data]) -> Any:
        """Formulas: the same for a ghost cell."""
        return mirror if side.periodic else nearest

    def placed(self, access: Access, line: Line, marks: Any) -> Line:
        """Formulas: the line with whatever the term adds to it, such as spacings, walls or what is `supplied`."""
        return line

    def with_derived_values(self, on: OnLine) -> OnLine:
        """Formulas: a sweep's line, supplied with what follows from its cells and from all that terms have placed."""
        return on

    def convective_flux(self, flux: Flux, on: OnLine) -> Flux:
        """Formulas: the scheme's flux, or another at some faces. The walls are closed afterwards."""
        return flux

    def flux(self, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        """Formulas: the flux at the face after each cell, with this term's added."""
        return flux

    def nonconservative(self, balance: Flux, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        """Formulas: what the faces of a line bring into each cell, with anything added that no flux can give."""
        return balance

    def line_rates(self, balance: Flux, flux: Flux, sweep: Any, on: OnLine) -> Sequence[Data]:
        """Formulas: what the faces of a line bring into each cell, for each of its `line_rate_count` rates."""
        return ()

    def face_flux(self, flux: Flux, face: Any) -> Flux:
        """Formulas: the same at a face that lies on no line, such as a cut cell's. It is given an `OnFace`."""
        return flux

    def hoop_stress(self, sweep: Any, on: OnLine) -> Data:
        """Formulas: its tension at the cells in the directions that go round an axis."""
        return 0.0

    def eddy_mixing(self, on: Any) -> Data | None:
        """Formulas: density times the diffusivity with which unresolved eddies mix, on a line or at a face."""
        return None

    def rate(self, access: Access, now: Conserved, rate: Conserved) -> Conserved:
        """Formulas: the rate of change at a cell, with this term's added."""
        return rate

    def after_update(self, access: Access, new: Conserved, line_rates: Vector) -> Conserved:
        """Formulas: the new variables of a stage, after whatever happens in a cell at once."""
        return new

    def peaks(self, access: Access, update: Update) -> dict[str, Data]:
        """Formulas: values whose greatest over the grid is found at the end of each step."""
        return {}

    def diffusion(self, state: State, per_length: Vector) -> tuple[Data, Data] | None:
        """Formulas: the rate that the CFL number divides, and the fastest rate of decay."""
        return None

    def plugin_formulas(self, access: Access, now: Conserved) -> Iterable[Data]:
        """Formulas: whatever it takes from plugins, so that a resumed run can tell if their code has changed."""
        return ()

    def before_update(self, fields: Mapping[str, Field], numbers: Totals) -> None:
        """Add numbers that depend on the rate of change everywhere, which the field NEXT then holds."""

    def start(self, stepper: Any) -> None:
        """Called before the first step, and before the first after the state has been replaced."""

    def forget(self, stepper: Any) -> None:
        """Called when the state has been replaced."""

    def choose_step(self, stepper: Any, dt: float) -> float:
        """The step that is about to be taken, or a shorter one."""
        return dt

    def begin_step(self, stepper: Any, state: Field, dt: float) -> Field:
        """The state that the first stage starts from. The one that is given must stay as it is."""
        return state

    def rejects_stage(self, report: Report, counts: Totals, may_repair: bool) -> bool:
        """Whether the stage that gave this report must be redone. The step's `counts` may be added to."""
        return False

    def shorter_step(self, stepper: Any, states: Sequence[Field], dt: float) -> float:
        """`dt`, or less if the step must be taken again. It is given the state before each stage, and the new one."""
        return dt

    def finish_step(self, stepper: Any, state: Field, dt: float) -> Any:
        """Change the new state in place, and return the `Report` of doing so, with the state's new speeds."""
        return None

    def after_step(self, stepper: Any, peaks: Mapping[str, float]) -> None:
        """Take note of the peaks of a step that has been accepted."""

    def warnings(self, stepper: Any) -> list[str]:
        """What the user should know at the end."""
        return []
