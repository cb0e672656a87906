"""What is too large is refused at once, and below the limits the cost follows the work."""

import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest

import igfw
from igfw_plugins.output.results.checkpoint import Checkpoint

PLANE = {
    "grid": {"x": [0, 1], "y": [0, 1], "cells": 16},
    "initial": {"rho": 1, "p": 1},
    "boundary": {"x": "wall", "y": "wall"},
    "time": {"end": 1},
}
DEEP = "hybrid" + "".join(f":{'.'.join(['smooth'] * depth)}=hybrid" for depth in range(1, 150))
TOO_LARGE = {
    "scalars": ({"scalars": {f"s{i}": {"initial": 1} for i in range(5000)}}, "scalars: has 5,000 .* 100$"),
    "fluids": ({"fluids": {f"f{i}": {"gamma": 1.4} for i in range(21)}}, "fluids: has 21 .* 20$"),
    "probes": ({"output": {"probes": {f"p{i}": [0, 0] for i in range(40_000)}}}, "output.probes: has 40,000"),
    "solids": ({"solids": [{"where": "x < 0.1"}] * 1001}, "solids: has 1,001"),
    "sources": ({"sources": ["sponge"] * 101}, "sources: has 101"),
    "pieces": ({"boundary": {"x": "wall", "y": [{"name": "wall", "where": "x < 1"}] * 10_000}}, "boundary.y: has"),
    "times": ({"output": {"times": [0.5] * 100_001}}, "output.times: has 100,001"),
    "notation": ({"scheme": {"convection": DEEP}}, "nested more than 20 deep"),
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_too_many_of_anything_are_refused_as_the_case_is_read(kind):
    tables, message = TOO_LARGE[kind]
    with pytest.raises(igfw.InputError, match=message):
        igfw.Case(**PLANE | tables)


def test_a_stored_case_is_held_to_no_later_limit():
    tables = PLANE | {"scalars": {f"s{i}": {"initial": 1} for i in range(101)}}
    assert len(igfw.Case.from_stored(tables, "old", Path.cwd()).replace(set={"time.end": 2}).scalars) == 101


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to a cap on its memory")
def test_large_files_are_refused_by_name_under_a_cap_on_memory():
    Path("long.csv").write_text("x,a\n" + "1,2\n" * 5_000_001)
    Path("long.dat").write_text("1 2\n" * 2_000_000)
    with netCDF4.Dataset("wide.nc", "w") as file:
        for axis in "xy":
            file.createDimension(axis, 40_000)
        file.createVariable("rho", "f8", ("y", "x"), chunksizes=(1000, 1000), zlib=True)
    with netCDF4.Dataset("far.nc", "w") as file:
        file.createDimension("x", 2**31)
        file.createVariable("x", "f8", ("x",), chunksizes=(1000,), zlib=True)
    program = """
import resource, igfw, netCDF4, xarray, psutil
from igfw_tools.studies import compare
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (600 << 20),) * 2)
for action in (
    lambda: igfw.run("sod", set={"tables.a": "long.csv"}),
    lambda: igfw.run("gresho", set={"solids": [{"outline": "long.dat"}]}),
    lambda: igfw.compare("sod", reference="wide.nc"),
    lambda: igfw.run("sod", set={"initial.file": "far.nc"}),
    lambda: igfw.compare("sod", vary={"time.cfl": range(140_000)}),
):
    try:
        action()
    except igfw.InputError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    causes = (
        "long.csv has 5,000,002 lines",
        "long.dat has 2,000,000",
        "wide.nc has 1,600,000,000",
        "2,147,483,648",
        "140,000",
    )
    assert [cause for cause in causes if cause not in printed] == []


def test_frames_that_cannot_fit_are_refused(cli, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path, real=shutil.disk_usage: real(path)._replace(free=10**6))
    for command in (("check",), ("run", "-o", "out")):
        refused = cli(*command, "sod", "--set", "output.every=1e-4")
        assert refused.code == 2
        assert "2,001 frames need 13.6 MB, but 1.0 MB is free on the disk" in " ".join(refused.err.split())
    assert not Path("out").exists()
    assert cli("check", "sod", "--set", "output.every=1e-4", "--set", "time.max_steps=10").code == 0

    monkeypatch.setattr("igfw_plugins.output.observers.room.memory_available", lambda: 10**6)
    with pytest.raises(igfw.InputError, match="is free in memory"):
        igfw.run("sod", set={"output.every": 1e-4})


def test_a_run_that_would_never_end_gets_a_warning(cli):
    assert "1e+15 steps" in cli("check", "sod", "--set", "time.dt=1e-15", "--set", "time.end=1").err
    with pytest.warns(UserWarning, match=r"2e\+14 steps"):
        igfw.run("sod", set={"time.dt": 1e-15}, callback=lambda run: run.stop())


def test_ten_times_the_frames_cost_about_ten_times_the_bytes(monkeypatch):
    written, write = [], Checkpoint.write

    def counted(self, path, *arguments):
        write(self, path, *arguments)
        written.append(path.stat().st_size)

    def bytes_for(frames):
        written.clear()
        settings = {"time.end": 0.02 * frames, "output.times": [0.02 * (k + 1) for k in range(frames)], "exact": None}
        igfw.run("sod", cells=64, recon="muscl", set=settings, out=f"run{frames}")
        return sum(written), sum(path.stat().st_size for path in Path(f"run{frames}/frames").iterdir())

    monkeypatch.setattr(Checkpoint, "write", counted)
    for few, many in zip(bytes_for(15), bytes_for(150), strict=True):
        assert many < 12 * few
