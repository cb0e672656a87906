"""Has a stage redone until a detector is content, or every cell that it names has come to the end of its cascade."""

from __future__ import annotations

import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from igfw import Case
from igfw.internals import Channels, GridSide, LinePass, earlier
from igfw.plugin import Conserved, Detector, Flux, Line, State, checked, where
from igfw.provisional import (
    NEXT,
    NOW,
    Access,
    Data,
    FaceMetric,
    Fields,
    FinishedStage,
    FluxTerm,
    Layout,
    LineInput,
    OnLine,
    Operator,
    Outcome,
    Phase,
    Port,
    Runner,
    StageCheck,
    StageWork,
    Totals,
)
from igfw_plugins.support.protocols.troubled import TROUBLED
from igfw_plugins.support.tracing.symbols import symbolic_line, symbolic_state

from .cascade import flux_of, stepped_down
from .positivity import Positivity

LEVELS = "levels"
TRIAL = "trial"
NAMED = "named"


class Redoing(StageWork, LineInput, FluxTerm, StageCheck):
    """Its field holds how many steps of the detector's cascade each cell has gone down in the stage in hand."""

    field: str

    def __init__(self, case: Case, detector: Detector) -> None:
        self._case = case
        self._detector = detector
        self._has_marks = False
        self.field_sizes = [1]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._operator = weakref.proxy(operator)  # a run that is over lets it go, and the fields' memory with it
        operator.fields[self.field] = operator.executor.field(1)
        return ()

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        if self._has_marks and not redoing:
            fields[self.field].write(0.0)
            self._has_marks = False

    def line_fields(self, redoing: bool) -> dict[str, Sequence[int]]:
        return {self.field: [0]} if redoing else {}

    def gather(self, access: Access, line_pass: LinePass) -> tuple[Data, ...]:
        return (access.read(self.field, 0),) if self.field in line_pass.reads else ()

    def gathered_ghost(self, side: GridSide, mirror: tuple[Data], nearest: tuple[Data], channels: Channels) -> Data:
        return mirror if side.periodic else (0.0,)

    def supplied(self, line: Line, gathered: tuple[Data]) -> dict[str, Data]:
        return {self.field: gathered[0]}

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        if (levels := (on.line.supplied or {}).get(self.field)) is None:
            return flux
        cells = self._case.physics.convected(on.cells)
        return stepped_down(flux, levels, self._detector, self._case.scheme, cells, on.line, on.gas)

    def _lowered(self, access: Access, is_troubled: Data) -> Outcome:
        """Takes the troubled cells one step down."""
        level = access.read(self.field, 0)
        moves = self.layout.mesh.cell(access).emptied(
            where(is_troubled & (level < len(self._detector.cascade)), 1.0, 0.0)
        )
        return Outcome({Port(self.field, 0): level + moves}, {"moved": moves, "first": where(level > 0, 0.0, moves)})

    def _found_by(self, runner: Runner, fields: Fields, numbers: Totals) -> Totals:
        found: Totals = self._operator.executor.report([(runner, runner(fields, numbers))]).counts
        self._has_marks |= found["moved"] > 0
        return found


class Repair(Redoing):
    """The detector `positivity`. Every stage counts its unphysical cells anyway, so this costs nothing until then."""

    phase = Phase.REPAIR
    field = TROUBLED
    is_differentiable = True
    is_repeatable = True

    def __init__(self, case: Case) -> None:
        super().__init__(case, Positivity())

    def supplied(self, line: Line, gathered: tuple[Data]) -> dict[str, Data]:
        line.count("redone_cells", gathered[0])  # from which the run learns where they lie
        return super().supplied(line, gathered)

    def rejects(self, stage: FinishedStage, counts: Totals) -> bool:
        if not (stage.report.counts["bad_cells"] and stage.may_repair):
            return False
        found = self._found_by(self._marking, stage.fields, stage.numbers)
        counts["cell_fallbacks"] = counts.get("cell_fallbacks", 0.0) + found["first"]
        return found["moved"] > 0 and not found["not_finite"]  # NaN is a plugin's fault, which must not be hidden

    @cached_property
    def _marking(self) -> Runner:
        def formulas(access: Access) -> Outcome:
            new = self.layout.read(access, NEXT)
            outcome = self._lowered(access, ~self._case.physics.is_sound(new))
            return outcome.add(Outcome(sums={"not_finite": ~(sum(abs(new)) < math.inf)}))

        return self._operator.compiled(lambda: [self._operator.cell_runner(formulas)])[0]


class Detection(Redoing):
    """The scheme's own detector. TRIAL holds the state that it judges, and NAMED the cells that it has named."""

    phase = Phase.SCHEME
    field = LEVELS
    title = "scheme.detector"

    def __init__(self, case: Case) -> None:
        assert case.scheme.detector is not None
        super().__init__(case, case.scheme.detector)
        self.field_sizes = [1, len(case.physics.conserved_names), 1]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        super().set_up(operator)
        self._work_fields = dict(zip((TRIAL, NAMED), map(operator.executor.field, self.field_sizes[1:]), strict=True))
        self._passes = [Detecting(self._case, self.layout, pair) for pair in operator.edges]
        self._lines: list[Runner] = [*map(operator.line_runner, self._passes)]
        self._trial: Runner = operator.cell_runner(self._trial_state)
        self._lowering: Runner = operator.cell_runner(lambda access: self._lowered(access, access.read(NAMED, 0) > 0))
        return [self._trial, *self._lines, self._lowering]

    def rejects(self, stage: FinishedStage, counts: Totals) -> bool:
        fields = {**stage.fields, **self._work_fields}
        numbers = stage.numbers
        self._trial(fields, numbers)
        for line_pass, runner in zip(self._passes, self._lines, strict=True):
            reads = line_pass.reads | {NAMED: [0]}
            self._operator.executor.along(line_pass.axis, runner, fields, numbers, reads, {NAMED: [0]})
        found = self._found_by(self._lowering, fields, numbers)
        counts["troubled_cells"] = counts.get("troubled_cells", 0.0) + found["first"]
        return found["moved"] > 0

    def plugin_formulas(self, access: Access, now: Conserved) -> list[Data]:
        case = self._case
        physics = self._case.physics
        new, old = (physics.convected(symbolic_state(physics, name)) for name in (TRIAL, NOW))
        line = symbolic_line(case.grid.dimensions, case.scheme.ghosts)
        fluxes = (flux_of(step, case.scheme, old, line, case.gas) for step in self._detector.cascade)
        return [checked(self._detector.troubled, new, old, line, case.gas), *(part for flux in fluxes for part in flux)]

    def _trial_state(self, access: Access) -> Outcome:
        """The stage's rate over the whole step. If that keeps some bounds, a strongly stable method does too."""
        layout = self.layout
        physics = self._case.physics
        now = layout.read(access)
        new = layout.read(access, NEXT)
        change = new - now
        for k in range(layout.earlier_states):
            change -= access.number(f"{earlier(k)}.weight") * (layout.read(access, earlier(k)) - now)
        trial = physics.stored(now + change * (access.number("step") / access.number("dt")))
        stores = {Port(TRIAL, i): value for i, value in enumerate(trial)}
        return Outcome(stores | {Port(NAMED, 0): where(physics.is_sound(new), 0.0, 1.0)})


class Detecting(LinePass):
    """Adds the cells that the detector names along one axis to NAMED."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[GridSide]) -> None:
        super().__init__(case, layout, edges)
        self.reads[TRIAL] = self.reads[NOW]
        self.take_inputs()

    def gather(self, access: Access) -> tuple[State, State]:
        new = self.case.physics.primitive(self.layout.read(access, TRIAL).rotated(self.axis))
        return self.with_inner_ghosts(access, new), super().gather(access)

    def ghost(self, edge: GridSide, mirror: Any, nearest: Any, channels: Channels) -> tuple[State, ...]:
        return tuple(edge.ghost(*pair, channels) for pair in zip(mirror, nearest, strict=True))

    def body(self, access: Access, line: Line, gathered: Any, faces: FaceMetric) -> Outcome:
        assert self.case.scheme.detector is not None
        is_troubled = checked(
            self.case.scheme.detector.troubled, *map(self.case.physics.convected, gathered), line, self.gas
        )
        return Outcome({Port(NAMED, 0): where(is_troubled, 1.0, access.read(NAMED, 0))})
