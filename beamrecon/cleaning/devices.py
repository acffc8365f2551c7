"""Receivers that read the same signal differently, levelled where their routes overlap."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from beamrecon.cleaning.records import Records
from beamrecon.core.arrays import Floats, Ints, average_by_group, chunks, median_of_known
from beamrecon.core.messages import Message, column_setting, listing
from beamrecon.numerics.tiles import group_rows, square_of

_PLACE_M = 5.0  # a device's readings within one such square are averaged
_OVERLAP_M = 10.0  # within which two routes overlap; in a sparse survey, twice its spacing …
_WIDEST_OVERLAP_M = 40.0  # … up to this
_CANDIDATES = 12  # nearest places, among which another device's is looked for
_FEWEST_PAIRS = 8
_SIGNIFICANT = 2.0  # standard errors, below which a difference may be the signal's own


def without_device_offsets(records: Records, notes: list[str]) -> Records:
    """Bring every device to the level of the one with the most readings, and report it."""
    names, device = records.fixes.device_names, records.fixes.device[records.row]
    readings = np.bincount(device, minlength=len(names))
    if np.count_nonzero(readings) < 2:
        return records
    owner, xy, power_db = _places(records)
    # A column that numbers each point of a ray tracer names no device.
    routes = np.flatnonzero(np.bincount(owner, minlength=len(names)) >= _FEWEST_PAIRS)
    if len(routes) < 2:
        return records
    offset_db, linked = _offsets(_differences(owner, xy, power_db), len(names))
    reference = int(readings.argmax())
    # Each set of devices that overlap one another has a reference of its own.
    for members in group_rows(linked):
        offset_db[members] -= offset_db[members[readings[members].argmax()]]
    shifted = np.flatnonzero(offset_db.round(1)).tolist()
    if shifted:
        found = listing([f"{names[d][:28]} {offset_db[d]:+.1f} dB" for d in shifted])
        notes.append(
            Message(
                f"Removed each device's offset from {names[reference][:40]}, measured where their "
                f"routes overlap: {found}. Pass ",
                column_setting("device", ""),
                " to keep them.",
            )
        )
    if len(apart := routes[linked[routes] != linked[reference]]):
        notes.append(
            f"The route of {listing([names[d] for d in apart])} hardly overlaps that of "
            f"{names[reference][:40]}, so any offset between the devices stays in the map."
        )
    return replace(
        records,
        power_db=records.power_db - offset_db[device],
        bound_db=records.bound_db - offset_db[device],
    )


def _places(records: Records) -> tuple[Ints, Floats, Floats]:
    """For each square that a device visited: the device, its position and (beams,) mean powers."""
    fixes = records.fixes
    xy = fixes.xy[fixes.location]
    visit = square_of(xy, _PLACE_M)[1] * len(fixes.device_names) + fixes.device
    _, first, place = np.unique(visit, return_index=True, return_inverse=True)
    columns = len(records.beams) * max(len(fixes.path_names), 1)
    cell = (
        place[records.row] * columns + fixes.path[records.row] * len(records.beams) + records.beam
    )
    power_db = average_by_group(records.power_db[:, None], cell, len(first) * columns)
    power_db = power_db.reshape(len(first), columns)
    heard = ~np.isnan(power_db).all(axis=1)
    return (
        fixes.device[first][heard],
        average_by_group(xy, place, len(first))[heard],
        power_db[heard],
    )


def _differences(owner: Ints, xy: Floats, power_db: Floats) -> list[tuple[int, int, float, float]]:
    """For each two devices that overlap: both, the first's excess in dB, and its standard error."""
    gaps, nearest = KDTree(xy).query(xy, min(_CANDIDATES, len(xy)))
    overlap = np.clip(2 * np.median(gaps[:, 1]), _OVERLAP_M, _WIDEST_OVERLAP_M)
    place, rank = np.nonzero((gaps <= overlap) & (owner[nearest] != owner[:, None]))
    other, devices = nearest[place, rank], owner.max() + 1
    # Each place is compared with the nearest place of each other device, once.
    first = np.unique(place * devices + owner[other], return_index=True)[1]
    pairs = np.column_stack([place[first], other[first]])
    pairs = np.unique(np.take_along_axis(pairs, owner[pairs].argsort(axis=1), axis=1), axis=0)
    if not len(pairs):
        return []
    blocks = (pairs[rows].T for rows in chunks(len(pairs), 2**14))
    excess_db = np.concatenate([median_of_known(power_db[a] - power_db[b]) for a, b in blocks])
    pairs, excess_db = pairs[~np.isnan(excess_db)], excess_db[~np.isnan(excess_db)]
    found = []
    for rows in group_rows(owner[pairs] @ [devices, 1]):
        if len(rows) >= _FEWEST_PAIRS:
            # Clipped at the quartiles' fences, since a pair may straddle a shadow's edge.
            low, high = np.quantile(excess_db[rows], [0.25, 0.75])
            clipped = excess_db[rows].clip(2 * low - high, 2 * high - low)
            error = max(clipped.std(ddof=1) / np.sqrt(len(rows)), 0.01)
            mean = clipped.mean() * (abs(clipped.mean()) > _SIGNIFICANT * error)
            one, another = owner[pairs[rows[0]]]
            found.append((one, another, mean, error))
    return found


def _offsets(differences: list[tuple[int, int, float, float]], devices: int) -> tuple[Floats, Ints]:
    """(devices,) offsets by weighted least squares, and the set that each device is linked to."""
    if not differences:
        return np.zeros(devices), np.arange(devices)
    first, second, excess_db, error_db = map(np.array, zip(*differences, strict=True))
    rows = np.tile(np.arange(len(first)), 2)
    entries = np.r_[1 / error_db, -1 / error_db], (rows, np.r_[first, second])
    design = csr_array(entries, shape=(len(first), devices))
    normal = design.T @ design
    offset_db = cg(
        normal + 1e-9 * eye_array(devices), design.T @ (excess_db / error_db), rtol=1e-10
    )[0]
    return offset_db, connected_components(normal, directed=False)[1]
