"""Weighted sums of scattered values, from one field into another: a sparse matrix that acts on some components."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from igfw.provisional import Field, Workspace

from .single.scaling import NEAR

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
    return _with_sizes(mix, plain) if hasattr(target, "expect") else plain


def _with_sizes(mix: Mix, plain: Mixer) -> Mixer:
    """A field in single precision must be told how large the values are that it is about to be given."""
    gains: dict[tuple[int, int], int] = {}
    pairs, kinds = np.unique(np.column_stack([mix.targets[0], mix.sources[0]]), axis=0, return_inverse=True)
    for kind, (first_target, first_source) in enumerate(pairs.tolist()):
        gain = math.frexp(np.abs(mix.weights[kinds.ravel() == kind]).max())[1]
        gains |= {(first_target + k, first_source + k): gain for k in mix.components}
    has_told = False

    def mixed(source: Any, target: Any) -> None:
        nonlocal has_told
        if not has_told:
            sizes = {to: source.sizes.get(start, 0) + gain for (to, start), gain in gains.items()}
            target.expect({component: size for component, size in sizes.items() if abs(size) > NEAR})
            has_told = True
        plain(source, target)

    return mixed


def _plain_mixer(workspace: Workspace, mix: Mix, source: Field, target: Field) -> Mixer:
    if hasattr(workspace, "mixer"):
        own: Mixer = workspace.mixer(mix, source, target)
        return own
    (order, starts), shifts = mix.in_rows(target), np.array(mix.components)[:, None]
    read, written = [part[order] for part in mix.sources], [part[order[starts]] for part in mix.targets]
    sources, targets = source.places(read[0] + shifts, *read[1:]), target.places(written[0] + shifts, *written[1:])
    weights = mix.weights[order]
    return lambda source, target: target.put(targets, np.add.reduceat(source.take(sources) * weights, starts, axis=1))
