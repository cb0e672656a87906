"""Gradients of whole runs, against differences of native runs."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from combinations import drawn
from helpers import sampled

import igfw
from igfw import plugin as f
from igfw_plugins.support.keys import as_setting, value_of

WAVE = {
    "constants": {"height": 0.2, "Re": 200, "twice": "2*height", "drive": 0.1},
    "grid": {"x": [0, 1], "cells": 16},
    "initial": {"rho": "1 + height*sin(2*pi*x)", "u": "twice*cos(2*pi*x + 1)", "p": "(1 + 0.1*x)/gamma"},
    "boundary": {"x": "periodic"},
    "scheme": {"recon": "upwind5", "limiter": "none", "flux": "rusanov"},
    "time": {"end": 0.05},
}
SCALAR = {"equations": "burgers", "initial": {"q": "0.5 + height*sin(2*pi*x)"}}
INLET = {"name": "fixed", "rho": 1, "u": "0.3 + drive*sin(20*t)", "p": 0.8}
FLUIDS = {"fluids": {"one": {"gamma": 1.4}, "other": {"gamma": 1.4}}}
MIXED = {"rho": {"one": 1, "other": 2}, "alpha": {"one": "0.5 + height*sin(2*pi*x)"}, "u": "0.3*sin(2*pi*x)", "p": 1}
PLANE = {"grid": {"x": [0, 1], "y": [0, 1], "cells": 12}, "boundary": {"x": "periodic", "y": "wall"}}
CASES = {
    "constants": (SCALAR, "constants.height"),
    "the gas": ({"gas": {"viscosity": "1/Re"}}, "constants.height constants.Re gas.gamma gas.prandtl"),
    "options": ({"scheme": {"recon": "weno5"}}, "recon.power recon.epsilon"),
    "a line solve": ({"scheme": {"recon": "ig4", "limiter": "none"}, "boundary": {"x": "wall"}}, "gas.gamma"),
    "iterate": ({"scheme": {"recon": "first-order", "flux": "exact"}}, "gas.gamma"),
    "the step": ({"scheme": {"recon": "first-order", "integrator": "rk4"}}, "time.end time.cfl"),
    "an automatic step": ({"time": {"end": 0.2, "cfl": "auto"}, "output": {"every": 0.07}}, "gas.gamma"),
    "a side in time": ({"boundary": {"x_low": INLET, "x_high": "outflow"}}, "constants.drive boundary.x_low.p"),
    "a moving piece": (
        {"boundary": {"x_low": [INLET | {"where": "t > 0.02"}, "wall"], "x_high": "wall"}},
        "constants.drive",
    ),
    "sources": ({"source": {"gravity": [0.3], "energy": "drive*rho*sin(x + 9*t)"}}, "constants.drive source.gravity"),
    "a mean": ({"sources": [{"name": "mass-flux", "target": 0.2}]}, "sources.mass-flux.target"),
    "a stiff source": ({"sources": [{"name": "sponge", "strength": 30, "u": 0, "stiff": True}]}, "sources.0.strength"),
    "a filter": ({"scheme": WAVE["scheme"] | {"filter": "compact"}}, "filter.alpha"),
    "a scalar": ({"scalars": {"dye": {"initial": "height*sin(2*pi*x)", "diffusivity": 0.01}}}, "constants.height"),
    "like fluids": (FLUIDS | {"initial": MIXED}, "fluids.one.gamma"),
    "a real gas": ({"gas": {"eos": "van-der-waals:a=0.1:b=0.1"}}, "gas.eos.a gas.gamma"),
    "shallow water": ({"equations": "shallow-water", "initial": {"h": "1 + height*sin(2*pi*x)"}}, "equations.gravity"),
    "a preset": ({"initial": {"preset": "riemann"}, "scheme": {"recon": "first-order"}}, "initial.preset.left"),
    "stretching": ({"grid": WAVE["grid"] | {"stretch": {"x": "s*(1 + s)/2"}}, "boundary": {"x": "wall"}}, "gas.gamma"),
    "a staircase": (PLANE | {"solids": [{"where": "hypot(x - 0.5, y - 0.5) < 0.2"}]}, "gas.gamma"),
    "cut cells": (PLANE | {"solids": [{"where": "hypot(x - 0.5, y - 0.5) < 0.27", "smooth": True}]}, "gas.gamma"),
}


def wave(**tables):
    return igfw.Case(**WAVE | tables)


def measure(final, names, arrays=np):
    """A number that depends on every cell of every variable."""
    fields = arrays.stack([arrays.asarray(final[name]) for name in names])
    return arrays.nansum(arrays.sin(fields + np.arange(fields.size).reshape(fields.shape)))


def check_gradient(case, keys, tolerance=1e-5):
    names, solve = case.physics.result_names, igfw.differentiable(case)
    free = {key: value_of(case, key) for key in keys}
    value, slopes = jax.value_and_grad(lambda own: measure(solve(own), names, jnp))(free)
    assert value == pytest.approx(measure(igfw.run(case).final, names), rel=1e-11, abs=1e-11)
    for key, usual in free.items():
        nudge = 1e-5 * np.where(usual, usual, 1) * np.linspace(1, 2, usual.size).reshape(usual.shape)
        below, above = (igfw.run(case, set={as_setting(key): (usual + k * nudge).tolist()}).final for k in (-1, 1))
        change = (measure(above, names) - measure(below, names)) / 2
        assert (slopes[key] * nudge).sum() == pytest.approx(change, rel=tolerance, abs=1e-14), key
        assert abs(change) > 1e-12, key
    jax.clear_caches()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sampled(CASES, 100))
def test_gradients_agree_with_differences_of_native_runs(name):
    check_gradient(wave(**CASES[name][0]), CASES[name][1].split(), tolerance=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("setup", [own for own in drawn() if own.dimensions == "1-D"][6:20:4], ids=str)
def test_so_do_those_of_some_combinations(setup):
    case = setup.case("smooth", 4)
    check_gradient(case, ["fluids.heavy.gamma" if case.fluids else "gas.gamma"], tolerance=1e-4)


def test_the_initial_field_under_jit_vmap_and_jvp():
    """First-order upwinding at a Courant number of 1 moves the field by a cell in each step."""
    scheme = {"recon": "first-order", "integrator": "euler"}
    case = wave(equations="advection", initial={"q": 0}, scheme=scheme, time={"end": 3 / 16, "dt": 1 / 16})
    solve, starts = igfw.differentiable(case), np.random.default_rng(0).uniform(size=(2, 16))
    moved, change = jax.jit(jax.vmap(lambda q: jax.jvp(lambda own: solve({}, {"q": own})["q"], (q,), (2 * q,))))(starts)
    np.testing.assert_allclose([moved, change / 2], [np.roll(starts, 3, axis=1)] * 2, rtol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", [{}, {"recon": "wenoz5"}, {"recon": "teno5", "flux": "roe"}, {"recon": "muscl", "flux": "exact"}], ids=str
)
def test_gradients_are_finite_at_shocks_and_in_uniform_flow(scheme):
    case = igfw.Case.load("sod", cells=100, **scheme)
    solve, sod = igfw.differentiable(case), igfw.Simulation(case).state
    gradient = jax.jit(jax.grad(lambda free, start: (solve(free, start)["rho"] ** 2).mean(), (0, 1)))
    starts = [{name: sod[name].values for name in sod}]
    starts += [{"rho": np.ones(100), "u": np.full(100, u), "p": np.ones(100)} for u in (0.0, 0.5)]
    for start in starts:
        free, fields = gradient({"gas.gamma": 1.4}, start)
        assert abs(free["gas.gamma"]) < 0.01
        assert all(abs(own).max() < 10 for own in fields.values())
        # The runs scale with density and pressure together, so Euler's theorem on homogeneous functions holds.
        scaled = sum((fields[name] * start[name]).sum() for name in ("rho", "p"))
        assert scaled == pytest.approx(2 * float((solve({}, start)["rho"] ** 2).mean()), rel=1e-6)


@pytest.mark.slow
def test_thousands_of_steps_take_little_memory():
    case = wave(**SCALAR, grid={"x": [0, 1], "cells": 2000}, time={"end": 0.1, "dt": 2e-5})
    solve = igfw.differentiable(case)
    gradient = jax.jit(jax.grad(lambda free: (solve(free)["q"] ** 2).mean())).lower({"constants.height": 0.2}).compile()
    assert gradient.memory_analysis().temp_size_in_bytes < 600 * 8 * 2000  # of 15,000 stages' states
    # Before the shock forms, Burgers's equation keeps the mean of q², which is 1/4 + height²/2.
    assert gradient({"constants.height": 0.2})["constants.height"] == pytest.approx(0.2, rel=1e-6)


def test_a_run_that_goes_wrong_is_nan_and_says_why():
    solve = igfw.differentiable(wave(scheme={"recon": "first-order", "flux": "rusanov"}), step_limit=30)

    def run(gamma=1.4, p=1.0, u=0.0):
        return solve({"gas.gamma": gamma}, {"p": p, "u": u * np.sign(np.arange(16) - 7.5)})["rho"]

    assert np.isfinite(run()).all()
    for given, reason in (
        ({"gamma": 0.9}, "gas.gamma must be above 1"),
        ({"gamma": math.nan}, "gas.gamma is not finite"),
        ({"p": -1.0}, "the initial state is unphysical"),
        ({"p": 1e4}, "had not ended after 30 steps"),
    ):
        with pytest.warns(UserWarning, match=f"the result is NaN.*{reason}"):
            assert np.isnan(run(**given)).all()
            jax.effects_barrier()


@pytest.mark.slow
def test_so_are_its_derivatives_but_not_those_of_the_runs_beside_it():
    solve = igfw.differentiable(wave(time={"end": 0.1, "dt": 0.01}))
    slopes = jax.vmap(jax.grad(lambda height: solve({"constants.height": height})["rho"][3]))
    with pytest.warns(UserWarning, match="a cell became unphysical|does not allow") as warned:
        found = slopes(np.array([0.2, 0.99, 1.5]))
        jax.effects_barrier()
    assert len(warned) == 2
    assert np.isfinite(found).tolist() == [True, False, False]


class Switched(f.StencilReconstruction):
    name, reach = "switched", 1

    slope: float = 0.0
    idle: float = 1.0
    angle: float = 0.0

    def face_value(self, w):
        rise = self.slope * (w[1] - w[-1]) * math.cos(self.angle)
        return w[0] + rise if self.slope > 0 else w[0]


@pytest.mark.slow
def test_a_branch_on_an_option_is_followed_or_reported():
    case = wave(**SCALAR).replace(recon=Switched)
    solve = igfw.differentiable(case)
    native = igfw.run(case, set={"scheme.recon.slope": 0.25}).final.q
    np.testing.assert_allclose(solve({"recon.slope": 0.25})["q"], native, rtol=1e-13)
    for slope, message in ((0.0, "formula for nearby values"), (-0.1, r"NaN.*test_differentiable\.py.*another branch")):
        with pytest.warns(UserWarning, match=message):
            assert np.isfinite(solve({"recon.slope": slope})["q"]).all() == (slope == 0)
            jax.effects_barrier()
    with pytest.warns(UserWarning, match="recon.idle has no effect"):
        solve({"recon.idle": 2.0})


@pytest.mark.parametrize(
    ("tables", "free", "initial", "message"),
    [
        (
            {},
            {"recon.angle": 1.0},
            None,
            r"recon\.angle: cannot be differentiated.*test_differentiable\.py.*plain number",
        ),
        ({}, {"recon.slop": 1.0}, None, "Did you mean 'slope'"),
        ({}, {"height": 1.0}, None, r"Did you mean constants\.height"),
        ({}, {"recon.slope": [1.0, 2.0]}, None, "jax.vmap"),
        ({}, {"recon.slope": "1"}, None, "expected a number"),
        ({}, {"recon.slope": 1.0, "scheme.recon.slope": 1.0}, None, "one key twice"),
        ({}, {"initial.q": 1.0}, None, "Put a constant in it"),
        ({}, {"grid.cells": [16]}, None, "cannot be varied smoothly"),
        ({}, {"grid.x": [0, 2]}, None, "grid is worked out from it"),
        ({}, {}, {"rho": 1.0}, "unknown primitive variable"),
        ({}, {}, {"q": np.ones(15)}, r"expected a number, or \(16,\)"),
        ({"solids": [{"where": "x < height"}]}, {"constants.height": 0.2}, None, "cannot be differentiated"),
        ({"time": {"end": 1, "steady": 1e-3}}, {}, None, r"time\.steady"),
        ({"time": {"end": 1, "tolerance": 1e-3}, "scheme": {"integrator": "bs3"}}, {}, None, r"time\.tolerance"),
        ({"scheme": {"detector": "positivity:cascade=[rusanov]"}}, {}, None, r"scheme\.detector"),
    ],
)
def test_what_cannot_be_differentiated_is_refused_by_name(tables, free, initial, message):
    with pytest.raises(igfw.IgfwError, match=message):
        igfw.differentiable(wave(**SCALAR | tables), recon=Switched, limiter="none")(free, initial)


@pytest.mark.parametrize("options", [{"out": "here"}, {"engine": "native"}, {"step_limit": 0}], ids=str)
def test_an_argument_that_can_have_no_effect_is_refused(options):
    with pytest.raises(igfw.InputError, match=next(iter(options))):
        igfw.differentiable("sod", **options)
