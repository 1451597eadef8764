"""Runs the tracer half of the four 3D community benchmarks, and compares with the published curves.

    FISSURA_EXTERNAL_DATA=... python tools/benchmark_transport.py [--small] [--scheme NAME] [-o DIR] [CASE ...]

It prints a table of distances, draws benchmarks-transport.png, and fails if a target is missed.
"""

import argparse
import itertools
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from common import FIXTURES, Summary, external_data, fissura, markdown

Curves = NDArray[np.float64]  # a row for each of steps 1 to 99, and a column for each curve
STEPS = 99  # One group has no values for the last step.
UPWIND = "UiB/MPFA"
GROUPS = {UPWIND: "-", "USTUTT/MPFA": "--", "UNICE_UNIGE/HFV_Disc": "-.", "UNICE_UNIGE/VAG_Disc": ":"}


def cubes_of_regular_network() -> list[str]:
    """The 22 regions, in the published order."""

    def cube(origin: float, side: float, place: tuple[int, ...]) -> str:
        lows = [origin + side * step for step in place]
        return "where = '" + " and ".join(f"{a} < {x} < {a + side}" for x, a in zip("xyz", lows, strict=True)) + "'"

    x_first = [place[::-1] for place in itertools.product((0, 1), repeat=3)]
    quarters: list[tuple[int, ...]] = [(1, 1, 1), (1, 0, 1), (0, 1, 1), (0, 0, 1), (1, 1, 0), (1, 0, 0), (0, 1, 0)]
    sizes = [(0.0, 0.5, x_first[:7]), (0.5, 0.25, quarters), (0.5, 0.125, x_first)]
    return [cube(origin, side, place) for origin, side, places in sizes for place in places]


def read(path: Path) -> Curves:
    return np.loadtxt(path, delimiter=",", skiprows=1)[:STEPS, 1:]


def region_means(folder: Path, _: Summary) -> Curves:
    return read(folder / "regions.csv")


def masses_and_outflux(folder: Path, summary: Summary) -> Curves:
    """The tracer in the lower layer and in the fracture, and its rate through the outlet."""
    pore_volumes = [0.25 * 100 * 100 * 10, 0.4 * 1e-2 * summary["fracture_area"]]
    outflux = read(folder / "breakthrough.csv") * summary["outflow"]["outlet"]
    return np.column_stack([read(folder / "regions.csv") * pore_volumes, outflux])


@dataclass
class Benchmark:
    name: str
    folder: str
    # The published file and our cell size, at full size and in the small run.
    files: tuple[str, str]
    sizes: tuple[str, str]
    regions: list[str]
    # The titles of the curves to draw, by column.
    shown: dict[int, str]
    # The columns of each quantity that is judged.
    quantities: dict[str, slice] = field(default_factory=lambda: {"all means": slice(None)})
    curves: Callable[[Path, Summary], Curves] = region_means
    # For HFV on cubes, the most that any value may differ from the published upwinding.
    most_difference: float | None = None
    # Whether to leave out the case's grading, which serves the pressure and leaves most of a tracer's path coarse.
    is_uniform: bool = False


SINGLE = {0: "mass in the lower layer", 1: "mass in the fracture", 2: "outflux"}
BENCHMARKS = [
    Benchmark(
        "3d-single",
        "3d_case1_single",
        ("dot_refinement_2.csv", "dot_refinement_1.csv"),
        ("4.6", "10"),
        ["where = 'z < 10'", "applies_to = 'fractures'"],
        SINGLE,
        {title: slice(column, column + 1) for column, title in SINGLE.items()},
        masses_and_outflux,
    ),
    *(
        Benchmark(
            f"3d-regular-{kind}",
            "3d_case2_regular",
            (f"dot_cond_{number}.csv",) * 2,
            ('"1 / 16"',) * 2,
            cubes_of_regular_network(),
            {region: f"region {region}" for region in (1, 10, 11)},
            most_difference=most,
        )
        for number, (kind, most) in enumerate([("conductive", 5e-4), ("blocking", 1e-5)])
    ),
    Benchmark(
        "3d-small-features",
        "3d_case3_small_features",
        ("dot_refinement_1.csv", "dot_refinement_0.csv"),
        ("0.044", "0.075"),
        [f"group = 'fracture_{number}'" for number in range(1, 9)],
        {fracture: f"fracture {fracture}" for fracture in (0, 3, 7)},
        is_uniform=True,
    ),
    Benchmark(
        "3d-field",
        "3d_case4_field",
        ("dot.csv",) * 2,
        ("32",) * 2,
        [f"group = 'fracture_{number}'" for number in range(1, 53)],
        {fracture: f"fracture {fracture}" for fracture in (15, 45, 48)},
    ),
]


def published(benchmark: Benchmark, group: str, file: str, data: Path) -> Curves:
    text = (data / "benchmarks" / benchmark.folder / "results" / group / file).read_text()
    table = np.array([line.split(",") for line in text.replace("D", "e").splitlines()], dtype=float)
    # This group wrote each state before its step.
    curves = table[group == UPWIND :][:STEPS, 1 : 1 + max(len(benchmark.regions), len(benchmark.quantities))]
    # This one has the two fractures that cross in an X the other way round.
    if benchmark.name == "3d-small-features" and group.startswith("UNICE"):
        curves[:, [4, 5]] = curves[:, [5, 4]]
    return curves


def run(benchmark: Benchmark, size: str, scheme: str, folder: Path) -> Summary:
    text = re.sub(r"(?m)^h = .*$", f"h = {size}", (FIXTURES / "benchmarks" / f"{benchmark.name}.toml").read_text())
    if benchmark.is_uniform:
        text = re.sub(r"(?s)size_at_tips.*?\n\]\n", "", text)
    text += "".join(f"\n[[region]]\nname = 'r{number}'\n{keys}\n" for number, keys in enumerate(benchmark.regions))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.toml").write_text(text.replace("[transport]", "[transport]\nsnapshots = 1"))
    # The published runs were on Gmsh's meshes too.
    mesher = [] if "cells =" in text else ["--mesher", "gmsh"]
    return fissura("transport", folder / "case.toml", "--scheme", scheme, *mesher, "-o", folder)


def distance(curves: Curves, reference: Curves) -> float:
    """Relative, in L2 and in percent."""
    return float(100 * np.linalg.norm(curves - reference) / np.linalg.norm(reference))


def judge(benchmark: Benchmark, ours: Curves, theirs: dict[str, Curves], scheme: str) -> tuple[list[list[str]], bool]:
    """The rows of the table, and whether the targets are met."""
    median = np.median(list(theirs.values()), axis=0)
    rows = []
    is_met = True
    for quantity, columns in benchmark.quantities.items():
        own, *others = (distance(curves[:, columns], median[:, columns]) for curves in (ours, *theirs.values()))
        rows.append([quantity, f"{own:.1f}", f"{min(others):.1f} to {max(others):.1f}", ""])
        if benchmark.most_difference is not None and scheme == "hfv":
            difference = np.abs(ours - theirs[UPWIND]).max()
            rows[-1][-1] = f"{difference:.1e} ({benchmark.most_difference:.0e})"
            is_met &= bool(difference <= benchmark.most_difference)
        else:
            is_met &= own <= max(others)
    return rows, is_met


def draw(axes: Axes, column: int, times: Curves, ours: Curves, theirs: dict[str, Curves], scheme: str) -> None:
    for group, dashes in GROUPS.items():
        axes.plot(times, theirs[group][:, column], dashes, color="0.45", linewidth=1, label=group)
    axes.plot(times, ours[:, column], color="#0072b2", linewidth=3, alpha=0.6, label=f"Fissura, {scheme}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="the starts of the names to run [default: all]")
    parser.add_argument("--small", action="store_true", help="coarse meshes and levels, as the tests use")
    parser.add_argument("--scheme", default="hfv")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/benchmarks-transport"))
    arguments = parser.parse_args()
    data = external_data()
    if data is None:
        sys.exit("set FISSURA_EXTERNAL_DATA to the folder of published data; see docs/benchmarks.md")
    chosen = [benchmark for benchmark in BENCHMARKS if benchmark.name.startswith(tuple(arguments.cases or [""]))]
    if not chosen:
        sys.exit("no case starts so; choose from " + ", ".join(benchmark.name for benchmark in BENCHMARKS))

    figure = Figure(figsize=(13, 2.9 * len(chosen)), layout="constrained")
    table = []
    misses = []
    for benchmark, panels in zip(chosen, figure.subplots(len(chosen), 3, squeeze=False), strict=True):
        folder = arguments.output / benchmark.name
        summary = run(benchmark, benchmark.sizes[arguments.small], arguments.scheme, folder)
        ours = benchmark.curves(folder, summary)
        theirs = {group: published(benchmark, group, benchmark.files[arguments.small], data) for group in GROUPS}
        rows, is_met = judge(benchmark, ours, theirs, arguments.scheme)
        table += [[benchmark.name, f"{summary['cells']:,}", *row] for row in rows]
        if not is_met or summary["mass_imbalance"] > 1e-10:
            misses.append(benchmark.name)
        times = summary["end"] * np.arange(1, STEPS + 1) / summary["steps"]
        for axes, (column, title) in zip(panels, benchmark.shown.items(), strict=True):
            draw(axes, column, times, ours, theirs, arguments.scheme)
            axes.set(title=f"{benchmark.name}: {title}", xlabel="time")
    figure.axes[0].legend(fontsize="small")
    figure.savefig(arguments.output / "benchmarks-transport.png", dpi=80)
    print(markdown(["Case", "Cells", "Quantity", "Fissura", "Published", "Largest difference from UiB"], table))
    for miss in misses:
        print("missed:", miss)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
