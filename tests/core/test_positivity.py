"""Hard problems finish, and runs that cannot go on say why."""

import re

import numpy as np
import pytest
from helpers import FOURTH_ORDER, drift, error, sampled, tube

import igfw
from igfw.plugin import RiemannSolver, State, StencilReconstruction, euler_flux, exact_riemann, where

SCHEMES = ["ig4", "ig6", "mp5", "teno5"]
HARD = {
    "leblanc": lambda: igfw.Case.load("leblanc"),
    "123": lambda: tube((1, -2, 0.4), (1, 2, 0.4), 0.15),
    "toro 3": lambda: tube((1, 0, 1000), (1, 0, 0.01), 0.012),
    "toro 4": lambda: tube((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.095), 0.035, jump=0.4),
    "toro 5": lambda: tube((1, -19.59745, 1000), (1, -19.59745, 0.01), 0.012, jump=0.8),
    "noh": lambda: tube((1, 1, 1e-6), (1, -1, 1e-6), 1, gamma=5 / 3),
}


@pytest.mark.parametrize("recon", sampled(SCHEMES, 2))
@pytest.mark.parametrize("name", HARD)
def test_hard_tubes_finish_close_to_the_exact_solution(name, recon):
    result = igfw.run(HARD[name](), recon=recon)
    assert min(result.final.rho.min(), result.final.p.min()) > 0
    assert error(result) < 0.01 * result.final.rho.max()


@pytest.mark.parametrize("recon", SCHEMES)
def test_gas_pulls_away_from_a_wall_into_vacuum(recon):
    """The wall is a plane of symmetry, so the exact solution is half that of two parting streams."""
    case = tube((1, 6, 0.4), (1, 6, 0.4), 0.1, boundary={"x_low": "wall", "x_high": "outflow"}, exact={})
    errors = []
    for cells in (200, 400):
        rho = igfw.run(case, recon=recon, cells=cells).final.rho
        with np.errstate(all="ignore"):
            exact = exact_riemann(State((1, -6, 0.4)), State((1, 6, 0.4)), case.gas, rho.x.values / 0.1).rho
        errors.append(abs(rho - exact).mean())
        assert rho.min() > 0
    assert errors[0] < 0.01
    assert errors[1] < 0.65 * errors[0]


@pytest.mark.parametrize("recon", SCHEMES)
def test_a_point_blast_in_cold_gas_keeps_its_energy(recon):
    settings = {"initial.p": "where(x < 0.06 and y < 0.06, 25, 1e-12)", "boundary.x": "wall", "boundary.y": "wall"}
    result = igfw.run("sedov", recon=recon, cells=36, set=settings | {"time.end": 0.5})
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-12
    assert np.array_equal(result.final.rho, result.final.rho.T)


@pytest.mark.parametrize("integrator", ["rk2", "rk3", "rk4", "ssprk54"])
def test_repairs_are_conservative_with_every_integrator_and_across_a_periodic_end(integrator):
    case = tube((1, 2, 0.4), (1, -2, 0.4), 0.1, boundary={"x": "periodic"}, exact={})
    result = igfw.run(case, recon="teno5", integrator=integrator)
    assert result.summary["cell_fallbacks"] > 0
    assert max(drift(result, "mass"), drift(result, "energy")) < 1e-12


def test_leblanc_needs_the_repair_and_the_user_is_told(cli):
    done = cli("run", "leblanc", "--recon", "ig4", "-o", "out", "--quiet")
    summary = igfw.open("out").summary
    assert summary["errors"]["rho"]["l1"] == pytest.approx(2.94e-3, rel=0.03)
    assert summary["cell_fallbacks"] > 0
    assert f"{summary['cell_fallbacks']} cell" in done.err
    with pytest.raises(igfw.RunFailed, match=r"scheme\.positivity = true"):
        igfw.run("leblanc", recon="ig4", set={"scheme.positivity": False})


def test_the_fourth_order_scheme_finishes_leblanc():
    assert error(igfw.run("leblanc", **FOURTH_ORDER)) < 0.004


@pytest.mark.parametrize("setting", ["time.dt=0.05", "time.cfl=5"])
def test_too_large_a_step_stops_the_run_and_keeps_its_state(cli, setting):
    failed = cli("run", "sod", "--set", setting, "--set", "output.every=0.1", "-o", "out")
    assert failed.code == 1
    assert re.search(r"t = 0.*(rho|p) became .* in cell \(\d+\) at x = 0\.\d+", failed.err)
    assert f"Set {setting.split('=')[0]} below" in failed.err
    result = igfw.open("out")
    assert result.summary["status"] == "failed"
    assert result.final.p.min() > 0
    assert result.frames.time.values.tolist() == [0]
    assert cli("resume", "out", "--set", "time.cfl=0.2").code == 0


def test_a_step_that_may_be_unstable_is_not_passed_over_in_silence():
    assert "stable" in igfw.run("sod", set={"time.cfl": 1.1}).summary["warnings"][-1]
    assert not igfw.run("sod", set={"time.cfl": 0.9}).summary["warnings"]


def test_a_flux_that_returns_nan_is_not_papered_over():
    class Faulty(RiemannSolver):
        name = "faulty"

        def flux(self, left, right, gas):
            return where(left.rho > 1.45, np.nan, 1.0) * euler_flux(left, gas)

    simulation = igfw.Simulation(
        igfw.Case.load("sod", flux=Faulty, set={"initial.rho": 1, "initial.p": 1, "source.mass": "10*x"})
    )
    with pytest.raises(igfw.RunFailed, match=r"(?s)rho became NaN in cell \(19\d\).*faulty"):
        simulation.advance()
    assert 0.04 < simulation.time < 0.05
    assert np.isfinite(simulation.state.to_dataarray()).all()


@pytest.mark.parametrize("limiter", ["none", "bvd-mp5"])
def test_a_reconstruction_that_returns_nan(limiter):
    class Faulty(StencilReconstruction):
        name = "faulty"
        above: float = -1.0

        def face_value(self, w):
            return where(abs(w[1] - w[0]) > self.above, np.nan, w[0])

    with pytest.raises(igfw.RunFailed, match=r"step 1,.* became NaN in cell"):
        igfw.run("sod", recon=Faulty, limiter=limiter)
    notes = igfw.run("sod", recon=Faulty(above=0.5), limiter=limiter).summary["warnings"]
    assert any("NaN" in note and "faulty" in note for note in notes)


def test_a_collapsing_time_step_stops_the_run():
    with pytest.raises(igfw.RunFailed, match=r"collapsed.* in cell \(\d+\) at x ="):
        igfw.run("sod", set={"source.energy": "exp(min(1e5*t, 600))", "time.end": 1})


@pytest.mark.parametrize("setting", ["time.dt", "time.cfl"])
def test_a_step_too_small_ever_to_arrive_stops_the_run(setting):
    with pytest.raises(igfw.RunFailed, match=r"step 1,.*collapsed"):
        igfw.run("sod", set={setting: 1e-30})


def test_a_boundary_that_turns_unphysical_stops_the_run():
    with pytest.raises(igfw.RunFailed, match=r"boundary\.x_low\.p: is -.* at t = 0\.1"):
        igfw.run("sod", set={"boundary.x_low": {"name": "fixed", "rho": 1, "p": "where(t < 0.1, 1, -1)"}})
