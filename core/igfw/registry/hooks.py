"""The hooks: all the ways in which a package can add to igfw. The built-ins have no others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pluggy

PROJECT = "igfw"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def igfw_plugins() -> Iterable[Any]:
    """Offer plugin classes, or `Deferred` modules. A module without this hook offers the named ones that it defines."""


@hookspec
def igfw_cases() -> Iterable[Path]:
    """Offer case files, which can then be run by the stems of their names."""


@hookspec
def igfw_commands() -> Iterable[Any]:
    """Offer commands, as functions for typer or as `typer.Typer` groups that have a name."""


@hookspec
def igfw_names() -> Mapping[str, str]:
    """Offer public names, as in {"igfw.compare": "my_package.studies:compare"}. Each is imported on first use."""


@hookspec(firstresult=True)
def igfw_ranks(comm: Any) -> Any:
    """Return the `Ranks` that share a run, or None. `comm` is as `find_ranks` takes it."""


@hookspec
def igfw_tables() -> Iterable[type[Any]]:
    """Offer `CaseTable` classes, each of which adds a table to case files, or keys to a table."""


@hookspec
def igfw_observers(case: Any, options: Any) -> Iterable[Any]:
    """Return the observers that are to watch a case without being named in it. `options` are its `RunOptions`."""


@hookspec(firstresult=True)
def igfw_physics(case: Any) -> Any:
    """Return the case's `Physics`. Only its grid and the tables that define its variables have been read by now."""


@hookspec
def igfw_mesh(case: Any) -> Iterable[Any]:
    """Return the `MeshLayer`s by which the case's grid departs from a uniform box."""


@hookspec(firstresult=True)
def igfw_initial_state(case: Any, block: Any, dataset: Any) -> Any:
    """Yield the slabs of a block, each with its `State`: from `dataset`, or as the case starts if that is None."""


@hookspec
def igfw_terms(case: Any) -> Iterable[Any]:
    """Return the terms, and the players of other roles, that the case needs beside its convection."""


@hookspec
def igfw_step_controllers(case: Any, operator: Any) -> Iterable[Any]:
    """Return the `StepController`s that have a say in the length of each step."""


@hookspec(firstresult=True)
def igfw_courant_limits(case: Any) -> Any:
    """Return the `Courant` limits for a case that has `time.cfl = "auto"`."""


@hookspec(firstresult=True)
def igfw_parts_used(scheme: Any) -> Any:
    """Return the names of the parts that a `Scheme`'s convection calls, for a plugin that does not declare `uses`."""
