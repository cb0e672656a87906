"""Air in SI units, and states that are given by their temperature."""

from pathlib import Path

import numpy as np
import pytest
from helpers import error

import igfw

SEA_LEVEL = {"rho": 101325 / (287.05 * 288.15), "p": 101325, "T": 288.15}
PAIRS = [{key: SEA_LEVEL[key] for key in pair} for pair in (("p", "T"), ("rho", "T"), ("rho", "p"))]


def air(**tables):
    usual = {"gas": {"preset": "air"}, "initial": {"p": 101325, "T": 288.15, "u": 50}, "boundary": {"x": "periodic"}}
    return igfw.Case(grid={"x": [0, 1], "cells": 16}, time={"end": 1, "max_steps": 3}, **usual | tables)


def test_air_is_that_of_the_standard_atmosphere_at_sea_level(cli):
    """It has the density 1.225, the speed of sound 340.29 and the viscosity 1.7894e-5."""
    Path("air.toml").write_text(air().toml())
    printed = dict(line.strip().rsplit(maxsplit=1) for line in cli("check", "air.toml").out.splitlines()[1:])
    assert float(printed["temperature"]) == 288.15
    assert float(printed["sound speed"]) == pytest.approx(340.29, rel=1e-4)
    assert float(printed["Mach number"]) == pytest.approx(50 / 340.29, rel=1e-4)
    assert float(printed["cell Re"]) == pytest.approx(1.225 * 50 / 16 / 1.7894e-5, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "law"),
    [({"viscosity": 0}, "constant"), ({"viscosity_law": "constant"}, "constant"), ({"gamma": 1.3}, "sutherland")],
)
def test_any_key_overrides_the_preset(given, law):
    gas = air(gas={"preset": "air"} | given).gas
    assert gas.working_fluid.model_dump().items() >= ({"gas_constant": 287.05, "viscosity_law": law} | given).items()


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: "-".join(pair))
@pytest.mark.parametrize("side", ["fixed", "far-field", "inflow"])
def test_any_two_of_density_pressure_and_temperature_give_one_state(side, pair):
    state = pair | {"u": 50}
    sides = {"x_low": {"name": side, **state}, "x_high": {"name": "fixed", **state}}
    case = air(initial=state, boundary=sides, sources=[{"name": "sponge", "strength": 100, **pair}], exact=pair)
    result = igfw.run(case, compiled=False)
    np.testing.assert_allclose(result.final.rho, SEA_LEVEL["rho"], rtol=1e-13)
    np.testing.assert_allclose(result.final.p, 101325, rtol=1e-13)
    assert error(result) < 1e-13


@pytest.mark.parametrize("pair", [{"p": 200e5, "T": 350}, {"rho": 400, "T": 350}], ids=str)
def test_a_real_gas_takes_a_temperature_too(pair):
    gas = {"gamma": 1.28, "gas_constant": 188.92, "eos": {"name": "van-der-waals", "a": 188.782, "b": 9.73531e-4}}
    final = igfw.run(air(gas=gas, initial=pair, boundary={"x": {"name": "fixed", **pair}})).final
    np.testing.assert_allclose(
        (final.p + 188.782 * final.rho**2) * (1 / final.rho - 9.73531e-4), 188.92 * 350, rtol=1e-9
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"initial": SEA_LEVEL}, "initial.T: cannot be given along with both"),
        ({"initial": {"T": 288}}, "initial.rho: is required"),
        ({"initial": {"p": 1e5, "T": -5}}, "T is -5"),
        ({"boundary": {"x": {"name": "fixed", "p": 1e5}}}, "any two of rho, p and T"),
        ({"gas": {}, "fluids": {"air": {"gamma": 1.4}}}, "have no temperature"),
        ({"gas": {"preset": "argon"}}, "unknown choice 'argon'"),
    ],
)
def test_a_wrong_state_is_refused(tables, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.Simulation(air(**tables))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"boundary": {"x": {"name": "no-slip", "temperature": 293.15}}}, "287 times colder"),
        ({"initial": {"p": 101325, "T": 293.15}}, "seems to be in kelvin"),
        ({"gas": {"eos": "thermally-perfect"}}, "gas.eos.vibration"),
    ],
)
def test_kelvin_without_a_gas_constant_is_refused(tables, words):
    case = air(**{"gas": {"viscosity": 1.81e-5}, "initial": {"rho": 1.204, "p": 101325}} | tables)
    with pytest.raises(igfw.InputError, match=f"gas.gas_constant: is not set.*{words}"):
        igfw.Simulation(case)
    assert igfw.Simulation(case.replace(set={"gas.gas_constant": 1})).steps == 0


@pytest.mark.parametrize(("p", "warmth"), [(0.8, 2), (0.01, 5), (0.5, 0.9), (0.9, 0.9), (30, 1.5)])
def test_a_real_gas_starts_at_the_least_density_that_has_its_pressure_and_temperature(p, warmth):
    gas = {"gas_constant": 8 / 3, "eos": {"name": "van-der-waals", "a": 3, "b": 1 / 3}}
    roots = np.roots([-1, 3, -(p + 8 * warmth) / 3, p])  # of (p + 3 rho²)(1 - rho / 3) = 8 rho T / 3
    start = igfw.Simulation(air(gas=gas, initial={"p": p, "T": warmth}), engine="numpy").state
    np.testing.assert_allclose(start.rho, roots[np.isreal(roots)].real.min(), rtol=1e-9)


def test_a_subsonic_inflow_holds_its_temperature_at_whatever_pressure_comes():
    outside = {"name": "pressure-outlet", "p": 101325}
    sides = {"x_low": {"name": "inflow", "p": 9e4, "T": 400, "u": 50}, "x_high": outside}
    final = igfw.run(air(boundary=sides), set={"time.end": 0.02, "time.max_steps": 5000}, recon="muscl").final
    assert float(final.p[0] / final.rho[0]) == pytest.approx(287.05 * 400, rel=0.005)


def test_kelvin_in_one_corner_needs_a_gas_constant_too():
    with pytest.raises(igfw.InputError, match="seems to be in kelvin"):
        igfw.Simulation(air(gas={}, initial={"p": 1, "T": "where(x < 0.3, 1200, 1)"}), engine="numpy")
