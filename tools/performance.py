"""Times Fissura against its peers on the same inputs, in one run, and prints ratios and peak memory.

    python tools/performance.py [--work DIR] [hypre] [ogs] [largest] [scaling] [contrast] [kernels] [fields] [ranks]
    python tools/performance.py [--work DIR] --against PROGRAM

Each time is the best of three runs, or the one run of a job that takes over 20 s. Meshes are kept
in the work folder. `hypre` needs libhypre-dev, `fields`
needs meshio, and `ranks` needs a build with the `mpi` feature. `--against` takes another build of
Fissura as the peer, such as the last release.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common import FIXTURES, MPIRUN, PROGRAM, ROOT, Summary, external_data, fissura, markdown, tetrahedral

SIZES = {"100k": 0.036, "200k": 0.0282, "400k": 0.0219, "2M": 0.0125}
PATIENCE = 8
STAGES = ["read", "topology", "assemble", "solve", "write"]

LEFT_TO_RIGHT = 'boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]'

TWO_FRACTURES = """
mesh = { box = [[0, 0, 0], [1, 1, 1]], size = 0.1 }
matrix = [{ permeability = 1 }]
boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
fracture = [
    { polygon = [[0.1, 0.1, 0.3], [0.9, 0.1, 0.7], [0.9, 0.9, 0.7], [0.1, 0.9, 0.3]] },
    { polygon = [[0.2, 0.3, 0.1], [0.8, 0.7, 0.1], [0.8, 0.7, 0.9], [0.2, 0.3, 0.9]] },
    { aperture = 1e-4, permeability = 1e4 },
]
"""


@dataclass
class Run:
    seconds: float
    gigabytes: float
    output: str

    @property
    def summary(self) -> Summary:
        summary: Summary = json.loads(self.output)
        return summary


def run_once(command: list[object]) -> Run:
    """A run's memory is the peak of its largest process."""
    with tempfile.NamedTemporaryFile("r") as peak:
        # Through GNU time, as a direct child would start with this process's peak.
        timed = ["time", "-f", "%M", "-o", peak.name, *map(str, command)]
        start = time.perf_counter()
        output = subprocess.run(timed, stdout=subprocess.PIPE, text=True, check=True).stdout
        return Run(time.perf_counter() - start, int(peak.read()) * 1024 / 1e9, output)


def measure(command: list[object], key: Callable[[Run], float] = lambda run: run.seconds) -> Run:
    """The best run by `key`."""
    runs = [run_once(command)]
    if runs[0].seconds <= 20:
        runs += [run_once(command), run_once(command)]
    return min(runs, key=key)


def in_turns(first: list[object], second: list[object], count: int) -> list[tuple[Run, Run]]:
    """Pairs of runs, for two commands whose times differ by no more than the machine's speed drifts."""
    return [(run_once(first), run_once(second)) for _ in range(count)]


def median_and_range(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


class Bench:
    def __init__(self, work: Path) -> None:
        self.work = work.resolve()
        self.work.mkdir(parents=True, exist_ok=True)

    def case(self, name: str, text: str, size: str = "") -> Path:
        """Writes a case; with a size, meshes it once and has it read that binary mesh."""
        path = self.work / f"{name}.toml"
        path.write_text(text)
        if size:
            mesh = self.work / f"{name.split('-')[0]}-{size}.msh"
            if not mesh.exists():
                fissura("mesh", path, "--mesher", "gmsh", "--size", SIZES[size], "--binary", "-o", mesh)
            text = re.sub(r"(?m)^mesh = .*$", f'mesh.file = "{mesh.name}"', text)
            text = re.sub(r"box = .*\nsize = .*", f'file = "{mesh.name}"', text)
            groups = iter(re.findall(r'name = "(gamma\d+)"', text) or ["fracture_1", "fracture_2"])
            path.write_text(re.sub(r"polygon = \[\[.*\]\]", lambda _: f'group = "{next(groups)}"', text))
        return path

    def paper(self, kind: str, mesh: str) -> Path:
        """The paper's case under its exact boundary pressure, on N^3 cubes or on tetrahedra."""
        text = (FIXTURES / f"four-fractures-{kind}.toml").read_text() + '[[boundary]]\npressure = "exact"\n'
        if mesh in SIZES:
            return self.case(f"four-{kind}-{mesh}", tetrahedral(text), mesh)
        return self.case(f"four-{kind}-{mesh}", text.replace("[8, 8, 8]", mesh))

    def flow_of_benchmark(self, name: str) -> Path:
        """Without its tracer, which not every build knows."""
        text, _, _ = (FIXTURES / "benchmarks" / f"{name}.toml").read_text().partition("[transport]")
        return self.case(name, re.sub(r"(?m)^(porosity|concentration) = .*$", "", text))

    def solve_command(self, case: Path, scheme: str, program: object = PROGRAM) -> list[object]:
        return [program, "solve", case, "--scheme", scheme, "-o", self.work / "out", "--json", "-q"]

    def solve(self, case: Path, scheme: str, *flags: object, stage: str = "") -> Run:
        command = [*self.solve_command(case, scheme), "--bounds", "off", *flags]
        return measure(command, lambda run: run.summary["seconds"][stage] if stage else run.seconds)

    def six_systems(self) -> list[tuple[str, Path, str]]:
        cases = [
            ("isotropic, 64^3", self.paper("isotropic", "64")),
            ("anisotropic, 400k tetrahedra", self.paper("anisotropic", "400k")),
            ("3D benchmark 2, 32^3", self.flow_of_benchmark("3d-regular-conductive")),
        ]
        return [(name, case, scheme) for name, case in cases for scheme in ("vag-fe", "hfv")]

    def hypre(self) -> str:
        peer, system, rows = self.work / "hypre_peer", self.work / "system.bin", []
        source = ROOT / "tools" / "hypre_peer.c"
        subprocess.run(["mpicc", "-O2", "-I/usr/include/hypre", source, "-lHYPRE", "-o", peer], check=True)
        for name, case, scheme in self.six_systems():
            fissura("solve", case, "--scheme", scheme, "-o", self.work / "out", "--save-system", self.work)
            size = pack_system(self.work, system)
            settings = [(threshold, levels) for threshold in (0.25, 0.5) for levels in (0, 1)]
            commands: list[list[object]] = [[*MPIRUN, "-np", 2, peer, system, *setting] for setting in settings]
            runs = [measure(command, lambda run: float(run.output.split()[0])) for command in commands]
            seconds, iterations, _ = min(tuple(map(float, run.output.split())) for run in runs)
            ours = self.solve(case, scheme, "--solver", "amg", stage="solve").summary
            own = ours["seconds"]["solve"]
            times = [f"{own:.2f} ({ours['iterations']})", f"{seconds:.2f} ({iterations:.0f})"]
            rows.append([name, scheme, f"{size:,}", *times, f"{own / seconds:.2f}"])
        return markdown(["System", "Scheme", "Rows", "Fissura, s (iterations)", "hypre", "Ratio"], rows)

    def against(self, other: Path) -> str:
        """Our time and memory over another build's: of the solve for the six systems, and of two whole runs."""
        large = self.case("two-2M", TWO_FRACTURES, "2M")
        jobs = [(name, case, scheme, "solve") for name, case, scheme in self.six_systems()]
        jobs += [("2M tetrahedra, whole run", large, scheme, "") for scheme in ("vag-fe", "hfv")]
        rows = []
        for name, case, scheme, stage in jobs:
            pairs = in_turns(self.solve_command(case, scheme), self.solve_command(case, scheme, other), 5)
            seconds = [[run.summary["seconds"][stage] if stage else run.seconds for run in pair] for pair in pairs]
            times = median_and_range([ours / theirs for ours, theirs in seconds], ".2f")
            memory = statistics.median(ours.gigabytes / theirs.gigabytes for ours, theirs in pairs)
            rows.append([name, scheme, times, f"{memory:.2f}"])
        return markdown(["Job", "Scheme", "Time", "Peak memory"], rows)

    def ogs(self) -> str:
        from ogs_peer import prepare

        case = self.case("two-2M", TWO_FRACTURES, "2M")
        ours, small = self.solve(case, "vag-fe"), self.solve(self.case("two-100k", TWO_FRACTURES, "100k"), "hfv")
        fissura("import", self.work / "two-2M.msh", "-o", self.work / "two.vtu")
        theirs = measure(prepare(self.work / "two.vtu", self.work / "ogs"))
        named = [("Fissura, VAG-FE", ours, ours), ("OpenGeoSys", theirs, ours), ("Fissura, HFV", small, small)]
        rows = [
            [name, f"{on.summary['cells']:,}", f"{run.seconds:.2f}", f"{run.gigabytes:.2f}"] for name, run, on in named
        ]
        rows.insert(
            2, ["ratio", "", f"{ours.seconds / theirs.seconds:.3f}", f"{ours.gigabytes / theirs.gigabytes:.3f}"]
        )
        return markdown(["Program", "Tetrahedra", "Seconds", "Peak GB"], rows)

    def largest(self) -> str:
        rows = []
        for name, mesh in [("128^3", "128"), ("2M tetrahedra", "2M")]:
            for scheme in ("vag-fe", "vag-cv", "hfv"):
                case = self.paper("isotropic", mesh)
                ours = self.solve(case, scheme, stage="solve")
                own = ours.summary["seconds"]["solve"]
                row = [f"{ours.seconds:.1f}", f"{ours.gigabytes:.1f}", f"{own:.1f} ({ours.summary['iterations']})"]
                # The peer gets the time of our whole run, and that of so many of our solves on top.
                limit = ["timeout", "--signal=KILL", "--foreground", ours.seconds + PATIENCE * own]
                peer = [PROGRAM, "solve", case, "--scheme", scheme, "--solver", "gmres-ilut", "-o", self.work / "out"]
                try:
                    theirs = measure([*limit, *peer, "--json", "-q"]).summary["seconds"]["solve"]
                    rows.append([name, scheme, *row, f"{theirs / own:.1f}"])
                except subprocess.CalledProcessError as error:
                    if error.returncode not in (124, 137):
                        raise
                    rows.append([name, scheme, *row, f"over {PATIENCE}"])
        header = ["Mesh", "Scheme", "Whole run, s", "Peak GB", "Solve, s (iterations)", "Speed-up over GMRES-ILUT"]
        return markdown(header, rows)

    def scaling(self) -> str:
        cases, rows = [self.case(f"two-{size}", TWO_FRACTURES, size) for size in ("200k", "2M")], []

        def growth(runs: list[Run], value: Callable[[Run], float]) -> str:
            small, large = (value(run) / run.summary["cells"] for run in runs)
            return f"{large / small:.2f}"

        for scheme in ("vag-fe", "hfv"):
            runs = [self.solve(case, scheme) for case in cases]
            stages = [growth(runs, lambda run, stage=stage: run.summary["seconds"][stage]) for stage in STAGES]  # type: ignore[misc]
            rows.append(
                [scheme, *stages, growth(runs, lambda run: run.seconds), growth(runs, lambda run: run.gigabytes)]
            )
        runs = [measure([PROGRAM, "check", case, "--json", "-q"]) for case in cases]
        rows.append(
            ["check", *[""] * 5, growth(runs, lambda run: run.seconds), growth(runs, lambda run: run.gigabytes)]
        )
        one, two = (self.solve(cases[1], "vag-fe", "--threads", count) for count in (1, 2))
        speedups = [f"{one.summary['seconds'][stage] / two.summary['seconds'][stage]:.2f}" for stage in STAGES]
        rows.append(["speed-up on 2 threads", *speedups, f"{one.seconds / two.seconds:.2f}", ""])
        return markdown(["", *STAGES, "whole", "memory"], rows)

    def contrast(self) -> str:
        def iterations(case: Path) -> list[str]:
            runs = fissura("solve", case, "--scheme", "all", "--solver", "amg", "-o", self.work / "out")["runs"]
            return [*(str(run["iterations"]) for run in runs), f"{max(run['imbalance'] for run in runs):.0e}"]

        rows = []
        for contrast in ("1e-8", "1e-4", "1", "1e4", "1e8"):
            text = TWO_FRACTURES.replace("permeability = 1e4", f"permeability = {contrast}")
            rows.append([f"fractures {contrast}", *iterations(self.case("two-contrast", text, "200k"))])
        for contrast in ("1e-8", "1e8"):
            text = TWO_FRACTURES.replace(
                "= 1 }]", f'= "if(sin(9*x) * sin(9*y) * sin(9*z) > 0.1, {contrast}, 1)" }}]', 1
            )
            rows.append([f"lenses {contrast}", *iterations(self.case("two-contrast", text, "200k"))])
        if external_data():
            rows.append(["field network", *iterations(FIXTURES / "benchmarks" / "3d-field.toml")])
        return markdown(["Permeability over the rock's", "vag-fe", "vag-cv", "hfv", "Worst imbalance"], rows)

    def kernels(self) -> str:
        rows = []
        for name, case in [("128^3", self.paper("isotropic", "128")), ("2M tetrahedra", self.paper("isotropic", "2M"))]:
            for scheme in ("vag-fe", "hfv"):
                rates = fissura("bandwidth", case, "--scheme", scheme)
                shares = [f"{100 * rates[kernel] / rates['triad']:.0f}%" for kernel in ("product", "smoother")]
                rows.append([name, scheme, f"{rates['triad'] / 1e9:.1f}", *shares])
        return markdown(["Mesh", "Scheme", "Triad, GB/s", "Matrix-vector product", "Smoother"], rows)

    def fields(self) -> str:
        """A permeability from the mesh's own file, against a constant one on the same file."""
        import meshio

        grid = self.case("grid", 'mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 70, shape = "tet", perturb = 0.2 }')
        fissura("import", grid, "--binary", "-o", self.work / "grid.msh")
        mesh = meshio.read(self.work / "grid.msh", "gmsh")
        (cells,) = mesh.cells
        permeabilities = np.random.default_rng(1).uniform(0.5, 2, len(cells))
        with_data = meshio.Mesh(mesh.points, mesh.cells, cell_data={"k": [permeabilities]})
        meshio.write(self.work / "field.msh", with_data, "gmsh")
        meshio.write(self.work / "field.vtu", with_data)
        rows = []
        for file in ("field.msh", "field.vtu"):
            text = f'mesh.file = "{file}"\n{LEFT_TO_RIGHT}\n'
            plain = self.case("plain", text + "matrix.permeability = 1")
            varied = self.case("varied", text + 'field.name = "k"\nmatrix.permeability = "k"')
            pairs = in_turns(self.solve_command(plain, "vag-fe"), self.solve_command(varied, "vag-fe"), 9)
            seconds = statistics.median(constant.seconds for constant, _ in pairs)
            added = median_and_range([field.seconds / constant.seconds - 1 for constant, field in pairs], ".0%")
            memory = statistics.median(field.gigabytes / constant.gigabytes - 1 for constant, field in pairs)
            rows.append([file, f"{seconds:.2f}", added, f"{memory:.0%}"])
        return markdown(["File", "Seconds without the field", "Added time", "Added memory"], rows)

    def ranks(self) -> str:
        case, rows = self.case("two-2M", TWO_FRACTURES, "2M"), []
        for count in (1, 2, 4):
            fissura("partition", case, "--parts", count, "-o", self.work / f"parts-{count}")
        for scheme in ("vag-fe", "hfv"):
            command = [PROGRAM, "solve", case, "--scheme", scheme, "--solver", "hypre", "--threads", 1, "--json", "-q"]
            runs = {
                count: measure(
                    [*MPIRUN, "-np", count, *command, "--parts", self.work / f"parts-{count}", "-o", self.work / "out"]
                )
                for count in (1, 2, 4)
            }
            for count, run in runs.items():
                memory = f"{run.gigabytes:.2f} ({100 * run.gigabytes / runs[1].gigabytes:.0f}%)"
                speedup = f"{runs[1].seconds / run.seconds:.2f}"
                rows.append([scheme, str(count), str(run.summary["iterations"]), f"{run.seconds:.1f}", speedup, memory])
        return markdown(["Scheme", "Ranks", "Iterations", "Seconds", "Speed-up", "Largest rank, GB"], rows)


def pack_system(folder: Path, target: Path) -> int:
    """Rewrites A.mtx and b.mtx as hypre_peer.c reads them, and returns the number of rows."""
    entries, rhs = np.loadtxt(folder / "A.mtx", skiprows=2), np.loadtxt(folder / "b.mtx", skiprows=2)
    starts = np.searchsorted(entries[:, 0], np.arange(1, len(rhs) + 2))
    indices = np.concatenate([[len(rhs), len(entries)], starts, entries[:, 1] - 1]).astype(np.int32)
    target.write_bytes(indices.tobytes() + entries[:, 2].tobytes() + rhs.tobytes())
    return len(rhs)


def main() -> None:
    names = ["hypre", "ogs", "largest", "scaling", "contrast", "kernels", "fields", "ranks"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", help="the tables to measure [default: all but ranks]")
    parser.add_argument("--work", type=Path, default=Path("results/performance"))
    parser.add_argument("--against", type=Path, metavar="PROGRAM")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(names):
        parser.error(f"unknown tables {sorted(unknown)}; choose from {names}")
    # hypre brings in OpenBLAS, whose idle threads would hold a core for the first 0.1 s of each run.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    bench = Bench(arguments.work)
    if arguments.against:
        print(bench.against(arguments.against.resolve()))
        return
    for name in arguments.tables or names[:-1]:
        print(f"\n{name}\n\n{getattr(bench, name)()}", flush=True)


if __name__ == "__main__":
    main()
