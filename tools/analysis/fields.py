"""What can be worked out from a stored run: a frame, more variables, cuts and spectra."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray

from igfw import Case, InputError
from igfw.internals import Slabs, parse_toml, registry, spelling, under, unknown
from igfw.provisional import Block, Memory, Ranks, Stepper, choose_engine
from igfw_plugins.output.results import folder as names
from igfw_plugins.output.results import netcdf
from igfw_plugins.output.results.derived import Derived
from igfw_plugins.output.results.result import (
    NO_BOUNDARIES,
    Result,
    bare_case,
    first_variable,
    load_frame,
    solver_tables,
)
from igfw_plugins.output.results.sampling import BESIDE_CUT_WALL, Sampler
from igfw_plugins.output.results.table import frame_variables
from igfw_plugins.output.results.variables import Variable
from igfw_plugins.physics.initial.interpolation import outer_faces
from igfw_plugins.physics.initial.state import assigned_slabs

Selected = TypeVar("Selected", xarray.DataArray, xarray.Dataset)


def frames_of(result: Result) -> Iterator[xarray.Dataset]:
    """One at a time, as the frames of a 3-D run may not fit in memory together."""
    if result.folder:
        result.check_folder()
        return map(load_frame, names.frame_paths(result.folder))
    return (result.frames.isel(time=i) for i in range(result.frames.sizes["time"]))


def state_at(result: Result, time: float | None) -> xarray.Dataset:
    """The frame at a time; by default the last state."""
    if time is None or np.isclose(time, float(result.final.time), rtol=1e-5, atol=0):
        return result.final
    result.check_folder()
    paths = names.frame_paths(result.folder) if result.folder else []
    times = [netcdf.time_of(path) for path in paths] if result.folder else result.frames.time.values.tolist()
    if times and np.isclose(times[nearest := int(np.argmin([abs(t - time) for t in times]))], time, rtol=1e-5, atol=0):
        return load_frame(paths[nearest]) if paths else result.frames.isel(time=nearest)
    near = sorted(sorted({*times, float(result.final.time)}, key=lambda t: abs(t - time))[:6])
    raise InputError(
        f"there is no frame at t = {time:g}; the nearest are at {', '.join(f'{t:.6g}' for t in near)}", "--time"
    )


def in_time(result: Result, select: Callable[[xarray.Dataset], Selected]) -> Selected:
    """Something of each frame and of the last state, joined along the axis `time`."""
    found = {float(state.time): select(state) for state in chain(frames_of(result), [result.final])}
    if len(found) < 2:
        raise InputError("space-time needs two or more frames. Set output.every", "--kind")
    return xarray.concat(list(found.values()), "time", coords="minimal", compat="override")


def stored_case(result: Result, time: float | None = None) -> Case:
    """The run's case, ending at `time`. Parts whose plugins are not at hand give way to plain ones."""
    text = result.final.attrs["case"]
    folder = result.folder or Path()
    try:
        case = result.case
    except InputError:
        try:
            case = Case.from_stored(solver_tables(text), "", folder)
        except InputError:
            try:
                case = bare_case(text, folder)
            except InputError as error:
                raise InputError(f"{error}\nThis needs the run's own plugin. Name its file with --plugin") from None
            case.notes.append(
                "a plugin of the run is not loaded, so derivatives come from the default scheme. Use --plugin"
            )
    end = float(result.final.time) if time is None else time
    return case.replace(set={"time.end": end, "output": None, "observers": None})


def variables(result: Result, state: xarray.Dataset, wanted: Sequence[str]) -> dict[str, xarray.DataArray]:
    """Stored variables, and quantities worked out as the run itself would have."""
    stored = {spelling(str(name)): state[name] for name in state.data_vars}
    found = {name: stored[spelling(name)] for name in wanted if spelling(name) in stored}
    for name in wanted:
        if name not in found:
            if not registry().matches("quantity", name.partition(":")[0]):
                raise InputError(
                    unknown("variable", name, [*map(str, state), *registry().names("quantity")]), "--variable"
                )
            with under("--variable"):
                found[name] = _quantity(stored_case(result, float(state.time)), state, name)
    return {name: found[name] for name in wanted}


def stepper_at(case: Case, state: xarray.Dataset) -> Stepper:
    """One that holds a stored state, so that the run's own formulas can be applied to it."""

    def start(block: Block) -> Slabs:
        slabs = assigned_slabs(case, state, block)
        return ((slab, np.array(case.physics.stored_from(slab_state))) for slab, slab_state in slabs)

    stepper = Stepper(case, Ranks(), 1, choose_engine(None, first_variable(state).size > 500_000), start)
    stepper.progress.time = float(state.time)
    for memory in stepper.layout.playing(Memory):  # a boundary's memory is not stored, so it starts from this state
        memory.start(stepper)
    return stepper


def _quantity(case: Case, state: xarray.Dataset, name: str) -> xarray.DataArray:
    variable = Variable.named(name, case.physics)
    whole = case.grid.whole()
    stepper = stepper_at(case, state)
    values = np.empty(whole.shape)
    derived = Derived(stepper, [variable])
    for slab, slab_values in derived.slabs([variable]):
        values[slab.within(whole)] = slab_values[0]
    if derived.reads_slopes:
        for note in case.notes:
            warnings.warn(note, stacklevel=2)
    return first_variable(state).copy(data=whole.in_result_axes(values)).rename(variable.name)


def cut(field: xarray.DataArray, at: Mapping[str, float]) -> xarray.DataArray:
    """A field in the cells that are nearest to some positions."""
    _check_axes(field, at)
    for axis, position in at.items():
        centres = field[axis].values
        low, high = outer_faces(centres)
        # The ends of a stretched grid are estimates, which fall short by 3/8 of a second difference.
        _check_inside(axis, position, low, high, 1e-9 * (high - low) + 0.5 * np.abs(np.diff(centres, 2)).max())
        field = field.sel({axis: position}, method="nearest")
    return field


def interpolated(
    result: Result, state: xarray.Dataset, wanted: Sequence[str], at: Mapping[str, float]
) -> xarray.Dataset:
    """Some variables at the very positions, as a probe there would give them; NaN inside a solid."""
    fields = variables(result, state, wanted)
    if not at:
        return xarray.Dataset({field.name: field for field in fields.values()})
    _check_axes(first_variable(state), at)
    case = stored_case(result)
    names = [str(field.name) for field in fields.values()]
    for axis, (low, high) in zip(case.grid.axes, case.grid.extents, strict=True):
        _check_inside(axis, at.get(axis, low), low, high, 1e-6 * (high - low))
    known = {name: _variable(result, case, text) for name, text in zip(names, fields, strict=True)}
    known |= {variable.name: variable for variable in frame_variables(case)}
    sampler = Sampler(case, {case.grid.axes.index(axis): position for axis, position in at.items()}, known)
    data = state.assign(dict(zip(names, fields.values(), strict=True)))[list(known)]
    data = data.isel({axis: list(sampler.block.ranges[case.grid.axes.index(axis)]) for axis in at})
    values, is_solid = sampler.sample(data.to_dataarray().values.reshape(-1, *sampler.block.shape), float(state.time))
    if sampler.meets_boundary and NO_BOUNDARIES in case.notes:
        warnings.warn(NO_BOUNDARIES, stacklevel=3)
    if sampler.meets_cut_wall:
        warnings.warn(BESIDE_CUT_WALL, stacklevel=3)
    if sampler.meets_boundary and sampler.held:
        message = f"within half a cell of a boundary, {' and '.join(sampler.held)} is that of the nearest cell's centre"
        warnings.warn(f"{message}, as igfw cannot work it out on the boundary itself", stacklevel=3)
    like = first_variable(data).isel(dict.fromkeys(at, 0)).assign_coords(at)
    arrays = dict(zip(known, np.where(is_solid, np.nan, values).reshape(-1, *like.shape), strict=True))
    return xarray.Dataset({name: like.copy(data=arrays[name]) for name in names})


def _variable(result: Result, case: Case, text: str) -> Variable | None:
    """What a name stands for, with the options that the run gave it. None if its plugin is not at hand."""
    with suppress(InputError):
        stored = parse_toml(result.final.attrs["case"], "the stored case").get("output", {}).get("fields", ())
        given = [choice for choice in stored if spelling(choice.partition(":")[0]) == spelling(text)]
        return Variable.named((*given, text)[0], case.physics)
    return None


def _check_axes(field: xarray.DataArray, at: Mapping[str, float]) -> None:
    if not set(at) <= set(field.dims):
        raise InputError(f"found {', '.join(at)}, but the axes are {', '.join(map(str, field.dims[::-1]))}", "--at")


def _check_inside(axis: str, position: float, low: float, high: float, slack: float) -> None:
    if not low - slack <= position <= high + slack:
        raise InputError(f"{axis} = {position:g} lies outside the grid, which spans {low:.4g} to {high:.4g}", "--at")


def energy_spectrum(state: xarray.Dataset) -> xarray.DataArray:
    """Half the mean square velocity, by shells of whole k: the number of waves that fit the box's length in x."""
    axes = [str(dim) for dim in first_variable(state).dims]
    shape = first_variable(state).shape
    steps = {axis: np.diff(state[axis].values) for axis in axes}
    if (
        not all(np.allclose(spacings, spacings[0], rtol=1e-6, atol=0) for spacings in steps.values())
        or first_variable(state).isnull().any()
    ):
        raise InputError("a spectrum needs a uniform grid with no solids", "--kind")
    sides = parse_toml(state.attrs.get("case", ""), "the stored case").get("boundary", {}).values()
    if any(not isinstance(side, Mapping) or side.get("name") != "periodic" for side in sides):
        warnings.warn("the box is not periodic, so the jumps at its ends add to the spectrum at high k", stacklevel=2)
    length = steps["x"].mean() * shape[-1]
    waves: list[Any] = [np.fft.fftfreq(n, steps[axis].mean() / length) for axis, n in zip(axes, shape, strict=True)]
    waves[-1] = np.abs(waves[-1][: shape[-1] // 2 + 1])
    twice = np.where((waves[-1] == 0) | (2 * np.arange(len(waves[-1])) == shape[-1]), 1, 2)  # rfftn keeps one of a pair
    across = sum(k**2 for k in np.meshgrid(*waves[1:], indexing="ij"))
    energy = np.zeros(1 + round(np.sqrt(sum((k**2).max() for k in waves)) + 1e-9))
    for name in "uvw"[: len(axes)]:
        if name not in state:
            raise InputError(f"a spectrum is of the velocity, but this run has no {name}", "--kind")
        for i, plane in enumerate(np.fft.rfftn(state[name].values, norm="forward")):
            shells = np.rint(np.sqrt(across + waves[0][i] ** 2)).astype(int)
            power = 0.5 * np.abs(plane) ** 2 * (twice if len(axes) > 1 else twice[i])
            energy += np.bincount(np.ravel(shells), np.ravel(power), len(energy))
    return xarray.DataArray(energy, {"k": np.arange(len(energy))}, name="energy").assign_coords(time=state.time)
