"""No command destroys what cannot be had again, and no folder causes code to run."""

import errno
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pandas
import pytest

import igfw

SMALL = {"cells": 20, "recon": "muscl"}
COMPARE = ("compare", "--cells", "20", "--jobs", "1", "--reference", "none", "--quiet")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("kept", ["final.nc", "frames", "history.csv"])
def test_a_run_with_results_but_no_checkpoint_is_not_started_again(kept):
    igfw.run("sod", set={"output.every": 0.1}, out="whole", **SMALL)
    Path("sent").mkdir()
    for name in ("case.toml", kept):
        shutil.move(f"whole/{name}", "sent")
    before = contents("sent")
    with pytest.raises(igfw.InputError, match="would destroy its results"):
        igfw.resume("sent")
    assert contents("sent") == before


def test_a_run_that_starts_again_keeps_its_precision():
    whole = igfw.run("sod", engine="native:precision=single", out="whole", **SMALL)
    Path("broken").mkdir()
    shutil.copy("whole/case.toml", "broken")
    pandas.testing.assert_frame_equal(igfw.resume("broken").history, whole.history, check_exact=True)


def test_probes_that_are_added_on_resuming_spare_a_users_file():
    igfw.run("sod", out="run", **SMALL)
    Path("run/probes.csv").write_text("mine")
    with pytest.raises(igfw.InputError, match="would be lost"):
        igfw.resume("run", set={"output.probes.a": [0.5], "time.end": 0.3})
    assert Path("run/probes.csv").read_text() == "mine"


def test_a_folder_may_start_with_a_blank():
    assert igfw.run("sod", out=" run", **SMALL).final.sizes["x"] == 20


def test_an_export_replaces_no_file_that_it_reads_or_that_it_was_not_given():
    Path("log.csv").write_text("x,p\n0,1\n1,2\n")
    igfw.run("sod", set={"tables.log": "log.csv", "initial.p": "log_p(x)", "exact": None}, out="run", **SMALL)
    (copy,) = Path("run/inputs").iterdir()
    with pytest.raises(igfw.InputError, match="belongs to the run"):
        igfw.export("run", out=copy)
    Path("film").mkdir()
    Path("film/film-000000.vtr").write_text("mine")
    with pytest.raises(igfw.InputError, match="would be lost"):
        igfw.export("run", out="film.pvd")


def test_a_full_disk_is_named_as_the_cause_of_a_failed_export(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")  # as HDF5 does

    result = igfw.run("sod", **SMALL)
    monkeypatch.setattr("xarray.Dataset.to_netcdf", refuse)
    monkeypatch.setattr(shutil, "disk_usage", lambda path, real=shutil.disk_usage: real(path)._replace(free=0))
    with pytest.raises(igfw.InputError, match="No space left"):
        igfw.export(result, out="cut.nc")


def test_a_study_spares_a_users_figure_and_another_study(cli):
    mine = Path("paper/figures/sod-profiles.png")
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    first = (*COMPARE, "sod", "--recon", "muscl", "-o", "paper")
    assert "sod-profiles.png was not written by igfw" in cli(*first).err
    assert mine.read_text() == "mine"
    assert cli(*first, "--overwrite").code == 0

    before = contents("paper")
    for other in (("lax", "--recon", "muscl"), ("sod", "--recon", "mp5"), (*first[-5:-2], "--set", "time.end=0.1")):
        assert "holds another study" in cli(*COMPARE, *other, "-o", "paper").err
    for other in ("spectrum", "stress"):
        assert "holds another study" in cli(other, "-o", "paper").err
    assert "holds another study" in cli("converge", "sod", "--cells", "20,40", "--recon", "muscl", "-o", "paper").err
    assert contents("paper") == before

    assert cli(*COMPARE, "sod", "--recon", "first-order,muscl", "-o", "paper").code == 0
    assert list(pandas.read_csv("paper/results.csv").scheme) == ["first-order", "muscl"]


def test_another_study_of_the_same_name_gets_a_folder_of_its_own(cli):
    for recon in ("muscl", "first-order", "muscl,upwind5"):
        assert cli("spectrum", "--recon", recon, "--quiet").code == 0
    schemes = {path.parent.name: set(pandas.read_csv(path).scheme) for path in Path("runs").glob("*/results.csv")}
    assert schemes == {"spectrum": {"muscl", "upwind5"}, "spectrum-2": {"first-order"}}


def test_another_search_does_not_replace_a_tuning():
    usual = {"free": {"time.cfl": (0.1, 0.5)}, "trials": 3, "jobs": 1, "out": "tuned", **SMALL}
    igfw.tune("sod", **usual)
    for change in ({"seed": 1}, {"trials": 2}, {"free": {"time.cfl": (0.1, 0.4)}}):
        with pytest.raises(igfw.InputError, match="holds another study"):
            igfw.tune("sod", **usual | change)
    assert igfw.tune("sod", **usual | {"trials": 4}).sizes["trial"] == 4


def test_a_study_imports_nothing_from_the_working_folder():
    for name in ("random", "signal", "pickle", "typer", "loky"):
        Path(f"{name}.py").write_text("open('MARK', 'w')")
    program = shutil.which("igfw", path=sysconfig.get_path("scripts"))
    done = subprocess.run([program, *COMPARE, "sod", "--recon", "muscl"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert not Path("MARK").exists()
