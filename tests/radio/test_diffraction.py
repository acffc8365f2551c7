"""Diffraction and scattering, against closed forms."""

import numpy as np
import pytest
import shapely

from beamrecon.core.arrays import to_db
from beamrecon.radio.corners import CornerDiffraction
from beamrecon.radio.diffraction import knife_edge_gain, roof_paths
from beamrecon.radio.paths import Mechanism
from beamrecon.radio.plan import OPEN_GROUND, GroundPlan
from beamrecon.radio.rays import Mast, Reach, launch
from beamrecon.radio.scattering import WallScattering

WAVELENGTH = 0.1


def plan_of(*outlines):
    return GroundPlan(np.array(outlines, object))


def itu_loss_db(nu):
    """The approximation of ITU-R P.526 for a knife edge."""
    return 6.9 + 20 * np.log10(np.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)


def edge_loss_db(height, before, after):
    return itu_loss_db(height * np.sqrt(2 / WAVELENGTH * (1 / before + 1 / after)))


def test_the_knife_edge_follows_the_recommendation():
    nu = np.linspace(-0.7, 30, 200)
    assert -to_db(knife_edge_gain(nu)) == pytest.approx(itu_loss_db(nu), abs=0.2)


def test_a_thin_building_is_a_knife_edge():
    plan, mast = plan_of(shapely.box(97, -50, 103, 50)), Mast(np.zeros(2), 10)
    paths = roof_paths(plan, np.array([15.0]), mast, np.array([[200.0, 0]]), np.ones(1), WAVELENGTH)
    path = paths.select(paths.mechanism == Mechanism.ROOF_DIFFRACTION)
    assert -to_db(path.gain * 200**2) == pytest.approx([edge_loss_db(10, 100, 100)], abs=0.5)
    assert path.depression == pytest.approx([-np.arctan2(5, 100)], abs=0.003)


@pytest.mark.parametrize("side", [1, -1])
def test_a_corner_is_a_knife_edge_for_its_shadow_alone(side):
    wedge = shapely.Polygon([(100, 0), (95, -80 * side), (105, -80 * side)])
    corners = CornerDiffraction(
        plan_of(wedge), np.array([50.0]), Mast(np.zeros(2), 10), WAVELENGTH, 400
    )
    paths = corners.paths(np.array([[200.0, -20 * side], [200, 20 * side]]))
    paths = paths.select(np.abs(paths.azimuth) < 0.01)
    assert paths.receiver.tolist() == [0]
    assert -to_db(paths.gain * 201**2) == pytest.approx([edge_loss_db(10, 100, 100)], abs=0.5)


def test_a_wall_scatters_as_lamberts_integral_says():
    plan = plan_of(shapely.box(50, -20, 60, 20), shapely.box(-10, 60, 40, 70))
    heights, mast = np.array([20.0, 99]), Mast(np.zeros(2), 10)
    legs = launch(plan.walls, mast, (heights, heights), 1440, Reach(500, mast.position, 500))
    scattering = WallScattering(plan, heights, mast, legs.select(legs.reflections == 0), 1440, 300)
    paths = scattering.paths(np.array([[10.0, 25], [0, 85]]))
    paths = paths.select(np.cos(paths.azimuth) > 0.9)  # of the first wall
    y, z = np.meshgrid(np.arange(-19.75, 20, 0.5), np.arange(0.25, 20, 0.5))
    incoming, outgoing = (
        np.sqrt(50**2 + y**2 + (z - 10) ** 2),
        np.sqrt(40**2 + (y - 25) ** 2 + z**2),
    )
    integral = (0.25 * 50 / incoming**3 * 40 / (np.pi * outgoing**3)).sum()
    seen, hidden = np.bincount(paths.receiver, paths.gain, 2)
    assert seen == pytest.approx(integral, rel=0.1)
    assert hidden == 0


def test_the_raster_and_the_open_ground_follow_the_outlines():
    block = shapely.Polygon([(0, 0), (60, 10), (50, 70), (-10, 50)]) - shapely.box(20, 20, 35, 40)
    plan, xy = plan_of(block), np.random.default_rng(0).uniform(-30, 90, (3000, 2))
    gap = shapely.distance(block.boundary, shapely.points(xy))
    inside = shapely.contains_xy(block, *xy.T)
    assert ((plan.building_at(*xy.T) != OPEN_GROUND) == inside)[gap > 0.5].all()
    moved, depth = plan.outdoors(xy)
    assert not shapely.contains_xy(block, *moved.T).any()
    assert depth[inside] == pytest.approx(gap[inside] + 0.5, abs=0.3)
