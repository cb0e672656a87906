from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from ..errors import PluginError
from ..tracebacks import location
from ..values.line import Line
from ..values.value import Value
from ..values.vector import Vector
from .base import Declared, Gas, Plugin
from .gradient import Gradient
from .state import State


class Faces(NamedTuple):
    """The values on the two sides of the face after each cell. They are single values, or each a whole `State`."""

    left: Any
    """The value on the side of the cell itself."""
    right: Any
    """The value on the side of the next cell."""


class Reconstruction(Plugin):
    """The base class of a reconstruction, which finds the states on both sides of each face from a line of cells.

    Write `reconstruct` to treat one variable at a time, or `states` to couple the variables. For an explicit stencil,
    `StencilReconstruction` is simpler.
    """

    kind = "recon"
    order: ClassVar[Declared] = 1
    """Its order of accuracy on a linear wave, which `igfw plugins test` checks."""
    reach: ClassVar[Declared] = 1
    """How many cells to each side of a cell its two face values read, not counting any solve along the line."""
    implicit: ClassVar[Declared] = False
    """Whether it solves a system of equations along the line, so that every face depends on every cell."""
    linear: ClassVar[Declared] = False
    """Whether the face values are a linear function of the cell values."""
    default_parts: ClassVar[Declared] = {}  # for a case that names none, as in {"integrator": "euler"}
    """The parts of the scheme to use where the case names none, as in `{"integrator": "euler"}`."""

    @property
    def needs_limiter(self) -> bool:
        """Whether a case that names no limiter gets the default one."""
        return self.linear and self.order > 1

    @property
    def in_conserved(self) -> bool:
        """Whether in smooth flow it interpolates the conserved variables, not the primitive ones."""
        return False

    @property
    def gradient_operator(self) -> Gradient | None:
        """The `Gradient` among its options, if any. The viscous terms and the enstrophy then use it too."""
        return next((plugin for plugin in self.parts() if isinstance(plugin, Gradient)), None)

    def reconstruct(self, w: Value, line: Line) -> Faces:
        """Return `Faces(left, right)` at the face after each cell, for the one variable `w`.

        For example, first order is `Faces(w, shift(w, 1))`.
        """
        raise PluginError(
            f"{location(type(self))}: {self.name!r} gives whole states only, but this scheme reconstructs single "
            "variables too. Add `def reconstruct(self, w, line)`"
        )

    def states(self, cells: State, line: Line, gas: Gas) -> Faces:
        """Return the `State` on both sides of the face after each cell, given the primitive variables `cells`.

        By default it calls `reconstruct` on each variable.
        """
        return per_variable(lambda w: self.reconstruct(w, line), cells)

    @property
    def is_scalar(self) -> bool:
        """Whether it can reconstruct one variable on its own."""
        return type(self).reconstruct is not Reconstruction.reconstruct

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if cls.reconstruct is Reconstruction.reconstruct and cls.states is Reconstruction.states:
            raise PluginError(
                f"{location(cls)}: {cls.__name__} lacks a method. Add `def reconstruct(self, w, line)`, "
                "or `def states(self, cells, line, gas)`"
            )


def per_variable(reconstruct: Callable[..., Faces], *vectors: Vector) -> Faces:
    sides = zip(*(reconstruct(*parts) for parts in zip(*vectors, strict=True)), strict=True)
    return Faces(*(vectors[0].like(side) for side in sides))
