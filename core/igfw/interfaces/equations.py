"""The one description of a case's physics. A run calls it, whoever wrote it, and schemes are given it as `gas`."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, cast

from pydantic import create_model

from ..errors import PluginError
from ..tracebacks import location
from ..values.value import Condition, Value
from ..values.vector import Vector
from .base import Plugin
from .physics import Physics
from .state import State

if TYPE_CHECKING:
    from ..case.model import Case

Parts: TypeAlias = Sequence[Any] | Vector
"""One value for each variable, in any sequence."""
_TAKEN = (
    "x y z t pi time step dt file preset resample riemann characteristics "
    "name where key form rank kind history checksum"
)


@dataclass(frozen=True)
class FaceGradients:
    """The derivatives of the primitive variables at a face, each as a `State`.

    `gradients[0]` is that along the face's normal. The others follow in the order of a vector's components.
    """

    by_direction: Sequence[State]
    """The derivatives in each direction, which indexing and iteration also give."""
    spreading: Value
    """The divergence of the first vector within the face, which leaves out the normal direction."""
    derived: Vector
    """The derivatives along the normal of the equations' `derived_values`."""
    mean: Callable[[Callable[[State], Value]], Value]
    """Given a function of the state, such as a viscosity, it returns the mean over the two cells beside the face."""

    def __getitem__(self, direction: Any) -> Any:
        return self.by_direction[direction]

    def __iter__(self) -> Iterator[State]:
        return iter(self.by_direction)

    def __len__(self) -> int:
        return len(self.by_direction)


class Equations(Plugin):
    """The base class of a system of conservation laws. Set `variables`, and write `flux` and `speeds`.

    The other methods are optional. Each is written once for all axes, in the frame of a grid line: the first component
    of each vector runs along the line. The argument `w` holds the primitive variables and `q` the conserved ones, in
    the order of `variables`. A method that gives a value for each variable may return any sequence.

    Other plugins are given the case's equations as their argument `gas`.
    """

    kind = "equations"
    is_ideal: ClassVar[bool] = False
    """Whether these are the equations of one ideal gas, which has a `gamma`."""

    variables: ClassVar[tuple[str, ...]]
    """The names of the primitive variables. They are the keys of `[initial]`, and the names in the results."""
    vectors: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """The variables that form vectors, as in `(("u", "v"),)`. Walls mirror them, and they are 0 by default."""
    conserved_names: ClassVar[tuple[str, ...]] = ()
    """The names of the conserved variables in the history.

    By default it is the variable's own name if that is conserved itself, and otherwise `conserved_NAME`.
    """

    @property
    def axis(self) -> int:
        """The axis of the line that a method is called on: 0, 1 or 2 for x, y or z."""
        return int(vars(self).get("_axis", 0))

    @property
    def is_viscous(self) -> bool:
        """Whether anything diffuses."""
        return self.offers("diffusive_flux")

    @abstractmethod
    def flux(self, w: Any) -> Parts:
        """Return the inviscid flux of each conserved variable along the line."""

    @abstractmethod
    def speeds(self, w: Any) -> Parts:
        """Return the signed speeds of the slowest and the fastest wave along the line, such as u - c and u + c."""

    def diffusive_flux(self, w: Any, gradients: FaceGradients) -> Parts:
        """Return what diffusion adds to the flux through a face. By default nothing diffuses.

        `w` and `gradients` are the state and its derivatives at the face, which the viscous scheme works out. If you
        write this, write `largest_diffusivity` too.
        """
        return [0] * len(w)

    def largest_diffusivity(self, w: Any) -> Value:
        """Return the greatest diffusivity in `diffusive_flux`, which limits the time step."""
        return 0.0

    def derived_values(self, w: Any) -> Parts:
        """Return functions of the state, such as a temperature, whose derivatives `diffusive_flux` needs.

        It finds those derivatives in `gradients.derived`, in the same order.
        """
        return ()

    def conserved(self, w: Any) -> Parts:
        """Return the conserved variables, given the primitive ones. By default they are the same."""
        return cast(Parts, w)

    def primitive(self, q: Any) -> Parts:
        """Return the primitive variables, given the conserved ones. Write both this and `conserved`, or neither."""
        return cast(Parts, q)

    def is_physical(self, w: Any) -> Condition:
        """Return a condition that is true where the state is allowed, as where a depth is positive.

        igfw itself checks for NaN.
        """
        return True

    def waves(self, w: Any) -> Sequence[tuple[Any, Parts, Parts]] | None:
        """Return each wave's speed, left eigenvector and right eigenvector, in the primitive variables.

        Schemes that work in characteristic variables need this. The default, None, means that they are not known.
        """
        return None

    def scales(self, w: Any) -> Parts:
        """Return a typical size of each variable, by which a limiter judges a jump. The default is its magnitude."""
        sizes = dict(zip(self.variables, abs(Vector(w)), strict=True))
        sizes |= {name: sum(sizes[part] for part in vector) for vector in self.vectors for name in vector}
        return list(sizes.values())

    def riemann(self, left: Any, right: Any, speed: Value) -> Parts | None:
        """Return the exact solution of the Riemann problem at x / t = `speed`, or None if it is not known."""
        return None

    def sample(self) -> Parts:
        """Return any physical state. It fills the cells inside solids, and `igfw plugins test` starts from it.

        The default is 0 for the components of vectors, and 1 for the other variables.
        """
        return [0.0 if any(name in vector for vector in self.vectors) else 1.0 for name in self.variables]

    def check_case(self, case: Case) -> str | None:
        """Return the reason why these equations cannot be used in this case, or None if they can."""
        return None

    def physics_of(self, case: Case) -> Physics:
        """Return the object that tells igfw which variables to store in this case.

        Override it only if the variables depend on the case. Only the grid, and the tables that define the variables,
        have been read when it is called.
        """
        return Physics(self, case.grid.dimensions)

    def offers(self, method: str) -> bool:
        """Return whether these equations override the optional method with this name."""
        return getattr(type(self), method) is not getattr(Equations, method)

    def along(self, axis: int) -> Self:
        """Return a copy whose `axis` is the given one."""
        turned = self.model_copy()
        vars(turned)["_axis"] = axis
        return turned

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if problem := _fault_in(cls):
            raise PluginError(f"{location(cls)}: {cls.__name__} {problem}")


def _fault_in(equations: type[Equations]) -> str | None:
    names = getattr(equations, "variables", None)
    vectors = equations.vectors
    if not isinstance(names, tuple | list) or not names or not all(isinstance(name, str) for name in names):
        return 'needs a line such as variables = ("h", "u"). One variable needs its comma too: ("q",)'
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name.lower() in _TAKEN.split() or hasattr(Plugin, name):
            return f"cannot call a variable {name!r}: a name has letters, digits and _, and is none of {_TAKEN}"
    if len({name.lower() for name in names}) < len(names):
        return "has two variables whose names are the same apart from their letter case. Rename one"
    parts = [part for vector in vectors for part in ([None] if isinstance(vector, str) else vector)]
    if not set(parts) <= set(names) or len(set(parts)) < len(parts) or not all(vectors):
        return 'must list each vector\'s components once, from among its variables, as in vectors = (("u", "v"),)'
    if len(equations.conserved_names) not in (0, len(names)):
        return "needs one name in `conserved_names` for each variable"
    if (equations.conserved is Equations.conserved) != (equations.primitive is Equations.primitive):
        return "has one of `conserved` and `primitive`, and needs the other as well"
    has_diffusion = equations.diffusive_flux is not Equations.diffusive_flux
    if has_diffusion and equations.largest_diffusivity is Equations.largest_diffusivity:
        return "has a `diffusive_flux`, so the time step needs `def largest_diffusivity(self, w)` as well"
    return None


def with_variables(base: type[Any], equations: type[Equations], kind: Any, is_optional: bool = False) -> Any:
    """A table with a key for each variable. Unless they are all optional, only a vector's components are, at 0."""
    parts = {name for vector in equations.vectors for name in vector}
    fields: dict[str, Any] = {
        name: (kind | None, None) if is_optional else (kind, 0 if name in parts else ...)
        for name in equations.variables
    }
    return create_model(base.__name__, __base__=base, __module__=base.__module__, **fields)
