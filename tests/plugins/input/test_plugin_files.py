"""A plugin runs the code that its author wrote, or is refused at the line where it cannot."""

import json
import sys
from pathlib import Path

import pytest
from helpers import error, same_bits

import igfw
from igfw import plugin as api

SCALED = """
{top}
from igfw.plugin import Quantity

class Scaled(Quantity):
    name = "{name}"

    def value(self, state, gradients, gas):
        {inside}
        return K * state.rho
"""


def load(name, constant, module="constants", inside="pass"):
    helper = Path(name, *module.split(".")).with_suffix(".py")
    helper.parent.mkdir(parents=True, exist_ok=True)
    helper.write_text(f"K = {constant}")
    Path(name, "mine.py").write_text(SCALED.format(top=f"from {module} import K", name=name, inside=inside))
    igfw.load_plugins(Path(name, "mine.py"))


def factors(*names):
    final = igfw.run("sod", cells=8, set={"output.fields": names, "time.end": 0}, compiled=False).final
    return [float(final[name][0]) for name in names]


@pytest.mark.parametrize("module", ["constants", "toolbox.constants"])
def test_two_plugin_files_each_get_the_helper_beside_them(module):
    load("one", 1, module)
    load("two", 2, module)
    load("three", 3, module)
    assert factors("one", "two", "three") == [1, 2, 3]


def test_a_helper_is_not_confused_with_a_module_that_the_program_has_imported():
    import helpers

    load("one", 7, "helpers")
    assert (factors("one"), sys.modules["helpers"]) == ([7], helpers)


def test_loading_a_file_again_reads_its_edited_helper():
    load("one", 1, "edited")
    load("one", 2, "edited")
    assert factors("one") == [2]


def test_an_import_inside_a_method_fails_rather_than_get_another_plugins_helper():
    load("one", 1, "late", inside="from late import K")
    assert factors("one") == [1]
    load("two", 2, "late")
    with pytest.raises(igfw.PluginError, match=r"mine\.py:\d+: ModuleNotFoundError"):
        factors("one")


class Step(api.Quantity):
    name = "step"

    def value(self, state, gradients, gas):
        return api.shift(state.rho, 1) - state.rho


class Diffuse(api.Source):
    name = "diffuse"

    def rate(self, state, gas):
        return api.shift(api.conserved(state, gas), 1) - api.conserved(state, gas)


class Linear(api.Boundary):
    name, solid = "linear", True

    def ghost(self, mirror, edge, gas):
        return mirror.mirrored().replace(p=2 * edge.p - api.shift(edge.p, 1))


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    "settings",
    [
        {"output.fields": ["step"]},
        {"sources": ["diffuse"]},
        {"boundary.x": "linear"},
        {"solids": [{"where": "x > 0.9", "boundary": "linear"}]},
    ],
    ids=str,
)
def test_shift_is_refused_where_there_is_no_line(settings, compiled):
    for plugin in (Step, Diffuse, Linear):
        igfw.register(plugin)
    with pytest.raises(igfw.PluginError, match=r"test_plugin_files\.py:\d+: shift cannot be used"):
        igfw.run("sod", cells=20, set=settings | {"exact": None}, compiled=compiled)


class ByName(api.RiemannSolver):
    name = "by-name"

    def flux(self, left, right, gas):
        left = api.State(rho=left.rho, velocity=left.velocity, p=left.p)
        own = api.RiemannSolver.choose("rusanov").flux(left, right, gas)
        return api.Flux(mass=own.mass, momentum=own.momentum, energy=own.energy)


@pytest.mark.slow
def test_a_flux_and_a_state_can_be_built_from_their_named_parts():
    assert same_bits(*(igfw.run("sod", cells=20, flux=flux, compiled=False).final for flux in (ByName, "rusanov")))
    with pytest.raises(TypeError, match="mass=, momentum= and energy="):
        api.Flux(mass=1.0, momentum=0.0, energy=1.0)


class Magnetic(api.RiemannSolver):
    name = "magnetic"
    reads: bool = True

    def flux(self, left, right, gas):
        return api.euler_flux(left, gas).with_scalars([left.scalars[0] if self.reads else left.u])


@pytest.mark.parametrize("reads", [True, False])
def test_a_flux_that_wants_the_scalars_is_told_who_sees_them(reads):
    with pytest.raises(igfw.PluginError, match=r"test_plugin_files\.py:\d+: .*Only sources and quantities see"):
        igfw.run("sod", flux=Magnetic(reads=reads), set={"scalars.field.initial": 1})


class Midpoint(api.Integrator):
    name, order = "midpoint", 2
    sweeps: int = 0

    def step(self, u, change):
        def sweep(guess):
            new = u + change(0.5 * (u + guess))
            return new, abs(new - guess) < 1e-10

        if not self.sweeps:
            return api.iterate(sweep, u, 20)
        guess = u
        for _ in range(self.sweeps):
            guess = u + change(0.5 * (u + guess))
        return guess


def test_an_integrator_that_iterates_to_a_tolerance_is_told_so_and_the_advice_works():
    with pytest.raises(igfw.PluginError, match=r"compares its data, .* nonlinear .* fixed number of times"):
        igfw.run("sod", integrator=Midpoint)
    assert error(igfw.run("sod", integrator=Midpoint(sweeps=3))) < 2e-3


STRANGE = """
from igfw.plugin import *

class Writer(Plugin):
    name, kind = "vtk", "writer"

class Slope(Plugin):
    kind = "slope"

class Half(Slope):
    name = "half"

class Sloped(StencilReconstruction):
    name = "sloped"
    slope: Slope = part("half")

    def face_value(self, w):
        return w[0]
"""


def test_a_class_of_a_kind_that_nothing_uses_is_left_out_of_the_listing(cli):
    Path("strange.py").write_text(STRANGE)
    listed = cli("plugins", "--json", "--plugin", "strange.py")
    own = [plugin["name"] for plugin in json.loads(listed.out) if plugin["package"].endswith("strange.py")]
    assert listed.code == 0
    assert own == ["sloped", "half"]
    assert "'writer' is not a kind" in " ".join(listed.err.split())
    tested = cli("plugins", "test", "vtk", "--plugin", "strange.py")
    assert tested.code == 2
    assert "'writer' is not a kind" in " ".join(tested.err.split())
