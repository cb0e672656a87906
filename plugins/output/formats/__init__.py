"""The group `formats`: kinds of file for `output.formats` and `igfw export`."""

from typing import Any

from igfw import hookimpl

MODULES = {
    "netcdf": ["netcdf"],
    "vtk": ["vtk"],
}
"""The names of the plugins in each module, by which a run imports only those that it uses."""


@hookimpl
def igfw_plugins() -> list[Any]:
    from igfw_plugins.support.offers import deferred

    return deferred(__name__, MODULES)
