"""NumPy's .npz and .npy files, as named arrays. Nothing is unpickled."""

import math
from io import BytesIO
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from beamrecon.core.errors import InputError
from beamrecon.core.limits import MAX_FILE_BYTES
from beamrecon.readers.files import ZIP_MAGIC, decoding, is_npz, require_size, zip_members
from beamrecon.readers.formats.named_arrays import as_table
from beamrecon.readers.options import ReadOptions
from beamrecon.readers.table.table import Table


def is_numpy(data: bytes, limit: int = MAX_FILE_BYTES) -> bool:
    """Whether these are the contents of a .npz or .npy file."""
    if data.startswith(ZIP_MAGIC):
        return is_npz(zip_members(data, limit))
    return data.startswith(npy.MAGIC_PREFIX)


def read_table(data: bytes, options: ReadOptions) -> Table:
    """The table that the file's arrays make."""
    return as_table(read_numpy(data), options.columns, options.first_beam)


def read_numpy(data: bytes, limit: int = MAX_FILE_BYTES) -> dict[str, np.ndarray]:
    """Every array by name. Those of Python objects are passed over, if there are others."""
    with decoding("NumPy file"):
        if data.startswith(ZIP_MAGIC):
            found = {}
            with ZipFile(BytesIO(data)) as archive:
                for name in zip_members(data, limit):
                    with archive.open(name) as file:
                        found[name.removesuffix(".npy")] = _read_array(file, limit)
        else:
            found = {"array": _read_array(BytesIO(data), limit)}
    arrays = {name: array for name, array in found.items() if array is not None}
    if not arrays:
        raise InputError("The file holds only pickled objects, which are unsafe. Save numbers.")
    return arrays


def _read_array(file: IO[bytes], limit: int) -> np.ndarray | None:
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    require_size(math.prod(shape) * max(dtype.itemsize, 1), limit)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
