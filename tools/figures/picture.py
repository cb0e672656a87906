"""The picture that a run leaves of its result."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from igfw import Case
from igfw.plugin import is_gas_flow
from igfw_plugins.output.results import netcdf
from igfw_plugins.physics.equations.gas_physics import fluid_names
from igfw_plugins.physics.equations.relations import primitive_names
from igfw_plugins.physics.exact.solution import exact_solution

from .field_picture import field_panels
from .palette import COLOURS, LABELS
from .style import ANY_SHEET, rendered, styled

MOST_DOTS = 400


def picture(case: Case, path: Path) -> bytes:
    with netcdf.reading(path) as file:
        time = float(file["time"][0])
        title = f"{case.title}, t = {time:.6g}\n{case.scheme}, {case.grid.label} cells"
        with styled():
            figure = _profiles(case, file, time) if case.grid.dimensions == 1 else field_panels(case, file)
            figure.suptitle(title)
            return rendered(figure, dpi=120, cropped=False)


def _profiles(case: Case, file: Any, time: float) -> Figure:
    """A panel for each variable, with any exact solution."""
    names = _shown(case, file)
    fine = case.grid.model_copy(update={"cells": (2000,)})
    solution = exact_solution(case)
    exact = solution(fine.whole(), time) if solution else {}
    has_dots = case.grid.size <= MOST_DOTS
    figure = ANY_SHEET.figure(max(3.4 * len(names), 5.5), 3.9)
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    for axes, name in zip(panels, names, strict=True):
        if name in exact:
            axes.plot(fine.centres(0), exact[name].ravel(), color="black", linewidth=0.9, label="exact")
        line = "none" if has_dots and name in exact else "solid"
        style = {"color": COLOURS[0], "linestyle": line, "marker": "o" if has_dots else "", "markersize": 2}
        axes.plot(case.grid.centres(0), file[name][0], label="computed", **style)
        axes.set(xlabel="x", title=LABELS.get(name, name))
    if compared := [axes for axes, name in zip(panels, names, strict=True) if name in exact]:
        ANY_SHEET.add_legend(compared[0])
    return figure


def _shown(case: Case, file: Any) -> list[str]:
    """Of other equations, the first few variables that are not 0 everywhere."""
    if is_gas_flow(case.gas):
        return [*primitive_names(1), *_carried(case)[:1]]
    first, *others = case.physics.result_names
    return [first, *(name for name in others if np.nan_to_num(file[name][0]).any())][:4]


def _carried(case: Case) -> list[str]:
    return [*case.physics.variable_layout.scalars, *(f"alpha_{name}" for name in fluid_names(case.physics)[:-1])]
