from igfw.plugin import Flux, Gas, RiemannSolver, State, euler_flux, exact_riemann


class Exact(RiemannSolver):
    """Godunov's flux, from the exact solution of the Riemann problem."""

    name = "exact"
    citation = "Godunov, Mat. Sbornik 47 (1959) 271; Toro, Riemann Solvers and Numerical Methods (2009)"

    def flux(self, left: State, right: State, gas: Gas) -> Flux:
        return euler_flux(exact_riemann(left, right, gas), gas)
