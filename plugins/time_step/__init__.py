"""The group `time-step`: `time.cfl = "auto"`, and steps that are short enough for the expressions in t."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_names() -> dict[str, str]:
    return {"igfw.provisional.courant_limits": f"{__name__}.automatic:courant_limits"}


@hookimpl
def igfw_terms(case: Any) -> list[Any]:
    from .look_ahead import LookAhead

    if case.time.cfl != "auto":
        return [LookAhead()]
    from .automatic import AutomaticStep

    return [LookAhead(), AutomaticStep(case)]
