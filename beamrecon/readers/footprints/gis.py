"""Shapefile and GeoPackage, through pyogrio."""

from __future__ import annotations

import warnings
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from beamrecon.core.errors import InputError
from beamrecon.core.messages import listing
from beamrecon.readers.files import decoding, require_size
from beamrecon.readers.footprints.features import MAX_FOOTPRINT_BYTES, Features
from beamrecon.readers.footprints.tags import plain_tags

_SHAPEFILE_MAGIC, _SQLITE_MAGIC = b"\0\0\x27\x0a", b"SQLite format 3\0"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def is_geopackage(data: bytes) -> bool:
    """Whether the contents are an SQLite database, as a GeoPackage is."""
    return data.startswith(_SQLITE_MAGIC)


def is_shapefile(data: bytes) -> bool:
    """Whether the contents are those of a .shp file."""
    return data.startswith(_SHAPEFILE_MAGIC)


def read_geopackage(data: bytes) -> Features:
    """The features of a GeoPackage's layer of buildings."""
    return _read_files({"footprints.gpkg": data}, "GeoPackage")


def read_shapefile(path: Path) -> Features:
    """The features of a .shp file, with the files of the same name beside it."""
    parts = {
        part.suffix.lower(): part
        for part in path.parent.iterdir()
        if part.stem == path.stem and part.suffix.lower() in _SHAPEFILE_PARTS
    }
    require_size(sum(part.stat().st_size for part in parts.values()), MAX_FOOTPRINT_BYTES)
    return _read_shapefile({suffix: part.read_bytes() for suffix, part in parts.items()})


def read_zipped_shapefile(path: Path, members: list[str]) -> Features:
    """The features of the Shapefile of buildings among a zip archive's members."""
    stem = _of_buildings([name[:-4] for name in members if name.lower().endswith(".shp")])
    names = [n for n in members if n[:-4] == stem and n[-4:].lower() in _SHAPEFILE_PARTS]
    with decoding("zip file"), ZipFile(path) as archive:
        require_size(sum(archive.getinfo(name).file_size for name in names), MAX_FOOTPRINT_BYTES)
        parts = {name[-4:].lower(): archive.read(name) for name in names}
    return _read_shapefile(parts)


def _read_shapefile(parts: dict[str, bytes]) -> Features:
    if not {".shp", ".shx"} <= parts.keys() or not is_shapefile(parts[".shp"]):
        raise InputError("A Shapefile needs its .shp, .shx, .dbf and .prj files side by side.")
    return _read_files(
        {f"footprints{end}": parts[end] for end in _SHAPEFILE_PARTS if end in parts}, "Shapefile"
    )


def _read_files(files: dict[str, bytes], kind: str) -> Features:
    """Read copies under plain names, since GDAL gives some characters in a path a meaning."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"Reading a {kind} needs pyogrio: pip install 'beamrecon[gis]'. "
            "Or export it as GeoJSON."
        ) from None
    import shapely

    with TemporaryDirectory() as folder, decoding(kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of winding orders and measures, which do not matter here
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        path = Path(folder, next(iter(files)))
        layers = pyogrio.list_layers(path)
        areas = [
            name for name, shape in layers if any(map(str(shape).count, ("Polygon", "Unknown")))
        ]
        if not areas:
            raise InputError(f"The {kind} has no layer of polygons.")
        about, _, shapes, columns = pyogrio.raw.read(
            path, layer=_of_buildings(areas), force_2d=True
        )
        geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    # A GeoPackage that has no system names one of two placeholders.
    features = Features(None if "undefined" in str(about["crs"]).lower()[:40] else about["crs"])
    names = about["fields"].tolist()
    for geometry, *values in zip(geometries, *(column.tolist() for column in columns), strict=True):
        features.add(geometry, plain_tags(dict(zip(names, values, strict=True))))
    return features


def _of_buildings(layers: list[str]) -> str:
    """The only layer, or the only one whose name says that it holds buildings."""
    names = [PurePosixPath(layer).name for layer in layers]
    for word in ("", "building", "footprint", "multipolygons"):  # the last is GDAL's, for OSM
        found = [layer for layer, name in zip(layers, names, strict=True) if word in name.lower()]
        if len(found) == 1:
            return found[0]
    raise InputError(f"Cannot tell which of {listing(names)} holds the buildings. Export it alone.")
