"""From a case to its solution: fields, sweeps along lines, and the time loop."""
