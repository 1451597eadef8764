"""Measures tracers against closed forms and on a dense network, for the tables of docs/method-tracers.md.

    python tools/tracers.py [pulse] [doublet] [diffusion] [network] [--network FILE] [--work DIR]

It fails if a target is missed. The network is 1,000 random discs, or those of a file whose first row is their box.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from common import Summary, fissura, markdown
from networks import side_for
from unfiltered import discs

Column = NDArray[np.float64]

CHANNEL = """
matrix = { permeability = 1, porosity = 0.5 }
boundary = [
    { group = "xmin", pressure = 1, concentration = "exp(-((t - 0.25) / 0.08)^2)" },
    { group = "xmax", pressure = 0 },
]
"""
# The boundary has the pressure of the unbounded plane.
DOUBLET = """
matrix = { permeability = 1, porosity = 0.2 }
boundary = { name = "far", pressure = "ln(hypot(x - 0.5, y) / hypot(x + 0.5, y)) / (2 * pi)" }
well = [
    { name = "injector", at = [-0.5, 0], radius = 1e-4, rate = 1, concentration = 1 },
    { name = "producer", at = [0.5, 0], radius = 1e-4, rate = -1 },
]
transport = { end = 2, steps = 200, snapshots = 1 }
"""
DIFFUSION = """
mesh = { box = [[0, 0, 0], [1, 1, 1]], cells = 4, shape = "tet" }
matrix = { permeability = 1e-14, porosity = 0.1, retardation = 4, diffusivity = 1e-4 }
fracture = { where = "y == 0.5", aperture = 0.01, permeability = 1, retardation = 3 }
boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
"""
NETWORK = """
model.viscosity = 1e-3
matrix = { permeability = 1e-16, porosity = 0.01 }
fracture = { network = "network.csv", aperture = 1e-4 }
boundary = [{ group = "xmin", pressure = 1e5, concentration = 1 }, { group = "xmax", pressure = 0 }]
mesh.size = 10
"""


class Trials:
    def __init__(self, work: Path, network_file: Path | None) -> None:
        self.work = work
        self.network_file = network_file
        self.missed: list[str] = []
        work.mkdir(parents=True, exist_ok=True)

    def require(self, holds: bool, target: str) -> None:
        if not holds:
            self.missed.append(target)

    def run(self, command: str, case: str, *flags: object) -> Summary:
        (self.work / "case.toml").write_text(case)
        summary = fissura(command, self.work / "case.toml", "-o", self.work / command, *flags)
        self.require(summary.get("mass_imbalance", 0) <= 1e-10, "the mass balances to 1e-10")
        return summary

    def breakthrough(self) -> Column:
        """The times, and the last outlet's curve."""
        return np.loadtxt(self.work / "transport/breakthrough.csv", delimiter=",", skiprows=1, usecols=(0, -1)).T

    def shares_arrived(self, exit: str, column: int, times: Column) -> Column:
        rows = np.loadtxt(self.work / "track/particles.csv", delimiter=",", skiprows=1, dtype=str)
        return np.searchsorted(np.sort(rows[rows[:, 0] == exit, column].astype(float)), times) / len(rows)

    def pulse(self) -> str:
        rows = []
        for shape, box in [("quad", "[[0, 0], [1, 0.04]]"), ("tet", "[[0, 0, 0], [1, 0.04, 0.04]]")]:
            cells = "[100, 4]" if shape == "quad" else "[100, 4, 4]"
            for steps in (50, 400):
                errors = []
                for order in (1, 2):
                    mesh = f"mesh = {{ box = {box}, cells = {cells}, shape = '{shape}', perturb = 0.2 }}\n"
                    self.run("transport", f"{CHANNEL}{mesh}transport = {{ end = 1.25, {steps = }, {order = } }}")
                    times, curve = self.breakthrough()
                    exact = np.exp(-(((times - 0.75) / 0.08) ** 2))
                    errors.append(100 * np.abs(curve - exact).sum() / exact.sum())
                self.require(errors[0] >= 3 * errors[1], "the default is three times closer to a pulse")
                rows.append([shape, str(steps), *(f"{error:.2g}%" for error in errors)])
        return markdown(["Shape", "Steps", "Order 1", "Order 2"], rows)

    def doublet(self) -> str:
        angles = np.linspace(0.2, 2.1, 100)
        times = 0.2 * np.pi * (np.sin(angles) - angles * np.cos(angles)) / np.sin(angles) ** 3
        rows = []
        for mesh in ("cells = 150", "size = 0.02"):
            for scheme in ("vag-fe", "hfv"):
                case = f"{DOUBLET}mesh = {{ box = [[-1.5, -1.5], [1.5, 1.5]], {mesh} }}"
                tracked = self.run("track", case, "--scheme", scheme, "--from", "injector", "--particles", 20_000)
                first = 100 * (tracked["travel_time"]["first"] / (0.2 * np.pi / 3) - 1)
                share = 100 * np.abs(self.shares_arrived("producer", 1, times) - angles / np.pi).max()
                self.run("transport", case, "--scheme", scheme)
                misses = np.interp(times, *self.breakthrough()) - angles / np.pi
                curve = 100 * np.abs(misses[angles > 0.2 * np.pi]).max()
                self.require(max(abs(first), share, curve) <= 1, f"the doublet holds within 1%: {mesh}, {scheme}")
                rows.append([f"`{mesh}`", scheme, f"{first:+.2f}%", f"{share:.2f}%", f"{curve:.2f}%"])
        return markdown(["Mesh", "Flow", "First arrival", "Share arrived", "Concentration"], rows)

    def diffusion(self) -> str:
        self.run("track", DIFFUSION, "--from", "xmin", "--particles", 100_000)
        delays = np.geomspace(1e-2, 1e4, 200)
        exact = [math.erfc(0.1 * math.sqrt(4e-4) * 200 / (2 * math.sqrt(delay))) for delay in delays]
        miss = 100 * np.abs(self.shares_arrived("xmax", 4, 3 + delays) - exact).max()
        self.require(miss <= 1, "the diffusion curve holds within 1%")
        return f"With diffusion, the share arrived is within {miss:.2f}% of the closed form."

    def network(self) -> str:
        if self.network_file:
            (self.work / "network.csv").write_bytes(self.network_file.read_bytes())
            case = NETWORK
        else:
            network = discs(1, 1000, side_for(1000, 3))
            network.write(self.work / "network.csv")
            case = f"{NETWORK}mesh.box = {network.box()}\n"
        rows = []
        for scheme in ("hfv", "vag-fe"):
            flow = self.run("solve", case, "--scheme", scheme, "--bounds", "off")["seconds"]
            seconds = [flow["assemble"] + flow["solve"]]
            for order in (1, 2):
                settings = f"transport = {{ end = 3e6, {order = }, snapshots = 1 }}"
                seconds.append(self.run("transport", case + settings, "--scheme", scheme)["seconds"]["tracer"])
            flags = ["--scheme", scheme, "--from", "xmin", "--particles", 10**6]
            one, two = (self.run("track", case, *flags, "--threads", threads) for threads in (1, 2))
            mean = 100 * (two["travel_time"]["mean"] * two["outflow"]["xmax"] / two["pore_volume"] - 1)
            self.require(scheme != "hfv" or seconds[1] <= 2 * seconds[0], "100 steps take at most twice the flow")
            self.require(two["lost"] < 100 and abs(mean) <= 1, "few particles are lost, and their mean time holds")
            speeds = [f"{run['particles_per_second']:,.0f}" for run in (one, two)]
            times = [f"{value:.1f}" for value in seconds]
            rows.append([scheme, f"{two['cells']:,}", *times, str(two["lost"]), f"{mean:+.2f}%", *speeds])
        header = ["Flow", "Cells", "Seconds: flow", "order 1", "order 2", "Lost", "Mean time"]
        return markdown([*header, "Particles a second: 1 thread", "2 threads"], rows)


def main() -> int:
    tables = ["pulse", "doublet", "diffusion", "network"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", help="[default: all]")
    parser.add_argument("--network", type=Path, metavar="FILE")
    parser.add_argument("--work", type=Path, default=Path("results/tracers"), metavar="DIR")
    arguments = parser.parse_args()
    if not set(arguments.tables) <= set(tables):
        parser.error("the tables are " + ", ".join(tables))
    trials = Trials(arguments.work, arguments.network)
    for table in arguments.tables or tables:
        print(getattr(trials, table)(), end="\n\n", flush=True)
    for target in trials.missed:
        print("missed:", target)
    return int(bool(trials.missed))


if __name__ == "__main__":
    sys.exit(main())
