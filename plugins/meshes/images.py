"""Fills a block's solid cells with the images of gas, which other ranks may hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from igfw.provisional import Block, Components, Executor, Field, Fields, InnerWalls, Operator, Phase, Runner
from igfw_plugins.support.execution.chain import Chain, chain_along
from igfw_plugins.support.mixing import mixer

from .bodies import Bodies
from .mirror_cells import MirrorCells

Filler = Callable[[Field], None]


class MirrorImages(InnerWalls):
    """Before a pass along an axis, the solid cells take the gas that lies as far beyond their walls."""

    phase = Phase.MESH

    def __init__(self, bodies: Bodies) -> None:
        self._bodies = bodies
        self._fillers: dict[tuple[int, ...], Filler] = {}

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._executor = operator.executor
        return ()

    def fill_bodies(self, axis: int, reads: Components, fields: Fields) -> None:
        for name, components in reads.items():
            key = (axis, fields[name].components, *components)
            if key not in self._fillers:
                found = self._bodies.mirror_cells(self._executor.blocks[axis], axis)
                self._fillers[key] = image_filler(self._executor, found, fields[name], components)
            self._fillers[key](fields[name])


def image_filler(executor: Executor, found: MirrorCells, field: Field, components: Sequence[int]) -> Filler:
    """For any field of the size of this one. Ranks that share the lines must all call it together."""
    block = executor.blocks[found.axis]
    chain = chain_along(executor.ranks, found.axis)
    exchange = None
    if chain:
        is_split = np.ptp(_holders(chain, found.along()), axis=0) > 0
        exchange = _Exchange(chain, block, found.chosen(is_split), field, components)
        found = found.chosen(~is_split)
    copy = mixer(executor.workspace, found.mix(block, components), field, field)

    def fill(field: Field) -> None:
        if exchange:
            exchange(field)
        copy(field, field)

    return fill


class _Exchange:
    """For the solid cells that have a source in another block. Both ranks list them in the same order."""

    def __init__(self, chain: Chain, block: Block, found: MirrorCells, field: Field, components: Sequence[int]) -> None:
        mix = found.mix(block, components)
        start = block.ranges[found.axis].start
        shifts = np.array(components)[:, None]
        takers, givers = (_holders(chain, start + indices[3 - found.axis]) for indices in (mix.targets, mix.sources))

        def places(index: Sequence[np.ndarray], which: np.ndarray) -> np.ndarray:
            return field.places(shifts, *(part[which] for part in index[1:]))

        is_given = givers == chain.place
        is_taken = takers == chain.place
        self._giving = {int(p): places(mix.sources, is_given & (takers == p)) for p in np.unique(takers[is_given])}
        self._taking = {int(p): np.flatnonzero(givers[is_taken] == p) for p in np.unique(givers[is_taken])}
        taken = found.chosen(is_taken[: len(found.offsets)])
        self._targets = field.places(shifts, *taken.within(block))
        self._is_tied = taken.is_tied
        self._chain = chain
        self._shape = (len(components), np.count_nonzero(is_taken))

    def __call__(self, field: Field) -> None:
        chain = self._chain
        values = np.empty(self._shape)
        leaving = {place: np.ascontiguousarray(field.take(sources)) for place, sources in self._giving.items()}
        arriving = {place: np.empty((len(values), len(entries))) for place, entries in self._taking.items()}
        requests = [chain.receive(box, place, 0) for place, box in arriving.items()]
        chain.wait(requests + [chain.send(box, place, 0) for place, box in leaving.items()])
        for place, entries in self._taking.items():
            values[:, entries] = arriving[place]
        first, second = np.hsplit(values, [len(self._is_tied)])
        first[:, self._is_tied] = 0.5 * first[:, self._is_tied] + 0.5 * second
        field.put(self._targets, first)


def _holders(chain: Chain, cells: np.ndarray) -> np.ndarray:
    return np.asarray(np.searchsorted(chain.bounds, cells, "right") - 1)
