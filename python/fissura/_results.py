"""What the functions return. All of it is plain Python and NumPy, so it can be pickled."""

import html
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._grid import Grid, Reals
from ._messages import optional_module

if TYPE_CHECKING:
    import meshio
    import pyvista


@dataclass(eq=False, repr=False)
class Result:
    """What a job found. It prints as the command's summary does.

    Attributes:
        summary: The command's JSON.
        text: The command's summary for people.
        failure: Why the command would fail although it ran to its end, or None.
    """

    summary: dict[str, Any]
    text: str
    failure: str | None

    def __repr__(self) -> str:
        return self.text.strip("\n")

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(eq=False, repr=False)
class GridResult(Result):
    """A result with the grids that ParaView would get.

    Attributes:
        grids: Each by its name. A grid may have no cells.
    """

    grids: dict[str, Grid]

    @property
    def matrix(self) -> Grid:
        """The rock. Its cells are renumbered, and `cell_data["cell"]` has the number that each came with."""
        return self.grids["matrix"]

    @property
    def fractures(self) -> Grid:
        """The fracture faces."""
        return self.grids["fractures"]

    def to_pyvista(self) -> "pyvista.MultiBlock":
        """The grids that have cells, by name, in PyVista."""
        blocks = {name: grid.to_pyvista() for name, grid in self.grids.items() if len(grid)}
        return optional_module("pyvista").MultiBlock(blocks)

    def to_meshio(self) -> "meshio.Mesh":
        """The matrix in meshio. For the fractures, call `fractures.to_meshio()`."""
        return self.matrix.to_meshio()


@dataclass(eq=False, repr=False)
class Solution(GridResult):
    """A steady flow. With `scheme="all"`, the grids and lines are those of the last scheme, HFV.

    Attributes:
        lines: For each of the case's lines, its columns by name: `distance`, `pressure` and so on.
    """

    lines: dict[str, dict[str, Reals]]

    @property
    def intersections(self) -> Grid:
        """The edges where fractures meet; points in 2D."""
        return self.grids["intersections"]

    @property
    def wells(self) -> Grid:
        """The segments of the wells, and their crossings with fractures."""
        return self.grids.get("wells", Grid())


@dataclass(eq=False, repr=False)
class Upscaling(Result):
    """A block's effective permeability."""

    @property
    def permeability(self) -> Reals:
        """The tensor, under the first of the conditions."""
        return np.array(self.summary["permeability"])

    @property
    def positive_permeability(self) -> Reals:
        """That tensor made symmetric and positive definite, for a coarser model."""
        return np.array(self.summary["positive_permeability"])

    @property
    def bounds(self) -> Reals | None:
        """The tensors below and above the true one under linear conditions, if they were computed."""
        bounds = self.summary.get("bounds")
        return None if bounds is None else np.array(bounds["permeability"])


@dataclass(eq=False, repr=False)
class Transient(GridResult):
    """A flow in time. The grids have its `pressure` and `pressure_change` at the last time.

    Attributes:
        times: Those that the case names.
        wells: For each well, its `pressure`, `drawdown` and `rate` at those times, and with gravity its `head`.
        boundaries: For each boundary, its mean `pressure` and its `outflow`.
    """

    times: Reals
    wells: dict[str, dict[str, Reals]]
    boundaries: dict[str, dict[str, Reals]]


@dataclass(eq=False, repr=False)
class Heat(GridResult):
    """A run of heat. The grids have the `temperature` at the end.

    Attributes:
        times: The time at the end of each step.
        temperature: For each outlet and well, that of its water at those times.
        power: For each outlet, its thermal power.
        regions: For each of the case's regions, its mean temperature.
    """

    times: Reals
    temperature: dict[str, Reals]
    power: dict[str, Reals]
    regions: dict[str, Reals]


@dataclass(eq=False, repr=False)
class Transport(GridResult):
    """A tracer's run. The grids have its `concentration` at the end.

    Attributes:
        times: The time at the end of each step.
        breakthrough: For each outlet, its flux-weighted concentration at those times.
        regions: For each of the case's regions, its mean concentration at those times.
    """

    times: Reals
    breakthrough: dict[str, Reals]
    regions: dict[str, Reals]


@dataclass(eq=False, repr=False)
class Tracking(Result):
    """Particles that have been followed.

    Attributes:
        particles: Arrays with an entry for each particle: `exit` (a name), `time`, `length`, `resistance`,
            `arrival`, `survival`, `origin`, and the points `start` and `end`.
        paths: The paths that were kept, as segments.
    """

    particles: dict[str, NDArray[Any]]
    paths: Grid

    def to_pyvista(self) -> "pyvista.UnstructuredGrid":
        """The paths in PyVista."""
        return self.paths.to_pyvista()

    def to_meshio(self) -> "meshio.Mesh":
        """The paths in meshio."""
        return self.paths.to_meshio()


@dataclass(eq=False)
class Fracture:
    """One fracture of a network, with the properties that the network gives it.

    Attributes:
        polygons: The corners of each flat piece. In 2D a piece is a segment.
        groups: The sets that it belongs to.
        centre: That of the disc which was drawn or read, even if the box cuts it off. Else its centroid.
        radius: That of the same disc, or else of one with its area. In 2D, half its length.
        pole: Its mean unit normal, which points up. These three only describe it: `polygons` give the shape.
    """

    name: str
    polygons: list[Reals]
    groups: list[str] = field(default_factory=list)
    aperture: float | None = None
    permeability: float | None = None
    normal_permeability: float | None = None
    transmissivity: float | None = None
    centre: Reals | None = None
    radius: float | None = None
    pole: Reals | None = None

    @property
    def dip(self) -> float | None:
        """In degrees from the horizontal."""
        return None if self.pole is None else math.degrees(math.atan2(math.hypot(*self.pole[:2]), self.pole[2]))

    @property
    def dip_direction(self) -> float | None:
        """In degrees clockwise from north, which is +y."""
        return None if self.pole is None else math.degrees(math.atan2(self.pole[0], self.pole[1])) % 360


@dataclass(eq=False, repr=False)
class Network(Result):
    """Fractures that were drawn or read. A case takes this as a `network`, with any changes to its `fractures`.

    Attributes:
        box: The lower and the upper corner of the domain, if the network gives one.
    """

    fractures: list[Fracture]
    box: list[Reals] | None

    @property
    def polygons(self) -> list[Reals]:
        """The corners of every piece of every fracture."""
        return [polygon for fracture in self.fractures for polygon in fracture.polygons]
