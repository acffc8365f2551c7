"""Direct and reflected paths, against the image method and the paper's scenes."""

import numpy as np
import pytest
import shapely

from beamrecon.radio.rays import Mast, Reach, launch
from beamrecon.radio.tubes import Tubes
from beamrecon.radio.walls import NO_WALL, Walls
from beamrecon.simulation.propagation import blocked_paths
from beamrecon.simulation.scene import Scene


def traced(outlines, heights, xy, position=(0, 0), height=10.0):
    walls, mast = Walls.of(np.array(outlines, object)), Mast(np.array(position, float), height)
    roofs = np.array(heights, float)
    legs = launch(walls, mast, (roofs, roofs), 1440, Reach(1000, mast.position, 1000))
    return Tubes(legs, walls, mast, 1440).receptions(np.array(xy, float))


def arriving(receptions, reflections, count):
    paths = receptions.paths
    return np.bincount(paths.receiver, receptions.share * (paths.mechanism == reflections), count)


def fresnel_by_snell(incidence):
    """|Γ|² across and in the plane of incidence, in the sine and tangent forms."""
    refraction = np.arcsin(np.sin(incidence) / np.sqrt(5.24))
    less, more = incidence - refraction, incidence + refraction
    return (np.sin(less) / np.sin(more)) ** 2, (np.tan(less) / np.tan(more)) ** 2


def test_first_hit_is_what_shapely_finds():
    rng = np.random.default_rng(1)
    outlines = shapely.buffer(shapely.points(rng.uniform(-200, 200, (80, 2))), 9, quad_segs=1)
    walls = Walls.of(outlines)
    origin, angle = rng.uniform(-300, 300, (400, 2)), rng.uniform(0, 2 * np.pi, 400)
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    wall, distance = walls.first_hit(origin, direction, np.zeros(400), np.full(400, np.inf))
    every_wall = shapely.multilinestrings(np.stack([walls.start, walls.end], axis=1))
    rays = shapely.linestrings(np.stack([origin, origin + 2000 * direction], axis=1))
    expected = shapely.distance(shapely.points(origin), shapely.intersection(rays, every_wall))
    assert ((wall == NO_WALL) == np.isnan(expected)).all()
    assert distance == pytest.approx(np.nan_to_num(expected, nan=np.inf))


def test_open_ground_gets_one_direct_path_everywhere():
    xy = np.random.default_rng(2).uniform(-500, 500, (3000, 2))
    assert arriving(traced([], [], xy), 0, len(xy)) == pytest.approx(1)


def test_a_reflection_comes_from_the_mirror_image():
    paths = traced([shapely.box(-100, 20, 100, 30)], [50], [[60, 5]]).paths
    paths = paths.select(paths.mechanism == 1)
    length = np.hypot(60, 35)  # from the image at (0, 40)
    wall = fresnel_by_snell(np.arctan2(60, 35))[0]
    ground = fresnel_by_snell(np.arctan2(length, 10))[1]
    assert paths.azimuth == pytest.approx(np.arctan2(35, 60), abs=1e-3)
    assert paths.depression == pytest.approx(np.arctan2(10, length), abs=1e-3)
    assert paths.gain.sum() == pytest.approx(wall * (1 + ground) / (length**2 + 100), rel=0.01)


def test_a_street_has_two_images_of_each_order():
    street = [shapely.box(-50, 10, 300, 20), shapely.box(-50, -20, 300, -10)]
    receptions = traced(street, [50, 50], [[100, 3]])
    images = np.array([0, 20, -20, 40, -40, 60, -60])
    expected = np.hypot(100, images - 3)
    nearest = np.abs(receptions.length[:, None] - expected).argmin(axis=1)
    assert receptions.length == pytest.approx(expected[nearest], abs=0.05)
    assert np.bincount(nearest, receptions.share) == pytest.approx(np.ones(7))


def test_a_roof_casts_the_shadow_of_similar_triangles():
    # From 10 m up, a roof of 6 m that ends at 30 m shades the ground as far as 75 m.
    receptions = traced([shapely.box(20, -9, 30, 9)], [6], [[40, 0], [74, 0], [75, 0], [76, 0]])
    assert arriving(receptions, 0, 4) == pytest.approx([0, 0, 0.5, 1], abs=0.05)


@pytest.mark.parametrize(("roof", "reflected"), [(3.5, 0), (4.5, 1)])
def test_a_wall_reflects_only_below_its_roof(roof, reflected):
    # The path is 50 m long, and meets the wall after 30 m, at a height of 4 m.
    receptions = traced([shapely.box(30, -9, 40, 9)], [roof], [[10, 0]])
    assert arriving(receptions, 1, 1) == pytest.approx([reflected])


@pytest.mark.parametrize("order", [1, -1])
def test_a_shared_wall_blocks_and_reflects_above_the_lower_roof(order):
    row = [shapely.box(10, -9, 20, 9), shapely.box(20, -9, 30, 9)]
    receptions = traced(row[::order], [1, 30][::order], [[200, 0], [-40, 0]])
    assert arriving(receptions, 0, 2) == pytest.approx([0, 1])
    assert arriving(receptions, 1, 2) == pytest.approx([0, 1])


def test_a_courtyard_reflects_inward():
    block = shapely.box(-40, -40, 40, 40) - shapely.box(-20, -20, 20, 20)
    assert arriving(traced([block], [30], [[7, 3]]), 1, 1) == pytest.approx([4])


def test_the_papers_scene_is_lit_and_shaded_alike():
    house = [[20, 14], [28, 14], [28, 22], [20, 22]]
    scene = Scene(walls=[[[48, 0], [48, 48]]], buildings=[house])
    outlines = [shapely.Polygon(house), shapely.box(48, 0, 49, 48)]
    receptions = traced(outlines, [99, 99], scene.cells, height=0.5)
    direct, reflected = (~blocked for blocked in blocked_paths(scene, scene.cells))
    assert np.mean((arriving(receptions, 0, len(direct)) > 0.5) == direct) > 0.99
    # The paper's house does not reflect, so count only the paths from the wall's image.
    paths = receptions.paths
    from_image = scene.sources["reflected"].distance(scene.cells)[paths.receiver]
    by_wall = (paths.mechanism == 1) & (np.abs(receptions.length - from_image) < 0.03)
    share = np.bincount(paths.receiver, receptions.share * by_wall, len(direct))
    assert np.mean((share > 0.5) == reflected) > 0.98
