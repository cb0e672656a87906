"""A kernel as machine code, for one kind of arguments. A warm start finds it without importing numba."""

from __future__ import annotations

import ctypes
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from igfw.internals import VERSION, location
from igfw_plugins.support.execution.closure import Description

from . import llvm

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, *[ctypes.c_int64] * 3)
_loaded: dict[str, Routine] = {}


@dataclass(frozen=True)
class Routine:
    """`void f(inputs, outputs, start, stop, blocks)`. A block holds one vector for each input, or for each output."""

    name: str = field(repr=False)
    source: str
    """A hash of the kernel, and of all that it refers to."""
    shape: Any = field(compare=False)
    """None for a float, or a list of the shapes in a tuple."""
    address: int = field(compare=False, repr=False)
    function: Callable[..., Any] = field(compare=False, repr=False)

    @property
    def title(self) -> str:
        return f"{location(self.function)}: the kernel {self.function.__name__}"

    @property
    def outputs(self) -> int:
        return _size(self.shape)

    def on_columns(self, columns: np.ndarray) -> np.ndarray:
        """From values on the axes (input, point) to those on (output, point)."""
        width = llvm.target().width
        size = columns.shape[1]
        padded = np.pad(columns, ((0, 0), (0, -size % width)), mode="edge").reshape(len(columns), -1, width)
        inputs = np.ascontiguousarray(padded.transpose(1, 0, 2))
        outputs = np.empty((len(inputs), self.outputs, width))
        _SIGNATURE(self.address)(inputs.ctypes.data, outputs.ctypes.data, 0, width, len(inputs))
        return outputs.transpose(1, 0, 2).reshape(self.outputs, -1)[:, :size]


def routine(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Routine:
    """`arguments` are those of the call, with the class `float` in place of each value that varies."""
    description = Description(function, arguments)
    name = llvm.name_for((description.digest, description.identities, _versions()))
    with llvm.lock:
        if name not in _loaded:
            stored = None if description.identities else llvm.cached(name)
            if stored is None:
                from .jit import build

                code, traits = build(function, arguments, name)
                stored = json.dumps(traits).encode() + b"\n" + code
                if traits["is_portable"] and not description.identities:
                    llvm.keep(name, stored)
            header, _, code = stored.partition(b"\n")
            traits = json.loads(header)
            if traits["needs_runtime"]:
                from .jit import start_runtime

                start_runtime()
            _loaded[name] = Routine(name, description.digest, traits["shape"], llvm.load(name, code), function)
        return _loaded[name]


@cache
def _versions() -> tuple[str, ...]:
    return VERSION, metadata.version("numba"), metadata.version("numpy")


def _size(shape: Any) -> int:
    return 1 if shape is None else sum(map(_size, shape))
