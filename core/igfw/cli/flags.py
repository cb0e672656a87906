"""The flags that commands share, for a package's commands too. They are provisional."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from inspect import Signature, signature
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..defaults import PACKAGE
from ..flags import FLAGS
from ..registry.groups import provided
from .terminal import warn

if TYPE_CHECKING:
    from ..discretisation.ranks import Ranks


def flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="The case: a TOML file, or the name of a case that `igfw cases` lists.")
]
Scheme = dict[str, Any]
"""Stands for all the scheme flags, in a command under `with_scheme_flags`."""
Cells = Annotated[
    str | None,
    flag(
        "--cells",
        "NxM",
        "The number of cells, as in `400x200`. A single number sets x, and the other axes keep their proportion to "
        "it. The default is the case's grid.",
    ),
]
Settings = Annotated[
    list[str] | None,
    flag("--set", "KEY=VALUE", "Change a key of the case, as in `time.end=0.1`. Repeat the flag to change several."),
]
PluginFiles = Annotated[
    list[Path] | None,
    flag("--plugin", "FILE.py", "Load the plugins that a Python file defines. Repeat the flag to load several files."),
]
Threads = Annotated[
    int | None,
    flag(
        "--threads",
        "N",
        "The number of threads. By default a run uses every core, or fewer on a small grid. The result does not "
        "depend on it.",
    ),
]
Format = Annotated[
    str, flag("--format", "FORMAT", "The file format of the figures: `png` (the default), `svg` or `pdf`.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "-o", "--out", metavar="DIR", help="The folder for the results. By default igfw makes one under `runs/`."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show only warnings and errors.")]
WallTime = Annotated[
    str | None,
    flag(
        "--wall-time",
        "TIME",
        "Write a checkpoint and stop before this much real time has passed, as in `90m`, `11.5h` or `11:30:00`. By "
        "default there is no limit.",
    ),
]
Mpi = Annotated[
    bool | None,
    typer.Option(
        "--mpi/--no-mpi",
        help="Turn MPI on or off. By default it is on if a launcher such as `mpiexec` started igfw.",
        show_default=False,
    ),
]
EngineName = Annotated[
    str | None,
    flag(
        "--engine",
        "NAME",
        "What runs the formulas: `native` (the default) compiles them to machine code, `numpy` is slow but easy to "
        "debug, and `jax` uses JAX.",
    ),
]
Uncompiled = Annotated[
    bool,
    typer.Option(
        "--uncompiled",
        help="Run the formulas as plain Python, so that `print` and a debugger work inside a plugin. It is slow, and "
        "the same as `--engine numpy`.",
    ),
]


def load_files(paths: list[Path] | None) -> None:
    for path in paths or ():
        provided(PACKAGE, "load_plugins", [])(path)


def with_scheme_flags(lists: bool = False) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the scheme flags in place of its parameter `scheme`, which gets those that were used."""

    def option(key: str) -> Any:
        if lists:
            return Annotated[list[str] | None, flag(f"--{key}", "A,B", f"{FLAGS[key]} List several to compare them.")]
        return Annotated[str | None, flag(f"--{key}", "NAME", FLAGS[key])]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def expanded(**values: Any) -> None:
            scheme = {key: choice for key in FLAGS if (choice := values.pop(key)) not in (None, [])}
            from ..schema import user_path

            command(scheme=scheme, **values | ({"out": user_path(values["out"])} if values.get("out") else {}))

        parameters = []
        for name, parameter in signature(command, eval_str=True).parameters.items():
            added = (parameter.replace(name=key, default=None, annotation=option(key)) for key in FLAGS)
            parameters += list(added) if name == "scheme" else [parameter]
        expanded.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return expanded

    return decorate


@contextmanager
def exiting_on_signal() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as stop:
        raise typer.Exit(getattr(stop, "status", 130)) from None


def options_from(
    mpi: bool | None,
    files: list[Path] | None,
    engine: str | None,
    uncompiled: bool,
    threads: int | None,
    wall_time: str | None = None,
    quiet: bool = False,
) -> Any:
    """The `RunOptions` that the flags ask for. The plugin files are loaded on the way."""
    from ..discretisation.executor import choose_engine
    from ..discretisation.ranks import find_ranks
    from ..stepping.simulation import RunOptions

    started = monotonic()
    ranks = find_ranks({None: "launched", True: "all", False: None}[mpi])
    if ranks.rank:  # the first rank speaks for all
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    with ranks.together():
        load_files(files)
        options = RunOptions(
            ranks, choose_engine(engine, not uncompiled), threads, wall_time=wall_time, started=started
        )
    options.display, options.warn = "quiet" if quiet else "shown", cache(warn)  # each warning is shown once
    return options


def case_from(case: str, scheme: Scheme, cells: str | None, settings: Any, ranks: Ranks) -> Any:
    from ..case.model import Case
    from ..case.overrides import parse_settings

    with ranks.together():
        loaded = Case.load(case, cells=cells, set=parse_settings(settings or ()), **scheme)
    return loaded
