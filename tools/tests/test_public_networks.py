"""Other programs' network files have the counts and areas that their list gives."""

import math

import pytest

from common import fissura

OCTAGON = 2 * math.sqrt(2)  # The area of one whose corners are on the unit circle.

# The file, its fractures, their area or length, and the digits to which that is known.
NETWORKS = [
    ("fracman_1000.fab", 1000, 3364661.04, 9),
    ("pp_example2.fab", 10, 2.606346, 7),
    ("pp_DFN_21.fab", 3, 3.000001, 7),
    ("pp_dfn_square.fab", 2, 4, 12),
    ("pp_example3_connected.fab", 82, 6268892.29, 9),
    ("pp_Algeroyna_1to1.csv", 10, 0.651721, 6),
    ("pp_Algeroyna_1to10.csv", 108, 39.576110, 8),
    ("pp_Algeroyna_1to100.csv", 65, 191.823178, 9),
    ("pp_Algeroyna_1to1000.csv", 77, 4253.568307, 10),
    ("pp_Algeroyna_1to10000.csv", 170, 77034.563058, 11),
    ("pp_stimulation.csv", 7, 1.813e7, 4),
    ("fracpaq_69.txt", 698, 45053.0453, 9),
    ("fracpaq_102.txt", 471, 20798.9374, 9),
    ("fracpaq_SD11A.txt", 445, 61627.4012, 9),
    ("fractopo_KB7_50.geojson", 50, 62.936847, 8),
    ("gocad_tsTest.ts", 1, 1.10875136e10, 9),
    ("dfn_uEllInput.dat", 4, 4 * OCTAGON * 2**2, 12),
    ("dfn_uRectInput.dat", 7, 4 * sum(radius**2 for radius in [5, 5, 4, 4, 3, 3, 6]), 12),
]


@pytest.mark.parametrize(("name", "count", "area", "digits"), NETWORKS)
def test_a_network_has_its_count_and_area(external, name, count, area, digits):
    found = fissura("network", external / "public-networks" / name)
    assert found["fractures"] == count
    assert float(f"{found['fracture_area']:.{digits}g}") == float(f"{area:.{digits}g}")


def test_polygons_by_their_corners_are_as_many_as_announced(external):
    folder = external / "public-networks"
    assert fissura("network", folder / "dfn_rectCoords.dat")["fractures"] == 3
    pentagons = fissura("network", folder / "dfn_ellCoords.dat")["outlines"]
    assert [outline["area"] for outline in pentagons] == pytest.approx([10.5, 2.55])


def test_fracman_gives_properties_and_a_set(external):
    found = fissura("network", external / "public-networks/fracman_1000.fab")
    assert found["groups"] == {"pl_min_30_1000_1": 1000}
    first = found["outlines"][0]
    assert (first["transmissivity"], first["aperture"]) == (5.32821e-7, 6.9947e-6)


def test_a_gocad_depth_becomes_a_height(external):
    path = external / "public-networks/gocad_tsTest.ts"
    depths = [float(line.split()[4]) for line in path.read_text().splitlines() if "VRTX" in line]
    found = fissura("network", path)
    assert found["outlines"][0]["pieces"] == 989
    assert [corner[2] for corner in found["extent"]] == pytest.approx([-max(depths), -min(depths)])
