"""Commands and functions that work through igfw's public API."""
