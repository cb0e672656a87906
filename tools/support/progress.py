"""A progress bar with the time left on a terminal, and plain lines when the output is piped."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from time import monotonic
from typing import TYPE_CHECKING, Any

from igfw.cli.terminal import console, plain, say
from igfw_tools.support.text import duration

if TYPE_CHECKING:
    from igfw import Simulation

PIPED_SECONDS = 2


class Meter(ABC):
    """Shows how far some work has come."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None

    @abstractmethod
    def is_due(self) -> bool:
        """Whether it is time to call `show` again."""

    @abstractmethod
    def show(self, share: float, text: str) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def time_left(self, share: float) -> str:
        """Return the time still needed at the pace since the first call, in words."""
        now = monotonic()
        self._start = began, at_first = self._start or (now, share)
        return f"{duration((now - began) * (1 - share) / (share - at_first))} left" if share > at_first else ""


class TerminalMeter(Meter):
    def __init__(self, plain_only: bool = False) -> None:
        super().__init__()
        self._bar: Any = None
        self._plain = plain_only or not sys.stdout.isatty()
        self._shown = 0.0

    def is_due(self) -> bool:
        """Piped lines grow sparser as the run goes on, which keeps a log short."""
        if self._start is None:
            return True
        wait = min(60, PIPED_SECONDS + (self._shown - self._start[0]) / 10) if self._plain else 0.1
        return monotonic() - self._shown > wait

    def show(self, share: float, text: str) -> None:
        is_first = self._start is None
        left = self.time_left(share)
        self._shown = monotonic()
        if self._plain:
            if not is_first:
                say(f"  {share:4.0%}  {text}  {left}")
            return
        if self._bar is None:
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            words = (TextColumn(f"{{task.fields[{name}]}}", markup=False) for name in ("left", "text"))
            self._bar = Progress(
                BarColumn(24), TaskProgressColumn(), *words, console=console(), transient=True, auto_refresh=False
            )
            self._bar.add_task("", total=1, left="", text="")
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, left=left, text=plain(text), refresh=True)

    def line(self, text: str) -> None:
        """Print above the bar."""
        if self._bar:
            self._bar.console.print(plain(text), soft_wrap=True)
        else:
            say(text)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def show_step(meter: Meter, simulation: Simulation) -> None:
    """Show how far a run has come, if that is due."""
    if meter.is_due():
        time = simulation.case.time
        share = max(simulation.time / (time.end or 1), simulation.steps / time.max_steps if time.max_steps else 0)
        meter.show(share, f"t = {simulation.time:.5g}, step {simulation.steps}")
