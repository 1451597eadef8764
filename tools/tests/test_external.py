"""Checks on other projects' meshes and on the published benchmark curves."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import published
from common import FIXTURES, ROOT, Failure, fissura

REFUSED = {
    "flow123d_two_fractures_nonconforming": "non-conforming: 270 elements",
    "dealii_partition_1of2": "one partition of 2",
    "dealii_partition_2of2": "one partition of 2",
    "gridap_surface_only": "no volume cells",
    "dealii_hex_v1": "MSH 1",
}


def test_public_meshes_have_their_listed_counts(external):
    folder = external / "public-meshes"
    rows = [line.split("|")[1:-1] for line in (folder / "SOURCES.md").read_text().splitlines() if ".msh` |" in line]
    assert {row[0].strip(" `") for row in rows} == {path.name for path in folder.glob("*.msh")}
    for row in rows:
        path = folder / row[0].strip(" `")
        if path.stem in REFUSED:
            with pytest.raises(Failure, match=REFUSED[path.stem]):
                fissura("import", path)
            continue
        found = fissura("classes", path)
        if len(row) == 4:
            assert [found["vertices"], found["fracture_faces"], found["vertex_classes"]] == list(map(int, row[1:]))
        else:
            shapes = "tet|hex|prism|pyr" if found["dimension"] == 3 else "tri|quad"
            assert found["cells"] == sum(map(int, re.findall(rf"(\d+) (?:{shapes})", row[4]))), path
            assert found["fracture_faces"] == int(row[5].split("/")[1]), path
            assert found["vertices"] == int(row[4].split()[0]) or re.search("tet10|hex20", row[4]), path


@pytest.mark.parametrize(("kind", "number"), [("conductive", 0), ("blocking", 1)])
@pytest.mark.parametrize(("scheme", "name"), [("vag-cv", "VAG_Disc"), ("hfv", "HFV_Disc")])
def test_the_regular_network_equals_the_published_cells(external, kind, number, scheme, name):
    case = (FIXTURES / f"benchmarks/3d-regular-{kind}.toml").read_text().replace("1 / 32", "1 / 16")
    centres = f"[[line]]\nname = 'centres'\nfrom = {[1 / 32] * 3}\nto = {[31 / 32] * 3}\npoints = 16"
    Path("case.toml").write_text(case + centres)
    rates = fissura("solve", "case.toml", "--scheme", scheme, "--solver", "amg", "-o", ".")["outflow"]
    assert rates == pytest.approx({"inlet": -0.1875, "outlet": 0.1875}, rel=1e-7)
    curve = published(
        external / f"benchmarks/3d_case2_regular/results/UNICE_UNIGE/{name}/dol_cond_{number}_refinement_1.csv"
    )
    expected = np.interp((np.arange(16) + 0.5) / 16 * 3**0.5, *curve.T)
    assert np.loadtxt("centres.csv", delimiter=",", skiprows=1)[:, 5] == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("case", "file"),
    [("2d-sotra", "2d_sotra/geometry/network.csv"), ("3d-field", "3d_case4_field/geometry/fracture_network.csv")],
)
def test_the_large_networks_keep_their_areas(external, case, file):
    """Both lie within their boxes, so nothing is clipped. Snapping would bend a fracture, so it is off."""
    rows = [np.array(line.split(","), float) for line in (external / "benchmarks" / file).read_text().splitlines()[1:]]

    def area(row):
        if len(row) == 5:
            return np.linalg.norm(row[3:] - row[1:3])
        corners = row.reshape(-1, 3) - row[:3]
        return np.linalg.norm(np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)) / 2

    found = fissura("tag", FIXTURES / f"benchmarks/{case}.toml", "--snap", 0)["fractures"]
    assert [fracture["area"] for fracture in found] == pytest.approx(list(map(area, rows)), rel=1e-9)


def test_the_benchmarks_reach_one_percent_within_their_reference_intervals(external):
    command = [sys.executable, ROOT / "tools/benchmark_bounds.py", "--accuracy", "0.01"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 and result.stdout.count("\n| ") == 12, result.stdout + result.stderr


def test_the_small_levels_of_all_benchmarks(external):
    result = subprocess.run([sys.executable, ROOT / "tools/benchmarks.py", "--small"], capture_output=True, text=True)
    assert result.returncode == 0 and result.stdout.count("\n| ") == 16, result.stdout + result.stderr


def test_the_tracer_curves_equal_the_published_upwinding_or_lie_among_the_published(external):
    command = [sys.executable, ROOT / "tools/benchmark_transport.py", "--small", "3d-single", "3d-regular", "3d-small"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 and result.stdout.count("\n| 3d") == 6, result.stdout + result.stderr
