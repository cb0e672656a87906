"""Everything that a kernel refers to: its callees, tables and constants, in whichever file they are."""

from __future__ import annotations

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from igfw.internals import is_library_module

_PLAIN = (bool, int, float, complex, str, bytes, type(None), type(...), np.generic, np.dtype, slice)
_kept: list[Any] = []  # so that no other object takes the identity of one that names some code


def authors_function(value: Any) -> FunctionType | None:
    """The Python behind a kernel, a function under numba's `njit`, or a plain helper; None for anything else."""
    value = _within_kernel(value)
    value = value.py_func if _is_jitted(value) else value
    return value if isinstance(value, FunctionType) and not is_library(value) else None


def declared_types(value: Any) -> dict[str, Any]:
    """The signatures and the types of locals that the author gave to `njit`, as its keywords. Both convert values."""
    value = _within_kernel(value)
    if not _is_jitted(value):
        return {}
    # numba has no public way to tell signatures that were declared from those that calls have brought about.
    signatures = [] if value._can_compile else list(value.nopython_signatures)
    return {key: given for key, given in (("signatures", signatures), ("locals", dict(value.locals))) if given}


def _within_kernel(value: Any) -> Any:
    """Told by its code, since `functools.wraps` copies a kernel's attributes to any function that wraps it."""
    is_kernel = isinstance(value, FunctionType) and value.__code__.co_qualname == "kernel.<locals>.call"
    return _within_kernel(value.body) if is_kernel and hasattr(value, "body") else value


def _is_jitted(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and hasattr(value, "py_func")


def is_library(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return is_library_module(value.__name__, vars(value).get("__file__"))
    home = getattr(value, "__module__", None) or ""
    names = value.__globals__ if isinstance(value, FunctionType) else getattr(sys.modules.get(home), "__dict__", {})
    return isinstance(value, np.ufunc) or is_library_module(home, names.get("__file__"))


def globals_read(function: FunctionType) -> dict[str, Any]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    names = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def attributes_read(module: ModuleType, function: FunctionType) -> dict[str, Any]:
    names = (name for code in _codes(function.__code__) for name in code.co_names)
    return {name: vars(module)[name] for name in names if name in vars(module)}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class Description:
    """`digest` changes with any edit that could change a call's result.

    `identities` stands for the objects that cannot be looked into. Code that uses any is not kept on disk.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.identities: list[int] = []
        self._seen: dict[Any, int] = {}
        described = self._of((function, arguments), authors_function(function))
        self.digest = hashlib.sha256(repr((described, sys.version_info[:2])).encode()).hexdigest()

    def _of(self, value: Any, reader: Any) -> Any:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, np.ndarray):
            return value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple | list | frozenset):
            parts = [self._of(part, reader) for part in value]
            return getattr(value, "_fields", type(value).__name__), sorted(parts) if type(value) is frozenset else parts
        if isinstance(value, CodeType):
            constants = self._of(value.co_consts, reader)
            return value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, constants
        function = authors_function(value)
        is_module = isinstance(value, ModuleType)
        if function or (is_module and not is_library(value)):
            types = declared_types(value)
            key = (function, repr(types)) if function else (value, reader)
            if key in self._seen:
                return self._seen[key]
            self._seen[key] = len(self._seen)
            if not function:
                return self._table(attributes_read(value, reader), reader)
            return (self._function(function), repr(types)) if types else self._function(function)
        if is_library(value) and hasattr(value, "__name__"):
            return getattr(value, "__module__", ""), value.__name__
        if isinstance(value, type) and issubclass(value, tuple):
            return getattr(value, "_fields", ()), self._table(getattr(value, "_field_defaults", {}), reader)
        _kept.append(value)
        self.identities.append(id(value))
        return type(value).__name__

    def _function(self, function: FunctionType) -> Any:
        enclosed = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not set yet
                enclosed.append(cell.cell_contents)
        definition = self._of((function.__code__, function.__defaults__, enclosed), function)
        keyword_defaults = self._table(function.__kwdefaults__ or {}, function)
        return definition, keyword_defaults, self._table(globals_read(function), function)

    def _table(self, values: dict[str, Any], reader: Any) -> Any:
        return {name: self._of(value, reader) for name, value in values.items()}
