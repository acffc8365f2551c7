"""A map for Google Earth: ground overlays with their legends, masts, samples and holes."""

from pathlib import Path

from beamrecon.core.layers import AnyMap


def write(source: AnyMap, path: Path, threshold_db: float) -> None:
    """As one archive, which refers to nothing outside itself."""
    from beamrecon.writers.kmz.document import write_archive  # which loads Matplotlib

    write_archive(source, path, threshold_db)
