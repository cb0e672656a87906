"""The native engine's fields, threads and runners. Importing this loads LLVM."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakSet

from igfw.internals import Stages
from igfw.provisional import Grid, Pass, Ranks
from igfw_plugins.support.execution.chain import chain_along
from igfw_plugins.support.execution.machine import allowed_cores, cpu_quota
from igfw_plugins.support.execution.memory import HostWorkspace
from igfw_plugins.support.mixing import Mix
from igfw_plugins.support.single.units import Exponents

from .field import SideField, SingleField, SingleSideField, StripField, field_bytes, has_narrow_strips
from .mixing import CompiledMix
from .reals import DOUBLE, SINGLE
from .replay import ReplayedStages, can_replay
from .runner import CompiledPass
from .team import Team

CELLS_PER_THREAD = 8000  # below this, waking a thread costs more than it saves
SCRATCH_PER_CELL = 2500  # bytes for each cell of a tile's line, generously


class NativeWorkspace(HostWorkspace):
    def __init__(self, grid: Grid, ranks: Ranks, threads: int | None, is_single: bool = False) -> None:
        super().__init__(grid, ranks)
        self.real = SINGLE if is_single else DOUBLE
        self.single_fields = WeakSet[SingleField]()
        self.exponents = Exponents()
        self.threads = 1 if grid.dimensions == 1 else threads or self._usual_threads(grid.size // ranks.size)
        self.bytes_reserved = self.threads * max(grid.cells) * SCRATCH_PER_CELL // (1 if grid.dimensions > 1 else 5)
        self._team = Team(self.threads)
        self._narrow = has_narrow_strips(grid.dimensions)
        self._ranks = ranks

    def field(self, components: int, shape: Sequence[int]) -> StripField:
        if self.real is SINGLE:
            return self._watched(SingleField(components, shape, self._narrow))
        return StripField(components, shape, self._narrow)

    def side_field(self, components: int, shape: Sequence[int]) -> StripField:
        return (
            self._watched(SingleSideField(components, shape)) if self.real is SINGLE else SideField(components, shape)
        )

    def field_bytes(self, components: int, shape: Sequence[int]) -> int:
        return field_bytes(components, shape, self._narrow, self.real)

    def runner(self, recipe: Pass, shape: Sequence[int]) -> CompiledPass:
        arguments = recipe, shape, self.grid.dimensions, self._team, self.real, self.exponents
        if chain := chain_along(self._ranks, recipe.axis):
            from .shared_lines import SharedPass

            return SharedPass(*arguments, chain)
        return CompiledPass(*arguments)

    def stages(self, usual: Stages) -> Stages:
        return ReplayedStages(usual, self._team) if self.threads == 1 and can_replay(usual.operator) else usual

    def mixer(self, mix: Mix, source: StripField, target: StripField) -> CompiledMix:
        return CompiledMix(mix, source, target, self._team)

    def _watched(self, field: SingleField) -> SingleField:
        self.single_fields.add(field)
        return field

    def _usual_threads(self, cells: int) -> int:
        cores = allowed_cores()
        sharing = sum(not cores.isdisjoint(theirs) for theirs in self.neighbours)  # a launcher may have dealt them out
        share = int(min(len(cores) // sharing, cpu_quota() / len(self.neighbours) + 0.5))
        return max(1, min(share, cells // CELLS_PER_THREAD))
