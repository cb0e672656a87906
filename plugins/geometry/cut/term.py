"""Cut cells in the formulas. The sweeps leave their faces out, and are handed the sum of the fluxes through those."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from igfw.plugin import Flux, maximum, rarely, shift, where
from igfw.provisional import (
    Access,
    Block,
    Data,
    Field,
    LinePass,
    OnLine,
    Outcome,
    Runner,
    Term,
    Totals,
    plugin_rate,
    profiles_of,
)
from igfw_plugins.engines.mixing import Mix, Mixer, mixer
from igfw_plugins.troubled import TROUBLED

from ..bundles import bundles
from ..domain import within
from ..metric import Marks
from ..mirror_cells import cramped_cells
from ..narrow import stencil_reach, viscous_reach
from ..obstacles import CRAMPED, FOR_CONVECTION, FOR_VISCOSITY, LINKED, Obstacles
from ..survey.lattice import found_in, summed
from ..survey.stencils import probes
from .faces import FLUX, FaceList, flux_length
from .links import LinkFluxes
from .lists import index
from .slopes import Slopes
from .walls import WallFluxes

SOLID, SHUT_BELOW, SHUT_ABOVE, SHUT_IN = -1, 4, 5, 6
"""Further marks in CRAMPED: no gas; and no gas on one side or both."""
SHARES, SIZES, BY_LINKS, BY_WALLS = "shares", "sizes", "by_links", "by_walls"
"""Fields that are 0 far from the walls, where they take no memory. The first two hold how far a ratio is from 1."""
DIFFUSION = "cut_diffusion"  # the numbers by which the sweeps report the faces' limits on the step
VOLUME_SHARE, HURRY = range(2)
BESIDE_THICK = 2
"""The cells beside a thick body whose faces take the narrow scheme. Further out, its mirror images do little harm."""
USUAL_SURFACE = 2
"""A cut cell whose surface is more than this times a whole one's, for its volume, shortens the time step."""


class CutCells(Obstacles):
    """SHARES has what a sweep counts of each cell's low and high face for each axis in turn, and then of its hoops."""

    is_differentiable = True

    def bind(self, layout: Any) -> None:
        length = flux_length(self._case.physics)
        self._sizes |= {SHARES: 2 * self._grid.dimensions + 1, SIZES: 2, BY_LINKS: length, BY_WALLS: length}
        super().bind(layout)
        self.expressions = [formula for wall in self._domain.walls for formula in profiles_of(wall).values()]

    def set_up(self, operator: Any) -> Sequence[Runner]:
        super().set_up(operator)
        case, layout, executor, survey = self._case, self._layout, self._executor, self._domain.survey
        lattice, links, walls = survey.lattice, survey.links, survey.walls
        probed = probes(survey) if layout.is_viscous else None
        self._slopes = slopes = Slopes(case, layout, executor, survey, probed.cell if probed else survey.numbers)
        self._links = LinkFluxes(case, layout, executor.workspace, slopes, survey)
        self.walls = WallFluxes(case, layout, executor.workspace, slopes, survey, probed)
        self._adders = {
            BY_LINKS: (self._links, self._adder(BY_LINKS, self._links, [(links.low, -1), (links.low + links.step, 1)])),
            BY_WALLS: (self.walls, self._adder(BY_WALLS, self.walls, [(walls.cell, 1)])),
        }
        for place, fields in self._fields.items():
            block = executor.blocks[place]
            for axis in range(lattice.dimensions):
                for part, lines in bundles(block, axis):
                    fields[CRAMPED].write(self._marks_along(axis, lines)[part.within(lines)], axis, part.within(block))
            self._put(fields[SHARES], block, lattice.cells(slopes.numbers), self._face_shares() - 1)
            self._put(fields[SIZES], block, survey.cells, np.array([survey.shares, self._hurry()]) - 1)
        return [*slopes.runners, self._links.runner, self.walls.runner]

    def set_time(self, time: float, is_first: bool) -> None:
        if is_first or any("t" in formula.variables for formula in self.expressions):
            self.walls.set_time(time, is_first)

    def before_stage(self, fields: Mapping[str, Field], numbers: Totals, redoing: bool) -> Totals:
        self._slopes.update(fields, redoing and TROUBLED in fields)
        rates = []
        for name, (faces, add_up) in self._adders.items():
            rates.append(faces())
            add_up(faces.fields[FLUX], self._fields[None][name])
        numbers |= {f"{DIFFUSION}{axis}": maximum(*own) for axis, own in enumerate(zip(*rates, strict=True))}
        return self.walls.forces()

    def warnings(self, stepper: Any) -> list[str]:
        lacking = (term for term in self._layout.terms if type(term).flux is not Term.flux)
        across = "is given a speed across its own wall. A solid cannot move, so only the part along the wall is used"
        found = [f"the solid {self._domain.solid_names[number]} {across}" for number in sorted(self.walls.askew)]
        return found + [
            f"the term {type(term).__name__} has no `face_flux`, so its flux is missing at the faces of cut cells"
            for term in lacking
            if type(term).face_flux is Term.face_flux
        ]

    def emptied(self, access: Access, values: Data, filling: Data = 0.0) -> Data:
        return where(access.read(CRAMPED, 0) == SOLID, filling, values)

    def weighted(self, access: Access, value: Data) -> Data:
        return super().weighted(access, value * (1 + access.read(SIZES, VOLUME_SHARE)))

    def per_crossing(self, access: Access, axis: int) -> Data:
        return super().per_crossing(access, axis) * (1 + access.read(SIZES, HURRY))

    def marks(self, access: Access, line_pass: LinePass) -> Marks:
        return super().marks(access, line_pass)._replace(cramped=access.read(CRAMPED, line_pass.axis))

    def derivative(self, slope: Data, values: Data, marks: Any) -> Data:
        ahead, behind, mark = shift(values, 1) - values, values - shift(values, -1), marks.cramped
        one_sided = where(mark == SHUT_BELOW, ahead, where(mark == SHUT_ABOVE, behind, 0.0))
        return rarely(mark >= FOR_VISCOSITY, where(mark < SHUT_BELOW, 0.5 * (ahead + behind), one_sided), slope)

    def shut_faces(self, marks: Any) -> Data:
        return (marks.cramped == SOLID) | (marks.cramped >= SHUT_ABOVE)

    def balance(self, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        balance = super().balance(flux, sweep, on)
        if on.line.axis:  # one axis must take them, and the same one on any number of ranks
            return balance
        rest = flux.like(on.access.read(BY_LINKS, i) + on.access.read(BY_WALLS, i) for i in range(len(flux)))
        whole: Flux = rarely(on.marks.cramped > 0, balance + rest, balance)
        return whole

    def swept(self, outcome: Outcome, flux: Flux, on: OnLine) -> None:
        for totals in (outcome.sums, outcome.peaks):
            totals |= {name: where(on.marks.cramped == SOLID, 0.0, value) for name, value in totals.items()}
        if (rate := plugin_rate("diffusivity", on.line.axis)) in outcome.peaks:
            outcome.peaks[rate] = maximum(outcome.peaks[rate], on.access.number(f"{DIFFUSION}{on.line.axis}"))

    def _through(self, fluxes: tuple[Flux, ...], on: OnLine) -> tuple[Flux, ...]:
        slots = (2 * on.line.axis, 2 * on.line.axis + 1, 2 * self._grid.dimensions)
        shares = (1 + on.access.read(SHARES, slot) for slot in slots)
        counted = tuple(where(share != 0, share * flux, 0.0) for flux, share in zip(fluxes, shares, strict=False))
        return tuple(rarely(on.marks.cramped > 0, counted, fluxes))

    def _volumes(self, cells: np.ndarray) -> np.ndarray:
        survey, lattice = self._domain.survey, self._domain.lattice
        place = found_in(lattice.numbers(cells), survey.numbers)
        return np.where(place < 0, lattice.volumes(cells), survey.volumes[place])

    def _adder(self, name: str, faces: FaceList, sides: Sequence[tuple[np.ndarray, int]]) -> Mixer:
        """Sums the fluxes into this rank's cells, each with a sign, as part of the balance along x."""
        lattice = self._domain.lattice
        cells = lattice.wrapped(np.vstack([own for own, _ in sides]))
        signs = np.repeat([sign for _, sign in sides], faces.items.count)
        is_own, targets = within(self._executor.block, cells)
        weights = signs * lattice.widths(cells)[:, 0] / self._volumes(cells)
        target = self._fields[None][name]
        sources = np.hstack(
            [index(np.arange(faces.items.count), faces.first_flux_component(k)) for k in range(len(sides))]
        )
        mix = Mix((0 * targets[0], *targets), tuple(sources[:, is_own]), weights[is_own], range(target.components))
        return mixer(self._executor.workspace, mix, faces.fields[FLUX], target)

    def _face_shares(self) -> np.ndarray:
        """For the cells that have slopes. A cut cell keeps only what it has of the sides of the box."""
        survey, lattice = self._domain.survey, self._domain.lattice
        cells = lattice.cells(self._slopes.numbers)
        beyond = (cells + side * lattice.unit(axis) for axis in range(lattice.dimensions) for side in (-1, 1))
        shares = np.array([*(survey.is_whole[lattice.numbers(own)] for own in beyond), np.ones(len(cells))])
        cut = np.column_stack([survey.side_shares.reshape(len(survey.cells), -1), survey.hoop_shares])
        shares[:, found_in(survey.numbers, self._slopes.numbers)] = cut.T / survey.shares
        return shares

    def _hurry(self) -> np.ndarray:
        """How many times sooner than in a whole cell a wave is taken to cross each cut one."""
        survey, lattice = self._domain.survey, self._domain.lattice
        links, walls, axes = survey.links, survey.walls, range(lattice.dimensions)
        place = found_in(lattice.numbers(np.vstack([links.low, links.low + links.step, walls.cell])), survey.numbers)
        surface = summed(place + 1, np.concatenate([links.area, links.area, walls.area]), len(survey.cells) + 1)[1:]
        faces = [[lattice.areas(a, survey.cells, half * lattice.unit(a)[-1]) for half in (-0.5, 0.5)] for a in axes]
        surface += np.einsum("asc,cas->c", faces, survey.side_shares)
        return np.asarray(np.maximum(surface / (np.sum(faces, axis=(0, 1)) * survey.shares * USUAL_SURFACE), 1))

    def _marks_along(self, axis: int, lines: Block) -> np.ndarray:
        """For some whole lines along that axis."""
        survey, scheme, is_periodic = self._domain.survey, self._case.scheme, self._case.is_periodic(axis)
        numbers = survey.lattice.numbers_in(lines)
        above, is_solid = np.moveaxis(~survey.is_joined(numbers, axis), 2 - axis, 0), survey.owners[numbers] > 0
        above[-1] &= is_periodic
        below, marks = np.roll(above, 1, axis=0), np.where(found_in(numbers, self._slopes.numbers) < 0, 0, LINKED)
        along = np.moveaxis(marks, 2 - axis, 0)
        is_gas, reach = np.moveaxis(~is_solid, 2 - axis, 0), stencil_reach(scheme)
        along[_widened(above | below, viscous_reach(scheme) - 1, is_periodic)] = FOR_VISCOSITY
        along[_widened(above | below, min(reach, BESIDE_THICK) - 1, is_periodic)] = FOR_CONVECTION
        # Beyond a thin body lies other gas, which a stencil must not reach at all.
        is_parted = above & is_gas & np.roll(is_gas, -1, axis=0)
        along[_widened(is_parted | np.roll(is_parted, 1, axis=0), reach - 1, is_periodic)] = FOR_CONVECTION
        marks[cramped_cells(is_solid, axis, is_periodic, reach)] = FOR_CONVECTION
        along[below], along[above], along[above & below] = SHUT_BELOW, SHUT_ABOVE, SHUT_IN
        marks[is_solid] = SOLID
        return marks

    @staticmethod
    def _put(field: Field, block: Block, cells: np.ndarray, values: np.ndarray) -> None:
        is_inside, places = within(block, cells)
        field.put(field.places(np.arange(len(values))[:, None], *places), values[:, is_inside])


def _widened(holds: np.ndarray, cells: int, is_periodic: bool) -> np.ndarray:
    """Where a condition holds within some cells along the first axis."""
    for _ in range(cells):
        padded = np.pad(holds, ((1, 1), (0, 0), (0, 0)), "wrap" if is_periodic else "edge")
        holds = holds | padded[2:] | padded[:-2]
    return holds
