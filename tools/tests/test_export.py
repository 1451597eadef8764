"""Our exports in the programs that they are for: OpenGeoSys and MODFLOW 6 run them, and VTK and netCDF read them."""

import csv
import shutil
import subprocess
from pathlib import Path

import flopy
import netCDF4
import numpy as np
import pytest
import pyvista as pv
import vtk

from common import FIXTURES, ROOT, fissura
from ogs_peer import run_ogs

MODFLOW = shutil.which("mf6", path=ROOT / "target" / "conda" / "bin")
needs_modflow = pytest.mark.skipif(MODFLOW is None, reason="tools/setup needs micromamba to install MODFLOW 6")

# A fracture along x, which passes twice what the rock does.
BLOCKS = {
    2: """mesh = { box = [[0, 0], [10, 4]], size = 1 }
        fracture = [{ name = "along", polygon = [[0, 1], [10, 1]], aperture = 0.01, permeability = 800 }]
        """,
    3: """mesh = { box = [[0, 0, 0], [10, 4, 1]], size = 1 }
        fracture = [{ polygon = [[0, 1, 0], [10, 1, 0], [10, 1, 1], [0, 1, 1]], aperture = 0.01, permeability = 800 }]
        """,
}
DROP = 'boundary = [{ group = "xmin", pressure = 7 }, { group = "xmax", pressure = 2 }]\n'
ODD_NAMES = ["a <b> & c", "a <b> & d", "x" * 40 + "1", "x" * 40 + "2"]


def export(text, kind):
    Path("case.toml").write_text(text)
    return fissura("export", "case.toml", "--format", kind, "-o", kind)["output"]


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def dissipation(pressures):
    """Of linear elements with these pressures, on the exported mesh."""
    model = pv.read("ogs/model.vtu")
    model["pressure"] = pressures
    total = 0
    for cell_type, corners in model.cells_dict.items():
        edges = model.points[corners[:, 1:]] - model.points[corners[:, :1]]
        steps = pressures[corners[:, 1:]] - pressures[corners[:, :1]]
        gram = edges @ edges.transpose(0, 2, 1)
        measures = np.sqrt(np.linalg.det(gram)) / [1, 2, 6][edges.shape[1] - 1]
        squares = (steps * np.linalg.solve(gram, steps[..., None])[..., 0]).sum(1)
        total += (model["permeability_times_aperture"][model.celltypes == cell_type] * measures * squares).sum()
    return total


def test_opengeosys_gives_the_linear_elements_outflow_through_the_joints():
    result = run_ogs(fissura("export", FIXTURES / "joints.toml", "--format", "ogs", "-o", "ogs")["output"])
    assert dissipation(result["pressure"]) / 1e5 == pytest.approx(4.8835e-9, rel=1e-4, abs=0)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    "physics, exact",
    [
        (DROP, lambda x, up: 7 - x / 2),
        (
            'boundary = [{ group = "xmax", pressure = 2 }, { group = "xmin", inflow = 0.25, applies_to = "matrix" },'
            '{ group = "xmin", inflow = 200, applies_to = "fractures" }]',
            lambda x, up: 7 - x / 2,
        ),
        (
            'boundary = [{ group = "xmax", pressure = 2 },'
            '{ group = "xmin", pressure = 8, conductance = 0.25, applies_to = "matrix" },'
            '{ group = "xmin", pressure = 8, conductance = 200, applies_to = "fractures" }]',
            lambda x, up: 7 - x / 2,
        ),
        (
            'model.gravity = 10\nboundary = [{ group = "xmin", head = 30 }, { group = "xmax", head = 20 }]',
            lambda x, up: 1e4 * (30 - x - up),
        ),
    ],
    ids=["pressures", "inflow", "conductance", "heads"],
)
def test_opengeosys_gives_a_uniform_flow(dimension, physics, exact):
    result = run_ogs(export(BLOCKS[dimension] + "model.viscosity = 2\nmatrix.permeability = 1\n" + physics, "ogs"))
    assert result["pressure"] == pytest.approx(exact(result.points[:, 0], result.points[:, dimension - 1]), rel=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_opengeosys_gets_the_sources(dimension):
    block = BLOCKS[dimension].replace("permeability = 800", "permeability = 800, source = 800")
    result = run_ogs(export(block + "matrix = { permeability = 1, source = 1 }\n" + DROP, "ogs"))
    x = result.points[:, 0]
    assert result["pressure"] == pytest.approx(7 - x / 2 + x * (10 - x) / 2, abs=0.2)


def test_opengeosys_gets_a_well_as_a_hole():
    case = """mesh = { box = [[-100, -100], [100, 100]], size = 10 }
        matrix.permeability = 1
        boundary = { name = "far", group = ["xmin", "xmax", "ymin", "ymax"], pressure = 0 }
        well = { at = [0, 0], radius = 0.1, pressure = 1 }"""
    rate = dissipation(run_ogs(export(case, "ogs"))["pressure"])
    assert rate == pytest.approx(2 * np.pi / np.log(0.5393526 * 200 / 0.1), rel=0.1)


def odd_case():
    planes = [[[x, 0.5, 0.2], [x, 3, 0.2], [x, 3, 0.8], [x, 0.5, 0.8]] for x in (2, 4, 6, 8)]
    entries = [
        f"[[fracture]]\nname = '{name}'\npolygon = {plane}\naperture = {number + 1}e-3\n"
        for number, (name, plane) in enumerate(zip(ODD_NAMES, planes, strict=True))
    ]
    rock = "matrix = [{ permeability = 1e-9 }, { name = 'top soil', where = 'z > 0.5', permeability = 2e-9 }]\n"
    return "mesh = { box = [[0, 0, 0], [10, 4, 1]], size = 1 }\n" + rock + DROP + "".join(entries)


def test_opengeosys_runs_with_any_names():
    result = run_ogs(export(odd_case().replace('group = "xmin"', 'name = "<in> & 1", group = "xmin"'), "ogs"))
    assert result["pressure"] == pytest.approx(7 - result.points[:, 0] / 2)


def test_vtk_reads_exodus():
    path = export(odd_case(), "exodus")
    reader = vtk.vtkExodusIIReader()
    reader.SetFileName(path)
    reader.UpdateInformation()
    for side in ("xmin", "xmax"):
        reader.SetSideSetArrayStatus(side, 1)
    reader.Update()
    model = pv.wrap(reader.GetOutput())
    materials = {row["name"]: row for row in table("exodus/materials.csv")}
    blocks = model["Element Blocks"]
    assert len(set(blocks.keys())) == 6
    assert blocks[materials["top soil"]["label"]].volume == pytest.approx(20)
    for number, name in enumerate(ODD_NAMES):
        fracture = blocks[materials[name]["label"]]
        assert fracture.area == pytest.approx(1.5) and fracture.points[:, 0] == pytest.approx(2 * number + 2)
        assert float(materials[name]["aperture"]) == pytest.approx(1e-3 * (number + 1))
    for name, x in [("xmin", 0), ("xmax", 10)]:
        side = model["Side Sets"][name]
        assert side.area == pytest.approx(4) and side.points[:, 0] == pytest.approx(x)
    with netCDF4.Dataset(path) as file:
        # libMesh reads names as characters, and refuses to convert bytes.
        assert file["eb_names"].dtype == "S1"
        assert file["connect6"].elem_type == "TRISHELL3"


def test_vtk_reads_the_split_nodes_of_geos():
    model = pv.read(fissura("export", FIXTURES / "joints.toml", "--format", "geos", "-o", "geos")["output"])
    main, fracture = model["main"], model["fracture"]
    assert fracture.GetPointData().GetArray("collocated_nodes").IsA("vtkIdTypeArray")
    assert all(block.GetPointData().GetGlobalIds() and block.GetCellData().GetGlobalIds() for block in model)
    copies = fracture["collocated_nodes"]
    for column in copies.T:
        assert (main.points[column[column >= 0]] == fracture.points[column >= 0]).all()
    # Each fracture face has opened, so it is twice on the skin of the cells.
    assert main.extract_surface(algorithm=None).area == pytest.approx(6e4 + 2 * fracture.area)
    assert main.points[main["xmax"] == 1, 0] == pytest.approx(100)


@pytest.mark.parametrize("dimension", [2, 3])
def test_vtk_reads_xdmf(dimension):
    reader = vtk.vtkXdmfReader()
    reader.SetFileName(export(BLOCKS[dimension] + "matrix.permeability = 3\n" + DROP, "xdmf"))
    reader.Update()
    cells, facets = pv.wrap(reader.GetOutputDataObject(0))
    measure = ["Length", "Area", "Volume"]
    assert (cells.compute_cell_sizes()[measure[dimension - 1]] * cells["permeability"]).sum() == pytest.approx(120)
    assert (facets.compute_cell_sizes()[measure[dimension - 2]] * facets["aperture"]).sum() == pytest.approx(0.1)


def run_modflow(folder):
    """The heads, and the rate into the model at each boundary."""
    assert subprocess.run([MODFLOW], cwd=folder, capture_output=True).returncode == 0
    rates = flopy.utils.CellBudgetFile(f"{folder}/model.cbc").get_data(text="GHB")[0]["q"]
    return flopy.utils.HeadFile(f"{folder}/model.hds").get_data(), rates


@needs_modflow
@pytest.mark.parametrize("dimension, counts", [(2, "5,3"), (3, "5,3,2")])
def test_modflow_gives_a_uniform_flow(dimension, counts):
    Path("case.toml").write_text(BLOCKS[dimension] + "model.viscosity = 2\nmatrix.permeability = 1\n" + DROP)
    fissura("upscale", "case.toml", "--grid", counts, "--format", "modflow6", "-o", "modflow")
    heads, rates = run_modflow("modflow")
    assert rates[rates > 0].sum() == pytest.approx((4 + 8) * 0.5 / 2, rel=0.005)
    assert 9810 * heads.mean(axis=(0, 1)) == pytest.approx([6.5, 5.5, 4.5, 3.5, 2.5], rel=0.02)


@needs_modflow
@pytest.mark.parametrize("ends, drop, counts", [([10, 90], 1e5, "40,40"), ([0, 100], 1, "5,5")])
def test_modflow_converges_at_the_rates_of_tight_rock(ends, drop, counts):
    Path("case.toml").write_text(
        "mesh = { box = [[0, 0], [100, 100]], size = 20 }\nmodel.viscosity = 1e-3\nmatrix.permeability = 1e-18\n"
        f"fracture = {{ polygon = [[{ends[0]}, 33], [{ends[1]}, 63]], aperture = 1e-3 }}\n"
        f"boundary = [{{ group = 'xmin', pressure = {drop} }}, {{ group = 'xmax', pressure = 0 }}]"
    )
    fissura("upscale", "case.toml", "--grid", counts, "--format", "modflow6", "-o", "modflow")
    _, rates = run_modflow("modflow")
    network = fissura("solve", "case.toml", "--accuracy", 0.001)["outflow"]["xmax"]
    assert [rates[rates > 0].sum(), -rates[rates < 0].sum()] == pytest.approx([network] * 2, rel=0.03, abs=0)


@needs_modflow
def test_modflow_has_the_flow_of_the_joints_and_their_cells_in_place():
    arguments = ["--grid", "6,5,4", "--format", "modflow6", "--accuracy", 0.05, "-o", "modflow"]
    fissura("upscale", FIXTURES / "joints.toml", *arguments)
    _, rates = run_modflow("modflow")
    assert 0.97 * 3.94e-9 < rates[rates > 0].sum() < 1.03 * 4.02e-9
    model = flopy.mf6.MFSimulation.load(sim_ws="modflow", verbosity_level=0).get_model()
    image = pv.read("modflow/grid.vti")
    assert model.npf.k22.array[::-1, ::-1].ravel() == pytest.approx(9810 * image["ky"])
    assert image["ky"] == pytest.approx([float(row["ky"]) for row in table("modflow/grid.csv")])
    assert image.bounds == pytest.approx([0, 100] * 3)


def test_hdf5_reads_the_arrays_for_pflotran():
    fissura("upscale", FIXTURES / "joints.toml", "--grid", "3,4,2", "--format", "pflotran", "-o", "grid")
    with netCDF4.Dataset("grid/grid.h5") as file:
        assert file["Cell Ids"][:].tolist() == list(range(1, 25))
        assert file["permZ"][:].tolist() == [float(row["kz"]) for row in table("grid/grid.csv")]


@pytest.mark.parametrize("dimension", [2, 3])
def test_opengeosys_runs_on_fractures_alone(dimension):
    result = run_ogs(export(BLOCKS[dimension] + "matrix.permeability = 0\n" + DROP, "ogs"))
    assert result["pressure"] == pytest.approx(7 - result.points[:, 0] / 2, rel=1e-9)
    assert dissipation(result["pressure"]) == pytest.approx(8 * 5**2 / 10, rel=1e-9)
