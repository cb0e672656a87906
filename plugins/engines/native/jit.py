"""Compiles a kernel with numba, into a loop over lanes. It is imported only when that has to be done."""

from __future__ import annotations

import dis
import math
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import count
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import errors, typeinfer, types

from igfw import PluginError, plugin
from igfw.internals import location
from igfw_plugins.support.execution.closure import (
    attributes_read,
    authors_function,
    declared_types,
    globals_read,
    is_library,
)

from . import llvm

# Without fastmath, a point gets the same bits in any lane. A bad index or a `raise` makes its results NaN.
_OPTIONS = {"error_model": "numpy", "boundscheck": True, "forceinline": True, "no_cfunc_wrapper": True}
_ENTRY = "<kernel>"


def _where(condition: Any, a: Any, b: Any) -> Any:
    return a if condition else b


_ON_FLOATS: dict[Any, Any] = {
    **{getattr(plugin, n): getattr(np, n) for n in "sqrt exp log log10 sin cos tanh arctan sign".split()},  # noqa: SIM905
    plugin.erf: math.erf,
    plugin.floor: math.floor,
    plugin.minimum: min,
    plugin.maximum: max,
    **dict.fromkeys((plugin.where, plugin.rarely), numba.njit(_where)),
}


def start_runtime() -> None:
    """Make numba's own helpers, such as its allocator, known to the loader."""
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    rtsys.initialize(cpu_target.target_context)


def build(function: Callable[..., Any], arguments: tuple[Any, ...], name: str) -> tuple[bytes, dict[str, Any]]:
    """The machine code, and what must be known to use it."""
    if numba.config.DISABLE_JIT:
        raise PluginError("NUMBA_DISABLE_JIT is set, so no kernel can be compiled. Unset it, or add --uncompiled")
    try:
        with warnings.catch_warnings(action="ignore", category=errors.NumbaWarning):
            entry, inputs, shape = _entry(function, arguments)
    except (errors.NumbaError, errors.UnsupportedBytecodeError) as error:
        raise PluginError(_explain(error, function)) from None

    outputs = entry.signature.return_type.count
    module = binding.parse_assembly(entry.library.get_llvm_str())
    if any(variable.name.startswith(".numba.unresolved") for variable in module.global_variables):
        # numba fills in such calls after it has loaded the code, which here is loaded without it.
        raise PluginError(
            f"{location(function)}: this kernel reaches functions that call each other in a circle, which cannot be "
            "compiled into a sweep. Write a loop or one function that calls itself, or add --uncompiled"
        )
    module.link_in(binding.parse_assembly(_loop(name, entry.fndesc.llvm_func_name, inputs, outputs)))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != name:
            symbol.linkage = "internal"
    holds_addresses = entry.library.has_dynamic_globals and _has_large_table(module)
    module = llvm.optimised(module, vectorise=True)

    outside = [s.name for s in (*module.functions, *module.global_variables) if s.is_declaration]
    if "numba_gil_ensure" in outside:
        raise PluginError(
            f"{location(function)}: a compiled kernel cannot print or use Python objects. Add --uncompiled to do so"
        )
    needs_runtime = any(not symbol.startswith("llvm.") and not llvm.c_function(symbol) for symbol in outside)
    traits = {"shape": shape, "needs_runtime": needs_runtime, "is_portable": not holds_addresses}
    return llvm.machine_code(module, self_contained=False), traits


def _has_large_table(module: Any) -> bool:
    """numba refers to a table of over a megabyte by its address, which holds only in this process."""
    return any("numba.dynamic.globals" in variable.name for variable in module.global_variables)


class _Rebuilt:
    """Fresh copies of the author's functions under njit, so that none answers from an earlier compilation."""

    def __init__(self) -> None:
        self._made: dict[Any, Any] = {}

    def of(self, value: Any, reader: Any) -> Any:
        if function := authors_function(value):
            declared = declared_types(value)
            return self._made.get((function, repr(declared))) or self._function(function, declared)
        if isinstance(value, ModuleType) and (not is_library(value) or value.__name__.startswith("igfw")):
            if (value, reader) not in self._made:
                module = self._made[value, reader] = ModuleType(value.__name__)
                vars(module).update({n: self.of(v, reader) for n, v in attributes_read(value, reader).items()})
            return self._made[value, reader]
        if isinstance(value, list | np.ndarray) and np.asarray(value).dtype != object:
            _tables.append(np.array(value, order="C"))
            return _tables[-1]
        return _ON_FLOATS.get(value, value) if isinstance(value, FunctionType) else value

    def _function(self, function: FunctionType, declared: dict[str, Any]) -> Any:
        names: dict[str, Any] = {"__name__": function.__module__, "__builtins__": __builtins__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        compiled = numba.njit(locals=declared.get("locals", {}), **_OPTIONS)(copy)
        self._made[function, repr(declared)] = compiled
        names |= {name: self.of(value, function) for name, value in globals_read(function).items()}
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.of(original.cell_contents, function)
        if "signatures" in declared:
            with typeinfer.register_dispatcher(compiled):
                for signature in declared["signatures"]:
                    compiled.compile(signature)
            compiled.disable_compile()
        return compiled


_tables: list[np.ndarray] = []  # machine code may point into them


def _entry(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, int, Any]:
    """A compiled function from floats to a flat tuple of floats, how many it takes, and the result's own shape."""
    rebuilt = _Rebuilt()
    numbers = count()
    plain = authors_function(function)
    names = {"__name__": __name__, "kernel": rebuilt.of(function, plain)}

    def text(argument: Any) -> str:
        if argument is float:
            return f"x{next(numbers)}"
        if isinstance(argument, tuple):
            return f"({''.join(f'{text(part)}, ' for part in argument)})"
        names[key := f"constant{len(names)}"] = rebuilt.of(argument, plain)
        return key

    call = f"kernel{text(arguments)}"
    inputs = next(numbers)

    def compiled(result: str) -> Any:
        source = f"def entry({', '.join(f'x{i}' for i in range(inputs))}):\n    r = {call}\n    return {result}"
        exec(compile(source, _ENTRY, "exec"), names)
        dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(names["entry"])
        signature = (types.f8,) * inputs
        dispatcher.compile(signature)
        return dispatcher.overloads[signature]

    shape = _shape(compiled("r").signature.return_type, function)
    return compiled(f"({''.join(f'1.0 * {part}, ' for part in _parts(shape, 'r'))})"), inputs, shape


def _shape(kind: Any, function: Callable[..., Any]) -> Any:
    if isinstance(kind, types.BaseTuple) and len(kind):
        return [_shape(part, function) for part in kind]
    if isinstance(kind, types.Float | types.Integer | types.Boolean):
        return None
    found = "None on some path. Is `return` missing?" if isinstance(kind, types.Optional | types.NoneType) else kind
    raise PluginError(f"{location(function)}: a kernel must return a float or a tuple of floats, but gives {found}")


def _parts(shape: Any, whole: str) -> Iterator[str]:
    if shape is None:
        yield whole
    for i, part in enumerate(shape or ()):
        yield from _parts(part, f"{whole}[{i}]")


def _loop(name: str, entry: str, inputs: int, outputs: int) -> str:
    """LLVM turns this loop into vector code, branches and all, only because its count is not a constant."""
    width = llvm.target().width

    def address(array: str, i: int) -> str:
        return f"%{array}{i}.at = getelementptr [{width} x double], ptr %{array}.block, i64 {i}, i64 %lane"

    body = [f"{address('in', i)}\n%in{i} = load double, ptr %in{i}.at" for i in range(inputs)]
    body.append(f'%status = call i32 @"{entry}"(ptr %r, ptr %why{"".join(f", double %in{i}" for i in range(inputs))})')
    body.append("%good = icmp eq i32 %status, 0")
    for i in range(outputs):
        body += [f"%r{i}.at = getelementptr double, ptr %r, i64 {i}", f"%r{i} = load double, ptr %r{i}.at"]
        body += [f"%out{i} = select i1 %good, double %r{i}, double 0x7FF8000000000000", address("out", i)]
        body.append(f"store double %out{i}, ptr %out{i}.at")
    lines = "\n".join(body)
    return f"""
        declare i32 @"{entry}"(ptr, ptr{", double" * inputs})
        define void @{name}(ptr noalias %in, ptr noalias %out, i64 %start, i64 %stop, i64 %blocks) #0 {{
        entry:
            %r = alloca [{outputs} x double]
            %why = alloca ptr
            %any = icmp slt i64 %start, %stop
            br i1 %any, label %blocks.top, label %end
        blocks.top:
            %block = phi i64 [0, %entry], [%block.next, %blocks.bottom]
            %in.block = getelementptr [{inputs * width} x double], ptr %in, i64 %block
            %out.block = getelementptr [{outputs * width} x double], ptr %out, i64 %block
            br label %lanes
        lanes:
            %lane = phi i64 [%start, %blocks.top], [%lane.next, %lanes]
            {lines}
            %lane.next = add nsw i64 %lane, 1
            %more = icmp slt i64 %lane.next, %stop
            br i1 %more, label %lanes, label %blocks.bottom, !llvm.loop !0
        blocks.bottom:
            %block.next = add nsw i64 %block, 1
            %again = icmp slt i64 %block.next, %blocks
            br i1 %again, label %blocks.top, label %end
        end:
            ret void
        }}
        attributes #0 = {{ "min-legal-vector-width"="512" "prefer-vector-width"="512" }}
        !0 = distinct !{{!0, !1, !2, !3}}
        !1 = !{{!"llvm.loop.vectorize.width", i32 {width}}}
        !2 = !{{!"llvm.loop.interleave.count", i32 1}}
        !3 = !{{!"llvm.loop.unroll.disable"}}
    """


def _explain(error: Exception, function: Callable[..., Any]) -> str:
    """numba's first reason, at the innermost line of the author's."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    places = [place for place in re.findall(r'File "([^"]+)", line (\d+)', text) if place[0] != _ENTRY]
    places = [place for place in places if "numba" not in re.split(r"[\\/]", place[0])]
    reason = re.split(r"\n\s*(?:File |During:|There are \d+ candidate|Known signatures)", text)[0]
    reason = " ".join(re.sub(r"Failed in nopython mode pipeline.*", "", reason).split())
    if missing := re.search(r"name '(\w+)' is not defined", reason):
        plain: Any = authors_function(function)
        steps = [step for step in dis.get_instructions(plain) if step.argval == missing[1] and step.positions]
        places = [(plain.__code__.co_filename, str(step.positions.lineno)) for step in steps] or places  # type: ignore[union-attr]
    return f"{':'.join(places[0]) if places else location(function)}: numba cannot compile this kernel: {reason}"
