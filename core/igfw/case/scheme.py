"""A whole scheme: one plugin of each kind, known to work together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from .. import defaults
from ..defaults import built_in
from ..errors import InputError
from ..flags import FLAGS
from ..interfaces.base import Plugin
from ..interfaces.convection import Convection
from ..interfaces.correction import Correction
from ..interfaces.detector import Detector
from ..interfaces.filter import Filter
from ..interfaces.gradient import Gradient
from ..interfaces.integrator import Integrator
from ..interfaces.limiter import Limiter
from ..interfaces.reconstruction import Reconstruction
from ..interfaces.riemann import RiemannSolver
from ..interfaces.viscous import ViscousFlux
from ..registry.finding import registry
from ..registry.groups import groups
from ..registry.notation import as_table, parse_choice
from ..schema import scope, spelling, under
from .tables import CaseTable

if TYPE_CHECKING:
    from .model import Case

PARTS = ("recon", "limiter", "flux", "correction")  # what a convection plugin may call
CHOOSING = (*PARTS, "detector")
"""A case that names none of these, and no convection, gets the default scheme."""
_KINDS_OF_PARTS: tuple[type[Plugin], ...] = (Reconstruction, Limiter, RiemannSolver, Correction)
MIN_GHOSTS = 6  # deep enough for a line solve's closure to have little effect inside


class Scheme(CaseTable):
    """The plugins that discretise the equations, as the `[scheme]` table of a case chooses them.

    Each part is an attribute that holds a plugin. A `Convection` is given the scheme so that it can call the others, as
    in `scheme.recon.states(cells, line, gas)`.
    """

    key = "scheme"
    rank = 50

    convection: Convection
    """The family of the scheme. The default is `sharp`; but it is `godunov` if the case names `recon`, `limiter`,
    `flux`, `correction` or `detector`.
    """
    recon: Reconstruction
    """The reconstruction. The default is `ig4`."""
    limiter: Limiter
    """The limiter. Under `godunov` the default is `bvd-mp5` for a linear reconstruction above first order, and `none`
    for the others.
    """
    flux: RiemannSolver
    """The Riemann solver. The default is `hllc` for a gas, and `hll` for other equations."""
    integrator: Integrator
    """The time integrator. The default is `rk3`."""
    correction: Correction | None = None
    """A correction to the flux. Under `godunov` the default is none."""
    viscous: ViscousFlux
    """The viscous scheme, which acts only if there is viscosity; or a subgrid model. The default is `alpha-damping`."""
    filter: Filter | None = None
    """A filter that acts after each step. The default is none."""
    detector: Detector | None = None
    """A detector of the cells in which a stage must be redone. The default is none."""
    positivity: bool = True
    """Whether a stage is redone with first-order fluxes round cells that would turn negative. Turn it off to study
    the bare scheme.
    """
    face_fallback: bool = True
    """Whether an unphysical state at a face is replaced by the limiter's, and then by the cell's own."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        def choose(kind: type[Plugin], default: str) -> None:
            choice = values.get(kind.kind, default)
            if not names_a_plugin(choice):
                choice = {"name": default, **choice}
            with under(kind.kind):
                values[kind.kind] = kind.choose(choice)

        def take_defaults(owner: Any) -> None:
            for key, choice in getattr(owner, "default_parts", {}).items():
                given = values.get(key, {})
                if not names_a_plugin(given):
                    values[key] = parse_choice(choice) | given

        names_a_part = any(key in values for key in CHOOSING)
        choose(Convection, built_in(defaults.CONVECTION) if names_a_part else defaults.SCHEME)
        take_defaults(scope().physics)
        take_defaults(values["convection"])
        for kind in (Correction, Filter, Detector):
            with under(kind.kind):
                choice = values.get(kind.kind)
                values[kind.kind] = None if spelling(str(choice)) == "none" else kind.choose(choice)
        take_defaults(values["detector"])
        choose(Reconstruction, built_in(defaults.RECON))
        take_defaults(values["recon"])
        choose(Limiter, built_in(defaults.LIMITER if values["recon"].needs_limiter else defaults.NO_LIMITER))
        choose(RiemannSolver, built_in(defaults.FLUX))
        choose(Integrator, built_in(defaults.INTEGRATOR))
        choose(ViscousFlux, built_in(defaults.VISCOUS))
        return values

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for key, plugin in self.plugins():
            if key not in self.unused:
                for piece in plugin.parts():
                    if reason := piece.check(self):
                        raise InputError(f"{piece.name!r} {reason}", key)
        return self

    @classmethod
    def check_case(cls, case: Case) -> None:
        if min(case.grid.cells) < case.scheme.ghosts:
            problem = f"the stencil of {case.scheme} needs at least {case.scheme.ghosts} cells along each axis"
            raise InputError(f"found {list(case.grid.cells)}, but {problem}", "grid.cells")

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [plugin for key, plugin in case.scheme.plugins() if key not in case.scheme.unused or case.names(key)]

    def plugins(self) -> Iterator[tuple[str, Plugin]]:
        """Yield the key and the plugin of each part that the scheme has."""
        return ((key, value) for key, value in self if isinstance(value, Plugin))

    @cached_property
    def unused(self) -> tuple[str, ...]:
        """The keys of the parts that the convection plugin never calls."""
        used = self.convection.uses
        if used is None:
            used = groups().hook.igfw_parts_used(scheme=self)
        return tuple(key for key in PARTS if used is not None and key not in used)

    def names(self) -> dict[str, str]:
        """Return, for each flag such as `recon`, the text that would choose this scheme's part."""
        return {flag: "none" if flag in self.unused else str(getattr(self, flag) or "none") for flag in FLAGS}

    def __str__(self) -> str:
        return " + ".join(telling_names(self.names()))

    @property
    def short_name(self) -> str:
        """A short name for the scheme, which goes into the name of a run's folder."""
        family = [] if self.convection.name == defaults.CONVECTION else [self.convection.name]
        has_own_recon = "recon" in telling_parts(self.names())
        return "-".join(family + ([self.recon.name] if has_own_recon else []))

    @property
    def gradient(self) -> Gradient:
        """The derivative for viscous terms and quantities: the reconstruction's if it has one, or else `cd4`."""
        return self.recon.gradient_operator or Gradient.choose(built_in(defaults.GRADIENT))

    @property
    def reach(self) -> int:
        """How many cells a flux reads beyond the two that touch its face."""
        faces = self.recon.reach + max(self.limiter.reach, self.correction.reach if self.correction else 0)
        reaches = (faces, self.convection.reach, self.limiter.cell_reach, self.viscous.reach + self.gradient.reach)
        return int(max(*reaches, self.flux.line_reach))

    @property
    def ghosts(self) -> int:
        """How many ghost cells a line needs at each end."""
        parts = (self, self.filter, self.detector, *(self.detector.cascade if self.detector else ()))
        return int(max(MIN_GHOSTS, *(1 + getattr(part, "reach", 0) for part in parts)))


def names_a_plugin(choice: Any) -> bool:
    """False for a table of options alone, which are meant for the default plugin."""
    return not isinstance(choice, dict) or any(spelling(key) == "name" for key in choice)


def parts_brought_by(convection: Any) -> Mapping[str, str]:
    """The `default_parts` of a convection, by any way of naming it. Reading the case will refuse a wrong one."""
    with suppress(InputError):
        if table := as_table(convection):  # most need no options for this, which may use the case's constants
            declared = registry().find(Convection.kind, str(table.get("name"))).default_parts
            if isinstance(declared, Mapping):
                return declared
        return dict(Convection.choose(convection).default_parts)
    return {}


def is_whole_scheme(convection: str) -> bool:
    """Whether a convection brings all four parts, so that its name stands for a whole scheme."""
    return set(PARTS) <= parts_brought_by(convection).keys()


def telling_parts(names: Mapping[str, str]) -> dict[str, str]:
    """Of a scheme's `names`, those that a label needs, with the family first. A whole scheme's own go unsaid."""
    usual = dict.fromkeys(names, "none") | {"viscous": defaults.VISCOUS}
    convection = names.get("convection", defaults.CONVECTION)
    if is_whole_scheme(convection):
        brought = parts_brought_by(convection)
        usual["integrator"] = defaults.INTEGRATOR
        with suppress(InputError):  # a stored run may have used plugins that are not at hand
            usual |= {kind.kind: str(kind.choose(brought[kind.kind])) for kind in _KINDS_OF_PARTS}
    usual["convection"] = defaults.CONVECTION
    in_order = sorted(names, key=lambda flag: flag != "convection")
    return {flag: names[flag] for flag in in_order if names[flag] != usual[flag]}


def telling_names(names: Mapping[str, str]) -> list[str]:
    """The same as the words of a label."""
    return [f"no {flag}" if name == "none" else name for flag, name in telling_parts(names).items()]
