"""What a run leaves behind. Each folder is a group."""
