"""Random fracture networks from which nothing is rejected, and their areas, without the program's help."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]


@dataclass
class Network:
    """Polygons, or segments in 2D, in a box from the origin."""

    side: float
    outlines: list[Points]

    def rounded(self, decimals: int) -> "Network":
        return Network(self.side, [outline.round(decimals) for outline in self.outlines])

    def box(self) -> list[list[float]]:
        dimension = self.outlines[0].shape[1]
        return [[0.0] * dimension, [self.side] * dimension]

    def write(self, path: Path) -> None:
        header = "x0,y0,x1,y1\n" if self.outlines[0].shape[1] == 2 else ""
        rows = (",".join(map(repr, outline.ravel().tolist())) for outline in self.outlines)
        path.write_text(header + "\n".join(rows) + "\n")

    def areas(self) -> list[float]:
        """The area of each polygon inside the box. Corners are first projected on their mean plane."""
        return [float(np.linalg.norm(area_vector(clipped(flattened(corners), self.side)))) for corners in self.outlines]


def power_law(random: np.random.Generator, count: int, least: float, most: float) -> Points:
    """Radii with the density r^-2.6."""
    radii: Points = random.uniform(most**-1.6, least**-1.6, count) ** (-1 / 1.6)
    return radii


def discs(seed: int, count: int, side: float) -> Network:
    """Octagons with uniform centres and orientations, and radii from 10 to 45."""
    random = np.random.default_rng(seed)
    angles = np.arange(8)[:, None] * np.pi / 4
    outlines = []
    for radius in power_law(random, count, 10, 45):
        axes = np.linalg.qr(random.normal(size=(3, 2)))[0]
        centre = random.uniform(0, side, 3)
        outlines.append(centre + radius * (np.cos(angles) * axes[:, 0] + np.sin(angles) * axes[:, 1]))
    return Network(side, outlines)


def traces(seed: int, count: int, side: float) -> Network:
    """Segments with uniform centres and directions, and half-lengths from 1.5 to 20."""
    random = np.random.default_rng(seed)
    outlines = []
    for radius in power_law(random, count, 1.5, 20):
        angle = random.uniform(0, np.pi)
        half = radius * np.array([np.cos(angle), np.sin(angle)])
        centre = random.uniform(0, side, 2)
        outlines.append(np.array([centre - half, centre + half]))
    return Network(side, outlines)


def area_vector(corners: Points) -> Points:
    offsets = corners - corners[0]
    vector: Points = np.cross(offsets, np.roll(offsets, -1, axis=0)).sum(axis=0) / 2
    return vector


def flattened(corners: Points) -> Points:
    normal = area_vector(corners) / np.linalg.norm(area_vector(corners))
    projected: Points = corners - np.outer((corners - corners.mean(axis=0)) @ normal, normal)
    return projected


def clipped(corners: Points, side: float) -> Points:
    """The part of a convex polygon in the box, by Sutherland and Hodgman's method."""
    for axis in range(3):
        for level, sense in ((0.0, 1.0), (side, -1.0)):
            depths = sense * (corners[:, axis] - level)
            kept = []
            for here in range(len(corners)):
                after = (here + 1) % len(corners)
                if depths[here] >= 0:
                    kept.append(corners[here])
                if depths[here] * depths[after] < 0:
                    share = depths[here] / (depths[here] - depths[after])
                    kept.append(corners[here] + share * (corners[after] - corners[here]))
            corners = np.array(kept)
    return corners
