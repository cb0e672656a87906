"""A list of jobs that machine code goes through with no Python in between."""

from __future__ import annotations

import struct
from enum import IntEnum
from functools import cache

import numpy as np

from .assembly import Int, IrFunction
from .llvm import Frame
from .team import Job


class _Op(IntEnum):
    """What an instruction does with its source, its target, its count and its factor."""

    COPY = 0
    SCALE = 1
    RUN = 2
    ADD = 3
    MAX = 4
    STOP_IF = 5


_WORDS = 5


class Script:
    """Its methods add instructions. Addresses are plain numbers, so their owners must outlive the script."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, ...]] = []
        self._kept: list[object] = []
        self._frame = Frame(_interpreter())

    def copy(self, source: np.ndarray, target: int) -> None:
        self._kept.append(source)
        self._add(_Op.COPY, source.ctypes.data, target, source.size)

    def scale(self, target: int, factor: float) -> None:
        """Store the argument of `play`, times a factor."""
        self._add(_Op.SCALE, 0, target, factor=factor)

    def run(self, job: Job) -> None:
        self._kept.append(job)
        self.copy(job.shares[0, :1], job.counters.ctypes.data)
        self._add(_Op.RUN, job.frame.code, job.frame.address)

    def gather(self, rows: np.ndarray, target: int, factor: float, is_peak: bool) -> None:
        """Add some rows of values, each times a factor, to the target; or raise it to their greatest."""
        for row in rows:
            self._add(_Op.MAX if is_peak else _Op.ADD, row.ctypes.data, target, row.size, factor)

    def stop_if(self, source: int) -> None:
        """Give up if the value there is positive."""
        self._add(_Op.STOP_IF, source, 0)

    def finish(self) -> None:
        self._table = np.array(self._rows, np.int64)
        self._frame.set({"table": self._table.ctypes.data, "rows": len(self._rows)})
        self._argument = self._frame.places["argument"]

    def play(self, argument: float, scratch: int) -> None:
        frame = self._frame
        frame.floats[self._argument] = argument
        frame.call(frame.address, scratch, 0, 0)

    def _add(self, op: _Op, source: int, target: int, count: int = 0, factor: float = 1.0) -> None:
        self._rows.append((op, source, target, count, *struct.unpack("q", struct.pack("d", factor))))


@cache
def _interpreter() -> IrFunction:
    f = IrFunction()
    table = f.argument("table", "ptr")
    argument = f.argument("argument", "double")
    with f.repeat() as end:
        with f.loop(0, f.integer("rows")) as row:
            kinds = enumerate(("i64", "ptr", "ptr", "i64", "double"))
            op, source, target, count, factor = (f.load(kind, f.offset(table, row * _WORDS + i)) for i, kind in kinds)

            def is_op(wanted: _Op) -> str:
                return f.assign(f"icmp eq i64 {op}, {wanted.value}")

            with f.when(is_op(_Op.COPY)), f.loop(0, Int(f, count)) as i:
                f.store("i64", f.load("i64", f.offset(source, i)), f.offset(target, i))
            with f.when(is_op(_Op.SCALE)):
                f.store("double", f.assign(f"fmul double {argument}, {factor}"), target)
            with f.when(is_op(_Op.RUN)):
                f.do(f"call void {source}(ptr {target}, ptr %scratch, i64 0, i64 0)")
            for gathering in (_Op.ADD, _Op.MAX):
                with f.when(is_op(gathering)), f.loop(0, Int(f, count)) as i:
                    value = f.assign(f"fmul double {f.load('double', f.offset(source, i))}, {factor}")
                    f.store("double", _gathered(f, gathering, f.load("double", target), value), target)
            with f.when(is_op(_Op.STOP_IF)):
                f.leave_unless(f.assign(f"fcmp ole double {f.load('double', source)}, 0.0"), end)
        f.leave_unless("false", end)
    return f


def _gathered(f: IrFunction, op: _Op, total: str, value: str) -> str:
    if op is _Op.ADD:
        return f.assign(f"fadd double {total}, {value}")
    return f.assign(f"select i1 {f.assign(f'fcmp ogt double {value}, {total}')}, double {value}, double {total}")
