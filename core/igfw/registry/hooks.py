"""The hooks: all the ways in which a package can add to igfw. The built-ins have no others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    import typer
    import xarray

    from ..case.grid import Block
    from ..case.mesh import MeshLayer
    from ..case.model import Case
    from ..case.scheme import Scheme
    from ..case.tables import CaseTable
    from ..discretisation.layout import Courant
    from ..discretisation.operator import Operator
    from ..discretisation.ranks import Ranks
    from ..discretisation.roles import Role
    from ..interfaces.base import Plugin
    from ..interfaces.observer import Observer
    from ..interfaces.state import State
    from ..stepping.control import StepController
    from ..stepping.run import Run
    from ..stepping.simulation import RunOptions, Simulation
    from .finding import Deferred

PROJECT = "igfw"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)

# What a package offers, whatever the case.


@hookspec
def igfw_plugins() -> Iterable[type[Plugin] | Deferred]:
    """Offer plugin classes, or `Deferred` modules. A module without this hook offers the named ones that it defines."""


@hookspec
def igfw_cases() -> Iterable[Path]:
    """Offer case files, which can then be run by the stems of their names."""


@hookspec
def igfw_commands() -> Iterable[Callable[..., Any] | typer.Typer]:
    """Offer commands, as functions for typer or as `typer.Typer` groups that have a name."""


@hookspec
def igfw_names() -> Mapping[str, str]:
    """Offer public names, as in {"igfw.compare": "my_package.studies:compare"}. Each is imported on first use."""


@hookspec
def igfw_tables() -> Iterable[type[CaseTable]]:
    """Offer `CaseTable` classes, each of which adds a table to case files, or keys to a table."""


# What it gives to one simulation, in the order in which that asks.


@hookspec(firstresult=True)
def igfw_ranks(comm: Any) -> Ranks | None:
    """Return the `Ranks` that share a run, or None. `comm` is as `find_ranks` takes it."""


@hookspec(firstresult=True)
def igfw_parts_used(scheme: Scheme) -> Iterable[str] | None:
    """Return the names of the parts that a scheme's convection calls, for a plugin that does not declare `uses`."""


@hookspec
def igfw_mesh(case: Case) -> Iterable[MeshLayer]:
    """Return the layers by which the case's grid departs from a uniform box."""


@hookspec
def igfw_terms(case: Case) -> Iterable[Role]:
    """Return the terms, and the players of other roles, that the case needs beside its convection."""


@hookspec(firstresult=True)
def igfw_courant_limits(case: Case) -> Courant | None:
    """Return the limits on the step for a case that has `time.cfl = "auto"`."""


@hookspec
def igfw_step_controllers(case: Case, operator: Operator) -> Iterable[StepController]:
    """Return the controllers that have a say in the length of each step."""


@hookspec(firstresult=True)
def igfw_initial_state(case: Case, block: Block, dataset: xarray.Dataset | None) -> Iterable[tuple[Block, State]]:
    """Yield the slabs of a block, each with its state: from `dataset`, or as the case starts if that is None."""


@hookspec
def igfw_set_up(simulation: Simulation) -> None:
    """Refuse a simulation, warn of it or make it ready, before anything is compiled or written."""


@hookspec
def igfw_observers(case: Case, options: RunOptions) -> Iterable[Observer]:
    """Return the observers that are to watch a case without being named in it."""


@hookspec
def igfw_open_run(run: Run) -> None:
    """Take hold of whatever a run needs while it lasts, such as its folder. `run.cleanup` lets go of it."""
