"""Draws seeded random 3D networks, then meshes and solves each with every scheme.

    python tools/networks.py [--seeds 50] [--fractures 50] [--work DIR]

It fails if more than one seed in fifty does not get through.
"""

import argparse
import re
import sys
import time
from pathlib import Path

from common import FIXTURES, Failure, Summary, fissura

CASE = """
mesh.size = {size}
matrix.permeability = 1e-16
fracture.network = "network.csv"
boundary = [{{ group = "xmin", pressure = 1e5 }}, {{ group = "xmax", pressure = 0 }}]
"""


def run(seed: int, count: int, work: Path) -> Summary:
    """The example recipe with more fractures, in a box that grows to keep their density."""
    recipe = (FIXTURES / "random-sets.toml").read_text()
    recipe = re.sub(r"count = (\d+)", lambda match: f"count = {int(match[1]) * count // 50}", recipe)
    side = 100 * (count / 50) ** (1 / 3)
    work.mkdir(parents=True, exist_ok=True)
    (work / "sets.toml").write_text(recipe.replace("[100, 100, 100]", str([side] * 3)))
    (work / "case.toml").write_text(CASE.format(size=10))
    drawn = fissura("network", work / "sets.toml", "--seed", seed, "-o", work / "network.csv")
    solved = fissura("solve", work / "case.toml", "--scheme", "all", "-o", work)
    area_error = abs(solved["fracture_area"] / drawn["fracture_area"] - 1)
    imbalance = max(scheme["imbalance"] for scheme in solved["runs"])
    if drawn["fractures"] != count or area_error > 1e-6 or imbalance > 1e-6:
        raise Failure(f"{drawn['fractures']} fractures, area off by {area_error:.0e}, imbalance {imbalance:.0e}")
    return solved


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--fractures", type=int, default=50, help="a multiple of 5")
    parser.add_argument("--work", type=Path, default=Path("results/networks"))
    arguments = parser.parse_args()
    failures = 0
    for seed in range(1, arguments.seeds + 1):
        start = time.perf_counter()
        try:
            solved = run(seed, arguments.fractures, arguments.work)
            outcome = f"{solved['cells']} cells, iterations {[scheme['iterations'] for scheme in solved['runs']]}"
        except Failure as failure:
            failures, outcome = failures + 1, str(failure)
        print(f"seed {seed}: {time.perf_counter() - start:.1f} s, {outcome}", flush=True)
    print(f"{arguments.seeds - failures} of {arguments.seeds} networks meshed and solved")
    return int(50 * failures > arguments.seeds)


if __name__ == "__main__":
    sys.exit(main())
