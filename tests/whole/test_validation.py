"""The shipped set-ups at their own sizes, against theory and experiment."""

import numpy as np
import pytest

import igfw
from igfw_configs.files import shipped

pytestmark = pytest.mark.slow


def test_the_channel_has_poiseuilles_profile():
    u = igfw.run("channel").final.u.sel(x=slice(1.5, 2.5))
    assert abs(u - 6 * 0.03 * u.y * (1 - u.y)).max() < 0.005 * 1.5 * 0.03


def test_the_plate_has_blasiuss_skin_friction():
    wall = igfw.run("flat-plate").final.isel(y=0).sel(x=slice(0.25, 0.75))
    friction = 2 * 3e-5 * (1.4 * wall.p / wall.rho) * wall.u / wall.y / 0.3**2
    np.testing.assert_allclose(friction, 0.664 / np.sqrt(1e4 * wall.x), rtol=0.03)


def test_the_step_has_the_pitot_pressure_behind_its_bow_shock():
    p = igfw.run("forward-step").final.p
    floor, roof = p.isel(y=0), p.isel(y=-1)
    assert floor.sel(x=0.595, method="nearest").item() == pytest.approx(12.06, rel=0.02)
    assert [line.x[line > 6][0].item() for line in (floor, roof)] == pytest.approx([0.31, 0.6], abs=0.03)


def test_the_bubble_moves_as_haas_and_sturtevant_measured():
    settings = {"time.end": 2.6e-4, "output.every": 1e-5, "output.history_every": 100}
    helium = igfw.run("shock-bubble", recon="ig4", set=settings).frames.alpha_helium.isel(y=0)
    x, time = helium.x.values, helium.time.values - 2e-5

    def edges(alpha):
        first, last = np.flatnonzero(alpha > 0.5)[[0, -1]]
        return [np.interp(0.5, alpha[cells], x[cells]) for cells in ([first - 1, first], [last + 1, last])]

    places = np.array([edges(alpha) for alpha in helium.values])
    windows = [(0, (time > 5e-6) & (time < 55e-6)), (0, time > 135e-6), (1, time > 135e-6)]
    assert [np.polyfit(time[when], places[when, edge], 1)[0] for edge, when in windows] == pytest.approx(
        [170, 230, 145], rel=0.1
    )


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_case_finishes_at_the_automatic_step(name):
    grid = igfw.Case.load(name).grid
    cells = min(grid.cells[0], {1: 1000, 2: 30 if name == "rayleigh-taylor" else 80, 3: 24}[grid.dimensions])
    summary = igfw.run(name, cells=cells, set={"time.cfl": "auto", "output.history_every": 100}).summary
    assert summary["status"] == "done"
    assert not any("stable" in doubt for doubt in summary["doubts"])
