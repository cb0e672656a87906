from pathlib import Path
from typing import Any

from igfw.plugin import Format
from igfw_plugins.support.files.writing import netcdf_lock


class NetCDF(Format):
    """The format that every run writes anyway. It lets `igfw export` write quantities and cuts in it too."""

    name = "netcdf"
    suffix = ".nc"

    def write(self, dataset: Any, path: Path) -> None:
        with netcdf_lock:
            dataset.drop_encoding().to_netcdf(path, engine="netcdf4")
