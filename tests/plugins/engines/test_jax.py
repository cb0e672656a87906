"""The engine `jax` gives what `native` gives, whatever the plugins."""

import math
import subprocess
import sys

import jax
import numpy as np
import pytest
from combinations import drawn
from helpers import same_bits, sampled, values

import igfw
from igfw import plugin as f
from igfw.provisional import Outcome, Pass, Port
from igfw_plugins.engines.jax.field import JaxField
from igfw_plugins.engines.jax.runner import JaxPass
from igfw_plugins.support.tracing.lane import _NUMPY

CHEAP = {"recon": "muscl", "flux": "rusanov"}
CASES = {
    "a line solve": ("sod", {"cells": 24, "limiter": "none", "flux": "rusanov"}),
    "ig4mp": ("sod", {"cells": 40}),
    "iterate": ("lax", {"cells": 24, "recon": "muscl", "flux": "exact"}),
    "varying weights": ("sod", {"cells": 24, "recon": "crweno5"}),
    "periodic solves": ("advection-sine", {"cells": 16, "recon": "ig6", "limiter": "none"}),
    "shallow water": ("dam-break", {"cells": 24, "recon": "muscl"}),
    "a real gas": ("dense-gas", {"cells": 24, "recon": "muscl"}),
    # An adaptive step would differ by 1e-10, as a source's stiffness is found by differences.
    "reaction": ("detonation", {"cells": 100, **CHEAP, "set": {"time.dt": 0.02}}),
    "a liquid and a gas": ("water-air", {"cells": 24, **CHEAP}),
    "a sphere": ("sedov-sphere", {"cells": 24, **CHEAP}),
    "a moving piece of a side": ("double-mach", {"cells": 32, **CHEAP}),
    "cut cells": ("cylinder", {"cells": 24, **CHEAP, "set": {"time.steady": None}}),
    "three dimensions": ("taylor-green-re1600", {"cells": 8, **CHEAP}),
    "the repair": ("blast-wave", {"cells": 40, "recon": "upwind5", "limiter": "none"}),
}


def gap(one, other):
    return np.nanmax(abs(values(one) - values(other))) / np.nanmax(abs(values(one)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sampled(CASES, 100))
def test_a_run_agrees_with_the_native_one(name):
    case = igfw.Case.load(CASES[name][0], **CASES[name][1]).replace(set={"time.max_steps": 10})
    native, own = igfw.run(case), igfw.run(case, engine="jax")
    assert gap(native.final, own.final) < 1e-12
    assert np.array_equal(np.isnan(values(native.final)), np.isnan(values(own.final)))
    np.testing.assert_allclose(own.history.iloc[:, :4], native.history.iloc[:, :4], rtol=1e-11, atol=1e-14)
    assert own.summary["cell_fallbacks"] == native.summary["cell_fallbacks"] >= (name == "the repair")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("setup", drawn()[4::9], ids=str)
def test_so_do_the_combinations(setup):
    case = setup.case("smooth", 3)
    assert gap(igfw.run(case).final, igfw.run(case, engine="jax").final) < 1e-10
    jax.clear_caches()


def test_every_function_of_one_point_agrees_with_numpy():
    names = [name for name in _NUMPY if hasattr(np, name) and getattr(getattr(np, name), "nin", 0) in (1, 2)]
    names = [name for name in names if not name.startswith(("bitwise", "invert"))]
    columns = np.array([[0.3, -0.7, 2.5, 1.0, 0.0], [0.4, 2.0, -1.5, 1.0, 3.0]])

    def body(access, line, padded):
        args = [access.read("in", i) for i in range(2)]
        results = [getattr(np, name)(*args[: getattr(np, name).nin]) for name in names]
        return Outcome({Port("out", i): own for i, own in enumerate([*results, f.erf(args[0])])})

    source, target = JaxField(2, (1, 1, 5)), JaxField(len(names) + 1, (1, 1, 5))
    source.write(columns.reshape(2, 1, 1, 5))
    JaxPass(Pass(body), (1, 1, 5))({"in": source, "out": target}, {})
    with np.errstate(all="ignore"):
        expected = [getattr(np, name)(*columns[: getattr(np, name).nin]) for name in names]
    np.testing.assert_allclose(
        target.read()[:, 0, 0], [*expected, [*map(math.erf, columns[0])]], rtol=1e-14, atol=1e-16
    )


@f.kernel
def upwind(left, right, speed):
    while abs(left) > 100:
        left /= 2
    return left if speed > 0 else right


class ByKernel(f.RiemannSolver):
    name = "by-kernel"

    def flux(self, left, right, gas):
        return [upwind(left[0], right[0], 1.0)]


@pytest.mark.slow
def test_a_kernel_runs_but_is_not_differentiated():
    case = igfw.Case.load("advection-sine", cells=16, recon="muscl", flux=ByKernel, set={"time.max_steps": 3})
    native = igfw.run(case).final
    assert gap(native, igfw.run(case, engine="jax").final) < 1e-14
    solve = igfw.differentiable(case)
    with pytest.raises(igfw.PluginError, match=r"test_jax\.py:\d+: the kernel upwind .* cannot differentiate"):
        jax.grad(lambda q: solve({}, {"q": q})["q"].sum())(native.q.values)


def test_jax_is_imported_only_for_its_runs_and_keeps_its_own_precision():
    script = """
import sys, igfw
case = igfw.Case.load("advection-sine", cells=8, recon="first-order", set={"time.max_steps": 2})
plain = igfw.Simulation(case, engine="numpy")
plain.advance()
assert igfw.differentiable and "jax" not in sys.modules
own = igfw.Simulation(case, engine="jax")
own.advance()
import jax
assert isinstance(own.stepper.state.present.parts[0], jax.Array) and abs(own.state.q - plain.state.q).max() < 1e-15
assert jax.numpy.ones(1).dtype == "float32"
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_without_jax_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    refused = cli("run", "sod", "--engine", "jax")
    assert refused.code == 2
    assert "igfw[jax]" in refused.err
    with pytest.raises(igfw.InputError, match=r"igfw\[jax\]"):
        igfw.differentiable("sod")


@pytest.mark.slow
def test_a_run_is_resumed_with_the_same_bits_and_by_another_engine():
    case = igfw.Case.load("sod", cells=24, **CHEAP, set={"time.dt": 0.004, "output.probes.a": 0.4})
    whole = igfw.run(case, engine="jax").final
    for engine in ("jax", "native"):
        igfw.run(case, set={"time.max_steps": 20}, engine="jax", out=engine)
        final = igfw.resume(engine, set={"time.max_steps": None}, engine=engine).final
        assert same_bits(final, whole) if engine == "jax" else gap(final, whole) < 1e-13


def test_a_stencil_beyond_the_ghost_cells_is_refused():
    class Wide(f.Reconstruction):
        name = "wide"

        def reconstruct(self, w, line):
            return f.Faces(f.shift(w, -9), f.shift(w, 1))

    with pytest.raises(igfw.PluginError, match="past the end of the line"):
        igfw.run("sod", recon=Wide, limiter="none", engine="jax")
