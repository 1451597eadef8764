"""Gmsh reopens the meshes that we write, and we read those that it writes."""

import gmsh
import pytest

from common import FIXTURES, fissura


@pytest.fixture(autouse=True)
def session():
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def group_sizes():
    def size(dimension, tag):
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
        return sum(len(tags) for entity in entities for tags in gmsh.model.mesh.getElements(dimension, entity)[1])

    return {gmsh.model.getPhysicalName(*group): size(*group) for group in gmsh.model.getPhysicalGroups()}


@pytest.mark.parametrize("flags", [[], ["--binary"]])
@pytest.mark.parametrize(("command", "nodes"), [("import", 155), ("tag", 155), ("classes", 159)])
def test_gmsh_reopens_our_meshes(command, nodes, flags):
    fissura(command, FIXTURES / "inputs/clean.msh", "-o", "a.msh", *flags)
    gmsh.open("a.msh")
    assert group_sizes() == {"rock": 461, "frac": 14}
    assert len(gmsh.model.mesh.getNodes()[0]) == nodes


def test_tagging_adds_groups_that_survive_saving_from_gmsh():
    fissura("tag", FIXTURES / "four-fractures-isotropic.toml", "-o", "a.msh")
    gmsh.open("a.msh")
    assert group_sizes() == {"gamma12": 32, "gamma23": 32, "gamma34": 32, "gamma14": 32, "matrix": 512}
    gmsh.write("b.msh")
    assert fissura("classes", "b.msh")["vertex_classes"] == 10 * 10 * 9


@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1)])
def test_every_shape_order_and_version_is_read(order, incomplete):
    """Hexahedra and prisms under tetrahedra, with pyramids between."""
    occ = gmsh.model.occ
    squares = [(2, occ.addRectangle(x, 0, 0, 1, 1)) for x in (0, 1)]
    occ.extrude(squares, 0, 0, 1, [1], recombine=True)
    occ.addBox(0, 0, 1, 2, 1, 1)
    occ.removeAllDuplicates()
    occ.synchronize()
    for _, face in gmsh.model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 1.1, 1.1, 0.1, 2):
        gmsh.model.mesh.setRecombine(2, face)
    options = {"MeshSizeMin": 1, "ElementOrder": order, "SecondOrderIncomplete": incomplete}
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    cells = sum(map(len, gmsh.model.mesh.getElements(3)[1]))
    for version, binary in [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]:
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write("a.msh")
        found = fissura("import", "a.msh")
        assert (found["cells"], len(found["shapes"]), found["volume"]) == (cells, 4, pytest.approx(4))


RANDOM_CASE = """
mesh.size = 10
matrix.permeability = 1e-16
fracture.network = "network.csv"
boundary = [{ group = "xmin", pressure = 1e5 }, { group = "xmax", pressure = 0 }]
"""


@pytest.mark.parametrize("mesher", ["gmsh", "cut"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_networks_mesh_and_solve(seed, mesher, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(RANDOM_CASE)
    drawn = fissura("network", FIXTURES / "random-sets.toml", "--seed", seed, "-o", tmp_path / "network.csv")
    solved = fissura("solve", case, "--mesher", mesher, "--scheme", "all", "-o", tmp_path / "results")
    assert drawn["fractures"] == 50
    assert solved["fracture_area"] == pytest.approx(drawn["fracture_area"], rel=1e-6)
    for scheme in solved["runs"]:
        assert scheme["imbalance"] <= 1e-6
        assert scheme["outflow"]["xmax"] > 1e-16 * 1e5 * 100 and scheme["iterations"] < 100
