"""The numbers that the tests of `igfw stress` hold against their limits. Each is 0 for the exact solution."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from igfw_plugins.output.results.result import Result
from igfw_plugins.physics.exact.solution import exact_solution
from igfw_plugins.physics.initial.state import initial_slabs


def _exact(result: Result, name: str = "rho") -> np.ndarray:
    solution = exact_solution(result.case)
    assert solution is not None
    return solution(result.case.grid.whole(), result.case.time.end)[name].ravel()


def _cross_flow(result: Result) -> float:
    return float(abs(result.final.v).max())


def _energy_change(result: Result) -> float:
    return float(abs(result.history.kinetic_energy / result.history.kinetic_energy[0] - 1).max())


def _overshoot(result: Result) -> float:
    ((_, start),) = initial_slabs(result.case, result.case.grid.whole())
    pairs = ((result.final.rho.values, np.asarray(start.rho)), (result.final.p.values, np.asarray(start.p)))
    return max(max(now.max() - was.max(), was.min() - now.min(), 0.0) / float(was.max()) for now, was in pairs)


def _twin(result: Result, twin: Result) -> float:
    ours, theirs = (run.final.rho.values / run.history.mass[0] for run in (result, twin))
    return float(np.abs(ours - theirs).max() / theirs.max())


def _mirror(result: Result) -> float:
    rho = result.final.rho.values
    return float(np.abs(rho - rho[::-1]).max() / rho.max())


def _diagonal(result: Result) -> float:
    rho = result.final.rho.values
    return float(np.abs(rho - rho.T).max() / rho.max())


def _errors(result: Result) -> np.ndarray:
    return np.asarray(np.abs(result.final.rho.values.ravel() - _exact(result)) / _exact(result).max())


def _shock_position(result: Result) -> float:
    """Of a shock that runs rightwards into gas at rest; or the L1 error of velocity, if that is the worse."""
    x = result.final.x.values
    exact = _exact(result, "u")
    ((_, start),) = initial_slabs(result.case, result.case.grid.whole())
    found, wanted = (x[np.flatnonzero(u > 0.5 * exact.max()).max(initial=0)] for u in (result.final.u.values, exact))
    way = wanted - x[np.abs(np.diff(np.ravel(np.asarray(start.rho)))).argmax()]
    return float(max(abs(found - wanted) / way, np.abs(result.final.u.values - exact).sum() / exact.sum()))


def _ripples(result: Result) -> float:
    """To the left of a shock, from ten cells behind it."""
    exact = _exact(result)
    return float(np.abs(result.final.rho.values - exact)[: np.abs(np.diff(exact)).argmax() - 10].max() / np.ptp(exact))


def _ringing(result: Result, name: str) -> float:
    """How far a variable has left its initial range, as a share of that range."""
    ((_, state),) = initial_slabs(result.case, result.case.grid.whole())
    start = np.asarray(result.case.physics.results(state)[name])
    end = result.final[name].values
    return float(max(end.max() - start.max(), start.min() - end.min(), 0.0) / np.ptp(start))


def _pitot_pressure(result: Result) -> float:
    """At the probe `nose`, in the last quarter of a run whose stream is at Mach 3 and has a pressure of 1."""
    gamma = result.case.gas.gamma
    mach_squared = 9.0
    behind_shock = (2 * gamma * mach_squared - (gamma - 1)) / (gamma + 1)
    recovery = (0.5 * (gamma + 1) * mach_squared / behind_shock) ** (gamma / (gamma - 1))
    probes = result.probes
    ratios = probes["nose.p"][probes.time > 0.75 * result.case.time.end] / (behind_shock * recovery)
    return float(max(abs(ratios - 1).max(), 2.5 * np.ptp(ratios)))


MEASURES: dict[str, Callable[..., float]] = {
    "cross-flow": _cross_flow,
    "energy-change": _energy_change,
    "overshoot": _overshoot,
    "twin": _twin,
    "mirror": _mirror,
    "diagonal": _diagonal,
    "error": lambda result: float(_errors(result).mean()),
    "largest-error": lambda result: float(_errors(result).max()),
    "wall-density": lambda result: float(_errors(result)[:5].max()),
    "shock-position": _shock_position,
    "ripples": _ripples,
    "pressure-ringing": partial(_ringing, name="p"),
    "shear-ringing": partial(_ringing, name="v"),
    "pitot-pressure": _pitot_pressure,
}
