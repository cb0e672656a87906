"""The group `results`: a run's folder, its final state and checkpoint, resuming, and `Result`."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_names() -> dict[str, str]:
    homes = {"run": "running", "resume": "running", "open": "result", "Result": "result"}
    return {f"igfw.{name}": f"{__name__}.{module}:{name}" for name, module in homes.items()}


@hookimpl
def igfw_commands() -> list[Any]:
    from .commands import resume

    return [resume]


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .table import ResultKeys

    return [ResultKeys]


@hookimpl
def igfw_observers() -> list[Any]:
    from .recorder import FolderOpener, Recorder
    from .signals import SignalCatcher, SignalCheck

    return [own.model_construct() for own in (SignalCatcher, FolderOpener, Recorder, SignalCheck)]
