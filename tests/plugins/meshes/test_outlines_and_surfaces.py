"""Outlines and meshes, as people have them."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh
from boxes import BOX, boxed, gas_volume
from helpers import same_bits
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw_plugins.meshes import stl
from igfw_plugins.meshes.bodies import bodies_in
from igfw_plugins.support.files import inputs
from igfw_plugins.support.protocols.mesh_traits import cuts_cells

CUBE = BOX | {"z": [-1, 1]}
UPPER, LOWER = [(0, 0), (0.3, 0.2), (0.6, 0.15), (0.9, 0)], [(0, 0), (0.4, -0.1), (0.9, 0)]
LOOP = UPPER[::-1] + LOWER[1:]


def rows(points, form="{} {}"):
    return "".join(form.format(*point) + "\n" for point in points)


FILES = {
    "selig": "NACA 2412\n" + rows(LOOP, "  {:.4f}\t{:.4f}"),
    "lednicer": "A WING\n  4.   3.\n\n" + rows(UPPER) + "\n" + rows(LOWER),
    "two sides": rows(UPPER) + rows(LOWER),
    "clockwise and open": rows(LOOP[::-1][:-1]),
    "csv": "y (m),x (m),z\r\n" + rows(LOOP, "{1},{0},0\r"),
    "decimal commas": "x;y\n" + rows(LOOP, "{};{}").replace(".", ","),
    "repeats": "# from a digitiser\n" + rows(np.repeat(LOOP, 2, axis=0), "{:.3E}, {:.3E}"),
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_every_form_of_an_outline_gives_the_same_body(text):
    Path("wing.dat").write_text(text)
    assert 4 - gas_volume(boxed([{"outline": "wing.dat"}], 60)) == pytest.approx(0.105 + 0.045, rel=1e-3)


@settings(max_examples=15)
@given(st.floats(-360, 360), st.floats(0.6, 1.0), st.floats(-0.1, 0.1))
def test_an_outline_is_scaled_then_turned_then_moved(angle, scale, shift):
    case = boxed([{"outline": [[0, 0], [0.8, 0], [0, 0.6]], "scale": scale, "rotate": angle, "move": [shift, 0]}], 40)
    inside = scale * (0.7 + 0.03j) * np.exp(1j * math.radians(angle)) + shift
    assert bodies_in(case).is_solid({"x": inside.real, "y": inside.imag})
    assert 4 - gas_volume(case) == pytest.approx(0.24 * scale**2, rel=4e-3)


def test_an_outline_in_3d_is_a_prism():
    case = boxed([{"outline": LOOP}], (60, 60, 6), CUBE)
    assert 8 - gas_volume(case) == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "inside out", "any way round", "named solid"])
def test_a_mesh_encloses_its_own_volume(kind):
    ball = trimesh.creation.icosphere(2, 0.7)
    volume, flipped = (
        ball.volume,
        {"inside out": slice(None), "any way round": slice(None, None, 3)}.get(kind, slice(0)),
    )
    faces = ball.faces.copy()
    faces[flipped] = faces[flipped, ::-1]
    content = trimesh.Trimesh(ball.vertices, faces).export(file_type=kind if kind.startswith("stl") else "stl")
    content = content.upper().replace("\n", "\r\n").encode() if kind == "stl_ascii" else content
    Path("ball.stl").write_bytes(b"solid \xe9" + content[7:] if kind == "named solid" else content)
    assert 8 - gas_volume(boxed([{"mesh": "ball.stl", "rotate": [10, 20, 30]}], 16, CUBE)) == pytest.approx(
        volume, 5e-3
    )


def test_shells_may_overlap_and_lie_on_the_grids_own_lines():
    blocks = [trimesh.creation.box(bounds=[(low, -0.5, -0.5), (low + 0.75, 0.5, 0.5)]) for low in (-0.5, 0)]
    trimesh.util.concatenate(blocks).export("blocks.stl")
    case = boxed([{"mesh": "blocks.stl"}], 8, CUBE)
    assert 8 - gas_volume(case) == pytest.approx(1.25)
    assert not cuts_cells(case)


def test_flow_round_a_mesh_conserves():
    trimesh.creation.icosphere(1, 0.6).export("ball.stl")
    case = boxed([{"mesh": "ball.stl", "boundary": "no-slip"}], 10, CUBE, "periodic", gas={"viscosity": 0.01})
    history = igfw.run(case, set={"initial.w": 0.5, "time.max_steps": 2}, compiled=False).history
    assert max(np.ptp(history.mass), np.ptp(history.energy)) < 1e-14
    assert history.force_z_solid1.iloc[-1] > 0.3 > 1e10 * abs(history.force_x_solid1.iloc[-1])


@pytest.mark.parametrize(
    ("solid", "words"),
    [
        ({"mesh": "open.stl"}, r"solids.0.mesh: .* is open, so it has no inside: 3 edges"),
        ({"mesh": "short.stl"}, "is not a whole STL file"),
        ({"mesh": "cut.stl"}, "is cut short"),
        ({"mesh": "fine.stl"}, "has 1,280 triangles; the limit is 1,000"),
        ({"mesh": "ball.stl", "move": [5, 0, 0]}, r"misses the box: it spans x = \[4.5, 5.5\]"),
        ({"mesh": "ball.stl", "scale": 100}, "cover every cell"),
        ({"mesh": "ball.stl", "scale": 1e-3, "move": [0.04] * 3}, "covers no cell"),
        ({"mesh": "ball.stl", "move": [1, 0]}, "a distance for each of x, y, z"),
        ({"mesh": "none.stl"}, "there is no file"),
        ({"outline": [[0, 0], [1, 1], [1, 0], [0, 1]]}, r"crosses itself near \(0.5, 0.5\)"),
        ({"outline": [[0, 0], [1, 1], [2, 2]]}, "encloses nothing"),
        ({"outline": "miscounted.dat"}, "line 2: counts 4 and 9 points, but 7 follow"),
        ({"where": "hypot(hypot(x - 0.125, y - 0.125), z - 0.125) > 0.12", "smooth": True}, "no two cells of gas"),
        ({"outline": LOOP, "where": "x > 0"}, "keep one"),
        ({"where": "x > 0", "rotate": 5}, "change the expression instead"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(solid, words, monkeypatch):
    monkeypatch.setattr(stl, "MAX_TRIANGLES", 1000)
    ball = trimesh.creation.icosphere(1, 0.5)
    Path("short.stl").write_bytes(ball.export("ball.stl")[:-70])
    Path("cut.stl").write_text(ball.export(file_type="stl_ascii")[:-900])
    Path("miscounted.dat").write_text(FILES["lednicer"].replace("3.", "9."))
    trimesh.Trimesh(ball.vertices, ball.faces[1:]).export("open.stl")
    trimesh.creation.icosphere(3).export("fine.stl")
    with pytest.raises(igfw.InputError, match=words):
        igfw.Simulation(boxed([solid], 8, CUBE), compiled=False)


@pytest.mark.slow
def test_a_run_keeps_its_files_and_can_be_moved_without_them():
    Path("wing.dat").write_text(FILES["selig"])
    Path("start.csv").write_text("x,u\n-1,0\n1,0.5\n")
    start = {"rho": 1, "u": "start_u(x)", "p": 1}
    case = boxed([{"outline": "wing.dat"}], 40, tables={"start": "start.csv"}, initial=start)
    whole = igfw.run(case, set={"time.max_steps": 4}, compiled=False)
    igfw.run(case, set={"time.max_steps": 2}, compiled=False, out="half")
    Path("wing.dat").write_text(rows(UPPER))
    Path("start.csv").unlink()
    shutil.move("half", "moved")
    inputs._known.clear()
    assert same_bits(igfw.resume("moved", set={"time.max_steps": 4}, engine="numpy").final, whole.final)
    shutil.rmtree("moved/inputs")
    with pytest.raises(igfw.InputError, match="has changed or is gone"):
        igfw.resume("moved", set={"time.max_steps": 5})
