"""A case's exact solution, where it has one."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from igfw import Case, InputError
from igfw.internals import locating_plugin_errors
from igfw.plugin import State, exact_riemann, has_gas_waves, is_real_gas, scales
from igfw.provisional import Block, points
from igfw_plugins.physics.initial.state import initial_slabs, is_in_expressions, written
from igfw_plugins.support.protocols.forcing import has_added_terms, is_forced
from igfw_plugins.support.protocols.mesh_traits import hoops_of, solid_walls

from .characteristics import along_characteristics
from .formulas import Formulas
from .keys import ExactForm
from .real_gas import real_gas_fan
from .sides import Places, disturbing_side

NO_ERRORS = "no errors are given"
"""How every warning starts that says why an exact solution is not used."""

Solution = Callable[[Block, float], dict[str, np.ndarray]]


def exact_solution(case: Case) -> Solution | None:
    """A function from a block and a time to the variables that are known there."""
    exact = case.table(ExactForm)
    if exact.riemann or exact.characteristics:
        if _beyond_riemann(case):
            return None
        return _riemann_solution(case) if exact.riemann else along_characteristics(case)
    formulas = Formulas(case)
    if not formulas.known:
        return None
    misfit = cache(formulas.misfit)

    def solution(block: Block, time: float) -> dict[str, np.ndarray]:
        if misfit(time):
            return {}
        values = formulas.values(block.coordinates() | {"t": np.asarray(time)})
        return {name: np.broadcast_to(part, block.shape) for name, part in values.items()}

    return solution


def has_exact_end(case: Case) -> bool:
    solution = exact_solution(case)
    corner = Block(case.grid, (range(1),) * case.grid.dimensions)
    return bool(solution and solution(corner, case.time.end))


def exact_warnings(case: Case) -> list[str]:
    exact = case.table(ExactForm)
    if not (exact.riemann or exact.characteristics):
        formulas = Formulas(case)
        misfit = formulas.misfit(case.time.end) if formulas.known else None
        return [f"{NO_ERRORS} at the end: [exact] {misfit}"] if misfit else []
    key = "exact.riemann" if exact.riemann else "exact.characteristics"
    if reason := _beyond_riemann(case):
        return [f"{NO_ERRORS}: {key} cannot be used with {reason}"]
    if has_exact_end(case):
        return []
    if not exact.riemann:
        return [f"{NO_ERRORS} at the end: {key} does not hold once a shock has formed"]
    shape = ", or if a wave is neither one shock nor one fan" if is_real_gas(case.gas) else ""
    return [f"{NO_ERRORS} at the end: {key} does not hold once a wave comes from a boundary{shape}"]


def _beyond_riemann(case: Case) -> str | None:
    exact = case.table(ExactForm)
    if exact.characteristics and not is_in_expressions(case):
        return "an initial state that is not given by expressions"
    if exact.characteristics and not case.is_periodic(0):
        return "ends that are not periodic"
    if exact.riemann and not has_gas_waves(case.gas) and not case.gas.offers("riemann"):
        return f"the equations {case.gas}, which have no method `riemann`"
    if case.gas.is_viscous or solid_walls(case):
        return "solids" if solid_walls(case) else "viscosity"
    if hoops_of(case):
        return "a radial geometry"
    if has_added_terms(case):
        return "the terms that a plugin adds"
    return "gravity or sources" if is_forced(case) else None


def check_exact(case: Case, block: Block) -> None:
    solution = exact_solution(case)
    if solution is None:
        return
    for slab in block.slabs():
        for name, values in solution(slab, case.time.end).items():
            if not np.isfinite(values := case.mesh.filled(slab, values, 0.0)).all():
                raise InputError(
                    f"is not finite at the end time in {slab.first(~np.isfinite(values))[1]}", f"exact.{name}"
                )


def _riemann_solution(case: Case) -> Solution:
    physics = case.physics.flow
    slabs = initial_slabs(case, case.grid.whole())
    cells = np.concatenate([np.array(list(state.without_scalars()))[:, 0, 0] for _, state in slabs], 1)
    jumps = np.flatnonzero(np.diff(cells).any(axis=0))
    if len(jumps) > 1:
        problem = f"needs two constant states, but the initial state has {len(jumps) + 1}. Set it to false"
        raise InputError(problem, "exact.riemann")
    left, right = State(cells[:, 0], physics.variable_layout), State(cells[:, -1], physics.variable_layout)
    jump = _jump_position(case, int(jumps[0]) if len(jumps) else 0)

    fan = (
        real_gas_fan(left, right, case.gas) if is_real_gas(case.gas) else partial(exact_riemann, left, right, case.gas)
    )

    def state_at(places: Places) -> State:
        speed = (places["x"] - jump) / np.maximum(places["t"], 1e-300)
        return fan(points(speed))  # type: ignore[misc]

    @cache
    def holds_until(time: float) -> bool:
        if fan is None or not time:
            return fan is not None
        if case.is_periodic(0):
            return len(jumps) == 0
        variation = max(float(abs(step)) for step in (right - left) / scales(left, case.gas))
        return disturbing_side(case, state_at, time, variation, has_incoming=False) is None

    def solution(block: Block, time: float) -> dict[str, np.ndarray]:
        with np.errstate(all="ignore"), locating_plugin_errors():
            if not holds_until(time):
                return {}
            state = state_at(block.coordinates() | {"t": np.asarray(time)})
            return {name: np.broadcast_to(values, block.shape) for name, values in physics.results(state).items()}

    return solution


def _jump_position(case: Case, cell: int) -> float:
    """Where the expressions change, between this cell and the next. For arrays, that is the face."""
    low, high = case.grid.centres(0, [cell, cell + 1])
    formulas = [
        formula for name, (_, formula) in written(case).items() if name not in case.physics.variable_layout.scalars
    ]
    if is_in_expressions(case):
        for _ in range(6):
            x = np.linspace(low, high, 1025)
            values = np.array([formula(x=x, t=0.0) + 0 * x for formula in formulas])
            first = max(1, int((values != values[:, :1]).any(axis=0).argmax()))
            low, high = x[first - 1 : first + 1]
    return float(0.5 * (low + high))
