"""The features that are tried against each other, and a seeded draw in which every pair of them occurs.

To add a feature, give it a choice in FEATURES and its tables in `Flow`. If it cannot work with another, add the
pair to REFUSED with the words that the refusal must hold.
"""

import random
from dataclasses import dataclass
from itertools import combinations, product

import igfw

SCHEMES = {
    "ig4mp": {"recon": "ig4"},
    "robust": {"convection": "robust"},
    "unlimited": {"recon": "ig6", "limiter": "none"},
    "teno": {"recon": "teno6", "flux": "hll"},
    "weno": {"recon": "wenoz5", "flux": "exact"},
    "mig4": {"recon": "mig4", "flux": "rusanov"},
    "muscl": {"recon": "muscl", "flux": "force"},
    "flux-split": {"convection": "flux-split"},
    "split-form": {"convection": "split-form"},
    "hybrid": {"convection": "hybrid"},
    "filtered": {"recon": "upwind5", "limiter": "none", "filter": "compact"},
    "sharp": {},
    "mood": {"recon": "upwind5", "flux": "slau2", "detector": "mood:cascade=[weno-ao,first-order]"},
    "hancock": {"recon": "muscl-hancock", "integrator": "euler"},
    "wcns": {"convection": "wcns"},
}
FLUIDS = {
    "gas": {},
    "real-gas": {},
    "liquid": {"heavy": (4.4, 6000, 1000)},
    "two-gases": {"heavy": (1.1, 0, 5), "light": (1.67, 0, 1)},
    "water-air": {"heavy": (4.4, 6000, 1000), "light": (1.4, 0, 1)},
}
"""Each fluid's gamma, p_inf and density, at a pressure of 1."""
CFL = {"usual": 0.2, "auto": "auto"}
NOISE = 1e-8  # in the pressure of the gas at rest
FEATURES = {
    "scheme": list(SCHEMES),
    "sides": ["periodic", "wall", "no-slip", "far-field", "duct", "fixed", "nscbc"],
    "viscous": ["inviscid", "alpha-damping", "central", "smagorinsky", "vreman", "dynamic-smagorinsky", "lad"],
    "fluids": list(FLUIDS),
    "source": ["unforced", "gravity", "sponge", "mass-flux", "stiff-sponge"],
    "solid": ["empty", "block", "plate", "no-slip-disc", "smooth-plate", "smooth-no-slip-disc"],
    "integrator": ["rk3", "rk4", "ssprk54", "controlled"],
    "dimensions": ["1-D", "2-D", "3-D"],
    "axis": ["first-axis", "last-axis"],
    "grid": ["uniform", "stretched"],
    "scalars": ["plain", "dyed"],
    "cfl": list(CFL),
}
DRAWN_LAST = ("sharp", "mood", "hancock", "wcns", "nscbc", "dynamic-smagorinsky", "lad", "stiff-sponge", "controlled")
"""These get cases of their own, so that those of the other features stay the ones whose faults are known."""
REFUSED = {
    ("hancock", "controlled"): "needs an integrator that estimates its error",
    **dict.fromkeys(product(("flux-split", "weno"), ["real-gas"]), "These can: "),
    ("flux-split", "liquid"): r"\[fluids\]",
    **dict.fromkeys(product(("flux-split", "split-form", "hybrid"), ("two-gases", "water-air")), r"\[fluids\]"),
    **dict.fromkeys(product(("mood", "wcns"), ["water-air"]), "unstable between fluids that differ in p_inf"),
    **dict.fromkeys(product(["filtered"], ("two-gases", "water-air")), "disturb the pressure at interfaces"),
    **dict.fromkeys(product(["filtered"], FEATURES["solid"][1:]), "mix the gas on the two sides of a solid"),
    **dict.fromkeys(product(FEATURES["solid"][-2:], ["1-D"]), "needs a 2-D or 3-D grid"),
}


def pairs_in(choices):
    return set(combinations(choices, 2))


def drawn(seed=0):
    """Combinations that hold every pair that is not refused. Each is the best of some random ones at adding pairs."""
    rng, first = random.Random(seed), [[c for c in own if c not in DRAWN_LAST] for own in FEATURES.values()]
    return [Setup(*choices) for choices in _extended(_extended([], first, rng), FEATURES.values(), rng)]


def _extended(found, features, rng):
    every = {pair for one, other in combinations(features, 2) for pair in product(one, other)}
    missing = every.difference(REFUSED, *map(pairs_in, found))
    while missing:
        wanted = rng.choice(sorted(missing))
        trials = [
            tuple(next((c for c in own if c in wanted), None) or rng.choice(own) for own in features) for _ in range(60)
        ]
        allowed = [trial for trial in trials if pairs_in(trial).isdisjoint(REFUSED)]
        found.append(max(allowed, key=lambda trial: len(pairs_in(trial) & missing)))
        missing -= pairs_in(found[-1])
    return found


def with_only(*choices):
    """The plainest combination that has these choices."""
    if "1-D" not in choices and any(choice.startswith("smooth") for choice in choices):
        choices += ("2-D",)
    return Setup(*(next((c for c in own if c in choices), own[0]) for own in FEATURES.values()))


@dataclass(frozen=True)
class Setup:
    """One combination. The sides, the stretching and gravity act along its main axis.

    The next axis is periodic, and a third has slip walls.
    """

    scheme: str
    sides: str
    viscous: str
    fluids: str
    source: str
    solid: str
    integrator: str
    dimensions: str
    axis: str
    grid: str
    scalars: str
    cfl: str

    def __str__(self):
        return " ".join(vars(self).values())

    @property
    def axes(self):
        """The main one first."""
        axes = "xyz"[: int(self.dimensions[0])]
        return axes if self.axis == "first-axis" else axes[::-1]

    @property
    def velocities(self):
        return ["uvw"["xyz".index(axis)] for axis in self.axes]

    @property
    def is_closed(self):
        return self.sides in ("periodic", "wall", "no-slip")

    @property
    def amplitude(self):
        """Of the velocity in the smooth flow. Sound is slow in water mixed with air, and pure water is very stiff."""
        if self.fluids != "water-air":
            return 0.05
        return 2e-5 if self.source == "gravity" else 2e-3

    def case(self, start, steps, **view):
        return Flow(self, start, **view).case(steps)


@dataclass(frozen=True)
class Flow:
    """A combination as a case, in a unit box that may be mirrored along its main axis or given other units."""

    setup: Setup
    start: str
    """One of rest, uniform and smooth."""
    sign: int = 1
    length: float = 1
    density: float = 1
    speed: float = 1

    def case(self, steps):
        setup, diffusivity = self.setup, self.speed * self.length
        a, b, _ = self._position
        dye = 0.7 if self.start == "uniform" else f"sin(5*{a} + 2*pi*{b})"
        # The subgrid models are strong enough to set the step. Vreman's serves an inviscid gas.
        viscous = {"smagorinsky": "smagorinsky:constant=4", "vreman": "vreman:constant=20", "inviscid": "alpha-damping"}
        fluids = FLUIDS[setup.fluids].items()
        law = {"name": "van-der-waals", "a": 0.1 * self._pressure / self.density**2, "b": 0.1 / self.density}
        return igfw.Case(
            grid=self._grid(),
            gas={"viscosity": 0 if setup.viscous in ("inviscid", "vreman") else 4e-3 * self.density * diffusivity}
            | ({"eos": law} if setup.fluids == "real-gas" else {}),
            fluids={name: {"gamma": gamma, "p_inf": p_inf * self._pressure} for name, (gamma, p_inf, _) in fluids},
            scalars={"dye": {"initial": dye, "diffusivity": 1e-3 * diffusivity}} if setup.scalars == "dyed" else {},
            initial=self._initial(),
            boundary=self._boundary(),
            solids=self._solids(),
            scheme={"integrator": "bs3" if setup.integrator == "controlled" else setup.integrator}
            | {"viscous": viscous.get(setup.viscous, setup.viscous)}
            | SCHEMES[setup.scheme]
            # A tolerance is refused with FORCE, which depends on the step.
            | ({"flux": "hll"} if (setup.scheme, setup.integrator) == ("muscl", "controlled") else {}),
            time={"end": 1e3 * self.length / self.speed, "max_steps": steps, "cfl": CFL[setup.cfl]}
            | {"tolerance": 1e-4 if setup.integrator == "controlled" else None},
            output={"history_every": 1000},
            **self._sources(),
        )

    @property
    def _gravity(self):
        """Its largest value, which in any fluid changes the pressure by 5 %."""
        return 0.3 / self._densities[0] if self.setup.source == "gravity" and self.start != "uniform" else 0

    @property
    def _pressure(self):
        return self.density * self.speed**2

    @property
    def _densities(self):
        return [rho for *_, rho in FLUIDS[self.setup.fluids].values()] or [1]

    @property
    def _position(self):
        """Three expressions that run from 0 to 1, for the main axis and the others."""
        a, b, c = (*(f"({axis}/{self.length})" for axis in self.setup.axes), "0.5", "0.5")[:3]
        return a if self.sign > 0 else f"(1 - {a})", b, c

    @property
    def _drift(self):
        """The uniform flow runs along every wall, and across the main axis too if nothing stands in its way."""
        is_free = self.setup.sides not in ("wall", "no-slip") and self.setup.solid == "empty"
        parts = (0.3 * self.sign * is_free, 0.2, 0) if self.start == "uniform" else (0, 0, 0)
        return {name: part * self.speed for name, part in zip(self.setup.velocities, parts, strict=False)}

    def _grid(self):
        axes, s = self.setup.axes, "s" if self.sign > 0 else "(1 - s)"
        stretch = f"{s} - sin(2*pi*{s})/10" if self.setup.sides == "periodic" else f"{s}*(1 + {s})/2"
        stretch = {axes[0]: stretch if self.sign > 0 else f"1 - ({stretch})"}
        cells = [(28, 10, 7)[axes.index(axis)] for axis in sorted(axes)]
        extents = {axis: [0, self.length] for axis in axes}
        return {**extents, "cells": cells, "stretch": stretch if self.setup.grid == "stretched" else None}

    def _background(self):
        """A steady state. Two fluids meet sharply at rest and under gravity, and are otherwise mixed."""
        (a, b, _), (heavy, light) = self._position, (self._densities[0], self._densities[-1])
        shares = {
            "uniform": "0.3",
            "rest": f"(abs({a} - 0.45 + 0.2*{b}) < 0.2)",
            "smooth": f"(0.5 + 0.45*sin(2*pi*({a} + {b})))",
        }
        share = f"({a} < 0.5)" if self._gravity else shares[self.start]
        potential = f"{self._gravity} * sin(2*pi*{a})/(2*pi)"
        if not FLUIDS[self.setup.fluids]:  # at one temperature, or conduction would set it moving
            rho = f"exp({potential})"
            p = rho if self.setup.fluids == "gas" else f"(0.99*{rho}/(1 - 0.1*{rho}) - 0.1*{rho}^2)"
            return {"rho": f"{self.density}*{rho}", "p": f"{self._pressure}*{p}", **self._drift}
        weight = f"({light} + {heavy - light}*{share}) * {potential}"
        state = {"rho": self.density * heavy, "p": f"{self._pressure}*(1 + {weight})", **self._drift}
        if heavy != light:
            state |= {"rho": {"heavy": self.density * heavy, "light": self.density * light}, "alpha": {"heavy": share}}
        return state

    def _initial(self):
        state, (a, b, c), amplitude = self._background(), self._position, self.setup.amplitude
        if self.start == "rest":
            return state | {"p": f"{state['p']} + {self._pressure * NOISE}*noise(1)"}
        if self.start == "uniform":
            return state
        waves = (
            f"{self.sign}*sin(2*pi*{a})*(1 + 0.5*cos(2*pi*{b} + 0.4))*(1 + 0.3*{c})",
            f"sin(pi*{a})^2*cos(2*pi*({a} + {b}) + 0.3)",
            f"sin(pi*{a})^2*sin(pi*{c})*sin(2*pi*{b} + 1)",
        )
        size = f"{amplitude * self.speed}*tanh(8*{self._clearance()})"  # or a wall would start a sharp wave
        velocity = {name: f"{size}*{wave}" for name, wave in zip(self.setup.velocities, waves, strict=False)}
        bump = f"{self._pressure * amplitude}*sin(pi*{a})^2*cos(2*pi*{b} + 3*{a})"
        return state | velocity | {"p": f"{state['p']} + {bump}"}

    def _no_slip(self):
        return {"name": "no-slip", **self._drift, self.setup.velocities[0]: 0}

    def _boundary(self):
        state, (main, *others), sides = self._background(), self.setup.axes, self.setup.sides
        reservoir = {"total_pressure": state["p"]} | {key: state[key] for key in ("rho", "alpha") if key in state}
        inlet = {"name": "inflow", **(state if state[self.setup.velocities[0]] else reservoir)}
        low, high = {
            "no-slip": [self._no_slip()] * 2,
            "far-field": [{"name": "far-field", **state}] * 2,
            "fixed": [{"name": "fixed", **state}] * 2,
            "duct": [inlet, {"name": "pressure-outlet", "p": state["p"]}][:: self.sign],
        }.get(sides, [sides] * 2)
        return {f"{main}_low": low, f"{main}_high": high} | dict(zip(others, ("periodic", "wall"), strict=False))

    def _clearance(self):
        """Negative inside the solid, and roughly the distance from it outside."""
        a, b, _ = self._position
        b = "0.5" if self.start == "uniform" else b  # so that its walls run along the stream
        return {
            "empty": "1",
            "block": f"max(abs({a} - 0.55) - 0.23, abs({b} - 0.5) - 0.3)",
            "plate": f"max(abs({a} - 0.61 - 0.3*({b} - 0.5)) - 0.04, abs({b} - 0.5) - 0.4)",
            "no-slip-disc": f"(hypot({a} - 0.7, 0.5*({b} - 0.5)) - 0.15)",
        }[self.setup.solid.removeprefix("smooth-")]

    def _solids(self):
        solid = self.setup.solid
        wall = {"boundary": self._no_slip() if "no-slip" in solid else "wall", "smooth": solid.startswith("smooth")}
        return [] if solid == "empty" else [{"where": f"{self._clearance()} < 0", **wall}]

    def _sources(self):
        (a, _, _), axes, rate = self._position, self.setup.axes, self.speed / self.length
        pull = f"{self.sign * self._gravity * self.speed * rate}*cos(2*pi*{a})"
        if self.setup.fluids == "real-gas":  # times dp/drho, so that it holds the same density up
            rho = f"exp({self._gravity} * sin(2*pi*{a})/(2*pi))"
            pull += f"*(0.99/(1 - 0.1*{rho})^2 - 0.2*{rho})"
        sponge = {"name": "sponge", "strength": f"{5 * rate}*{a}^2", "p": self._background()["p"], **self._drift}
        return {
            "unforced": {},
            "gravity": {"source": {"gravity": [pull if axis == axes[0] else 0 for axis in sorted(axes)]}},
            "sponge": {"sources": [sponge]},
            "stiff-sponge": {"sources": [sponge | {"stiff": True}]},
            "mass-flux": {"sources": [{"name": "mass-flux", "axis": axes[:2][-1]}]},
        }[self.setup.source]
