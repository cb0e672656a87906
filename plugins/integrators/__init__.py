"""Time integrators."""

MODULES = {
    "embedded": ["bs3", "dp5"],
    "runge_kutta": ["euler", "rk2", "rk3", "rk4", "ssprk54", "lsrk54"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
