"""Corrections to a Godunov flux."""

MODULES = {
    "curvature": ["curvature"],
    "flux": ["flux"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
