"""Writing, finding, checking and shipping a plugin."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import error, process, same_bits, sampled
from scheme_packages import FLUX, install

import igfw
from igfw import plugin as api
from igfw.registry.finding import KINDS, registry
from igfw.testing import assert_plugin_passes
from igfw_plugins.riemann.rusanov import Rusanov


@pytest.mark.parametrize("kind", sampled(KINDS, 10))
def test_a_scaffold_works_as_it_is_written(kind, cli):
    made = cli("plugins", "new", "my-scheme", "--kind", kind)
    assert made.code == 0
    advice = {line.split()[0]: line.split()[2:] for line in made.out.splitlines()[1:]}
    assert cli(*advice["try"], "--set", "time.max_steps=20").code == 0
    assert_plugin_passes("my-scheme")
    assert cli("plugins", "new", "my-scheme", "--kind", "limiter" if kind == "flux" else "flux").code == 2


@pytest.mark.parametrize("name", ["../up", "a b", "1st", "x;y"])
def test_a_scaffold_needs_a_sound_name(name, cli):
    assert cli("plugins", "new", name, "--kind", "flux").code == 2
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_scaffold_installs_and_runs_through_its_entry_point(cli):
    cli("plugins", "new", "my-flux", "--kind", "flux")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
        "./my-flux",
    ]
    subprocess.run(pip, check=True, capture_output=True)
    installed = {"PYTHONPATH": str(Path("site").absolute())}
    assert process("run", "sod", "--flux", "my-flux", "-o", "out", env=installed).returncode == 0
    assert error(igfw.open("out")) == pytest.approx(error(igfw.run("sod", flux="rusanov")))
    assert "igfw-flux-my-flux 0.1.0" in igfw.open("out").final.attrs["plugins"]
    tested = process("plugins", "test", "my-flux", env=installed)
    assert tested.returncode == 0
    assert "times as long" in tested.stdout
    own_tests = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd="my-flux", capture_output=True, text=True)
    assert "1 passed" in own_tests.stdout


def test_broken_packages_are_named_and_the_others_still_load():
    install("broken", "import nothing_of_the_kind")
    install("future", FLUX.replace('"mine"', '"later"\n    api_version = 2'))
    install("misspelt", "from igfw.plugin import hookimpl\n@hookimpl\ndef igfw_plugin(): return []")
    install("sound", FLUX)
    listed = process("plugins", "--json", env={"PYTHONPATH": "site"})
    assert listed.returncode == 0
    assert {"mine": "sound", "hllc": "igfw"}.items() <= {
        p["name"]: p["package"] for p in json.loads(listed.stdout)
    }.items()
    assert all(
        word in listed.stderr for word in ("broken", "nothing_of_the_kind", "version 2", "Upgrade igfw", "misspelt")
    )


def test_two_plugins_with_one_name_are_an_error_that_names_both():
    install("first", FLUX)
    install("second", FLUX)
    for command in (["plugins"], ["run", "sod", "--flux", "mine"]):
        refused = process(*command, env={"PYTHONPATH": "site"})
        assert refused.returncode == 2
        assert "first 1.0" in refused.stderr
        assert "second 1.0" in refused.stderr


def test_a_file_may_take_a_built_ins_name_and_the_run_says_so(cli):
    Path("mine.py").write_text(FLUX.replace('"mine"', '"HLLC"'))
    done = cli("run", "sod", "--cells", 20, "--plugin", "mine.py", "--flux", "hllc")
    assert done.code == 0
    assert "not the built-in of that name" in done.err


@pytest.mark.parametrize(
    "flags", [{}, {"convection": "igfw.godunov"}, {"convection": "flux-split"}, {"detector": "mood"}]
)
def test_the_defaults_stay_the_built_ins_whatever_names_a_user_takes(flags):
    asked = {"cells": 30, "set": {"time.max_steps": 2, "gas.viscosity": 1e-3, "time.cfl": "auto"}, **flags}
    before = igfw.run("forward-step", **asked).final
    kinds = ("gradient", "recon", "limiter", "flux", "integrator", "correction", "viscous", "convection")
    for entry in list(registry().entries):
        plugin = entry.plugin
        if entry.is_built_in and plugin.kind in kinds and plugin.name != "flux-split":
            refusal = {"name": plugin.name, "check": lambda self, scheme: "is a decoy", "__module__": __name__}
            igfw.register(type(f"Decoy{plugin.__name__}", (plugin,), refusal))
    result = igfw.run("forward-step", out="out", **asked)
    assert same_bits(result.final, before)
    assert igfw.resume("out", set={"time.max_steps": 3}).summary["steps"] == 3


def test_a_case_file_or_a_run_folder_never_loads_code(cli):
    Path("mine.py").write_text(FLUX + "open('loaded', 'w').close()")
    assert process("run", "sod", "--plugin", "mine.py", "--flux", "mine", "-o", "out").returncode == 0
    Path("loaded").unlink()
    assert cli("run", "out/case.toml").code == 2
    assert cli("run", "sod", "--flux", "mine.py").code == 2
    assert "--plugin" in cli("resume", "out").err
    assert cli("plot", "out").code == 0
    assert not Path("loaded").exists()

    Path("mine.py").write_text(FLUX.replace("2.5", "3"))
    resumed = cli("resume", "out", "--plugin", "mine.py", "--set", "time.end=0.21")
    assert resumed.code == 0
    assert "has changed" in resumed.err


@pytest.mark.parametrize(
    ("old", "new", "line", "mend"),
    [
        ("2.5", "2.5 if left.u > 0 else 3", 9, "where(condition, a, b)"),
        ("2.5", "max(left.u, right.u)", 9, "maximum(a, b)"),
        ("2.5", "math.sqrt(left.p)", 9, "from igfw.plugin"),
        ("2.5", "np.cumsum(left.p)", 9, "numpy.cumsum is not supported"),
        ("2.5", "np.array([left.p, 1])", 9, "Vector"),
        ("2.5", "where(left.u > 0 & right.u, 1, 2)", 9, "brackets"),
        ("2.5", "left.pressure", 9, "pressure"),
        ("2.5", "sound_speed(left)", 9, "gas"),
        ("2.5", "(2.5", 9, "SyntaxError"),
        ("2.5", "shift(left.p, 9)", None, "reach"),
        ("2.5", "iterate(lambda s: (shift(s, 1), s > 0), left.p, 3)", 9, "`for` loop"),
        ("self, left", "left", 8, "def flux(self, left, right, gas)"),
        ("def flux", "def solve", 5, "def flux(self, left, right, gas)"),
        ("return ", "", 8, "Is `return` missing?"),
        ("return ", "return (1, 2) or ", 8, "3 parts"),
        ('name = "mine"', 'name: str = "mine"', None, "name ="),
    ],
)
def test_the_usual_mistakes_get_a_short_message_with_the_mend(cli, old, new, line, mend):
    Path("mine.py").write_text(FLUX.replace(old, new))
    refused = cli("run", "sod", "--plugin", "mine.py", "--flux", "mine")
    assert refused.code == 2
    assert mend in refused.err
    assert line is None or f"mine.py:{line}:" in refused.err
    assert len(refused.err.splitlines()) <= 2
    assert not Path("runs").exists()


def test_a_missing_return_is_blamed_on_its_own_method():
    @igfw.register
    class Forgetful(api.Gradient):
        name = "forgetful"

        def derivative(self, w, line):
            api.shift(w, 1)

    with pytest.raises(igfw.PluginError, match=r"test_authoring\.py:\d+: `derivative` gives no result"):
        igfw.run("sod", recon="kappa:gradient=forgetful")


def test_an_uncompiled_run_lets_print_see_numbers(cli):
    Path("mine.py").write_text(FLUX.replace("speed = 2.5", "speed = 2.5; print('densest', left.rho.max())"))
    done = cli("run", "sod", "--plugin", "mine.py", "--flux", "mine", "--uncompiled", "--set", "time.max_steps=1")
    # Three stages follow the one that finds whether a plugin limits the step.
    assert (done.code, done.out.count("densest 1.0")) == (0, 4)


def test_registering_again_replaces_as_a_notebook_needs():
    for strength in (1, 2):

        @igfw.register
        class Scaled(Rusanov):
            name = "scaled"
            factor: float = strength

    assert igfw.Case.load("sod", flux="scaled").scheme.flux.factor == 2


def test_a_strangers_gradient_makes_a_new_scheme_with_no_other_code():
    class Smoothed(api.Gradient):
        name, order, reach, implicit = "smoothed", 2, 1, True

        def derivative(self, w, line):
            slope = 0.5 * (api.shift(w, 1) - api.shift(w, -1))
            ends = {"first": [api.shift(w, 1) - w], "last": [w - api.shift(w, -1)]}
            slope, _ = line.scan(lambda before, here: 0.9 * here + 0.1 * before, 0.0, slope, **ends)
            return line.scan(lambda after, here: 0.9 * here + 0.1 * after, slope, slope, reverse=True)[0]

    recon = {"name": "kappa", "gradient": Smoothed}
    fast, slow = (
        igfw.run("shu-osher", recon=recon, set={"time.max_steps": 3}, compiled=c).final.rho for c in (True, False)
    )
    np.testing.assert_allclose(fast, slow, rtol=1e-10)
