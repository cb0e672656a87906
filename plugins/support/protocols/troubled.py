"""What terms know of the cells that a stage has left unphysical, while it is being redone."""

from __future__ import annotations

from igfw.plugin import maximum, shift
from igfw.provisional import Data

TROUBLED = "troubled"
"""A field, and a key of `line.supplied`, that is positive in the cells that need the safest fluxes."""
REPAIR_FLUX = "rusanov"  # between the cells' own states


def beside(marks: Data) -> Data:
    """Whether the face after each cell belongs to a cell whose mark is positive."""
    return maximum(marks, shift(marks, 1)) > 0
