from igfw.plugin import Boundary


class OneState(Boundary):
    """The base of open sides that work out one state, from their options and the cell at the edge."""

    def gives_one_state(self, coordinate: str) -> bool:
        """Whether the ghost cells along that coordinate are all alike. Gravity then adds its weight to them."""
        return True
