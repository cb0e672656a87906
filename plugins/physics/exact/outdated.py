"""Whether a change to a case leaves the expressions of its exact solution behind."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

from igfw import Case
from igfw_plugins.physics.initial.keys import StartKeys
from igfw_plugins.support.files.inputs import by_content
from igfw_plugins.support.protocols.forcing import has_source_expressions
from igfw_plugins.support.protocols.mesh_traits import hoops_of

from .formulas import Formulas
from .sides import side_name


def changed_problem(old: Case, new: Case) -> str | None:
    """Of two cases, what differs so that the first one's exact solution cannot be the second's.

    A steady state may hold for any start and any viscosity, so those count only if the solution changes in time.
    """
    before, after = Formulas(old), Formulas(new)
    evolves = before.evolves
    if old.gas.is_viscous != new.gas.is_viscous:
        return "viscosity"
    if (
        evolves
        and old.gas.is_ideal
        and new.gas.is_ideal
        and old.gas.viscosity != new.gas.viscosity
        and old.constants == new.constants
    ):
        return "viscosity"
    if hoops_of(old) != hoops_of(new):
        return "geometry"
    was = by_content(old.tables())
    now = by_content(new.tables())
    for solid in (*was.get("solids", ()), *now.get("solids", ())):  # these say how it is solved, and not what
        solid |= {"smooth": None, "name": None}
    if was.get("gas", {}).get("eos") != now.get("gas", {}).get("eos"):
        return "equation of state"
    if was.get("equations") != now.get("equations"):
        return "set of equations"
    if was.get("source") != now.get("source") and (has_source_expressions(old) or has_source_expressions(new)):
        return "source"
    for key in ("sources", "solids", "tables"):
        if was.get(key) != now.get(key):
            return f"set of {key}"
    if change := _changed_side(old, new, was["boundary"], now["boundary"]):
        return change
    if evolves:
        return "initial state" if _starts_from_it(old) and not _starts_from_it(new) else None
    # Expressions without t that are no steady state were written for the end, as after a whole period.
    is_for_the_end = before.is_checkable and not before.solves_equations(old.time.end or 1)
    if is_for_the_end and old.grid.extents != new.grid.extents:
        return "box"
    if is_for_the_end and old.time.end != new.time.end:
        return "time"
    if (
        before.is_checkable
        and after.is_checkable
        and not is_for_the_end
        and not after.solves_equations(old.time.end or 1)
    ):
        return "problem"
    return None


def _changed_side(old: Case, new: Case, old_sides: Mapping[str, Any], new_sides: Mapping[str, Any]) -> str | None:
    if old.grid.axes != new.grid.axes:
        return None
    before = Formulas(old)
    after = Formulas(new)
    time = new.time.end
    for axis, end in product(range(new.grid.dimensions), (0, 1)):
        side = side_name(new, axis, end)
        has_moved = old.grid.extents[axis][end] != new.grid.extents[axis][end]
        is_other = old_sides[side] != new_sides[side]
        if not (has_moved or is_other):
            continue
        change = "boundary" if is_other else "box"
        pieces = getattr(new.boundary, side)
        has_wall = any(piece.boundary.solid for piece in (*pieces, *getattr(old.boundary, side)))
        if has_wall and (is_other or not after.is_checkable):
            return change
        if new.is_periodic(axis):
            was_apart = old.is_periodic(axis) and before.differs_across(axis, time)
            fits = was_apart or not after.differs_across(axis, time)
        elif after.is_checkable:
            fits = after.evolves or not after.disturbing_side(time)  # those in t are checked at each time
        else:
            follows_time = any("t" in formula.variables for piece in pieces for formula in piece.profiles().values())
            fits = follows_time or not after.changes_on_side(axis, end, time)
        if not fits:
            return change
    return None


def _starts_from_it(case: Case) -> bool:
    has_more = getattr(case.table(StartKeys), "turbulence", None) or case.table(StartKeys).preset
    return not has_more and Formulas(case).matches_start(1e-6)
