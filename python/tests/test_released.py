"""What the releases of the package promised. Add to it at each release, and never take from it."""

import inspect

import numpy as np
import pytest

import fissura

MESHING = "mesher=None, snap=None, define=None, threads=None, progress=None"
SOLVING = f"output=None, solver='auto', tolerance=None, {MESHING}"
REFINING = f"scheme=None, accuracy=None, max_cells=None, bounds='auto', {SOLVING}"
RESULT = "summary, text, failure"

# `...` stands for a default that is made anew for each object.
SIGNATURES = {
    "solve": f"case, *, report=False, {REFINING}",
    "system": f"case, *, scheme=None, {MESHING}",
    "upscale": f"case, *, conditions=(), {REFINING}",
    "verify": "case='four-fractures-isotropic', *, levels=(), shape=None, meshes=(), min_order=None, "
    f"properties=False, scheme='all', bounds='auto', {SOLVING}",
    "mesh": "case, *, box=None, size=None, size_at_fractures=None, size_at_tips=None, size_at_intersections=None, "
    f"growth=None, output=None, binary=False, network_format='auto', timeout=None, {MESHING}",
    "check": f"case, *, output=None, {MESHING}",
    "network": "source, *, seed=None, output=None, network_format='auto', threads=None, progress=None",
    "transport": f"case, *, {REFINING}",
    "track": f"case, start=None, *, points=None, particles=None, seed=0, backward=False, paths=1000, {REFINING}",
    "Mesh": "points, cells, groups=..., cell_data=..., point_data=...",
    "Grid": "points=..., connectivity=..., offsets=..., cell_types=..., faces=..., point_data=..., cell_data=...",
    "Fracture": "name, polygons, groups=..., aperture=None, permeability=None, normal_permeability=None, "
    "transmissivity=None",
    "Result": RESULT,
    "GridResult": f"{RESULT}, grids",
    "Solution": f"{RESULT}, grids, lines",
    "Upscaling": RESULT,
    "Transport": f"{RESULT}, grids, times, breakthrough, regions",
    "Tracking": f"{RESULT}, particles, paths",
    "Network": f"{RESULT}, fractures, box",
}

MEMBERS = {
    "Grid": "cell_centres to_pyvista to_meshio __len__",
    "GridResult": "matrix fractures to_pyvista to_meshio",
    "Solution": "intersections wells",
    "Upscaling": "permeability bounds",
    "Tracking": "to_pyvista to_meshio",
    "Network": "polygons",
    "Error": "result",
}

BASES = {
    fissura.Result: "GridResult Upscaling Tracking Network",
    fissura.GridResult: "Solution Transport",
    Exception: "Error",
    UserWarning: "Note ModelWarning",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_released_call_still_binds_in_the_same_way(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    present = inspect.signature(getattr(fissura, name)).parameters
    assert name in fissura.__all__
    for place, old in enumerate(released.values()):
        new = present[old.name]
        assert new.default == old.default or (old.default is ... and new.default is not new.empty), old
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert (new.kind, list(present).index(old.name)) == (old.kind, place)
    assert all(new.default is not new.empty for new in present.values() if new.name not in released)


def test_classes_keep_their_members_and_bases():
    for name, members in MEMBERS.items():
        assert set(members.split()) <= set(dir(getattr(fissura, name)))
    for base, names in BASES.items():
        assert all(issubclass(getattr(fissura, name), base) for name in names.split())
    assert isinstance(fissura.__version__, str)


def assert_has(arrays, names):
    assert all(isinstance(arrays[name], np.ndarray) for name in names.split())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_results_keep_their_arrays(root):
    plane = root / "fixtures/released/plane.toml"
    for flow in fissura.solve(plane), fissura.solve(plane, accuracy=0.5):
        assert_has(flow.matrix.point_data, "pressure vertex")
        assert_has(flow.matrix.cell_data, "pressure velocity group cell error")
        assert_has(flow.fractures.point_data, "pressure")
        assert_has(flow.fractures.cell_data, "pressure normal trace_minus trace_plus jump exchange_minus exchange_plus")
        assert_has(flow.fractures.cell_data, "velocity aperture flow_per_width group error")
        assert_has(flow.intersections.point_data | flow.intersections.cell_data, "pressure branches")
        assert_has(flow.lines["profile"], "distance x y z pressure cell_pressure")

    wells = fissura.solve(root / "fixtures/released/site.toml", bounds="off").wells
    assert_has(wells.point_data | wells.cell_data, "pressure head rate rate_per_length flow_beyond well group")

    plume = fissura.transport(plane)
    assert_has(plume.matrix.cell_data, "concentration")
    assert_has(plume.fractures.cell_data, "concentration")
    assert_has(plume.breakthrough | plume.regions, "out east drain")

    tracked = fissura.track(plane, "in", particles=10)
    assert_has(tracked.particles, "exit time length resistance arrival survival start end")
    assert_has(tracked.paths.point_data | tracked.paths.cell_data, "time particle exit")
