"""How much of this machine a case needs."""

from __future__ import annotations

import math

from igfw.case.model import Case
from igfw.errors import InputError
from igfw.interfaces.integrator import Stage, stages
from igfw.solver.averages import averaged
from igfw.solver.derived import slope_slots
from igfw.solver.layout import Layout
from igfw_plugins.engines.machine import allowed_cores, cpu_quota, memory_available
from igfw_plugins.engines.mpi.ranks import Ranks
from igfw_plugins.engines.native.field import field_bytes, has_narrow_strips

CELLS_PER_THREAD = 8000  # below this, waking a thread costs more than it saves
SCRATCH_PER_CELL = 2500  # bytes for each cell of a tile's line, generously


def thread_count(case: Case, asked: int | None, ranks: Ranks) -> int:
    if asked is not None and asked not in range(1, 1025):
        raise InputError(f"found {asked!r}; expected a whole number from 1 to 1024", "threads")
    if case.grid.dimensions == 1:
        return 1
    own = allowed_cores()
    sharing = sum(not own.isdisjoint(theirs) for theirs in ranks.neighbours)  # a launcher may have dealt them out
    share = int(min(len(own) // sharing, cpu_quota() / len(ranks.neighbours) + 0.5))
    return int(asked or 0) or max(1, min(share, case.grid.size // ranks.size // CELLS_PER_THREAD))


def states_in_use(method: list[Stage], stage: int) -> set[int]:
    """The states that must be kept while a stage is computed. The first is always kept, as the last good one."""
    return {0, stage} | {k for later in method[stage:] for k in later.weights if k < stage}


def state_count(method: list[Stage]) -> int:
    return 1 + max(len(states_in_use(method, stage)) for stage in range(len(method)))


def memory_needed(case: Case, ranks: Ranks, threads: int) -> int:
    """Bytes on this rank, beyond those of Python and its libraries."""
    grid, layout = case.grid, Layout(case)
    variables, extras = case.physics.count, [len(layout.gradient_slots), 1]
    extras += [len(layout.metric_slots), layout.walls.components, len(layout.walls.profiles.slots)]
    extras += [grid.dimensions * bool(case.solids)]  # the marks of cramped cells
    slopes = len(slope_slots(case, case.output_variables))
    home = (
        [variables] * state_count(stages(case.scheme.integrator))
        + extras
        + [len(layout.sources.profiles.slots), slopes, len(averaged(case))]
    )
    parcels = math.ceil(2 * (variables + 1) / ranks.size)
    turned = [variables, variables, *extras, slopes, parcels] if ranks.size > 1 else []
    fields = sum(
        field_bytes(components, ranks.block(grid, is_turned).shape, has_narrow_strips(grid.dimensions))
        for is_turned, sizes in ((False, home), (True, turned))
        for components in sizes
    )
    return fields + threads * max(grid.cells) * SCRATCH_PER_CELL // (1 if grid.dimensions > 1 else 5)


def check_memory(case: Case, ranks: Ranks, threads: int) -> None:
    needed, available = memory_needed(case, ranks, threads) * len(ranks.neighbours), memory_available()
    if needed > available:
        raise InputError(
            f"{case.grid.label} cells need {in_units(needed)} of memory, but {in_units(available)} is available",
            "grid.cells",
        )


def in_units(count: float) -> str:
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:,.1f} TB"
