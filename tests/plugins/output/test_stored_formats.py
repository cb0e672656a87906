"""What earlier releases stored keeps its meaning. The samples stand for users' own work: never make them again."""

import shutil
import tomllib
from pathlib import Path

import netCDF4
import numpy as np
import pandas
import pytest
import xarray
from helpers import ROOT, same_bits, values

import igfw
from igfw.internals import defaults
from igfw.plugin import Convection, euler_flux

DATA = ROOT / "tests/data"


def copied(name):
    return Path(shutil.copytree(DATA / name, name))


def test_a_folder_in_format_1_opens_and_resumes():
    """The sample is Lax's tube on 20 cells, half way."""
    old = igfw.open(folder := copied("format-1"))
    assert (old.summary["time"], old.frames.sizes["time"], len(old.history)) == (0.07, 2, old.summary["steps"] + 1)
    assert old.case.grid.cells == (20,)
    resumed = igfw.resume(folder, set={"time.end": 0.14})
    fresh = igfw.run("lax", recon="ig4", cells=20, set={"output.every": 0.07})
    xarray.testing.assert_allclose(resumed.frames, fresh.frames, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["format-1-sharp", "format-1-robust", "format-1-staircase", "format-1-axisymmetric", "format-2"]
)
def test_a_stored_run_is_repeated_and_resumed_as_its_own_release_did_it(name):
    stored = igfw.open(folder := copied(name)).final
    np.testing.assert_allclose(values(igfw.run(folder / "case.toml").final), values(stored), rtol=1e-9, atol=1e-11)
    resumed = igfw.resume(folder, set={"time.end": 0.14})
    expected = xarray.load_dataset(DATA / f"{name}-resumed.nc").isel(time=0)
    np.testing.assert_allclose(values(resumed.final), values(expected), rtol=1e-9, atol=1e-11)
    assert not [change for change in resumed.summary["changes"] if "plugin" in change]


def test_a_stored_run_resumes_with_corrected_numerics_and_is_not_refused():
    """The sample is an atmosphere under an outflow, with a spark to come and a fin that is too thin for its grid."""
    folder = copied("format-1-corrected")
    with pytest.raises(igfw.InputError, match="too thin for the grid"):
        igfw.run(folder / "case.toml")
    with pytest.warns(UserWarning, match="igfw has been corrected") as warnings:
        energy = igfw.resume(folder, set={"time.end": 0.13}).history.energy
    told = " ".join(str(warning.message) for warning in warnings)
    for correction in ("balances a force", "is nscbc", "switches"):
        assert correction in told
    assert energy.diff().max() == pytest.approx(1e3 * 1e-5, rel=1e-3)
    # It is told once.
    assert igfw.resume(folder, set={"time.end": 0.14}).summary["status"] == "done"


def test_sharp_in_format_1_is_godunov_with_the_parts_that_it_pinned():
    names = igfw.open(DATA / "format-1-sharp").case.scheme.names()
    assert names["convection"] == "godunov"
    assert names["limiter"].startswith("hypersonic")
    assert str(igfw.Case.load(DATA / "format-1-sharp/case.toml", convection="sharp").scheme) == "sharp"


def test_a_study_in_format_1_gives_its_own_numbers_again(cli):
    """Its variants name no scheme, `sharp` and `robust`, and one of its cases used to name a flux."""
    folder = copied("format-1-study")
    before = pandas.read_csv(folder / "results.csv")
    assert cli("plot", folder, "--case", "sod", "-o", "old.png").code == 0
    for out in (folder, "afresh"):
        done = cli("compare", "--campaign", folder / "study.toml", "-o", out, "--jobs", 1)
        assert done.code == 0
        assert ("0 to do, 4 reused" in done.out) == (out == folder)
        names = sorted(path.name for path in Path(out, "runs").iterdir())
        assert names == ["forward-step-plain-30x10", "sod-plain-20", "sod-robust-20", "sod-sharp-20"]
        after = pandas.read_csv(Path(out, "results.csv"))
        for column in ("scheme", "recon", "limiter", "flux", "correction", "steps"):
            assert list(after[column]) == list(before[column])
        np.testing.assert_allclose(after.total_variation, before.total_variation, rtol=1e-9)


@pytest.mark.parametrize(
    ("case", "convection", "flux"),
    [("sod", None, "hllc"), ("dam-break", "sharp", "hll"), ("sod", "hybrid:shocked=sharp", "hllc-hll")],
)
def test_a_case_that_declares_format_1_has_that_formats_defaults(case, convection, flux):
    scheme = igfw.Case.load(case, convection=convection, set={"format_version": 1}).scheme
    assert "sharp" not in [plugin.name for plugin in scheme.convection.parts()]
    assert scheme.flux.name == flux


def test_a_users_own_sharp_in_format_1_is_left_alone():
    @igfw.register
    class Mine(Convection):
        name = "sharp"

        def flux(self, cells, scheme, line, gas):
            return euler_flux(cells, gas)

    assert isinstance(igfw.Case.load("sod", convection="sharp", set={"format_version": 1}).scheme.convection, Mine)


def test_a_run_records_its_scheme_and_the_kind_of_each_solid():
    tables = tomllib.loads(igfw.Case.load("forward-step").toml())
    assert tables["format_version"] == 2
    assert tables["solids"][0]["smooth"] is True
    assert tables["scheme"]["convection"]["sensor"]["name"] == "flow-regimes"


def test_a_study_keeps_the_defaults_that_it_ran_with_until_it_is_asked_for_something_else(cli, monkeypatch):
    def rerun(*flags):
        assert cli("compare", "--campaign", "first/study.toml", "-o", "again", "--jobs", 1, *flags).code == 0
        (folder,) = pandas.read_csv("again/results.csv").folder
        return igfw.open(Path("again", folder))

    igfw.compare("sod", cells=20, out="first", jobs=1)
    first = igfw.open(*Path("first/runs").iterdir())
    monkeypatch.setattr(defaults, "SCHEME", "igfw.robust")
    monkeypatch.setattr(defaults, "CFL", 0.3)
    assert same_bits(rerun().final, first.final)
    assert rerun("--set", "scheme.flux=roe", "--overwrite").summary["scheme"]["convection"] == "godunov"


def test_a_repeated_study_keeps_a_constant_that_its_scheme_uses_varied():
    Path("mine.toml").write_text(igfw.Case.load("sod", cells=12, recon="ig4", set={"time.end": 0.01}).toml())
    settings = {"scheme.limiter.gate": "g", "constants.g": 0}
    igfw.compare("mine.toml", set=settings, vary={"constants.g": [1e-4, 0.5]}, out="first", jobs=1)
    again = igfw.compare(campaign="first/study.toml", out="first", jobs=1)
    assert set(again.limiter.values.ravel()) == {"bvd-mp5:gate=0.0001", "bvd-mp5:gate=0.5"}


def test_a_command_that_is_repeated_in_its_folder_keeps_that_folders_format():
    """`igfw tune` can be repeated in no other way."""
    order = {"cells": 12, "set": {"time.end": 0.01}, "free": {"time.cfl": (0.1, 0.3)}, "trials": 1, "jobs": 1}
    igfw.tune("sod", **order, out="old")
    recipe = Path("old/study.toml")
    recipe.write_text(recipe.read_text().replace("format_version = 2", "format_version = 1"))
    igfw.tune("sod", **order, out="old")
    assert tomllib.loads(Path("old/best.toml").read_text())["scheme"]["convection"]["name"] == "godunov"


def test_a_newer_format_is_refused():
    igfw.run("sod", cells=20, out="out")
    with netCDF4.Dataset("out/checkpoint.nc", "a") as file:
        file.format_version = np.int32(3)
    with pytest.raises(igfw.InputError, match="format version 3"):
        igfw.resume("out")
