"""Whether a flow that is given as a function of place and time solves a case's inviscid equations."""

from __future__ import annotations

import numpy as np

from igfw import Case
from igfw.plugin import State, euler_flux, has_gas_waves, outer_speeds

from .sides import ROUND_OFF, Places, StateAt

TIME = -1  # as the number of an axis
NUDGE = 1e-6  # of the box and of the time to cross it, for derivatives
LARGEST_DRIFT = 0.02  # of how much the flow varies. Linear sound stays below it until it has begun to steepen
ON_JUMPS = 0.005  # the share of the samples that may straddle a jump, and that is left out
BOXES = 12
POINTS_ON_EDGE = 2001
LARGEST_LOSS = 0.01  # of how much the flow varies, times the length of the line
NARROWEST_FAN = 20  # in points


def solves_equations(case: Case, state_at: StateAt, samples: Places, time: float) -> bool:
    """`samples` are scattered over the box, from the start to `time`. Jumps are looked at only on a line."""
    state = state_at(samples)
    conserved = _carried(case, state, TIME)
    speed = float(np.nanmax(np.asarray(case.physics.flow.signal_speed(state, 0)))) or 1.0
    # Each variable is measured in a size that does not vanish in gas at rest.
    fluxes = sum(abs(_carried(case, state, axis)) for axis in range(case.grid.dimensions))
    sizes = np.nanmean(abs(conserved) + fluxes / speed, axis=1, keepdims=True) + np.finfo(float).tiny
    departures = abs(conserved - np.nanmedian(conserved, axis=1, keepdims=True)) / sizes
    crossings = speed * time / min(high - low for low, high in case.grid.extents)
    duration = time / max(crossings, 1)  # of one crossing at most
    noise = ROUND_OFF * (1 + crossings)

    imbalance = np.sort(abs(np.nan_to_num(_imbalance(case, state_at, samples, duration))) / sizes)
    drift = time * imbalance[:, : round((1 - ON_JUMPS) * imbalance.shape[1])].mean(axis=1).max()
    if drift > LARGEST_DRIFT * np.nanmean(departures, axis=1).max() + noise:
        return False
    if case.grid.dimensions > 1:
        return True
    loss = _largest_loss(case, state_at, time, duration, sizes)
    return not (loss > LARGEST_LOSS * np.nanmax(departures) + noise or _has_expansion_shock(case, state_at, time))


def _imbalance(case: Case, state_at: StateAt, places: Places, duration: float) -> np.ndarray:
    """The rate of change plus the divergence of the fluxes, for each variable at each place."""
    spans = {"t": duration} | {
        name: high - low for name, (low, high) in zip(case.grid.axes, case.grid.extents, strict=True)
    }
    terms = []
    for axis, (name, span) in enumerate(spans.items(), TIME):
        step = NUDGE * span
        before = _carried(case, state_at({**places, name: places[name] - step}), axis)
        after = _carried(case, state_at({**places, name: places[name] + step}), axis)
        terms.append((after - before) / (2 * step))
    return np.asarray(np.sum(terms, axis=0))


def _largest_loss(case: Case, state_at: StateAt, time: float, duration: float, sizes: np.ndarray) -> float:
    """The most that a stretch of the line gains or loses in a `duration` beyond what flows through its ends.

    This holds across jumps too, and so shows one that moves at the wrong speed.
    """
    low, high = case.grid.x
    random = np.random.default_rng(0)
    along = (np.arange(POINTS_ON_EDGE) + 0.5) / POINTS_ON_EDGE
    losses = []
    for _ in range(BOXES):
        left, right = np.sort(random.uniform(low, high, 2))
        start = random.uniform(0, time - duration)
        x = left + along * (right - left)
        t = start + along * duration
        before, after = (
            _carried(case, state_at({"x": x, "t": np.full_like(x, end)}), TIME) for end in (start, start + duration)
        )
        inflow, outflow = (_carried(case, state_at({"x": np.full_like(t, end), "t": t}), 0) for end in (left, right))
        gain = (right - left) * (after - before) - duration * (inflow - outflow)
        losses.append(abs(np.mean(gain / sizes, axis=1)).max())
    return float(np.nan_to_num(losses).max() / (high - low))


def _has_expansion_shock(case: Case, state_at: StateAt, time: float) -> bool:
    """Whether all waves run apart from a jump, fast enough to have opened a fan.

    A dense gas may truly have such jumps.
    """
    if not (not has_gas_waves(case.gas) or case.gas.is_ideal):
        return False
    x, spacing = np.linspace(case.grid.x[0], case.grid.x[1], POINTS_ON_EDGE, retstep=True)
    speeds = outer_speeds(state_at({"x": x, "t": np.full_like(x, time)}), case.gas)
    spreading = np.diff([np.asarray(speed) + 0 * x for speed in speeds]).min(axis=0)
    return bool(np.any(spreading * time > NARROWEST_FAN * spacing))


def _carried(case: Case, state: State, axis: int) -> np.ndarray:
    """The fluxes along an axis. Along time, those are the conserved variables."""
    physics = case.physics.flow
    if axis == TIME:
        parts = physics.conserved(state)
    else:
        parts = euler_flux(state.rotated(axis), physics.gas_along(axis)).rotated(-axis)
    return np.array([np.asarray(part) + np.zeros(np.shape(state[0])) for part in parts])
