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
    """The base class of a detector of troubled cells, as in MOOD. Write `troubled`.

    After each stage it marks the cells whose new state is not acceptable. igfw then redoes the stage, with safer fluxes
    at the faces of those cells.
    """

    kind = "detector"
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell it reads."""
    default_parts: ClassVar[Declared] = {}
    """The parts of the scheme to use where the case names none, as in `{"limiter": "none"}`."""

    cascade: tuple[Any, ...] = Field(default=USUAL_CASCADE, min_length=1)
    """What a troubled cell steps down through: reconstructions, or fluxes that take the cells' own states."""

    @abstractmethod
    def troubled(self, new: State, old: State, line: Line, gas: Gas) -> Condition:
        """Return a condition that is true at each troubled cell.

        `old` is the state at the start of the stage, and `new` is the state after a whole forward Euler step from it.
        The method is called along each axis, and a cell is troubled if any axis says so.
        """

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
