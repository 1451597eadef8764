"""Measures `transient`, `heat`, and `transport` with spreading. It prints the tables of docs/method-time.md.

forms   the errors against closed forms, and their estimates
gaps    what the layers at walls and the gaps at wells are off by, on meshes that are kept
cost    time and memory against `solve`, and against `transport` without spreading (of --release, if that is given)
ogs     one pumping test in OpenGeoSys on our export
"""

import argparse
import itertools
import re
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyvista

import forms_in_time as forms
from common import PROGRAM, Failure, Summary, fissura, markdown
from forms_in_time import Column, Form
from ogs_peer import OGS
from performance import measure

# Each row has its cases, from a kind of cell and their number along a side.
Maker = Callable[[str, int], Form]
ROWS: dict[str, tuple[int, list[Maker]]] = {
    "Theis, with a gauge, 2D": (2, [partial(forms.theis, 2)]),
    "the same in 3D": (3, [partial(forms.theis, 3)]),
    "a well with storage in a leaky fracture": (
        3,
        [partial(forms.leaky_well, *own, has_rock=True) for own in [(1e-4, 1e-16, 1e5), (5e-4, 1e-20, 1e8)]],
    ),
    "the same without cells in the rock": (3, [partial(forms.leaky_well, 1e-4, 1e-18, 1e8, has_rock=False)]),
    "a fracture fed along an edge, 2D": (
        2,
        [partial(forms.fed_edge, *own, 2) for own in [(1e-4, 1e-16, 1e5), (1e-4, 1e-18, 1e8), (5e-4, 1e-20, 1e8)]],
    ),
    "the same in 3D, by a boundary": (3, [partial(forms.fed_edge, 1e-4, 1e-18, 1e8, 3)]),
    "Lauwerier": (2, [partial(forms.lauwerier, flow, 2) for flow in (1e-5, 1e-4)]),
    "dispersion in a column": (2, [partial(forms.dispersion, peclet, 2) for peclet in (5, 100)]),
    "Tang, Frind and Sudicky": (2, [partial(forms.tang, *own, 2) for own in [(5, 1e-11), (100, 1e-9)]]),
}

MOST_CELLS = 200_000

BLOCK = """
mesh = { box = [[0, 0, 0], [500, 500, 500]], cells = CELLS, shape = "tet" }
model.viscosity = 1e-3
matrix = { permeability = 1e-18, storage = 1e-10, porosity = 0.01, thermal_conductivity = 2.5, heat_capacity = 2.2e6 }
fracture = [{ where = "z == 250" }, { where = "y == 250" }, { aperture = 3e-4, storage = 4.4e-10 }]
boundary = { group = "xmax", pressure = 0 }
well = { path = [[103, 97, 200], [103, 97, 300]], radius = 0.1, rate = 1e-3, temperature = 20, concentration = 1 }
transient = { start = 100, end = 1e8 }
heat = { end = 1e9, initial = 80 }
transport = { end = 1e9 }
"""


def run(work: Path, form: Form, *flags: object) -> tuple[float, Summary, float]:
    """The largest error of a form's curves, the summary, and the seconds."""
    (work / "case.toml").write_text(form.case)
    start = time.perf_counter()
    summary = fissura(form.command, work / "case.toml", "-o", work / "out", *flags)
    seconds = time.perf_counter() - start
    tables = [np.genfromtxt(work / "out" / curve.file, delimiter=",", names=True) for curve in form.curves]
    errors = [curve.error(table["time"], table[curve.column]) for curve, table in zip(form.curves, tables, strict=True)]
    return max(errors), summary, seconds


def cases_of(row: str, is_quick: bool) -> Iterator[Form]:
    dimension, makers = ROWS[row]
    meshes = [("mesher", 10)] if is_quick else [("mesher", 10), ("quad" if dimension == 2 else "hex", 20)]
    return (maker(*mesh) for maker in makers for mesh in meshes)


def closed_forms(work: Path, is_quick: bool) -> tuple[str, list[str]]:
    """The table, and the targets that are missed."""
    rows, misses = [], []
    for row in ROWS:
        cells = [row]
        for target, flags in [(0.05, []), (0.01, ["--accuracy", 0.01, "--max-cells", MOST_CELLS])]:
            try:
                runs = [run(work, form, *flags) for form in cases_of(row, is_quick)]
            except Failure as failure:
                misses.append(f"{row}, to {target}: {failure}")
                cells += ["not settled", "", ""]
                continue
            estimates = [summary.get("error_estimate", np.nan) for _, summary, _ in runs]
            errors = [error for error, _, _ in runs]
            if max(errors) > target or any(np.greater(errors, estimates)):
                misses.append(f"{row}, to {target}: errors {errors}, estimates {estimates}")
            cells += [f"{max(errors):.2%}", f"{max(estimates):.2%}", f"{max(own[2] for own in runs):.1f}"]
        rows.append(cells)
        print(cells, file=sys.stderr, flush=True)
    return markdown(["Form", "Error", "Estimate", "Seconds", "To 1%: error", "Estimate", "Seconds"], rows), misses


def gaps(work: Path) -> str:
    """Theis's well sees the gap alone, and so does the leaky fracture's, whose change is far thinner than a cell."""
    rows = []
    for label, makers in [
        ("a well in the rock", [partial(forms.theis, 2, "mesher"), partial(forms.theis, 3, "mesher")]),
        ("a well in a fracture", [partial(forms.leaky_well, 1e-4, 1e-18, 1e8, "mesher", has_rock=True)]),
    ]:
        row = [label]
        for scheme in ["vag-fe", "hfv"]:
            cases = [maker(count) for maker in makers for count in (10, 15, 20)]
            only_pumped = [Form(form.command, form.case, form.curves[:1]) for form in cases]
            row.append(f"{max(run(work, form, '--bounds', 'off', '--scheme', scheme)[0] for form in only_pumped):.1%}")
        rows.append(row)
    # After a step of its pressure, a wall takes in 1 / √(π t).
    wall = forms.Curve("boundaries.csv", "xmin_outflow", lambda times: -1 / np.sqrt(np.pi * times), is_pumped=True)
    text = "matrix = { permeability = 1, storage = 1 }\nboundary = { group = 'xmin', pressure = 't > 0' }\n"
    text += "transient = { start = 1e-10, end = 0.05, snapshots = 1 }\n"
    meshes = [forms.mesh_of([0.0] * size, [1.0] * size, "mesher", count) for size in (2, 3) for count in (10, 15, 20)]
    walls = [Form("transient", mesh + text, [wall]) for mesh in meshes]
    errors = [
        max(run(work, own, "--bounds", "off", "--scheme", name)[0] for own in walls) for name in ["vag-fe", "hfv"]
    ]
    return markdown(
        ["On a kept mesh", "VAG", "HFV"], [*rows, ["what a wall takes in", *(f"{own:.1%}" for own in errors)]]
    )


def cost(work: Path, release: Path | None) -> str:
    rows = []
    first: dict[tuple[str, str], float] = {}
    pairs = [("transient", "solve", "vag-fe"), ("transient", "solve", "hfv"), ("heat", "transport", "vag-fe")]
    for count, (job, peer, scheme) in itertools.product([26, 56], pairs):
        text = BLOCK.replace("CELLS", str(count))
        (work / "block.toml").write_text(text)
        # The release knows none of the keys in time.
        steady = re.sub(
            r"(?m)^(transient|heat) = .*|, (storage|thermal_conductivity|heat_capacity|temperature) = [^, ]+", "", text
        )
        (work / "steady.toml").write_text(steady)
        flags = ["-o", work / "out", "--scheme", scheme, "--json", "--quiet"]
        own = measure([PROGRAM, job, work / "block.toml", *flags])
        other = measure([release if release and peer == "transport" else PROGRAM, peer, work / "steady.toml", *flags])
        cells = own.summary["cells"]
        growth = own.seconds / cells / first.setdefault((job, scheme), own.seconds / cells)
        ratios = [f"{own.seconds / other.seconds:.1f}", f"{own.gigabytes / other.gigabytes:.2f}", f"{growth:.2f}"]
        rows.append([f"`{job}`, {scheme}", f"`{peer}`", f"{cells:,}", f"{own.seconds:.1f}", *ratios])
    header = ["Job", "Against", "Cells", "Seconds", "Time ratio", "Memory ratio", "Time per cell, over the first"]
    return markdown(header, rows)


def in_ogs(work: Path, form: Form, growth: float, steps: int) -> tuple[float, float]:
    """The error and the seconds of Theis's test, with cells that grow from the wells, and `steps` in each decade."""
    refine = f"growth = {growth}, refine = [{{ near = [[130, 70], [230, 70]], size = {100 * growth} }}], size ="
    (work / "export.toml").write_text(form.case.replace("size =", refine) + "[[boundary]]\npressure = 0\n")
    folder = work / "ogs"
    fissura("export", work / "export.toml", "--format", "ogs", "-o", folder)
    perimeter = pyvista.read(folder / "pump.vtu").compute_cell_sizes()["Length"].sum()
    # Two decades before the first time make up for the first steps, which are the least accurate.
    times: Column = np.logspace(-2, 6, 8 * steps + 1)
    pairs = "".join(f"<pair><repeat>1</repeat><delta_t>{step}</delta_t></pair>" for step in np.diff([0, *times]))
    text = (folder / "model.prj").read_text()
    text = re.sub(r".*<mesh>gauge</mesh><type>Dirichlet.*\n", "", text)
    text = text.replace("Dirichlet</type><parameter>pump.given_pressure", "Neumann</type><parameter>drawn")
    drawn = f"<parameter><name>drawn</name><type>Constant</type><value>{-1e-6 / perimeter}</value></parameter>"
    text = text.replace("</parameters>", drawn + "</parameters>")
    text = text.replace(
        "storage</name><type>Constant</type><value>0<", "storage</name><type>Constant</type><value>1e-10<"
    )
    stepping = (
        f"FixedTimeStepping</type><t_initial>0</t_initial><t_end>{times[-1]}</t_end><timesteps>{pairs}</timesteps>"
    )
    text = text.replace("SingleStep</type>", stepping)
    each = f"<timesteps><pair><repeat>100000</repeat><each_steps>{steps // 4}</each_steps></pair></timesteps>"
    (folder / "model.prj").write_text(
        text.replace("<variables/>", each + "<variables><variable>pressure</variable></variables>")
    )
    seconds = measure([OGS, folder / "model.prj", "-o", folder, "-l", "error"]).seconds

    results = [own for own in pyvista.PVDReader(folder / "result.pvd").datasets if own.time > 0.99]
    pressures = np.array([pyvista.read(folder / own.path)["pressure"] for own in results])
    errors = []
    for curve, well in zip(form.curves, ["pump", "gauge"], strict=True):
        on_wall = pressures[:, pyvista.read(folder / f"{well}.vtu")["bulk_node_ids"]].mean(axis=1)
        errors.append(curve.error(np.array([own.time for own in results]), on_wall))
    return max(errors), seconds


def against_ogs(work: Path) -> str:
    """For each of our errors, their quickest run that is within it. Only our times include the meshing."""
    form = forms.theis(2, "mesher", 10)
    theirs = [in_ogs(work, form, growth, steps) for growth in (0.6, 0.3, 0.15) for steps in (4, 8, 16, 32)]
    refine = "growth = 0.3, refine = [{ near = [[130, 70], [230, 70]], size = 30 }], size ="
    kept = Form(form.command, form.case.replace("size =", refine), form.curves)
    rows = []
    for label, (error, _, seconds) in [
        ("its own grading", run(work, form)),
        ("a mesh graded by hand", run(work, kept, "--bounds", "off")),
    ]:
        within = [own for own in theirs if own[0] <= error] or [min(theirs)]
        their_error, their_seconds = min(within, key=lambda own: own[1])
        ratio = f"{seconds / their_seconds:.3f}"
        rows.append([label, f"{error:.1%}", f"{seconds:.2f}", f"{their_error:.1%}", f"{their_seconds:.2f}", ratio])
    return markdown(["Fissura, with", "Error", "Seconds", "OpenGeoSys: error", "Seconds", "Ratio of the times"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", default=["forms", "gaps", "cost", "ogs"])
    parser.add_argument("--work", type=Path, default=Path("results/transient"))
    parser.add_argument("--release", type=Path, metavar="PROGRAM")
    parser.add_argument("--quick", action="store_true", help="only the mesher's ten cells a side")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    misses: list[str] = []
    others: dict[str, Callable[[Path], str]] = {"gaps": gaps, "ogs": against_ogs}
    others["cost"] = partial(cost, release=arguments.release)
    try:
        for name in arguments.tables:
            table, missed = closed_forms(work, arguments.quick) if name == "forms" else (others[name](work), [])
            print(f"\n{name}\n\n{table}", flush=True)
            misses += missed
    except Failure as failure:
        misses.append(str(failure))
    print(*misses, sep="\n", file=sys.stderr)
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
