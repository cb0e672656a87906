"""Whether a case has sources, for the groups that must also work without the one that gives them."""

from __future__ import annotations

from igfw import Case
from igfw.provisional import FluxTerm, MeshLayer, NonconservativeTerm, SplitStep, Term, UpdateTerm
from igfw_plugins.support.additions import additions_to


def has_source_expressions(case: Case, but_gravity: bool = False) -> bool:
    """Whether the table `[source]` adds anything."""
    source = getattr(case, "source", None)
    return source is not None and not source.model_copy(update={"gravity": None} if but_gravity else {}).is_empty


def is_forced(case: Case, but_gravity: bool = False) -> bool:
    """Whether anything stands on the right of the equations."""
    return bool(getattr(case, "sources", ())) or has_source_expressions(case, but_gravity) or has_added_terms(case)


def has_added_terms(case: Case) -> bool:
    """Whether a package of someone else's changes the equations or the mesh."""
    changing = Term | FluxTerm | NonconservativeTerm | UpdateTerm | SplitStep | MeshLayer
    return any(isinstance(part, changing) for part in additions_to(case))


def may_add_mass(case: Case) -> bool:
    source = getattr(case, "source", None)
    return bool(getattr(case, "sources", ())) or (source is not None and source.mass is not None)
