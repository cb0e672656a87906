"""A few values that do arithmetic together, and functions that map over such bundles."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np

from ..errors import TraceError
from .points import Points
from .value import Data, Symbol


class Vector:
    """A fixed number of values, such as the components of a velocity, made from any iterable of them.

    Arithmetic acts on each part, and a single value combines with every part. It can be indexed, sliced and unpacked.
    `matrix @ vector` works for a constant NumPy matrix.
    """

    __slots__ = ("_parts",)
    __array_ufunc__ = None  # so that `array * vector` comes here

    def __init__(self, parts: Iterable[Data]) -> None:
        self._parts = tuple(parts)

    def __iter__(self) -> Iterator[Data]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, index: int | slice) -> Data:
        return Vector(self._parts[index]) if isinstance(index, slice) else self._parts[index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}{self._parts!r}"

    def like(self, parts: Iterable[Data]) -> Self:
        """Return a vector of the same class as this one, with other parts."""
        return type(self)(parts)

    def dot(self, other: Vector) -> Data:
        """Return the dot product with another vector."""
        return sum(self * other)

    def __matmul__(self, other: Any) -> Any:
        """With a vector, the dot product; with a constant matrix, a vector."""
        return self.dot(other) if isinstance(other, Vector) else self.__rmatmul__(np.asarray(other).T)

    def __rmatmul__(self, matrix: Any) -> Any:
        weights = np.asarray(matrix, dtype=float)
        if weights.ndim not in (1, 2) or weights.shape[-1] != len(self):
            raise TraceError(f"cannot multiply an array of shape {weights.shape} and a vector of {len(self)} parts")
        rows = (Vector(row).dot(self) for row in np.atleast_2d(weights).tolist())
        return Vector(rows) if weights.ndim == 2 else next(rows)

    def _with_parts(self, other: Any) -> Any:
        """A constant array of this length, such as a layer's biases, counts as a vector."""
        if type(other) is not np.ndarray or other.shape != (len(self),):
            return other
        # Outside a run, it could as well hold one value at each of that many points.
        in_run = any(isinstance(part, Symbol | Points) for part in self)
        return self.like(other.tolist()) if in_run or (type(self) is Vector and np.ndim(self[0]) == 0) else other

    def __add__(self, other: Any) -> Self:
        return each(operator.add, self, self._with_parts(other))

    def __radd__(self, other: Any) -> Self:
        return each(operator.add, self._with_parts(other), self)

    def __sub__(self, other: Any) -> Self:
        return each(operator.sub, self, self._with_parts(other))

    def __rsub__(self, other: Any) -> Self:
        return each(operator.sub, self._with_parts(other), self)

    def __mul__(self, other: Any) -> Self:
        return each(_product, self, self._with_parts(other))

    def __rmul__(self, other: Any) -> Self:
        return each(_product, self._with_parts(other), self)

    def __truediv__(self, other: Any) -> Self:
        other = self._with_parts(other)
        return each(operator.truediv, self, other) if isinstance(other, Vector) else self * (1 / other)

    def __rtruediv__(self, other: Any) -> Self:
        return each(operator.truediv, self._with_parts(other), self)

    def __pow__(self, exponent: Any) -> Self:
        return each(operator.pow, self, exponent)

    def __neg__(self) -> Self:
        return each(operator.neg, self)

    def __abs__(self) -> Self:
        return each(abs, self)


def _product(a: Data, b: Data) -> Data:
    # The integer 0 marks a part that is absent, so that sparse vectors cost nothing.
    return 0 if any(type(factor) is int and factor == 0 for factor in (a, b)) else a * b


def each(function: Callable[..., Data], *bundles: Any) -> Any:
    """Apply `function` to the matching parts of some bundles, and return the results in the shape of the first.

    A bundle is a vector or a tuple, nested to any depth. An argument that is a single value is used for every part.
    """
    for model in bundles:  # written for speed, as tracing spends much of its time here
        if isinstance(model, (Vector, tuple)):
            break
    else:
        return function(*bundles)
    columns = [bundle if isinstance(bundle, (Vector, tuple)) else (bundle,) * len(model) for bundle in bundles]
    if len(sizes := dict.fromkeys(map(len, columns))) > 1:
        raise TraceError(f"cannot combine vectors of {' and '.join(map(str, sizes))} parts")
    parts = [each(function, *row) for row in zip(*columns, strict=True)]
    return model.like(parts) if isinstance(model, Vector) else getattr(type(model), "_make", type(model))(parts)


def flatten(bundle: Any) -> list[Data]:
    """Return the values in nested vectors and tuples as one flat list."""
    values: list[Data] = []
    each(values.append, bundle)
    return values


def refill(model: Any, values: Iterable[Data]) -> Any:
    """Return `values` arranged in the nested vectors and tuples of `model`. It undoes `flatten`."""
    supply = iter(values)
    return each(lambda _: next(supply), model)
