"""Inflows, outlets and the far field."""

import numpy as np
import pytest

import igfw

P0 = 1 / 1.4


def duct(low, high, u=0.0, end=30, cells=20, **tables):
    usual = {"initial": {"rho": 1, "u": u, "p": P0}, "time": {"end": end, "cfl": 0.5}}
    return igfw.Case(grid={"x": [0, 1], "cells": cells}, boundary={"x_low": low, "x_high": high}, **usual | tables)


def mach(result):
    return (result.final.u / np.sqrt(1.4 * result.final.p / result.final.rho)).values


def isentropic_mach(pressure_ratio):
    return np.sqrt(5 * (pressure_ratio ** (2 / 7) - 1))


RESERVOIR = {"name": "inflow", "total_pressure": 1.1, "total_temperature": 1}


@pytest.mark.parametrize(("back", "expected"), [(1, isentropic_mach(1.1)), (0.3, 1), (1.21, -isentropic_mach(1.1))])
def test_a_reservoir_drives_chokes_and_takes_back_the_flow(back, expected):
    result = igfw.run(duct(RESERVOIR, {"name": "pressure-outlet", "p": back}, end=60))
    np.testing.assert_allclose(mach(result), expected, rtol=0.02 if expected == 1 else 2e-3)
    if back == 1:
        np.testing.assert_allclose(result.final.p / result.final.rho, 1.1 ** (-2 / 7), rtol=1e-4)


@pytest.mark.parametrize("u", [0.3, -0.3])
def test_a_given_velocity_holds_in_either_direction(u):
    outside = {"name": "far-field", "rho": 1, "u": u, "p": P0}
    final = igfw.run(duct({"name": "inflow", "rho": 2, "u": u}, outside)).final
    np.testing.assert_allclose(final.u, u, rtol=1e-4)
    np.testing.assert_allclose(final.rho, 2 if u > 0 else 1, rtol=1e-3)


@pytest.mark.parametrize(
    "inlet",
    [
        {"name": "inflow", "rho": 1, "u": 2, "p": P0},
        {"name": "far-field", "rho": 1, "u": 2, "p": P0},
        {"name": "inflow", "total_pressure": P0 * 1.8**3.5, "total_temperature": P0 * 1.8, "p": P0},
    ],
)
def test_supersonic_flow_takes_all_from_the_inlet_and_nothing_from_the_outlet(inlet):
    result = igfw.run(duct(inlet, {"name": "pressure-outlet", "p": 1.5 * P0}, u=2.3, end=4))
    np.testing.assert_allclose(mach(result), 2, rtol=1e-6)
    np.testing.assert_allclose(result.final.p, P0, rtol=1e-6)


def test_a_high_back_pressure_drives_a_shock_upstream():
    """To 6 times the pressure, in Mach 2 flow, it moves at 2 - sqrt(37/7)."""
    inlet = {"name": "inflow", "rho": 1, "u": 2, "p": P0}
    final = igfw.run(duct(inlet, {"name": "pressure-outlet", "p": 6 * P0}, u=2, end=1.5, cells=100)).final
    assert final.x[final.p > 3 * P0][0] == pytest.approx(1 + 1.5 * (2 - np.sqrt(37 / 7)), abs=0.02)


@pytest.mark.parametrize("scheme", [{}, {"convection": "split-form"}], ids=str)
@pytest.mark.parametrize("u", [0, 0.5])
def test_a_sound_pulse_leaves_through_the_far_field(u, scheme):
    outside, pulse = {"name": "far-field", "rho": 1, "u": u, "p": P0}, "1e-3 * exp(-((x - 0.5)/0.08)^2)"
    case = duct(
        outside, outside, end=0.85 / (1 - u), cells=100, initial={"rho": f"1 + {pulse}", "u": u, "p": f"{P0} + {pulse}"}
    )
    assert abs(igfw.run(case, **scheme).final.p - P0).max() < (0.05 if scheme else 0.01) * 0.5e-3


def test_an_outflow_serves_a_stream_that_nothing_slows():
    subsonic = igfw.run(duct({"name": "fixed", "rho": 1, "u": 0.3, "p": P0}, "outflow", u=0.3, end=10))
    np.testing.assert_allclose(subsonic.final.p, P0, rtol=1e-12)
    assert (
        igfw.run(duct({"name": "fixed", "rho": 1, "u": 2, "p": P0}, "outflow", u=2, end=0.1)).summary["warnings"] == []
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"total_pressure": 1}, {"rho": 1}, {"total_pressure": 1, "rho": 1, "u": 1}, {"total_pressure": -1, "rho": 1}],
)
def test_an_inflow_needs_one_whole_set_of_conditions(options):
    with pytest.raises(igfw.InputError, match=r"boundary\.x_low"):
        igfw.run(duct({"name": "inflow", **options}, "outflow"))


@pytest.mark.parametrize(
    ("drawn", "exact"),
    [
        ({"u": 0}, {"rho": 1, "u": "2*exp(-5*t)", "p": 1}),
        ({"u": 0, "p": 2}, {"rho": 1, "u": "2*exp(-5*t)", "p": "2 - exp(-5*t)"}),
        ({"rho": 3}, {"rho": "3 - 2*exp(-5*t)", "u": 2, "p": 1}),
        ({"rho": 3, "u": 0}, {"rho": "3 - 2*exp(-5*t)", "u": "2*exp(-5*t) / (3 - 2*exp(-5*t))", "p": 1}),
    ],
    ids=str,
)
def test_a_sponge_draws_the_variables_that_it_names_and_no_other(drawn, exact):
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 8},
        initial={"rho": 1, "u": 2, "p": 1},
        boundary={"x": "periodic"},
        sources=[{"name": "sponge", "strength": 5, **drawn}],
        time={"end": 1, "dt": 1e-3},
        exact=exact,
    )
    assert max(own["linf"] for own in igfw.run(case, recon="muscl").summary["errors"].values()) < 1e-6


def rough_duct(u):
    profile = "0.8*y*(1 - y)"
    return igfw.Case(
        grid={"x": [0, 3], "y": [0, 1], "cells": [24, 10]},
        gas={"viscosity": 0.01},
        initial={"rho": 1.4, "u": u or profile, "p": 1},
        boundary={"x_low": {"name": "inflow", "rho": 1.4, "u": profile}, "x_high": "outflow", "y": "no-slip"},
        time={"end": 80, "cfl": 0.4},
    )


def test_an_outflow_that_would_choke_a_duct_is_refused():
    with pytest.raises(igfw.InputError, match=r"boundary.x_high: .* pressure-outlet"):
        igfw.run(rough_duct(None))


def test_an_outflow_that_begins_to_choke_a_duct_fails_the_run():
    with pytest.raises(igfw.RunFailed, match=r"the pressure at boundary.x_high has drifted"):
        igfw.run(rough_duct("0"))


@pytest.mark.parametrize("outlet", ["pressure-outlet", pytest.param("far-field", marks=pytest.mark.slow)])
def test_a_far_field_lets_a_slow_boundary_layer_grow_as_blasius_says(outlet):
    stream = {"rho": 1.204, "u": 30, "p": 101325}
    case = igfw.Case(
        grid={"x": [-0.00125, 0.005], "y": [0, 0.0015], "cells": [40, 24], "stretch": {"y": "sinh(3*s)/sinh(3)"}},
        gas={"gas_constant": 287.05, "viscosity": 1.81e-5},
        initial=stream,
        boundary={
            "x_low": {"name": "far-field", **stream},
            "x_high": {"name": outlet, **(stream if outlet == "far-field" else {"p": 101325})},
            "y_low": [{"name": "symmetry", "where": "x < 0"}, {"name": "no-slip"}],
            "y_high": {"name": "far-field", **stream},
        },
        time={"end": 5e-4, "cfl": "auto"},
        output={"history_every": 1000},
    )
    wall = igfw.export(igfw.run(case, threads=1), kind="surface", variable="cf")
    middle = wall[wall.x.between(0.00125, 0.00375)]
    blasius = 0.664 / np.sqrt(1.204 * 30 * middle.x / 1.81e-5)
    np.testing.assert_allclose(middle.cf, blasius, rtol=0.024 if outlet == "pressure-outlet" else 0.03)


def test_sound_that_leaves_through_an_outflow_is_no_drift():
    case = duct({"name": "inflow", "rho": 1, "u": "0.01 + 0.005*sin(6*t)"}, "outflow", u=0.01, end=20)
    assert igfw.run(case, cells=50).summary["status"] == "done"


def test_an_outflow_may_follow_a_plate_if_another_side_holds_the_pressure():
    top = {"name": "pressure-outlet", "p": 1}
    result = igfw.run(rough_duct(None), set={"boundary.y_high": top, "time.end": 1})
    assert result.summary["status"] == "done"
