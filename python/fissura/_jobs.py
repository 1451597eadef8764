"""The package's functions. Each hands its arguments to the job of the same name in `src/python/jobs.rs`."""

# Annotations stay as they are written, so that `help` shows their short names.
from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import plain
from ._grid import Grid, Reals
from ._inputs import Case, Definitions, FilePath, Polygons, Subject
from ._mesh import Mesh
from ._messages import Error, Listener, Progress, optional_module
from ._results import Fracture, GridResult, Heat, Network, Result, Solution, Tracking, Transient, Transport, Upscaling

if TYPE_CHECKING:
    import scipy.sparse

Scheme = Literal["vag-fe", "vag-cv", "hfv"]
Bounds = Literal["auto", "on", "off"]
Mesher = Literal["auto", "cut", "gmsh"]
Conditions = Literal["linear", "closed"]
Format = Literal["ogs", "geos", "exodus", "porepy", "dumux", "xdmf"]
AnyResult = TypeVar("AnyResult", bound=Result)


def _run(job: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """`arguments` are the caller's `locals()`. The answer has the fields of the job's result."""
    flags = dict(arguments)
    subject = Subject(flags.pop("case"), flags.pop("define", None), takes_network=job == "mesh")
    listener = Listener(flags.pop("progress"))
    given = cast(dict[str, Any], plain(flags, ""))
    try:
        answer = _native.run(job, subject.arguments(), list(given.items()), listener)
    finally:
        listener.line.clear()
    if "summary" in answer:
        answer["summary"] = json.loads(answer["summary"])
    if "grids" in answer:
        answer["grids"] = {name: Grid(**arrays) for name, arrays in answer["grids"].items()}
    return answer


def _unless_failed(result: AnyResult) -> AnyResult:
    if result.failure is not None:
        error = Error(result.failure)
        error.result = result
        raise error
    return result


def solve(
    case: Case,
    *,
    scheme: Scheme | Literal["all"] | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    report: bool = False,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Solution:
    """Solves for the steady flow.

    Args:
        case: The path of a case file, or a dict with the same keys.
        scheme: By default the case's, or "vag-fe". "all" compares the three.
        accuracy: Refine until every interval's half-width is at most this share, such as 0.01.
        max_cells: Stop refining at this many cells.
        bounds: When to compute bounds on the error. "auto" does where they take a second or two.
        output: A folder for the files of `fissura solve`. By default nothing is written.
        report: Whether that folder also gets `report.html`.
        solver: The linear solver, as for `--solver`.
        tolerance: The relative error at which an iterative solver stops; 1e-10 by default.
        mesher: What makes the mesh, in place of the case's choice.
        snap: Fractures that are closer than this are joined.
        disc_corners: The corners of the polygon that stands for each disc or ellipse of a table.
        define: Other values for names in the case's `define`, as `--set` gives them.
        threads: By default, all cores.
        progress: Whether to show it; by default in a terminal or a notebook. Or a function, which is called with
            the stage's name and the share of it that is done, or None if that is not known.

    Raises:
        Error: If the case is wrong or cannot be solved. If only the accuracy is missed, the error has the `result`.
    """
    return _unless_failed(Solution(**_run("solve", locals())))


def system(
    case: Case,
    *,
    scheme: Scheme | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[scipy.sparse.csr_array, Reals]:
    """Assembles a scheme's linear system, as `--save-system` writes it. The arguments are those of `solve`.

    Returns:
        The symmetric positive definite matrix, in SciPy, and the right-hand side. Cells and given pressures are
        eliminated. With gravity, the unknowns are p + ρ g z.
    """
    arrays = _run("system", locals())
    size = len(arrays["right_side"])
    rows = (arrays["values"], arrays["columns"], arrays["row_starts"])
    return optional_module("scipy.sparse").csr_array(rows, shape=(size, size)), arrays["right_side"]


def upscale(
    case: Case,
    *,
    conditions: Conditions | Sequence[Conditions] = (),
    grid: Sequence[int] = (),
    format: Literal["modflow6", "pflotran"] | None = None,
    windows: int | None = None,
    scheme: Scheme | Literal["all"] | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Upscaling:
    """Computes the effective permeability of the case's block. Its boundaries and sources are not used.

    Args:
        conditions: How the block is driven. By default "linear", and on a box "closed" too.
        grid: The cells along each axis of a grid to fit, in place of one tensor. See `summary["grid"]`.
        format: A program to write that grid for.
        windows: The number of sizes of window to upscale, in place of one tensor. See `summary["windows"]`.
        output: With a grid or windows, a folder. Else with an accuracy, a file for the refined mesh.

    The other arguments are those of `solve`.
    """
    return _unless_failed(Upscaling(**_run("upscale", locals())))


def export(
    case: Case,
    output: FilePath,
    *,
    format: Format | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Writes the case for another simulator, or for ParaView.

    Args:
        output: The folder for the files. The main one is `summary["output"]`.
        format: The program that they are for; by default ParaView.

    The other arguments are those of `solve`.
    """
    return _unless_failed(Result(**_run("export", locals())))


def verify(
    case: Case = "four-fractures-isotropic",
    *,
    levels: Sequence[int] = (),
    shape: str | None = None,
    meshes: Sequence[FilePath] = (),
    kit: FilePath | None = None,
    format: Format | None = None,
    solutions: Sequence[FilePath] | Callable[[Path], FilePath] = (),
    array: str | None = None,
    min_order: float | None = None,
    properties: bool = False,
    scheme: Scheme | Literal["all"] = "all",
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Runs a convergence study against the case's `exact` solution, or of its rates and mean pressures.

    Args:
        case: Also the name of a built-in case, such as "four-fractures-anisotropic" or "drain-3d".
        levels: Cells per side on each level. By default the case's mesh, then twice and four times as fine.
        shape: The shape of the cells, such as "hex" or "tet".
        meshes: Mesh files, in place of levels.
        kit: A folder for each level's mesh and manufactured data, for another program. Nothing is solved here.
        format: A program that the kit also has models for.
        solutions: Another program's results, one file for each level. Or a function, which is called with the folder of
            each level of the kit, and returns the file that it wrote its result to.
        array: Their array of pressures; "pressure" by default.
        min_order: Raise an `Error` if `centre_sol` converges more slowly than this on the two finest meshes.
        properties: Whether to compute the coercivity, consistency and limit conformity too.
        output: A folder for the report.

    The other arguments are those of `solve`.
    """
    arguments = dict(locals())
    if not callable(solutions):
        return _unless_failed(Result(**_run("verify", arguments)))
    with tempfile.TemporaryDirectory() as scratch:
        of_study = {"solutions": (), "array": None, "min_order": None, "output": None}
        written = _run("verify", arguments | of_study | {"kit": kit or scratch})["summary"]["levels"]
        files = [solutions(Path(level["folder"])) for level in written]
        if not all(isinstance(file, str | os.PathLike) for file in files):
            raise Error("the function in `solutions` must return the path of the file that it wrote its result to")
        of_kit = {"kit": None, "format": None, "levels": (), "shape": None, "meshes": ()}
        return _unless_failed(Result(**_run("verify", arguments | of_kit | {"solutions": files})))


def compare(
    case: Case,
    file: FilePath,
    *,
    array: str = "pressure",
    accuracy: float | None = None,
    max_cells: int | None = None,
    output: FilePath | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Measures how wrong another program's result is. See `summary["flux_error"]`.

    Args:
        file: The result: a VTK or MSH file, on any mesh of the case's domain.
        array: Its pressure, or its Darcy velocity.
        output: A folder for the report and the map of the error.

    The other arguments are those of `solve`.
    """
    return _unless_failed(Result(**_run("compare", locals())))


def mesh(
    case: Case | Polygons,
    *,
    box: ArrayLike | None = None,
    size: float | None = None,
    size_at_fractures: float | None = None,
    size_at_tips: float | None = None,
    size_at_intersections: float | None = None,
    growth: float | None = None,
    output: FilePath | None = None,
    binary: bool = False,
    quality: FilePath | None = None,
    network_format: str = "auto",
    timeout: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> GridResult:
    """Makes a mesh that conforms to the fractures. Its grids are those that `fissura export` writes.

    Args:
        case: Also a network: its file, a `Network`, or the corners of each fracture. Or a Gmsh script.
        box: The lower and the upper corner of the domain. By default the case's, or one around the fractures.
        size: The length of cell edges. By default the case's, or a tenth of the box.
        size_at_fractures: A smaller length there. Likewise at buried tips and at intersections.
        growth: How much the length grows per distance from those places.
        output: A file for the mesh: `.msh`, `.vtu` or `.vtk`.
        binary: Whether a `.msh` file is binary.
        network_format: The format of a network file, as for `--network-format`.
        timeout: The seconds that Gmsh may take.
        quality: A folder for the measures of each cell's quality.

    The other arguments are those of `solve`.
    """
    return GridResult(**_run("mesh", locals()))


def check(
    case: Case | Mesh,
    *,
    output: FilePath | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Result:
    """Diagnoses a mesh. A faulty one raises nothing: see the result's `failure` and `summary["findings"]`.

    Args:
        case: Also a `Mesh`, or the path of a mesh file, in which every tagged interior face is then a fracture.
        output: A folder for the offending elements.

    The other arguments are those of `solve`.
    """
    return Result(**_run("check", locals()))


def network(
    source: Case,
    *,
    seed: int | None = None,
    output: FilePath | None = None,
    network_format: str = "auto",
    threads: int | None = None,
    progress: Progress = None,
) -> Network:
    """Draws a random fracture network, or reads a network file.

    Args:
        source: A recipe, as a `.toml` file or a dict with its keys; or a network file.
        seed: In place of the recipe's.
        output: A CSV file for the network that is drawn.
        network_format: The format of a network file, as for `--network-format`.

    The other arguments are those of `solve`.
    """
    arguments = dict(locals())
    arguments["case"] = arguments.pop("source")
    answer = _run("network", arguments)
    answer["fractures"] = [Fracture(**fields) for fields in answer["fractures"]]
    return Network(**answer)


def transient(
    case: Case,
    *,
    scheme: Scheme | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Transient:
    """Follows the flow in time, to the times of the case's `transient` section.

    The arguments are those of `solve`. `bounds="off"` keeps the case's mesh and estimates no error, which suits a fit.
    """
    return _unless_failed(Transient(**_run("transient", locals())))


def heat(
    case: Case,
    *,
    scheme: Scheme | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Heat:
    """Carries heat through the steady flow, as the case's `heat` section says.

    The arguments are those of `solve`. `output` gets the files of `fissura heat`.
    """
    return _unless_failed(Heat(**_run("heat", locals())))


def transport(
    case: Case,
    *,
    scheme: Scheme | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Transport:
    """Carries a tracer through the steady flow, as the case's `transport` section says.

    The arguments are those of `solve`. `output` gets the files of `fissura transport`.
    """
    return _unless_failed(Transport(**_run("transport", locals())))


def track(
    case: Case,
    start: str | None = None,
    *,
    points: ArrayLike | FilePath | None = None,
    particles: int | None = None,
    seed: int = 0,
    backward: bool = False,
    until: float | None = None,
    paths: int = 1000,
    scheme: Scheme | None = None,
    accuracy: float | None = None,
    max_cells: int | None = None,
    bounds: Bounds = "auto",
    output: FilePath | None = None,
    solver: str = "auto",
    tolerance: float | None = None,
    mesher: Mesher | None = None,
    snap: float | None = None,
    disc_corners: int | None = None,
    define: Definitions = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Tracking:
    """Follows particles through the steady flow, to their exits and travel times.

    Args:
        start: The boundary or well to start from, in proportion to its flux; a pattern; "sources"; or "sinks".
        points: In place of that, a row of coordinates for each place to start from, or a CSV file of them.
        particles: How many to follow. By default 10,000, or one for each point.
        seed: One seed gives one result, on any number of threads.
        backward: Whether to go against the flow, to where the water came from.
        until: The time at which those that are still on their way stop.
        paths: How many paths to keep.

    The other arguments are those of `solve`. `output` gets the files of `fissura track`.
    """
    arguments = dict(locals())
    arguments["from"] = arguments.pop("start")
    if not isinstance(points, str | os.PathLike):
        arguments["rows"] = arguments.pop("points")
    answer = _run("track", arguments)
    exit_names = np.array(answer.pop("exit_names"), dtype=object)
    answer["particles"]["exit"] = exit_names[answer["particles"]["exit"]]
    answer["paths"] = Grid(**answer["paths"])
    return _unless_failed(Tracking(**answer))
