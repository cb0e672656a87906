"""This checkout beside another installation of igfw, each in a process of its own."""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .latency import COMMANDS, seconds
from .timing import Options, Trial, developed_riemann, interleaved

SERVER = """
import json, sys, time, igfw
simulations = {}
for line in sys.stdin:
    case, flags, steps, options = json.loads(line)
    if line not in simulations or case == "sod":  # whose waves would soon leave the tube
        simulations[line] = igfw.Simulation(igfw.Case.load(case, convection="godunov", **flags), threads=1, **options)
        simulations[line].advance(steps=10)
    start = time.perf_counter()
    simulations[line].advance(steps=steps)
    print(1e9 * (time.perf_counter() - start) / (3 * steps * simulations[line].case.grid.size), flush=True)
"""


def baseline(options: Options) -> None:
    """Needs --baseline: a Python in which another version of igfw is installed."""
    if not options.baseline:
        print("\nAnother version: give --baseline to compare with it.")
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        developed = {"set": {"initial.file": str(developed_riemann().written("initial")["file"])}}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        other, own = (
            stack.enter_context(subprocess.Popen([python, "-c", SERVER], **pipes))
            for python in (options.baseline, sys.executable)
        )
        for title, *order in (
            ("IG4MP, riemann-2d in full flow", "riemann-2d", developed, 3),
            ("IG4MP, taylor-green", "taylor-green", {}, 1),
            ("IG4MP, taylor-green with viscosity", "taylor-green-re1600", {}, 1),
            ("TENO6, riemann-2d in full flow", "riemann-2d", developed | {"recon": "teno6"}, 2),
            ("IG4MP, sod on 200 cells", "sod", {}, 400),
        ):
            trials = {"the other version": _asking(other, [*order, {}]), "this one": _asking(own, [*order, {}])}
            trials["this one in single precision"] = _asking(own, [*order, {"engine": "native:precision=single"}])
            interleaved(title, trials, 4 * options.rounds)


def baseline_latency(options: Options) -> None:
    """The same for whole commands."""
    pythons = {"the other version": options.baseline, "this one": sys.executable}
    # The scheme is named because versions differ in their default.
    commands = ("run sod --recon ig4", COMMANDS[-1])
    for command in commands if options.baseline else ():
        with tempfile.TemporaryDirectory() as warm:
            for python in pythons.values():
                seconds(command, warm, python)
            for name, cache in (("an empty", None), ("a warm", warm)):
                trials = {name: partial(seconds, command, cache, python) for name, python in pythons.items()}
                interleaved(f"igfw {command}, with {name} cache", trials, options.rounds, unit="s")


def _asking(server: "subprocess.Popen[str]", order: list) -> Trial:
    def trial() -> float:
        print(json.dumps(order), file=server.stdin, flush=True)
        return float(server.stdout.readline())

    return trial
