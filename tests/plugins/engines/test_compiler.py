"""The compiler, against NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import CompiledPass, Outcome, Pass, Port, StripField, Team, compiled
from hypothesis import given, settings
from hypothesis import strategies as st

from igfw.errors import TraceError
from igfw.values import functions as f
from igfw_plugins.line_solves.pentadiagonal import WideRow, solve_pentadiagonal
from igfw_plugins.line_solves.tridiagonal import Row, solve_tridiagonal
from igfw_plugins.support.execution.arrays import ArrayLine
from igfw_plugins.support.tracing.graph import tidy
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.walk import post_order

BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: (a - b) * (b - a),
    lambda a, b: a / (1 + b * b),
    lambda a, b: f.minimum(-a, -b) + f.maximum(b, a),
    lambda a, b: f.minmod(a, b) - f.minmod(-b, -a),
    lambda a, b: f.where(-a < -0.3, -b, 0.0),
    lambda a, b: f.rarely(a > 1.2, f.sqrt(abs(b)) + a, b - a),
    lambda a, b: 0.3 * a - 0.7 * b,
]
leaves = st.sampled_from([lambda x, y: x, lambda x, y: y, lambda x, y: -x, lambda x, y: 2 - y])
formulas = st.recursive(
    leaves,
    lambda inner: st.builds(lambda op, a, b: lambda x, y: op(a(x, y), b(x, y)), st.sampled_from(BINARY), inner, inner),
    max_leaves=10,
)


@settings(max_examples=60)
@given(formulas)
def test_random_formulas_match_numpy(formula):
    x, y = np.random.default_rng(0).normal(size=(2, 203))
    np.testing.assert_allclose(compiled(formula, x, y), formula(x, y), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("function", "x"),
    [
        (np.exp, np.linspace(-700, 700, 5001)),
        (np.log, np.concatenate([np.geomspace(1e-300, 1e300, 3001), np.linspace(0.5, 2, 2001)])),
        (np.tanh, np.concatenate([np.linspace(-30, 30, 3001), np.geomspace(1e-20, 1, 500)])),
        (np.sin, np.linspace(-1000, 1000, 5001)),
        (np.cos, np.linspace(-1000, 1000, 5001)),
        (lambda x: x**-3, np.linspace(0.1, 9, 99)),
    ],
)
def test_elementary_functions_are_right_to_a_few_last_bits(function, x):
    np.testing.assert_allclose(compiled(function, x), function(x), rtol=1e-15)


@pytest.mark.parametrize("function", [np.exp, np.log, np.tanh, lambda x: x**0.7, lambda x: x**-0.7])
def test_elementary_functions_at_special_values(function):
    x = np.array([0.0, -1.0, np.inf, np.nan, 1e4, -1e4, 1.0])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(function, x), function(x), rtol=1e-14)


def test_each_point_stops_iterating_on_its_own():
    def halvings(x):
        return f.iterate(lambda s: ((s[0] / 2, s[1] + 1), s[0] / 2 < 1), (x, 0.0), limit=6)[1]

    x = np.array([0.5, 2.0, 9.0, 1e9, 3.9])
    assert compiled(halvings, x).tolist() == halvings(x).tolist() == [1, 2, 4, 6, 2]


def test_spare_lanes_do_not_keep_an_iteration_going():
    """They hold zeros, from which this one would never end. Their count of rounds is left in the field's padding."""
    source, target = StripField(1, (1, 1, 5)), StripField(1, (1, 1, 5))
    source.write(0.25)

    def body(access, line, padded):
        rounds = f.iterate(lambda s: ((2 * s[0], s[1] + 1), 2 * s[0] >= 1), (access.read("in", 0), 0.0), 1000)[1]
        return Outcome({Port("out", 0): rounds})

    CompiledPass(Pass(body), (1, 1, 5), 1, Team(1))({"in": source, "out": target}, {})
    assert target.strips.ravel().tolist() == [2, 2, 2, 2, 2, 0, 0, 0]


@pytest.mark.parametrize("axis", [0, 1])
def test_a_root_of_a_field_is_taken_at_its_own_cell_though_other_work_runs_ahead(axis):
    def body(access, line, padded):
        return Outcome({Port("out", 0): 1 / f.sqrt(access.read("in", 0)) + f.shift(padded[0] * padded[0], 1)})

    given = 1 + np.random.default_rng(0).random((1, 1, 19, 24))
    source, target = (StripField(1, given.shape[1:], narrow=True) for _ in range(2))
    source.write(given)
    ends = [SimpleNamespace(side=side, periodic=True, data=StripField(1, (1, 1, 24))) for side in (0, 1)]
    recipe = Pass(body, lambda access: [access.read("in", 0)], lambda end, mirror, *_: mirror, axis, ends, ghosts=1)
    CompiledPass(recipe, source.shape, 2, Team(1))({"in": source, "out": target}, {})
    np.testing.assert_allclose(target.read(), given**-0.5 + np.roll(given**2, -1, -1 - axis), rtol=1e-15)


def test_a_difference_and_its_opposite_are_one_subtraction():
    a, b = Lane("input", data=0), Lane("input", data=1)
    nodes = post_order(tidy([f.minimum(a - b, 0.0), f.maximum(b - a, 0.0)]), lambda node: node.args)
    assert sorted(node.op for node in nodes if node.args) == ["min", "neg", "sub"]


@pytest.mark.parametrize("mistake", [bool, float, np.array, np.cumsum, lambda x: x & x])
def test_what_cannot_be_traced_is_refused(mistake):
    with pytest.raises(TraceError):
        mistake(Lane("input", data=0))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("varying", [False, True])
@given(cells=st.integers(6, 40), seed=st.integers(0, 99))
@settings(max_examples=15)
def test_tridiagonal_solves_match_a_dense_solve(periodic, varying, cells, seed):
    rng, line = np.random.default_rng(seed), ArrayLine(cells, 2, periodic, 1.0)
    size = line.rows
    lower, upper = rng.uniform(-0.45, 0.45, (2, size if varying else 1)) + np.zeros(size)
    rhs = rng.normal(size=size)
    matrix = np.eye(size) + np.roll(np.diag(lower), -1, axis=1) + np.roll(np.diag(upper), 1, axis=1)
    if not periodic:
        matrix[0], matrix[-1] = np.eye(size)[0] + 0.5 * np.eye(size)[1], 2 * np.eye(size)[-1]

    weights = (line.table(lower), 1, line.table(upper)) if varying else (lower[0], 1, upper[0])
    side = line.table(rhs)
    found = solve_tridiagonal(line, Row(*weights, side), first=[Row(0, 1, 0.5, side)], last=[Row(0, 2, 0, side)])
    np.testing.assert_allclose(found[2:-2, 0] if periodic else found[:, 0], np.linalg.solve(matrix, rhs), atol=1e-12)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("varying", [False, True])
@given(cells=st.integers(6, 40), seed=st.integers(0, 99))
@settings(max_examples=10)
def test_pentadiagonal_solves_match_a_dense_solve(periodic, varying, cells, seed):
    rng, line = np.random.default_rng(seed), ArrayLine(cells, 2, periodic, 1.0)
    size, offsets = line.rows, range(-2, 3)
    bands = rng.uniform(-0.24, 0.24, (5, size if varying else 1)) + np.zeros(size)
    bands[2] += 1.3
    matrix = sum(np.roll(np.diag(band), k, axis=1) for k, band in zip(offsets, bands, strict=True))
    if not periodic:
        matrix[[0, 1, -2, -1]] = np.diag([1, 2, *[0] * (size - 4), 3, 4])[[0, 1, -2, -1]]
        matrix[0, 2] = 0.5
    rhs = rng.normal(size=size)

    side = line.table(rhs)
    inner = WideRow(*(line.table(band) if varying else band[0] for band in bands), side)
    first, last = (
        [WideRow(0, 0, 1, 0, 0.5, side), WideRow(0, 0, 2, 0, 0, side)],
        [WideRow(0, 0, d, 0, 0, side) for d in (4, 3)],
    )
    found = solve_pentadiagonal(line, inner, first, last)
    np.testing.assert_allclose(found[2:-2, 0] if periodic else found[:, 0], np.linalg.solve(matrix, rhs), atol=1e-12)
