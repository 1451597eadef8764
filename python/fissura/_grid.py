"""A grid of results, and its forms in PyVista and meshio."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._messages import optional_module

if TYPE_CHECKING:
    import meshio
    import pyvista

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

POLYHEDRON = 42
MESHIO_NAMES = {
    1: "vertex",
    3: "line",
    5: "triangle",
    7: "polygon",
    9: "quad",
    10: "tetra",
    12: "hexahedron",
    13: "wedge",
    14: "pyramid",
}


def _no_integers() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(eq=False, repr=False)
class Grid:
    """Points, cells and the arrays on them, as in a `.vtu` file. `len` gives the number of cells.

    Attributes:
        points: A row of x, y and z for each point. A point on a fracture is there once for each side.
        connectivity: The points of all cells, end to end.
        offsets: Cell `i` has the points `connectivity[offsets[i]:offsets[i + 1]]`.
        cell_types: VTK's number for each cell's shape: 5 for a triangle, 10 for a tetrahedron, and so on.
        faces: For each general polyhedron (type 42) in turn: its number of faces, then each face's length and points.
        point_data: Arrays by name, with a value or a row for each point.
        cell_data: The same for the cells.
    """

    points: Reals = field(default_factory=lambda: np.zeros((0, 3)))
    connectivity: Integers = field(default_factory=_no_integers)
    offsets: Integers = field(default_factory=lambda: np.zeros(1, np.int64))
    cell_types: Integers = field(default_factory=_no_integers)
    faces: Integers = field(default_factory=_no_integers)
    point_data: dict[str, NDArray[Any]] = field(default_factory=dict)
    cell_data: dict[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.cell_types)

    def __repr__(self) -> str:
        return (
            f"Grid({len(self.points)} points, {len(self)} cells, "
            f"point_data={list(self.point_data)}, cell_data={list(self.cell_data)})"
        )

    @property
    def cell_centres(self) -> Reals:
        """The mean of each cell's points."""
        sums = np.add.reduceat(self.points[self.connectivity], self.offsets[:-1])
        return np.asarray(sums / np.diff(self.offsets)[:, None])

    def to_pyvista(self) -> "pyvista.UnstructuredGrid":
        """The same grid in PyVista, which must be installed."""
        pyvista = optional_module("pyvista")
        connectivity, lengths = self.connectivity, np.diff(self.offsets)
        if len(self.faces):
            rows = np.split(self.connectivity, self.offsets[1:-1])
            for cell, faces in self._polyhedra().items():
                rows[cell] = np.concatenate([[len(faces)], *([len(face), *face] for face in faces)])
            connectivity, lengths = np.concatenate(rows), np.array([len(row) for row in rows])
        rows_with_lengths = np.insert(connectivity, np.cumsum(lengths) - lengths, lengths)
        grid = pyvista.UnstructuredGrid(rows_with_lengths, self.cell_types.astype(np.uint8), self.points)
        grid.point_data.update(self.point_data)
        grid.cell_data.update(self.cell_data)
        return grid

    def to_meshio(self) -> "meshio.Mesh":
        """The same grid in meshio, which must be installed. The cells are sorted into one block for each shape."""
        meshio = optional_module("meshio")
        lengths = np.diff(self.offsets)
        polyhedra = self._polyhedra()
        blocks: list[tuple[str, object]] = []
        members = []
        for cell_type, length in np.unique(np.column_stack([self.cell_types, lengths]), axis=0):
            cells = np.flatnonzero((self.cell_types == cell_type) & (lengths == length))
            members.append(cells)
            if cell_type == POLYHEDRON:
                blocks.append((f"polyhedron{length}", [polyhedra[cell] for cell in cells.tolist()]))
            else:
                corners = self.connectivity[self.offsets[cells, None] + np.arange(length)]
                blocks.append((MESHIO_NAMES[cell_type], corners))
        cell_data = {name: [values[cells] for cells in members] for name, values in self.cell_data.items()}
        return meshio.Mesh(self.points, blocks, point_data=dict(self.point_data), cell_data=cell_data)

    def _polyhedra(self) -> dict[int, list[Integers]]:
        """The faces of each general polyhedron, by its cell."""
        polyhedra: dict[int, list[Integers]] = {}
        place = 0
        for cell in np.flatnonzero(self.cell_types == POLYHEDRON):
            faces = polyhedra[int(cell)] = []
            face_count = self.faces[place]
            place += 1
            for _ in range(face_count):
                length = int(self.faces[place])
                faces.append(self.faces[place + 1 : place + 1 + length])
                place += 1 + length
        return polyhedra
