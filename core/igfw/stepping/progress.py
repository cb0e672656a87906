"""How far a simulation has come."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..discretisation.faces import EXTENTS


@dataclass
class Progress:
    """A simulation's time, its number of steps, and its counts of repairs. A checkpoint keeps it with the fields."""

    time: float = 0.0
    steps: int = 0
    dt: float = 0.0
    largest_dt: float = 0.0
    right_hand_sides: int = 0
    limited_faces: int = 0
    face_fallbacks: int = 0
    nan_faces: int = 0
    cell_fallbacks: int = 0
    halved_steps: int = 0
    unstable_steps: int = 0
    stalled_steps: int = 0
    stepping_seconds: float = 0.0
    extras: dict[str, float] = field(default_factory=dict)
    """Further numbers by name, which only some cases have. A checkpoint that lacks any can still be resumed."""

    def tally(self, name: str, count: float) -> None:
        """Add `count` to the attribute with this name, or else to that entry of `extras`."""
        if hasattr(self, name):
            setattr(self, name, getattr(self, name) + int(count))
        elif count:
            self.extras[name] = self.extras.get(name, 0) + int(count)

    def locate_repairs(self, peaks: Mapping[str, float]) -> None:
        """Widen the ranges in space and time of each kind of repair, by the peaks of the step that has just ended."""
        for name in EXTENTS:
            if peaks.get(name):
                count = name.partition(".")[0]
                self.extras[name] = max(self.extras.get(name, 0.0), peaks[name])
                self.extras.setdefault(f"{count}.from", self.time - self.dt)
                self.extras[f"{count}.to"] = self.time
