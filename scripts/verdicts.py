"""Printing measurements beside their targets."""

from measure import Cost

GIB = 1024  # MiB


def report(work: str, ours: Cost, against: str, theirs: Cost, verdict: str) -> None:
    print(f"{work}: {ours}\n  {against}: {theirs}\n  => {verdict}", flush=True)


class Targets:
    """Judges measurements against their targets, and remembers those that fall short."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def judged(self, text: str, target: str, met: bool, known_miss: bool = False) -> str:
        """A measurement with its verdict. A miss that the manual records is shown, not counted."""
        verdict = "met" if met else "MISSED, as documented" if known_miss else "MISSED"
        line = f"{text} (target {target}: {verdict})"
        if not (met or known_miss):
            self.missed.append(line)
        return line

    def faster(
        self,
        work: str,
        ours: Cost,
        against: str,
        theirs: Cost,
        target: float,
        known_miss: bool = False,
    ) -> None:
        """Report two costs, where ours should be `target` times faster."""
        ratio = theirs.seconds / ours.seconds
        verdict = self.judged(f"{ratio:.3g}x as fast", f"{target:g}x", ratio >= target, known_miss)
        report(work, ours, against, theirs, verdict)

    def memory(self, cost: Cost, gibibytes: float) -> str:
        """The verdict on a peak that should stay under so much."""
        used = cost.mebibytes / GIB
        return self.judged(f"{used:.2f} GiB", f"{gibibytes:g} GiB", used <= gibibytes)

    def growth(self, larger: Cost, smaller: Cost, most: float) -> str:
        """The verdict on a larger piece of work, which may take `most` times as long."""
        ratio = larger.seconds / smaller.seconds
        return self.judged(f"{ratio:.1f}x the time", f"{most:g}x", ratio <= most)
