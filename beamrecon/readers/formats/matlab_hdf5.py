"""MATLAB 7.3 files, which are HDF5 inside. A struct's fields are named `struct/field`."""

import math
from io import BytesIO
from typing import Any

import numpy as np

from beamrecon.readers.files import require_size


def read_version_7_3(data: bytes, limit: int) -> dict[str, np.ndarray]:
    """Every array of numbers or text by name, shaped as in MATLAB, within `limit` bytes."""
    import h5py

    arrays, size = {}, 0

    def load(item: Any) -> np.ndarray | None:
        nonlocal size
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        if {"MATLAB_empty", "MATLAB_object_decode"}.intersection(item.attrs):
            return None
        size += math.prod(item.shape) * item.dtype.itemsize
        require_size(size, limit)
        return _as_in_matlab(item)

    def collect(name: str, item: Any) -> None:
        if name.startswith("#") or (array := load(item)) is None:  # #refs# holds the elements
            return
        if h5py.check_ref_dtype(array.dtype):
            array = _stacked([load(item.file[reference]) for reference in array.flat])
        if array is not None and not array.dtype.hasobject:
            arrays[name] = array

    with h5py.File(BytesIO(data)) as file:
        file.visititems(collect)
    return arrays


def _as_in_matlab(dataset: Any) -> np.ndarray:
    array = np.asarray(dataset).T  # MATLAB stores columns first
    if dataset.attrs.get("MATLAB_class") == b"char":
        return np.array(["".join(map(chr, row)) for row in array])
    if array.dtype.names == ("real", "imag"):
        return array["real"] + 1j * array["imag"]
    return array


def _stacked(elements: list[np.ndarray | None]) -> np.ndarray | None:
    """A cell array, or one field of a struct array, with a row for each element.

    An empty element is NaN, or blank among text.
    """
    filled = [np.squeeze(element) for element in elements if element is not None]
    if len({(element.shape, element.dtype.kind == "U") for element in filled}) != 1:
        return None
    blank = np.full(filled[0].shape, "" if filled[0].dtype.kind == "U" else np.nan)
    rows = np.array([blank if element is None else np.squeeze(element) for element in elements])
    return rows[0] if len(rows) == 1 else rows
