"""Files in other formats than NetCDF. VTK's own reader checks those of the format vtk."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from helpers import same_bits
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

import igfw
from igfw import plugin as api

FRAMES = {"output.formats": ["vtk"], "output.every": 0.05}
QUICK = {"cells": 20, "recon": "muscl"}


def read(path):
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def cell_values(grid, name):
    return vtk_to_numpy(grid.GetCellData().GetArray(name))


def series(path):
    return [(float(item.get("timestep")), item.get("file")) for item in ElementTree.parse(path).iter("DataSet")]


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_vtk_finds_each_value_in_the_cell_where_it_belongs(dimensions):
    axes, extents = "xyz"[:dimensions], [[0, 1], [-2, 2], [3, 4]][:dimensions]
    case = igfw.Case(
        grid=dict(zip(axes, extents, strict=True)) | {"cells": [9, 7, 6][:dimensions], "stretch": {"x": "(s + s^2)/2"}},
        initial={"rho": "9 + " + " + ".join(f"{k + 1}*{axis}" for k, axis in enumerate(axes)), "u": "x", "p": 1},
        boundary=dict.fromkeys(axes, "wall"),
        solids=[{"where": "x > 0.9"}],
        time={"end": 0},
        output={"formats": "vtk", "fields": ["mach"]},
    )
    final, grid = igfw.run(case, out="out", compiled=False).final, read("out/final.vtr")
    np.testing.assert_allclose(grid.GetBounds()[: 2 * dimensions], np.ravel(extents), atol=1e-14)
    for name in final:
        assert np.array_equal(cell_values(grid, name), final[name].values.ravel(), equal_nan=True)
    point = {axis: float(final[axis][k + 2]) for k, axis in enumerate(axes)}
    cell = grid.FindCell([*point.values(), 0, 0][:3], None, 0, 1e-12, reference(0), [0.0] * 3, [0.0] * 8)
    assert cell_values(grid, "rho")[cell] == pytest.approx(9 + sum((k + 1) * x for k, x in enumerate(point.values())))
    assert list(cell_values(grid, "velocity")[cell]) == pytest.approx([point["x"], 0, 0])


def test_the_series_lists_the_frames_through_resuming_and_overwriting():
    igfw.run("sod", set=FRAMES | {"time.end": 0.07}, out="out", **QUICK)
    assert series("out/series.pvd") == [
        (0, "frames/frame-000000.vtr"),
        (0.05, "frames/frame-000001.vtr"),
        (0.07, "final.vtr"),
    ]
    frames = igfw.resume("out", set={"time.end": 0.15}).frames
    assert [time for time, _ in series("out/series.pvd")] == [0, 0.05, 0.1, 0.15]
    for (time, file), rho in zip(series("out/series.pvd"), frames.rho.values, strict=True):
        grid = read(Path("out", file))
        assert np.array_equal(cell_values(grid, "rho"), rho)
        assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == time
    igfw.run("sod", out="out", overwrite=True, **QUICK)
    assert [*Path("out").rglob("*.vtr"), *Path("out").glob("*.pvd")] == []


def test_export_picks_the_format_by_the_suffix(cli):
    result = igfw.run("riemann-2d", set={"time.end": 0.05, "output.every": 0.025}, out="out", **QUICK)
    for name in ("cut.vtr", "cut.nc"):
        assert cli("export", "out", "--variable", "rho,mach", "--at", "y=0.3", "-o", name).code == 0
    expected = igfw.export(result, variable="rho,mach", at="y=0.3")
    assert np.array_equal(cell_values(read("cut.vtr"), "mach"), expected.mach)
    assert read("cut.vtr").GetBounds() == (0, 1, 0.3, 0.3, 0, 0)
    assert np.array_equal(xarray.load_dataset("cut.nc").mach, expected.mach)
    assert cli("export", "out", "-o", "all/movie.pvd").code == 0
    assert [time for time, _ in series("all/movie.pvd")] == [0, 0.025, 0.05]
    assert np.array_equal(
        cell_values(read(Path("all", series("all/movie.pvd")[1][1])), "p"), result.frames.p[1].values.ravel()
    )
    for flags, words in (
        (["-o", "x.xlsx"], ".csv or .nc or .vtr or .pvd"),
        (["-o", "out/final.nc"], "belongs to the run"),
        (["--kind", "spectrum", "-o", "x.vtr"], "as CSV"),
        (["-o", "x.vtr", "--without", "formats"], "needs the group 'formats'"),
    ):
        refused = cli("export", "out", *flags)
        assert refused.code == 2, refused.err
        assert words in refused.err, refused.err


@pytest.mark.parametrize(
    ("fault", "words"), [(lambda path: 1 / 0, "ZeroDivisionError"), (Path.unlink, "wrote nothing")]
)
def test_a_faulty_format_leaves_no_half_file_and_loses_no_work(fault, words):
    class Faulty(api.Format):
        name, suffix = "faulty", ".bad"

        def write(self, dataset, path):
            path.write_text("half")
            if dataset.time > 0:
                fault(path)

    with pytest.raises(igfw.PluginError, match=words):
        igfw.run("sod", set=FRAMES | {"output.formats": Faulty}, out="out", **QUICK)
    assert [path.name for path in Path("out").rglob("*.bad")] == ["frame-000000.bad"]
    resumed = igfw.resume("out", set={"output.formats": []})
    assert same_bits(resumed.frames, igfw.run("sod", set={"output.every": 0.05}, **QUICK).frames)


def test_formats_that_cannot_have_an_effect_are_warned_of_or_refused():
    with pytest.warns(UserWarning, match="output.formats has no effect"):
        igfw.run("sod", set=FRAMES, **QUICK)
    for formats, words in ((["vtk", "vtk"], "two kinds of file"), (["vtr"], "Did you mean 'vtk'")):
        with pytest.raises(igfw.InputError, match=rf"output\.formats: .*{words}"):
            igfw.Case.load("sod", set={"output.formats": formats})
