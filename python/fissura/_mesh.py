"""A mesh from arrays."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_array, indices, points, reals
from ._grid import Reals
from ._messages import Error

# The corners of a cell of a regular grid, as steps along the axes, in Gmsh's order.
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CUBE = [(*corner, level) for level in (0, 1) for corner in SQUARE]


@dataclass(eq=False, repr=False)
class Mesh:
    """A mesh from arrays. A case takes it as its `mesh`, or wherever it takes the `file` of a mesh.

    Attributes:
        points: A row for each point: x and y for a 2D mesh, or x, y and z for a 3D one.
        cells: A row of point numbers for each cell, counted from 0. In 2D a row is a polygon. In 3D it is a
            tetrahedron, pyramid, prism or hexahedron, in Gmsh's order. For mixed shapes give a list of such arrays.
        groups: What a case selects by name. A group of cells is a list of their numbers, or a mask. A group of
            faces, such as a fracture, has a row of point numbers for each face.
        cell_data: Arrays that a case's `field` can name, with a value or a row for each cell.
        point_data: The same for the points.
    """

    points: ArrayLike
    cells: ArrayLike | Sequence[ArrayLike]
    groups: Mapping[str, ArrayLike | Sequence[ArrayLike]] = field(default_factory=dict)
    cell_data: Mapping[str, ArrayLike] = field(default_factory=dict)
    point_data: Mapping[str, ArrayLike] = field(default_factory=dict)


def regular_grid(box: object, array_name: str, values: object, place: str) -> Mesh:
    """A box that is divided into one cell for each `values[i, j]` or `values[i, j, k]`, which go along x, y and z."""
    corners = reals(box, f"the box of {place}")
    if corners.shape not in ((2, 2), (2, 3)):
        raise Error(f"{place} needs a `box` for its `values`: the lower corner, then the upper one")
    dimension = corners.shape[1]
    array = reals(values, f"{place}.values")
    if array.ndim < dimension or array.size == 0:
        raise Error(
            f"{place}.values has the shape {array.shape}, and its box is {dimension}D; give it an axis for each "
            "direction, or for a map give the field a 2D `box` of its own"
        )
    counts = array.shape[:dimension]
    ticks = [np.linspace(low, high, count + 1) for low, high, count in zip(*corners, counts, strict=True)]
    nodes = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    node_numbers = np.arange(nodes[..., 0].size).reshape(nodes.shape[:-1])
    columns = []
    for steps in SQUARE if dimension == 2 else CUBE:
        shifted = tuple(slice(step, step + count) for step, count in zip(steps, counts, strict=True))
        columns.append(node_numbers[shifted].ravel())
    rows = array.reshape(len(columns[0]), -1)
    return Mesh(nodes.reshape(-1, dimension), np.column_stack(columns), cell_data={array_name: rows})


def mesh_arrays(mesh: Mesh, name: str) -> dict[str, object]:
    """The mesh as `src/python/subject.rs` takes it. `name` is what the case and its messages call it."""
    coordinates = points(mesh.points, f"{name}.points")
    dimension = np.shape(mesh.points)[1]
    blocks = [(dimension, rows) for rows in _blocks_of(mesh.cells, f"{name}.cells")]
    if any(rows.ndim != 2 for _, rows in blocks):
        raise Error(f"{name}.cells must have a row of point numbers for each cell")
    cell_count = element_count = sum(len(rows) for _, rows in blocks)

    groups = []
    for group, members in mesh.groups.items():
        place = f"the group `{group}` of {name}"
        faces = _blocks_of(_without_mask(members, cell_count, place), place)
        if faces[0].ndim == 1:
            if np.any(faces[0] >= cell_count):
                raise Error(f"{place} has cell {faces[0].max()}, and there are {cell_count}, numbered from 0")
            groups.append((str(group), faces[0]))
            continue
        blocks += [(dimension - 1, rows) for rows in faces]
        first, element_count = element_count, element_count + sum(map(len, faces))
        groups.append((str(group), np.arange(first, element_count, dtype=np.uint32)))
    return {
        "name": name,
        "points": coordinates,
        "blocks": [{"dimension": own, "width": rows.shape[-1], "corners": rows} for own, rows in blocks],
        "groups": groups,
        "cell_data": _data_of(mesh.cell_data, cell_count, "cell", name),
        "point_data": _data_of(mesh.point_data, len(coordinates), "point", name),
    }


def _blocks_of(given: ArrayLike | Sequence[ArrayLike], name: str) -> list[NDArray[np.uint32]]:
    if isinstance(given, list | tuple) and given and indices(given[0], name).ndim == 2:
        blocks = [indices(rows, name) for rows in given]
        if any(rows.ndim != 2 for rows in blocks):
            raise Error(f"each array of {name} must have a row of point numbers for each element")
        return blocks
    rows = indices(given, name)  # type: ignore[arg-type]
    return list(rows) if rows.ndim == 3 and len(rows) else [rows]


def _without_mask(
    members: ArrayLike | Sequence[ArrayLike], cell_count: int, name: str
) -> ArrayLike | Sequence[ArrayLike]:
    members = as_array(members)
    # `np.where` gives a tuple of one array.
    if isinstance(members, tuple) and len(members) == 1 and isinstance(members[0], np.ndarray):
        members = members[0]
    if isinstance(members, list) and members and all(isinstance(one, numbers.Integral | np.bool_) for one in members):
        members = np.array(members)
    if not isinstance(members, np.ndarray):
        return members
    if members.dtype != bool:
        if members.shape == (cell_count,) and cell_count > 2 and np.isin(members, (0, 1)).all():
            raise Error(f"{name} has a 0 or 1 for each cell; give a mask as booleans, with `.astype(bool)`")
        return members
    if members.shape != (cell_count,):
        raise Error(f"{name} is a mask of shape {members.shape}; give it one entry for each of the {cell_count} cells")
    return np.flatnonzero(members)


def _data_of(arrays: Mapping[str, ArrayLike], count: int, site: str, name: str) -> list[tuple[str, Reals]]:
    data = [(str(key), reals(values, f"the array `{key}` of {name}")) for key, values in arrays.items()]
    for key, values in data:
        if len(values) != count:
            raise Error(f"the array `{key}` of {name} has {len(values)} rows; give one for each of its {count} {site}s")
    return data
