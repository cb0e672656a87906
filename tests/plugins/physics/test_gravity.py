"""Gas at rest under gravity stays so, and smooth flow keeps its order."""

import numpy as np
import pytest
from helpers import drift, error, same_bits, sampled

import igfw

STRETCH = "0.5 + 0.5*sinh(2*(2*s - 1))/sinh(2)"
HILL = {"where": "y < 0.3*exp(-((x - 0.5)/0.2)^2)"}
LAYERS = {"rho": "where(x > 0.5, 0.4, 1.2)", "p": "2 - (x - 0.5)*where(x > 0.5, 0.4, 1.2)"}
WATER_AND_AIR = {"water": {"gamma": 4.4, "p_inf": 6e8}, "air": {"gamma": 1.4}}


def column(start, top="wall", end=3, grid=None, **tables):
    usual = {"source": {"gravity": [-1]}, "output": {"history": ["max:speed"], "history_every": 10}}
    return igfw.Case(
        grid={"x": [0, 1], "cells": 24} | (grid or {}),
        initial=start,
        boundary={"x_low": "wall", "x_high": top},
        time={"end": end},
        **usual | tables,
    )


def valley(start, solid, end=3):
    return igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [24, 24]},
        solids=[solid],
        initial=start,
        source={"gravity": [0, -1]},
        boundary={"x": "wall", "y": "wall"},
        time={"end": end},
        output={"history": ["max:speed"], "history_every": 10},
    )


def top_speed(case, **options):
    return igfw.run(case, threads=1, **options).history.max_speed.max()


def open_tops(rho, p):
    """Every open side, for a state that is given at the top."""
    given = [{"name": name, "rho": rho, "p": p} for name in ("far-field", "fixed")]
    given += [{"name": name, "p": p} for name in ("pressure-outlet", "nscbc")]
    return [*given, {"name": "inflow", "rho": rho, "total_pressure": p}]


@pytest.mark.parametrize("scheme", sampled([{}, {"recon": "ig4"}, {"recon": "muscl"}, {"recon": "wenoz5"}], 4), ids=str)
@pytest.mark.parametrize(
    "grid", [{}, {"stretch": {"x": STRETCH}}, {"geometry": "cylinder"}, {"geometry": "sphere"}], ids=str
)
def test_layers_of_constant_density_rest_to_round_off(grid, scheme):
    assert top_speed(column(LAYERS, grid=grid), **scheme) < 1e-13


@pytest.mark.parametrize(
    "top", sampled(["outflow", "nscbc", *open_tops(0.4, 1.8), *open_tops(0.4, LAYERS["p"])], 2), ids=str
)
def test_layers_rest_under_every_open_side(top):
    assert top_speed(column(LAYERS, top)) < 1e-13


@pytest.mark.parametrize("top", sampled(["outflow", "nscbc", *open_tops("exp(-x)", "exp(-x)")], 2), ids=str)
def test_an_atmosphere_rests_under_every_open_side(top):
    start = {"rho": "exp(-x)", "p": "exp(-x)"}
    result = igfw.run(column(start, top, end=20, grid={"x": [0, 3], "cells": 64}, exact={"rho": "exp(-x)"}))
    assert result.history.max_speed.max() < 2e-6
    assert error(result, "linf") < 3e-7


def test_a_pressure_that_is_one_number_is_meant_at_the_side():
    """At the centre of the last cell it would be 2.3 % higher."""
    top, grid = {"name": "pressure-outlet", "p": "exp(-3)"}, {"x": [0, 3], "cells": 64}
    result = igfw.run(column({"rho": "exp(-x)", "p": "exp(-x)"}, top, end=20, grid=grid))
    assert drift(result, "mass") < 1e-4


def test_an_outflow_above_an_atmosphere_lets_gravity_waves_die_away():
    start = {"rho": "exp(-y)", "p": "exp(-y)", "v": "1e-4*sin(pi*x/3)*exp(-4*(y - 1)^2)"}
    sides = {"x": "periodic", "y_low": "wall", "y_high": "outflow"}
    settings = {"grid": {"x": [0, 6], "y": [0, 3], "cells": 12}, "solids": [], "boundary": sides, "time.cfl": "auto"}
    speeds = igfw.run(valley(start, HILL, end=300).replace(set=settings)).history.max_speed
    assert speeds.tail(10).max() < 0.3 * speeds[0]


@pytest.mark.parametrize("start", [{"rho": 1, "p": 1}, {"rho": 1, "T": 1}], ids=str)
def test_gas_that_nothing_holds_up_falls_freely_through_open_sides(start):
    case = column(start, "outflow", end=1).replace(set={"boundary.x_low": "outflow"})
    final = igfw.run(case).final
    np.testing.assert_allclose(final.u, -1, rtol=1e-12)
    np.testing.assert_allclose(final.p, 1, rtol=1e-12)


def test_deep_water_rests_under_air():
    start = {
        "alpha": {"water": "x < 50"},
        "rho": {"water": 1000, "air": 1.2},
        "p": "1e5 - 9.81*(x - 50)*where(x < 50, 1000, 1.2)",
    }
    case = column(start, end=1, grid={"x": [0, 100]}, fluids=WATER_AND_AIR, source={"gravity": [-9.81]})
    assert top_speed(case) < 1e-9


@pytest.mark.parametrize("smooth", [True, False])
def test_an_atmosphere_rests_over_a_hill(smooth):
    assert top_speed(valley({"rho": "exp(-y)", "p": "exp(-y)"}, HILL | {"smooth": smooth}, end=10)) < 3e-6


def test_layers_rest_where_their_interface_meets_a_hill():
    start = {"rho": "where(y > 1/6, 0.4, 1.2)", "p": "2 - (y - 1/6)*where(y > 1/6, 0.4, 1.2)"}
    assert top_speed(valley(start, HILL)) < 1e-12


def test_the_gas_bears_a_body_up_as_archimedes_says():
    ball = {"name": "ball", "where": "hypot(x - 0.5, y - 0.5) < 0.25"}
    case = valley({"rho": 2, "p": "5 - 2*y"}, ball, end=0.01)
    coarse, fine = (igfw.run(case, cells=n).history.force_y_ball.iloc[-1] / (2 * np.pi * 0.25**2) for n in (24, 72))
    assert coarse == pytest.approx(1, abs=0.004)
    assert fine == pytest.approx(1, abs=0.004 / 9)  # the walls are of second order


def test_a_wave_on_a_stable_layer_keeps_its_period_and_does_not_grow():
    """Its frequency is the root of g k (ρ₁ − ρ₂) / (ρ₁ + ρ₂). Its kinetic energy is least after a quarter period."""
    layers = "where(y > 0, 0.4, 1.2)"
    case = igfw.Case(
        constants={"k": "2*pi/10"},
        grid={"x": [0, 10], "y": [-5, 5], "cells": [24, 24]},
        initial={
            "rho": layers,
            "p": f"2000 - 9.81*y*{layers}",
            "u": "1e-3*sign(y)*sin(k*x)*exp(-k*abs(y))",
            "v": "1e-3*cos(k*x)*exp(-k*abs(y))",
        },
        source={"gravity": [0, -9.81]},
        boundary={"x": "periodic", "y": "wall"},
        time={"end": 6, "cfl": "auto"},
        output={"history_every": 5},
    )
    energy = igfw.run(case, threads=1).history.set_index("time").kinetic_energy
    assert energy[:1.5].idxmin() == pytest.approx(np.pi / 2 / np.sqrt(9.81 * 2 * np.pi / 10 * 0.5), rel=0.05)
    assert energy.max() < 1.1 * energy.iloc[0]


@pytest.mark.parametrize("stretch", [None, {"x": STRETCH}], ids=["uniform", "stretched"])
def test_a_travelling_wave_keeps_fourth_order(stretch):
    """The exact solution of Xing and Shu, J. Sci. Comput. 54 (2013) 645."""
    wave = {"rho": "1 + 0.2*sin(pi*(x - t))", "u": 1, "p": "4.5 + t - x + 0.2*cos(pi*(x - t))/pi"}
    case = column(wave, end=0.3, grid={"x": [0, 2], "stretch": stretch}, exact=wave)
    case = case.replace(set={"boundary.x": {"name": "fixed", **wave}, "exact": wave})
    coarse, fine = (igfw.run(case, cells=count, limiter="none", correction="curvature") for count in (64, 128))
    for name in wave:
        assert np.log2(error(coarse, name=name) / error(fine, name=name)) > 3.7


def test_gas_too_cold_to_rest_falls_as_it_would_without_the_balance():
    start = {"rho": "1 + (x < 0.5)", "p": 1e-4}
    case = column(start, "outflow", end=0.3).replace(set={"boundary.x_low": "outflow", "time.max_dt": 2e-3})
    final = igfw.run(case).final
    np.testing.assert_allclose(final.u, -0.3, rtol=1e-6)
    np.testing.assert_allclose(final.p, 1e-4, rtol=1e-3)


def test_the_engines_agree_over_a_hill_under_an_open_top():
    start = {"rho": "exp(-y)", "p": "exp(-y)*(1 + 0.1*exp(-40*((x - 0.3)^2 + (y - 0.4)^2)))"}
    case = valley(start, HILL).replace(set={"boundary.y_high": "outflow", "time.max_steps": 3})
    native, plain = (igfw.run(case, engine=engine, threads=1).final for engine in ("native", "numpy"))
    np.testing.assert_allclose(native.v, plain.v, atol=1e-12)
    assert same_bits(native, igfw.run(case, threads=2).final)
