"""The means over the grid that sources ask for by `domain_mean`."""

from __future__ import annotations

from collections.abc import Sequence

from igfw.provisional import NEXT, Access, Data, Fields, Operator, Outcome, Phase, Runner, StageWork, Totals

from .term import Sources


class SourceMeans(StageWork):
    """A mean may be of the rate of change that the fluxes make, so it is found once the field NEXT holds that."""

    phase = Phase.UPDATE
    is_differentiable = True

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self.shared_numbers = sources.mean_names

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._executor = operator.executor
        self._runner = operator.cell_runner(self._summed)
        return [self._runner]

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        for _ in range(self._sources.mean_rounds):
            sums = self._executor.row_sums(self._runner, self._runner(fields, numbers))
            numbers |= {name: total / self.layout.mesh.total_weight for name, total in sums.items()}

    def _summed(self, access: Access) -> Outcome:
        layout = self.layout
        setting = self._sources.setting(access)
        outcome = Outcome()

        def mean(k: int, value: Data) -> Data:
            outcome.sums[f"mean{k}"] = layout.mesh.cell(access).weighted(value)
            return setting.mean(k, value)

        self._sources.total(layout.read(access), layout.read(access, NEXT, is_rate=True), setting._replace(mean=mean))
        return outcome
