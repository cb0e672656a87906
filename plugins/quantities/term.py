"""Works out, before each stage, what the plugins on a line ask of the whole field, and hands it to them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from igfw import Case
from igfw.internals import Channels, GridSide, LinePass
from igfw.plugin import Gradient, Line, Quantity
from igfw.provisional import Access, Data, Fields, LineInput, Operator, Outcome, Phase, Port, Runner, StageWork, Totals
from igfw_plugins.support.whole_field.passes import Passes, Store
from igfw_plugins.support.whole_field.plan import Formula, Plan

QUANTITIES = "quantities"


class WholeField(StageWork, LineInput):
    """After the plan's own components, its field has one for each quantity. Derivatives are read where they lie."""

    phase = Phase.SCHEME
    is_differentiable = True

    def __init__(self, case: Case, wanted: Sequence[Quantity | Gradient]) -> None:
        self._case = case
        self._plan = Plan(case, wanted)
        store = self._store = Store(self._plan, QUANTITIES)
        formulas = self._plan.formulas
        self._quantities = {key: formula for key, formula in formulas.items() if isinstance(formula.of, Quantity)}
        self._slots: dict[Hashable, list[int]] = {key: [store.size + k] for k, key in enumerate(self._quantities)}
        for key, formula in formulas.items():
            self._slots.setdefault(key, [store.slots.get(number, 0) for number in formula.calls])
        self.field_sizes = [store.size + len(self._quantities)]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        field = operator.fields[QUANTITIES] = operator.executor.field(self.field_sizes[0])
        self._passes = Passes(self._store, operator, field)
        self._finish: list[Runner] = [operator.cell_runner(self._values)] if self._quantities else []
        return [*self._passes.runners, *self._finish]

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        if not redoing:
            self._passes.run(fields, numbers)
            for runner in self._finish:
                runner(fields, numbers)

    def line_fields(self, redoing: bool) -> dict[str, Sequence[int]]:
        return {QUANTITIES: sorted({slot for slots in self._slots.values() for slot in slots})}

    def gather(self, access: Access, line_pass: LinePass) -> tuple[Data, ...]:
        if not line_pass.takes_inputs:
            return ()
        values = [access.read(QUANTITIES, slot) for slots in self._slots.values() for slot in slots]
        return self._store.mirrored_in_solids(access, line_pass.axis, values, partial(self._signs, line_pass.axis))

    def gathered_ghost(self, side: GridSide, mirror: Any, nearest: Any, channels: Channels) -> tuple[Data, ...]:
        return self._store.ghosts(side, mirror, channels, partial(self._signs, side.axis))

    def supplied(self, line: Line, gathered: tuple[Data, ...]) -> dict[Hashable, Any]:
        values = iter(gathered)
        count = self._case.grid.dimensions
        supplied: dict[Hashable, Any] = {}
        for key in self._slots:
            if key in self._quantities:
                supplied[key] = next(values)
            else:
                slopes = [self._case.physics.state(lambda _: next(values)).rotated(line.axis) for _ in range(count)]
                supplied[key] = [slopes[(line.axis + k) % count] for k in range(1, count)]
        return supplied

    def _signs(self, axis: int) -> list[int]:
        return [sign for key in self._slots for sign in self._plan.parities(axis)[1][key]]

    def _values(self, access: Access) -> Outcome:
        store = self._store
        state = self._case.physics.primitive(self.layout.read(access))
        spacings, _, strain = store.place(access, state)

        def value(formula: Formula) -> Data:
            def stored(number: int, _: Data) -> Data:
                return access.read(QUANTITIES, store.slots[number]) if number in formula.needs else state[0]

            return self._plan.replay(formula, state, stored, spacings=spacings, hoop_strain=strain)

        stores = {Port(QUANTITIES, self._slots[key][0]): value(formula) for key, formula in self._quantities.items()}
        return Outcome(stores)
