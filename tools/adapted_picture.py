"""Draws the picture of an adapted mesh in docs/tutorial-accuracy.md.

fissura solve fixtures/joints.toml --accuracy 0.02 -o joints
python tools/adapted_picture.py joints docs/images/adapted.png
"""

import sys
from pathlib import Path

import numpy as np
import vtk
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from vtk import vtkDataSet
from vtk.util.numpy_support import vtk_to_numpy

SLICE_HEIGHT = 50.0


def read(path: Path) -> vtkDataSet:
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def sliced(grid: vtkDataSet) -> vtkDataSet:
    plane = vtk.vtkPlane()
    plane.SetOrigin(0, 0, SLICE_HEIGHT)
    cutter = vtk.vtkCutter()
    cutter.SetCutFunction(plane)
    cutter.GenerateTrianglesOff()
    cutter.SetInputData(grid)
    cutter.Update()
    return cutter.GetOutput()


def outlines(grid: vtkDataSet) -> list[NDArray[np.float64]]:
    """The corners of each cell."""
    return [vtk_to_numpy(grid.GetCell(cell).GetPoints().GetData()).copy() for cell in range(grid.GetNumberOfCells())]


def cell_values(grid: vtkDataSet, name: str) -> NDArray[np.float64]:
    return np.array(vtk_to_numpy(grid.GetCellData().GetArray(name)), dtype=float)


def largest_fracture(fractures: vtkDataSet) -> tuple[list[NDArray[np.float64]], NDArray[np.float64]]:
    """The faces of the fracture that has most, in its own plane, and their pressures."""
    groups = cell_values(fractures, "group").astype(int)
    chosen = groups == np.bincount(groups).argmax()
    faces = np.array(outlines(fractures))[chosen]
    offsets = faces - faces.mean(axis=(0, 1))
    axes = np.linalg.svd(offsets.reshape(-1, 3), full_matrices=False)[2][:2]
    return list(offsets @ axes.T), cell_values(fractures, "pressure")[chosen]


def main(folder: str, picture: str) -> None:
    fractures = read(Path(folder) / "fractures.vtu")
    rock = sliced(read(Path(folder) / "matrix.vtu"))
    figure = Figure(figsize=(12, 5.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    faces, pressures = largest_fracture(fractures)
    cells = [corners[:, :2] for corners in outlines(rock)]
    for axes, shapes, values in [(left, faces, pressures), (right, cells, cell_values(rock, "pressure"))]:
        mesh = PolyCollection(shapes, array=values, edgecolors="white", linewidths=0.25, clim=(0, 1e5))
        axes.add_collection(mesh)
        axes.set(aspect="equal", xlabel="m", ylabel="m")
        axes.margins(0.01)
        axes.autoscale_view()
    right.add_collection(LineCollection([ends[:, :2] for ends in outlines(sliced(fractures))], colors="crimson"))
    left.set_title("One joint")
    right.set_title(f"The rock at z = {SLICE_HEIGHT:g} m, with the joints in red")
    figure.colorbar(mesh, label="pressure (Pa)")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
