from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .base import Gas, Plugin


class Initial(Plugin):
    """A start that a case names as `initial.preset`. A variable that the case also gives itself takes that."""

    kind = "initial"

    @abstractmethod
    def values(self, position: Sequence[np.ndarray], gas: Gas) -> Mapping[str, Any]:
        """The primitive variables by name, at points whose coordinates (x, ...) are arrays that broadcast."""
