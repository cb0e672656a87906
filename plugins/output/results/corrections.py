"""Tells a resumed run which of its numerics have been corrected since it was stored."""

from __future__ import annotations

from igfw import Case
from igfw.provisional import Saved

KEY = "corrections"  # under which a checkpoint lists those that its run already had


def corrections_of(case: Case) -> dict[str, str]:
    corrections = {key: text for table in case.table_classes for key, text in table.corrections(case).items()}
    return corrections | case.amendments


def note_corrections(saved: Saved, case: Case) -> None:
    if keys := sorted(corrections_of(case)):
        saved.values[KEY] = keys


def new_corrections(saved: Saved, case: Case) -> list[str]:
    return [text for key, text in corrections_of(case).items() if key not in saved.values.get(KEY, ())]
