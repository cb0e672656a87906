"""Cuts and probes on a wall, an open side or a periodic seam give the value there, and agree with each other."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import igfw
from igfw import plugin as api
from igfw.registry.finding import registry

pytestmark = pytest.mark.filterwarnings("error")


def both(case, point, **settings):
    """The variables at a point at the start, once they are known to be the same from a probe and from a cut."""
    settings |= {"output.probes.a": point, "time.end": 0}
    result = igfw.run(case, recon="muscl", compiled=False, set=settings)
    row = igfw.export(result, at=dict(zip("xyz", point, strict=False))).iloc[0].drop(list("xyz"[: len(point)]))
    assert row.to_dict() == pytest.approx({name: result.probes[f"a.{name}"][0] for name in row.index}, abs=1e-14)
    return row


LID = {"name": "no-slip", "u": 1, "temperature": 12}


def shear(**tables):
    usual = {
        "grid": {"x": [0, 1], "y": [0, 1], "cells": [6, 8]},
        "gas": {"viscosity": 0.01},
        "initial": {"rho": "10 / (10 + 2*y)", "u": "y", "v": 0.1, "p": 10},
        "boundary": {"x": "periodic", "y_low": "no-slip", "y_high": LID},
        "time": {"end": 0},
        "output": {"fields": ["speed", "temperature"]},
    }
    return igfw.Case(**usual | tables)


@pytest.mark.parametrize("stretch", [{}, {"grid.stretch.y": "sinh(2*s)/sinh(2)"}], ids=str)
def test_a_no_slip_wall_has_its_own_speed_and_temperature(stretch):
    lid, floor = (both(shear(), [0.5, y], **stretch) for y in (1, 0))
    assert [lid.u, lid.v, lid.speed, lid.temperature, lid.p] == pytest.approx([1, 0, 1, 12, 10])
    assert [floor.u, floor.v, floor.speed] == [0, 0, 0]
    assert [both(shear(), [0, y], **stretch).u for y in (0.01, 0.3, 0.97)] == pytest.approx([0.01, 0.3, 0.97])


def test_a_slip_wall_stops_only_the_normal_velocity_and_each_piece_has_its_part():
    floor = [{"name": "wall", "where": "x < 0.5"}, {"name": "no-slip", "u": "x"}]
    slipping, sliding = (both(shear(), [x, 0], **{"boundary.y_low": floor}) for x in (0.25, 0.7))
    assert [slipping.u, slipping.v, sliding.u, sliding.v] == pytest.approx([1 / 16, 0, 0.7, 0])


def test_a_solids_face_is_a_wall_too():
    taller = {"x": [0, 1], "y": [0, 1.5], "cells": [6, 12]}
    case = shear(grid=taller, solids=[{"where": "y > 1 and x > 0.5", "boundary": LID}])
    for x in (0.52, 0.75):
        face = both(case, [x, 1])
        assert [face.u, face.v, face.temperature] == pytest.approx([1, 0, 12])
    assert both(case, [0.75, 0.97]).u == pytest.approx(0.97)
    with pytest.warns(UserWarning, match="just inside a solid"):
        result = igfw.run(case, compiled=False, set={"output.probes.a": [0.75, 1.03]})
    assert result.probes["a.u"][0] == 1
    assert igfw.export(result, at={"y": 1.03}).u.isna().tolist() == [False] * 3 + [True] * 3


def line(**tables):
    usual = {"initial": {"rho": "1 + 0.5*sin(2*pi*x)", "p": 1}, "boundary": {"x": "periodic"}, "time": {"end": 0}}
    return igfw.Case(grid={"x": [0, 1], "cells": 16}, **usual | tables)


def test_a_periodic_seam_has_one_value():
    assert [both(line(), [x]).rho for x in (0, 1)] == pytest.approx([1, 1])
    assert both(line(), [0.01]).rho == pytest.approx(1 + 0.5 * np.sin(0.02 * np.pi), abs=3e-4)


def test_the_floor_bears_the_whole_atmosphere():
    air = line(initial={"rho": "exp(-x)", "p": "exp(-x)"}, boundary={"x": "wall"}, source={"gravity": [-1]})
    assert [both(air, [x]).p for x in (0, 1)] == pytest.approx([1, np.exp(-1)], rel=1e-12)


def test_an_open_side_has_the_state_that_it_gives_unless_the_gas_outruns_it():
    given = {"name": "fixed", "rho": 2, "u": 3, "p": 1, "scalars": {"dye": 1}}
    case = line(initial={"rho": 1, "u": 3, "p": 1}, boundary={"x": given}, scalars={"dye": {"initial": 0}})
    assert [both(case, [x])[["rho", "dye"]].tolist() for x in (0, 1)] == [[2, 1], [1, 0]]


def test_a_derivative_on_a_wall_is_said_to_be_the_nearest_cells():
    with pytest.warns(UserWarning, match="probe a .* vorticity"):
        result = igfw.run(shear(output={"fields": ["vorticity"], "probes": {"a": [0.5, 0]}}), compiled=False)
    with pytest.warns(UserWarning, match="vorticity is that of the nearest cell"):
        assert igfw.export(result, at={"x": 0.5, "y": 0}).vorticity[0] == result.probes["a.vorticity"][0]
    assert igfw.export(result, at={"y": 0}, variable="mach").mach.tolist() == [0] * 6


def test_a_wall_is_known_without_the_schemes_plugin_but_not_without_its_own(monkeypatch):
    class Mine(api.Boundary):
        name, solid = "mine", True

        def ghost(self, mirror, edge, gas):
            return mirror.mirrored()

    class Own(api.StencilReconstruction):
        name, reach = "own", 0

        def face_value(self, w):
            return w[0]

    with monkeypatch.context() as session:
        session.setattr(registry(), "loaded", list(registry().entries))
        igfw.run(shear(), recon=Own, out="scheme", compiled=False)
        igfw.run(shear(), set={"boundary.y_low": Mine}, out="boundary", compiled=False)
    assert igfw.export("scheme", at={"y": 1}).u.tolist() == [1] * 6
    with pytest.warns(UserWarning, match="boundary plugin of the run is not at hand"):
        igfw.export("boundary", at={"y": 1})


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([0, 1, 0.5, 1 / 12]) | st.floats(0, 1), min_size=3, max_size=3))
@pytest.mark.slow
def test_a_probe_and_a_cut_agree_anywhere_in_a_box(point):
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": [6, 7, 8], "stretch": {"z": "s*(1 + s)/2"}},
        fluids={"heavy": {"gamma": 1.2}, "light": {"gamma": 1.6}},
        initial={"alpha": {"heavy": "x*z"}, "rho": "1 + y", "u": "x + z", "v": "y*x", "w": "z", "p": "9 + x + y + z"},
        boundary={"x": "periodic", "y": "wall", "z": "no-slip:v=2"},
        time={"end": 0},
    )
    row = both(case, point)
    assert row.alpha_heavy + row.alpha_light == pytest.approx(1)
    assert row.v == pytest.approx(2) or point[2] not in (0, 1)
