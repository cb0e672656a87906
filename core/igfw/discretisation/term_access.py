"""What a term's `rate` sees of the run's numbers: its own constants, under its own names for them."""

from __future__ import annotations

from collections.abc import Mapping

from ..errors import PluginError, unknown
from ..interfaces.passes import Access
from ..tracebacks import location
from ..values.value import Data
from .terms import Term

OF_THE_STAGE = ("dt", "step", "ends_step", "spacing0", "spacing1", "spacing2")


def constants_of(term: Term, place: int) -> Mapping[str, float]:
    """Under names that no other term has. `place` is the term's among all of them."""
    return {_full_name(place, name): value for name, value in term.constants.items()}


class TermAccess:
    def __init__(self, access: Access, term: Term, place: int) -> None:
        self._access = access
        self._term = term
        self._place = place

    def read(self, array: str, component: int) -> Data:
        return self._access.read(array, component)

    def on_edge(self, side: int, channel: int) -> Data:
        return self._access.on_edge(side, channel)

    def number(self, name: str) -> Data:
        term = type(self._term)
        if name in self._term.constants:
            return self._access.number(_full_name(self._place, name))
        # Which numbers these methods give is known only once they are called.
        gives_more = term.stage_numbers is not Term.stage_numbers or term.before_update is not Term.before_update
        if name not in OF_THE_STAGE and not gives_more:
            problem = unknown("number", name, [*self._term.constants, *OF_THE_STAGE])
            raise PluginError(f"{location(term.rate)}: {problem}. Declare it in the term's `constants`")
        return self._access.number(name)


def _full_name(place: int, name: str) -> str:
    return f"term{place}.{name}"
