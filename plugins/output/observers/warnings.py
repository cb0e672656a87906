"""Input that has no effect, and results that cannot be trusted. All ranks must ask together, and get the same."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from igfw import Case, Simulation
from igfw.internals import PACKAGE, defaults, registry
from igfw.plugin import Observer, State, entropy, has_gas_waves, is_gas_flow, scales, sound_speed
from igfw.provisional import Stepper, Turn
from igfw_plugins.physics.equations.gas_physics import GasPhysics
from igfw_plugins.support.advice import idle_parts, too_many_steps
from igfw_plugins.support.execution.precision import is_single
from igfw_plugins.support.protocols.doubts import doubts_of
from igfw_plugins.support.protocols.forcing import is_forced

from .repairs import repairs

ENTROPY_FALL = 5e-5  # sound runs lose 6e-6 at most, and the mildest unstable one known 6e-4
ROUND_OFF_ENERGY = 1e-20, 1e-10  # that of waves whose height is 1e-10 of the pressure, or in single precision 1e-5


class Warnings(Observer):
    """Warns of input that has no effect, of results that cannot be trusted, and of the repairs that a run needed."""

    name = "warnings"
    priority = Turn.JUDGING
    knows_ranks = True

    def set_up(self, simulation: Simulation) -> None:
        for message in _opening_warnings(simulation.stepper):
            simulation.warn(message)

    def start(self, simulation: Simulation) -> None:
        if simulation.options.is_run and (message := too_many_steps(simulation.stepper)):
            simulation.warn(message)

    def end(self, simulation: Simulation) -> dict[str, Any]:
        for message in _closing_warnings(simulation.stepper):
            simulation.warn(message)
        return {"warnings": repairs(simulation.stepper.progress, simulation.case)}


def _hiding(plugin: type[Any]) -> str | None:
    """A message, if the class has taken a built-in's name."""
    found = registry()
    is_foreign = any(entry.plugin is plugin and entry.package != PACKAGE for entry in found.loaded)
    if is_foreign:
        for name in (plugin.name, *plugin.aliases):
            if any(entry.is_built_in for entry in found.called(plugin.kind, name)):
                which = f"the {plugin.kind} {name!r} is the one from {found.entry_of(plugin).origin}"
                return f"{which}, not the built-in of that name. Write {PACKAGE}.{name} for the built-in"
    return None


def _opening_warnings(stepper: Stepper) -> list[str]:
    case = stepper.case
    sizes = _sizes(stepper)
    notes = [note for table in case.table_classes for note in table.case_warnings(case)]
    notes += idle_parts(
        case.scheme,
        list(filter(case.names, case.scheme.unused)),
        stepper.layout.is_viscous,
        bool(case.physics.variable_layout.scalars),
    )
    if not stepper.layout.is_viscous and str(case.scheme.viscous) != defaults.VISCOUS:
        notes.append(f"viscous {case.scheme.viscous} has no effect, as gas.viscosity is 0")
    if case.fixed_dt and case.time.max_dt:
        notes.append("time.dt and time.max_dt are both given; the shorter one is used")
    for plugin in case.plugins():
        notes += filter(None, [_hiding(type(plugin))])
        notes += [f"{plugin.name} {reason}" for reason in [plugin.caution(sizes)] if reason]
    if _is_isolated(case) and "entropy" not in stepper.progress.extras:
        stepper.progress.extras["entropy"] = _mean_entropy(stepper)
        if not case.gas.is_viscous and not is_forced(case):  # heat conduction and gravity can both set gas moving
            stepper.progress.extras["free_energy"] = _free_energy(stepper)
    return list(dict.fromkeys(notes))


def _closing_warnings(stepper: Stepper) -> list[str]:
    case = stepper.case
    progress = stepper.progress
    extras = stepper.progress.extras
    notes = []
    if progress.nan_faces:
        notes.append(
            f"{progress.nan_faces:,} faces had a NaN state, which is likely to be a fault in {case.scheme}. They fell "
            "back to a lower order, so the result is not that scheme's own. Check its parts with `igfw plugins test`"
        )
    if progress.unstable_steps:
        notes.append(
            f"{progress.unstable_steps:,} steps were longer than is sure to be stable. "
            "Do not trust the result until a run with a shorter step agrees with it"
        )
    notes += doubts_of(stepper)
    if "entropy" in extras and "replaced_states" not in extras:
        fall = extras["entropy"] - _mean_entropy(stepper)
        if fall > ENTROPY_FALL:
            notes.append(
                f"the mean entropy fell by {fall:.2g}, which in a closed box with no forcing or heating it cannot do. "
                f"{case.scheme} is likely to be unstable on this flow; compare with another scheme or a finer grid"
            )
    if "free_energy" in extras and "replaced_states" not in extras:
        least = ROUND_OFF_ENERGY[is_single(stepper.executor.engine)]
        before, after = max(extras["free_energy"], least), _free_energy(stepper)
        if after > 100 * before:
            notes.append(
                f"the kinetic and acoustic energy grew to {after:.1g} of the pressure, from {before:.1g} or less, "
                f"though nothing drives the gas. {case.scheme} is unstable on this flow, so that motion is not real; "
                "use another scheme"
            )
    return notes


def _is_isolated(case: Case) -> bool:
    """Steady gravity does no harm: it changes no entropy."""
    sides = case.boundaries
    is_unforced = not is_forced(case, but_gravity=True)
    return (
        case.gas.is_ideal
        and has_gas_waves(case.gas)
        and is_unforced
        and all(side.periodic or (side.solid and not side.passes_energy) for side in sides)
    )


def _mean_entropy(stepper: Stepper) -> float:
    total, mass = _means(stepper, lambda state: [state.rho * entropy(state, stepper.case.gas), state.rho])
    return total / mass


def _free_energy(stepper: Stepper) -> float:
    """The kinetic energy, with the work that evening out the pressure could do, over the mean pressure.

    In a closed box of inviscid gas it cannot rise. Unlike the entropy, it shows the growth of weak waves.
    """
    gamma = stepper.case.gas.gamma
    (pressure,) = _means(stepper, lambda state: [state.p])

    def parts(state: State) -> list[Any]:
        excess = state.p / pressure - 1  # as small differences, which round-off would otherwise swamp
        return [0.5 * state.rho * state.velocity.dot(state.velocity), excess, np.expm1(np.log1p(excess) / gamma)]

    kinetic, excess, expansion = _means(stepper, parts)
    return kinetic / pressure + (excess - math.expm1(gamma * math.log1p(expansion))) / (gamma - 1)


def _means(stepper: Stepper, of: Callable[[State], list[Any]]) -> list[float]:
    """Over the gas, with the same bits on any number of ranks."""
    rows = []
    case = stepper.case
    for slab, state in stepper.state.states():
        values = np.array(of(state))
        rows.append(case.mesh.weighted(slab, values).sum(axis=-1).reshape(len(values), -1))
    return [math.fsum(row) / case.mesh.total_weight for row in np.hstack(stepper.ranks.everyone(np.hstack(rows)))]


def _sizes(stepper: Stepper) -> State:
    gas = stepper.case.gas
    if not is_gas_flow(gas):
        slab_sizes = [[np.max(np.asarray(size)) for size in scales(state, gas)] for _, state in stepper.state.states()]
        return State(
            np.max(np.vstack(stepper.ranks.everyone(slab_sizes)), axis=0).tolist(), stepper.case.physics.variable_layout
        )
    largest = []
    for slab, state in stepper.state.states():
        speed = sound_speed(state, stepper.case.gas) + sum(abs(state.velocity))
        largest.append(
            stepper.case.mesh.filled(slab, np.array([state.rho, speed, abs(state.p)]), 0).max(axis=(1, 2, 3))
        )
    rho, speed, p = np.max(np.vstack(stepper.ranks.everyone(largest)), axis=0).tolist()
    return GasPhysics(1, stepper.case.gas).filler_state().replace(rho=rho, u=speed, p=p)
