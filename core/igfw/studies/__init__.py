"""Many runs at once: comparisons, convergence, spectra, plots and reports."""
