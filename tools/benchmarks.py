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
    # The most that each scheme's distance may be, in percent, at full size. In 3D, VAG's is that of
    # the published VAG.
    targets: dict[str, float]
    # The cell size of the small run (empty for full size), and the most that a distance may then be: in
    # 3D, that of the worse published curve on the published level of that order of size.
    small: tuple[str, float]
    most_cells: int | None = None
    reference: str = ""
    # The level of the published VAG and HFV curves, for files that have levels.
    published_level: int | None = None


def every(percent: float) -> dict[str, float]:
    return dict.fromkeys(SCHEMES, percent)


STUTTGART = "USTUTT/MPFA"
SMALL_FEATURES = {"middle": "{}/dol_line_0_refinement_5.csv", "end": "{}/dol_line_1_refinement_5.csv"}
BENCHMARKS = [
    Benchmark("2d-hydrocoin", "2d_hydrocoin", {"depth-200": "mfd_hydrocoin_200.csv"}, every(0.5), ("30", 0.5)),
    Benchmark(
        "2d-regular-conductive",
        "2d_regular",
        {"horizontal": "mfd_geiger_conductive_y_eq_0.7.csv", "vertical": "mfd_geiger_conductive_x_eq_0.5.csv"},
        every(0.5),
        ('"1/32"', 0.5),
    ),
    Benchmark(
        "2d-regular-blocking",
        "2d_regular",
        {"oblique": "mfd_geiger_blocking_0_0.1_to_0.9_1.csv"},
        every(0.5),
        ('"1/128"', 0.5),
    ),
    Benchmark("2d-complex-vertical", "2d_complex", {"oblique": "REF_0p50p9.csv"}, every(1.5), ("0.03", 1.5)),
    Benchmark("2d-complex-horizontal", "2d_complex", {"oblique": "REF_0p50p9LR.csv"}, every(1.5), ("0.03", 1.5)),
    Benchmark(
        "2d-sotra",
        "2d_sotra",
        {"horizontal": "mortardfm_real_y500.csv", "vertical": "mortardfm_real_x625.csv"},
        {"hfv": 5},
        ("12", 5),
    ),
    Benchmark(
        "3d-single",
        "3d_case1_single",
        {"diagonal": "{}/dol_refinement_5.csv"},
        {"vag-fe": 1.43, "vag-cv": 1.43, "hfv": 1.5},
        ("8", 2.64),
        103_544,
        STUTTGART,
        2,
    ),
    *(
        Benchmark(
            f"3d-regular-{kind}",
            "3d_case2_regular",
            {"diagonal": f"{{}}/dol_cond_{k}_refinement_4.csv"},
            {},
            ('"1/16"', 8.87),
            32_768,
            STUTTGART,
            1,
        )
        for k, kind in enumerate(["conductive", "blocking"])
    ),
    Benchmark(
        "3d-small-features",
        "3d_case3_small_features",
        SMALL_FEATURES,
        {"vag-fe": 27.05, "vag-cv": 27.05, "hfv": 5.5},
        ("0.5", 39.36),
        150_000,
        STUTTGART,
        1,
    ),
    Benchmark(
        "3d-field",
        "3d_case4_field",
        {"from-east": "{}/dol_line_0.csv", "from-west": "{}/dol_line_1.csv"},
        {"hfv": 4},
        ("", 0),
        260_431,
        "UNICE_UNIGE/HFV_Disc",
    ),
]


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


def solve(benchmark: Benchmark, small: bool, folder: Path) -> Summary:
    text = (FIXTURES / "benchmarks" / f"{benchmark.name}.toml").read_text()
    if small:
        text = re.sub(r"(?m)^h = .*$", f"h = {benchmark.small[0]}", text)
    folder.mkdir(parents=True, exist_ok=True)
    for script in (FIXTURES / "benchmarks").glob(f"{benchmark.name}.geo"):
        shutil.copy(script, folder)
    (folder / "case.toml").write_text(text)
    return fissura("solve", folder / "case.toml", "--scheme", "all", "-o", folder)


def compare(benchmark: Benchmark, line: str, data: Path, folder: Path, axes: Axes) -> dict[str, float]:
    """Draws one line's curves, and returns each scheme's distance."""
    pattern = str(data / "benchmarks" / benchmark.folder / "results" / benchmark.lines[line])
    reference = published(Path(pattern.replace("{}", benchmark.reference)))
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
            small, folder = arguments.small and benchmark.small[0] != "", arguments.output / benchmark.name
            cells = solve(benchmark, small, folder)["cells"]
            targets = dict.fromkeys(benchmark.targets or SCHEMES, benchmark.small[1]) if small else benchmark.targets
            if cells > (benchmark.most_cells or cells):
                misses.append(f"{benchmark.name} has {cells} cells, over {benchmark.most_cells}")
            for line in benchmark.lines:
                axes = figure.add_subplot(-(-count // 3), 3, len(figure.axes) + 1)
                distances = compare(benchmark, line, data, folder, axes)
                cell = [f"{distances[s]:.2f}" + (f" ({targets[s]:g})" if s in targets else "") for s in SCHEMES]
                rows.append([benchmark.name, line, f"{cells:,}", *cell])
                misses += [f"{benchmark.name} {line} {s}" for s, most in targets.items() if not distances[s] <= most]
        figure.savefig(arguments.output / f"benchmarks-{dimension}.png", dpi=80)
    print(markdown(["Case", "Line", "Cells", *SCHEMES], rows))
    for miss in misses:
        print("missed:", miss)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
