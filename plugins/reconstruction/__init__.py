"""Reconstructions."""

MODULES = {
    "crweno": ["crweno5"],
    "gradient_based": ["meg6", "mig4"],
    "hancock": ["muscl-hancock"],
    "kappa": ["kappa", "ig4", "ig6", "ig4h", "muscl3"],
    "mp5": ["mp5"],
    "muscl": ["muscl"],
    "p4t2": ["p4t2"],
    "teno": ["teno5", "teno5-a", "teno6", "teno8"],
    "thinc": ["thinc"],
    "upwind": ["first-order", "upwind5"],
    "weno": ["weno5", "wenoz5", "weno7"],
    "weno_ao": ["weno-ao"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
