"""Measures the meshing of terrain, layers and curved faults, and prints the tables of docs/method-meshing.md.

    python tools/sites.py [--seeds N] [--work DIR]

It fails if a site cannot be solved, or takes too many iterations.
"""

import argparse
import resource
import shutil
import sys
from pathlib import Path

import numpy as np

from common import FIXTURES, Summary, fissura, markdown

MOST_ITERATIONS = 120

FINE_CASE = """
mesh = {{ box = [[500000, 6000000, -400], [501000, 6001000, 0]], size = 60{top} }}
matrix.permeability = 1
boundary = [{{ group = "xmin", pressure = 1 }}, {{ group = "xmax", pressure = 0 }}]
{fault}
"""


def iterations(results: list[Summary]) -> list[int]:
    """The most that each scheme took."""
    return [max(result["runs"][scheme]["iterations"] for result in results) for scheme in range(3)]


def solve(case: Path) -> Summary:
    return fissura("solve", case, "--scheme", "all", "--bounds", "off", "-o", case.parent / "results")


def seeded_sites(work: Path, count: int) -> list[Summary]:
    """The site of the fixtures, with each seed for its 200 joints."""
    shutil.copytree(FIXTURES / "site", work, dirs_exist_ok=True)
    site = (work / "site.toml").read_text()
    results = []
    for seed in range(1, count + 1):
        (work / "case.toml").write_text(site.replace('"joints.toml"', f'"joints.toml"\nnetwork_seed = {seed}'))
        results.append(solve(work / "case.toml"))
    return results


def write_terrain(path: Path) -> None:
    """A square kilometre of hills at a value a metre, with half a metre of noise."""
    x, y = np.meshgrid(np.arange(1000), np.arange(1000))
    heights = 40 * np.sin(x / 170) * np.cos(y / 130) + np.random.default_rng(1).normal(0, 0.5, x.shape)
    header = "ncols 1000\nnrows 1000\nxllcorner 500000\nyllcorner 6000000\ncellsize 1"
    np.savetxt(path, heights, fmt="%.2f", header=header, comments="")


def write_fault(path: Path) -> None:
    """A listric fault of 100,000 triangles as binary STL, whose single precision rounds y to half a metre."""
    along, down = np.meshgrid(np.linspace(0, 1, 251), np.linspace(0, 1, 201))
    points = np.stack([500400 + 80 * np.sin(4 * along) + 200 * down**2, 6e6 + 1000 * along, -400 * down], axis=-1)
    a, b, c, d = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
    corners = np.stack([a, b, c, a, c, d], axis=-2).reshape(-1, 9)
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", 9), ("spare", "<u2")])
    records["corners"] = corners
    path.write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())


def fine_inputs(work: Path) -> str:
    write_terrain(work / "fine.asc")
    write_fault(work / "fine.stl")
    inputs = {
        "the plain box": ("", ""),
        "a noisy grid of 1000 by 1000 as `top`": (', top = "fine.asc"', ""),
        "a fault of 100,000 triangles": ("", 'fracture = { surface = "fine.stl", aperture = 1, permeability = 1e-3 }'),
    }
    rows = []
    for name, (top, fault) in inputs.items():
        case = work / "case.toml"
        case.write_text(FINE_CASE.format(top=top, fault=fault))
        start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        made = fissura("mesh", case, "-o", work / "fine.msh")
        seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start
        figures = [f"{made['cells']:,}", f"{made.get('surface_distance', 0):.2g}", f"{seconds:.1f}"]
        rows.append([name, *figures, ", ".join(map(str, iterations([solve(case)])))])
    return markdown(["Input", "Cells", "Distance", "CPU seconds to mesh", "Iterations"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--work", type=Path, default=Path("results/sites"))
    arguments = parser.parse_args()
    sites = seeded_sites(arguments.work, arguments.seeds)
    cells = [site["cells"] for site in sites]
    row = [str(len(sites)), f"{min(cells):,} to {max(cells):,}", ", ".join(map(str, iterations(sites)))]
    print(markdown(["Seeds solved", "Cells", "Most iterations: VAG-FE, VAG-CV, HFV"], [row]), end="\n\n")
    print(fine_inputs(arguments.work))
    return int(max(iterations(sites)) > MOST_ITERATIONS)


if __name__ == "__main__":
    sys.exit(main())
