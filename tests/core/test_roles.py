"""Step controllers, terms and layers of the mesh that are written outside igfw."""

from pathlib import Path

import numpy as np
import pytest

import igfw

CONTROLLER = """
from igfw import hookimpl
from igfw.plugin import minimum, where
from igfw.provisional import Monitor, StepController

class DensityRate(Monitor):
    def peaks(self, access, update):
        return {"density_rate": abs(update.whole_rate.mass) / update.now.mass}

class Gentle(StepController):
    '''No step may change the density by over 3 %, nor be over a third longer than the last.'''

    initial_state = {"gentle.last_dt": 1.0, "gentle.rejected": 0}

    def propose(self, state, attempt):
        return minimum(attempt.dt, 1.33 * state["gentle.last_dt"]), state

    def judge(self, state, attempt, totals):
        is_rough = totals["density_rate"] * attempt.dt > 0.03
        dt = where(is_rough, 0.6 * attempt.dt, attempt.dt)
        return dt, {"gentle.last_dt": dt, "gentle.rejected": state["gentle.rejected"] + where(is_rough, 1, 0)}

@hookimpl
def igfw_terms():
    return [DensityRate()]

@hookimpl
def igfw_step_controllers():
    return [Gentle()]
"""

# The wavy grid x = a + 0.03 sin(2 pi b), y = b + 0.03 sin(2 pi a), where a and b are the case's own x and y.
MAPPING = """
import numpy as np
from igfw import hookimpl
from igfw.plugin import Convection, Vector, checked, shift, sqrt
from igfw.provisional import MeshLayer

def slopes(block):
    at = block.coordinates()
    return [0.06 * np.pi * np.cos(2 * np.pi * at[name]) + np.zeros(block.shape) for name in "yx"]

class Wavy(MeshLayer):
    field_sizes = {"slopes": 2}

    def weights(self, block):
        x_by_b, y_by_a = slopes(block)
        return 1 - x_by_b * y_by_a

    def fill(self, block, fields):
        fields["slopes"].write(np.array(slopes(block)))

    def cell(self, access, cell):
        volume = 1 - access.read("slopes", 0) * access.read("slopes", 1)
        return cell._replace(volume=cell.volume * volume, crowding=cell.crowding * (1.2 / volume))

    def gather(self, access, axis):
        return access.read("slopes", axis), access.read("slopes", 1 - axis)

    def faces(self, access, line, gathered, faces):
        tilt, other = gathered
        area = sqrt(1 + tilt**2)
        volume = 1 - tilt * other
        return faces._replace(areas=(shift(area, -1) / volume, area / volume), normal=Vector((1 / area, -tilt / area)))

class Turning(Convection):
    name, reads_normal, uses = "turning", True, ("recon", "flux")

    def flux(self, cells, scheme, line, gas):
        cos, sin = line.normal or (1, 0)
        faces = checked(scheme.recon.states, cells, line, gas)
        turned = [w.replace(velocity=(cos * w[1] + sin * w[2], cos * w[2] - sin * w[1])) for w in faces]
        flux = checked(scheme.flux.flux, *turned, gas)
        return flux.replace(momentum=(cos * flux[1] - sin * flux[2], cos * flux[2] + sin * flux[1]))

@hookimpl
def igfw_mesh():
    return [Wavy()]
"""


def load(source):
    Path("mine.py").write_text(source)
    igfw.load_plugins("mine.py")


def test_a_step_controller_takes_the_same_steps_in_a_run_and_under_jax():
    case = igfw.Case.load("sod", cells=40, recon="muscl", set={"time.end": 0.04, "output.history_every": 1})
    usual = igfw.run(case)
    load(CONTROLLER)
    controlled = igfw.run(case)
    assert controlled.summary["steps"] > 2 * usual.summary["steps"]
    assert (controlled.history.dt[2:].values <= 1.33 * controlled.history.dt[1:-1].values * (1 + 1e-12)).all()
    np.testing.assert_allclose(igfw.differentiable(case)()["rho"], controlled.final.rho, rtol=0, atol=1e-13)
    assert float(abs(controlled.final.rho - usual.final.rho).max()) > 1e-6


def test_a_checkpoint_keeps_a_controllers_state():
    load(CONTROLLER)
    case = igfw.Case.load("sod", cells=40, recon="muscl", set={"time.max_steps": 12})
    igfw.run(case, set={"time.max_steps": 5}, out="out")
    assert igfw.resume("out", set={"time.max_steps": 12}).final.equals(igfw.run(case).final)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (("0.6 * attempt.dt", "0.0"), igfw.RunFailed, "asked for a step of 0"),
        (('{"gentle.last_dt": dt', '{"last": dt'), igfw.PluginError, "'last', which is not in its `initial_state`"),
        (("[Gentle()]", "[Gentle(), Gentle()]"), igfw.PluginError, "two step controllers keep a number called"),
        (("    def peaks", "    def rate(self, *_): ...\n    def peaks"), igfw.PluginError, "derives from Term"),
    ],
    ids=["no-step", "undeclared", "shared", "wrong-role"],
)
def test_a_mistake_in_a_role_is_named(change, error, message):
    load(CONTROLLER.replace(*change))
    with pytest.raises(error, match=message):
        igfw.run("sod", cells=40, recon="muscl")


def wavy_wave(cells, **scheme):
    x, y = "(x + 0.03*sin(2*pi*y))", "(y + 0.03*sin(2*pi*x))"
    return igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": cells},
        initial={"rho": f"1 + 0.2*sin(2*pi*({x} + {y}))", "u": 1, "v": 0.5, "p": 1},
        boundary={"x": "periodic", "y": "periodic"},
        scheme=scheme,
        time={"end": 2 / 3},
    )


def test_a_mapping_is_one_more_layer_of_the_mesh():
    """The wave comes back to where it started."""
    load(MAPPING)
    errors = []
    for cells in (16, 32):
        case = wavy_wave(cells, convection="turning", recon="upwind5")
        result = igfw.run(case)
        errors.append(float(abs(result.final.rho - igfw.run(case, set={"time.end": 0}).final.rho).mean()))
        assert float(abs(result.final.p - 1).max()) < 1e-13
        assert np.ptp(result.history.mass) < 1e-14
    assert np.log2(errors[0] / errors[1]) > 4


def test_a_convection_that_does_not_read_the_normal_is_refused_on_such_a_mesh():
    load(MAPPING)
    with pytest.raises(igfw.IgfwError, match="faces that are not square to its lines"):
        igfw.run(wavy_wave(16))
