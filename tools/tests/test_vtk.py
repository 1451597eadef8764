"""Real VTK reads what we write, and we read what it writes."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from common import FIXTURES, MPIRUN, PROGRAM, fissura

SHAPES = ["hex", "tet", "prism", "pyramid", "polyhedron", "quad", "tri", "polygon"]
READERS = {
    ".vtu": vtk.vtkXMLUnstructuredGridReader,
    ".vtm": vtk.vtkXMLMultiBlockDataReader,
    ".pvtu": vtk.vtkXMLPUnstructuredGridReader,
    ".vtk": vtk.vtkUnstructuredGridReader,
}


def read(path):
    log = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(log)
    reader = READERS[Path(path).suffix]()
    reader.SetFileName(str(path))
    reader.Update()
    assert log.GetOutput() == ""
    return reader.GetOutput()


def blocks(path):
    data = read(path)
    name = vtk.vtkCompositeDataSet.NAME()
    return {data.GetMetaData(k).Get(name): data.GetBlock(k) for k in range(data.GetNumberOfBlocks())}


def on_cells(grid, name):
    return vtk_to_numpy(grid.GetCellData().GetArray(name))


def on_points(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def assert_fills(grid, dimension, total):
    sizes = vtk.vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    wanted = [grid.GetCell(k).GetCellDimension() == dimension for k in range(grid.GetNumberOfCells())]
    measures = on_cells(sizes.GetOutput(), ["Length", "Area", "Volume"][dimension - 1])[wanted]
    assert measures.min() > 0 and measures.sum() == pytest.approx(total, rel=1e-12)


def barrier_case(shape):
    """The rate is 1/3, and the traces are 5/6 and 1/6."""
    dimension = 3 if shape in SHAPES[:5] else 2
    Path("case.toml").write_text(
        f"""mesh = {{ box = {[[0] * dimension, [1] * dimension]}, cells = 4, shape = '{shape}' }}
        matrix.permeability = 1
        fracture = {{ name = 'a<&>"b', where = 'x == 0.5', aperture = 0.2, permeability = 0.1 }}
        boundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'xmax', pressure = 0 }}]"""
    )
    return dimension


def assert_has_the_jump(matrix):
    x, pressure = vtk_to_numpy(matrix.GetPoints().GetData())[:, 0], on_points(matrix, "pressure")
    for cell in range(matrix.GetNumberOfCells()):
        ids = matrix.GetCell(cell).GetPointIds()
        points = [ids.GetId(k) for k in range(ids.GetNumberOfIds())]
        expected = (1 if x[points].mean() < 0.5 else 1 / 3) - x[points] / 3
        assert pressure[points] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
def test_solutions_open_with_their_jump(shape):
    dimension = barrier_case(shape)
    fissura("solve", "case.toml", "--scheme", "all", "--submesh", "-o", "out")
    classes = fissura("classes", "case.toml")
    for scheme in ("vag-fe", "vag-cv", "hfv"):
        matrix, fractures, intersections = blocks(f"out/{scheme}/solution.vtm").values()
        assert_fills(matrix, dimension, 1)
        assert_fills(fractures, dimension - 1, 1)
        assert_has_the_jump(matrix)
        assert matrix.GetNumberOfPoints() == classes["vertex_classes"] and intersections.GetNumberOfCells() == 0
        assert len(set(on_points(matrix, "vertex"))) == classes["vertices"]
        assert np.allclose(on_cells(matrix, "velocity"), [1 / 3, 0, 0], atol=1e-8)
        expected = {"pressure": 1 / 2, "trace_minus": 5 / 6, "trace_plus": 1 / 6, "jump": -2 / 3, "normal": [1, 0, 0]}
        expected |= {"exchange_minus": 1 / 3, "exchange_plus": -1 / 3, "flow_per_width": 0, "aperture": 0.2}
        for name, value in expected.items():
            assert np.allclose(on_cells(fractures, name), value, atol=1e-8), name
    assert_fills(read("out/vag-fe/submesh.vtu"), dimension, 1)
    assert_has_the_jump(read("out/vag-fe/submesh.vtu"))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_mesh_file_fills_the_domain(shape):
    dimension = barrier_case(shape)
    for command in ("import", "tag", "classes", "submesh"):
        for file in ("a.vtu", "a.vtk"):
            fissura(command, "case.toml", "-o", file)
            assert_fills(read(file), dimension, 1)
    fissura("export", "case.toml", "-o", "model")
    model = blocks("model/model.vtm")
    assert_fills(model["matrix"], dimension, 1)
    assert_fills(model["boundary"], dimension - 1, 2 * dimension)
    assert np.allclose(on_cells(model["matrix"], "permeability"), 1)
    assert np.allclose(on_cells(model["fractures"], "permeability"), 0.1)
    assert set(on_cells(model["boundary"], "boundary")) == {0, 1, 2}


def test_error_fields_findings_and_intersections_open():
    fissura("verify", "--levels", "4,8", "--scheme", "hfv", "-o", "report")
    for grid in blocks("report/hfv/error.vtm").values():
        assert on_cells(grid, "error") == pytest.approx(on_cells(grid, "pressure") - on_cells(grid, "exact"))
        assert 0 < np.linalg.norm(on_cells(grid, "error")) < 0.03 * np.linalg.norm(on_cells(grid, "exact"))
    fissura("export", FIXTURES / "reference/four-tet-coarse.msh", "-o", "model")
    assert_fills(blocks("model/model.vtm")["intersections"], 1, 1)
    subprocess.run([PROGRAM, "check", FIXTURES / "inputs/unglued.msh", "-o", "faults", "-q"], check=False)
    assert_fills(blocks("faults/findings.vtm")["unglued-volumes"], 2, 2)


@pytest.mark.parametrize("shape", ["tet", "polyhedron"])
def test_pieces_open_as_one_mesh(shape):
    barrier_case(shape)
    command = [PROGRAM, "solve", "case.toml", "--scheme", "all", "-o", "out", "-q"]
    subprocess.run([*MPIRUN, "-np", "4", *command], check=True, timeout=120)
    for scheme in ("vag-fe", "hfv"):
        matrix, fractures = read(f"out/{scheme}/matrix.pvtu"), read(f"out/{scheme}/fractures.pvtu")
        pieces = blocks(f"out/{scheme}/solution.vtm")["matrix"]
        assert (pieces.GetNumberOfPieces(), pieces.GetNumberOfCells()) == (4, matrix.GetNumberOfCells())
        assert_fills(matrix, 3, 1)
        assert_fills(fractures, 2, 1)
        assert_has_the_jump(matrix)
        assert np.allclose(on_points(fractures, "pressure"), 0.5)


XML_FORMS = [
    "DataModeToAscii",
    "DataModeToBinary",
    "DataModeToBinary CompressorTypeToNone",
    "DataModeToAppended",
    "DataModeToAppended CompressorTypeToNone HeaderTypeToUInt64",
    "DataModeToAppended raw",
    "DataModeToAppended raw CompressorTypeToNone ByteOrderToBigEndian",
    "DataModeToAppended raw CompressorTypeToLZ4 HeaderTypeToUInt64",
    "DataModeToBinary CompressorTypeToLZMA",
]


@pytest.mark.parametrize("shape", ["tet", "prism", "polyhedron", "polygon"])
@pytest.mark.parametrize("form", [*XML_FORMS, "FileTypeToASCII", "FileTypeToBinary", "FileTypeToBinary old"])
def test_files_that_vtk_wrote_are_read(shape, form):
    barrier_case(shape)
    Path("case.toml").write_text(Path("case.toml").read_text().replace("cells = 4", "cells = 12").replace('<&>"', ""))
    original = fissura("classes", "case.toml")
    fissura("tag", "case.toml", "-o", "ours.vtu")
    grid = read("ours.vtu")
    grid.GetCellData().GetArray("group").SetName("region")
    grid.GetPoints().GetData().GetRange(-1)
    is_xml = form in XML_FORMS
    writer, file = (
        (vtk.vtkXMLUnstructuredGridWriter(), "a.vtu") if is_xml else (vtk.vtkUnstructuredGridWriter(), "a.vtk")
    )
    settings = {"raw": lambda: writer.SetEncodeAppendedData(0), "old": lambda: writer.SetFileVersion(42)}
    for setting in form.split():
        (settings.get(setting) or getattr(writer, f"Set{setting}"))()
    writer.SetFileName(file)
    writer.SetInputData(grid)
    writer.Write()
    copy = fissura("classes", file, "--groups", "region")
    assert copy == pytest.approx(original)
