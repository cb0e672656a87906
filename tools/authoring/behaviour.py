"""Checks that a plugin does the job of its kind: that it upwinds, damps, reflects, senses or conducts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from igfw.internals import declares
from igfw.plugin import (
    Faces,
    Gas,
    RoeWaves,
    State,
    Vector,
    conserved,
    primitive,
    shift,
    stress_flux,
    temperature,
    viscosity,
    wave_speeds,
)
from igfw.provisional import points
from igfw_plugins.physics.equations.fourier import BETA, symbol, transfer

from .bench import CELLS, GAS, GHOSTS, INSIDE, OTHER_GAS, Bench, jumps, line_for, random_cells, wrapped
from .comparison import ROUND_OFF, CheckOutcome, described, failure, gap

MACH_NUMBERS = np.array([0, 0.05, 0.3, 0.6, 0.95, 1.05, 1.5, 3, 10])
WAVES = ("u - c", "entropy", "shear", "u + c")
MIDDLE = GHOSTS + CELLS // 2 - 1  # the face at the jump of `jumps`


def upwinding(bench: Bench) -> CheckOutcome:
    """A weak jump in one wave must be damped, and by its speed or the flow's unless it is sound in subsonic flow."""
    if bench.kind != "flux":
        return None
    is_central = declares(bench.plugin, "central")
    machs = np.concatenate([MACH_NUMBERS, -MACH_NUMBERS])
    for gas in (GAS, Gas(gamma=3)):
        mean = jumps(*[((1, mach * gas.gamma**0.5, 0.3, 1),) * 2 for mach in machs])
        waves = RoeWaves(mean, mean, gas)
        speeds = np.array([np.asarray(speed)[0] for speed in wave_speeds(mean, gas)])
        for k, name in enumerate(WAVES):
            side = wrapped(np.where(np.arange(CELLS) < CELLS // 2, -5e-7, 5e-7)[:, None])
            change = waves.join(Vector(side * float(i == k) for i in range(4)))
            rising, falling = (
                bench.output(primitive(conserved(mean, gas) + sign * change, gas), gas=gas) for sign in (1, -1)
            )
            damping = np.asarray(waves.split(falling - rising)[k])[MIDDLE] * 1e6
            # The SLAU fluxes damp the faster sound wave by |u| + c / 2, which is enough.
            needed = (
                np.minimum(np.abs(speeds[k]), np.abs(speeds[1]))
                * ((np.abs(machs) > 1) | (k in (1, 2)))
                * (not is_central)
            )
            if (short := ~(damping >= 0.9 * needed - 1e-4)).any():
                worst = int(np.argmin(np.where(short, np.nan_to_num(damping - needed, nan=-np.inf), np.inf)))
                is_subsonic = bool(short[np.abs(machs) < 1].any())
                cause = "a wave speed without |u|, or too small. If that is by design, declare central = True"
                if damping[worst] < -1e-4:
                    cause = "dissipation of the wrong sign" if is_subsonic else "the supersonic branches swapped"
                fed = f"a weak jump in the {name} wave at Mach {machs[worst]:g} and gamma = {gas.gamma:g}"
                return failure(
                    fed, f"a dissipation of {damping[worst]:.3g} where {needed[worst]:.3g} or more is needed", cause
                )
    return True, "declared central, and feeds no wave" if is_central else "every wave is damped, up to Mach 10"


def dissipation(bench: Bench) -> CheckOutcome:
    """In the scheme around it, on density waves."""
    if bench.kind == "filter":
        shares = transfer(bench.scheme)
        if not np.abs(shares).max() < 1 + 1e-9 or abs(shares[-1]) > 1 - 1e-9:
            worst = np.abs(shares[1:]).argmax() + 1 if np.abs(shares).max() > 1 + 1e-9 else -1
            return failure(
                f"a wave with β = {BETA[worst]:.3g}", f"{shares[worst]:.4g} times as much", "a wrong sign or strength"
            )
        return True, f"no wave grows, and {shares[-1]:.3g} of the shortest is left"
    if bench.kind not in ("recon", "limiter", "correction", "convection"):
        return None
    values, is_linear = symbol(bench.scheme)
    short = float(values.real[BETA > 2].mean())
    fastest = int(np.nan_to_num(values.real, nan=np.inf).argmax())
    if not short < 1e-8 or (is_linear and values.real[fastest] > 1e-8):
        cause = "a stencil that leans downwind, left and right swapped, or dissipation of the wrong sign"
        return failure(
            f"a density wave with β = {BETA[fastest]:.3g}", f"growth at the rate {values.real[fastest]:.3g}", cause
        )
    if short > -1e-8 and not declares(bench.plugin, "central"):
        return failure(
            "short density waves",
            "no damping at all",
            "the same value on both sides of a face. If that is meant, declare central = True",
        )
    return True, f"short waves decay at the rate {abs(short):.2g}"


def jumps_without_ringing(bench: Bench) -> CheckOutcome:
    if bench.kind not in ("recon", "limiter"):
        return None
    cells = jumps(((1, 0.5, 1), (0.5, 0.5, 1)), ((1, -0.5, 1), (2, -0.5, 1)))
    faces = bench.output(cells)
    plain = Bench(bench.scheme.recon, bench.flags).output(cells)
    if bench.kind == "recon" and (bench.plugin.linear or symbol(bench.scheme)[1]):
        return None
    if (
        bench.kind == "limiter"
        and gap(faces, plain).size == 0
        and not list(bench.plugin.parts())[1:]
        and _is_idle(bench)
    ):
        return None
    low, high = (bound(np.asarray(cells.rho), axis=0) for bound in (np.min, np.max))
    off = gap(tuple(side.rho for side in faces), tuple(np.clip(side.rho, low, high) for side in faces))
    if off.size > 0.02:
        return failure(
            "a step in density",
            f"{off.found:.4g}, beyond both of its levels",
            "a limiter or smoothness test that is the wrong way round",
        )
    return True, f"a step overshoots by {off.size:.0e}"


def _is_idle(bench: Bench) -> bool:
    cells = random_cells(1)
    faces = Faces(cells, shift(cells, 3))
    return all(
        a is b
        for returned, given in zip(bench.output(cells, faces=faces), faces, strict=True)
        for a, b in zip(returned, given, strict=True)
    )


def reflection(bench: Bench) -> CheckOutcome:
    if bench.kind != "boundary":
        return None
    plugin = bench.plugin
    mirror = random_cells(2)
    edge = random_cells(2, seed=1)
    ghost = bench.ghost(mirror, edge)
    if plugin.periodic and (off := gap(ghost, mirror)).size:
        return failure(
            f"a far cell with {described(mirror, off.place)}", off, "a periodic boundary that does not return `mirror`"
        )
    off = gap(mirror.replace(u=ghost.u, p=ghost.p), mirror.mirrored())
    if plugin.solid and off.size > ROUND_OFF:
        cause = "a wall must reverse u and keep p, of `mirror` and not of `edge`"
        return failure(f"a mirror cell with {described(mirror, off.place)}", off, cause)
    if not plugin.solid and off.size <= ROUND_OFF:
        return failure("flow towards the side", "its reflection", "a wall without `solid = True`, which would leak")
    return (True, "the gas is reflected") if plugin.solid else None


def sensing(bench: Bench) -> CheckOutcome:
    if bench.kind != "sensor":
        return None
    rough = random_cells(2)
    wave = wrapped(np.sin(2 * np.pi * np.arange(CELLS)[:, None] / CELLS))
    if (off := gap(sensed := bench.output(rough), np.clip(sensed, 0, 1))).size > ROUND_OFF:
        return failure("rough flow", f"{off.found:.4g}", "a value that is not scaled to lie between 0 and 1")
    smooth = np.max(
        (bench.output(State((1 + 0.1 * wave, 0.5 + 0 * wave, 0.1 * wave, 1 + 0 * wave))) + 0 * wave)[INSIDE]
    )
    cells = jumps(((3.857, 2.629, 0, 10.33), (1, 0, 0, 1)))
    shocked = np.max((bench.output(cells) + 0 * cells.rho)[MIDDLE - 1 : MIDDLE + 3])
    if not smooth < 0.2 < shocked:
        got = f"{smooth:.3g} and {shocked:.3g}"
        return failure(
            "a smooth wave and then a Mach 3 shock", got, "1 and 0 swapped, or expansion taken for compression"
        )
    return True, f"{smooth:.2g} on a smooth wave, and {shocked:.2g} at a shock"


def detecting(bench: Bench) -> CheckOutcome:
    if bench.kind != "detector":
        return None

    def named(new: State, old: State) -> np.ndarray:
        return np.asarray(bench.output(old, faces=Faces(new, new)))[INSIDE]

    angle = 2 * np.pi / CELLS * np.arange(CELLS)[:, None]
    waves = (wrapped(np.sin(angle + 2 * np.pi / CELLS * lead)) for lead in (0, 0.1))
    smooth = named(*(State((1 + 0.1 * wave, 0.5 + 0 * wave, 0 * wave, 1 + 0 * wave)) for wave in waves)).mean()
    old = jumps(((3.857, 2.629, 0, 10.33), (1, 0, 0, 1)))
    new = old - 0.2 * ((shift(old, -1) + shift(old, 1)) - 2 * old)
    is_found = named(new, old)[CELLS // 2 - 2 : CELLS // 2 + 2].any()
    if smooth > 0.25 or not is_found:
        got = f"{smooth:.0%} of the wave's cells, and {'some' if is_found else 'none'} at the shock"
        return failure(
            "a smooth wave, and then a shock that rings to a negative pressure",
            got,
            "a test that is the wrong way round",
        )
    return True, f"names a shock that rings, and {smooth:.0%} of a smooth wave"


def work(bench: Bench) -> CheckOutcome:
    if bench.kind != "source":
        return None
    cells = random_cells(2)
    rate = bench.output(cells)
    power = gap(np.maximum(rate.momentum.dot(cells.velocity) + 0 * cells.rho, 0), 0.0)
    if power.size > ROUND_OFF and not gap((rate.mass, rate.energy), 0.0).size:
        cause = "a force without its work, which then cools the gas; use body_force(state, force)"
        return failure(described(cells, power.place), "momentum that speeds the gas up, but no energy", cause)
    return True, "no force lacks its work"


def stresses(bench: Bench) -> CheckOutcome:
    """On linear fields and a fine grid, where any consistent flux is exact and a subgrid model idle."""
    if bench.kind != "viscous":
        return None
    law = {"viscosity_law": "power-law", "viscosity_exponent": 0.7, "reference_temperature": 1e-3}
    gas = Gas.read(OTHER_GAS.model_dump(exclude_none=True) | law)
    spacing = 1e-6
    x = points(spacing * (np.arange(CELLS + 2 * GHOSTS)[:, None] - MIDDLE - 0.5))
    face = State((1.3, 0.7, -0.4, 1.1))
    none = (0.0, 0.0)
    trials = [
        (
            "dv/dx = 1",
            (0.0, 1.0),
            none,
            0.0,
            "a wrong sign, stress or work; a spacing left out; or gas.viscosity for viscosity(cells, gas)",
        ),
        ("du/dy = 1", none, (1.0, 0.0), 0.0, "`across` left out of the shear stress"),
        ("du/dx = 1", (1.0, 0.0), none, 0.0, "a normal stress that is not 4/3 mu du/dx"),
        ("dv/dy = 1", none, (0.0, 1.0), 0.0, "`across` left out of the divergence"),
        ("dp/dx = 1 at one density", none, none, 1.0, "a conductivity that is not mu heat_capacity / prandtl"),
    ]
    mu = viscosity(face, gas)
    bulk = 0.0
    for name, along, across, warming, cause in trials:
        cells = face + State((0 * x, *(slope * x for slope in along), warming * x))
        line = replace(line_for(cells, gas, False, spacing), across=[Vector(slope + 0 * x for slope in across)])
        found = bench.output(cells, line, gas)
        if along[0] and type(bench.plugin).model_fields:  # an option may add a bulk viscosity
            bulk = max(0.0, -float(np.asarray(found.momentum[0])[MIDDLE, 0]) / mu - 4 / 3)
        stress = mu * Vector((2 * along[0] + (bulk - 2 / 3) * (along[0] + across[1]), along[1] + across[0]))
        heat = mu * gas.heat_capacity / gas.prandtl * temperature(face.replace(p=warming), gas)
        if (
            off := gap(found, stress_flux(stress, stress.dot(face.velocity) + heat), slice(MIDDLE, MIDDLE + 1))
        ).size > 1e-3 * mu:
            return failure(f"{name}, at gamma = 5/3 and a viscosity that follows a law", off, cause)
    zigzag = wrapped(1e-6 * (-1.0) ** np.arange(CELLS)[:, None])
    cells = State((1 + 0 * zigzag, 0 * zigzag, zigzag, 1 + 0 * zigzag))
    line = line_for(cells)
    rate = 2e6 * float(np.abs(bench.output(cells, line).momentum[1])[MIDDLE, 0]) * line.spacing / GAS.viscosity
    if rate > 1.01 * bench.plugin.stiffness:
        return failure(
            "the shortest wave",
            f"decay at {rate:.3g} nu / h²",
            f"`stiffness`, which is {bench.plugin.stiffness:g}, should be that",
        )
    return True, "stress, work and heat flux are those of Navier and Stokes"
