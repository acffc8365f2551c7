import pandas as pd
import pytest

from beamrecon.core.conversion import as_points
from beamrecon.core.errors import InputError
from beamrecon.core.survey import Survey
from beamrecon.readers.points import read_points

METRES = Survey([[0, 0]], [[-70]])
DEGREES = Survey([[48.5, -11.25]], [[-70]], geographic=True)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n3.5,4\n1,2\n3.5,4\n",
        "Wanted\n\nname;Y [m];X [m]\nb;4;3,5\na;2;1\nb;4;3,5",
        "3.5,4\n1,2\n3.5,4\n",
        "3,5;4\n1;2\n3,5;4\n",
        "# wanted\n 3.5   4\n 1.0   2\n 3.5   4\n",
        "x_cm,y_cm\n350,400\n100,200\n350,400\n",
    ],
)
def test_points_keep_their_order_and_repeats(saved, text):
    assert read_points(saved(text), METRES).tolist() == [[3.5, 4], [1, 2], [3.5, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "Longitude,Latitude\n-11.25,48.5",
        "48.5, -11.25",
        "x,y\n-11.25,48.5",
        "lat;lon\n48°30'N;11° 15' 0\" W",
        "x,y,lat,lon\n1,2,48.5°,11.25 W",
    ],
)
def test_degrees_come_as_lat_lon(saved, text):
    assert read_points(saved(text), DEGREES).tolist() == [[48.5, -11.25]]


@pytest.mark.parametrize(
    ("text", "survey", "message"),
    [
        ("x,y\n1,2\n\n3,\n5,6\n", METRES, "line 4 has no position"),
        ("x,y\n1,2\nN/A,N/A\n", METRES, "line 3 has no position"),
        ("name,x,y\na,1,2\nb,,\n", METRES, "line 3 has no position"),
        ("3,4\n1O,2\n", METRES, "line 2, column 1: '1O'"),
        ("x,y\n", METRES, "no point"),
        ("1,2,3\n", METRES, "no header"),
        ("lat,lon\n48.5,11\n", METRES, "the survey has x and y"),
        ("48.50001,11.00002\n48.50003,11.00001\n48.50004,11.00005", METRES, "look like degrees"),
        ("x,y\n30,20\n", DEGREES, "the survey has lat and lon"),
        ("30,20\n-40,15\n", DEGREES, "km from the survey"),
        ("lon,lat\n48.5,-11.25\n", DEGREES, "km from the survey.*swapped"),
    ],
)
def test_refusals(saved, text, survey, message):
    with pytest.raises(InputError, match=f"points.csv: .*{message}"):
        read_points(saved(text, "points.csv"), survey)


@pytest.mark.parametrize(
    "data", [[1, 2], [[1, 2]], pd.DataFrame([[1, 2]]), pd.DataFrame({"Y": [2], "X": [1], "z": [0]})]
)
def test_points_in_memory(data):
    assert as_points(data, METRES).positions.tolist() == [[1, 2]]
