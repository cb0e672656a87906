"""Shock-capturing limiters."""

MODULES = {
    "bvd": ["bvd", "bvd-mp5", "bvd-mig4", "bvd-thinc"],
    "hypersonic": ["hypersonic"],
    "interface": ["interface-thinc"],
    "none": ["none"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
