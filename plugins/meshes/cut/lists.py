"""Lists of cells or faces, stored and worked on by the engine as if each were a small grid of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from igfw.provisional import Access, Field, Outcome, Pass, Runner, Workspace
from igfw_plugins.support.mixing import Mix, Mixer, mixer

ROW = 32


class Entries(NamedTuple):
    """Some terms of a weighted sum: each item of one list takes a weight times an item of another."""

    target: np.ndarray
    target_component: int
    source: np.ndarray
    source_component: int
    weight: Any = 1.0


class Items:
    """The last row is filled up with copies of the last item, so that the formulas meet only sound values."""

    def __init__(self, workspace: Workspace, count: int) -> None:
        self._workspace = workspace
        self.count = count
        self._shape = (1, -(-count // ROW), ROW)
        self.slots = np.arange(self._shape[1] * ROW)
        self.items = self.slots.clip(0, count - 1)
        """The one that each slot holds."""

    def field(self, components: int) -> Field:
        return self._workspace.field(components, self._shape)

    def table(self, columns: Sequence[np.ndarray]) -> Field:
        field = self.field(len(columns))
        for component, values in enumerate(columns):
            self.write(field, component, values)
        return field

    def write(self, field: Field, component: int, values: Any) -> None:
        field.write(np.broadcast_to(values, self.count)[self.items].reshape(self._shape), component)

    def read(self, field: Field) -> np.ndarray:
        """On the axes (component, item)."""
        return field.read().reshape(field.components, -1)[:, : self.count]

    def runner(self, formulas: Callable[[Access], Outcome], constants: Mapping[str, float]) -> Runner:
        recipe = Pass(lambda access, line, padded: formulas(access), constants=constants)
        return self._workspace.runner(recipe, self._shape)

    def gatherer(self, target: Field, source: Field, components: int, entries: Sequence[Entries]) -> Callable[[], None]:
        """Fills a field of this list from one of another, for a run of components. Any padding is filled too."""
        padded = []
        for group in entries:
            is_last = group.target == self.count - 1
            extra = self.slots[self.count :]
            weight = np.broadcast_to(group.weight, group.target.shape)
            sources, weights = (np.append(part, np.tile(part[is_last], len(extra))) for part in (group.source, weight))
            slots = np.append(group.target, extra.repeat(is_last.sum()))
            padded.append(group._replace(target=slots, source=sources, weight=weights))
        targets = np.hstack([index(group.target, group.target_component) for group in padded])
        sources = np.hstack([index(group.source, group.source_component) for group in padded])
        mix = Mix(tuple(targets), tuple(sources), np.concatenate([group.weight for group in padded]), range(components))
        work: Mixer = mixer(self._workspace, mix, source, target)
        return lambda: work(source, target)


def index(slots: np.ndarray, component: int = 0) -> np.ndarray:
    """Of some slots of a list, on the axes (component, z, y, x)."""
    return np.array([np.full(len(slots), component), np.zeros(len(slots), int), *np.divmod(slots, ROW)])
