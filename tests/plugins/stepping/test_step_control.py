"""Steps that follow an embedded error, and stiff sources, which leave the step alone."""

import numpy as np
import pytest
from helpers import same_bits

import igfw
from igfw.plugin import Integrator, Profile, Source, body_force, conserved, domain_mean, maximum, other_rates, sqrt
from igfw_plugins.stepping.step_error import error_weights


def sound(integrator, **time):
    start = {"rho": 1, "p": "1 + 0.2*sin(2*pi*x)"}
    scheme = {"recon": "upwind5", "limiter": "none", "flux": "rusanov", "integrator": integrator}
    tables = {"grid": {"x": [0, 1], "cells": 16}, "initial": start, "boundary": {"x": "periodic"}, "scheme": scheme}
    return igfw.Case(**tables, time={"end": 0.3, **time})


class HeunEuler(Integrator):
    """Its embedded state needs no further stage."""

    name, order = "heun-euler", 2

    def step(self, u, change):
        first = u + change(u)
        return (u + first + change(first)) / 2, first


@pytest.mark.parametrize(
    ("integrator", "order", "tolerance"), [("bs3", 3, 1e-6), ("dp5", 5, 1e-8), (HeunEuler, 2, 1e-4)]
)
def test_the_error_and_the_steps_follow_the_tolerance(integrator, order, tolerance):
    exact = igfw.run(sound("dp5", dt=5e-4)).final.p
    loose, tight = (igfw.run(sound(integrator, tolerance=own)) for own in (tolerance, tolerance / 100))
    assert abs(loose.final.p - exact).max() < 50 * tolerance
    assert abs(tight.final.p - exact).max() < 0.05 * abs(loose.final.p - exact).max()
    assert tight.summary["steps"] / loose.summary["steps"] == pytest.approx(100 ** (1 / order), rel=0.2)


@pytest.mark.parametrize(("name", "order"), [("bs3", 2), ("dp5", 4)])
def test_the_embedded_methods_have_their_orders(name, order):
    def error(h):
        """Of one step of u' = u², from 1."""
        return abs(Integrator.choose(name).step(1.0, lambda u: h * u * u)[1] - 1 / (1 - h))

    assert np.log2(error(0.01) / error(0.005)) == pytest.approx(order + 1, abs=0.15)
    assert sum(error_weights(Integrator.choose(name))) == pytest.approx(1)


def test_a_loose_tolerance_never_passes_the_stability_limit():
    loose, automatic = (igfw.run(sound("bs3", **time)) for time in ({"tolerance": 0.5}, {"cfl": "auto"}))
    assert same_bits(loose.final, automatic.final)
    with pytest.warns(UserWarning, match="time.tolerance had no effect"):
        assert igfw.run(sound("bs3", tolerance=0.5, cfl=0.1)).summary["steps"] > 4 * loose.summary["steps"]


def test_a_controlled_run_resumes_to_the_bit_and_lands_on_its_frames():
    case = sound("bs3", tolerance=1e-7).replace(set={"output.every": 0.1})
    igfw.run(case, set={"time.max_steps": 9}, out="out")
    resumed = igfw.resume("out", set={"time.max_steps": None})
    assert same_bits(resumed.final, igfw.run(case).final)
    assert {0.1, 0.2, 0.3} <= set(resumed.history.time)


@pytest.mark.parametrize(
    ("integrator", "time", "words"),
    [("rk3", {}, "These do: bs3, dp5"), ("bs3", {"dt": 0.1}, "together with dt"), ("bs3", {"tolerance": 0}, "greater")],
)
def test_a_tolerance_that_cannot_work_is_refused(integrator, time, words):
    with pytest.raises(igfw.InputError, match=f"time.tolerance.*{words}"):
        sound(integrator, **{"tolerance": 1e-4} | time)


def test_a_flux_that_depends_on_the_step_is_refused():
    with pytest.raises(igfw.InputError, match="the flux 'force' itself depends on the step"):
        igfw.run(sound("bs3", tolerance=1e-4), flux="force")


def test_an_error_in_place_of_the_embedded_state_is_refused():
    class Wrong(HeunEuler):
        name = "wrong"

        def step(self, u, change):
            new, low = super().step(u, change)
            return new, new - low

    with pytest.raises(igfw.PluginError, match="It is not the error itself"):
        igfw.run(sound(Wrong, tolerance=1e-4))


class Drag(Source):
    """Draws the velocity towards a wind."""

    name, stiff = "drag", True
    speed: float = 1.0
    wind: Profile = 0

    def rate(self, state, gas):
        return body_force(state, [self.speed * state.rho * (self.wind - state.u)])


def vessel(source, end, **tables):
    usual = {"grid": {"x": [0, 1], "cells": 8}, "initial": {"rho": 1, "u": 0.3, "p": 1}, "boundary": {"x": "periodic"}}
    return igfw.Case(**usual | tables, sources=[source], scheme={"recon": "muscl"}, time={"end": end})


@pytest.mark.parametrize("speed", [3, 1e9])
def test_a_stiff_source_gives_the_exact_decay_and_leaves_the_step_alone(speed):
    result = igfw.run(vessel(Drag(speed=speed), 0.5))
    np.testing.assert_allclose(result.final.u, 0.3 * np.exp(-0.5 * speed), atol=1e-5)
    np.testing.assert_allclose(result.final.p, 1, atol=1e-6)
    assert result.summary["steps"] < 32


def test_a_very_stiff_source_follows_its_target_in_time():
    final = igfw.run(vessel(Drag(speed=1e9, wind="sin(t)"), 0.1), compiled=False).final
    np.testing.assert_allclose(final.u, np.sin(0.1), atol=1e-7)


def test_the_splitting_has_second_order():
    class Plain(Drag):
        name, stiff = "plain", False

    def final(source, dt):
        return igfw.run(sound("rk3", dt=dt), set={"sources": [source(speed=10, wind="sin(2*pi*x)*t")]}).final.u

    coarse, fine = (abs(final(Drag, dt) - final(Plain, 1e-3)).max() for dt in (0.015, 0.0075))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("prefactor", [4e3, 1e12])
def test_an_explosion_in_a_vessel_takes_its_exact_time_and_frees_all_its_heat(prefactor):
    reaction = {"name": "arrhenius", "prefactor": prefactor, "activation_energy": 12, "heat_release": 10, "stiff": True}
    # The time to burn a tenth of the fuel, by quadrature, while T = 1 + 4 (1 - fuel).
    fuel = np.linspace(0.9, 1, 20001)
    delay = np.trapezoid(np.exp(12 / (1 + 4 * (1 - fuel))) / (prefactor * fuel), fuel)
    early, late = (igfw.run(vessel(reaction, end, scalars={"fuel": {"initial": 1}})) for end in (delay, 3))
    np.testing.assert_allclose(early.final.fuel, 0.9, atol=2e-3)
    np.testing.assert_allclose(late.final.p, 5, rtol=1e-8)
    assert -1e-15 < late.final.fuel.min() < 1e-9
    assert late.summary["steps"] < 400


def test_a_rate_that_switches_off_is_not_overshot():
    class Cooling(Source):
        name, stiff = "cooling", True

        def rate(self, state, gas):
            return (0 * conserved(state, gas)).replace(energy=-1e8 * maximum(state.p - 0.7, 0.0))

    np.testing.assert_allclose(igfw.run(vessel(Cooling(), 0.1)).final.p, 0.7, rtol=1e-5)


@pytest.mark.slow
def test_a_resolved_detonation_is_the_same_and_an_unresolved_one_is_warned_of():
    plain, split = (igfw.run("detonation", set={"sources.0.stiff": own, "time.end": 5}).final for own in (False, True))
    assert abs(split.p - plain.p).mean() < 1e-3 * plain.p.mean()
    with pytest.warns(UserWarning, match="can move at a false speed"):
        igfw.run(
            "detonation",
            set={
                "sources.0.stiff": True,
                "sources.0.prefactor": 1e7,
                "sources.0.rests_in_shocks": False,
                "time.end": 1,
            },
        )


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (lambda state, gas: body_force(state, [domain_mean(state.u)]), "cannot call domain_mean"),
        (lambda state, gas: -other_rates(), "cannot call other_rates"),
        (lambda state, gas: sqrt(-state.rho) * conserved(state, gas), "could not be solved"),
    ],
)
def test_a_stiff_source_that_cannot_be_solved_says_why(rate, words):
    source = type("Odd", (Source,), {"name": "odd", "stiff": True, "rate": lambda self, state, gas: rate(state, gas)})
    with pytest.raises(igfw.IgfwError, match=words):
        igfw.run(vessel(source(), 0.1))
