"""A collection of plugins that are wrong on purpose, and of sound ones that are easy to take for wrong."""

import numpy as np
import pytest
from helpers import sampled

import igfw
from igfw import plugin as api
from igfw.plugin import Faces, conserved, euler_flux, maximum, minimum, shift, sound_speed, where
from igfw.testing import assert_plugin_passes, check_plugin
from igfw_plugins.gradients.explicit import E2
from igfw_plugins.reconstruction.upwind import Upwind5
from igfw_plugins.riemann.hll import Hll
from igfw_plugins.riemann.rusanov import Rusanov
from igfw_plugins.viscous.central import Central
from igfw_plugins.viscous.face_gradients import mean, short_face_gradients
from igfw_tools.authoring import accuracy
from igfw_tools.authoring.bench import Bench
from igfw_tools.authoring.checks import CHECKS


class Inconsistent(Rusanov):
    name = "inconsistent"

    def flux(self, left, right, gas):
        return 1.01 * super().flux(left, right, gas)


class Lopsided(api.RiemannSolver):
    name = "lopsided"

    def flux(self, left, right, gas):
        return api.euler_flux(left, gas)


class Leaky(Upwind5):
    """Its first face differs from its last, which on a periodic line are the same face."""

    name = "leaky"

    def states(self, cells, line, gas):
        return api.Faces(*api.where(line.index < 0, (cells, cells), super().states(cells, line, gas)))


class Boastful(Upwind5):
    name, order = "boastful", 7


class Overreaching(api.Gradient):
    name, order, reach = "overreaching", 2, 1

    def derivative(self, w, line):
        return (api.shift(w, 2) - api.shift(w, -2)) / 4


class Bent(api.StencilReconstruction):
    name, order, linear = "bent", 2, True

    def face_value(self, w):
        return w[0] + 0.5 * api.minmod(w[1] - w[0], w[0] - w[-1])


class TwoFaced(Rusanov):
    name = "two-faced"

    def flux(self, left, right, gas):
        return super().flux(left, right, gas) * (1 if isinstance(left.u, np.ndarray) else 1.001)


class Wasteful(Rusanov):
    name = "wasteful"

    def flux(self, left, right, gas):
        one = 1 + 0 * left.p
        for _ in range(6000):
            one = api.sqrt(one)
        return one * super().flux(left, right, gas)


class Slow(api.Integrator):
    name, order = "slow", 2

    def step(self, u, change):
        return u + 0.9 * change(u)


class Drifting(api.Boundary):
    name = "drifting"

    def ghost(self, mirror, edge, gas):
        return edge.replace(velocity=edge.velocity + 0.1, p=-edge.p)


def made(base, name, method, formula, **declared):
    return type(name, (base,), {"__module__": __name__, "name": name, method: formula, **declared})


def lax_friedrichs(name, speed, **declared):
    def flux(self, left, right, gas):
        jump = conserved(right, gas) - conserved(left, gas)
        return 0.5 * (
            euler_flux(left, gas) + euler_flux(right, gas) - maximum(speed(left, gas), speed(right, gas)) * jump
        )

    return made(api.RiemannSolver, name, "flux", flux, **declared)


def stencil(name, formula, **declared):
    return made(api.StencilReconstruction, name, "face_value", lambda self, w: formula(w), **{"order": 2} | declared)


def boundary(name, formula, **declared):
    return made(api.Boundary, name, "ghost", lambda self, mirror, edge, gas: formula(mirror, edge), **declared)


def smoother(name, formula, **declared):
    return made(
        api.Filter, name, "filter", lambda self, w, line: formula(w, shift(w, -1) + shift(w, 1) - 2 * w), **declared
    )


def sensor(name, formula):
    def sense(self, cells, line, gas):
        around = shift(cells.p, -1) + shift(cells.p, 1)
        return formula(abs(around - 2 * cells.p), around + 2 * cells.p)

    return made(api.Sensor, name, "sense", sense)


def viscous(name, change, **declared):
    def flux(self, cells, across, gradient, line, gas):
        return change(
            lambda c=cells, a=across, g=gas: Central().flux(c, a, gradient, line, g), cells, across, line, gas
        )

    return made(api.ViscousFlux, name, "flux", flux, **declared)


def swapped(self, left, right, gas):
    c = maximum(sound_speed(left, gas), sound_speed(right, gas))
    usual = where(maximum(left.u, right.u) < -c, euler_flux(left, gas), Hll().flux(left, right, gas))
    return where(minimum(left.u, right.u) > c, euler_flux(right, gas), usual)


def energy_for_air(self, left, right, gas):
    return Rusanov().flux(left, right, api.Gas())


def open_ended(self, w, line):
    inner = api.Row(1, 4, 1, 3 * (shift(w, 1) - shift(w, -1)))
    first, last = api.Row(0, 1, 2, 2 * (shift(w, 1) - w)), api.Row(2, 1, 0, 2 * (w - shift(w, -1)))
    return api.solve_tridiagonal(line, inner, first=[first], last=[last])


def far_at_jumps(self, w, line):
    is_huge = maximum(shift(w, 1), w) > 100 * minimum(shift(w, 1), w)
    return Faces(
        where(is_huge, 0.5 * (w + shift(w, -3)), w), where(is_huge, 0.5 * (shift(w, 1) + shift(w, 4)), shift(w, 1))
    )


def only_density(self, cells, line, gas):
    sharp = Upwind5().states(cells, line, gas)
    return Faces(cells.replace(rho=sharp.left.rho), shift(cells, 1).replace(rho=sharp.right.rho))


def van_albada(w, epsilon):
    a, b = w[0] - w[-1], w[1] - w[0]
    return w[0] + 0.5 * where(a * b > 0, a * b * (a + b) / (a**2 + b**2 + epsilon), 0.0)


def backwards_bvd(self, faces, cells, line, gas):
    is_smooth = abs(shift(cells.rho, 2) - shift(cells.rho, -1)) < 1e-9 * cells.rho
    return api.Limited(Faces(*where(is_smooth, Faces(cells, shift(cells, 1)), faces)))


def central_flux(self, cells, scheme, line, gas):
    return mean(euler_flux(cells, gas))


def wrong_on_lines(self, faces, cells, line, gas):
    return 1.01 * self.flux(*faces, gas)


WRONG = [
    (Inconsistent, "consistency", "Euler flux"),
    (Lopsided, "mirror symmetry", "left and right"),
    (Leaky, "conservation", "two ends"),
    (Boastful, "order", "7 is declared"),
    (Overreaching, "reach", "2 cells"),
    (Bent, "linearity", "limiter"),
    (TwoFaced, "compiled against NumPy", "type"),
    (Wasteful, "cost", "arithmetic"),
    (Slow, "consistency", "sum to 1"),
    (Drifting, "consistency", "floor"),
    (lax_friedrichs("nan-at-rest", lambda s, g: s.u**2 / abs(s.u) + sound_speed(s, g)), "finiteness", "at rest"),
    (lax_friedrichs("wrong-sign", lambda s, g: -abs(s.u) - sound_speed(s, g)), "upwinding", "wrong sign"),
    (lax_friedrichs("no-flow-speed", sound_speed), "upwinding", "without |u|"),
    (lax_friedrichs("signed-speed", lambda s, g: s.u + sound_speed(s, g)), "mirror symmetry", "|u|"),
    (
        lax_friedrichs("air-speed", lambda s, g: abs(s.u) + api.sqrt(1.4 * s.p / s.rho)),
        "other gases",
        "gamma written in",
    ),
    (lax_friedrichs("with-units", lambda s, g: abs(s.u) + sound_speed(s, g) + 0.1), "units", "constant with units"),
    (lax_friedrichs("undeclared-central", lambda s, g: 0 * s.u), "upwinding", "central = True"),
    (made(api.RiemannSolver, "swapped", "flux", swapped), "upwinding", "supersonic branches"),
    (made(api.RiemannSolver, "air-only", "flux", energy_for_air), "other gases", "written in"),
    (made(Rusanov, "wrong-on-lines", "line_flux", wrong_on_lines), "consistency", "Euler flux"),
    (stencil("downwind", lambda w: w[1] - 0.25 * (w[2] - w[0]), order=2, linear=True), "dissipation", "downwind"),
    (
        stencil("zero-over-zero", lambda w: w[0] + (w[0] - w[-1]) * (w[1] - w[0]) / (w[1] - w[-1])),
        "consistency",
        "0 / 0",
    ),
    (stencil("epsilon", lambda w: van_albada(w, 1e-6)), "units", "epsilon"),
    (
        stencil(
            "maxmod", lambda w: w[0] + 0.5 * where(abs(w[1] - w[0]) > abs(w[0] - w[-1]), w[1] - w[0], w[0] - w[-1])
        ),
        "jumps",
        "wrong way",
    ),
    (made(api.Reconstruction, "far-at-jumps", "reconstruct", far_at_jumps), "reach", "3 cells"),
    (made(Upwind5, "only-density", "states", only_density), "order", "leaves out"),
    (made(api.Gradient, "open-ended", "derivative", open_ended, order=4, implicit=True), "line ends", "end row"),
    (made(E2, "doubled", "derivative", lambda self, w, line: shift(w, 1) - shift(w, -1)), "consistency", "factor"),
    (made(api.Limiter, "backwards", "limit", backwards_bvd, cell_reach=1), "jumps", "wrong way"),
    (
        made(api.Limiter, "crossed", "limit", lambda self, faces, *_: api.Limited(Faces(*faces[::-1]))),
        "dissipation",
        "swapped",
    ),
    (boundary("sieve", lambda mirror, edge: mirror, solid=True), "reflection", "reverse u"),
    (boundary("shallow", lambda mirror, edge: edge.mirrored(), solid=True), "reflection", "not of `edge`"),
    (boundary("unsealed", lambda mirror, edge: mirror.mirrored()), "reflection", "solid = True"),
    (smoother("sharpening", lambda w, bend: w - 0.1 * bend), "dissipation", "sign"),
    (smoother("lossy", lambda w, bend: w + 0.1 * bend * w / (w + abs(bend))), "conservation", "difference of fluxes"),
    (sensor("unscaled", lambda bend, size: 50 * bend / size), "sensing", "between 0 and 1"),
    (sensor("deaf", lambda bend, size: 1e-3 * bend / size), "sensing", "Mach 3"),
    (sensor("in-pascals", lambda bend, size: minimum(bend, 1.0)), "units", "units"),
    (viscous("uphill", lambda flux, *_: -flux()), "stresses", "wrong sign"),
    (
        viscous("no-cross-terms", lambda flux, cells, across, *_: flux(a=[0 * own for own in across])),
        "stresses",
        "across",
    ),
    (
        viscous(
            "air-conducts", lambda flux, cells, across, line, gas: flux(g=gas.model_copy(update={"prandtl": 0.72}))
        ),
        "stresses",
        "prandtl",
    ),
    (viscous("too-stiff", lambda flux, *_: flux(), stiffness=2.0), "stresses", "stiffness"),
    (
        made(api.Source, "no-work", "rate", lambda self, s, gas: api.Conserved((0, s.rho, *[0] * s.dimensions))),
        "work",
        "body_force",
    ),
    (made(api.Quantity, "direction", "value", lambda self, s, gradients, gas: s.u / abs(s.u)), "finiteness", "u / |u|"),
    (made(api.Convection, "undamped", "flux", central_flux), "dissipation", "central = True"),
]


@pytest.mark.parametrize(("plugin", "check", "words"), WRONG, ids=[plugin.name for plugin, *_ in WRONG])
def test_a_wrong_plugin_fails_the_check_that_names_its_cause(plugin, check, words, monkeypatch):
    monkeypatch.setattr("igfw_tools.authoring.testing.CHECKS", {check: CHECKS[check]})
    (found,) = check_plugin(plugin)
    assert not found.passed
    assert words in found.detail


def eddies(self, cells, across, gradient, line, gas):
    state, gradients = short_face_gradients(cells, across, line, gas)
    slopes = [derivative.velocity for derivative in gradients]
    eddy = (0.17 * line.spacing) ** 2 * api.sqrt(sum(slope.dot(slope) for slope in slopes))
    mu = mean(api.viscosity(cells, gas)) + mean(cells.rho) * eddy
    return api.newtonian_flux(state, gradients, mu, mu * gas.heat_capacity / gas.prandtl)


SOUND = [
    made(api.ViscousFlux, "eddies", "flux", eddies),
    made(api.Convection, "declared-central", "flux", central_flux, central=True),
    stencil("declared-units", lambda w: van_albada(w, 1e-9), depends_on_units=True),
    stencil("tiny-guard", lambda w: van_albada(w, 1e-30)),
    made(api.Reconstruction, "states-only", "states", lambda self, cells, line, gas: Faces(cells, shift(cells, 1))),
]


@pytest.mark.parametrize("plugin", sampled(SOUND, 3), ids=lambda plugin: plugin.name)
def test_a_sound_plugin_passes(plugin):
    assert_plugin_passes(plugin)


def test_scheme_flags_give_a_plugin_what_it_needs(cli):
    igfw.register(
        made(Upwind5, "picky", "check", lambda self, scheme: None if scheme.flux.name == "roe" else "needs roe")
    )
    refused = cli("plugins", "test", "picky")
    assert refused.code == 1
    assert refused.out.count("FAILED") == 1
    assert "--flux" in refused.out
    assert cli("plugins", "test", "picky", "--flux", "roe").code == 0


@pytest.mark.parametrize(("name", "words"), [("hllc", "and two fluids"), ("roe", "not two fluids")])
def test_the_checks_say_which_physics_a_plugin_serves(name, words):
    assert words in check_plugin(name)[-1].detail


def test_a_failing_plugin_fails_the_command_and_the_authors_tests(cli):
    igfw.register(Lopsided)
    tested = cli("plugins", "test", "lopsided")
    assert tested.code == 1
    assert "FAILED" in tested.out
    with pytest.raises(AssertionError, match="mirror symmetry"):
        assert_plugin_passes(Lopsided)


class NoShear(api.ViscousFlux):
    name, order, reach = "no-shear", 2, 0

    def flux(self, cells, across, gradient, line, gas):
        stress = (4 / 3) * gas.viscosity * (api.shift(cells.u, 1) - cells.u) / line.spacing
        return api.stress_flux([stress] + [0.0] * len(across), stress * 0.5 * (cells.u + api.shift(cells.u, 1)))


def test_a_part_that_is_a_constant_is_checked_like_any_other():
    failed = {check.name: check.detail for check in check_plugin(NoShear) if not check.passed}
    assert list(failed) == ["stresses", "order"]
    assert all(detail.startswith("Fed ") for detail in failed.values())


class Burn(api.Source):
    name = "burn"

    def rate(self, state, gas):
        fuel, oxygen = state.scalars
        burnt = state.rho * fuel * oxygen * api.exp(-2 / api.temperature(state, gas))
        return (0 * api.conserved(state, gas)).replace(energy=5 * burnt).with_scalars([-burnt, -2 * burnt])


class Third(api.Quantity):
    name = "third"

    def value(self, state, gradients, gas):
        return state.scalars[2] * gradients[0].scalars[2]


@pytest.mark.parametrize("plugin", [Burn, Third])
@pytest.mark.slow
def test_a_plugin_gets_as_many_scalars_as_it_needs(plugin):
    assert [check for check in check_plugin(plugin) if not check.passed] == []


class Hancock(api.Reconstruction):
    name, order, reach = "hancock", 2, 1
    share: float = 0.5

    def states(self, cells, line, gas):
        back, ahead = cells - api.shift(cells, -1), api.shift(cells, 1) - cells
        half = self.share * api.minmod(2 * back, 0.5 * (back + ahead), 2 * ahead)
        low, high = cells - half, cells + half
        push = 0.5 * line.dt / line.spacing * (api.euler_flux(low, gas) - api.euler_flux(high, gas))
        low, high = (api.primitive(api.conserved(side, gas) + push, gas) for side in (low, high))
        return api.Faces(high, api.shift(low, 1))


def test_a_scheme_that_reads_the_step_has_its_order_in_space_measured():
    (passed, detail), (wrong, _) = (accuracy.order(Bench(Hancock(share=share))) for share in (0.5, 0.4))
    assert passed
    assert "measured 2.00, as line.dt goes to 0" in detail
    assert not wrong
