"""The map that stretches an axis: it rises from 0 to 1 as s does, and the cells are equal in s."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, model_validator

from igfw import Case, InputError
from igfw.internals import COORDINATES, as_source, brief, known_keys, scope, under
from igfw.provisional import Expression, Grid

from .asymmetry import asymmetry_warnings

ROUGH = 0.2  # a change of this share in the slope from one cell to the next
_STEP = 0.1  # of a cell, so that the slope at its centre is taken inside it
_WEIGHTS = (4 / 5, -1 / 5, 4 / 105, -1 / 280)


def place(formula: Expression, count: int, cells: np.ndarray) -> np.ndarray:
    """The map at some positions, counted in cells. Outside it goes on as it is if it can, and is otherwise mirrored."""
    s = np.asarray(cells, dtype=float) / count
    beyond = np.where(s < 0, -formula(s=np.clip(-s, 0, 1)), 2 - formula(s=np.clip(2 - s, 0, 1)))
    low, high = _goes_on(formula, count)
    return np.where(((s >= 0) | low) & ((s <= 1) | high), formula(s=s), beyond)


def slope(formula: Expression, count: int, cells: np.ndarray) -> np.ndarray:
    """The map's change for each cell, to eighth order. The plain width would make every scheme second order."""
    rises = (place(formula, count, cells + k * _STEP) - place(formula, count, cells - k * _STEP) for k in (1, 2, 3, 4))
    return np.asarray(sum(weight * rise for weight, rise in zip(_WEIGHTS, rises, strict=True)) / _STEP)


@lru_cache(maxsize=32)
def _goes_on(formula: Expression, count: int) -> tuple[bool, bool]:
    reach = np.arange(0, 20, 0.25) / count
    with np.errstate(all="ignore"):
        low, high = (np.diff(formula(s=s) + 0 * s) for s in (-reach[::-1], 1 + reach))
        return _is_gentle(low), _is_gentle(high)


def _is_gentle(rises: np.ndarray) -> bool:
    return bool((rises > 0).all() and (np.abs(np.diff(np.log(rises))) < ROUGH).all())


def check_map(formula: Expression, count: int) -> None:
    s = np.linspace(0, 1, 10 * min(count, 100_000) + 1)
    values = formula(s=s) + 0 * s
    if not np.isfinite(values).all():
        raise InputError(f"{brief(formula.source)} is not finite at s = {s[np.argmin(np.isfinite(values))]:.4g}")
    falls = np.diff(values) <= 0
    if falls.any():
        raise InputError(f"{brief(formula.source)} must be increasing, but is not at s = {s[np.argmax(falls)]:.4g}")
    if max(abs(values[0]), abs(values[-1] - 1)) > 1e-6:
        raise InputError(f"{brief(formula.source)} runs from {values[0]:.7g} to {values[-1]:.7g}; expected 0 to 1")
    centres = np.arange(min(count, 1_000_000)) + 0.5
    if not (slope(formula, count, centres) > 0).all():
        raise InputError(f"{brief(formula.source)} changes too suddenly for {count} cells")


def roughness(formula: Expression, count: int, periodic: bool) -> str | None:
    """Why the map will cost accuracy, if it will."""
    widths = np.log(np.diff(place(formula, count, np.arange(count + 1))))
    steps = np.diff(np.append(widths, widths[0]) if periodic else widths)
    worst = int(np.abs(steps).argmax())
    if abs(steps[worst]) > np.log(1.5):
        return (
            f"neighbouring cells differ {np.exp(abs(steps[worst])):.3g} times in width at s = {(worst + 1) / count:.3g}"
        )
    # At a kink the step from one slope to the next does not shrink with the cells.
    fine = np.log(np.diff(place(formula, 1 << 14, np.arange((1 << 14) + 1))))
    kinks = np.abs(np.diff(np.append(fine, fine[0]) if periodic else fine))
    if kinks.max() > 0.01:
        return f"its slope changes suddenly at s = {(kinks.argmax() + 1) / (1 << 14):.3g}"
    return None


def _maps(table: Any) -> dict[str, Expression]:
    if not isinstance(table, Mapping):
        raise InputError(f'found {brief(table)}; expected a table such as {{ y = "sinh(3*s) / sinh(3)" }}')
    maps = {}
    constants = {name: value for name, value in scope().constants.items() if name != "s"}
    for axis, source in known_keys(table, COORDINATES).items():
        with under(axis):
            maps[axis] = Expression(getattr(source, "source", source), ["s"], constants)
    return maps


class StretchedGrid(Grid):
    stretch: Annotated[Any, PlainValidator(_maps), PlainSerializer(as_source)] | None = None
    """For some axes, an expression in `s` that rises from 0 to 1 as `s` does. The cells are equal in `s`."""

    @model_validator(mode="after")
    def _maps_are_sound(self) -> Self:
        for axis, formula in (self.stretch or {}).items():
            with under(f"stretch.{axis}"):
                if axis not in self.axes:
                    raise InputError(f"is given, but the grid has no {axis} axis")
                check_map(formula, self.cells[self.axes.index(axis)])
        return self

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        grid = case.table(cls)
        found = {axis: roughness(f, grid.cells[axis], case.is_periodic(axis)) for axis, f in grid.maps.items()}
        rough = (f"grid.stretch.{grid.axes[axis]} is rough: {why}" for axis, why in found.items() if why)
        warnings = [f"{text}. Expect a lower order and reflections there" for text in rough]
        return warnings + asymmetry_warnings(case) if grid.maps else warnings

    @property
    def maps(self) -> dict[int, Expression]:
        """By the number of each stretched axis."""
        return {COORDINATES.index(name): formula for name, formula in sorted((self.stretch or {}).items())}

    def centres(self, axis: int, cells: Any = None) -> np.ndarray:
        if axis not in self.maps:
            return super().centres(axis, cells)
        low, high = self.extents[axis]
        numbers = np.arange(self.cells[axis]) if cells is None else np.asarray(cells)
        return np.asarray(low + (high - low) * place(self.maps[axis], self.cells[axis], numbers + 0.5))

    def widths(self, axis: int, cells: Any = None) -> np.ndarray:
        if axis not in self.maps:
            return super().widths(axis, cells)
        low, high = self.extents[axis]
        numbers = np.arange(self.cells[axis]) if cells is None else np.asarray(cells)
        return np.asarray((high - low) * slope(self.maps[axis], self.cells[axis], numbers + 0.5))

    @property
    def least_spacing(self) -> list[float]:
        return [float(self.widths(axis).min()) if axis in self.maps else h for axis, h in enumerate(self.spacing)]
