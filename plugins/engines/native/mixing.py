"""Weighted sums of scattered values, as machine code that the threads share."""

from __future__ import annotations

from typing import Any

import numpy as np

from igfw_plugins.support.mixing import Mix

from .assembly import Int, IrFunction
from .field import StripField
from .llvm import Frame
from .reals import DOUBLE, Real
from .team import Job, Team

ROWS_PER_TILE = 512


class CompiledMix:
    def __init__(self, mix: Mix, source: StripField, target: StripField, team: Team) -> None:
        order, starts = mix.in_rows(target)
        self._arrays = {
            "starts": np.append(starts, len(order)).astype(np.int64),
            "targets": target.places(*(part[order[starts]] for part in mix.targets)).astype(np.int64),
            "sources": source.places(*(part[order] for part in mix.sources)).astype(np.int64),
            "weights": np.ascontiguousarray(mix.weights[order], dtype=float),
        }
        self._numbers = {"rows": len(starts)} | {
            f"{name}{k}": component * field.strides.component
            for k, component in enumerate(mix.components)
            for name, field in (("read", source), ("write", target))
        }
        self._team = team
        self._count = len(mix.components)
        self._job: Job | None = None

    def __call__(self, source: Any, target: Any) -> None:
        if not self._job:
            self._frame = Frame(_summing(self._count, source.real))
            self._frame.set(self._numbers | {name: array.ctypes.data for name, array in self._arrays.items()})
            tiles = -(-self._numbers["rows"] // ROWS_PER_TILE)
            self._job = Job([self._frame], 1, tiles, ROWS_PER_TILE, self._team.threads)
        integers = self._frame.integers
        places = self._frame.places
        integers[places["source"]] = source.address
        integers[places["target"]] = target.address
        self._frame.floats[places["gain"]] = 2.0 ** (source.exponent - target.exponent)
        self._team.run(self._job)


def _summing(count: int, real: Real) -> IrFunction:
    """Works out a tile of rows, for `count` components at once. The sums are doubles in any case."""
    f = IrFunction()

    def item(array: str, index: Int) -> Int:
        return Int(f, f.load("i64", f.offset(f.argument(array, "ptr"), index)))

    def converted(value: str, change: str, old: Real, new: Real) -> str:
        return value if old == new else f.assign(f"{change} {old.name} {value} to {new.name}")

    sums = [f.variable("double") for _ in range(count)]
    with f.loop(f.lane, f.least(f.lane + ROWS_PER_TILE, f.integer("rows"))) as row:
        for total in sums:
            f.store("double", "-0.0", total)  # which leaves a copied zero its sign
        with f.loop(item("starts", row), item("starts", row + 1)) as entry:
            weight = f.load("double", f.offset(f.argument("weights", "ptr"), entry))
            source = f.offset(f.argument("source", "ptr"), item("sources", entry), real)
            for k, total in enumerate(sums):
                stored = f.load(real.name, f.offset(source, f.integer(f"read{k}"), real))
                value = converted(stored, "fpext", real, DOUBLE)
                term = f.assign(f"fmul double {weight}, {value}")
                f.store("double", f.assign(f"fadd double {f.load('double', total)}, {term}"), total)
        target = f.offset(f.argument("target", "ptr"), item("targets", row), real)
        for k, total in enumerate(sums):
            value = f.assign(f"fmul double {f.load('double', total)}, {f.argument('gain', 'double')}")
            f.store(
                real.name, converted(value, "fptrunc", DOUBLE, real), f.offset(target, f.integer(f"write{k}"), real)
            )
    return f
