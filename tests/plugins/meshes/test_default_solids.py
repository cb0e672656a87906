"""With no option set, a solid has cut cells, keeps its thin parts or is refused, and gives true forces."""

import math

import numpy as np
import pytest

import igfw
from igfw_plugins.support.protocols.mesh_traits import cuts_cells


def box(solids, cells=(40, 40), **tables):
    usual = {"initial": {"rho": 1, "p": 1}, "boundary": {"x": "wall", "y": "wall"}, "time": {"end": 1, "max_steps": 5}}
    grid = {"x": [0, 1], "y": [0, 1], "cells": cells}
    return igfw.Case(grid=grid, solids=solids, output={"history": ["max:speed"]}, **usual | tables)


def test_a_ramp_has_the_drag_of_its_oblique_shock():
    stream = {"rho": 1.4, "u": 2, "p": 1}
    sides = {"x_low": {"name": "inflow", **stream}, "x_high": "outflow", "y_low": "wall", "y_high": "outflow"}
    ramp = {"name": "ramp", "where": "y < (x - 1/3) * tan(15*pi/180)"}
    history = igfw.run(box([ramp], initial=stream, boundary=sides, time={"end": 1.5})).history
    assert history.force_x_ramp.iloc[-1] == pytest.approx(2.1947 * math.tan(math.radians(15)) * 2 / 3, rel=0.005)


def baffled(thickness, degrees, middle=0.503):
    """A box with two pressures, parted by a sheet that is `thickness` cells thick. It is one solid with a disc."""
    across = f"((x - {middle})*cos(radians({degrees})) + (y - 0.5)*sin(radians({degrees})))"
    baffle = {"where": f"abs({across}) < {thickness / 80} or hypot(x - 0.08, y - 0.5) < 0.05"}
    return box([baffle], initial={"rho": 1, "p": f"1 + ({across} < 0)"})


@pytest.mark.parametrize("seed", range(6))
def test_a_baffle_at_any_angle_is_tight_down_to_the_stated_thickness_and_is_refused_below_it(seed):
    rng = np.random.default_rng(seed)
    degrees, middle = rng.uniform(-45, 45) if seed else 0, rng.uniform(0.48, 0.52)
    least = (math.cos(math.radians(degrees)) + abs(math.sin(math.radians(degrees)))) / 4
    assert igfw.run(baffled(1.03 * least, degrees, middle), recon="muscl").history.max_speed.max() < 1e-12
    with pytest.raises(igfw.InputError, match="too thin for the grid"):
        igfw.Simulation(baffled(rng.uniform(0.1, 0.99) * least, degrees, middle), engine="numpy")


@pytest.mark.parametrize(
    "solid",
    [
        {"outline": [[0.5, -1], [0.5001, -1], [0.5001, 0.8], [0.7, 0.8], [0.7, 2], [0.5, 2]]},
        {"where": "abs(hypot(x - 0.5, y - 0.5) - 0.3) < 1e-4 or x < 0.1"},
        {"where": "abs(x - 0.5) < 0.01 or x < 0.1", "smooth": False},
        {"where": "abs(x - 0.2 - 0.6*y) < 0.01", "smooth": False},
    ],
    ids=["outline", "shell", "staircase", "slanted-staircase"],
)
def test_other_parts_that_would_be_lost_are_refused(solid):
    with pytest.raises(igfw.InputError, match="too thin for the grid"):
        igfw.Simulation(box([solid]))


@pytest.mark.parametrize("cells", [40, 160])
def test_a_sharp_edge_is_not_refused(cells):
    wedge = {"outline": [[0.1, 0.5], [0.9, 0.46], [0.9, 0.54]]}
    assert igfw.Simulation(box([wedge], (cells, cells)), engine="numpy").warnings == []


@pytest.mark.filterwarnings("ignore:gaps that are too narrow")
@pytest.mark.parametrize("gap", [2.5e-3, 1e-4])
@pytest.mark.parametrize("floor", [None, "y < 0.1", "hypot(x - 0.5, y + 0.3) < 0.4"])
def test_still_gas_gives_no_force_on_a_body_that_touches_nothing(floor, gap):
    wheel = {"name": "wheel", "where": f"hypot(x - 0.505, y - {0.15 + gap + 0.1 * bool(floor)}) < 0.15"}
    solids = [wheel, {"where": floor}] if floor else [wheel]
    last = igfw.run(box(solids, (64, 64)), recon="muscl").history.iloc[-1]
    assert abs(last.force_x_wheel) < 1e-13
    assert abs(last.force_y_wheel) < 1e-13


def test_a_slit_that_is_shut_gets_a_warning():
    with pytest.warns(UserWarning, match="treated as solid. They hold 3.2 cells"):
        igfw.run(box([{"where": "abs(x - 0.5) < 0.4 and abs(y - 0.503) > 0.1/80"}]), recon="muscl")


@pytest.mark.parametrize("height", [0, 0.002, 0.0078])
def test_a_slender_diamond_has_its_wave_drag_wherever_its_tip_falls_in_a_cell(height):
    """At Mach 2 and 3 degrees, the shocks and fans of a 5 % diamond give it a drag coefficient of 0.0122."""
    stream = {"rho": 1.4, "u": 2, "p": 1}
    outline = [[0, 0], [0.5, 0.025], [1, 0], [0.5, -0.025]]
    case = igfw.Case(
        grid={"x": [-0.125, 1.125], "y": [-0.375, 0.375], "cells": [80, 48]},
        solids=[{"name": "wing", "outline": outline, "rotate": -3, "move": [0, height]}],
        initial=stream,
        boundary={axis: {"name": "far-field", **stream} for axis in "xy"},
        time={"end": 0.9, "cfl": "auto"},
    )
    assert igfw.run(case).history.force_x_wing.iloc[-1] / 2.8 == pytest.approx(0.0122, rel=0.05)


def test_a_body_that_lies_on_the_floor_is_pressed_onto_it():
    dome = {"name": "dome", "where": "hypot(x - 0.5, y) < 0.21"}
    assert igfw.run(box([dome]), recon="muscl").history.force_y_dome.iloc[-1] == pytest.approx(-0.42)


def test_the_pressure_on_a_blunt_nose_keeps_to_the_stagnation_value():
    stream = {"rho": 1, "u": 0.5, "p": "1/gamma"}
    stretch = {"x": "0.5 + 0.5*sinh(5*(2*s - 1))/sinh(5)", "y": "0.5 + 0.5*sinh(6*(2*s - 1))/sinh(6)"}
    case = igfw.Case(
        grid={"x": [-8, 8], "y": [-8, 8], "cells": [176, 72], "stretch": stretch},
        solids=[{"outline": "naca0012.dat", "rotate": -3}],
        initial=stream,
        boundary={axis: {"name": "far-field", **stream} for axis in "xy"},
        time={"end": 4, "cfl": "auto"},
        output={"history_every": 1000},
    )
    cp = igfw.export(igfw.run(case, recon="wenoz5"), kind="surface", variable="cp").cp
    assert cp.max() == pytest.approx(1.064, rel=0.03)


def under_an_oblique_shock(**start):
    behind = {"name": "fixed", "rho": 1.17, "u": 2.067, "v": -0.138, "p": 0.89}
    inlet = {"name": "fixed", "rho": "where(y < 0.9, 1, 1.17)", "u": 2.15, "p": 0.714}
    sides = {"x_low": inlet, "x_high": "outflow", "y_low": "wall", "y_high": behind}
    return box([], (16, 16), initial={"rho": 1, "u": 2.15, "p": 0.714} | start, boundary=sides)


def test_the_free_stream_is_not_the_state_behind_a_shock_on_a_side():
    cp = igfw.export(igfw.run(under_an_oblique_shock(), recon="muscl"), kind="surface", variable="cp").cp
    np.testing.assert_allclose(cp, 0, atol=1e-12)


def test_a_free_stream_that_is_in_doubt_must_be_given():
    case = under_an_oblique_shock(u=1.5).replace(set={"boundary.x_low.rho": 1})
    result = igfw.run(case, recon="muscl")
    with pytest.raises(igfw.InputError, match="give different ones"):
        igfw.export(result, kind="surface", variable="cp")
    assert len(igfw.export(result, kind="surface", variable="cp:u=2.15")) == 16


@pytest.mark.parametrize(
    "inlet", [{"total_pressure": 0.8, "rho": 1.1}, {"rho": 1, "u": "min(0.1 + 10*t, 0.3)"}], ids=["reservoir", "ramp"]
)
def test_the_start_is_no_free_stream_if_an_inlet_drives_another(inlet):
    sides = {"x_low": {"name": "inflow", **inlet}, "x_high": {"name": "pressure-outlet", "p": 0.714}, "y": "wall"}
    result = igfw.run(box([], (16, 16), initial={"rho": 1, "u": 0.1, "p": 0.714}, boundary=sides), recon="muscl")
    with pytest.raises(igfw.InputError, match="needs a free stream"):
        igfw.export(result, kind="surface", variable="cp", on="y_low")


def test_a_where_of_format_1_stays_a_staircase():
    disc = {"where": "hypot(x - 0.5, y - 0.5) < 0.2"}
    assert cuts_cells(box([disc]))
    assert not cuts_cells(box([disc], format_version=1))
