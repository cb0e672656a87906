"""What a viscous plugin does beyond the gas's own viscosity, found by trying it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from igfw import Case
from igfw.internals import defaults
from igfw.plugin import (
    Flux,
    Gas,
    Line,
    Scheme,
    State,
    Vector,
    checked,
    diffusive_flux,
    heat_capacities,
    internal_energy,
    is_gas_flow,
    is_real_gas,
    maximum,
    minimum,
    scales,
    shift,
    temperature,
    where,
)
from igfw.provisional import NOW, Data, points
from igfw_plugins.physics.equations.traits import has_own_diffusion
from igfw_plugins.support.execution.arrays import ArrayLine
from igfw_plugins.support.execution.precision import by_precision
from igfw_plugins.support.tracing.symbols import inputs_of, symbolic_line, symbolic_state

from .face_gradients import ALL_ACROSS, short_face_gradients
from .limit import largest_diffusivity

RIPPLE = 1e-6, 1e-3  # by precision, as a share of each variable: too small to matter, and well above round-off


def viscous_flux(scheme: Scheme, cells: State, line: Line, gas: Gas) -> Flux:
    return checked(scheme.viscous.flux, cells, line.across, scheme.gradient, line, gas)


def acts_without_viscosity(case: Case) -> bool:
    """Whether the viscous plugin gives a flux in an inviscid gas, as a subgrid model does."""
    if case.scheme.viscous.name == defaults.VISCOUS or not is_gas_flow(case.gas):
        return False
    try:
        return any(np.any(abs(part) > 0) for part in _sample_flux(case, 0.01))
    except ZeroDivisionError:
        return False
    except Exception:  # the run itself will say why
        return True


def scales_with_derivatives(case: Case) -> bool:
    """Whether the viscous flux halves when every derivative does. An eddy viscosity's does not."""
    try:
        pairs = zip(_sample_flux(case, 0.01), _sample_flux(case, 0.02), strict=True)
        return all(np.allclose(whole, 2 * half, rtol=1e-9, atol=0) for whole, half in pairs)
    except Exception:  # the run itself will say why
        return False


def hides_diffusivity(case: Case) -> bool:
    """Whether a gas's viscous flux diffuses faster than the time step allows for, with no call of `limit_step`."""
    is_usual = case.scheme.viscous.name == defaults.VISCOUS and not has_own_diffusion(case.gas)
    if is_usual or not is_gas_flow(case.gas):
        return False
    try:
        # On the coarse grid, an eddy viscosity outweighs that of any gas.
        for cells, line in (_sample(case, spacing, contrast=0.05) for spacing in (0.01, 1e9)):
            with np.errstate(all="ignore"):
                found = _diffusivity(lambda state: viscous_flux(case.scheme, state, line, case.gas), cells, line, case)  # noqa: B023
            if "diffusivity" in line.step_limits:
                return False
            if np.any((found > 1.2 * _declared(case, cells))[line.ghosts : -line.ghosts]):
                return True
    except Exception:  # the run itself will say why
        pass
    return False


def reads_all_across(case: Case) -> bool:
    """Whether the equations' law reads the derivative across a line of anything but a gas's velocity."""
    if case.grid.dimensions == 1 or not has_own_diffusion(case.gas):
        return False
    physics = case.physics.flow
    cells = symbolic_state(physics, NOW)
    line = symbolic_line(case.grid.dimensions, case.scheme.ghosts)
    across = line.across if is_gas_flow(case.gas) else [Vector(())] * len(line.across)

    def flux_along(axis: int) -> Flux:
        supplied = {ALL_ACROSS: [symbolic_state(physics, ALL_ACROSS)] * len(across)}
        on_axis = replace(line, axis=axis, supplied=supplied)
        gas = physics.gas_along(axis)
        return diffusive_flux(*short_face_gradients(cells, across, on_axis, gas), gas)

    inputs = inputs_of(lambda: tuple(map(flux_along, range(case.grid.dimensions))))
    return inputs is None or any(port.array == ALL_ACROSS for port in inputs)


def hidden_diffusivity(flux: Callable[[State], Flux], cells: State, line: Line, case: Case) -> Data:
    """At each face, the part of a flux's diffusivity that the time step does not already allow for."""
    excess = _diffusivity(flux, cells, line, case) - _declared(case, cells)
    return where(excess > 0, excess, 0.0)


def _declared(case: Case, cells: State) -> Data:
    return 0.25 * case.scheme.viscous.stiffness * largest_diffusivity(cells, case.gas)


def _diffusivity(flux: Callable[[State], Flux], cells: State, line: Line, case: Case) -> Data:
    """The diffusivity with which a second difference would damp the shortest wave as fast as this flux does."""
    sizes = scales(cells, case.gas)
    heat = _heat(cells, case.gas)
    usual = flux(cells)
    zigzag = by_precision(*RIPPLE) * (1 - 2 * (line.index % 2))
    # The density falls where the pressure rises, so that the temperature ripples too, by twice the share.
    ripple = zigzag * (0.0 * cells).replace(rho=-sizes.rho, velocity=sizes.velocity, p=sizes.p)
    rho, push, heat = (minimum(size, shift(size, 1)) for size in (sizes.rho, sizes.rho * sizes.u, heat))
    velocity = 0.5 * (cells.velocity + shift(cells.velocity, 1))
    responses = []
    for rippled in (cells + ripple, cells - ripple):
        change = flux(rippled) - usual
        stress = change.momentum - change.mass * velocity
        heating = change.energy - velocity.dot(stress + 0.5 * change.mass * velocity)
        responses.append(maximum(abs(change.mass) / rho, maximum(*abs(stress)) / push, abs(heating) / (2 * heat)))
    # The lesser response, so that a viscosity that switches on at a threshold does not look infinitely stiff.
    return minimum(*responses) * line.spacing * (0.5 / by_precision(*RIPPLE))


def _heat(cells: State, gas: Gas) -> Data:
    """The energy that the ripple's change of temperature stands for, over twice its share."""
    if not is_real_gas(gas):
        return internal_energy(cells, gas)
    ripple = by_precision(*RIPPLE)
    rippled = cells.replace(rho=(1 - ripple) * cells.rho, p=cells.p + ripple * scales(cells, gas).p)
    warming = temperature(rippled, gas) - temperature(cells, gas)
    return cells.rho * heat_capacities(cells, gas)[1] * warming * (0.5 / ripple)


def _sample_flux(case: Case, spacing: float) -> Flux:
    with np.errstate(all="ignore"):
        return viscous_flux(case.scheme, *_sample(case, spacing, contrast=3), case.gas)


def _sample(case: Case, spacing: float, contrast: float) -> tuple[State, Line]:
    """Some rough lines, on which the logarithm of each variable varies by `contrast`."""
    physics = case.physics.flow
    ghosts = case.scheme.ghosts
    random = np.random.default_rng(0)

    def rough() -> State:
        state = physics.state(lambda _: points(np.exp(random.uniform(-contrast, 0, (4 * ghosts, 32)))))
        if not is_gas_flow(case.gas):  # nothing is known of their range, but that it holds their sample
            return state.like(
                (usual or 1.0) * part**0.05 for usual, part in zip(physics.filler_state(), state, strict=True)
            )
        if not is_real_gas(case.gas):
            return state
        rho, p = case.gas.working_fluid.sample
        mild = min(1.0, 0.5 / contrast)  # so as to stay within the gas's range
        return state.replace(rho=rho * state.rho**mild, p=p * state.p**mild)

    others = case.grid.dimensions - 1
    across = [physics.velocity(rough()) / (100 * spacing) for _ in range(others)]
    return rough(), ArrayLine(2 * ghosts, ghosts, False, spacing, sideways=(0.01,) * others, across=across)
