"""Inputs that could give a wrong answer with no word said. Each must give the right one, or name the cause."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
from helpers import error, tube

import igfw
from igfw import plugin as api


def line(cells, x=(0, 1), **tables):
    return igfw.Case(grid={"x": x, "cells": cells}, **{"boundary": {"x": "wall"}} | tables)


def test_heating_cold_gas_takes_steps_that_follow_it():
    case = line(100, (-1, 1), initial={"rho": 1, "p": 1e-4}, source={"energy": "exp(-(x/0.1)^2)"}, time={"end": 0.3})
    final = igfw.run(case).final
    assert [final.rho.min().item(), final.u.max().item()] == pytest.approx([0.7713, 0.1303], abs=1e-3)  # on 900 cells


def test_a_pulse_between_the_stages_is_not_stepped_over():
    case = line(8, initial={"rho": 1, "p": 1e-4}, source={"energy": "exp(-((t - 0.37)/0.02)^2)"}, time={"end": 1})
    assert igfw.run(case).history.energy.iloc[-1] - 2.5e-4 == pytest.approx(0.02 * np.pi**0.5, rel=5e-3)


def test_a_fast_inflow_sets_the_first_step_and_max_dt_caps_all():
    sides = {"x_low": {"name": "fixed", "rho": 1, "u": 100, "p": 1.4**-1}, "x_high": "outflow"}
    case = line(50, initial={"rho": 1, "p": 1.4**-1}, boundary=sides, time={"end": 1, "max_steps": 3})
    assert igfw.run(case).history.dt[1] <= 0.2 / 50 / 101 * (1 + 1e-12)
    assert igfw.run("sod", set={"time.max_dt": 2e-4}).summary["steps"] == 1000


def test_steep_conduction_keeps_the_pressure_positive():
    tables = {
        "gas": {"viscosity": 0.1},
        "initial": {"rho": 1, "p": "where(x < 0.5, 1, 0.01)"},
        "boundary": {"x": "no-slip"},
    }
    assert igfw.run(line(64, time={"end": 0.1, "max_steps": 1500}, **tables)).final.p.min() > 0


def test_an_atmosphere_rests_between_walls():
    air = {"rho": "exp(-x)", "p": "exp(-x)"}
    assert (
        error(igfw.run(line(64, (0, 3), initial=air, exact=air, source={"gravity": [-1]}, time={"end": 50})), "linf")
        < 1e-6
    )


def in_cgs():
    case = tube(
        (1.67e-24, 0, 1.38e-12), (2.0875e-25, 0, 1.38e-13), 0.2 * 3e18 / (1.38e-12 / 1.67e-24) ** 0.5, 1.5e18, cells=100
    )
    return case.replace(set={"grid.x": [0, 3e18]})


@pytest.mark.parametrize("recon", ["teno5", "teno6", "teno8", "wenoz5", "weno7"])
def test_results_do_not_depend_on_units(recon):
    assert error(igfw.run(in_cgs(), recon=recon)) / 1.67e-24 == pytest.approx(
        error(igfw.run("sod", cells=100, recon=recon)), rel=0.02
    )


def test_an_epsilon_that_is_out_of_scale_gets_a_warning():
    with pytest.warns(UserWarning, match="epsilon"):
        igfw.Simulation(in_cgs().replace(recon="weno5"))


@pytest.mark.slow
def test_an_unstable_run_that_finishes_is_told_by_its_entropy():
    start = {"rho": "where(abs(x) < 0.5, 1, 0.125)", "u": 40, "p": "where(abs(x) < 0.5, 1, 0.1)"}
    boosted = line(200, (-1, 1), initial=start, boundary={"x": "periodic"}, time={"end": 0.2})
    slow = igfw.Case.load("gresho", cells=24, flux="hllc-lm", set={"constants.M": 0.01, "time.end": 0.2})
    for case in (boosted.replace(recon="ig4"), slow):
        with pytest.warns(UserWarning, match="entropy fell"):
            igfw.run(case)
    assert igfw.run(boosted, convection="robust").summary["doubts"] == []
    assert igfw.run(boosted).summary["doubts"] == []


def test_nonlinear_work_in_an_integrator_is_refused():
    class Ceiling(api.Integrator):
        name = "ceiling"

        def step(self, u, change):
            return api.minimum(u + change(u), 2.0)

    with pytest.raises(igfw.PluginError, match="nonlinear"):
        igfw.run("sod", integrator=Ceiling)


def test_input_with_no_effect_gets_a_warning(cli):
    assert "viscosity is 0" in cli("check", "sod", "--viscous", "central").err
    assert "too large" in cli("check", "sod", "--set", "time.cfl=5").err


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("sod", {"gas.viscosity": 0.01}),
        ("sod", {"source.gravity": [1]}),
        ("sod", {"boundary.x": "periodic"}),
        ("sod", {"boundary.x": "wall", "time.end": 0.4}),
        ("isentropic-vortex", {"gas.viscosity": 0.01, "time.end": 0.1}),
        ("isentropic-vortex", {"initial.u": 0, "time.end": 0.1}),
        ("isentropic-vortex", {"boundary.x": "wall", "time.end": 0.1}),
    ],
)
def test_an_exact_solution_does_not_outlive_its_problem(case, settings):
    with pytest.warns(UserWarning, match="no errors are given"):
        assert "errors" not in igfw.run(case, cells=20, set=settings).summary


def start_file(x=(0.0625, 0.9375), written=8):
    with netCDF4.Dataset("start.nc", "w") as file:
        file.createDimension("x", 8)
        file.createVariable("x", "f8", ("x",))[:] = np.linspace(*x, 8)
        for name in ("rho", "u", "p"):
            file.createVariable(name, "f8", ("x",))[:written] = 1
    return line(8, initial={"file": "start.nc"}, time={"end": 0})


def test_initial_files_that_do_not_fit_are_named():
    with pytest.raises(igfw.InputError, match="never written"):
        igfw.run(start_file(written=6))
    with pytest.warns(UserWarning, match="x = 10 to 20"):
        igfw.run(start_file(x=(10, 20)))
    with pytest.warns(UserWarning, match="has no effect"):
        igfw.run(start_file(), set={"initial.rho": 1, "initial.u": 0, "initial.p": 1})


def test_hints_lead_the_right_way(cli, monkeypatch):
    assert "constants.Re" in cli("check", "viscous-shock-tube", "--set", "Re=100").err
    assert "--vary" in cli("check", "viscous-shock-tube", "--set", "constants.Re=100,200").err
    assert "mean 'outflow'" not in cli("check", "sod", "--set", "boundary.x=inlet").err
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    igfw.run("sod", set={"time.end": 0}, out="~/x")
    assert Path("home/x/final.nc").exists()
    assert not Path("~").exists()


@pytest.mark.slow
def test_variants_that_change_the_physics_are_not_ranked_against_each_other():
    variants = "".join(f"Re{re} = {{ recon = 'ig4', set = {{ gas.viscosity = {1 / re} }} }}\n" for re in (50, 1000))
    Path("sweep.toml").write_text(f'cases = ["sod"]\ncells = [20]\n[variants]\n{variants}')
    data = igfw.compare(campaign="sweep.toml", jobs=1).squeeze()
    assert list(data["rank"]) == [1, 1]
    assert data.l1_rho.sel(scheme="Re50") < 0.4 * data.l1_rho.sel(scheme="Re1000")  # smoother, so better resolved
    assert any("own reference" in note for note in data.notes)


@pytest.mark.slow
def test_no_order_is_taken_between_unlike_times(cli):
    done = cli("converge", "sod", "--cells", "20,40", "--set", "time.max_steps=5", "--jobs", 1, "-o", "out")
    assert done.code == 0
    assert "equal times" in done.err
    assert "order" not in done.out
    assert "igfw converge --campaign" in Path("out/report.html").read_text("utf-8")
    assert "0 to do" in cli("converge", "--campaign", "out/study.toml", "-o", "out").out


def test_a_figure_of_unlike_times_says_so():
    with pytest.warns(UserWarning, match="different times"):
        figure = igfw.plot([igfw.run("sod", set={"time.end": end}) for end in (0.1, 0.2)])
    assert "t =" not in figure.get_suptitle()
    assert [text.get_text()[-7:] for text in figure.legends[0].texts] == ["t = 0.1", "t = 0.2"]


def test_noise_that_a_scheme_feeds_at_a_resting_contact_gets_a_warning():
    start = {"rho": "where(abs(x - 0.7) < 0.15, 30, 1)", "p": "1 + 1e-8*noise(1)"}
    tables = {"time": {"end": 50, "cfl": "auto"}, "output": {"history_every": 9999}, "boundary": {"x": "periodic"}}
    case = line(40, initial=start, **tables)
    with pytest.warns(UserWarning, match="nothing drives the gas"):
        assert abs(igfw.run(case, recon="teno5").final.p - 1).max() > 1e-6
    steady = igfw.run(case)
    assert abs(steady.final.p - 1).max() < 1e-8
    assert steady.summary["warnings"] == []
