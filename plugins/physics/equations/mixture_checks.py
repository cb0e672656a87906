"""Refuses, before the run, a scheme that assumes one ideal gas in a case with [fluids]."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from igfw import Case, IgfwError, PluginError
from igfw.internals import Unsuited, inviscid_flux, locating_plugin_errors, location
from igfw.plugin import Plugin, State, Vector, checked, shift
from igfw.provisional import points
from igfw_plugins.support.execution.arrays import ArrayLine, interpreting
from igfw_plugins.support.fingerprint import traced

from .fluids import Fluid, Mixture, mixed
from .gas_physics import GasPhysics, gas_physics
from .relations import conserved, euler_flux, primitive, scales

CELLS = 24


def check_compatibility(case: Case) -> None:
    """Reading `gas.gamma` raises. A 1.4 that is written in shows only in the numbers."""
    if case.gas.is_ideal:
        return
    with locating_plugin_errors(), np.errstate(all="ignore"), interpreting():
        try:
            traced(case)
        except (Unsuited, IgfwError):
            raise
        except Exception:  # it may still run uncompiled
            pass
        used = [getattr(case.scheme, key) for key in ("flux", "correction") if key not in case.scheme.unused]
        with suppress(ZeroDivisionError):
            if "flux" not in case.scheme.unused and (fault := _riemann_fault(case)):
                raise _refusal(case.scheme.flux, fault)
            if fault := _line_fault(case):
                raise _refusal(next((plugin for plugin in used[::-1] if plugin), case.scheme.convection), fault)


def _refusal(plugin: Plugin, fault: str) -> PluginError:
    method = getattr(plugin, "correct", None) or getattr(plugin, "flux", type(plugin))
    return PluginError(
        f"{location(method)}: the {plugin.kind} {str(plugin)!r} cannot serve a case with [fluids]: {fault}"
    )


def _layers(physics: GasPhysics, alpha: Any) -> State:
    """A heavy fluid in light ones, at one pressure and one velocity."""
    pressure = 1 + 1e-2 * max(fluid.offset for fluid in physics.variable_layout.fluids)
    names = physics.fluids
    one = points(np.ones_like(alpha))
    fractions = {name: alpha if name == names[0] else (1 - alpha) / (len(names) - 1) for name in names}
    state = mixed(physics.filler_state(), {name: one * (30 if name == names[0] else 1) for name in names}, fractions)
    return state.replace(velocity=Vector((0.3, -0.1, 0.2)) * (one * pressure**0.5), p=one * pressure)


def _is_off(found: Vector, wanted: Vector, sizes: Vector) -> bool:
    return not all(
        np.all(abs(a - b) <= 1e-9 * np.max(abs(size))) for a, b, size in zip(found, wanted, sizes, strict=True)
    )


def _riemann_fault(case: Case) -> str | None:
    flux = case.scheme.flux.flux
    cells = _layers(gas_physics(case).flow, points(np.linspace(0, 1, 5)))
    exact = euler_flux(cells, case.gas)
    if _is_off(checked(flux, cells, cells, case.gas), exact, exact):
        return "its flux between two equal states is not their Euler flux. Is a gamma written in?"
    for stiff in case.named(Fluid).values():
        if stiff.p_inf:
            masses: list[Any] = []
            for p_inf in (0.0, 3.0):  # the same problem, as only p + p_inf counts
                physics = GasPhysics(
                    1, case.gas.filled_with(Mixture((("one", Fluid(gamma=stiff.gamma, p_inf=p_inf)),)))
                )
                sides = (
                    State(points(np.array([[rho], [u], [p - p_inf]])), physics.variable_layout)
                    for rho, u, p in ((1, 0.2, 5), (0.6, 0.1, 4))
                )
                masses.append(checked(flux, *sides, physics.gas).mass)
            if not np.allclose(masses[0], masses[1], rtol=1e-6, atol=0):
                return "its wave speeds ignore p_inf. Take them from sound_speed(state, gas)"
    return None


def _line_fault(case: Case) -> str | None:
    physics = gas_physics(case).flow
    gas = case.gas
    ghosts = case.scheme.ghosts
    wave = np.sin(2 * np.pi * (np.arange(-ghosts, CELLS + ghosts) + 0.5) / CELLS)[:, None]
    cells = _layers(physics, points(0.5 + 0.45 * np.tanh(wave * np.array([0.0, 1.0, 4.0]))))
    sizes = scales(cells, gas)
    others = physics.dimensions - 1
    dt = 0.1 / float(np.max(np.asarray(sizes.u)))
    line = ArrayLine(CELLS, ghosts, True, 1.0, dt=dt, sideways=(1.0,) * others, across=[0.0 * cells.velocity] * others)
    flux = inviscid_flux(case.scheme, cells, line, gas)
    now = conserved(cells, gas)
    after = primitive(now + dt * physics.with_nonconservative_terms(shift(flux, -1) - flux, now), gas)

    def inside(state: State) -> Vector:
        return Vector(np.asarray(part)[ghosts:-ghosts] for part in (*state.velocity, state.p))

    if physics.variable_layout.shares and _is_off(inside(after), inside(cells), inside(sizes)):
        return "it does not keep pressure and velocity uniform across a moving interface"
    return None
