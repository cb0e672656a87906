"""Storage on one of JAX's devices. Only the values that are asked for travel to the host and back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from igfw.provisional import ALL, Region
from igfw_plugins.support.single.field import ScaledField


class JaxField:
    """Each component is an array of its own, which a pass replaces whole.

    A component that is new, or was written whole, stays on the host until a pass needs it. From then on it stays on
    the device.
    """

    dtype: np.dtype = np.dtype(np.float64)
    exponent = 0
    """The values are those in memory, times two to this power."""

    def __init__(self, components: int, shape: Sequence[int], device: Any = None) -> None:
        self.components = components
        self.shape = tuple(shape)
        self.parts: list[Any] = [np.broadcast_to(np.zeros((), self.dtype), self.shape)] * components
        self._device = device

    def component(self, number: int) -> Any:
        """A component as an array on the device."""
        if self._is_on_host(number):
            with jax.enable_x64(True):
                self.parts[number] = jax.device_put(self.parts[number], self._device)
        return self.parts[number]

    def replace(self, number: int, values: Any) -> None:
        self.parts[number] = values

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        numbers = self._numbers(components)
        if all(map(self._is_on_host, numbers)):
            values = np.array([self.parts[number][cells] for number in numbers], dtype=float)
        else:
            with jax.enable_x64(True):
                values = np.array(_boxes([*map(self.component, numbers)], *self._box(cells)), dtype=float)
        return values if isinstance(components, slice) else values[0]

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        numbers = self._numbers(components)
        corner, shape = self._box(cells)
        for number, given in zip(numbers, np.broadcast_to(values, (len(numbers), *shape)), strict=True):
            if shape == self.shape:
                self.parts[number] = np.array(given, self.dtype, order="C")
            elif self._is_on_host(number):
                self._writable(number)[cells] = given
            else:
                with jax.enable_x64(True):
                    self.parts[number] = _with_box(self.parts[number], np.array(given, self.dtype), corner)

    def places(self, component: Any, z: Any, y: Any, x: Any) -> np.ndarray:
        return np.asarray(np.ravel_multi_index((component, z, y, x), (self.components, *self.shape)))

    def take(self, places: np.ndarray) -> np.ndarray:
        values = np.empty(places.shape)
        components, cells = np.divmod(places, math.prod(self.shape))
        for number in np.unique(components):
            is_here = components == number
            take = np.take if self._is_on_host(number) else _taken
            with jax.enable_x64(True):
                values[is_here] = take(self.parts[number], cells[is_here])
        return values

    def put(self, places: np.ndarray, values: Any) -> None:
        values = np.broadcast_to(values, places.shape).astype(self.dtype)
        components, cells = np.divmod(places, math.prod(self.shape))
        for number in np.unique(components):
            is_here = components == number
            if self._is_on_host(number):
                self._writable(number).put(cells[is_here], values[is_here])
            else:
                with jax.enable_x64(True):
                    self.parts[number] = _with_values(self.parts[number], cells[is_here], values[is_here])

    def _numbers(self, components: int | slice) -> list[int]:
        numbers = range(self.components)[components]
        return list(numbers) if isinstance(numbers, range) else [numbers]

    def _box(self, cells: Region) -> tuple[np.ndarray, tuple[int, ...]]:
        """The first cell and the shape of a region."""
        ranges = [range(count)[part] for count, part in zip(self.shape, cells, strict=True)]
        return np.array([part.start for part in ranges]), tuple(map(len, ranges))

    def _is_on_host(self, number: int) -> bool:
        return isinstance(self.parts[number], np.ndarray)

    def _writable(self, number: int) -> np.ndarray:
        """A component that is on the host, as an array that may be changed in place."""
        if not self.parts[number].flags.writeable:
            self.parts[number] = np.array(self.parts[number], order="C")
        part: np.ndarray = self.parts[number]
        return part


class SingleJaxField(ScaledField, JaxField):
    dtype = np.dtype(np.float32)

    def shift_stored(self, places: int) -> None:
        if places:
            self.parts = [np.ldexp(np.asarray(part), places) for part in self.parts]


# The corner of a box is an argument, and not a constant, so that all boxes of one shape share a compilation.
@partial(jax.jit, static_argnames="shape")
def _boxes(parts: Sequence[Any], corner: Any, shape: tuple[int, ...]) -> Any:
    return jnp.stack([lax.dynamic_slice(part, corner, shape) for part in parts])


@jax.jit
def _with_box(part: Any, values: Any, corner: Any) -> Any:
    return lax.dynamic_update_slice(part, values, corner)


@jax.jit
def _taken(part: Any, cells: Any) -> Any:
    return part.ravel()[cells]


@jax.jit
def _with_values(part: Any, cells: Any, values: Any) -> Any:
    return part.ravel().at[cells].set(values).reshape(part.shape)
