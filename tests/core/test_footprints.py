import subprocess
import sys

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from beamrecon import InputError, Site, Survey
from beamrecon.core import footprints as module
from beamrecon.core.footprints import Footprints

LAT, LON, UTM = 48.0, 11.0, "EPSG:32632"
TO_UTM = Transformer.from_crs("EPSG:4326", UTM, always_xy=True)
POSITIONS = np.array([[LAT, LON], [LAT + 0.001, LON + 0.001]])
IN_DEGREES = Survey(POSITIONS, [[-70], [-80]], Site(lat=LAT, lon=LON), geographic=True)
IN_METRES = Survey([[0, 0], [80, 60]], [[-70], [-80]], Site(x=0, y=0))
EAST_NORTH = np.column_stack(TO_UTM.transform(*POSITIONS.T[::-1]))
IN_UTM = Survey(EAST_NORTH, [[-70], [-80]], Site(lat=LAT, lon=LON, crs=UTM))

# A house 100 m due east of the station.
HOUSE = shapely.Point(Geod(ellps="WGS84").fwd(LON, LAT, 90, 100)[:2]).buffer(1e-4, quad_segs=1)
HOUSE_IN_UTM = shapely.transform(HOUSE, lambda at: np.column_stack(TO_UTM.transform(*at.T)))


@pytest.mark.parametrize(
    ("outline", "crs", "survey"),
    [
        (HOUSE, None, IN_DEGREES),
        (HOUSE, 4326, IN_UTM),
        (HOUSE, None, IN_UTM),
        (HOUSE_IN_UTM, UTM, IN_DEGREES),
        (HOUSE_IN_UTM, None, IN_UTM),
        (shapely.box(95, -5, 105, 5), None, IN_METRES),  # in range for degrees, but too large
        (shapely.box(95, -5, 105, 5), "OGC:CRS84", IN_METRES),  # as a GIS program mislabels it
    ],
)
def test_footprints_land_in_local_metres(outline, crs, survey):
    placed = Footprints.of([outline], crs=crs).around(survey)
    assert placed.centres[0] == pytest.approx([100, 0], abs=0.05)


def test_a_survey_of_bare_x_and_y_may_be_in_the_files_system():
    placed = Footprints.of([HOUSE_IN_UTM], crs=UTM).around(Survey(EAST_NORTH, [[-70], [-80]]))
    assert placed.outlines[0].equals(HOUSE_IN_UTM)


@pytest.mark.parametrize(
    ("outline", "survey", "words"),
    [
        (shapely.box(2, 41, 2.0002, 41.0002), IN_DEGREES, r"latitude 41.0000.*latitude 48.0000"),
        (shapely.box(LAT, LON, LAT + 1e-4, LON + 1e-4), IN_DEGREES, "swapped"),
        (shapely.box(900, 900, 910, 910), IN_METRES, "x 900 to 910.*x 0 to 80"),
        (HOUSE, IN_METRES, "longitude 11.*x 0 to 80.*crs="),
        (HOUSE_IN_UTM, IN_DEGREES, "names no system.*crs="),
    ],
)
def test_footprints_elsewhere_are_refused_with_both_places(outline, survey, words):
    with pytest.raises(InputError, match=words):
        Footprints.of([outline]).around(survey)


def test_a_city_is_clipped_to_the_survey_and_the_points(monkeypatch):
    x = np.arange(0, 10_000, 100)
    city = Footprints.of(shapely.box(x, 0, x + 10, 10), x + 1)
    assert city.around(IN_METRES).heights.tolist() == [1, 101, 201, 301]
    assert len(city.around(IN_METRES, np.array([[1000.0, 0]]))) == 13
    monkeypatch.setattr(module, "MAX_NEARBY_FOOTPRINTS", 3)
    with pytest.raises(InputError, match="past the limit of 3"):
        city.around(IN_METRES)


def test_invalid_outlines_are_repaired():
    bow_tie = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])
    flat = shapely.Polygon([(0, 0), (5, 0), (10, 0)])
    placed = Footprints.of([bow_tie, flat], [7, 8]).around(IN_METRES)
    assert shapely.area(placed.outlines).tolist() == [25, 25]
    assert placed.heights.tolist() == [7, 7]


def test_courtyards_are_outdoors_and_shared_walls_are_not():
    block = shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
    town = Footprints.of([block, shapely.box(30, 0, 40, 30)])
    inside = town.contains([[[5, 5], [15, 15]], [[30, 5], [45, 5]]])
    assert inside.tolist() == [[True, False], [True, False]]
    assert np.flatnonzero(np.isnan(town.polyline()[:, 0])).tolist() == [5, 11, 17]


@pytest.mark.slow
def test_shapely_is_not_imported_until_it_is_needed():
    code = (
        "import sys, beamrecon.readers.footprints, beamrecon.methods.footprint_model;"
        "sys.exit('shapely' in sys.modules or 'pyogrio' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
