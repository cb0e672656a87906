"""Where smooth solids cut the grid: volumes, faces and walls, as arrays."""
