"""Fields in strips, and the loops that walk them, against plain NumPy arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw.interfaces.passes import Outcome, Pass, Port
from igfw.values import functions as f
from igfw_plugins.engines.native.field import StripField, field_bytes
from igfw_plugins.engines.native.runner import CompiledPass
from igfw_plugins.engines.native.team import Team
from igfw_plugins.engines.native.window import TRAVEL


def part_of(size):
    return st.integers(0, size - 1).flatmap(
        lambda start: st.builds(slice, st.just(start), st.integers(start + 1, size))
    )


@given(st.tuples(st.integers(1, 4), st.integers(1, 3), st.integers(1, 5), st.integers(1, 40)), st.booleans(), st.data())
def test_a_field_holds_what_an_array_would(shape, narrow, data):
    field, array = StripField(shape[0], shape[1:], narrow), np.zeros(shape)
    assert field.memory.nbytes == field_bytes(shape[0], shape[1:], narrow)
    parts, random = st.tuples(*map(part_of, shape)), np.random.default_rng(0)
    for part in data.draw(st.lists(parts, min_size=1, max_size=3)):
        array[part] = random.normal(size=array[part].shape)
        field.write(array[part], part[0], part[1:])
    part = data.draw(parts)
    np.testing.assert_array_equal(field.read(part[0], part[1:]), array[part])
    np.testing.assert_array_equal(field.read(), array)


# Each takes two values and a number, and tempts the schedule to store, move or recompute something.
STEPS = [
    lambda a, b, k: f.shift(a, 1) - b,
    lambda a, b, k: f.maximum(a * b, f.shift(a * b, -1)),
    lambda a, b, k: f.minimum(a, b) + 0.5 * a,
    lambda a, b, k: a * (1 / k) + b / (k + 1),
    lambda a, b, k: f.shift(1 / k, 1) * a - b,
    lambda a, b, k: f.rarely(a / (1 + b * b) > 0.5, f.sqrt(k) * b, a),
    lambda a, b, k: f.where(f.shift(a > b, -1), a, b),
]


@pytest.mark.parametrize(("dimensions", "axis"), [(1, 0), (3, 0), (3, 1), (3, 2)])
@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=6))
def test_random_stencils_match_numpy_on_every_axis(dimensions, axis, steps):
    def stencil(x, y, k):
        values = [x, y]
        for step, i, j in steps:
            values.append(step(values[-1 - i % 2], values[j % len(values)], k))
        return values[-2:]

    def body(access, line, padded):
        return Outcome({Port("out", i): value for i, value in enumerate(stencil(*padded, access.number("k")))})

    shape, reach = (1, 1, 29) if dimensions == 1 else (17, 19, 21), len(steps)
    source, target = (StripField(2, shape, narrow=dimensions > 1) for _ in range(2))
    values = np.random.default_rng(0).normal(size=(2, *shape))
    source.write(values)
    recipe = Pass(body, lambda access: [access.read("in", 0), access.read("in", 1)], axis=axis, ghosts=reach)
    CompiledPass(recipe, shape, dimensions, Team(1))({"in": source, "out": target}, {"k": 1.7})

    # This pass has no boundaries, so the cells that read ghost cells are left out.
    expected = np.array(stencil(*np.moveaxis(values, 3 - axis, 1), 1.7))[:, reach:-reach]
    found = np.moveaxis(target.read(), 3 - axis, 1)[:, reach:-reach]
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("cells", [(2 * TRAVEL + 13, 8), (8, 2 * TRAVEL + 13)], ids=str)
def test_a_line_may_be_longer_than_the_travel_of_a_sweeps_window(cells):
    case = igfw.Case.load("riemann-2d", cells=cells, set={"initial.rho": "1 + 0.3*noise(1)", "time.max_steps": 1})
    native, plain = (igfw.run(case, engine=engine).final.rho for engine in ("native", "numpy"))
    np.testing.assert_allclose(native, plain, rtol=1e-12)
