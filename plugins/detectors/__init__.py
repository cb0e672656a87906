"""Detectors, and the terms that redo a stage."""

MODULES = {
    "mood": ["mood"],
    "positivity": ["positivity"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""
