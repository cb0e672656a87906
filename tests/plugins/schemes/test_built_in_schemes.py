"""The built-in plugins: each passes its checks and solves the shock tubes, and any combination runs or is refused."""

import numpy as np
import pytest
from helpers import FOURTH_ORDER, error, same_bits, sampled, total_variation, tube
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import igfw
from igfw.interfaces.integrator import stability_interval, stages
from igfw.plugin import (
    Faces,
    Gas,
    Integrator,
    Limited,
    Limiter,
    RiemannSolver,
    State,
    Steps,
    euler_flux,
    scales,
    shift,
    where,
)
from igfw.registry.finding import registry
from igfw.testing import assert_plugin_passes
from igfw_plugins.limiters.bvd import boundary_variation
from igfw_plugins.reconstruction.mp5 import MP5
from igfw_plugins.reconstruction.polynomials import roughness

BUILT_IN = [entry.plugin for entry in registry().entries if entry.package == "igfw"]
AIR = Gas()


def names(kind):
    return [plugin.name for plugin in BUILT_IN if plugin.kind == kind]


@pytest.mark.parametrize("plugin", sampled(BUILT_IN, 29), ids=lambda plugin: plugin.name)
def test_every_built_in_passes_its_checks(plugin):
    assert_plugin_passes(plugin)


VARIANTS = [f"muscl:slope={slope}" for slope in ("minmod", "van-leer", "van-albada", "superbee")]
VARIANTS += [
    f"{name}:variables={v}"
    for name, v in (("weno5", "primitive"), ("mp5", "conservative"), ("muscl", "characteristic"))
]
VARIANTS += ["teno5:system=primitive", "kappa:gradient=e6", "kappa:gradient=e4:curvature=hermite"]


@pytest.mark.parametrize(
    "name", sampled([*VARIANTS, "bvd:candidate=weno5", "bvd:gate=1e-4", "bvd:candidate=crweno5"], 12)
)
def test_options_pass_the_checks_too(name):
    assert_plugin_passes(name)


TUBES = [{"recon": name} for name in (*names("recon"), *VARIANTS) if name != "first-order"]
APART = ("keep", "kennedy-gruber", "ranocha", "euler")  # these are for split-form and for one-step schemes
TUBES += [{kind: name} for kind in ("flux", "integrator") for name in names(kind) if name not in APART]
TUBES += [{"convection": name} for name in ("flux-split", "flux-split:speed=line", "hybrid", "robust", "sharp", "wcns")]
TUBES += [{"detector": "mood"}]
TUBES += [{"limiter": name} for name in ("bvd-thinc", "bvd:candidate=teno5", "bvd:candidate=muscl")]


@pytest.mark.parametrize("scheme", sampled(TUBES, 6), ids=lambda scheme: next(iter(scheme.values())))
@pytest.mark.parametrize(("case", "first_order"), [("sod", 1.33e-2), ("lax", 3.7e-2)])
def test_every_scheme_converges_to_the_exact_solution(scheme, case, first_order):
    coarse, fine = (error(igfw.run(case, cells=cells, **scheme)) for cells in (100, 200))
    assert fine < 0.5 * first_order
    assert fine < 0.8 * coarse


@pytest.mark.parametrize("name", ["hllc", "hllc-lm", "roe", "ausm+up", "slau2", "exact"])
@pytest.mark.parametrize("u", [0.0, 0.3, -2.0])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_contact_gets_the_upwind_flux(name, u):
    left, right = State(np.array([1.0, u, 0.7, 1.0])), State(np.array([0.2, u, -0.4, 1.0]))
    found = RiemannSolver.choose(name).flux(left, right, AIR)
    assert list(found) == pytest.approx(list(euler_flux(left if u >= 0 else right, AIR)), abs=1e-14)


@pytest.mark.parametrize("name", ["hll", "hllc", "roe", "exact"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_standing_shock_gets_its_own_flux(name):
    """The normal-shock relations at Mach 2: density rises 8/3 times, and pressure 4.5 times."""
    ahead, behind = State(np.array([1.4, 2.0, 1.0])), State(np.array([1.4 * 8 / 3, 0.75, 4.5]))
    assert list(RiemannSolver.choose(name).flux(ahead, behind, AIR)) == pytest.approx([2.8, 6.6, 12.6])


def test_roes_entropy_fix_removes_the_expansion_shock():
    case = tube((1, 0.75, 1), (0.125, 0, 0.1), 0.2, jump=0.3)
    fans = (
        igfw.run(case, recon="first-order", flux=flux).final.rho.sel(x=slice(0.25, 0.35))
        for flux in ("roe", "roe:entropy_fix=0")
    )
    fixed, bare = (abs(fan.diff("x")).max() for fan in fans)
    assert fixed < 0.3 * bare


def test_hllc_lm_dissipates_less_at_low_mach_number():
    settings = {"initial.u": "0.01*sin(x)*cos(y)", "initial.v": "-0.01*cos(x)*sin(y)", "initial.rho": 1, "initial.p": 1}
    settings |= {"grid.x": [0, "2*pi"], "grid.y": [0, "2*pi"], "time.cfl": 0.2, "time.end": 5}
    runs = (
        igfw.run("density-wave", cells=16, recon="first-order", flux=flux, set=settings) for flux in ("hllc", "hllc-lm")
    )
    plain, low_mach = (1 - run.history.kinetic_energy.iloc[-1] / run.history.kinetic_energy[0] for run in runs)
    assert low_mach < 0.3 * plain


@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_teno6s_indicators_are_jiang_and_shus_integrals(cells):
    def integral(first):
        """Of the squared derivatives, over the cell at 0, of the polynomial with these cell means."""
        means = cells[first + 2 :]
        faces = np.arange(len(means) + 1) + first - 0.5
        profile = np.polynomial.Polynomial.fit(faces, np.cumsum([0, *means]), len(means)).convert().deriv()
        squares = [(profile.deriv(n) ** 2).integ() for n in range(1, len(means))]
        return sum(square(0.5) - square(-0.5) for square in squares)

    steps = Steps(np.diff(cells))
    assert roughness(steps, 0, 3) == pytest.approx(integral(0), abs=1e-9)
    assert roughness(steps, -2, 3) == pytest.approx(integral(-2), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "times", "interval"),
    [
        ("rk2", [0, 1], 2.0),
        ("rk3", [0, 1, 0.5], 2.5),
        ("rk4", [0, 0.5, 0.5, 1], 2.7),
        ("ssprk54", [0, 0.391752227, 0.586079689, 0.474542363, 0.935010631], 5.3),
    ],
)
def test_stage_times_and_stability_intervals(name, times, interval):
    integrator = Integrator.choose(name)
    assert [stage.time for stage in stages(integrator)] == pytest.approx(times)
    assert stability_interval(integrator) == interval


@pytest.mark.parametrize(
    ("name", "order"), [("rk2", 2), ("rk3", 3), ("rk4", 4), ("ssprk54", 4), ("bs3", 3), ("dp5", 5)]
)
def test_the_solver_gives_each_integrator_its_order(name, order):
    def final(dt):
        settings = {"time.dt": dt, "time.end": 0.4, "initial.p": "1 + 0.2*sin(pi*x)"}
        return igfw.run(
            "density-wave", cells=8, limiter="none", flux="rusanov", integrator=name, set=settings
        ).final.rho

    coarse, middle, fine = (final(dt) for dt in (0.02, 0.01, 0.005))
    assert np.log2(abs(coarse - middle).mean() / abs(middle - fine).mean()) == pytest.approx(order, abs=0.3)


@pytest.mark.slow
@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    scheme=st.fixed_dictionaries(
        {kind: st.sampled_from(names(kind)) for kind in ("flux", "integrator")}
        | {"recon": st.sampled_from([*names("recon"), *VARIANTS])}
        | {"limiter": st.sampled_from([*names("limiter"), *(f"bvd:gate=1e-4:candidate={n}" for n in names("recon"))])}
        | {"correction": st.sampled_from(["none", *names("correction")])}
    ),
    case=st.sampled_from([("lax", 40), ("viscous-shock-tube", "20x11"), ("taylor-green", "12x13x14")]),
)
def test_any_combination_runs_or_is_refused_with_the_reason(scheme, case):
    try:
        result = igfw.run(case[0], cells=case[1], set={"time.max_steps": 4}, **scheme)
    except igfw.InputError as refusal:
        assert scheme["correction"] == "flux" or scheme["recon"] == "muscl-hancock" or refusal.key == "grid.cells"
        assert "needs" in refusal.problem or "--limiter none" in refusal.problem
    else:
        assert result.final.p.min() > 0


@pytest.mark.parametrize(("case", "exact"), [("sod", 0.875), ("lax", 1.864)])
def test_the_fourth_order_scheme_adds_little_variation(case, exact):
    assert total_variation(igfw.run(case, **FOURTH_ORDER)) == pytest.approx(exact, rel=0.03)


@pytest.mark.slow
def test_skipping_mp5_behind_the_gate_changes_nothing():
    class Unskipped(Limiter):
        """The gate as it is defined, with MP5 everywhere."""

        name, reach, cell_reach = "unskipped", 2, 4

        def limit(self, faces, cells, line, gas):
            candidate, variation = MP5().states(cells, line, gas), boundary_variation(faces)
            rivals = zip(variation, boundary_variation(candidate), 1e-4 * scales(cells, gas), strict=True)
            flagged = [(rival < own) & (own > floor) for own, rival, floor in rivals]
            swap = State(shift(flag, -1) | flag | shift(flag, 1) | shift(flag, 2) for flag in flagged)
            return Limited(
                Faces(*(where(swap, a, b) for a, b in zip(candidate, faces, strict=True))), fallback=candidate
            )

    runs = (
        igfw.run("double-mach", cells=60, limiter=limiter, compiled=False, set={"time.max_steps": 6})
        for limiter in (Unskipped, "bvd-mp5:gate=1e-4")
    )
    assert same_bits(*(run.final for run in runs))
    fast, slow = (
        igfw.run("double-mach", cells=60, limiter=limiter, set={"time.max_steps": 20})
        for limiter in (Unskipped, "bvd-mp5:gate=1e-4")
    )
    np.testing.assert_allclose(fast.final.rho, slow.final.rho, rtol=1e-11)
