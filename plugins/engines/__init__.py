"""What carries the passes out. Each folder is a group."""
