"""The group `observers`: the history, probes, means in time, frames, steady flow, warnings and the final picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case, Simulation
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable

igfw_requires = ("results",)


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

    from .frames import FrameKeys
    from .room import check_room

    frames = simulation.case.table(FrameKeys)
    if isinstance(simulation, Run) and (frames.every or frames.times):
        check_room(simulation)


@hookimpl
def igfw_observers(case: Case) -> list[Observer]:
    from .average import AverageKeys
    from .outlets import Outlets, has_inflow_and_outflow
    from .probes import ProbeKeys
    from .steady import SteadyKeys

    is_idle = {
        "probes": not case.table(ProbeKeys).probes,
        "average": case.table(AverageKeys).average_from is None,
        "steady": case.table(SteadyKeys).steady is None,
    }
    observers = [observer for observer in igfw_plugins() if not is_idle.get(observer.name)]
    if has_inflow_and_outflow(case):
        observers.append(Outlets)
    return [observer.model_construct() for observer in observers]
