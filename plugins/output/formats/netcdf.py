from pathlib import Path
from typing import Any

from igfw.plugin import Format
from igfw_plugins.support.files.writing import netcdf_lock


class NetCDF(Format):
    """NetCDF, which every run writes anyway. Name it to make `igfw export` write quantities and slices as NetCDF."""

    name = "netcdf"
    suffix = ".nc"

    def write(self, dataset: Any, path: Path) -> None:
        with netcdf_lock:
            dataset.drop_encoding().to_netcdf(path, engine="netcdf4")
