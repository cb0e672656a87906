"""What makes a small run quick must not change what it gives."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import same_bits, sampled
from PIL import Image

import igfw
from igfw_plugins.engines.native import replay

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
    unused = ("scipy", "xarray", "numba", "igfw_plugins.reconstruction.teno", "igfw_plugins.riemann.roe")
    assert set(unused).isdisjoint(loaded)
    assert Image.open("out/final.png").format == "PNG"


def test_a_study_is_planned_without_the_libraries_of_its_report():
    program = (
        "import sys; from igfw_tools.studies import compare, converge, display, plan;"
        "study = compare.requested(['sod'], {}, None, None, None, None); plan.plan(study.campaign, study.base);"
        "print(sorted({'matplotlib', 'pandas', 'xarray'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
