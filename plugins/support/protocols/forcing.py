"""Whether a case has sources, for the groups that must also work without the one that gives them."""

from __future__ import annotations

from igfw import Case


def is_forced(case: Case, but_gravity: bool = False) -> bool:
    """Whether anything stands on the right of the equations."""
    if not hasattr(case, "source"):
        return False
    return bool(case.sources) or not case.source.model_copy(update={"gravity": None} if but_gravity else {}).is_empty
