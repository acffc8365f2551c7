"""An antenna's beams, as the user states them or as a survey shows them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from beamrecon.core.arrays import Floats
from beamrecon.core.errors import InputError, require_number
from beamrecon.core.limits import MAX_BEAMS, require_within


@dataclass(frozen=True)
class Pattern:
    """A vendor's radiation pattern: two cuts of attenuation in dB, each evenly spaced over 360°.

    Args:
        horizontal_db: From the boresight, clockwise as seen from above.
        vertical_db: From the horizon ahead, downward: a quarter of the way on is straight down.
        gain_dbi: The peak gain.

    Raises:
        InputError: If a cut is not a list of finite numbers.

    >>> Pattern([0, 10, 25, 12], [0, 20, 25, 20]).gain_db(np.radians(-90), 0.0).tolist()
    -10.0
    """

    horizontal_db: Sequence[float]
    vertical_db: Sequence[float]
    gain_dbi: float = 0.0

    def __post_init__(self) -> None:
        require_number("gain_dbi", self.gain_dbi)
        for name in ("horizontal_db", "vertical_db"):
            try:
                cut = tuple(map(float, getattr(self, name)))
            except (TypeError, ValueError):
                cut = ()
            if len(cut) < 4 or not np.isfinite(cut).all():
                raise InputError(f"A pattern's {name} must be a list of at least 4 numbers.")
            object.__setattr__(self, name, cut)

    def gain_db(self, angle: Floats, depression: Floats) -> Floats:
        """The gain in dBi, as the sum of the two cuts.

        Args:
            angle: Radians counter-clockwise from the boresight.
            depression: Radians below the horizon.

        Returns:
            An array of their shape. It is never further down than the deeper cut goes.

        >>> pattern = Pattern([0, 10, 25, 12], [0, 20, 25, 20], gain_dbi=17)
        >>> pattern.gain_db(np.radians([0, 90]), np.zeros(2)).tolist()
        [17.0, 5.0]
        """

        def along(cut: Sequence[float], at: Floats) -> Floats:
            steps = np.linspace(0, 2 * np.pi, len(cut), endpoint=False)
            return np.interp(at, steps, np.subtract(cut, min(cut)), period=2 * np.pi)

        deepest = max(np.ptp(self.horizontal_db), np.ptp(self.vertical_db))
        loss = along(self.horizontal_db, -angle) + along(self.vertical_db, depression)
        return self.gain_dbi - np.minimum(loss, deepest)


@dataclass(frozen=True)
class Beam:
    """One beam. What is None is left for the survey to show.

    Args:
        number: As the survey has it.
        angle_deg: Where it points, counter-clockwise from the boresight.
        tilt_deg: Below the horizon, apart from the site's mechanical `downtilt_deg`.
        width_deg: Between its horizontal half-power points.
        vertical_width_deg: Between its vertical ones.
        gain_db: Its peak, relative to the other beams'.
        pattern: Its whole pattern, in place of the other values.
        learned: The names of the values that came from a survey, and not from the user.

    Raises:
        InputError: If a value is out of range.

    >>> Beam(3, angle_deg=-20, width_deg=12).tilt_deg is None
    True
    """

    number: int
    angle_deg: float | None = None
    tilt_deg: float | None = None
    width_deg: float | None = None
    vertical_width_deg: float | None = None
    gain_db: float | None = None
    pattern: Pattern | None = None
    learned: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_number("number", self.number, whole=True)
        ranges = {
            "angle_deg": (-90, 90),
            "tilt_deg": (-90, 90),
            "width_deg": (0.1, 360),
            "vertical_width_deg": (0.1, 360),
            "gain_db": (-100, 100),
        }
        for name, (least, most) in ranges.items():
            if (value := getattr(self, name)) is not None:
                require_number(name, value, at_least=least, at_most=most)
                object.__setattr__(self, name, float(value))
        object.__setattr__(self, "number", int(self.number))
        object.__setattr__(self, "learned", tuple(self.learned))
        object.__setattr__(self, "pattern", as_pattern(self.pattern))


@dataclass(frozen=True)
class Codebook:
    """The beams of one cell. A map by `gridless` has the one it learned, and a `Site` takes one.

    Args:
        beams: Any number of them, in any order. They are kept by ascending number.
        taper: How far the side lobes are lowered, from 0 for a uniform array to 1 for a cosine
            window. None leaves it to be learned.

    Raises:
        InputError: If two beams have the same number, or there are none or too many.

    >>> codebook = Codebook([Beam(7, angle_deg=30), Beam(2, angle_deg=-30, tilt_deg=6)])
    >>> codebook.numbers, codebook.column("tilt_deg").tolist()
    ([2, 7], [6.0, nan])
    """

    beams: Sequence[Beam]
    taper: float | None = None

    def __post_init__(self) -> None:
        beams = [Beam(**beam) if isinstance(beam, Mapping) else beam for beam in self.beams]
        if not beams or not all(isinstance(beam, Beam) for beam in beams):
            raise InputError("A codebook needs a list of beams, each a Beam.")
        require_within(len(beams), MAX_BEAMS, "beams", "Split the codebook.")
        object.__setattr__(self, "beams", tuple(sorted(beams, key=lambda beam: beam.number)))
        numbers = self.numbers
        if twice := [a for a, b in pairwise(numbers) if a == b]:
            raise InputError(f"The table of beams has beam {twice[0]} twice.")
        if self.taper is not None:
            require_number("taper", self.taper, at_least=0, at_most=1)

    @property
    def numbers(self) -> list[int]:
        """The beams' numbers, ascending."""
        return [beam.number for beam in self.beams]

    def column(self, name: str) -> Floats:
        """One value of every beam.

        Args:
            name: A numeric field of `Beam`, such as "angle_deg".

        Returns:
            (beams,) by ascending number, with NaN where it is not known.

        >>> Codebook([Beam(0, width_deg=12), Beam(1)]).column("width_deg").tolist()
        [12.0, nan]
        """
        return np.array([getattr(beam, name) for beam in self.beams], float)

    def of(self, numbers: Iterable[int]) -> Codebook:
        """The codebook of just some beams.

        Args:
            numbers: Their numbers. Nothing is known of one that this codebook lacks.

        Returns:
            A new codebook with the same taper.

        Raises:
            InputError: If a number is repeated, or there is none.

        >>> Codebook([Beam(0, -20), Beam(1, 20)]).of([1, 2]).column("angle_deg").tolist()
        [20.0, nan]
        """
        known = dict(zip(self.numbers, self.beams, strict=True))
        return Codebook([known.get(number, Beam(number)) for number in numbers], self.taper)


def as_pattern(pattern: Any) -> Pattern | None:
    """A `Pattern` or None as it is, or a pattern from the mapping that `plain` made of it."""
    if isinstance(pattern, Mapping) and pattern.keys() <= {field.name for field in fields(Pattern)}:
        return Pattern(**pattern)
    if pattern is not None and not isinstance(pattern, Pattern):
        raise InputError("pattern must be a Pattern: use read_pattern for a file.")
    return pattern


def plain(value: Any) -> dict[str, Any]:
    """A site or a codebook as values that JSON takes, without those that are not known."""
    if hasattr(value, "buildings"):  # those have a file of their own
        value = replace(value, buildings=None)
    return asdict(
        value, dict_factory=lambda pairs: {k: v for k, v in pairs if v not in (None, {}, ())}
    )
