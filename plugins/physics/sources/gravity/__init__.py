"""The balance of gravity, or of another force, against the pressure."""
