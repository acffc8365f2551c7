"""The paper's claims, each tested on paired trials."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from beamrecon.core.arrays import to_linear
from beamrecon.experiments.paper.study import (
    Curve,
    Study,
    constraint_curves,
    method_curves,
    sharing_curves,
)
from beamrecon.experiments.summary import paired_improvement
from beamrecon.simulation import Scene, true_map
from beamrecon.tensor.domain import DOMAINS

_LOW_RATIOS = 2  # the first steps of a sweep
SHARING_MARGIN = 0.1


@dataclass(frozen=True)
class Claim:
    """That the first curve improves on each of the others by over `margin`, at every step."""

    text: str
    curves: list[Curve]
    margin: float
    steps: int | None = None
    domains: tuple[str, ...] = DOMAINS

    def in_domain(self, domain: str) -> list[Curve]:
        """The curves, fitted and scored in one domain."""
        return [replace(curve, domain=domain, steps=self.steps) for curve in self.curves]


CLAIMS = (
    Claim(
        "Hard constraints beat regularisation at every ratio",
        constraint_curves("sampling_ratio"),
        0,
    ),
    Claim(
        "Hard constraints beat regularisation at every noise level",
        constraint_curves("noise_db"),
        0,
    ),
    Claim(
        "`los`, low ratios: over 20 % better than btd, knn and tps",
        method_curves("los", ("proposed", "btd", "knn", "tps")),
        0.2,
        _LOW_RATIOS,
    ),
    Claim(
        "`reflect`: over 20 % better than btd, knn and tps",
        method_curves("reflect", ("proposed", "btd", "knn", "tps")),
        0.2,
    ),
    Claim(
        "`block`: over 40 % better than knn and tps",
        method_curves("block", ("proposed", "knn", "tps")),
        0.4,
    ),
    Claim(
        "`reflect_block`, low ratios: over 20 % better than knn and tps",
        method_curves("reflect_block", ("proposed", "knn", "tps")),
        0.2,
        _LOW_RATIOS,
    ),
    Claim(
        "Direct measurements improve the reflected map by over 10 %",
        sharing_curves(),
        SHARING_MARGIN,
    ),
    Claim(
        "The same, with `method.noise_weighted=true`, which the paper does not have",
        sharing_curves("method.noise_weighted=true"),
        SHARING_MARGIN,
        _LOW_RATIOS,
        ("level", "linear"),  # `log` already matches the noise, which is even in dB
    ),
)


def claim_curves() -> list[Curve]:
    """Every curve that a claim needs."""
    return [curve for claim in CLAIMS for name in claim.domains for curve in claim.in_domain(name)]


def measure_claims(study: Study) -> pd.DataFrame:
    """A row for each claim, domain, rival and step of the sweep."""
    return pd.DataFrame(
        row for claim in CLAIMS for name in claim.domains for row in comparisons(study, claim, name)
    )


def comparisons(study: Study, claim: Claim, domain: str) -> Iterator[dict[str, object]]:
    """A row for each rival and step of the sweep, in one domain."""
    curves = claim.in_domain(domain)
    ours, *theirs = (
        study.trials(c).pivot(index="trial", columns=c.x, values=c.column) for c in curves
    )
    for rival, baseline in zip(curves[1:], theirs, strict=True):
        for step in ours:
            gain, half = paired_improvement(ours[step].to_numpy(), baseline[step].to_numpy())
            yield {
                "claim": claim.text,
                "domain": domain,
                "against": rival.name,
                "at": f"{rival.x}={step:g}",
                "trials": len(ours),
                "error": ours[step].mean(),
                "rival_error": baseline[step].mean(),
                "margin": claim.margin,
                "improvement": gain,
                "low": gain - half,
                "high": gain + half,
            }


def verdict(comparisons: pd.DataFrame) -> str:
    """Whether every interval clears the margin, one falls wholly short of it, or neither."""
    if (comparisons["low"] > comparisons["margin"]).all():
        return "holds"
    if (comparisons["high"] < comparisons["margin"]).any():
        return "does not hold"
    return "inconclusive"


def claims_page(measured: pd.DataFrame, sharing: Sequence[str] = ()) -> str:
    """Markdown: the verdicts in each domain, the lines of `sharing`, then each rival's range."""
    energy = (to_linear(true_map(Scene())) ** 2).sum(axis=1)
    percent = 100 * energy.max() / energy.sum()
    lines = [
        "# The paper's claims",
        "",
        f"Written by `beamrecon figures` from {measured['trials'].min()} trials a point.",
        "An improvement is 1 − (mean error of `proposed`) / (mean error of the rival) on the same",
        "surveys, with its paired 95 % interval. A claim **holds** if every interval is above its",
        "margin, **does not hold** if one lies wholly below, and is otherwise **inconclusive**.",
        "Where the error more than doubles, the ratio of the two errors is given instead.",
        "Low ratios are the two lowest of a sweep. [claims.csv](claims.csv) has every comparison.",
        "",
        "| Claim | Fitted on levels, `nmse` | Fitted with `domain=linear`, `nmse_linear` "
        "| Fitted with `domain=log`, `nmse` |",
        "|---|---|---|---|",
    ]
    for text, rows in measured.groupby("claim", sort=False):
        verdicts = {name: f"**{verdict(part)}**" for name, part in rows.groupby("domain")}
        lines.append(f"| {text} | {' | '.join(verdicts.get(d, 'not run') for d in DOMAINS)} |")
    lines += [
        "",
        f"In linear power the cell beside the antenna holds {percent:.0f} % of the map's energy, "
        "so `nmse_linear` mostly asks whether a sample fell next to it, and "
        "every method misses most of it. Levels weigh every cell and lobe above the floor, "
        "so `nmse` rewards the beam pattern that the Toeplitz structure recovers.",
        "",
        "The first two rows are scored on the polar tensor and the last two on the reflected",
        "path's map, in linear power for `domain=linear` and otherwise on levels.",
        "",
        "The paper's model is a product of linear powers. `domain=log` fits that product to the",
        "measurements in dB. `domain=level` multiplies two levels instead, so a weak path wants",
        "another G than a strong one: a loss from sharing G there is not the fault of the model.",
        *(["", *sharing] if sharing else []),
    ]
    for domain, rows in measured.groupby("domain", sort=False):
        lines += ["", f"## Measured with `domain={domain}`", ""]
        lines += [
            "| Claim | Against | Least improvement | At | Greatest | Verdict |",
            "|---" * 6 + "|",
        ]
        for (text, rival), steps in rows.groupby(["claim", "against"], sort=False):
            least, most = (
                steps.iloc[pick(steps["improvement"])] for pick in (np.argmin, np.argmax)
            )
            cells = text, rival, improvement_text(least), least["at"], improvement_text(most)
            lines.append(f"| {' | '.join(cells)} | {verdict(steps)} |")
    return "\n".join(lines) + "\n"


def improvement_text(row: pd.Series) -> str:
    """A comparison with its interval: in per cent, or as a ratio if the error more than doubles."""
    gain, low, high = (row[name] for name in ("improvement", "low", "high"))
    if gain < -1:
        return f"{1 - gain:.1f} times the error [{1 - high:.1f}, {1 - low:.1f}]"
    return f"{100 * gain:.1f} % [{100 * low:.1f}, {100 * high:.1f}]"
