"""Writes one LLVM function as text: integers, addresses, loops and branches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count

from .reals import DOUBLE, Real

NAME = "IGFW_FUNCTION"  # replaced by a name made from the function's hash


@dataclass(frozen=True)
class Int:
    """A 64-bit integer known at run time."""

    function: IrFunction
    register: str
    known_sum: tuple[Int, int] | None = None
    """If it is another one plus a constant, those two."""

    def __str__(self) -> str:
        return self.register

    def apply(self, op: str, other: Index) -> Int:
        return Int(self.function, self.function.assign(f"{op} i64 {self}, {other}"))

    def __add__(self, other: Index) -> Int:
        if isinstance(other, Int):
            return self.apply("add nsw", other)
        varying, constant = self.known_sum or (self, 0)
        total = constant + other
        return replace(varying.apply("add nsw", total), known_sum=(varying, total)) if total else varying

    def __sub__(self, other: Index) -> Int:
        return self if other == 0 else self.apply("sub nsw", other)

    def __mul__(self, other: Index) -> Int:
        return self if other == 1 else self.apply("mul nsw", other)

    def __floordiv__(self, power_of_two: int) -> Int:
        return self.apply("ashr", power_of_two.bit_length() - 1)

    def __and__(self, other: Index) -> Int:
        return self.apply("and", other)

    __radd__ = __add__
    __rmul__ = __mul__


Index = Int | int


class IrFunction:
    """`void f(frame, scratch, outer, lane)`. The frame holds 64-bit arguments, which are asked for by name."""

    def __init__(self, real: Real = DOUBLE) -> None:
        self.real = real
        self.arguments: list[str] = []
        self.links: dict[str, int] = {}
        self.outer = Int(self, "%outer")
        self.lane = Int(self, "%lane")
        self._registers: dict[str, str] = {}
        self._entry: list[str] = []
        self._body: list[str] = []
        self._declarations: dict[str, None] = {}
        self._names = count()

    def do(self, instruction: str) -> None:
        self._body.append(instruction)

    def assign(self, instruction: str) -> str:
        register = f"%v{next(self._names)}"
        self.do(f"{register} = {instruction}")
        return register

    def call(self, result: str, name: str, *args: tuple[str, object]) -> str:
        """Call an LLVM intrinsic. Other code is reached through `link`, so loading a function needs no linking."""
        self._declarations[f"declare {result} @{name}({', '.join(kind for kind, _ in args)})"] = None
        text = f"call {result} @{name}({', '.join(f'{kind} {value}' for kind, value in args)})"
        if result != "void":
            return self.assign(text)
        self.do(text)
        return ""

    def argument(self, name: str, kind: str) -> str:
        if name not in self._registers:
            register = self._registers[name] = f"%a{len(self.arguments)}"
            self._entry.append(f"{register}.at = getelementptr i64, ptr %frame, i64 {len(self.arguments)}")
            self._entry.append(f"{register} = load {kind}, ptr {register}.at")
            self.arguments.append(name)
        return self._registers[name]

    def link(self, name: str, address: int) -> str:
        """A pointer to other machine code. It is an argument, as its address differs from one process to the next."""
        self.links[f"code.{name}"] = address
        return self.argument(f"code.{name}", "ptr")

    def integer(self, name: str) -> Int:
        return Int(self, self.argument(name, "i64"))

    def variable(self, kind: str, length: int = 1) -> str:
        """The address of a place on the stack."""
        register = f"%s{next(self._names)}"
        self._entry.append(f"{register} = alloca [{length} x {kind}], align 64")
        return register

    def offset(self, pointer: str, count: Index, real: Real | None = None) -> str:
        """So many numbers further on, which unless `real` is given are of the function's own kind."""
        kind = (real or self.real).name
        return pointer if count == 0 else self.assign(f"getelementptr {kind}, ptr {pointer}, i64 {count}")

    def stepped(self, pointer: str, steps: Index, stride: int, further: int = 0) -> str:
        """So many strides on, and `further`. Constants are added last, so that neighbouring cells share a register."""
        varying, constant = (steps.known_sum or (steps, 0)) if isinstance(steps, Int) else (0, steps)
        return self.offset(self.offset(pointer, varying * stride), constant * stride + further)

    def load(self, kind: str, pointer: str, afresh: bool = False) -> str:
        """`afresh` keeps LLVM from reusing an earlier load, for which it would have to hold or spill a register."""
        return self.assign(f"load {'volatile ' * afresh}{kind}, ptr {pointer}, align 4")

    def store(self, kind: str, value: object, pointer: str) -> None:
        self.do(f"store {kind} {value}, ptr {pointer}, align 4")

    def less(self, a: Index, b: Index) -> str:
        return self.assign(f"icmp slt i64 {a}, {b}")

    def is_between(self, low: int, value: Int, stop: Int) -> str:
        """low <= value < stop."""
        return self.assign(f"icmp ult i64 {value - low}, {stop - low}")

    def least(self, a: Index, b: Index) -> Int:
        return Int(self, self.call("i64", "llvm.smin.i64", ("i64", a), ("i64", b)))

    def greatest(self, a: Index, b: Index) -> Int:
        return Int(self, self.call("i64", "llvm.smax.i64", ("i64", a), ("i64", b)))

    def shuffle(self, kind: str, a: str, b: str, picks: Sequence[int]) -> str:
        order = ", ".join(f"i32 {pick}" for pick in picks)
        return self.assign(f"shufflevector {kind} {a}, {kind} {b}, <{len(picks)} x i32> <{order}>")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        inside = self._label()
        after = self._label()
        self.do(f"br i1 {condition}, label %{inside}, label %{after}")
        self.do(f"{inside}:")
        yield
        self.do(f"br label %{after}")
        self.do(f"{after}:")

    @contextmanager
    def repeat(self) -> Iterator[str]:
        """An endless loop. It gives the label that `leave_unless` needs."""
        top = self._label()
        after = self._label()
        self.do(f"br label %{top}")
        self.do(f"{top}:")
        yield after
        self.do(f"br label %{top}")
        self.do(f"{after}:")

    def leave_unless(self, condition: str, after: str) -> None:
        onward = self._label()
        self.do(f"br i1 {condition}, label %{onward}, label %{after}")
        self.do(f"{onward}:")

    @contextmanager
    def loop(self, start: Index, stop: Index, step: int = 1) -> Iterator[Int]:
        """Like `for i in range(start, stop, step)`."""
        counter = self.variable("i64")
        self.store("i64", start, counter)
        with self.repeat() as after:
            i = Int(self, self.load("i64", counter))
            self.leave_unless(self.less(i, stop) if step > 0 else self.less(stop, i), after)
            yield i
            self.store("i64", i + step, counter)

    def text(self) -> str:
        return "\n".join(
            [
                f"define void @{NAME}(ptr %frame, ptr %scratch, i64 %outer, i64 %lane) #0 {{",
                *self._entry,
                *self._body,
                "ret void\n}",
                *self._declarations,
                'attributes #0 = { nounwind "no-builtins" "min-legal-vector-width"="512" "prefer-vector-width"="512" }',
            ]
        )

    def _label(self) -> str:
        return f"b{next(self._names)}"
