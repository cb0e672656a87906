"""Surfaces, means, space-time plots and extrapolation, against exact solutions."""

import math
from pathlib import Path

import numpy as np
import pandas
import pytest
from boxes import DISC, boxed, plain
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw_plugins.output.observers import average
from igfw_plugins.output.results.products import averaged
from igfw_tools.studies.extrapolation import estimate

STREAM = {"rho": 1, "u": 0.5, "p": 1}
COLUMNS = ["x", "y", "normal_x", "normal_y", "area", "p", "T", "shear_x", "shear_y", "heat_flux"]


def test_a_wall_has_couettes_shear_and_heat():
    """With T = 1 on both walls, each takes half of the work."""
    walls = {"x": "periodic", "y_low": "no-slip:temperature=1", "y_high": "no-slip:temperature=1:u=1"}
    start = {"rho": "1 / (1 + 0.72/7 * y*(1 - y))", "u": "y", "p": 1}
    case = boxed([], (8, 40), {"x": [0, 2], "y": [0, 1]}, gas={"viscosity": 0.1}, boundary=walls, initial=start)
    result = plain(case, 0)
    for side, sign in (("y_low", 1), ("y_high", -1)):
        wall = igfw.export(result, kind="surface", on=side)
        assert list(wall) == COLUMNS
        expected = {"y": 0.5 - sign / 2, "normal_y": sign, "area": 0.25, "p": 1, "T": 1, "shear_x": 0.1 * sign}
        assert wall[list(expected)].values == pytest.approx(np.tile(list(expected.values()), (8, 1)), rel=1e-3)
        assert wall.heat_flux.values == pytest.approx(0.05, rel=0.01)
    friction = igfw.export(result, kind="surface", on="y_low", variable="cf:rho=2:u=1", mean_over="x")
    assert friction.cf.tolist() == pytest.approx([0.1])


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("geometry", ["cartesian", "cylinder"])
def test_a_surface_adds_up_to_the_force_in_the_history(smooth, geometry):
    grid = {"x": [-1, 1], "y": [0, 1], "geometry": geometry}
    start, solid = (
        {"rho": 1, "u": "0.5*y", "v": "0.1*y", "p": "1 - 0.3*x"},
        DISC | {"smooth": smooth, "boundary": "no-slip"},
    )
    result = plain(boxed([solid], (24, 14), grid, initial=start, gas={"viscosity": 0.1}), 0)
    wall = igfw.export(result, kind="surface")
    assert wall.area @ (wall.shear_x - wall.p * wall.normal_x) == pytest.approx(result.history.force_x_disc[0], 1e-12)
    assert np.hypot(*np.diff(wall[["x", "y"]], axis=0).T).max() < 0.15
    floor = igfw.export(result, kind="surface", on="y_high" if geometry == "cylinder" else "y_low")
    assert floor.area.sum() == pytest.approx(4 * math.pi if geometry == "cylinder" else 1, rel=1e-3 if smooth else 0.1)


def test_the_commands_draw_and_export_a_surface(cli):
    plain(boxed([DISC], initial=STREAM, sides="periodic"), 3, out="run")
    Path("measured.csv").write_text("x,Cp\n-0.4,1\n0,-3\n")
    assert cli("plot", "run", "--kind", "surface", "--variable", "cp", "--reference", "measured.csv").code == 0
    assert cli("export", "run", "--kind", "surface", "--on", "disc", "-o", "s.csv").code == 0
    assert Path("s.csv").read_text().splitlines()[0] == ",".join(COLUMNS)
    wall = igfw.export("run", kind="surface", variable="p,cp")
    np.testing.assert_allclose(wall.cp, (wall.p - 1) / 0.125)
    assert (np.diff(np.unwrap(np.arctan2(wall.y + 0.02, wall.x - 0.03))) > 0).all()
    outline = igfw.plot("run", zoom=(-0.8, 0.8, -0.7, 0.7)).axes[0].collections[-1].get_paths()[0].vertices
    assert abs(np.hypot(*(outline - (0.03, -0.02)).T) - 0.5).max() < 2e-3
    for flags, words in [
        (["--kind", "surface", "--on", "dsic"], "disc"),
        (["--kind", "surface", "--on", "x_low"], "x_low is not a wall"),
        (["--kind", "surface", "--variable", "cp:u=0"], "needs a free stream"),
        (["--average"], "output.average_from"),
        (["--mean-over", "z"], "the axes are x, y"),
        (["--kind", "space-time", "--at", "y=0.9"], "two or more frames"),
    ]:
        for command in ("plot", "export"):
            done = cli(command, "run", *flags)
            assert done.code == 2, done.err
            assert words in done.err, done.err


@pytest.fixture(scope="module")
def wave():
    """Density and v travel along x unchanged, and once round the box."""
    start = {"rho": "1 + 0.5*sin(2*pi*x)", "u": 1, "v": "0.2*sin(2*pi*x)", "p": 1}
    tables = {"time": {"end": 1, "cfl": 0.3}, "output": {"average_from": 0, "every": 0.25}}
    return igfw.run(boxed([], (40, 8), {"x": [0, 1], "y": [0, 1]}, "periodic", initial=start, **tables))


@pytest.mark.parametrize("means", [{"average": True}, {"mean_over": "x"}, {"average": True, "mean_over": "x,y"}])
def test_reynolds_and_favre_stresses_are_those_of_a_sine(wave, means):
    table = igfw.export(wave, **means)
    exact = {
        "rho": 1,
        "v": 0,
        "reynolds_uu": 0,
        "reynolds_uv": 0,
        "reynolds_vv": 0.02,
        "favre_v": 0.05,
        "favre_vv": 0.0175,
    }
    assert table[list(exact)].values == pytest.approx(np.tile(list(exact.values()), (len(table), 1)), abs=3e-4)
    assert igfw.export(
        wave, variable="reynolds_rhov", at="y=0.3" if len(table) > 1 else None, **means
    ).reynolds_rhov.values == pytest.approx(0.05, abs=3e-4)


def test_a_mean_is_weighted_by_volume_and_can_be_drawn(wave):
    pipe = plain(igfw.Case.load("pipe", set={"initial.u": "1 - y^2", "exact": None}), 0)
    assert igfw.export(pipe, mean_over="x,y").u[0] == pytest.approx(0.5, abs=1e-3)
    (line,) = igfw.plot(wave, average=True, mean_over="x", variable="favre_vv").axes[0].lines
    assert line.get_ydata() == pytest.approx(0.0175, abs=3e-4)


def test_a_mean_that_began_without_triple_products_goes_on_without_them(monkeypatch):
    """As in a checkpoint of an earlier release."""
    case = boxed([], 8, sides="periodic", initial=STREAM, output={"average_from": 0}, scheme={"recon": "muscl"})
    with monkeypatch.context() as earlier:
        earlier.setattr(average, "averaged", lambda case: {k: v for k, v in averaged(case).items() if len(v) < 3})
        earlier.setattr(average, "HAS_TRIPLES", "unused")
        plain(case, 1, out="run")
    table = igfw.export(igfw.resume("run", set={"time.max_steps": 2}, engine="numpy"), average=True)
    assert "favre_uu" not in table
    assert table.favre_u.values == pytest.approx(0.5)


def test_space_time_follows_the_wave(wave):
    table = igfw.export(wave, kind="space-time", at="y=0.5", variable="rho")
    np.testing.assert_allclose(table.rho, 1 + 0.5 * np.sin(2 * np.pi * (table.x - table.time)), atol=5e-3)
    axes = igfw.plot(wave, kind="space-time", mean_over="y").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.images[0].get_array().shape) == ("x", "time", (5, 40))


def test_the_worked_example_of_celik_and_others():
    found = estimate([n**-0.5 for n in (4500, 8000, 18000)], [5.863, 5.972, 6.063])
    assert found[:3] == pytest.approx((1.53, 6.1685, 0.022), rel=0.015)


@given(st.floats(0.5, 6), st.floats(1.4, 3), st.floats(1.4, 3))
def test_a_pure_power_is_extrapolated_exactly(order, coarse, fine):
    spacings = np.array([coarse * fine, fine, 1]) / 10
    found = estimate(spacings, 2 - spacings**order)
    assert (found.order, found.extrapolated) == pytest.approx((order, 2), rel=1e-6)


@pytest.mark.parametrize(("values", "words"), [([1, 2, 1.5], "one direction"), ([1, 1.1, 1.5], "not converging")])
def test_no_limit_is_given_where_there_is_none(values, words):
    found = estimate([4, 2, 1], values)
    assert math.isnan(found.extrapolated)
    assert words in found.doubt


@pytest.mark.slow
def test_converge_extrapolates_a_steady_pipe_to_poiseuilles_flow(cli):
    settings = ("--set", "time.steady=1e-7", "--set", "scheme.viscous=central", "--set", "time.end=2000")
    assert "momentum_x" in cli("converge", "pipe", "--quantity", "momentum", *settings, "--cells", "8x8,8x16,8x32").err
    done = cli("converge", "pipe", "--cells", "8x8,8x16,8x32", "--quantity", "momentum_x", *settings, "-o", "study")
    assert done.code == 0
    assert "GCI" in done.out
    assert "ended" not in done.err
    last = pandas.read_csv("study/results.csv").iloc[-1]
    assert (last.order_momentum_x, last.extrapolated_momentum_x) == (pytest.approx(2, 0.02), pytest.approx(0.025, 2e-4))
