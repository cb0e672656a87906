"""A study's errors, orders, ranks and costs mean what they say, and its folder repeats it."""

import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.optimize import newton

import igfw
from igfw.plugin import euler_flux
from igfw_plugins.riemann.rusanov import Rusanov
from igfw_tools.studies import costs, refining
from igfw_tools.studies.ranking import ranks

SLOPE = """
from igfw.plugin import StencilReconstruction, minmod
from weight import WEIGHT

class Mine(StencilReconstruction):
    name, order, reach = "mine", 2, 1

    def face_value(self, w):
        return w[0] + WEIGHT * minmod(w[0] - w[-1], w[1] - w[0])
"""
TUBE = """
tables.start = "../data/start.csv"
grid = { x = [0, 1], cells = [24] }
initial = { rho = "start_rho(x)", p = "where(x < 0.5, 1, 0.1)" }
boundary = { x = "wall" }
time = { end = 0.1 }
"""


def line(initial, sides, end, **tables):
    return igfw.Case(
        grid={"x": [0, 1], "cells": 20}, initial=initial, boundary={"x": sides}, time={"end": end}, **tables
    )


def simple_wave():
    swing = "0.1*sin(2*pi*x)"
    return line({"rho": f"(1 + {swing})^5", "u": f"5*sqrt(1.4)*{swing}", "p": f"(1 + {swing})^7"}, "periodic", 0.05)


def true_error(final):
    """Each value of a simple wave keeps its speed."""
    x = final.x.values
    foot = newton(lambda f: f + 0.05 * 1.4**0.5 * (1 + 0.6 * np.sin(2 * np.pi * f)) - x, x, tol=1e-14)
    return float(abs(final.rho - (1 + 0.1 * np.sin(2 * np.pi * foot)) ** 5).mean())


def repeated_elsewhere(cli, monkeypatch, study):
    """The output of the command that a study names, in a copy of its folder with nothing else beside it."""
    shutil.copytree(study, "far/away")
    for path in set(Path().iterdir()) - {Path("far")}:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    monkeypatch.chdir("far/away")
    command = Path("study.toml").read_text().split("# To repeat it: igfw ")[1].splitlines()[0]
    return cli(*shlex.split(command), "--jobs", 1)


def test_a_reference_is_refined_until_it_tells_the_true_errors():
    data = igfw.converge(simple_wave(), cells=[20, 40], out="study", jobs=1).squeeze()
    truth = [true_error(igfw.open(Path("study", folder)).final) for folder in data.folder.values]
    np.testing.assert_allclose(data.l1_rho, truth, rtol=0.1)
    assert data.order_l1_rho[1] == pytest.approx(np.log2(truth[0] / truth[1]), abs=0.15)
    reference = igfw.open(Path("study", data.reference_path.values[0])).final
    assert reference.x.size > 7 * 40
    assert data.reference_error[1] == pytest.approx(true_error(reference), rel=0.3)
    assert len(list(Path("study/runs").iterdir())) == 3


def test_what_the_reference_cannot_resolve_is_left_out_with_the_reason(monkeypatch):
    monkeypatch.setattr(refining, "MOST_WORK", 0)
    data = igfw.compare(simple_wave(), cells=[20, 80], convection="sharp,godunov", jobs=1).squeeze()
    best = data.sel(scheme="sharp")
    assert best.l1_rho[0] > 0
    assert np.isnan(best.l1_rho[1])
    assert np.isnan(best.order_l1_rho[1])
    assert "not good enough to give l1_rho" in best.message.values[1]
    assert "the reference's own error" in " ".join(data.notes)
    assert data["rank"].sel(cells="80").values.tolist() == [1, 2]


def test_exact_schemes_come_first_and_ties_share_a_rank(cli):
    contact = line({"rho": "where(x < 0.5, 1.4, 1)", "p": 1}, "outflow", 0.1, exact={"riemann": True})
    Path("contact.toml").write_text(contact.toml().split("[scheme]")[0] + "[time]\nend = 0.1\n[exact]\nriemann = true")
    done = cli("compare", "contact.toml", "--recon", "muscl", "--flux", "hll,hllc,roe", "--jobs", 1, "-o", "out")
    assert pandas.read_csv("out/results.csv")["rank"].tolist() == [3, 1, 1]
    ranking = done.out.split("Ranking by")[1].splitlines()[3:6]
    assert sorted((row.split()[0], row.split()[3]) for row in ranking) == [("1", "hllc"), ("1", "roe"), ("3", "hll")]


def test_ranks_do_not_depend_on_the_order_or_the_units_of_the_errors():
    random = np.random.default_rng(0)
    for _ in range(50):
        errors = random.integers(0, 5, 6).astype(float)
        expected = pandas.Series(errors).rank(method="min").tolist()
        assert ranks(errors * 10.0 ** random.integers(-20, 20) * (1 + 1e-13 * random.random(6))) == expected


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_the_order_that_is_printed_is_that_of_the_norm_which_ranks(cli, norm):
    Path("c.toml").write_text(f'cases = ["sod"]\ncells = [20, 40]\nnorm = "{norm}"\nvariants.a.recon = "muscl"')
    done = cli("compare", "--campaign", "c.toml", "--jobs", 1, "-o", "out")
    last = pandas.read_csv("out/results.csv").iloc[-1]
    assert last.ranked_error == last[f"{norm}_rho"]
    assert f"{norm.upper()} order" in done.out
    assert f" {last[f'order_{norm}_rho']:.2f} " in done.out


def test_costs_come_from_trials_in_turn_so_a_drifting_machine_slows_all_alike(monkeypatch):
    """The clock is made up: a step costs in proportion to its cells, and the machine grows steadily slower."""
    clock = {"now": 0.0, "pace": 1e-5}
    step = costs._Trials._step

    def timed_step(trials):
        step(trials)
        clock["now"] += clock["pace"] * trials._stepper.case.grid.size
        clock["pace"] *= 1.003

    monkeypatch.setattr(costs._Trials, "_step", timed_step)
    monkeypatch.setattr(costs, "process_time", lambda: clock["now"])
    data = igfw.compare("sod", recon="muscl,first-order", cells=[20, 40], jobs=1, out="out").squeeze()
    assert clock["pace"] > 2e-5
    for_a_cell = (data.stepping_seconds / data.steps).values / [20, 40]
    np.testing.assert_allclose(for_a_cell, for_a_cell.mean(), rtol=0.05)
    assert (data.cost_spread > 0.05).all()
    again = igfw.compare("sod", recon="muscl,first-order", cells=[20, 40], jobs=1, out="out").squeeze()
    np.testing.assert_array_equal(again.stepping_seconds, data.stepping_seconds)


def test_converge_says_why_an_order_falls_short():
    asked = {"cells": [32, 64], "set": {"time.end": 0.2}, "recon": "wenoz5", "jobs": 1}
    data = igfw.converge("isentropic-vortex", convection="godunov,flux-split", **asked)
    (note,) = [note for note in data.notes if "second order on nonlinear flow" in note]
    assert "godunov has order" in note
    assert "flux-split has order" not in note
    assert data.order_l1_rho[1, 1] > data.order_l1_rho[0, 1] + 1
    assert "has jumps" in " ".join(igfw.converge("sod", cells=[50, 100], recon="wenoz5", jobs=1).notes)


def test_superseded_runs_are_set_aside_and_come_back(cli):
    def study(weight):
        Path("weight.py").write_text(f"WEIGHT = {weight}")
        return cli(
            "compare", "sod", "--cells", 20, "--plugin", "mine.py", "--recon", "mine", "--jobs", 1, "-o", "study"
        )

    Path("mine.py").write_text(SLOPE)
    igfw.run("sod", cells=12, out="study/runs/my-own")
    study(0.5)
    first = igfw.open("study/runs/sod-mine-20").final.rho.values
    assert "1 to do" in study(0.1).out
    assert sorted(path.name for path in Path("study/runs").iterdir()) == ["my-own", "sod-mine-20"]
    np.testing.assert_array_equal(igfw.open(*Path("study/superseded").iterdir()).final.rho, first)
    assert "0 to do" in study(0.5).out
    np.testing.assert_array_equal(igfw.plot("study").axes[0].lines[1].get_ydata(), first)
    assert len(list(Path("study/superseded").iterdir())) == 1


def test_a_folder_repeats_its_study_with_every_original_gone(cli, monkeypatch):
    for name, text in {
        "cases/tube.toml": TUBE,
        "data/start.csv": "x,rho\n0,1\n1,0.5\n",
        "data/measured.csv": "x,rho\n0,1\n0.5,0.7\n1,0.5\n",
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    flags = "--recon muscl --reference data/measured.csv --jobs 1 -o study"
    assert cli("compare", "cases/tube.toml", *flags.split()).code == 0
    before = pandas.read_csv("study/results.csv")
    assert tomllib.loads(Path("study/study.toml").read_text())["packages"] == {"igfw": igfw.__version__}
    assert "0 to do, 1 reused" in repeated_elsewhere(cli, monkeypatch, "study").out
    shutil.rmtree("runs")
    assert igfw.compare(campaign="study.toml", out=".", jobs=1).l1_rho.item() == pytest.approx(
        before.l1_rho[0], rel=1e-12
    )
    assert len(list(Path("inputs").iterdir())) == 2


def test_a_folder_keeps_its_plugin_with_its_helper_and_a_start_from_a_file(cli, monkeypatch):
    Path("mine.py").write_text(SLOPE)
    Path("weight.py").write_text("WEIGHT = 0.3")
    igfw.run("sod", cells=20, out="start")
    flags = "--plugin mine.py --recon mine --set initial.file=start/final.nc --set exact.riemann=false --reference none"
    assert cli("compare", "sod", "--cells", 20, *flags.split(), "--jobs", 1, "-o", "study").code == 0
    assert sorted(path.name for path in Path("study/inputs").glob("*/*.py")) == ["mine.py", "weight.py"]
    before = pandas.read_csv("study/results.csv").total_variation[0]
    shutil.copytree("study", "far")
    shutil.rmtree("start")
    shutil.rmtree("far/runs")
    assert igfw.compare(campaign="far/study.toml", jobs=1).total_variation.item() == pytest.approx(before, rel=1e-12)


def test_a_case_from_python_is_kept_as_it_was_changed_or_else_not_mistaken_for_another():
    first = igfw.compare(igfw.Case.load("sod", cells=20, set={"gas.gamma": 2}), recon="muscl", out="a", jobs=1)
    assert igfw.compare(campaign="a/study.toml", jobs=1).l1_rho.item() == first.l1_rho.item()
    case = igfw.Case.load("sod", cells=20, set={"initial.rho": lambda x: np.where(x < 0.5, 2, 1)})
    assert "only its own program" in " ".join(igfw.compare(case, recon="muscl", out="b", jobs=1).notes)
    with pytest.raises(igfw.InputError, match="from Python"):
        igfw.compare(campaign="b/study.toml")


def test_a_study_names_a_package_that_it_lacks():
    Path("study.toml").write_text('cases = ["sod"]\nvariants.a.recon = "theirs"\npackages = { igfw-theirs = "1.2" }')
    with pytest.raises(igfw.InputError, match=r"ran with igfw-theirs 1\.2, which is not installed"):
        igfw.compare(campaign="study.toml")


def test_a_copied_run_is_the_users_and_a_resumed_one_is_not_reused():
    asked = {"cells": 20, "recon": "muscl", "out": "study", "jobs": 1}
    first = igfw.compare("sod", **asked).l1_rho.item()
    shutil.copytree("study/runs/sod-muscl-20", "study/runs/keep")
    for name in ("keep", "sod-muscl-20"):
        igfw.resume(f"study/runs/{name}", set={"time.end": 0.25})
    assert igfw.compare("sod", **asked).l1_rho.item() == first
    for folder in ("study/runs/keep", *Path("study/superseded").iterdir()):
        assert igfw.open(folder).summary["time"] == 0.25


def test_another_reference_of_the_same_name_makes_another_study():
    for folder, value in (("a", 1), ("b", 2)):
        Path(folder).mkdir()
        Path(folder, "fine").write_text(f"x,rho\n0,{value}\n1,{value}\n")
    asked = {"cells": 20, "recon": "muscl", "out": "study", "jobs": 1}
    first = igfw.compare("sod", reference=Path("a/fine"), **asked).l1_rho.item()
    assert igfw.compare(campaign="study/study.toml", out="study", jobs=1).l1_rho.item() == first
    with pytest.raises(igfw.InputError, match="another study"):
        igfw.compare("sod", reference=Path("b/fine"), **asked)


def test_an_edited_default_of_a_plugin_is_not_held_at_its_old_value(cli):
    for weight in (0.5, 0.1):
        Path("mine.py").write_text(
            SLOPE.replace("from weight import WEIGHT", "").replace("WEIGHT", "self.weight")
            + f"\n    weight: float = {weight}"
        )
        done = cli(
            "compare", "sod", "--cells", 20, "--plugin", "mine.py", "--recon", "mine", "--jobs", 1, "-o", "study"
        )
        assert "1 to do" in done.out
        assert igfw.open("study/runs/sod-mine-20").case.scheme.recon.weight == weight


def test_an_error_that_stops_falling_is_blamed_on_the_reference():
    wave = {"rho": "1 + 0.2*sin(2*pi*(x - t))", "u": 1.1, "p": 1}
    case = line(wave, "periodic", 0.2, exact={"rho": wave["rho"]})
    assert "probably that of the reference" in " ".join(igfw.converge(case, cells=[20, 40], jobs=1).notes)


def test_a_nonlinear_scheme_that_amplifies_waves_has_no_stable_step():
    class Sharpening(Rusanov):
        name = "sharpening"

        def flux(self, left, right, gas):
            return euler_flux(left, gas) + euler_flux(right, gas) - super().flux(left, right, gas)

    data = igfw.spectrum(recon="muscl", flux=[Sharpening, "rusanov"], out="out")
    assert data.max_cfl[0] == 0
    assert data.max_cfl[1] > 0.3
    np.testing.assert_allclose(igfw.plot("out").axes[1].lines[2].get_ydata(), data.dissipation[1], atol=1e-12)


def test_a_reference_in_doubt_gets_a_closer_check():
    Path("c.toml").write_text('cases = ["shu-osher"]\ncells = [100]\nreference = { cells = 300 }')
    igfw.compare(campaign="c.toml", out="study", jobs=1)
    checks = sorted(path.name for path in Path("study/checks").iterdir())
    assert checks == ["shu-osher-reference-128", "shu-osher-reference-196"]
