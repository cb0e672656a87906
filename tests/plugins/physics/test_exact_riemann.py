import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from igfw.plugin import Gas, State, conserved, euler_flux, exact_riemann
from igfw_plugins.physics.equations.riemann import star_state

AIR = Gas()
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


# Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, tables 4.1 and 4.3.
@pytest.mark.parametrize(
    ("left", "right", "p", "u", "densities"),
    [
        ((1, 0, 1), (0.125, 0, 0.1), 0.30313, 0.92745, (0.42632, 0.26557)),
        ((1, -2, 0.4), (1, 2, 0.4), 0.00189, 0, (0.02185, 0.02185)),
        ((1, 0, 1000), (1, 0, 0.01), 460.894, 19.5975, (0.57506, 5.99924)),
        ((1, 0, 0.01), (1, 0, 100), 46.0950, -6.19633, (5.99242, 0.57511)),
        ((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.0950), 1691.64, 8.68975, (14.2823, 31.0426)),
    ],
)
def test_toros_star_states(left, right, p, u, densities):
    beside_contact = exact_riemann(State(left), State(right), AIR, u + np.array([-1e-3, 1e-3]))
    assert beside_contact.p == pytest.approx(p, rel=1e-5, abs=1e-5)
    assert beside_contact.u == pytest.approx(u, rel=1e-5, abs=1e-5)
    assert beside_contact.rho == pytest.approx(densities, rel=1e-5, abs=1e-5)


def test_a_vacuum_opens_at_the_escape_speed():
    left, right, front = State((1, -6, 0.4)), State((1, 6, 0.4)), 6 - 5 * np.sqrt(0.56)
    assert star_state(left, right, AIR) == pytest.approx((0, -front, front))
    state = exact_riemann(left, right, AIR, np.array([0, front - 0.01, front + 0.01]))
    assert state.rho[:2].tolist() == state.p[:2].tolist() == [0, 0]
    assert state.rho[2] > 0


states = st.tuples(st.floats(0.01, 10), st.floats(-8, 8), st.floats(0.01, 100)).map(State)


@given(states, states, st.sampled_from([1.1, 1.4, 5 / 3]))
def test_the_solution_conserves_everything(left, right, gamma):
    gas, half = Gas(gamma=gamma), 150
    speeds = (np.arange(30_000) + 0.5) / 100 - half
    found = np.array(list(conserved(exact_riemann(left, right, gas, speeds), gas)))
    expected = half * (conserved(left, gas) + conserved(right, gas)) + euler_flux(left, gas) - euler_flux(right, gas)
    # The midpoint rule misplaces each jump by at most half an interval.
    bound = 0.01 * np.abs(np.diff(found)).sum(axis=1) + 1e-9
    assert np.all(np.abs(0.01 * found.sum(axis=1) - list(expected)) <= bound)
