from igfw.plugin import Faces, Gas, Limited, Limiter, Line, State


class NoLimiter(Limiter):
    """Leaves the reconstruction as it is."""

    name = "none"

    def limit(self, faces: Faces, cells: State, line: Line, gas: Gas) -> Limited:
        return Limited(faces)
