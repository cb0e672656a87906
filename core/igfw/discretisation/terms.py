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
    """What a sweep knows of its line. Vectors are turned so that their first component runs along it."""

    access: Access
    line: Line
    cells: State
    faces: FaceMetric
    gas: Gas
    integrands: dict[str, Data]
    """Here a term enters each cell's share of its `integrals`."""


class Update(NamedTuple):
    """The end of a stage, at one cell."""

    now: Conserved
    flux_rate: Conserved
    whole_rate: Conserved
    new: Conserved


class DiffusionRates(NamedTuple):
    """How fast some variables diffuse at a cell."""

    largest: Data
    """Four times the diffusivity over the least squared spacing. The step is the CFL number divided by this."""
    decay: Data
    """The rate at which the shortest wave decays. The integrator must be stable for it."""
    bounding: Data = 0.0
    """A rate that even an automatic step must follow, so that the variables stay within their bounds."""


class FluxTerm(Role):
    """Adds to the flux through the faces of a line, or replaces it at some of them."""

    is_viscous = False
    """Whether it calls the scheme's viscous plugin, and so needs the derivatives across the line."""

    @abstractmethod
    def flux(self, flux: Flux, on: OnLine) -> Flux:
        """Return the flux at the face after each cell."""


class NonconservativeTerm(Role):
    """Adds to what the faces of a line bring into each cell, in a way that no flux can."""

    @abstractmethod
    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        """Return each cell's balance: its rate of change from this line, times its spacing."""


class Term(Role):
    """Adds to the rate of change at each cell."""

    @abstractmethod
    def rate(self, access: Access, now: Conserved, rate: Conserved) -> Conserved:
        """Return `rate` with this term's added. `now` holds the conserved variables."""


class UpdateTerm(Role):
    """Changes the new variables of a stage, for what happens in a cell at once."""

    line_rate_count = 0
    """How many rates of its own the sweeps add up for it."""

    @abstractmethod
    def line_rates(self, balance: Flux, flux: Flux, on: OnLine) -> Sequence[Data]:
        """Return what the faces of a line bring into each cell, for each of its own rates."""

    @abstractmethod
    def after_update(self, access: Access, new: Conserved, line_rates: Vector) -> Conserved:
        """Return the new variables, given the sums of its own rates over all axes."""


class DiffusionLimit(Role):
    """Limits the step for a diffusion that the state alone tells. Its rates add to those of the others."""

    diffused: str | None = None
    """A name for the variables that it acts on, if it leaves others alone. Limits with different names do not add."""

    @abstractmethod
    def diffusion_rates(self, state: State, per_length: Vector) -> DiffusionRates:
        """Return the rates at each cell, given 1 / spacing along each axis."""


class Monitor(Role):
    """Finds the greatest of some values over the grid at the end of each step. Step controllers are told of them."""

    limits_step = False
    """Whether it reports `source_rate`, which limits the step as the rate of the fastest wave does."""

    @abstractmethod
    def peaks(self, access: Access, update: Update) -> dict[str, Data]:
        """Return the values at each cell, by name. A peak is never less than 0, so negative values do not count."""

    def note(self, stepper: Stepper, peaks: Mapping[str, float]) -> None:
        """Take note of the peaks of a step that has been accepted."""
