"""A liquid and a gas share a compression by their stiffness."""

import numpy as np
import pytest
from helpers import drift

import igfw

WATER, AIR = {"gamma": 4.4, "p_inf": 6e8}, {"gamma": 1.4}
DENSITIES = {"water": 1000, "air": 1.2}


def pulled_apart(air):
    return igfw.Case(
        grid={"x": [0, 1], "cells": 200},
        fluids={"water": WATER, "air": AIR},
        initial={"alpha": {"air": air}, "rho": DENSITIES, "u": "where(x < 0.5, -100, 100)", "p": 1e5},
        boundary={"x": "outflow"},
        time={"end": 2e-4},
        output={"history": ["min:p"]},
    )


def test_air_in_water_swells_into_a_cavity_and_bears_no_tension():
    result = igfw.run(pulled_apart(0.01))
    assert result.history.min_p.min() > 0
    assert result.final.p.sel(x=slice(0.49, 0.51)).max() < 1e5
    # The two halves part at 200 m/s, and the air fills the room that they leave.
    assert float(result.final.alpha_air.mean()) == pytest.approx(0.01 * (1 - 0.04) + 0.04, rel=0.01)


def test_pure_water_still_bears_tension():
    assert igfw.run(pulled_apart(0)).final.p.min() < -1e8


def test_a_start_with_air_under_tension_is_refused():
    with pytest.raises(igfw.InputError, match="all that the air there can bear"):
        igfw.run(pulled_apart(0.01), set={"initial.p": -1e5})


@pytest.mark.parametrize(
    "volumes",
    [{"water": 0.99, "air": 0.01}, {"water": 0.5, "air": 0.5}, {"water": 0.6, "oil": 0.3, "air": 0.1}],
    ids=str,
)
def test_sound_has_woods_speed(volumes):
    laws = {"water": WATER, "air": AIR, "oil": {"gamma": 3, "p_inf": 4e8}}
    densities = DENSITIES | {"oil": 850}
    compliance = sum(volume / (laws[k]["gamma"] * (1e5 + laws[k].get("p_inf", 0))) for k, volume in volumes.items())
    speed = (compliance * sum(volume * densities[k] for k, volume in volumes.items())) ** -0.5
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 32},
        fluids={name: laws[name] for name in volumes},
        initial={"alpha": volumes, "rho": {k: densities[k] for k in volumes}, "u": "1e-3*sin(2*pi*x)", "p": 1e5},
        boundary={"x": "periodic"},
        time={"end": 1 / (6 * speed)},  # a sixth of a period
    )
    result = igfw.run(case)
    np.testing.assert_allclose(result.final.u, 0.5e-3 * np.sin(2 * np.pi * result.final.x), atol=5e-6)
    assert drift(result, "energy") < 1e-14


def test_a_bubble_collapses_to_the_radius_of_keller_and_miksis():
    """Their equation gives 0.101 mm. Solved on a grid that moves with the water, Euler's equations give 0.097."""

    def least_radius(cells):
        case = igfw.Case(
            grid={"geometry": "sphere", "x": [0, 0.04], "cells": cells, "stretch": {"x": "sinh(5*s)/sinh(5)"}},
            fluids={"water": WATER, "air": AIR},
            initial={"alpha": {"air": "x < 1e-3"}, "rho": DENSITIES, "p": "where(x < 1e-3, 1e5, 1e7 - 9.9e3/x)"},
            boundary={"x_low": "wall", "x_high": {"name": "far-field", "rho": 1000, "p": 1e7 - 9.9e6 / 40}},
            time={"end": 10.5e-6, "cfl": 0.5},
            output={"history": ["mean:alpha_air"]},
        )
        return 40 * igfw.run(case).history.mean_alpha_air.min() ** (1 / 3)

    coarse, medium, fine = map(least_radius, (75, 150, 300))
    assert coarse > medium > fine
    assert fine == pytest.approx(0.101, rel=0.03)


def test_a_shock_in_a_bubbly_liquid_does_not_ring():
    """With the air on its isentrope, the jump conditions give 1.18e6 behind it."""
    start = {"initial.u": -10, "boundary.x_low": "wall", "time.end": 2e-3, "time.cfl": "auto", "grid.cells": 100}
    p = igfw.run(pulled_apart(0.1), set=start).final.p
    assert p.max() < 1.01 * 1.18e6
    np.testing.assert_allclose(p.sel(x=slice(0.05, 0.15)), 1.18e6, rtol=0.01)


def test_three_fluids_are_carried_round_at_one_pressure():
    """The last fluid has what the others leave, so their round-off must not add up."""
    case = igfw.Case(
        grid={"x": [0, 1], "cells": 100},
        fluids={"water": WATER, "air": AIR, "oil": {"gamma": 3, "p_inf": 5e8}},
        initial={"alpha": {"air": "x < 0.3", "oil": "x > 0.7"}, "rho": DENSITIES | {"oil": 800}, "u": 100, "p": 1e5},
        boundary={"x": "periodic"},
        time={"end": 0.01, "max_steps": 6000},
        output={"history_every": 1000},
    )
    np.testing.assert_allclose(igfw.run(case).final.p, 1e5, rtol=1e-8)
