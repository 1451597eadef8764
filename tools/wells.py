"""Measures wells against closed forms, and prints the table of docs/method-wells.md.

    python tools/wells.py [--small] [--each] [--work DIR] [PROBLEM ...]

Each problem has a unit rate, and the exact pressure on its sides, which is zero at about their distance. So the
error of a well's pressure is relative to the drawdown within the mesh. It fails if any error is above 2%.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from common import Summary, fissura, markdown

TARGET = 0.02
SCHEMES = ["vag-fe", "vag-cv", "hfv"]
# The boxes reach 8 cells of size 1 from the origin. The wells are off every line of the grids.
REACH = 8
X, Y = 0.37, 0.21
FLAT_MESHES = ["quad", "tri", "polygon", "free"]
SOLID_MESHES = ["hex", "tet", "prism", "pyramid", "polyhedron", "free"]
SMALL_MESHES = ["quad", "hex", "free"]


@dataclass
class Problem:
    """A case without its mesh, and what should come of it."""

    text: str
    # By well.
    pressures: dict[str, float]
    # Of the first well: by fracture, and `matrix`.
    shares: dict[str, float] = field(default_factory=dict)

    def error(self, wells: Summary) -> float:
        """The largest relative one."""
        first = next(iter(wells.values()))
        shares = {"matrix": first["matrix_rate"], **first["fracture_rates"]}
        errors = [wells[name]["pressure"] / exact - 1 for name, exact in self.pressures.items()]
        errors += [shares[name] / exact - 1 for name, exact in self.shares.items()]
        return float(max(errors, key=abs))


def mesh_line(shape: str, dimension: int) -> str:
    box = [[-REACH, -REACH, 0][:dimension], [REACH, REACH, 4][:dimension]]
    if shape == "free":
        return f"mesh = {{ box = {box}, size = 1 }}\n"
    cells = [2 * REACH, 2 * REACH, 4][:dimension]
    perturb = 0 if shape in ("quad", "hex") else 0.2
    return f"mesh = {{ box = {box}, cells = {cells}, shape = '{shape}', perturb = {perturb} }}\n"


def sides(pressure: str) -> str:
    groups = "['xmin', 'xmax', 'ymin', 'ymax']"
    return f"boundary = {{ name = 'sides', group = {groups}, pressure = '{pressure}' }}\n"


def well(name: str, dimension: int, radius: float, keys: str, x: float = X, slope: float = 0) -> str:
    """It passes through (x, Y) at half height, and x grows by `slope` for a unit of height."""
    path = [[x + 2 * slope, Y, 4], [x - 2 * slope, Y, 0]]
    place = f"at = {[x, Y]}" if dimension == 2 else f"path = {path}"
    return f"[[well]]\nname = '{name}'\n{place}\nradius = {radius}\n{keys}\n"


def level_fracture(name: str, height: float, permeability: float | list[float]) -> str:
    polygon = [[x * REACH, y * REACH, height] for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1)]]
    keys = f"aperture = 1e-4\npermeability = {permeability}\nnormal_permeability = 1e4"
    return f"[[fracture]]\nname = '{name}'\npolygon = {polygon}\n{keys}\n"


def drawdown(distance: str, transmissivity: float) -> str:
    return f"ln({REACH} / ({distance})) / (2 * pi * {transmissivity})"


def at_wall(radius: float, transmissivity: float, skin: float = 0) -> float:
    return (math.log(REACH / radius) + skin) / (2 * math.pi * transmissivity)


def thickness(dimension: int) -> float:
    return 1 if dimension == 2 else 4


def thiem(dimension: int, radius: float, skin: float = 0) -> Problem:
    transmissivity = 3 * thickness(dimension)
    text = "matrix.permeability = 3\n" + sides(drawdown(f"hypot(x - {X}, y - {Y})", transmissivity))
    text += well("w", dimension, radius, f"rate = 1\nskin = {skin}")
    return Problem(text, {"w": at_wall(radius, transmissivity, skin)})


def anisotropic(dimension: int, radius: float, degrees: float) -> Problem:
    """The permeability is 10 along a direction, and 0.1 across it."""
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    skew = 9.9 * cosine * sine
    tensor: list[list[float]] = [
        [10 * cosine**2 + 0.1 * sine**2, skew, 0],
        [skew, 10 * sine**2 + 0.1 * cosine**2, 0],
        [0, 0, 1],
    ]
    along = f"({cosine} * (x - {X}) + {sine} * (y - {Y})) / sqrt(10)"
    across = f"({cosine} * (y - {Y}) - {sine} * (x - {X})) * sqrt(10)"
    text = f"matrix.permeability = {[row[:dimension] for row in tensor[:dimension]]}\n"
    text += sides(drawdown(f"hypot({along}, {across})", thickness(dimension)))
    wall = radius * (10**0.5 + 10**-0.5) / 2
    return Problem(text + well("w", dimension, radius, "rate = 1"), {"w": at_wall(wall, thickness(dimension))})


def doublet(dimension: int, radius: float) -> Problem:
    distance = 6
    left, right = X - distance / 2, X + distance / 2
    factor = 1 / (2 * math.pi * thickness(dimension))
    text = "matrix.permeability = 1\n"
    text += sides(f"{factor} * ln(hypot(x - {right}, y - {Y}) / hypot(x - ({left}), y - {Y}))")
    text += well("in", dimension, radius, "rate = 1", left) + well("out", dimension, radius, "rate = -1", right)
    pressure = factor * math.log(distance / radius)
    return Problem(text, {"in": pressure, "out": -pressure})


def layers_and_fractures(_: int, radius: float) -> Problem:
    """The layers have the transmissivities 0.5 and 1.5, and the fractures 3 and 5."""
    text = "matrix = [{ permeability = 0.25 }, { below = 2, permeability = 0.75 }]\n"
    text += sides(drawdown(f"hypot(x - {X}, y - {Y})", 10))
    text += level_fracture("upper", 3, 3e4) + level_fracture("lower", 1, 5e4) + well("w", 3, radius, "rate = 1")
    return Problem(text, {"w": at_wall(radius, 10)}, {"matrix": 0.2, "upper": 0.3, "lower": 0.5})


def slanted_in_tight_rock(_: int, radius: float, anisotropy: float) -> Problem:
    """The well is at 60 degrees to the fracture's normal, so it leaves an ellipse twice as long in x as in y."""
    root = math.sqrt(anisotropy)
    text = "matrix.permeability = 1e-7\n"
    distance = f"hypot((x - {X}) / sqrt({root}), (y - {Y}) * sqrt({root}))"
    text += sides(drawdown(distance, 1)) + level_fracture("joint", 2, [1e4 * root, 1e4 / root, 1e4])
    text += well("w", 3, radius, "rate = 1", slope=math.sqrt(3))
    wall = radius * (2 / math.sqrt(root) + math.sqrt(root)) / 2
    return Problem(text, {"w": at_wall(wall, 1)}, {"joint": 1})


def slanted_in_open_rock(_: int, radius: float) -> Problem:
    """The rock's permeability is sheared as the well is, so the flow is level and the same at every height."""
    slope = math.sqrt(3)
    tensor = [[(1 + slope**2) / 4, 0, slope / 4], [0, 1 / 4, 0], [slope / 4, 0, 1 / 4]]
    text = f"matrix.permeability = {tensor}\n"
    text += sides(drawdown(f"hypot(x - {X} - {slope} * (z - 2), y - {Y})", 2))
    text += level_fracture("joint", 2, 1e4) + well("w", 3, radius, "rate = 1", slope=slope)
    return Problem(text, {"w": at_wall(1.5 * radius, 2)}, {"matrix": 0.5, "joint": 0.5})


# The title, the dimensions, and the problem for a dimension and a radius.
PROBLEMS: dict[str, tuple[str, list[int], Callable[[int, float], Problem]]] = {
    "thiem": ("Thiem", [2, 3], thiem),
    "skin": ("with a skin of 5", [2, 3], partial(thiem, skin=5)),
    "negative-skin": ("with a skin of -1", [2, 3], partial(thiem, skin=-1)),
    "anisotropic": ("anisotropy of 100", [2, 3], partial(anisotropic, degrees=0)),
    "turned": ("the same, turned by 30°", [2, 3], partial(anisotropic, degrees=30)),
    "doublet": ("a doublet, 6 cells apart", [2, 3], doublet),
    "layers": ("two layers and two fractures", [3], layers_and_fractures),
    "slanted": ("a fracture at 60°, in tight rock", [3], partial(slanted_in_tight_rock, anisotropy=1)),
    "slanted-anisotropic": (
        "the same, with an anisotropy of 100",
        [3],
        partial(slanted_in_tight_rock, anisotropy=100),
    ),
    "slanted-open": ("a fracture at 60°, in open rock", [3], slanted_in_open_rock),
}


def errors_of(name: str, is_small: bool, work: Path) -> Iterator[tuple[str, list[float]]]:
    """For each mesh and radius, what it is and each scheme's error."""
    _, dimensions, make = PROBLEMS[name]
    for dimension in dimensions:
        for shape in FLAT_MESHES if dimension == 2 else SOLID_MESHES:
            if is_small and shape not in SMALL_MESHES:
                continue
            for radii_in_a_cell in (1000, 5) if is_small else (1000, 100, 20, 5):
                problem = make(dimension, 1 / radii_in_a_cell)
                (work / "case.toml").write_text(mesh_line(shape, dimension) + problem.text)
                runs = fissura("solve", work / "case.toml", "--scheme", "all", "--bounds", "off", "-o", work)["runs"]
                label = f"{name}, {dimension}D {shape}, cells of {radii_in_a_cell} radii"
                yield label, [problem.error(run["wells"]) for run in runs]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", nargs="*", help="[default: all]")
    parser.add_argument("--small", action="store_true", help="fewer meshes and radii, as the tests use")
    parser.add_argument("--each", action="store_true", help="print every run")
    parser.add_argument("--work", type=Path, default=Path("results/wells"), metavar="DIR")
    arguments = parser.parse_args()
    if not set(arguments.problems) <= set(PROBLEMS):
        parser.error("the problems are " + ", ".join(PROBLEMS))
    arguments.work.mkdir(parents=True, exist_ok=True)

    rows = []
    is_met = True
    for name in arguments.problems or PROBLEMS:
        worst = [0.0] * len(SCHEMES)
        for label, errors in errors_of(name, arguments.small, arguments.work):
            is_missed = max(map(abs, errors)) > TARGET
            if is_missed or arguments.each:
                print("missed:" * is_missed, label, *(f"{100 * error:+.2f}%" for error in errors), flush=True)
            is_met &= not is_missed
            worst = [max(known, abs(error)) for known, error in zip(worst, errors, strict=True)]
        rows.append([PROBLEMS[name][0], *(f"{100 * error:.2f}%" for error in worst)])
    print(markdown(["Problem", "VAG-FE", "VAG-CV", "HFV"], rows))
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
