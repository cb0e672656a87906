"""One use of each library. `.ci/run` also runs these on the lowest versions, and on the newest Python."""

from pathlib import Path

import numpy as np
import pytest

import igfw
from igfw.plugin import StencilReconstruction, kernel
from igfw_plugins.output.results.folder import locked


def test_a_run_is_written_resumed_drawn_and_exported(cli):
    settings = ("--set", "output.every=0.1", "--set", "output.formats=['vtk']")
    assert cli("run", "sod", "--cells", "100", *settings, "-o", "out").code == 0
    assert igfw.open("out").summary["errors"]["rho"]["l1"] < 5e-3
    assert cli("resume", "out", "--set", "time.end=0.25").code == 0
    assert cli("plot", "out", "-o", "sod.pdf").code == 0
    assert cli("export", "out", "-o", "sod.nc").code == 0
    assert igfw.open("out").frames.sizes["time"] == 3


@pytest.mark.parametrize(("arguments", "missing"), [(["run"], "CASE"), (["plugins", "new", "mine"], "--kind")])
def test_a_missing_argument_is_named(cli, arguments, missing):
    refused = cli(*arguments)
    assert refused.code == 2
    assert "Missing" in refused.err
    assert missing in refused.err


def test_a_search_for_one_key_writes_its_report():
    trials = igfw.tune("sod", {"recon.power": (0.5, 3)}, recon="weno5", cells=20, trials=14, jobs=1, out="tuned")
    assert trials.sizes["trial"] == 14
    assert r"\begin{tabular}" in Path("tuned/results.tex").read_text()


def test_options_have_their_descriptions(cli):
    assert "`margin=3`: A face uses" in cli("plugins", "--markdown").out


def test_a_forgotten_return_is_laid_at_its_method():
    class Forgetful(StencilReconstruction):
        name, order, reach = "forgetful", 1, 1

        def face_value(self, w):
            w[0] + 0.5

    with pytest.raises(igfw.PluginError, match=r"test_platforms.py:\d+: `face_value` gives no result"):
        igfw.run("sod", recon=Forgetful)


def test_a_kernel_is_compiled():
    @kernel
    def first_of(value):
        count = 0.0
        while count < value:
            count += 1.0
        return value + 0.0 * count

    class Looping(StencilReconstruction):
        name, order, reach = "looping", 1, 1

        def face_value(self, w):
            return first_of(w[0])

    looping, plain = (igfw.run("sod", recon=recon, limiter="none", cells=20) for recon in (Looping, "first-order"))
    np.testing.assert_allclose(looping.final.rho, plain.final.rho, rtol=1e-12)


def test_a_folder_is_held_by_one_run_at_a_time():
    with locked(Path("out")), pytest.raises(igfw.InputError, match="in use"):
        igfw.run("sod", out="out")
