"""What the terms and a mesh of revolution tell each other. A hoop is a direction that goes round the axis."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from igfw.plugin import Line
from igfw.provisional import Data, OnLine

CURVATURES = "curvatures"
"""The name under which a line is supplied with them."""


@runtime_checkable
class HasHoopStress(Protocol):
    def hoop_stress(self, on: OnLine) -> Data:
        """Formulas: return a flux term's tension at the cells, in the directions that go round the axis."""


def hoop_curvatures(line: Line) -> tuple[Data, ...]:
    """Return 1 / r at the cells, once for each hoop."""
    return tuple((line.supplied or {}).get(CURVATURES, ()))
