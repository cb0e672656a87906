"""The group `notebook`: cases and results as HTML, and the progress of a run in a notebook's cell."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw.plugin import Observer
    from igfw.provisional import RunOptions

igfw_requires = ("figures",)


@hookimpl
def igfw_names() -> dict[str, str]:
    return {f"igfw.internals.{name}": f"{__name__}.cards:{name}" for name in ("case_html", "result_html")}


@hookimpl
def igfw_observers(options: RunOptions) -> list[Observer]:
    # Looking for IPython first spares every other run the imports below.
    if "IPython" not in sys.modules or options.display or not options.is_run:
        return []
    from igfw_tools.support.notebook import is_in_notebook

    from .progress import NotebookProgress

    return [NotebookProgress.model_construct()] if is_in_notebook() else []
