"""Diffraction over roofs, by Bullington's equivalent knife edge, as in ITU-R P.526."""

from __future__ import annotations

import numpy as np
from scipy.special import fresnel

from beamrecon.core.arrays import Floats
from beamrecon.radio.paths import Mechanism, Paths
from beamrecon.radio.plan import GroundPlan, with_ground
from beamrecon.radio.rays import Mast

# Shares of the way from mast to receiver. They crowd at the ends, where an edge bends a path most.
_PROFILE = (0.5 - 0.5 * np.cos(np.pi * (np.arange(64) + 1) / 65)).astype(np.float32)
_DEEP_SHADOW = 5.0  # the ν past which the asymptote is within 0.01 dB


def knife_edge_gain(nu: Floats) -> Floats:
    """The power behind a knife edge, relative to free space.

    It is ½ ((½ − C(ν))² + (½ − S(ν))²), with the Fresnel integrals C and S: see
    ITU-R P.526, section 4.1.

    Args:
        nu: The Fresnel-Kirchhoff parameter ν, which is positive in the shadow.

    >>> knife_edge_gain(np.array([0.0, 1.0])).round(3).tolist()
    [0.25, 0.041]
    """
    gain = 1 / (2 * (np.pi * np.maximum(nu, _DEEP_SHADOW)) ** 2)
    near = nu < _DEEP_SHADOW
    sine, cosine = fresnel(nu[near])
    gain[near] = ((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2
    return gain


def roof_paths(
    plan: GroundPlan, heights: Floats, mast: Mast, xy: Floats, shadow: Floats, wavelength: float
) -> Paths:
    """The paths in the vertical plane from the mast to each point, other than the direct one.

    The roofs between them count as one edge, where the horizons of both ends cross. If those rise
    from the straight line by the slopes a and b, then ν = √(2 d a b / λ).

    Args:
        plan: The footprints.
        heights: (buildings,) metres above the receiver.
        mast: Where the paths start.
        xy: (n, 2) receivers.
        shadow: (n,) how much of the direct path is blocked, from 0 to 1.
        wavelength: λ in metres.
    """
    dx, dy = (xy - mast.position).T
    length = np.maximum(np.hypot(dx, dy), 1e-3)
    distance = np.hypot(length, mast.height)
    azimuth, depression = np.arctan2(dy, dx), np.arctan2(mast.height, length)
    everywhere = np.arange(len(xy))
    straight = np.full(len(xy), Mechanism.UNOBSTRUCTED)
    parts = [Paths(everywhere, straight, azimuth, depression, 1 / distance**2)]

    rows = np.flatnonzero(shadow > 1e-9)
    x, y = (
        np.float32(start) + _PROFILE[:, None] * way[rows].astype(np.float32)
        for start, way in zip(mast.position, (dx, dy), strict=True)
    )
    line = (mast.height * (1 - _PROFILE)).astype(np.float32)
    above = with_ground(heights)[plan.building_at(x, y)] - line[:, None]  # (profile, rows)
    a, b = (
        np.maximum((above / share[:, None]).max(axis=0), 0) / length[rows]
        for share in (_PROFILE, 1 - _PROFILE)
    )
    edge = knife_edge_gain(np.sqrt(2 * length[rows] * a * b / wavelength))
    toward_edge = np.arctan(mast.height / length[rows] - a)
    # Measured loss grows more slowly than an edge's, since other ways round then take over.
    for mechanism, gain in (
        (Mechanism.ROOF_DIFFRACTION, edge),
        (Mechanism.OVER_CLUTTER, np.sqrt(edge)),
    ):
        gain = gain * shadow[rows] / distance[rows] ** 2
        parts.append(Paths(rows, np.full(len(rows), mechanism), azimuth[rows], toward_edge, gain))
    return Paths.joined(parts)
