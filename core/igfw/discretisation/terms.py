"""The roles that add formulas to the discretised equations, in the order in which a stage meets them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..case.mesh import FaceMetric
from ..interfaces.base import Gas
from ..interfaces.passes import Access
from ..interfaces.state import Conserved, Flux, State
from ..values.line import Line
from ..values.value import Data
from ..values.vector import Vector
from .roles import Role

if TYPE_CHECKING:
    from ..stepping.stepper import Stepper


class OnLine(NamedTuple):
    """What a term is told of the grid line that it works on. The first component of each vector runs along the line."""

    access: Access
    line: Line
    cells: State
    """The primitive variables at the cells."""
    faces: FaceMetric
    gas: Gas
    integrands: dict[str, Data]
    """A term enters each cell's share of its `integrals` here, by name."""


class Update(NamedTuple):
    """The conserved variables of one cell, and their rates of change, at the end of a stage."""

    now: Conserved
    """The variables at the start of the stage."""
    flux_rate: Conserved
    """The rate of change that the fluxes give."""
    whole_rate: Conserved
    """The rate of change with every `Term` added."""
    new: Conserved
    """The variables at the end of the stage."""


class DiffusionRates(NamedTuple):
    """How fast some variables diffuse at a cell."""

    largest: Data
    """Four times the diffusivity over the least squared spacing. The step is the CFL number divided by this."""
    decay: Data
    """The rate at which the shortest wave decays. The integrator must be stable for it."""
    bounding: Data = 0.0
    """A rate that even an automatic step must follow, so that the variables stay within their bounds."""


class FluxTerm(Role):
    """The role that adds to the flux through the faces of a line, or that replaces it at some of them."""

    is_viscous = False
    """Whether it calls the scheme's viscous plugin, and so needs the derivatives across the line."""

    @abstractmethod
    def flux(self, flux: Flux, on: OnLine) -> Flux:
        """Return the flux at the face after each cell, given the `flux` that the scheme and earlier terms have made."""


class NonconservativeTerm(Role):
    """The role that adds a term along a line which cannot be written as a difference of fluxes."""

    @abstractmethod
    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        """Return `balance` with this term added.

        `balance` is each cell's rate of change from this line, times its spacing. `flux` is the final flux at the face
        after each cell.
        """


class Term(Role):
    """The role that adds to the rate of change at each cell, as a source does."""

    @abstractmethod
    def rate(self, access: Access, now: Conserved, rate: Conserved) -> Conserved:
        """Return `rate` with this term added. `now` holds the cell's conserved variables at the start of the stage."""


class UpdateTerm(Role):
    """The role that changes each cell's new variables at the end of a stage, as an instant relaxation does."""

    line_rate_count = 0
    """The number of values that `line_rates` returns."""

    @abstractmethod
    def line_rates(self, balance: Flux, flux: Flux, on: OnLine) -> Sequence[Data]:
        """Return this line's share of each further rate that `after_update` needs, times the cell's spacing.

        `balance` and `flux` are as for a `NonconservativeTerm`.
        """

    @abstractmethod
    def after_update(self, access: Access, new: Conserved, line_rates: Vector) -> Conserved:
        """Return the changed variables. `line_rates` has each of its further rates, added up over all axes."""


class DiffusionLimit(Role):
    """The role that limits the time step for a diffusion whose rate follows from the state alone.

    The rates of several add up.
    """

    diffused: str | None = None
    """A name for the variables that it acts on, if it leaves others alone. Limits with different names do not add."""

    @abstractmethod
    def diffusion_rates(self, state: State, per_length: Vector) -> DiffusionRates:
        """Return the rates at each cell, given 1 / spacing along each axis."""


class Monitor(Role):
    """The role that finds the maximum of some values over the grid after each step, for step controllers to judge."""

    limits_step = False
    """Whether it reports `source_rate`, which limits the step as the rate of the fastest wave does."""

    @abstractmethod
    def peaks(self, access: Access, update: Update) -> dict[str, Data]:
        """Return the values at each cell, by name. A peak is never less than 0, so negative values do not count."""

    def note(self, stepper: Stepper, peaks: Mapping[str, float]) -> None:
        """Called with the maxima over the grid, by name, after each step that is accepted."""
