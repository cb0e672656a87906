"""The group `initial`: starts from expressions, arrays, files, random eddies and `Initial` plugins."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.provisional import Block, CaseTable

igfw_requires = ("equations",)


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .presets import RiemannStart

    return [RiemannStart]


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .keys import ScalarStart
    from .table import InitialKeys

    return [InitialKeys, ScalarStart]


@hookimpl
def igfw_initial_state(case: Case, block: Block, dataset: Any) -> Any:
    from .state import assigned_slabs, initial_slabs

    return initial_slabs(case, block) if dataset is None else assigned_slabs(case, dataset, block)
