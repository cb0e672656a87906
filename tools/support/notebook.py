"""A progress bar for a notebook's cell. It needs no widgets."""

from __future__ import annotations

import sys
from html import escape
from time import monotonic
from typing import Any

from igfw_tools.support.progress import Meter

QUIET_SECONDS = 0.5
"""Work that is done sooner shows no bar, so that a loop of short runs does not flicker."""
SECONDS_BETWEEN_UPDATES = 0.25


def is_in_notebook() -> bool:
    """Whether this process is the kernel of a notebook. It imports nothing to find out."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookMeter(Meter):
    def __init__(self) -> None:
        super().__init__()
        self._due = monotonic() + QUIET_SECONDS
        self._output: Any = None

    def is_due(self) -> bool:
        return monotonic() > self._due

    def show(self, share: float, text: str) -> None:
        from IPython.display import display

        self._due = monotonic() + SECONDS_BETWEEN_UPDATES
        words = f"{share:.0%} {text} {self.time_left(share)}"
        bar = {"text/html": f'<progress value="{share:.4f}"></progress> {escape(words)}', "text/plain": words}
        if self._output is None:
            self._output = display(bar, raw=True, display_id=True)
        else:
            self._output.update(bar, raw=True)

    def close(self) -> None:
        """Empty the bar's output, so that a saved notebook keeps none."""
        if self._output is not None:
            self._output.update({"text/html": "", "text/plain": ""}, raw=True)
            self._output = None
