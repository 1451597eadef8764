"""What the tracer commands write, as VTK and meshio read it."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from common import fissura

CASE = """
mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 4 }
matrix = { permeability = 1, porosity = 0.2 }
fracture = { where = 'z == 0.5', aperture = 0.01, permeability = 10 }
boundary = [{ group = 'xmin', pressure = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]
transport = { end = 0.1, steps = 10, snapshots = 2, initial = 'y / 2' }
"""


def read_with_vtk(path):
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def test_the_series_holds_the_mass_of_the_summary():
    Path("case.toml").write_text(CASE)
    mass = fissura("transport", "case.toml", "-o", ".")["mass"]
    masses = {}
    for entry in ElementTree.parse("transport.pvd").iterfind("Collection/DataSet"):
        values = vtk_to_numpy(read_with_vtk(entry.get("file")).GetCellData().GetArray("concentration"))
        assert np.array_equal(meshio.read(entry.get("file")).cell_data["concentration"][0], values)
        time = float(entry.get("timestep"))
        masses[time] = masses.get(time, 0) + [0.2, 0.01][int(entry.get("part"))] * values.mean()
    assert list(masses) == [0, 0.05, 0.1]
    assert [masses[0], masses[0.1]] == pytest.approx([0.21 / 4, mass["stored"]], rel=1e-12)


def test_paths_have_the_time_of_each_point():
    Path("case.toml").write_text(CASE)
    fissura("track", "case.toml", "--from", "xmin", "--particles", 1000, "--paths", 50, "-o", ".")
    paths = meshio.read("paths.vtu")
    assert len(set(paths.cell_data["particle"][0])) == 50 and set(paths.cell_data["exit"][0]) == {1}
    assert read_with_vtk("paths.vtu").GetNumberOfCells() == len(paths.cells_dict["line"])
    x, _, z = paths.points.T
    assert paths.point_data["time"] == pytest.approx(x / np.where(z == 0.5, 10, 5), abs=1e-9)
