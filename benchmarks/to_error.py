"""The wall time to a given error, beside Athena++ at several settings, on one thread."""

import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import igfw

from .cost import FOURTH_ORDER
from .peer import athena_input
from .timing import Options

Solver = Callable[[int], tuple[float, float]]
"""From the cells along x to the error and the seconds of stepping."""
QUIET = {"output.history_every": 10**6, "time.cfl": "auto"}
# Athena++'s stock problem has a longer wave than the usual sin(5x).
ATHENAS_WAVE = {"initial.rho": "where(x < -4, 3.857143, 1 + 0.2*sin(pi*x))"}
VORTEX_ERROR = 1e-5
SHU_OSHER_ERROR = 3e-3


def to_error(options: Options) -> None:
    """Takes --athena-vortex and --athena-shu-osher, with HLLC and four ghost cells, and --plot."""
    vortex = {
        "igfw, sharp": (_igfw("isentropic-vortex"), (40, 56, 80)),
        "igfw, gate + curvature": (_igfw("isentropic-vortex", **FOURTH_ORDER), (40, 56, 80)),
    }
    shu_osher = {
        "igfw, IG4MP": (_igfw("shu-osher", ATHENAS_WAVE, recon="ig4"), (400, 800, 1600, 3200)),
        "igfw, sharp": (_igfw("shu-osher", ATHENAS_WAVE), (400, 800, 1600, 3200)),
    }
    if options.athena_vortex:
        for order, integrator, cfl, grids in (("4", "rk4", 0.8, (70, 100, 140)), ("wenoz", "rk3", 0.5, (70, 100, 140))):
            solver = _athena(options.athena_vortex, 2, order, integrator, cfl)
            vortex[f"Athena++, xorder {order}, {integrator}"] = solver, grids
    if options.athena_shu_osher:
        for order, integrator in (("wenoz", "rk3"), ("3c", "rk3"), ("3", "rk3"), ("2", "vl2")):
            solver = _athena(options.athena_shu_osher, 1, order, integrator, 0.8)
            shu_osher[f"Athena++, xorder {order}, {integrator}"] = solver, (400, 800, 1600, 3200)
    figure = Figure(figsize=(9.5, 4.2), layout="constrained")
    colours: dict[str, str] = {}
    problems = (("Isentropic vortex", "L2", vortex, VORTEX_ERROR), ("Shu–Osher", "L1", shu_osher, SHU_OSHER_ERROR))
    for axes, (title, norm, solvers, goal) in zip(figure.subplots(1, 2), problems, strict=True):
        print(f"\n{title}, to {norm} = {goal:g}\n{'':46}{'cells':>8}{'seconds':>9}")
        rounds = [
            {name: [solver(n) for n in grids] for name, (solver, grids) in solvers.items()}
            for _ in range(min(3, options.rounds))
        ]
        for name, (_, grids) in solvers.items():
            errors, seconds = np.median([found[name] for found in rounds], axis=0).T
            nearest = np.argsort(np.abs(np.log(errors / goal)))[:2]
            cells, needed = (
                np.exp(np.polyval(np.polyfit(np.log(errors[nearest]), np.log(np.take(v, nearest)), 1), np.log(goal)))
                for v in (grids, seconds)
            )
            print(
                f"  {name:44}{cells:8.0f}{needed:9.3f}{'  (extrapolated)' * (not errors.min() <= goal <= errors.max())}"
            )
            colour = colours.setdefault(name, f"C{len(colours)}")  # the same in both panels
            axes.loglog(
                seconds, errors, "o-" if name.startswith("igfw") else "s--", markersize=4, label=name, color=colour
            )
        axes.axhline(goal, color="0.6", linewidth=0.7)
        axes.set(title=title, xlabel="seconds", ylabel=f"{norm} error of density")
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    if options.plot:
        figure.savefig(options.plot, dpi=100)


@cache
def _fine_shu_osher() -> tuple[np.ndarray, np.ndarray]:
    rho = igfw.run("shu-osher", cells=12800, recon="wenoz5", set=QUIET | ATHENAS_WAVE).final.rho
    return rho.x.values, rho.values


def _igfw(case: str, settings: dict[str, str] | None = None, **scheme: str) -> Solver:
    def solve(cells: int) -> tuple[float, float]:
        result = igfw.run(case, cells=cells, set=QUIET | (settings or {}), threads=1, **scheme)
        if "errors" in result.summary:
            return result.summary["errors"]["rho"]["l2"], result.summary["stepping_seconds"]
        error = np.abs(result.final.rho.values - np.interp(result.final.x, *_fine_shu_osher())).mean()
        return float(error), result.summary["stepping_seconds"]

    return solve


def _athena(executable: str, dimensions: int, order: str, integrator: str, cfl: float) -> Solver:
    """Its cells hold means, so it is measured against means. Its Shu-Osher box is five times smaller."""

    def solve(cells: int) -> tuple[float, float]:
        box, end, sides = ((0, 10), 10, "periodic") if dimensions == 2 else ((-1, 1), 1.8 / 5, "outflow")
        steps = {"cfl_number": cfl, "tlim": end, "integrator": integrator, "xorder": order}
        output = {"file_type": "tab", "variable": "cons", "dt": end, "data_format": "%.16e"}
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "input").write_text(
                athena_input((cells,) * dimensions, box, sides, 1.4, steps, output1=output)
            )
            printed = subprocess.run(
                [Path(executable).absolute(), "-i", "input"], cwd=folder, capture_output=True, text=True
            ).stdout
            if not (timer := re.search(r"cpu time used\s*= (\S+)", printed)):
                raise SystemExit(f"Athena++ did not finish:\n{printed}")
            first, *_, last = (np.loadtxt(path)[:, 2 * dimensions] for path in sorted(Path(folder).glob("*.tab")))
        if dimensions == 2:  # the vortex is back where it started
            return float(np.sqrt(((last - first) ** 2).mean())), float(timer[1])
        return float(np.abs(last - _fine_shu_osher()[1].reshape(cells, -1).mean(axis=1)).mean()), float(timer[1])

    return solve
