"""Runs the eight community benchmarks with every scheme, and compares with the published curves.

    FISSURA_EXTERNAL_DATA=... python tools/benchmarks.py [--small] [-o DIR] [CASE ...]

It prints a table of distances, draws benchmarks-2d.png and benchmarks-3d.png, and fails if a
target is missed.
"""

import argparse
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from common import FIXTURES, Summary, external_data, fissura, markdown

SCHEMES = {"vag-fe": ("#0072b2", "-"), "vag-cv": ("#d55e00", "--"), "hfv": ("#009e73", "-")}
Curve = NDArray[np.float64]  # rows of distance and pressure


@dataclass
class Benchmark:
    name: str
    folder: str
    # For each line, the file to measure against; `{}` stands for who made it.
    lines: dict[str, str]
    # The cell size of the small run; empty for full size.
    small_size: str
    most_cells: int | None = None
    reference: str = ""
    # The level of the published VAG and HFV curves, for files that have levels.
    published_level: int | None = None


STUTTGART = "USTUTT/MPFA"
SMALL_FEATURES = {"middle": "{}/dol_line_0_refinement_5.csv", "end": "{}/dol_line_1_refinement_5.csv"}
BENCHMARKS = [
    Benchmark("2d-hydrocoin", "2d_hydrocoin", {"depth-200": "mfd_hydrocoin_200.csv"}, "30"),
    Benchmark(
        "2d-regular-conductive",
        "2d_regular",
        {"horizontal": "mfd_geiger_conductive_y_eq_0.7.csv", "vertical": "mfd_geiger_conductive_x_eq_0.5.csv"},
        '"1/32"',
    ),
    Benchmark("2d-regular-blocking", "2d_regular", {"oblique": "mfd_geiger_blocking_0_0.1_to_0.9_1.csv"}, ""),
    Benchmark("2d-complex-vertical", "2d_complex", {"oblique": "REF_0p50p9.csv"}, "0.03"),
    Benchmark("2d-complex-horizontal", "2d_complex", {"oblique": "REF_0p50p9LR.csv"}, "0.03"),
    Benchmark(
        "2d-sotra", "2d_sotra", {"horizontal": "mortardfm_real_y500.csv", "vertical": "mortardfm_real_x625.csv"}, "12"
    ),
    Benchmark("3d-single", "3d_case1_single", {"diagonal": "{}/dol_refinement_5.csv"}, "8", 103_544, STUTTGART, 2),
    *(
        Benchmark(
            f"3d-regular-{kind}",
            "3d_case2_regular",
            {"diagonal": f"{{}}/dol_cond_{k}_refinement_4.csv"},
            '"1/16"',
            32_768,
            STUTTGART,
            1,
        )
        for k, kind in enumerate(["conductive", "blocking"])
    ),
    Benchmark("3d-small-features", "3d_case3_small_features", SMALL_FEATURES, "0.5", 150_000, STUTTGART, 1),
    Benchmark(
        "3d-field",
        "3d_case4_field",
        {"from-east": "{}/dol_line_0.csv", "from-west": "{}/dol_line_1.csv"},
        "",
        260_431,
        "UNICE_UNIGE/HFV_Disc",
    ),
]

# For each line, the most that each scheme's distance may be, in percent: at full size, and in the small run.
# They leave about a tenth of room for another Gmsh's mesh, so that a scheme that gets worse fails.
TARGETS = {
    ("2d-hydrocoin", "depth-200"): ([0.17, 0.17, 0.17], [0.17, 0.17, 0.17]),
    ("2d-regular-conductive", "horizontal"): ([0.02, 0.02, 0.03], [0.02, 0.02, 0.04]),
    ("2d-regular-conductive", "vertical"): ([0.01, 0.01, 0.01], [0.01, 0.01, 0.03]),
    ("2d-regular-blocking", "oblique"): ([0.2, 0.35, 0.04], [0.2, 0.35, 0.04]),
    ("2d-complex-vertical", "oblique"): ([0.34, 0.34, 0.34], [0.35, 0.35, 0.35]),
    ("2d-complex-horizontal", "oblique"): ([0.55, 0.55, 0.48], [0.65, 0.65, 0.52]),
    ("2d-sotra", "horizontal"): ([2.6, 2.6, 2.0], [3.1, 3.1, 1.7]),
    ("2d-sotra", "vertical"): ([5.0, 5.0, 4.4], [5.8, 5.8, 4.4]),
    ("3d-single", "diagonal"): ([1.25, 1.25, 0.5], [2.3, 2.3, 0.7]),
    ("3d-regular-conductive", "diagonal"): ([4.91, 4.91, 3.53], [7.86, 7.86, 8.87]),
    ("3d-regular-blocking", "diagonal"): ([3.9, 4.8, 1.73], [6.6, 8.21, 4.34]),
    ("3d-small-features", "middle"): ([15.4, 15.4, 3.8], [24.5, 24.5, 4.6]),
    ("3d-small-features", "end"): ([14.7, 14.7, 5.5], [24.2, 24.2, 3.2]),
    ("3d-field", "from-east"): ([9.4, 9.4, 2.3], [9.4, 9.4, 2.3]),
    ("3d-field", "from-west"): ([13.3, 13.3, 3.2], [13.3, 13.3, 3.2]),
}


def published(path: Path) -> Curve:
    """A 3D file has distance and head; a 2D one has a header, the pressure first, and coordinates."""
    lines = path.read_text().replace("D", "e").splitlines()
    if not lines[0].startswith('"'):
        return np.array([line.split(",")[:2] for line in lines], dtype=float)
    table = np.array([line.split(",") for line in lines[1:]], dtype=float)
    points = table[:, -3:]
    return np.column_stack([np.linalg.norm(points - points[0], axis=1), table[:, 0]])


def distance(curve: Curve, reference: Curve) -> float:
    """The relative L2 distance in percent, at 2,000 evenly spaced points where both are given."""
    ends = np.linspace(max(curve[0, 0], reference[0, 0]), min(curve[-1, 0], reference[-1, 0]), 2001)
    ours, theirs = (np.interp((ends[1:] + ends[:-1]) / 2, c[:, 0], c[:, 1]) for c in (curve, reference))
    return float(100 * np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def curve_pattern(benchmark: Benchmark, line: str, data: Path) -> str:
    return str(data / "benchmarks" / benchmark.folder / "results" / benchmark.lines[line])


def reference_curve(benchmark: Benchmark, line: str, data: Path) -> Curve:
    return published(Path(curve_pattern(benchmark, line, data).replace("{}", benchmark.reference)))


def solve(benchmark: Benchmark, small: bool, folder: Path) -> Summary:
    text = (FIXTURES / "benchmarks" / f"{benchmark.name}.toml").read_text()
    if small:
        text = re.sub(r"(?m)^h = .*$", f"h = {benchmark.small_size}", text)
    folder.mkdir(parents=True, exist_ok=True)
    for script in (FIXTURES / "benchmarks").glob(f"{benchmark.name}.geo"):
        shutil.copy(script, folder)
    (folder / "case.toml").write_text(text)
    # The published runs were on Gmsh's meshes too.
    mesher = [] if "cells =" in text else ["--mesher", "gmsh"]
    return fissura("solve", folder / "case.toml", "--scheme", "all", "--bounds", "off", *mesher, "-o", folder)


def compare(benchmark: Benchmark, line: str, data: Path, folder: Path, axes: Axes) -> dict[str, float]:
    """Draws one line's curves, and returns each scheme's distance."""
    pattern = curve_pattern(benchmark, line, data)
    reference = reference_curve(benchmark, line, data)
    name = "published HFV" if "HFV" in benchmark.reference else "reference"
    axes.plot(*reference.T, color="0.75", linewidth=5, label=name)
    for scheme, dashes in [("VAG", ":"), ("HFV", "-.")]:
        if benchmark.reference and scheme not in benchmark.reference:
            file = re.sub(r"refinement_\d", f"refinement_{benchmark.published_level}", pattern)
            curve = published(Path(file.replace("{}", f"UNICE_UNIGE/{scheme}_Disc")))
            axes.plot(*curve.T, dashes, color="0.2", linewidth=1, label=f"published {scheme}")
    distances = {}
    for scheme, (colour, dashes) in SCHEMES.items():
        curve = np.loadtxt(folder / scheme / f"{line}.csv", delimiter=",", skiprows=1, usecols=(0, 4))
        axes.plot(*curve.T, dashes, color=colour, linewidth=1.3, label=scheme)
        distances[scheme] = distance(curve, reference)
    axes.set(title=f"{benchmark.name}: {line}", xlabel="distance along the line", ylabel="pressure")
    axes.legend(fontsize="x-small")
    return distances


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="the starts of the names to run [default: all]")
    parser.add_argument("--small", action="store_true", help="coarse meshes, as the tests use")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/benchmarks"))
    arguments = parser.parse_args()
    data = external_data()
    if data is None:
        sys.exit("set FISSURA_EXTERNAL_DATA to the folder of published data; see docs/benchmarks.md")

    rows, misses = [], []
    for dimension in ("2d", "3d"):
        chosen = [
            b for b in BENCHMARKS if b.name.startswith(dimension) and b.name.startswith(tuple(arguments.cases or [""]))
        ]
        count = sum(len(benchmark.lines) for benchmark in chosen)
        if count == 0:
            continue
        figure = Figure(figsize=(13, 3.3 * -(-count // 3)), layout="constrained")
        for benchmark in chosen:
            small, folder = arguments.small and benchmark.small_size != "", arguments.output / benchmark.name
            cells = solve(benchmark, small, folder)["cells"]
            if cells > (benchmark.most_cells or cells):
                misses.append(f"{benchmark.name} has {cells} cells, over {benchmark.most_cells}")
            for line in benchmark.lines:
                axes = figure.add_subplot(-(-count // 3), 3, len(figure.axes) + 1)
                distances = compare(benchmark, line, data, folder, axes)
                targets = dict(zip(SCHEMES, TARGETS[benchmark.name, line][small], strict=True))
                cell = [f"{distances[s]:.2f} ({targets[s]:g})" for s in SCHEMES]
                rows.append([benchmark.name, line, f"{cells:,}", *cell])
                misses += [f"{benchmark.name} {line} {s}" for s, most in targets.items() if not distances[s] <= most]
        figure.savefig(arguments.output / f"benchmarks-{dimension}.png", dpi=80)
    print(markdown(["Case", "Line", "Cells", *SCHEMES], rows))
    for miss in misses:
        print("missed:", miss)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
