"""What several groups share. Nothing here imports a group."""
