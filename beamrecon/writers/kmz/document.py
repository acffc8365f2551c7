"""The KML of a map, and the archive that holds it with its pictures."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np
import shapely

from beamrecon.core.arrays import Floats, spread
from beamrecon.core.cell import Cell
from beamrecon.core.layers import beam_layers
from beamrecon.core.radio_map import RadioMap
from beamrecon.writers.areas import HOLE_COLOUR, coverage_holes
from beamrecon.writers.ground import Raster, azimuth_deg, lon_lat, masts, near_longitude, rings
from beamrecon.writers.kmz.pictures import Drape, legend, mast_icon, sample_icon
from beamrecon.writers.views import Ramp, View, beam_ramp, summary_views

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_SAMPLES = 20_000  # Google Earth crawls with many more icons


def write_archive(source: RadioMap, path: Path, threshold_db: float) -> None:
    """Write the KMZ. Its KML comes first, where viewers look for it."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    name = f"{source.title} by {source.method}" if source.method else source.title
    document = _add(root, "Document", name=name, open=1)
    files = _add_styles(document) | _add_overlays(document, source)
    _add_masts(document, source)
    _add_samples(document, source)
    _add_buildings(document, source)
    _add_holes(document, source, threshold_db)
    indent(root)
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(root, "utf-8", xml_declaration=True))
        for name, picture in files.items():
            archive.writestr(name, picture, ZIP_STORED)


def _add(parent: Element, tag: str, /, **children: object) -> Element:
    """A new element, with a child of plain text for each keyword. KML minds their order."""
    element = SubElement(parent, tag)
    for name, value in children.items():
        SubElement(element, name).text = _NOT_IN_XML.sub("\ufffd", str(value))
    return element


def _add_styles(document: Element) -> dict[str, bytes]:
    def style(name: str) -> Element:
        return SubElement(document, "Style", id=name)

    icons = {"mast": (mast_icon(), 1.0), "sample": (sample_icon(), 0.3)}
    for name, (_, scale) in icons.items():
        marker = style(name)
        _add(_add(marker, "IconStyle", scale=scale), "Icon", href=f"files/{name}.png")
        _add(marker, "LabelStyle", scale=int(name == "mast"))
        # The usual balloon would show a mast's name as HTML.
        _add(marker, "BalloonStyle", text="$[description]")
    _add(style("building"), "LineStyle", color="ff333333", width=1)
    _add(region := style("region"), "LineStyle", color="ff1c19d7", width=1.5)
    _add(region, "BalloonStyle", text="$[description]")
    hole, blue_green_red = style("hole"), bytes.fromhex(HOLE_COLOUR[1:])[::-1].hex()
    _add(hole, "LineStyle", color=f"ff{blue_green_red}", width=2)
    _add(hole, "PolyStyle", color=f"66{blue_green_red}")
    _add(_add(style("choice"), "ListStyle"), "listItemType").text = "radioFolder"
    return {f"files/{name}.png": picture for name, (picture, _) in icons.items()}


def _add_overlays(document: Element, source: RadioMap) -> dict[str, bytes]:
    """A folder for each view with its legend, of which one shows at a time."""
    drape = Drape.over(Raster.of(source), source.extrapolated)
    west, south, east, north = drape.box
    choice = _add(document, "Folder", name="Layers", open=1, styleUrl="#choice")
    views = summary_views(source)
    assert isinstance(views[0].scale, Ramp)
    files: dict[str, bytes] = {}
    for view in chain(views, _single_views(source, beam_ramp(source, views[0].scale))):
        shown = int(view is views[0])
        picture = f"files/{view.name}.png"
        key = f"files/legend_{view.name if view in views else 'power'}.png"
        files[picture] = drape.picture(view)
        if key not in files:
            files[key] = legend(view.title, view.scale, bool(drape.faint.any()))
        folder = _add(choice, "Folder", name=view.label, visibility=shown)
        ground = _add(folder, "GroundOverlay", name=view.label, visibility=shown)
        _add(ground, "Icon", href=picture)
        _add(ground, "LatLonBox", north=north, south=south, east=east, west=west)
        screen = _add(folder, "ScreenOverlay", name="Legend", visibility=shown)
        _add(screen, "Icon", href=key)
        for tag, x, y in (("overlayXY", "0", "1"), ("screenXY", "0.01", "0.98")):
            SubElement(screen, tag, x=x, y=y, xunits="fraction", yunits="fraction")
    return files


def _single_views(source: RadioMap, scale: Ramp) -> Iterator[View]:
    """Each beam of one cell, or each cell of a network."""
    if not source.lone_cell:
        for place, own in enumerate(source.cell_maps):
            power = spread(own.power_db.max(axis=1), own.points, len(source.positions))
            yield View(f"cell_{place}", f"Cell {own.cell.label}", "Power", power, scale)
    elif len(source.lone_cell.beams) > 1:
        for number, layer in zip(source.lone_cell.beams, beam_layers(source), strict=True):
            yield View(layer.name, f"Beam {number}", "Power", layer.values, scale)


def _add_masts(document: Element, source: RadioMap) -> None:
    if found := masts(source):
        folder = _add(document, "Folder", name="Masts")
    for mast in found:
        lines = filter(None, [mast.name, *map(_about, mast.cells)])
        balloon = "<br>".join(html.escape(line).replace("$", "&#36;") for line in lines)
        mark = _add(folder, "Placemark", name=mast.name, description=balloon, styleUrl="#mast")
        _add(mark, "Point", coordinates=_coordinates(lon_lat(mast.position[None], source.frame)))
        if mast.region is not None:
            name, about = f"Region of {mast.name}", "It holds the true mast 90 % of the time."
            mark = _add(folder, "Placemark", name=name, description=about, styleUrl="#region")
            corners = _coordinates(lon_lat(mast.region, source.frame))
            _add(mark, "LineString", tessellate=1, coordinates=corners)


def _about(cell: Cell) -> str:
    facts = [f"Cell {cell.id}"] if cell.id else []
    facts += [
        f"{name.replace('_', ' ').replace('pci', 'PCI')} {own}"
        for name, own in cell.other_ids.items()
    ]
    if (azimuth := azimuth_deg(cell.site)) is not None:
        facts.append(f"azimuth {azimuth:.0f}°")
    return ", ".join(facts)


def _add_samples(document: Element, source: RadioMap) -> None:
    if count := len(source.samples):
        every = -(-count // _MOST_SAMPLES)
        name = "Samples" if every == 1 else f"Samples (1 in {every})"
        about = f"{count:,} surveyed locations"
        mark = _add(document, "Placemark", name=name, description=about, styleUrl="#sample")
        points = _add(mark, "MultiGeometry")
        for at in lon_lat(source.samples[::every], source.frame):
            _add(points, "Point", coordinates=_coordinates(at[None]))


def _add_buildings(document: Element, source: RadioMap) -> None:
    if outlines := rings(source.outlines):
        mark = _add(document, "Placemark", name="Buildings", styleUrl="#building")
        lines = _add(mark, "MultiGeometry")
        for ring in outlines:
            corners = _coordinates(lon_lat(ring, source.frame))
            _add(lines, "LineString", tessellate=1, coordinates=corners)


def _add_holes(document: Element, source: RadioMap, threshold_db: float) -> None:
    if holes := list(coverage_holes(source, threshold_db)):
        name = f"Coverage holes, below {threshold_db:g} {source.unit}"
        mark = _add(document, "Placemark", name=name, visibility=0, styleUrl="#hole")
        polygons = _add(mark, "MultiGeometry")
    for hole in holes:
        polygon = _add(polygons, "Polygon", tessellate=1)
        for place, ring in enumerate(shapely.get_rings(hole.shape)):
            side = _add(polygon, "innerBoundaryIs" if place else "outerBoundaryIs")
            _add(side, "LinearRing", coordinates=_coordinates(np.array(ring.coords)))


def _coordinates(points: Floats) -> str:
    """(k, 2) longitudes and latitudes."""
    pairs = zip(near_longitude(points[:, 0], 0), points[:, 1], strict=True)
    return " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in pairs)
