"""Navier-Stokes is written as a stranger would write it, and a stranger's diffusion is served on every kind of grid."""

from pathlib import Path

import numpy as np
import pytest
from helpers import needs_mpi, process, ranks, same_bits, values

import igfw
from igfw.plugin import Equations, NavierStokes, ViscousFlux, pressure_flux, shift, sqrt, stress_flux
from igfw.testing import check_plugin

THICK = """
from igfw.plugin import NavierStokes

class Thick(NavierStokes):
    name = "thick"

    def diffusive_flux(self, w, gradients):
        return 2 * super().diffusive_flux(w, gradients)

    def largest_diffusivity(self, w):
        return 2 * super().largest_diffusivity(w)
"""
BALL = "hypot(x - 0.5, y - 0.45) < 0.22"
GRIDS = {
    "box": {},
    "stretched": {"grid.stretch": {"y": "s*(1 + s)/2"}},
    "cylinder": {"grid.geometry": "cylinder", "boundary.y_low": "wall"},
    "cut-cells": {"solids": [{"where": BALL, "boundary": "no-slip"}]},
    "staircase": {"solids": [{"where": BALL, "boundary": "no-slip", "smooth": False}]},
}
EVERYTHING = GRIDS["stretched"] | GRIDS["cylinder"] | GRIDS["cut-cells"]


def stirred_box(viscosity, settings, **tables):
    """Diffusion sets its time step."""
    return igfw.Case(
        grid={"x": [0, 1], "y": [0, 1], "cells": [16, 14]},
        gas={"viscosity": viscosity},
        scalars={"dye": {"initial": "x", "diffusivity": 0.01}},
        initial={"rho": "1 + 0.1*x", "u": "0.2*sin(pi*x)*cos(3*y)", "v": "0.1*sin(pi*y)*x", "p": "1 - 0.1*y"},
        boundary={"x": "no-slip", "y": {"name": "no-slip", "temperature": 1}},
        source={"gravity": [0, -0.1]},
        scheme={"recon": "muscl", "flux": "hllc"},
        time={"end": 1, "max_steps": 4},
        **tables,
    ).replace(set=settings)


@pytest.fixture
def thick():
    Path("thick.py").write_text(THICK)
    igfw.load_plugins("thick.py")


@pytest.mark.parametrize(
    ("settings", "engine"),
    [
        *((settings, "numpy") for settings in GRIDS.values()),
        (EVERYTHING, "native"),
        pytest.param(EVERYTHING, "jax", marks=pytest.mark.slow),
        ({}, "jax"),
    ],
    ids=[*GRIDS, "everything", "everything-jax", "box-jax"],
)
def test_a_doubled_diffusive_flux_is_twice_the_viscosity(settings, engine, thick):
    doubled = igfw.run(stirred_box(0.05, settings, equations="thick"), engine=engine)
    twice, once = (igfw.run(stirred_box(mu, settings), engine="numpy") for mu in (0.1, 0.05))
    assert doubled.summary["time"] == pytest.approx(twice.summary["time"], rel=1e-13)
    np.testing.assert_allclose(values(doubled.final), values(twice.final), rtol=0, atol=1e-13)
    assert once.summary["time"] > 1.2 * twice.summary["time"]


@needs_mpi
def test_two_ranks_give_the_same_bits_with_a_law_of_ones_own(thick):
    case = stirred_box(0.05, EVERYTHING, equations="thick")
    Path("case.toml").write_text(case.toml())
    done = process("run", "case.toml", "--plugin", "thick.py", "-o", "out", before=ranks(2))
    assert done.returncode == 0, done.stderr
    assert same_bits(igfw.open("out").final, igfw.run(case).final)


def test_a_law_that_does_not_give_its_diffusivity_has_that_measured():
    class Thicker(NavierStokes):
        name = "thicker"

        def diffusive_flux(self, w, gradients):
            return 30 * super().diffusive_flux(w, gradients)

    settings = {"time.end": 0.01, "time.max_steps": None}
    thicker = igfw.run(stirred_box(0.01, settings, equations=Thicker)).final
    np.testing.assert_allclose(values(thicker), values(igfw.run(stirred_box(0.3, settings)).final), atol=2e-5)


class Hurried(NavierStokes):
    """Euler's equations in a time that runs twice as fast."""

    name = "hurried"

    def flux(self, w):
        return 2 * super().flux(w)

    def speeds(self, w):
        return [2 * speed for speed in super().speeds(w)]


def test_a_subclass_may_change_the_flux_and_the_speeds():
    hurried = igfw.run("sod", set={"equations": Hurried, "time.end": 0.1, "exact": None})
    exact = igfw.run("sod", cells=1000).final.rho.coarsen(x=5).mean()
    assert float(abs(hurried.final.rho - exact.values).mean()) < 3e-3


def test_a_plugin_that_writes_out_the_law_is_refused_with_equations_that_change_it(thick):
    class Frozen(ViscousFlux):
        name = "frozen"

        def flux(self, cells, across, gradient, line, gas):
            return stress_flux(gas.viscosity * (shift(cells.velocity, 1) - cells.velocity) / line.spacing, 0.0)

    with pytest.raises(igfw.InputError, match=r"'hllc' needs the gas's own law.* These can: .*hll\b"):
        igfw.Case.load("sod", flux="hllc", set={"equations": Hurried})
    with pytest.raises(igfw.InputError, match=r"never calls the `diffusive_flux` of thick. These can: alpha-damping"):
        stirred_box(0.05, {"scheme.viscous": Frozen}, equations="thick")


class Heat(Equations):
    """q_t = div(D grad q), where D has 1 on its diagonal and `skew` beside that."""

    name = "heat"
    variables = ("q",)

    skew: float = 0

    def flux(self, w):
        return (0 * w[0],)

    def speeds(self, w):
        return 0.0, 0.0

    def diffusive_flux(self, w, gradients):
        along, *across = (gradient[0] for gradient in gradients)
        return (-along - self.skew * sum(across) if self.skew else -along,)

    def largest_diffusivity(self, w):
        return 1 + self.skew


def decay_error(start, rate, cells, equations=Heat, **settings):
    """Of a mode that should decay at a known rate, once it has lost a quarter of its height."""
    tables = {"grid": {"x": [0, 1], "y": [0, 1], "cells": cells}, "boundary": {"x": "wall", "y": "wall"}}
    end = 0.3 / rate
    exact = {"q": f"({start}) * exp(-{rate}*t)"}
    case = igfw.Case(equations=equations, initial={"q": start}, exact=exact, time={"end": end}, **tables | settings)
    return igfw.run(case).summary["errors"]["q"]["l1"]


SPHERES_ROOT = 4.493409457909064  # of tan(k) = k
MODES = {
    "box": ("cos(pi*x)*cos(pi*y)", 2 * np.pi**2, {}, 3.7),
    "skew": (
        "sin(2*pi*(x + y))",
        12 * np.pi**2,
        {"equations": Heat(skew=0.5), "boundary": {"x": "periodic", "y": "periodic"}},
        3.7,
    ),
    "central": ("cos(pi*x)*cos(pi*y)", 2 * np.pi**2, {"scheme": {"viscous": "central"}}, 1.9),
}


@pytest.mark.parametrize(("start", "rate", "tables", "order"), MODES.values(), ids=MODES)
def test_a_strangers_diffusion_has_the_order_of_the_viscous_scheme(start, rate, tables, order):
    coarse, fine = (decay_error(start, rate, cells, **tables) for cells in (12, 24))
    assert np.log2(coarse / fine) > order


def test_it_has_fourth_order_on_a_stretched_axis():
    grids = ({"x": [0, 1], "cells": cells, "stretch": {"x": "s - sin(2*pi*s)/20"}} for cells in (16, 32))
    coarse, fine = (decay_error("cos(pi*x)", np.pi**2, None, grid=grid, boundary={"x": "wall"}) for grid in grids)
    assert np.log2(coarse / fine) > 3.5


def test_it_follows_a_spheres_first_mode():
    grid = {"x": [0, 1], "cells": 32, "geometry": "sphere"}
    start = f"sin({SPHERES_ROOT}*x) / ({SPHERES_ROOT}*x)"
    assert decay_error(start, SPHERES_ROOT**2, None, grid=grid, boundary={"x": "wall"}) < 2e-4


@pytest.mark.parametrize(("smooth", "allowed"), [(True, 1e-3), (False, 1e-2)], ids=["cut-cells", "staircase"])
def test_it_follows_the_same_mode_in_a_hollow_of_a_solid(smooth, allowed):
    grid = {"x": [-1.1, 1.1], "y": [0, 1.1], "cells": [40, 20], "geometry": "cylinder"}
    start = f"sin({SPHERES_ROOT}*hypot(x, y)) / ({SPHERES_ROOT}*hypot(x, y))"
    solids = [{"where": "hypot(x, y) > 1", "smooth": smooth}]
    assert decay_error(start, SPHERES_ROOT**2, None, grid=grid, solids=solids) < allowed


class Spreading(Equations):
    """Each Cartesian component of a vector diffuses."""

    name = "spreading"
    variables = ("a", "b", "c")
    vectors = (("a", "b", "c"),)

    def flux(self, w):
        return 0 * w

    def speeds(self, w):
        return 0.0, 0.0

    def diffusive_flux(self, w, gradients):
        return -gradients[0]

    def largest_diffusivity(self, w):
        return 1.0


@pytest.mark.parametrize("solids", [[], [{"where": "hypot(x, y) > 1"}]], ids=["free", "cut-cells"])
def test_a_vector_diffuses_rightly_round_an_axis(solids):
    """The gradient of the sphere's first mode has no part through its surface, and decays at the same rate."""
    r, k = "hypot(x, y)", SPHERES_ROOT
    slope = f"(cos({k}*{r}) - sin({k}*{r})/({k}*{r})) / {r}^2"
    case = igfw.Case(
        equations=Spreading,
        grid={"x": [-1.1, 1.1], "y": [0, 1.1], "cells": [40, 20], "geometry": "cylinder"},
        initial={"a": f"x*{slope}", "b": f"y*{slope}"},
        boundary={"x": "wall", "y": "wall"},
        solids=solids,
        time={"end": 0.002},
    )
    start, end = (igfw.run(case, set={"time.end": time}).final for time in (0, 0.002))
    is_inner = np.hypot(start.x, start.y) < 0.7
    error = (end - start * np.exp(-(k**2) * 0.002)).where(is_inner)
    change = float(abs(end - start).b.where(is_inner).max())
    assert float(abs(error).to_dataarray().max()) < 0.02 * change


def test_diffusion_needs_its_diffusivity():
    class Careless(Equations):
        name = "careless"
        variables = ("q",)
        flux = Heat.flux
        speeds = Heat.speeds

        def diffusive_flux(self, w, gradients):
            return (-sqrt(w[0]) * gradients[0][0],)

    with pytest.raises(igfw.PluginError, match="needs `def largest_diffusivity"):
        igfw.register(Careless)


class Radiant(NavierStokes):
    """A further pressure k ρ², with the energy that goes with it."""

    name = "radiant"
    k: float = 0.5

    def conserved(self, w):
        q = super().conserved(w)
        return q.replace(energy=q.energy + self.k * w.rho**2)

    def primitive(self, q):
        return super().primitive(q.replace(energy=q.energy - self.k * q.mass**2))

    def flux(self, w):
        return w.u * self.conserved(w) + pressure_flux(w.replace(p=w.p + self.k * w.rho**2))

    def speeds(self, w):
        c = sqrt(self.gamma * w.p / w.rho + 2 * self.k * w.rho)
        return w.u - c, w.u + c


def radiant_gas(**settings):
    tables = {"grid": {"x": [0, 1], "cells": 16}, "initial": {"rho": 1, "p": 1}, "boundary": {"x": "wall"}}
    return igfw.Case(equations=Radiant(), time={"end": 0.1}, **tables).replace(set=settings)


def test_a_gas_with_another_pressure_stays_at_rest_in_a_sphere():
    final = igfw.run(radiant_gas(**{"grid.geometry": "sphere"}), compiled=False).final
    assert float(abs(final.u).max()) < 1e-13


def test_its_mach_number_goes_by_its_own_speeds():
    result = igfw.run(radiant_gas(**{"initial.u": 1, "boundary.x": "periodic", "time.end": 0}), compiled=False)
    np.testing.assert_allclose(igfw.export(result, variable="mach").mach, 1 / np.sqrt(1.4 + 1), rtol=1e-14)


@pytest.mark.parametrize(
    "settings",
    [
        {"boundary.x_high": {"name": "nscbc", "p": 1}},
        {"boundary.x_high": {"name": "pressure-outlet", "p": 1}},
        {"boundary.x_low": {"name": "inflow", "total_pressure": 1.5, "total_temperature": 1}},
        {"scheme.flux": "roe"},
        {"output.fields": ["entropy"]},
    ],
    ids=str,
)
def test_what_needs_the_gass_own_law_is_refused_with_it(settings):
    with pytest.raises(igfw.IgfwError, match=r"the gas's own law, which the equations radiant"):
        igfw.run(radiant_gas(**settings), compiled=False)


def test_the_dissipation_of_a_newtonian_gas_is_refused_with_another_stress(thick):
    case = stirred_box(0.05, {"output.history": ["mean:viscous-dissipation"]}, equations="thick")
    with pytest.raises(igfw.IgfwError, match="the gas's own stress, which the equations thick change"):
        igfw.run(case, compiled=False)


def test_a_subclass_sees_the_cases_gas_and_cannot_hide_its_keys():
    assert radiant_gas(**{"gas.gamma": 1.6}).equations.gamma == 1.6

    class Hiding(NavierStokes):
        name = "hiding"
        gamma: float = 2

    with pytest.raises(igfw.PluginError, match="would hide that key"):
        igfw.register(Hiding)


class Porous(Heat):
    name = "porous"

    def diffusive_flux(self, w, gradients):
        return (-0.1 * abs(w[0]) * gradients[0][0],)

    def largest_diffusivity(self, w):
        return 0.1 * abs(w[0])


def test_a_diffusion_may_start_from_nothing():
    sides = {"x_low": {"name": "fixed", "q": 1}, "x_high": "outflow"}
    case = igfw.Case(
        equations=Porous(), grid={"x": [0, 1], "cells": 16}, initial={"q": 0}, boundary=sides, time={"end": 0.1}
    )
    q = igfw.run(case, set={"time.max_dt": 1e-3}, compiled=False).final.q
    assert 0.1 < float(q[0]) < 1


@pytest.mark.parametrize("plugin", ["navier-stokes", "thick", Radiant, Heat, Porous], ids=str)
def test_sound_equations_pass_their_checks(plugin, thick):
    assert [check.name for check in check_plugin(plugin) if not check.passed] == []


@pytest.mark.parametrize(("factor", "words"), [(-1, "makes gradients grow"), (10, "a `largest_diffusivity` of")])
def test_a_wrong_diffusion_fails_its_check(factor, words):
    class Wrong(Heat):
        name = "wrong"

        def diffusive_flux(self, w, gradients):
            return (factor * super().diffusive_flux(w, gradients)[0],)

    (failed,) = (check for check in check_plugin(Wrong) if not check.passed)
    assert words in failed.detail
