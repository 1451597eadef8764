"""Turns what users give into the arrays and plain values that the compiled part takes."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._grid import Reals
from ._messages import Error

# No case nests as deeply as this, but a list that holds itself does.
DEEPEST = 12

Given = TypeVar("Given")


def as_array(value: Given) -> Given | NDArray[Any]:
    """A NumPy array for anything that offers one, such as a column or a table of pandas. Other values stay."""
    if isinstance(value, np.ndarray | np.generic) or not hasattr(value, "__array__"):
        return value
    # pandas' own types of numbers would come as objects.
    array = np.asarray(value)
    return np.array(array.tolist()) if array.dtype == object else array


def reals(values: object, name: str) -> Reals:
    """A masked value becomes NaN, which the library reports as missing."""
    try:
        values = as_array(values)
        if np.iscomplexobj(np.asarray(values)):
            raise TypeError("they are complex")
        return _in_one_piece(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan), np.float64)
    except (TypeError, ValueError) as error:
        raise Error(f"{name} must be an array of real numbers, with rows of one length ({error})") from None


def points(values: object, name: str) -> Reals:
    """Rows of x, y and z; z is 0 if it is not given."""
    array = reals(values, name)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise Error(f"{name} has the shape {array.shape}; give a row of 2 or 3 coordinates for each point")
    return np.pad(array, [(0, 0), (0, 3 - array.shape[1])])


def indices(values: ArrayLike, name: str) -> NDArray[np.uint32]:
    try:
        array = np.asarray(as_array(values))
    except ValueError:
        raise Error(f"{name} has rows of several lengths; give a list with an array for each length") from None
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= 2**32):
        raise Error(f"{name} must hold whole numbers that count from 0, such as an array of dtype int")
    return _in_one_piece(array, np.uint32)


def _in_one_piece(array: NDArray[Any], kind: type[np.generic]) -> NDArray[Any]:
    """Contiguous and aligned, as Rust needs it. A record of a Fortran file starts after 4 bytes, so it is not."""
    return np.require(np.atleast_1d(array), kind, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def plain(value: object, name: str, depth: int = 0) -> object:
    """Dicts, lists, text, numbers and booleans only. A key whose value is None is left out."""
    if depth > DEEPEST:
        raise Error(f"{name} is nested too deeply; does it hold itself?")
    value = as_array(value)
    if np.ma.is_masked(value):
        raise Error(f"`{name}` has masked values; fill them in, or leave them out")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        given = {str(key): item for key, item in value.items() if item is not None}
        return {key: plain(item, f"{name}.{key}".lstrip("."), depth + 1) for key, item in given.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
        return [plain(item, f"{name}[{index}]", depth + 1) for index, item in enumerate(value)]
    raise Error(f"`{name}` is of type {type(value).__name__}; give a number, text, a list or a dict")
