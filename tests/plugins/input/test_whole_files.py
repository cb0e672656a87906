"""Every row of a file is read, or the file is refused with its line."""

import struct
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import trimesh

import igfw
from igfw_plugins.support.files.text_table import read_columns
from igfw_tools.analysis.reference import at_centres, read_reference

STILL = {"initial": {"rho": 1, "p": 1}, "time": {"end": 1}}
POINTS = "1.0 0.0\n0.5 0.06\n0.1 0.04\n0.0 0.0\n0.1 -0.04\n0.5 -0.06\n1.0 0.0\n"


def saved(text, name="table.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


def written_somehow(rng, rows):
    """A table as some program might save it; and whether a person could tell its numbers without any doubt."""
    separator = rng.choice([",", ";", "\t", " ", ", ", " | "])
    has_comma, has_groups, has_notes = rng.random(3) < (0.3, 0.25, 0.4)
    form = rng.choice([".3f", ".6e", ".9g"])

    def cell(value):
        text = format(value, f",{form}" if has_groups else form)
        text = text.translate(str.maketrans(",.", ".,")) if has_comma else text
        return f'"{text}"' if "," in text and "," in separator else text

    notes = ["new", '"a, b; c"', '"two\nlines"', '"tap #3"', "g7", '"5"" wide"']
    lines = [["x [m]", "rho", "p", *["gauge", "ok", "note"] * int(has_notes)]]
    if rng.random() < 0.3:
        lines.append(["m", "kg/m3", "Pa", *"---" * int(has_notes)])
    lines += [[*map(cell, row), *rng.choice(notes, 3 * int(has_notes))] for row in rows]
    text = [separator.join(line) for line in lines]
    text.insert(rng.integers(1, len(text)), rng.choice(["", '# a remark, with a "quote']))
    title = rng.choice(["", "Run 12 of 2019\n", "# Mach 2, 300 K, 20°\n\n"])
    return title + rng.choice(["\n", "\r\n", "\r"]).join(text), not (has_groups or has_comma)


def test_a_table_in_any_form_gives_the_same_numbers_or_is_refused():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(600):
        count = rng.integers(2, 8)
        rows = np.column_stack([np.arange(count) / 4, rng.integers(1, 3000, count) / 8, rng.integers(1, 3000, count)])
        text, is_plain = written_somehow(rng, rows)
        try:
            columns = read_columns(saved(text, encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        except igfw.InputError:
            assert not is_plain, text
            refused += 1
            continue
        assert list(columns.values) == ["x", "rho", "p"], text
        np.testing.assert_array_equal(np.column_stack(list(columns.values.values())), rows, text)
    assert refused < 150


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x,rho,p,note\n0.1,1,"1,000.5",left\n0.5,0.43,303.1,contact\n', "line 2: p is '1,000.5'"),
        ("x;p\n0;1.013,25\n0,25;1.005,5\n0,5;998,25\n", "line 2: p is '1.013,25'"),
        ('time,p\n0.0,"101,325"\n0.5,"101,000"\n', "line 2: 101,325 has a comma"),
        ('time,p\n0,"101,325"\n1,"99,500"\n', "line 2: .* part the thousands"),
        ("x,rho,p\n0,1,12 Pa\n1,2,13 Pa\n", "line 2: p is '12 Pa'"),
        ('x,p,note\n0,1,a\n1,2,"\n2,3,b\n3,4,"\n', "line 3: a quote opens here"),
        ("x,u\n~0,~10\n1,11\n5,15\n", "line 2: x is '~0'"),
        ("run,x,u\nA,0,10\n#2,2,0\nB,5,15\n", "line 3: this may be a comment or a row"),
        ("x,u,\n0,101,325\n5,102,000\n", "line 2: the last column has numbers but no name"),
        ("x,rho,p\n0,1,inf\n1,2,inf\n", "line 2: p is 'inf'"),
        ("x,p\n" + "0,1\n" * 500 + "1,oops\n", "line 502: p is 'oops'"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(text, message):
    with pytest.raises(igfw.InputError, match=message):
        read_columns(saved(text))


@pytest.mark.parametrize(
    "text",
    ["x,note,u\n0,a,-10\n1,probe #2,11\n2,b,12 # a remark, too\n", "x,u\n0,−10\n1,11\n2,12\n" + "3,\n" * 9],
    ids=["hash-in-a-label", "one-minus-in-utf-8"],
)
def test_a_sign_in_one_cell_costs_no_number(text):
    assert read_columns(saved(text)).values["u"][:3].tolist() == [-10, 11, 12]


def logged(text):
    tables = {"tables": {"log": saved(text)}, "initial": {"rho": 1, "p": "log_p(0)"}, "time": {"end": 1}}
    return igfw.Case(grid={"x": [0, 1], "cells": 16}, boundary={"x": "wall"}, **tables)


def test_a_first_column_of_text_is_not_passed_over_for_the_next():
    with pytest.raises(igfw.InputError, match=r"first column of .*, time, is the argument"):
        logged("time,valve,p\n00:00:00,1.0,100\n00:00:01,0.5,200\n")


def test_a_stored_run_still_opens_if_its_table_is_now_in_doubt():
    """It is read as the run read it."""
    tables = logged("time,p\n0.0,101.325\n0.5,101\n").tables()
    tables["tables"]["log"] = saved('time,p\n0.0,"101,325"\n0.5,"101,000"\n').name
    with pytest.raises(igfw.InputError, match="has a comma"):
        igfw.Case(**tables)
    stored = igfw.Case.from_stored(tables, "old", Path.cwd()).replace(set={"time.end": 2})
    assert igfw.Simulation(stored, engine="numpy").state.p[0] == pytest.approx(101.325)


def test_a_table_is_read_in_a_few_times_its_size():
    path = saved("x,a\n" + "".join(f"{i * 1e-7:.9f},{1 + i * 1e-7:.9f}\n" for i in range(100_000)))
    tracemalloc.start()
    columns = read_columns(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(columns.lines) == 100_000
    assert peak < 7 * path.stat().st_size


def outline(text):
    grid = {"x": [-0.5, 2], "y": [-0.5, 0.5], "cells": [16, 16]}
    solids = [{"outline": saved(text, "wing.dat")}]
    return igfw.Case(grid=grid, solids=solids, boundary={"x": "wall", "y": "wall"}, **STILL).solids[0].shape.corners


@pytest.mark.parametrize(
    "text",
    [
        f"My section\n{POINTS}\nMeant for slow models, and smoothed by hand.\n20 11 2005 by hand\n",
        f"My section\n -2.0 3.0 -2.5 3.5\n{POINTS}",
        f"AB 05 02 09\n{POINTS}",
        f"74-130 WP2\n{POINTS}",
        "Mixed\n" + POINTS[:-8] + "1.0\t0.0\n",
    ],
    ids=["notes", "domain", "digits", "number", "one-tab"],
)
def test_an_airfoil_file_may_hold_more_than_points(text):
    np.testing.assert_array_equal(outline(text), outline(f"My section\n{POINTS}"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"wing\n1.0000 (0.0013)\n{POINTS[8:]}", r"line 2: y is '\(0.0013\)'"),
        (f"wing\n{POINTS[:-8]}1.0000 ......\n", "line 8"),
        (f"wing\nl.0 0.0\n{POINTS[8:]}", "line 2"),
        (f"wing\n{POINTS}O.7 -.05\n", "line 9"),
        (f"wing\n{POINTS}999.0 999.0\n1.6 -0.3\n1.4 0\n1.1 -0.05\n", "line 9: another body starts here"),
        (f"wing\n{POINTS}1.6 -0.3\n1.4 0\n1.1 -0.05\n", "each further body as another solid"),
        (f"wing\n{POINTS}flap\n1.6 -0.3\n1.4 0\n1.1 -0.05\n", "line 9"),
    ],
    ids=["first", "last", "first-letter", "last-letter", "divider", "no-divider", "second-name"],
)
def test_an_outline_loses_no_point_and_joins_no_second_body(text, message):
    with pytest.raises(igfw.InputError, match=message):
        outline(text)


def block(low, high):
    return trimesh.creation.box(bounds=[low, high]).triangles.copy()


def binary_stl(triangles):
    return (
        bytes(80)
        + struct.pack("<I", len(triangles))
        + b"".join(struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in triangles)
    )


def text_stl(triangles, normal="0 0 0"):
    loops = ("".join(f"vertex {x:.12e} {y:.12e} {z:.12e}\n" for x, y, z in corners) for corners in triangles)
    facets = "".join(f"facet normal {normal}\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid a\n{facets}endsolid a\n"


def solid_cells(content):
    Path("body.stl").write_bytes(content.encode() if isinstance(content, str) else content)
    grid = {"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": 8}
    case = igfw.Case(grid=grid, solids=[{"mesh": "body.stl"}], boundary=dict.fromkeys("xyz", "wall"), **STILL)
    return np.count_nonzero(case.mesh.owners(case.grid.whole()))


CUBE = block([0.25] * 3, [0.75] * 3)
OVERLAPPING = block([0.5, 0.25, 0.25], [0.875, 0.75, 0.75])
TOUCHING = block([0.75, 0.25, 0.25], [0.875, 0.75, 0.75])
CORE = block([0.375] * 3, [0.625] * 3)
ONE_FLIPPED = np.vstack([CUBE[:1, ::-1], CUBE[1:]])
STL_FORMS = {
    "mirrored": (binary_stl(np.vstack([CUBE, OVERLAPPING[:, ::-1]])), 80),
    "one-flipped": (binary_stl(np.vstack([ONE_FLIPPED, OVERLAPPING])), 80),
    "touching": (binary_stl(np.vstack([CUBE, TOUCHING])), 80),
    "hollow": (binary_stl(np.vstack([CUBE, CORE[:, ::-1]])), 56),
    "hollow-inside-out": (binary_stl(np.vstack([CUBE[:, ::-1], CORE])), 56),
    "two-sided": (binary_stl(np.vstack([CUBE, CUBE[:, ::-1], block([0.125] * 3, [0.25] * 3)])), 65),
    "repeated-triangle": (binary_stl(np.vstack([CUBE, CUBE[:1]])), 64),
    "line-break-after-binary": (binary_stl(CUBE) + b"\n", 64),
    "no-endsolid": (text_stl(CUBE).replace("endsolid a\n", ""), 64),
    "decimal-commas": (text_stl(CUBE).replace(".", ","), 64),
    "undefined-normals": (text_stl(CUBE, "-1.#IND00e+000 " * 3), 64),
    "utf-16": (text_stl(CUBE).upper().encode("utf-16"), 64),
    "rounded-corners": (text_stl(CUBE + np.random.default_rng(0).uniform(-1e-8, 1e-8, CUBE.shape)), 64),
}


@pytest.mark.parametrize("form", STL_FORMS)
def test_a_mesh_as_programs_export_it_fills_its_volume(form):
    content, cells = STL_FORMS[form]
    assert solid_cells(content) == cells


def test_a_damaged_corner_of_a_mesh_is_refused_with_its_line():
    lines = text_stl(CUBE).splitlines()
    lines[10] = "vertex 0.25 0.25"
    with pytest.raises(igfw.InputError, match=r"line 11: found '0.25 0.25'"):
        solid_cells("\n".join(lines))


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [("f8", {}), ("f4", {"valid_min": 0.0}), ("f8", {"valid_range": [0.0, 9.0]}), ("i2", {"scale_factor": 1e-3})],
    ids=str,
)
def test_masked_points_of_a_netcdf_file_are_no_data(kind, attributes):
    x = (np.arange(20) + 0.5) / 20
    with netCDF4.Dataset("masked.nc", "w") as file:
        file.createDimension("x", len(x))
        file.createVariable("x", "f8", ("x",))[:] = x
        rho = file.createVariable("rho", kind, ("x",))
        rho.setncatts(attributes)
        rho[:] = (
            np.where(abs(x - 0.5) < 0.05, -9, 1)
            if "valid" in str(attributes)
            else np.ma.masked_where(abs(x - 0.5) < 0.05, 1 + 0 * x)
        )
    case = igfw.Case.load("sod", cells=20)
    np.testing.assert_allclose(read_reference(Path("masked.nc"), case).rho, np.where(abs(x - 0.5) < 0.05, np.nan, 1))
    assert np.isnan(at_centres(read_reference(Path("masked.nc"), case), case.grid)["rho"]).sum() == 2
    for resample in (False, True):
        start = {"initial": {"file": "masked.nc", "p": 1, "resample": resample}, "time": {"end": 1}}
        with pytest.raises(igfw.InputError, match="masked"):
            igfw.Simulation(igfw.Case(grid={"x": [0, 1], "cells": 20}, boundary={"x": "wall"}, **start))
