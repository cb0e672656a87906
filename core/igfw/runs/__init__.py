"""A whole run: from a case to a result, through checkpoints, signals and failures."""
