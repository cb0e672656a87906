"""Case files as people really bring them, and the mistakes in them."""

import codecs
from pathlib import Path

import numpy as np
import pytest
import xarray
from helpers import ROOT, same_bits, sampled

import igfw
from igfw_configs.files import shipped
from igfw_plugins.engines.native import llvm as native

SOD = (ROOT / "configs/sod.toml").read_text().replace("Sod's shock tube", "Stoßrohr – é")


def written(content, name="case.toml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    "content",
    [
        SOD.encode("utf-8-sig"),
        SOD.encode("utf-16"),
        codecs.BOM_UTF16_BE + SOD.encode("utf-16-be"),
        SOD.encode("utf-16-le"),
        SOD.encode("utf-16-be"),
        SOD.encode("cp1252"),
        SOD.replace("\n", "\r\n"),
        SOD.replace("\n", "\r"),
        SOD.replace("end = ", "end\u00a0=\u00a0"),
        SOD.replace('"outflow"', '" Outflow"').replace("[time]\nend", "[Time]\nEND"),
        SOD + '[scheme]\nConvection = "SHARP"\nLimiter = { Name = "BVD_MIG4", Gate = "1e-4" }',
        SOD.replace("0.2", '"0.2"').replace("[200]", '["200"]').replace("true", '"true"'),
        SOD.replace("[200]", "200.0"),
    ],
    ids=range(13),
)
def test_the_same_case_in_other_dress(content):
    assert igfw.Case.load(written(content)).toml() == igfw.Case.load(written(SOD, "clean.toml")).toml()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("end = 0,2", "point"),
        ("end = .2", "both sides"),
        ("end = 2.", "both sides"),
        ("end = 2d-1", "exponent"),
        ("end = 1/5", "quotes"),
        ("end = “0.2”", "straight quotes"),
        ("end: 0.2", "key = value"),
        ('end = "C:\\Users\\me"', "backslash"),
    ],
)
def test_a_toml_mistake_names_its_line_and_cause(line, cause):
    number = SOD.splitlines().index("end = 0.2") + 1
    with pytest.raises(igfw.InputError, match=rf"(?s)case\.toml, line {number}: .*{cause}"):
        igfw.Case.load(written(SOD.replace("end = 0.2", line)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#" * (2**20 + 1), "1 MiB"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a" + ".a" * 200_000 + " = 1", "nested"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\xff\xd8", "is not text"),
        ("", "grid: is required"),
        ("format_version = 3\n" + SOD, "Upgrade"),
    ],
    ids=range(6),
)
def test_limits(content, cause):
    with pytest.raises(igfw.InputError, match=cause):
        igfw.Case.load(written(content))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sood", ["'sod'"]),
        ("sod --recon ig5", ["scheme.recon", "'ig5'", "Did you mean", "teno5"]),
        ("sod --flux ig4", ["scheme.flux", "kind recon"]),
        ("sod --limiter bvd:gates=1", ["scheme.limiter.gates", "'gate'"]),
        ("sod --limiter bvd:gate=-1", ["scheme.limiter.gate", "-1", "0"]),
        ("sod --recon kappa:gradient=cd8", ["scheme.recon.gradient", "cd6"]),
        ("sod --recon muscl:slope=minmd", ["scheme.recon.slope", "'minmod'"]),
        ("sod --correction flux", ["scheme.correction", "--limiter none"]),
        ("sod --recon mp5 --correction flux", ["scheme.correction", "linear"]),
        ("sod --set time.edn=1", ["time.edn", "'end'"]),
        ("sod --set tme.end=1", ["tme", "'time'"]),
        ("sod --set time.end", ["--set", "key=value"]),
        ("sod --set time.end=nan", ["time.end", "finite"]),
        ("sod --set time.end=inf", ["time.end", "finite"]),
        ("sod --set time.end=true", ["time.end", "number"]),
        ("sod --set time.end=0,1", ["time.end", "point"]),
        ("sod --set time.dt=-dx", ["time.dt", "positive"]),
        ("sod --set time.cfl=0", ["time.cfl", "greater than 0"]),
        ("sod --set gas.gamma=1", ["gas.gamma", "greater than 1"]),
        ("sod --set gas.viscosity_law=sutherland", ["gas.reference_temperature", "required"]),
        ("sod --set grid.x=[1,0]", ["grid.x", "greater"]),
        ("sod --set boundary.x_low=periodic", ["boundary.x_low", "x_high", "both"]),
        ("sod --set boundary.y=wall", ["boundary.y", "no y axis"]),
        ("sod --set boundary.x=fixed", ["boundary.x", "rho", "required"]),
        ("sod --set boundary.x=fixed:rho=1:p=-1", ["boundary.x_low.p", "positive"]),
        ("sod --set boundary.x=no-slip:u=1", ["boundary.x_low.u", "slide"]),
        ("couette --set boundary.y_low.temperature=0", ["boundary.y_low.temperature", "positive"]),
        (
            'double-mach --set boundary.y_low=[{name="wall",where="x>1"}]',
            ["boundary.y_low", "no piece covers", "x = 0.00"],
        ),
        ("sod --set initial.p=0.5-x", ["initial.p", "cell (100)", "x = 0.5025", "positive"]),
        ("sod --set initial.rho=sqrt(x-0.3)", ["initial.rho", "NaN", "cell (0)"]),
        ("sod --set initial.p=9**9**9", ["initial.p", "finite"]),
        ("sod --set initial.p=y", ["initial.p", "'y'"]),
        ("sod --set initial.p=open('x')", ["initial.p", "unknown function"]),
        ("sod --set initial.v=1", ["initial.v", "no y axis"]),
        ("sod --set initial.u=1e12", ["initial.p", "round-off"]),
        ("sod --set initial.rho=1+x", ["exact.riemann", "two constant states"]),
        ("sod --set source.gravity=[0,1]", ["source.gravity", "one for each"]),
        ("sod --set source.mass=log(-x)", ["source.mass", "not finite"]),
        ("sod --set output.every=1e-12", ["output.every", "limit"]),
        ("couette --set constants.pr=1", ["constants.pr", "'Pr'"]),
        ("couette --set constants.U=rise", ["constants.", "depends on itself"]),
        ("sod --cells 3", ["grid.cells", "at least 6"]),
        ("sod --cells 20x20", ["grid.cells", "one count for each"]),
        ("sod --cells 2.5", ["grid.cells", "whole"]),
        ("sod --cells 0", ["grid.cells"]),
        ("taylor-green --cells 20000", ["grid.cells", "PB of memory", "available"]),
        ("sod --threads 0", ["threads", "from 1"]),
        ("sod --plugin nowhere.py", ["--plugin", "nowhere.py"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_exits_2_with_nothing_compiled_or_written(cli, monkeypatch, arguments, words):
    monkeypatch.setattr(native.Frame, "__init__", None)
    refused = cli("run", *arguments.split())
    assert refused.code == 2
    assert [word for word in words if word not in refused.err] == []
    assert not list(Path().iterdir())


def test_a_title_in_another_code_page_does_no_harm():
    assert igfw.Case.load(written(SOD.replace("Stoßrohr – é", "Труба").encode("cp1251"))).time.end == 0.2


def test_a_wall_whose_speed_is_zero_in_quotes_is_at_rest():
    assert not igfw.Case.load("couette", set={"boundary.y": 'no-slip:u="0"'}).boundary.y_low[0].boundary.passes_energy


def test_a_side_with_no_boundary_is_refused():
    with pytest.raises(igfw.InputError, match=r"boundary\.x_high: has no boundary condition"):
        igfw.Case.load(written(SOD.replace('x = "outflow"', 'x_low = "wall"')))


@pytest.mark.parametrize("name", sampled(shipped(), 6))
def test_every_shipped_case_is_valid_and_survives_being_written_out(name, cli):
    case = igfw.Case.load(name)
    assert igfw.Case.load(written(case.toml())).tables() == case.tables()
    checked = cli("check", written(cli("cases", name).out))
    assert checked.code == 0
    assert all(word in checked.out for word in ("sharp", "memory", "steps"))


def test_a_written_case_still_follows_its_constants():
    text = igfw.Case.load("viscous-shock-tube").toml()
    assert igfw.Case.load(written(text), set={"constants.Re": 200}).gas.viscosity == 1 / 200


def test_overrides():
    assert igfw.Case.load("double-mach", cells=96).grid.cells == (96, 32)
    assert igfw.Case.load("sod").replace(recon="teno5").scheme.limiter.name == "none"
    assert igfw.Case.load("sod", set={"scheme.limiter.gate": 1e-4}).scheme.limiter.gate == 1e-4
    assert igfw.Case.load("density-wave", set={"time.cfl": 0.1}).fixed_dt is None
    walled = igfw.Case.load("double-mach", set={"boundary.x": "symmetry"}).boundary
    assert walled.x_low[0].boundary.name == walled.x_high[0].boundary.name == "wall"


@pytest.fixture
def start():
    x, y = (np.arange(8) + 0.5) / 8, (np.arange(6) + 0.5) / 6
    rho = xarray.DataArray(1 + x + 10 * y[:, None], {"y": y, "x": x})
    return xarray.Dataset({"rho": rho, "u": 0 * rho, "v": 0 * rho, "p": 2 * rho})


def from_file(data):
    Path("cases").mkdir(exist_ok=True)
    data.to_netcdf("cases/start.nc")
    text = "grid = {x = [0, 1], y = [0, 1], cells = [8, 6]}\ninitial.file = '.\\start.nc'\n"
    return igfw.Simulation(written(text + "boundary = {x = 'wall', y = 'wall'}\ntime.end = 1", "cases/case.toml")).state


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data.transpose("x", "y"),
        lambda data: data.isel(y=slice(None, None, -1)),
        lambda data: data.rename(x="X", rho="RHO").expand_dims("time"),
    ],
)
def test_an_initial_file_in_any_order(start, change):
    np.testing.assert_array_equal(from_file(change(start)).rho, start.rho)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data.isel(x=slice(7)), r"rho has shape \(6, 7\)"),
        (lambda data: data.drop_vars("v"), "no variable 'v'"),
        (lambda data: data.rename(x="i"), r"dimensions \(y, i\)"),
        (lambda data: data.assign(p=data.p.where(data.x < 0.9)), r"p is NaN in cell \(7, 0\)"),
    ],
)
def test_a_wrong_initial_file_is_refused_by_name(start, change, cause):
    with pytest.raises(igfw.InputError, match=rf"initial\.file: .*{cause}"):
        from_file(change(start))


def test_an_earlier_result_starts_a_run_whose_folder_stands_alone():
    first = igfw.run("shu-osher", set={"time.end": 0.1}, out="first")
    second = igfw.run(
        "shu-osher", set={"time.end": 0.1, "initial.file": "first/final.nc", "output.times": [0]}, out="second"
    )
    xarray.testing.assert_allclose(second.frames.rho.squeeze(drop=True), first.final.rho.drop_vars("time"))
    Path("first/final.nc").unlink()
    assert same_bits(igfw.run("second/case.toml").final, second.final)


def test_initial_fields_from_arrays_and_functions(start):
    initial = {"rho": start.rho.values, "u": lambda x, y: x * y, "p": start.p.T}
    case = igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [8, 6]},
        initial=initial,
        boundary={"x": "wall", "y": "wall"},
        time={"end": 1},
    )
    state = igfw.Simulation(case).state
    np.testing.assert_allclose(state.u, start.y * start.x)
    np.testing.assert_allclose(state.p, 2 * state.rho)
