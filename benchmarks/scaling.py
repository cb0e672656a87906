"""Threads, ranks and memory."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from itertools import product

from .timing import Options, interleaved, printed, python

# Side-by-side runs wait for each other through a file each, so that their timed steps really overlap.
_RUN = """
import igfw, pathlib, time
simulation = igfw.Simulation(igfw.Case.load("{case}", cells={cells}, recon="ig4"), threads={threads})
simulation.advance(steps=1)
board = pathlib.Path({board!r})
(board / "{name}").touch()
while len(list(board.iterdir())) < {together}:
    time.sleep(0.001)
start = time.perf_counter()
simulation.advance(steps={steps})
print(1e9 * (time.perf_counter() - start) / (3 * {steps} * simulation.case.grid.size))
"""

# Each process takes a step alone and then one with the other, in turn, so that all ways meet the same noise.
_RANKS = """
import igfw, numpy, time
from unittest import mock
from mpi4py.MPI import COMM_WORLD as comm

def started(comm):
    simulation = igfw.Simulation(igfw.Case.load("{case}", cells={cells}, recon="ig4"), threads=1, comm=comm)
    simulation.advance(steps=1)
    return simulation

def seconds(simulation):
    comm.Barrier()
    start = time.perf_counter()
    simulation.advance(steps=1)
    return comm.allgather(time.perf_counter() - start)

alone, ways = started(None), dict(memory=started(comm))
with mock.patch("igfw_plugins.engines.mpi.blocks.RankChain.shared_memory", lambda *_: None):
    ways["messages"] = started(comm)
with mock.patch("igfw_plugins.engines.mpi.ranks.best_cuts", lambda *_, **__: None):
    ways["transposes"] = started(comm)
times = numpy.array([[seconds(own) for own in (alone, *ways.values())] for _ in range({rounds})])
serial, shared = times[:, :1], times[:, 1:].max(axis=2)
of_both, of_slower = 1 / (1 / serial).sum(axis=2) / shared, serial.max(axis=2) / 2 / shared
for name, *shares in zip(ways, numpy.median(of_both, axis=0), numpy.median(of_slower, axis=0)):
    if comm.rank == 0:
        print(" ", name.ljust(12), *(format(share, "16.0%") for share in shares))
"""


def _trial(case: str, cells: int, steps: int, threads: int = 1, together: int = 1):
    """Nanoseconds for each cell and right-hand side that the runs get through together."""
    values = {"case": case, "cells": cells, "steps": steps, "threads": threads, "together": together}

    def trial() -> float:
        with tempfile.TemporaryDirectory() as board:
            runs = [python(_RUN.format(**values, board=board, name=i)) for i in range(together)]
            return 1 / sum(1 / printed(run) for run in runs)

    return trial


def threads(options: Options) -> None:
    """Two threads beside two one-thread runs; the share of their throughput is 1 / ratio."""
    for case, cells, steps in (("riemann-2d", 400, 100), ("taylor-green", 64, 30)):
        trials = {"two runs side by side": _trial(case, cells, steps, together=2)}
        interleaved(
            f"Threads on {case}", trials | {"two threads": _trial(case, cells, steps, threads=2)}, options.rounds
        )


def ranks(options: Options) -> None:
    """The throughput of two MPI ranks, as a share of two serial runs', and of twice the slower one's."""
    mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    if not mpiexec:
        print("\nRanks: there is no mpiexec.")
        return
    for case, cells, turns in (("riemann-2d", 1000, 10), ("taylor-green", 128, 5), ("taylor-green", 200, 2)):
        print(f"\nRanks on {case} with {cells} cells a side\n{'of both runs':>31}{'of the slower':>17}", flush=True)
        script = _RANKS.format(case=case, cells=cells, rounds=turns * options.rounds)
        subprocess.run([mpiexec, "-n", "2", sys.executable, "-c", script], check=True)


def memory(options: Options) -> None:
    """The peak resident memory of a whole run with its files, above that of a tiny one. Linux only."""
    script = (
        "import igfw, tempfile\n"
        "with tempfile.TemporaryDirectory() as out:\n"
        "    igfw.run({!r}, cells={}, recon='ig4', set={{'time.max_steps': 2}}, out=out, engine={!r})\n"
        "print(1024 * int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))"
    )
    print("\nMemory at 160³, in bytes a cell")
    for case, engine in product(("taylor-green", "taylor-green-re1600"), ("native", "native:precision=single")):
        _, tiny, large = (printed(python(script.format(case, cells, engine))) for cells in (8, 8, 160))
        print(f"  {case:20}{engine:24}{(large - tiny) / 160**3:8.0f}")
