"""MATLAB's .mat files, as named arrays. A struct's fields are named `struct/field`."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np

from beamrecon.core.arrays import chunks
from beamrecon.core.errors import InputError
from beamrecon.core.limits import MAX_FILE_BYTES
from beamrecon.readers.files import decoding, require_size
from beamrecon.readers.formats.matlab_hdf5 import read_version_7_3
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.table import Table

_HEADER_BYTES = 128
_HDF5_MAGIC = b"\x89HDF"
# Version 5's types of element, and classes of matrix.
_DATA_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_MATRIX, _COMPRESSED = 14, 15
_CONTAINER_CLASSES, _SPARSE_CLASS, _PLAIN_CLASSES = (1, 2, 3), 5, (4, *range(6, 16))


def is_matlab(data: bytes) -> bool:
    """Whether these are the contents of a .mat file, of version 5 to 7.3."""
    return data[_HEADER_BYTES - 4 : _HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM")


def read_table(data: bytes, options: ReadOptions) -> Table:
    """The table that the file's arrays make."""
    return as_table(read_matlab(data), options.columns, options.first_beam)


def read_matlab(data: bytes, limit: int = MAX_FILE_BYTES) -> dict[str, np.ndarray]:
    """Every array of numbers or text by name, shaped as in MATLAB."""
    with decoding("MATLAB file"):
        is_hdf5 = data[512:516] == _HDF5_MAGIC
        arrays = read_version_7_3(data, limit) if is_hdf5 else _read_version_5(data, limit)
    if not arrays:
        raise InputError("The file holds no plain array. Save a MATLAB table with writetable.")
    return arrays


def _read_version_5(data: bytes, limit: int) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    size = 0
    for kind, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind != _COMPRESSED:
            _check_matrix(body, order)
        for piece in _inflated_sizes(body) if kind == _COMPRESSED else [len(body)]:
            size += piece
            require_size(size, limit)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are passed over anyway
        variables = loadmat(BytesIO(data))
    return {
        name: array
        for key, value in variables.items()
        if not key.startswith("__")
        for name, array in _plain_arrays(key, value)
    }


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the contents of each of a run of version 5 elements."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a small element, whose contents share its tag
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            data = data[8:]
        else:
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _inflated_sizes(body: memoryview) -> Iterator[int]:
    inflater = zlib.decompressobj()
    return (len(inflater.decompress(body[part])) for part in chunks(len(body), 2**14))


def _check_matrix(body: memoryview, order: str) -> None:
    """Refuse damage that would crash SciPy's reader. Compressed variables have a checksum."""
    if not body:
        return
    parts = list(_elements(body, order))
    [flags] = struct.unpack_from(f"{order}I", parts[0][1])
    matrix_class, is_complex = flags & 0xFF, bool(flags & 0x800)
    kinds = [kind for kind, _ in parts]
    is_sound = set(kinds) <= {*_DATA_TYPES, _MATRIX}
    if matrix_class in _PLAIN_CLASSES:  # flags, shape, name, values and perhaps imaginary parts
        is_sound &= _MATRIX not in kinds and len(parts) == 4 + is_complex
    elif matrix_class == _SPARSE_CLASS:  # with row and column indexes as well
        is_sound &= _MATRIX not in kinds and len(parts) == 6 + is_complex
    elif matrix_class in _CONTAINER_CLASSES:
        is_sound &= math.prod(np.frombuffer(parts[1][1], f"{order}u4").tolist()) <= len(body)
    if not is_sound:
        raise ValueError("malformed matrix")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order)


def _plain_arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if type(value) is not np.ndarray:  # a sparse matrix, a table or another object
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _plain_arrays(f"{name}/{field}", value[field])
    elif value.dtype != object:
        yield name, value
    elif value.size == 1:
        yield from _plain_arrays(name, value.item())
    elif len({np.shape(item) for item in value.flat}) == 1:  # a cell or struct array: a row each
        rows = np.array([np.squeeze(item) for item in value.flat])
        if not rows.dtype.hasobject:
            yield name, rows
