"""Quantities that need the whole field, and the viscous plugins that read them."""

import numpy as np
import pytest
from helpers import error, same_bits, values

import igfw
from igfw.plugin import (
    Filter,
    Quantity,
    ViscousFlux,
    derivative,
    domain_mean,
    filtered,
    part,
    shift,
    spacings,
    stress_flux,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(suggest|smooth = true)")
K = 2 * np.pi
WAVE = {"rho": "2 + cos(2*pi*x)*cos(2*pi*y)", "u": "sin(2*pi*x)*cos(2*pi*y)", "p": 1}


def quantity(formula, name="mine"):
    return igfw.register(type("Mine", (Quantity,), {"name": name, "value": lambda self, s, g, gas: formula(s, g)}))


def box(cells=16, sides="periodic", **tables):
    usual = {"grid": {"x": [0, 1], "y": [0, 1], "cells": cells}, "initial": WAVE, "time": {"end": 0}}
    return igfw.Case(**usual | {"boundary": {"x": sides, "y": sides}} | tables)


def field(formula, case, compiled=False):
    quantity(formula)
    return igfw.run(case, set={"output.fields": ["mine"]}, compiled=compiled).final


def laplacian(state, gradients):
    return sum(derivative(derivative(state.rho, axis), axis) for axis in "xyz")


@pytest.mark.parametrize(("sides", "limit"), [("periodic", 5e-4), ("wall", 3e-3)])
def test_nested_derivatives_are_accurate_up_to_a_plane_of_symmetry(sides, limit):
    final = field(laplacian, box(32, sides), compiled=sides == "wall")
    assert abs(final.mine + 2 * K**2 * (final.rho - 2)).max() < limit


@pytest.mark.parametrize("compiled", [False, True])
def test_a_nested_derivative_carries_its_slope_through_an_open_side(compiled):
    state = {"rho": "1 + x^2 + x*y", "p": 1}
    case = box(sides={"name": "fixed", **state}, initial=state)
    final = field(lambda s, g: derivative(derivative(s.rho, 0), 0) + derivative(g[0].rho, "y"), case, compiled)
    np.testing.assert_allclose(final.mine, 3, rtol=1e-9)


def test_a_filter_scales_a_wave_by_its_transfer_function():
    final = field(lambda s, g: filtered(filtered(s.rho, "box"), "box", axes="x"), box())
    np.testing.assert_allclose(final.mine - 2, ((2 + np.cos(K / 16)) / 3) ** 3 * (final.rho - 2), atol=1e-14)


@pytest.mark.parametrize("axes", [None, "x", (1,), "xz"])
def test_means_are_weighted_by_true_volumes(axes):
    grid = {"x": [0, 1], "y": [0, 1], "cells": 12, "geometry": "cylinder", "stretch": {"x": "s*(1 + s)/2"}}
    case = box(sides="wall", grid=grid, solids=[{"where": "x > 0.7 and y < 0.5"}])
    final = field(lambda s, g: domain_mean((s.rho - domain_mean(s.rho)) ** 2, axes), case, compiled=axes is None)
    weights = final.rho.copy(data=case.mesh.weights(case.grid.whole())[0])
    spread = (final.rho - final.rho.weighted(weights).mean()) ** 2
    wanted = spread.weighted(weights).mean({None: ["x", "y"], (1,): "y"}.get(axes, "x"))
    assert abs(final.mine - wanted).max() < 1e-14


def test_spacings_are_those_of_a_stretched_grid():
    case = box(sides="wall", grid={"x": [0, 1], "y": [0, 2], "cells": 8, "stretch": {"x": "s*(1 + s)/2"}})
    final = field(lambda s, g: filtered(spacings()[1] + 0 * s.rho, "box") + spacings()[0], case)
    np.testing.assert_allclose(final.mine[0], 0.25 + case.grid.widths(0))


class Mixing(ViscousFlux):
    """Diffuses momentum with a coefficient that is a quantity."""

    name = "mixing"
    viscosity: Quantity = part("mach")

    def flux(self, cells, across, gradient, line, gas):
        own = line.quantity(self.viscosity)
        mu = 0.5 * (own + shift(own, 1))
        line.limit_step(diffusivity=mu / cells.rho)
        return stress_flux(mu * (shift(cells.velocity, 1) - cells.velocity) / line.spacing, 0.0)


def stirred(state, gradients):
    """It has a value that is odd at a wall inside it."""
    return 1e-4 * abs(filtered(derivative(filtered(gradients[0].rho, "box"), 0), "gaussian")) + 1e-3 * domain_mean(
        state.p
    )


@pytest.mark.slow
def test_a_wall_and_a_solid_give_what_the_mirrored_flow_does():
    scheme = {"recon": "muscl", "viscous": Mixing(viscosity=quantity(stirred)())}
    whole = box(24, scheme=scheme, time={"end": 0.02, "dt": 0.002})
    half = whole.replace(cells=(12, 24), set={"grid.x": [0, 0.5], "boundary.x": "wall"})
    solid = whole.replace(set={"solids": [{"where": "x > 0.5"}]})
    wanted = values(igfw.run(whole).final)[..., :12]
    # The compact gradient's closure, six cells beyond the wall, is all that differs.
    for case in (half, solid):
        np.testing.assert_allclose(values(igfw.run(case, compiled=False).final)[..., :12], wanted, atol=2e-5)


def test_threads_and_restarts_change_no_bit():
    case = box((21, 19), "wall", scheme={"recon": "muscl", "viscous": Mixing(viscosity=quantity(stirred)())})
    whole = igfw.run(case, set={"time.end": 1, "time.max_steps": 6}, threads=2)
    igfw.run(case, set={"time.end": 1, "time.max_steps": 3}, threads=1, out="out")
    assert same_bits(igfw.resume("out", set={"time.max_steps": 6}).final, whole.final)


def test_a_filter_reads_a_quantity_of_the_state_that_it_filters():
    class Levelling(Filter):
        name = "levelling"
        mean: Quantity = part("mine")

        def filter(self, w, line):
            return w * (1 + 0 * shift(w, 1)) * (line.quantity(self.mean) > 0)

    quantity(lambda s, g: 1e-9 - abs(domain_mean(s.rho) - 2))
    steps = {"time.end": 1, "time.max_steps": 2}
    plain, same = (igfw.run(box(), filter=own, set=steps, compiled=False).final for own in ("none", Levelling))
    np.testing.assert_allclose(values(same), values(plain), atol=1e-14)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (lambda s, g: derivative(s.rho, "r"), "expected 0, 1 or 2"),
        (lambda s, g: filtered(s.rho, "explicit:order=16"), "Apply a narrower one twice"),
        (lambda s, g: filtered(s.rho, "gausian"), "Did you mean 'gaussian'"),
        (lambda s, g: derivative([s.rho], 0), "expected a value"),
        (lambda s, g: shift(s.rho, 1), "A quantity has `derivative`"),
    ],
)
def test_a_mistake_in_a_quantity_is_named(formula, words):
    with pytest.raises(igfw.IgfwError, match=words):
        field(formula, box())


@pytest.mark.parametrize(
    ("read", "words"),
    [
        (lambda line, cells: line.quantity(Quantity.choose("speed")), "must be an option of the plugin"),
        (lambda line, cells: line.quantity("speed"), "takes an option of the plugin"),
        (lambda line, cells: derivative(cells.rho, 1), "only in the `value` of a quantity"),
    ],
)
def test_a_mistake_in_reading_one_is_named(read, words):
    class Reader(Mixing):
        name = "reader"

        def flux(self, cells, across, gradient, line, gas):
            return stress_flux(read(line, cells) * cells.velocity, 0.0)

    with pytest.raises(igfw.PluginError, match=words):
        igfw.run(box(), viscous=Reader)


def test_lad_captures_sods_shock_with_a_central_scheme():
    assert error(igfw.run("sod", convection="split-form", viscous="lad", filter="compact")) < 3e-3


def test_lads_bulk_viscosity_spares_a_vortex():
    case = igfw.Case.load("isentropic-vortex", cells=24, set={"time.end": 0, "output.fields": ["artificial-bulk"]})
    moved = case.replace(set={"initial.u": "-tanh(4*x)", "initial.v": 0, "exact": None})
    vortex, shock = (igfw.run(own, compiled=False).final["artificial-bulk"].max() for own in (case, moved))
    assert vortex < 1e-3 * shock


def energy_lost(viscous, cells, end):
    flags = {"convection": "split-form", "viscous": viscous, "set": {"time.end": end, "time.cfl": "auto"}}
    energy = igfw.run("taylor-green", cells=cells, **flags).history.kinetic_energy
    return energy[0] - energy.iloc[-1]


@pytest.mark.slow
def test_the_dynamic_model_spares_the_laminar_vortex_and_drains_the_turbulent_one():
    for end, low, high in ((2, 0, 0.3), (9, 0.5, 1.5)):
        none, fixed, dynamic = (
            energy_lost(own, 32, end) for own in ("alpha-damping", "smagorinsky", "dynamic-smagorinsky")
        )
        assert low < (dynamic - none) / (fixed - none) < high


def test_the_dynamic_coefficient_is_lillys():
    """Against a plain evaluation of his formula, for incompressible flow."""
    settings = {"time.end": 0, "output.fields": ["dynamic-coefficient:most=9"], "constants.k0": 2}
    final = igfw.run("isotropic-turbulence", cells=12, set=settings | {"initial.rho": 1}, compiled=False).final
    h = float(final.x[1] - final.x[0])

    def hat(w):
        for axis in (-1, -2, -3):
            w = (4 * w + np.roll(w, 1, axis) + np.roll(w, -1, axis)) / 6
        return w

    def model(u):
        slopes = np.array([(np.roll(u, -1, axis) - np.roll(u, 1, axis)) / (2 * h) for axis in (-1, -2, -3)])
        strain = 0.5 * (slopes + slopes.swapaxes(0, 1))
        return np.sqrt(2 * (strain**2).sum((0, 1))) * (strain - np.multiply.outer(np.eye(3), np.trace(strain)) / 3)

    u = values(final[["u", "v", "w"]])
    resolved, modelled = hat(u[:, None] * u) - hat(u)[:, None] * hat(u), 2 * h**2 * (hat(model(u)) - 5 * model(hat(u)))
    wanted = (resolved * modelled).sum() / (modelled**2).sum()
    found = [final["dynamic-coefficient"], field_of_reversed(final, settings)]
    np.testing.assert_allclose(np.maximum(*found), abs(wanted), rtol=1e-9)


def field_of_reversed(final, settings):
    """Random eddies hand energy up as likely as down, and the coefficient changes sign with the velocity."""
    start = {"initial": {"rho": 1, "p": final.p.values} | {name: -final[name].values for name in "uvw"}}
    case = igfw.Case.load("isotropic-turbulence", cells=12, set=settings)
    return igfw.run(igfw.Case(**case.tables() | start), compiled=False).final["dynamic-coefficient"]
