"""Each function against a closed form, and against the command."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse.linalg
from pytest import approx

import fissura

pytestmark = pytest.mark.filterwarnings("ignore::fissura.Note")

RECIPE = {"box": [[0, 0], [10, 10]], "set": [{"name": "joints", "count": 12, "radius": 2, "aperture": 1e-3}]}


def behind_barrier(x):
    return 1 - x / 2 - 0.5 * (x > 0.5)


def without_seconds(summary):
    return {key: value for key, value in summary.items() if key != "seconds"}


@pytest.mark.parametrize("options", [{"scheme": "hfv"}, {"scheme": "vag-cv"}, {"accuracy": 0.01}])
def test_solve_gives_the_fields_as_arrays(barrier, options):
    barrier["line"] = [{"name": "across", "from": [0, 0.3], "to": [1, 0.3], "points": 10}]
    result = fissura.solve(barrier, **options)
    assert result.summary["outflow"]["xmax"] == approx(0.5)
    assert result.matrix.cell_data["pressure"] == approx(behind_barrier(result.matrix.cell_centres[:, 0]))
    assert result.matrix.cell_data["velocity"] == approx(np.tile([0.5, 0, 0], (len(result.matrix), 1)), abs=1e-8)
    assert result.fractures.points[:, 0] == approx(0.5)
    assert result.fractures.cell_data["jump"] == approx(-0.5)
    assert result.lines["across"]["pressure"] == approx(behind_barrier(np.linspace(0, 1, 10)), abs=1e-8)
    assert len(result.intersections) == len(result.wells) == 0
    assert list(Path().iterdir()) == []


def test_the_summary_is_the_commands(root, command):
    case = root / "fixtures/drain-and-barrier.toml"
    status, printed = command("solve", case, "-o", "out", "--scheme", "hfv")
    assert status == 0
    assert without_seconds(fissura.solve(case, output="out", scheme="hfv").summary) == without_seconds(printed)


def test_an_error_has_the_commands_message(command):
    Path("case.toml").write_text("[mesh]\nbox = [[0, 0], [1, 1]]\ncels = 4\n")
    with pytest.raises(fissura.Error, match="line 3") as caught:
        fissura.solve("case.toml")
    assert command("solve", "case.toml") == (1, {"error": str(caught.value)})


def test_a_missed_accuracy_is_an_error_with_the_result(barrier):
    barrier["fracture"] = [{"where": "x == 0.5 and y < 0.5", "aperture": 0.01, "permeability": 1e-6}]
    with pytest.raises(fissura.Error, match="max-cells") as caught:
        fissura.solve(barrier, accuracy=1e-7, max_cells=300)
    assert pickle.loads(pickle.dumps(caught.value)).result.summary["bounds"]["accuracy"] > 1e-7


def test_definitions_can_be_set(barrier):
    barrier |= {"define": {"k": 1}, "matrix": [{"permeability": "k"}]}
    summary = fissura.solve(barrier, define={"k": np.float32(0.25)}).summary
    assert summary["outflow"]["xmax"] == approx(1 / 5)
    assert summary["set"] == {"k": 0.25}


def test_the_system_is_the_one_that_the_command_saves(root, command):
    case = root / "fixtures/drain-and-barrier.toml"
    matrix, right_side = fissura.system(case, scheme="hfv")
    command("solve", case, "--scheme", "hfv", "--save-system", "system")
    assert abs(matrix - scipy.io.mmread("system/A.mtx")).max() <= 1e-14 * abs(matrix).max()
    assert right_side == approx(scipy.io.mmread("system/b.mtx").ravel())


def test_the_systems_solution_is_the_pressure(barrier):
    del barrier["fracture"]
    pressures = scipy.sparse.linalg.spsolve(*fissura.system(barrier))
    assert np.sort(pressures) == approx(np.repeat(np.arange(1, 8) / 8, 9))


def test_upscale_bounds_the_tensor(barrier):
    barrier["fracture"][0] |= {"permeability": 100, "normal_permeability": 1e12}
    result = fissura.upscale(barrier, conditions="linear", accuracy=0.01)
    assert result.permeability == approx(np.diag([1, 2]), abs=1e-6)
    assert result.bounds[0, 1, 1] <= 2 <= result.bounds[1, 1, 1]
    assert fissura.upscale(barrier, bounds="off").bounds is None


def test_verify_judges_the_order():
    study = fissura.verify(levels=[4, 8], scheme="hfv", min_order=1.5, output="study")
    assert Path(study.summary["output"]).name == "report.html"
    with pytest.raises(fissura.Error, match="centre_sol"):
        fissura.verify(levels=[4, 8], scheme="hfv", min_order=3)


def test_mesh_takes_polygons_and_saves_the_mesh():
    square = [[0.2, 0.2, 0.5], [0.7, 0.2, 0.5], [0.7, 0.8, 0.5], [0.2, 0.8, 0.5]]
    result = fissura.mesh(np.array([square]), box=[[0, 0, 0], [1, 1, 1]], size=0.3, output="block.msh")
    assert result.fractures.to_pyvista().area == approx(0.3)
    assert result.matrix.to_pyvista().volume == approx(1)
    assert fissura.check("block.msh").summary["fracture_area"] == approx(0.3)


def test_gmsh_runs_in_a_child_of_the_interpreter(root, monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = fissura.mesh(root / "fixtures/networks/polygons.csv", mesher="gmsh")
    assert result.summary["mesher"] == "gmsh"


def test_check_returns_its_findings(root):
    result = fissura.check(root / "fixtures/inputs/unglued.msh")
    assert result.summary["findings"][0]["message"] in result.failure


def test_a_network_is_drawn_from_its_seed_and_read_back():
    drawn = fissura.network(RECIPE, seed=3, output="joints.csv")
    for start, end in np.array(drawn.polygons)[:, :, :2]:
        is_cut_off = np.isclose([start, end], np.array(RECIPE["box"])[:, None]).any()
        assert np.linalg.norm(end - start) < 4 if is_cut_off else np.linalg.norm(end - start) == approx(4)
    read = fissura.network("joints.csv")
    assert np.array(read.polygons) == approx(np.array(drawn.polygons))
    assert [(one.aperture, one.name) for one in read.fractures] == [(1e-3, f"joints_{k}") for k in range(1, 13)]
    assert np.array_equal(read.box, RECIPE["box"])
    assert not np.array_equal(fissura.network(RECIPE, seed=4).polygons, drawn.polygons)


def test_transport_gives_the_curves(barrier):
    """The water moves at 1/2, so the front passes the outlet at about t = 2."""
    barrier["matrix"][0]["porosity"] = 1
    barrier["boundary"][0]["concentration"] = 1
    barrier |= {"transport": {"end": 8, "steps": 160}, "region": [{"name": "all"}]}
    result = fissura.transport(barrier)
    assert np.interp(0.5, result.breakthrough["xmax"], result.times) == approx(2.02, rel=0.03)
    assert result.regions["all"][-1] == approx(1, rel=1e-4)
    assert result.matrix.cell_data["concentration"] == approx(1, rel=1e-3)


def test_transient_gives_the_curves():
    """A step of the pressure drives 1 / √(π t) into deep rock."""
    case = {
        "mesh": {"box": [[0, 0], [1, 1]], "cells": 10},
        "matrix": [{"permeability": 1, "storage": 1}],
        "boundary": [{"group": "xmin", "pressure": "t > 0"}],
        "transient": {"times": np.array([1e-6, 1e-4, 1e-2])},
    }
    result = fissura.transient(case)
    assert result.boundaries["xmin"]["outflow"] == approx(-1 / np.sqrt(np.pi * result.times), rel=0.01)
    assert result.matrix.point_data["pressure_change"].max() == approx(1)


def test_heat_gives_the_temperature_and_the_power(barrier):
    """Water of 20 degrees has flushed the block, at the rate 1/2."""
    barrier["matrix"][0] |= {"thermal_conductivity": 0.01, "heat_capacity": 3}
    barrier["boundary"][0]["temperature"] = 20
    fluid = {"fluid_heat_capacity": 3, "fluid_thermal_conductivity": 0.01}
    barrier["heat"] = {"end": 20, "initial": 80, "reference_temperature": 0, **fluid}
    result = fissura.heat(barrier, bounds="off")
    assert result.temperature["xmax"][[0, -1]] == approx([80, 20], rel=1e-3)
    assert result.power["xmax"][-1] == approx(0.5 * 3 * 20, rel=1e-3)
    # A wall's layer empties by conduction alone, so its cell lags a little.
    assert result.matrix.cell_data["temperature"] == approx(20, abs=0.005 * 60)


def test_track_gives_each_particle(barrier):
    del barrier["fracture"]
    barrier["matrix"][0]["porosity"] = 0.25
    result = fissura.track(barrier, "xmin", particles=1e3, paths=5)
    assert result.particles["time"] == approx(np.full(1000, 0.25))
    assert np.all(result.particles["exit"] == "xmax")
    assert set(result.paths.cell_data["particle"]) == set(range(0, 1000, 200))
    back = fissura.track(barrier, points=np.array([[0.3, 0.6]]), backward=True)
    assert back.particles["end"] == approx(np.array([[0, 0.6, 0]]), abs=1e-9)


def test_a_notebook_shows_the_summary_as_text(barrier):
    barrier["boundary"][1]["name"] = "<b>outlet"
    result = fissura.solve(barrier)
    assert "<b>outlet: 0.5" in repr(result)
    assert "&lt;b&gt;outlet: 0.5" in result._repr_html_()


@pytest.mark.parametrize("shape", ["quad", "polygon", "hex", "tet", "prism", "pyramid", "polyhedron"])
def test_pyvista_and_meshio_get_what_the_files_hold(barrier, shape):
    import meshio
    import pyvista

    dimension = 2 if shape in ("quad", "polygon") else 3
    barrier["mesh"] = {"box": [[0] * dimension, [1] * dimension], "cells": 4, "shape": shape}
    result = fissura.solve(barrier, output="out", bounds="off")
    ours, saved = result.to_pyvista()["matrix"], pyvista.read("out/matrix.vtu")
    assert np.array_equal(ours.celltypes, saved.celltypes)
    assert np.array_equal(ours.point_data["pressure"], saved.point_data["pressure"])
    assert ours.compute_cell_sizes()["Area" if dimension == 2 else "Volume"].sum() == approx(1)

    converted = result.to_meshio()
    assert {block.type for block in converted.cells} == {block.type for block in meshio.read("out/matrix.vtu").cells}
    for block, pressures in zip(converted.cells, converted.cell_data["pressure"], strict=True):
        corners = [np.unique(np.hstack(list(cell))) for cell in block.data]
        x = np.array([converted.points[own, 0].mean() for own in corners])
        assert pressures == approx(behind_barrier(x))


def test_verify_calls_a_solver_on_each_level():
    def interpolate(level):
        return level / "matrix.vtu"

    study = fissura.verify("drain-2d", levels=[8, 16], solutions=interpolate, array="exact", min_order=1.8)
    assert study.summary["runs"][1]["orders"]["l2_grad"] == approx(1, abs=0.05)
    with pytest.raises(fissura.Error, match="must return the path"):
        fissura.verify("drain-2d", levels=[2], solutions=lambda level: None)


def test_compare_finds_no_error_in_an_exact_result(barrier):
    fissura.solve(barrier, output="out")
    found = fissura.compare(barrier, "out/solution.vtm").summary
    assert found["flux_error"] == approx([0, 0], abs=1e-6)
    assert found["outflow"]["xmax"] == approx(0.5)


def test_a_case_goes_to_other_simulators(barrier):
    assert Path(fissura.export(barrier, "porepy", format="porepy").summary["output"]).is_file()
    assert fissura.upscale(barrier, grid=[4, 4]).summary["grid"]["fitted"]["case"] == approx(1, abs=0.03)


def test_a_fracture_has_its_centre_radius_and_orientation():
    law = {"factor": 1e-9, "exponent": 2}
    sizes = {"distribution": "power-law", "min": 1, "max": 6, "exponent": 2}
    family = {"count": 20, "trend": 300, "plunge": 25, "radius": sizes, "transmissivity": law}
    drawn = fissura.network({"box": [[0, 0, 0], [10, 10, 10]], "min_feature": 0, "set": [family]})
    for fracture in drawn.fractures:
        assert [fracture.dip, fracture.dip_direction] == approx([65, 120])
        assert 1e9 * fracture.transmissivity == approx(fracture.radius**2)
        assert (fracture.polygons[0] - fracture.centre) @ fracture.pole == approx(0, abs=1e-9)
    Path("flat.csv").write_text("x0,y0,z0,x1,y1,z1,x2,y2,z2,x3,y3,z3\n0,0,1,3,0,1,3,1,1,0,3,1\n")
    [flat] = fissura.network("flat.csv").fractures
    assert [*flat.centre, flat.radius, flat.dip] == approx([1.25, 13 / 12, 1, (6 / np.pi) ** 0.5, 0])


def test_fractures_alone_have_no_matrix(tmp_path):
    sheet = [[0, 0, 0.5], [1, 0, 0.5], [1, 1, 0.5], [0, 1, 0.5]]
    case = {
        "mesh": {"box": [[0, 0, 0], [1, 1, 1]], "size": 0.25},
        "matrix": [{"permeability": 0}],
        "fracture": [{"polygon": sheet, "aperture": 0.01, "permeability": 100}],
        "boundary": [{"group": "xmin", "pressure": 1}, {"group": "xmax", "pressure": 0}],
    }
    for options in {}, {"accuracy": 0.01}:
        result = fissura.solve(case, **options)
        assert result.summary["outflow"]["xmax"] == approx(1)
        assert len(result.matrix) == 0 and len(result.fractures) == result.summary["cells"]
        assert result.fractures.point_data["pressure"] == approx(1 - result.fractures.points[:, 0])
    assert fissura.upscale(case).summary["permeability"][0][0] == approx(1)
    assert fissura.track(case, "xmin", particles=10).summary["travel_time"]["median"] == approx(0.01)
    fissura.mesh(case, output=tmp_path / "mesh.msh")
    saved = case | {"mesh": {"file": tmp_path / "mesh.msh"}}
    assert fissura.solve(saved).summary["outflow"]["xmax"] == approx(1)
