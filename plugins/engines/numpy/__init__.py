"""The group `numpy`: the plain engine."""

from typing import Any

from igfw import hookimpl

MODULES = {
    "engine": ["numpy"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.support.offers import deferred

    return deferred(__name__, MODULES)
