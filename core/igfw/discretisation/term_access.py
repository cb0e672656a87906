"""What a role's formulas see of the run's numbers: its own constants, and those that all may read."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..errors import PluginError, unknown
from ..interfaces.passes import Access
from ..tracebacks import location
from ..values.value import Data
from .executor import Totals
from .roles import Role

OF_THE_STAGE = ("dt", "step", "ends_step")


class PlayersNumbers:
    """Gives each of a player's constants a name that no other player's has. `place` is its place among them all."""

    def __init__(self, player: Role, place: int, shared: Collection[str]) -> None:
        self._player = player
        self._full_names = {name: name for name in shared} | {name: f"term{place}.{name}" for name in player.constants}

    def full_name(self, name: str) -> str:
        if name not in self._full_names:
            problem = unknown("number", name, [*self._player.constants, *OF_THE_STAGE])
            raise PluginError(f"{location(type(self._player))}: {problem}. Declare it in the term's `constants`")
        return self._full_names[name]

    def under_full_names(self, numbers: Mapping[str, float] | None) -> Totals:
        return {self.full_name(name): value for name, value in (numbers or {}).items()}


class TermAccess:
    def __init__(self, access: Access, numbers: PlayersNumbers) -> None:
        self._access = access
        self._numbers = numbers

    def read(self, array: str, component: int) -> Data:
        return self._access.read(array, component)

    def on_edge(self, side: int, channel: int) -> Data:
        return self._access.on_edge(side, channel)

    def number(self, name: str) -> Data:
        return self._access.number(self._numbers.full_name(name))
