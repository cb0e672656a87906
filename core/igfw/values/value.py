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
    """The base class of the placeholders on which an engine calls formulas, in order to record their arithmetic.

    A symbol must support arithmetic and NumPy's functions, as an array does. The methods here are the further
    operations that formulas need.
    """

    __slots__ = ()

    def as_number(self) -> Symbol:
        """Return the same value as a number, with a condition counted as 0 or 1."""
        raise NotImplementedError

    def shifted(self, offset: int) -> Symbol:
        """Carry out `shift` on this symbol."""
        raise NotImplementedError

    def rounded(self) -> Symbol:
        """Carry out `rounded` on this symbol."""
        raise NotImplementedError

    def erf(self) -> Symbol:
        """Carry out `erf` on this symbol."""
        raise NotImplementedError

    def rarely(self, a: Data, b: Data) -> Data:
        """Carry out `rarely`, with this symbol as the condition."""
        raise NotImplementedError

    def iterate(self, step: Any, start: Any, limit: int) -> Any:
        """Carry out `iterate`, for a step whose result holds this symbol."""
        raise NotImplementedError
