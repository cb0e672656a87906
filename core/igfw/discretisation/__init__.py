"""Ghost cells, sweeps and the update as formulas, and the roles in which plugins add to them."""
