"""Which scheme a run gets for what it names, and what that scheme is then called."""

import json
import re
from pathlib import Path

import pytest
from helpers import error, same_bits

import igfw
from igfw.plugin import Convection, Limiter, RiemannSolver, euler_flux

PAPERS = {"convection": "godunov", "recon": "ig4", "limiter": "bvd-mp5", "flux": "hllc", "correction": "none"}
SHARP = {
    "convection": "sharp",
    "recon": "ig4:gradient.symmetric=true",
    "limiter": "bvd-mig4",
    "flux": "hllc",
    "correction": "curvature",
}


def parts(case):
    return {flag: name for flag, name in case.scheme.names().items() if flag in PAPERS}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, SHARP),
        ({"integrator": "rk4", "viscous": "central", "filter": "compact"}, SHARP),
        ({"set": {"scheme.positivity": False}}, SHARP),
        ({"set": {"scheme.convection.burst": 0.5}}, SHARP | {"convection": "sharp:burst=0.5"}),
        ({"convection": "godunov"}, PAPERS),
        ({"recon": "ig4"}, PAPERS),
        ({"correction": "none"}, PAPERS),
        ({"detector": "none"}, PAPERS),
        ({"flux": "roe"}, PAPERS | {"flux": "roe"}),
        ({"set": {"scheme.limiter.gate": 0.01}}, PAPERS | {"limiter": "bvd-mp5:gate=0.01"}),
        ({"convection": "sharp", "flux": "roe"}, SHARP | {"flux": "roe"}),
        ({"convection": "sharp", "set": {"scheme.limiter.gate": 0.01}}, SHARP | {"limiter": "bvd-mig4:gate=0.01"}),
    ],
    ids=str,
)
def test_a_run_gets_sharp_only_if_it_names_no_part(changes, expected):
    assert parts(igfw.Case.load("sod", **changes)) == expected


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--convection sharp", SHARP),
        ("--set scheme.convection=sharp", SHARP),
        ("--convection sharp --flux roe", SHARP | {"flux": "roe"}),
        ("--flux roe --set scheme.convection=sharp", SHARP | {"flux": "roe"}),
        ("--flux roe", PAPERS | {"flux": "roe"}),
    ],
)
def test_a_setting_on_the_command_line_replaces_the_parts_that_a_file_pins(flags, expected, cli):
    Path("pinned.toml").write_text(igfw.Case.load("sod", recon="ig4", set={"time.max_steps": 0}).toml())
    assert cli("run", "pinned.toml", *flags.split(), "-o", "out", "--uncompiled", "--without", "figures").code == 0
    assert parts(igfw.open("out").case) == expected


def test_the_papers_flags_give_the_papers_numbers():
    named = igfw.run("sod", recon="ig4", limiter="bvd-mp5", flux="hllc")
    assert error(named) == pytest.approx(1.549e-3, rel=1e-3)
    assert same_bits(igfw.run("sod", convection="godunov").final, named.final)


def test_tuning_an_option_of_a_part_starts_from_the_papers_scheme(cli):
    done = cli("tune", "sod", "--cells", 20, "--free", "limiter.candidate.test_factor=4:8", "--trials", 2, "-o", "out")
    assert done.code == 0, done.err
    assert {igfw.open(folder).summary["scheme"]["convection"] for folder in Path("out/runs").iterdir()} == {"godunov"}


@pytest.mark.slow
def test_so_does_differentiating_by_one():
    case = igfw.Case.load("sod", cells=20, set={"time.end": 0.02})
    found = igfw.differentiable(case)({"limiter.candidate.test_factor": 6.0})["rho"]
    expected = igfw.run(case, set={"scheme.limiter.candidate.test_factor": 6}).final.rho
    assert abs(found - expected.values).max() < 1e-10


def test_the_default_is_the_built_in_whatever_a_users_plugins_are_called():
    before = igfw.run("sod", cells=20).final

    @igfw.register
    class Mine(Convection):
        name = "sharp"

        def flux(self, cells, scheme, line, gas):
            return euler_flux(cells, gas)

    @igfw.register
    class MyLimiter(Limiter):
        name = "bvd-mig4"

        def limit(self, faces, cells, line, gas):
            raise AssertionError

    @igfw.register
    class MyFlux(RiemannSolver):
        name = "flow-regimes"

        def flux(self, left, right, gas):
            raise AssertionError

    result = igfw.run("sod", cells=20, out="out")
    assert same_bits(result.final, before)
    assert same_bits(igfw.run("out/case.toml").final, before)
    assert isinstance(igfw.Case.load("sod", convection="sharp").scheme.convection, Mine)


@pytest.mark.parametrize(
    ("flags", "label", "folder"),
    [
        ({}, "sharp", "sharp"),
        ({"convection": "robust"}, "robust", "robust"),
        ({"integrator": "rk4"}, "sharp + rk4", "sharp"),
        ({"convection": "sharp", "recon": "mp5", "correction": "none"}, "sharp + mp5 + no correction", "sharp-mp5"),
        ({"convection": "sharp:stall_recon.slope=mc"}, "sharp:stall_recon.slope=mc", "sharp"),
        ({"recon": "ig4"}, "ig4 + bvd-mp5 + hllc + rk3", "ig4"),
    ],
    ids=str,
)
def test_a_setting_is_called_by_its_name_and_the_parts_that_differ(flags, label, folder):
    scheme = igfw.Case.load("sod", **flags).scheme
    assert str(scheme) == label
    assert scheme.short_name == folder


@pytest.mark.parametrize(
    "choice", ["bvd-mig4:candidate=mig4", "bvd-mig4:candidate.limit_factor=3", "bvd:candidate=mig4"]
)
def test_a_part_whose_default_has_options_is_named_so_that_it_can_be_chosen_again(choice):
    limiter = Limiter.choose(choice)
    assert Limiter.choose(str(limiter)) == limiter


def test_the_banner_the_folder_and_the_legend_say_sharp_and_the_summary_has_every_part(cli):
    done = cli("run", "sod", "--cells", 20)
    assert ["scheme", "sharp"] in [line.split() for line in done.out.splitlines()]
    assert json.loads(Path("runs/sod-sharp/summary.json").read_text())["scheme"].items() >= SHARP.items()
    figure = igfw.plot(["runs/sod-sharp", igfw.run("sod", cells=20, convection="robust")])
    assert {"sharp", "robust"} <= {line.get_label() for line in figure.axes[0].lines}


@pytest.mark.parametrize("engine", ["native", "numpy"])
def test_a_message_about_repairs_says_where_they_were(engine):
    """Unlimited, the scheme rings round a blast that starts at x = 0.3 and y = 0.6."""
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": 40},
        initial={"rho": 1, "p": "where(abs(x - 0.3) < 0.05 and abs(y - 0.6) < 0.05, 1e3, 1e-6)"},
        boundary={"x": "wall", "y": "wall"},
        scheme={"recon": "upwind5", "limiter": "none"},
        time={"end": 1, "max_steps": 4},
    )
    faces, cells = igfw.run(case, engine=engine).summary["warnings"]
    assert "face states were unphysical" in faces
    assert "were redone" in cells
    for message in (faces, cells):
        x_low, x_high, y_low, y_high = map(
            float, re.search(r"x = (\S+) to (\S+) and y = (\S+) to (\S+),", message).groups()
        )
        assert 0.05 < x_low < 0.3 < x_high < 0.55
        assert 0.35 < y_low < 0.6 < y_high < 0.85
        assert "during t = 0 to" in message
