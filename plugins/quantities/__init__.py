"""Quantities, and the passes that work them out."""

MODULES = {
    "budgets": ["solenoidal-dissipation", "dilatational-dissipation", "viscous-dissipation", "pressure-dilatation"],
    "derivatives": ["vorticity", "divergence", "q-criterion", "schlieren"],
    "local": ["temperature", "T", "speed", "mach", "entropy"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
