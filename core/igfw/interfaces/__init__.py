"""One module for each kind of plugin, and the registry that finds plugins."""
