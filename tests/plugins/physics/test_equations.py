"""Equations other than Euler's: against exact solutions and a published table, and with each other feature."""

import re
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import ROOT, error, process, same_bits, sampled
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw.plugin import StencilReconstruction, Vector, sqrt
from igfw.testing import check_plugin
from igfw_plugins.physics.equations.laws import Burgers, ShallowWater

ORDERS = {"ig4": 4, "mp5": 5, "wenoz5": 5, "first-order": 1, "ig6": 4, "ig4h": 4, "upwind5": 5, "teno5": 5, "teno6": 6}


@pytest.mark.parametrize("recon", sampled(ORDERS, 4))
def test_advection_shows_each_schemes_design_order(recon):
    coarse, fine = (
        error(igfw.run("advection-sine", recon=recon, cells=n, set={"time.dt": 1e-4, "time.end": 0.1}), name="q")
        for n in (32, 64)
    )
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[recon], abs=0.15)


@pytest.mark.parametrize("recon", sampled(["ig4", "upwind5", "ig6"], 3))
def test_advection_has_the_fourier_symbol_of_the_spectrum(recon):
    spectrum = igfw.spectrum(recon=recon).squeeze()
    k = float(spectrum.beta.sel(beta=np.pi / 2, method="nearest"))
    changes = {"initial.q": f"cos({k}*x)", "grid.x": [0, 64], "time.end": 0.05, "time.dt": 0.01}
    q = igfw.run("advection-sine", recon=recon, limiter="none", cells=64, set=changes, compiled=False).final.q
    modified = 1j * np.log(2 * np.mean(q.values * np.exp(-1j * k * q.x.values))) / 0.05
    own = spectrum.sel(beta=k)
    assert (modified.real, modified.imag) == pytest.approx((float(own.dispersion), float(own.dissipation)), abs=1e-6)


def test_advection_follows_its_velocity_along_each_axis():
    case = igfw.Case(
        equations={"name": "advection", "velocity": [1, -0.5, 0.25]},
        grid={"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": 12},
        initial={"q": "sin(2*pi*(x + y + z))"},
        boundary=dict.fromkeys("xyz", "periodic"),
        time={"end": 0.05},
        exact={"q": "sin(2*pi*(x + y + z - 0.75*t))"},
    )
    assert error(igfw.run(case, compiled=False), "linf", "q") < 1e-4


def test_burgers_converges_to_its_characteristics_and_has_none_after_the_shock():
    coarse, fine = (error(igfw.run("burgers-sine", cells=n, correction="curvature"), name="q") for n in (80, 160))
    assert np.log2(coarse / fine) > 3.7
    with pytest.warns(UserWarning, match="once a shock has formed"):
        assert not igfw.run("burgers-sine", set={"time.end": 1}).summary.get("errors")


def line(equations, initial, end, **tables):
    usual = {"grid": {"x": [-1, 1], "cells": 100}, "boundary": {"x": "outflow"}, "exact": {"riemann": True}}
    return igfw.Case(equations=equations, initial=initial, time={"end": end}, **usual | tables)


def test_burgers_has_the_shock_speed_of_the_mean_and_opens_a_sonic_fan():
    shock, fan = (igfw.run(line("burgers", {"q": q}, 0.5)) for q in ("where(x < 0, 2, 0)", "where(x < 0, -1, 1)"))
    assert float(shock.final.x[np.abs(shock.final.q.values - 1).argmin()]) == pytest.approx(0.5, abs=0.011)
    assert np.abs(fan.final.q - np.clip(fan.final.x / 0.5, -1, 1)).max() < 0.03
    assert max(error(shock, name="q"), error(fan, name="q")) < 0.01


def stoker(deep, shallow, g=9.81):
    """The plateau, where the fan's invariant meets the bore's jump condition."""
    h = np.linspace(shallow, deep, 100_001)
    fan, bore = 2 * (np.sqrt(g * deep) - np.sqrt(g * h)), (h - shallow) * np.sqrt(g / 2 * (1 / h + 1 / shallow))
    return h[np.abs(fan - bore).argmin()], fan[np.abs(fan - bore).argmin()]


SCHEMES = [{}, {"convection": "flux-split"}, {"recon": "muscl", "flux": "force"}, {"convection": "robust"}]
SCHEMES += [{"recon": name} for name in ("ig6", "ig4h", "mig4", "mp5", "weno5", "wenoz5", "teno5", "teno6", "crweno5")]
SCHEMES += [{"flux": "rusanov"}, {"flux": "exact"}, {"limiter": "bvd-thinc"}, {"filter": "compact"}]


@pytest.mark.parametrize("scheme", sampled(SCHEMES, 9), ids=str)
def test_a_dam_break_has_stokers_plateau(scheme):
    result = igfw.run("dam-break", **scheme)
    plateau = result.final.sel(x=slice(5.5, 7.3)).mean()
    assert (float(plateau.h), float(plateau.u)) == pytest.approx(stoker(1, 0.2), rel=0.005)
    assert error(result, name="h") < 5e-3


depths, velocities = st.floats(0.01, 10), st.floats(-3, 3)


@given(depths, velocities, depths, velocities)
def test_the_riemann_solution_of_shallow_water_conserves(left_h, left_u, right_h, right_u):
    water, rays = ShallowWater(), np.linspace(-25, 25, 20_001)[1::2]
    sides = [Vector(np.full(rays.shape, own) for own in side) for side in ((left_h, left_u, 1), (right_h, right_u, 2))]
    with np.errstate(all="ignore"):
        held = np.array(water.conserved(Vector(water.riemann(*sides, rays)))).mean(axis=1)
    (left, right), (entering, leaving) = ([np.array(f(w))[:, 0] for w in sides] for f in (water.conserved, water.flux))
    assert held == pytest.approx((left + right + (entering - leaving) / 25) / 2, abs=1e-3 * max(left_h, right_h))


def test_the_manuals_magnetohydrodynamics_has_the_plateaus_of_ryu_and_jones():
    page = {"__name__": "__main__"}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/how-to/equations.md").read_text("utf-8"), re.DOTALL)[1], page)
    table = {0.42: (1.4903, 0.60588, 1.6558), 0.585: (1.6343, 0.57538, 1.9317), 0.648: (1.4735, 0.57538, 1.9317)}
    for x, published in (table | {0.83: (1.3090, 0.53432, 1.5844)}).items():
        plateau = page["result"].final.sel(x=slice(x - 0.01, x + 0.01)).mean()
        assert [float(plateau[name]) for name in ("rho", "u", "p")] == pytest.approx(published, rel=0.002)
    assert [check.name for check in check_plugin(page["MHD"](bx=0.7)) if not check.passed] == []


class ThirdOrder(StencilReconstruction):
    name, order = "third-order", 3

    def face_value(self, w):
        return (-w[-1] + 5 * w[0] + 2 * w[1]) / 6


def test_a_reconstruction_written_for_a_gas_serves_unchanged():
    coarse, fine = (
        error(igfw.run("advection-sine", recon=ThirdOrder, cells=n, compiled=False, set={"time.end": 0.1}), name="q")
        for n in (20, 40)
    )
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scheme.flux": "hllc"}, r"scheme.flux: .*'hllc' .* shallow-water.* These can: .*force, hll, .*rusanov"),
        ({"scheme.convection": "split-form"}, r"These can: .*flux-split"),
        ({"scheme.viscous": "smagorinsky"}, "scheme.viscous: has no effect"),
        ({"boundary.x": "no-slip"}, "These can: .*wall"),
        ({"gas.viscosity": 0.1}, "gas: is for a gas"),
        ({"scalars.dye.initial": 1}, "scalars: is for a gas"),
        ({"source.gravity": [1]}, "source"),
        ({"output.fields": "mach"}, "mach"),
        ({"initial.rho": 1}, "initial.rho"),
        ({"initial.h": "x - 1"}, r"initial.h: .*physical"),
        ({"boundary.x": {"name": "fixed", "h": -1}}, "physical"),
        ({"equations.name": "shallow"}, "shallow-water"),
    ],
    ids=str,
)
def test_what_cannot_serve_the_equations_is_refused_before_any_step(changes, message):
    with pytest.raises(igfw.IgfwError, match=message):
        igfw.run("dam-break", set=changes | {"time.max_steps": 0}, compiled=False)


def basin(**tables):
    """A hump of water that is symmetric about the diagonal, in a closed box with a pillar."""
    usual = {
        "equations": "shallow-water",
        "grid": {"x": [0, 1], "y": [0, 1], "cells": 24, "stretch": dict.fromkeys("xy", "s*(2 + s)/3")},
        "initial": {"h": "1 + 0.3*exp(-30*((x - 0.3)^2 + (y - 0.3)^2))"},
        "boundary": dict.fromkeys("xy", "wall"),
        "solids": [{"where": "hypot(x - 0.6, y - 0.6) < 0.15", "smooth": False}],
        "scheme": {"recon": "muscl"},
        "time": {"end": 1, "cfl": "auto", "max_steps": 12},
        "output": {"probes": {"corner": [0, 0.3]}, "average_from": 0},
    }
    return igfw.Case(**usual | tables)


def test_walls_solids_stretching_probes_and_restarts_follow_the_variables():
    whole = igfw.run(basin(), out="whole")
    assert list(whole.final) == ["h", "u", "v"]
    assert np.ptp(whole.history.h) < 1e-14 < whole.history.hu.iloc[-1]
    np.testing.assert_allclose(whole.final.u.values, whole.final.v.values.T, atol=1e-13)
    assert (whole.probes["corner.u"] == 0).all()
    assert float(abs(whole.average.h_h - whole.average.h**2).max()) < 0.01
    assert np.ptp(whole.probes["corner.h"].values) > 1e-3
    igfw.run(basin(), out="broken", set={"time.max_steps": 5})
    assert same_bits(igfw.resume("broken", set={"time.max_steps": 12}).final, whole.final)
    np.testing.assert_allclose(igfw.run(basin(), compiled=False).final.h, whole.final.h, rtol=1e-12)
    again = igfw.run(basin(initial={"file": "whole/final.nc"}), set={"time.max_steps": 0})
    np.testing.assert_allclose(again.final.u, whole.final.u, atol=1e-15)


@pytest.mark.parametrize("scheme", sampled(SCHEMES[:-1], 99)[1:], ids=str)
def test_a_lake_beside_a_solid_stays_at_rest(scheme):
    result = igfw.run(basin(initial={"h": "1 + 1e-8*noise(1)"}, scheme=scheme), set={"time.max_steps": 400})
    assert float(abs(result.final.u).max()) < 1e-7


def test_a_fixed_side_feeds_its_variables_in_along_either_axis():
    square = {"x": [0, 1], "y": [0, 1], "cells": 10}

    def fed(axis, along, across):
        other = "xy".replace(axis, "")
        state = {"h": 1, along: -5}
        sides = {f"{axis}_high": {"name": "fixed", **state, across: 1}, f"{axis}_low": "outflow", other: "periodic"}
        case = basin(initial=state, boundary=sides, solids=[], output={}, grid=square)
        return igfw.run(case, compiled=False).final[across].isel({other: 0}).values

    assert fed("x", "u", "v") == pytest.approx(fed("y", "v", "u"), abs=1e-13)
    assert 0.2 < fed("x", "u", "v")[-1] <= 1


@pytest.mark.filterwarnings("error")
def test_a_far_field_lets_the_waves_of_other_equations_out():
    changes = {"boundary.x": {"name": "far-field", "h": 1}, "initial.h": "1 + 0.1*exp(-(x - 5)^2)", "time.end": 4}
    assert float(abs(igfw.run("dam-break", set=changes | {"exact": None}).final.h - 1).max()) < 1e-4


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_unlimited_scheme_keeps_very_shallow_water_positive():
    result = igfw.run(line("shallow-water", {"h": "where(x < 0, 1, 1e-3)"}, 0.1), limiter="none")
    assert result.summary["face_fallbacks"] > 0
    assert float(result.final.h.min()) > 0
    assert error(result, name="h") < 0.02


WAVE = """
from igfw.plugin import Equations

class Sound(Equations):
    name, variables, vectors = "sound", ("s", "m"), (("m",),)

    def flux(self, w):
        return w[1], w[0]

    def speeds(self, w):
        return -1, 1
"""
PULSE = """
equations = "sound"
grid = { x = [0, 1], cells = 60 }
initial = { s = "cos(pi*x)" }
boundary = { x = "wall" }
time = { end = 0.3 }
exact = { s = "cos(pi*x)*cos(pi*t)", m = "sin(pi*x)*sin(pi*t)" }
"""


def test_a_strangers_equations_run_and_their_results_open_without_them(cli):
    Path("wave.py").write_text(WAVE)
    Path("pulse.toml").write_text(PULSE)
    assert process("run", "pulse.toml", "--plugin", "wave.py", "-o", "out").returncode == 0
    Path("wave.py").unlink()
    assert error(igfw.open("out"), "linf", "m") < 1e-6
    assert cli("export", "out", "-o", "line.csv").code == cli("plot", "out", "-o", "line.png").code == 0
    assert list(pandas.read_csv("line.csv")) == ["x", "s", "m"]


@pytest.mark.slow
def test_one_report_ranks_schemes_across_equations(cli):
    done = cli("compare", "dam-break", "burgers-sine", "sod", "--recon", "ig4,first-order", "--jobs", 1, "-o", "out")
    assert done.code == 0
    assert re.search(r"first variable.*1 +ig4 .* 2 +first-order", done.out, re.DOTALL)
    assert all(f"error of {name} " in done.out for name in ("h", "q", "density"))


def test_converge_chooses_its_own_grids():
    table = igfw.converge("advection-sine", jobs=1, set={"time.end": 0.2}).squeeze()
    assert list(table.cells.values) == ["20", "40", "80", "160"]
    assert table.order_l1_q.values[1:] == pytest.approx(4, abs=0.05)


def wrong(base, **methods):
    return type("Wrong", (base,), {"name": "wrong", "__module__": __name__, **methods})


def waves_with(change):
    return lambda self, w: [change(*wave) for wave in ShallowWater.waves(self, w)]


MISTAKES = [
    ("conversions", wrong(ShallowWater, primitive=lambda self, q: (q[0], q[1] / q[0], q[2]))),
    ("conversions", wrong(ShallowWater, flux=lambda self, w: (w[0] * w[1], w[1]))),
    ("speeds", wrong(ShallowWater, speeds=lambda self, w: (w[1] - sqrt(w[0]), w[1] + sqrt(w[0])))),
    ("speeds", wrong(ShallowWater, flux=lambda self, w: (w[0] * w[1], w[0] * w[1] ** 2 - w[0] ** 2, 0 * w[0]))),
    ("speeds", wrong(Burgers, speeds=lambda self, w: (w[0] / 2, w[0] / 2))),
    ("waves", wrong(ShallowWater, waves=waves_with(lambda speed, left, right: (-speed, left, right)))),
    ("waves", wrong(ShallowWater, waves=waves_with(lambda speed, left, right: (speed, right, left)))),
    ("waves", wrong(ShallowWater, waves=waves_with(lambda speed, left, right: (speed, 2 * Vector(left), right)))),
    ("Riemann solution", wrong(Burgers, riemann=lambda self, left, right, speed: (left[0],))),
]


@pytest.mark.parametrize(("check", "plugin"), MISTAKES)
def test_the_checks_catch_wrong_equations(check, plugin, monkeypatch):
    monkeypatch.setattr("igfw_tools.authoring.law_checks._against_numpy", lambda **_: None)  # to save compiling each
    assert next(own.name for own in check_plugin(plugin) if not own.passed) == check


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"variables": "q"}, "needs its comma"),
        ({"variables": ("x",)}, "cannot call a variable 'x'"),
        ({"vectors": ("q",)}, "each vector's components"),
        ({"conserved": lambda self, w: w}, "needs the other as well"),
    ],
)
def test_a_badly_declared_system_is_told_what_is_wrong(members, message):
    with pytest.raises(igfw.PluginError, match=message):
        igfw.run(line(wrong(Burgers, **members), {"q": 1}, 0.1))
