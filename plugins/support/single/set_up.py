"""Chooses the scale of a state in float32, and warns where float32 is not enough."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, cast

import numpy as np

from igfw import Case, InputError, Simulation
from igfw.internals import earlier
from igfw.provisional import NEXT, NOW, Port, Saved, Stepper, points
from igfw_plugins.support.execution.precision import SAVED_SCALE

from .field import REMEDY, ScaledField

FAINTEST = 1e-33
"""Below this, float32 loses digits to the end of its range."""
LEAST_VARIATION = 1e-4
"""A flow that varies by a smaller share of its size is left with three digits or fewer."""
MOST_CANCELLATION = 2000
"""A pressure that answers so many times more strongly than the energy is left with three digits or fewer."""
PLAIN_RANGE = 12
"""Variables whose sizes are within so many powers of two of 1 are held as they are."""


class SingleWorkspace(Protocol):
    """What an engine's workspace has if it works in float32."""

    exponents: dict[Port, int]
    single_fields: Iterable[ScaledField]


def set_up_single_precision(simulation: Simulation) -> None:
    simulation.checkpointed.append(StateScale(simulation))
    _warn_of_faint_inputs(simulation)


class StateScale:
    """The powers of two by which the stored variables are scaled. Making one also checks the start."""

    def __init__(self, simulation: Simulation) -> None:
        stepper = simulation.stepper
        names = simulation.case.physics.conserved_names
        if max(stepper.case.grid.cells) > 1 << 24:
            raise InputError("float32 cannot count more than 16,777,216 cells along an axis", "engine")
        if not all(stepper.ranks.everyone(_is_sound(stepper))):
            raise InputError(
                "the initial state is unphysical in float32: a value is too small, or the pressure is lost in "
                "round-off beside the kinetic energy. Use precision=double",
                "engine",
            )
        sizes = _sizes(stepper)
        self._scale(stepper, _exponents(sizes, names))
        lows, highs = np.transpose(stepper.ranks.everyone(cast(ScaledField, stepper.state.present).given))
        shares = (highs.max(axis=1) - lows.min(axis=1)) / sizes
        # The pressure answers to the square of a Mach number.
        variation = max(s**2 if name.startswith("momentum") else s for name, s in zip(names, shares, strict=True))
        if 1e-14 < variation < LEAST_VARIATION:
            simulation.warn(
                f"the initial state varies by only {variation:.1g} of its size, and float32 is rounded at 1e-7, "
                "so round-off may swamp the flow. Use precision=double"
            )

        if names[-1] == "energy" and max(stepper.ranks.everyone(_cancellation(stepper))) > MOST_CANCELLATION:
            simulation.warn(
                "somewhere the pressure is a small difference of large energies, as in a liquid or a cold stream, so "
                "float32 keeps at most three of its digits there. Use precision=double if it matters"
            )

    def save(self, simulation: Simulation, saved: Saved) -> None:
        saved.values[SAVED_SCALE] = self._exponents

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        """The scale can change the last bit, so a run keeps its first one."""
        self._scale(simulation.stepper, saved.values.get(SAVED_SCALE, self._exponents))

    def _scale(self, stepper: Stepper, exponents: Sequence[int]) -> None:
        self._exponents = list(exponents)
        workspace = cast(SingleWorkspace, stepper.executor.workspace)
        arrays = NOW, NEXT, *map(earlier, range(stepper.layout.earlier_states))
        workspace.exponents.clear()
        if any(exponents):
            by_port = {Port(array, i): exponent for array in arrays for i, exponent in enumerate(exponents)}
            workspace.exponents.update(by_port)
        fields = cast(list[ScaledField], stepper.state.fields)  # which also hold rates, and those may be smaller still
        for field in fields:
            field.rescale(exponents[0])
            field.sizes = dict(enumerate(exponents))


def _warn_of_faint_inputs(simulation: Simulation) -> None:
    fields = cast(SingleWorkspace, simulation.stepper.executor.workspace).single_fields
    faint_here = [size for field in fields for size in field.largest() if 0 < size * 2.0**-field.exponent < FAINTEST]
    faint_here += [abs(value) for value in simulation.stepper.layout.constants.values() if 0 < abs(value) < FAINTEST]
    if faint := [size for theirs in simulation.ranks.everyone(faint_here) for size in theirs]:
        simulation.warn(f"an input of the case is no larger than {max(faint):.1g}, which float32 may lose. {REMEDY}")


def _is_sound(stepper: Stepper) -> bool:
    physics = stepper.case.physics
    with np.errstate(all="ignore"):
        slabs = (points(values) for _, values in stepper.state.conserved_slabs())
        return all(np.all(np.asarray(physics.is_sound(physics.variables(stored.__getitem__)))) for stored in slabs)


def _cancellation(stepper: Stepper) -> float:
    """The most that the pressure changes by, as a share of itself, over the share by which the energy does."""
    physics = stepper.case.physics
    most = 0.0
    share = 1e-9
    for slab, values in stepper.state.conserved_slabs():
        raised = np.concatenate([values[:-1], values[-1:] * (1 + share)])
        before, after = (physics.primitive(physics.variables(stored.__getitem__)).p for stored in (values, raised))
        with np.errstate(all="ignore"):
            most = max(most, float(np.nan_to_num(stepper.case.mesh.filled(slab, abs(after / before - 1), 0)).max()))
    return most / share


def _sizes(stepper: Stepper) -> np.ndarray:
    """For each stored variable, the geometric mean of its least and its greatest natural size in the gas."""
    physics = stepper.case.physics
    mesh = stepper.case.mesh
    logs = []
    for slab, values in stepper.state.conserved_slabs():
        variables = physics.variables(points(values).__getitem__)
        nudges = physics.nudges(variables)
        sizes = variables.like(1e6 * nudges[i] if i in nudges else abs(value) for i, value in enumerate(variables))
        with np.errstate(all="ignore"):
            log_sizes = mesh.filled(slab, np.log2(np.broadcast_arrays(*map(np.asarray, physics.stored(sizes)))), np.nan)
        over = {"axis": (1, 2, 3), "where": np.isfinite(log_sizes), "initial": -math.inf}
        logs.append([np.max(log_sizes, **over), np.max(-log_sizes, **over)])
    highest, lowest = np.max(np.concatenate(stepper.ranks.everyone(logs)), axis=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(2 ** np.nan_to_num((highest - lowest) / 2))


def _exponents(sizes: np.ndarray, names: Sequence[str]) -> list[int]:
    logs = np.log2(sizes)
    if abs(logs).max() < PLAIN_RANGE:
        return [0] * len(names)
    if names[0] != "mass" or names[-1] != "energy":
        return [2 * round(log / 2) for log in logs]
    # From two units alone, so that terms of one dimension have one exponent, and can be added as they are.
    density = 2 * round(logs[0] / 2)
    speed = round(logs[1] - logs[0])
    units = {"mass": density, "momentum": density + speed, "energy": density + 2 * speed}
    return [units.get(name.partition("_")[0], 0) for name in names]
