"""What a component is. The priors in this package are tuned: see docs/methods.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from beamrecon.core.arrays import Floats
from beamrecon.methods.gridless.antenna.installed import Antenna
from beamrecon.methods.gridless.propagation import Propagation, Query
from beamrecon.methods.hold_out import HoldOut


@dataclass(frozen=True)
class Prior:
    """A component's weight before any location is held out, as evidence that it starts with.

    A location's level is its mean over the beams in dB, and its shape is what is left.

    Attributes:
        level: For the level, in locations.
        shape: For the shape, in independent values.
        far: Its relative weight farther from the survey than any held-out location is.
        follows_paths: Whether its level and its shape come from the same paths. The many values of
            a shape show whether those hold, and one noisy level cannot, so its level gains weight
            with its shape's.
        uses_footprints: Whether it does, and so knows the shadows where nobody has been.
    """

    level: float
    shape: float
    far: float = 0.0
    follows_paths: bool = False
    uses_footprints: bool = False

    def times(self, factor: float) -> Prior:
        """With every weight scaled."""
        return replace(
            self, level=factor * self.level, shape=factor * self.shape, far=factor * self.far
        )


class Estimate(NamedTuple):
    """A component's map at m points.

    Attributes:
        power_db: (m, beams), in the dB of `Propagation.power_db`.
        variance_features: Each (m, beams) or (m, 1), in dB². They need only rise with the error,
            since held-out locations scale them.
    """

    power_db: Floats
    variance_features: Sequence[Floats] = ()


class Component(ABC):
    """One way to predict every beam. It is made with no arguments, once for each sector."""

    name: ClassVar[str]
    prior: Prior
    uses_walls: ClassVar[bool] = False  # which are drawn only if such components prevail

    def fit(self, propagation: Propagation) -> bool:
        """Learn what is its own, and perhaps change `prior`. False if it has nothing to go on."""
        return True

    @abstractmethod
    def predict(self, query: Query, antenna: Antenna) -> Estimate:
        """At the query's points, from the fitted antenna or from another with as many beams."""

    @abstractmethod
    def held_out(self, query: Query, hold_out: HoldOut) -> Estimate:
        """The same at the validation rows, each without its block, from the fitted antenna."""
