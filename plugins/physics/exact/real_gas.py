"""The Riemann problem in any gas, solved numerically, as long as each outer wave is one shock or one fan."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from igfw.internals import locating_plugin_errors
from igfw.plugin import State, where
from igfw.provisional import points
from igfw_plugins.support.execution.arrays import interpreting

FAN_POINTS = 400


class _Wave(NamedTuple):
    """One that runs leftwards, as a table from its front to its back."""

    speed: np.ndarray
    rho: np.ndarray
    u: np.ndarray
    p: np.ndarray


def real_gas_fan(left: State, right: State, gas: Any) -> Callable[[Any], State] | None:
    """The state as a function of x / t, or None if there is no solution of that form."""
    waves = _waves(gas, *(_numbers(side) for side in (left, right.mirrored())))
    if waves is None:
        return None

    def state_at(speed: Any) -> State:
        one, other = (
            side.replace(**{name: np.interp(at, wave.speed, getattr(wave, name)) for name in ("rho", "u", "p")})
            for side, wave, at in zip((left, right), waves, (speed, -speed), strict=True)
        )
        chosen: State = where(speed <= waves[0].u[-1], one, other.mirrored())
        return chosen

    return state_at


def _numbers(side: Any) -> tuple[float, float, float]:
    return float(side.rho), float(side.u), float(side.p)


@lru_cache(maxsize=16)
def _waves(gas: Any, *sides: tuple[float, float, float]) -> list[_Wave] | None:
    def mismatch(p: float) -> float:
        return float(sum(_wave(gas.eos, *side, p).u[-1] for side in sides))

    with np.errstate(all="ignore"), locating_plugin_errors(), interpreting():
        stiffness = min(rho * float(gas.eos.sound_speed(np.float64(rho), np.float64(p))) ** 2 for rho, _, p in sides)
        before = min(side[2] for side in sides)
        p = min(side[2] for side in sides) + 1e-3 * stiffness
        off = mismatch(before), mismatch(p)
        for _ in range(60):  # the secant method
            if not abs(p - before) > 1e-12 * stiffness or off[0] == off[1]:
                break
            before, p = p, max(p - off[1] * (p - before) / (off[1] - off[0]), p - 0.5 * max(abs(p), 1e-3 * stiffness))
            off = off[1], mismatch(p)
        waves = [_wave(gas.eos, *side, p) for side in sides]
    is_met = abs(off[1]) < 1e-8 * (stiffness / sides[0][0]) ** 0.5
    return waves if is_met and all((np.diff(wave.speed) >= 0).all() for wave in waves) else None


def _wave(eos: Any, rho: float, u: float, p: float, behind: float) -> _Wave:
    """A speed that falls anywhere from front to back, or is NaN, marks a wave that cannot exist."""
    rho = np.float64(rho)
    c = eos.sound_speed
    if behind <= p + 1e-9 * rho * c(rho, np.float64(p)) ** 2:
        pressures = np.linspace(p, min(behind, p), FAN_POINTS)
        states = [np.array([rho, u])]

        def slope(state: np.ndarray, at: float) -> np.ndarray:
            sound = c(state[0], at)
            return np.array([1 / sound**2, -1 / (state[0] * sound)])

        for start, end in pairwise(pressures):
            state = states[-1]
            step = end - start
            middle = 0.5 * (start + end)
            k1 = slope(state, start)
            k2 = slope(state + 0.5 * step * k1, middle)
            k3 = slope(state + 0.5 * step * k2, middle)
            states.append(state + step / 6 * (k1 + 2 * (k2 + k3) + slope(state + step * k3, end)))
        densities, speeds = np.array(states).T
        return _Wave(speeds - np.asarray(c(points(densities), points(pressures))), densities, speeds, pressures)
    low, high = 0.0, 1 / rho  # the volume behind the shock
    for _ in range(60):
        volume = np.float64(0.5 * (low + high))
        heat = eos.energy(1 / volume, np.float64(behind)) - eos.energy(rho, np.float64(p))
        is_too_large = c(1 / volume, np.float64(behind)) > 0 and heat > 0.5 * (p + behind) * (1 / rho - volume)
        low, high = (low, volume) if is_too_large else (volume, high)
    mass_flux = np.sqrt((behind - p) / (1 / rho - volume))
    speed = u - mass_flux / rho
    after = u - (behind - p) / mass_flux
    is_admissible = u - c(rho, np.float64(p)) >= speed >= after - c(1 / volume, np.float64(behind))
    speeds = np.array([speed, np.nextafter(speed, np.inf) if is_admissible else np.nan])
    return _Wave(speeds, np.array([rho, 1 / volume]), np.array([u, after]), np.array([p, behind]))
