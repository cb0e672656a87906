"""`igfw tune`: its search, its report, and its refusals."""

import math
import os
import signal
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import started, wait_for
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw.plugin import Observer, StencilReconstruction
from igfw_plugins.engines.native import llvm
from igfw_tools.studies import trials
from igfw_tools.studies.search import Range, search
from igfw_tools.studies.worker import Order

SOURCE = """
import os
from igfw.plugin import StencilReconstruction

class Leaning(StencilReconstruction):
    name, reach = "leaning", 1
    kappa: float = -1.0

    def face_value(self, w):
        if self.kappa > 5 and os.getpid() != PARENT:
            os._exit(1)
        return w[0] + ((1 - self.kappa) * (w[0] - w[-1]) + (1 + self.kappa) * (w[1] - w[0])) / 4
"""
EXAMPLE = "tune sod lax --recon weno5 --free recon.power=0.5:3 --check-on shu-osher"


@pytest.fixture
def leaning():
    Path("leaning.py").write_text(SOURCE.replace("PARENT", str(os.getpid())))
    return "--plugin leaning.py --recon leaning --limiter none --cells 24 --jobs 1 -o out"


def searched(function, ranges, count, seed=0):
    tried = []

    def score(generation):
        tried.extend(generation)
        return [function(**values) for values in generation]

    search(ranges, dict.fromkeys(ranges, 1.0), count, seed, score)
    return tried


def test_the_search_finds_a_minimum_among_failures_and_over_many_decades():
    def valley(a, b):
        return math.inf if a > 1.5 else 1 + (a + 0.7) ** 2 + (math.log10(b) + 5) ** 2

    best = min(searched(valley, {"a": Range(-2, 2), "b": Range(1e-9, 1)}, 200), key=lambda own: valley(**own))
    assert best == pytest.approx({"a": -0.7, "b": 1e-5}, rel=0.02)


@settings(max_examples=25)
@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.integers(1, 30), st.integers(0, 9))
def test_its_trials_lie_in_their_range_and_more_of_them_only_add_to_the_list(low, span, count, seed):
    ranges = {"a": Range(low, low + span)}
    tried = searched(lambda a: abs(a), ranges, count, seed)
    assert len(tried) == count
    assert all(low <= own["a"] <= low + span for own in tried)
    assert searched(lambda a: abs(a), ranges, count + 9, seed)[:count] == tried


def test_it_finds_the_third_order_scheme_and_goes_on_from_its_log(leaning, cli, monkeypatch):
    """Of the kappa schemes, 1/3 alone has third order."""
    command = f"tune advection-sine --free recon.kappa=-1:1 --check-on burgers-sine {leaning} --trials".split()
    done = cli(*command, 36)
    assert done.code == 0, done.err
    assert "checked on" in done.out, done.err
    rows, best = pandas.read_csv("out/results.csv"), tomllib.loads(Path("out/best.toml").read_text())
    assert (len(rows), rows["recon.kappa"][0]) == (36, -1)
    assert (
        best["scheme"]["recon"]["kappa"]
        == rows["recon.kappa"][rows.objective.idxmin()]
        == pytest.approx(1 / 3, abs=0.05)
    )
    error = igfw.run("advection-sine", cells=24, set=best).summary["errors"]["q"]["l1"]
    assert error == pytest.approx(rows.objective.min(), rel=1e-9)
    assert "The search: trials" in Path("out/report.html").read_text("utf-8")

    with open("out/trials.jsonl", "a") as log:
        log.write('\n["cut sho')
    monkeypatch.setattr(trials, "_run_trial", None)
    assert cli(*command, 36).code == 0
    assert pandas.read_csv("out/results.csv").equals(rows)


def test_a_changed_number_costs_no_compilation():
    order, counts = Order.of(igfw.Case.load("advection-sine", cells=12, recon="weno5"), 1, False), []
    for power in (2.0, 0.5, 1.37):
        outcome = trials._run_trial(order, {"recon.power": power}, "q", np.zeros(12), Observer.model_construct())
        counts.append((outcome.error, llvm.compilations))
    assert [len(set(own)) for own in zip(*counts, strict=True)] == [3, 1]


@pytest.mark.slow
def test_a_trial_that_fails_or_crashes_is_a_bad_score(leaning, cli):
    free = "--free recon.kappa=-1:12 --set time.cfl=0.4 --free time.cfl=0.1:9"
    done = cli(*f"tune advection-sine {free} --trials 14 {leaning}".split())
    rows = pandas.read_csv("out/results.csv")
    assert done.code == 0
    assert "trials failed" in done.err
    assert "No case was kept" in done.err
    assert (rows.objective[rows["recon.kappa"] > 5] == math.inf).all()
    assert rows.message.str.contains("process was lost").any()
    assert set(tomllib.loads(Path("out/best.toml").read_text())) == {"scheme", "time"}
    done = cli(*f"tune advection-sine --free recon.kappa=6:7 --trials 2 --overwrite {leaning}".split())
    assert done.code == 1
    assert "all 2 trials failed" in done.err


@pytest.mark.slow
def test_an_interrupted_search_ends_as_one_that_was_not(cli):
    command = [
        "tune",
        "sod",
        "--recon",
        "weno5",
        "--cells",
        "50",
        "--free",
        "recon.power=0.5:3",
        "--trials",
        "40",
        "-o",
    ]
    running = started(*command, "cut", "--jobs", 2)
    wait_for(lambda: Path("cut/trials.jsonl").exists(), running)
    running.send_signal(signal.SIGINT)
    assert "stopped" in running.communicate()[1]
    assert running.returncode == 130
    assert [cli(*command, out, "--jobs", 1).code for out in ("cut", "whole")] == [0, 0]
    assert Path("cut/results.csv").read_bytes() == Path("whole/results.csv").read_bytes()


@pytest.mark.slow
def test_a_class_is_tuned_from_python_and_a_constant_is_fitted_to_data():
    class Upwind(StencilReconstruction):
        name, reach = "first", 0

        def face_value(self, w):
            return w[0]

    igfw.run("sod", cells=40, recon=Upwind, set={"gas.gamma": 1.6}, out="seen")
    found = igfw.tune("sod", {"gas.gamma": (1.1, 2)}, recon=Upwind, cells=40, reference="seen/final.nc", out="out")
    assert found.best["gas.gamma"] == pytest.approx(1.6, abs=0.01)
    assert found.objective.dims == ("trial",)


@pytest.mark.slow
def test_weno5_gains_on_a_case_that_it_did_not_see(cli):
    done = cli(*EXAMPLE.split())
    row = next(line.split() for line in done.out.splitlines() if "checked on" in line)
    assert done.code == 0
    assert row[0] == "shu-osher"
    assert "end of its range" in done.err
    assert float(row[-1].removesuffix("%")) < -20


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--free: name 1 to 20 keys"),
        ("--free recon.power", "expected a range"),
        ("--free recon.power=3:1", "must be the greater"),
        ("--free recon.power=0:3", "greater than 0"),
        ("--free recon.powr=1:3", "Did you mean 'power'"),
        ("--free recon.variables=1:3", "only a number"),
        ("--free recon.power=1:3 --free recon.power=1:2", "each key once"),
        ("--free viscous.alpha=1:3", "has no effect"),
        ("--free gas.gamma=1.2:2", "changes the problem"),
        ("--free recon.power=1:3 --check-on sod", "also tuned on"),
        ("--free recon.power=1:3 --trials 0", "--trials"),
        ("--free recon.power=1:3 --cells 20,40", "one grid"),
        ("--free recon.power=1:3 --flux hll,roe", "one is tuned at a time"),
        ("--free recon.power=1:3 --set time.max_steps=3", "different times"),
        ("--free recon.power=1:3 --check-on shu-osher --reference none", "no exact solution"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(flags, message, cli):
    refused = cli("tune", "sod", "--recon", "weno5", *flags.split())
    assert refused.code == 2, refused.err
    assert message in refused.err, refused.err
    assert list(Path().iterdir()) == [], refused.err


def test_somebody_elses_best_toml_is_kept(cli):
    Path("best.toml").write_text("mine")
    refused = cli("tune", "sod", "--recon", "weno5", "--free", "recon.power=1:3", "-o", ".")
    assert (refused.code, Path("best.toml").read_text()) == (2, "mine")
