"""The group `observers`: the history, probes, means in time, frames, steady flow, warnings and the final picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case, Simulation
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable

igfw_requires = ("equations", "results")


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .average import Average
    from .frames import Frames
    from .history import History
    from .picture import Picture
    from .probes import Probes
    from .steady import Steady
    from .warnings import Warnings

    return [Average, History, Steady, Probes, Frames, Warnings, Picture]


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .average import AverageKeys
    from .frames import FrameKeys
    from .history import HistoryKeys
    from .outlets import DuctCheck
    from .probes import ProbeKeys
    from .steady import SteadyKeys

    return [FrameKeys, HistoryKeys, ProbeKeys, AverageKeys, SteadyKeys, DuctCheck]


@hookimpl
def igfw_set_up(simulation: Simulation) -> None:
    from igfw.provisional import Run

    from .room import check_room

    if isinstance(simulation, Run) and (simulation.case.output.every or simulation.case.output.times):
        check_room(simulation)


@hookimpl
def igfw_observers(case: Case) -> list[Observer]:
    from .outlets import Outlets, has_inflow_and_outflow
    from .steady import SteadyKeys

    is_idle = {"probes": not case.output.probes, "average": case.output.average_from is None}
    is_idle["steady"] = case.table(SteadyKeys).steady is None
    observers = [observer for observer in igfw_plugins() if not is_idle.get(observer.name)]
    if has_inflow_and_outflow(case):
        observers.append(Outlets)
    return [observer.model_construct() for observer in observers]
