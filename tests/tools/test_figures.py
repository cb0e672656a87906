"""Sweeps, and figures for a paper."""

import shutil
import subprocess
from pathlib import Path

import pandas
import pytest

import igfw
from igfw_tools.figures.style import rendered
from igfw_tools.studies.latex import table_text
from igfw_tools.studies.tables import TextTable

EDDY = {"time.end": 0.2, "output.every": 0.1}


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].texts]


@pytest.mark.slow
def test_a_sweep_crosses_its_keys_and_plots_the_outcome(cli):
    flags = ["--vary", "gas.gamma=1.4,5/3", "--vary", "limiter.gate=0,1e-2"]
    assert cli("compare", "sod", "--cells", 40, *flags, "--jobs", 1, "-o", "out").code == 0
    rows = pandas.read_csv("out/results.csv")
    assert rows[["gas.gamma", "limiter.gate"]].values.tolist() == [["1.4", 0], ["1.4", 0.01], ["5/3", 0], ["5/3", 0.01]]
    assert (rows.l1_rho.nunique(), sorted(rows["rank"])) == (4, [1, 1, 2, 2])
    assert Path("out/figures/sod-the-sweep-limiter-gate.png").exists()
    assert "0 to do" in cli("compare", "--campaign", "out/study.toml", "-o", "out").out
    figure = igfw.plot([Path("out", folder) for folder in rows.folder[::2]])
    assert legend(figure) == ["gas.gamma = 1.4", "gas.gamma = 1.6666666666666667"]
    data = igfw.compare("sod", cells=40, vary={"limiter.gate": [0, 1e-2]}, out="out", overwrite=True)
    assert data.l1_rho.sel({"limiter.gate": 0.01}).item() == pytest.approx(rows.l1_rho[1])


@pytest.mark.parametrize("text", ["constants.Re", "time.cfl=0.1,,0.2", "limiter.gait=1,2", "constants.re=1,2"])
def test_a_bad_sweep_is_refused(cli, text):
    assert cli("compare", "sod", "--vary", text).code == 2


def test_signed_fields_get_a_diverging_map_on_one_scale():
    runs = [igfw.run("isentropic-vortex", cells=n, set=EDDY) for n in (12, 20)]
    first, second = (axes.images[0] for axes in igfw.plot(runs, variable="vorticity", time=0.1).axes[:2])
    assert first.get_clim() == second.get_clim() == (-first.get_clim()[1], first.get_clim()[1])
    assert (first.cmap.name, igfw.plot(runs).axes[0].images[0].cmap.name) == ("RdBu_r", "viridis")
    chosen = igfw.plot(runs[0], cmap="magma", range=(0.5, 2), size=(3.4, 3)).axes[0]
    assert (
        chosen.images[0].cmap.name,
        chosen.images[0].get_clim(),
        list(chosen.figure.get_size_inches()),
    ) == (
        "magma",
        (0.5, 2),
        [3.4, 3],
    )
    assert list(igfw.plot(runs[0], levels=[0.9, 0.8]).axes[0].collections[0].levels) == [0.8, 0.9]


def test_labels_take_mathematics_and_fall_back_to_plain_text():
    figure = igfw.plot(igfw.run("sod"), title=r"$\frac{$ and $", ylabel=r"$\rho / \rho_0$", labels=["_$5"])
    assert rendered(figure, "pdf").startswith(b"%PDF")
    assert figure.axes[0].yaxis.label.get_parse_math()
    assert not figure.texts[0].get_parse_math()
    assert legend(figure) == ["exact solution", "_$5"]


def test_an_mp4_needs_ffmpeg_and_says_so(cli, monkeypatch):
    igfw.run("isentropic-vortex", cells=12, set=EDDY, out="out")
    assert cli("plot", "out", "--kind", "spectrum").code == 0
    if shutil.which("ffmpeg"):
        assert cli("plot", "out", "--kind", "animation", "-o", "movie.mp4").code == 0
        assert b"ftyp" in Path("movie.mp4").read_bytes()[:12]
    monkeypatch.setenv("PATH", "")
    refused = cli("plot", "out", "--kind", "animation", "-o", "other.mp4")
    assert refused.code == 2
    assert "ffmpeg" in refused.err


def test_latex_tables_take_greek_letters():
    text = table_text(TextTable("α = ½, Δx²", ["ρ", "Ωμλ"], [["Müller ≤ 5 % 流", "ΑΒ_1"]], [0]))
    assert text.isascii()
    for command in (r"\ensuremath{\alpha}", r"\ensuremath{\Delta}x", r"\ensuremath{\lambda}", r"M\"uller", "U+6D41"):
        assert command in text
    if shutil.which("pdflatex"):
        Path("page.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{text}\end{{document}}"
        )
        assert subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True).returncode == 0
