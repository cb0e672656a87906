"""Smooth solids: their geometry against exact areas and volumes, and their flows against exact solutions."""

import math

import numpy as np
import pytest
from boxes import BOX, DISC, boxed, gas_volume, plain
from helpers import drift, error, same_bits, sampled
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw_plugins.meshes.bodies import bodies_in
from igfw_plugins.meshes.survey.runs import Runs

VORTEX = "(1 + 0.128*(1 - 0.16/max(x^2 + y^2, 0.09)))"


def test_a_disc_and_a_ball_have_their_own_areas_and_volumes():
    disc = boxed([DISC], 40)
    ball = boxed([{"where": "x^2 + y^2 + z^2 < 0.25", "smooth": True}], 24, BOX | {"z": [-1, 1]})
    assert (4 - gas_volume(disc), bodies_in(disc).survey.walls.area.sum()) == pytest.approx(
        (math.pi / 4, math.pi), 1e-3
    )
    assert (8 - gas_volume(ball), bodies_in(ball).survey.walls.area.sum()) == pytest.approx(
        (math.pi / 6, math.pi), 5e-3
    )


@settings(max_examples=25)
@given(st.floats(-0.6, 0.6), st.floats(-0.3, 0.3))
def test_a_plane_wall_is_exact_and_leaves_no_small_cell(slope, height):
    case = boxed([{"where": f"y < {height} + {slope}*x", "smooth": True}], (17, 13))
    walls = bodies_in(case).survey.walls
    assert gas_volume(case) == pytest.approx(2 - 2 * height, abs=1e-6)
    assert walls.area @ walls.normal == pytest.approx([-2 * slope, 2], abs=1e-6)
    assert bodies_in(case).survey.shares.min(initial=1) > 0.2


def test_flow_along_a_slanted_wall_stays_uniform_at_the_usual_step():
    stream = {"rho": 1, "u": 2, "v": 0.6, "p": 1}
    cases = [
        boxed(own, sides={"name": "fixed", **stream}, initial=stream)
        for own in ([{"where": "y < 0.3*x", "smooth": True}], [])
    ]
    cut, empty = (plain(case, 2) for case in cases)
    assert (
        max(float(abs(cut.final[name] - value).max()) for name, value in stream.items()) < 1e-9
    )  # as the box's sides are surveyed
    assert cut.summary["time"] == pytest.approx(empty.summary["time"], rel=1e-10)


@pytest.mark.parametrize(
    "grid", sampled([BOX, {"x": [-1, 1], "y": [0, 1], "geometry": "cylinder", "stretch": {"y": "s*(1 + s)/2"}}], 2)
)
def test_a_closed_box_keeps_its_mass_energy_and_dye_and_rest_is_kept(grid):
    wavy = {"rho": "1 + 0.5*(x > 0.6)", "u": "0.3*y", "p": "1 + 2*(x < -0.6)"}
    tables = {"gas": {"viscosity": 0.01}, "scalars": {"dye": {"initial": "x > 0", "diffusivity": 0.01}}}
    case = boxed([DISC | {"boundary": "no-slip"}], 16, grid, scheme={"recon": "muscl"}, **tables)
    moving, resting = plain(case.replace(set={"initial": wavy}), 12), plain(case, 3)
    assert max(drift(moving, name) for name in ("mass", "energy", "mass_dye")) < 1e-14
    assert -1e-12 < moving.final.dye.min() < moving.final.dye.max() < 1 + 1e-12
    assert max(abs(resting.final.u).max(), abs(resting.final.v).max(), abs(resting.history.force_x_disc).max()) < 1e-13


def test_the_force_is_the_momentum_that_the_gas_loses():
    case = boxed(
        [DISC | {"where": "hypot(x, abs(y) - 1) < 0.5"}], sides="periodic", initial={"rho": 1, "u": 0.5, "p": 1}
    )
    history = plain(case, 3).history
    lost = -np.diff(history.momentum_x) * gas_volume(case)
    np.testing.assert_allclose(lost, (history.force_x_disc * history.dt)[1:], rtol=1e-11)


def test_the_free_vortex_converges_at_second_order():
    speed = "0.32/max(x^2 + y^2, 0.09)"
    start = {"rho": f"{VORTEX}^2.5", "p": f"{VORTEX}^3.5 / gamma", "u": f"-y*{speed}", "v": f"x*{speed}"}
    annulus = {"where": "abs(hypot(x, y) - 0.7) > 0.3", "smooth": True}
    case = boxed([annulus], 44, dict.fromkeys("xy", (-1.1, 1.1)), initial=start, exact={"rho": start["rho"]})
    coarse, fine = (igfw.run(case, recon="ig4", cells=cells, set={"time.cfl": 0.3}) for cells in (44, 88))
    assert error(coarse) < 6e-4
    assert error(coarse) / error(fine) > 4
    assert drift(fine, "mass") < 1e-14


def test_threads_and_a_restart_change_no_bit():
    case = boxed([DISC], 40, initial={"rho": 1, "p": "1 + 5*(x < -0.7)"}, time={"end": 9, "cfl": 0.3, "max_steps": 30})
    whole = igfw.run(case, threads=1)
    igfw.run(case, set={"time.max_steps": 11}, threads=3, out="half")
    resumed = igfw.resume("half", set={"time.max_steps": 30}, threads=2)
    assert same_bits(resumed.final, whole.final)
    assert resumed.history.force_x_disc.tolist() == pytest.approx(whole.history.force_x_disc.tolist(), rel=1e-15)


def test_a_solid_that_ends_on_a_grid_line_is_a_wall():
    start, options = {"rho": 1, "u": "0.2*sin(3*x)", "p": "1 + 0.3*cos(2*y + x)"}, {"recon": "wenoz5"}
    solid = plain(boxed([{"where": "x > 0.5", "smooth": True}], initial=start), 4, **options)
    wall = plain(boxed([], (18, 24), BOX | {"x": [-1, 0.5]}, initial=start), 4, **options)
    np.testing.assert_allclose(solid.final.p[:, :18], wall.final.p, rtol=1e-13)


def test_a_plate_thinner_than_a_cell_holds_a_pressure():
    plate = {"name": "plate", "where": "abs(y - 0.3*x) < 0.02", "smooth": True}
    result = plain(boxed([plate], initial={"rho": 1, "p": "where(y > 0.3*x, 1, 10)"}), 5, recon="wenoz5")
    assert float(np.hypot(result.final.u, result.final.v).max()) < 1e-12
    assert result.history.force_y_plate.iloc[-1] == pytest.approx(18)


def test_gas_leaves_a_sharp_edge_without_suction():
    wedge = {"outline": [[-0.8, -0.2], [0.83, 0.04], [-0.8, 0.28]]}
    wall = igfw.export(plain(boxed([wedge], (24, 24), initial={"rho": 1, "u": 0.5, "p": 1}), 0), kind="surface")
    edge = wall.iloc[[0, -1]]
    assert np.average(edge.p, weights=edge.area) == pytest.approx(1, abs=0.005)
    # On a flat side it is p - ρ c u times the Mach number, where u is the speed away from the wall.
    assert wall.p[5] == pytest.approx(1 - 0.5**2 * 0.24 / math.hypot(0.24, 1.63), rel=1e-3)


@pytest.mark.parametrize(
    ("solid", "words"),
    [
        (DISC | {"smooth": False}, None),
        ({"where": "abs(x - 0.1) < 0.33 and y < 0.21"}, None),
        (DISC | {"boundary": "no-slip:u=1"}, "speed across its own wall"),
        ({"where": "x > -0.5 and abs(y - 0.0208) > 0.01", "smooth": True}, "too narrow for the grid"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_is_doubtful_is_warned_of(solid, words):
    notes = plain(boxed([solid], gas={"viscosity": 0.01}), 0).summary["warnings"]
    assert [words in note for note in notes] == [True] * bool(words)


@pytest.mark.parametrize(
    ("equations", "start"), [("shallow-water", {"h": "1 + (x < -0.6)"}), ("advection:velocity=[1,0.5]", {"q": "x"})]
)
def test_other_equations_are_conserved(equations, start):
    history = plain(boxed([DISC], 16, equations=equations, initial=start), 8).history
    assert np.ptp(history.iloc[:, 3]) < 1e-14


def test_a_cell_beside_a_wall_can_be_repaired():
    stream = {"rho": 1, "u": 30, "p": 0.01}
    result = plain(boxed([DISC], 16, sides="periodic", initial=stream), 12, recon="muscl")
    assert result.summary["cell_fallbacks"] > 0
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-14


def test_a_probe_beside_a_smooth_wall_says_what_it_reads():
    with pytest.warns(UserWarning, match="values are those of the cells"):
        assert plain(boxed([DISC], output={"probes": {"a": [0.535, -0.02]}}), 0).probes["a.p"][0] == 1


@pytest.mark.slow
def test_gas_turns_with_its_drum():
    wall = {"name": "no-slip", "u": "-0.1*y", "v": "0.1*x", "temperature": 1}
    start = dict.fromkeys(("rho", "p"), "exp(0.005*(x^2 + y^2))") | {"u": wall["u"], "v": wall["v"]}
    case = boxed(
        [{"where": "hypot(x, y) > 0.85", "smooth": True, "boundary": wall}], gas={"viscosity": 0.05}, initial=start
    )
    result = igfw.run(case, set={"time.end": 4, "output.probes.half": [0.5, 0]})
    assert abs(result.probes["half.v"] / 0.05 - 1).max() < 1e-3


@pytest.mark.slow
def test_the_torque_and_heat_between_two_circles_are_couettes_and_fouriers():
    inner = {"name": "no-slip", "u": "-0.01*y", "v": "0.01*x", "temperature": 1.01}
    solids = [
        {"name": "inner", "where": "hypot(x, y) < 0.4", "smooth": True, "boundary": inner},
        {"name": "outer", "where": "hypot(x, y) > 0.9", "smooth": True, "boundary": "no-slip:temperature=1"},
    ]
    result = igfw.run(boxed(solids, 40, gas={"viscosity": 0.05}, time={"end": 60, "cfl": "auto", "steady": 1e-6}))
    torque, heat = (
        4 * math.pi * 0.05 * 0.01 * 0.4**2 / (1 - (0.4 / 0.9) ** 2),
        2 * math.pi * 0.05 * 3.5 / 0.72 * 0.01 / math.log(0.9 / 0.4),
    )
    for name, sign in (("inner", -1), ("outer", 1)):
        wall = igfw.export(result, kind="surface", on=name)
        assert wall.area @ (wall.x * wall.shear_y - wall.y * wall.shear_x) == pytest.approx(sign * torque, rel=0.015)
        assert wall.area @ wall.heat_flux == pytest.approx(sign * heat, rel=0.01)
        assert wall["T"].tolist() == pytest.approx([1.01 if sign < 0 else 1] * len(wall))


@pytest.mark.slow
@pytest.mark.parametrize(("cells", "tolerance"), [(24, 3e-3), (48, 1.5e-3), (96, 7.5e-4)])
def test_the_force_on_a_ramp_is_that_behind_an_oblique_shock(cells, tolerance):
    settings = {"grid.geometry": None, "grid.y": [0, 1.2], "grid.cells": [cells, cells]}
    force = igfw.run("cone", set=settings).history.force_x_cone.iloc[-1]
    assert force == pytest.approx(2.8216 * math.tan(math.radians(15)), rel=tolerance)  # NACA Report 1135


def taylor_maccoll(mach, half_angle, gamma=1.4):
    """The pressure on a cone, over the stream's. Speeds are shares of the greatest that the gas could reach."""

    def shoot(beta):
        normal = (mach * math.sin(beta)) ** 2
        speed, squeeze = (1 + 2 / ((gamma - 1) * mach**2)) ** -0.5, (gamma + 1) * normal / ((gamma - 1) * normal + 2)
        state, angle, step = (
            np.array([speed * math.cos(beta), -speed * math.sin(beta) / squeeze]),
            beta,
            (half_angle - beta) / 200,
        )
        before = 1 - state @ state

        def slope(angle, v):
            sound = (gamma - 1) / 2 * (1 - v @ v)
            return np.array(
                [v[1], (v[1] ** 2 * v[0] - sound * (2 * v[0] + v[1] / math.tan(angle))) / (sound - v[1] ** 2)]
            )

        for _ in range(200):
            state = state + step * slope(angle + step / 2, state + step / 2 * slope(angle, state))
            angle += step
        rise = ((1 - state @ state) / before) ** (gamma / (gamma - 1))
        return state[1], rise * (1 + 2 * gamma / (gamma + 1) * (normal - 1))

    low, high = math.asin(1 / mach) + 0.02, 0.7
    for _ in range(40):
        low, high = (low, middle) if shoot(middle := (low + high) / 2)[0] > 0 else (middle, high)
    return shoot(low)[1]


@pytest.mark.slow
def test_the_pressure_on_a_cone_is_taylor_and_maccolls():
    result, exact = igfw.run("cone"), taylor_maccoll(3, math.radians(15))
    wall = igfw.export(result, kind="surface").query("x > 0.4")
    force = result.history.force_x_cone.iloc[-1] / (math.pi * math.tan(math.radians(15)) ** 2)
    assert abs(wall.p / exact - 1).max() < 0.01
    assert force == pytest.approx(exact, rel=2e-3)


@pytest.mark.slow
def test_the_nose_of_a_cylinder_has_the_pitot_pressure_steadily():
    result = igfw.run("cylinder")
    assert result.summary["steady"]
    assert igfw.export(result, kind="surface").p.max() == pytest.approx(12.06, rel=0.012)  # it settles 1.1 % low


@given(st.lists(st.integers(0, 2), min_size=2, max_size=40), st.data())
def test_runs_hold_what_an_array_would(values, data):
    dense, cut = np.array(values), data.draw(st.integers(1, len(values) - 1))
    runs, every = Runs.of([dense[:cut], dense[cut:]]), np.arange(len(dense))
    assert list(runs[every]) == values
    changed = np.array(data.draw(st.lists(st.sampled_from(every), unique=True)), int)
    dense[changed] = changed + 5
    assert list(runs.replaced(changed, changed + 5)[every]) == list(dense)
