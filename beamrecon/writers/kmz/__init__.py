"""A map for Google Earth: ground overlays with their legends, masts, samples and holes."""

from pathlib import Path

from beamrecon.core.radio_map import RadioMap


def write(source: RadioMap, path: Path, threshold_db: float) -> None:
    """As one archive, which refers to nothing outside itself."""
    from beamrecon.writers.kmz.document import write_archive  # which loads Matplotlib

    write_archive(source, path, threshold_db)
