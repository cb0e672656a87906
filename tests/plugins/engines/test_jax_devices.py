"""What the engine `jax` needs on a GPU: fields that stay there, a choice of device, float32 and line solves."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from combinations import with_only
from helpers import halved, needs_mpi, ranks, same_bits, sampled, tube, values
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw.plugin import Reconstruction, shift
from igfw_plugins.engines.jax import runner, workspace
from igfw_plugins.engines.jax.field import JaxField

SINGLE = "jax:precision=single"
CHEAP = {"recon": "first-order", "flux": "rusanov"}
SHAPE = (2, 2, 3, 4)


def part_of(size):
    return st.integers(0, size - 1).flatmap(lambda low: st.builds(slice, st.just(low), st.integers(low + 1, size)))


@settings(max_examples=15)
@given(st.lists(st.tuples(st.tuples(*map(part_of, SHAPE)), st.sampled_from([None, 0, 1])), min_size=1, max_size=3))
def test_a_field_holds_what_an_array_would_wherever_its_parts_lie(steps):
    field, array, random = JaxField(SHAPE[0], SHAPE[1:]), np.zeros(SHAPE), np.random.default_rng(0)
    scattered = ([0, 1, 1], [1, 0, 1], [2, 0, 1], [3, 3, 0])
    for part, sent_to_device in steps:
        if sent_to_device is not None:
            field.component(sent_to_device)
        array[part] = random.normal(size=array[part].shape)
        field.write(array[part], part[0], part[1:])
        np.testing.assert_array_equal(field.read(part[0], part[1:]), array[part])
        np.testing.assert_array_equal(field.take(field.places(*scattered)), array[scattered])
        array[scattered] = random.normal(size=3)
        field.put(field.places(*scattered), array[scattered])
    np.testing.assert_array_equal(field.read(), array)


def test_a_boundary_with_a_memory_and_a_probe_fetch_no_whole_field(monkeypatch):
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 16},
        initial={"rho": 1, "u": 0.3, "p": 1},
        boundary={"x": "nscbc", "y": "periodic"},
        scheme=CHEAP,
        time={"end": 1},
        observers=["probes"],
        output={"probes": {"middle": [0.4, 0.4]}},
    )
    simulation = igfw.Simulation(case, engine="jax")
    simulation.advance(steps=1)
    sizes = []

    def counting(convert):
        def counted(value, *args, **options):
            if isinstance(value, jax.Array):
                sizes.append(value.size)
            return convert(value, *args, **options)

        return counted

    for name in ("array", "asarray"):
        monkeypatch.setattr(np, name, counting(getattr(np, name)))
    simulation.advance(steps=2)
    assert 0 < max(sizes) < case.grid.size


SOLVES = {
    "open": ("sod", {"recon": "ig4"}),
    "cyclic": ("advection-sine", {"recon": "ig6"}),
    "open, from both ends": ("sod", {"recon": "ig4:gradient.symmetric=true"}),
    "cyclic, from both ends": ("advection-sine", {"recon": "ig4:gradient.symmetric=true"}),
    "pentadiagonal": ("advection-sine", {"recon": "ig4:gradient=cd10"}),
    "a filter, whose reach is long": ("advection-sine", {"recon": "upwind5", "filter": "compact:alpha=0.49"}),
    "varying weights, which need a loop": ("sod", {"recon": "crweno5"}),
    "two axes": ("riemann-2d", {"recon": "ig4", "flux": "rusanov"}),
}


@pytest.mark.parametrize("name", sampled(SOLVES, 3))
def test_line_solves_that_are_done_at_once_agree_with_the_native_ones(name, monkeypatch):
    """The lines are longer than two rounds reach."""
    monkeypatch.setattr(runner, "is_accelerator", lambda device: True)
    case, flags = SOLVES[name]
    cells = (70, 9) if case == "riemann-2d" else 70
    case = igfw.Case.load(case, cells=cells, limiter="none", **flags, set={"time.max_steps": 3})
    native, on_device = (values(igfw.run(case, engine=engine).final) for engine in ("native", "jax"))
    np.testing.assert_allclose(on_device, native, rtol=0, atol=1e-13)


@pytest.mark.slow
def test_they_have_the_same_gradient_as_the_loops(monkeypatch):
    def slope():
        solve = igfw.differentiable("sod", cells=12, limiter="none", flux="rusanov", set={"time.end": 0.02})
        return float(jax.grad(lambda gamma: solve({"gas.gamma": gamma})["rho"].var())(1.4))

    by_loops = slope()
    monkeypatch.setattr(runner, "is_accelerator", lambda device: True)
    assert slope() == pytest.approx(by_loops, rel=1e-10)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "choices",
    sampled(
        [
            ("muscl",),
            ("sharp", "wall", "2-D"),
            ("muscl", "duct", "smagorinsky", "stretched", "dyed", "2-D"),
            ("muscl", "smooth-plate"),
            ("ig4mp", "nscbc", "two-gases", "gravity"),
        ],
        100,
    ),
    ids=" ".join,
)
def test_float32_agrees_with_float64_in_the_units_of_a_galaxy(choices):
    """Cut cells refuse those, and get the units of air in cgs."""
    density, speed, length = (2.0**-10, 2.0**15, 2.0**7) if "smooth-plate" in choices else (2.0**-80, 2.0**20, 2.0**61)
    case = with_only(*choices).case("smooth", 4, density=density, speed=speed, length=length)
    double, single = igfw.run(case), igfw.run(case, engine=SINGLE)
    assert not same_bits(single.final, double.final)
    for name, expected in double.final.items():
        size = speed if name in "uvw" else float(abs(expected).max())
        assert float(abs(single.final[name] - expected).mean()) <= 1e-5 * size, name
    assert single.history.mass.iloc[-1] == pytest.approx(double.history.mass.iloc[-1], rel=1e-6)


@pytest.mark.slow
def test_a_run_in_float32_calls_a_kernel_sums_in_float64_and_resumes_with_its_bits():
    class ByKernel(Reconstruction):
        name = "by-kernel"

        def reconstruct(self, w, line):
            same = halved(2 * w)
            return igfw.plugin.Faces(same, shift(same, 1))

    case = tube((1e-9, 0, 1e-3), (1e-10, 0, 1e-4), 1, cells=50_000).replace(recon=ByKernel, flux="rusanov")
    whole = igfw.run(case, set={"time.max_steps": 4}, engine=SINGLE)
    assert whole.history.mass.iloc[-1] == pytest.approx(float(whole.final.rho.mean()), rel=1e-12)
    igfw.run(case, set={"time.max_steps": 2}, engine=SINGLE, out="half")
    assert same_bits(igfw.resume("half", set={"time.max_steps": 4}, engine=SINGLE).final, whole.final)


def test_a_device_that_is_not_there_is_refused_with_those_that_are():
    with pytest.raises(igfw.InputError, match=r"engine\.device: found 99, but the devices that JAX sees are 0 \("):
        igfw.Simulation("sod", engine="jax:device=99")


@pytest.mark.parametrize("limit", [1_000, 25_000], ids=["its fields", "its scratch"])
def test_a_case_that_does_not_fit_on_the_device_is_refused(limit, monkeypatch):
    """The state's three copies and the marks of repairs take 16,000 bytes."""
    monkeypatch.setattr(workspace, "device_memory", lambda device: limit)
    with pytest.raises(igfw.InputError, match=r"200 cells need at least .* but JAX may use"):
        igfw.run("sod", **CHEAP, engine="jax")


WHICH_DEVICE = """
import json, os, sys, igfw
from mpi4py import MPI
flags = {"cells": 12, "recon": "first-order", "flux": "rusanov"}
comm = MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None
simulation = igfw.Simulation(igfw.Case.load("riemann-2d", **flags), engine=sys.argv[1], comm=comm)
simulation.advance(steps=1)
devices = MPI.COMM_WORLD.gather(simulation.stepper.state.present.parts[0].device.id)
if devices:
    print(json.dumps([devices, os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"]]))
"""


@needs_mpi
@pytest.mark.parametrize(
    ("rank_count", "engine", "worker", "expected"),
    [
        (2, "jax", 0, [0, 1]),
        pytest.param(1, "jax", 4, [1], marks=pytest.mark.slow),
        pytest.param(1, "jax:device=2", 0, [2], marks=pytest.mark.slow),
    ],
)
def test_ranks_and_a_studys_workers_take_the_devices_in_turn(rank_count, engine, worker, expected):
    three_devices = {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "3", "IGFW_WORKER": str(worker)}
    command = [*ranks(rank_count), sys.executable, "-c", WHICH_DEVICE, engine]
    done = subprocess.run(command, env=os.environ | three_devices, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [expected, "false"]
