from pydantic import Field

from igfw.plugin import Flux, Gas, RiemannSolver, State, Value, Vector, entropy, logarithmic_mean, sqrt


class Chandrashekar(RiemannSolver):
    """An entropy-stable flux: an entropy-conserving central flux, plus a dissipation for each wave."""

    name = "chandrashekar"
    citation = (
        "Chandrashekar, Commun. Comput. Phys. 14 (2013) 1252; Winters, Derigs, Gassner and Walch, "
        "J. Comput. Phys. 332 (2017) 274"
    )

    dissipation: float = Field(default=1.0, ge=0)
    """Scales the dissipation. At 0 the flux is symmetric, and can be the `form` of `split-form`."""

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        colds = [side.rho / side.p for side in (left, right)]
        rho = logarithmic_mean(left.rho, right.rho)
        velocity = 0.5 * (left.velocity + right.velocity)
        p = (left.rho + right.rho) / sum(colds)
        internal = 1 / ((gas.gamma - 1) * logarithmic_mean(*colds))
        kinetic = 0.5 * left.velocity.dot(right.velocity)
        u = velocity[0]

        def wave(normal: Value, energy: Value) -> Flux:
            return Flux(mass=1.0, momentum=(normal, *velocity[1:]), energy=energy)

        carried = rho * u * wave(u, internal + kinetic)
        flux = carried.replace(momentum=(rho * u * u + p, *carried.momentum[1:]), energy=carried.energy + p * u)
        if not self.dissipation:
            return flux
        c = sqrt(gas.gamma * p / rho)
        enthalpy = gas.gamma * internal + kinetic
        axes = range(len(velocity))
        # Each wave has its eigenvector, and its speed times the scale that makes R T Rᵀ the Jacobian of the variables.
        sound = rho * (0.5 / gas.gamma)
        spread = (1 / 6) * abs(right.u - left.u)
        waves = [(wave(u + s * c, enthalpy + s * u * c), sound * (abs(u + s * c) + spread)) for s in (-1, 1)]
        waves += [(wave(u, kinetic), rho * (1 - 1 / gas.gamma) * abs(u))]
        waves += [(Flux((0, *(int(a == k) for a in axes), velocity[k])), p * abs(u)) for k in axes[1:]]
        jump = _entropy_variables(right, gas) - _entropy_variables(left, gas)
        damping = sum(rate * eigenvector.dot(jump) * eigenvector for eigenvector, rate in waves)
        return flux - 0.5 * self.dissipation * damping

    @property
    def central(self) -> bool:
        return not self.dissipation


def _entropy_variables(state: State, gas: Gas) -> Vector:
    """But for a constant. They belong to the entropy −ρ s / (γ − 1)."""
    cold = state.rho / state.p
    first = entropy(state, gas) * (1 / (1 - gas.gamma)) - 0.5 * cold * state.velocity.dot(state.velocity)
    return Vector((first, *(cold * state.velocity), -cold))
