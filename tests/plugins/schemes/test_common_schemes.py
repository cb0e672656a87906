"""The schemes that a new one is usually set beside, and the setting `sharp`."""

import numpy as np
import pytest
from helpers import error, sampled, total_variation
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw.plugin import (
    EddyViscosity,
    Gas,
    RiemannSolver,
    State,
    Vector,
    limited_slope,
    logarithmic_mean,
    smoothness_indicators,
)

AIR = Gas()
RIVALS = [{"recon": name} for name in ("p4t2", "weno-ao", "teno5-a", "muscl-hancock")]
RIVALS += [{"convection": "wcns"}, {"flux": "slau2"}, {"flux": "chandrashekar"}]


@pytest.mark.parametrize("scheme", sampled(RIVALS, 3), ids=lambda scheme: next(iter(scheme.values())))
def test_each_solves_sods_tube(scheme):
    result = igfw.run("sod", **scheme)
    assert error(result) < 2.5e-3
    assert total_variation(result) < 1.04 * 0.875


sizes = st.floats(-6, 6).map(np.exp)
states = st.tuples(sizes, st.floats(-5, 5), st.floats(-5, 5), sizes).map(lambda parts: State(np.array(parts)))


def entropy_made(flux, left, right):
    """At a face, by Tadmor's condition; and the size of its terms."""

    def variables(w):
        s, cold = np.log(w.p / w.rho**1.4), w.rho / w.p
        return np.array([(1.4 - s) / 0.4 - 0.5 * cold * w.velocity.dot(w.velocity), *(cold * w.velocity), -cold])

    terms = (variables(right) - variables(left)) * np.array(list(RiemannSolver.choose(flux).flux(left, right, AIR)))
    return right.rho * right.u - left.rho * left.u - terms.sum(), np.abs(terms).sum() + left.rho + right.rho


@given(states, states)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_chandrashekars_flux_conserves_entropy_and_its_dissipation_only_makes_it(left, right):
    (kept, size), (made, _) = (entropy_made(f"chandrashekar:dissipation={own}", left, right) for own in (0, 1))
    assert abs(kept) < 1e-11 * size
    assert made > -1e-11 * size


@pytest.mark.parametrize("recon", ["first-order", "ig4"])
def test_the_entropy_in_a_closed_tube_never_falls(recon):
    totals = []

    def note(simulation):
        rho, p = simulation.state.rho.values, simulation.state.p.values
        totals.append(np.mean(rho * np.log(p / rho**1.4)))

    settings = {"boundary.x": "wall", "exact": None, "time.end": 0.5}
    igfw.run("sod", cells=50, recon=recon, flux="chandrashekar", set=settings, callback=note)
    assert np.diff(totals).min() > 0


def test_slau2_keeps_a_slow_vortex_better_than_hllc():
    runs = (igfw.run("gresho", cells=16, recon="muscl", flux=own, set={"time.end": 0.1}) for own in ("slau2", "hllc"))
    slau, hllc = (1 - run.history.kinetic_energy.iloc[-1] / run.history.kinetic_energy[0] for run in runs)
    assert slau < 0.5 * hllc


def test_wale_vanishes_in_shear_and_as_the_cube_of_a_walls_distance():
    def eddy(rows):
        return EddyViscosity.choose("wale").eddy([Vector(map(float, row)) for row in rows], Vector((1.0, 1.0, 1.0)))

    def beside_wall(y):
        return eddy([(0.3 * y, 0.1 * y**2, 0.2 * y), (1, -0.7 * y, 0.4), (0.5 * y, -0.2 * y**2, 0.4 * y)])

    assert eddy([(0, 0, 0), (1, 0, 0), (0, 0, 0)]) == 0
    assert beside_wall(2e-4) / beside_wall(1e-4) == pytest.approx(8, rel=1e-3)
    # In a rigid rotation the strain is 0, and the traceless square is diag(-1, -1, 2) / 3.
    rotation = 0.25 * (2 / 3) ** 0.25
    assert eddy([(0, 1, 0), (-1, 0, 0), (0, 0, 0)]) == pytest.approx(rotation)
    plane = [Vector((0.0, 1.0)), Vector((-1.0, 0.0))]
    assert EddyViscosity.choose("wale").eddy(plane, Vector((1.0, 1.0))) == pytest.approx(rotation)


@given(st.floats(-9, 9), st.floats(-9, 9), st.sampled_from(["minmod", "van-leer", "van-albada", "mc", "superbee"]))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_slope_is_symmetric_and_lies_in_swebys_region(back, ahead, name):
    back, ahead = np.float64(round(back, 6)), np.float64(round(ahead, 6))
    slope, least = limited_slope(name, back, ahead), min(abs(back), abs(ahead)) * (back * ahead > 0)
    assert slope == limited_slope(name, ahead, back)
    assert least - 1e-12 <= slope * np.sign(back) <= min(2 * least, max(abs(back), abs(ahead))) + 1e-12


def test_the_shared_helpers():
    assert logarithmic_mean(np.float64(1), np.float64(np.e)) == pytest.approx(np.e - 1)
    assert logarithmic_mean(np.float64(3), np.float64(3)) == 3
    assert smoothness_indicators(*np.diff(np.arange(-2, 3) ** 2)) == pytest.approx([13 / 3] * 3)


def diagonal_waves(dimensions, cells, **flags):
    """An entropy wave, a sound wave and a dye, all of which cross the axes."""
    axes = "xyz"[:dimensions]
    phase, count = f"2*pi*({' + '.join(axes)} - {{}}*t)", dimensions**0.5
    drift, sound = (f"sin({phase.format(0.8 * dimensions + own)})" for own in (0, count))
    exact = {"rho": f"1 + 1e-4*({drift} + {sound})", "p": f"1/1.4 + 1e-4*{sound}"}
    exact |= dict.fromkeys("uvw"[:dimensions], f"0.8 + 1e-4*{sound}/{count}")
    start = {name: text.replace("*t)", "*0)") for name, text in exact.items()}
    case = igfw.Case(
        grid={axis: [0, 1] for axis in axes} | {"cells": cells},
        initial=start,
        boundary=dict.fromkeys(axes, "periodic"),
        scalars={"dye": {"initial": "5*" + drift.replace("*t)", "*0)"), "range": [-9, 9]}},
        exact=exact | {"scalars": {"dye": f"5*{drift}"}},
        time={"end": 0.1, "cfl": 0.25},
    )
    return igfw.run(case, recon="muscl-hancock", **flags)


@pytest.mark.parametrize(
    "dimensions", [2, pytest.param(1, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
def test_muscl_hancock_has_second_order_from_one_stage(dimensions):
    coarse, fine = (diagonal_waves(dimensions, cells) for cells in ((64, 128), (32, 64))[dimensions // 3])
    assert coarse.summary["scheme"]["integrator"] == "euler"
    for name in ("rho", "u", "p", "dye"):
        assert np.log2(error(coarse, name=name) / error(fine, name=name)) > 1.75


@pytest.mark.slow
def test_muscl_hancock_has_second_order_for_other_equations():
    settings = {"grid.y": [-1, 1], "boundary.y": "periodic", "equations.velocity": [1, -0.5], "time.end": 0.25}
    settings |= {"grid.x": [-1, 1], "initial.q": "sin(pi*(x + y))", "exact": {"q": "sin(pi*(x + y - 0.5*t))"}}
    tables = igfw.Case.load("advection-sine").tables() | {"exact": {}}
    runs = (
        igfw.run(
            igfw.Case(**tables), cells=(n, n), recon="muscl-hancock", integrator="euler", limiter="none", set=settings
        )
        for n in (32, 64)
    )
    assert np.log2(np.divide(*(error(run, name="q") for run in runs))) > 1.75


def test_one_stage_is_refused_or_warned_of_where_it_has_first_order():
    with pytest.raises(igfw.InputError, match="needs the integrator euler"):
        igfw.Case.load("sod", recon="muscl-hancock", integrator="rk3")
    short = {"cells": 20, "compiled": False}
    with pytest.warns(UserWarning, match="makes waves grow"):
        igfw.run("sod", recon="muscl", integrator="euler", set={"time.max_steps": 1}, **short)
    with pytest.warns(UserWarning, match="first order in time for diffusion"):
        igfw.run("couette", recon="muscl-hancock", set={"time.max_steps": 1}, **short)


def test_sharp_reaches_a_thousandth_on_sods_tube_with_no_overshoot():
    result = igfw.run("sod", convection="sharp")
    assert error(result) < 1e-3
    assert total_variation(result) < 1.007 * 0.875


@pytest.mark.slow
def test_sharp_beats_robust_on_the_tubes_and_keeps_its_error_on_the_vortex():
    data = igfw.compare(["lax", "shu-osher", "blast-wave"], convection="robust,sharp", reference="auto")
    robust, sharp = (data[["l1_rho", "overshoot"]].sel(scheme=name).max("cells") for name in ("robust", "sharp"))
    assert (sharp.l1_rho < 0.95 * robust.l1_rho).all()
    assert (sharp.overshoot <= robust.overshoot).all()
    robust, sharp = (error(igfw.run("isentropic-vortex", cells=100, convection=own)) for own in ("robust", "sharp"))
    assert sharp < 1.01 * robust


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*unphysical")
def test_sharp_is_as_good_as_muscl_on_nohs_implosion():
    sharp, muscl = (error(igfw.run("noh", cells=50, **own)) for own in ({"convection": "sharp"}, {"recon": "muscl"}))
    assert sharp < muscl


@pytest.mark.slow
def test_sharp_passes_every_stress_test():
    scores = igfw.stress(convection="sharp")
    assert scores.passed.all()
    assert scores.value.sel(test="symmetry") == 0


@pytest.mark.slow
def test_a_campaign_ranks_by_the_stress_tests_too(tmp_path):
    lines = [
        "stress = true",
        "cases = ['sod']",
        "[variants]",
        "plain = { recon = 'muscl' }",
        "first.recon = 'first-order'",
    ]
    (tmp_path / "both.toml").write_text("\n".join(lines))
    data = igfw.compare(campaign="both.toml", out="out").sel(scheme="plain").squeeze()
    alone = igfw.stress(recon="muscl", out="out", overwrite=True).passed.squeeze()
    assert data.stress_passed == alone.sum()
    assert set(data.stress_failed.item().split(", ")) == set(alone.test[~alone].values)
