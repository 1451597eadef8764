"""Real VTK and meshio read what we write, and we read what VTK writes."""

import json
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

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


def corners_by_vtk(grid):
    rows = np.split(
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()), vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    )
    return [set(row) for row in rows[1:-1]]


def corners_by_meshio(mesh):
    return [set(np.hstack(cell)) for block in mesh.cells for cell in block.data]


def assert_both_read(folder):
    """VTK reads every file, and meshio finds the same points, cells and values in each grid."""
    paths = [path for path in Path(folder).rglob("*") if path.suffix in READERS]
    assert paths
    for path in paths:
        grid = read(path)
        if path.suffix in (".vtm", ".pvtu"):
            continue
        mesh = meshio.read(path)
        assert np.array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData())), path
        assert sum(len(block) for block in mesh.cells) == grid.GetNumberOfCells(), path
        assert len(mesh.cell_data) == grid.GetCellData().GetNumberOfArrays(), path
        assert corners_by_meshio(mesh) == corners_by_vtk(grid), path
        for name, values in mesh.cell_data.items():
            assert np.array_equal(np.concatenate(values), on_cells(grid, name), equal_nan=True), (path, name)
        for name, values in mesh.point_data.items():
            assert np.array_equal(values, on_points(grid, name)), (path, name)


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
        matrix, fractures = blocks(f"out/{scheme}/solution.vtm").values()
        assert_fills(matrix, dimension, 1)
        assert_fills(fractures, dimension - 1, 1)
        assert_has_the_jump(matrix)
        assert matrix.GetNumberOfPoints() == classes["vertex_classes"]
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
    assert_both_read(".")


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
    assert_both_read("out")
    fissura("solve", "case.toml", "-o", "out")
    assert not list(Path("out").glob("*/"))


def test_a_shell_faces_outward_on_every_rank():
    barrier_case("tet")
    shell = "max(abs(x - 0.5), abs(y - 0.5), abs(z - 0.5)) == 0.25"
    case = Path("case.toml").read_text().replace("x == 0.5", shell).replace("cells = 4", "cells = 12")
    Path("case.toml").write_text(case)
    subprocess.run([*MPIRUN, "-np", "5", PROGRAM, "solve", "case.toml", "-o", "out", "-q"], check=True, timeout=120)
    fractures = read("out/fractures.pvtu")
    corners = [fractures.GetCell(k).GetPoints().GetPoint(0) for k in range(fractures.GetNumberOfCells())]
    assert ((np.array(corners) - 0.5) * on_cells(fractures, "normal")).sum(axis=1) == pytest.approx(0.25)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cells", [1, 2, 4, 6])
def test_vtk_and_meshio_read_small_results(shape, cells):
    barrier_case(shape)
    lines = Path("case.toml").read_text().replace("cells = 4", f"cells = {cells}").splitlines()
    Path("case.toml").write_text("\n".join(line for line in lines if cells > 1 or "fracture" not in line))
    fissura("solve", "case.toml", "--submesh", "-o", "out/solution")
    fissura("export", "case.toml", "-o", "out/model")
    fissura("check", "case.toml", "-o", "out/findings")
    for command in ("import", "tag", "classes", "submesh"):
        has_polyhedra = shape == "polyhedron" and command != "submesh"
        # meshio has no polyhedra in the legacy format.
        for ending in ("vtu",) if has_polyhedra else ("vtu", "vtk"):
            fissura(command, "case.toml", "-o", f"out/{command}.{ending}")
        for flags in () if has_polyhedra or shape == "polygon" else ([], ["--binary"]):
            fissura(command, "case.toml", "-o", "a.msh", *flags)
            assert len(meshio.read("a.msh", "gmsh").points) == read(f"out/{command}.vtu").GetNumberOfPoints()
    assert_both_read("out")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("file", ["a.vtu", "a.vtk"])
def test_a_written_mesh_is_read_back_with_its_groups(shape, file):
    barrier_case(shape)
    Path("case.toml").write_text(Path("case.toml").read_text().replace("a<&>", "METADATA 5% é <&>"))
    tagged = fissura("tag", "case.toml", "-o", file)
    (fracture,) = tagged["fractures"]
    assert read(file).GetFieldData().HasArray(fracture["name"])
    imported = fissura("import", file)
    assert group_sizes(imported) == {"matrix": tagged["cells"], fracture["name"]: tagged["fracture_faces"]}
    assert fissura("classes", file) == pytest.approx(fissura("classes", "case.toml"))


def test_polyhedra_in_a_legacy_file_come_with_a_note():
    barrier_case("polyhedron")
    done = subprocess.run([PROGRAM, "tag", "case.toml", "-o", "a.vtk"], check=True, capture_output=True, text=True)
    assert "for meshio, write a .vtu file" in done.stdout


def test_a_filter_cannot_move_tagged_faces_unnoticed():
    barrier_case("polyhedron")
    Path("case.toml").write_text(Path("case.toml").read_text().replace('<&>"', ""))
    fissura("tag", "case.toml", "-o", "a.vtu")
    some = vtk.vtkExtractCells()
    some.AddCellRange(0, 10)
    part = filtered(some, read("a.vtu"))
    part.GetFieldData().ShallowCopy(read("a.vtu").GetFieldData())
    write(vtk.vtkXMLUnstructuredGridWriter(), part, "b.vtu")
    done = subprocess.run([PROGRAM, "import", "b.vtu"], check=True, capture_output=True, text=True)
    assert "changed since its faces were tagged" in done.stderr


def test_a_mesh_of_polyhedra_and_other_solids_keeps_its_data_on_their_cells():
    mixed = vtk.vtkAppendFilter()
    for cell_type, shift in [(12, 0), (15, 2), (10, 4), (13, 6)]:
        source = vtk.vtkCellTypeSource(cell_type=cell_type, blocks_dimensions=(1, 1, 1), output_precision=1)
        source.Update()
        block = source.GetOutput()
        vtk_to_numpy(block.GetPoints().GetData())[:, 1] += shift
        block.GetCellData().AddArray(named("k", np.full(block.GetNumberOfCells(), 1.0 + shift)))
        mixed.AddInputData(block)
    mixed.Update()
    write(vtk.vtkXMLUnstructuredGridWriter(), mixed.GetOutput(), "mixed.vtu")
    Path("case.toml").write_text(
        """mesh.file = 'mixed.vtu'
        field.name = 'k'
        matrix.permeability = 'k'
        boundary = [{ group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 }]"""
    )
    fissura("solve", "case.toml", "-o", "out")
    assert_both_read("out")
    result = meshio.read("out/matrix.vtu")
    lowest = [result.points[list(corners), 1].min() for corners in corners_by_meshio(result)]
    assert np.concatenate(result.cell_data["velocity"])[:, 0] == pytest.approx(1 + 2 * (np.array(lowest) // 2))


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


def write(writer, data, file, *settings):
    for setting in settings:
        getattr(writer, f"Set{setting}")()
    writer.SetFileName(file)
    writer.SetInputData(data)
    assert writer.Write()
    return file


def named(name, values):
    array = numpy_to_vtk(np.asarray(values), deep=True)
    array.SetName(name)
    return array


def filtered(algorithm, data):
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def structured(kind, layers=2):
    """4 by 3 cells of 0.5 by 2, in layers of 3. The first five cells are region 7, and the others 8."""
    grid = vtk.vtkImageData()
    grid.SetExtent(2, 6, -1, 2, 0, layers)
    grid.SetOrigin(10, 20, 0)
    grid.SetSpacing(0.5, 2, 3)
    grid.GetCellData().AddArray(named("rock type", np.where(np.arange(grid.GetNumberOfCells()) < 5, 7, 8)))
    if kind == "vts":
        grid.GetPointData().SetScalars(named("zero", np.zeros(grid.GetNumberOfPoints())))
        return filtered(vtk.vtkImageDataToPointSet(), grid)
    if kind == "vtr":
        rectilinear = vtk.vtkRectilinearGrid()
        rectilinear.SetExtent(grid.GetExtent())
        rectilinear.SetXCoordinates(named("x", [11, 11.5, 12, 12.5, 13]))
        rectilinear.SetYCoordinates(named("y", [18.0, 20, 22, 24]))
        rectilinear.SetZCoordinates(named("z", 3.0 * np.arange(layers + 1)))
        rectilinear.GetCellData().ShallowCopy(grid.GetCellData())
        return rectilinear
    return filtered(vtk.vtkDataSetSurfaceFilter(), grid) if kind == "vtp" else grid


def group_sizes(imported):
    return {group["name"]: group["elements"] for group in imported["groups"]}


def forms(grid, ending):
    """The files that VTK makes of a data set."""
    yield write(vtk.vtkXMLDataSetWriter(), grid, f"a.{ending}")
    yield write(vtk.vtkXMLDataSetWriter(), grid, f"a.{ending}", "DataModeToAscii")
    yield from legacy_forms(grid)


def legacy_forms(grid):
    for version in (42, 51):
        for encoding in ("FileTypeToASCII", "FileTypeToBinary"):
            writer = getattr(vtk, f"{grid.GetClassName()}Writer".replace("ImageData", "StructuredPoints"))()
            writer.SetFileVersion(version)
            yield write(writer, grid, "a.vtk", encoding)


@pytest.mark.parametrize(
    ("kind", "layers"), [*((kind, layers) for kind in ("vti", "vtr", "vts") for layers in (0, 2)), ("vtp", 0)]
)
def test_structured_grids_and_polygonal_data_are_read(kind, layers):
    grid = structured(kind, layers)
    for file in forms(grid, kind):
        imported = fissura("import", file, "-o", "ours.vtu")
        assert imported["volume"] == pytest.approx(12 * (3 * layers or 1), rel=1e-12)
        assert group_sizes(imported) == {"7": 5, "8": grid.GetNumberOfCells() - 5}
        assert read("ours.vtu").GetBounds() == (11, 13, 18, 24, 0, 3 * layers)


def test_a_turned_image_is_where_vtk_has_it():
    grid = structured("vti")
    grid.SetDirectionMatrix(0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1)
    fissura("import", write(vtk.vtkXMLImageDataWriter(), grid, "a.vti"), "-o", "ours.vtu")
    assert read("ours.vtu").GetBounds() == pytest.approx(grid.GetBounds())


def test_blanked_cells_and_points_are_left_out():
    grid = structured("vts")
    grid.BlankCell(23)
    grid.BlankPoint(0)
    for file in forms(grid, "vts"):
        assert group_sizes(fissura("import", file)) == {"7": 4, "8": 18}


def test_no_other_array_spoils_the_groups():
    grid = filtered(vtk.vtkAppendFilter(), structured("vti"))
    for data, count in [(grid.GetCellData(), 24), (grid.GetPointData(), 60), (grid.GetFieldData(), 3)]:
        for kind in ["Char", "SignedChar", "UnsignedShort", "Long", "UnsignedLongLong", "IdType", "Float"]:
            array = getattr(vtk, f"vtk{kind}Array")()
            array.SetName(f"{kind} %")
            array.SetNumberOfComponents(3)
            for component, name in enumerate(["", "only this one", ""]):
                array.SetComponentName(component, name)
            array.SetNumberOfTuples(count)
            array.Fill(1)
            data.AddArray(array)
        strings = vtk.vtkStringArray()
        strings.SetName("strings")
        for k in range(count):
            strings.InsertNextValue(["", "POINTS 3 float", "long " * 4000][k % 3])
        data.AddArray(strings)
        if count > 3:
            data.SetPedigreeIds(strings)
            data.SetScalars(named("colours", np.full((count, 3), 10, dtype=np.uint8)))
            data.SetVectors(named("vectors", np.full((count, 3), np.nan)))
            data.SetNormals(named("normals", np.full((count, 3), np.inf)))
            data.SetTCoords(named("texture", np.ones((count, 2))))
            data.SetTensors(named("tensors", np.ones((count, 6 if count == 24 else 9))))
            data.SetGlobalIds(named("ids", np.arange(count)))
    for file in legacy_forms(grid):
        assert group_sizes(fissura("import", file)) == {"7": 5, "8": 19}


@pytest.mark.parametrize("ghost_level", [0, 1])
@pytest.mark.parametrize("file", ["a.vtu", "a.pvtu"])
def test_pieces_are_joined(file, ghost_level):
    pieces = vtk.vtkExtractUnstructuredGridPiece()
    pieces.SetInputData(filtered(vtk.vtkAppendFilter(), structured("vti")))
    writer = vtk.vtkXMLPUnstructuredGridWriter() if file == "a.pvtu" else vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.SetNumberOfPieces(3)
    writer.SetGhostLevel(ghost_level)
    if file == "a.pvtu":
        writer.SetEndPiece(2)
    writer.SetFileName(file)
    writer.Write()
    imported = fissura("import", file)
    assert (imported["vertices"], group_sizes(imported)) == (60, {"7": 5, "8": 19})


def test_named_blocks_are_groups():
    plane = vtk.vtkPlaneSource(origin=(12, 18, 0), point1=(12, 24, 0), point2=(12, 18, 6), resolution=(3, 2))
    plane.Update()
    faults, model = vtk.vtkMultiBlockDataSet(), vtk.vtkMultiBlockDataSet()
    for parent, index, name, block in [
        (faults, 0, "north", plane.GetOutput()),
        (model, 0, "rock", structured("vtr")),
        (model, 2, "faults", faults),
    ]:
        parent.SetBlock(index, block)
        parent.GetMetaData(index).Set(vtk.vtkCompositeDataSet.NAME(), name)
    write(vtk.vtkXMLMultiBlockDataWriter(), model, "a.vtm")
    assert group_sizes(fissura("import", "a.vtm")) == {"7": 5, "8": 19, "rock": 24, "north": 6, "faults": 6}
    (fracture,) = fissura("tag", "a.vtm")["fractures"]
    assert (fracture["name"], fracture["area"]) == ("north", pytest.approx(36))


@pytest.mark.parametrize("cell_type", [11, 12, 13, 14, 15, 16, 24, 25, 26, 27, 29, 71, 72, 73, 78, 79, 80])
def test_every_solid_fills_its_block(cell_type):
    source = vtk.vtkCellTypeSource(cell_type=cell_type, blocks_dimensions=(1, 1, 1), output_precision=1)
    source.Update()
    grid = structured("vti") if cell_type == 11 else source.GetOutput()
    grid = filtered(vtk.vtkAppendFilter(), grid)
    linear = filtered(vtk.vtkDataSetTriangleFilter(), grid)
    volumes = on_cells(filtered(vtk.vtkCellSizeFilter(), linear), "Volume")
    imported = fissura("import", write(vtk.vtkXMLUnstructuredGridWriter(), grid, "a.vtu"))
    assert (imported["cells"], imported["volume"]) == (grid.GetNumberOfCells(), pytest.approx(abs(volumes).sum()))


@pytest.mark.parametrize("file", ["faultMesh.vtu", "fracturedCube.vtu", "pebi3d_with_properties.vtu"])
def test_the_meshes_of_geos_import(external, file):
    path = external / "public-networks/geos" / file
    volumes = on_cells(filtered(vtk.vtkCellSizeFilter(), read(path)), "Volume")
    imported = fissura("import", path)
    assert imported["cells"] == np.count_nonzero(volumes)
    assert imported["volume"] == pytest.approx(np.abs(volumes).sum(), rel=1e-4)


def test_the_split_cube_of_geos_solves_with_its_fracture(external):
    folder = external / "public-networks/geos"
    Path("case.toml").write_text(
        f"""mesh.file = '{folder / "tShapedFracturedCube.vtm"}'
        matrix.permeability = 1
        fracture = {{ group = 'fracture', aperture = 0.01, permeability = 100 }}
        boundary = [{{ group = 'zmin', pressure = 1 }}, {{ group = 'zmax', pressure = 0 }}]"""
    )
    areas = on_cells(filtered(vtk.vtkCellSizeFilter(), read(folder / "fracture.vtu")), "Area")
    solved = fissura("solve", "case.toml")
    assert (solved["fracture_faces"], solved["fracture_area"]) == (len(areas), pytest.approx(areas.sum()))
    assert solved["outflow"]["zmax"] == pytest.approx(-solved["outflow"]["zmin"])


@pytest.mark.parametrize("header", ["UInt32", "UInt64"])
@pytest.mark.parametrize("cells", [1, 2, 3, 4])
def test_arrays_as_short_as_their_base64_header_are_read(cells, header):
    image = vtk.vtkImageData()
    image.SetDimensions(cells + 1, 2, 2)
    unstructured = vtk.vtkAppendFilter()
    unstructured.SetInputData(image)
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(unstructured.GetOutputPort())
    writer.SetDataModeToBinary()
    writer.SetCompressorTypeToNone()
    getattr(writer, f"SetHeaderTypeTo{header}")()
    writer.SetFileName("row.vtu")
    writer.Write()
    imported = fissura("import", "row.vtu")
    assert (imported["cells"], imported["volume"]) == (cells, pytest.approx(cells))


def write_terrain(file, arrays, level=0):
    """A flat image of 100 by 100. Each array is the ground 50 + x / 10, whose mean is 55."""
    image = vtk.vtkImageData(dimensions=(11, 11, 1), spacing=(10, 10, 1), origin=(0, 0, level))
    for name in arrays:
        heights = numpy_to_vtk(np.tile(50.0 + np.arange(11), 11), deep=True)
        heights.SetName(name)
        image.GetPointData().AddArray(heights)
    writer = vtk.vtkXMLImageDataWriter() if file.endswith(".vti") else vtk.vtkStructuredPointsWriter()
    writer.SetInputData(image)
    writer.SetFileName(file)
    writer.Write()


def mesh_under(top):
    Path("case.toml").write_text(f"mesh = {{ box = [[0, 0, -100], [100, 100, 60]], size = 50, top = {top} }}")
    return subprocess.run([PROGRAM, "mesh", "case.toml", "-o", "a.msh", "--json"], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("file", "arrays", "level", "top"),
    [
        ("dem.vti", ["elevation"], 0, "'dem.vti'"),
        ("dem.vti", ["elevation"], 7, "'dem.vti'"),
        ("dem.vtk", ["elevation"], 0, "'dem.vtk'"),
        ("dem.vti", ["other", "elevation"], 0, "{ surface = 'dem.vti', array = 'elevation' }"),
    ],
)
def test_a_flat_terrain_takes_its_heights_from_its_array(file, arrays, level, top):
    write_terrain(file, arrays, level)
    assert json.loads(mesh_under(top).stdout)["volume"] == pytest.approx(1.55e6, rel=1e-12)


def test_a_flat_terrain_whose_heights_are_in_doubt_says_so():
    write_terrain("dem.vti", ["a", "b"])
    assert "error:" in mesh_under("'dem.vti'").stderr and "`a`, `b`; name the array" in mesh_under("'dem.vti'").stderr
    write_terrain("level.vtk", ["a"], level=7)
    level = mesh_under("'level.vtk'")
    assert "warning: level.vtk is taken as flat, at z = 7" in level.stderr
    assert json.loads(level.stdout)["volume"] == pytest.approx(1.07e6, rel=1e-12)
