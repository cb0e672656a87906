"""The physical problem that a case poses, apart from how it is solved."""

from __future__ import annotations

import hashlib
import json
import re
from typing import Any

from igfw import Case
from igfw_plugins.physics.initial.state import initial_slabs, is_in_expressions
from igfw_plugins.support.files.inputs import by_content
from igfw_plugins.support.protocols.mesh_traits import hoops_of

_NUMERICAL = ("format_version", "title", "constants", "scheme", "output", "exact")


def problem_of(case: Case) -> dict[str, str]:
    """A text for each table that matters. Errors can be compared only between cases for which all are the same."""
    tables: dict[str, Any] = {key: table for key, table in by_content(case.tables()).items() if key not in _NUMERICAL}
    tables |= {"grid": case.grid.extents, "time": case.time.end}
    tables |= {"geometry": hoops_of(case)} if hoops_of(case) else {}
    tables |= {"gas": case.gas.working_fluid.model_dump()} if case.gas.is_ideal else {}
    texts = {key: json.dumps(table, sort_keys=True, default=str) for key, table in tables.items()}
    for key, text in texts.items():
        texts[key] += repr({name: case.constants[name] for name in re.findall(r"\w+", text) if name in case.constants})
    return texts


def start_digest(case: Case) -> str:
    """Tells apart initial states that the case's text does not give."""
    digest = hashlib.sha256()
    if not is_in_expressions(case):
        for _, state in initial_slabs(case, case.grid.whole()):
            digest.update(b"".join(values.tobytes() for values in state))
    return digest.hexdigest()
