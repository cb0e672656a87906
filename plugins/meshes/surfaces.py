"""Makes the triangles of an STL file into closed shells that face outwards, so that they have an inside."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from igfw import InputError
from igfw.internals import is_stored_case
from igfw_plugins.support.files.inputs import InputFile

from .shapes import Facets
from .stl import read_triangles

WELD = 1e-7
"""Corners that are nearer than this share of the body's size are one."""
MOST_PROBES = 20_000
"""So many corners are tried, to see whether a shell lies within the others."""


def mesh(file: InputFile) -> Facets:
    return _mesh(file, is_stored_case())


@lru_cache(maxsize=8)
def _mesh(file: InputFile, is_stored: bool) -> Facets:
    vertices, faces = _welded(read_triangles(file))
    faces = _closed(vertices, faces, file)
    if not is_stored:
        _refuse_flat_parts(vertices, faces, file)
    faces = _facing_outwards(vertices, faces)
    _, edge_of, direction = _edges(faces)
    return Facets(vertices[faces], is_oriented=not np.bincount(edge_of, direction).any())


def _welded(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, and the three of each triangle that keeps an area. STL repeats a corner for each triangle."""
    from scipy.spatial import KDTree

    points = corners.reshape(-1, 3)
    reach = WELD * (np.ptp(points, axis=0).max() or 1.0)
    # One point stands for all in a small cube, which bounds the number of pairs that are near.
    cubes = np.floor((points - points.min(axis=0)) * (2 / reach)).astype(np.int64)
    first, cube_of = _distinct_rows(cubes)
    near = KDTree(points[first]).query_pairs(reach, p=np.inf, output_type="ndarray")
    groups = _groups(len(first), near[:, 0], near[:, 1])
    vertices = np.empty((groups.max() + 1, 3))
    vertices[groups] = points[first]
    faces = groups[cube_of].reshape(-1, 3).astype(np.int64)
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _closed(vertices: np.ndarray, faces: np.ndarray, file: InputFile) -> np.ndarray:
    """Without repeated triangles. A pair that faces both ways stays only if needed, as where two bodies touch."""
    in_order = np.sort(faces, axis=1)
    sense = _edges(faces)[2].reshape(-1, 3).sum(axis=1, keepdims=True)
    for keys in (in_order, np.hstack([in_order, sense]), np.arange(len(faces))[:, None]):
        kept = faces[np.sort(_distinct_rows(keys)[0])]
        ends, edge_of, _ = _edges(kept)
        is_open = np.bincount(edge_of) % 2 == 1
        if not is_open.any() and len(kept):
            return kept
    if not len(faces):
        raise InputError(f"{file.path} is empty: none of its triangles has an area")
    place = _place(vertices[ends[is_open][0]])
    problem = f"{file.path} is open, so it has no inside: {is_open.sum():,} edges border a hole, one at ({place})"
    raise InputError(f"{problem}. Close it in a CAD or mesh program")


def _refuse_flat_parts(vertices: np.ndarray, faces: np.ndarray, file: InputFile) -> None:
    """In such a part, each triangle has a twin that faces the other way, and the two enclose nothing."""
    _, twins_of = _distinct_rows(np.sort(faces, axis=1))
    is_twin = np.bincount(twins_of)[twins_of] > 1
    _, edge_of, _ = _edges(faces)
    part_of = _groups(len(faces) + edge_of.max() + 1, np.arange(edge_of.size) // 3, len(faces) + edge_of)[: len(faces)]
    is_flat = (np.bincount(part_of, ~is_twin) == 0)[part_of]
    if is_flat.any():
        problem = f"{file.path} has a two-sided surface near ({_place(vertices[faces[is_flat][0]])})"
        raise InputError(f"{problem}, which encloses nothing. Export each triangle once")


def _facing_outwards(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """A shell that faces inwards is a cavity if it lies within the others, and otherwise a mirrored body."""
    shell_of, is_turned = _shells(faces)
    sizes = np.bincount(shell_of)
    turned_counts = np.bincount(shell_of, is_turned)
    faces = _reversed(faces, is_turned ^ (2 * turned_counts > sizes)[shell_of])  # as most of its triangles face
    if not _are_closed(faces, shell_of):
        return faces

    volumes = np.bincount(shell_of, np.linalg.det(vertices[faces] - vertices.mean(axis=0)))
    largest = np.abs(volumes).argmax()
    may_be_cavity = (volumes * volumes[largest] < 0) | ((turned_counts > 0) & (turned_counts < sizes))
    may_be_cavity[largest] = False
    faces = _reversed(faces, (volumes < 0)[shell_of])

    doubtful = np.flatnonzero(may_be_cavity[shell_of])
    if not len(doubtful):
        return faces
    one_each = doubtful[np.unique(shell_of[doubtful], return_index=True)[1]]
    probed = np.union1d(doubtful[:: 1 + len(doubtful) // MOST_PROBES], one_each)
    points = list(vertices[faces[probed]].reshape(-1, 3).T)
    is_inside = Facets(vertices[faces[~may_be_cavity[shell_of]]]).along(0, points)(points[0])
    sticks_out = np.bincount(shell_of[probed].repeat(3), ~np.broadcast_to(is_inside, len(points[0])), len(sizes)) > 0
    return _reversed(faces, (may_be_cavity & ~sticks_out)[shell_of])


def _shells(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shell of each triangle, and which triangles must turn for all of a shell to face one way.

    Triangles belong together if they are the only two at an edge.
    """
    _, edge_of, direction = _edges(faces)
    order = np.argsort(edge_of, kind="stable")
    one, other = order[np.bincount(edge_of)[edge_of[order]] == 2].reshape(-1, 2).T
    disagrees = direction[one] == direction[other]
    # Each triangle is two nodes, its front and its back. Linked sides face the same way.
    fronts = 2 * (one // 3)
    matching = 2 * (other // 3) + disagrees
    sides = _groups(2 * len(faces), np.append(fronts, fronts + 1), np.append(matching, matching ^ 1)).reshape(-1, 2)
    return np.unique(sides.min(axis=1), return_inverse=True)[1], sides[:, 0] > sides[:, 1]


def _are_closed(faces: np.ndarray, shell_of: np.ndarray) -> bool:
    """Whether each shell is closed by itself. Bodies that share an edge or a face are not told apart."""
    _, edge_of, direction = _edges(faces)
    _, kind = _distinct_rows(np.column_stack([edge_of, shell_of.repeat(3)]))
    return not np.bincount(kind, direction).any()


def _edges(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ends of each edge; and for the three sides of each triangle in turn, the edge and the direction along it."""
    starts = faces.ravel()
    stops = np.roll(faces, -1, axis=1).ravel()
    count = faces.max(initial=0) + 1
    keys, edge_of = np.unique(np.minimum(starts, stops) * count + np.maximum(starts, stops), return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), edge_of, np.sign(stops - starts)


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each kind, and the kind of each. It is several times as quick as `np.unique` along an axis."""
    order = np.lexsort(rows.T)
    is_first = np.diff(rows[order], axis=0, prepend=-2).any(axis=1)
    kinds = np.empty(len(rows), int)
    kinds[order] = np.cumsum(is_first) - 1
    return order[is_first], kinds


def _groups(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For so many nodes and some links between them, the number of the connected group of each node."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(one), bool), (one.astype(np.int32), other.astype(np.int32))), shape=(count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


def _reversed(faces: np.ndarray, which: np.ndarray) -> np.ndarray:
    return np.where(which[:, None], faces[:, ::-1], faces)


def _place(points: np.ndarray) -> str:
    return ", ".join(f"{part:.6g}" for part in points.mean(axis=0))
