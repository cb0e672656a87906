"""Equations of state other than the ideal one, and the reacting gas."""

import numpy as np
import pytest
from helpers import drift, error, same_bits, sampled
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw.plugin import Gas, RiemannSolver, sqrt
from igfw.testing import check_plugin
from igfw_plugins.physics.equations.real_gases import ThermallyPerfect, VanDerWaals

DENSE = {"gas_constant": 8 / 3, "eos": {"name": "van-der-waals", "a": 3, "b": 1 / 3}}


def energy(rho, p):
    return (p + 3 * rho**2) * (1 / rho - 1 / 3) / 0.4 - 3 * rho


def isentrope(rho, p):
    return (p + 3 * rho**2) * (1 / rho - 1 / 3) ** 1.4


SCHEMES = [{}, {"recon": "teno5", "flux": "hll"}, {"convection": "robust"}, {"convection": "hybrid"}]
SCHEMES += [{"recon": "mig4", "flux": "rusanov"}, {"recon": "mp5", "flux": "force"}, {"flux": "hllc-lm"}]


@pytest.mark.parametrize("scheme", sampled(SCHEMES, 7), ids=str)
def test_a_dense_gas_has_the_plateaus_of_its_hugoniot_and_isentrope(scheme):
    result = igfw.run("dense-gas", cells=400, **scheme)
    expanded, shocked = (result.final.sel(x=slice(x - 0.02, x + 0.02)).mean() for x in (0.45, 0.73))
    rho, u, p = (float(shocked[name]) for name in ("rho", "u", "p"))
    assert energy(rho, p) - energy(0.3, 0.8) == pytest.approx((p + 0.8) / 2 * (1 / 0.3 - 1 / rho), rel=0.005)
    assert u**2 == pytest.approx((p - 0.8) * (1 / 0.3 - 1 / rho), rel=0.005)
    assert float(isentrope(expanded.rho, expanded.p)) == pytest.approx(isentrope(1, 3), rel=0.005)
    assert error(result) < 4e-3


def box(gas, initial, end, cells=40, **tables):
    usual = {"grid": {"x": [0, 1], "cells": cells}, "boundary": {"x": "periodic"}}
    return igfw.Case(gas=gas, initial=initial, time={"end": end}, **usual | tables)


def test_the_ideal_law_by_name_is_the_default():
    assert same_bits(igfw.run("sod", set={"gas.eos": "ideal"}).final, igfw.run("sod").final)


WALLS = {"x_low": {"name": "no-slip", "temperature": 1.1}, "x_high": "wall"}
STREAM = {"rho": 1, "u": 0.3, "p": 1}
OUTLET = {"name": "pressure-outlet", "p": 1}
FEATURES = {
    "viscous": {"boundary": WALLS, "scalars": {"dye": {"initial": "x", "diffusivity": 0.01}}},
    "far-field": {"boundary": {"x": {"name": "far-field", **STREAM}}},
    "duct": {"boundary": {"x_low": {"name": "inflow", **STREAM}, "x_high": OUTLET}},
    "reservoir": {"boundary": {"x_low": {"name": "inflow", "total_pressure": 1.064, "rho": 1.045}, "x_high": OUTLET}},
    "gravity": {"boundary": {"x": "wall"}, "source": {"gravity": [-0.1]}},
    "sponge": {"sources": [{"name": "sponge", "strength": "x", **STREAM}]},
    "solid": {"solids": [{"where": "x > 0.8"}], "boundary": {"x": "wall"}},
    "stretched": {"grid": {"x": [0, 1], "cells": 40, "stretch": {"x": "s - sin(2*pi*s)/10"}}},
    "quantities": {"output": {"fields": ["mach", "temperature"], "probes": {"middle": [0.5]}}},
}


@pytest.mark.parametrize("feature", sampled(FEATURES, 3))
def test_a_real_gas_that_happens_to_be_ideal_gives_the_ideal_flow(feature):
    """The real gas's own waves, boundaries and conduction are held against formulas that know gamma."""
    start = {"rho": "1 + 0.01*sin(2*pi*x)", "u": 0 if feature in ("viscous", "gravity", "solid") else 0.3}
    start["p"] = "1 + 0.01*cos(2*pi*x)"
    cases = (
        box({"viscosity": 1e-3, **law}, start, 0.02, **FEATURES[feature]) for law in ({}, {"eos": "van-der-waals"})
    )
    ideal, real = (igfw.run(case, compiled=False, recon="muscl").final for case in cases)
    assert float(abs(ideal - real).to_dataarray().max()) < 2e-5


@pytest.mark.parametrize("eos", sampled([DENSE["eos"], {"name": "thermally-perfect", "vibration": [2]}], 2), ids=str)
def test_heat_spreads_with_the_heat_capacity_of_the_real_gas(eos):
    """The Prandtl number is c_p mu / k, so a spot of entropy fades at the rate mu k² / (rho Pr) in any gas."""
    case = box({**DENSE, "eos": eos, "viscosity": 0.002}, {"rho": "0.8 + 1e-4*sin(2*pi*x)", "p": 2}, 3, cells=24)
    result = igfw.run(case)
    sound = (result.final.p - 2) / case.gas.eos.sound_speed(
        np.float64(0.8), np.float64(2)
    ) ** 2  # which the start sets off
    left = 2 * float(((result.final.rho - 0.8 - sound) * np.sin(2 * np.pi * result.final.x)).mean()) / 1e-4
    assert -np.log(left) / 3 == pytest.approx(0.002 * 4 * np.pi**2 / (0.8 * 0.72), rel=0.01)
    assert drift(result, "energy") < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("sides", ["far-field", "duct"])
def test_sound_leaves_a_dense_gas_through_open_sides(sides):
    stream = {"rho": 1, "u": 0.3, "p": 2}
    inlet = {"name": "inflow" if sides == "duct" else sides, **stream}
    start = stream | {"p": "2 + 1e-3*exp(-200*(x - 0.5)^2)"}
    result = igfw.run(box(DENSE, start, 6, boundary={"x_low": inlet, "x_high": {"name": "far-field", **stream}}))
    assert float(abs(result.final.p - 2).max()) < 1e-5


def test_a_mild_contact_hardly_disturbs_the_pressure():
    def disturbance(gas):
        case = box(gas, {"rho": "where(x < 0.4, 1, 0.3)", "u": 1, "p": 2}, 0.2, cells=200, boundary={"x": "outflow"})
        return float(abs(igfw.run(case).final.p / 2 - 1).max())

    assert disturbance({}) < 1e-13
    assert disturbance(DENSE) < 2e-4


def test_a_dense_slug_keeps_the_pressure_level_at_a_small_cost_in_energy():
    result = igfw.run(box(DENSE, {"rho": "where(abs(x - 0.5) < 0.2, 1.5, 0.3)", "u": 1, "p": 1.3}, 0.2, cells=200))
    assert float(abs(result.final.p / 1.3 - 1).max()) < 0.002
    assert abs(result.history.energy.iloc[-1] / result.history.energy[0] - 1) == pytest.approx(0.0041, rel=0.1)
    assert abs(result.history.mass.iloc[-1] / result.history.mass[0] - 1) < 1e-14


def test_shocks_and_smooth_waves_still_conserve_energy():
    waves = {"rho": "1 + 0.3*sin(2*pi*x)", "u": "0.8*cos(2*pi*x)", "p": "2*(1 + 0.3*sin(2*pi*x))^1.4"}
    energy = igfw.run(box(DENSE, waves, 0.1, cells=200)).history.energy
    assert abs(energy.iloc[-1] / energy[0] - 1) < 1e-14


def test_a_dense_reservoir_holds_its_own_isentropic_expansion():
    """Carbon dioxide at 200 bar and 350 K, by van der Waals's law."""
    gas = {"gamma": 1.28, "gas_constant": 188.92, "eos": {"name": "van-der-waals", "a": 188.782, "b": 9.73531e-4}}
    start = {"rho": 535.89, "u": 30.524, "p": 197.5e5}
    inlet = {"name": "inflow", "total_pressure": 200e5, "total_temperature": 350}
    sides = {"x_low": inlet, "x_high": {"name": "pressure-outlet", "p": 197.5e5}}
    final = igfw.run(box(gas, start, 0.02, cells=16, boundary=sides)).final
    for name, value in start.items():
        np.testing.assert_allclose(final[name], value, rtol=2e-5)


@pytest.mark.parametrize(
    ("cells", "stiff"), [(50, True), (100, True), (400, True), pytest.param(100, False, marks=pytest.mark.slow)]
)
def test_a_detonation_keeps_its_speed_on_a_coarse_grid(cells, stiff):
    speed = (1.2 + 11) ** 0.5 + 11**0.5  # Chapman and Jouguet's
    p = (1 + speed**2) / 2.2
    u = (p - 1) / speed
    case = igfw.Case(
        grid={"x": [0, 100], "cells": cells},
        gas={"gamma": 1.2},
        scalars={"fuel": {"initial": "x > 10"}},
        initial={
            "rho": f"where(x < 10, {speed / (speed - u)}, 1)",
            "u": f"{u} * (x < 10)",
            "p": f"where(x < 10, {p}, 1)",
        },
        boundary={"x": "outflow"},
        sources=[{"name": "arrhenius", "prefactor": 1e4, "activation_energy": 20, "heat_release": 50, "stiff": stiff}],
        time={"end": 12},
        output={"history_every": 1000, "every": 0.2},
    )
    # The front is found only to the nearest cell, so its speed is fitted to many frames.
    frames = igfw.run(case).frames.sel(time=slice(2, None))
    fronts = frames.x.where(frames.p > 2).max("x")
    assert np.polyfit(frames.time, fronts, 1)[0] == pytest.approx(speed, rel=0.02)


def test_hot_air_has_the_heat_capacity_of_a_harmonic_oscillator():
    """At T = theta its vibration adds e / (e - 1)² to c_v / R."""
    air, capacity = ThermallyPerfect().within(Gas(gas_constant=287)), 2.5 + np.e / (np.e - 1) ** 2
    for warmth, gamma in ((50, 1.4), (3056, 1 + 1 / capacity)):
        assert air.sound_speed(np.float64(1), np.float64(287 * warmth)) ** 2 == pytest.approx(gamma * 287 * warmth)


@given(st.floats(1e-3, 100), st.floats(20, 20_000))
def test_hot_air_finds_its_pressure_from_its_energy(rho, warmth):
    air, rho = ThermallyPerfect().within(Gas(gas_constant=287)), np.array([rho])
    assert air.pressure(rho, air.energy(rho, 287 * rho * warmth)) == pytest.approx(287 * rho * warmth, rel=1e-12)


class Reads(RiemannSolver):
    name = "reads-gamma"

    def flux(self, left, right, gas):
        return RiemannSolver.choose("rusanov").flux(left, right, gas) * (gas.gamma / 1.4)


class WritesIn(RiemannSolver):
    name = "writes-gamma-in"

    def flux(self, left, right, gas):
        work = left.u * (3.5 * left.p + 0.5 * left.rho * left.u**2)
        return RiemannSolver.choose("rusanov").flux(left, right, gas).replace(energy=work)


@pytest.mark.parametrize("flux", ["roe", "exact", Reads, WritesIn], ids=str)
def test_a_flux_that_assumes_a_constant_gamma_is_refused(flux):
    with pytest.raises(igfw.InputError, match=r"scheme.flux: .* These can: .*hllc"):
        igfw.run("dense-gas", flux=flux)


@pytest.mark.slow
def test_a_state_outside_the_range_is_reported_with_its_place():
    with pytest.raises(igfw.InputError, match=r"initial.*x = 0.7"):
        igfw.run(box(DENSE, {"rho": 1, "p": "where(x < 0.7, 2, -0.5)"}, 1))
    cooling = box(DENSE, {"rho": 1, "p": 1.2}, 1, source={"energy": "-300*exp(-200*(x - 0.3)^2)"})
    with pytest.raises(igfw.IgfwError, match=r"(?s)left the range of van-der-waals.*x = 0\.[23]"):
        igfw.run(cooling, compiled=False)


def test_a_real_gas_resumes_and_is_no_mixture():
    igfw.run("dense-gas", out="broken", set={"time.max_steps": 20})
    assert same_bits(igfw.resume("broken", set={"time.max_steps": None}).final, igfw.run("dense-gas").final)
    with pytest.raises(igfw.InputError, match=r"gas.eos: cannot be given beside \[fluids\]"):
        igfw.Case.load("shock-bubble", set={"gas.eos": "van-der-waals"})


def wrong(**methods):
    return type("Wrong", (VanDerWaals,), {"name": "wrong", "__module__": __name__, **methods})(a=0.1, b=0.1)


@pytest.mark.parametrize(
    ("check", "plugin"),
    [
        ("conversions", wrong(pressure=lambda self, rho, e: (self.gas.gamma - 1) * rho * e)),
        ("speed of sound", wrong(sound_speed=lambda self, rho, p: sqrt(self.gas.gamma * p / rho))),
        ("temperature", wrong(temperature=lambda self, rho, p: p / (self.gas.gas_constant * rho))),
    ],
)
def test_the_checks_catch_a_wrong_equation_of_state(check, plugin, monkeypatch):
    monkeypatch.setattr("igfw_tools.authoring.law_checks._against_numpy", lambda **_: None)  # to save compiling each
    assert [own.name for own in check_plugin(plugin) if not own.passed] == [check]


def test_fuel_burns_at_its_rate_and_releases_its_heat():
    def burnt(heat):
        source = {"name": "arrhenius", "prefactor": 3, "activation_energy": 2, "heat_release": heat}
        case = box({}, {"rho": 2, "p": 4}, 0.1, cells=8, sources=[source], scalars={"fuel": {"initial": 0.5}})
        return igfw.run(case, compiled=False, recon="muscl").final.isel(x=0)

    assert float(burnt(0).fuel) == pytest.approx(0.5 * np.exp(-0.1 * 3 / np.e), rel=1e-6)
    hot = burnt(5)
    assert float(hot.p) == pytest.approx(4 + 0.4 * 2 * 5 * (0.5 - float(hot.fuel)), rel=1e-13)


@pytest.mark.slow
def test_a_detonation_runs_at_the_chapman_jouguet_speed():
    early, late = (igfw.run("detonation", set={"time.end": end}).final for end in (15, 25))
    start, end = (float(state.x[state.p > 2][-1]) for state in (early, late))
    assert (end - start) / 10 == pytest.approx(6.809, rel=0.01)
