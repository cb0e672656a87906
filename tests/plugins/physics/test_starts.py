"""Initial states from noise, turbulence and other grids."""

import numpy as np
import pytest
from helpers import values

import igfw


def start(cells, **initial):
    axes = "xyz"[: len(cells)]
    grid = {**{axis: [0, "2*pi"] for axis in axes}, "cells": cells}
    case = igfw.Case(
        grid=grid, initial={"rho": 1, "p": 1} | initial, boundary=dict.fromkeys(axes, "periodic"), time={"end": 0}
    )
    return igfw.run(case, compiled=False)


def test_noise_is_uniform_uncorrelated_and_follows_from_seed_and_cell():
    final = start([300, 300], u="noise(1)", v="noise(2)").final
    u, v = final.u.values, final.v.values
    assert len(np.unique(u)) == u.size
    assert (u.min(), u.max(), u.mean(), u.var()) == pytest.approx((-1, 1, 0, 1 / 3), abs=0.006)
    assert (
        max(abs((u * other).mean()) for other in (v, np.roll(u, 1, 0), np.roll(u, 1, 1), u.T - np.diag(np.diag(u))))
        < 0.005
    )
    np.testing.assert_array_equal(start([8, 9], u="noise(1)").final.u, u[:9, :8])


@pytest.mark.parametrize(
    "settings",
    [{"initial.u": "noise(0.5)"}, {"initial.u": "noise(x)"}, {"initial.u": "noise()"}, {"source.energy": "noise(1)"}],
)
def test_noise_needs_a_seed_and_an_initial_state(settings):
    with pytest.raises(igfw.InputError):
        igfw.Case.load("sod", set=settings)


def test_a_seeded_function_does_not_repeat_itself():
    u = start([300, 300], u=lambda x, y: np.random.default_rng(0).uniform(-1, 1, x.shape)).final.u
    assert len(np.unique(u)) == u.size


@pytest.mark.parametrize("cells", [[64, 64], [32, 32, 32]])
def test_turbulence_is_solenoidal_with_the_asked_spectrum(cells):
    result = start(cells, turbulence={"rms": 0.3, "peak": 4, "seed": 1})
    velocity = [result.final[name].values for name in "uvw"[: len(cells)]]
    assert np.sqrt(np.mean(np.square(velocity))) == pytest.approx(0.3)
    waves = np.meshgrid(*(np.fft.fftfreq(n) for n in cells), indexing="ij")[::-1]
    assert abs(sum(k * np.fft.fftn(u, norm="forward") for k, u in zip(waves, velocity, strict=True))).max() < 1e-15
    spectrum = igfw.export(result, kind="spectrum")
    assert spectrum.energy.sum() == pytest.approx(0.5 * len(cells) * 0.09)
    model = spectrum.k**4 * np.exp(-2 * (spectrum.k / 4) ** 2)
    np.testing.assert_allclose(spectrum.energy / spectrum.energy.sum(), model / model.sum(), atol=1e-9)


def test_turbulence_is_the_same_on_any_grid_and_differs_by_seed():
    coarse, fine, other = (
        start([n, n], turbulence={"rms": 1, "peak": 2, "seed": s}).final.u.values
        for n, s in ((20, 1), (60, 1), (20, 2))
    )
    np.testing.assert_allclose(fine[1::3, 1::3], coarse, atol=1e-12)
    assert abs(other - coarse).mean() > 0.3


def test_resampling_is_of_high_order_and_crosses_periodic_ends():
    def gap(cells):
        igfw.run("density-wave", cells=cells, set={"time.end": 0}, out=f"from{cells}")
        settings = {"time.end": 0, "initial.file": f"from{cells}/final.nc", "initial.resample": True}
        return igfw.run("density-wave", cells="100x70", set=settings).summary["errors"]["rho"]["linf"]

    assert np.log2(gap(12) / gap(24)) > 5


@pytest.mark.slow
def test_resampling_keeps_jumps_fractions_and_solids():
    solids = {"solids": [{"where": "x > 0.15 and y < 0.02"}], "scalars.dye.initial": "x < 0.1"}
    coarse = igfw.run("shock-bubble", cells=40, set=solids | {"time.max_steps": 5}, out="coarse").final
    settings = solids | {"time.end": 0, "initial.file": "coarse/final.nc", "initial.resample": True}
    del settings["scalars.dye.initial"]
    fine = igfw.run("shock-bubble", cells=100, set={"scalars.dye.diffusivity": 0} | settings).final
    np.testing.assert_allclose(
        np.nanmean(values(fine), axis=(1, 2)), np.nanmean(values(coarse), axis=(1, 2)), rtol=0.03, atol=1e-2
    )
    assert 0 <= fine.dye.min() < fine.dye.max() <= 1 + 1e-15
    with pytest.raises(igfw.InputError, match="less than the grid"):
        igfw.run("shock-bubble", set={"scalars.dye.diffusivity": 0} | settings | {"grid.x": [0, 1]})
