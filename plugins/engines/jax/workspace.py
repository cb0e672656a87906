"""The fields and runners of the engine `jax`. Importing this loads JAX."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

import jax
import jax.numpy as jnp
import numpy as np
from rich import filesize

from igfw import InputError
from igfw.provisional import Grid, Pass, Ranks
from igfw_plugins.support.execution.memory import HostWorkspace
from igfw_plugins.support.mixing import Mix, Mixer
from igfw_plugins.support.single.units import Exponents

from .devices import device_memory
from .field import JaxField, SingleJaxField
from .runner import JaxPass
from .single import SingleJaxPass


class JaxWorkspace(HostWorkspace):
    """With no `device`, it uses JAX's default one."""

    def __init__(self, grid: Grid, ranks: Ranks, device: Any = None) -> None:
        super().__init__(grid, ranks)
        self.device = device

    def field(self, components: int, shape: Sequence[int]) -> JaxField:
        return JaxField(components, shape, self.device)

    def runner(self, recipe: Pass, shape: Sequence[int]) -> JaxPass:
        return JaxPass(recipe, shape, self.device, self._check_room)

    def reserve(self, sizes: Sequence[tuple[int, Sequence[int]]]) -> None:
        """The host must have room too, as the start is made there."""
        super().reserve(sizes)
        self._check_room(0)

    def _check_room(self, scratch_bytes: int) -> None:
        """Refuse a case whose fields would not fit on the device beside the scratch of one pass."""
        needed = self.bytes_reserved + scratch_bytes
        if self.device is not None and needed > (limit := device_memory(self.device)):
            problem = f"{self.grid.label} cells need at least {filesize.decimal(int(needed))}"
            room = f"JAX may use {filesize.decimal(int(limit))} on the {self.device.device_kind}"
            raise InputError(f"{problem}, but {room}", "grid.cells")

    def mixer(self, mix: Mix, source: JaxField, target: JaxField) -> Mixer:
        """The sums are taken on the device."""
        order, starts = mix.in_rows(target)
        rows = np.searchsorted(starts, np.arange(len(order)), "right") - 1
        weights = mix.weights[order]
        read, sources = _among_components(source, [part[order] for part in mix.sources], mix.components)
        written, targets = _among_components(target, [part[order[starts]] for part in mix.targets], mix.components)

        @jax.jit
        def mixed(given: list[Any], old: list[Any], gain: float) -> list[Any]:
            terms = jnp.stack(given).ravel()[sources] * weights[:, None]
            sums = (gain * jax.ops.segment_sum(terms, rows, len(starts), indices_are_sorted=True)).astype(old[0].dtype)
            return list(jnp.stack(old).ravel().at[targets].set(sums, unique_indices=True).reshape(-1, *old[0].shape))

        def run(source: Any, target: Any) -> None:
            gain = 2.0 ** (source.exponent - target.exponent)
            with jax.enable_x64(True):
                new = mixed([*map(source.component, read)], [*map(target.component, written)], gain)
            for number, values in zip(written, new, strict=True):
                target.replace(number, values)

        return run


class SingleJaxWorkspace(JaxWorkspace):
    """Works in float32. The observer `SinglePrecision` sets the `exponents`, and watches the `single_fields`."""

    def __init__(self, grid: Grid, ranks: Ranks, device: Any) -> None:
        super().__init__(grid, ranks, device)
        self.exponents = Exponents()
        self.single_fields = WeakSet[SingleJaxField]()

    def field(self, components: int, shape: Sequence[int]) -> SingleJaxField:
        field = SingleJaxField(components, shape, self.device)
        self.single_fields.add(field)
        return field

    def field_bytes(self, components: int, shape: Sequence[int]) -> int:
        return super().field_bytes(components, shape) // 2

    def runner(self, recipe: Pass, shape: Sequence[int]) -> SingleJaxPass:
        return SingleJaxPass(recipe, shape, self.device, self._check_room, self.exponents)


def _among_components(
    field: JaxField, index: Sequence[np.ndarray], shifts: Sequence[int]
) -> tuple[list[int], np.ndarray]:
    """The components that hold some values, and the places in those alone, on the axes (value, shift)."""
    components, ranks = np.unique(index[0][:, None] + np.array(shifts), return_inverse=True)
    cells = field.places(0, *index[1:])[:, None]
    return components.tolist(), ranks.reshape(len(cells), -1) * math.prod(field.shape) + cells
