from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .base import Gas, Plugin


class Initial(Plugin):
    """The base class of an initial state, which a case names as `initial.preset`. Write `values`.

    If the case also gives a variable in `[initial]`, the case's value is used for that variable.
    """

    kind = "initial"

    @abstractmethod
    def values(self, position: Sequence[np.ndarray], gas: Gas) -> Mapping[str, Any]:
        """Return the primitive variables by name, as numbers or NumPy arrays.

        `position` holds an array of coordinates for each axis, x first. The arrays broadcast against each other.
        """
