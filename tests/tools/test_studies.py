import os
import re
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from helpers import same_bits, sampled, started, wait_for
from PIL import Image

import igfw
from igfw.case.grid import Grid
from igfw.plugin import StencilReconstruction
from igfw_configs.files import shipped
from igfw_plugins.riemann.rusanov import Rusanov
from igfw_tools.analysis.reference import at_centres
from igfw_tools.studies.campaign import read_campaign
from igfw_tools.studies.plan import plan

PLUGINS = """
import os
from igfw.plugin import *
from igfw_plugins.riemann.rusanov import Rusanov

class Mine(Rusanov):
    name = "mine"
    def flux(self, left, right, gas):
        return super().flux(left, right, gas) + 0.1 * (conserved(left, gas) - conserved(right, gas))

class Undefined(Rusanov):
    name = "undefined"
    def flux(self, left, right, gas):
        return super().flux(left, right, gas) * sqrt(-left.p)

class Fatal(Rusanov):
    name = "fatal"
    def flux(self, left, right, gas):
        if os.getpid() != PARENT:
            os._exit(9)
        return super().flux(left, right, gas)
"""


@pytest.fixture
def plugin_file():
    Path("schemes.py").write_text(PLUGINS.replace("PARENT", str(os.getpid())))
    return "schemes.py"


def test_compare_measures_ranks_and_reports(cli):
    done = cli("compare", "sod", "blast-wave", "--recon", "ig4,first-order", "--cells", "50,100", "-o", "out")
    assert done.code == 0
    rows = pandas.read_csv("out/results.csv").set_index(["case", "recon", "cells"])
    alone, row = igfw.run("sod", recon="ig4", cells=100), rows.loc["sod", "ig4", 100]
    assert (row.l1_rho, row.linf_p) == pytest.approx(
        (alone.summary["errors"]["rho"]["l1"], alone.summary["errors"]["p"]["linf"])
    )
    assert (row.limiter, row.flux, row.status, row["rank"], row.steps) == (
        "bvd-mp5",
        "hllc",
        "done",
        1,
        alone.summary["steps"],
    )
    assert row.excess_total_variation == pytest.approx(float(abs(alone.final.rho.diff("x")).sum()) / 0.875 - 1)
    assert 0 < row.limited_share < 1
    assert rows.loc["sod", "first-order", 100].overshoot == 0
    blast = rows.loc["blast-wave", "ig4", 100]
    assert blast.reference == "wenoz5 on 1500 cells"
    assert blast.closed
    assert abs(blast.mass_drift) < 1e-13
    assert len(list(Path("out/runs").iterdir())) == 9

    page = Path("out/report.html").read_text()
    assert page.count("data:image/png") == 8
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    assert "Ranking" in page
    assert r"\begin{tabular}" in Path("out/results.tex").read_text()
    assert "0 to do, 10 reused" in cli("compare", "--campaign", "out/study.toml", "-o", "out").out


@pytest.mark.slow
def test_failures_are_never_ranked_and_a_repeat_does_only_what_changed(cli, plugin_file):
    command = [
        "compare",
        "sod",
        "--cells",
        30,
        "--plugin",
        plugin_file,
        "--flux",
        "fatal,hllc,mine,undefined",
        "-o",
        "out",
    ]
    assert cli(*command).code == 1
    rows = pandas.read_csv("out/results.csv").set_index("flux")
    assert rows.status.tolist() == ["failed", "done", "done", "failed"]
    assert rows["rank"].isna().tolist() == [True, False, False, True]
    assert "worker" in rows.message["fatal"]
    assert "NaN" in rows.message["undefined"]

    Path(plugin_file).write_text(Path(plugin_file).read_text().replace("0.1 *", "0.2 *"))
    again = cli(*command).out
    assert "2 to do, 2 reused" in again  # the lost one, and the edited one
    assert pandas.read_csv("out/results.csv").l1_rho[2] > rows.l1_rho["mine"]


@pytest.mark.slow
def test_the_same_campaign_on_a_dask_cluster(plugin_file):
    distributed = pytest.importorskip("distributed")
    igfw.load_plugins(plugin_file)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=50, **options) as cluster:
        asked = {"flux": "hllc,mine,undefined,fatal", "cells": 30, "scheduler": cluster.scheduler_address}
        data = igfw.compare("sod", **asked).squeeze()
    assert data.status.values.tolist() == ["done", "done", "failed", "failed"]
    assert "worker" in data.message.sel(scheme="fatal").item()
    assert data.l1_rho.sel(scheme="mine") == igfw.run("sod", flux="mine", cells=30).summary["errors"]["rho"]["l1"]


@pytest.mark.slow
def test_a_worker_sends_its_frames_in_pieces_and_keeps_none(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("igfw_tools.studies.cluster.PIECE_BYTES", 1000)
    asking, sizes, settings = distributed.Client.run, [], {"output.every": 0.05}

    def noting(client, *arguments, **options):
        answers = asking(client, *arguments, **options)
        sizes.extend(len(answer or "") for answer in answers.values())
        return answers

    monkeypatch.setattr(distributed.Client, "run", noting)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, local_directory="dask", **options) as cluster:
        igfw.compare("sod", set=settings, scheduler=cluster.scheduler_address, out="out")
        assert not list(Path("dask").rglob("igfw-*"))
    (folder,) = Path("out/runs").iterdir()
    assert max(sizes) == 1000
    assert same_bits(igfw.open(folder).frames, igfw.run("sod", set=settings, out="here").frames)


def test_classes_and_functions_from_a_notebook_reach_the_workers():
    class Local(Rusanov):
        name = "local"

    case = igfw.Case.load("sod", cells=30, set={"initial.rho": lambda x: np.where(x < 0.5, 1, 0.125)})
    data = igfw.compare(case, flux=[Local, "rusanov"], jobs=1)
    assert data.l1_rho.dims == ("case", "scheme", "cells")
    assert data.l1_rho.sel(scheme="local") == data.l1_rho.sel(scheme="rusanov")
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_stopped_study_goes_on_where_it_was(cli):
    command = ["compare", "riemann-2d", "--cells", "130", "--reference", "none", "-o", "out"]
    running = started(*command)
    wait_for(lambda: list(Path().glob("out/runs/*/checkpoint.nc")), running)
    running.terminate()
    running.communicate()
    (folder,) = Path("out/runs").iterdir()
    assert (running.returncode, igfw.open(folder).summary["status"]) == (143, "stopped")
    assert cli(*command).code == 0
    assert igfw.open(folder).summary["time"] == 0.8
    assert "0 to do" in cli(*command).out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("compare sod lax --recon ig4,nothing", "nothing"),
        ("compare blast-wave sedov --set initial.p=1.01-x", "sedov"),
        ("compare sod --cells 50,2", "grid.cells"),
        ("compare sod --reference missing.nc", "missing.nc"),
        ("compare sod --cells 900000000000", "memory"),
        ("compare sod --jobs 0", "jobs"),
        ("compare sod --format jpg", "png"),
        ("compare sod --scheduler nonsense://127.0.0.1:1", "--scheduler"),
        ("compare --campaign paper-1d --recon ig4", "--campaign"),
        ("compare", "at least one case"),
        ("converge sod --cells 50", "two different grids"),
        ("spectrum --recon ig4,nothing", "nothing"),
        ("plot nowhere", "holds no run"),
    ],
)
def test_the_whole_study_is_validated_before_anything_runs(cli, arguments, word):
    refused = cli(*arguments.split())
    assert refused.code == 2
    assert word in refused.err
    assert not list(Path().iterdir())


def test_a_study_keeps_out_of_a_users_files(cli):
    Path("results.csv").write_text("mine")
    assert cli("spectrum", "-o", ".").code == 2
    assert Path("results.csv").read_text() == "mine"


def test_titles_and_names_stay_text(cli):
    Path("campaign.toml").write_text(r"""
        title = '<script>alert(1)</script> {{ 7*7 }}'
        cases = [{ case = "sod", name = '../../up $\frac{', cells = [20] }]
        variants = { '=1+1' = {}, '[/b] _50% & \input{x}' = { recon = "mp5" } }
    """)
    done = cli("compare", "--campaign", "campaign.toml", "-o", "deep/out")
    assert done.code == 0
    assert "[/b] _50%" in done.out
    page = Path("deep/out/report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7*7 }}" in page
    assert r"{[}/b] \_50\% \& {\textbackslash}input\{x\}" in Path("deep/out/results.tex").read_text()
    assert pandas.read_csv("deep/out/results.csv").scheme[0] == "'=1+1"
    assert {path.parts[:2] for path in Path().rglob("*.*")} == {("campaign.toml",), ("deep", "out")}


@pytest.mark.slow
def test_a_reference_from_a_users_file():
    fine = igfw.run("shu-osher", cells=150, out="fine").final
    fine[["rho"]].to_dataframe()[["rho"]].to_csv("fine.csv", sep=";")
    expected = float(abs(igfw.run("shu-osher", cells=50).final.rho.values - fine.rho.values[1::3]).mean())
    for reference in ("fine/final.nc", "fine.csv"):
        assert igfw.compare("shu-osher", cells=50, reference=reference).l1_rho.item() == pytest.approx(expected)
    with pytest.raises(igfw.InputError, match=r"t = 1\.8"):
        igfw.compare("shu-osher", reference="./fine", set={"time.end": 1})


def test_a_reference_is_interpolated_to_sixth_order_and_without_overshoot():
    fine, coarse = Grid(x=[0, 1], cells=[200]), Grid(x=[0, 1], cells=[50])
    x = fine.centres(0)
    data = xarray.Dataset({"rho": ("x", np.sin(9 * x)), "p": ("x", 1.0 * (x > 0.502))}, {"x": x})
    sampled = at_centres(data, coarse)
    assert abs(sampled["rho"] - np.sin(9 * coarse.centres(0))).max() < 2e-10
    assert sampled["p"].tolist() == [0] * 25 + [1] * 25


@pytest.mark.slow
def test_converge_gives_the_orders_and_warns_of_the_time_step(cli):
    data = igfw.converge("density-wave", cells=[10, 20], recon="ig4,teno5")
    assert data.order_l2_rho.sel(cells="20x20").values == pytest.approx([3.97, 4.92], abs=0.02)
    assert not [note for note in data.notes if "time step" in note]
    limited = cli(
        "converge", "density-wave", "--cells", "16,32", "--set", "time.cfl=0.4", "--integrator", "rk2", "-o", "out"
    )
    assert "The time step limits the order" in limited.err
    assert "The time step limits the order" in Path("out/report.html").read_text()
    assert pandas.read_csv("out/results.csv").order_l2_rho[1] == pytest.approx(2, abs=0.2)


def test_the_spectrum_of_a_strangers_scheme_and_the_cfl_limits():
    class Fromm(StencilReconstruction):
        name = "fromm"

        def face_value(self, w):
            return w[0] + (w[1] - w[-1]) / 4

    data = igfw.spectrum(recon=[Fromm, "first-order", "muscl3", "upwind5", "weno5"])
    step = np.exp(1j * data.beta)
    assert abs(data.symbol.sel(scheme="fromm") + (1 - 1 / step) * (1 + (step - 1 / step) / 4)).max() < 1e-12
    assert data.linear.values.tolist() == [True, True, True, True, False]
    # Baldauf, J. Comput. Phys. 227 (2008) 6638, for RK3 with upwind schemes of orders 1, 3 and 5.
    assert data.max_cfl.values[1:4] == pytest.approx([1.256, 1.626, 1.435], abs=0.002)
    weno, linear = (data.symbol.sel(scheme=name) for name in ("weno5", "upwind5"))
    assert abs(weno - linear).sel(beta=slice(0, 0.3)).max() < 1e-3
    assert weno.sel(beta=2).real < 1.2 * linear.sel(beta=2).real


def test_spectrum_writes_its_table_and_report(cli):
    assert cli("spectrum", "--recon", "ig4,teno5", "--format", "svg", "-o", "out").code == 0
    rows = pandas.read_csv("out/results.csv").set_index(["recon", "beta"])
    assert rows.loc["ig4", 2.0]["imag"] == pytest.approx(-2.004529037, abs=1e-9)
    assert "<svg" in Path("out/figures/spectrum-curves.svg").read_text()


def test_plots(cli):
    for name, recon in (("a", "ig4"), ("b", "mp5")):
        igfw.run("sod", cells=30, recon=recon, set={"output.every": 0.1}, out=name)
    igfw.run("taylor-green", cells=8, set={"time.end": 0.02, "output.every": 0.01}, out="cube")
    for arguments, start in (
        ("a b", b"\x89PNG"),
        ("a --variable p --zoom 0.6,0.9 --format pdf", b"%PDF"),
        ("a b --kind history -o figures/history.svg", b"<?xml"),
        ("cube --kind contour --at x=1 --variable speed", b"\x89PNG"),
        ("cube --kind schlieren", b"\x89PNG"),
        ("cube --at y=1 --at z=2", b"\x89PNG"),
        ("cube --kind animation", b"GIF"),
        ("a b --kind animation", b"GIF"),
    ):
        path = Path(cli("plot", *arguments.split()).out.strip())
        assert path.read_bytes().startswith(start)
    with Image.open(path) as animation:
        assert animation.n_frames == 3
    lines = igfw.plot(["a", "b"]).axes[0].lines
    assert [line.get_label() for line in lines] == ["exact solution", "ig4 + bvd-mp5", "mp5"]
    np.testing.assert_array_equal(lines[2].get_ydata(), igfw.open("b").final.rho)
    for arguments in ("a --kind contour", "a --variable rh", "cube --at z=99", "a cube", "a -o x.jpg", "a --zoom 1"):
        assert cli("plot", *arguments.split()).code == 2


@pytest.mark.parametrize("name", sampled(shipped("campaigns"), 3))
def test_the_shipped_campaigns_are_valid(name):
    campaign, path = read_campaign(name)
    assert all(group.runs for group in plan(campaign, path.parent))
