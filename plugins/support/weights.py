"""Options that hold an array, such as a layer of a neural network."""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic_core import core_schema

from igfw import InputError
from igfw.internals import TraceError, brief, format_value
from igfw.plugin import Vector
from igfw.provisional import Data
from igfw_plugins.support.files.inputs import InputFile
from igfw_plugins.support.tracing.inputs import Given

MOST_WEIGHTS = 100_000
MOST_SHOWN = 8
_EXPECTED = "a list of numbers, a list of such lists of one length, or the path of a .npy file"


class Weights(Vector):
    """The type of a plugin's option that holds an array, such as a layer of a neural network.

    The user gives a list, a NumPy array or the path of a `.npy` file. The plugin sees a `Vector` of numbers or of rows,
    with an array's indexing, `shape`, `reshape`, `T` and `@`. The numbers are inputs of the compiled code, so other
    weights of the same shape need no new compilation.
    """

    def __init__(self, values: Any, file: InputFile | None = None) -> None:
        self._values = np.array(values, dtype=float)
        self.file = file
        self._values.flags.writeable = False
        self._places = np.arange(self._values.size).reshape(self._values.shape)
        """The number, among the option's values, of each one in this view."""
        self._identity = object()

    @classmethod
    def read(cls, value: Any) -> Weights:
        if isinstance(value, cls):
            return value
        file = InputFile.read(value) if isinstance(value, str | os.PathLike | Mapping) else None
        return cls(_checked(_loaded(file) if file else value, file.name if file else brief(value)), file)

    def stored(self) -> Any:
        """Return the weights as a run's case file stores them: a reference to their file, or nested lists."""
        return self.file.stored() if self.file else np.asarray(self).tolist()

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        as_stored = core_schema.plain_serializer_function_ser_schema(cls.stored)
        return core_schema.no_info_plain_validator_function(cls.read, serialization=as_stored)

    @property
    def source(self) -> _Label:
        """A short description for the scheme's label: the file's name, a few numbers, or the shape and a digest."""
        return _Label(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._places.shape

    @property
    def ndim(self) -> int:
        return self._places.ndim

    @property
    def size(self) -> int:
        return self._places.size

    @property
    def T(self) -> Weights:
        return self._view(self._places.T)

    def reshape(self, *shape: Any) -> Weights:
        return self._view(self._places.reshape(*shape))

    def like(self, parts: Any) -> Any:
        return Vector(parts)

    @property
    def _parts(self) -> tuple[Data, ...]:  # type: ignore[override]
        return tuple(self[i] for i in range(len(self)))

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        places = self._places[index]
        return self._view(places) if places.ndim else self._entry(int(places))

    def __matmul__(self, other: Any) -> Any:
        vector = Vector(other)
        if self.ndim > 2 or self.shape[-1] != len(vector):
            raise TraceError(f"cannot multiply weights of shape {self.shape} and a vector of {len(vector)} parts")
        return self._times(vector) if self.ndim == 2 else self.reshape(1, -1)._times(vector)[0]

    def __rmatmul__(self, other: Any) -> Any:
        return self.T @ other

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self._values.take(self._places), dtype)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weights) and np.array_equal(self, other)

    def __hash__(self) -> int:
        return hash(np.asarray(self).tobytes())

    def __reduce__(self) -> tuple[Callable[..., Weights], tuple[Any, ...]]:
        return Weights, (np.asarray(self), self.file)

    def __repr__(self) -> str:
        return f"Weights({self.source})"

    def _view(self, places: np.ndarray) -> Weights:
        view = object.__new__(type(self))
        vars(view).update(vars(self), _places=places, file=None)
        return view

    def _entry(self, place: int) -> Data:
        return Given(self._values.flat[place], (self._identity, place))

    def _times(self, vector: Vector) -> Vector:
        """The product of a matrix and a vector."""
        return Vector(vector.dot(row) for row in self)


class _Label:
    """The file's path, or a few numbers as a flag would give them, or the shape and a digest of many."""

    __array_ufunc__ = None

    def __init__(self, weights: Weights) -> None:
        self._file = weights.file
        self._values = np.asarray(weights)

    def __ne__(self, default: object) -> bool:
        """Whether they differ from the option's default."""
        if isinstance(default, str | os.PathLike):
            return not (self._file and self._file.name == os.path.basename(default))
        return not np.array_equal(self._values, np.asarray(default))

    def __str__(self) -> str:
        if self._file:
            return self._file.name
        if self._values.size <= MOST_SHOWN:
            return format_value(_nested(self._values))
        return f"<{'x'.join(map(str, self._values.shape))} {hashlib.sha256(self._values.tobytes()).hexdigest()[:6]}>"


def _nested(values: np.ndarray) -> Any:
    return tuple(map(_nested, values)) if values.ndim else float(values)


def _loaded(file: InputFile) -> np.ndarray:
    stream = io.BytesIO(file.content())
    try:
        # The header alone says how much memory to take, so it is not trusted until the file proves that long.
        is_old = np.lib.format.read_magic(stream) == (1, 0)
        shape, *_ = (np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0)(stream)
        _refuse_many(np.prod(shape, dtype=float), file.name)
        stream.seek(0)
        return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))
    except InputError:
        raise
    except Exception:
        raise InputError(f"{file.path} is not a whole .npy file of numbers. Write one with numpy.save") from None


def _checked(given: Any, name: str) -> np.ndarray:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"found {name}; expected {_EXPECTED}") from None
    if values.dtype.kind not in "fiu" or not (values.ndim and values.size):
        raise InputError(f"found {name}, with {values.size} value(s) of the type {values.dtype}; expected {_EXPECTED}")
    _refuse_many(values.size, name)
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinity, at {np.argwhere(~np.isfinite(values))[0].tolist()}")
    return values


def _refuse_many(count: float, name: str) -> None:
    if count > MOST_WEIGHTS:
        raise InputError(f"{name} holds {count:,.0f} numbers; the limit is {MOST_WEIGHTS:,}")
