"""The largest inputs and outputs accepted. Callers check before they allocate."""

from beamrecon.core.errors import InputError

MAX_FILE_BYTES = 512 * 2**20  # unpacked
MAX_LOCATIONS = 1_000_000
MAX_BEAMS = 1024
MAX_SURVEY_VALUES = 32_000_000  # locations × beams × paths
MAX_MAP_CELLS = 4_000_000
MAX_MAP_VALUES = 128_000_000  # points × beams


def require_within(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` of `what` past `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is past the limit of {limit:,}. {remedy}")


def require_survey_size(locations: int, beams: int, paths: int = 1) -> None:
    """Refuse a survey that is too large."""
    remedy = "Split the survey or thin it."
    require_within(beams, MAX_BEAMS, "beams", remedy)
    require_within(locations, MAX_LOCATIONS, "locations", remedy)
    require_within(locations * beams * paths, MAX_SURVEY_VALUES, "survey values", remedy)


def require_map_size(points: float, beams: int) -> None:
    """Refuse a map that is too large."""
    remedy = "Ask for a coarser resolution or fewer points."
    require_within(points, MAX_MAP_CELLS, "map points", remedy)
    require_within(points * beams, MAX_MAP_VALUES, "map values (points × beams)", remedy)
