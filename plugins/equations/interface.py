"""The kinds `equations` and `eos`. `igfw.plugin` offers their bases."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, ClassVar, Self, TypeAlias, cast

from pydantic import create_model

from igfw import PluginError
from igfw.plugin import Condition, Plugin, Value, Vector
from igfw.provisional import location

Parts: TypeAlias = Sequence[Any] | Vector
"""One value for each variable, in any sequence."""
_TAKEN = (
    "x y z t pi time step dt file preset resample riemann characteristics "
    "name where key form rank kind history checksum"
)


class Equations(Plugin):
    """A system of conservation laws. Its methods see a line: the first component of each vector runs along it."""

    kind = "equations"
    is_interface: ClassVar[bool] = True
    is_ideal: ClassVar[bool] = False
    is_viscous: ClassVar[bool] = False

    variables: ClassVar[tuple[str, ...]]
    """The primitive variables. They are the keys of `[initial]`, `fixed` and `[exact]`, and the names in results."""
    vectors: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Those that are a vector's components along x, y and z. Walls mirror them, and they start at 0."""
    conserved_names: ClassVar[tuple[str, ...]] = ()
    """For the history. By default a variable's own name if it is conserved itself, and otherwise conserved_NAME."""

    @property
    def axis(self) -> int:
        """0, 1 or 2, for a line along x, y or z."""
        return int(vars(self).get("_axis", 0))

    @abstractmethod
    def flux(self, w: Any) -> Parts:
        """The flux along the line, from the primitive variables."""

    @abstractmethod
    def speeds(self, w: Any) -> Parts:
        """The speeds of the slowest and the fastest wave along the line, with their signs."""

    def conserved(self, w: Any) -> Parts:
        return cast(Parts, w)

    def primitive(self, q: Any) -> Parts:
        return cast(Parts, q)

    def is_physical(self, w: Any) -> Condition:
        """Where the variables are allowed, such as where a depth is positive. NaN never is."""
        return True

    def waves(self, w: Any) -> Sequence[tuple[Any, Parts, Parts]] | None:
        """For each wave, its speed and its left and right eigenvectors, in the primitive variables."""
        return None

    def scales(self, w: Any) -> Parts:
        """A size for each variable, against which a limiter can tell a small jump. By default, its magnitude."""
        sizes = dict(zip(self.variables, abs(Vector(w)), strict=True))
        sizes |= {name: sum(sizes[part] for part in vector) for vector in self.vectors for name in vector}
        return list(sizes.values())

    def riemann(self, left: Any, right: Any, speed: Value) -> Parts | None:
        """The exact solution of the Riemann problem, at x / t = `speed`."""
        return None

    def sample(self) -> Parts:
        """Any physical state. It fills solids, and the checks vary it."""
        return [0.0 if any(name in vector for vector in self.vectors) else 1.0 for name in self.variables]

    def check_case(self, case: Any) -> str | None:
        """The reason why it cannot serve this `Case`, if there is one."""
        return None

    def offers(self, method: str) -> bool:
        """Whether it has its own version of an optional method."""
        return getattr(type(self), method) is not getattr(Equations, method)

    def along(self, axis: int) -> Self:
        turned = self.model_copy()
        vars(turned)["_axis"] = axis
        return turned

    @classmethod
    def verify(cls) -> None:
        super().verify()
        if problem := _fault_in_names(cls):
            raise PluginError(f"{location(cls)}: {cls.__name__} {problem}")


def _fault_in_names(equations: type[Equations]) -> str | None:
    names, vectors = getattr(equations, "variables", None), equations.vectors
    if not isinstance(names, tuple | list) or not names or not all(isinstance(name, str) for name in names):
        return 'needs a line such as variables = ("h", "u"). One variable needs its comma too: ("q",)'
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name.lower() in _TAKEN.split() or hasattr(Plugin, name):
            return f"cannot call a variable {name!r}: a name has letters, digits and _, and is none of {_TAKEN}"
    if len({name.lower() for name in names}) < len(names):
        return "has two variables whose names differ in no more than their letter case"
    parts = [part for vector in vectors for part in ([None] if isinstance(vector, str) else vector)]
    if not set(parts) <= set(names) or len(set(parts)) < len(parts) or not all(vectors):
        return 'must list each vector\'s components once, from among its variables, as in vectors = (("u", "v"),)'
    if len(equations.conserved_names) not in (0, len(names)):
        return "needs one of `conserved_names` for each variable"
    if (equations.conserved is Equations.conserved) != (equations.primitive is Equations.primitive):
        return "has one of `conserved` and `primitive`, and needs the other as well"
    return None


class EquationOfState(Plugin):
    """The law of one fluid. `e` is the internal energy per unit mass."""

    kind = "eos"
    is_interface: ClassVar[bool] = True

    @property
    def gas(self) -> Any:
        """The case's table `[gas]`, for its `gamma` and `gas_constant`."""
        return vars(self).get("_gas") or _USUAL_GAS

    @abstractmethod
    def pressure(self, rho: Value, e: Value) -> Value: ...

    @abstractmethod
    def energy(self, rho: Value, p: Value) -> Value: ...

    @abstractmethod
    def sound_speed(self, rho: Value, p: Value) -> Value:
        """Where a state is outside the law's range, this must not be a positive number. The root of c² < 0 is NaN."""

    @abstractmethod
    def temperature(self, rho: Value, p: Value) -> Value: ...

    def within(self, gas: Any) -> Self:
        own = self.model_copy()
        vars(own)["_gas"] = gas
        return own


_USUAL_GAS = SimpleNamespace(gamma=1.4, gas_constant=1.0)


def with_variables(base: type[Any], equations: type[Equations], kind: Any, is_optional: bool = False) -> Any:
    """A table with a key for each variable. Unless they are all optional, only a vector's components are, at 0."""
    parts = {name for vector in equations.vectors for name in vector}
    fields: dict[str, Any] = {
        name: (kind | None, None) if is_optional else (kind, 0 if name in parts else ...)
        for name in equations.variables
    }
    return create_model(base.__name__, __base__=base, __module__=base.__module__, **fields)
