"""The kinds of plugin beyond the Godunov pipeline: convection, sensors, filters and sources."""

import numpy as np
import pytest
from helpers import drift, error, same_bits

import igfw
from igfw import plugin as api

VORTEX = {"time.end": 2}


@pytest.mark.parametrize(
    ("scheme", "sod", "lax", "vortex"),
    [
        ({"recon": "weno5"}, 3.061e-3, 9.967e-3, (3.864e-3, 3.408e-4)),
        ({"recon": "wenoz5"}, 2.450e-3, 7.733e-3, (1.819e-3, 1.315e-4)),
        ({"convection": "flux-split:speed=line"}, 2.451e-3, 8.014e-3, ()),
    ],
)
def test_flux_splitting_matches_a_separate_solver(scheme, sod, lax, vortex):
    scheme = {"convection": "flux-split"} | scheme
    found = [error(igfw.run(case, **scheme)) for case in ("sod", "lax")]
    found += [
        error(igfw.run("isentropic-vortex", cells=n, set=VORTEX, **scheme), "l2") for n in (25, 50)[: len(vortex)]
    ]
    assert found == pytest.approx([sod, lax, *vortex], rel=0.01)


@pytest.mark.parametrize(("order", "errors"), [(4, (1.504e-3, 1.099e-4)), (6, (5.305e-4, 1.172e-5))])
def test_keep_matches_a_separate_solver(order, errors):
    runs = (
        igfw.run("isentropic-vortex", cells=n, set=VORTEX, convection=f"split-form:order={order}") for n in (25, 50)
    )
    assert [error(run, "l2") for run in runs] == pytest.approx(errors, rel=0.01)


def test_keep_keeps_the_energy_of_an_unresolved_vortex():
    energy = igfw.run(
        "taylor-green", cells=16, convection="split-form", set={"output.history_every": 10**6}
    ).history.kinetic_energy
    assert energy.iloc[-1] / energy[0] == pytest.approx(1.0002, abs=1e-4)


def test_ranochas_flux_conserves_entropy():
    def change(form):
        settings = {"time.end": 0.2, "time.dt": 2e-4, "initial.u": "sin(pi*x)", "exact": None}
        final = igfw.run("density-wave", cells=8, convection=f"split-form:form={form}:order=2", set=settings).final
        start = igfw.run("density-wave", cells=8, set=settings | {"time.end": 0}).final
        before, after = ((f.rho * np.log(f.p / f.rho**1.4)).mean() for f in (start, final))
        return abs(after - before)

    assert change("ranocha") < 1e-9 < 1e-5 < change("kennedy-gruber")


def test_the_hybrid_captures_shocks_and_is_the_split_form_elsewhere():
    assert error(igfw.run("sod", convection="hybrid", recon="wenoz5")) < 4e-3
    assert error(igfw.run("isentropic-vortex", cells=50, set=VORTEX, convection="hybrid"), "l2") == pytest.approx(
        1.172e-5, rel=0.01
    )


FAMILIES = [
    {"convection": "flux-split"},
    {"convection": "hybrid:sensor=jameson"},
    {"convection": "split-form", "filter": "compact"},
    {"filter": "explicit"},
]


@pytest.mark.parametrize("scheme", FAMILIES, ids=str)
@pytest.mark.slow
def test_every_family_stays_positive_between_walls_and_resumes(scheme):
    settings = {"boundary.x": "wall", "boundary.y": "wall", "output.times": [0.02]}
    whole = igfw.run("sedov", cells=20, set=settings | {"time.end": 0.04}, **scheme)
    assert min(whole.final.p.min(), whole.final.rho.min()) > 0
    assert max(drift(whole, "mass"), drift(whole, "energy")) < 1e-13
    igfw.run("sedov", cells=20, set=settings | {"time.end": 0.02}, out="half", **scheme)
    assert same_bits(igfw.resume("half", set={"time.end": 0.04}).final, whole.final)


def test_a_filter_takes_its_share_of_each_wave():
    found = igfw.spectrum(filter="explicit:order=4:strength=0.5").transfer.squeeze()
    np.testing.assert_allclose(found, 1 - 0.5 * np.sin(found.beta / 2) ** 4, atol=1e-12)


def test_a_flag_that_the_convection_does_not_use_is_reported():
    with pytest.warns(UserWarning, match="flux roe has no effect"):
        igfw.run("sod", convection="flux-split", flux="roe", set={"time.max_steps": 1})


def still(**tables):
    usual = {"initial": {"rho": 1, "u": 1, "p": 1}, "boundary": {"x": "periodic"}, "time": {"end": 1}}
    return igfw.Case(grid={"x": [0, 1], "cells": 16}, **usual | tables)


@pytest.mark.parametrize(
    "tables",
    [{"sources": [{"name": "sponge", "strength": 2, "u": 0}]}, {"source": {"momentum": ["-2*rho*u"]}}],
    ids=["sponge", "expression"],
)
def test_a_drag_slows_the_flow_exponentially(tables):
    np.testing.assert_allclose(igfw.run(still(**tables)).final.u, np.exp(-2), rtol=1e-5)


def test_a_stiff_source_shortens_the_step():
    result = igfw.run(still(sources=[{"name": "sponge", "strength": 2000, "u": 0}], time={"end": 0.05}))
    assert abs(result.final.u).max() < 1e-12


def test_gravity_may_depend_on_time_and_a_constant_wins_over_a_variable():
    case = still(constants={"T": 3}, source={"gravity": ["T*t^2"], "energy": "0*T"})
    np.testing.assert_allclose(igfw.run(case).final.u, 2, rtol=1e-9)


def test_a_held_mass_flux_gives_poiseuille_flow():
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [6, 24]},
        gas={"viscosity": 0.05},
        initial={"rho": 1, "u": 0.01, "p": 1},
        boundary={"x": "periodic", "y": "no-slip"},
        sources=["mass-flux"],
        time={"end": 4, "cfl": 0.5},
        exact={"u": "0.06*y*(1 - y)"},
    )
    result = igfw.run(case)
    assert drift(result, "momentum_x") < 1e-12
    assert error(result, "linf", "u") < 0.005 * 0.015


@pytest.mark.parametrize(("shape", "density"), [("cylinder", 16), ("sphere", 64)])
@pytest.mark.slow
def test_nohs_implosion_has_the_density_of_its_geometry(shape, density):
    inlet = {"name": "fixed", "rho": f"(1 + t/x)^{1 + (shape == 'sphere')}", "u": -1, "p": 1e-6}
    case = still(
        gas={"gamma": "5/3"},
        initial={"rho": 1, "u": -1, "p": 1e-6},
        boundary={"x_low": "wall", "x_high": inlet},
    ).replace(set={"grid.geometry": shape})
    rho = igfw.run(case, cells=400, recon="muscl", flux="hll").final.rho
    assert rho.sel(x=slice(0.15, 0.3)).mean() == pytest.approx(density, rel=0.04)


def test_a_callback_sees_each_step_and_can_replace_the_state():
    def brake(simulation):
        seen.append(simulation.steps)
        if simulation.steps == 3:
            simulation.state = simulation.state.assign(u=lambda state: 0 * state.u)

    seen = []
    result = igfw.run(still(time={"end": 1, "max_steps": 5}), callback=brake)
    assert (seen, list(result.history.momentum_x)) == ([1, 2, 3, 4, 5], [1, 1, 1, 0, 0, 0])


@pytest.mark.slow
def test_subgrid_models_drain_eddies_and_vremans_spares_plane_shear():
    def loss(viscous, **initial):
        settings = {"time.max_steps": 10, "time.cfl": 0.2, "exact": None, "initial.rho": 1} | {
            f"initial.{k}": v for k, v in initial.items()
        }
        energy = igfw.run(
            "density-wave", cells=12, convection="split-form", viscous=viscous, set=settings, compiled=False
        ).history.kinetic_energy
        return 1 - energy.iloc[-1] / energy[0]

    shear = {"u": "0.1*sin(pi*y)", "v": 0}
    assert abs(loss("vreman", **shear)) < 1e-13 < 1e-4 < loss("smagorinsky", **shear)
    eddies = {"u": "0.1*sin(pi*y)", "v": "0.1*sin(pi*x)"}
    assert loss("vreman", **eddies) > loss("alpha-damping", **eddies) + 1e-4


def test_a_users_plugin_keeps_a_name_that_a_built_in_has_since_taken():
    @igfw.register
    class Mine(api.StencilReconstruction):
        name, reach = "weno7", 0
        central: bool = False  # an option, though igfw now has a declaration of that name

        def face_value(self, w):
            return w[0]

    with pytest.warns(UserWarning, match="igfw.weno7"):
        assert error(igfw.run("sod", recon="weno7")) == error(igfw.run("sod", recon="first-order"))
    assert error(igfw.run("sod", recon="igfw.weno7")) < 2.5e-3
