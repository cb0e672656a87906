"""Weighted sums of scattered values, from one field into another: a sparse matrix that acts on some components."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from igfw.provisional import Field, Workspace
from igfw_plugins.support.single.field import ScaledField

Mixer = Callable[[Field, Field], None]
"""Reads the first field and writes the second. They may be the same, if no value is both read and written."""


class Mix(NamedTuple):
    """Each target becomes the sum of its entries' weights times their sources, added in the order given.

    Targets and sources are indices on (component, z, y, x). The same is done at each of `components`, which are
    added to those of both.
    """

    targets: Sequence[np.ndarray]
    sources: Sequence[np.ndarray]
    weights: np.ndarray
    components: Sequence[int]

    def in_rows(self, target: Field) -> tuple[np.ndarray, np.ndarray]:
        """The order that brings each target's entries together, and where in that order each target starts."""
        places = target.places(*self.targets)
        order = np.argsort(places, kind="stable")
        return order, np.flatnonzero(np.diff(places[order], prepend=-1))


def mixer(workspace: Workspace, mix: Mix, source: Field, target: Field) -> Mixer:
    """For any fields of the sizes of these two. An engine's workspace may have a faster `mixer` of its own."""
    if not len(mix.weights):
        return lambda source, target: None
    plain = _plain_mixer(workspace, mix, source, target)
    return target.announcing(mix, plain) if isinstance(target, ScaledField) else plain


def _plain_mixer(workspace: Workspace, mix: Mix, source: Field, target: Field) -> Mixer:
    if hasattr(workspace, "mixer"):
        of_engine: Mixer = workspace.mixer(mix, source, target)
        return of_engine
    order, starts = mix.in_rows(target)
    shifts = np.array(mix.components)[:, None]
    read = [part[order] for part in mix.sources]
    written = [part[order[starts]] for part in mix.targets]
    sources = source.places(read[0] + shifts, *read[1:])
    targets = target.places(written[0] + shifts, *written[1:])
    weights = mix.weights[order]
    return lambda source, target: target.put(targets, np.add.reduceat(source.take(sources) * weights, starts, axis=1))
