"""Measures flow in fractures alone, for the tables of docs/method-alone.md.

    python tools/alone.py [seeds] [sizes] [--few] [--work DIR]

seeds  200 networks of 400 discs, half of them rounded, with every scheme
sizes  1,000 to 100,000 discs, meshed and refined. It needs FISSURA_EXTERNAL_DATA, whose script draws them

It fails if a target is missed. --few takes a tenth of the seeds, and no more than 10,000 discs.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np

from common import external_data, fissura, markdown
from networks import Trials
from unfiltered import discs

CASE = """
mesh = {{ box = {box}, size = {size} }}
matrix.permeability = {rock}
fracture = {{ network = "network.csv", aperture = 0.01{permeability} }}
boundary = [{{ group = "xmin", pressure = 1 }}, {{ group = "xmax", pressure = 0 }}]
"""
UNIFORM = ", permeability = 100"
MOST_ITERATIONS = 100
# Points are joined within 2e-7 of the box, also with `snap = 0`.
AREA_TOLERANCE = 1e-5


class AloneTrials(Trials):
    def write_case(self, side: float, size: float, rock: float = 0, permeability: str = UNIFORM) -> Path:
        box = [[0, 0, 0], [side] * 3]
        (self.work / "case.toml").write_text(CASE.format(box=box, size=size, rock=rock, permeability=permeability))
        return self.work / "case.toml"

    def seeds(self) -> str:
        cells, iterations, area_errors = [], [], []
        for seed in range(1, round(200 * self.seed_share) + 1):
            network = discs(seed, 400, 100).rounded(3) if seed % 2 else discs(seed, 400, 100)
            network.write(self.work / "network.csv")
            case = self.write_case(100, 100)
            solved = self.solve_all(case)
            literal = fissura("mesh", case, "--snap", 0, "--binary", "-o", self.work / "mesh.msh")
            found = (fracture["area"] for fracture in literal["fractures"])
            area_errors.append(max(abs(area / true - 1) for area, true in zip(found, network.areas(), strict=True)))
            cells.append(solved["cells"])
            iterations.append([run["iterations"] for run in solved["runs"]])
            self.require(max(run["imbalance"] for run in solved["runs"]) < 1e-6, f"seed {seed}: imbalance")
        most = [max(of_scheme) for of_scheme in zip(*iterations, strict=True)]
        self.require(max(most) <= MOST_ITERATIONS, "iterations")
        self.require(max(area_errors) <= AREA_TOLERANCE, "areas")
        row = [len(cells), f"{min(cells):,} to {max(cells):,}", ", ".join(map(str, most)), f"{max(area_errors):.0e}"]
        header = ["Solved", "Triangles", "Most iterations: VAG-FE, VAG-CV, HFV", "Area off by at most"]
        return markdown(header, [list(map(str, row))])

    def draw(self, count: int) -> float:
        """Writes the network, and returns the side of its box."""
        script = (external_data() or Path()) / "networks" / "power_law.py"
        command = [sys.executable, str(script), str(count), "0.2", "1", str(self.work / "network.csv")]
        return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)

    def spread_transmissivities(self) -> None:
        """Gives the network's fractures permeabilities from 0.1 to 1e5."""
        box, *rows = (self.work / "network.csv").read_text().split()
        header = "k," + ",".join(f"{axis}{corner}" for corner in range(16) for axis in "xyz")
        values = 10 ** np.random.default_rng(1).uniform(-1, 5, len(rows))
        rows = [f"{value:.6g},{row}" for value, row in zip(values, rows, strict=True)]
        (self.work / "network.csv").write_text("\n".join([box, header, *rows]))

    def refined_row(self, name: str, case: Path, accuracy: float) -> list[str]:
        meshed = self.timed_mesh(case)
        run = self.timed_solve(case, "--accuracy", accuracy)
        bounds = run.summary["bounds"]
        iterations = max(max(step["iterations"]) for step in run.summary["adaptation"])
        self.require(bounds["guaranteed"] and iterations <= MOST_ITERATIONS and run.gigabytes <= 12, name)
        interval = " to ".join(f"{end:.4g}" for end in bounds["outflow"]["xmax"])
        cost = [str(iterations), f"{run.seconds:.1f}", f"{run.gigabytes:.2f}"]
        return [
            name,
            f"{meshed.seconds:.1f}",
            f"{run.summary['cells']:,}",
            interval,
            f"{bounds['accuracy']:.1%}",
            *cost,
        ]

    def sizes(self) -> str:
        side = self.draw(1000)
        rows = [self.refined_row("1,000 in rock of 1e-9", self.write_case(side, side / 10, 1e-9), 0.01)]
        rows.append(self.refined_row("1,000", self.write_case(side, side), 0.01))
        for count in (10_000, 100_000) if self.seed_share == 1 else (10_000,):
            side = self.draw(count)
            rows.append(self.refined_row(f"{count:,}", self.write_case(side, side), 0.05))
        self.spread_transmissivities()
        rows.append(self.refined_row("the same, over six decades", self.write_case(side, side, permeability=""), 0.05))
        header = ["Discs", "Seconds to mesh", "Cells at the end", "Outflow", "Half-width", "Most iterations"]
        return markdown([*header, "Seconds in all", "GB"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE")
    parser.add_argument("--few", action="store_true")
    parser.add_argument("--work", type=Path, default=Path("results/alone"))
    arguments = parser.parse_args()
    trials = AloneTrials(arguments.work, arguments.few)
    tables = {"seeds": trials.seeds, "sizes": trials.sizes}
    if not set(arguments.tables) <= set(tables):
        parser.error(f"choose from {', '.join(tables)}")
    for table in arguments.tables or tables:
        print(tables[table](), end="\n\n", flush=True)
    for target in trials.missed:
        print(f"missed: {target}")
    return int(bool(trials.missed))


if __name__ == "__main__":
    sys.exit(main())
