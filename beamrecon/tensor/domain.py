"""The quantity that the paper's methods fit: a level above a floor, or linear power."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamrecon.core.arrays import Floats, to_db, to_linear
from beamrecon.core.errors import require_choice

__all__ = ["DOMAINS", "Domain", "level"]

DOMAINS = ("level", "linear", "log")


def level(power_db: Floats, floor_db: float) -> Floats:
    """How far a power is above the floor: max(dB − floor, 0).

    Args:
        power_db: Powers in dB, of any shape.
        floor_db: The power below which nothing is told apart.

    Returns:
        The levels in dB, of the same shape. NaN stays NaN.

    Example:
        >>> level(np.array([-20.0, -75.0, np.nan]), floor_db=-60).tolist()
        [40.0, 0.0, nan]
    """
    return np.maximum(power_db - floor_db, 0)


@dataclass(frozen=True)
class Domain:
    """Converts each path's dB to fitted values, and fitted values back to a whole map.

    Args:
        name: `level` or `log` for the level above the floor, or `linear` for linear power. The
            first two have the same values, and differ in the model of a tensor: `level` fits
            G ∘ ρ to them, and `log` fits 10 log₁₀(G ∘ ρ).
        floor_db: The power that counts as none.

    Raises:
        InputError: If `name` is not one of `DOMAINS`.

    Example:
        >>> domain = Domain("level", floor_db=-60)
        >>> domain.decode([domain.encode(np.array([-20.0, -75.0]))]).round(6).tolist()
        [-20.0, -60.0]
    """

    name: str
    floor_db: float

    def __post_init__(self) -> None:
        require_choice("domain", self.name, DOMAINS)

    def encode(self, power_db: Floats) -> Floats:
        """The values to fit.

        Args:
            power_db: One path's powers in dB, of any shape.

        Returns:
            The level in dB, or linear power in units of the floor, of the same shape.

        Example:
            >>> Domain("linear", floor_db=-60).encode(np.array([-40.0])).round(6).tolist()
            [100.0]
        """
        if self.name == "linear":
            return to_linear(power_db - self.floor_db)
        return level(power_db, self.floor_db)

    def decode(self, paths: Iterable[Floats]) -> Floats:
        """Add the paths' estimates in linear power.

        Args:
            paths: Each path's encoded estimate, all of one shape. At or below 0 is no power.

        Returns:
            The total in dB, never below the floor.

        Example:
            >>> two_paths = [np.array([40.0, 0.0]), np.array([40.0, 0.0])]
            >>> Domain("level", floor_db=-60).decode(two_paths).round(2).tolist()
            [-16.99, -60.0]
        """
        total = np.sum([self._power(values) for values in paths], axis=0)
        return to_db(np.maximum(total, 1)) + self.floor_db

    def _power(self, values: Floats) -> Floats:
        if self.name == "linear":
            return np.maximum(values, 0)
        return to_linear(values) * (values > 0)
