"""Compiles functions for this processor, through a disk cache.

The cache is keyed on the function's own text, which is traced afresh in every process. So it cannot go stale,
whichever file a change was made in.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
import platformdirs
from llvmlite import binding

from igfw import InputError
from igfw.internals import unknown
from igfw_plugins.support.files.writing import write_whole

from .assembly import NAME, IrFunction

_X86_LEVELS = {"avx512": ("x86-64-v4", "avx512f"), "avx2": ("x86-64-v3", "avx2")}
lock = threading.RLock()
_addresses: dict[str, int] = {}
compilations = 0
"""How many functions this process has had to compile."""


@dataclass(frozen=True)
class Target:
    cpu: str
    features: str
    width: int

    @property
    def is_x86(self) -> bool:
        return platform.machine().lower() in ("x86_64", "amd64")

    @property
    def can_round(self) -> bool:
        """Whether it has instructions for floor and its like, which x86 gained with SSE4.1."""
        return not self.is_x86 or "+sse4.1" in self.features or self.cpu.startswith("x86-64-v")


def target() -> Target:
    """The processor to compile for: this one, or the lesser one that IGFW_CPU names."""
    return _target(os.environ.get("IGFW_CPU", "").lower() or "native")


@cache
def _target(name: str) -> Target:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = binding.get_host_cpu_features()
    if name == "native":
        return Target(binding.get_host_cpu_name(), features.flatten(), 8 if features.get("avx512f") else 4)
    if name == "generic":
        return Target("generic", "", 4)
    if name not in _X86_LEVELS:
        raise InputError(unknown("target", name, ["native", *_X86_LEVELS, "generic"]), "IGFW_CPU")
    cpu, needed = _X86_LEVELS[name]
    if not features.get(needed):
        raise InputError(f"this processor cannot run {name} code", "IGFW_CPU")
    return Target(cpu, "", 8 if name == "avx512" else 4)


def cache_folder() -> Path:
    return Path(os.environ.get("IGFW_CACHE_DIR") or platformdirs.user_cache_dir("igfw"))


def c_function(name: str) -> int:
    """The address of a function of the C library, or 0."""
    function = getattr(ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None), name, None)
    return (ctypes.cast(function, ctypes.c_void_p).value or 0) if function else 0


def compiled(function: IrFunction) -> int:
    """The address of the function's machine code."""
    text = function.text()
    name = name_for(text)
    with lock:
        if name not in _addresses:
            code = cached(name)
            if code is None:
                code = machine_code(optimised(binding.parse_assembly(text.replace(NAME, name))))
                keep(name, code)
            _addresses[name] = load(name, code)
        return _addresses[name]


def name_for(source: object) -> str:
    key = repr((source, target(), binding.get_process_triple(), llvmlite.__version__))
    return "igfw_" + hashlib.sha256(key.encode()).hexdigest()[:40]


def keep(name: str, code: bytes) -> None:
    path = cache_folder() / f"{name}.o"
    with suppress(OSError):  # an unwritable cache only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, _checksum(path, code) + code)


def load(name: str, code: bytes) -> int:
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(name))


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def cached(name: str) -> bytes | None:
    path = cache_folder() / f"{name}.o"
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum = content[:32]
    code = content[32:]
    return code if checksum == _checksum(path, code) else None


def _machine(self_contained: bool) -> Any:
    kind = binding.Target.from_triple(binding.get_process_triple())
    processor = target()
    # The small code model reaches constants without a register; it is safe as each object is loaded in one piece.
    # On Windows llvmlite writes the ELF objects that its loader needs only under the default model.
    is_small = self_contained and processor.is_x86 and sys.platform != "win32"
    model = {"reloc": "pic", "codemodel": "small"} if is_small else {"codemodel": "jitdefault"}
    return kind.create_target_machine(cpu=processor.cpu, features=processor.features, opt=2, jit=True, **model)


def optimised(module: Any, vectorise: bool = False) -> Any:
    """Traced code has its vectors and loops already; a kernel is scalar, and leaves both to LLVM."""
    machine = _machine(self_contained=not vectorise)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(speed_level=3 if vectorise else 1)
    options.loop_unrolling = options.loop_vectorization = vectorise
    options.slp_vectorization = False
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return module


def machine_code(module: Any, self_contained: bool = True) -> bytes:
    global compilations
    compilations += 1
    return bytes(_machine(self_contained).emit_object(module))


@cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine(self_contained=True), use_lmm=True)


class Frame:
    """A compiled function with the block of memory that holds its arguments."""

    _SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)

    def __init__(self, function: IrFunction) -> None:
        self.code = compiled(function)
        self.call = self._SIGNATURE(self.code)
        self.places = {name: i for i, name in enumerate(function.arguments)}
        self.integers = np.zeros(len(self.places) + 1, np.int64)
        self.floats = self.integers.view(float)
        self.address: int = self.integers.ctypes.data
        self.set(function.links)

    def set(self, values: Mapping[str, int]) -> None:
        """Set those of the integers and addresses that the function uses."""
        for name, place in self.places.items():
            if name in values:
                self.integers[place] = values[name]

    def set_numbers(self, numbers: Mapping[str, float]) -> None:
        for name, value in numbers.items():
            if name in self.places:
                self.floats[self.places[name]] = value
