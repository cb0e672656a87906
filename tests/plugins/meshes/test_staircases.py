"""Solids inside the grid."""

import numpy as np
import pytest
from helpers import drift, same_bits, sampled, tube
from hypothesis import given
from hypothesis import strategies as st

import igfw
from igfw import plugin as api
from igfw_plugins.meshes.mirror_cells import cells_without_stencil_room, mirror_cells


def box(solids, dimensions=2, cells=24, steps=30, **tables):
    """A blast between walls."""
    axes = "xyz"[:dimensions]
    usual = {
        "initial": {"rho": 1, "p": f"where({' + '.join(f'({a} - 0.2)^2' for a in axes)} < 0.03, 10, 1)"},
        "boundary": dict.fromkeys(axes, "wall"),
        "time": {"end": 1, "max_steps": steps},
    }
    return igfw.Case(grid={**{axis: [0, 1] for axis in axes}, "cells": cells}, solids=solids, **usual | tables)


def test_a_deep_solid_is_a_wall():
    walled = tube((1, 0, 1), (0.125, 0, 0.1), 0.4, cells=100, boundary={"x": "wall"}, exact={})
    longer = igfw.run(walled, set={"grid.x": [0, 1.25], "grid.cells": [125], "solids": [{"where": "x > 1"}]})
    gap = np.abs(longer.final.rho.values[:100] - igfw.run(walled).final.rho.values)
    assert gap.mean() < 1e-5
    assert gap.max() < 2e-4
    assert drift(longer, "mass") < 1e-14
    assert longer.final.to_dataarray()[:, 100:].isnull().all()


@pytest.mark.parametrize("recon", ["ig4", "teno5", "muscl"])
def test_a_thin_plate_holds_the_gas_at_rest_and_bears_the_difference(recon):
    plate = [{"where": "abs(x - 0.5) < 0.02", "name": "plate"}]
    result = igfw.run(
        box(plate, 1, 50, 200, initial={"rho": "where(x < 0.5, 8, 1)", "p": "where(x < 0.5, 10, 1)"}), recon=recon
    )
    assert abs(result.final.u).max() < 1e-10
    np.testing.assert_allclose(result.history.force_x_plate, 9, rtol=1e-10)


SHAPES = [
    {"where": "hypot(x - 0.55, y - 0.55) < 0.17"},
    {"where": "abs(x - 0.8) < 0.02 and y < 0.3", "boundary": "no-slip"},
]
SCHEMES = [{}, {"recon": "crweno5"}, {"recon": "teno8"}, {"convection": "flux-split"}, {"convection": "hybrid"}]


@pytest.mark.parametrize("scheme", sampled(SCHEMES, 3), ids=str)
def test_no_mass_or_energy_crosses_a_solid(scheme):
    case = box(SHAPES, steps=60, gas={"viscosity": 1e-3}, scalars={"dye": {"initial": "x", "diffusivity": 1e-3}})
    result = igfw.run(case, **scheme)
    assert max(drift(result, name) for name in ("mass", "energy", "mass_dye")) < 1e-13


@pytest.mark.slow
def test_solids_keep_symmetry_and_both_engines_agree():
    case = box([{"where": "(x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 < 0.07", "smooth": False}], 3, 11, 8)
    fast, slow = (igfw.run(case, recon="wenoz5", compiled=compiled).final for compiled in (True, False))
    np.testing.assert_allclose(fast.rho, slow.rho, rtol=1e-11)
    np.testing.assert_allclose(fast.rho, fast.rho.values.transpose(1, 2, 0), rtol=1e-11)


def test_the_force_is_the_momentum_that_the_gas_loses():
    solids = [{"where": "hypot(x - 0.05, y - 0.4) < 0.2", "boundary": "no-slip"}]
    sides = dict.fromkeys("xy", "periodic")
    case = box(solids, initial={"rho": 1, "u": 0.5, "v": 0.2, "p": 1}, boundary=sides, gas={"viscosity": 0.01})
    case = case.replace(set={"grid.stretch.y": "s + sin(2*pi*s)/20"})
    history, area = igfw.run(case).history, case.mesh.total_weight / case.grid.size
    for axis in "xy":
        lost = -history[f"momentum_{axis}"].diff() * area / history.dt
        np.testing.assert_allclose(history[f"force_{axis}_solid1"][1:], lost[1:], rtol=1e-9)


@pytest.mark.slow
def test_isothermal_sliding_solids_give_couette_flow():
    solids = [
        {"where": "y < 0", "boundary": {"name": "no-slip", "temperature": "T0"}},
        {"where": "y > 1", "boundary": {"name": "no-slip", "temperature": "T0", "u": "U"}},
    ]
    settings = {"time.end": 2, "time.cfl": 0.6}
    walled = igfw.run("couette", cells="6x16", set=settings).final
    settings |= {"solids": solids, "grid.y": [-0.5, 1.5], "boundary.y": "wall", "exact": None}
    inside = igfw.run("couette", cells="6x32", set=settings).final.isel(y=slice(8, 24))
    np.testing.assert_allclose(inside.to_dataarray(), walled.to_dataarray(), atol=1e-5)


def test_an_atmosphere_rests_on_a_solid():
    air = {"rho": "exp(-x)", "p": "exp(-x)"}
    result = igfw.run(box([{"where": "x < 0.3"}], 1, 60, 3000, initial=air, source={"gravity": [-1]}))
    assert abs(result.final.u).max() < 1e-6


@pytest.mark.slow
def test_solids_compose_with_two_fluids_and_resume():
    settings = {
        "solids": [{"where": "x > 0.035 and x < 0.05 and y < 0.01"}],
        "output.times": [3e-5],
        "output.history": ["max:p"],
    }
    whole = igfw.run("shock-bubble", cells=48, set=settings | {"time.end": 6e-5})
    igfw.run("shock-bubble", cells=48, set=settings | {"time.end": 3e-5}, out="half")
    resumed = igfw.resume("half", set={"time.end": 6e-5})
    assert same_bits(resumed.final, whole.final)
    assert resumed.history.equals(whole.history)
    assert drift(whole, "mass_helium") < 1e-9


@pytest.mark.slow
def test_the_step_has_the_pitot_pressure_at_its_foot():
    final = igfw.run("forward-step", cells=75, flux="hllc", set={"time.cfl": 0.3}).final
    floor = final.p.isel(y=0)
    assert floor.sel(x=0.58, method="nearest") == pytest.approx(12.06, rel=0.025)
    assert floor.x[floor > 6][0] == pytest.approx(0.32, abs=0.045)


@pytest.mark.parametrize(
    ("solid", "words"),
    [
        ({"where": "x > 2"}, "covers no cell"),
        ({"where": "x < 2"}, "every cell"),
        ({"where": "x < t"}, "unknown name 't'"),
        ({"where": "x < 0.5", "boundary": "outflow"}, "lets gas through"),
        ({"where": "x < 0.5", "boundary": "no-slip:temperature=-1"}, "not positive"),
    ],
)
def test_a_bad_solid_is_refused(solid, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.run(box([solid], 1))


@given(st.lists(st.booleans(), min_size=2, max_size=30), st.booleans())
def test_each_solid_cell_takes_gas_from_beyond_its_nearest_wall(solid, periodic):
    found, count = mirror_cells(np.array(solid).reshape(1, 1, -1), 0, periodic), len(solid)
    assert len(found.offsets) == (0 if all(solid) else sum(solid))
    for cell, source, offset in zip(found.cells[2], found.along()[1], found.offsets, strict=True):
        gaps = [abs(cell - i) for i in range(count) if not solid[i]]
        depth = min(min(gap, count - gap) if periodic else gap for gap in gaps)
        assert not solid[source]
        assert depth <= abs(offset) <= 2 * depth - 1


@given(st.lists(st.booleans(), min_size=6, max_size=40), st.booleans(), st.integers(0, 5))
def test_a_cell_that_is_not_cramped_reads_only_mirror_images_of_its_own_gas(solid, periodic, reach):
    line, count = np.array(solid).reshape(1, 1, -1), len(solid)
    found, is_cramped = mirror_cells(line, 0, periodic), cells_without_stencil_room(line, 0, periodic, reach).ravel()
    sources = dict(zip(found.cells[2].tolist(), found.along()[1].tolist(), strict=True))
    for cell in (cell for cell in range(count) if not (solid[cell] or is_cramped[cell])):
        for direction in (-1, 1):
            seen = [cell + direction * k for k in range(1, reach + 2)]
            seen = [n for n in seen if periodic or 0 <= n < count]
            first = next((n for n in seen if solid[n % count]), None)
            for n in seen[seen.index(first) :] if first is not None else ():
                assert sources.get(n % count) == (2 * first - direction - n) % count
                assert n % count not in found.cells[2][found.is_tied]


def test_a_thick_solid_leaves_the_scheme_as_it_is():
    line = (np.arange(40) >= 14) & (np.arange(40) < 26)
    assert not cells_without_stencil_room(line.reshape(1, 1, -1), 0, False, 5).any()


THIN = [
    "abs(x - y) < 0.07 and abs(x + y - 1) < 0.5",  # a plate three cells across, at 45 degrees
    "abs(x - y) < 0.01 and abs(x + y - 1) < 0.5",  # and one of a single cell
    "y < 0.4*x - 0.05",  # a ramp, whose tip is thin
    "sin(997*x*y + 31*x) > 0.93",  # scattered grains, with narrow gaps
]


@pytest.mark.parametrize(
    "scheme", sampled([{"convection": "robust"}, {"convection": "split-form"}, {"recon": "teno6"}], 3), ids=str
)
@pytest.mark.parametrize("tables", sampled([{}, {"fluids": {"liquid": {"gamma": 4.4, "p_inf": 6000}}}], 2), ids=str)
@pytest.mark.slow
def test_noise_does_not_grow_beside_thin_solids(scheme, tables):
    if tables and scheme.get("convection") == "split-form":
        scheme = {"limiter": "none"}  # the split forms serve one ideal gas
    for where in THIN:
        still = {"initial": {"rho": 1.4, "p": "1 + 1e-7*noise(1)"}, "output": {"history_every": 1000}}
        case = box([{"where": where, "smooth": False}], steps=600, **still | tables).replace(
            set={"time.cfl": "auto", "time.end": 99}
        )
        final = igfw.run(case, **scheme).final
        assert np.hypot(final.u, final.v).max() < 1e-7


@pytest.mark.parametrize(("scheme", "most"), [({"limiter": "none"}, 0.02), ({"recon": "muscl"}, 3e-4)], ids=str)
def test_pressure_and_heat_are_hardly_felt_through_a_thin_plate(scheme, most):
    """What is left comes through the line solves. With the full stencils the speeds would be 0.36 and 3e-3."""
    sides = {"rho": "where(x < 0.5, 2, 1)", "p": "where(x < 0.5, 10, 1)"}
    case = box([{"where": "abs(x - 0.5) < 0.02"}], 1, 50, 200, initial=sides, gas={"viscosity": 0.01})
    result = igfw.run(case, **scheme)
    assert abs(result.final.u).max() < most
    assert result.summary["face_fallbacks"] == 0


def test_a_flux_that_insists_on_its_reconstruction_still_serves_a_thin_solid():
    class Choosy(api.RiemannSolver):
        name = "choosy"

        def flux(self, left, right, gas):
            return api.RiemannSolver.choose("hllc").flux(left, right, gas)

        def check(self, scheme):
            return None if scheme.recon.name == "teno5" else "needs teno5"

    case = box([{"where": "abs(x - 0.5) < 0.02"}], 1, 50, 3)
    assert same_bits(*(igfw.run(case, recon="teno5", flux=flux, compiled=False).final for flux in (Choosy, "hllc")))
