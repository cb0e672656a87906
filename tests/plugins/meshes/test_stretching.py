"""Stretched grids."""

import numpy as np
import pytest
from helpers import drift, error

import igfw
from igfw import plugin as api

WAVY = "s + sin(2*pi*s)/(4*pi)"


def wave(cells):
    return igfw.Case(
        grid={"x": [0, 1], "cells": cells, "stretch": {"x": WAVY}},
        initial={"rho": "1 + 0.2*sin(2*pi*x)", "u": 1, "p": 1},
        boundary={"x": "periodic"},
        time={"end": 0.3, "cfl": 0.1},
    )


def rms_error(result):
    return float(np.sqrt(((result.final.rho - 1 - 0.2 * np.sin(2 * np.pi * (result.final.x - 0.3))) ** 2).mean()))


@pytest.mark.parametrize(
    ("recon", "errors"), [("ig4", (2.78e-5, 1.77e-6, 1.11e-7)), ("teno5", (2.33e-4, 7.92e-6, 2.52e-7))]
)
def test_errors_match_a_separate_solver(recon, errors):
    results = [igfw.run(wave(cells), recon=recon) for cells in (20, 40, 80)]
    assert [rms_error(result) for result in results] == pytest.approx(errors, rel=0.03)
    assert drift(results[0], "mass") < 1e-14


@pytest.mark.parametrize(
    "scheme", [{"convection": "hybrid"}, {"convection": "flux-split"}, {"filter": "compact"}], ids=str
)
def test_other_families_keep_their_order_and_the_mass(scheme):
    coarse, fine = (igfw.run(wave(cells), **scheme) for cells in (20, 40))
    assert np.log2(rms_error(coarse) / rms_error(fine)) > 3.8
    assert drift(coarse, "mass") < 1e-14


@pytest.mark.parametrize(
    ("viscous", "order"), [("alpha-damping", 4), ("central", 2), ("smagorinsky:constant=1e-9:molecular=central", 2)]
)
def test_viscous_terms_keep_their_order(viscous, order):
    """A shear wave that lies across both axes, too weak to heat the gas."""
    shear = "1e-6 * sin(2*pi*(x + y)) * exp(-0.4*pi^2*t)"
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 16, "stretch": {"x": WAVY, "y": "s + sin(2*pi*s)/20"}},
        gas={"viscosity": 0.05},
        initial={"rho": 1, "u": shear, "v": f"-{shear}", "p": 0.01},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 0.05},
        exact={"u": shear},
    )
    coarse, fine = (error(igfw.run(case, cells=n, viscous=viscous, limiter="none"), name="u") for n in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


def test_uniform_flow_stays_uniform_and_each_cell_limits_the_step():
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": 8, "stretch": {"y": "sinh(2*s)/sinh(2)", "z": WAVY}},
        gas={"viscosity": 1e-4},
        initial={"rho": 1.4, "u": 0.3, "v": 1, "w": -0.2, "p": 1},
        boundary={"x": "periodic", "y": "outflow", "z": "periodic"},
        time={"end": 1, "max_steps": 3},
    )
    result = igfw.run(case)
    assert np.ptp(result.final.to_dataarray().values, axis=(1, 2, 3)).max() < 1e-14
    assert result.history.dt[1] == pytest.approx(0.2 * (2 * np.cosh(1 / 8) / np.sinh(2) / 8) / 2)
    assert result.final.y[0] == pytest.approx(np.sinh(1 / 8) / np.sinh(2))


def test_means_and_norms_go_by_volume():
    settings = {"grid.stretch.x": "sinh(2*s)/sinh(2)", "output.history": ["mean:rho"]}
    result = igfw.run("sod", set=settings)
    assert [result.history.mass[0], result.history.mean_rho[0]] == pytest.approx([0.5625] * 2, rel=5e-3)
    assert error(result) < 4e-3
    assert igfw.compare("sod", set=settings).l1_rho.item() == pytest.approx(error(result))


def test_an_atmosphere_rests_on_a_stretched_grid():
    case = igfw.Case(
        grid={"x": [0, 3], "cells": 64, "stretch": {"x": "(exp(s) - 1)/(exp(1) - 1)"}},
        initial={"rho": "exp(-x)", "p": "exp(-x)"},
        source={"gravity": [-1]},
        boundary={"x": "wall"},
        time={"end": 10},
        exact={"rho": "exp(-x)"},
    )
    assert error(igfw.run(case), "linf") < 1e-5


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("1 - s", "increasing"),
        ("s + sin(2*pi*s)", "increasing"),
        ("2*s", "0 to 1"),
        ("log(s)", "finite"),
        ("x", "unknown"),
    ],
)
def test_a_bad_map_is_refused(formula, words):
    with pytest.raises(igfw.InputError, match=rf"grid\.stretch\.x: .*{words}"):
        igfw.Case.load("sod", set={"grid.stretch.x": formula})


@pytest.mark.parametrize(
    ("case", "formula"),
    [("sod", "where(s < 0.5, 0.9*s, 1.1*s - 0.1)"), ("sod", "s^3"), ("density-wave", "sinh(s)/sinh(1)")],
)
def test_a_rough_map_gets_a_warning(case, formula):
    with pytest.warns(UserWarning, match="rough"):
        igfw.Simulation(igfw.Case.load(case, set={"grid.stretch.x": formula}), compiled=False)


def symmetric_blast():
    return igfw.Case(
        grid={"x": [-1, 1], "cells": 64, "stretch": {"x": "0.5 + 0.5*sinh(2*(2*s - 1))/sinh(2)"}},
        initial={"rho": "where(abs(x) < 0.2, 1, 0.125)", "p": "where(abs(x) < 0.2, 1, 0.1)"},
        boundary={"x": "wall"},
        scheme={"recon": "muscl"},
        time={"end": 0.25},
    )


def test_a_flux_that_reads_the_spacing_keeps_a_flow_symmetric():
    result = igfw.run(symmetric_blast(), flux="force")
    np.testing.assert_allclose(result.final.p, result.final.p.values[::-1], rtol=1e-11)
    assert result.summary["warnings"] == []


def test_a_flux_that_takes_a_cells_spacing_for_the_faces_gets_a_warning():
    class Friedrichs(api.RiemannSolver):
        name = "friedrichs"

        def flux(self, left, right, gas):
            return 0.5 * (api.euler_flux(left, gas) + api.euler_flux(right, gas))

        def line_flux(self, faces, cells, line, gas):
            jump = api.conserved(faces.right, gas) - api.conserved(faces.left, gas)
            return self.flux(*faces, gas) - 0.25 * line.spacing / line.dt * jump

    with pytest.warns(UserWarning, match="face_spacing"):
        igfw.Simulation(symmetric_blast().replace(flux=Friedrichs))


@pytest.mark.parametrize("viscous", ["vreman", "smagorinsky"])
def test_a_subgrid_model_is_the_same_on_a_map_that_does_not_stretch(viscous):
    settings = {"time.max_steps": 1, "initial.w": "0.5*sin(x + 2*y + z)"}
    plain, mapped = (
        igfw.run("taylor-green", cells=8, recon="muscl", viscous=viscous, compiled=False, set=settings | more).final
        for more in ({}, {"grid.stretch.y": "s"})
    )
    np.testing.assert_allclose(mapped.to_dataarray(), plain.to_dataarray(), atol=1e-11)
