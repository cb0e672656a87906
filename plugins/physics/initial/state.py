"""Evaluates a case's initial state, a slab at a time, and refuses one that is unphysical."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from igfw import Case, InputError
from igfw.internals import VELOCITIES, locating_plugin_errors, under
from igfw.plugin import (
    State,
    Vector,
    is_gas_flow,
    is_physical,
    is_real_gas,
    mixed,
    sound_speed,
    stiffened,
    temperature,
    where,
)
from igfw.provisional import Block, Expression, points
from igfw_plugins.physics.equations.fluids import Fluid
from igfw_plugins.physics.equations.gas_physics import fluid_names
from igfw_plugins.physics.equations.given_states import with_temperature
from igfw_plugins.support.files.netcdf_input import open_netcdf
from igfw_plugins.support.tracing.inputs import as_floats

from .arrays import Reader, array_reader, function_reader, resampling_reader
from .keys import ScalarStart, StartKeys
from .names import flow_names, required_and_vectors
from .noise import CELL, cell_numbers
from .presets import preset_readers
from .turbulence import Eddies, turbulence_warnings

DILUTION = 1e-3  # of an ideal gas's density: where the search for a real gas's starts
SUM_SLACK = 1e-6  # fractions may have been stored in single precision
LEAST_FLUID = 1e-6  # a smaller volume fraction is only a seed, which need not bear the pressure


class _Given(NamedTuple):
    key: str
    read: Reader


def initial_slabs(case: Case, block: Block) -> Iterator[tuple[Block, State]]:
    start = case.table(StartKeys)
    with ExitStack() as stack:
        given = {name: _Given(key, _reader(case, name, key, value)) for name, (key, value) in written(case).items()}
        if start.preset:
            preset = preset_readers(case, set(given))
            given |= {name: _Given("initial.preset", read) for name, read in preset.items()}
            _complete(case, given)
        if start.file:
            with under("initial.file"):
                stored = stack.enter_context(open_netcdf(case.folder / start.file))
                given |= _stored(case, stored, set(given), "initial.file", case.grid.whole())
        eddies = Eddies(wanted, case.grid) if (wanted := getattr(start, "turbulence", None)) else None
        for slab in block.slabs():
            state = _assembled(case, given, slab)
            yield slab, state.replace(velocity=state.velocity + Vector(eddies.velocity(slab))) if eddies else state


def assigned_slabs(case: Case, state: Any, block: Block) -> Iterator[tuple[Block, State]]:
    """A dataset on the whole grid, or on the block alone, as a state."""
    if not hasattr(state, "keys") or case.physics.result_names[0] not in state:
        raise InputError(f"needs a dataset with {', '.join(case.physics.primitive_names)}", "state")
    with under("state"):
        held = block if np.size(state[case.physics.result_names[0]]) == math.prod(block.shape) else case.grid.whole()
        given = _stored(case, state, set(), "state", held)
    for slab in block.slabs():
        yield slab, _assembled(case, given, slab)


def _complete(case: Case, given: dict[str, _Given]) -> None:
    """What neither a preset nor the case gives must be in the file; without one, only a velocity may be left out."""
    start = case.table(StartKeys)
    if start.file:
        return
    for name in _wanted(case, set(given)):
        if name == "mass_fraction":
            continue
        if name not in required_and_vectors(case.physics)[1]:
            problem = f"{start.preset} gives no {name}. Return it from `values`, or give it in the case"
            raise InputError(problem, "initial.preset")
        given[name] = _Given("initial.preset", lambda slab: 0.0)


def written(case: Case) -> dict[str, tuple[str, Any]]:
    """The key and the value of each variable that the case gives itself. A fluid's own density is rho_NAME."""
    found: dict[str, tuple[str, Any]] = {}
    gas_names = () if not is_gas_flow(case.gas) else ("alpha", "T")
    for name in (*flow_names(case.physics), *gas_names):
        value = getattr(case.table(StartKeys), name)
        if isinstance(value, Mapping):
            found |= {f"{name}_{fluid}": (f"initial.{name}.{fluid}", of_fluid) for fluid, of_fluid in value.items()}
        elif value is not None:
            found[name] = (f"initial.{name}", value)
    scalars = {name: (f"scalars.{name}.initial", scalar.initial) for name, scalar in case.named(ScalarStart).items()}
    return found | {name: pair for name, pair in scalars.items() if pair[1] is not None}


def is_in_expressions(case: Case) -> bool:
    """Whether expressions alone give the initial state."""
    return is_self_contained(case) and not case.table(StartKeys).preset


def is_self_contained(case: Case) -> bool:
    """Whether the case's own text and plugins give its initial state, with no file, array or function."""
    return not case.table(StartKeys).file and all(isinstance(value, Expression) for _, value in written(case).values())


def initial_warnings(case: Case) -> list[str]:
    start = case.table(StartKeys)
    notes = turbulence_warnings(getattr(start, "turbulence", None), case.grid)
    if start.preset and not preset_readers(case, set(written(case))):
        notes.append(f"initial.preset has no effect, as the case gives every variable of {start.preset} itself")
    path = case.folder / start.file if start.file else None
    if path is None or not path.is_file():
        return notes
    if not _wanted(case, set(written(case))):
        return [f"initial.file has no effect, as every variable is also given in [initial]: {path.name} is not read"]
    if start.resample:
        return notes
    with open_netcdf(path) as stored:
        coordinates = {str(name).lower(): stored[name].values for name in stored.coords if stored[name].ndim == 1}
    for axis, name in enumerate(case.grid.axes):
        have = coordinates.get(name)
        need = case.grid.centres(axis)
        if have is None or have.shape != need.shape or have.dtype.kind not in "fiu":
            continue
        if not np.abs(np.sort(have) - need).max() <= 0.01 * np.diff(need).min() + 2e-7 * np.abs(need).max():
            notes.append(
                f"{path.name} has its cells at {name} = {have.min():.6g} to {have.max():.6g}, but the grid at "
                f"{need[0]:.6g} to {need[-1]:.6g}, or they are spaced otherwise. Its values are taken cell by cell; "
                "initial.resample = true would interpolate them"
            )
    return notes


def _reader(case: Case, name: str, key: str, value: Any) -> Reader:
    if isinstance(value, Expression):
        return lambda slab: value(
            **slab.coordinates(), t=0.0, **({CELL: cell_numbers(slab)} if CELL in value.names else {})
        )
    with under(key):
        return (
            function_reader(value, case.grid)
            if callable(value)
            else array_reader(value, name, case.grid.whole(), case.mesh)
        )


def _wanted(case: Case, have: set[str]) -> list[str]:
    """The variables, or the families of fractions, that are still to be read."""
    fluids = fluid_names(case.physics)
    wanted = [name for name in (*flow_names(case.physics), *case.physics.variable_layout.scalars) if name not in have]
    if "T" in have and case.physics.variable_layout.is_gas:  # it stands for the density, unless that is given
        wanted = [name for name in wanted if name != ("p" if _keeps_density(case) else "rho")]
    if any(f"rho_{fluid}" in have for fluid in fluids):
        wanted.remove("rho")
    if len(fluids) > 1 and not any(f"alpha_{fluid}" in have for fluid in fluids):
        wanted += ["alpha", *(["mass_fraction"] if "rho" in wanted else [])]
    return wanted


def _keeps_density(case: Case) -> bool:
    return getattr(case.table(StartKeys), "rho", None) is not None


def _stored(case: Case, data: Any, have: set[str], key: str, block: Block) -> dict[str, _Given]:
    found = {str(name).lower(): name for name in data}
    fluids = fluid_names(case.physics)
    if fluids and "rho" in _wanted(case, have) and all(f"rho_{fluid}".lower() in found for fluid in fluids):
        names = [f"rho_{fluid}" for fluid in fluids]
    else:
        names = []
    for name in _wanted(case, have | set(names)):
        family = [f"{name}_{fluid}" for fluid in fluids] if name in ("alpha", "mass_fraction") else [name]
        missing = [member for member in family if member.lower() not in found]
        if len(missing) > (len(family) > 1):
            mend = (
                f"scalars.{name}.initial"
                if name in case.physics.variable_layout.scalars
                else f"initial.{name.replace('mass_fraction', 'rho')}"
            )
            source = f"{case.table(StartKeys).file} " if key == "initial.file" else ""
            raise InputError(
                f"{source}has no variable {missing[0]!r}; it has {', '.join(found) or 'none'}. "
                + (f"Add it to the file, or set {mend}" if source else "Add it")
            )
        names += [member for member in family if member not in missing]
    periodic = [case.is_periodic(axis) for axis in range(case.grid.dimensions)]

    def reader(name: str, array: Any) -> Reader:
        if key == "initial.file" and case.table(StartKeys).resample:
            return resampling_reader(array, name, case.grid, periodic)
        return array_reader(array if hasattr(array, "dims") else np.asarray(array), name, block, case.mesh)

    return {name: _Given(key, reader(name, data[found[name.lower()]])) for name in names}


def _assembled(case: Case, given: Mapping[str, _Given], slab: Block) -> State:
    physics = case.physics
    is_gas = case.mesh.owners(slab) == 0

    def require(holds: Any, name: str, values: Any, wanted: str, key: str = "") -> None:
        if (bad := ~np.broadcast_to(holds, slab.shape) & is_gas).any():
            index, place = slab.first(bad)
            found = "NaN" if np.isnan(values[index]) else f"{values[index]:.9g}"
            raise InputError(f"{name} is {found} in {place}; it must be {wanted}", key or given[name].key)

    def read(name: str) -> np.ndarray:
        with under(given[name].key):
            values = np.broadcast_to(as_floats(given[name].read(slab)), slab.shape)
        if is_gas_flow(case.gas) and (
            name in ("rho", "T")
            or (name.startswith("rho_") and name not in case.physics.variable_layout.scalars)
            or (name == "p" and case.gas.is_ideal)
        ):
            require(np.isfinite(values) & (values > 0), name, values, "positive and finite")
        require(np.isfinite(values), name, values, "finite")
        return values

    if not is_gas_flow(case.gas):
        state = physics.filler_state().like(
            case.mesh.filled(slab, read(n), q) for n, q in physics.results(physics.filler_state()).items()
        )
        with locating_plugin_errors(), np.errstate(all="ignore"):
            stored = np.stack(np.broadcast_arrays(*physics.stored_from(state)))
            is_sound = as_floats(is_physical(state)) > 0
            if not is_sound.all():
                for name, _, low, _ in physics.bounds(stored):
                    require(
                        is_sound | (low < 0),
                        name,
                        physics.results(state)[name],
                        f"physical for the equations {case.gas}",
                    )
        return state

    def fractions(kind: str) -> dict[str, np.ndarray]:
        by_fluid = {fluid: read(f"{kind}_{fluid}") for fluid in fluid_names(physics) if f"{kind}_{fluid}" in given}
        for fluid, values in by_fluid.items():
            require((values >= -1e-12) & (values <= 1 + 1e-12), f"{kind}_{fluid}", values, "in [0, 1]")
        if not by_fluid:
            return by_fluid
        total = sum(by_fluid.values())
        is_whole = len(by_fluid) == len(fluid_names(physics))
        fits = np.abs(total - 1) <= SUM_SLACK if is_whole else total <= 1 + SUM_SLACK
        key = given[f"{kind}_{next(iter(by_fluid))}"].key.removesuffix(f".{next(iter(by_fluid))}")
        require(fits, f"the sum of {kind}", total, "1" if is_whole else "at most 1", key)
        return {fluid: np.clip(values / np.maximum(total, 1), 0, 1) for fluid, values in by_fluid.items()}

    with np.errstate(all="ignore"):
        rho = read("rho") if "rho" in given else {fluid: read(f"rho_{fluid}") for fluid in fluid_names(physics)} or None
        state = mixed(physics.filler_state(), rho, fractions("alpha"))
        if masses := fractions("mass_fraction"):
            state = state.replace(mass_fractions=mixed(state, None, masses).volume_fractions)
        state = state.replace(
            velocity=map(read, VELOCITIES[: case.grid.dimensions]), p=read("p") if "p" in given else None
        )
        if "T" in given:
            state, is_found = _at_given_temperature(case, state, read("T"))
            require(is_found, "T", read("T"), "a temperature that the equation of state allows there")
        if is_real_gas(case.gas):
            with locating_plugin_errors():
                is_sound = as_floats(sound_speed(state.like(map(points, state)), case.gas)) > 0
            key = next(given[name].key for name in ("p", "T", "u") if name in given)
            require(is_sound, "p", state.p, f"within the range of {case.gas.eos} at that density, where c² > 0", key)
        if fluid_names(physics):
            require(state.p > -stiffened(state, case.gas)[1], "p", state.p, "positive, or in a liquid above -p_inf")
        if "p" in given and given["p"].key == "initial.p":  # a stored state is taken as it is
            for (name, fluid), volume in zip(case.named(Fluid).items(), state.volume_fractions, strict=False):
                wanted = f"above {-fluid.p_inf or 0:g}, which is all that the {name} there can bear"
                require((state.p > -fluid.p_inf) | (volume < LEAST_FLUID), "p", state.p, wanted)
    parts = zip(
        state.with_scalars(map(read, case.physics.variable_layout.scalars)), physics.filler_state(), strict=True
    )
    return state.like(np.broadcast_to(case.mesh.filled(slab, values, quiet), slab.shape) for values, quiet in parts)


def _at_given_temperature(case: Case, state: State, warmth: np.ndarray) -> tuple[State, np.ndarray]:
    """The state at that temperature, and where it was found. Of several densities, a real gas takes the least."""
    gas = case.gas
    keeps_density = _keeps_density(case)
    with locating_plugin_errors():
        if is_real_gas(gas):
            state = state.like(points(part + np.zeros(warmth.shape)) for part in state)
            if not keeps_density:
                dilute = state.replace(rho=DILUTION * state.p / (gas.gas_constant * points(warmth)))
                state = state.replace(rho=where(sound_speed(dilute, gas) > 0, dilute.rho, state.rho))
        state = with_temperature(state, warmth, gas, keeps_density=keeps_density)
        return state, abs(as_floats(temperature(state, gas)) - warmth) < 1e-9 * warmth
