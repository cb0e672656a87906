"""The gas: its states, fluxes and waves. Only this package knows how many variables there are."""
