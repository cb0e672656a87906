"""Two fluids by the five-equation model."""

import numpy as np
import pytest
from helpers import drift, error, same_bits, sampled
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw import plugin as api
from igfw.registry.finding import registry
from igfw_plugins.physics.equations.riemann import star_state

WATER_AIR = {"water": {"gamma": 4.4, "p_inf": 6e8}, "air": {"gamma": 1.4}}


def names(kind):
    return [entry.plugin.name for entry in registry().entries if entry.plugin.kind == kind and entry.package == "igfw"]


def slab(end=1e-3, **tables):
    """Water in air, carried round at one pressure."""
    initial = {"alpha": {"water": "abs(x - 0.5) < 0.25"}, "rho": {"water": 1000, "air": 1}, "u": 1000, "p": 1e5}
    usual = {"fluids": WATER_AIR, "initial": initial, "boundary": {"x": "periodic"}, "time": {"end": end}}
    return igfw.Case(grid={"x": [0, 1], "cells": 100}, **usual | tables)


def sides(case, left, right):
    physics = igfw.Case.load(case).physics
    return *(api.State(np.array(side, dtype=float), physics.variable_layout) for side in (left, right)), physics.gas


@pytest.mark.parametrize(
    ("case", "left", "right", "star"),
    [
        ("two-gas-sod", (1, 0, 1, 1, 1), (0.125, 0, 0, 0, 0.1), (0.311681, 0.907589)),
        ("water-air", (1000, 0, 1, 1, 1e9), (50, 0, 0, 0, 1e5), (1.41905e7, 482.61)),
        ("water-air", (1000, 0, 1, 1, 1e9), (1, 0, 0, 0, 1e5), (479691, 491.974)),
    ],
)
def test_exact_star_states(case, left, right, star):
    assert star_state(*sides(case, left, right))[:2] == pytest.approx(star, rel=1e-5)


def test_two_gases_match_a_separate_solver():
    assert error(igfw.run("two-gas-sod", recon="ig4")) == pytest.approx(1.64e-3, rel=0.02)
    assert error(igfw.run("two-gas-sod")) < 1.64e-3


@pytest.mark.parametrize(("rho_air", "l1"), [(50, 3.9), (1, 3.6)])
def test_water_against_air_bears_no_tension_and_beats_a_separate_solver(rho_air, l1):
    """That solver has IG4MP, and compresses both fluids alike."""
    result = igfw.run("water-air", set={"constants.rho_air": rho_air, "output.history": ["min:p"]})
    assert error(result) < l1
    assert result.history.min_p.min() > 0


@pytest.mark.parametrize(("limiter", "l1"), [("bvd-mp5", 1.9e-2), ("interface-thinc", 9.5e-3)])
def test_a_slab_comes_round_at_one_pressure(limiter, l1):
    result = igfw.run(slab(), limiter=limiter)
    final = result.final
    assert abs(final.p / 1e5 - 1).max() < 4e-10
    assert abs(final.alpha_water - (abs(final.x - 0.5) < 0.25)).mean() == pytest.approx(l1, rel=0.02)
    assert max(drift(result, "mass_water"), drift(result, "mass_air")) < 1e-11


SCHEMES = [{kind: name} for kind in ("recon", "limiter", "integrator") for name in names(kind)]
SCHEMES += [{"flux": name} for name in ("rusanov", "hll", "hllc-lm", "exact", "force")] + [{"correction": "curvature"}]


@pytest.mark.parametrize("scheme", sampled(SCHEMES, 6), ids=lambda scheme: next(iter(scheme.values())))
def test_every_scheme_keeps_an_interface_at_one_pressure(scheme):
    result = igfw.run(slab(), cells=24, compiled=False, set={"time.max_steps": 4}, **scheme)
    assert abs(result.final.p / 1e5 - 1).max() < 1e-9
    assert abs(result.final.u / 1000 - 1).max() < 1e-12


@pytest.mark.parametrize("scheme", [{"recon": "teno5"}, {"flux": "rusanov"}, {"limiter": "interface-thinc"}], ids=str)
def test_other_schemes_solve_water_against_air(scheme):
    assert error(igfw.run("water-air", **scheme)) < 5.5


def test_a_strong_shock_on_an_air_bubble_finishes_and_conserves():
    case = igfw.Case(
        grid={"x": [0, 0.024], "y": [0, 0.012], "cells": [48, 24]},
        fluids=WATER_AIR,
        initial={
            "alpha": {"air": "hypot(x - 0.012, y) < 0.003"},
            "rho": {"water": "where(x < 0.007, 1323.65, 1000)", "air": 1},
            "u": "where(x < 0.007, 681.58, 0)",
            "p": "where(x < 0.007, 1.9e9, 1e5)",
        },
        boundary={"x": "outflow", "y": "wall"},
        time={"end": 4.5e-6},
    )
    result = igfw.run(case)
    assert result.summary["cell_fallbacks"] < 50
    assert drift(result, "mass_air") < 1e-9
    assert result.final.alpha_air.mean() < 0.01  # from 0.05: the bubble has collapsed


def test_two_fluids_that_are_alike_are_one_gas():
    alike = igfw.run("two-gas-sod", recon="muscl", set={"fluids.driven.gamma": 1.4}).final
    np.testing.assert_allclose(alike.rho, igfw.run("sod", recon="muscl").final.rho, atol=2e-4)


def test_one_stiffened_fluid_is_a_gas_at_a_higher_pressure():
    tables = igfw.Case.load("sod", recon="muscl").tables()
    tables |= {"gas": {}, "fluids": {"liquid": {"gamma": 1.4, "p_inf": 0.5}}}
    tables["initial"]["p"] += " - 0.5"
    stiff, plain = (
        igfw.run(igfw.Case(**tables), recon="muscl", flux="rusanov"),
        igfw.run("sod", recon="muscl", flux="rusanov"),
    )
    np.testing.assert_allclose(stiff.final.p + 0.5, plain.final.p, atol=1e-10)
    assert error(stiff) == pytest.approx(error(plain), rel=1e-4)


@pytest.mark.slow
def test_three_fluids_in_three_dimensions():
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": 8},
        fluids=WATER_AIR | {"helium": {"gamma": 1.67, "viscosity": 1e-3}},
        initial={
            "alpha": {"water": "x + y + z < 1", "helium": "x + y + z > 2"},
            "rho": {"water": 1000, "air": 1, "helium": 0.2},
            "u": 300,
            "v": -200,
            "w": 100,
            "p": 1e5,
        },
        boundary=dict.fromkeys("xyz", "periodic"),
        time={"end": 1, "max_steps": 6},
    )
    result = igfw.run(case, limiter="interface-thinc", compiled=False)
    assert abs(result.final.p / 1e5 - 1).max() < 1e-9
    assert abs(result.final.alpha_water + result.final.alpha_air + result.final.alpha_helium - 1).max() < 1e-12
    assert max(drift(result, f"mass_{name}") for name in case.fluids) < 1e-11


@pytest.mark.slow
def test_layers_of_two_viscosities_shear_as_they_should():
    """The stress is the same in both, so the thicker one takes a quarter of the change in speed."""
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [6, 24]},
        fluids={"thick": {"gamma": 1.4, "viscosity": 0.3}, "thin": {"gamma": 1.6, "viscosity": 0.1}},
        initial={"alpha": {"thick": "y < 0.5"}, "rho": 1, "p": 1},
        boundary={"x": "periodic", "y_low": "no-slip", "y_high": {"name": "no-slip", "u": 0.01}},
        time={"end": 6, "cfl": 0.6},
    )
    u = igfw.run(case).final.u.mean("x")
    np.testing.assert_allclose(u, 0.01 * np.where(u.y < 0.5, 0.5 * u.y, 1.5 * u.y - 0.5), atol=1e-4)


def test_water_under_air_stays_at_rest_under_gravity():
    initial = {"alpha": {"water": "x < 0.5"}, "rho": {"water": 1000, "air": 1}}
    initial["p"] = "1e5 + 9.81 * where(x < 0.5, 1000, 1) * (0.5 - x)"
    case = slab(end=5e-3, initial=initial, boundary={"x": "wall"}, source={"gravity": [-9.81]})
    assert abs(igfw.run(case).final.u).max() < 0.02 * 9.81 * 5e-3  # of what free fall would give


def test_a_boundary_brings_in_another_fluid():
    inlet = {"name": "fixed", "alpha": {"water": 1}, "rho": {"water": 1000, "air": 1}, "u": 1000, "p": 1e5}
    result = igfw.run(slab(end=1e-4, boundary={"x_low": inlet, "x_high": "outflow"}))
    assert result.history.mass_water.iloc[-1] == pytest.approx(500 + 1000 * 1000 * 1e-4, rel=5e-3)


def test_a_run_resumes_and_restarts_from_its_files():
    whole = igfw.run("water-air", set={"output.times": [1e-4]})
    igfw.run("water-air", set={"time.end": 1e-4}, out="half")
    again = igfw.run("water-air", set={"initial.file": "half/final.nc", "time.end": 1.2e-4, "exact": None}, out="again")
    np.testing.assert_allclose(again.final.rho, whole.final.rho, rtol=1e-4)
    assert same_bits(igfw.run("again/case.toml").final, again.final)
    assert same_bits(igfw.resume("half", set={"time.end": 2.2e-4}).final, whole.final)


class TenLines(api.RiemannSolver):
    name = "ten-lines"

    def flux(self, left, right, gas):
        speed = api.maximum(abs(left.u) + self.sound(left, gas), abs(right.u) + self.sound(right, gas))
        jump = api.conserved(right, gas) - api.conserved(left, gas)
        return 0.5 * (self.own(left, gas) + self.own(right, gas) - speed * jump)

    def sound(self, state, gas):
        return api.sound_speed(state, gas)

    def own(self, state, gas):
        return api.euler_flux(state, gas)


class ReadsGamma(TenLines):
    name = "reads-gamma"

    def sound(self, state, gas):
        return api.sqrt(gas.gamma * state.p / state.rho)


class SoftWaves(TenLines):
    name = "soft-waves"

    def sound(self, state, gas):
        return api.sqrt(1.4 * state.p / state.rho)


class WrittenIn(TenLines):
    name = "written-in"

    def own(self, state, gas):
        return api.euler_flux(state, gas).replace(energy=state.u * (3.5 * state.p + 0.5 * state.rho * state.u**2))


class ByParts(TenLines):
    name = "by-parts"

    def flux(self, left, right, gas):
        flux = super().flux(left, right, gas)
        return api.Flux((flux.mass, *flux.momentum, flux.energy))


def test_a_flux_from_the_helpers_serves_two_fluids_unchanged():
    assert error(igfw.run("water-air", flux=TenLines)) == pytest.approx(error(igfw.run("water-air", flux="rusanov")))


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("plugin", [ReadsGamma, SoftWaves, WrittenIn, ByParts])
def test_a_plugin_for_one_gas_is_refused_by_name_and_line(plugin, compiled):
    with pytest.raises(igfw.PluginError, match=rf"test_fluids\.py:\d+: .*'{plugin.name}'"):
        igfw.Simulation(igfw.Case.load("water-air", flux=plugin), compiled=compiled)


@pytest.mark.parametrize(
    "scheme", [{"flux": "roe"}, {"flux": "ausm+up"}, {"convection": "flux-split"}, {"convection": "hybrid"}], ids=str
)
def test_built_ins_for_one_gas_are_refused_too(scheme):
    with pytest.raises(igfw.PluginError, match="fluids"):
        igfw.run("two-gas-sod", **scheme)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"initial.alpha.water": 1.5}, "initial.alpha.water"),
        ({"initial.alpha.air": 0.5}, "initial.alpha"),
        ({"initial.alpha.oil": 0}, "initial.alpha.oil"),
        ({"initial.alpha": None}, "initial.alpha"),
        ({"initial.rho.air": None}, "initial.rho.air"),
        ({"initial.rho.air": 0}, "initial.rho.air"),
        ({"initial.p": -1}, "initial.p"),
        ({"gas.gamma": 1.4}, "gas.gamma"),
        ({"fluids.air.gamma": 1}, "fluids.air.gamma"),
        ({"scalars.rho.initial": 1}, "scalars.rho"),
        ({"scalars.water.initial": 1}, "scalars.water"),
        ({"scheme.filter": "explicit"}, "scheme.filter"),
        ({"boundary.x": {"name": "fixed", "rho": 1, "p": 1, "alpha": {"water": 2}}}, "boundary.x_low.alpha.water"),
    ],
)
def test_bad_input_is_refused_by_name(settings, key):
    with pytest.raises(igfw.InputError) as refusal:
        igfw.run("water-air", set=settings)
    assert refusal.value.key == key


@given(st.floats(0, 1), st.floats(1, 1e3), st.floats(-1e3, 1e3), st.floats(1e4, 1e9))
def test_the_variables_convert_both_ways(alpha, rho, u, p):
    state, _, gas = sides("water-air", (rho, u, alpha, alpha, p), (1, 0, 0, 0, 1))
    assert list(api.primitive(api.conserved(state, gas), gas)) == pytest.approx(list(state), rel=1e-8, abs=1e-12)


def resting_slug(width, speed, cfl):
    """Water on a coarse grid, under noise of a millipascal."""
    alpha = f"clip(({width} - abs(x - 0.7)) * 40 + 0.5, 0, 1)"
    initial = {"alpha": {"water": alpha}, "rho": {"water": 1000, "air": 1.2}, "u": speed, "p": "1e5 + 1e-3*noise(1)"}
    output = {"history": ["max:p", "min:p"], "history_every": 10}
    return slab(initial=initial, time={"end": 6e-3, "cfl": cfl}, output=output).replace(cells=40)


def swing(result, since=0):
    history = result.history[result.history.time >= since]
    return max(history.max_p.max() - 1e5, 1e5 - history.min_p.min())


@pytest.mark.parametrize(
    "scheme", sampled([{}, {"recon": "teno5"}, {"recon": "muscl"}, {"limiter": "bvd-mp5:gate=1e-4"}], 2), ids=str
)
def test_noise_does_not_grow_at_an_interface_that_rests_or_creeps(scheme):
    """Sound that leaves air for water doubles its pressure, and the gated scheme adds a little as it settles."""
    for width, speed, cfl in [(0.15, 0, "auto"), (0.14, 0, "auto"), (0.15, 20, 0.2), (0.15, 200, "auto")]:
        settled = 2e-3 if "limiter" in scheme else 0
        assert swing(igfw.run(resting_slug(width, speed, cfl), **scheme), since=settled) < 0.02


def test_an_unlimited_scheme_holds_an_interface_at_rest_and_owns_up_to_ringing_at_a_moving_one():
    assert swing(igfw.run(resting_slug(0.15, 0, "auto"), limiter="none")) < 0.02
    assert "unphysical" in " ".join(igfw.run(resting_slug(0.15, 20, 0.2), limiter="none").summary["warnings"])


def test_water_leaves_through_a_far_field_without_a_wave():
    stream = {"rho": {"water": 1000, "air": 1.2}, "alpha": {"water": 0}, "u": 200, "p": 1e5}
    sides = {"x_low": {"name": "fixed", **stream}, "x_high": {"name": "far-field", **stream}}
    assert swing(igfw.run(resting_slug(0.15, 200, "auto"), set={"boundary": sides, "initial.p": 1e5})) < 1e-4
