"""Functions of plain floats under @kernel, inside plugins."""

import functools
import math
import subprocess
import sys
import types
from pathlib import Path

import numba
import numpy as np
import pytest
from helpers import ROOT, compiled, error, same_bits, sampled, uncompiled

import igfw
from igfw.plugin import (
    DifferenceReconstruction,
    Gradient,
    Line,
    StencilReconstruction,
    Vector,
    kernel,
    shift,
    sqrt,
    tanh,
)
from igfw.testing import assert_plugin_passes
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.walk import post_order

X, Y = np.random.default_rng(0).uniform(0.1, 4, (2, 37))
SQUARES = np.arange(5.0) ** 2


def halvings(x):
    count = 0
    while x >= 1:
        x, count = x / 2, count + 1
    return count


@kernel
@numba.njit(fastmath=True)
def looked_up(x):
    return SQUARES[int(x)]


@kernel
def mixture(pair, weights, terms=3):
    if pair[0] > pair[1] > 0.5:
        return halvings(pair[0]), math.erf(pair[1]) + looked_up(pair[0])
    scratch = np.zeros(terms)
    for i in range(terms):
        scratch[i] = weights[i] * sqrt(pair[i % 2])
    return 0, max(scratch.sum(), 1.0) + (pair[0] > 1) + (pair[1] > 1)


@pytest.mark.parametrize("engine", [compiled, uncompiled])
def test_a_kernel_gives_what_python_gives(engine):
    weights = np.array([0.3, -0.2, 0.7])
    found = engine(lambda x, y: Vector(mixture(Vector((x, y)), weights=weights)).dot(Vector((100, 1))), X, Y)
    expected = [np.dot(mixture((x, y), weights), (100, 1)) for x, y in zip(X.tolist(), Y.tolist(), strict=True)]
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize("engine", [compiled, uncompiled])
def test_an_index_outside_a_table_gives_nan(engine):
    np.testing.assert_array_equal(engine(looked_up, [1.5, 1e9, 4.2]), [1, np.nan, 16])


@pytest.mark.parametrize("engine", [compiled, uncompiled])
def test_a_small_neural_network(engine):
    hidden, bias, output = (np.random.default_rng(1).normal(size=shape) for shape in ((5, 2), 5, 5))
    found = engine(lambda x, y: output @ tanh(hidden @ Vector((x, y)) + bias) + (Vector((x, y)) @ hidden.T)[1], X, Y)
    np.testing.assert_allclose(found, output @ np.tanh(hidden @ [X, Y] + bias[:, None]) + hidden[1] @ [X, Y], 1e-12)


@pytest.fixture
def textbook():
    igfw.load_plugins(ROOT / "benchmarks" / "textbook.py")


@pytest.mark.usefixtures("textbook")
def test_a_textbook_solver_with_a_loop_gives_the_built_ins_answer():
    ours, theirs = (igfw.run("lax", recon="muscl", flux=flux).final for flux in ("textbook-exact", "exact"))
    np.testing.assert_allclose(ours.to_dataarray(), theirs.to_dataarray(), atol=1e-7)


@pytest.mark.usefixtures("textbook")
def test_a_textbook_flux_passes_the_checks_and_ignores_the_thread_count():
    assert_plugin_passes("textbook-hllc")
    options = {"flux": "textbook-hllc", "recon": "muscl", "cells": "21x19", "set": {"time.max_steps": 9}}
    assert same_bits(*(igfw.run("riemann-2d", threads=threads, **options).final for threads in (1, 3)))


@kernel
def root(x):
    """It never ends on 0 or NaN, which is what the memory beside a line may hold."""
    guess = x
    while True:
        guess = 0.5 * (guess + x / guess)
        if abs(guess * guess - x) < 1e-14 * x:
            return guess


class Rooted(Gradient):
    name, order, reach = "rooted", 2, 1

    def derivative(self, w, line: Line):
        return 0.5 * (shift(w, 1) - shift(w, -1)) * root(w) / root(shift(w, 1) * shift(w, -1)) ** 0.5


@pytest.mark.parametrize(("case", "cells"), [("sod", 13), ("density-wave", "13x9")])
def test_a_kernel_sees_only_the_cells_that_matter(case, cells):
    settings = {"time.max_steps": 2, "initial.u": 1}
    recon = {"name": "muscl3", "gradient": Rooted}
    runs = (igfw.run(case, cells=cells, recon=recon, limiter="none", set=settings, compiled=c) for c in (True, False))
    np.testing.assert_allclose(*(run.final.rho for run in runs), rtol=1e-11)


@kernel
def minmod(a, b):
    if a * b <= 0:
        return 0.0
    elif abs(a) < abs(b):
        return a
    return b


@kernel
def small(x, y):
    steep, gentle = (x, y) if x > y or not 1 < x < 3 else (y, x)
    total = sum(SQUARES[i] * max(steep, i, 2.5) for i in range(3)) + (x > 2) - math.floor(y)
    return total + minmod(math.log(x), y - 2) * math.copysign(math.pi, x - y) + np.sqrt(gentle) + math.atan2(x, y)


def is_inlined(function):
    results = function(Lane("input"), Lane("index"))
    return all(lane.op != "kernel" for lane in post_order([results], lambda lane: lane.args))


def test_a_small_kernel_is_inlined_and_gives_what_python_gives():
    assert is_inlined(small)
    np.testing.assert_allclose(compiled(small, X, Y), [*map(small, X.tolist(), Y.tolist())], rtol=1e-14)


def test_a_minmod_with_if_gives_the_built_ins_answer():
    class Textbook(DifferenceReconstruction):
        name, reach = "textbook", 1

        def rise(self, d):
            return 0.5 * minmod(d[-1], d[0])

    ours, theirs = (igfw.run("sod", cells=40, recon=own, limiter="none") for own in (Textbook, "muscl:slope=minmod"))
    np.testing.assert_allclose(ours.final.rho, theirs.final.rho, rtol=1e-13)


@pytest.mark.parametrize(
    "function",
    sampled(
        [
            lambda x, y: halvings(x),
            lambda x, y: x + np.random.random(),
            lambda x, y: x if isinstance(x, float) else y,
            lambda x, y: SQUARES[int(x)],
        ],
        4,
    ),
)
def test_what_tracing_would_get_wrong_is_left_to_numba(function):
    assert not is_inlined(kernel(function))


PLUGIN = """\
import math
import helper
from igfw.plugin import *

@kernel
def speed(u):
    if u > 100:
        return u
    return helper.callee(u) + 1.0

class Mine(RiemannSolver):
    name = "mine"

    def flux(self, left, right, gas):
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - speed(left.u) * jump)
"""
HELPER = """\
import numba, numpy
TABLE = numpy.array([1.5, 2])
@numba.njit
def callee(u):
    return TABLE[0] + int(u / 1000)
"""
RUN = """
import sys, igfw
from igfw_plugins.engines.native import llvm as native
igfw.load_plugins("mine.py")
errors = igfw.run("sod", flux="mine", recon="first-order").summary["errors"]
print(errors["rho"]["l1"], native.compilations, "numba" in sys.modules)
"""


@pytest.mark.slow
def test_no_edit_meets_a_stale_cache_and_a_warm_start_needs_no_numba():
    def run(plugin, helper):
        Path("mine.py").write_text(plugin)
        Path("helper.py").write_text(helper)
        l1, compilations, has_numba = subprocess.check_output([sys.executable, "-B", "-c", RUN], text=True).split()
        return float(l1), int(compilations), has_numba == "True"

    plain = HELPER.replace("numba, ", "").replace("@numba.njit\n", "")
    first, *_ = run(PLUGIN, HELPER)
    assert run("# A comment.\n" + PLUGIN, plain) == (first, 0, False)
    # Three edits that each raise the speed from 2.5 to 3.
    edits = [
        (PLUGIN.replace("1.0", "1.5"), plain),
        (PLUGIN, plain.replace("1.5", "2.0")),
        (PLUGIN, plain.replace("[0]", "[1]")),
    ]
    (changed,) = {run(*edit)[0] for edit in edits}
    assert changed > 1.05 * first


def test_a_table_that_is_changed_in_place_is_seen():
    table = np.array([2.0])
    scaled = kernel(lambda x: table[int(x / 9)] * x)
    before, table[0] = compiled(scaled, X), 3.0
    np.testing.assert_allclose(compiled(scaled, X), 1.5 * before)


def test_a_table_too_large_to_compile_in():
    table = np.arange(200_000.0)
    assert compiled(kernel(lambda x: table[int(x)]), [5.0, 199_999.0]).tolist() == [5, 199_999]


def test_a_case_with_no_kernel_never_imports_numba():
    script = "import sys, igfw; igfw.run('sod'); assert 'numba' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("return u\n", "return u.real_part\n", 8, "real_part"),
        ("return u\n", "return math.sqrt(u, 2)\n", 8, "sqrt"),
        ("return u\n", "return undefined\n", 8, "undefined"),
        ("helper.callee(u) + 1.0", "inner(u)\ndef inner(u):\n    return u[0]", 11, "getitem"),
        ("return helper.callee(u) + 1.0", "u += 1", 5, "Is `return` missing?"),
        ("return u\n", "print(u)\n", 5, "--uncompiled"),
        ("speed(left.u)", "speed((left.u, gas))", 16, "gas.gamma"),
        ("@kernel", "", 7, "@kernel"),
        ("@kernel", "@helper.numba.njit", 16, "Put @kernel above it"),
    ],
)
def test_a_mistake_names_the_authors_line(cli, old, new, line, words):
    Path("mine.py").write_text(PLUGIN.replace(old, new))
    Path("helper.py").write_text(HELPER)
    refused = cli("run", "sod", "--plugin", "mine.py", "--flux", "mine")
    assert refused.code == 2, refused.err
    assert f"mine.py:{line}:" in refused.err, refused.err
    assert words in refused.err, refused.err
    assert len(refused.err.splitlines()) == 1


def test_print_works_in_a_kernel_when_uncompiled(capsys):
    @kernel
    def shown(w):
        print("seen", w)
        return w

    class Shown(StencilReconstruction):
        name, reach = "shown", 0

        def face_value(self, w):
            return shown(w[0])

    options = {"cells": 8, "set": {"time.max_steps": 1}}
    assert error(igfw.run("sod", recon=Shown, compiled=False, **options)) == pytest.approx(
        error(igfw.run("sod", recon="first-order", **options))
    )
    assert "seen 0.125" in capsys.readouterr().out


@pytest.mark.parametrize("engine", [compiled, uncompiled])
def test_the_types_that_a_helper_declares_still_convert_its_values(engine):
    def tenfold(x):
        part = x * 10
        return part

    whole, single, plain = numba.njit("i8(f8)")(tenfold), numba.njit(locals={"part": numba.f4})(tenfold), tenfold
    all_three = kernel(lambda x: whole(x) + 100 * (single(x) - plain(x)))
    assert engine(all_three, [0.25, 0.01]).tolist() == [2, 100 * (float(np.float32(0.1)) - 0.1)]
    assert engine(kernel(whole), [0.25]).tolist() == [2]


def test_a_decorator_around_a_helper_is_not_skipped():
    inner = kernel(lambda x: x + 1)

    @functools.wraps(inner)
    def doubled(x):
        return 2 * inner(x)

    assert compiled(kernel(lambda x: doubled(x)), [1.0]).tolist() == [4]


@numba.njit
def even(n, x):
    return x if n <= 0 else odd(n - 1, x) * 2.0


@numba.njit
def odd(n, x):
    return x if n <= 0 else even(n - 1, x) + 1.0


@numba.njit
def power(n, x):
    return 1.0 if n <= 0 else x * power(n - 1, x)


def test_a_helper_may_call_itself_but_a_circle_of_them_is_refused():
    assert compiled(kernel(lambda x: power(int(x), x)), [3.0]).tolist() == [27]
    mutual = kernel(lambda x: even(int(x) + 2, x))
    assert uncompiled(mutual, [1.0]).tolist() == [6]
    with pytest.raises(igfw.PluginError, match="call each other in a circle"):
        compiled(mutual, [1.0])


def test_a_module_of_the_authors_may_have_the_name_of_one_of_pythons():
    wave = types.ModuleType("wave")
    wave.__file__, wave.SPEED = str(Path("wave.py").absolute()), 1.0
    moved = kernel(lambda x: wave.SPEED * int(x))
    before, wave.SPEED = compiled(moved, [1.0]), 5.0
    assert (before.tolist(), compiled(moved, [1.0]).tolist()) == ([1], [5])
