from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

from pydantic import Field

from ..defaults import built_in
from ..registry.finding import registry
from ..registry.notation import parse_choice, split_choices
from ..schema import under
from ..values.line import Line
from ..values.value import Condition
from .base import Declared, Gas, Plugin
from .reconstruction import Reconstruction
from .riemann import RiemannSolver
from .state import State

USUAL_CASCADE = ("muscl", "first-order")


class Detector(Plugin):
    """Finds the cells that a stage has spoilt. The stage is redone, with safer fluxes at their faces."""

    kind = "detector"
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell it reads."""
    default_parts: ClassVar[Declared] = {}

    cascade: tuple[Any, ...] = Field(default=USUAL_CASCADE, min_length=1)
    """What a troubled cell steps down through: reconstructions, or fluxes that take the cells' own states."""

    @abstractmethod
    def troubled(self, new: State, old: State, line: Line, gas: Gas) -> Condition:
        """At each cell. `new` is where a whole forward Euler step would take `old`. Any one axis may say so."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        given = values.get("cascade", cls.model_fields["cascade"].default)
        if given is USUAL_CASCADE:
            given = [built_in(name) for name in given]
        listed = split_choices(given.strip("[]")) if isinstance(given, str) else given
        with under("cascade"):
            steps = [*map(_step, listed if isinstance(listed, list | tuple) else [listed])]
        return super().prepare(values) | {"cascade": steps}


def _step(choice: Any) -> Plugin:
    table = parse_choice(choice) if isinstance(choice, str) else choice
    name = str(table.get("name") if isinstance(table, dict) else "")
    is_flux = registry().matches("flux", name) and not registry().matches("recon", name)
    return (RiemannSolver if is_flux or getattr(choice, "kind", "") == "flux" else Reconstruction).choose(choice)
