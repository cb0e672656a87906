"""Symmetric fluxes, for `split-form`. They have no dissipation."""

from igfw.plugin import Flux, Gas, RiemannSolver, State, Value, conserved, internal_energy, log, pressure_flux, rarely


class KennedyGruber(RiemannSolver):
    """A symmetric flux that preserves kinetic energy. It multiplies the means of ρ, u and each specific quantity."""

    name = "kennedy-gruber"
    citation = "Kennedy and Gruber, J. Comput. Phys. 227 (2008) 1676"
    central = True

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        mean = 0.5 * (left + right)
        return mean.rho * mean.u * _mean_per_mass(left, right, gas) + pressure_flux(mean)


class Keep(RiemannSolver):
    """The KEEP flux: symmetric, preserving kinetic energy exactly and entropy approximately."""

    name = "keep"
    citation = "Kuya, Totani and Kawai, J. Comput. Phys. 375 (2018) 823"
    central = True

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        internal = 0.5 * sum(internal_energy(side, gas) * (1 / side.rho) for side in (left, right))
        return _energy_consistent(left, right, 0.5 * (left.rho + right.rho), internal, gas)


class Ranocha(RiemannSolver):
    """A symmetric flux that conserves entropy, and preserves kinetic energy and uniform pressure."""

    name = "ranocha"
    citation = "Ranocha, PhD thesis, TU Braunschweig (2018); Ranocha, Proceedings of ICOSAHOM 2018 (2020)"
    central = True

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        internal = 1 / ((gas.gamma - 1) * logarithmic_mean(left.rho / left.p, right.rho / right.p))
        return _energy_consistent(left, right, logarithmic_mean(left.rho, right.rho), internal, gas)


def _energy_consistent(left: State, right: State, rho: Value, internal: Value, gas: Gas) -> Flux:
    mean = 0.5 * (left + right)
    carried = _mean_per_mass(left, right, gas).replace(energy=internal + 0.5 * left.velocity.dot(right.velocity))
    return rho * mean.u * carried + pressure_flux(mean).replace(energy=0.5 * (left.u * right.p + right.u * left.p))


def _mean_per_mass(left: State, right: State, gas: Gas) -> Flux:
    mean = 0.5 * (conserved(left, gas) / left.rho + conserved(right, gas) / right.rho)
    return mean.replace(mass=1, momentum=0.5 * (left.velocity + right.velocity))


def logarithmic_mean(a: Value, b: Value) -> Value:
    """Return `(b - a) / ln(b / a)` for positive `a` and `b`.

    Where they are nearly equal it uses a series, so that no digits are lost (Ismail and Roe 2009).
    """
    square = ((b - a) / (b + a)) ** 2
    series = 1.0
    for power in range(13, 1, -2):
        series = 1 + square * ((power - 2) / power) * series
    return rarely(square > 5e-3, (b - a) / (log(b / a) + 1e-300), 0.5 * (a + b) / series)
