"""The engines, each a group of its own, and the modules that they share."""
