"""Array options: inputs of the compiled code, recorded with a run, and trained under JAX."""

import pickle
from pathlib import Path

import jax
import numpy as np
import pytest
from helpers import same_bits, values
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import igfw
from igfw.plugin import Boundary, DifferenceReconstruction, Vector, Weights, exp, tanh
from igfw_plugins.engines.native import llvm

SOURCE = """
from igfw.plugin import StencilReconstruction, Weights

class Linear(StencilReconstruction):
    name, reach = "linear", 1
    w: Weights = [0, 1, 0]

    def face_value(self, w):
        return self.w @ (w[-1], w[0], w[1])
"""
THIRD_ORDER = [-1 / 6, 5 / 6, 1 / 3]
SHORT = {"cells": 16, "limiter": "none", "set": {"time.max_steps": 3}}


class Network(DifferenceReconstruction):
    name, reach = "network", 1

    layers: Weights = np.linspace(-1, 1, 8).reshape(4, 2)
    bias: Weights = (0.1, 0.2, 0.3)

    def rise(self, d):
        hidden = tanh(self.layers[:3] @ Vector(d) + self.bias)
        return d[-1] * exp(-(self.layers[3, 0] ** 2)) * hidden.dot(self.bias) + 0.1 * (Vector(d) @ self.layers.T)[3]


def advected(**flags):
    return igfw.run("advection-sine", **SHORT | flags)


@pytest.fixture
def linear():
    Path("linear.py").write_text(SOURCE)
    igfw.load_plugins("linear.py")


@given(arrays.arrays(float, arrays.array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.floats(-9, 9)))
def test_they_are_indexed_and_multiplied_as_an_array_is(array):
    weights, vector = Weights(array), np.arange(array.shape[1]) + 1.0
    assert (weights[-1, 0], weights[0][-1], weights.T.shape) == (array[-1, 0], array[0, -1], array.T.shape)
    assert np.array_equal(weights.reshape(-1)[::2], array.ravel()[::2])
    assert pickle.loads(pickle.dumps(weights)) == weights
    for product in (weights @ Vector(vector.tolist()), Vector(vector.tolist()) @ weights.T):
        np.testing.assert_allclose(list(product), array @ vector, atol=1e-12)


def test_other_weights_need_no_compilation_and_give_the_scheme_that_they_stand_for(linear):
    first_order, before = advected(recon="linear").final, llvm.compilations
    third_order = advected(recon={"name": "linear", "w": THIRD_ORDER}).final
    assert llvm.compilations == before
    assert same_bits(first_order, advected(recon="first-order").final)
    by_numpy = advected(recon={"name": "linear", "w": THIRD_ORDER}, engine="numpy").final
    np.testing.assert_allclose(values(third_order), values(by_numpy), atol=1e-15)
    assert abs(third_order.q - first_order.q).max() > 1e-2


def test_nor_does_arithmetic_on_them_or_a_boundary():
    class Held(Boundary):
        name = "held"
        at: Weights = [1.0]

        def ghost(self, mirror, edge, gas):
            return [2 * self.at[0]]

    def run(scale, **flags):
        recon = Network(layers=scale * np.asarray(Network().layers))
        return advected(recon=recon, set=SHORT["set"] | {"boundary.x": Held(at=[scale]), "exact": None}, **flags).final

    run(1.0)
    before = llvm.compilations
    np.testing.assert_allclose(values(run(0.5)), values(run(0.5, engine="numpy")), atol=1e-14)
    assert llvm.compilations == before


def test_a_run_keeps_a_copy_of_their_file(linear, cli):
    np.save("w.npy", THIRD_ORDER)
    whole = advected(recon="linear:w=w.npy").final
    done = cli(
        "run",
        "advection-sine",
        *["--cells", "16", "--recon", "linear:w=w.npy", "--limiter", "none", "-o", "out"],
        "--set=time.max_steps=1",
    )
    assert done.code == 0
    assert "linear:w=w.npy" in done.out
    np.save("w.npy", [9, 9, 9])
    assert np.load(next(Path("out/inputs").glob("*w.npy"))).tolist() == THIRD_ORDER
    assert same_bits(igfw.resume("out", set=SHORT["set"]).final, whole)
    assert igfw.open("out").case.scheme.recon.w == Weights(THIRD_ORDER)


def test_inline_ones_are_in_its_case_and_its_label():
    recon = Network(bias=[1, 2, 3], layers=np.ones((5, 2)))
    assert str(Network()) == "network"
    assert str(recon).startswith("network:layers=<5x2 ")
    assert str(recon).endswith(":bias=[1,2,3]")
    assert igfw.Case.load("sod", recon=recon).tables()["scheme"]["recon"]["bias"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (np.array([1, np.nan]), r"NaN or infinity, at \[1\]"),
        (np.array([1j]), "complex128"),
        (np.array(3.0), "expected a list"),
        (np.zeros(100_001, np.int8), "the limit is 100,000"),
        (np.array([print], dtype=object), "not a whole .npy file of numbers"),
        (b"\x93NUMPY", "not a whole .npy file"),
        (b"1, 2, 3", "not a whole .npy file"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused(content, message):
    Path("w.npy").write_bytes(content) if isinstance(content, bytes) else np.save("w.npy", content)
    with pytest.raises(igfw.InputError, match=f"bias: .*{message}"):
        Network(bias="w.npy")


@pytest.mark.parametrize("given", [[[1, 2], [3]], [], 3, ["a"], [True], "absent.npy", {"a": 1}], ids=str)
def test_so_is_a_bad_list(given):
    with pytest.raises(igfw.InputError, match="bias: "):
        Network(bias=given)


@pytest.mark.slow
def test_their_gradient_is_that_of_native_runs():
    usual = {f"recon.{name}": np.asarray(getattr(Network(), name)) for name in ("layers", "bias")}
    solve = igfw.differentiable("sod", recon=Network, **SHORT)
    slopes = jax.grad(lambda free: (solve(free)["rho"] ** 2).sum())(usual)
    for key, own in usual.items():
        nudge = 1e-6 * np.random.default_rng(0).normal(size=own.shape)
        runs = (igfw.run("sod", recon=Network(**{key[6:]: own + k * nudge}), **SHORT) for k in (-1, 1))
        below, above = (float((run.final.rho**2).sum()) for run in runs)
        assert (np.asarray(slopes[key]) * nudge).sum() == pytest.approx((above - below) / 2, rel=1e-5)


@pytest.mark.slow
def test_a_study_sends_them_to_its_workers_and_tells_them_apart(linear):
    for name, weights in (("a", [0, 1, 0]), ("b", THIRD_ORDER)):
        np.save(f"{name}.npy", weights)
    errors = igfw.compare("advection-sine", cells=32, limiter="none", recon="linear:w=a.npy,linear:w=b.npy").l1_q
    assert errors.values.ravel()[1] < 0.1 * errors.values.ravel()[0]
