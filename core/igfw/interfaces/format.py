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
    """A kind of file for fields. `output.formats` names it, and `igfw export` picks it by its suffix."""

    kind = "format"
    suffix: ClassVar[str]
    series_suffix: ClassVar[str | None] = None
    """That of the file which `write_series` writes, if the format has one."""

    @abstractmethod
    def write(self, dataset: Any, path: Path) -> None:
        """Write one moment, which is an xarray Dataset on the axes (z, y, x) that the grid has."""

    def write_series(self, files: Sequence[tuple[float, str]], path: Path) -> None:
        """Write an index of the files so far, given by their times and their paths relative to this one's folder."""

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if not re.fullmatch(r"(\.\w+)+", str(getattr(cls, "suffix", ""))):
            raise PluginError(f'{location(cls)}: {cls.__name__} needs a line such as suffix = ".npz"')
