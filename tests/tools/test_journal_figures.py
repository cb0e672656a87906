"""Figures and tables that can go into a journal as they are."""

import re
import shutil
import subprocess
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import igfw
from igfw_tools.figures.fitting import _shown_labels
from igfw_tools.studies.latex import table_text
from igfw_tools.studies.tables import TextTable

COLUMN = (3.4, 2.6)
CAMPAIGN = """
figure_defaults = { size = [3.4, 2.6], title = "" }
variants = { A = { recon = "first-order" }, B = { recon = "muscl" }, C = { recon = "muscl", flux = "hll" } }

[[cases]]
case = "sod"
cells = [20, 40]
figures = [
    { name = "coarse", cells = 20, inset = [0.6, 0.8], dpi = 100 },
    { name = "cost", kind = "cost", format = "pdf" },
]

[[cases]]
case = "lax"
cells = [20]
variants = ["C", "B"]
"""


@pytest.fixture(scope="module")
def sod():
    with pytest.warns(UserWarning, match="not steady"):
        return igfw.run("sod", cells=100, set={"time.steady": 1e-9})


@pytest.fixture(scope="module")
def square():
    return igfw.run("riemann-2d", cells=24, recon="muscl")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal")
    (folder / "campaign.toml").write_text(CAMPAIGN)
    igfw.compare(campaign=folder / "campaign.toml", out=folder / "study", jobs=1)
    return folder / "study"


def assert_legible(figure):
    """No word is cut off, and no tick's label lies over another, or under the legend."""
    FigureCanvasAgg(figure).draw()
    boxes = [legend.get_window_extent() for legend in figure.legends]
    boxes += [text.get_window_extent() for text in figure.texts]
    for axes in figure.axes:
        words = [axes.title, axes.xaxis.label, axes.yaxis.label]
        words += [label for axis in (axes.xaxis, axes.yaxis) for label in _shown_labels(axis).values()]
        boxes += [text.get_window_extent() for text in words if text.get_text()]
    page = figure.bbox.padded(1)
    assert [box for box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))] == []
    assert [pair for pair in combinations(boxes, 2) if pair[0].padded(-1).overlaps(pair[1].padded(-1))] == []


@pytest.mark.parametrize("seed", range(6))
def test_labels_of_any_length_fit_a_column(sod, seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 6)
    labels = [f"{k} " + "".join(random.choice(list("wenoz:=5 "), random.integers(1, 60))) for k in range(count)]
    kind = ["profile", "history"][seed % 2]
    figure = igfw.plot(
        [sod] * count, kind=kind, labels=labels, size=(3.4, 2.6 + 1.5 * (seed % 2)), title="A title " * 9
    )
    assert len(figure.legends[0].texts) >= count
    assert_legible(figure)


@pytest.mark.parametrize("size", [None, COLUMN, "60mm,55mm"])
def test_ticks_in_millimetres_stay_apart(size):
    box = {"grid.x": [0, 4.4e-4], "grid.y": [0.01, 0.01044], "time.max_steps": 0}
    figure = igfw.plot([igfw.run("riemann-2d", cells=n, set=box, compiled=False) for n in (12, 16)], size=size)
    assert [axes.get_title() for axes in figure.axes[:2]] == ["(a) 12x12", "(b) 16x16"]
    assert_legible(figure)


def test_a_size_may_be_in_millimetres(sod):
    np.testing.assert_allclose(igfw.plot(sod, size="85x60mm").get_size_inches(), [85 / 25.4, 60 / 25.4])


@pytest.mark.parametrize("size", [None, COLUMN])
def test_an_inset_enlarges_its_range_and_hides_no_curve(sod, size):
    (axes,) = igfw.plot(sod, inset="0.6,0.75", size=size).axes
    (inset,) = axes.child_axes
    assert inset.get_xlim() == (0.6, 0.75)
    x, rho = inset.lines[-1].get_data()
    np.testing.assert_array_equal(rho, sod.final.rho.sel(x=x))
    assert inset.lines[-1].get_color() == axes.lines[-1].get_color()
    assert_legible(axes.figure)
    assert inset.get_window_extent().count_contains(axes.transData.transform(axes.lines[-1].get_xydata())) == 0


def test_contours_have_one_colour_and_the_very_levels(square):
    figure = igfw.plot(square, kind="contour", levels=30, range=(0.2, 1.7), cmap="black", inset=(0.2, 0.5, 0.2, 0.5))
    (axes,) = figure.axes
    for panel in (axes, *axes.child_axes):
        np.testing.assert_allclose(panel.collections[0].levels, np.linspace(0.2, 1.7, 30))
        assert np.unique(panel.collections[0].get_edgecolor(), axis=0).tolist() == [[0, 0, 0, 1]]
    assert axes.child_axes[0].get_ylim() == (0.2, 0.5)


def test_logarithmic_axes_have_their_powers_of_ten_as_mathematics(sod):
    figure = igfw.plot(sod, kind="history", variable="residual", log="x", out="residual.svg")
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")
    assert all(label.get_parse_math() for label in _shown_labels(figure.axes[0].yaxis).values())
    assert_legible(figure)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"log": "z"}, "x, y or xy"),
        ({"log": "y", "range": (0, 1)}, "logarithmic"),
        ({"log": "x", "zoom": (0, 1)}, "logarithmic"),
        ({"inset": (2, 3)}, "fewer than two points"),
        ({"inset": (0.7, 0.6)}, "the second greater"),
        ({"cmap": "blak"}, "black"),
        ({"case": "sod"}, "no study"),
        ({"kind": "cost"}, "comparison"),
    ],
    ids=str,
)
def test_a_figure_that_cannot_be_drawn_is_refused(sod, options, words):
    with pytest.raises(igfw.InputError, match=words):
        igfw.plot(sod, **options)


def test_a_control_character_leaves_an_svg_well_formed(sod):
    igfw.plot(sod, title="$\beta$ = 2", labels=["\x00\x1b"], out="beta.svg")
    assert ElementTree.parse("beta.svg").getroot().tag.endswith("svg")


def test_the_fall_of_kinetic_energy_is_not_called_a_dissipation(sod):
    assert igfw.plot(sod, kind="history", variable="dissipation").axes[0].get_ylabel() == "−dK/dt"


def test_the_viscous_dissipation_of_couettes_flow_and_the_alias_of_temperature(cli):
    result = igfw.run("couette", cells=(6, 16), set={"time.max_steps": 0, "initial.u": "3*y", "boundary.y_high.u": 3})
    heat = igfw.export(result, variable="viscous-dissipation").iloc[:, -1]
    np.testing.assert_allclose(heat, 9 * result.case.gas.viscosity, rtol=1e-9)
    assert (
        cli("check", "sod", "--recon", "weno5", "--set", "recon.power=1", "--set", 'output.history=["max:T"]').code == 0
    )


def test_a_campaign_draws_the_figures_that_it_lists_at_their_size(study):
    names = sorted(path.name for path in (study / "figures").iterdir())
    assert names == ["lax-cost.png", "lax-history.png", "lax-profiles.png", "sod-coarse.png", "sod-cost.pdf"]
    with Image.open(study / "figures/sod-coarse.png") as image:
        assert image.size == (340, 260)


def test_a_scheme_keeps_its_colour_and_marker_through_a_study(study):
    def styles(**options):
        lines = igfw.plot(study, **options).axes[0].lines
        return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines if line.get_label() in "BC"}

    first = styles(case="sod")
    assert len(set(first.values())) == 2
    for options in ({"case": "lax"}, {"case": "lax", "kind": "history"}, {"case": "sod", "kind": "convergence"}):
        assert styles(**options) == first


def test_plot_takes_a_case_and_a_grid_of_a_study(study, cli):
    rows = pandas.read_csv(study / "results.csv").set_index(["case", "scheme"]).sort_index().loc["sod", "A"]
    assert len(igfw.plot(study, case="sod").axes[0].lines[1].get_xdata()) == 40
    assert len(igfw.plot(study, case="sod", cells=20).axes[0].lines[1].get_xdata()) == 20
    curve = igfw.plot(study, case="sod", kind="cost").axes[0].lines[0]
    np.testing.assert_allclose(curve.get_xydata(), rows[["stepping_seconds", "l1_rho"]])
    assert "sod, lax" in cli("plot", study).err
    assert "20, 40" in cli("plot", study, "--case", "sod", "--cells", 30).err


@pytest.mark.parametrize(
    "entry", ['kind = "countour"', "cells = 30", 'variants = ["D"]', 'format = "jpg"', "sizes = [1, 2]", "levels = 0"]
)
def test_a_listed_figure_is_checked_before_any_run(cli, entry):
    Path("c.toml").write_text(f'[[cases]]\ncase = "sod"\nfigures = [{{ name = "a", {entry} }}]')
    assert cli("compare", "--campaign", "c.toml", "-o", "out").code == 2
    assert not Path("out").exists()


def test_latex_sets_the_schemes_side_by_side(study):
    text = (study / "results.tex").read_text()
    errors = pandas.read_csv(study / "results.csv").query("case == 'sod' and cells == 40")
    assert r"& \multicolumn{2}{c}{A} & \multicolumn{2}{c}{B} & \multicolumn{2}{c}{C} \\" in text
    (row,) = re.findall(r"^ +40 & (.*) \\\\$", text, re.MULTILINE)
    numbers = [float(cell.strip("$}").replace(r"\times10^{", "e")) for cell in row.split(" & ")]
    np.testing.assert_allclose(numbers, errors[["l1_rho", "order_l1_rho"]].values.ravel(), rtol=0.01)
    assert not re.search(r"hline|none|\de-\d", text)
    if shutil.which("pdflatex"):
        Path("page.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{text}\end{{document}}"
        )
        done = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True)
        assert done.returncode == 0
        assert b"Overfull" not in done.stdout


def test_a_variants_mathematics_reaches_latex_but_no_other_command_does():
    text = table_text(TextTable("", ["scheme"], [[r"Z $\epsilon=10^{-40}$"], [r"$\input{x}$"], ["$5 %$"]], [0]))
    assert r"Z $\epsilon=10^{-40}$" in text
    assert r"\input" not in text
    assert r"\$5 \%\$" in text


def test_one_contour_needs_no_colour_bar(square):
    assert len(igfw.plot(square, kind="contour", levels=1).axes) == 1


def test_an_inset_that_has_no_room_says_so(sod):
    with pytest.warns(UserWarning, match="hides part of a curve"):
        igfw.plot(sod, variable="u", inset=(0.8, 0.9), range=(0, 1), size=COLUMN)


def test_a_table_that_a_spreadsheet_has_saved_does_not_stop_the_plot(study):
    shutil.copytree(study, "mine")
    pandas.read_csv("mine/results.csv").to_csv("mine/results.csv", sep=";", decimal=",")
    assert len(igfw.plot("mine", case="sod", kind="cost").legends[0].texts) == 3
    Path("mine/.igfw-results.csv").unlink()
    with pytest.raises(igfw.InputError, match="a spreadsheet may have saved it"):
        igfw.plot("mine", case="sod")
