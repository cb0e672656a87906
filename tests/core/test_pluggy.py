"""Plugins arrive through pluggy as anyone's do, and their options are ordinary pydantic fields."""

import enum
import pkgutil
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
from helpers import process, same_bits
from pydantic import Field, computed_field

import igfw
import igfw_plugins
from igfw.internals import classes_in
from igfw.plugin import Boundary, Convection, RiemannSolver, conserved, euler_flux, maximum, part, shift, sqrt

MACHINERY = {"rounding"}  # its observer takes part unasked, and no case may name it
HEATERS = """
from igfw import hookimpl
from igfw.provisional import Term

class Heater(Term):
    def __init__(self, power, key="power"):
        self.constants = {"power": power}
        self.key = key

    def rate(self, access, now, rate):
        return rate.replace(energy=rate.energy + access.number(self.key))

@hookimpl
def igfw_terms(case):
    return [Heater(5), Heater(1)] if case.title == "two" else [Heater(5, "powr")]
"""


class Mode(enum.Enum):
    SOFT = "soft"
    HARD = "hard"


class Everything(RiemannSolver):
    name = "everything"

    boost: float | None = 2.0
    word: str | None = "none"
    mode: Mode = Mode.SOFT
    pair: tuple[int, float] = (1, 1.5)
    lambda_: float = Field(1.0, alias="lambda")
    hidden: float = Field(1.0, exclude=True)
    place: Path = Path("here")
    tags: frozenset[int] = frozenset()

    @computed_field
    def twice(self) -> float:
        return 2 * self.hidden

    def flux(self, left, right, gas):
        speed = 1.5 + 0.1 * ((self.boost or 0) + self.lambda_ + self.hidden + self.pair[1] + (self.mode is Mode.HARD))
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (euler_flux(left, gas) + euler_flux(right, gas) - speed * jump)


def package(source):
    Path("site/pk-1.0.dist-info").mkdir(parents=True)
    Path("site/pk-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: pk\nVersion: 1.0\n")
    Path("site/pk-1.0.dist-info/entry_points.txt").write_text("[igfw]\nMyPack = pk\n")
    Path("site/pk.py").write_text(f"from igfw import hookimpl\n{source}")
    return {"env": {"PYTHONPATH": "site"}}


@pytest.mark.parametrize(
    "folder", [*igfw_plugins.FOLDERS, "engines.numpy", "physics.equations", "output.formats", "physics.sources"]
)
def test_a_folder_lists_the_names_of_all_its_plugins(folder):
    listing = import_module(f"igfw_plugins.{folder}")
    modules = {module.name for module in pkgutil.iter_modules(listing.__path__) if not module.ispkg} - MACHINERY
    classes = {module: classes_in(import_module(f"{listing.__name__}.{module}")) for module in modules}
    names = {
        module: [name for plugin in found for name in (plugin.name, *plugin.aliases)]
        for module, found in classes.items()
    }
    assert {module: found for module, found in names.items() if found} == listing.MODULES


def test_a_hook_may_have_another_name_and_its_group_may_be_left_out_in_any_case():
    site = package("""
def hello():
    print("hello")

@hookimpl(specname="igfw_commands")
def my_commands():
    return [hello]
""")
    assert process("hello", **site).stdout == "hello\n"
    assert "No such command" in process("hello", "--without", "MyPack", **site).stderr


def test_a_wrapper_sees_and_changes_what_the_others_offer():
    site = package("""
@hookimpl(wrapper=True)
def igfw_cases():
    return [[path for path in paths if path.stem != "lax"] for paths in (yield)]

@hookimpl(wrapper=True)
def igfw_tables():
    yield
    raise ValueError("no tables")
""")
    done = process("check", "sod", **site)
    assert done.returncode == 0
    assert "the wrapper of igfw_tables in package pk failed" in done.stderr
    assert process("check", "lax", **site).returncode == 2


@pytest.mark.parametrize(
    "options",
    [{}, {"boost": None, "word": None, "mode": "hard", "pair": (2, 0.25), "lambda": 3, "hidden": 2, "tags": {1, 2}}],
    ids=["defaults", "changed"],
)
def test_any_ordinary_option_survives_being_stored(options):
    asked = {"flux": Everything(**options), "recon": "first-order", "cells": 20}
    whole = igfw.run("sod", set={"output.times": [0.1]}, **asked)
    igfw.run("sod", set={"time.end": 0.1}, out="out", **asked)
    resumed = igfw.resume("out", set={"time.end": 0.2})
    assert resumed.case.scheme.flux == asked["flux"]
    assert same_bits(resumed.final, whole.final)
    assert "twice" not in tomllib.loads(Path("out/case.toml").read_text())["scheme"]["flux"]


def test_a_flag_gives_none_an_alias_and_a_member_of_an_enum():
    igfw.register(Everything)
    flux = igfw.Case.load("sod", flux="everything:boost=none:mode=hard:lambda=3").scheme.flux
    assert flux == Everything(boost=None, mode=Mode.HARD, lambda_=3)
    assert igfw.Case.load("sod", flux=str(flux)).scheme.flux == flux


def test_a_part_keeps_its_default_options_when_it_is_given_another():
    @igfw.register
    class Nested(Convection):
        name = "nested"
        riemann: RiemannSolver = part("hllc-hll:aligned=true")

        def flux(self, cells, scheme, line, gas):
            return self.riemann.flux(cells, shift(cells, 1), gas)

    riemann = igfw.Case.load("sod", convection="nested:riemann.slow=0").scheme.convection.riemann
    assert riemann.aligned
    assert riemann.slow == 0


def test_a_boundary_may_declare_that_it_passes_no_energy():
    class Mirror(Boundary):
        name, solid, passes_energy = "mirror", True, False

        def ghost(self, mirror, edge, gas):
            return mirror.mirrored()

    assert not igfw.Case.load("sod", set={"boundary.x": Mirror()}).boundaries[0].passes_energy


def test_a_convection_for_other_equations_is_not_given_parts_that_it_never_calls():
    class Plain(Convection):
        name = "plain"

        def flux(self, cells, scheme, line, gas):
            values, fluxes = conserved(cells, gas), euler_flux(cells, gas)
            speed = abs(cells[1]) + sqrt(gas.gravity * cells[0])
            return 0.5 * (fluxes + shift(fluxes, 1) - maximum(speed, shift(speed, 1)) * (shift(values, 1) - values))

    assert str(igfw.Case.load("dam-break", convection=Plain).scheme) == "plain + rk3"


def test_two_heaters_add_up_and_a_number_that_was_not_declared_is_an_error():
    Path("heaters.py").write_text(HEATERS)
    igfw.load_plugins("heaters.py")
    closed = {"boundary.x": "wall", "exact": None}
    energy = igfw.run("sod", cells=24, set=closed | {"title": "two"}).history.energy
    assert energy.iloc[-1] - energy[0] == pytest.approx(6 * 0.2, rel=1e-12)
    with pytest.raises(igfw.PluginError, match="unknown number 'powr'"):
        igfw.run("sod", cells=24, set=closed)
