"""Errors against exact solutions, held to the paper (arXiv:2110.05461) or to a separate NumPy solver of its method."""

import numpy as np
import pytest
from helpers import FOURTH_ORDER, error, total_variation

import igfw

slow = pytest.mark.slow


def grids(table, sizes, quick):
    return [
        pytest.param(name, cells, expected, marks=() if cells <= quick else slow)
        for name, row in table.items()
        for cells, expected in zip(sizes, row, strict=False)
    ]


@pytest.mark.parametrize(
    ("recon", "sod", "lax"),
    [
        ("ig4", 1.549e-3, 6.759e-3),
        ("ig6", 1.539e-3, 6.769e-3),
        ("ig4h", 1.400e-3, 6.314e-3),
        ("mp5", 1.609e-3, 7.023e-3),
        ("teno5", 2.122e-3, 7.905e-3),
    ],
)
def test_shock_tubes(recon, sod, lax):
    assert error(igfw.run("sod", recon=recon)) == pytest.approx(sod, rel=0.03)
    assert error(igfw.run("lax", recon=recon)) == pytest.approx(lax, rel=0.03)


def test_ig4h_oscillates_on_the_blast_wave_as_the_paper_says():
    assert total_variation(igfw.run("blast-wave", recon="ig4")) == pytest.approx(16.8, rel=0.01)
    assert total_variation(igfw.run("blast-wave", recon="ig4h")) == pytest.approx(19.6, rel=0.01)


DENSITY_WAVE = {
    "teno5": (6.79e-3, 2.24e-4, 7.06e-6, 2.21e-7),
    "ig4": (9.39e-4, 5.975e-5, 3.751e-6, 2.347e-7),
    "ig6": (9.74e-4, 6.01e-5, 3.755e-6, 2.348e-7),
}


@pytest.mark.parametrize(("recon", "cells", "expected"), grids(DENSITY_WAVE, (10, 20, 40, 80), quick=20))
def test_density_wave(recon, cells, expected):
    assert error(igfw.run("density-wave", recon=recon, cells=cells), "l2") == pytest.approx(expected, rel=0.02)


VORTEX_SCHEMES = {
    "ig4": {"recon": "ig4"},
    "ig6": {"recon": "ig6"},
    "teno5": {"recon": "teno5"},
    "ig4 flux": {"recon": "ig4", "limiter": "none", "correction": "flux"},
    "ig6 flux": {"recon": "ig6", "limiter": "none", "correction": "flux"},
    "fourth order": FOURTH_ORDER,
}
VORTEX = {
    "ig4": (2.64e-3, 6.55e-4, 1.64e-4, 4.10e-5),
    "ig6": (2.74e-3, 6.54e-4, 1.64e-4, 4.10e-5),
    "teno5": (4.33e-3, 3.21e-4, 3.30e-5, 8.35e-6),
    "ig4 flux": (5.63e-4, 3.23e-5, 2.02e-6),
    "ig6 flux": (6.61e-4, 3.35e-5),
    "fourth order": (9.87e-4, 1.81e-5, 1.19e-6),
}


@pytest.mark.parametrize(("scheme", "cells", "expected"), grids(VORTEX, (25, 50, 100, 200), quick=50))
def test_isentropic_vortex(scheme, cells, expected):
    result = igfw.run("isentropic-vortex", cells=cells, **VORTEX_SCHEMES[scheme])
    assert error(result, "l2") == pytest.approx(expected, rel=0.03)


@slow
@pytest.mark.parametrize("scheme", ["ig4 flux", "ig6 flux", "fourth order"])
def test_fourth_order_holds_on_the_finest_grids(scheme):
    """The paper's own figures here differ from ours by more than 3 %; docs/explanation/validation.md has both."""
    coarse, fine = (error(igfw.run("isentropic-vortex", cells=n, **VORTEX_SCHEMES[scheme]), "l2") for n in (100, 200))
    assert np.log2(coarse / fine) > 3.7


@pytest.mark.parametrize("recon", ["upwind5", "upwind5:variables=conservative", "teno5"])
def test_curvature_lifts_the_order_in_whichever_variables_are_reconstructed(recon):
    options = {"recon": recon, "limiter": "none", "correction": "curvature", "set": {"time.end": 0.2}}
    coarse, fine = (error(igfw.run("isentropic-vortex", cells=n, **options)) for n in (80, 160))
    assert np.log2(coarse / fine) > 3.7


def test_fourier_symbols():
    expected = {
        "muscl3": (-0.0704406567 - 0.9704117419j, -0.6684906209 - 1.338530318j, -4 / 3),
        "ig4": (-0.0001763334 - 1.001283247j, -0.0750139006 - 2.004529037j, -2),
        "ig6": (-0.0009210251 - 1.001149131j, -0.1268682263 - 1.980820945j, -2),
        "ig4h": (-0.0003835912 - 1.001662630j, -0.0681320740 - 2.000110267j, -2 / 3),
    }
    found = igfw.spectrum(recon=list(expected)).symbol.sel(beta=[1, 2, np.pi])
    np.testing.assert_allclose(found, list(expected.values()), rtol=0, atol=1e-9)


@pytest.mark.slow
def test_sedovs_shock_stands_at_the_self_similar_radius():
    density = igfw.run("sedov", cells=64, set={"constants.r0": 0.05}).final.rho
    assert float(density.isel(y=0).idxmax()) == pytest.approx(1, abs=0.03)
    assert np.sqrt(2) * density.x[np.diagonal(density).argmax()] == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_sources_and_moving_boundaries_see_each_stages_time():
    """A manufactured solution that is cubic in time, which RK3 integrates exactly only at the right times."""
    state = {"rho": "1 + t^3", "p": "1 + 0.4*t^2"}
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 16},
        initial={"rho": 1, "p": 1},
        boundary={"x": "periodic"},
        source={"mass": "3*t^2", "energy": "2*t"},
        time={"end": 1, "dt": 0.01},
        exact=state,
    )
    result = igfw.run(case)
    assert max(error(result, "linf", name) for name in state) < 1e-13

    wave = {"rho": "1 + 0.1*sin(4*(x - 2*t))", "u": 2, "p": 0.5}
    tables = {"initial": wave, "exact": wave, "boundary": {"x": {"name": "fixed", **wave}}, "time": {"end": 0.5}}
    coarse, fine = (
        error(igfw.run(igfw.Case(grid={"x": [0, 1], "cells": n}, **tables), limiter="none")) for n in (20, 40)
    )
    assert np.log2(coarse / fine) > 2.7
    assert fine < 1e-6


def test_gravity_accelerates_uniform_gas_without_heating_it():
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 7},
        initial={"rho": 2, "p": 1},
        boundary={"x": "periodic", "y": "periodic"},
        source={"gravity": [0.3, -1], "momentum": [0, 0]},
        time={"end": 0.5},
        exact={"u": "0.3*t", "v": "-t", "p": 1},
    )
    assert max(error(igfw.run(case), "linf", name) for name in "uvp") < 1e-13


@pytest.mark.parametrize(("case", "cells", "norm"), [("sod", 200, "l1"), ("isentropic-vortex", 50, "l2")])
@pytest.mark.slow
def test_the_automatic_step_is_long_and_costs_little_accuracy(case, cells, norm):
    usual, automatic = (igfw.run(case, recon="ig4", cells=cells, set={"time.cfl": cfl}) for cfl in (0.2, "auto"))
    assert automatic.summary["steps"] <= 0.55 * usual.summary["steps"]
    assert error(automatic, norm) <= 1.15 * error(usual, norm)
    assert automatic.summary["warnings"] == []
