"""Runs the community benchmarks with --accuracy, from coarse meshes without grading.

    FISSURA_EXTERNAL_DATA=... python tools/benchmark_bounds.py [--accuracy 0.01] [-o DIR] [CASE ...]

It prints each case's intervals, and how far the published curves are from the converged ones. It fails if an
interval misses the one that an independent implementation found, or needs far more cells than that did.
"""

import argparse
import re
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import BENCHMARKS, Benchmark, distance, reference_curve
from common import FIXTURES, Summary, external_data, fissura, markdown

GRADING = re.compile(r"(?ms)^(refine|imprint) = \[$.*?^\]$|^(size_at_\w+|growth) = .*?$")


@dataclass
class Plan:
    # The size of the first mesh's cells.
    size: str
    # The accuracy at which the case's curves have converged.
    accuracy: float
    # The quantities to show, each with the independent interval if there is one.
    quantities: dict[tuple[str, str], tuple[float, float] | None] = field(default_factory=dict)
    # The cells at which the independent implementation passed 1%.
    cells: int | None = None


INLET_PRESSURE = ("mean_pressure", "inlet")
OUTFLOW = ("outflow", "outlet")
PLANS = {
    "2d-hydrocoin": Plan("100", 1e-4),
    "2d-regular-conductive": Plan('"1/8"', 1e-5, {INLET_PRESSURE: None}),
    "2d-regular-blocking": Plan('"1/8"', 1e-5, {INLET_PRESSURE: None}),
    "2d-complex-vertical": Plan("0.1", 1e-4, {OUTFLOW: None}),
    "2d-complex-horizontal": Plan("0.1", 1e-4, {OUTFLOW: None}),
    "2d-sotra": Plan("60", 1e-4, {OUTFLOW: (6.310e-8, 6.315e-8)}, 2_600),
    "3d-single": Plan("35", 5e-4, {OUTFLOW: (1.7516e-4, 1.7536e-4)}, 4_700),
    "3d-regular-conductive": Plan('"1/8"', 2e-3, {INLET_PRESSURE: None}),
    "3d-regular-blocking": Plan('"1/8"', 2e-3, {INLET_PRESSURE: None}),
    "3d-small-features": Plan(
        "0.35", 4e-3, {INLET_PRESSURE: (0.21274, 0.21445), ("outflow", "lower outlet"): (0.1551, 0.1595)}, 59_000
    ),
    "3d-field": Plan("200", 4e-3, {INLET_PRESSURE: (493.54, 494.63)}, 24_500),
}


def solve(benchmark: Benchmark, accuracy: float, folder: Path) -> Summary:
    text = (FIXTURES / "benchmarks" / f"{benchmark.name}.toml").read_text()
    text = re.sub(r"(?m)^h = .*$", f"h = {PLANS[benchmark.name].size}", GRADING.sub("", text))
    folder.mkdir(parents=True, exist_ok=True)
    for script in (FIXTURES / "benchmarks").glob(f"{benchmark.name}.geo"):
        shutil.copy(script, folder)
    (folder / "case.toml").write_text(text)
    return fissura("solve", folder / "case.toml", "--accuracy", accuracy, "-o", folder)


def misses_of(name: str, result: Summary, at_one_percent: Summary) -> list[str]:
    plan = PLANS[name]
    misses = [] if result["bounds"]["guaranteed"] else [f"{name} has only estimates"]
    for (kind, boundary), reference in plan.quantities.items():
        low, high = result["bounds"][kind][boundary]
        if reference is not None and not (low <= reference[1] and reference[0] <= high):
            misses.append(f"{name}: {kind} of {boundary} is from {low} to {high}, apart from {reference}")
    if plan.cells is not None and at_one_percent["cells"] > 1.3 * plan.cells:
        misses.append(f"{name} needs {at_one_percent['cells']} cells for 1%, over 1.3 times {plan.cells}")
    if max(max(step["iterations"]) for step in result["adaptation"]) >= 100:
        misses.append(f"{name} takes 100 iterations or more")
    return misses


def row_of(benchmark: Benchmark, result: Summary, at_one_percent: Summary, data: Path, folder: Path) -> list[str]:
    intervals = []
    for kind, boundary in PLANS[benchmark.name].quantities:
        low, high = result["bounds"][kind][boundary]
        intervals.append(f"{kind.replace('_', ' ')}, {boundary}: {low:.6g} to {high:.6g}")
    distances = []
    for line in benchmark.lines:
        curve = np.loadtxt(folder / f"{line}.csv", delimiter=",", skiprows=1, usecols=(0, 4))
        distances.append(f"{distance(reference_curve(benchmark, line, data), curve):.2f}")
    cells = [f"{run['cells']:,}" for run in (at_one_percent, result)]
    return [benchmark.name, *cells, "; ".join(intervals), ", ".join(distances)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="the starts of the names to run [default: all]")
    parser.add_argument("--accuracy", type=float, help="in place of each case's own")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/benchmark-bounds"))
    arguments = parser.parse_args()
    data = external_data()
    if data is None:
        sys.exit("set FISSURA_EXTERNAL_DATA to the folder of published data; see docs/benchmarks.md")
    rows, misses = [], []
    for benchmark in (each for each in BENCHMARKS if each.name.startswith(tuple(arguments.cases or [""]))):
        folder = arguments.output / benchmark.name
        accuracy = arguments.accuracy or PLANS[benchmark.name].accuracy
        at_one_percent = solve(benchmark, 0.01, folder)
        result = at_one_percent if accuracy == 0.01 else solve(benchmark, accuracy, folder)
        rows.append(row_of(benchmark, result, at_one_percent, data, folder))
        misses += misses_of(benchmark.name, result, at_one_percent)
    print(markdown(["Case", "Cells for 1%", "Last cells", "Guaranteed intervals", "Published curves off by, %"], rows))
    for miss in misses:
        print("missed:", miss)
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
