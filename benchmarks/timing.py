"""Interleaved measurements. A noisy machine slows both sides of a pair alike, so ratios hold where times do not."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import igfw
from igfw.interfaces.integrator import stages
from igfw_plugins.engines.native.llvm import cache_folder

Trial = Callable[[], float]


@dataclass(frozen=True)
class Options:
    rounds: int
    baseline: str | None
    athena: str | None
    athena_vortex: str | None
    athena_shu_osher: str | None
    jax_fluids: str | None
    plot: str | None


def interleaved(title: str, trials: Mapping[str, Trial], rounds: int, unit: str = "ns") -> dict[str, float]:
    """Print each trial's median, and the median of its ratio to the first trial's in the same round."""
    table = [[trial() for trial in trials.values()] for _ in range(rounds)]
    print(f"\n{title}\n{'':46}{unit:>8}{'ratio':>8}  (least, most)")
    medians = {}
    for column, name in enumerate(trials):
        ratios = [row[column] / row[0] for row in table]
        medians[name] = statistics.median(row[column] for row in table)
        print(
            f"  {name:44}{medians[name]:8.3g}{statistics.median(ratios):8.2f}  ({min(ratios):.2f}, {max(ratios):.2f})"
        )
    return medians


def with_ig4mp(case: str, **changes: Any) -> igfw.Case:
    """A case with the paper's scheme, which costs are measured against, or with the parts that replace its own."""
    return igfw.Case.load(case, **{"convection": "godunov"} | changes)


def first_steps(case: igfw.Case, steps: int, threads: int = 1) -> Trial:
    """Nanoseconds per cell and right-hand side over a run's first steps, after one that compiles."""
    return lambda: next_steps(igfw.Simulation(case, threads=threads), steps)()


def next_steps(simulation: igfw.Simulation, steps: int) -> Trial:
    """The same for a simulation that goes on from one trial to the next."""
    work = steps * len(stages(simulation.case.scheme.integrator)) * simulation.case.grid.size
    simulation.advance(steps=1)

    def trial() -> float:
        start = time.perf_counter()
        simulation.advance(steps=steps)
        return 1e9 * (time.perf_counter() - start) / work

    return trial


@cache
def developed_riemann() -> igfw.Case:
    """`riemann-2d` with IG4MP in full flow, at t = 0.7. That takes a minute, so the state is kept in the cache."""
    folder = cache_folder().absolute() / "benchmarks"
    if not (folder / "developed.nc").exists():
        igfw.run(
            with_ig4mp("riemann-2d", set={"time.end": 0.7, "output.history_every": 10**6}), out=folder, overwrite=True
        )
        (folder / "final.nc").rename(folder / "developed.nc")
    return with_ig4mp("riemann-2d", set={"initial.file": str(folder / "developed.nc")})


def python(script: str) -> "subprocess.Popen[str]":
    return subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)


def printed(process: "subprocess.Popen[str]") -> float:
    """The last number that a process prints."""
    output = process.communicate()[0]
    if process.returncode:
        raise SystemExit(f"{process.args!r} failed")
    return float(output.split()[-1])
