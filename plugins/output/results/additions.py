"""Keeps a run from being resumed without the terms, layers or step controllers that hooks gave it."""

from __future__ import annotations

from igfw import InputError, Simulation
from igfw.provisional import Saved
from igfw_plugins.support.additions import is_foreign

KEY = "additions"  # under which a checkpoint lists the names of their classes


def note_additions(saved: Saved, simulation: Simulation) -> None:
    if names := _names_in(simulation):
        saved.values[KEY] = names
    else:
        saved.values.pop(KEY, None)


def refuse_missing_additions(saved: Saved, simulation: Simulation) -> None:
    if missing := sorted(set(saved.values.get(KEY, ())) - set(_names_in(simulation))):
        raise InputError(
            f"this run had {', '.join(missing)} from a plugin that is not loaded now, and would go on without it. "
            "Name its file again with --plugin, or install its package"
        )


def _names_in(simulation: Simulation) -> list[str]:
    stepper = simulation.stepper
    parts = (*stepper.layout.players, *stepper.layout.mesh.layers, *stepper.controllers.members)
    return sorted({type(part).__name__ for part in parts if is_foreign(part)})
