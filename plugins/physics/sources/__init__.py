"""The group `sources`: gravity, the expressions of `[source]`, and source plugins with the built-in ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable, Role, RunOptions

igfw_requires = ("equations",)
_FUNCTIONS = ("other_rates", "position", "time_step")

MODULES = {
    "arrhenius": ["arrhenius"],
    "mass_flux": ["mass-flux"],
    "sponge": ["sponge"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""


@hookimpl
def igfw_names() -> dict[str, str]:
    return {f"igfw.plugin.{name}": f"igfw_plugins.support.surroundings:{name}" for name in _FUNCTIONS}


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.support.offers import deferred

    return deferred(__name__, MODULES)


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .tables import SourceKeys, SourceList

    return [SourceKeys, SourceList]


@hookimpl
def igfw_terms(case: Case) -> list[Role]:
    from .shocks import rests_in_shocks
    from .tables import SourceKeys, SourceList

    expressions = case.table(SourceKeys)
    plugins = SourceList.plugins_in(case)
    stiff = [source for source in plugins if getattr(source, "stiff", False) is True]
    usual = [source for source in plugins if source not in stiff]
    terms: list[Role] = []
    shocks = None
    if any(map(rests_in_shocks, plugins)):
        from .shocks import ShockMarks

        shocks = ShockMarks(case, at_every_stage=any(map(rests_in_shocks, usual)))
        terms.append(shocks)
    if usual or any(value is not None for _, value in expressions):
        from .gravity.balance import BorneWeight, CellWeights, balanced_axes
        from .means import SourceMeans
        from .term import Sources

        sources = Sources(case, expressions, usual)
        terms.append(sources)
        if axes := balanced_axes(case, sources):
            terms += [CellWeights(case, sources, axes), BorneWeight(case)]
        if sources.mean_rounds:
            terms.append(SourceMeans(sources))
    if stiff:
        from .stiff import StiffSources

        terms.append(StiffSources(case, stiff, shocks if any(map(rests_in_shocks, stiff)) else None))
    return terms


@hookimpl
def igfw_observers(case: Case, options: RunOptions) -> list[Observer]:
    from igfw_plugins.support.execution.precision import is_single
    from igfw_plugins.support.protocols.forcing import is_forced

    if not (is_single(options.engine) and is_forced(case, but_gravity=True)):
        return []
    from .rounding import SourceRounding

    return [SourceRounding.model_construct()]
