"""Checks of what a plugin declares: its order, and how far it reads."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from igfw.internals import new_state
from igfw.plugin import Faces, State, checked
from igfw.provisional import Port, flatten
from igfw_plugins.physics.equations.gas_physics import GasPhysics
from igfw_plugins.physics.equations.navier_stokes import equations_of
from igfw_plugins.support.tracing.graph import tidy
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.symbols import symbolic_line, symbolic_state
from igfw_plugins.support.tracing.walk import post_order

from .bench import AT_CELLS, GAS, GHOSTS, INSIDE, ON_LINES, Bench, line_for, wrapped
from .comparison import ROUND_OFF, CheckOutcome, failure

SIZES = (10, 20, 40, 80, 160)
TINY_STEP = 1e-12


def order(bench: Bench) -> CheckOutcome:
    plugin = bench.plugin
    kind = bench.kind
    declared = getattr(plugin, "order", None) if kind in (*ON_LINES, "integrator") else None
    if kind == "limiter" and (found := _observed([_error_in_space(bench, n) for n in SIZES])) < 0.9:
        return failure("a sine wave", f"order {found:.2f}", "face values taken from the wrong cell")
    if not isinstance(declared, int | float) or kind in ("limiter", "flux", "correction", "sensor", "detector"):
        return None
    errors = [_error_in_time(plugin, n // 2) if kind == "integrator" else _error_in_space(bench, n) for n in SIZES]
    found = _observed(errors)
    fed = "a circular orbit" if kind == "integrator" else "a sine wave"
    # A one-step scheme gives the flux half a step later, which is no error. Its order in space shows as dt goes to 0.
    step = 1.0
    note = ""
    if kind != "integrator" and found < declared - 0.3:
        errors = [_error_in_space(bench, n, step=TINY_STEP) for n in SIZES]
        if _observed(errors) > found + 0.3:
            found = _observed(errors)
            step = TINY_STEP
            note = ", as line.dt goes to 0; check its order in time with converge"
    if not -0.3 < found - declared < (math.inf if kind == "viscous" else 0.7):
        cause = "a wrong coefficient" if not found > declared else "an `order` that is declared too low"
        return failure(f"{fed} at five sizes of step", f"order {found:.2f}, where {declared} is declared", cause)
    if kind == "recon":
        for name, variable in (("velocity", 1), ("transverse velocity", 2), ("pressure", 3)):
            # A scheme may work in other variables, in which these waves are nonlinear, and then has second order.
            measured = _observed([_error_in_space(bench, n, variable, step) for n in SIZES])
            if not measured > min(declared, 2) - 0.3:
                cause = "a variable that `states` leaves out"
                return failure(f"a sine wave in the {name}", f"order {measured:.2f}", cause)
    return True, f"declared {declared}, measured {found:.2f}{note}"


def _observed(errors: list[float]) -> float:
    coarse, fine = next((pair for pair in reversed(list(pairwise(errors))) if pair[1] > ROUND_OFF), errors[:2])
    return math.log2(coarse / fine) if coarse > 0 and fine > 0 else math.nan


def _error_in_time(integrator: Any, steps: int) -> float:
    """On a circular orbit, which is nonlinear and has more than one variable."""
    state = np.array([1.0, 0.0, 0.0, 1.0])

    def change(s: Any) -> Any:
        return np.array([*s[2:], *(-s[:2] / np.hypot(*s[:2]) ** 3)]) * 2 / steps

    for _ in range(steps):
        state = new_state(integrator, state, change)
    return float(np.hypot(state[0] - np.cos(2), state[1] - np.sin(2)))


def _error_in_space(bench: Bench, count: int, variable: int = 0, step: float = 1.0) -> float:
    """The mean error of the derivative of a sine that the scheme's flux differences give. `step` scales dt."""
    spacing = 2 * np.pi / count
    kind = bench.kind
    angle = wrapped(spacing * (np.arange(count)[:, None] + np.array([0.1, 0.3, 0.5, 0.7, 0.9])))
    variable = 2 if kind == "viscous" else variable
    wanted = np.cos(angle)
    cells = State(2 + np.sin(angle) if i == variable else np.ones_like(angle) for i in range(4))
    line = line_for(cells, spacing=spacing)
    found = bench.output(cells, replace(line, dt=step * line.dt))
    if kind == "filter":
        return float(np.abs(found - cells.rho)[INSIDE].mean())
    if kind == "viscous":
        found = found[2] / GAS.viscosity
        wanted = np.sin(angle)
    elif kind != "gradient":
        found = found.mass if kind == "convection" else found.left[variable]
    change = found if kind == "gradient" else found - np.roll(found, 1, axis=0)
    return float(np.abs(change / spacing - wanted)[INSIDE].mean())


def reach(bench: Bench) -> CheckOutcome:
    """Read off the formulas, so that a branch which only a strong jump takes counts too."""
    plugin = bench.plugin
    kind = bench.kind
    if kind not in ON_LINES:
        return None
    physics = GasPhysics(2, equations_of(GAS))
    line = symbolic_line(2, GHOSTS, periodic=True)
    cells = symbolic_state(physics, "cells")
    faces = Faces(*(symbolic_state(physics, "faces") for _ in range(2)))
    line = replace(line, supplied=_Supplied(cells))
    if kind == "detector":
        output = bench.output(cells, line, faces=Faces(cells, cells))
    elif kind == "viscous":
        output = checked(plugin.flux, cells, line.across, _Given(), line, GAS)
    else:
        output = bench.output(cells, line, faces=faces if kind in ("limiter", "correction", "flux") else None)
    spans, solves = _offsets_read(output)
    by_cell = max(-spans["cells"][0], spans["cells"][1] - (kind not in AT_CELLS), 0)
    by_face = max(-spans["faces"][0], spans["faces"][1], 0)
    if kind == "limiter":
        limits = {"reach": (by_face, plugin.reach), "cell_reach": (by_cell, plugin.cell_reach)}
    elif kind == "flux":
        limits = {"line_reach": (max(by_cell, by_face), plugin.line_reach)}
    else:
        limits = {"reach": (max(by_cell, by_face), bench.scheme.reach if kind == "convection" else plugin.reach)}
    for name, (found, declared) in limits.items():
        if found > declared:
            return failure(
                "symbols",
                f"formulas that read {found} cells away, where {declared} is declared",
                f"a `{name}` that is too small",
            )
    if kind in ("gradient", "recon", "filter") and solves != bool(plugin.implicit):
        return failure(
            "symbols", f"formulas {'with' if solves else 'without'} a line solve", f"`implicit` should be {solves}"
        )
    return True, ", ".join(f"{name} {found} of {declared}" for name, (found, declared) in limits.items())


class _Supplied(dict[Any, Any]):
    """Stands for the whole field, which counts as read at the cell itself."""

    def __init__(self, cells: State) -> None:
        super().__init__(cells=cells)

    def __missing__(self, key: Any) -> Any:
        return [self["cells"]] if key[0].kind == "gradient" else self["cells"][0]


class _Given:
    """A gradient operator that reads no neighbours, as their reach is not the viscous plugin's to declare."""

    order = 4
    reach = 0
    implicit = False
    linear = True
    name = "given"

    def derivative(self, w: Any, line: Any) -> Any:
        return w * Lane("input", data=Port("slopes", 0))


def _offsets_read(output: Any) -> tuple[dict[str, tuple[int, int]], bool]:
    """The least and the greatest offset at which each array is read outside line solves, and whether there are any."""
    roots = tidy(flatten(output))
    spans = dict.fromkeys(roots, (0, 0))
    arrays = defaultdict[str, tuple[int, int]](lambda: (0, 0))
    order = post_order(roots, lambda node: () if node.op in ("scanned", "final") else node.args)
    for node in reversed(order):
        low, high = (end + (node.data if node.op == "shift" else 0) for end in spans[node])
        for arg in node.args:
            before = spans.get(arg, (low, high))
            spans[arg] = min(before[0], low), max(before[1], high)
        if node.op == "input":
            arrays[node.data.array] = min(arrays[node.data.array][0], low), max(arrays[node.data.array][1], high)
    return arrays, any(node.op == "scanned" for node in order)
