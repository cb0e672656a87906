"""What makes a small run quick must not change what it gives."""

import io
import subprocess
import sys

import numpy as np
import pytest
from helpers import same_bits, sampled
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import igfw
from igfw.provisional import Deferred, classes_in, groups
from igfw_plugins.engines.native import replay
from igfw_tools.figures.sketch import Curve, Scale, sketch

REPLAYED = {
    "repairs": ("sod", {"cells": 40, "recon": "teno5"}),
    "inflow": ("shu-osher", {"cells": 50, "integrator": "rk4", "set": {"boundary.x_low": "fixed:rho=4:u=3:p=11"}}),
    "controlled": ("sod", {"integrator": "bs3", "set": {"time.tolerance": 1e-4}}),
    "filtered": ("sod", {"recon": "upwind5", "filter": "compact"}),
    "round": ("sedov-sphere", {"cells": 30}),
    "viscous-cube": ("taylor-green-re1600", {"cells": 9}),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("engine", sampled(["native", "native:precision=single"], 2))
@pytest.mark.parametrize(
    "name", [*list(REPLAYED)[:3], *(pytest.param(n, marks=pytest.mark.slow) for n in list(REPLAYED)[3:])]
)
def test_replayed_steps_give_the_same_bits_and_counts(name, engine, monkeypatch):
    def advanced():
        simulation = igfw.Simulation(igfw.Case.load(case, **flags), engine=engine)
        simulation.advance(steps=20)
        if name == "repairs":  # the gas is torn apart, which the steps that have been recorded cannot cope with
            state = simulation.state
            simulation.state = state.assign(u=4 * np.sign(state.x - 0.5), p=0.1 + 0 * state.p)
        simulation.advance(steps=40)
        return simulation.state, vars(simulation.stepper.progress) | {"stepping_seconds": 0}

    (case, flags), plays, play = REPLAYED[name], [], replay.Script.play
    monkeypatch.setattr(replay.Script, "play", lambda *arguments: plays.append(play(*arguments)))
    state, progress = advanced()
    assert len(plays) > 5
    monkeypatch.setattr(replay, "MOST_CELLS", 0)
    expected_state, expected_progress = advanced()
    assert same_bits(state, expected_state)
    assert progress == expected_progress
    assert name != "repairs" or progress["cell_fallbacks"] > 0


def test_a_run_loads_only_what_it_names():
    script = "import igfw, sys; igfw.run('sod', out='out'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "igfw_plugins.reconstruction.kappa" in loaded
    unused = ("matplotlib", "xarray", "numba", "igfw_plugins.reconstruction.teno", "igfw_plugins.riemann.roe")
    assert set(unused).isdisjoint(loaded)
    assert Image.open("out/final.png").size == (1200, 400)


def test_every_deferred_module_declares_the_names_of_its_plugins():
    offers = [offer for _, offer in groups().offers("igfw_plugins") if isinstance(offer, Deferred)]
    assert len(offers) > 40
    for offer in offers:
        assert {name for own in classes_in(offer) for name in (own.name, *own.aliases)} <= offer.names


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30) | st.just(0.0))
def test_the_labels_of_an_axis_give_the_values_at_its_ticks(low, span):
    scale = Scale(np.array([low, low + span, np.nan]))
    words = scale.note.split()
    factor = float(words[1]) if "×" in words else 1
    offset = float(words[-1]) if words and words[-1][0] in "+-" else 0
    read = np.array([float(label.replace("−", "-")) for label in scale.labels]) * factor + offset
    assert 2 <= len(read) <= 7
    assert max(map(len, scale.labels)) <= 6
    np.testing.assert_allclose(scale.shares(read), scale.shares(scale.ticks), atol=0.02)


def test_a_curve_is_drawn_where_its_values_are_with_gaps_where_it_has_none():
    x = np.linspace(0, 1, 101)
    curve = Curve("rising", x, np.where(abs(x - 0.5) < 0.1, np.nan, x), "red")
    pixels = np.asarray(Image.open(io.BytesIO(sketch("$1 and $2", "x", {"y": [curve]}))), int)
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 1] > 100)
    assert np.corrcoef(columns, rows)[0, 1] < -0.999
    assert np.diff(np.unique(columns)).max() == pytest.approx(0.2 * np.ptp(columns), rel=0.15)


def test_a_study_is_planned_without_the_libraries_of_its_report():
    program = (
        "import sys; from igfw_tools.studies import compare, converge, display, plan;"
        "study = compare.requested(['sod'], {}, None, None, None, None); plan.plan(study.campaign, study.base);"
        "print(sorted({'matplotlib', 'pandas', 'xarray'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
