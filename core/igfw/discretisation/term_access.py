"""What a role's formulas see of the run's numbers: its own constants, under its own names for them."""

from __future__ import annotations

from ..errors import PluginError, unknown
from ..interfaces.passes import Access
from ..tracebacks import location
from ..values.value import Data
from .inputs import TimeInput
from .roles import Role
from .work import Memory, StageWork

OF_THE_STAGE = ("dt", "step", "ends_step", "spacing0", "spacing1", "spacing2")


def constant_name(place: int, name: str) -> str:
    """Return a name that no other player's constant has. `place` is the player's among all of them."""
    return f"term{place}.{name}"


class TermAccess:
    def __init__(self, access: Access, player: Role, place: int) -> None:
        self._access = access
        self._player = player
        self._place = place

    def read(self, array: str, component: int) -> Data:
        return self._access.read(array, component)

    def on_edge(self, side: int, channel: int) -> Data:
        return self._access.on_edge(side, channel)

    def number(self, name: str) -> Data:
        player = self._player
        if name in player.constants:
            return self._access.number(constant_name(self._place, name))
        # Which numbers these roles give is known only once they are called.
        gives_numbers = isinstance(player, TimeInput | Memory | StageWork)
        if not (gives_numbers or name in OF_THE_STAGE or name.endswith(".weight")):
            problem = unknown("number", name, [*player.constants, *OF_THE_STAGE])
            raise PluginError(f"{location(type(player))}: {problem}. Declare it in the term's `constants`")
        return self._access.number(name)
