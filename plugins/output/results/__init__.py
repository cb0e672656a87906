"""The group `results`: a run's folder, its final state and checkpoint, resuming, and `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable, Run

igfw_requires = ("initial",)


@hookimpl
def igfw_names() -> dict[str, str]:
    homes = {"run": "running", "resume": "running", "open": "result", "Result": "result"}
    return {f"igfw.{name}": f"{__name__}.{module}:{name}" for name, module in homes.items()}


@hookimpl
def igfw_commands() -> list[Any]:
    from .commands import resume

    return [resume]


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .table import ResultKeys

    return [ResultKeys]


@hookimpl
def igfw_observers() -> list[Observer]:
    from .recorder import Recorder

    return [Recorder.model_construct()]


@hookimpl
def igfw_open_run(run: Run) -> None:
    from .recorder import recorder_of
    from .signals import stop_on_signals

    stop_on_signals(run)  # first, so that no signal can fall between a run's first file and its first checkpoint
    recorder_of(run).open_folder(run)
