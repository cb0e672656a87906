"""The types in which plugins are written."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:

    class Value(Protocol):
        """What a float, an array and a symbol can all do. Arithmetic with a vector gives a vector, hence `Any`."""

        def __add__(self, other: Any, /) -> Any: ...
        def __radd__(self, other: Any, /) -> Any: ...
        def __sub__(self, other: Any, /) -> Any: ...
        def __rsub__(self, other: Any, /) -> Any: ...
        def __mul__(self, other: Any, /) -> Any: ...
        def __rmul__(self, other: Any, /) -> Any: ...
        def __truediv__(self, other: Any, /) -> Any: ...
        def __rtruediv__(self, other: Any, /) -> Any: ...
        def __mod__(self, other: Any, /) -> Any: ...
        def __pow__(self, other: Any, /) -> Any: ...
        def __rpow__(self, other: Any, /) -> Any: ...
        def __lt__(self, other: Any, /) -> Any: ...
        def __le__(self, other: Any, /) -> Any: ...
        def __gt__(self, other: Any, /) -> Any: ...
        def __ge__(self, other: Any, /) -> Any: ...
        def __neg__(self) -> Value: ...
        def __abs__(self) -> Value: ...

else:
    Value = Any

Condition: TypeAlias = Any
"""What a comparison of values gives."""
Data: TypeAlias = Any
"""A float, a NumPy array or a `Symbol`, or a bundle of them, as an engine handles it."""


class Symbol:
    """The base of an engine's stand-ins for numbers that are not known until the run. It is provisional.

    A symbol does arithmetic, and takes NumPy's functions, as an array does. These are what an array has no word for.
    """

    __slots__ = ()

    def as_number(self) -> Symbol:
        """The same, with a condition counted as 0 or 1."""
        raise NotImplementedError

    def shifted(self, offset: int) -> Symbol:
        raise NotImplementedError

    def rounded(self) -> Symbol:
        raise NotImplementedError

    def erf(self) -> Symbol:
        raise NotImplementedError

    def rarely(self, a: Data, b: Data) -> Data:
        """`rarely`, with this as the condition."""
        raise NotImplementedError

    def iterate(self, step: Any, start: Any, limit: int) -> Any:
        """`iterate`, for a step whose result holds this symbol."""
        raise NotImplementedError
