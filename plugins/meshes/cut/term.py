"""The fluxes through the faces and walls of cut cells, which are found before each stage and handed to a sweep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from igfw import Case
from igfw.internals import plugin_rate, profiles_of
from igfw.plugin import Flux, maximum, rarely
from igfw.provisional import (
    Field,
    Fields,
    FluxTerm,
    NonconservativeTerm,
    OnLine,
    Operator,
    Phase,
    Report,
    Runner,
    StageWork,
    Stepper,
    TimeInput,
    Totals,
)
from igfw_plugins.support.mixing import Mix, Mixer, mixer
from igfw_plugins.support.protocols.on_face import HasFaceFlux
from igfw_plugins.support.protocols.troubled import TROUBLED

from ..bodies import Bodies, within
from ..survey.lattice import found_in
from ..survey.stencils import probes
from .faces import FLUX, FaceList, flux_length
from .layer import CutLine
from .links import LinkFluxes
from .lists import index
from .slopes import Slopes
from .walls import WallFluxes

BY_LINKS, BY_WALLS = "by_links", "by_walls"
"""Fields for what the faces between cut cells, and their walls, bring into each cell."""


class CutFaces(StageWork, TimeInput, NonconservativeTerm):
    phase = Phase.MESH
    is_differentiable = True

    def __init__(self, case: Case, bodies: Bodies) -> None:
        self._case = case
        self._bodies = bodies
        self._sizes = dict.fromkeys((BY_LINKS, BY_WALLS), flux_length(case.physics))
        self.field_sizes = list(self._sizes.values())
        self.integrals = bodies.force_names(case)
        self.expressions = [formula for wall in bodies.walls for formula in profiles_of(wall).values()]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._executor = executor = operator.executor
        layout = operator.layout
        survey = self._bodies.survey
        probed = probes(survey) if layout.is_viscous else None
        self._slopes = Slopes(self._case, layout, executor, survey, probed.cell if probed else survey.numbers)
        links = LinkFluxes(self._case, layout, executor.workspace, self._slopes, survey)
        self._walls = WallFluxes(self._case, layout, executor.workspace, self._slopes, self._bodies, probed)

        # Only the sweep along x reads the sums, and that never runs on another block than the home one.
        _, sums = operator.block_fields.add(self._sizes)[0]
        beside_links = [(survey.links.low, -1), (survey.links.low + survey.links.step, 1)]
        self._lists: list[tuple[FaceList, Mixer, Field]] = [
            (links, self._adder(links, beside_links, sums[BY_LINKS]), sums[BY_LINKS]),
            (self._walls, self._adder(self._walls, [(survey.walls.cell, 1)], sums[BY_WALLS]), sums[BY_WALLS]),
        ]
        return [*self._slopes.runners, links.runner, self._walls.runner]

    def set_time(self, time: float, is_first: bool) -> Totals:
        if is_first or any("t" in formula.variables for formula in self.expressions or ()):
            self._walls.set_time(time, is_first)
        return {}

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> Report:
        self._slopes.update(fields, redoing and TROUBLED in fields)
        rates = []
        for faces, add_up, sums in self._lists:
            rates.append(faces())
            add_up(faces.fields[FLUX], sums)
        by_axis = enumerate(zip(*rates, strict=True))
        peaks = {plugin_rate("diffusivity", axis): maximum(*of_both_lists) for axis, of_both_lists in by_axis}
        return Report({}, peaks, self._walls.forces())

    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        if on.line.axis:  # one axis must take them, and the same one on any number of ranks
            return balance
        assert isinstance(on.faces.irregular, CutLine)
        rest = flux.like(on.access.read(BY_LINKS, i) + on.access.read(BY_WALLS, i) for i in range(len(flux)))
        whole: Flux = rarely(on.faces.irregular.mark > 0, balance + rest, balance)
        return whole

    def on_walls(self, solid: int) -> dict[str, np.ndarray]:
        return self._walls.surface(solid)

    def warnings(self, stepper: Stepper) -> list[str]:
        problem = "is given a speed across its own wall. A solid cannot move, so only the part along the wall is used"
        found = [f"the solid {self._bodies.names[number]} {problem}" for number in sorted(self._walls.askew)]
        for term in stepper.layout.playing(FluxTerm):
            if term.phase > Phase.CLOSURE and not isinstance(term, HasFaceFlux):
                name = type(term).__name__
                found.append(f"the term {name} has no `face_flux`, so its flux is missing at the faces of cut cells")
        return found

    def _adder(self, faces: FaceList, sides: Sequence[tuple[np.ndarray, int]], target: Field) -> Mixer:
        """Make what sums the fluxes into this rank's cells, each with a sign, as part of the balance along x."""
        lattice = self._bodies.lattice
        cells = lattice.wrapped(np.vstack([beside for beside, _ in sides]))
        signs = np.repeat([sign for _, sign in sides], faces.items.count)
        is_at_home, targets = within(self._executor.block, cells)
        weights = signs * lattice.widths(cells)[:, 0] / self._volumes(cells)
        every_face = np.arange(faces.items.count)
        sources = np.hstack([index(every_face, faces.first_flux_component(k)) for k in range(len(sides))])
        mix = Mix(
            (0 * targets[0], *targets), tuple(sources[:, is_at_home]), weights[is_at_home], range(target.components)
        )
        return mixer(self._executor.workspace, mix, faces.fields[FLUX], target)

    def _volumes(self, cells: np.ndarray) -> np.ndarray:
        survey = self._bodies.survey
        place = found_in(survey.lattice.numbers(cells), survey.numbers)
        return np.where(place < 0, survey.lattice.volumes(cells), survey.volumes[place])
