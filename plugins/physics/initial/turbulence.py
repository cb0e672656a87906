"""A random solenoidal velocity with the spectrum k^4 exp(-2 (k / peak)^2), summed a plane at a time."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from igfw.internals import Table
from igfw.provisional import Block, Grid

from .noise import noise

REACH = 4.0  # times the peak: beyond it lies less than 1e-11 of the energy


class Turbulence(Table):
    rms: float = Field(ge=0)
    """Of each component of the velocity."""
    peak: float = Field(gt=0)
    """The wavenumber that has the most energy, as the number of waves that fit the box's length in x."""
    seed: int = 0


class Eddies:
    """Each wave's phase and direction follow from the seed and its wavenumbers, so every grid has the same field."""

    def __init__(self, wanted: Turbulence, grid: Grid) -> None:
        self._grid = grid
        lengths = [high - low for low, high in grid.extents]
        most = [
            min((n - 1) // 2, math.ceil(REACH * wanted.peak * size / lengths[0]))
            for n, size in zip(grid.cells, lengths, strict=True)
        ]
        self._waves = [np.arange(-n if axis else 0, n + 1) for axis, n in enumerate(most)]
        numbers = np.meshgrid(*self._waves[::-1], indexing="ij")[::-1]
        k = np.array([n * (lengths[0] / size) for n, size in zip(numbers, lengths, strict=True)])
        size = np.sqrt((k**2).sum(axis=0))
        counters = sum((n + (1 << 19)) << (20 * a) for a, n in enumerate(numbers))
        # Of a wave and its opposite, only one is kept.
        is_kept = sum(np.sign(n) * 4.0**-axis for axis, n in enumerate(numbers)) > 0
        # The waves of each shell of whole k share its energy, so a measured spectrum is the one that was asked for.
        shells = np.maximum(np.rint(size).astype(int), 1)
        members = np.bincount(shells.ravel(), np.ravel(is_kept))[shells]
        energy = is_kept * shells**4.0 * np.exp(-2 * (shells**2 - 1) / wanted.peak**2) / np.maximum(members, 1)
        parts = [np.exp(1j * np.pi * noise(wanted.seed, 8 * counters + 2 * a)) for a in range(grid.dimensions)]
        direction = np.array(
            [
                part * np.sqrt(-np.log(0.5 - 0.5 * noise(wanted.seed, 8 * counters + 2 * a + 1)))
                for a, part in enumerate(parts)
            ]
        )
        direction -= k * (k * direction).sum(axis=0) / np.maximum(size**2, 1e-300)
        direction /= np.sqrt((np.abs(direction) ** 2).sum(axis=0))
        self._amplitudes = direction * wanted.rms * np.sqrt(2 * grid.dimensions * energy / energy.sum())

    def velocity(self, slab: Block) -> np.ndarray:
        """On (component, z, y, x)."""
        phases = [
            np.exp(2j * np.pi * np.outer((self._grid.centres(axis, cells) - low) / (high - low), waves))
            for axis, (cells, (low, high), waves) in enumerate(
                zip(slab.ranges, self._grid.extents, self._waves, strict=True)
            )
        ]
        planes = []
        for last in phases[-1]:
            # einsum sums in one order, where a threaded matrix product may not.
            plane = np.einsum("k,ck...->c...", last, self._amplitudes)
            plane = np.einsum("yj,cji->cyi", phases[1], plane) if len(phases) == 3 else plane
            planes.append(np.einsum("xi,...i->...x", phases[0], plane).real)
        return np.stack(planes, axis=1).reshape(-1, *slab.shape)


def turbulence_warnings(wanted: Turbulence | None, grid: Grid) -> list[str]:
    if wanted is None:
        return []
    lengths = [high - low for low, high in grid.extents]
    finest = min(n / 2 * lengths[0] / size for n, size in zip(grid.cells, lengths, strict=True))
    if finest >= 2 * wanted.peak:
        return []
    return [f"initial.turbulence: the grid holds wavenumbers below {finest:.3g} only, which cuts its spectrum short"]
