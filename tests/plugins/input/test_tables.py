"""Tables as functions, and runs that end when they are steady."""

from pathlib import Path

import numpy as np
import pytest

import igfw


def line(text, **tables):
    Path("data.csv").write_text(text)
    usual = {"initial": {"rho": 1, "p": 1}, "boundary": {"x": "periodic"}, "time": {"end": 0}}
    return igfw.Case(grid={"x": [0, 1], "cells": 10}, tables={"data": "data.csv"}, **usual | tables)


@pytest.mark.parametrize(
    ("text", "call"),
    [
        ("x,u\n0,1\n1,3\n", "data_u"),
        ("Run 7\nheight [m];Velocity (m/s)\n1,0;3,0\n0,5;\n0;1\n", "data_velocity"),
        ("# y  Velocity\n0 1.0D0\n1 3.0D0\n", "data_u"),
        ("r\tT\tWall heat\n0\t5\t1\n1\t5\t3\n", "DATA_wall_heat"),
    ],
)
def test_a_column_is_a_function_of_the_first(text, call):
    final = igfw.run(line(text, initial={"rho": f"{call}(x)", "p": 1}), compiled=False).final
    np.testing.assert_allclose(final.rho, 1 + 2 * final.x)


@pytest.mark.slow
def test_a_table_serves_constants_sides_and_the_state():
    tables = {"constants": {"p0": "data_f(0.5)"}, "initial": {"rho": 1, "p": "p0"}, "time": {"end": 0.1}}
    case = line("a,f\n0,1\n1,3\n1,7\n9,7\n", source={"energy": "data_f(p) + data_f(t)"}, **tables)
    for compiled in (True, False):
        assert igfw.run(case, compiled=compiled).final.p.values == pytest.approx(2 + 0.4 * (0.7 + 0.11))
    inlet = {"x_low": {"name": "fixed", "rho": "data_f(t)", "u": 5, "p": 2}, "x_high": "outflow"}
    fed = igfw.run(case, set={"source": None, "boundary": inlet, "initial.u": 5, "time.end": 0.5}, compiled=False)
    assert fed.final.rho.values == pytest.approx(1 + 2 * (0.5 - fed.final.x.values / 5), abs=0.03)


@pytest.mark.parametrize(
    ("text", "rho", "words"),
    [
        ("x,u\n0,1\n0.5,3\n", "data_u(x)", "rows from 0 to 0.5, but was read from 0.05 to 0.95"),
        ("x,u\n0,1\n1,3\n", "1", "tables.data has no effect"),
        ("x,u\n0,1\n1,3\n0.5,2\n", "data_u(x)", "rows have been sorted"),
    ],
)
def test_a_doubtful_use_is_warned_of(text, rho, words):
    with pytest.warns(UserWarning, match=words):
        igfw.run(line(text, initial={"rho": rho, "p": 1}), compiled=False)


@pytest.mark.parametrize(
    ("text", "rho", "words"),
    [
        ("x,u\n0,1\n1,3\n", "data_v(x)", "unknown function 'data_v'.*data_u"),
        ("x,u\n0,1\n1,3\n", "data_u(x, 1)", "takes 1 argument, not 2"),
        ("x,u\n0,1\n", "1", "tables.data: .*fewer than two values"),
        ("0,1\n1,3\n", "1", "no line above these numbers names their columns"),
        ("x,u\n0,about 1\n0.5,2\n1,3\n", "1", "line 2: u is 'about 1'"),
        ("x,u\n0,1\n1,#REF!\n", "1", "line 3"),
    ],
)
def test_a_bad_table_is_refused(text, rho, words):
    with pytest.raises(igfw.InputError, match=words):
        line(text, initial={"rho": rho, "p": 1})


def relaxing(**settings):
    """The pressure falls to 1 as exp(-t)."""
    tables = {"initial": {"rho": 1, "p": 1.001}, "source": {"energy": "(1 - p) / (gamma - 1)"}}
    time = {"end": 20, "cfl": 0.5, "steady": 1e-3}
    return igfw.Case(grid={"x": [0, 1], "cells": 8}, boundary={"x": "wall"}, time=time, **tables).replace(set=settings)


def test_a_run_ends_when_its_residual_has_fallen_and_remembers_that_on_resuming():
    whole = igfw.run(relaxing())
    assert whole.summary["status"] == "done"
    assert whole.summary["steady"]
    assert whole.summary["time"] == pytest.approx(np.log(1e3), abs=0.1)
    assert whole.history.residual[0] == pytest.approx(1e-3, rel=2e-3)
    with pytest.warns(UserWarning, match="not steady: its residual is 0.14"):
        igfw.run(relaxing(**{"time.end": 2}), out="half")
    assert igfw.resume("half", set={"time.end": 20}).summary["time"] == pytest.approx(whole.summary["time"], abs=0.06)


def test_a_flow_that_starts_steady_ends_at_once_unless_it_will_be_stirred():
    assert igfw.run(relaxing(**{"initial.p": 1}), compiled=False).summary["steps"] == 1
    late = relaxing(**{"initial.p": 1, "source.energy": "(t > 0.3) * (t < 0.6)"})
    assert 0.6 <= igfw.run(late, compiled=False).summary["time"] < 0.8
