"""What the commands share for writing to the terminal. Nothing here imports a group."""
