"""Runs a pass in float32, on values that are held over powers of two."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from igfw.provisional import Pass, Port
from igfw_plugins.support.execution.precision import in_precision
from igfw_plugins.support.single.units import Exponents, ScaledPass

from .runner import JaxPass


class SingleJaxPass(JaxPass):
    """`exponents` will hold the sizes of the state by the time that the pass is prepared."""

    dtype = np.dtype(np.float32)

    def __init__(
        self,
        recipe: Pass,
        shape: Sequence[int],
        device: Any,
        check_room: Callable[[int], None],
        exponents: Exponents,
    ) -> None:
        with in_precision(True):
            super().__init__(recipe, shape, device, check_room)
        self._state_exponents = exponents
        self._plain_constants = self._constants
        self._has_run = False

    def prepare(self) -> None:
        if self._compiled is None:
            self._compile_scaled(self._state_exponents)

    def __call__(self, fields: Mapping[str, Any], numbers: Mapping[str, Any]) -> Any:
        self.prepare()
        sources = {**fields, **self._sides}
        if not self._has_run and (far := self._scaled.far_ports(sources)):
            self._compile_scaled({**self._state_exponents, **far})
        self._has_run = True
        return super().__call__(fields, {**numbers, **self._scaled.gains(sources)}) * self._scaled.of_totals

    def _compile_scaled(self, exponents: Mapping[Port, int]) -> None:
        self._scaled = ScaledPass(self._traced, exponents, self._plain_constants)
        self._constants = self._plain_constants | self._scaled.constants
        self._plan(self._scaled.traced)
        self._compile()
