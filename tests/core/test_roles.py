"""Step controllers, terms and layers of the mesh that are written outside igfw."""

from pathlib import Path

import numpy as np
import pytest
from helpers import process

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
        (('last_dt"]), state', 'last_dt"])'), igfw.PluginError, "as in `return dt, state`"),
        (("[Gentle()]", "[Gentle(), Gentle()]"), igfw.PluginError, "two step controllers keep a number called"),
        (
            ("    def peaks", "    def rate(self, access, now, rate): ...\n    def peaks"),
            igfw.PluginError,
            "derives from Term",
        ),
    ],
    ids=["no-step", "undeclared", "no-state", "shared", "wrong-role"],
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


def test_diffusion_is_refused_on_such_a_mesh():
    load(MAPPING)
    with pytest.raises(igfw.InputError, match="diffusion and walls do not allow for"):
        igfw.run(wavy_wave(16, convection="turning", recon="upwind5"), set={"gas.viscosity": 0.1})


def offering(classes, players):
    header = "from igfw import hookimpl\nfrom igfw.plugin import *\nfrom igfw.provisional import *\n"
    return f"{header}{classes}\n@hookimpl\ndef igfw_terms():\n    return [{players}]\n"


def still_gas(**settings):
    tables = {"grid": {"x": [0, 1], "cells": 16}, "initial": {"rho": 1, "p": 1}, "boundary": {"x": "periodic"}}
    return igfw.Case(time={"end": 0.1}, scheme={"recon": "muscl"}, **tables).replace(set=settings)


HEATERS = """
class Heater(Term):
    def __init__(self, power):
        self.constants = {"power": power}

    def rate(self, access, now, rate):
        return rate.replace(energy=rate.energy + access.number("power"))

class Ramp(Heater, TimeInput):
    def set_time(self, time, is_first):
        return {"power": self.constants["power"] * time}

class Remembering(Heater, Memory):
    def start(self, stepper): ...
    def forget(self, stepper): ...

    def numbers(self, stepper):
        return {"power": 7.0}
"""


@pytest.mark.parametrize(
    ("players", "heat"),
    [("Ramp(1), Ramp(10)", 11 * 0.1**2 / 2), ("Remembering(0), Heater(2)", 9 * 0.1)],
    ids=["in-time", "from-memory"],
)
def test_numbers_that_change_stay_each_players_own(players, heat):
    load(offering(HEATERS, players))
    np.testing.assert_allclose(igfw.run(still_gas()).final.p, 1 + 0.4 * heat, rtol=1e-12)


@pytest.mark.parametrize("mistake", [('number("power")', 'number("powr")'), ('{"power": 7.0}', '{"powr": 7.0}')])
def test_a_number_that_was_not_declared_is_refused_in_every_role(mistake):
    load(offering(HEATERS.replace(*mistake), "Remembering(0)"))
    with pytest.raises(igfw.PluginError, match="unknown number 'powr'"):
        igfw.run(still_gas())


def test_a_players_own_pass_reads_its_constants():
    worker = """
class Summing(StageWork):
    constants = {"height": 5.0}
    integrals = ["heights"]

    def set_up(self, operator):
        self.executor = operator.executor
        self.runner = operator.cell_runner(lambda access: Outcome(sums={"heights": access.number("height")}))
        return [self.runner]

    def work(self, fields, numbers, redoing):
        return Report({}, {}, self.executor.row_sums(self.runner, self.runner(fields, numbers)))
"""
    load(offering(worker, "Summing()"))
    assert igfw.run(still_gas()).history.heights.iloc[-1] == pytest.approx(5 * 16)


def test_a_monitors_limit_on_the_step_holds_beside_a_sources():
    monitor = """
class Hurried(Monitor):
    limits_step = True

    def peaks(self, access, update):
        return {"source_rate": 1e4 + 0 * update.now.mass}
"""
    load(offering(monitor, "Hurried()"))
    result = igfw.run(still_gas(**{"source.energy": "-0.1*p", "time.max_steps": 2}))
    assert result.history.dt.iloc[-1] == pytest.approx(0.2 / 1e4)


def test_the_limits_of_two_diffusions_add_up():
    spreading = """
class Spreading(FluxTerm, DiffusionLimit):
    def flux(self, flux, on):
        slope = (shift(on.cells.rho, 1) - on.cells.rho) / on.line.spacing
        return flux.replace(mass=flux.mass - 2.0 * slope)

    def diffusion_rates(self, state, per_length):
        return DiffusionRates(8.0 * per_length[0] ** 2, 8.0 * per_length[0] ** 2)
"""
    load(offering(spreading, "Spreading(), Spreading()"))
    start = {"initial.rho": "1 + 0.01*sin(2*pi*x) + 1e-6*noise(1)", "time.cfl": "auto", "time.end": 0.02}
    rho = igfw.run(still_gas(**start)).final.rho
    rate = 4.0 * (2 * 16 * np.sin(np.pi / 16)) ** 2  # of the sine wave, under a second difference
    assert float(np.ptp(rho.values)) == pytest.approx(0.02 * np.cos(np.pi / 16) * np.exp(-rate * 0.02), rel=0.01)


def test_a_check_that_rejects_every_attempt_ends_the_run():
    load(offering("class Never(StageCheck):\n    def rejects(self, stage, counts):\n        return True", "Never()"))
    with pytest.raises(igfw.RunFailed, match="Never has rejected one stage 1000 times"):
        igfw.run(still_gas())


def test_a_helper_may_share_its_name_with_another_roles_method():
    with_helper = HEATERS.replace("    def rate(", "    def work(self, force): ...\n\n    def rate(")
    load(offering(with_helper, "Heater(1)"))
    np.testing.assert_allclose(igfw.run(still_gas()).final.p, 1.04, rtol=1e-12)


def test_a_run_is_not_resumed_without_the_term_that_a_hook_gave_it():
    Path("mine.py").write_text(offering(HEATERS, "Heater(1)"))
    Path("still.toml").write_text(still_gas().toml())
    assert process("run", "still.toml", "--plugin", "mine.py", "-o", "out").returncode == 0
    refused = process("resume", "out", "--set", "time.end=0.2")
    assert refused.returncode == 2
    assert "had Heater from a plugin that is not loaded" in refused.stderr

    load(offering(HEATERS, "Heater(10)"))
    with pytest.warns(UserWarning, match="a plugin's code has changed"):
        igfw.resume("out", set={"time.end": 0.2})


def test_an_added_term_voids_the_exact_solution_of_the_plain_equations():
    load(offering(HEATERS, "Heater(5)"))
    with pytest.warns(UserWarning, match="cannot be used with the terms that a plugin adds"):
        assert "errors" not in igfw.run("sod", cells=20, recon="muscl").summary
