"""Checks of what must not matter: the direction, the units, the kind of line and the gas."""

from __future__ import annotations

from typing import Any

import numpy as np

from igfw.internals import declares, stages
from igfw.plugin import Faces, Flux, Gas, State, Vector, euler_flux
from igfw.provisional import each, flatten, points
from igfw_plugins.physics.equations.gas_physics import GasPhysics
from igfw_plugins.physics.equations.navier_stokes import equations_of
from igfw_plugins.support.tracing.lane import Lane, number
from igfw_plugins.support.tracing.symbols import symbolic_line, symbolic_state
from igfw_plugins.support.tracing.walk import post_order

from .bench import AT_CELLS, CELLS, GAS, GHOSTS, ON_LINES, OTHER_GAS, SPACING, Bench, jumps, line_for, random_cells
from .comparison import ROUND_OFF, CheckOutcome, described, failure, gap

_WRONG_WHEN_UNIFORM = {
    "flux": "a wrong term in the Euler flux, or a component of the velocity left out",
    "convection": "weights that do not sum to 1, or a wrong term in the Euler flux",
    "gradient": "weights that do not sum to 0",
    "sensor": "a ratio that is not 0 when its jumps are",
    "detector": "a comparison with <= or >=, which holds where nothing has changed",
    "viscous": "a value used in place of its derivative",
    "correction": "a term that does not vanish with the jumps",
}


def _of_uniform(bench: Bench, cells: State, gas: Gas) -> Any:
    if bench.kind in ("flux", "convection"):
        return euler_flux(cells, gas)
    return Faces(cells, cells) if bench.kind in ("recon", "limiter") else cells.rho if bench.kind == "filter" else 0.0


def consistency(bench: Bench) -> CheckOutcome:
    plugin = bench.plugin
    states = [random_cells(dimensions, roughness=0) for dimensions in (1, 2, 3)]
    if bench.kind == "integrator":
        stages(plugin)
        for found in np.ravel(plugin.step(0.0, lambda _: 1.0)):
            if abs(found - 1) > ROUND_OFF:
                return failure("u = 0 and a change of 1", f"{found:.12g}", "weights of `change` that do not sum to 1")
        return True, "a constant rate is integrated exactly"
    if bench.kind == "boundary":
        for cells in states:
            ghost = bench.output(cells)
            bad = gap(np.isfinite(sum(ghost)) & (np.minimum(ghost.rho, ghost.p) > 0), 1.0)
            if bad.size:
                shown = described(ghost + 0 * cells, bad.place)
                return failure(described(cells, bad.place), shown, "a density or pressure extrapolated with no floor")
        return True, "physical cells give physical ghost cells"
    if bench.kind not in ON_LINES:
        return None
    for cells in states:
        if (off := gap(bench.output(cells), _of_uniform(bench, cells, GAS))).size > 10 * ROUND_OFF:
            cause = _WRONG_WHEN_UNIFORM.get(bench.kind, "weights that do not sum to 1")
            cause = "0 / 0 where there is no jump" if np.isnan(off.found) else cause
            return failure(f"uniform flow with {described(cells, off.place)}", off, cause)
    if bench.kind == "gradient":
        angle = 2 * np.pi / CELLS * points(np.arange(-GHOSTS, CELLS + GHOSTS)[:, None] + 0.0)
        slope = bench.output(State((2 + np.sin(angle), 0 * angle, 1 + 0 * angle))) * CELLS / (2 * np.pi)
        if (off := gap(slope, np.cos(angle))).size > 0.1:
            return failure("a sine wave", off, "a wrong sign or factor; the derivative is to be times the spacing")
    return True, "uniform flow is kept, in 1, 2 and 3 dimensions"


def line_ends(bench: Bench) -> CheckOutcome:
    """Where a line is not periodic, a solve is closed by its end rows."""
    if bench.kind not in ON_LINES:
        return None
    ramp = points(2 + np.arange(-GHOSTS, CELLS + GHOSTS)[:, None] / 64)
    uniform = random_cells(2, roughness=0)
    sloping = State((ramp, 0.5 + 0 * ramp, 1 + 0 * ramp))
    trials = [("uniform flow", uniform, bench.output(uniform))]
    if bench.kind in ("gradient", "filter"):
        trials.append(("a straight ramp", sloping, 1 / 64 if bench.kind == "gradient" else ramp))
    elif bench.kind == "recon" and bench.plugin.order > 1 and bench.plugin.implicit:
        middle = sloping.replace(rho=ramp + 1 / 128)
        trials.append(("a straight ramp", sloping, Faces(middle, middle)))
    for name, cells, wanted in trials:
        off = gap(bench.output(cells, line_for(cells, periodic=False)), wanted)
        if off.size > 10 * ROUND_OFF and gap(trials[0][2], _of_uniform(bench, uniform, GAS)).size <= 10 * ROUND_OFF:
            end = "first" if off.place[0] < GHOSTS + CELLS // 2 else "last"
            near_end = min(off.place[0] - GHOSTS, CELLS + GHOSTS - 1 - off.place[0]) < 3
            cause = f"a wrong `{end}` end row, or too few; they must read only inwards" if near_end else "wrong weights"
            return failure(f"{name} on a line with two ends", f"{off} in cell {off.place[0] - GHOSTS}", cause)
    return True, "a line with two ends gives the same as an endless one"


def mirror_symmetry(bench: Bench) -> CheckOutcome:
    kind = bench.kind
    cells = random_cells(3)

    def flipped(bundle: Any) -> Any:
        if isinstance(bundle, Faces):
            return Faces(*map(flipped, bundle))
        return bundle.like((*bundle[:2], -bundle[3], -bundle[2], bundle[-1])) if isinstance(bundle, Vector) else bundle

    if kind == "boundary":
        if not all(getattr(getattr(bench.plugin, name, None), "is_zero", True) for name in "vw"):
            return None
        edge = random_cells(3, seed=1)
        off = gap(bench.ghost(flipped(cells), flipped(edge)), flipped(bench.ghost(cells, edge)))
        if off.size > ROUND_OFF:
            return failure("the same flow, turned about the normal", off, "v or w treated as the other is not")
        return True, "turning the flow along the side turns the ghost cells"
    if kind not in ON_LINES:
        return None

    def mirrored(output: Any) -> Any:
        output = each(lambda part: np.broadcast_to(part, cells[0].shape)[::-1], output)
        if kind in AT_CELLS:
            return -output if kind == "gradient" else output
        output = each(lambda faces: np.roll(faces, -1, axis=0), output)
        return (
            -output.mirrored() if isinstance(output, Flux) else Faces(output.right.mirrored(), output.left.mirrored())
        )

    image = State(part[::-1] for part in cells).mirrored()
    for periodic in (True, False):
        ours, theirs = (bench.output(flow, line_for(flow, periodic=periodic)) for flow in (cells, image))
        if (off := gap(theirs, mirrored(ours))).size > 100 * ROUND_OFF:
            cause = (
                "a speed with u in place of |u|, or left and right treated unalike" if periodic else "unlike end rows"
            )
            return failure(f"the mirror image of a flow, with {described(image, off.place)}", off, cause)
    if (off := gap(bench.output(flipped(cells)), flipped(bench.output(cells)))).size > 100 * ROUND_OFF:
        return failure("the same flow, turned about the line", off, "v or w treated as the other is not")
    return True, "mirrored and turned flows give mirrored and turned results"


def finiteness(bench: Bench) -> CheckOutcome:
    """On the states at which formulas tend to divide by 0 or take a negative root."""
    if bench.kind == "integrator":
        return None
    c = GAS.gamma**0.5
    rest = (1, 0, 0, 1)
    trials: dict[str, Any] = {
        "gas at rest": (rest, rest),
        "flow along the face only": ((1, 0, 0.5, 1),) * 2,
        "a contact at rest": (rest, (0.1, 0, 0, 1)),
        "a jump in pressure at rest": (rest, (1, 0, 0, 0.1)),
        "exactly sonic flow": ((1, c, 0, 1),) * 2,
        "two equal streams that meet": ((1, 0.5, 0, 1), (1, -0.5, 0, 1)),
    }
    if bench.kind in ("flux", "recon", "sensor", "gradient", "filter"):
        trials["a very strong jump"] = ((1, 0, 0, 1e3), (1e-3, 0, 0, 1e-6))
        trials["streams that part faster than sound"] = ((1, -4, 0, 0.4), (1, 4, 0, 0.4))
    for name, pair in trials.items():
        cells = jumps(pair)
        if (off := gap(each(np.isfinite, output := bench.output(cells)), 1.0)).size:
            value = gap(output, output)
            cause = "0 / 0, as in u / |u| or a ratio of jumps; or the root or logarithm of a negative number"
            return failure(f"{name} ({described(cells, off.place)})", f"{value.part} = {value.found}", cause)
    return True, "finite at rest, at the speed of sound and at jumps"


def other_gases(bench: Bench) -> CheckOutcome:
    if bench.kind in ("flux", "convection"):
        cells = random_cells(2, roughness=0)
        off, usual = (gap(bench.output(cells, gas=gas), euler_flux(cells, gas)) for gas in (OTHER_GAS, GAS))
        if off.size > 10 * ROUND_OFF > usual.size:
            return failure("uniform flow with gamma = 5/3", off, "1.4, 0.4, 2.5 or 3.5 written in; use `gas`")
    if bench.kind in ("integrator", "gradient", "filter"):
        return None
    if _multiplies_pressure_by_1_4(bench):
        return failure("gamma = 5/3", "formulas that hold 1.4 p", "gamma written in; use sound_speed(state, gas)")
    return True, "it follows the case's gamma"


def _multiplies_pressure_by_1_4(bench: Bench) -> bool:
    """A wave speed for the wrong gas is still a fair estimate, so no number would give it away."""
    cells = symbolic_state(GasPhysics(2, equations_of(OTHER_GAS)), "cells")
    if any(value == 1.4 or getattr(value, "source", 0) == 1.4 for part in bench.plugin.parts() for _, value in part):
        return False
    try:
        roots = [number(value) for value in flatten(bench.output(cells, symbolic_line(2, GHOSTS), OTHER_GAS))]
    except Exception:  # another check will say why
        return False
    lanes = post_order(roots, lambda lane: lane.args)
    pressure = cells.p
    has_pressure: dict[int, bool] = {}
    for lane in lanes:
        has_pressure[id(lane)] = lane is pressure or any(has_pressure[id(arg)] for arg in lane.args)
    uses = [lane for lane in lanes if lane.op == "mul" and any(_is_1_4(arg) for arg in lane.args)]
    return bool(uses) and all(has_pressure[id(lane)] for lane in uses)


def _is_1_4(lane: Lane) -> bool:
    return lane.op == "const" and lane.data == 1.4


def units(bench: Bench) -> CheckOutcome:
    if bench.kind not in ON_LINES:
        return None
    owners = [bench.plugin, *(plugin for _, plugin in bench.scheme.plugins() if bench.kind == "convection")]
    if any(declares(plugin, "depends_on_units") for plugin in owners):
        return True, "it declares that it depends on them"
    cells = random_cells(2)
    cells = cells.replace(u=cells.u * np.where(np.arange(cells.u.shape[1]) % 2, 1, 0.02))  # type: ignore[attr-defined]
    usual = bench.output(cells)
    for rho, speed, length in ((2.0**-10, 2.0**-3, 2.0**8), (2.0**10, 2.0**3, 2.0**-8)):
        sizes = State((rho, speed, speed, rho * speed**2))
        gas = GAS.model_copy(update={"viscosity": GAS.viscosity * rho * speed * length})
        found = bench.output(scaled := cells * sizes, line_for(scaled, gas, spacing=SPACING * length), gas)
        if isinstance(found, Flux):
            found /= Vector((1, speed, speed, speed**2)) * (rho * speed)
        else:
            found = (
                Faces(*(side / sizes for side in found))
                if isinstance(found, Faces)
                else found / (1 if bench.kind in ("sensor", "detector") else rho)
            )
        if (off := gap(found, usual)).size > 1e-6:
            cause = "a constant with units, such as an epsilon. If that is meant, declare depends_on_units = True"
            return failure(
                f"the same flow in units where rho is {rho:.3g}, u {speed:.3g} and x {length:.3g} times as large",
                off,
                cause,
            )
    return True, "other units give the same result"


def linearity(bench: Bench) -> CheckOutcome:
    if bench.kind not in ("gradient", "recon") or not bench.plugin.linear:
        return None
    a, b = random_cells(1), random_cells(1, seed=1)
    a, b = (flow.replace(u=0 * flow.u + 0.5, p=0 * flow.p + 1) for flow in (a, b))
    line = line_for(a)
    found = bench.output(0.3 * a + 0.7 * b, line)
    parts = [bench.output(flow, line) for flow in (a, b)]
    if (off := gap(found, each(lambda x, y: 0.3 * x + 0.7 * y, *parts))).size > ROUND_OFF:
        return failure("a mean of two flows", off, "`linear = True` on a scheme with a limiter or nonlinear weights")
    return True, "declared linear, and superposition holds"
