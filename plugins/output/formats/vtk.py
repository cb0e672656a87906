"""VTK's XML files. They are written here, as VTK itself is a download of over 100 MB."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, tostring

import numpy as np

from igfw import InputError
from igfw.plugin import Format

SLAB_VALUES = 1 << 15
_GAP = "..."


class Vtk(Format):
    """A rectilinear grid for ParaView and VisIt, with the variables as cell data and the vector `velocity`."""

    name = "vtk"
    suffix = ".vtr"
    series_suffix = ".pvd"

    def write(self, dataset: Any, path: Path) -> None:
        if not set(dataset.dims) <= set("xyz") or not dataset.dims:
            raise InputError("a VTK file holds variables on one or more of the axes x, y and z; write this as CSV")
        faces = [_faces(dataset, axis) for axis in "xyz"]
        extent = " ".join(f"0 {len(positions) - 1}" for positions in faces)
        root = Element(
            "VTKFile", type="RectilinearGrid", version="1.0", byte_order="LittleEndian", header_type="UInt64"
        )
        grid = SubElement(root, "RectilinearGrid", WholeExtent=extent)
        contents = list[Iterator[bytes]]()

        def add_array(parent: Element, name: str, size: int, parts: Iterable[Any], **attributes: str) -> None:
            about = {"type": "Float64", "Name": name, "format": "binary", **attributes}
            SubElement(parent, "DataArray", about).text = _GAP
            contents.append(_encoded(size, parts))

        if "time" in dataset.coords:
            add_array(SubElement(grid, "FieldData"), "TimeValue", 1, [dataset.time.values], NumberOfTuples="1")
        piece = SubElement(grid, "Piece", Extent=extent)
        cells = SubElement(piece, "CellData")
        dataset = dataset.transpose("z", "y", "x", missing_dims="ignore")
        for name, variable in dataset.data_vars.items():
            add_array(cells, str(name), variable.size, _slabs(variable))
        needed = [name for name, axis in zip("uvw", "xyz", strict=True) if axis in dataset.coords]
        if all(name in dataset for name in needed) and "velocity" not in dataset:
            parts = zip(*(_slabs(dataset[name]) if name in needed else repeat(0.0) for name in "uvw"), strict=False)
            vectors = (np.stack(np.broadcast_arrays(*components), axis=-1) for components in parts)
            add_array(cells, "velocity", 3 * dataset[needed[0]].size, vectors, NumberOfComponents="3")
        coordinates = SubElement(piece, "Coordinates")
        for axis, positions in zip("xyz", faces, strict=True):
            add_array(coordinates, axis, len(positions), [positions])
        # The arrays go into the gaps of the outline a slab at a time, as they may be larger than memory.
        outline = tostring(root, encoding="utf-8", xml_declaration=True).split(f">{_GAP}<".encode())
        with path.open("wb") as file:
            for before, content in zip(outline, contents, strict=False):
                file.writelines(chain([before, b">"], content, [b"<"]))
            file.write(outline[-1])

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
    centres = dataset[axis].values
    faces = dataset[axis].attrs.get("faces", ())
    if len(faces) == len(centres) + 1:
        return np.asarray(faces)
    between = 0.5 * (centres[1:] + centres[:-1])
    return np.concatenate([2 * centres[:1] - between[:1], between, 2 * centres[-1:] - between[-1:]])


def _slabs(variable: Any) -> Iterator[np.ndarray]:
    if not variable.ndim:
        return iter([variable.values])
    thickness = max(1, SLAB_VALUES * len(variable) // variable.size)
    return (variable[start : start + thickness].values for start in range(0, len(variable), thickness))


def _encoded(size: int, parts: Iterable[Any]) -> Iterator[bytes]:
    """The count of bytes and then the values, as one run of base64, which takes three bytes at a time."""
    waiting = (8 * size).to_bytes(8, "little")
    for part in parts:
        waiting += np.ascontiguousarray(part, dtype="<f8").tobytes()
        whole = len(waiting) // 3 * 3
        yield base64.b64encode(waiting[:whole])
        waiting = waiting[whole:]
    yield base64.b64encode(waiting)
