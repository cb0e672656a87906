"""Every operation means the same compiled and uncompiled."""

import math
import operator

import numpy as np
import pytest
from helpers import compiled, error, uncompiled
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw import plugin as api
from igfw_plugins.support.tracing.lane import _NUMPY


def arity(name):
    return getattr(getattr(np, name), "nin", {"clip": 3, "where": 3}.get(name, 1))


def in_place(a, b, c):
    total = a
    total += b
    total *= c
    return total - a


ON_CONDITIONS = [name for name in _NUMPY if "bitwise" in name or name == "invert"]
BINARY = "add sub mul truediv floordiv mod pow lt le gt ge eq ne"
OPERATIONS = {
    **{n: lambda *x, n=n: getattr(np, n)(*x[: arity(n)]) for n in _NUMPY if hasattr(np, n) and n not in ON_CONDITIONS},
    **{n: lambda *x, n=n: getattr(np, n)(*(v > 0 for v in x[: arity(n)])) for n in ON_CONDITIONS},
    **{f"a {n} b": lambda a, b, c, n=n: getattr(operator, n)(a, b) for n in BINARY.split()},
    **{f"2 {n} b": lambda a, b, c, n=n: getattr(operator, n)(2, b) for n in BINARY.split()},
    **{f"a {n} b": lambda a, b, c, n=n: getattr(operator, n)(a > 0, b > 0) for n in ("and_", "or_", "xor")},
    **{f"a ** {n}": lambda a, b, c, n=n: a**n for n in (0, 3, -2, 0.5, 1.5, 65)},
    **{f"api.{n}": lambda a, b, c, n=n: getattr(api, n)(a) for n in ("erf", "floor", "log10", "arctan", "sign")},
    **{f"api.{n}": getattr(api, n) for n in ("minimum", "maximum", "minmod", "where", "rarely")},
    "-a": lambda a, b, c: -a,
    "abs": lambda a, b, c: abs(a),
    "conditions from rarely": lambda a, b, c: ~api.rarely(a > 0, b > 0, c > 0),
    "conditions from where": lambda a, b, c: ~api.where(a > 0, b > 0, False),
    "in place": in_place,
}
NUMBERS = np.random.default_rng(0).permuted(
    np.tile([*np.linspace(-3, 3, 25), *np.random.default_rng(1).normal(size=40), 0.1, 0.3, 1000], (3, 4)), axis=1
)


def test_the_list_has_every_function_of_numpy_that_lanes_take():
    assert set(_NUMPY) - set(OPERATIONS) == {"erf", "erfc"}


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_agrees_on_numbers_and_on_conditions(name):
    operation = OPERATIONS[name]

    def both(a, b, c, on_conditions):
        result = operation(a > 0, b > 0, c > 1)
        return api.where(on_conditions > 0, result + result, operation(a, b, c))

    columns = (*NUMBERS, np.arange(NUMBERS.shape[1]) % 4 == 0)
    slow = uncompiled(both, *columns)
    finite = np.isfinite(slow)
    fast = compiled(both, *columns)
    np.testing.assert_allclose(fast[finite], slow[finite], rtol=1e-12, atol=1e-15)
    assert not np.isfinite(fast[~finite]).any()


def tamed(x):
    """Finite, and on a lattice, so that a last bit cannot tip a later comparison."""
    return np.rint(np.where(abs(x) < 1e3, x, 0.25) * 64 + 0.123) / 64


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from(list(OPERATIONS)), st.booleans()), min_size=2, max_size=8))
def test_chains_of_operations_agree(steps):
    def chain(*values):
        for name, as_condition in steps:
            result = tamed(OPERATIONS[name](*values[-3:]))
            values = (*values, result > 0 if as_condition else result)
        return sum(values)

    np.testing.assert_allclose(compiled(chain, *NUMBERS), uncompiled(chain, *NUMBERS), rtol=1e-12, atol=1e-12)


def test_erf_is_the_c_librarys():
    assert compiled(api.erf, NUMBERS[0]).tolist() == list(map(math.erf, NUMBERS[0]))


@pytest.mark.parametrize("is_compiled", [True, False])
def test_switches_that_are_added_count_as_numbers(is_compiled):
    class Switched(api.StencilReconstruction):
        name = "switched"

        def face_value(self, w):
            a, b = w[0] - w[-1], w[1] - w[0]
            rising, falling = (a > 0) + (b > 0), (a < 0) + (b < 0)
            return w[0] + 0.25 * (rising - falling) * api.minimum(abs(a), abs(b))

    found = igfw.run("sod", recon=Switched, cells=40, compiled=is_compiled)
    assert error(found) == pytest.approx(error(igfw.run("sod", recon="muscl:slope=minmod", cells=40)), rel=1e-9)
