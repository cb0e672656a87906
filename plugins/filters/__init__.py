"""Filters, and the term that applies them."""

MODULES = {
    "low_pass": ["explicit", "compact", "box", "gaussian"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
