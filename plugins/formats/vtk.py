"""VTK's XML files. They are written here, as VTK itself is a download of over 100 MB."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from igfw import InputError
from igfw.plugin import Format


class Vtk(Format):
    """A rectilinear grid for ParaView and VisIt, with the variables as cell data and the vector `velocity`."""

    name, suffix, series_suffix = "vtk", ".vtr", ".pvd"

    def write(self, dataset: Any, path: Path) -> None:
        if not set(dataset.dims) <= set("xyz") or not dataset.dims:
            raise InputError("a VTK file holds variables on one or more of the axes x, y and z; write this as CSV")
        faces = [_faces(dataset, axis) for axis in "xyz"]
        extent = " ".join(f"0 {len(own) - 1}" for own in faces)
        root = Element(
            "VTKFile", type="RectilinearGrid", version="1.0", byte_order="LittleEndian", header_type="UInt64"
        )
        grid = SubElement(root, "RectilinearGrid", WholeExtent=extent)
        if "time" in dataset.coords:
            _add_array(SubElement(grid, "FieldData"), "TimeValue", [dataset.time.values], NumberOfTuples="1")
        piece = SubElement(grid, "Piece", Extent=extent)
        cells = SubElement(piece, "CellData")
        dataset = dataset.transpose("z", "y", "x", missing_dims="ignore")
        for name, variable in dataset.data_vars.items():
            _add_array(cells, str(name), variable.values)
        needed = [name for name, axis in zip("uvw", "xyz", strict=True) if axis in dataset.coords]
        if all(name in dataset for name in needed) and "velocity" not in dataset:
            parts = np.broadcast_arrays(*(dataset[name].values if name in needed else 0.0 for name in "uvw"))
            _add_array(cells, "velocity", np.stack(parts, axis=-1), NumberOfComponents="3")
        coordinates = SubElement(piece, "Coordinates")
        for axis, own in zip("xyz", faces, strict=True):
            _add_array(coordinates, axis, own)
        ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)

    def write_series(self, files: Sequence[tuple[float, str]], path: Path) -> None:
        root = Element("VTKFile", type="Collection", version="0.1")
        collection = SubElement(root, "Collection")
        for time, file in files:
            SubElement(collection, "DataSet", timestep=repr(time), part="0", file=file)
        ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _faces(dataset: Any, axis: str) -> np.ndarray:
    """An axis that the data lack, or that has been cut, is one plane."""
    if axis not in dataset.dims:
        return np.array([float(dataset[axis]) if axis in dataset.coords else 0.0])
    centres, faces = dataset[axis].values, dataset[axis].attrs.get("faces", ())
    if len(faces) == len(centres) + 1:
        return np.asarray(faces)
    between = 0.5 * (centres[1:] + centres[:-1])
    return np.concatenate([2 * centres[:1] - between[:1], between, 2 * centres[-1:] - between[-1:]])


def _add_array(parent: Element, name: str, values: Any, **attributes: str) -> None:
    data = np.ascontiguousarray(values, dtype="<f8").tobytes()
    array = SubElement(parent, "DataArray", {"type": "Float64", "Name": name, "format": "binary", **attributes})
    array.text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
