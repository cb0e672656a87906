"""The group `observers`: the history, probes, means in time, frames, steady flow, warnings and the final picture."""

from typing import Any

from igfw import hookimpl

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
def igfw_tables() -> list[type[Any]]:
    from .average import AverageKeys
    from .frames import FrameKeys
    from .history import HistoryKeys
    from .outlets import DuctCheck
    from .probes import ProbeKeys
    from .steady import SteadyKeys

    return [FrameKeys, HistoryKeys, ProbeKeys, AverageKeys, SteadyKeys, DuctCheck]


@hookimpl
def igfw_observers(case: Any) -> list[Any]:
    from .outlets import Outlets, has_inflow_and_outflow
    from .room import Room

    is_idle = {"probes": not case.output.probes, "average": case.output.average_from is None}
    is_idle["steady"] = case.time.steady is None
    observers = [observer for observer in igfw_plugins() if not is_idle.get(observer.name)]
    if has_inflow_and_outflow(case):
        observers.append(Outlets)
    if case.output.every or case.output.times:
        observers.append(Room)
    return [observer.model_construct() for observer in observers]
