"""Passive scalars."""

import numpy as np
import pytest
from helpers import drift, error, same_bits, sampled

import igfw
from igfw import plugin as api

DYES = {"scalars.dye.initial": "(x > 0.6) + 2*(y < 0.7)", "scalars.flat.initial": 0.3}
SCHEMES = [
    {},
    {"recon": "teno5"},
    {"recon": "weno7", "flux": "roe"},
    {"convection": "flux-split"},
    {"convection": "hybrid"},
]


def wave(cells, diffusivity=0.0, end=0.5):
    return igfw.Case(
        grid={"x": [0, 1], "cells": cells},
        scalars={"dye": {"initial": "sin(2*pi*x)", "diffusivity": diffusivity}},
        initial={"rho": 2, "u": 1, "p": 1},
        boundary={"x": "periodic"},
        time={"end": end},
        exact={"scalars": {"dye": f"sin(2*pi*(x - t)) * exp(-4*pi^2*{diffusivity}*t)"}},
    )


@pytest.mark.parametrize("scheme", sampled(SCHEMES, 2), ids=str)
@pytest.mark.slow
def test_scalars_leave_the_flow_alone_and_keep_their_mass_and_range(scheme):
    box = {"boundary.x": "wall", "boundary.y": "wall", "time.max_steps": 60}
    plain, dyed = (igfw.run("riemann-2d", cells=24, set=box | more, **scheme) for more in ({}, DYES))
    assert same_bits(plain.final, dyed.final[["rho", "u", "v", "p"]])
    assert drift(dyed, "mass_dye") < 1e-13
    assert abs(dyed.final.flat - 0.3).max() < 1e-13
    assert -1e-10 < dyed.final.dye.min() < dyed.final.dye.max() < 3 + 1e-10


@pytest.mark.parametrize("case", ["leblanc", "blast-wave"])
def test_the_range_holds_through_strong_shocks(case):
    dye = igfw.run(case, set={"scalars.dye.initial": "sin(40*x) > 0", "scalars.dye.diffusivity": 1e-4}).final.dye
    assert -1e-10 < dye.min() < dye.max() < 1 + 1e-10


def test_a_scalar_diffuses_at_the_exact_rate():
    coarse, fine = (error(igfw.run(wave(n, 0.02), limiter="none"), name="dye") for n in (20, 40))
    assert fine < 2e-5
    assert np.log2(coarse / fine) > 2.8


def test_a_scalars_units_do_not_matter():
    runs = (
        igfw.run("sod", recon="weno5", set={"scalars.dye.initial": f"{unit} * (x < 0.4)"}) for unit in (1, 2.0**-40)
    )
    large, small = (run.final.dye for run in runs)
    np.testing.assert_array_equal(large, 2.0**40 * small)


@pytest.mark.slow
def test_a_boundary_brings_dye_in_and_a_run_resumes_to_the_same_bits():
    inlet = {"name": "fixed", "rho": 2, "u": 1, "p": 1, "scalars": {"dye": "2 + 4*t"}}
    case = wave(50).replace(
        set={"boundary": {"x_low": inlet, "x_high": "outflow"}, "exact": None, "output.times": [0.25]}
    )
    whole = igfw.run(case)
    assert whole.final.dye.sel(x=0.25, method="nearest") == pytest.approx(3, abs=0.05)
    igfw.run(case, set={"time.end": 0.25}, out="half")
    assert same_bits(igfw.resume("half", set={"time.end": 0.5}).final, whole.final)
    assert whole.summary["warnings"] == []


def test_sources_read_a_scalar_and_can_change_it():
    class Decay(api.Source):
        name = "decay"

        def rate(self, state, gas):
            variables = api.conserved(state, gas)
            return (0 * variables).with_scalars(-variables.scalars)

    settings = {"sources": [Decay], "source.energy": "0 * dye", "exact.scalars.dye": "sin(2*pi*(x - t)) * exp(-t)"}
    assert error(igfw.run(wave(40), set=settings), name="dye") < 1e-4


def test_leaving_the_range_is_owned_up_to():
    with pytest.warns(UserWarning, match="dye left its range"):
        igfw.run(wave(40), filter="explicit", set={"scalars.dye.initial": "x < 0.5"})


class Make(api.Source):
    name = "make"
    amount: api.Profile = 0

    def rate(self, state, gas):
        return (0 * api.conserved(state, gas)).with_scalars([state.rho * self.amount])


@pytest.mark.parametrize(("start", "rate"), [(0, 1), (0.5, 0.5), (2, -1)])
def test_a_scalar_keeps_its_order_whether_a_source_grows_or_shrinks_it(start, rate):
    settings = {
        "scalars.dye.initial": f"{start} * sin(2*pi*x)",
        "sources": [Make(amount=f"{rate} * sin(2*pi*(x - t))")],
        "exact.scalars.dye": "sin(2*pi*(x - t))",
    }
    coarse, fine = (igfw.run(wave(n, end=1), recon="wenoz5", set=settings) for n in (40, 80))
    assert error(fine, name="dye") < 3e-6
    assert np.log2(error(coarse, name="dye") / error(fine, name="dye")) > 3.8
    assert fine.summary["warnings"] == []


def test_a_given_range_bounds_the_fluxes_under_a_source():
    class React(api.Source):
        name = "react"
        speed: api.Profile = 0

        def rate(self, state, gas):
            return (0 * api.conserved(state, gas)).with_scalars([state.rho * self.speed * (1 - state.scalars[0])])

    settings = {"scalars.dye.initial": 0, "sources": [React(speed="100 * (abs(x - t - 0.25) < 0.15)")], "exact": None}
    free = igfw.run(wave(40), limiter="none", set=settings).final.dye
    with pytest.warns(UserWarning, match="left its range"):  # by what the source adds to a cell that the fluxes fill
        held = igfw.run(wave(40), limiter="none", set=settings | {"scalars.dye.range": [0, 1]}).final.dye
    assert free.max() > 1.001 > 1.0001 > held.max() > 0.999
    assert min(free.min(), held.min()) > -1e-10


def test_a_source_that_makes_no_scalar_does_not_excuse_leaving_the_range():
    settings = {"scalars.dye.initial": "x < 0.5", "sources": ["sponge:strength=1:rho=3"], "exact": None}
    with pytest.warns(UserWarning, match="dye left its range"):
        igfw.run(wave(40), filter="explicit", set=settings)


def test_a_subgrid_model_diffuses_a_scalar_by_its_schmidt_number():
    """In the plane shear v = x, Smagorinsky's viscosity is (C h)² everywhere."""
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 0.25], "cells": [32, 8]},
        initial={"rho": 1, "v": "x", "p": 1},
        scalars={"dye": {"initial": "sin(4*pi*x)", "range": [-2, 2]}},
        boundary={"x": {"name": "fixed", "rho": 1, "v": "x", "p": 1}, "y": "periodic"},
        scheme={"viscous": "smagorinsky:constant=2:schmidt=0.5"},
        time={"end": 0.005, "dt": 0.005},
    )
    dye = igfw.run(case, engine="numpy").final.dye.isel(y=0, x=slice(10, 22))
    rate = -np.log(dye / np.sin(4 * np.pi * dye.x)) / 0.005
    np.testing.assert_allclose(rate, (2 / 32) ** 2 / 0.5 * (4 * np.pi) ** 2, rtol=0.03)
