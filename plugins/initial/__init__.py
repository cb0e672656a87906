"""The group `initial`: starts from expressions, arrays, files, random eddies and `Initial` plugins."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("equations",)


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .presets import RiemannStart

    return [RiemannStart]


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .table import InitialKeys, ScalarStart

    return [InitialKeys, ScalarStart]


@hookimpl
def igfw_initial_state(case: Any, block: Any, dataset: Any) -> Any:
    from .state import assigned_slabs, initial_slabs

    return initial_slabs(case, block) if dataset is None else assigned_slabs(case, dataset, block)
