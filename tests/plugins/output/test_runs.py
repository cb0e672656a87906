"""A run's folder, its frames, and stopping and resuming."""

import errno
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pandas
import pytest
import xarray
from helpers import COMMAND, ROOT, process, same_bits, sampled, started, wait_for

import igfw
from igfw_plugins.output.observers import table
from igfw_plugins.output.results import recorder
from igfw_plugins.support.files import writing as files

LONG = ["double-mach", "--cells", "60", "--set", "output.every=0.004", "--set", "time.end=0.25", "--threads", "1"]


@pytest.fixture(scope="module")
def unbroken():
    return igfw.run("double-mach", cells=60, set={"output.every": 0.004, "time.end": 0.25})


def assert_same_run(found, expected):
    assert found.summary["status"] == "done"
    assert same_bits(found.final, expected.final)
    assert same_bits(found.frames, expected.frames)
    pandas.testing.assert_frame_equal(found.history, expected.history, check_exact=True)
    assert found.summary["face_fallbacks"] == expected.summary["face_fallbacks"]


def assert_every_file_opens(folder):
    for path in Path(folder).rglob("[!.]*.nc"):
        assert np.isfinite(xarray.load_dataset(path).to_dataarray().sum(skipna=False)) or path.name == "checkpoint.nc"
    for path in Path(folder).glob("history.csv"):
        assert pandas.read_csv(path).notna().all(axis=None)
    for path in Path(folder).glob("summary.json"):
        assert json.loads(path.read_text())["status"]


def test_a_run_shows_its_scheme_errors_and_files(cli):
    done = cli("run", "--recon", "ig4", "--limiter", "bvd-mp5", "--flux", "hllc", ROOT / "configs/sod.toml")
    assert done.code == 0
    assert all(word in done.out for word in ("bvd-mp5", "rk3", "1.549e-03", "ns per cell", "runs/sod-ig4"))
    names = {path.name for path in Path("runs/sod-ig4").glob("[!.]*")}
    assert names == {"case.toml", "checkpoint.nc", "final.nc", "final.png", "history.csv", "summary.json"}
    assert cli("run", "sod", "--recon", "ig4", "--quiet").out == ""
    assert Path("runs/sod-ig4-2/final.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("case", "cells", "dims"), [("sod", 20, "x"), ("sedov", "9x7", "yx"), ("taylor-green", "9x8x7", "zyx")]
)
def test_the_files_are_as_documented(case, cells, dims):
    igfw.run(case, cells=cells, set={"time.max_steps": 2, "title": "$\\frac{ <b> é"}, out="out")
    final = xarray.load_dataset("out/final.nc")
    assert list(final.data_vars) == ["rho", *"uvw"[: len(dims)], "p"]
    assert final.rho.dims == ("time", *dims)
    assert final.rho.dtype == float
    assert final.attrs["format_version"] == 2
    assert final.attrs["title"] == "$\\frac{ <b> é"
    assert json.loads(final.attrs["plugins"])["gradient:cd4"] == f"igfw {igfw.__version__}"
    assert [name for name in final.coords if "axis" in final[name].attrs] == ["time"]
    repeated, opened = igfw.run("out/case.toml"), igfw.open("out")
    assert same_bits(repeated.final, opened.final)
    assert opened.history.step.tolist() == [0, 1, 2]
    assert opened.case.scheme == repeated.case.scheme


def test_python_runs_write_nothing_unless_asked():
    result = igfw.run("sod", recon="ig6", cells=40)
    simulation = igfw.Simulation(igfw.Case.load("sod", recon="ig6", cells=40))
    simulation.advance(until=0.2)
    assert same_bits(simulation.state, result.final)
    assert not list(Path().iterdir())


def test_frames_fall_exactly_on_their_times_even_two_in_a_step():
    times = [0.0, 0.0501, 0.050101, 0.2]
    assert igfw.run("sod", cells=20, set={"output.times": times[::-1]}, out="out").frames.time.values.tolist() == times
    every = igfw.run("sod", cells=20, set={"output.every": 0.1, "time.end": 0.7}).frames
    assert every.time.values.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


@pytest.mark.parametrize(("dt", "end", "steps"), [(0.1, 0.3, 3), (0.1, 1, 10), (0.1, 0.35, 4), (0.0007, 7, 10_000)])
def test_no_sliver_of_a_step(dt, end, steps):
    summary = igfw.run("sod", cells=6, set={"grid.x": [-9, 9], "time.dt": dt, "time.end": end}).summary
    assert (summary["steps"], summary["time"]) == (steps, end)


@pytest.mark.parametrize("number", sampled([signal.SIGTERM, signal.SIGINT], 2))
def test_a_signal_stops_the_run_and_it_resumes_to_the_same_bits(number, unbroken, cli):
    running = started("run", *LONG, "-o", "out")
    wait_for(Path("out/frames/frame-000003.nc").exists, running)
    running.send_signal(number)
    assert "igfw resume out" in running.communicate()[0]
    assert running.returncode == 128 + number
    assert igfw.open("out").summary["status"] == "stopped"
    assert igfw.open("out").final.p.min() > 0
    shutil.move("out", "elsewhere")
    assert cli("resume", "elsewhere").code == 0
    assert_same_run(igfw.open("elsewhere"), unbroken)


@pytest.mark.slow
def test_a_run_survives_being_killed_again_and_again(unbroken):
    chance = random.Random(1)
    for awaited in ("case.toml", *(f"frames/frame-{number:06d}.nc" for number in (2, 9, 20, 30, 45))):
        running = started("resume", "out") if Path("out").exists() else started("run", *LONG, "-o", "out")
        wait_for(Path("out", awaited).exists, running)
        time.sleep(chance.uniform(0, 0.01))
        running.kill()
        running.communicate()
        assert_every_file_opens("out")
    assert igfw.open("out").summary["status"] == "stopped"
    assert_same_run(igfw.resume("out"), unbroken)
    assert not list(Path("out").rglob("*.partial"))


@pytest.mark.slow
def test_a_run_survives_a_write_that_fails_midway(unbroken):
    """The history outgrows a limit on file size, which to the writer is the same as a full disk."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000))

    failed = process("run", *LONG, "-o", "out", preexec_fn=limit)
    assert failed.returncode == 1
    assert "igfw resume out" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert_every_file_opens("out")
    assert 0 < igfw.open("out").final.time < 0.5
    assert_same_run(igfw.resume("out"), unbroken)


@pytest.mark.parametrize("failing", range(1, 12))
def test_a_full_disk_at_any_write_loses_nothing(failing, monkeypatch):
    calls, settings = iter(range(100)), {"output.every": 0.1}

    def sync(_):
        if next(calls) >= failing:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patched, pytest.raises(igfw.RunFailed, match="No space"):
        patched.setattr(os, "fsync", sync)
        igfw.run("sod", cells=20, set=settings, out="out")
    assert_every_file_opens("out")
    monkeypatch.setattr("igfw_plugins.output.observers.picture.Picture.report", lambda *_: None)
    assert_same_run(igfw.resume("out"), igfw.run("sod", cells=20, set=settings))


@pytest.mark.slow
def test_readers_do_not_disturb_a_run_and_a_second_run_is_refused(unbroken, cli):
    running = started("run", *LONG, "-o", "out")
    wait_for(Path("out/checkpoint.nc").exists, running)
    running.send_signal(signal.SIGSTOP)
    with netCDF4.Dataset("out/checkpoint.nc"), netCDF4.Dataset("out/frames/frame-000000.nc"):
        refusals = [cli("run", "sod", "-o", "out", "--overwrite"), cli("resume", "out")]
        running.send_signal(signal.SIGCONT)
        assert igfw.open("out").final.rho.min() > 0
        running.communicate()
    assert [(refused.code, "in use" in refused.err) for refused in refusals] == [(2, True)] * 2
    assert_same_run(igfw.open("out"), unbroken)


def test_checkpoints_come_at_a_wall_clock_interval():
    running = started("run", "riemann-2d", "--threads", "1", "--set", "output.checkpoint_seconds=0.05", "-o", "out")
    try:
        wait_for(lambda: Path("out/checkpoint.nc").exists() and igfw.open("out").summary["steps"] > 0, running)
    finally:
        running.kill()
        running.communicate()
    assert igfw.open("out").history.step.max() > 0


def test_resuming_can_extend_the_run_and_change_its_frames(cli):
    igfw.run("sod", set={"time.end": 0.1, "output.every": 0.05}, out="out")
    assert cli("resume", "out", "--set", "time.end=0.2", "--set", "output.every=0.025").code == 0
    assert_same_run(igfw.open("out"), igfw.run("sod", set={"output.times": [0, 0.05, 0.1, 0.125, 0.15, 0.175, 0.2]}))
    assert "time.end = 0.2" in Path("out/case.toml").read_text()


@pytest.mark.parametrize(
    "setting", ["grid.cells=[50]", "gas.gamma=1.2", "scheme.recon=mp5", "time.end=0.01", "time.edn=1"]
)
def test_resuming_refuses_other_changes_by_name(cli, setting):
    igfw.run("sod", cells=20, out="out")
    before = {path: path.read_bytes() for path in Path("out").glob("[!.]*")}
    refused = cli("resume", "out", "--set", setting)
    assert refused.code == 2
    assert setting.split("=")[0] in refused.err
    assert before == {path: path.read_bytes() for path in Path("out").glob("[!.]*")}


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-100], lambda data: data[:50], lambda data: data[:-20] + b"x" + data[-19:]]
)
def test_a_damaged_checkpoint_is_refused(damage):
    igfw.run("sod", cells=20, out="out")
    Path("out/checkpoint.nc").write_bytes(damage(Path("out/checkpoint.nc").read_bytes()))
    with pytest.raises(igfw.InputError, match=r"checkpoint\.nc"):
        igfw.resume("out")


def test_overwrite_removes_only_what_igfw_wrote(cli):
    igfw.run("sod", cells=20, set={"output.every": 0.1}, out="out")
    mine = [Path("out/notes.txt"), Path("out/mine.nc"), Path("out/frames/frame-best.nc")]
    for path in mine:
        path.write_text("mine")
    assert "--overwrite" in cli("run", "lax", "-o", "out").err
    assert cli("run", "lax", "-o", "out", "--overwrite").code == 0
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert igfw.open("out").frames.sizes["time"] == 0


def test_a_users_own_case_file_is_never_replaced(cli):
    shutil.copy(ROOT / "configs/sod.toml", "case.toml")
    refused = cli("run", "case.toml", "-o", ".", "--overwrite")
    assert refused.code == 2
    assert "not written by igfw" in refused.err
    assert os.listdir() == ["case.toml"]


def test_help_imports_nothing_heavy():
    shown = process("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "compare" in shown.stdout
    assert not [name for name in ("numpy", "llvmlite", "pydantic", "matplotlib") if f" {name}\n" in shown.stderr]


def test_a_terminal_gets_a_bar_with_the_time_left():
    pty = pytest.importorskip("pty")
    reader, writer = pty.openpty()
    running = subprocess.Popen([*COMMAND, "run", "riemann-2d"], stdout=writer, env={**os.environ, "TERM": "xterm"})
    os.close(writer)
    seen = b""
    while b" left" not in seen:
        seen += os.read(reader, 4096)
    running.kill()
    running.wait()
    os.close(reader)
    assert "━".encode() in seen


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("wall_time", [None, 1e-9])
def test_a_signal_in_the_last_step_or_the_last_writing_still_stops_the_script(number, wall_time, monkeypatch):
    def summarise(*args, real=recorder.describe):
        signal.raise_signal(number)
        return real(*args)

    monkeypatch.setattr(recorder, "describe", summarise)
    with pytest.raises(KeyboardInterrupt) as stop:
        igfw.run("sod", cells=20, out="run", wall_time=wall_time)
    assert (stop.value.status, igfw.open("run").summary["status"]) == (128 + number, "stopped" if wall_time else "done")


def test_a_callback_that_exits_loses_no_steps():
    with pytest.raises(SystemExit, match="converged"):
        igfw.run("sod", cells=20, out="run", callback=lambda run: run.steps == 7 and sys.exit("converged"))
    assert igfw.open("run").summary["steps"] == 7
    assert same_bits(igfw.resume("run").final, igfw.run("sod", cells=20).final)


def hold_open(monkeypatch, name, is_held):
    """As Windows refuses to replace a file that a reader holds open."""

    def replace(self, target, real=Path.replace):
        if target.name == name and target.exists() and is_held():
            raise PermissionError(13, "Access is denied")
        return real(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(table, "SECONDS_BETWEEN_WRITES", 0)


@pytest.mark.parametrize("name", ["history.csv", "checkpoint.nc"])
def test_a_reader_that_holds_a_file_for_a_while_does_not_end_the_run(name, monkeypatch):
    settings, refusals = {"output.times": [0.05, 0.1]}, iter([True] * 2)
    whole = igfw.run("sod", cells=20, set=settings)
    hold_open(monkeypatch, name, lambda: next(refusals, False))
    with warnings.catch_warnings(action="error"):
        igfw.run("sod", cells=20, set=settings, out="brief")
    refusals = iter([True] * 5)
    with pytest.warns(UserWarning, match=f"{name} cannot be replaced"):
        result = igfw.run("sod", cells=20, set=settings, out="longer")
    assert result.summary["status"] == "done"
    assert result.history.equals(whole.history)


def test_a_history_that_is_held_to_the_end_is_named_and_nothing_is_lost(monkeypatch):
    with monkeypatch.context() as held:
        hold_open(held, "history.csv", lambda: True)
        with pytest.warns(UserWarning), pytest.raises(igfw.RunFailed, match=r"history\.csv .*\nClose it"):
            igfw.run("sod", cells=20, out="run")
    resumed = igfw.resume("run", callback=lambda _: pytest.fail("a step was taken again"))
    assert resumed.history.equals(igfw.run("sod", cells=20).history)


def test_a_part_that_was_turned_off_stays_off_on_resuming():
    flags = {"cells": 30, "convection": "robust", "correction": "none"}
    igfw.run("sod", set={"time.max_steps": 2}, out="out", **flags)
    resumed = igfw.resume("out", set={"time.max_steps": 4})
    assert same_bits(resumed.final, igfw.run("sod", set={"time.max_steps": 4}, **flags).final)
