"""Boundaries, and the memory that some of them keep."""

MODULES = {
    "ducts": ["pressure-outlet", "inflow"],
    "nscbc": ["nscbc"],
    "open": ["periodic", "outflow", "fixed", "far-field"],
    "walls": ["wall", "symmetry", "no-slip"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
