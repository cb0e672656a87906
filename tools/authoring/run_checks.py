"""The checks of the kinds that stand around a run: starts, observers, formats and engines."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import igfw
from igfw import Case, IgfwError
from igfw.internals import defaults, locating_plugin_errors
from igfw.plugin import Gas
from igfw_plugins.output.results.conversion import with_faces, write_as

from .comparison import ROUND_OFF, CheckOutcome, failure


def _box(dimensions: int, **tables: Any) -> Case:
    """Smooth flow between walls, on a few cells."""
    axes = "xyz"[:dimensions]
    start = {"rho": f"1 + 0.2*sin(3*({' + '.join(axes)}))", "u": "0.3*sin(pi*x)", "p": "1 + 0.1*x"}
    usual = {"initial": start, "scheme": {"recon": "igfw.muscl"}, "time": {"end": 1, "dt": 0.004, "max_steps": 4}}
    grid = {axis: [0, 1] for axis in axes} | {"cells": (12, 9, 7)[:dimensions]}
    return Case(grid=grid, boundary=dict.fromkeys(axes, "wall"), **usual | tables)


def _run(case: Case, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # about the check's case, which is not the author's
        return igfw.run(case, compiled=options.pop("compiled", False), **options)


def _in_some_dimensions(work: Callable[[int], Any], most: int = 3) -> dict[int, Any]:
    """A plugin may be meant for one number of dimensions alone. If it serves none, its first error is raised."""
    found = dict[int, Any]()
    errors = list[IgfwError]()
    for dimensions in (1, 2, 3):
        if len(found) < most:
            try:
                found[dimensions] = work(dimensions)
            except IgfwError as error:
                errors.append(error)
    if not found:
        raise errors[0]
    return found


def _listed(dimensions: Iterable[int]) -> str:
    return ", ".join(f"{count}-D" for count in dimensions)


def physical_start(plugin: Any) -> CheckOutcome:
    served = _in_some_dimensions(lambda n: _run(_box(n, initial={"preset": plugin}, time={"end": 0})))
    return True, f"gives a physical state on the unit box in {_listed(served)}"


def repeatable(plugin: Any) -> CheckOutcome:
    """Ranks, and the slabs of a huge grid, each call it for themselves."""

    def gap(dimensions: int) -> float:
        position = np.meshgrid(*[np.linspace(0.05, 0.95, 8)] * dimensions, indexing="ij")[::-1]
        with locating_plugin_errors():
            once, again = (plugin.values(tuple(position), Gas()) for _ in range(2))
        names = [name for name in once if not isinstance(once[name], Mapping)]
        return max(float(np.max(np.abs(np.subtract(once[name], again[name])))) for name in names)

    if (worst := max(_in_some_dimensions(gap).values())) > 0:
        cause = "random numbers with no seed, or a generator that is kept between calls"
        return failure("the same positions twice", f"values that differ by {worst:.0e}", cause)
    return True, "gives the same values for the same positions"


def columns(plugin: Any) -> CheckOutcome:
    tables = _in_some_dimensions(lambda n: (_run(_box(n, observers=[plugin])).history, _run(_box(n)).history))
    for history, plain in tables.values():
        added = history.drop(columns=plain.columns, errors="ignore")
        if gappy := [name for name in added if not np.isfinite(added[name]).all()]:
            cause = "a division by the first row's dt, which is 0, or a column that is returned only at times"
            return failure("four steps of smooth flow", f"rows with no finite {gappy[0]}", cause)
    return True, f"runs in {_listed(tables)}, and adds the columns: {', '.join(added) or 'none'}"


def resuming(plugin: Any) -> CheckOutcome:
    def differing(dimensions: int) -> list[str]:
        case = _box(dimensions, observers=[plugin])
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            whole = _run(case, out=Path(folder, "whole"))
            if "stop_reason" in whole.summary:  # it would end the first part too, and resuming would then go on
                return []
            _run(case, out=Path(folder, "broken"), set={"time.max_steps": 2})
            broken = igfw.resume(Path(folder, "broken"), set={"time.max_steps": 4}, engine=defaults.PLAIN_ENGINE)
            return [name for name in whole.history if not whole.history[name].equals(broken.history.get(name))]

    found = _in_some_dimensions(differing, most=1)
    if names := [name for changed in found.values() for name in changed]:
        cause = "state that is kept in an attribute, or set anew in `start`. Keep it in `self.memory`"
        return failure("a run that was stopped and resumed", f"another {names[0]} than an unbroken run", cause)
    return True, "a resumed run has the history of an unbroken one"


def every_variable(plugin: Any) -> CheckOutcome:
    def ignored(dimensions: int) -> list[str]:
        case = _box(dimensions, time={"end": 0})
        dataset = with_faces(_run(case).final, case.grid)
        dataset.rho.values.flat[0] = np.nan  # as in a solid
        with tempfile.TemporaryDirectory() as folder:

            def written(data: Any) -> bytes:
                write_as(plugin, data.copy(deep=True), Path(folder, f"final{plugin.suffix}"))
                return b"".join(path.read_bytes() for path in sorted(Path(folder).rglob("*")) if path.is_file())

            return [name for name in dataset if written(dataset) == written(dataset.assign({name: dataset[name] + 1}))]

    found = _in_some_dimensions(ignored)
    if names := [name for left_out in found.values() for name in left_out]:
        return failure(
            f"another {names[0]}", "the same file", "a fixed list of variables. Write all that the dataset has"
        )
    return True, f"writes every variable in {_listed(found)}"


def against_numpy(plugin: Any) -> CheckOutcome:
    more = {"gas": {"viscosity": 0.01}, "source": {"gravity": [0, -1]}, "solids": [{"where": "x + y < 0.5"}]}
    cases = [_box(1, scheme={}), _box(2, **more), _box(3)]
    engines = (plugin, defaults.PLAIN_ENGINE)
    pairs = [[_run(case, engine=engine, compiled=True).final for engine in engines] for case in cases]
    error = max(float(np.abs((checked.fillna(9) - plain.fillna(9)).to_dataarray()).max()) for checked, plain in pairs)
    if not error < ROUND_OFF:
        cause = "ghost cells, a line solve or a peak that is not carried out as the pass describes"
        return failure("four steps in 1-D, 2-D and 3-D", f"results that differ from numpy's by {error:.0e}", cause)
    return True, f"differs from numpy by {error:.0e} after four steps in 1-D, 2-D and 3-D"


RUN_CHECKS: dict[str, dict[str, Callable[[Any], CheckOutcome]]] = {
    "initial": {"physical": physical_start, "repeatable": repeatable},
    "observer": {"columns": columns, "resuming": resuming},
    "format": {"variables": every_variable},
    "engine": {"against NumPy": against_numpy},
}
