"""Sensors."""

MODULES = {
    "regimes": ["flow-regimes"],
    "shocks": ["ducros", "jameson"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
