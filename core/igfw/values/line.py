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
    """The row of cells along one axis that a scheme is working on. A formula is written for one line, and serves all.

    It gives the spacing and the time step, and operations on the whole line such as `scan`. Values on it run from cell
    `-ghosts` to cell `cells + ghosts - 1`. A value at a face is stored at the cell before that face.
    """

    cells: int
    """The number of cells, without ghost cells."""
    ghosts: int
    """The number of ghost cells at each end."""
    periodic: bool
    """Whether the two ends are joined."""
    spacing: Data
    """The width of each cell along the line."""
    _: KW_ONLY
    axis: int = 0
    """0, 1 or 2 for x, y or z."""
    dt: Data = 1.0
    """The length of the whole time step, whichever stage is being computed."""
    sideways: tuple[Data, ...] = ()
    """The spacings along the other axes, in the order of the velocity's components after `u`."""
    stretched_faces: Data = None
    """The spacing at the face after each cell, if it is not `spacing`."""
    across: Sequence[Vector] = ()
    """For each of the other axes, the derivative of the velocity along it, at the cells."""
    walls: tuple[Data, Data] | None = None
    """Two conditions on the face after each cell: it is a wall with the gas on its high side; or on its low side.

    It is None if no face is a wall.
    """
    normal: Vector | None = None
    """The unit normal of the face after each cell, if it does not point along the line. It is provisional."""
    keep_nan: Data = False
    """Whether face states that are NaN must be left unrepaired, so that the failure can be located."""
    counts: dict[str, Data] = field(default_factory=dict)
    """What the plugins have counted at the face after each cell, for a run's summary."""
    step_limits: dict[str, Data] = field(default_factory=dict)
    """The diffusivity and the speed that the plugins have given to `limit_step`."""
    supplied: Mapping[Any, Any] | None = None
    """The values that each `LineInput` has added. It is provisional, and None on a line outside a run."""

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
        """The number of each cell. The first that is not a ghost cell is 0."""

    @property
    def last_index(self) -> Data:
        """`cells - 1`, in a form that lets grids of every size share one compilation."""
        return self.cells - 1

    @abstractmethod
    def table(self, numbers: Sequence[float] | np.ndarray) -> Data:
        """Turn a list of numbers, one for each of the `rows`, into a value along the line. Every line gets the same."""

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
        """March `carry = step(carry, values)` along the line. Return the carry at every cell, and its last value.

        - `step`: takes the carry from the previous cell and the values at this one, and returns the new carry.
        - `start`: the first carry. If it varies along the line, its value at the cell where the march begins is used.
        - `values`: a value along the line, or a vector or tuple of them.
        - `reverse`: whether to march from the high end to the low end.
        - `first`, `last`: replacements for `values` in the rows at the low and the high end, outermost first. A
          periodic line ignores them.
        """
        if self.periodic:
            first = last = ()
        return self._scan(step, start, values, reverse, first, last)

    def largest(self, values: Any) -> Any:
        """Return the maximum of `values` over the line, without its ghost cells."""
        return self._fold(maximum, -math.inf, values)

    def total(self, values: Any) -> Any:
        """Return the sum of `values` over the line, without its ghost cells."""
        return self._fold(lambda a, b: each(operator.add, a, b), 0.0, values)

    def quantity(self, quantity: Any) -> Data:
        """Return the value at the cells of a `Quantity` that is one of the plugin's options.

        A quantity may depend on the whole field, so this is how a scheme sees beyond its line.
        """
        if getattr(quantity, "kind", None) != "quantity":
            raise TraceError('line.quantity takes an option of the plugin, such as swirl: Quantity = part("vorticity")')
        return quantity._read(self)

    def count(self, name: str, value: Data) -> None:
        """Add `value`, given at the face after each cell, to the entry of `counts` that has this name."""
        self.counts[name] = self.counts[name] + value if name in self.counts else value

    def limit_step(self, *, diffusivity: Data = None, speed: Data = None) -> None:
        """Shorten the time step, if need be, for a kinematic diffusivity or a signal speed that the plugin adds.

        Each is a number, or a value at the cells or at the faces. Diffusivities add to each other and to the gas's. Of
        the speeds and the gas's `|u| + c`, the greatest counts.
        """
        for name, value, combine in (("diffusivity", diffusivity, operator.add), ("speed", speed, maximum)):
            if isinstance(value, Vector | tuple | list):
                raise TraceError(f"limit_step takes one value as its {name}, not a {type(value).__name__} of them")
            if value is not None:
                before = self.step_limits.get(name)
                self.step_limits[name] = abs(value) if before is None else combine(before, abs(value))

    def only_where(self, condition: Data, work: Callable[[Line], Any], otherwise: Any) -> Any:
        """Return `work(line)` where the condition holds, and `otherwise` elsewhere, as `rarely` does.

        Use it where `work` calls another plugin. That plugin's counts and limits on the step then apply only where its
        result is used.
        """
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
