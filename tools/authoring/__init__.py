"""Help for the authors of plugins: a package to start from, and checks to run."""
