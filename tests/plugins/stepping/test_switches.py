"""Expressions that switch in time give their true totals, and a run is steady only when all of it is."""

from pathlib import Path

import numpy as np
import pytest

import igfw


def still_gas(end=0.1, **tables):
    usual = {"grid": {"x": [0, 1], "cells": 16}, "initial": {"rho": 1, "p": 1}, "boundary": {"x": "periodic"}}
    return igfw.Case(time={"end": end} | tables.pop("time", {}), **usual | tables)


def heat_given(case, **settings):
    energy = igfw.run(case, set=settings).history.energy
    return energy.iloc[-1] - energy[0]


@pytest.mark.parametrize("settings", [{}, {"time.cfl": "auto"}, {"time.dt": 1e-3}, {"output.times": [1e-5]}], ids=str)
@pytest.mark.parametrize(
    "power", ["2e4*(t < 1e-5)", "2e4*(0.05 < t <= 0.05001)", "2e4*(abs(t - 0.05) < 5e-6)", "200*(mod(t, 0.01) < 1e-4)"]
)
def test_a_spark_gives_its_true_heat(power, settings):
    assert heat_given(still_gas(source={"energy": power}), **settings) == pytest.approx(0.2, rel=1e-10)


@pytest.mark.parametrize(
    "power",
    [
        "0.2/sqrt(pi)/1e-6*exp(-((t - 0.05)/1e-6)^2)",
        "2e4*max(0, 1 - abs(t - 0.05)/1e-5)",
        "2e4*(t < 1e-5*(0.5 + x))",
        "2/pi/1e-6*exp(-((t - 0.05)/1e-6)^2 - ((x - 0.5)/0.1)^2)",
        "0.05/sqrt(pi)/1e-6*exp(-((mod(t, 0.025) - 0.01)/1e-6)^2)",
        "2e4*(sin(10*pi*t) > cos(10*pi*5e-6))",
        "2e4*(t*t - 0.1*t + 0.0025 < 25e-12)",
    ],
)
def test_a_smooth_or_travelling_pulse_gives_nearly_its_true_heat(power):
    assert heat_given(still_gas(source={"energy": power})) == pytest.approx(0.2, rel=2e-3)


def test_a_pulse_in_a_table_gives_its_true_heat():
    Path("spark.csv").write_text("t,power\n0,0\n0.05,0\n0.05001,2e4\n0.05002,0\n0.1,0\n")
    case = still_gas(tables={"spark": "spark.csv"}, source={"energy": "spark_power(t)"})
    assert heat_given(case) == pytest.approx(0.2, rel=1e-9)


def test_pulses_at_random_times_give_their_true_heat():
    rng = np.random.default_rng(0)
    for start, length in zip(rng.uniform(0, 0.09, 8), 10 ** rng.uniform(-8, -2, 8), strict=True):
        power = f"{0.2 / length} * (t >= {start}) * (t < {start + length})"
        assert heat_given(still_gas(source={"energy": power})) == pytest.approx(0.2, rel=1e-7)


def test_a_valve_that_opens_for_an_instant_lets_in_its_true_mass():
    inlet = {"name": "fixed", "rho": "1 + 9*(abs(t - 0.01) < 1e-5)", "u": 5, "p": 1}
    case = still_gas(0.02, initial={"rho": 1, "u": 5, "p": 1}, boundary={"x_low": inlet, "x_high": "outflow"})
    assert igfw.run(case, recon="muscl").history.mass.iloc[-1] - 1 == pytest.approx(9 * 5 * 2e-5, rel=1e-6)


def test_an_expression_that_switches_without_end_fails_the_run():
    with pytest.raises(igfw.RunFailed, match="changes so fast"):
        igfw.run(still_gas(source={"energy": "mod(t, 1e-11) < 5e-12"}))


def test_removing_dt_keeps_the_tolerance():
    case = igfw.Case.load("density-wave", integrator="bs3", set={"time.tolerance": 1e-9, "time.dt": None})
    assert case.time.tolerance == 1e-9


def test_a_step_of_round_off_is_no_sign_of_a_steady_flow():
    frames = {"times": [0.3, 0.30000000000000004]}
    case = still_gas(0.5, initial={"rho": 1, "p": "1 + 0.1*sin(2*pi*x)"}, time={"steady": 1e-6}, output=frames)
    with pytest.warns(UserWarning, match="the flow is not steady"):
        assert igfw.run(case).summary["time"] == 0.5


@pytest.mark.parametrize("outside", ["where(t < 20, 1, 1.2)", "1.1 + 0.1*tanh(2*(t - 20))"])
def test_a_run_waits_for_a_valve_that_has_yet_to_open(outside):
    sides = {"x_low": "wall", "x_high": {"name": "far-field", "rho": 1, "p": outside}}
    start = {"rho": 1, "u": "0.01*sin(pi*x)", "p": 1}
    result = igfw.run(still_gas(40, initial=start, boundary=sides, time={"steady": 1e-3, "cfl": "auto"}))
    assert result.summary["steady"]
    np.testing.assert_allclose(result.final.p, 1.2, rtol=1e-3)


@pytest.mark.parametrize(("dye", "mean"), [("x < 0.5", 0.5), ("1 + (x < 0.5)", 1.5)])
def test_a_run_waits_for_a_dye_to_spread(dye, mean):
    scalars, time = {"dye": {"initial": dye, "diffusivity": 0.1}}, {"steady": 1e-4, "cfl": "auto"}
    result = igfw.run(still_gas(20, boundary={"x": "wall"}, scalars=scalars, time=time))
    assert result.summary["steady"]
    np.testing.assert_allclose(result.final.dye, mean, atol=0.005)


def test_a_run_waits_for_heat_to_spread_after_its_sound_has_died():
    start = {"rho": "1 + 0.02*cos(pi*x)", "u": "0.3*sin(8*pi*x)", "p": 1}
    time = {"steady": 1e-3, "cfl": "auto"}
    result = igfw.run(still_gas(400, initial=start, boundary={"x": "wall"}, gas={"viscosity": 0.003}, time=time))
    assert result.summary["steady"]
    np.testing.assert_allclose(result.final.rho, 1, atol=0.004)
