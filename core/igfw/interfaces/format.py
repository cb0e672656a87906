from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from ..errors import PluginError
from ..tracebacks import location
from .base import Plugin


class Format(Plugin):
    """The base class of a file format for fields. Set `suffix`, and write `write`.

    A case asks for it by name in `output.formats`, and `igfw export` picks it by the suffix of the file.
    """

    kind = "format"
    suffix: ClassVar[str]
    """The suffix of its files, such as `".npz"`."""
    series_suffix: ClassVar[str | None] = None
    """The suffix of the index file that `write_series` writes, if the format has one."""

    @abstractmethod
    def write(self, dataset: Any, path: Path) -> None:
        """Write the fields at one time to `path`. `dataset` is an xarray Dataset on the grid's axes, as (z, y, x)."""

    def write_series(self, files: Sequence[tuple[float, str]], path: Path) -> None:
        """Write an index of the files so far to `path`, as ParaView's `.pvd` is. This is optional.

        `files` has the time of each file, and its path relative to the folder of the index.
        """

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if not re.fullmatch(r"(\.\w+)+", str(getattr(cls, "suffix", ""))):
            raise PluginError(f'{location(cls)}: {cls.__name__} needs a line such as suffix = ".npz"')
