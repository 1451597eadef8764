"""Other programs through the kit and `compare`: scikit-fem and OpenGeoSys, and any field at all."""

import ctypes
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import pyvista as pv
from scipy.spatial import Delaunay

from common import FIXTURES, ROOT, fissura
from ogs_peer import run_ogs

TUTORIAL = (ROOT / "docs" / "tutorial-verify.md").read_text()
BLOCKS = [block.split("\n", 1) for block in TUTORIAL.split("```")[1::2]]
SOLVER = next(code for language, code in BLOCKS if language == "python")


def shell(script):
    folders = [Path(os.environ["FISSURA_PROGRAM"]).parent, Path(sys.executable).parent, os.environ["PATH"]]
    environment = os.environ | {"PATH": ":".join(map(str, folders))}
    return subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True, check=False)


def kit(*arguments):
    return [Path(level["folder"]) for level in fissura("verify", "--kit", "kit", *arguments)["levels"]]


def test_the_tutorial_runs_as_it_is_written():
    shutil.copy(FIXTURES / "joints.toml", ".")
    shutil.copytree(FIXTURES / "networks", "networks")
    Path("solver.py").write_text(SOLVER)
    for language, code in BLOCKS:
        if language == "sh":
            run = shell(code)
            assert run.returncode == 0, run.stderr
        elif language == "text":
            assert all(line.removesuffix("...") in run.stdout for line in code.splitlines()), run.stdout
    orders = json.loads(Path("report/report.json").read_text())["runs"][-1]["orders"]
    assert orders["l2_sol"] == pytest.approx(2, abs=0.1)
    assert orders["l2_grad"] == pytest.approx(1, abs=0.1)
    # By their outflow of 4.8835e-9, the linear elements' error is from 0.46 to 0.49.
    low, high = map(float, re.search(r"in energy, is from (\S+) to (\S+)", run.stdout).groups())
    assert low <= 0.49 and high >= 0.46 and high - low < 0.24
    assert float(re.search(r"outflow xmax +(\S+)", run.stdout)[1]) == pytest.approx(4.8835e-9, rel=1e-4, abs=0)


@pytest.mark.parametrize("right, wrong", [("matrix += ", "matrix -= "), ("aperture * k_f", "k_f")])
def test_a_wrong_solver_fails(right, wrong):
    assert right in SOLVER
    Path("solver.py").write_text(SOLVER.replace(right, wrong))
    kit("drain-3d")
    assert shell("python solver.py kit/level-*").returncode == 0
    run = shell("fissura verify drain-3d --solutions kit/level-*/result.vtu --array p --min-order 1.8")
    assert run.returncode == 1
    assert "Below the proved order" in run.stdout


@pytest.mark.parametrize("case", ["drain-2d", "crossing-2d", "tip-2d", "drain-3d", "tip-3d"])
def test_opengeosys_has_the_order_2(case):
    levels = kit(case, "--format", "ogs", "--levels", "8,16,32" if "2d" in case else "4,8,16")
    for level in levels:
        run_ogs(level / "ogs/model.prj").save(level / "result.vtu")
    study = fissura("verify", case, "--solutions", *(level / "result.vtu" for level in levels))
    assert study["verdict"].startswith("Passed")
    assert study["runs"][-1]["scheme"] == "external"
    assert study["runs"][-1]["orders"]["l2_sol"] == pytest.approx(2, abs=0.15)


def test_the_formulas_agree_in_python_c_and_opengeosys():
    [level] = kit("tip-3d", "--format", "ogs", "--levels", "4")
    formulas = {name: value for name, value in runpy.run_path("kit/formulas.py").items() if name[:3] in ["mat", "fra"]}
    subprocess.run(
        ["cc", "-Dstatic=", "-Dinline=", "-shared", "-xc", "kit/formulas.h", "-o", "c.so", "-lm"], check=True
    )
    project = ElementTree.parse(level / "ogs/model.prj")
    project.find("parameters").extend(ElementTree.parse("kit/formulas.xml").getroot())
    for name, formula in formulas.items():
        # The result at the time 0 holds the initial condition.
        project.find(".//initial_condition").text = name
        project.write(level / "ogs/model.prj")
        run_ogs(level / "ogs/model.prj")
        start = pv.read(next(level.glob("ogs/result_ts_0*")))
        expected = formula(*start.points.T)
        in_c = ctypes.CDLL("./c.so")[name]
        in_c.restype, in_c.argtypes = ctypes.c_double, [ctypes.c_double] * 3
        assert [in_c(*point) for point in start.points] == pytest.approx(expected, abs=1e-12)
        assert start["pressure"] == pytest.approx(expected, abs=1e-12)


# Flow along x from the pressure 1 to 0: the rock's entry, its mobility, the true pressure and the true flux.
ROCKS = [
    ('permeability = 1, source = "6*x"', lambda x: 1, lambda x: 1 - x**3, lambda x: 3 * x**2),
    (
        'permeability = "1 + 3*x"',
        lambda x: 1 + 3 * x,
        lambda x: 1 - np.log(1 + 3 * x) / np.log(4),
        lambda x: 3 / np.log(4),
    ),
    ("permeability = 2", lambda x: 2, lambda x: 1 - x, lambda x: 2),
]
DROP = 'boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]\n'


def cloud(random, dimension, start=0, end=1):
    """Simplices that fill a box, with their measures, and the gradients of their barycentric coordinates."""
    corners = np.indices([2] * dimension).reshape(dimension, -1).T
    points = np.vstack([corners, random.uniform(0.05, 0.95, (40, dimension))])
    points[:, 0] = start + (end - start) * points[:, 0]
    cells = Delaunay(points).simplices
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    is_solid = np.abs(np.linalg.det(edges)) > 1e-12
    return points, cells[is_solid], edges[is_solid]


def gradients(values, cells, edges):
    return np.linalg.solve(edges, (values[cells[:, 1:]] - values[cells[:, :1]])[..., None])[..., 0]


def integral(density, edges):
    """`density` has a row for each cell, of its values at even samples."""
    return np.abs(np.linalg.det(edges)) / [2, 6][edges.shape[1] - 2] @ density.mean(1)


def save(points, blocks, **arrays):
    cells = [({2: "line", 3: "triangle", 4: "tetra"}[block.shape[1]], block) for block in blocks]
    meshio.write_points_cells("result.vtu", np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), cells, **arrays)


@pytest.mark.parametrize("seed", range(12))
def test_the_interval_holds_the_error_of_any_field(seed):
    random = np.random.default_rng(seed)
    dimension, is_velocity = 2 + seed % 2, seed % 4 > 1
    entry, mobility, pressure, flux = ROCKS[seed % 3]
    box = [[0] * dimension, [1] * dimension]
    Path("case.toml").write_text(f"mesh = {{ box = {box}, size = 0.4 }}\nmatrix = [{{ {entry} }}]\n{DROP}")
    points, cells, edges = cloud(random, dimension)
    x = points[cells, 0] @ random.dirichlet([1] * (dimension + 1), 40_000).T
    along_x = np.eye(dimension)[0]
    true = (flux(x) + 0 * x)[..., None] * along_x
    noise = 10 ** random.uniform(-2.5, 0)
    if is_velocity:
        velocities = true.mean(1) + noise * random.normal(size=(len(cells), dimension))
        save(points, [cells], cell_data={"u": [velocities]})
        found = velocities[:, None]
    else:
        values = pressure(points[:, 0]) + noise * random.normal(size=len(points))
        save(points, [cells], point_data={"u": values})
        found = -(mobility(x) + 0 * x)[..., None] * gradients(values, cells, edges)[:, None]
    error, norm = (integral((own**2).sum(2) / mobility(x), edges) ** 0.5 for own in [found - true, true])
    for flags in [[], ["--accuracy", "1e-3"]]:
        low, high = fissura("compare", "case.toml", "result.vtu", "--array", "u", *flags)["flux_error"]
        # The samples give the truth to this, unless it is constant in each cell.
        slack = 1e-6 if seed % 3 == 2 else 5e-3
        assert low * (1 - slack) <= error / norm <= high * (1 + slack)
    assert high - low < 0.1 + 0.3 * high


@pytest.mark.parametrize("seed", range(4))
def test_jumps_count_on_meshes_that_do_not_match_at_a_barrier(seed):
    """The flux is 1/2, and each side's jump is 1/4 at the transfer 2."""
    Path("case.toml").write_text(
        f"mesh = {{ box = [[0, 0], [1, 1]], size = 0.3 }}\nmatrix = [{{ permeability = 1 }}]\n{DROP}"
        "fracture = [{ polygon = [[0.5, 0], [0.5, 1]], aperture = 0.01, permeability = 0.01 }]"
    )
    random = np.random.default_rng(seed)
    heights = np.array([0, random.uniform(0.2, 0.8), 1])
    in_fracture = 0.5 + 0.1 * random.normal(size=3)
    energy = 1e-4 * (np.diff(in_fracture) ** 2 / np.diff(heights)).sum()
    all_points, values, blocks = [np.column_stack([[0.5] * 3, heights])], [in_fracture], [np.array([[0, 1], [1, 2]])]
    y = (np.arange(100_000) + 0.5) / 100_000
    for start, at_zero, on_fracture, jump in [(0, 1, [2, 3], 0.25), (0.5, 0.5, [0, 1], -0.25)]:
        points, cells, edges = cloud(random, 2, start, start + 0.5)
        noise = 0.03 * random.normal(size=len(points))
        own = at_zero - points[:, 0] / 2 + noise
        energy += integral((gradients(noise, cells, edges) ** 2).sum(1, keepdims=True), edges)
        energy += 2 * np.mean((np.interp(y, [0, 1], own[on_fracture]) - np.interp(y, heights, in_fracture) - jump) ** 2)
        blocks.append(cells + sum(map(len, values)))
        all_points.append(points)
        values.append(own)
    save(np.vstack(all_points), blocks, point_data={"pressure": np.concatenate(values)})
    found = fissura("compare", "case.toml", "result.vtu")
    assert found["flux_error"] == pytest.approx([(energy / 0.5) ** 0.5] * 2, rel=1e-5)
