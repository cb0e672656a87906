"""Conservation, symmetry, and independence of threads, units, processor and engine."""

import itertools
import tracemalloc

import numpy as np
import pytest
import xarray
from helpers import FOURTH_ORDER, drift, process, same_bits, sampled, values

import igfw
from igfw_plugins.engines.native import llvm as native


def box(cells, boundary, viscosity=0, **scheme):
    axes = "xyz"[: len(cells)]
    ripple = " * ".join(f"cos({k + 2}*{axis} + {k})" for k, axis in enumerate(axes))
    initial = {"rho": f"where(x < 0.37, 2, 1) + 0.3*{ripple}", "p": f"where({axes[-1]} < 0.61, 1, 3) + 0.2*{ripple}"}
    initial |= {
        name: f"{0.2 * (k + 1)} * sin(5*{axes[k - 1]} + 1) + 0.1*{ripple}" for k, name in enumerate("uvw"[: len(axes)])
    }
    return igfw.Case(
        grid={**{axis: [0, 1 + 0.2 * k] for k, axis in enumerate(axes)}, "cells": cells},
        gas={"viscosity": viscosity},
        initial=initial,
        boundary=dict.fromkeys(axes, boundary),
        scheme=scheme,
        time={"end": 10, "max_steps": 60},
    )


@pytest.mark.parametrize("cells", sampled([(53,), (21, 13), (9, 11, 7)], 2))
@pytest.mark.parametrize(
    ("boundary", "viscosity"), [("periodic", 0), ("wall", 0), ("no-slip", 0.01), ("periodic", 0.01)]
)
def test_mass_and_energy_are_conserved(cells, boundary, viscosity):
    result = igfw.run(box(cells, boundary, viscosity))
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-12
    if boundary == "periodic":
        assert np.ptp(result.history.momentum_x) < 1e-12


@pytest.mark.parametrize("scheme", [FOURTH_ORDER, {"limiter": "none", "correction": "flux"}, {"recon": "crweno5"}])
@pytest.mark.parametrize("boundary", ["periodic", "wall"])
def test_corrections_and_line_solves_leak_nothing(scheme, boundary):
    result = igfw.run(box((21, 13), boundary, **scheme))
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-12


def test_nothing_drifts_in_a_long_run():
    result = igfw.run("blast-wave")
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-12


def shock_along(axis, dimensions, sign, scale=(1, 1, 1)):
    """The same 1-D problem, along any axis and in any units of density, speed and length."""
    density, speed, length = scale
    axes = "xyz"[:dimensions]
    s = f"({sign}*{axis}/{length})"
    grid = {name: [-length, length] if name == axis else [0, length * (0.7 + k)] for k, name in enumerate(axes)}
    initial = {
        "rho": f"{density} * (where({s} < 0.1, 1, 0.3) + 0.05*sin(7*{s}))",
        "uvw"["xyz".index(axis)]: f"{sign * speed} * (0.2 + 0.05*cos(3*{s}))",
        "p": f"{density * speed**2} * (where({s} < 0.1, 1, 0.2) + 0.03*sin(5*{s} + 1))",
    }
    case = igfw.Case(
        grid={**grid, "cells": [45 if name == axis else 7 + 2 * k for k, name in enumerate(axes)]},
        initial=initial,
        boundary={name: "wall" if name == axis else "periodic" for name in axes},
        time={"end": 0.3 * length / speed, "dt": 0.005 * length / speed},
    )
    return case


def profile(case, axis, sign, scale=(1, 1, 1), **scheme):
    final = igfw.run(case, **scheme).final
    lines = [final[name].transpose(..., axis).values for name in ("rho", "uvw"["xyz".index(axis)], "p")]
    units = (scale[0], sign * scale[1], scale[0] * scale[1] ** 2)
    return np.array([line.reshape(-1, 45)[:, ::sign] / unit for line, unit in zip(lines, units, strict=True)])


@pytest.mark.parametrize(("axis", "dimensions"), [("x", 1), ("x", 2), ("y", 2), ("x", 3), ("y", 3), ("z", 3)])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_axis_and_direction_gives_the_same_answer(axis, dimensions, sign):
    found, expected = profile(shock_along(axis, dimensions, sign), axis, sign), profile(shock_along("x", 1, 1), "x", 1)
    assert np.abs(found - expected).max() < 1e-11


@pytest.mark.parametrize("scheme", [{}, {"recon": "teno5"}, {"recon": "wenoz5"}, FOURTH_ORDER])
@pytest.mark.parametrize("scale", [(1.2, 340.0, 0.01), (1e-3, 1e-3, 1e3), (1e-12, 1e7, 1e18)])
def test_any_units_give_the_same_answer(scheme, scale):
    found = profile(shock_along("x", 1, 1, scale), "x", 1, scale, **scheme)
    assert np.abs(found - profile(shock_along("x", 1, 1), "x", 1, **scheme)).max() < 1e-10


@pytest.mark.parametrize("scheme", [{}, {"recon": "teno5"}, FOURTH_ORDER])
def test_the_riemann_problem_is_symmetric_to_the_last_bit(scheme):
    final = igfw.run("riemann-2d", cells=45, **scheme).final
    assert np.array_equal(final.rho, final.rho.T)
    assert np.array_equal(final.u, final.v.T)


@pytest.mark.parametrize(
    "case", [lambda: igfw.Case.load("double-mach", cells="75x27"), lambda: box((19, 11, 7), "no-slip", 0.01)]
)
def test_the_same_bits_on_any_number_of_threads(case):
    one, *others = (igfw.run(case(), threads=threads, set={"time.max_steps": 25}) for threads in (1, 2, 5))
    for other in others:
        assert same_bits(one.final, other.final)
        assert one.history.equals(other.history)


@pytest.mark.parametrize(("cells", "boundary"), [((23,), "wall"), ((13, 9), "no-slip"), ((7, 9, 6), "periodic")])
def test_uncompiled_runs_give_the_same_answer(cells, boundary):
    fast, slow = (igfw.run(box(cells, boundary, 0.01), set={"time.max_steps": 3}, compiled=c) for c in (True, False))
    np.testing.assert_allclose(values(fast.final), values(slow.final), atol=1e-12)
    np.testing.assert_allclose(fast.history, slow.history, rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("target", sampled(["generic", "avx2"], 2))
@pytest.mark.slow
def test_lesser_processors_give_the_same_answer(target, tmp_path):
    if target == "avx2" and "+avx2" not in native.target().features:
        pytest.skip("this processor has no AVX2")
    for name, case in {"line": box((37,), "wall"), "cube": box((13, 9, 7), "no-slip", 0.01)}.items():
        case = case.replace(set={"time.max_steps": 5})
        (tmp_path / "case.toml").write_text(case.toml())
        assert process("run", "case.toml", "-o", name, env={"IGFW_CPU": target}).returncode == 0
        xarray.testing.assert_allclose(igfw.open(name).final, igfw.run(case).final, rtol=0, atol=1e-11)


@pytest.mark.parametrize("cells", list(itertools.product((6, 8, 17), (7, 16))))
def test_grids_of_any_size_match_numpy(cells):
    fast, slow = (igfw.run(box(cells, "wall"), set={"time.max_steps": 1}, compiled=c) for c in (True, False))
    np.testing.assert_allclose(values(fast.final), values(slow.final), atol=1e-12)


def test_nothing_large_is_allocated_while_stepping():
    source = {"source.energy": "0.01 * t * x * y"}
    simulation = igfw.Simulation(igfw.Case.load("double-mach", cells="1200x400", set=source))
    simulation.advance(steps=1)
    tracemalloc.start()
    simulation.advance(steps=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 1200 * 400  # a quarter of one variable
