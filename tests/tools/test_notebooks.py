"""What a notebook shows of cases, results and studies, and drawing into axes of one's own."""

import pickle

import nbformat
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from nbclient import NotebookClient

import igfw
from igfw.plugin import StencilReconstruction, minmod

HOSTILE = "<script>alert(1)</script> costs $1 & $2"
ESCAPED = "&lt;script&gt;alert(1)&lt;/script&gt; costs $1 &amp; $2"


@pytest.fixture
def tube():
    return igfw.run("sod", cells=40, recon="muscl", set={"output.every": 0.1})


@pytest.fixture
def plane():
    return igfw.run("riemann-2d", cells=16, recon="muscl", set={"time.max_steps": 2}, compiled=False)


def test_a_case_shows_its_facts_and_keeps_its_title_as_text():
    html = igfw.Case.load("shock-bubble", set={"title": HOSTILE})._repr_html_()
    assert ESCAPED in html
    assert "<script>" not in html
    assert "helium" in html
    assert "x_low" in html


def test_a_result_shows_its_ending_its_errors_and_a_picture(tube):
    html = tube._repr_html_()
    assert f"Done at t = 0.2 after {tube.summary['steps']} steps" in html
    assert f"{tube.summary['errors']['rho']['l1']:.3e}" in html
    assert "data:image/png;base64," in html


def test_a_failed_run_shows_why():
    with pytest.raises(igfw.RunFailed) as failure:
        igfw.run("sod", cells=40, recon="muscl", set={"time.cfl": 5}, out="out")
    html = igfw.open("out")._repr_html_()
    assert "Failed at" in html
    assert str(failure.value)[:20] in html


def test_without_the_group_a_notebook_falls_back_on_text(tube, monkeypatch):
    monkeypatch.setenv("IGFW_WITHOUT", "notebook")
    assert tube._repr_html_() is None
    assert tube.case._repr_html_() is None


def test_a_study_shows_its_report_and_is_still_a_dataset():
    case = igfw.Case.load("sod", set={"title": HOSTILE})
    study = igfw.compare(case, recon=["muscl", "first-order"], cells=20, jobs=1, out="study")
    html = study._repr_html_()
    assert ESCAPED in html
    assert "<script>alert" not in html
    assert f"{float(study.l1_rho.sel(scheme='muscl').squeeze()):.3e}" in html
    assert "data:image/png;base64," in html

    assert isinstance(study, xarray.Dataset)
    assert pickle.loads(pickle.dumps(study)).identical(study)
    assert "data:image/png" not in study.sel(scheme="muscl")._repr_html_()


def test_a_figure_shows_itself_without_pyplot(tube):
    assert igfw.plot(tube)._repr_png_().startswith(b"\x89PNG")


def test_a_kernel_is_sent_a_progress_bar_that_ends_empty():
    slow_run = "igfw.run('sod', cells=20, recon='muscl', callback=lambda simulation: time.sleep(0.03));"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(f"import igfw, time\n{slow_run}")])
    messages = []

    class Listener(NotebookClient):
        def process_message(self, message, cell, index):
            messages.append(message["content"].get("data", {}).get("text/html"))
            return super().process_message(message, cell, index)

    Listener(notebook, kernel_name="python3").execute()
    bars = [html for html in messages if html]
    assert len(bars) >= 2
    assert all(html.startswith("<progress") for html in bars)
    assert [output["data"]["text/html"] for output in notebook.cells[0].outputs] == [""]


@pytest.mark.parametrize(
    "options",
    [{}, {"kind": "history", "variable": "energy"}, {"kind": "space-time"}, {"inset": (0.6, 0.75), "log": "y"}],
    ids=str,
)
def test_a_plot_fills_the_given_axes_and_leaves_the_others_alone(tube, options):
    figure = Figure(figsize=(8, 3))
    other, given = figure.subplots(1, 2)
    other.plot([0, 1], [2, 3], label="mine")
    other.set_title("$a^2$")
    limits = other.get_xlim()

    assert igfw.plot(tube, ax=given, title="$b^2$", zoom=(0.05, 0.8), **options) is figure
    assert given.has_data()
    assert given.get_title() == "$b^2$"
    assert given.title.get_parse_math()
    assert other.get_title() == "$a^2$"
    assert other.title.get_parse_math()
    assert other.get_xlim() == limits
    assert figure.get_size_inches().tolist() == [8, 3]
    assert not figure.legends
    assert not figure.texts


def test_curves_from_two_calls_differ_and_share_one_legend(tube):
    axes = Figure().subplots()
    igfw.plot(tube, ax=axes, labels=["coarse"])
    igfw.plot(igfw.run("sod", cells=60, recon="muscl"), ax=axes, labels=["fine"])
    curves = {line.get_label(): line for line in axes.lines}
    np.testing.assert_array_equal(curves["coarse"].get_ydata(), tube.final.rho)
    assert curves["coarse"].get_color() != curves["fine"].get_color()
    assert [text.get_text().strip() for text in axes.get_legend().texts] == ["exact solution", "coarse", "fine"]


def test_curves_of_two_problems_and_variables_are_not_labelled_as_one(tube):
    axes = Figure().subplots()
    igfw.plot(igfw.run("lax", cells=40, recon="muscl"), ax=axes)
    igfw.plot(tube, ax=axes, variable="u")
    assert axes.get_title() == ""
    assert axes.get_ylabel() == "density, velocity u"
    labels = [text.get_text() for text in axes.get_legend().texts]
    assert len(set(labels)) == len(labels)

    twin = axes.twinx()
    igfw.plot(tube, ax=twin, variable="p")
    assert twin.lines[-1].get_color() not in [line.get_color() for line in axes.lines]


@pytest.mark.parametrize("change", ["overwritten", "resumed"])
def test_a_result_never_takes_on_a_later_runs_files(change):
    early = {"cells": 20, "recon": "muscl", "set": {"time.end": 0.1, "output.every": 0.05}, "out": "out"}
    unread = igfw.run("sod", **early)
    read = igfw.open("out")
    assert float(read.final.time) == 0.1
    if change == "overwritten":
        igfw.run("lax", **early, overwrite=True)
    else:
        igfw.resume(unread, set={"time.end": 0.2})

    assert float(read.final.time) == 0.1
    for use in (lambda: unread.final, lambda: read.history, lambda: igfw.plot(read, time=0.05)):
        with pytest.raises(igfw.InputError, match="no longer holds this result"):
            use()


def test_two_classes_of_one_name_are_not_compared_as_one():
    class Flat(StencilReconstruction):
        name = "mine"
        order = 1
        reach = 1

        def face_value(self, w):
            return w[0]

    class Sloped(Flat):
        def face_value(self, w):
            return w[0] + 0.5 * minmod(w[0] - w[-1], w[1] - w[0])

    with pytest.raises(igfw.InputError, match="two different classes of the kind recon are called 'mine'"):
        igfw.compare("sod", recon=[Flat, Sloped(variables="conservative")])
    with pytest.raises(igfw.InputError, match="two different classes"):
        igfw.assess(recon=Sloped, against=[Flat])


def test_fields_take_one_axes_for_each_run(plane):
    figure = Figure()
    panels = figure.subfigures(1, 2)[1].subplots(2, 1)
    assert igfw.plot([plane, plane], ax=panels, labels=["a", "b"]) is figure
    assert [axes.get_title() for axes in panels] == ["a", "b"]
    np.testing.assert_array_equal(panels[0].images[0].get_array(), plane.final.rho)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "dispersion"}, "has 1 axes, but this figure has 2 panel"),
        ({"size": (3, 2)}, "size: cannot be given together with ax"),
        ({"kind": "animation", "out": "movie.gif"}, "cannot hold an animation"),
        ({"ax": "left"}, "expected matplotlib axes"),
    ],
    ids=["panels", "size", "animation", "type"],
)
def test_axes_that_cannot_serve_are_refused(tube, options, message):
    with pytest.raises(igfw.InputError, match=message):
        igfw.plot(tube, **{"ax": Figure().subplots(), **options})
