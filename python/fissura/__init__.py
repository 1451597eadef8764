"""Darcy flow in fractured rock, with pressure jumps across the fractures.

Each function does the work of the `fissura` subcommand of its name. A case is the path of a case file, or a dict with
the same keys, which may hold NumPy arrays.

>>> import fissura
>>> case = {
...     "mesh": {"box": [[0, 0], [1, 1]], "cells": [8, 8]},
...     "matrix": [{"permeability": 1}],
...     "fracture": [{"where": "x == 0.5", "aperture": 0.01, "permeability": 0.01}],
...     "boundary": [{"group": "xmin", "pressure": 1}, {"group": "xmax", "pressure": 0}],
... }
>>> result = fissura.solve(case, scheme="hfv")
>>> round(result.summary["outflow"]["xmax"], 6)
0.5
>>> result.matrix.cell_data["pressure"].shape
(64,)
"""

from ._grid import Grid
from ._jobs import (
    check,
    compare,
    export,
    heat,
    mesh,
    network,
    solve,
    system,
    track,
    transient,
    transport,
    upscale,
    verify,
)
from ._mesh import Mesh
from ._messages import Error, ModelWarning, Note
from ._native import __version__
from ._results import Fracture, GridResult, Heat, Network, Result, Solution, Tracking, Transient, Transport, Upscaling

__all__ = [
    "Error",
    "Fracture",
    "Grid",
    "GridResult",
    "Heat",
    "Mesh",
    "ModelWarning",
    "Network",
    "Note",
    "Result",
    "Solution",
    "Tracking",
    "Transient",
    "Transport",
    "Upscaling",
    "__version__",
    "check",
    "compare",
    "export",
    "heat",
    "mesh",
    "network",
    "solve",
    "system",
    "track",
    "transient",
    "transport",
    "upscale",
    "verify",
]
