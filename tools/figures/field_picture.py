"""The picture that a 2-D or 3-D run leaves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from igfw import Case
from igfw_plugins.physics.equations.gas_physics import fluid_names
from igfw_plugins.physics.equations.relations import primitive_names
from igfw_plugins.support.protocols.mesh_traits import cuts_cells

from .bodies import body_of
from .palette import LABELS
from .style import ANY_SHEET, aspect_ratio, draw_field, draw_interface

MAX_PIXELS = 1200
FAR_FIELD = 10  # times the finest spacing


def _shown_cells(case: Case, axis: int) -> slice:
    """Without the coarse cells that only keep the far field away from a smooth body."""
    widths = case.grid.widths(axis)
    near = np.flatnonzero((widths < FAR_FIELD * widths.min()) | (not cuts_cells(case)))
    return slice(near[0], near[-1] + 1, -(-len(near) // MAX_PIXELS))


def field_panels(case: Case, file: Any) -> Figure:
    """Density, and speed or a scalar; in 3-D, on the middle plane."""
    grid = case.grid
    across, up = (_shown_cells(case, axis) for axis in (0, 1))
    plane = (grid.cells[2] // 2,) if grid.dimensions == 3 else ()
    layout = case.physics.variable_layout
    names = layout.names or primitive_names(grid.dimensions)
    rho = file[names[0]][(0, *plane, up, across)]
    velocity = [file[names[i]][(0, *plane, up, across)] for places in layout.vector_places[:1] for i in places]
    x, y = grid.centres(0)[across], grid.centres(1)[up]
    shape = float(np.clip(aspect_ratio(x, y), 0.15, 4))
    stacked = shape < 0.6
    figure = ANY_SHEET.figure(9, 15 * shape + 1.6) if stacked else ANY_SHEET.figure(9 / shape + 2.6, 5.4)
    where = f" at z = {grid.centres(2, plane[0]):.3g}" if plane else ""
    body = body_of(case, "x", "y", {"z": grid.centres(2, plane[0])} if plane else {})
    panels = {LABELS.get(names[0], names[0]): rho}
    panels |= {"speed": np.sqrt(sum(part**2 for part in velocity))} if velocity else {}
    for name in list(case.physics.variable_layout.scalars)[:1]:
        panels = {"density": rho, name: file[name][(0, *plane, up, across)]}
    for axes, (label, values) in zip(
        np.ravel(figure.subplots(*((len(panels), 1) if stacked else (1, len(panels))))), panels.items(), strict=True
    ):
        image = draw_field(axes, x, y, values, body)
        for fluid in fluid_names(case.physics)[:-1]:
            draw_interface(axes, x, y, file[f"alpha_{fluid}"][(0, *plane, up, across)])
        figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.015 if stacked else 0.04 * max(1, shape), 1)))
        axes.set(xlabel="x", ylabel="y", title=label + where)
    return figure
