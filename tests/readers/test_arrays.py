"""Surveys as arrays and DataFrames, in memory and in NumPy and MATLAB files."""

from io import BytesIO

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from beamrecon.core.errors import InputError
from beamrecon.core.grid import grid_points
from beamrecon.core.site import Site
from beamrecon.core.survey import Survey
from beamrecon.readers.formats.matlab import read_matlab
from beamrecon.readers.survey import read_survey

X, Y = np.array([0.0, 1, 2]), np.array([10.0, 20])
XY = grid_points(X, Y)
POWER = -60 - np.arange(24.0).reshape(6, 4)
CUBE = POWER.T.reshape(4, 2, 3)  # beam, y, x
FRAME = pd.DataFrame(np.c_[XY, POWER], columns=["x", "y", "b0", "b1", "b2", "b3"])
LONG = {
    "x": XY[:, 0].repeat(4),
    "y": XY[:, 1].repeat(4),
    "beam": [0, 1, 2, 3] * 6,
    "p": POWER.ravel(),
}
ARRAYS = {
    "plain": {"positions": XY, "power_db": POWER, "frequency": 28e9},
    "transposed, with heights": {"rx_pos": np.c_[XY, np.ones(6)].T, "rsrp": POWER.T},
    "vectors": {"x": XY[:, 0], "y": XY[:, 1], "data": POWER, "time": np.arange(6)},
    "other measures": {"xy": XY, "sinr": -POWER, "rsrp": POWER, "tx_pos": [0, 0, 8]},
    "stated unit": {"xy": XY, "power": 10 ** (POWER / 10), "unit": "mW"},
    "grid": {"x": X, "y": Y, "gain_db": CUBE},
    "grid, x first": {"y": Y, "x": X, "gain_db": CUBE.T},
    "meshes": {"X": XY[:, 0].reshape(2, 3), "Y": XY[:, 1].reshape(2, 3), "P": CUBE},
    "cell centres": {"cell_centers": XY.reshape(2, 3, 2), "path_gain_db": CUBE},
    "long": LONG,
    "ranked": {"xy": XY, "beam_index": np.tile([3, 2, 1, 0], (6, 1)), "rsrp": POWER[:, ::-1]},
}


def assert_is_the_survey(survey):
    order = np.lexsort(survey.positions.T)
    np.testing.assert_array_equal(survey.positions[order], XY)
    np.testing.assert_allclose(survey.power_db[order], POWER)
    assert survey.beams.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("form", ARRAYS)
def test_named_arrays(tmp_path, form):
    np.savez_compressed(tmp_path / "a.npz", **ARRAYS[form])
    savemat(tmp_path / "a.mat", ARRAYS[form], do_compression=True)
    savemat(tmp_path / "struct.mat", {"drive": ARRAYS[form]})
    for source in (ARRAYS[form], *tmp_path.iterdir()):
        assert_is_the_survey(read_survey(source))


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.astype("Float64"),
        FRAME.astype(str),
        FRAME.to_records(index=False),
        pd.DataFrame(LONG).pivot(index=["x", "y"], columns="beam", values="p"),
        (XY.tolist(), POWER.tolist()),
        (FRAME[["y", "x"]], FRAME[["b3", "b0", "b1", "b2"]]),
        (pd.DataFrame(XY), pd.DataFrame(POWER)),
        (XY, FRAME[["b3", "b0", "b1", "b2"]]),
        Survey(XY, POWER),
    ],
)
def test_frames_and_pairs(source):
    survey = read_survey(source, Site(x=0, y=0))
    assert_is_the_survey(survey)
    assert survey.site.x == 0


def test_numpy_arrays_saved_without_names(tmp_path):
    np.savez(tmp_path / "a.npz", XY, POWER)
    assert_is_the_survey(read_survey(tmp_path / "a.npz"))
    columns = {"positions": "arr_0", "power": "arr_1"}
    assert_is_the_survey(read_survey(tmp_path / "a.npz", columns=columns))


def test_matlab_struct_array(tmp_path):
    records = np.array(
        [(*xy, row) for xy, row in zip(XY, POWER, strict=True)],
        dtype=[("x", object), ("y", object), ("rsrp", object)],
    )
    savemat(tmp_path / "a.mat", {"samples": records})
    assert_is_the_survey(read_survey(tmp_path / "a.mat"))


def test_matlab_7_3(tmp_path):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["drive/positions"], file["drive/power"] = XY.T, POWER.T
        file["unit"] = np.array([[ord(letter)] for letter in "dBm"], np.uint16)
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    survey = read_survey(path)
    assert_is_the_survey(survey)
    assert survey.unit == "dBm"


def test_a_pair_is_in_degrees_if_the_site_is():
    degrees = XY * 1e-4 + (48, 11)
    assert read_survey((degrees, POWER), Site(lat=48, lon=11)).geographic


def test_an_assumed_order_of_axes_is_noted():
    survey = read_survey({"x": Y, "y": Y, "power": CUBE[:, :, :2]})
    assert "(beam, y, x)" in survey.notes[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ((XY, POWER[:5]), r"does not match.*\(6, 2\).*\(5, 4\)"),
        ((XY * 1j, POWER), "complex"),
        ((XY, [[1], [1, 2]]), "not a regular array"),
        ({"xy": XY, "a": POWER, "c": POWER}, "a and c.*columns={'power'"),
        ({"x": X, "y": Y, "power": POWER}, "differ in size"),
        ({}, "No position"),
        (POWER, "DataFrame"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_survey(source)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", survey=np.array({"x": 1}))
    with pytest.raises(InputError, match="pickled"):
        read_survey(tmp_path / "a.npz")


def test_damage_that_would_crash_scipy_is_refused(saved):
    file = BytesIO()
    savemat(file, {"p": POWER})
    doubles = np.array([9, POWER.nbytes], "u4").tobytes()
    with pytest.raises(InputError, match="damaged"):
        read_survey(saved(file.getvalue().replace(doubles, b"\xc8" + doubles[1:])))


def test_sizes_are_checked_before_allocating(saved):
    declared, packed = BytesIO(), BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 64)}
    np.lib.format.write_array_header_1_0(declared, header)
    with pytest.raises(InputError, match="past the limit"):
        read_survey(saved(declared.getvalue(), "a.npy"))
    savemat(packed, {"power": np.zeros(1000)}, do_compression=True)
    with pytest.raises(InputError, match="past the limit"):
        read_matlab(packed.getvalue(), limit=1000)


def test_matlab_7_3_struct_array_of_complex_amplitudes(tmp_path):
    """Each field of a struct array is a matrix of references to its elements."""
    amplitudes = 10 ** (POWER / 20) * np.exp(1j * np.arange(4))
    pairs = amplitudes.view([("real", float), ("imag", float)])
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for field, values in {"x": XY[:, :1], "y": XY[:, 1:], "h": pairs}.items():
            elements = [
                [file.create_dataset(f"#refs#/{field}{n}", data=row[:, None]).ref]
                for n, row in enumerate(values)
            ]
            file.create_dataset(f"samples/{field}", data=elements, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_is_the_survey(read_survey(path))


def test_complex_amplitudes_become_their_power(tmp_path):
    amplitudes = 10 ** (POWER / 20) * np.exp(1j * np.arange(4))
    savemat(tmp_path / "a.mat", {"positions": XY, "H": amplitudes})
    FRAME[["x", "y"]].join(pd.DataFrame(amplitudes).add_prefix("beam_")).to_csv(tmp_path / "a.csv")
    for source in ((XY, amplitudes), *tmp_path.iterdir()):
        survey = read_survey(source)
        assert_is_the_survey(survey)
        assert "|h|²" in " ".join(survey.notes)
