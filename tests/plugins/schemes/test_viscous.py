import tomllib

import numpy as np
import pytest
import tomli_w
from helpers import ROOT, drift, error

import igfw
from igfw.plugin import Gas, State, viscosity


def viscous_rate(initial, cells, dimensions, name, **gas):
    """The viscous terms' share of a variable's rate of change, from one tiny step with them and one without."""
    axes, dt = "xyz"[:dimensions], 1e-7
    grid = {**{axis: [0, "2*pi"] for axis in axes}, "cells": cells}
    tables = {
        "grid": grid,
        "initial": initial,
        "boundary": dict.fromkeys(axes, "periodic"),
        "time": {"end": dt, "dt": dt},
    }
    with_them, without = (igfw.run(igfw.Case(gas=g, **tables), limiter="none").final for g in (gas, {}))
    return (with_them[name] - without[name]) / dt


def test_an_oblique_shear_wave_decays_at_fourth_order():
    errors = []
    for cells in (16, 32):
        rate = viscous_rate(
            {"rho": 2, "u": "0.01*sin(x + y)", "v": "-0.01*sin(x + y)", "p": 1}, cells, 2, "u", viscosity=0.5
        )
        errors.append(float(abs(rate + 0.005 * np.sin(rate.x + rate.y)).max()) / 0.005)
    assert errors[0] == pytest.approx(1.2e-5, rel=0.1)
    assert np.log2(errors[0] / errors[1]) > 3.7


def test_every_stress_component_in_three_dimensions():
    """For a plane wave a sin(k.x), the viscous force is -mu (|k|² a + (k.a) k / 3) sin(k.x)."""
    k, a = np.array([1, 2, -1]), np.array([0.01, 0.03, 0.02])
    initial = {"rho": 1, "p": 1, **{name: f"{size}*sin(x + 2*y - z)" for name, size in zip("uvw", a, strict=True)}}
    for name, force in zip("uvw", -0.3 * (k @ k * a + (k @ a) * k / 3), strict=True):
        rate = viscous_rate(initial, [20, 30, 18], 3, name, viscosity=0.3)
        assert abs(rate - force * np.sin(rate.x + 2 * rate.y - rate.z)).max() < 1e-3 * abs(force)


LAWS = [
    ({}, lambda t: 1, lambda t: 0),
    ({"viscosity_law": "power-law", "viscosity_exponent": 0.7}, lambda t: t**0.7, lambda t: 0.7 * t**-0.3),
    (
        {"viscosity_law": "sutherland", "sutherland_temperature": 0.4},
        lambda t: 1.4 * t**1.5 / (t + 0.4),
        lambda t: 1.4 * t**0.5 * (0.5 * t + 0.6) / (t + 0.4) ** 2,
    ),
]


@pytest.mark.parametrize(("law", "mu", "slope"), LAWS)
def test_heat_conduction_under_each_law(law, mu, slope):
    gas = {"viscosity": 0.2, "prandtl": 0.5, "gas_constant": 3, **law, **({"reference_temperature": 1} if law else {})}
    rate = viscous_rate({"rho": "1 / (3*(1 + 0.3*sin(x)))", "p": 1}, 128, 1, "p", **gas)
    t, conductivity = 1 + 0.3 * np.sin(rate.x), 0.2 * (1.4 * 3 / 0.4) / 0.5
    expected = 0.4 * conductivity * (slope(t) * (0.3 * np.cos(rate.x)) ** 2 - mu(t) * (t - 1))
    assert abs(rate - expected).max() < 3e-4 * abs(expected).max()


def test_sutherlands_law_gives_the_viscosity_of_air():
    constants = {"viscosity": 1.716e-5, "reference_temperature": 273.15, "sutherland_temperature": 110.4}
    air = Gas(gas_constant=287, viscosity_law="sutherland", **constants)
    assert viscosity(State((1.0, 0.0, 287 * 300.0)), air) == pytest.approx(1.846e-5, rel=1e-3)


def test_couette_flow_reaches_its_exact_state():
    coarse, fine = (igfw.run("couette", cells=(6, n), set={"output.history_every": 1000}) for n in (8, 16))
    final = fine.final
    assert error(fine, "linf", "u") < 1e-5
    assert abs(final.p / final.rho - (1 + 0.72 / 7 * final.y * (1 - final.y))).max() < 2e-4
    assert np.log2(error(coarse) / error(fine)) > 1.8
    assert drift(fine, "mass") < 1e-12


def test_an_adiabatic_wall_reaches_the_recovery_temperature():
    settings = {"boundary.y_low": "no-slip", "time.end": 60, "output.history_every": 1000}
    final = igfw.run("couette", cells=(6, 8), set=settings).final
    assert abs(final.p / final.rho - (1 + 0.72 / 7 * (1 - final.y**2))).max() < 1e-3


def test_a_sheared_inflow_keeps_its_stress_at_the_boundary():
    """Plane Poiseuille flow at low Mach number, held at both ends: the shear along the ends must not be lost."""
    flow = {"rho": 1, "u": "0.004 * y * (1 - y)", "p": "10 - 0.008 * 0.1 * x"}
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [10, 12]},
        gas={"viscosity": 0.1},
        initial=flow,
        boundary=dict.fromkeys("xy", {"name": "fixed", **flow}),  # noqa: RUF024
        time={"end": 1},
        exact={**flow, "v": 0},
    )
    assert error(igfw.run(case, limiter="none"), "linf", "v") < 1e-4 * 0.001


@pytest.mark.parametrize("prandtl", [0.01, 0.72, 100])
@pytest.mark.parametrize("integrator", ["rk2", "rk3"])
def test_the_time_step_is_stable_at_any_prandtl_number(prandtl, integrator):
    noise = np.random.default_rng(0).uniform(-0.01, 0.01, (2, 12, 10))
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [10, 12]},
        gas={"viscosity": 1, "prandtl": prandtl},
        initial={"rho": 1, "u": noise[0], "p": 1 + noise[1]},
        boundary={"x": "periodic", "y": "periodic"},
        time={"end": 1, "cfl": 0.9, "max_steps": 300},
    )
    result = igfw.run(case, integrator=integrator)
    assert not result.summary["warnings"]
    assert abs(result.final.u).max() < 0.01
    assert abs(result.final.p - 1).max() < 0.01


def test_kinetic_energy_and_enstrophy_of_the_taylor_green_vortex():
    history = igfw.run("taylor-green-re1600", cells=24, set={"time.end": 0.1, "constants.Re": 100}).history
    assert history.kinetic_energy[0] == pytest.approx(1 / 8, rel=1e-3)
    assert history.enstrophy[0] == pytest.approx(3 / 8, rel=2e-3)
    x, y, z = np.meshgrid(*[(np.arange(24) + 0.5) * np.pi / 12] * 3)
    spin = np.sqrt(
        (np.cos(x) * np.sin(y) * np.sin(z)) ** 2
        + (np.sin(x) * np.cos(y) * np.sin(z)) ** 2
        + (2 * np.sin(x) * np.sin(y) * np.cos(z)) ** 2
    )
    assert history.vorticity_sum[0] == pytest.approx(spin.sum(), rel=1e-4)
    loss = (history.kinetic_energy[0] - history.kinetic_energy.iloc[-1]) / 0.1
    assert loss == pytest.approx(2 * 0.01 * 3 / 8, rel=0.05)


@pytest.mark.slow
def test_the_viscous_shock_tube_matches_the_published_wall_density(tmp_path):
    campaign = tomllib.loads((ROOT / "configs/campaigns/viscous.toml").read_text())
    campaign["cases"] = [case for case in campaign["cases"] if case.get("name", "").endswith("Re 200")]
    (tmp_path / "one.toml").write_text(tomli_w.dumps(campaign))
    assert igfw.compare(campaign="one.toml").published_deviation.item() < 0.025
