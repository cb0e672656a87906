"""Many runs at once: comparisons, convergence, spectra and their reports."""
