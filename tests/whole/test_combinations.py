"""What must hold whatever the scheme, for every pair of features. `pytest -m slow` tries all of them."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from combinations import FEATURES, NOISE, REFUSED, Setup, drawn, pairs_in, with_only
from helpers import drift, sampled

import igfw

SETUPS = drawn()
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # some pairs, such as Vreman's model in 1-D, are idle

ONCE_FAULTY = [
    Setup(*choices.split())
    for choices in (
        "teno far-field smagorinsky water-air mass-flux no-slip-disc ssprk54 1-D first-axis uniform dyed auto",
        "ig4mp far-field vreman water-air gravity plate ssprk54 3-D first-axis uniform dyed usual",
        "mig4 duct vreman water-air sponge smooth-no-slip-disc rk3 3-D first-axis uniform dyed auto",
        "teno far-field alpha-damping water-air gravity plate rk3 2-D first-axis stretched plain auto",
        "mig4 far-field central real-gas gravity no-slip-disc rk3 1-D last-axis stretched plain usual",
        "robust far-field alpha-damping real-gas gravity plate ssprk54 2-D last-axis stretched plain usual",
        "muscl wall alpha-damping water-air gravity block rk4 3-D first-axis stretched dyed usual",
    )
]
"""These are tried whatever the draw."""


def run(case, **options):
    return igfw.run(case, threads=1, **options)


def gap(setup, one, other, norm=np.nanmax):
    """Between two states of the smooth flow, as a share of how far its velocity and pressure stray from rest."""
    gaps = [norm(np.abs(one[name].values - other[name].values)) for name in (*setup.velocities, "p")]
    return max(max(gaps[:-1]) / setup.amplitude, gaps[-1] / max(setup.amplitude, float(abs(one.p - 1).max())))


def test_the_draw_holds_every_pair_that_is_not_refused():
    every = {pair for one, other in combinations(FEATURES.values(), 2) for pair in product(one, other)}
    assert set().union(*(pairs_in(vars(setup).values()) for setup in SETUPS)) == every - REFUSED.keys()


@pytest.mark.parametrize("pair", REFUSED, ids=" ".join)
def test_a_pair_that_cannot_work_is_refused_with_its_reason(pair):
    with pytest.raises(igfw.IgfwError, match=REFUSED[pair]):
        run(with_only(*pair).case("rest", 1))


@pytest.mark.parametrize("setup", sampled(SETUPS, 34), ids=str)
def test_uniform_flow_stays_uniform(setup):
    before, after = (run(setup.case("uniform", steps), compiled=False).final for steps in (0, 1))
    for name in before:
        # A liquid's pressure is a small difference between energies of 1e4.
        np.testing.assert_allclose(after[name], before[name], rtol=1e-10 if name == "p" else 1e-13, atol=1e-14)


@pytest.mark.parametrize("setup", sampled(SETUPS, 133), ids=str)
def test_a_mirror_image_and_other_units_give_the_same_flow(setup):
    plain, mirrored, scaled = (
        run(setup.case("smooth", 2, **view), compiled=False).final
        for view in ({}, {"sign": -1}, {"length": 2.0**12, "density": 2.0**-20, "speed": 2.0**9})
    )
    mirrored = mirrored.isel({setup.axes[0]: slice(None, None, -1)})
    mirrored[setup.velocities[0]] *= -1
    scaled = scaled.assign({name: scaled[name] / 2**9 for name in setup.velocities} | {"p": scaled.p * 4})
    assert gap(setup, plain, mirrored) < 1e-8
    assert gap(setup, plain, scaled) < 1e-12
    for other in (mirrored, scaled) if "dye" in plain else ():
        np.testing.assert_allclose(other.dye, plain.dye, atol=1e-9)


@pytest.mark.parametrize("setup", dict.fromkeys([*SETUPS, *ONCE_FAULTY]), ids=str)
@pytest.mark.slow
def test_a_run_rests_conserves_and_hardly_depends_on_its_step(setup):
    """These share one compilation, which is most of their cost."""
    check_rest(setup)
    usual = run(setup.case("smooth", 20))
    if setup.is_closed:
        check_conservation(setup, usual)
    if setup.scheme != "muscl":  # its flux, FORCE, smears more as the step shrinks, by design
        end = usual.summary["time"]
        careful = run(setup.case("smooth", None), set={"time.end": end, "time.max_dt": end / 200})
        if setup.scheme == "mood":  # its margin is for each stage, so a longer step marks more cells
            usual = run(setup.case("smooth", None), set={"time.end": end, "time.max_dt": end / 50})
        assert gap(setup, careful.final, usual.final, norm=np.nanmean) < 0.03


@pytest.mark.parametrize("setup", [own for own in SETUPS if own.dimensions != "3-D"], ids=str)
@pytest.mark.slow
def test_the_same_holds_round_an_axis(setup):
    """The main axis becomes a radius, which can be neither periodic nor mirrored."""
    setup = replace(setup, axis="last-axis", sides=setup.sides if setup.sides != "periodic" else "wall")
    shape = {
        "grid.geometry": "sphere" if setup.dimensions == "1-D" else "cylinder",
        f"grid.{setup.axes[0]}": [0.25, 1.25],
    }
    usual = run(setup.case("smooth", 20), set=shape)
    assert usual.summary["steps"] == 20
    if setup.is_closed:
        check_conservation(setup, usual)
    if setup.source != "gravity" and not (setup.source == "mass-flux" and setup.dimensions == "1-D"):
        rested = run(setup.case("rest", 400), set=shape).final
        assert max(float(abs(rested[name]).max()) for name in setup.velocities) < 3 * NOISE


def check_rest(setup):
    def top_speed(result):
        return float(np.sqrt(sum(result.final[name] ** 2 for name in setup.velocities)).max())

    case = setup.case("rest", 400)
    if setup.scheme == "muscl" and setup.fluids == "water-air" and setup.source == "gravity":
        case = case.replace(flux="hllc")  # FORCE smears an interface even at rest, and the mixed fluid then sinks
    coarse = run(case)
    if setup.source != "gravity":
        assert top_speed(coarse) < 2 * NOISE  # noise in the pressure makes a speed of about itself over rho c
        return
    # Some families balance gravity only to truncation error, and an interface within a cell is moved to a face.
    cells = [count * (1 + (axis == setup.axes[0])) for axis, count in zip("xyz", case.grid.cells, strict=False)]
    fine = run(case, cells=cells, set={"time.end": coarse.summary["time"], "time.max_steps": None})
    assert top_speed(fine) < 2 * NOISE + 0.75 * top_speed(coarse)


def check_conservation(setup, result):
    history = result.history
    for name in (name for name in history if name.startswith("mass")):
        assert abs(history[name] - history[name][0]).max() < 1e-14 * history.mass[0], name
    if setup.source == "unforced":
        # A real gas gives up exact conservation where its density is rough, as on these coarse grids it is in places.
        assert drift(result, "energy") < (1e-9 if setup.fluids == "real-gas" else 1e-14)
