import os
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest

import igfw
from igfw.interfaces.passes import Outcome, Pass, Port
from igfw.plugin import kernel
from igfw_plugins.engines.native.field import StripField
from igfw_plugins.engines.native.runner import CompiledPass
from igfw_plugins.engines.native.team import Team
from igfw_plugins.engines.numpy.runner import PlainPass

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "igfw"]
FOURTH_ORDER = {"recon": "ig4", "limiter": "bvd-mp5:gate=1e-4", "correction": "curvature"}
MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts"))
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="needs mpiexec from the package mpich")


def ranks(count):
    return [MPIEXEC, "-n", str(count)]


def process(*args, env=None, before=(), **options):
    """Runs igfw in a process of its own."""
    command, environment = [*before, *COMMAND, *map(str, args)], {**os.environ, **(env or {})}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=240, **options)


def started(*args, before=()):
    return subprocess.Popen(
        [*before, *COMMAND, *map(str, args)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def wait_for(condition, running=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert running is None or running.poll() is None, running.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def tube(left, right, end, jump=0.5, gamma=1.4, cells=200, **tables):
    """A Riemann problem between two (rho, u, p)."""
    initial = {name: f"where(x < {jump}, {a}, {b})" for name, a, b in zip(("rho", "u", "p"), left, right, strict=True)}
    defaults = {"boundary": {"x": "outflow"}, "time": {"end": end}, "exact": {"riemann": True}}
    return igfw.Case(grid={"x": [0, 1], "cells": cells}, gas={"gamma": gamma}, initial=initial, **defaults | tables)


def values(state):
    return state.to_dataarray().values


def same_bits(a, b):
    return np.array_equal(values(a), values(b), equal_nan=True)


def error(result, norm="l1", name="rho"):
    return result.summary["errors"][name][norm]


def drift(result, name):
    return abs(result.history[name] / result.history[name][0] - 1).max()


def total_variation(result):
    return float(abs(result.final.rho.diff("x")).sum())


def compiled(function, *columns, engine=None):
    """A function of one point on some columns of numbers, as a run would compute it."""
    shape = (1, 1, len(columns[0]))
    source, target = StripField(len(columns), shape), StripField(1, shape)
    source.write(np.reshape(columns, (-1, *shape)))

    def body(access, line, padded):
        return Outcome({Port("out", 0): function(*(access.read("in", i) for i in range(len(columns))))})

    (engine(Pass(body), shape) if engine else CompiledPass(Pass(body), shape, 1, Team(1)))(
        {"in": source, "out": target}, {}
    )
    return target.read(0)[0, 0]


def uncompiled(function, *columns):
    return compiled(function, *columns, engine=PlainPass)


def sampled(values, every):
    """Every so many of a test's values are tried on each run, and the others by `pytest -m slow`."""
    return [pytest.param(value, marks=[pytest.mark.slow] if n % every else []) for n, value in enumerate(values)]


@kernel
def halved(x):
    while x > 1e30:  # which keeps it from being inlined
        x /= 2
    return x / 2
