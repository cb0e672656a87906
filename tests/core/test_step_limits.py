"""The step heeds what the plugins add to the gas's own speeds and viscosity."""

import numpy as np
import pytest
from helpers import same_bits, sampled

import igfw
from igfw import plugin as api
from igfw_plugins.viscous.diffusivity import hides_diffusivity


def channel(cfl):
    """Large-eddy simulation on cells that crowd at the walls, where the eddy viscosity is the stiffest term."""
    return igfw.Case(
        grid={"x": [0, 6.28 * 6 / 16], "y": [-1, 1], "cells": [6, 48], "stretch": {"y": CROWDED}},
        gas={"viscosity": 0.5 / 20000},
        initial={"rho": 1, "u": 0.5, "p": "1/gamma"},
        boundary={"x": "periodic", "y": "no-slip"},
        scheme={"viscous": "smagorinsky"},
        time={"end": 0.02, "cfl": cfl},
        output={"times": [0.01]},
    )


CROWDED = "0.5 + 0.5*tanh(2.75*(2*s - 1))/tanh(2.75)"


@pytest.mark.parametrize("cfl", sampled([0.2, "auto"], 2))
def test_the_step_heeds_the_eddy_viscosity(cfl):
    result = igfw.run(channel(cfl))
    assert result.final.u[0, 0] == pytest.approx(0.04874, rel=1e-3)  # as with a twentieth of the step
    assert result.summary["warnings"] == []
    igfw.run(channel(cfl), set={"time.end": 0.01}, out="half")
    assert same_bits(igfw.resume("half", set={"time.end": 0.02}).final, result.final)


class Silent(api.ViscousFlux):
    """A viscosity of its own, of which it says nothing."""

    name, order, reach = "silent", 2, 0
    mu: float = 0.05

    def flux(self, cells, across, gradient, line, gas):
        stress = self.mu * (api.shift(cells.velocity, 1) - cells.velocity) / line.spacing
        return api.stress_flux(stress, stress.dot(0.5 * (cells.velocity + api.shift(cells.velocity, 1))))


class Frank(Silent):
    name = "frank"

    def flux(self, cells, across, gradient, line, gas):
        line.limit_step(diffusivity=self.mu / cells.rho)
        return super().flux(cells, across, gradient, line, gas)


def shear_wave(cfl, **gas):
    return igfw.Case(
        grid={"x": [0, 1], "y": [0, 6], "cells": [64, 6]},
        gas=gas,
        initial={"rho": 0.5, "v": "1e-3 * sin(2*pi*x) + 1e-9 * noise(1)", "p": 1},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 0.1, "cfl": cfl},
    )


@pytest.mark.parametrize("plugin", [Silent, Frank])
@pytest.mark.parametrize("cfl", [0.2, "auto"])
def test_the_step_heeds_a_plugins_own_viscosity_whether_or_not_it_says_so(plugin, cfl):
    result = igfw.run(shear_wave(cfl), viscous=plugin, recon="muscl")
    exact = 1e-3 * np.sin(2 * np.pi * result.final.x) * np.exp(-0.1 * (2 * np.pi) ** 2 * 0.1)
    assert abs(result.final.v - exact).max() < 1e-6
    assert result.summary["warnings"] == []
    if cfl == 0.2:
        assert result.history.dt[1] == pytest.approx(0.2 / 64**2 / (4 * 0.1), rel=1e-4)


def test_only_a_plugin_that_hides_its_diffusivity_pays_for_measuring_it():
    def hides(viscous, viscosity):
        return hides_diffusivity(shear_wave(0.2, viscosity=viscosity).replace(viscous=viscous))

    assert [hides(Silent, 0), hides(Silent, 1e-3), hides(Frank, 0)] == [True, True, False]
    assert not any(hides(name, 0.1) for name in ("alpha-damping", "central", "smagorinsky", "vreman"))


def test_a_fixed_step_that_is_too_long_for_a_plugin_is_named(cli):
    igfw.register(Frank)
    assert "too large" in cli("check", "sod", "--viscous", "frank", "--set", "time.dt=4e-4").err


class Hasty(api.RiemannSolver):
    """Rusanov's flux, with a signal speed far above the gas's."""

    name = "hasty"

    def flux(self, left, right, gas):
        jump = api.conserved(right, gas) - api.conserved(left, gas)
        return 0.5 * (api.euler_flux(left, gas) + api.euler_flux(right, gas) - 30 * jump)

    def line_flux(self, faces, cells, line, gas):
        line.limit_step(speed=30)
        return self.flux(*faces, gas)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_plugins_own_speed_counts_in_the_courant_number(compiled):
    def first_step(**scheme):
        return igfw.run("sod", cells=20, set={"time.max_steps": 1}, flux=Hasty, compiled=compiled, **scheme).history.dt[
            1
        ]

    assert first_step(recon="muscl") == pytest.approx(0.2 / 20 / 30)
    assert first_step(recon="muscl", convection="hybrid") == pytest.approx(0.2 / 20 / 30)


def test_a_speed_in_a_branch_that_is_not_taken_leaves_the_step_alone():
    smooth = igfw.Case.load("density-wave", cells=16, set={"time.cfl": 0.2, "time.max_steps": 1})
    steps = [
        igfw.run(smooth, convection="hybrid:sensor.jump=0", recon="muscl", flux=flux, compiled=False).history.dt[1]
        for flux in (Hasty, "hllc")
    ]
    assert steps[0] == steps[1]
