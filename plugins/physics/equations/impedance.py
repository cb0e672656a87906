"""Keeps sound waves stable where a stiff fluid meets a soft one, as water does air.

Pressure and velocity are continuous there, but their slopes differ by the ratio of the impedances, rho c. Both guards
act on the states at a face, so they conserve, and both leave a uniform pressure and velocity exactly as they are.
"""

from __future__ import annotations

from igfw.plugin import Faces, Line, State, Value, Vector, maximum, minimum, minmod, rarely, shift, sqrt, where
from igfw_plugins.support.protocols.hydrostatic import hydrostatic_on

from .fluids import differ_in_stiffness, energy_law

REACH = 2  # how many cells the guards read beyond the two that touch the face
CONTRAST = 4  # the ratio of impedances from which a wide stencil can feed sound waves
WEAK = 0.01  # of the speed of sound: a greater jump in velocity is a shock or a fan, and is left to the scheme
STRONG_IN_LIQUID = 3e-4  # of its rho c²: the range of pressure from which the guard acts even so
STEEPEST_DENSITY = 7.0  # times the step behind the cell, which is the most that MP5 passes as monotone
MOST_RELIEF = 0.5  # the share of a jump in pressure that a cell may lose through one face in one step


def stabilised(left: State, right: State, cells: State, line: Line) -> tuple[State, State]:
    """The two states at the face after each cell. With one fluid they stay as they are."""
    if not cells.variable_layout.shares:
        return left, right
    stiffness = _bulk_modulus(cells)
    if (hydrostatic := hydrostatic_on(line, cells)) is None:
        left, right = _with_monotone_sound(left, right, cells, stiffness)
    else:
        left, right = (side.replace(p=side.p - hydrostatic.at_faces) for side in (left, right))
        left, right = hydrostatic.restored(_with_monotone_sound(left, right, hydrostatic.removed(cells), stiffness))
    return _with_eased_pressures(left, right, stiffness * (line.dt / MOST_RELIEF / line.spacing))


def _with_monotone_sound(left: State, right: State, cells: State, stiffness: Value) -> Faces:
    """Near a great change in impedance, the faces' u and p may rise by no more than the lesser step beside the cell.

    Otherwise the stencil would hand the air's velocity to the water, and the water's pressure to the air. The
    density may be steeper, so that the interface stays sharp, but it may not ring.
    """
    near = [shift(cells.rho * stiffness, k) for k in range(-REACH, REACH + 2)]
    at_cell = Vector((cells.rho, cells.u, cells.p))
    steepest = Vector((STEEPEST_DENSITY, 1.0, 1.0))
    step = shift(at_cell, 1) - at_cell
    given = Vector((left.rho, left.u, left.p)), Vector((right.rho, right.u, right.p))
    held = (
        at_cell + minmod(given[0] - at_cell, step, steepest * shift(step, -1)),
        shift(at_cell, 1) - minmod(shift(at_cell, 1) - given[1], step, steepest * shift(step, 1)),
    )
    strength = (shift(cells.u, 1) - cells.u) ** 2 * cells.rho - WEAK**2 * stiffness
    is_held = maximum(*(shift(strength, k) for k in range(-REACH, REACH + 1))) < 0
    if differ_in_stiffness(cells.variable_layout.fluids):  # a strong wave in the liquid would leave it under tension
        pressures, moduli = ([shift(values, k) for k in range(-REACH, REACH + 2)] for values in (cells.p, stiffness))
        is_held |= maximum(*pressures) - minimum(*pressures) > STRONG_IN_LIQUID * maximum(*moduli)
    held = where(is_held, held, given)
    sides = rarely(maximum(*near) > CONTRAST**2 * minimum(*near), held, given)
    return Faces(*(side.replace(rho=rho, u=u, p=p) for side, (rho, u, p) in zip((left, right), sides, strict=True)))


def _with_eased_pressures(left: State, right: State, least: Value) -> tuple[State, State]:
    """Cuts the jump in pressure where the two sides' impedances sum to less than the `least` that a cell needs.

    A cell that holds some water is nearly as stiff as water, while its face may be pure air. The Riemann solver then
    answers a jump in pressure with a flow that relieves the cell many times over in one step, and round-off grows.
    So that cell's side takes part of its pressure from the other side.
    """
    squares = [side.rho * _bulk_modulus(side) for side in (left, right)]
    needed = (least, shift(least, 1))
    impedance = sum(sqrt(maximum(square, 0.0)) for square in squares)
    left_cut, right_cut = (maximum(1 - impedance / need, 0.0) for need in needed)
    jump = (right.p - left.p) / maximum(left_cut + right_cut, 1.0)
    eased = left.p + left_cut * jump, right.p - right_cut * jump
    left_p, right_p = rarely(4 * minimum(*squares) < maximum(*needed) ** 2, eased, (left.p, right.p))
    return left.replace(p=left_p), right.replace(p=right_p)


def _bulk_modulus(state: State) -> Value:
    """rho c²."""
    slope, offset = energy_law(state)
    return state.p + (state.p + offset) / slope
