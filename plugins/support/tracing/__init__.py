"""Records a formula's arithmetic as a graph. It serves every engine that traces, and the checks of plugins."""
