"""What a package can add beside schemes: observers, formats, starts, cases, commands, engines, tables and kinds."""

import json
import shutil
import subprocess
import sys
import warnings
from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from helpers import ROOT, process, same_bits, tube
from scheme_packages import FLUX, install

import igfw
from igfw import plugin as api
from igfw.testing import check_plugin
from igfw_tools.studies.plan import PlannedRun
from igfw_tools.studies.run_folders import record_of

EXAMPLE = ROOT / "tests/data/example-package"
QUICK = {"cells": 24, "recon": "muscl"}


@pytest.fixture
def example():
    return {plugin.name: plugin for plugin in igfw.load_plugins(EXAMPLE / "igfw_example/__init__.py")}


def test_an_installed_package_adds_an_observer_a_format_a_start_a_case_and_a_command():
    shutil.copytree(EXAMPLE, "package")
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([*pip, "./package"], check=True, capture_output=True)
    installed = {"PYTHONPATH": str(Path("site").absolute())}

    assert process("hello", "--name", "you", env=installed).stdout == "Hello, you.\n"
    assert "Two streams press on a bump" in process("cases", env=installed).stdout
    done = process("run", "my-case", "-o", "out", env=installed)
    assert done.returncode == 0
    assert done.stderr == ""
    assert "too dense" in done.stdout
    result = igfw.open("out")  # here the package is not installed
    assert (result.summary["status"], result.summary["stop_reason"]) == ("done", "too dense")
    assert result.history.peak.iloc[-2] <= 1.5 < result.history.peak.iloc[-1] == result.final.rho.max()
    start = np.load("out/frames/frame-000000.npz")
    np.testing.assert_allclose(start["rho"], 1 + 0.2 * np.exp(-(start["x"] ** 2)), rtol=1e-15)
    np.testing.assert_allclose(start["u"], -0.5 * np.tanh(start["x"]), rtol=1e-15)
    assert np.array_equal(np.load("out/final.npz")["p"], result.final.p)
    with warnings.catch_warnings(action="error"):  # its scheme is at hand, so derivatives are the run's own
        assert igfw.export(result, variable="divergence").divergence.min() < 0
    refused = process("hello", "--without", "example", env=installed)
    assert refused.returncode == 2
    assert "needs the group 'example'" in refused.stderr


def test_a_packages_faulty_hooks_are_named_and_igfw_goes_on():
    install(
        "faulty",
        "from igfw.plugin import hookimpl\n"
        "def run(): pass\n"
        "def odd(value: int | str): pass\n"
        "@hookimpl\ndef igfw_cases(): return 1 / 0\n"
        "@hookimpl\ndef igfw_commands(): return [run, odd]\n",
    )
    done = process("check", "sod", env={"PYTHONPATH": "site"})
    assert done.returncode == 0
    assert "The case is valid" in done.stdout
    assert all(
        words in done.stderr
        for words in ("ZeroDivisionError", "second command 'run'", "a command of package faulty was left out")
    ), done.stderr


def test_a_package_may_be_imported_before_igfw_has_loaded_any():
    source = FLUX + "\n@hookimpl\ndef igfw_observers(): print('asked'); return []\n"
    install("early", source)
    script = "import early, igfw; igfw.Simulation(igfw.Case.load('sod', flux='mine'))"
    done = subprocess.run([sys.executable, "-W", "error", "-c", script], cwd="site", capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "asked\n"), done.stderr


def test_an_observer_cannot_take_an_entry_of_the_summary():
    class Usurper(api.Observer):
        name = "usurper"

        def end(self, simulation):
            return {"title": "mine"}

    with pytest.raises(igfw.PluginError, match="'title', a name that igfw or another observer already uses"):
        igfw.run("sod", set={"observers": [Usurper]}, out="out", **QUICK)
    assert igfw.open("out").summary["title"] == "Sod's shock tube"


def test_a_packages_case_wins_over_a_shipped_one_with_a_warning():
    Path("lax.toml").write_text(tube((1, 0, 1), (2, 0, 2), 0.1, title="Mine").toml())
    Path("more.py").write_text("from igfw import hookimpl\n@hookimpl\ndef igfw_cases(): return ['lax.toml']")
    igfw.load_plugins("more.py")
    with pytest.warns(UserWarning, match="the case lax is lax.toml, not"):
        assert igfw.Case.load("lax").title == "Mine"


class Diary(api.Observer):
    name, files = "diary", ("diary.txt",)

    def start(self, simulation):
        self.memory.setdefault("events", []).append(f"start {simulation.steps}")

    def step(self, simulation):
        self.memory["steps"] = self.memory.get("steps", 0) + np.int64(1)

    def observe(self, simulation):
        return {"counted": self.memory.get("steps", 0)}

    def end(self, simulation):
        if simulation.folder:
            (simulation.folder / "diary.txt").write_text("dear diary")
        return {"events": self.memory["events"]}


def test_an_observer_keeps_its_memory_in_the_checkpoint():
    settings = {"observers": [Diary], "time.max_steps": 3, "output.history_every": 2}
    igfw.run("sod", set=settings, out="out", **QUICK)
    result = igfw.resume("out", set={"time.max_steps": 6})
    assert list(result.history.counted) == list(result.history.step) == [0, 2, 3, 4, 6]
    assert result.summary["events"] == ["start 0", "start 3"]
    assert igfw.run("sod", set=settings, **QUICK).summary["events"] == ["start 0"]  # each run has its own copy


def test_an_observer_leaves_the_bits_alone_and_its_file_is_not_overwritten_unasked():
    plain, watched = (igfw.run("sod", set={"observers": own}, **QUICK) for own in ([], [Diary]))
    assert same_bits(plain.final, watched.final)
    Path("out").mkdir()
    Path("out/diary.txt").write_text("mine")
    with pytest.raises(igfw.InputError, match=r"diary\.txt was not written by igfw"):
        igfw.run("sod", set={"observers": [Diary]}, out="out", overwrite=True, **QUICK)


def test_a_callback_can_stop_a_run_which_then_resumes_to_the_same_bits():
    settings = {"output.history_every": 100}
    result = igfw.run(
        "sod", set=settings, callback=lambda run: run.steps == 5 and run.stop("enough"), out="out", **QUICK
    )
    assert [result.summary[key] for key in ("status", "steps", "stop_reason")] == ["done", 5, "enough"]
    assert list(result.history.step) == [0, 5]
    assert result.summary["errors"]["rho"]["l1"] < 0.02
    resumed = igfw.resume("out")
    assert "stop_reason" not in resumed.summary
    assert same_bits(resumed.final, igfw.run("sod", **QUICK).final)


def test_observers_watch_a_bare_simulation_and_a_run_without_the_built_in_ones(example, cli):
    simulation = igfw.Simulation("my-case")
    simulation.advance()
    assert simulation.stop_reason == "too dense"
    assert 1.5 < simulation.state.rho.max() < 1.52
    Path("case.toml").write_text(simulation.case.replace(set={"output": None}).toml())
    done = cli(
        "run", "case.toml", "--plugin", EXAMPLE / "igfw_example/__init__.py", "--without", "observers", "-o", "out"
    )
    assert (done.code, igfw.open("out").summary["steps"]) == (0, simulation.steps)


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (lambda: 1 / 0, r"test_packages\.py:\d+: ZeroDivisionError"),
        (lambda: 3.0, "must return None or a dict of numbers"),
        (lambda: {"a": [1, 2]}, "must return None or a dict of numbers"),
        (lambda: {"a,b": 1}, "names of letters"),
        (lambda: {"mass": 1}, "'mass', a name that igfw or another observer already uses"),
    ],
)
def test_a_faulty_observer_is_named_and_the_run_so_far_is_kept(returned, words):
    class Faulty(api.Observer):
        name = "faulty"

        def observe(self, simulation):
            return returned() if simulation.steps == 3 else None

    with pytest.raises(igfw.PluginError, match=words):
        igfw.run("sod", set={"observers": [Faulty]}, out="out", **QUICK)
    assert [igfw.open("out").summary[key] for key in ("status", "steps")] == ["stopped", 3]
    assert same_bits(igfw.resume("out", set={"observers": []}).final, igfw.run("sod", **QUICK).final)


@pytest.mark.slow
def test_a_study_sends_observers_and_starts_to_its_workers_and_notices_an_edited_start(example):
    igfw.compare("my-case", recon=["muscl"], reference="none", out="study", jobs=1)
    (folder,) = Path("study/runs").iterdir()
    assert igfw.open(folder).summary["stop_reason"] == "too dense"
    stored = record_of(folder)["identity"]
    assert PlannedRun(igfw.Case.load("my-case", recon="muscl"), "", "").identity == stored
    example["bump"].values = lambda self, position, gas: {"rho": 1.25, "p": 1}
    assert PlannedRun(igfw.Case.load("my-case", recon="muscl"), "", "").identity != stored


def preset_case(values, **tables):
    class Start(api.Initial):
        name = "start"

        def values(self, position, gas):
            return values(*position)

    usual = {"grid": {"x": [0, 1], "y": [0, 2], "cells": [8, 6]}, "boundary": {"x": "wall", "y": "wall"}}
    return igfw.Case(**usual | tables | {"initial": {"preset": Start, **tables.get("initial", {})}, "time": {"end": 0}})


def test_a_start_gives_velocities_scalars_and_fluids_and_yields_to_an_expression():
    def values(x, y):
        return {"rho": {"a": 2, "b": 4}, "alpha": {"a": x}, "v": y, "w": 0, "p": 1, "dye": x * y}

    fluids = {"a": {"gamma": 1.4}, "b": {"gamma": 1.6}}
    state = igfw.run(preset_case(values, fluids=fluids, scalars={"dye": {}}, initial={"p": "3 + x"})).final
    expected = {"rho": 4 - 2 * state.x, "u": 0, "v": state.y, "p": 3 + state.x, "dye": state.x * state.y}
    assert all(abs(state[name] - value).max() < 1e-14 for name, value in expected.items())


def test_the_variables_of_a_start_come_from_one_call():
    rng = np.random.default_rng(0)
    state = igfw.run(preset_case(lambda x, y: dict.fromkeys(("rho", "p"), 1 + rng.random(x.shape)))).final
    assert state.rho.std() > 0.1
    assert abs(state.rho - state.p).max() < 1e-15


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (lambda x, y: {"rho": 1}, "gives no p"),
        (lambda x, y: {"rho": 1, "pressure": 1}, "unknown variable 'pressure'"),
        (lambda x, y: {"rho": 1, "p": 1, "w": 1}, "unknown variable 'w'"),
        (lambda x, y: {"rho": np.ones(5), "p": 1}, "does not fit the shape"),
        (lambda x, y: {"rho": 0.5 - x, "p": 1}, r"initial\.preset: rho is -0\.0625 in cell \(4, 0\)"),
        (lambda x, y: (1, 0, 1), "must return a dict"),
        (lambda x: {}, r"test_packages\.py:\d+: TypeError"),
    ],
)
def test_a_faulty_start_is_refused_with_its_cause(values, words):
    with pytest.raises(igfw.IgfwError, match=words):
        igfw.run(preset_case(values))


def test_a_start_with_no_effect_is_warned_of_and_a_new_one_replaces_the_cases():
    with pytest.warns(UserWarning, match="initial.preset has no effect"):
        igfw.run(preset_case(lambda x, y: {"rho": 1, "p": 1}, initial={"rho": 2, "p": 2}))
    preset = igfw.run("lax", set={"initial.preset": "riemann", "time.end": 0.2, "grid.x": [0, 1]}, **QUICK)
    sod = igfw.run("sod", **QUICK)
    assert same_bits(preset.final, sod.final)
    assert preset.summary["errors"]["rho"] == pytest.approx(sod.summary["errors"]["rho"])


def test_engines_are_chosen_by_name_and_recorded():
    short = {"set": {"time.max_steps": 2}, **QUICK}
    named, plain = igfw.run("sod", engine="numpy", **short), igfw.run("sod", compiled=False, **short)
    assert same_bits(named.final, plain.final)
    assert named.summary["engine"] == "numpy"
    for options, words in (
        ({"engine": "nativ"}, "Did you mean 'native'"),
        ({"engine": "native", "compiled": False}, "one or the other"),
    ):
        with pytest.raises(igfw.InputError, match=words):
            igfw.run("sod", **options)


def test_a_package_can_define_a_kind_of_its_own(cli):
    class Slope(api.Plugin):
        kind = "slope"
        is_interface: ClassVar[bool] = True

        @abstractmethod
        def limited(self, back, ahead): ...

    @igfw.register
    class Least(Slope):
        name = "least"
        share: float = 1

        def limited(self, back, ahead):
            return self.share * api.minmod(back, ahead)

    @igfw.register
    class Sloped(api.DifferenceReconstruction):
        name, order = "sloped", 2
        slope: Slope = api.part("least")

        def rise(self, d):
            return 0.5 * self.slope.limited(d[-1], d[0])

    for own, built_in in (("sloped", "muscl:slope=minmod"), ("sloped:slope.share=0", "first-order")):
        mine, theirs = (igfw.run("sod", cells=24, recon=recon).final.rho for recon in (own, built_in))
        np.testing.assert_allclose(mine, theirs, rtol=1e-12)
    assert {"kind": "slope", "name": "least"}.items() <= json.loads(cli("plugins", "--json").out)[-1].items()
    with pytest.raises(igfw.PluginError, match=r"lacks a method\. Add `def limited\(self, back, ahead\)`"):
        igfw.register(type("Empty", (Slope,), {"name": "empty", "__module__": __name__}))


class Forgetful(api.Observer):
    name = "forgetful"

    def start(self, simulation):
        self.rows = 0

    def observe(self, simulation):
        self.rows += 1
        return {"rows": self.rows}


class Rate(api.Observer):
    name = "rate"

    def observe(self, simulation):
        return {"rate": 1 / np.float64(simulation.time)}


class DensityOnly(api.Format):
    name, suffix = "density-only", ".npy"

    def write(self, dataset, path):
        np.save(path, dataset.rho.values)


class Unseeded(api.Initial):
    name = "unseeded"

    def values(self, position, gas):
        return {"rho": 1 + np.random.default_rng().random(position[0].shape), "p": 1}


class Negative(api.Initial):
    name = "negative"

    def values(self, position, gas):
        return {"rho": 1, "p": -1}


class Slack(api.Engine):
    """It takes each stage 1 % short."""

    name, traces = "slack", False

    def workspace(self, grid, ranks, threads):
        workspace = api.Engine.choose("numpy").workspace(grid, ranks, threads)
        make = workspace.runner

        def runner(recipe, shape):
            own = make(recipe, shape)
            own.number = lambda name, read=own.number: read(name) * (0.99 if name == "dt" else 1)
            return own

        workspace.runner = runner
        return workspace


@pytest.mark.parametrize(
    ("plugin", "check", "words"),
    [
        (Forgetful, "resuming", "self.memory"),
        (Rate, "columns", "no finite rate"),
        (DensityOnly, "variables", "another u"),
        (Unseeded, "repeatable", "no seed"),
        (Negative, "physical", "p is -1"),
        (Slack, "against NumPy", "differ from numpy's"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_wrong_plugin_of_a_new_kind_fails_the_check_that_names_its_cause(plugin, check, words):
    (failed,) = (own for own in check_plugin(plugin) if not own.passed)
    assert failed.name == check, failed
    assert words in failed.detail, failed
