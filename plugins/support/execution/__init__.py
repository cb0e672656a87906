"""The machine, and what all engines need in order to run on it."""
