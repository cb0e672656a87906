"""The base of whatever the hook `igfw_terms` adds to a simulation, and the order in which those things act.

Each subclass of `Role` is one narrow job. A class plays several roles by deriving from several of them.
"""

from __future__ import annotations

import inspect
from abc import ABC
from collections.abc import Collection, Mapping, Sequence
from enum import IntEnum, auto
from typing import TYPE_CHECKING

from ..errors import PluginError, brief
from ..interfaces.passes import Runner
from ..tracebacks import location

if TYPE_CHECKING:
    from .layout import Layout
    from .operator import Operator


class Phase(IntEnum):
    """The values for a role's `phase`. Objects of one role act in this order, and then in the order offered."""

    PREPARATION = auto()
    """Fields that the later phases read."""
    MESH = auto()
    """Terms that come from the shape of the cells."""
    SCHEME = auto()
    """Work that the scheme's own plugins need."""
    REPAIR = auto()
    """Safer fluxes for cells that would turn unphysical."""
    CLOSURE = auto()
    """Changes that the equations need in any convective flux. After this phase, flow through walls is removed."""
    PHYSICS = auto()
    """Further physics, such as diffusion. This is the default."""
    TRANSPORT = auto()
    """Whatever is carried by the final flux of mass."""
    SOURCES = auto()
    """Source terms."""
    SIDES = auto()
    """Boundaries that must see the state as all the others leave it."""
    UPDATE = auto()
    """`StageWork` in this phase runs after the sweeps, and before their rate of change is added to the state."""


class Role(ABC):
    """The base class of the objects that the hook `igfw_terms` adds to a simulation.

    Each subclass, such as `Term` or `Monitor`, is one narrow job. Derive from several of them to do several jobs. An
    object that has a role is called a player of it. Methods that are given an `Access` or an `OnLine` are formulas,
    which igfw calls once on symbols.
    """

    phase = Phase.PHYSICS
    """Its place in the order in which the players of a role act."""
    layout: Layout
    """The `Layout` of its simulation, through which it finds other players. It is set before any method is called."""
    constants: Mapping[str, float] = {}
    """Numbers that its formulas read by `access.number`, and that are not compiled in. No other player sees them.

    A `TimeInput` or a `Memory` may give them new values as the run goes on.
    """
    shared_numbers: Collection[str] = ()
    """The names of further numbers that it gives to each stage, and that the formulas of every player may read."""
    field_sizes: Sequence[int] = ()
    """The number of components of each field that `set_up` will make, so that memory can be checked first."""
    integrals: Sequence[str] = ()
    """The names of sums over the grid that it reports. The history has their means over each step."""

    # A player that acts between the passes may promise these. The time loops and the ranks then do more for it.
    is_differentiable = False
    """Whether its methods work on symbols, and keep numbers only in `stepper.progress.extras`."""
    is_repeatable = False
    """Whether it does nothing new from step to step while every cell is physical. A subclass must say so again."""

    @property
    def needs_whole_lines(self) -> bool:
        """Whether it reads along whole lines outside a pass, so that ranks must not share a line."""
        return False

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        """Make its fields and runners, and return the runners that are to be compiled before the first step."""
        return ()


def verify_player(player: object) -> None:
    """Refuse a player that has a role's method without that role, as the method would never be called."""
    if not isinstance(player, Role):
        raise PluginError(f"igfw_terms must return instances of roles such as Term, but gave {brief(player)}")
    roles = [role for role in Role.__subclasses__() if role.__module__.startswith("igfw.")]
    for role in roles:
        for name, method in vars(role).items():
            if not isinstance(player, role) and _is_written_as(getattr(type(player), name, None), method):
                problem = f"{type(player).__name__} has `{name}`, which is called only if it derives from"
                raise PluginError(f"{location(type(player))}: {problem} {role.__name__}")


def _is_written_as(candidate: object, method: object) -> bool:
    """Whether a function takes the very arguments of a role's method. A helper that only shares its name does not."""
    if not (inspect.isfunction(candidate) and inspect.isfunction(method)):
        return False
    return list(inspect.signature(candidate).parameters) == list(inspect.signature(method).parameters)
