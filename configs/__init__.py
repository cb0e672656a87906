"""The group `cases`: the shipped cases. The campaigns and the stress tests lie beside them."""

from pathlib import Path

from igfw import hookimpl


@hookimpl
def igfw_cases() -> list[Path]:
    return list(shipped().values())


def shipped(folder: str = "") -> dict[str, Path]:
    """The files in a folder of this package, by name."""
    return dict(sorted((path.stem, path) for path in (Path(__file__).parent / folder).glob("*.toml")))
