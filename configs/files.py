"""Finds the shipped files."""

from pathlib import Path


def shipped(folder: str = "") -> dict[str, Path]:
    """The files in a folder of this package, by name."""
    return dict(sorted((path.stem, path) for path in (Path(__file__).parent / folder).glob("*.toml")))
