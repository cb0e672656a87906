"""The group `formats`: kinds of file for `output.formats` and `igfw export`."""

from typing import Any

from igfw import hookimpl


@hookimpl
def igfw_plugins() -> list[type[Any]]:
    from .netcdf import NetCDF
    from .vtk import Vtk

    return [NetCDF, Vtk]
