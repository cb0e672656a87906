"""A hash of the arithmetic that a case's plugins do, helpers and all. Comments and names do not count."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Protocol, runtime_checkable

from igfw import Case
from igfw.internals import (
    expect_value,
    for_each_variable,
    ghost_state,
    inviscid_flux,
    locating_plugin_errors,
    profiles_of,
    registry,
    stages,
    with_profiles,
)
from igfw.plugin import Conserved, Flux, checked
from igfw.provisional import Access, Data, Layout
from igfw_plugins.support.additions import additions_to
from igfw_plugins.support.protocols.recorded import recorded_variables
from igfw_plugins.support.protocols.scalar_limiter import scalar_limiter
from igfw_plugins.support.tracing.access import Tracing
from igfw_plugins.support.tracing.graph import digest
from igfw_plugins.support.tracing.symbols import symbolic_line, symbolic_state

REVISION = 2
"""It rises when igfw rearranges the arithmetic of a built-in, whose older fingerprints then tell nothing."""


@runtime_checkable
class CallsPlugins(Protocol):
    def plugin_formulas(self, access: Access, now: Conserved) -> Iterable[Data]:
        """Formulas: return what a term takes from plugins, so that a resumed run can tell if their code has changed."""


def fingerprint(case: Case) -> str:
    with locating_plugin_errors():
        traits = [(boundary.periodic, boundary.solid, boundary.passes_energy) for boundary in case.boundaries]
        weights = [
            f"{x:.12f}"
            for stage in stages(case.scheme.integrator)
            for x in (*stage.weights.values(), stage.rate_weight)
        ]
        everything = repr((digest(traced(case)), traits, weights, case.scheme.ghosts))
        everything += "".join(map(_description, additions_to(case)))
        return hashlib.sha256(everything.encode()).hexdigest()[:32]


def _description(addition: object) -> str:
    """A role or a layer has no one formula to trace, so the whole text of its module counts, with its constants."""
    path = Path(getattr(sys.modules.get(type(addition).__module__), "__file__", None) or "")
    source = registry().files.get(path) or (path.read_bytes() if path.is_file() else b"")
    return repr((type(addition).__name__, source, dict(getattr(addition, "constants", {}))))


def traced(case: Case) -> list[Data]:
    """The fluxes on a closed and on a periodic line, the ghost states, and whatever else plugins give, as symbols."""
    scheme = case.scheme
    gas = case.gas
    dimensions = case.grid.dimensions
    symbols = Tracing()
    cells, other = (symbolic_state(case.physics.flow, name) for name in ("cells", "other"))
    layout = Layout(case)
    values = list[Data]()
    for periodic in (False, True):
        line = replace(
            symbolic_line(dimensions, scheme.ghosts, periodic), across=[case.physics.velocity(other)] * (dimensions - 1)
        )
        values.extend(inviscid_flux(scheme, cells, line, gas))
        if scheme.filter:
            values.append(expect_value(scheme.filter.filter(cells.rho, line), scheme.filter.filter))
        if layout.is_viscous:
            values.extend(checked(scheme.viscous.flux, cells, line.across, scheme.gradient, line, gas))
    for plugin in case.boundaries:
        boundary = with_profiles(plugin, {name: symbols.number(name) for name in profiles_of(plugin)})
        values.extend(ghost_state(boundary, cells, other, gas))
    cells, other = (symbolic_state(case.physics, name) for name in ("cells", "other"))
    if case.physics.variable_layout.scalars:
        faces = checked(scheme.recon.states, cells, line, gas)
        values.extend(checked(scalar_limiter(case).limit, faces, cells, line, gas).faces.left.scalars)
    now = case.physics.variables(lambda i: symbols.read("now", i))
    values += [value for term in layout.playing(CallsPlugins) for value in term.plugin_formulas(symbols, now)]
    has_own_law = case.physics.variable_layout.law is not None or not getattr(gas, "keeps_euler_flux", False)
    if has_own_law:  # a Riemann solver need not call all of its methods
        physics = case.physics
        values += [*physics.primitive(now), *physics.conserved(cells), physics.is_sound(now)]
        values += [physics.signal_speed(cells, axis) for axis in range(dimensions)]
        for axis in range(dimensions):
            values.extend(for_each_variable(Flux, physics.gas_along(axis).flux, cells))
    values += [variable.value(cells, [other] * dimensions) for variable in recorded_variables(case)]
    return values
