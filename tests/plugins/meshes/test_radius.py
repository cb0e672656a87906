"""Cylinders and spheres, against exact solutions and conservation."""

import numpy as np
import pytest
from helpers import drift, error, same_bits, sampled

import igfw

SHAPES = [("sphere", 1), ("cylinder", 1), ("cylinder", 2)]


def vessel(shape, dimensions, cells=24, inner=0, **tables):
    axes = "xy"[:dimensions]
    grid = dict.fromkeys(axes, (0, 1)) | {axes[-1]: (inner, 1), "cells": cells, "geometry": shape}
    usual = {"initial": {"rho": 1, "p": 1}, "boundary": dict.fromkeys(axes, "wall"), "time": {"end": 0.3}}
    return igfw.Case(grid=grid, **usual | tables)


def test_sedovs_sphere_keeps_its_energy_and_reaches_radius_one():
    result = igfw.run("sedov-sphere", cells=120, set={"time.cfl": 0.4})
    final, faces = result.final, np.linspace(0, 1.2, 121)
    energy = float(((final.p / 0.4 + 0.5 * final.rho * final.u**2) * np.diff(faces**3)).sum()) / 1.2**3
    assert max(drift(result, "mass"), drift(result, "energy"), abs(energy / result.history.energy[0] - 1)) < 1e-13
    assert float(final.rho.idxmax()) == pytest.approx(1, abs=0.011)
    assert final.rho.max() > 4.5


def test_the_source_of_format_1_means_the_geometry():
    blast = {"initial": {"rho": "where(x < 0.2, 1, 0.125)", "p": "where(x < 0.2, 1, 0.1)"}, "scheme": {"recon": "ig4"}}
    old = igfw.run(vessel(None, 1, 100, format_version=1, sources=["axisymmetric:shape=sphere"], **blast))
    np.testing.assert_allclose(old.history[["mass", "energy"]], [[0.132, 0.268]] * len(old.history), rtol=1e-13)
    assert same_bits(old.final, igfw.run(vessel("sphere", 1, 100, **blast)).final)


@pytest.mark.parametrize(("shape", "dimensions"), SHAPES)
def test_gas_at_rest_stays_so(shape, dimensions):
    case = vessel(shape, dimensions, 12, gas={"viscosity": 0.01}, time={"end": 1, "max_steps": 2})
    final = igfw.run(case, set={f"grid.stretch.{'xy'[dimensions - 1]}": "s*(1 + s)/2"}, engine="numpy").final
    assert max(abs(final[name]).max() for name in "uv"[:dimensions]) < 1e-15


@pytest.mark.parametrize("stretch", sampled([None, {"x": "s*(2 + s)/3"}], 2), ids=["uniform", "stretched"])
def test_a_scheme_keeps_fourth_order_in_a_cylinder(stretch):
    """A pulse that is carried outwards thins as 1 / r."""
    pulse = "exp(-((x - 0.45 - t) / 0.08)^2) / x"
    case = vessel(
        "cylinder",
        1,
        inner=0.02,
        equations="advection",
        initial={"q": pulse},
        exact={"q": pulse},
        boundary={"x": "outflow"},
        time={"end": 0.1, "cfl": 0.05},
    ).replace(recon="upwind5", limiter="none", set={"grid.stretch": stretch})
    coarse, fine = (error(igfw.run(case, cells=cells), name="q") for cells in (200, 400))
    assert np.log2(coarse / fine) > 3.7


def test_viscosity_and_conduction_damp_sound_at_kirchhoffs_rate():
    """The first radial mode has tan k = k. Where the velocity is 0, a slip wall adds no loss."""
    wavenumber, mu = 4.493409457909064, 2e-3
    wave = f"sinc({wavenumber}*x/pi)"
    start = {"rho": f"1 + 1e-5*{wave}", "p": f"1/gamma + 1e-5*{wave}"}
    end = 10 * 2 * np.pi / wavenumber
    case = vessel("sphere", 1, 64, initial=start, gas={"viscosity": mu}, time={"end": end})
    final = igfw.run(case, limiter="none").final
    rate = -np.log(float(final.p[0] - 1 / 1.4) / (1e-5 * np.sinc(wavenumber / 128 / np.pi))) / end
    assert rate == pytest.approx(0.5 * wavenumber**2 * mu * (4 / 3 + 0.4 / 0.72), rel=0.01)


@pytest.mark.slow
def test_a_pipe_has_poiseuilles_profile():
    assert error(igfw.run("pipe", set={"time.end": 150, "time.cfl": "auto"}), "linf", "u") < 0.005 * 0.05


def test_mass_flux_holds_the_mean_over_the_true_volume():
    case = vessel(
        "cylinder",
        2,
        [8, 16],
        gas={"viscosity": 0.05},
        initial={"rho": 1, "u": "0.1*(1 - y^4)", "p": 1},
        boundary={"x": "periodic", "y_low": "wall", "y_high": "no-slip"},
        sources=["mass-flux"],
        time={"end": 1, "max_steps": 3},
    )
    start, final = (igfw.run(case, engine="numpy", set={"time.max_steps": steps}).final for steps in (0, 3))
    assert float((final.rho * final.u * final.y).sum()) == pytest.approx(float((start.u * start.y).sum()), rel=1e-13)


def test_a_force_is_that_on_the_whole_body_of_revolution():
    piston = [{"name": "piston", "where": "x > 0.75 and y < 0.5"}]
    last = igfw.run(vessel("cylinder", 2, 16, solids=piston), set={"time.max_steps": 1}, engine="numpy").history.iloc[
        -1
    ]
    assert (last.force_x_piston, last.force_y_piston) == (pytest.approx(np.pi / 4, rel=1e-13), 0)


def test_the_divergence_counts_the_hoops():
    case = vessel("sphere", 1, 48, initial={"rho": 1, "u": "0.1*x", "p": 1}, output={"fields": ["divergence"]})
    np.testing.assert_allclose(
        igfw.run(case, set={"time.max_steps": 0}, engine="numpy").final.divergence[:8], 0.3, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grid.geometry": "sphere"}, "cannot make a sphere of a grid with 2"),
        ({"grid.y": [-1, 1]}, "cannot start below 0"),
    ],
)
def test_a_grid_that_cannot_be_turned_is_refused(change, words):
    with pytest.raises(igfw.InputError, match=words):
        vessel("cylinder", 2).replace(set=change)


@pytest.mark.parametrize(("side", "words"), [("no-slip", "can only be a mirror"), ("periodic", "cannot be periodic")])
def test_an_axis_that_is_no_mirror_is_refused(side, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.Simulation(vessel("cylinder", 1, boundary={"x": side}), engine="numpy")


def test_an_outflow_at_the_centre_of_a_sphere_is_a_mirror():
    start = {"rho": "where(x < 0.4, 0.125, 1)", "p": "where(x < 0.4, 0.1, 1)"}
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 50, "geometry": "sphere"}, initial=start, boundary={"x": "wall"}, time={"end": 0.35}
    )
    assert igfw.run(case, set={"boundary.x_low": "outflow"}).final.equals(igfw.run(case).final)


def test_a_scheme_with_no_dissipation_is_warned_of():
    with pytest.warns(UserWarning, match="shortest waves can then grow"):
        igfw.Simulation(vessel("sphere", 1, scheme={"convection": "split-form"}), engine="numpy")


def test_the_step_allows_for_the_hoop_stress_at_the_axis():
    tables = {"gas": {"viscosity": 1, "prandtl": 2}, "initial": {"rho": 1, "p": "1 + 1e-8*noise(1)"}}
    case = vessel("cylinder", 1, 16, time={"end": 1, "max_steps": 300, "cfl": "auto"}, **tables)
    assert abs(igfw.run(case, recon="muscl", viscous="central").final.u).max() < 1e-8
