"""Fields from files that VTK, Gmsh and meshio write, against the closed form for layers in series."""

from pathlib import Path

import gmsh
import meshio
import numpy as np
import pytest
import vtk
from test_vtk import filtered, forms, named, write
from vtk.util.numpy_support import vtk_to_numpy

from common import fissura

LAYERS = np.array([1, 128, 0.0625, 5])
IN_SERIES = 4 / (1 / LAYERS).sum()
CUBE = "mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 8, shape = 'tet' }"


def permeability_at(x):
    return LAYERS[(4 * np.asarray(x)).astype(int)]


def head_at(points):
    return 3 - 2 * np.asarray(points)[..., 0]


def rate(mesh, file):
    """With `k` for the permeability and `h` for both pressures."""
    Path("case.toml").write_text(
        f"""{mesh}
        field = [{{ name = 'k', file = '{file}', array = 'perm x' }}, {{ name = 'h', file = '{file}' }}]
        matrix.permeability = 'k'
        boundary = [{{ group = 'xmin', pressure = 'h' }}, {{ group = 'xmax', pressure = 'h' }}]"""
    )
    return fissura("solve", "case.toml", "--bounds", "off")["outflow"]["xmax"]


def assert_in_series(file):
    for mesh in (f"mesh.file = '{file}'", CUBE):
        assert rate(mesh, file) == pytest.approx(2 * IN_SERIES, rel=1e-8), mesh


def layered_image(layers=2):
    grid = vtk.vtkImageData(dimensions=(5, 3, layers + 1), spacing=(0.25, 0.5, 0.5))
    centres = vtk_to_numpy(filtered(vtk.vtkCellCenters(), grid).GetPoints().GetData())
    grid.GetCellData().AddArray(named("perm x", permeability_at(centres[:, 0]).astype(np.float32)))
    grid.GetPointData().AddArray(named("h", head_at([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())])))
    return grid


@pytest.mark.parametrize(
    ("ending", "conversion"),
    [("vti", None), ("vts", vtk.vtkImageDataToPointSet), ("vtu", vtk.vtkDataSetTriangleFilter)],
)
def test_vtk_arrays(ending, conversion):
    grid = filtered(conversion(), layered_image()) if conversion else layered_image()
    for file in forms(grid, ending):
        assert_in_series(file)


def test_a_flat_grid_is_a_map():
    grid = layered_image(layers=0)
    grid.SetOrigin(0, 0, 350)
    assert_in_series(write(vtk.vtkXMLImageDataWriter(), grid, "a.vti"))


def test_pieces_with_ghost_cells():
    pieces = vtk.vtkExtractUnstructuredGridPiece()
    pieces.SetInputData(filtered(vtk.vtkAppendFilter(), layered_image()))
    writer = vtk.vtkXMLPUnstructuredGridWriter(number_of_pieces=3, end_piece=2, ghost_level=1, file_name="a.pvtu")
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.Write()
    assert_in_series("a.pvtu")


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(("head_data", "order"), [("NodeData", 1), ("ElementNodeData", 1), ("ElementNodeData", 2)])
def test_gmsh_views(version, binary, head_data, order):
    gmsh.initialize(interruptible=False)
    try:
        options = {"General.Terminal": 0, "Mesh.MshFileVersion": version, "Mesh.Binary": binary, "Mesh.SaveAll": 1}
        for name, value in (options | {"PostProcessing.SaveMesh": 0, "Mesh.MeshSizeMin": 0.4}).items():
            gmsh.option.setNumber(name, value)
        boxes = [(3, gmsh.model.occ.addBox(layer / 4, 0, 0, 0.25, 1, 1)) for layer in range(4)]
        gmsh.model.occ.fragment(boxes, [])
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        gmsh.write("a.msh")
        node_tags, coordinates, _ = gmsh.model.mesh.getNodes()
        points = np.zeros((int(node_tags.max()) + 1, 3))
        points[node_tags] = coordinates.reshape(-1, 3)
        _, (tags,), (nodes,) = gmsh.model.mesh.getElements(3)
        corners = points[nodes.reshape(len(tags), -1)]
        permeabilities = permeability_at(corners[..., 0].mean(axis=1))
        heads = (node_tags, head_at(points[node_tags])) if head_data == "NodeData" else (tags, head_at(corners).ravel())
        # Only the last time step counts.
        views = {
            "perm x": ("ElementData", [(tags, 7 * permeabilities), (tags, permeabilities)]),
            "h": (head_data, [heads]),
        }
        for name, (kind, steps) in views.items():
            view = gmsh.view.add(name)
            for step, (owners, values) in enumerate(steps):
                gmsh.view.addHomogeneousModelData(view, step, "", kind, owners, values, numComponents=1)
            gmsh.view.write(view, "a.msh", append=True)
    finally:
        gmsh.finalize()
    assert_in_series("a.msh")


@pytest.mark.parametrize(("file", "form"), [("a.msh", "gmsh22"), ("a.msh", "gmsh"), ("a.vtu", "vtu")])
def test_meshio_arrays(file, form):
    Path("cube.toml").write_text(CUBE)
    fissura("import", "cube.toml", "-o", "cube.vtu")
    cube = meshio.read("cube.vtu")
    (cells,) = cube.cells
    permeabilities = permeability_at(cube.points[cells.data][..., 0].mean(axis=1))
    mesh = meshio.Mesh(cube.points, cube.cells, {"h": head_at(cube.points)}, {"perm x": [permeabilities]})
    meshio.write(file, mesh, form)
    assert_in_series(file)
