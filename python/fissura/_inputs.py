"""Takes the arrays out of a case that is a dict, and leaves names in their place."""

import dataclasses
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_array, plain, points, reals
from ._grid import Reals
from ._mesh import Mesh, mesh_arrays, regular_grid
from ._messages import Error
from ._results import Fracture, GridResult, Network

FilePath = str | os.PathLike[str]
Case = FilePath | Mapping[str, Any]
Polygons = Network | Sequence[Fracture] | Sequence[ArrayLike] | ArrayLike
Definitions = Mapping[str, float | str] | None

PROPERTIES = ("aperture", "permeability", "normal_permeability", "transmissivity")


class Subject:
    """What a job works on."""

    def __init__(self, given: object, definitions: Definitions = None, takes_network: bool = False) -> None:
        self.path = None
        self.value: object = {}
        self.meshes: dict[str, Mesh] = {}
        self.networks: list[dict[str, object]] = []
        if not isinstance(definitions, Mapping | None):
            raise Error(f"`define` is a {type(definitions).__name__}; give a dict of names and values")
        self.definitions = [(str(name), str(plain(value, name))) for name, value in (definitions or {}).items()]
        if isinstance(given, Mesh):
            given = {"mesh": given}
        if isinstance(given, str | os.PathLike):
            self.path = os.fsdecode(given)
        elif isinstance(given, Mapping):
            self.value = plain(self._without_arrays(given), "")
        elif takes_network:
            self.value = self._add_network(given, {}, "the network")
        else:
            raise Error(f"this needs a path or a dict, and got a {type(given).__name__}")

    def arguments(self) -> dict[str, object]:
        """As `src/python/subject.rs` takes it."""
        return {**vars(self), "meshes": [mesh_arrays(mesh, name) for name, mesh in self.meshes.items()]}

    def _without_arrays(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A copy; the user's dict stays as it is."""
        case = dict(given)
        if isinstance(case.get("mesh"), Mesh):
            case["mesh"] = {"file": case["mesh"]}
        elif isinstance(case.get("mesh"), GridResult) or hasattr(case.get("mesh"), "points"):
            raise Error("`mesh` is a mesh of another kind; save it as a file, or put its arrays into a `fissura.Mesh`")
        for place, entry in _copied_entries(case, "mesh"):
            self._take_mesh(entry, place)
        for place, entry in _copied_entries(case, "field"):
            self._take_values(entry, case.get("mesh"), place)
            self._take_mesh(entry, place)
        for place, entry in _copied_entries(case, "fracture"):
            if not isinstance(entry.get("network"), str | os.PathLike | None):
                entry["network"] = self._add_network(entry["network"], entry, f"{place}.network")
        return case

    def _take_mesh(self, entry: dict[str, Any], place: str) -> None:
        if isinstance(entry.get("file"), Mesh):
            self.meshes[f"<{place}>"] = entry["file"]
            entry["file"] = f"<{place}>"

    def _take_values(self, field: dict[str, Any], mesh_section: object, place: str) -> None:
        """A field's `values` lie on a regular grid in a box, or else on the cells of the case's own `Mesh`."""
        values = field.pop("values", None)
        if values is None:
            return
        if field.get("file") is not None or field.get("array") is not None:
            raise Error(f"{place} has `values`, so it takes no `file` or `array`; leave them out")
        name = str(field.get("name"))
        own_mesh = self.meshes.get("<mesh>")
        box = field.pop("box", None)
        if box is None and own_mesh is not None:
            self.meshes["<mesh>"] = dataclasses.replace(own_mesh, cell_data={**own_mesh.cell_data, name: values})
            return
        if box is None and isinstance(mesh_section, Mapping):
            box = mesh_section.get("box")
        field["file"] = regular_grid(box, name, values, place)

    def _add_network(self, given: object, entry: dict[str, Any], place: str) -> str:
        """Moves each of the entry's properties that has a value for each fracture into the network."""
        fractures = _fractures_of(given, place)
        # A case has no such key, so a number for it goes into the network too.
        if isinstance(entry.get("transmissivity"), numbers.Real):
            entry["transmissivity"] = np.full(len(fractures), entry["transmissivity"])
        for key in PROPERTIES:
            given_values = as_array(entry.get(key))
            if isinstance(given_values, np.ndarray) and given_values.ndim == 1:
                values = reals(entry.pop(key), key)
                if len(values) != len(fractures):
                    raise Error(f"{place} has {len(fractures)} fractures; give one `{key}` for each, not {len(values)}")
                for fracture, value in zip(fractures, values, strict=True):
                    fracture[key] = value
        box = given.box if isinstance(given, Network) else None
        corners = None if box is None else reals(box, f"the box of {place}").ravel().tolist()
        self.networks.append({"name": f"<{place}>", "fractures": fractures, "corners": corners})
        return f"<{place}>"


def _copied_entries(case: dict[str, Any], section: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Puts a copy in place of each dict of a section, and gives it with its name. The library judges anything else."""
    entries = case.get(section)
    if isinstance(entries, Mapping):
        case[section] = dict(entries)
        yield section, case[section]
    elif isinstance(entries, list | tuple):
        case[section] = [dict(entry) if isinstance(entry, Mapping) else entry for entry in entries]
        for index, entry in enumerate(case[section]):
            if isinstance(entry, dict):
                yield f"{section}[{index}]", entry


def _fractures_of(given: object, place: str) -> list[dict[str, object]]:
    items = given.fractures if isinstance(given, Network) else given
    if not isinstance(items, Iterable):
        raise Error(f"{place} is a {type(given).__name__}; give a path, a Network, or the corners of each fracture")
    fractures = []
    for index, item in enumerate(items):
        fracture = item if isinstance(item, Fracture) else Fracture(f"fracture_{index + 1}", [item])
        polygons = [piece for corners in fracture.polygons for piece in _pieces_of(corners, f"{place}[{index}]")]
        fractures.append({**vars(fracture), "polygons": polygons})
    return fractures


def _pieces_of(corners: ArrayLike, name: str) -> list[Reals]:
    """A polygon, or the segments of a trace, whose points have two coordinates."""
    rows = points(corners, name)
    is_bent_trace = np.shape(corners)[1] == 2 and len(rows) > 2
    return [rows[start : start + 2] for start in range(len(rows) - 1)] if is_bent_trace else [rows]
