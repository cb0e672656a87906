"""The coefficients of pressure and of skin friction, and the free stream that they are measured against."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas

from igfw import Case, InputError
from igfw.internals import VELOCITIES, known_keys, profiles_of, under
from igfw.provisional import Expression
from igfw_plugins.physics.equations.given_states import with_temperature
from igfw_plugins.physics.initial.keys import StartKeys

from .arguments import number

COEFFICIENTS = ("cp", "cf")


def coefficient(text: str, surface: pandas.DataFrame, case: Case) -> Any:
    """`text` is a name with any of the stream's values, as in cp:rho=1.4:u=3:p=1. Friction counts along the stream."""
    name, *options = text.lower().split(":")
    with under("--variable"):
        given = known_keys(dict(option.partition("=")[::2] for option in options), ("rho", *VELOCITIES, "p"))
    chosen = {key: number(value, "--variable") for key, value in given.items()}
    streams = {place: state | chosen for place, state in _free_streams(case).items()}
    stream = max(streams.values(), key=len, default=chosen)
    for place, other in streams.items():
        if not all(
            np.isclose(other[key], stream[key], rtol=1e-6, atol=0) for key in other if name == "cp" or key != "p"
        ):
            first = next(key for key, state in streams.items() if state is stream)
            problem = f"{name} needs a free stream, but {first} and {place} give different ones"
            raise InputError(f"{problem}. Give it, as in {name}:rho=1.4:u=3:p=1", "--variable")
    velocity = np.array([stream.get(key, 0.0) for key in VELOCITIES[: case.grid.dimensions]])
    dynamic = 0.5 * stream.get("rho", 0.0) * velocity @ velocity
    if not dynamic > 0 or (name == "cp" and "p" not in stream):
        problem = f"{name} needs a free stream, but no boundary or initial state of this case is a uniform flow"
        raise InputError(f"{problem}. Give it, as in {name}:rho=1.4:u=3:p=1", "--variable")
    if name == "cp":
        return (surface.p - stream["p"]) / dynamic
    shear = surface[[f"shear_{axis}" for axis in case.grid.axes]].to_numpy()
    return np.where(shear @ velocity < 0, -1, 1) * np.linalg.norm(shear, axis=1) / dynamic


def _free_streams(case: Case) -> dict[str, dict[str, float]]:
    """By key, the uniform, moving states of the start and of the inlets; or failing those, of the other open sides.

    A side that the stream only runs along may hold another state, such as that behind an oblique shock. The start
    is a mere guess if a reservoir, or a side that changes in time, sets the stream's speed.
    """
    leading = {"initial": _uniform_state(case.table(StartKeys), case)}
    others: dict[str, dict[str, float]] = {}
    for key, pieces in case.boundary.sides():
        across = VELOCITIES[case.grid.axes.index(key[0])]
        inwards = 1 if key.endswith("low") else -1
        for count, piece in enumerate(piece for piece in pieces if not piece.boundary.solid):
            if _drives_the_stream(piece.boundary):
                leading["initial"] = {}
            state = _uniform_state(piece.boundary, case)
            speed = np.linalg.norm([state.get(name, 0.0) for name in VELOCITIES])
            is_inlet = inwards * state.get(across, 0.0) > 0.5 * speed
            place = f"boundary.{key}, piece {count + 1}," if len(pieces) > 1 else f"boundary.{key}"
            if is_inlet:
                leading[place] = state
            else:
                others[place] = state
    streams = {key: stream for key, stream in leading.items() if stream}
    return streams or {key: stream for key, stream in others.items() if stream}


def _drives_the_stream(boundary: Any) -> bool:
    profiles = profiles_of(boundary)
    changes = any("t" in formula.variables for name, formula in profiles.items() if name in VELOCITIES)
    return changes or "total_pressure" in profiles


def _uniform_state(holder: Any, case: Case) -> dict[str, float]:
    """Empty if it is not uniform, or is at rest. An inflow may lack its pressure."""
    keys = ("rho", *VELOCITIES, "p", "T")
    formulas = {key: formula for key in keys if (formula := getattr(holder, key, None)) is not None}
    if not all(isinstance(formula, Expression) and not formula.variables for formula in formulas.values()):
        return {}
    state = dict.fromkeys(VELOCITIES, 0.0) | {key: float(formula()) for key, formula in formulas.items()}
    if (warmth := state.pop("T", None)) is not None and not state.keys().isdisjoint(("rho", "p")):
        known = case.physics.filler_state().replace(rho=state.get("rho"), p=state.get("p"))
        whole: Any = with_temperature(
            known.like(map(np.float64, known)), warmth, case.gas, keeps_density="rho" in state
        )
        state |= {"rho": float(whole.rho), "p": float(whole.p)}
    return state if any(state[key] for key in VELOCITIES) else {}
