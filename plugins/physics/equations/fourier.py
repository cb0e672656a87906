"""What a scheme does to each wavenumber, measured by sending density waves through its own code."""

from __future__ import annotations

import numpy as np

from igfw.internals import amplification, defaults, inviscid_flux, stages
from igfw.plugin import Limiter, Scheme, State
from igfw.provisional import Port, points
from igfw_plugins.support.execution.arrays import ArrayLine
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.symbols import numbers_of, symbolic_line

from .gas import Gas

CELLS = 256
RESOLVED = 2 * np.pi * np.arange(CELLS // 2 + 1) / CELLS
BETA = np.union1d(RESOLVED, [1.0, 2.0])
MACH = 0.5
AMPLITUDE = 0.1
PHASES = 11
SLIGHT_GROWTH = 0.1


def looks_ahead(scheme: Scheme) -> bool:
    """Whether the flux depends on the time step, as that of a one-step scheme does."""
    cells = State(Lane("input", data=Port("cells", i)) for i in range(3))
    numbers = numbers_of(lambda: inviscid_flux(scheme, cells, symbolic_line(1, scheme.ghosts), Gas()))
    return numbers is None or "step" in numbers


def symbol(scheme: Scheme) -> tuple[np.ndarray, bool]:
    """The symbol at BETA, and whether the scheme proved linear."""
    cells = np.arange(CELLS)
    approximate = np.concatenate([[0], _response(scheme, CELLS, PHASES)])
    # A linear scheme is known at every wavenumber from its response to one disturbed cell.
    kernel = _rate(scheme, (cells == CELLS // 2)[:, None] * 1.0)[:, 0]
    exact = np.exp(-1j * np.outer(BETA, cells - CELLS // 2)) @ kernel
    if np.allclose(exact[np.isin(BETA, RESOLVED)], approximate, rtol=0, atol=1e-10):
        return exact, True
    return np.interp(BETA, RESOLVED, approximate), False


def _rate(scheme: Scheme, waves: np.ndarray, mach: float = MACH, cfl: float = defaults.CFL) -> np.ndarray:
    gas = Gas()
    ghosts = scheme.ghosts
    rho = 1 + AMPLITUDE * points(np.pad(waves, ((ghosts, ghosts), (0, 0)), mode="wrap"))
    cells = State((rho, np.full_like(rho, mach), np.full_like(rho, 1 / gas.gamma)))
    line = ArrayLine(len(waves), ghosts, periodic=True, spacing=1.0, dt=cfl / (1 + mach))
    flux = inviscid_flux(scheme, cells, line, gas)[0]
    return np.asarray(-np.diff(flux[ghosts - 1 : -ghosts], axis=0) / (AMPLITUDE * mach))


def _response(scheme: Scheme, count: int, phases: int, mach: float = MACH, cfl: float = defaults.CFL) -> np.ndarray:
    """To each wave that fits `count` cells, on average over some phases."""
    beta = 2 * np.pi * np.arange(1, count // 2 + 1) / count
    shifts = np.pi * (np.arange(phases) + 0.3) / phases
    waves = np.cos(np.arange(count)[:, None, None] * beta[:, None] + shifts).reshape(count, -1)
    responses = (np.fft.rfft(values, axis=0) for values in (_rate(scheme, waves, mach, cfl), waves))
    after, before = (np.diagonal(response[1:].reshape(count // 2, -1, phases)) for response in responses)
    return np.asarray((after / before).mean(axis=0))


def stable_courant(scheme: Scheme) -> float:
    """Quickly, the limit of `largest_cfl` for the fastest wave, both with the limiter and without."""
    if _is_one_step(scheme):
        return _one_step_limit(scheme)
    numbers = np.arange(1, 801) / 100
    limits = []
    unlimited = scheme.model_copy(update={"limiter": Limiter.choose(defaults.built_in(defaults.NO_LIMITER))})
    for variant in (scheme, unlimited):
        values = _response(variant, 32, 3, mach=50)
        grows = np.abs(
            amplification(scheme.integrator, numbers[:, None] * (np.minimum(values.real, 0) + 1j * values.imag))
        )
        limits.append(np.append(~(grows <= 1 + 1e-5).all(axis=1), True).argmax() / 100)
    return float(min(limits))


def _is_one_step(scheme: Scheme) -> bool:
    return len(stages(scheme.integrator)) == 1 and looks_ahead(scheme)


def _one_step_limit(scheme: Scheme) -> float:
    """To a twentieth. The symbol depends on the step, so it is measured anew for each."""

    def grows(cfl: float) -> bool:
        return not (np.abs(1 + cfl * (50 / 51) * _response(scheme, 32, 3, 50, cfl)) <= 1 + 1e-5).all()

    return next((k - 1 for k in range(1, 41) if grows(k / 20)), 40) / 20


def transfer(scheme: Scheme) -> np.ndarray:
    """The share of a wave that the scheme's filter leaves, at BETA."""
    cells = np.arange(CELLS) - CELLS // 2
    ghosts = scheme.ghosts
    if scheme.filter is None:
        return np.ones_like(BETA)
    pulse = points(np.pad(1 + AMPLITUDE * (cells == 0)[:, None], ((ghosts, ghosts), (0, 0)), mode="wrap"))
    response = np.asarray(scheme.filter.filter(pulse, ArrayLine(CELLS, ghosts, True, 1.0)))[ghosts:-ghosts, 0]
    return np.asarray(np.cos(np.outer(BETA, cells)) @ (response - 1) / AMPLITUDE)


def largest_cfl(scheme: Scheme, values: np.ndarray, is_linear: bool) -> float:
    """The largest Courant number, to three decimals, up to which no wave grows."""
    if not np.isfinite(values).all():
        return float("nan")
    if _is_one_step(scheme):
        return _one_step_limit(scheme)
    if not is_linear:  # the approximate relation can show slight growth that the scheme itself would limit
        values = np.where(values.real < SLIGHT_GROWTH, np.minimum(values.real, 0), values.real) + 1j * values.imag
    numbers = np.arange(1, 8001) / 1000
    grows = (np.abs(transfer(scheme) * amplification(scheme.integrator, numbers[:, None] * values)) > 1 + 1e-12).any(
        axis=1
    )
    return float(np.argmax(grows) / 1000 if grows.any() else numbers[-1])
