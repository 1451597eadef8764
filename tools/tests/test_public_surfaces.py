"""A public GOCAD surface, which is folded, creased and in three pieces, is meshed as a fault."""

from pathlib import Path

import numpy as np
import pytest

from common import fissura

# The box holds the surface only if its depths are turned into heights.
CASE = """
mesh = {{ box = [[860000, 6820000, -35000], [1040000, 7000000, 0]], size = {size} }}
matrix.permeability = 1
fracture = {{ surface = '{surface}', aperture = 1, permeability = 1e4, normal_permeability = 1e-4 }}
boundary = [{{ group = "xmin", pressure = 1 }}, {{ group = "xmax", pressure = 0 }}]
"""


def area_of(surface):
    vertices = {}
    area = 0
    for words in map(str.split, surface.read_text().splitlines()):
        match words:
            case ["VRTX" | "PVRTX", number, x, y, z, *_]:
                vertices[number] = np.array([x, y, z], float)
            case ["TRGL", a, b, c]:
                area += np.linalg.norm(np.cross(vertices[b] - vertices[a], vertices[c] - vertices[a])) / 2
    return area


@pytest.mark.parametrize("size", [10000, 40000])
def test_the_fault_has_its_area_and_is_solved_by_every_scheme(external, size):
    surface = external / "public-networks/gocad_tsTest.ts"
    Path("case.toml").write_text(CASE.format(size=size, surface=surface))
    result = fissura("solve", "case.toml", "--scheme", "all")
    assert result["fracture_area"] == pytest.approx(area_of(surface), rel=0.01)
    assert result["surface_distance"] <= size / 50
    assert all(run["imbalance"] < 1e-6 and run["iterations"] <= 120 for run in result["runs"])
