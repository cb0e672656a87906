"""The terms and the layers of the mesh that a case gets from outside igfw, through hooks and not by name."""

from __future__ import annotations

from igfw import Case
from igfw.internals import BUILT_IN_PACKAGES, PACKAGE, groups
from igfw.provisional import Layout


def is_foreign(part: object) -> bool:
    return type(part).__module__.partition(".")[0] not in BUILT_IN_PACKAGES


def additions_to(case: Case) -> list[object]:
    """Return the players and the layers that other packages or plugin files give to a case."""
    others = [group for group in groups() if group.package != PACKAGE]
    if not any(groups().implements(group, hook) for group in others for hook in ("igfw_terms", "igfw_mesh")):
        return []
    return [part for part in (*Layout(case).players, *case.mesh.layers) if is_foreign(part)]
