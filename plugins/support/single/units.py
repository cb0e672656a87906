"""A traced pass as single precision runs it: scaled where it reads and stores, and rescaled in between."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from igfw.provisional import Outcome, Port
from igfw_plugins.support.tracing.lane import Lane
from igfw_plugins.support.tracing.passes import MIRROR, NEAREST, PADDED, TracedPass

from .scaling import Exponent, Scaled, far_exponent, rescaled

Exponents = dict[Port, int]
"""The powers of two that are near the sizes of the state, at the ports that hold it, unless 1 will do."""


class ScaledPass:
    """`exponents` gives the sizes at the ports where 1 will not do. `constants` are the numbers that are known now."""

    def __init__(self, traced: TracedPass, exponents: Mapping[Port, int], constants: Mapping[str, float]) -> None:
        self._exponents = exponents
        self._constants = constants
        self._padded = dict[int, Exponent]()
        self._gains: dict[str, tuple[str, int, int]] = {}
        self._ports: set[Port] = set()
        self._far_stores: dict[str, dict[int, int]] = {}
        self.constants: dict[str, float] = {}
        """Those that it reads, each over its power of two."""
        gathered = dict(zip(traced.gathered, rescaled([*traced.gathered.values()], self._read), strict=True))
        self._padded = {component: scaled.exponent for component, scaled in gathered.items()}
        ghosts = [[*map(Scaled.held_at, rescaled(side, self._read), self._padded.values())] for side in traced.ghosts]
        old = traced.outcome
        results = iter(rescaled(traced.outcome.values(), self._read))
        stores = {port: self._stored(port, next(results)) for port in old.stores}
        sums, peaks = ({name: next(results) for name in names} for names in (old.sums, old.peaks))
        totals = [2.0 ** (scaled.exponent or 0) for scaled in (*sums.values(), *peaks.values())]
        self.of_totals = np.reshape(totals, (-1, 1, 1))
        """What the totals must be multiplied by."""
        outcome = Outcome(stores, *({name: scaled.lane for name, scaled in group.items()} for group in (sums, peaks)))
        self.traced = TracedPass({i: scaled.lane for i, scaled in gathered.items()}, [*ghosts], outcome, traced.inputs)

    def gains(self, fields: Mapping[str, Any]) -> dict[str, float]:
        """The numbers that stand between a field's own scale and the pass's. The fields are readied for its results."""
        for array, sizes in self._far_stores.items():
            fields[array].expect(sizes)
        return {
            name: 2.0 ** (sign * (fields[array].exponent - exponent))
            for name, (array, exponent, sign) in self._gains.items()
            if array in fields
        }

    def far_ports(self, fields: Mapping[str, Any]) -> dict[Port, int]:
        """Exponents for the further ports that turn out to need one, such as a stretched grid's 1 / spacing."""
        found = {}
        for port in self._ports:
            if port not in self._exponents and port.array in fields:
                field = fields[port.array]
                if exponent := field.sizes.get(port.component) or far_exponent(field.largest()[port.component]):
                    found[port] = exponent
        return found

    def _read(self, lane: Lane) -> Scaled:
        if lane.op == "number":
            return self._number(lane)
        port = lane.data
        if port.array in (PADDED, MIRROR, NEAREST):
            return Scaled(lane, self._padded[port.component])
        self._ports.add(port)
        if not self._exponents:
            return Scaled(lane)
        exponent = self._exponents.get(port)
        return Scaled(self._gained(lane, port, exponent, 1), exponent)

    def _number(self, lane: Lane) -> Scaled:
        if exponent := far_exponent(value := self._constants.get(lane.data, 1.0)):
            self.constants[lane.data] = math.ldexp(value, -exponent)
        return Scaled(lane, exponent)

    def _stored(self, port: Port, value: Scaled) -> Lane:
        if not self._exponents:
            return value.held_at(None)
        exponent = self._exponents.get(port, value.exponent)
        if exponent:
            self._far_stores.setdefault(port.array, {})[port.component] = exponent
        return self._gained(value.held_at(exponent), port, exponent, -1)

    def _gained(self, lane: Lane, port: Port, exponent: Exponent, sign: int) -> Lane:
        name = f"{port.array}.gain.{exponent or 0}.{sign}"
        self._gains[name] = port.array, exponent or 0, sign
        return (lane * Lane("number", data=name)).rounded()
