"""The compile cache is never stale, and never in the way."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

RUN = """
import sys, igfw
from igfw_plugins.engines.native import llvm as native
if len(sys.argv) > 1:
    igfw.load_plugins("scheme.py")
simulation = igfw.Simulation(igfw.Case.load("sod", cells=30, recon="muscl", flux=[*sys.argv, "hllc"][1]))
simulation.advance()
print(native.compilations, float(simulation.state.u.sum()))
"""
SCHEME = """
from helper import strength
from igfw.plugin import RiemannSolver, conserved, euler_flux

class Mine(RiemannSolver):
    name = "mine"

    def flux(self, left, right, gas):
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - 1.0 * strength(left) * jump)
"""


def start(cache, *arguments):
    environment = {**os.environ, "IGFW_CACHE_DIR": cache}
    return subprocess.Popen([sys.executable, "-c", RUN, *arguments], env=environment, stdout=subprocess.PIPE, text=True)


def finish(running):
    compilations, answer = running.communicate()[0].split()
    return int(compilations), answer


@pytest.mark.slow
def test_several_first_runs_at_once_then_none_compiles_until_the_cache_is_damaged():
    answers = {finish(running)[1] for running in [start("cache") for _ in range(3)]}
    assert len(answers) == 1
    assert finish(start("cache")) == (0, *answers)
    first, second, third, *_ = sorted(Path("cache").iterdir())
    first.write_bytes(b"")
    second.write_bytes(second.read_bytes()[:-40] + bytes(40 * [255]))
    third.write_bytes(sorted(Path("cache").iterdir())[-1].read_bytes())
    assert finish(start("cache")) == (3, *answers)


def test_a_cache_that_cannot_be_written_only_costs_time():
    Path("file").touch()
    assert finish(start("file/cache"))[0] > 0


def test_an_edit_to_a_kernel_or_its_helper_is_always_seen():
    Path("scheme.py").write_text(SCHEME)
    Path("helper.py").write_text("def strength(state): return 2.5")
    answers = [finish(start("cache", "mine"))[1]]
    for name, old, new in (("helper.py", "2.5", "3.5"), ("scheme.py", "1.0", "1.1")):
        stamp = os.stat(name)
        Path(name).write_text(Path(name).read_text().replace(old, new))
        os.utime(name, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
        compilations, answer = finish(start("cache", "mine"))
        assert compilations == 1
        answers.append(answer)
    assert len(set(answers)) == 3
