"""Whole grid lines: what a scheme needs beyond `shift` to solve along one."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import TraceError
from .functions import maximum, rarely
from .lane import Data, Lane, number
from .points import points
from .vector import Vector, each, flatten, refill
from .walk import refuse_neighbours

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
    keep_nan: Data = False
    """Whether NaN face states are to stay, so that they show where they are."""
    counts: dict[str, Data] = field(default_factory=dict)
    """What the plugins have counted at the face after each cell, for a run's summary."""
    step_limits: dict[str, Data] = field(default_factory=dict)
    """The diffusivity and the speed that the plugins have given to `limit_step`."""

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


@dataclass(frozen=True)
class Scan:
    """The form of a scan node, whose arguments are the start and then the step's result for each kind of row."""

    carries: int
    reverse: bool
    first: int
    last: int


@dataclass(frozen=True)
class TracedLine(Line):
    """A line whose values are lanes. `along` says that the lanes are neighbouring cells of one line."""

    along: bool = False

    @property
    def index(self) -> Data:
        return Lane("index")

    @property
    def last_index(self) -> Data:
        return Lane("number", data="last_index")

    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        return Lane("table", data=self._checked_table(numbers).tobytes())

    def _scan(
        self, step: Step, start: Any, values: Any, reverse: bool, first: Sequence[Any], last: Sequence[Any]
    ) -> tuple[Any, Any]:
        if self.along:
            # The march itself takes a cell at a time, so its inputs are worked out beforehand, in full lanes.
            values = each(lambda value: Lane("shift", number(value), data=0), values)
        count = len(flatten(start))
        carry = refill(start, (Lane("carry", data=i) for i in range(count)))
        results = [flatten(step(carry, row)) for row in (values, *first, *last)]
        if any(len(result) != count for result in results):
            raise TraceError(f"a scan's step must return as many values as its start has, which is {count}")
        args = [number(value) for group in (flatten(start), *results) for value in group]
        refuse_neighbours(flatten(carry), args)
        scan = Lane("scan", *args, data=Scan(count, reverse, len(first), len(last)))
        every, final = ([Lane(op, scan, data=i) for i in range(count)] for op in ("scanned", "final"))
        return refill(start, every), refill(start, final)


@dataclass(frozen=True)
class ArrayLine(Line):
    """A line whose values are NumPy arrays of shape (cells + 2 ghosts, lines)."""

    @property
    def index(self) -> Data:
        return points(np.arange(-self.ghosts, self.cells + self.ghosts, dtype=float)[:, None])

    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        return self._with_ghosts(self._checked_table(numbers)[:, None])

    def _scan(
        self, step: Step, start: Any, values: Any, reverse: bool, first: Sequence[Any], last: Sequence[Any]
    ) -> tuple[Any, Any]:
        skipped = self.ghosts if self.periodic else 0
        rows = [*first, *[values] * (self.rows - len(first) - len(last)), *last[::-1]]
        direction = -1 if reverse else 1
        cells = list(enumerate(rows, skipped))[::direction]

        def at(cell: int, bundle: Any) -> Any:
            return each(lambda value: value[cell] if np.ndim(value) == 2 else value, bundle)

        carry, visited = at(cells[0][0], start), []
        for cell, row in cells:
            carry = step(carry, at(cell, row))
            visited.append(carry)

        def stack(*parts: Data) -> np.ndarray:
            return self._with_ghosts(np.stack(np.broadcast_arrays(*map(np.atleast_1d, parts))))

        return each(stack, *visited[::direction]), carry

    def _with_ghosts(self, rows: np.ndarray) -> np.ndarray:
        return points(np.pad(rows, ((self.ghosts, self.ghosts), (0, 0)), mode="wrap") if self.periodic else rows)
