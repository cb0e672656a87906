"""Whole grid lines: what a scheme needs beyond `shift` to solve along one."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import TraceError
from .functions import maximum, rarely
from .value import Data
from .vector import Vector, each

Step = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Line(ABC):
    """The grid lines of a tile. Values on it run from cell `-ghosts` to `cells + ghosts - 1`."""

    cells: int
    ghosts: int
    periodic: bool
    spacing: Data
    _: KW_ONLY
    axis: int = 0
    """0, 1 or 2 for x, y or z."""
    dt: Data = 1.0
    """The whole time step."""
    sideways: tuple[Data, ...] = ()
    """The spacings in the directions of the velocity's further components."""
    stretched_faces: Data = None
    """The spacing at the face after each cell, if it is not `spacing`."""
    across: Sequence[Vector] = ()
    """For each of those directions, the derivative of the velocity at the cells."""
    walls: tuple[Data, Data] | None = None
    """Whether the face after a cell is a wall with the gas above it, and below it. None if no face is."""
    normal: Vector | None = None
    """The unit normal of the face after each cell, if it does not point along the line. It is provisional."""
    keep_nan: Data = False
    """Whether NaN face states are to stay, so that they show where they are."""
    counts: dict[str, Data] = field(default_factory=dict)
    """What the plugins have counted at the face after each cell, for a run's summary."""
    step_limits: dict[str, Data] = field(default_factory=dict)
    """The diffusivity and the speed that the plugins have given to `limit_step`."""
    supplied: Mapping[Any, Any] | None = None
    """What a run's terms have found on the whole grid. It is provisional, and None on a line that is tried alone."""

    @property
    def face_spacing(self) -> Data:
        """The spacing at the face after each cell. On a stretched axis it lies between those of the two cells."""
        return self.spacing if self.stretched_faces is None else self.stretched_faces

    @property
    def spacings(self) -> Vector:
        """Every axis's spacing, in the order of the velocity's components."""
        return Vector((self.spacing, *self.sideways))

    @property
    def rows(self) -> int:
        """How many cells a scan visits: ghost cells too, unless the line is periodic."""
        return self.cells if self.periodic else self.cells + 2 * self.ghosts

    @property
    @abstractmethod
    def index(self) -> Data:
        """Each cell's number, 0 at the first that is no ghost."""

    @property
    def last_index(self) -> Data:
        """`cells - 1`, in a form that lets grids of every size share one compilation."""
        return self.cells - 1

    @abstractmethod
    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        """One number for each of a scan's rows, the same on every line."""

    def scan(
        self,
        step: Step,
        start: Any,
        values: Any,
        *,
        reverse: bool = False,
        first: Sequence[Any] = (),
        last: Sequence[Any] = (),
    ) -> tuple[Any, Any]:
        """March `carry = step(carry, values)` along the line; return the carry at every cell, and its last value.

        `start` is taken at the cell where the march begins. `first` and `last` stand in for `values` in the
        outermost rows, outermost first. A periodic line ignores them.
        """
        if self.periodic:
            first = last = ()
        return self._scan(step, start, values, reverse, first, last)

    def largest(self, values: Any) -> Any:
        """The greatest of some values over the line's own cells."""
        return self._fold(maximum, -math.inf, values)

    def total(self, values: Any) -> Any:
        """The sum of some values over the line's own cells."""
        return self._fold(lambda a, b: each(operator.add, a, b), 0.0, values)

    def quantity(self, quantity: Any) -> Data:
        """At the cells, the value of a `Quantity` that is one of the plugin's options. It may need the whole field."""
        if getattr(quantity, "kind", None) != "quantity":
            raise TraceError('line.quantity takes an option of the plugin, such as swirl: Quantity = part("vorticity")')
        return quantity._read(self)

    def count(self, name: str, value: Data) -> None:
        self.counts[name] = self.counts[name] + value if name in self.counts else value

    def limit_step(self, *, diffusivity: Data = None, speed: Data = None) -> None:
        """Keep the time step stable for a plugin's own kinematic diffusivity, or for a signal speed of its own.

        Each is a number, or a value at the cells or at the faces. Diffusivities add to each other and to the gas's.
        Of the speeds and |u| + c, the greatest counts.
        """
        for name, value, combine in (("diffusivity", diffusivity, operator.add), ("speed", speed, maximum)):
            if isinstance(value, Vector | tuple | list):
                raise TraceError(f"limit_step takes one value as its {name}, not a {type(value).__name__} of them")
            if value is not None:
                before = self.step_limits.get(name)
                self.step_limits[name] = abs(value) if before is None else combine(before, abs(value))

    def only_where(self, condition: Data, work: Callable[[Line], Any], otherwise: Any) -> Any:
        """`rarely` for a plugin's work on this line. Its counts and limits on the step hold only where it is used."""
        inner = replace(self, counts={}, step_limits={})
        found = (work(inner), tuple(inner.counts.values()), tuple(inner.step_limits.values()))
        result, counts, limits = rarely(condition, found, (otherwise, 0.0, 0.0))
        for name, value in zip(inner.counts, counts, strict=True):
            self.count(name, value)
        self.limit_step(**dict(zip(inner.step_limits, limits, strict=True)))
        return result

    def _fold(self, step: Step, neutral: float, values: Any) -> Any:
        start = each(lambda _: neutral, values)
        return self.scan(step, start, values, first=[start] * self.ghosts, last=[start] * self.ghosts)[1]

    @abstractmethod
    def _scan(
        self, step: Step, start: Any, values: Any, reverse: bool, first: Sequence[Any], last: Sequence[Any]
    ) -> tuple[Any, Any]: ...

    def _checked_table(self, numbers: Sequence[float] | np.ndarray) -> np.ndarray:
        table = np.asarray(numbers, dtype=float)
        if table.shape != (self.rows,):
            raise TraceError(f"a table needs line.rows = {self.rows} numbers, but has shape {table.shape}")
        return table
