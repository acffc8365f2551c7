import numpy as np
import pytest

from beamrecon.writers.number_text import as_lines, fixed_fields, shortest_fields


@pytest.mark.parametrize("largest", [0.5, 999.9, 1e7])
@pytest.mark.parametrize("decimals", [0, 3])
def test_the_text_is_what_python_formats(rng, largest, decimals):
    places, values = rng.normal(0, 1e4, (200, 2)), rng.uniform(-largest, largest, (200, 5))
    values[rng.random(values.shape) < 0.1] = np.nan
    values[0] = np.nan
    expected = "".join(
        ",".join([*map(repr, place), *("" if np.isnan(v) else f"{v:.{decimals}f}" for v in row)])
        + "\n"
        for place, row in zip(places.tolist(), values, strict=True)
    )
    assert as_lines([shortest_fields(places), fixed_fields(values, decimals)]).decode() == expected


def test_rounding_carries_and_infinity_is_spelled():
    for row, text in (([-9.9996, 0], "-10.000,0.000"), ([999.9996, -np.inf], "1000.000,-inf")):
        assert as_lines([fixed_fields(np.array([row]), 3)]).decode() == text + "\n"
