"""Expressions of position and time, as a run evaluates and follows them."""
