"""Passive scalars. They ride on the mass flux that the scheme gives, so they change nothing of the flow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from igfw import Case
from igfw.plugin import Conserved, Flux, Line, State, Vector, checked, maximum, minimum, minmod, shift, where
from igfw.provisional import (
    Access,
    Block,
    CaseTable,
    Data,
    DiffusionLimit,
    DiffusionRates,
    FluxTerm,
    Memory,
    Monitor,
    OnLine,
    Phase,
    Ranks,
    Spacing,
    Stepper,
    Update,
)
from igfw_plugins.support.execution.precision import is_single
from igfw_plugins.support.protocols.mesh_traits import solid_walls
from igfw_plugins.support.protocols.on_face import MixesByEddies, OnFace
from igfw_plugins.support.protocols.scalar_limiter import scalar_limiter
from igfw_plugins.support.tracing.inputs import as_float, as_floats

STEEPEST = 1.5  # the fourth-order gradient at a face, over the plain one
SLACK, ROUND_OFF = (1e-10, 1e-4), (1e-14, 1e-6)  # of the range, in double and in single precision
UNBOUNDED = 1e6  # in ranges
BOUNDS = ("low", "span", "scale", "floor", "ceiling")  # the numbers that the formulas read of each scalar
Ranges = Mapping[str, tuple[float, float]]


class Scalar(CaseTable):
    key = "scalars"
    form = "named"
    rank = 12

    diffusivity: float = Field(default=0.0, ge=0)
    """Its kinematic diffusivity."""
    range: Annotated[tuple[float, ...], Field(min_length=2, max_length=2)] | None = None
    """Two bounds that it keeps even under a source. They are widened to take in its initial and boundary values."""

    @classmethod
    def headline(cls, case: Case) -> list[str]:
        return list(case.named(Scalar))


class ScalarDiffusion(DiffusionLimit):
    diffused = "scalars"

    def __init__(self, diffusivity: float) -> None:
        self._diffusivity = STEEPEST * diffusivity

    def diffusion_rates(self, state: State, per_length: Vector) -> DiffusionRates:
        decay = 4 * self._diffusivity * per_length.dot(per_length)
        return DiffusionRates(4 * self._diffusivity * maximum(*per_length) ** 2, decay, bounding=decay)


class Scalars(FluxTerm, Monitor, Memory):
    """Their fluxes, and the ranges that those keep them in."""

    phase = Phase.TRANSPORT
    is_differentiable = True

    def __init__(self, case: Case) -> None:
        self._case = case
        self._numbers: dict[str, float] = {}
        self.shared_numbers = [f"{name}.{bound}" for name in case.named(Scalar) for bound in BOUNDS]

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        eddies = self._eddies(on)
        if eddies is not None:  # limits add up, so this gives only what the model has not yet asked for
            asked = on.line.step_limits.get("diffusivity", 0.0)
            needed = STEEPEST * eddies / minimum(on.cells.rho, shift(on.cells.rho, 1))
            on.line.limit_step(diffusivity=maximum(needed - asked, 0.0))
        fluxes = scalar_fluxes(self._case, on, flux.mass, eddies)
        return flux.with_scalars(fluxes, on.cells.variable_layout)

    def face_flux(self, flux: Flux, face: OnFace) -> Flux:
        """Carried at the upwind cell's value, and diffused only downhill, so that they keep their ranges."""
        left, right = face.cells
        eddies = self._eddies(face)
        if eddies is not None:
            face.diffusivities.append(STEEPEST * eddies / minimum(left.rho, right.rho))
        fluxes = list(flux.mass * where(flux.mass >= 0, left.scalars, right.scalars))
        conductance = 2 * left.rho * right.rho / (left.rho + right.rho)
        steepest = STEEPEST / face.distance
        for k, scalar in enumerate(self._case.named(Scalar).values()):
            if face.gradients and (scalar.diffusivity or eddies is not None):
                slope = minmod(face.gradients[0].scalars[k], steepest * (right.scalars[k] - left.scalars[k]))
                fluxes[k] -= (scalar.diffusivity * conductance + (0.0 if eddies is None else eddies)) * slope
        return flux.with_scalars(fluxes, left.variable_layout)

    def peaks(self, access: Access, update: Update) -> dict[str, Data]:
        peaks = excesses(self._case, access, self._case.physics.primitive(update.new))
        if getattr(self._case, "sources", ()):
            peaks |= pushes(self._case, access, update.now, update.whole_rate - update.flux_rate)
        return peaks

    def start(self, stepper: Stepper) -> None:
        self._bounds = Bounds(self._case, stepper.progress.extras)
        self._bounds.start(stepper.state.states(), stepper.ranks)
        self._take_in_sides(stepper)

    def forget(self, stepper: Stepper) -> None:
        Bounds(self._case, stepper.progress.extras).forget()

    def numbers(self, stepper: Stepper) -> dict[str, float]:
        if not stepper.operator.is_steady:
            self._take_in_sides(stepper)
        return self._numbers

    def note(self, stepper: Stepper, peaks: Mapping[str, float]) -> None:
        self._bounds.note(peaks, is_single(stepper.executor.engine))
        self._numbers = self._bounds.numbers()

    def warnings(self, stepper: Stepper) -> list[str]:
        return [
            f"the scalar {name} left its range by {excess:.2g}. The flow is not affected. A scalar is sure to keep its "
            "range only with an integrator that preserves strong stability, such as rk3, at the usual CFL number, and "
            "with no filter or source to drive it out"
            for name in self._case.named(Scalar)
            if (excess := stepper.progress.extras.get(f"{name}.excess"))
        ]

    def _eddies(self, on: OnLine | OnFace) -> Data | None:
        answers = (term.eddy_mixing(on) for term in self.layout.playing(MixesByEddies))
        return next((mixing for mixing in answers if mixing is not None), None)

    def _take_in_sides(self, stepper: Stepper) -> None:
        given = (pair for edges in stepper.operator.edges for edge in edges for pair in edge.given)
        local_ranges = [
            {option.removeprefix("scalars."): _ends(values, is_used)}
            for option, values, is_used in given
            if option.startswith("scalars.")
        ]
        self._bounds.widen(ranges for theirs in stepper.ranks.everyone(local_ranges) for ranges in theirs)
        self._numbers = self._bounds.numbers()


def _ends(values: Data, is_used: Data) -> tuple[float, float]:
    """The range of those that are used. That of none widens no other."""
    return np.where(is_used, values, np.inf).min(), np.where(is_used, values, -np.inf).max()


def scalar_fluxes(case: Case, on: OnLine, mass_flux: Data, eddies: Data | None) -> Vector:
    """The scheme's own reconstruction and limiter give the face values, which are then held back just enough."""
    scheme = case.scheme
    names = list(case.named(Scalar))
    line = replace(on.line, counts={}, step_limits={})
    access = on.access
    cells = on.cells
    low, span, scale, floor, ceiling = (Vector(access.number(f"{name}.{key}") for name in names) for key in BOUNDS)
    # From 0 to 1 over their ranges, so that no constant of a scheme sees their units.
    shares = (cells.scalars - low) * scale
    scaled = cells.with_scalars(shares)
    line = replace(line, supplied={key: _rescaled(supplied, scale) for key, supplied in (line.supplied or {}).items()})
    faces = checked(
        scalar_limiter(case).limit, checked(scheme.recon.states, scaled, line, case.gas), scaled, line, case.gas
    ).faces
    is_forward = mass_flux >= 0
    fluxes = []
    conductance = 2 * cells.rho * shift(cells.rho, 1) / (cells.rho + shift(cells.rho, 1))
    for k, scalar in enumerate(case.named(Scalar).values()):
        diffuses = scalar.diffusivity or eddies is not None
        diffusing = scalar.diffusivity * conductance
        diffusing = diffusing if eddies is None else diffusing + eddies
        if solid_walls(case) and line.walls:  # a thin one has no room for a true mirror image
            diffusing = where(line.walls[0] | line.walls[1], 0.0, diffusing)
        leak = STEEPEST * diffusing * on.faces.spacing.per_face if diffuses else None
        room = _room(cells, mass_flux, leak, line, scheme.reach + 2 <= scheme.ghosts)
        value, share, room = where(is_forward, *(shift((cells.scalars[k], shares[k], room), n) for n in (0, 1)))
        rise = where(is_forward, faces.left.scalars[k], faces.right.scalars[k]) - share
        below, above = maximum(share - floor[k], 0.0), maximum(ceiling[k] - share, 0.0)
        rise = minimum(maximum(where(rise == rise, rise, 0.0), -minimum(below, room * above)), above, room * below)
        fluxes.append(mass_flux * (value + span[k] * rise))
        if diffuses:
            fluxes[k] -= diffusing * _gradient(cells.scalars[k], on.faces.spacing)
    return Vector(fluxes)


def _rescaled(supplied: Any, scale: Vector) -> Any:
    """Of what the terms supply, a list holds the derivatives of the state across the line."""
    return [slope.with_scalars(slope.scalars * scale) for slope in supplied] if isinstance(supplied, list) else supplied


def _room(cells: State, mass_flux: Data, leak: Data | None, line: Line, sees_both_faces: bool) -> Data:
    """How far what leaves a cell may exceed the cell's own value, as a multiple of its distance from a bound.

    Each axis may drain an equal part of the cell in a step. Within that, the new value is a mean of values in range.
    """
    held = cells.rho * (line.spacing / (cells.dimensions * line.dt))
    if sees_both_faces:
        leaving = maximum(mass_flux, 0.0) + maximum(-shift(mass_flux, -1), 0.0)
        held = held if leak is None else held - (leak + shift(leak, -1))
    else:  # a wide scheme's flux is not known beyond the first ghost cell
        leaving = 2 * abs(cells.rho * cells.u)
        held = held if leak is None else 0.5 * held
    return minimum(maximum(held / (leaving + 1e-300) - 1, 0.0), 1e6)


def _gradient(values: Data, spacing: Spacing) -> Data:
    jump = shift(values, 1) - values
    sharp = spacing.divided((7 / 6) * jump - (1 / 12) * (shift(jump, -1) + shift(jump, 1)), order=4)
    return minmod(sharp, STEEPEST * jump * spacing.per_face)


def excesses(case: Case, access: Access, state: State) -> dict[str, Data]:
    """How far each scalar is beyond its range."""
    peaks: dict[str, Data] = {}
    for name, value in zip(case.named(Scalar), state.scalars, strict=True):
        above = value - access.number(f"{name}.low")
        peaks |= {f"{name}.under": -above, f"{name}.over": above - access.number(f"{name}.span")}
    return peaks


def pushes(case: Case, access: Access, now: Conserved, made: Conserved) -> dict[str, Data]:
    """How far a step of the sources alone, whose rate is `made`, would carry each scalar beyond its range."""
    values = now.scalars / now.mass
    peaks = {}
    changes = (made.scalars - values * made.mass) * (access.number("step") / now.mass)
    for name, value, change in zip(case.named(Scalar), values, changes, strict=True):
        above = value + change - access.number(f"{name}.low")
        peaks[f"{name}.lowered"] = minimum(-change, -above)
        peaks[f"{name}.raised"] = minimum(change, above - access.number(f"{name}.span"))
    return peaks


class Bounds:
    """The range of the values that each scalar has had. It lives with the run's progress, so a checkpoint keeps it.

    Each end of the range is a bound, until a source drives the scalar beyond it.
    """

    def __init__(self, case: Case, extras: dict[str, float]) -> None:
        self._case = case
        self._extras = extras

    def start(self, states: Iterable[tuple[Block, State]], ranks: Ranks) -> None:
        """From the primitive variables, unless a checkpoint has them."""
        if all(f"{name}.low" in self._extras for name in self._case.named(Scalar)):
            return
        found = []
        for slab, state in states:
            is_gas = self._case.mesh.owners(slab) == 0
            scalars = state.scalars
            pairs = zip(self._case.named(Scalar), map(as_floats, scalars), strict=True)
            if is_gas.any():
                found.append({name: (values[is_gas].min(), values[is_gas].max()) for name, values in pairs})
        self.widen(ranges for theirs in ranks.everyone(found) for ranges in theirs)
        declared = self._case.named(Scalar).items()
        self.widen({name: (min(scalar.range), max(scalar.range))} for name, scalar in declared if scalar.range)

    def forget(self) -> None:
        for key in (
            f"{name}.{end}" for name in self._case.named(Scalar) for end in ("low", "high", "lowered", "raised")
        ):
            self._extras.pop(key, None)

    def widen(self, found: Iterable[Ranges]) -> None:
        for name, (low, high) in (pair for ranges in found for pair in ranges.items()):
            self._extras[f"{name}.low"] = as_float(minimum(low, self._extras.get(f"{name}.low", low)))
            self._extras[f"{name}.high"] = as_float(maximum(high, self._extras.get(f"{name}.high", high)))

    def note(self, peaks: Mapping[str, float], is_single: bool) -> None:
        """A source may make more of a scalar. Otherwise leaving the range is a fault, which the run will own up to."""
        extras = self._extras
        for name, scalar in self._case.named(Scalar).items():
            low, high = self._range(name)
            for end, excess in (("lowered", peaks[f"{name}.under"]), ("raised", peaks[f"{name}.over"])):
                if (
                    peaks.get(f"{name}.{end}", 0.0) > ROUND_OFF[is_single] * maximum(abs(low), abs(high))
                    and not scalar.range
                ):
                    extras[f"{name}.{end}"] = 1
                if excess <= SLACK[is_single] * maximum(high - low, 0.01 * abs(high)):
                    continue
                if f"{name}.{end}" in extras:
                    self.widen([{name: (low - excess, high) if end == "lowered" else (low, high + excess)}])
                else:
                    extras[f"{name}.excess"] = max(excess, extras.get(f"{name}.excess", 0.0))

    def numbers(self) -> dict[str, float]:
        numbers: dict[str, float] = {}
        for name in self._case.named(Scalar):
            low, high = self._range(name)
            numbers |= {
                f"{name}.low": low,
                f"{name}.span": high - low,
                f"{name}.scale": (high > low) / maximum(high - low, 1e-300),
            }
            numbers[f"{name}.floor"] = 0.0
            if f"{name}.lowered" in self._extras:  # a scalar that has only decayed is still kept from turning negative
                numbers[f"{name}.floor"] = max(-low * numbers[f"{name}.scale"], -UNBOUNDED) if low >= 0 else -UNBOUNDED
            numbers[f"{name}.ceiling"] = UNBOUNDED if f"{name}.raised" in self._extras else 1.0
        return numbers

    def _range(self, name: str) -> tuple[float, float]:
        return self._extras[f"{name}.low"], self._extras[f"{name}.high"]
