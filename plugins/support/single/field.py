"""A field that stores float32 over a power of two, but is read and written in float64."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from igfw import InputError
from igfw.provisional import ALL, Field, Region

from .scaling import NEAR

REMEDY = "Use precision=double, or units in which it is nearer to 1"


class ScaledField:
    """A base class that goes before an engine's own kind of field. It notes the range of what it has been given."""

    components: int
    shape: tuple[int, ...]
    exponent = 0
    """The values are those in memory, times two to this power."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.given = np.array([[math.inf, -math.inf]] * self.components).reshape(-1, 2)
        """For each component, the least and the greatest value that has been written."""
        self.sizes: dict[int, int] = {}
        """For the components that passes store, a power of two that is near their values, unless 1 will do."""

    @property
    def _stored(self) -> Field:
        """The engine's own field, which knows of no exponent."""
        return cast(Field, super())

    def read(self, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> np.ndarray:
        values = self._stored.read(components, cells)
        return values * 2.0**self.exponent if self.exponent else values

    def write(self, values: Any, components: int | slice = ALL, cells: Region = (ALL,) * 3) -> None:
        shape = np.broadcast_to(0.0, (self.components, *self.shape))[components, *cells].shape
        values = np.broadcast_to(np.asarray(values, dtype=float), shape)
        ranges = self.given[components]
        over = {"axis": (-3, -2, -1), "where": np.isfinite(values)}
        ranges[..., 0] = np.minimum(ranges[..., 0], np.min(values, initial=math.inf, **over))
        ranges[..., 1] = np.maximum(ranges[..., 1], np.max(values, initial=-math.inf, **over))
        if (largest := self.largest().max(initial=0)) * 2.0**-self.exponent > np.finfo(np.float32).max:
            ranges[...] = math.inf, -math.inf
            raise InputError(f"the case has a value of {largest:.3g}, which float32 cannot hold. {REMEDY}", "engine")
        self._stored.write(values * 2.0**-self.exponent, components, cells)

    def take(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(self._stored.take(places), np.float64) * 2.0**self.exponent

    def put(self, places: np.ndarray, values: Any) -> None:
        self._stored.put(places, np.multiply(values, 2.0**-self.exponent))

    def largest(self) -> np.ndarray:
        """For each component, the greatest size that it has been given."""
        return np.asarray(np.maximum(np.maximum(-self.given[:, 0], self.given[:, 1]), 0))

    def expect(self, sizes: Mapping[int, int]) -> None:
        """Make room for some components whose values will be near these powers of two."""
        if sizes.keys() - self.sizes.keys():
            self.sizes = {**sizes, **self.sizes}
            every = [self.sizes.get(component, 0) for component in range(self.components)]
            self.rescale((min(every) + max(every)) // 2)

    def announcing(self, mix: Any, mixer: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
        """The mixer of a `Mix`, which first tells its target how large the values will be.

        It does so once, as the sizes follow from the start, and do not change in a run.
        """
        gains: dict[tuple[int, int], int] = {}
        pairs, pair_of = np.unique(np.column_stack([mix.targets[0], mix.sources[0]]), axis=0, return_inverse=True)
        for number, (first_target, first_source) in enumerate(pairs.tolist()):
            gain = math.frexp(np.abs(mix.weights[pair_of.ravel() == number]).max())[1]
            gains |= {(first_target + k, first_source + k): gain for k in mix.components}
        has_told = False

        def mixed(source: ScaledField, target: ScaledField) -> None:
            nonlocal has_told
            if not has_told:
                sizes = {
                    written: source.sizes.get(read, 0) + gain
                    for (written, read), gain in gains.items()
                    if read in source.sizes or abs(gain) > NEAR
                }
                target.expect(sizes)
                has_told = True
            mixer(source, target)

        return mixed

    def rescale(self, exponent: int) -> None:
        """Hold the same values over another power of two."""
        self.shift_stored(self.exponent - exponent)
        self.exponent = exponent

    @abstractmethod
    def shift_stored(self, places: int) -> None:
        """Multiply all that is in memory by two to this power."""
