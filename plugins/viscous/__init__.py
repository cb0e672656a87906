"""Viscous fluxes and subgrid models, and their term."""

MODULES = {
    "alpha_damping": ["alpha-damping"],
    "artificial": ["artificial-shear", "artificial-bulk", "artificial-conductivity", "lad"],
    "central": ["central"],
    "dynamic": ["dynamic-coefficient", "dynamic-smagorinsky"],
    "subgrid": ["smagorinsky", "vreman", "wale"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
