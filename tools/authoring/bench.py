"""A plugin on the test bench: the scheme and the case around it, and its own output on lines of cells."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import FLAGS, defaults, expect_value, ghost_state, profiles_of, with_profiles
from igfw.plugin import Faces, Gas, Line, Plugin, Scheme, State, Vector, checked, conserved, shift, sound_speed, where
from igfw.provisional import each, points
from igfw_plugins.physics.equations.gas_physics import GasPhysics
from igfw_plugins.physics.equations.navier_stokes import equations_of
from igfw_plugins.physics.sources.term import source_rate
from igfw_plugins.support.execution.arrays import ArrayLine
from igfw_plugins.support.surroundings import Surroundings, surrounded_by
from igfw_plugins.support.whole_field.wanted import on_one_line

# What `igfw plugins test` puts around a plugin, and times it against.
YARDSTICKS = {
    "convection": defaults.CONVECTION,
    "sensor": "igfw.ducros",
    "filter": "igfw.explicit",
    "detector": "igfw.mood",
    "source": "igfw.mass-flux",
    "quantity": "igfw.mach",
    "gradient": defaults.GRADIENT,
    "recon": defaults.RECON,
    "limiter": defaults.LIMITER,
    "flux": defaults.FLUX,
    "integrator": defaults.INTEGRATOR,
    "correction": "curvature",
    "boundary": "wall",
    "viscous": defaults.VISCOUS,
}
GRADIENT_HOST = "kappa"
SENSOR_HOST = "igfw.hybrid"
GAS = Gas(viscosity=0.01)
OTHER_GAS = Gas(gamma=5 / 3, gas_constant=287, viscosity=0.02, prandtl=0.6)
CELLS = 48
LINES = 64
GHOSTS = 12
SPACING = 1 / 64
MOST_SCALARS = 16
INSIDE = slice(GHOSTS, -GHOSTS)
ON_LINES = (
    "convection",
    "gradient",
    "recon",
    "limiter",
    "flux",
    "correction",
    "viscous",
    "sensor",
    "filter",
    "detector",
)
AT_CELLS = ("gradient", "sensor", "filter", "detector")
"""The kinds on lines whose output belongs to a cell, and not to the face after it."""


@dataclass(frozen=True)
class Bench:
    plugin: Any
    flags: Mapping[str, Any] = field(default_factory=dict)
    """Parts of the scheme that the author has asked for."""

    @property
    def kind(self) -> str:
        return str(self.plugin.kind)

    @property
    def scheme_table(self) -> dict[str, Any]:
        """The paper's scheme with the plugin in its place. No limiter hides what it does."""
        table = ({} if self.kind == "convection" else {"limiter": defaults.built_in(defaults.NO_LIMITER)}) | dict(
            self.flags
        )
        if self.kind == "gradient":
            return table | {"recon": {"name": GRADIENT_HOST, "gradient": self.plugin}}
        if self.kind == "sensor":
            return table | {"convection": {"name": SENSOR_HOST, "sensor": self.plugin}}
        return table | {self.kind: self.plugin} if self.kind in FLAGS else table

    @cached_property
    def scheme(self) -> Scheme:
        return Scheme.read(self.scheme_table)

    def case(self, cells: tuple[int, int] = (17, 14), has_fluids: bool = False) -> Case:
        """Smooth flow with no symmetry, periodic along x and between walls along y."""
        gas: dict[str, Any] = {"gas": {"viscosity": GAS.viscosity if self.kind == "viscous" else 0}}
        gas |= {"fluids": {"liquid": {"gamma": 4.4, "p_inf": 6}, "air": {"gamma": 1.4}}} if has_fluids else {}
        return Case(
            grid={"x": [0, 1], "y": [0, 1.3], "cells": cells},
            initial={
                "rho": "1 + 0.2*sin(2*pi*x + 0.3) * cos(2*y + 0.2) + 0.05*y",
                "u": "0.4 + 0.2*cos(2*pi*x + 1.1*y)",
                "v": "0.05 + 0.1*sin(2*pi*x + 0.7) * sin(2.3*y + 0.1)",
                "p": "1 + 0.1*cos(2*pi*x + 1.7) + 0.1*y^2",
                **({"alpha": {"liquid": "0.5 + 0.3*sin(2*pi*x)"}} if has_fluids else {}),
            },
            boundary={"x": "periodic", "y": self.plugin if self.kind == "boundary" else "wall"},
            scalars={name: {"initial": "0.5 + 0.2*sin(2*pi*x + y)"} for name in self.scalars},
            sources=([self.plugin] if self.kind == "source" else []),
            output={"fields": [str(self.plugin)]} if self.kind == "quantity" else {},
            scheme=self.scheme_table,
            time={"end": 1},
            **gas,
        )

    def output(self, cells: State, line: Line | None = None, gas: Gas = GAS, faces: Faces | None = None) -> Any:
        """What the plugin makes of lines of cells, through the method that a run calls.

        A part that it gives as a constant is spread over the cells. Its rates for scalars are left out.
        """
        found = self._raw_output(_dyed(cells, self.scalars), line or line_for(cells, gas), gas, faces)
        found = found.without_scalars() if self.kind == "source" else found
        if not isinstance(cells.rho, np.ndarray):
            return found
        return each(lambda part: part if np.ndim(part) else points(np.full(cells[0].shape, float(part))), found)

    @cached_property
    def scalars(self) -> tuple[str, ...]:
        """Names for as many passive scalars as a source or a quantity proves to need."""
        cells = random_cells(2)
        for count in range(MOST_SCALARS + 1 if self.kind in ("source", "quantity") else 0):
            names = tuple(f"scalar{k}" for k in range(count))
            with suppress(Exception), np.errstate(all="ignore"):  # if no number will do, the checks will say why
                self._raw_output(_dyed(cells, names), line_for(cells), GAS, None)
                return names
        return ()

    def _raw_output(self, cells: State, line: Line, gas: Gas, faces: Faces | None) -> Any:
        plugin = self.plugin
        match self.kind:
            case "gradient" | "filter":
                method = plugin.derivative if self.kind == "gradient" else plugin.filter
                return expect_value(method(cells.rho, line), method)
            case "sensor":
                return checked(plugin.sense, cells, line, gas)
            case "viscous":
                return checked(plugin.flux, cells, line.across, self.scheme.gradient, line, gas)
            case "flux":
                return checked(plugin.line_flux, faces or Faces(cells, shift(cells, 1)), cells, line, gas)
            case "convection":
                return checked(plugin.flux, cells, self.scheme, line, gas)
            case "boundary":
                return self.ghost(cells, cells, gas)
            case "source":
                now = conserved(cells, gas)
                here = Vector([0.5] * cells.dimensions)
                with surrounded_by(
                    Surroundings(lambda value: np.mean(np.asarray(value)), line.dt, 0.0 * now, lambda: here)
                ):
                    return source_rate(
                        self._placed,
                        cells,
                        now,
                        GasPhysics(cells.dimensions, equations_of(gas), cells.variable_layout.scalars),
                    )
            case "quantity":
                return on_one_line(plugin, cells, line, gas)
            case "detector":
                # Unless a new state is given, it is one in which every jump rings.
                new = faces.left if faces else cells - 0.1 * ((shift(cells, -1) + shift(cells, 1)) - 2 * cells)
                return where(checked(plugin.troubled, new, cells, line, gas), 1.0, 0.0)
        faces = faces or checked(self.scheme.recon.states, cells, line, gas)
        if self.kind == "limiter":
            return checked(plugin.limit, faces, cells, line, gas).faces
        if self.kind == "correction":
            return checked(plugin.correct, faces, cells, self.scheme.recon, line, gas)
        return faces

    def ghost(self, mirror: State, edge: State, gas: Gas = GAS) -> State:
        return ghost_state(self._placed, mirror, edge, gas)

    @property
    def _placed(self) -> Any:
        at = {"x": 0.5, "y": 0.5, "z": 0.5, "t": 0.0}
        return with_profiles(self.plugin, {name: formula(**at) for name, formula in profiles_of(self.plugin).items()})


def _dyed(cells: State, names: tuple[str, ...]) -> State:
    """With scalars that are the same everywhere, and that sum to less than 1."""
    if not names:
        return cells
    return cells.with_scalars(
        [0 * cells.rho + 0.5 / len(names)] * len(names), cells.variable_layout._replace(scalars=names)
    )


def with_required_options(plugin: type[Plugin], given: Mapping[str, Any] | None = None) -> Plugin:
    """The plugin at its defaults, with 1 for an option that has none; and with a state, if it cannot do without."""
    options = {name: 1 for name, option in plugin.model_fields.items() if option.is_required()} | dict(given or {})
    try:
        found = plugin.read(options)
    except InputError:
        if given or not {"rho", "p"} <= plugin.model_fields.keys():
            raise
        found = plugin.read(options | {"rho": 1, "p": 1})  # it needs two of rho, p and T, but no one by itself
    if plugin.kind in ("boundary", "source") and not given:
        try:
            if found.check(Scheme.read({})):
                return plugin.read(options | {name: 1 for name in ("rho", "u", "p") if name in plugin.model_fields})
        except InputError:
            pass
    return found


def line_for(cells: State, gas: Gas = GAS, periodic: bool = True, spacing: float = SPACING) -> ArrayLine:
    """With the usual time step, and no change across it."""
    dt = defaults.CFL * spacing / float(np.max(np.asarray(abs(cells.u) + sound_speed(cells, gas))))
    line = ArrayLine(len(cells[0]) - 2 * GHOSTS, GHOSTS, periodic, spacing, dt=dt)
    others = cells.dimensions - 1
    return replace(line, sideways=(spacing,) * others, across=[0.0 * cells.velocity] * others)


def wrapped(values: np.ndarray) -> Any:
    return points(np.pad(values, ((GHOSTS, GHOSTS), (0, 0)), mode="wrap"))


def random_cells(dimensions: int, seed: int = 0, roughness: float = 1.0) -> State:
    """Periodic lines, from nearly smooth to rough, and from slow to supersonic. Roughness 0 makes each uniform."""
    rng = np.random.default_rng(seed)
    noise = roughness * np.geomspace(1e-3, 0.25, LINES)

    def variable(mean: np.ndarray) -> Any:
        return wrapped(mean + noise * rng.uniform(-1, 1, (CELLS, LINES)))

    velocity = [variable(rng.uniform(-3, 3, LINES)) for _ in range(dimensions)]
    return State((variable(rng.uniform(1, 2, LINES)), *velocity, variable(rng.uniform(1, 2, LINES))))


def jumps(*pairs: tuple[tuple[float, ...], tuple[float, ...]]) -> State:
    """For each pair of states, a periodic line with one in its first half and the other in its second."""
    is_first = (np.arange(CELLS) < CELLS // 2)[:, None]
    left, right = np.array(pairs, dtype=float).transpose(1, 2, 0)
    return State(wrapped(np.where(is_first, a, b)) for a, b in zip(left, right, strict=True))
