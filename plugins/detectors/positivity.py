from typing import Any

from igfw.plugin import Condition, Detector, Gas, Line, State, is_physical
from igfw_plugins.support.protocols.troubled import REPAIR_FLUX


class Positivity(Detector):
    """Redoes the cells that have become unphysical. `scheme.positivity` adds it to any scheme, as a last resort."""

    name = "positivity"
    citation = "Hu, Adams and Shu, J. Comput. Phys. 242 (2013) 169, with a switch in place of their blend"
    reach = 0

    cascade: tuple[Any, ...] = (REPAIR_FLUX,)

    def troubled(self, new: State, old: State, line: Line, gas: Gas) -> Condition:
        return ~is_physical(new)
