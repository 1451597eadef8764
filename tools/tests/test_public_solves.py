"""Other programs' network files go to a solved field with one short case."""

from pathlib import Path

import pytest
from test_public_networks import NETWORKS

from common import fissura

CASE = """
mesh = {{ size = {size} }}
matrix.permeability = {rock}
fracture = {{ network = '{network}'{aperture} }}
boundary = [{{ group = "xmin", pressure = 1e5 }}, {{ group = "xmax", pressure = 0 }}]
"""

# The surface is no network, and the largest network has a test of its own.
NAMES = [name for name, *_ in NETWORKS if name not in ("gocad_tsTest.ts", "fracman_1000.fab")]


def solved(network, steps, aperture, *flags, rock=1e-16):
    """What the file holds, and the solve in the box around its fractures."""
    found = fissura("network", network)
    size = max(high - low for low, high in zip(*found["extent"], strict=True)) / steps
    Path("case.toml").write_text(CASE.format(size=size, network=network, aperture=aperture, rock=rock))
    return found, fissura("solve", "case.toml", *flags)


@pytest.mark.parametrize("name", [*NAMES, "dfn_ellCoords.dat", "dfn_rectCoords.dat"])
def test_a_network_is_solved_by_every_scheme_within_the_bounds(external, name):
    found, result = solved(external / "public-networks" / name, 8, ", aperture = 1e-4", "--scheme", "all")
    assert result["fracture_area"] == pytest.approx(found["fracture_area"], rel=1e-4)
    assert all(run["imbalance"] < 1e-6 and run["iterations"] <= 120 for run in result["runs"])
    # VAG-FE is conforming, so it never lets too little through.
    assert result["runs"][0]["outflow"]["xmax"] >= (1 - 1e-6) * result["bounds"]["outflow"]["xmax"][0] > 0


@pytest.mark.parametrize(
    "name", [*NAMES, "dfn_ellCoords.dat", "dfn_rectCoords.dat", "gocad_tsTest.ts", "fracman_1000.fab"]
)
def test_a_network_keeps_its_area_and_is_solved_without_rock(external, name):
    flags = ["--scheme", "all", "--bounds", "on"]
    found, result = solved(external / "public-networks" / name, 8, ", aperture = 1e-4", *flags, rock=0)
    meshed = fissura("mesh", "case.toml", "-o", "mesh.msh")
    assert meshed["fracture_area"] == pytest.approx(found["fracture_area"], rel=1e-4)
    assert all(run["imbalance"] < 1e-6 and run["iterations"] <= 100 for run in result["runs"])
    assert result["runs"][0]["outflow"]["xmax"] >= (1 - 1e-6) * result["bounds"]["outflow"]["xmax"][0] >= 0


def test_fractures_alone_meet_their_reference_interval(external):
    network, filling = external / "networks/discs-400.csv", ", aperture = 1, permeability = 1e-5"
    Path("case.toml").write_text(CASE.format(size=100, network=network, aperture=filling, rock=0))
    low, high = fissura("solve", "case.toml", "--accuracy", 0.005)["bounds"]["outflow"]["xmax"]
    assert low <= 15.01 and high >= 14.94


def test_fracman_is_solved_with_its_own_transmissivities_and_box(external):
    found, result = solved(external / "public-networks/fracman_1000.fab", 10, "")
    assert result["volume"] == pytest.approx(200**3, rel=1e-6)
    assert result["fracture_area"] == pytest.approx(found["fracture_area"], rel=1e-6)
    assert result["imbalance"] < 1e-6 and result["iterations"] <= 120


def test_a_wide_snap_puts_no_trace_on_a_side_of_a_window(external):
    Path("case.toml").write_text(f"""
mesh = {{ box = [[50, 50], [950, 950]], size = 30, snap = 1 }}
matrix.permeability = 1e-18
fracture = {{ network = '{external / "public-networks/fracpaq_69.txt"}', aperture = 1e-4 }}
""")
    result = fissura("upscale", "case.toml")
    (xx, _), (_, yy) = result["permeability"]
    # Under linear conditions, the fractures add at most their transmissivity times their length per area.
    most = 2e-18 + 1e-12 / 12 * result["fracture_area"] / 900**2
    assert min(xx, yy) > 1e-18 and xx + yy < most
