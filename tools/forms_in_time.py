"""Cases in time that have closed forms, each on a mesh that its caller chooses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import kve

Column = NDArray[np.float64]
Rates = NDArray[np.complex128]

YEAR = 31_557_600
VISCOSITY, ROCK_STORAGE, WATER_STORAGE, WATER_HEAT = 1e-3, 1e-10, 4.4e-10, 4.18e6


@dataclass
class Curve:
    """A column of a file, and its exact values at some times. A pumped well is judged at each time."""

    file: str
    column: str
    exact: Callable[[Column], Column]
    start: float = 0
    is_pumped: bool = False

    def error(self, times: Column, found: Column) -> float:
        exact = self.exact(times)
        scale = np.abs(exact) if self.is_pumped else np.ptp([self.start, *exact])
        return float(np.max(np.abs(found - exact) / scale))


@dataclass
class Form:
    command: str
    case: str
    curves: list[Curve]


def inverse(transform: Callable[[Rates], Rates], nodes: int = 24) -> Callable[[Column], Column]:
    """Inverts Laplace's transform on Talbot's contour, with the parameters of Abate and Valkó (2004)."""
    angles = np.arange(1, nodes) * np.pi / nodes
    cotangents = 1 / np.tan(angles)
    path = np.array([1, *(angles * (cotangents + 1j))])
    weights = np.array([0.5, *(1 + 1j * (angles + (angles * cotangents - 1) * cotangents))])

    def at(times: Column) -> Column:
        scale = 2 * nodes / (5 * times[:, None])
        terms = weights * np.exp(0.4 * nodes * path) * transform(scale * path) * scale / nodes
        values: Column = terms.real.sum(axis=1)
        return values

    return at


def mesh_of(low: list[float], high: list[float], kind: str, count: int) -> str:
    """`count` cells along the longest side: of a shape, or from the mesher."""
    sides = np.subtract(high, low)
    if kind == "mesher":
        return f"mesh = {{ box = [{low}, {high}], size = {sides.max() / count} }}\n"
    cells = [2 * max(1, round(count * side / sides.max() / 2)) for side in sides]
    return f"mesh = {{ box = [{low}, {high}], cells = {cells}, shape = '{kind}' }}\n"


def decades(start: float, end: float) -> str:
    times = f"start = {start}, end = {end}, steps = {round(4 * np.log10(end / start)) + 1}, snapshots = 1"
    return f"model.viscosity = {VISCOSITY}\ntransient = {{ {times} }}\n"


def theis(dimension: int, kind: str, count: int) -> Form:
    """A diffusivity of 1, a well of radius 0.1, and a gauge at 100."""
    half, thickness = 5000.0, 1.0 if dimension == 2 else 1000.0
    low, high = [-half, -half, 0.0][:dimension], [half, half, thickness][:dimension]
    case = mesh_of(low, high, kind, count) + decades(1, 1e6) + "matrix = { permeability = 1e-13, storage = 1e-10 }\n"
    for name, x, rate in [("pump", 130, -1e-6), ("gauge", 230, 0)]:
        place = f"at = [{x}, 70]" if dimension == 2 else f"path = [[{x}, 70, 0], [{x}, 70, {thickness}]]"
        case += f"[[well]]\nname = '{name}'\n{place}\nradius = 0.1\nrate = {rate * thickness}\n"

    def at(radius: float) -> Callable[[Column], Column]:
        def transform(s: Rates) -> Rates:
            root = np.sqrt(s)
            shape: Rates = kve(0, root * radius) / (0.1 * root * kve(1, root * 0.1)) * np.exp(root * (0.1 - radius))
            return -1e-6 / (2 * np.pi * 1e-10) * shape / s

        return inverse(transform)

    pump = Curve("wells.csv", "pump_pressure", at(0.1), is_pumped=True)
    return Form("transient", case, [pump, Curve("wells.csv", "gauge_pressure", at(100))])


def wave_number(aperture: float, permeability: float, s: Rates) -> Rates:
    """λ of a fracture that leaks to both sides."""
    taken = s * WATER_STORAGE * aperture + 2 * np.sqrt(s * ROCK_STORAGE * permeability / VISCOSITY)
    root: Rates = np.sqrt(taken / (aperture**3 / 12 / VISCOSITY))
    return root


def rock_of(permeability: float, has_rock: bool) -> str:
    key = "permeability" if has_rock else "permeability = 0, leakage_permeability"
    return f"matrix = {{ {key} = {permeability}, storage = {ROCK_STORAGE} }}\n"


def leaky_well(aperture: float, permeability: float, end: float, kind: str, count: int, has_rock: bool) -> Form:
    """The hole stores as much as 100 m of it would."""
    half = float(4 / wave_number(aperture, permeability, np.array([1 / end + 0j]))[0].real)
    square = [[-half, -half, 0], [half, -half, 0], [half, half, 0], [-half, half, 0]]
    radius, storage, x, y = 0.05, 3.5e-10, 0.031 * half, 0.017 * half
    case = mesh_of([-half, -half, -half / 2], [half, half, half / 2], kind, count) + decades(100, end)
    case += rock_of(permeability, has_rock)
    case += f"fracture = {{ polygon = {square}, aperture = {aperture}, storage = {WATER_STORAGE} }}\n"
    case += f"[[well]]\nname = 'pump'\npath = [[{x}, {y}, -0.5], [{x}, {y}, 0.5]]\nradius = {radius}\n"
    case += f"rate = -1e-6\nstorage = {storage}\n"

    def transform(s: Rates) -> Rates:
        z = wave_number(aperture, permeability, s) * radius
        taken: Rates = 2 * np.pi * aperture**3 / 12 / VISCOSITY * z * kve(1, z) / kve(0, z) + s * storage
        return -1e-6 / (s * taken)

    return Form("transient", case, [Curve("wells.csv", "pump_pressure", inverse(transform), is_pumped=True)])


def fed_edge(aperture: float, permeability: float, end: float, dimension: int, kind: str, count: int) -> Form:
    """In 2D a well feeds the fracture both ways, and in 3D a boundary feeds it one way."""
    length = float(4 / wave_number(aperture, permeability, np.array([1 / end + 0j]))[0].real)
    if dimension == 2:
        case = mesh_of([-length, -length / 2], [length, length / 2], kind, count)
        case += f"well = {{ name = 'edge', at = [{0.013 * length}, 0], radius = 0.05, rate = -2e-8 }}\n"
    else:
        case = mesh_of([0, -length / 4, 0], [length, length / 4, length / 5], kind, count)
        inflow = f"inflow = '{-1e-8 / aperture} * (t > 0)'"
        case += f"boundary = {{ name = 'edge', group = 'xmin', applies_to = 'fractures', {inflow} }}\n"
    plane = [[0, 0, 0], [length, 0, 0], [length, 0, length / 5], [0, 0, length / 5]]
    polygon = [[-length, 0], [length, 0]] if dimension == 2 else plane
    case += decades(100, end) + rock_of(permeability, True)
    case += f"fracture = {{ polygon = {polygon}, aperture = {aperture}, storage = {WATER_STORAGE} }}\n"
    exact = inverse(lambda s: -1e-8 / (s * aperture**3 / 12 / VISCOSITY * wave_number(aperture, permeability, s)))
    file = "wells.csv" if dimension == 2 else "boundaries.csv"
    return Form("transient", case, [Curve(file, "edge_pressure", exact, is_pumped=dimension == 2)])


def along_fracture(length: float, dimension: int, kind: str, count: int, inlet: str, keys: str) -> str:
    """A fracture through the middle of a block, fed along one edge."""
    width = length / 5
    low, high = [0.0, -length / 2, 0.0][:dimension], [length, length / 2, width][:dimension]
    plane = [[0, 0, 0], [length, 0, 0], [length, 0, width], [0, 0, width]]
    polygon = [[0, 0], [length, 0]] if dimension == 2 else plane
    return (
        mesh_of(low, high, kind, count)
        + f"fracture = {{ polygon = {polygon}, {keys} }}\n"
        + f"boundary = [{{ group = 'xmin', applies_to = 'fractures', {inlet} }}, {{ group = 'xmax', pressure = 0 }}]\n"
    )


def cooled_outlet(flow: float, s: complex, count: int = 100) -> complex:
    """In rock that conducts along the fracture too. Each cosine of the wall decays into it at its own rate."""
    step = 500 / count
    waves = np.arange(count) * np.pi / 500
    cosines = np.cos(np.outer(step * (np.arange(count) + 0.5), waves))
    cosines /= np.linalg.norm(cosines, axis=0)
    uptakes = 2 * 2.5 * np.sqrt(waves**2 + s * 2.2e6 / 2.5) / (WATER_HEAT * flow) + s * 5e-4 / flow
    taken = step * (cosines * uptakes) @ cosines.T
    # The middle of a piece has lost all that those before it take, and half of what it takes itself.
    upstream = np.tri(count) - np.eye(count) / 2
    middles = np.linalg.solve(np.eye(count) + upstream @ taken, np.ones(count))
    return complex(1 - (taken @ middles).sum()) / s


def lauwerier(flow: float, dimension: int, kind: str, count: int) -> Form:
    """Water of 20 degrees cools a fracture of 500 m in rock of 80 for 30 years."""
    case = along_fracture(500, dimension, kind, count, f"inflow = {flow / 5e-4}, temperature = 20", "aperture = 5e-4")
    case += "matrix = { permeability = 1e-22, thermal_conductivity = 2.5, heat_capacity = 2.2e6 }\n"
    case += f"model.viscosity = {VISCOSITY}\nheat = {{ end = {30 * YEAR}, initial = 80, snapshots = 1 }}\n"

    def exact(times: Column) -> Column:
        return 80 - 60 * inverse(np.vectorize(partial(cooled_outlet, flow)), 12)(times)

    return Form("heat", case, [Curve("temperature.csv", "xmax", exact, start=80)])


def column_outflow(peclet: float, taken: Rates) -> Rates:
    """What leaves a column whose ends let nothing disperse through. `taken` is `s` times the water's time, at least."""
    root = np.sqrt(1 + 4 * taken / peclet)
    echoes = (1 + root) ** 2 - (1 - root) ** 2 * np.exp(-peclet * root)
    outflow: Rates = 4 * root * np.exp(peclet * (1 - root) / 2) / echoes
    return outflow


def dispersion(peclet: float, dimension: int, kind: str, count: int) -> Form:
    """A column of length 1, whose water takes the time 1."""
    case = mesh_of([0.0, 0.0, 0.0][:dimension], [1.0, 0.2, 0.2][:dimension], kind, count)
    case += f"matrix = {{ permeability = 0.25, porosity = 0.25, dispersivity = [{1 / peclet}, {0.1 / peclet}] }}\n"
    case += "boundary = [{ group = 'xmin', pressure = 1, concentration = 1 }, { group = 'xmax', pressure = 0 }]\n"
    case += "transport = { end = 3, snapshots = 1 }\n"
    exact = inverse(lambda s: column_outflow(peclet, s) / s, 40)
    return Form("transport", case, [Curve("breakthrough.csv", "xmax", lambda times: exact(np.maximum(times, 0.15)))])


def tang(peclet: float, diffusivity: float, dimension: int, kind: str, count: int) -> Form:
    """A fracture of 10 m, whose water takes 10 days, in rock with a porosity of 0.01."""
    length, aperture, stay = 10, 1e-4, 864_000
    keys = f"aperture = {aperture}, dispersivity = [{length / peclet}, 0]"
    case = along_fracture(length, dimension, kind, count, f"inflow = {length / stay}, concentration = 1", keys)
    case += f"matrix = {{ permeability = 1e-24, porosity = 0.01, diffusivity = {diffusivity} }}\n"
    case += "transport = { end = 1e8, snapshots = 1 }\n"
    exact = inverse(lambda s: column_outflow(peclet, stay * (s + 0.02 * np.sqrt(diffusivity * s) / aperture)) / s, 32)
    return Form("transport", case, [Curve("breakthrough.csv", "xmax", exact)])
