"""Cut cells in the formulas: the fluxes through their faces and walls."""
