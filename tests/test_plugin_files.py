"""A plugin runs the code that its author wrote, or is refused at the line where it cannot."""

import sys
from pathlib import Path

import pytest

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
