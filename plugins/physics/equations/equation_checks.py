"""Refuses a plugin that cannot serve a case's equations or its real gas, and names those of its kind that can."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, cast

import numpy as np

from igfw import Case, InputError
from igfw.internals import (
    Scope,
    Unsuited,
    authors_line,
    defaults,
    ghost_state,
    profiles_of,
    registry,
    scope,
    with_profiles,
    within,
)
from igfw.plugin import Faces, Plugin, checked, shift
from igfw.provisional import CaseTable, points
from igfw_plugins.support.execution.arrays import ArrayLine, interpreting

from .navier_stokes import EULER_METHODS, NavierStokes
from .relations import euler_flux, scales
from .traits import has_gas_waves, has_own_diffusion, is_gas_flow, is_real_gas

CELLS = 8


class Suitability(CaseTable):
    """It has no keys. Its check comes after those of all other tables."""

    key = "equations"
    rank = 1000

    @classmethod
    def check_case(cls, case: Case) -> None:
        if is_gas_flow(case.gas) and not is_real_gas(case.gas) and type(case.gas) is NavierStokes:
            return
        with within(Scope(physics=case.physics)):
            for key, plugin, attempt in _uses(case):
                if fault := _fault(attempt, plugin):
                    names = [name for name in registry().names(plugin.kind) if _serves(attempt, plugin, name)]
                    raise InputError(f"{fault}. These can: {', '.join(names) or 'none'}", key)


def _uses(case: Case) -> Iterator[tuple[str, Plugin, Callable[[Any], str | None]]]:
    """Each plugin with its key, and a function that tries it or another of its kind."""
    scheme = case.scheme
    cells, line = _sample(case)
    gas = case.gas
    lawless = _without_gas_law(gas) if is_gas_flow(gas) and not has_gas_waves(gas) else gas
    faces = Faces(cells, shift(cells, 1))

    def consistent(flux: Any) -> str | None:
        exact = np.array(np.broadcast_arrays(*euler_flux(cells, gas)))
        is_off = np.abs(np.array(np.broadcast_arrays(cells[0], *flux)[1:]) - exact).max() > 1e-9 * np.abs(exact).max()
        return "gives the wrong flux for uniform flow, as if another law were hard-coded" if is_off else None

    def solving(solver: Any) -> str | None:
        return _exactly(solver, gas) or consistent(checked(solver.line_flux, faces, cells, line, lawless))

    def filling_ghosts(boundary: Any) -> None:
        ghost_state(with_profiles(boundary, dict.fromkeys(profiles_of(boundary), cells[0])), cells, cells, lawless)

    def conducting(method: Any) -> str | None:
        warm = cells.replace(rho=cells.rho * (1 + 1e-3 * np.sin(line.index)), velocity=0 * cells.velocity)
        heat = checked(method.flux, warm, line.across, scheme.gradient, line, gas).energy
        return "gives no heat flux in this gas" if gas.is_viscous and not np.any(np.asarray(heat)) else None

    def calling_the_law(viscous: Any) -> str | None:
        calls = []

        @wraps(gas.diffusive_flux)
        def counted(*arguments: Any) -> Any:
            calls.append(arguments)
            return gas.diffusive_flux(*arguments)

        watched = gas.model_copy()
        vars(watched)["diffusive_flux"] = counted
        checked(viscous.flux, cells, line.across, scheme.gradient, line, watched)
        return None if calls else f"hard-codes a gas's viscous law, and never calls the `diffusive_flux` of {gas}"

    def runs(work: Callable[[Any], Any]) -> Callable[[Any], None]:
        def attempt(plugin: Any) -> None:
            work(plugin)

        return attempt

    attempts: dict[str, Callable[[Any], str | None]] = {
        "recon": runs(lambda recon: checked(recon.states, cells, line, gas)),
        "limiter": runs(lambda limiter: checked(limiter.limit, faces, cells, line, gas)),
        "flux": solving,
        "correction": runs(lambda correction: checked(correction.correct, faces, cells, scheme.recon, line, gas)),
        "convection": lambda convection: consistent(checked(convection.flux, cells, scheme, line, gas)),
    }
    if has_own_diffusion(gas):
        attempts["viscous"] = calling_the_law
    elif is_real_gas(gas):
        attempts["viscous"] = conducting
    elif not is_gas_flow(gas) and str(scheme.viscous) != defaults.VISCOUS:
        raise InputError(f"has no effect, as the equations {gas} have no `diffusive_flux`; remove it", "scheme.viscous")
    for key, attempt in attempts.items():
        if key not in scheme.unused and getattr(scheme, key):
            yield f"scheme.{key}", getattr(scheme, key), attempt
    for boundary in case.boundaries:
        yield "boundary", boundary, filling_ghosts


class _HiddenLaw:
    """Stands for a fluid whose law some equations have changed, so that a plugin which reads that law is found out."""

    def __init__(self, equations: NavierStokes) -> None:
        self._equations = equations

    def __getattr__(self, name: str) -> Any:
        if name in ("gamma", "heat_capacity", "eos"):
            raise Unsuited(f"needs the gas's own law, which the equations {self._equations} change")
        return getattr(self._equations.working_fluid, name)


def _without_gas_law(equations: NavierStokes) -> NavierStokes:
    """Return a copy whose methods work as before, but that tells no plugin its gamma."""
    lawless = equations.filled_with(cast(Any, _HiddenLaw(equations)))
    for method in (*EULER_METHODS, "scales", "is_physical"):
        vars(lawless)[method] = getattr(equations, method)
    return lawless


def _exactly(flux: Plugin, gas: Any) -> str | None:
    is_approximate = is_real_gas(gas) and flux.name == "exact" and registry().is_built_in(type(flux))
    return "is exact only for ideal and stiffened gases" if is_approximate else None


def _fault(attempt: Callable[[Any], str | None], plugin: Plugin) -> str | None:
    try:
        with np.errstate(all="ignore"), interpreting():
            fault = attempt(plugin)
    except Unsuited as error:
        place = "" if registry().is_built_in(type(plugin)) else authors_line(error)
        return f"{place}the {plugin.kind} {str(plugin)!r} {error}"
    except Exception:  # the run itself will say why
        return None
    return fault and f"the {plugin.kind} {str(plugin)!r} cannot serve this case, as it {fault}"


def _serves(attempt: Callable[[Any], str | None], like: Plugin, name: str) -> bool:
    try:
        other = registry().find(like.kind, name)
        needed = {key: 1 for key, field in other.model_fields.items() if field.is_required()}
        given = (
            dict.fromkeys(scope().physics.result_names, 1)
            if "rho" in needed and not is_gas_flow(scope().physics.gas)
            else needed
        )
        with np.errstate(all="ignore"), interpreting():
            return attempt(other.read(given)) is None
    except Exception:
        return False


def _sample(case: Case) -> tuple[Any, Any]:
    """A uniform line that moves, so that no part of a flux is 0 by chance."""
    physics = case.physics.flow
    ghosts = case.scheme.ghosts
    others = case.grid.dimensions - 1
    still = physics.filler_state()
    with np.errstate(all="ignore"):
        sizes = scales(still.like(map(np.float64, still)), case.gas)
    moving = {place for places in still.variable_layout.vector_places for place in places}
    parts = (value + (0.1 + 0.03 * i) * (float(sizes[i]) or 1.0) * (i in moving) for i, value in enumerate(still))
    cells = still.like(points(np.full((CELLS + 2 * ghosts, 1), part)) for part in parts)
    across = [0.0 * physics.velocity(cells)] * others
    return cells, ArrayLine(CELLS, ghosts, True, 1.0, dt=0.01, sideways=(1.0,) * others, across=across)
