"""Measures the meshing of unfiltered random networks, for the tables of docs/method-meshing.md and method-bounds.md.

    python tools/networks.py [seeds] [gmsh] [growth] [large] [accuracy] [--few] [--work DIR]

seeds    200 networks of 100 discs and 20 of 400, as drawn and rounded, with every scheme
gmsh     time and accuracy beside Gmsh
growth   time and memory for ten times the fractures
large    10,000 discs and 100,000 traces, meshed and solved
accuracy networks refined to 1%, and the time of that beside a uniform mesh by Gmsh

It fails if a target is missed. --few takes a tenth of the seeds. With FISSURA_EXTERNAL_DATA, the last two tables
also have a FracMan export.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from common import FIXTURES, PROGRAM, Failure, Summary, external_data, fissura, markdown
from performance import Run, measure
from unfiltered import Network, discs, traces

CASE = """
mesh = {{ box = {box}, size = {size} }}
matrix.permeability = 1e-16
fracture = {{ network = "network.csv", aperture = 1e-4 }}
boundary = [{{ group = "xmin", pressure = 1e5 }}, {{ group = "xmax", pressure = 0 }}]
"""

FRACMAN_CASE = """
mesh.size = 20
matrix.permeability = 1e-18
fracture.network = "${FISSURA_EXTERNAL_DATA}/public-networks/fracman_1000.fab"
boundary = [{ group = "xmin", pressure = 1e5 }, { group = "xmax", pressure = 0 }]
"""

MOST_ITERATIONS = 120
AREA_TOLERANCE = 1e-9


def spread(solved: Summary) -> float:
    """How far VAG's and HFV's outflows are apart, over the larger."""
    return float(solved["spread"]["xmax"])


def side_for(count: int, dimension: int) -> float:
    """The box in which so many fractures are as dense as 100 discs in 100, or 2,000 traces in 200."""
    return float(100 * (count / 100) ** (1 / 3) if dimension == 3 else 200 * (count / 2000) ** 0.5)


class Trials:
    def __init__(self, work: Path, few: bool) -> None:
        self.work = work
        self.seed_share = 0.1 if few else 1.0
        self.missed: list[str] = []
        work.mkdir(parents=True, exist_ok=True)

    def require(self, holds: bool, target: str) -> None:
        if not holds:
            self.missed.append(target)

    def case(self, network: Network, size: float) -> Path:
        network.write(self.work / "network.csv")
        (self.work / "case.toml").write_text(CASE.format(box=network.box(), size=size))
        return self.work / "case.toml"

    def solve_all(self, case: Path, *flags: object) -> Summary:
        return fissura("solve", case, "--scheme", "all", "--bounds", "off", "-o", self.work / "results", *flags)

    def timed_mesh(self, case: Path, *flags: object) -> Run:
        return measure([PROGRAM, "mesh", case, "--binary", "-o", self.work / "mesh.msh", "--json", "--quiet", *flags])

    def timed_solve(self, case: Path, *flags: object) -> Run:
        return measure([PROGRAM, "solve", case, "-o", self.work / "results", "--json", "--quiet", *flags])

    def fracman(self) -> Iterator[tuple[str, Path]]:
        """Its name and case, if the outside data are there."""
        if external_data():
            (self.work / "fracman.toml").write_text(FRACMAN_CASE)
            yield "a FracMan export of 1,000", self.work / "fracman.toml"

    def seeds(self) -> str:
        rows = []
        for count, seeds in ((100, 200), (400, 20)):
            for is_rounded in (False, True):
                rows.append(self.seed_row(count, round(seeds * self.seed_share), is_rounded))
        header = ["Networks", "Solved", "Cells", "Most iterations: VAG-FE, VAG-CV, HFV", "Area off by at most"]
        return markdown(header, rows)

    def seed_row(self, count: int, seeds: int, is_rounded: bool) -> list[str]:
        """Solves with the default snap. Each fracture's area is taken from a second mesh, with none."""
        name = f"{count} discs" + (", rounded to 3 decimals" if is_rounded else "")
        cells, iterations, area_errors = [], [], []
        for seed in range(1, seeds + 1):
            network = discs(seed, count, 100).rounded(3) if is_rounded else discs(seed, count, 100)
            case = self.case(network, 10)
            try:
                solved = self.solve_all(case, "--mesher", "cut", "--solver", "amg")
                literal = fissura(
                    "mesh", case, "--mesher", "cut", "--snap", 0, "--binary", "-o", self.work / "mesh.msh"
                )
            except Failure as failure:
                self.missed.append(f"{name}, seed {seed}: {failure}")
                continue
            cells.append(solved["cells"])
            iterations.append([run["iterations"] for run in solved["runs"]])
            found = (fracture["area"] for fracture in literal["fractures"])
            area_errors.append(max(abs(area / true - 1) for area, true in zip(found, network.areas(), strict=True)))
            self.require(max(run["imbalance"] for run in solved["runs"]) < 1e-6, f"{name}, seed {seed}: imbalance")
            print(f"{name}, seed {seed}: {cells[-1]} cells, {iterations[-1]}, {area_errors[-1]:.0e}", file=sys.stderr)
        most = [max(of_scheme) for of_scheme in zip(*iterations, strict=True)]
        self.require(max(most) <= MOST_ITERATIONS, f"{name}: iterations")
        self.require(max(area_errors) <= AREA_TOLERANCE, f"{name}: areas")
        spans = f"{min(cells):,} to {max(cells):,}"
        return [name, f"{len(cells)} of {seeds}", spans, ", ".join(map(str, most)), f"{max(area_errors):.0e}"]

    def gmsh(self) -> str:
        """At size 10 for Gmsh. The built-in mesher gets the size that gives it as many cells."""
        rows, time_ratios, spread_ratios = [], [], []
        for seed in range(1, 6):
            case = self.case(discs(seed, 100, 100), 10)
            try:
                theirs = self.solve_all(case, "--mesher", "gmsh")
            except Failure:
                rows.append([str(seed), "fails", "", "", ""])
                continue
            their_run = self.timed_mesh(case, "--mesher", "gmsh")
            case = self.case(discs(seed, 100, 100), self.size_for(case, theirs["cells"]))
            our_run = self.timed_mesh(case, "--mesher", "cut")
            ours = self.solve_all(case, "--mesher", "cut")
            time_ratios.append(our_run.seconds / their_run.seconds)
            spread_ratios.append(spread(ours) / spread(theirs))
            seconds = f"{their_run.seconds:.2f}, {our_run.seconds:.2f} ({time_ratios[-1]:.2f})"
            spreads = f"{spread(theirs):.1%}, {spread(ours):.1%} ({spread_ratios[-1]:.2f})"
            rows.append([str(seed), f"{theirs['cells']:,}", f"{ours['cells']:,}", seconds, spreads])
        self.require(statistics.median(time_ratios) <= 0.2, "a fifth of Gmsh's time")
        self.require(max(spread_ratios) <= 1.1, "1.1 times Gmsh's spread")
        header = ["Seed", "Gmsh's cells", "Our cells", "Seconds: Gmsh, ours (ratio)", "Spread: Gmsh, ours (ratio)"]
        return markdown(header, rows)

    def size_for(self, case: Path, most_cells: int) -> float:
        """The smallest size that divides the box and gives no more than so many cells."""
        for steps in range(11, 40):
            meshed = fissura("mesh", case, "--mesher", "cut", "--size", 100 / steps, "-o", self.work / "mesh.msh")
            if meshed["cells"] > most_cells:
                return 100 / (steps - 1)
        raise Failure("no size gives as many cells")

    def growth(self) -> str:
        rows = []
        for name, draw, dimension, count, size in (("discs", discs, 3, 1000, 12), ("traces", traces, 2, 10_000, 4)):
            cases = (self.case(draw(1, n, side_for(n, dimension)), size) for n in (count, 10 * count))
            small, large = (self.timed_mesh(case) for case in cases)
            ratios = [large.seconds / small.seconds, large.gigabytes / small.gigabytes]
            self.require(max(ratios) <= 13, f"growth of {name}")
            cells = f"{small.summary['cells']:,} to {large.summary['cells']:,}"
            seconds = f"{small.seconds:.2f} to {large.seconds:.1f} ({ratios[0]:.1f})"
            memory = f"{small.gigabytes:.2f} to {large.gigabytes:.2f} ({ratios[1]:.1f})"
            rows.append([f"{count:,} to {10 * count:,} {name}", cells, seconds, memory])
        return markdown(["Fractures", "Cells", "Seconds (ratio)", "GB (ratio)"], rows)

    def large_cases(self) -> Iterator[tuple[str, Path]]:
        """Each case is written over the one before."""
        yield "10,000 discs", self.case(discs(1, 10_000, side_for(10_000, 3)), 12)
        yield "100,000 traces", self.case(traces(1, 100_000, side_for(100_000, 2)), 4)
        yield from self.fracman()

    def large(self) -> str:
        rows = []
        for name, case in self.large_cases():
            run = self.timed_solve(case, "--scheme", "all")
            self.require(run.gigabytes <= 6, f"memory for {name}")
            iterations = ", ".join(str(scheme["iterations"]) for scheme in run.summary["runs"])
            rows.append([name, f"{run.summary['cells']:,}", iterations, f"{run.seconds:.0f}", f"{run.gigabytes:.1f}"])
        return markdown(["Fractures", "Cells", "Iterations: VAG-FE, VAG-CV, HFV", "Seconds", "GB"], rows)

    def accuracy(self) -> str:
        joints = FIXTURES / "joints.toml"
        cases = [("50 joints", joints), ("2,000 traces", self.case(traces(1, 2000, 200), 4)), *self.fracman()]
        runs = [self.timed_solve(case, "--accuracy", 0.01) for _, case in cases]
        rows = []
        for (name, _), run in zip(cases, runs, strict=True):
            bounds = run.summary["bounds"]
            self.require(bounds["guaranteed"], f"a guarantee for {name}")
            low, high = bounds["outflow"]["xmax"]
            iterations = max(max(step["iterations"]) for step in run.summary["adaptation"])
            interval = [f"{low:.3e} to {high:.3e}".replace("e-0", "e-"), f"{bounds['accuracy']:.2%}"]
            cost = [str(iterations), f"{run.seconds:.1f}", f"{run.gigabytes:.1f}"]
            rows.append([name, f"{run.summary['cells']:,}", *interval, *cost])
        header = ["Fractures", "Cells at the end", "Outflow", "Half-width", "Most iterations", "Seconds", "GB"]
        return f"{markdown(header, rows)}\n\n{self.uniform_joints(joints, runs[0])}"

    def uniform_joints(self, joints: Path, adapted: Run) -> str:
        """The time of the adapted run, over that of all three schemes on a fine uniform mesh."""
        text = joints.read_text().replace("size = 10", "size = 1.25").replace('"networks/', f'"{FIXTURES}/networks/')
        (self.work / "uniform.toml").write_text(text)
        run = self.timed_solve(self.work / "uniform.toml", "--mesher", "gmsh", "--scheme", "all")
        return (
            f"The joints take {adapted.seconds / run.seconds:.2f} of the time of all schemes on Gmsh's uniform mesh "
            f"of {run.summary['cells']:,} cells, which leaves them {spread(run.summary):.1%} apart."
        )


def main() -> int:
    tables = ["seeds", "gmsh", "growth", "large", "accuracy"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE")
    parser.add_argument("--few", action="store_true")
    parser.add_argument("--work", type=Path, default=Path("results/networks"))
    arguments = parser.parse_args()
    if not set(arguments.tables) <= set(tables):
        parser.error(f"choose from {', '.join(tables)}")
    trials = Trials(arguments.work, arguments.few)
    for table in arguments.tables or tables:
        print(getattr(trials, table)(), end="\n\n", flush=True)
    for target in trials.missed:
        print(f"missed: {target}")
    return int(bool(trials.missed))


if __name__ == "__main__":
    sys.exit(main())
