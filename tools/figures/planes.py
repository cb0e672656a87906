"""Two-dimensional fields of several runs, side by side on one scale."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from igfw import InputError
from igfw_plugins.physics.initial.interpolation import outer_faces

from .bodies import Body, up_to_walls
from .insets import field_inset, frame
from .style import ANY_SHEET, DIVERGING, Sheet, aspect_ratio, colouring, draw_field, draw_interface, figure_of, label_of

CONTOURS = 30


class View(NamedTuple):
    """What a panel shows of one run."""

    values: xarray.DataArray
    interface: xarray.DataArray | None = None
    """A volume fraction, on a plane."""
    body: Body | None = None


@dataclass(frozen=True)
class Shading:
    style: str = "field"
    """`field`, `contour` or `schlieren`."""
    limits: Sequence[float] | None = None
    colours: str | None = None
    """A colour map, or one colour."""
    levels: int | Sequence[float] = CONTOURS

    @property
    def has_one_colour(self) -> bool:
        # Some names, such as gray, are both. Lines in that map would fade to white.
        is_map = self.colours is None or self.colours in matplotlib.colormaps
        return not is_map or (self.style == "contour" and self.colours in ("gray", "grey"))

    @property
    def colour_map(self) -> Any:
        """One colour fills a field from white. In a schlieren picture, it is that of the waves."""
        if not self.has_one_colour:
            return self.colours
        ends: list[Any] = ["white", self.colours]
        return LinearSegmentedColormap.from_list("", ends[::-1] if self.style == "schlieren" else ends)

    def contour_levels(self, low: float, high: float) -> list[float]:
        """Within a given range they include its ends, as papers count them. The data's own ends would show nothing."""
        if not isinstance(self.levels, int):
            return sorted(set(self.levels))
        if self.limits and self.levels > 1:
            return list(np.linspace(low, high, self.levels))
        return list(np.linspace(low, high if high > low else low + 1, self.levels + 2)[1:-1])


def fields(
    views: Mapping[str, View],
    shading: Shading,
    sheet: Sheet = ANY_SHEET,
    inset: Sequence[float] | None = None,
) -> Figure:
    """`inset` is a region to enlarge in each panel: a range across, and one up."""
    if shading.style == "schlieren":
        views = {label: view._replace(values=_steepness(view.values)) for label, view in views.items()}
    low, high = shading.limits or value_range([view.values for view in views.values()])
    scale = colouring(low, high, shading.colour_map, is_fixed=shading.limits is not None)
    first = next(iter(views.values())).values
    up, across = map(str, first.dims)
    shape = 0.75 if up == "time" else float(np.clip(aspect_ratio(first[across].values, first[up].values), 0.15, 4))

    figure, panels = _grid_of_panels(len(views), shape, sheet)
    for axes, (label, view) in zip(panels, views.items(), strict=True):
        image = _draw(axes, view, shading, scale)
        if up == "time":
            axes.set(aspect="auto", ylim=first[up].values[[0, -1]])
        axes.set(title=label, xlabel=across, ylabel=up)
        if inset:
            _enlarge(axes, view, inset, shading, scale)
    if not sheet.given_axes:
        _label_outer(panels)
    has_coloured_lines = shading.style == "contour" and not shading.has_one_colour and len(image.levels) > 1
    if shading.style == "field" or has_coloured_lines:
        figure.colorbar(image, ax=panels, label=label_of(first), aspect=30, pad=0.02)
    return figure


def _grid_of_panels(count: int, shape: float, sheet: Sheet) -> tuple[Figure, list[Axes]]:
    """`shape` is a panel's height over its width. On a given sheet, they are arranged to be as large as they can."""
    if sheet.given_axes:
        return figure_of(sheet.given_axes[0]), sheet.given_panels(count)
    if sheet.size:
        width, height = sheet.size
        columns = max(
            range(1, count + 1), key=lambda n: min((width - 0.6) / n, (height / math.ceil(count / n) - 0.3) / shape)
        )
    else:
        columns = min(count, 1 if shape < 0.4 else 2 if shape < 0.8 or count == 4 else 3 if shape < 2 else 6)
    rows = math.ceil(count / columns)
    width = min(8.4 / columns, 4.8 / shape)
    figure = sheet.figure(columns * width + 1.4, rows * (width * shape + 0.35) + 0.6, "compressed")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel())
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def _label_outer(panels: Sequence[Axes]) -> None:
    """Only the panels with none to their left, or none below, keep that axis's labels."""
    columns = panels[0].get_gridspec().ncols  # type: ignore[union-attr]
    for place, axes in enumerate(panels):
        if place % columns:
            axes.set_ylabel("")
        is_lowest = place + columns >= len(panels)
        axes.tick_params(labelbottom=is_lowest)
        if not is_lowest:
            axes.set_xlabel("")


def _draw(axes: Axes, view: View, shading: Shading, scale: Mapping[str, Any]) -> Any:
    up, across = view.values.dims
    x = view.values[across].values
    y = view.values[up].values
    values = view.values.values
    if shading.style == "contour":
        blank = draw_field(axes, x, y, 0 * values, view.body, cmap="gray", vmin=-1, vmax=0)  # the frame, and any solids
        blank.set_visible(bool(np.isnan(values).any()))
        if shading.has_one_colour:
            colours: dict[str, Any] = {"colors": [shading.colours]}
        else:  # the white lines in the middle of the diverging map would not show
            colours = {**scale, "cmap": "coolwarm" if scale["cmap"] == DIVERGING else scale["cmap"]}
        levels = shading.contour_levels(scale["vmin"], scale["vmax"])
        image = axes.contour(x, y, up_to_walls(values) if view.body else values, levels, linewidths=0.4, **colours)
    elif shading.style == "schlieren":
        brightness = np.exp(-15 * values / (scale["vmax"] or 1))  # which shows weak waves beside strong shocks
        image = draw_field(axes, x, y, brightness, view.body, cmap=shading.colour_map or "gray", vmin=0, vmax=1)
    else:
        image = draw_field(axes, x, y, values, view.body, **scale)
    if view.interface is not None:
        draw_interface(axes, view.interface[across].values, view.interface[up].values, view.interface.values)
        axes.set(xlim=outer_faces(x), ylim=outer_faces(y))
    return image


def _enlarge(axes: Axes, view: View, region: Sequence[float], shading: Shading, scale: Mapping[str, Any]) -> None:
    if len(region) != 4:
        raise InputError(
            f"found {list(region)}; a field needs four numbers: a horizontal range, and then a vertical one", "--inset"
        )
    if min(view.values.loc[slice(*region[2:]), slice(*region[:2])].shape) < 2:
        raise InputError("holds fewer than two cells along an axis. Give a wider range", "--inset")
    inset = field_inset(axes, region)
    _draw(inset, view, shading, scale)
    inset.set(xlim=region[:2], ylim=region[2:], aspect=axes.get_aspect())
    frame(axes, inset)


def middle_plane(field: xarray.DataArray) -> xarray.DataArray:
    return field.isel(z=field.sizes["z"] // 2) if field.ndim == 3 else field


def fraction_in(state: xarray.Dataset) -> xarray.DataArray | None:
    """The first fluid's volume fraction, if there are several fluids."""
    fractions = [name for name in map(str, state.data_vars) if f"mass_fraction_{name.removeprefix('alpha_')}" in state]
    return state[fractions[0]] if len(fractions) > 1 else None


def scale_of(low: float, high: float) -> tuple[float, float]:
    scale = colouring(low, high)
    return scale["vmin"], scale["vmax"]


def value_range(arrays: Sequence[xarray.DataArray]) -> tuple[float, float]:
    return min(float(array.min()) for array in arrays), max(float(array.max()) for array in arrays)


def _steepness(plane: xarray.DataArray) -> xarray.DataArray:
    return (sum(plane.differentiate(dim) ** 2 for dim in plane.dims) ** 0.5).rename(plane.name)
