"""Quantities, probes, time averages and exports."""

from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import ROOT, same_bits

import igfw

WATCHED = {"output.probes": {"a": [0.13, -0.4], "edge": [1, 1]}, "output.average_from": 0.1, "output.fields": ["mach"]}
WATCHED |= {"time.dt": 0.005, "time.end": 0.6}


def test_quantities_are_those_of_the_taylor_green_vortex():
    names = ["vorticity", "divergence", "q-criterion", "schlieren", "speed", "mach", "temperature", "entropy"]
    result = igfw.run(
        "taylor-green", cells=24, set={"time.end": 0, "output.fields": names, "output.history": ["max:speed", "rms:u"]}
    )
    f = result.final
    sin, cos = ({axis: function(f[axis]) for axis in "xyz"} for function in (np.sin, np.cos))
    curl = (
        (cos["x"] * sin["y"] * sin["z"]) ** 2
        + (sin["x"] * cos["y"] * sin["z"]) ** 2
        + (2 * sin["x"] * sin["y"] * cos["z"]) ** 2
    )
    q = cos["z"] ** 2 * ((sin["x"] * sin["y"]) ** 2 - (cos["x"] * cos["y"]) ** 2)
    gaps = [
        f.vorticity - curl**0.5,
        f["q-criterion"] - q,
        f.divergence,
        f.schlieren,
        f.temperature - f.p,
        f.entropy - np.log(f.p),
    ]
    assert max(abs(gap).max() for gap in [*gaps, f.mach - f.speed / (5 / 3 * f.p) ** 0.5]) < 1e-4
    assert [result.history.max_speed[0], result.history.rms_u[0]] == pytest.approx([f.speed.max().item(), 8**-0.5])


def test_probes_and_averages_follow_the_exact_wave():
    result = igfw.run("density-wave", set=WATCHED)
    probes, mean = result.probes, result.average
    assert probes.time.equals(result.history.time)
    np.testing.assert_allclose(probes["a.rho"], 1 + 0.5 * np.sin(np.pi * (-0.27 - 2 * probes.time)), atol=4e-3)
    np.testing.assert_allclose(probes["edge.rho"], 1 + 0.5 * np.sin(np.pi * -2 * probes.time), atol=4e-3)
    phase = np.pi * (mean.x + mean.y)
    swing = (np.cos(phase - 1.2 * np.pi) - np.cos(phase - 0.2 * np.pi)) / (2 * np.pi)
    assert max(abs(gap).max() for gap in (mean.rho - 1 - swing, mean.rhorho - 1.125 - 2 * swing, mean.uv - 1)) < 1e-4


@pytest.mark.slow
def test_probes_and_averages_survive_a_resume():
    whole = igfw.run("density-wave", cells=12, set=WATCHED | {"output.times": [0.3]}, out="whole")
    igfw.run("density-wave", cells=12, set=WATCHED | {"time.end": 0.3}, out="half")
    resumed = igfw.resume("half", set={"time.end": 0.6})
    assert Path("half/probes.csv").read_bytes() == Path("whole/probes.csv").read_bytes()
    assert same_bits(resumed.average, whole.average)
    with pytest.raises(igfw.InputError, match="average_from"):
        igfw.resume("half", set={"time.end": 0.7, "output.average_from": 0})
    later = igfw.resume("half", set={"time.end": 0.605, "output.average_from": 0.6})
    assert abs(later.average.rho - later.final.rho).max() < 0.01


@pytest.mark.parametrize(("point", "words"), [([9, 0], "outside"), ([0.5], "each of"), ([2, 0.1], "inside a solid")])
def test_a_probe_must_be_in_the_gas(point, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.run("forward-step", cells=30, set={"output.probes.nose": point})


def test_export_gives_cuts_frames_and_quantities(cli):
    settings = {"time.end": 0.2, "output.times": [0.1], "output.fields": ["vorticity"]}
    stored = igfw.run("isentropic-vortex", cells=20, set=settings, out="with")
    igfw.run("isentropic-vortex", cells=20, set=settings | {"output.fields": None}, out="without")
    assert (
        cli("export", "without", "--at", "y=5", "--variable", "rho,vorticity", "--time", 0.1, "-o", "cut.csv").code == 0
    )
    cut, frame = pandas.read_csv("cut.csv"), stored.frames.isel(time=0, y=[9, 10]).mean("y")
    assert list(cut) == ["x", "y", "rho", "vorticity"]
    np.testing.assert_allclose(cut[["x", "rho", "vorticity"]].T, [frame.x, frame.rho, frame.vorticity], atol=1e-12)
    assert len(igfw.export("with")) == 400
    assert len(igfw.export("with", at={"x": 1, "y": 2})) == 1
    for bad in (
        ["--time", 0.15],
        ["--at", "z=1"],
        ["--variable", "vorticty"],
        ["-o", "with/history.csv"],
        ["-o", "with/final.nc"],
    ):
        assert cli("export", "with", *bad).code == 2


def test_a_quantity_can_be_had_from_a_stored_run_of_format_1():
    table = igfw.export(ROOT / "tests/data/format-1", variable="rho,p,temperature,divergence")
    np.testing.assert_allclose(table.temperature, table.p / table.rho)
    assert table.divergence.abs().max() > 0


def test_a_probe_that_moves_on_resuming_starts_new_columns():
    igfw.run("sod", cells=20, set={"time.end": 0.02, "output.probes": {"a": [0.1], "b": [0.2]}}, out="run")
    with pytest.warns(UserWarning, match=r"columns a\.rho, a\.u, a\.p start anew.* a\.rho_old1"):
        probes = igfw.resume("run", set={"time.end": 0.04, "output.probes.a": [0.9]}).probes
    is_early = probes.time <= 0.02
    np.testing.assert_allclose(probes["a.rho_old1"], np.where(is_early, 1, np.nan), atol=1e-3)
    np.testing.assert_allclose(probes["a.rho"], np.where(is_early, np.nan, 0.125), atol=1e-3)
    assert probes["b.rho"].notna().all()
    assert igfw.resume("run", set={"time.end": 0.05}).summary["warnings"] == []
