"""Operators for a derivative along a line."""

MODULES = {
    "compact": ["cd4", "cd6", "cd10"],
    "explicit": ["e2", "e4", "e6", "e8"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
