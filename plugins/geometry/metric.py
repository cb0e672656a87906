"""Derivatives at the faces of a stretched line, from those that a scheme takes on the uniform index."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from igfw.case.grid import Grid
from igfw.interfaces.state import Flux
from igfw.values.functions import shift
from igfw.values.lane import Data
from igfw.values.line import Line


@dataclass(frozen=True)
class Metric:
    """Of one axis. On a uniform one, it is the line's spacing and nothing more."""

    grid: Grid
    axis: int

    @property
    def is_stretched(self) -> bool:
        return self.axis in self.grid.maps

    def spaced(self, line: Line) -> Line:
        """The line with this axis's spacing, at its cells and at its faces."""
        if not self.is_stretched:
            return line
        return replace(
            line, spacing=line.table(self._widths(line, 0)), stretched_faces=line.table(self._face_widths(line))
        )

    def per_cell(self, line: Line) -> Data:
        """1 / spacing."""
        return line.table(1 / self._widths(line, 0)) if self.is_stretched else 1 / line.spacing

    def per_face(self, line: Line) -> Data:
        """1 / spacing, at the face after each cell."""
        return line.table(1 / self._face_widths(line)) if self.is_stretched else 1 / line.spacing

    def divided(self, undivided: Data, line: Line, order: int) -> Data:
        """A flux over the spacing. Its differences keep fourth order only with the terms of the product rule."""
        if not self.is_stretched or order <= 2:
            return undivided * self.per_face(line)
        before, after = 1 / self._widths(line, 0), 1 / self._widths(line, 1)
        at_face = 1 / self._face_widths(line)
        mean, rise = at_face - (before + after - 2 * at_face) / 6, (after - before) / 24
        is_gentle = np.abs(rise) < 0.02 * at_face
        mean, rise = line.table(np.where(is_gentle, mean, at_face)), line.table(np.where(is_gentle, rise, 0))
        return undivided * mean - (shift(undivided, 1) - shift(undivided, -1)) * rise

    def viscous(self, flux: Callable[[Line], Flux], line: Line, is_scalable: bool, order: int) -> Flux:
        """A flux that is in proportion to the derivatives is taken on the index. Any other gets the face's spacing."""
        if not self.is_stretched:
            return flux(line)
        if not is_scalable:
            return flux(replace(line, spacing=line.face_spacing))
        across = [derivative * line.spacing for derivative in line.across]
        on_index = replace(line, spacing=1.0, stretched_faces=None, across=across)
        divided: Flux = self.divided(flux(on_index), line, order)
        return divided

    def _face_widths(self, line: Line) -> np.ndarray:
        # A map such as s² has no slope at all at its end.
        return np.maximum(self._widths(line, 0.5), 0.5 * np.minimum(self._widths(line, 0), self._widths(line, 1)))

    def _widths(self, line: Line, offset: float) -> np.ndarray:
        count = self.grid.cells[self.axis]
        if line.periodic:
            return self.grid.widths(self.axis, (np.arange(count) + offset) % count)
        return self.grid.widths(
            self.axis, np.arange(-line.ghosts, count + line.ghosts).clip(-count, 2 * count - 2) + offset
        )
