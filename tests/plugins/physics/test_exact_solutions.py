"""An exact solution is used where it holds, and nowhere else."""

import tomllib
import warnings

import numpy as np
import pytest

import igfw
from igfw_configs.files import shipped
from igfw_plugins.physics.exact.solution import exact_solution, exact_warnings, has_exact_end

PULSE = "1e-4*exp(-400*(x - 0.3 - t)^2)"
SOUND = {"rho": f"1 + {PULSE}", "u": PULSE, "p": f"1/1.4 + {PULSE}"}
WAVE = {"rho": "1 + 0.2*sin(2*pi*(x - t))", "u": 1, "p": 1}
RIGHT = {"rho": 0.125, "p": 0.1}


def line(formulas, sides, end, **tables):
    grid = {"x": [0, 1], "cells": 50}
    usual = {"grid": grid, "initial": formulas, "exact": formulas, "boundary": {"x": sides}, "time": {"end": end}}
    return igfw.Case(**usual | tables)


def square(phase):
    return {"rho": f"where(mod({phase}, 1) < 0.5, 2, 1)", "u": 1, "p": 1}


def ripple(speed):
    return {"h": f"1 + 1e-5*sin(2*pi*(x - {speed}*t))", "u": f"1e-5*sin(2*pi*(x - {speed}*t))"}


def jump(mach, speed, behind=None):
    """A shock that runs into gas whose speed of sound is 1."""
    behind = behind or f"x < 0.2 + {speed}*t"
    rho, p = 6 * mach**2 / (mach**2 + 5), (7 * mach**2 - 1) / 6
    sides = {"rho": (1.4 * rho, 1.4), "u": (mach * (1 - 1 / rho), 0), "p": (p, 1)}
    return {name: f"where({behind}, {after}, {before})" for name, (after, before) in sides.items()}


def burgers(start, end):
    grid = {"x": [-1, 1], "cells": 100}
    return line(
        {"q": start}, "periodic", end, equations={"name": "burgers"}, grid=grid, exact={"characteristics": True}
    )


def test_characteristics_open_a_fan_at_an_upward_jump():
    case = burgers("sign(x) - x", 0.4)
    x = case.grid.centres(0)
    found = exact_solution(case)(case.grid.whole(), 0.4)["q"].ravel()
    np.testing.assert_allclose(found, np.where(abs(x) < 0.4, x / 0.4, (np.sign(x) - x) / 0.6), atol=1e-12)


def test_characteristics_give_nothing_at_a_downward_jump():
    assert not has_exact_end(burgers("where(abs(x) < 0.5, 1, 0)", 0.1))


@pytest.mark.parametrize(
    ("side", "end", "holds"),
    [
        ("outflow", 0.4, True),
        ("wall", 0.28, True),
        ("wall", 0.29, False),  # the shock arrives at t = 0.2854
        ({"name": "fixed", **RIGHT}, 0.4, True),
        ({"name": "far-field", **RIGHT}, 0.4, True),
        ({"name": "fixed", "rho": 0.125, "p": 0.2}, 0.05, False),
        ({"name": "fixed", "rho": 0.125, "p": "0.1 + 0.1*(t > 0.1)"}, 0.09, True),
        ({"name": "fixed", "rho": 0.125, "p": "0.1 + 0.1*(t > 0.1)*(t < 0.15)"}, 0.2, False),
        ({"name": "far-field", "u": -0.1, **RIGHT}, 0.05, False),
        ({"name": "pressure-outlet", "p": 0.1}, 0.2, True),
        ({"name": "pressure-outlet", "p": 0.1}, 0.4, False),
        ({"name": "pressure-outlet", "p": 0.05}, 0.05, False),
        ("nscbc", 0.2, True),
        ("nscbc:p=0.2", 0.2, False),
    ],
    ids=str,
)
def test_a_riemann_solution_holds_until_a_side_sends_a_wave_in(side, end, holds):
    case = igfw.Case.load("sod", set={"boundary.x_high": side, "time.end": end})
    assert has_exact_end(case) == holds
    assert bool(exact_warnings(case)) != holds


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (lambda: line(SOUND, "wall", 0.4), None),
        (lambda: line(SOUND, "wall", 0.8), "x_high has sent a wave in"),
        (lambda: line(SOUND, "outflow", 0.8), None),
        (lambda: line(SOUND, "periodic", 0.8), "another box"),
        (lambda: line(SOUND, "wall", 0.4, gas={"gamma": 2}), "does not solve"),
        (lambda: line(WAVE, "periodic", 0.7), None),
        (lambda: line(WAVE, "periodic", 0.7, grid={"x": [0, 2], "cells": 50}), None),
        (lambda: line(WAVE, "periodic", 0.7, grid={"x": [0, 1.5], "cells": 50}), "another box"),
        (lambda: line(WAVE, "outflow", 0.7), "x_low has sent a wave in"),
        (lambda: line(WAVE, {"name": "fixed", **WAVE}, 0.7), None),
        (lambda: line(WAVE, "periodic", 0.7, initial=WAVE | {"u": 2}), "another initial state"),
        (lambda: line(WAVE, "periodic", 0.7, initial=WAVE | {"rho": "1 + 0.21*sin(2*pi*x)"}), "another initial state"),
        (lambda: line(WAVE, "periodic", 0.7, initial={"T": "1 + 0.2*sin(2*pi*x)", "u": 1, "p": 1}), "another initial"),
        (lambda: line(WAVE, "periodic", 0.7, initial={"T": f"1/({WAVE['rho']})", "u": 1, "p": 1}), None),
        (lambda: line(WAVE | {"u": 1.02}, "periodic", 25), "does not solve"),
        (lambda: line(WAVE, "periodic", 1000), None),
        (lambda: line(square("x - t"), "periodic", 30.3), None),
        (lambda: line(square("x + t"), "periodic", 0.3), "does not solve"),
        (lambda: line(ripple(1), "periodic", 0.5, equations={"name": "shallow-water", "gravity": 1}), None),
        (lambda: line(ripple(2), "periodic", 0.5, equations={"name": "shallow-water", "gravity": 1}), "does not solve"),
        (lambda: line(jump(2, 2), "outflow", 0.2), None),
        (lambda: line(jump(2, 1.8), "outflow", 0.2), "does not solve"),
        (lambda: line(jump(2, 2, "0.2 + 2*t < x"), "outflow", 0.2), "does not solve"),
    ],
)
def test_expressions_are_checked_against_the_problem_itself(case, reason):
    notes = exact_warnings(case())
    assert has_exact_end(case()) == (reason is None)
    assert [reason in note for note in notes] == ([True] if reason else [])


@pytest.mark.parametrize(
    ("name", "settings", "holds"),
    [
        ("isentropic-vortex", {"grid.x": [0, 12], "time.end": 7}, False),
        ("isentropic-vortex", {"constants.L": 12, "time.end": 7}, True),
        ("density-wave", {"boundary.x": "outflow"}, False),
        ("couette", {"grid.y": [0, 2]}, False),
        ("couette", {"grid.x": [0, 3]}, True),
        ("gresho", {"grid.x": [-0.1, 0.5]}, False),
        ("noh", {"grid.x": [0, 2]}, True),
    ],
    ids=str,
)
def test_a_setting_that_changes_the_box_drops_the_solution_unless_it_still_fits(name, settings, holds):
    with warnings.catch_warnings(action="ignore"):
        result = igfw.run(name, cells=12, set=settings | {"time.max_steps": 0})
    assert has_exact_end(result.case) == holds
    assert any("no errors are given" in note for note in result.summary["warnings"]) != holds


def test_expressions_for_the_end_of_a_period_hold_at_no_other_end():
    case = line(WAVE | {"rho": "1 + 0.2*sin(2*pi*x)"}, "periodic", 1)
    assert has_exact_end(case.replace(set={"time.cfl": 0.1}))
    assert not has_exact_end(case.replace(set={"time.end": 0.5}))


def test_every_shipped_exact_solution_fits_its_case():
    cases = [igfw.Case.load(path) for path in shipped("").values() if "exact" in tomllib.loads(path.read_text("utf-8"))]
    assert len(cases) > 10
    assert [case.name for case in cases if not has_exact_end(case)] == []
