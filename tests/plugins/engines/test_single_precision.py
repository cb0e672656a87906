"""`--engine native:precision=single`, against the same runs in float64."""

import netCDF4
import numpy as np
import pytest
from combinations import drawn, with_only
from helpers import error, halved, same_bits, tube, values

import igfw
from igfw.internals import groups, registry
from igfw.plugin import Reconstruction, by_precision, shift
from igfw_plugins.physics.equations import gas_physics

SINGLE = "native:precision=single"
UNITS = {"plain": (1, 1, 1), "SI": (1.2, 300, 1), "cgs": (1.2e-3, 3e4, 100), "interstellar": (1e-24, 1e6, 3e18)}
"""A density, a speed and a length."""
SCHEMES = [{kind: name} for kind in ("recon", "flux", "convection") for name in registry().names(kind)]
CASES = sorted(path.stem for _, path in groups().offers("igfw_cases") if "[grid]" in path.read_text())


def sod_in(units, **scheme):
    density, speed, length = UNITS[units]
    rho, p = (
        f"{size} * where(x < {length / 2}, 1, {low})" for size, low in ((density, 0.125), (density * speed**2, 0.1))
    )
    return igfw.Case(
        grid={"x": [0, length], "cells": 100},
        initial={"rho": rho, "p": p},
        boundary={"x": "outflow"},
        time={"end": 0.2 * length / speed},
        scheme=scheme | ({"integrator": "euler"} if scheme.get("recon") == "muscl-hancock" else {}),
    )


def both(case):
    simulations = [igfw.Simulation(case, engine=engine, threads=1) for engine in ("native", SINGLE)]
    for simulation in simulations:
        simulation.advance()
    return simulations


def test_sods_error_is_that_of_float64_and_its_files_are_float64():
    double, single = igfw.run("sod"), igfw.run("sod", engine=SINGLE, out="run")
    assert error(single) == pytest.approx(error(double), rel=0.02)
    assert (single.summary["engine"], single.summary["time"]) == (SINGLE, 0.2)
    assert not same_bits(single.final, double.final)
    for name in ("final.nc", "checkpoint.nc"):
        with netCDF4.Dataset(f"run/{name}") as file:
            assert {own.dtype for own in file.variables.values()} == {np.dtype(float)}


@pytest.mark.filterwarnings("ignore:.*out of scale")
@pytest.mark.parametrize("units", ["cgs", "interstellar"])
@pytest.mark.parametrize("recon", ["wenoz5", "teno6"])
def test_epsilons_and_high_powers_survive_in_other_units(recon, units):
    double, single = both(sod_in(units, recon=recon))
    assert float(abs(single.state.rho - double.state.rho).mean()) < 2e-4 * UNITS[units][0]
    assert single.stepper.progress.nan_faces == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_every_scheme_agrees_with_float64_in_all_units(scheme):
    for units, (density, *_) in UNITS.items():
        double, single = both(sod_in(units, **scheme))
        if not any("out of scale" in warning for warning in double.warnings):
            # Central fluxes ring at the jumps, and the ringing magnifies round-off.
            assert float(abs(single.state.rho - double.state.rho).mean()) < 5e-3 * density
        assert single.stepper.progress.nan_faces == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "setup",
    [
        with_only("duct", "smagorinsky", "stretched", "dyed", "2-D", "muscl"),
        *(pytest.param(own, marks=pytest.mark.slow) for own in drawn() if own.fluids in ("gas", "two-gases")),
    ],
    ids=str,
)
def test_features_agree_with_float64_in_the_units_of_a_galaxy(setup, monkeypatch):
    # Float32 lets a fraction stray further before it repairs a cell. Both get that margin, and so repair the same ones.
    for name in ("VOLUME_SLACK", "MASS_SLACK"):
        monkeypatch.setattr(gas_physics, name, (getattr(gas_physics, name)[1],) * 2)
    speed = 2.0**20
    double, single = both(setup.case("smooth", 4, density=2.0**-80, speed=speed, length=2.0**61))
    for name, own in double.state.items():
        size = speed if name in "uvw" else float(abs(own).max())
        assert float(abs(single.state[name] - own).mean()) <= 1e-4 * size, name


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_every_shipped_case_finishes(name):
    cells = igfw.Case.load(name).grid.cells
    share = min(1, (4000 / np.prod(cells)) ** (1 / len(cells)))
    result = igfw.run(name, cells=[max(8, int(share * count)) for count in cells], engine=SINGLE)
    assert result.summary["status"] == "done"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stream_whose_heat_is_below_round_off_stays_physical():
    """The states of the case `jet`, at Mach 2000."""
    double, single = both(tube((5, 800, 0.4127), (0.5, 0, 0.4127), 5e-4, jump=0.2, gamma=5 / 3, cells=100))
    assert float(single.state.p.min()) > 0
    assert float(abs(single.state.rho - double.state.rho).mean()) < 0.01 * float(double.state.rho.mean())


def test_totals_are_gathered_in_float64():
    result = igfw.run("sod", cells=100_000, set={"time.max_steps": 1}, engine=SINGLE)
    assert result.history.mass.iloc[-1] == pytest.approx(float(result.final.rho.mean()), rel=1e-12)


def test_a_resumed_run_keeps_its_precision_and_its_bits_unless_an_engine_is_named():
    case = sod_in("cgs", recon="wenoz5")
    whole = igfw.run(case, engine=SINGLE)
    for folder in "ab":
        igfw.run(case, set={"time.max_steps": 20}, engine=SINGLE, out=folder)
    assert same_bits(igfw.resume("a", set={"time.max_steps": None}).final, whole.final)
    igfw.resume("b", set={"time.max_steps": 30}, engine="native")
    changed = igfw.resume("b", set={"time.max_steps": None})
    assert changed.summary["engine"] == "native"
    assert sum("engine = native" in change for change in changed.summary["changes"]) == 1


def test_a_plugin_can_ask_for_the_precision_and_call_a_kernel():
    class Asking(Reconstruction):
        name, reach = "asking", 1

        def reconstruct(self, w, line):
            asked.append(by_precision("double", "single"))
            own = halved(2 * w)
            return igfw.plugin.Faces(own, shift(own, 1))

    asked = []
    flags = {"limiter": "none", "engine": SINGLE, "set": {"time.max_steps": 5}}
    own, built_in = (igfw.run("sod", recon=recon, **flags).final for recon in (Asking, "first-order"))
    assert "single" in asked
    np.testing.assert_allclose(values(own), values(built_in), atol=1e-6)


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [((1, 0, 1 + 1e-6), (1, 0, 1), "varies by only"), ((1, 1, 1e-5), (2, 1, 1e-5), "at most three of its digits")],
)
def test_a_flow_that_round_off_would_swamp_gets_a_warning(left, right, words):
    with pytest.warns(UserWarning, match=words):
        igfw.Simulation(tube(left, right, 0.1), engine=SINGLE)


@pytest.mark.parametrize(
    ("left", "words"), [((1, 1, 1e-9), "unphysical in float32"), ((1e40, 0, 1e40), "float32 cannot hold")]
)
def test_a_start_that_float32_cannot_hold_is_refused(left, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.Simulation(tube(left, (1, 0, 1), 0.1), engine=SINGLE)


@pytest.mark.parametrize("units", [{"length": 2.0**61}, {"density": 2.0**-80}], ids=str)
def test_cut_cells_follow_units_that_are_far_from_1(units):
    double, single = both(with_only("smooth-plate", "muscl").case("smooth", 4, **units))
    assert float(abs(single.state.u - double.state.u).max()) < 1e-5


def test_a_detector_follows_them_too():
    double, single = both(sod_in("interstellar", recon="muscl", detector="mood"))
    assert float(abs(single.state.rho - double.state.rho).mean()) < 2e-4 * UNITS["interstellar"][0]


def still_gas(end=0.01, **tables):
    usual = {"grid": {"x": [0, 1], "cells": 16}, "initial": {"rho": 1.2, "p": 1e5}, "boundary": {"x": "wall"}}
    return igfw.Case(time={"end": end}, scheme={"recon": "muscl"}, output={"history_every": 1000}, **usual | tables)


def test_heat_that_is_lost_in_round_off_gets_a_warning():
    with pytest.warns(UserWarning, match="the sources change energy by only"):
        igfw.run(still_gas(0.1, source={"energy": 200}), engine=SINGLE)
    assert igfw.run(still_gas(source={"energy": 2e6}), engine=SINGLE).summary["warnings"] == []


def test_a_burn_that_is_lost_in_round_off_gets_a_warning():
    burn = {"name": "arrhenius", "prefactor": 1e-3, "activation_energy": 0, "heat_release": 1e9, "stiff": True}
    with pytest.warns(UserWarning, match="the sources change mass_fuel by only"):
        igfw.run(still_gas(0.05, scalars={"fuel": {"initial": 1}}, sources=[burn]), engine=SINGLE)


def test_a_coordinate_that_float32_cannot_resolve_gets_a_warning():
    far = {"x": [6371000, 6371001], "cells": 16}
    with pytest.warns(UserWarning, match="float32 rounds x by"):
        igfw.Simulation(still_gas(grid=far, source={"energy": "sin(x + u)"}), engine=SINGLE)
    assert igfw.Simulation(still_gas(grid=far, source={"energy": "sin(x) * p"}), engine=SINGLE).warnings == []


def test_artificial_diffusivity_agrees_with_float64():
    start = {"rho": "1 + 0.3*exp(-40*(x - .3)^2)", "u": 0.3, "p": "3 + where(abs(x - .3) < .17, 0.9, 0)"}
    case = still_gas(0.06, initial=start).replace(cells=32, convection="split-form", viscous="lad", filter="compact")
    double, single = both(case.replace(set={"scheme.recon": None}))
    assert float(abs(single.state.p - double.state.p).max()) < 1e-5


def test_a_study_warns_when_its_errors_near_round_off():
    def notes(engine):
        study = igfw.converge("advection-sine", cells=[40, 80], set={"time.end": 0.1}, jobs=1, engine=engine)
        return " ".join(study.attrs["notes"])

    assert "near round-off" in notes(SINGLE)
    assert "round-off" not in notes(None)
