"""Every built-in is a group that can be left out."""

import os
import pickle
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from helpers import process, same_bits

import igfw

GROUPS = sorted(point.name for point in metadata.entry_points(group="igfw") if point.dist.name == "igfw")
NEEDED = ("cases", "equations", "exact", "initial", "line-solves", "schemes")  # by the shipped case sod
SHORT = ("--cells", 12, "--set", "time.max_steps=2")


@pytest.mark.parametrize("group", GROUPS)
def test_sod_runs_without_a_group_or_says_that_it_needs_it(group, cli):
    done = cli("run", "sod", *SHORT, "--without", group, "-q")
    if group in NEEDED:
        assert done.code == 2, done.err
        assert f"needs the group '{group}'" in done.err, done.err
    else:
        assert (done.code, done.err) == (0, "")
        assert Path("runs/sod-sharp/final.nc").exists() == (group != "results")


def test_sod_runs_without_six_groups_and_imports_none_of_their_libraries():
    script = """
import sys
from igfw.cli import main
sys.argv = ["igfw", "run", "sod", "--cells", "12", "--set", "time.max_steps=2", "-o", "out", "--without=native"]
try:
    main()
finally:
    print(sorted({"llvmlite", "numba", "matplotlib", "mpi4py", "jinja2"} & set(sys.modules)))
"""
    others = {"IGFW_WITHOUT": "observers,geometry,studies,figures,authoring"}
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | others, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "[]", done.stderr
    assert "numpy" in done.stdout, done.stderr
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == [
        "case.toml",
        "checkpoint.nc",
        "final.nc",
        "summary.json",
    ]
    assert same_bits(igfw.open("out").final, igfw.run("sod", cells=12, set={"time.max_steps": 2}, engine="numpy").final)


@pytest.mark.parametrize(
    ("group", "command"),
    [
        ("studies", "compare sod"),
        ("figures", "compare sod"),
        ("equations", "compare sod"),
        ("initial", "plugins"),
        ("figures", "plot out"),
        ("authoring", "plugins"),
        ("results", "resume out"),
        ("results", "run sod -o out"),
        ("results", "run sod --wall-time 1m"),
        ("native", "run sod --engine native"),
        ("numpy", "run sod --uncompiled"),
        ("mpi", "run sod --mpi"),
        ("geometry", "run forward-step"),
        ("geometry", "run sod --set grid.stretch.x=s"),
        ("observers", "run sod --set output.probes.a=0.5"),
        ("observers", "run sod --set output.every=0.1"),
        ("sources", "run rayleigh-taylor"),
        ("formats", "run sod --set output.formats=vtk"),
        ("time-step", "run sod --set time.cfl=auto"),
        ("plugin-files", "run sod --plugin mine.py"),
    ],
)
def test_what_needs_a_missing_group_says_so(group, command, cli):
    refused = cli("--without", group, *command.split())
    assert refused.code == 2, refused.err
    assert f"needs the group '{group}'" in refused.err, refused.err
    assert not list(Path().iterdir())


def test_sod_runs_when_the_folders_of_other_groups_are_gone():
    gone = ["igfw_plugins.meshes", "igfw_plugins.stepping", "igfw_plugins.physics.sources", "igfw_tools.figures"]
    script = f"""
import sys, warnings
sys.modules.update(dict.fromkeys({gone}))  # importing any of these now fails
warnings.simplefilter("ignore")
import igfw
print(igfw.run("sod", cells=12, set={{"time.max_steps": 2}}, out="out").summary["steps"], hasattr(igfw, "compare"))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["2", "False"], done.stderr


def test_python_names_say_so_too(monkeypatch):
    monkeypatch.setenv("IGFW_WITHOUT", "studies, observers")
    with pytest.raises(igfw.InputError, match=r"igfw\.compare needs the group 'studies'"):
        igfw.compare("sod")
    assert "compare" not in dir(igfw)
    with pytest.raises(igfw.InputError, match="history needs the group 'observers'"):
        print(igfw.run("sod", cells=12).history)


@pytest.mark.parametrize("flag", [["--without", "natve"], ["--without"], ["--without", "-q"]])
def test_a_wrong_group_is_refused(flag, cli):
    refused = cli("run", "sod", *flag)
    assert refused.code == 2
    assert "native" in refused.err


def test_resuming_without_observers_keeps_their_part_of_the_checkpoint(cli):
    first = igfw.run("sod", cells=20, set={"time.end": 0.1}, out="out").history
    assert cli("resume", "out", "--set", "time.end=0.15", "--without", "observers").code == 0
    assert igfw.resume("out", set={"time.end": 0.2}).history.iloc[: len(first)].equals(first)


def test_a_kernel_runs_as_python_without_the_compiler():
    Path("mine.py").write_text(
        "from igfw.plugin import *\n"
        "@kernel\n"
        "def larger(a, b):\n    return a if a > b else b\n"
        "class Mine(RiemannSolver):\n"
        "    name = 'mine'\n"
        "    def flux(self, left, right, gas):\n"
        "        speed = larger(abs(left.u) + sound_speed(left, gas), abs(right.u) + sound_speed(right, gas))\n"
        "        jump = conserved(right, gas) - conserved(left, gas)\n"
        "        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - speed * jump)\n"
    )
    done = process(
        "run", "sod", *SHORT, "--plugin", "mine.py", "--flux", "mine", "--without", "native,figures", "-o", "out"
    )
    assert done.returncode == 0, done.stderr
    expected = igfw.run("sod", cells=12, set={"time.max_steps": 2}, flux="rusanov").final
    assert abs(igfw.open("out").final.rho - expected.rho).max() < 1e-13


def test_a_case_can_be_pickled_for_another_process():
    case = igfw.Case.load("forward-step", set={"output.probes.a": [0.1, 0.5]})
    assert pickle.loads(pickle.dumps(case)).toml() == case.toml()
