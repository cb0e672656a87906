"""What a case can read from other files. Each folder is a group."""
