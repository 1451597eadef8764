"""NumPy arrays in a case."""

import copy

import meshio
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fissura

pytestmark = pytest.mark.filterwarnings("ignore::fissura.Note")

LAYERS = np.array([1, 100, 0.01, 5])
IN_SERIES = 4 / (1 / LAYERS).sum()
# Four squares in a row, out of order.
POINTS = np.array([[x / 4, y] for x in range(5) for y in (0, 1)])
ORDER = np.array([2, 0, 3, 1])
SQUARES = np.array([0, 2, 3, 1]) + 2 * ORDER[:, None]


@pytest.fixture
def rock(barrier):
    return {key: value for key, value in barrier.items() if key != "fracture"}


def rate(case, **options):
    return fissura.solve(case, **options).summary["outflow"]["xmax"]


def test_a_mesh_with_groups_of_cells_and_faces(rock):
    groups = {"tight": ORDER == 3, "joint": [[4, 5]], "open": [1]}
    rock["mesh"] = fissura.Mesh(POINTS, SQUARES, groups)
    rock["matrix"] += [{"group": "tight", "permeability": 0.25}, {"group": "open", "permeability": 2}]
    rock["fracture"] = [{"group": "joint", "aperture": 0.01, "permeability": 0.01}]
    assert rate(rock) == approx(1 / (0.125 + 0.25 + 1 + 0.25 + 1))


def test_a_group_of_cells_may_be_given_in_any_of_numpys_ways(rock):
    mask = ORDER == 3
    rock["matrix"] += [{"group": "tight", "permeability": 0.25}]
    for members in (mask, mask.tolist(), list(mask), np.where(mask), np.flatnonzero(mask)):
        rock["mesh"] = fissura.Mesh(POINTS, SQUARES, {"tight": members})
        assert rate(rock) == approx(1 / 1.75)
    assert fissura.check(rock["mesh"]).summary["cells"] == 4


def test_a_bent_trace_carries_its_transmissivity(rock):
    """The trace is 1.25 long. With a viscosity of 1e-3, it carries T / 9810 for a unit gradient of pressure."""
    rock["mesh"] = {"box": [[0, 0], [1, 1]], "size": 0.2}
    rock |= {"model": {"viscosity": 1e-3}, "matrix": [{"permeability": 1e-24}]}
    rock["fracture"] = [{"network": [[[0, 0.25], [0.5, 0.625], [1, 0.25]]], "transmissivity": 1e-5}]
    assert rate(rock) == approx(1e-5 / 9810 / 1.25, rel=1e-6, abs=0)


def test_cells_keep_their_values_and_tell_their_numbers(rock):
    rock["mesh"] = fissura.Mesh(POINTS, SQUARES)
    rock |= {"field": [{"name": "k", "values": LAYERS[ORDER]}], "matrix": [{"permeability": "k"}]}
    result = fissura.solve(rock)
    assert result.summary["outflow"]["xmax"] == approx(IN_SERIES)
    assert result.matrix.cell_centres[:, 0] == approx((ORDER[result.matrix.cell_data["cell"]] + 0.5) / 4)


def test_mixed_cells_and_point_data(rock):
    cells = [SQUARES[1:], np.array([[4, 6, 7], [4, 7, 5]])]
    rock["mesh"] = fissura.Mesh(POINTS, cells, point_data={"p": 3 * (1 - POINTS[:, 0])})
    rock |= {"field": [{"name": "p"}], "boundary": [{"name": "xmax", "group": "xmax", "pressure": "p"}]}
    rock["boundary"].append({"group": "xmin", "pressure": "p"})
    assert rate(rock) == approx(3)


def test_fractures_are_cut_into_a_mesh_from_arrays(rock):
    rock["mesh"] = {"file": fissura.Mesh(POINTS, SQUARES), "mesher": "cut"}
    rock["fracture"] = [{"network": [[[0.4, -1], [0.4, 2]]], "aperture": 0.01, "permeability": 0.01}]
    assert rate(rock) == approx(0.5)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_a_regular_array_goes_along_x_y_and_z(rock, dimension, layout):
    values = layout(np.broadcast_to(LAYERS.reshape(4, *[1] * (dimension - 1)), (4, 2, 3)[:dimension]))
    rock["mesh"] = {"box": np.array([[0] * dimension, [1] * dimension]), "cells": 4}
    rock |= {"field": [{"name": "k", "values": values}], "matrix": [{"permeability": "k"}]}
    assert rate(rock) == approx(IN_SERIES)


def test_a_last_axis_holds_a_tensor(rock):
    rock["mesh"] = {"box": [[0, 0, 0], [1, 1, 1]], "cells": 2}
    rock["field"] = [{"name": "k", "values": np.tile([2, 3, 5], (1, 1, 1, 1)), "box": [[-1, -1, -1], [2, 2, 2]]}]
    rock["matrix"] = [{"permeability": "k"}]
    assert fissura.upscale(rock, bounds="off").permeability == approx(np.diag([2, 3, 5]), abs=1e-9)


def test_each_polygon_has_its_own_aperture(rock):
    """Drains along the flow add their transmissivities to the rock's."""
    polygons = np.array([[[0, 0, z], [1, 0, z], [1, 1, z], [0, 1, z]] for z in (0.3, 0.6)])
    rock["mesh"] = {"box": [[0, 0, 0], [1, 1, 1]], "size": 0.5}
    rock["fracture"] = [{"network": polygons, "aperture": np.array([1e-3, 2e-3]), "permeability": np.array([1e3, 2e3])}]
    before = copy.deepcopy(rock)
    assert rate(rock) == approx(1 + 1 + 4)
    np.testing.assert_equal(rock, before)


def test_a_drawn_network_is_the_same_as_its_file(rock):
    recipe = {"box": [[0, 0], [1, 1]], "set": [{"name": "joints", "count": 9, "radius": 0.3, "aperture": 1e-3}]}
    drawn = fissura.network(recipe, output="joints.csv")
    rock["mesh"] = {"size": 0.1}
    rock["fracture"] = [{"network": "joints.csv"}, {"group": "joints_*", "permeability": 1e4}]
    from_file = rate(rock)
    rock["fracture"][0]["network"] = drawn
    assert from_file > 1.5
    assert rate(rock) == approx(from_file)


def holding_itself():
    entries = []
    entries.append(entries)
    return entries


def unaligned(values):
    """As `np.memmap` gives a record of a Fortran file, which starts after 4 bytes; or here after 1."""
    array = np.asarray(values)
    return np.frombuffer(b"1" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def in_pandas(values):
    """With an index that is not the order of the rows."""
    kind = pd.Series if np.ndim(values) == 1 else pd.DataFrame
    return kind(np.asarray(values), index=np.arange(len(values))[::-1])


@pytest.mark.parametrize("form", [unaligned, in_pandas, lambda values: in_pandas(values).convert_dtypes()])
def test_arrays_of_any_origin_give_the_same_rate(form):
    """Rock of 1 and of 3 in series, each half as long as the domain, and between them a barrier of resistance 1."""
    points = np.array([[0, 0], [0.5, 0], [1, 0], [0, 1], [0.5, 1], [1, 1]])
    squares = np.array([[0, 1, 4, 3], [1, 2, 5, 4]], np.uint32)
    mesh = fissura.Mesh(form(points), form(squares), {"west": form([True, False])}, {"k": form([5.0, 3.0])})
    shared = {
        "fracture": [{"network": [form(points[[1, 4]])], "aperture": form([0.01]), "permeability": form([0.01])}],
        "boundary": [{"group": "xmin", "pressure": 1}, {"group": "xmax", "pressure": 0}],
    }
    on_mesh = {
        "mesh": mesh,
        "field": [{"name": "k"}],
        "matrix": [{"permeability": "k"}, {"group": "west", "permeability": 1}],
    }
    on_grid = {
        "mesh": {"box": form([[0.0, 0.0], [1.0, 1.0]]), "cells": form([2, 2])},
        "field": [{"name": "k", "values": form([[1.0, 1.0], [3.0, 3.0]])}],
        "matrix": [{"permeability": "k"}],
    }
    for case in on_mesh, on_grid:
        assert fissura.solve(case | shared).summary["outflow"]["xmax"] == pytest.approx(1 / (1 / 2 + 1 + 1 / 6))


SEGMENT = [[0.5, 0], [0.5, 1]]
FAULTS = [
    ({"mesh": fissura.Mesh(POINTS, SQUARES + 1)}, "uses point 10, and there are 10"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES - 1)}, "count from 0"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES * 1.0)}, "whole numbers"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES.ravel())}, "a row of point numbers"),
    ({"mesh": fissura.Mesh(POINTS, [[0, 2, 3, 1], [2, 4, 5]])}, "several lengths"),
    ({"mesh": fissura.Mesh(POINTS.T, SQUARES)}, r"shape \(2, 10\)"),
    ({"mesh": fissura.Mesh(POINTS * np.nan, SQUARES)}, "node 0 .* not a usable position"),
    ({"mesh": fissura.Mesh(np.eye(3), [[0, 1, 2]])}, "two columns"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES, {"a": [4]})}, "has cell 4, and there are 4"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES, {"a": np.ones(3, bool)})}, "mask"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES, {"a": np.array([0, 0, 1, 1])})}, "as booleans"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES, {"a": [0, 0, 1, 1]})}, "as booleans"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES[[0, 1, 2, 3, 0]])}, "element 4 has the same corners as another cell"),
    ({"mesh": fissura.Mesh(POINTS, [("quad", SQUARES)])}, "cells"),
    ({"mesh": meshio.Mesh(POINTS, [("quad", SQUARES)])}, "fissura.Mesh"),
    ({"mesh": {"box": [[0, 0], [1, 1]], "size": 1, "top": np.ones((2, 2))}}, "ESRI ASCII"),
    ({"well": [{"at": np.ma.masked_less([0.5, -999], 0), "radius": 0.01, "rate": 1}]}, r"well\[0\].at` has masked"),
    ({"mesh": fissura.Mesh(POINTS, SQUARES, cell_data={"k": np.ones(8)})}, "has 8 rows"),
    ({"field": [{"name": "k", "values": np.ones(4)}]}, "an axis for each"),
    ({"field": [{"name": "k", "values": np.ones((2, 2)) * 1j}]}, "complex"),
    (
        {
            "field": [{"name": "k", "values": np.ma.masked_less([[1, -999], [1, 1]], 0)}],
            "matrix": [{"permeability": "k"}],
        },
        r"matrix\[0\].*`k`",
    ),
    ({"fracture": [{"network": SEGMENT, "aperture": 1e-3}]}, "2 or 3 coordinates"),
    ({"fracture": [{"network": [], "aperture": 1e-3}]}, "no fractures"),
    ({"fracture": [{"network": 7}]}, "is a int"),
    ({"fracture": [{"network": [SEGMENT], "aperture": np.ones(2)}]}, "one `aperture` for each, not 2"),
    ({"fracture": [{"network": [SEGMENT], "aperture": np.zeros(1)}]}, "positive"),
    ({"matrix": [{"permeability": object()}]}, r"matrix\[0\].permeability"),
    ({"matrix": [{"permeability": float("nan")}]}, "permeability"),
    ({"matrix": [{"permeabilty": 1}]}, "did you mean `permeability`"),
    ({"matrix": holding_itself()}, "hold itself"),
]


@pytest.mark.parametrize(("change", "message"), FAULTS)
def test_a_faulty_case_is_an_error_that_names_the_cause(rock, change, message):
    with pytest.raises(fissura.Error, match=message):
        fissura.solve(rock | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "hvf"}, "`hfv`"),
        ({"accuracy": float("nan")}, "`accuracy` cannot be `NaN`"),
        ({"accuracy": "one"}, "positive number"),
        ({"accuracy": 0.1, "max_cells": -1}, "whole number"),
        ({"threads": 0}, "not in 1..=1024"),
        ({"snap": -1}, "positive distance"),
        ({"report": True}, "folder"),
        ({"define": {"k": 1}}, "cannot be set"),
        ({"define": [1]}, "give a dict"),
        ({"bounds": False}, "`off`"),
    ],
)
def test_a_faulty_argument_is_an_error_that_names_the_cause(rock, options, message):
    with pytest.raises(fissura.Error, match=message):
        fissura.solve(rock, **options)
