"""The gain from sharing G between paths, against the Toeplitz weight, which the paper leaves open.

The lighter the weight, the more free entries G has, and the more a second path can tell about them.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import pandas as pd

from beamrecon.experiments.paper.claims import (
    SHARING_MARGIN,
    Claim,
    comparisons,
    improvement_text,
    verdict,
)
from beamrecon.experiments.paper.study import Curve, Study, sharing_curves
from beamrecon.experiments.summary import half_width
from beamrecon.methods.proposed import Proposed

DOMAINS = ("level", "log")
RATIOS = (0.04, 0.1)  # the ends of the paper's sweep
WEIGHTS = (0.001, 0.003, 0.01, 0.3)  # up to P′'s tuned one


@dataclass(frozen=True)
class Regularisation:
    """The weights λ_T and λ of P′ with one term."""

    toeplitz: float
    ridge: float = Proposed.ridge

    @property
    def claim(self) -> Claim:
        """The paper's claim, under this setting."""
        curves = sharing_curves(
            "method.problem=soft",
            f"method.toeplitz={self.toeplitz}",
            f"method.ridge={self.ridge}",
            f"sweep.values={list(RATIOS)}",
        )
        return Claim("Sharing G", curves, SHARING_MARGIN)


def _settings() -> list[Regularisation]:
    # The lightest weight is as light as the ridge. Leaving that out tells their effects apart.
    return [Regularisation(min(WEIGHTS), ridge=0), *map(Regularisation, WEIGHTS)]


def curves() -> list[Curve]:
    """Every curve that `measure` needs."""
    return [c for s, domain in product(_settings(), DOMAINS) for c in s.claim.in_domain(domain)]


def measure(study: Study) -> pd.DataFrame:
    """A row for each domain, setting and ratio. `error` is with G shared, `rival_error` without."""
    rows = []
    for domain, setting in product(DOMAINS, _settings()):
        shared = study.trials(setting.claim.in_domain(domain)[0]).groupby("sampling_ratio")
        compared = comparisons(study, setting.claim, domain)
        for (ratio, trials), row in zip(shared, compared, strict=True):
            half = half_width(trials["nmse_reflected"].to_numpy())
            rows.append(vars(setting) | {"sampling_ratio": ratio} | row | {"error_half": half})
    return pd.DataFrame(rows).drop(columns=["claim", "against", "at"])


def chart_data(measured: pd.DataFrame) -> pd.DataFrame:
    """The rows with the default ridge, as `draw_curves` takes them."""
    rows = measured[measured["ridge"] > 0]
    return rows.assign(
        curve=rows["domain"] + ", ratio " + rows["sampling_ratio"].astype(str),
        sharing_gain=100 * rows["improvement"],
        sharing_gain_low=100 * rows["low"],
        sharing_gain_high=100 * rows["high"],
        nmse_reflected=rows["error"],
        nmse_reflected_low=rows["error"] - rows["error_half"],
        nmse_reflected_high=rows["error"] + rows["error_half"],
    )


def section(measured: pd.DataFrame) -> list[str]:
    """Lines of Markdown: where the claim holds, then every setting."""
    lines = [
        "## Sharing G, against the Toeplitz weight",
        "",
        "The claims above use the hard constraint P‴ on `reflect`. The paper states neither the",
        "problem nor the weights behind its 10 %, so this is P′ with one term, down to a very",
        "light weight. [Figure 19](README.md#figure-19) draws it. The ridge draws unmeasured",
        "entries of G to 0, and the rows without it show how much of a gain is relief from that.",
        "",
        *_where_it_holds(measured),
        "",
        "| Domain | Ratio | `toeplitz` | `ridge` | NMSE, shared | NMSE, apart | Improvement "
        "| Verdict |",
        "|---" * 8 + "|",
    ]
    for _, rows in measured.groupby(["domain", "sampling_ratio", "toeplitz", "ridge"]):
        row = rows.iloc[0]
        setting = (f"{row[key]:g}" for key in ("sampling_ratio", "toeplitz", "ridge"))
        errors = (f"{row[key]:.4f}" for key in ("error", "rival_error"))
        cells = row["domain"], *setting, *errors, improvement_text(row), verdict(rows)
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def _where_it_holds(measured: pd.DataFrame) -> list[str]:
    holding = measured[measured["low"] > measured["margin"]]
    if holding.empty:
        return ["**The 10 % holds under none of these settings.**"]
    lines = [f"**The 10 % holds under {len(holding)} of these {len(measured)} settings:**", ""]
    for _, row in holding.iterrows():
        same_surveys = measured[measured["sampling_ratio"] == row["sampling_ratio"]]
        best = same_surveys.loc[same_surveys["domain"] == row["domain"], "rival_error"].min()
        lines.append(
            f"- `domain={row['domain']}`, ratio {row['sampling_ratio']:g}, "
            f"`toeplitz={row['toeplitz']:g}`, `ridge={row['ridge']:g}`: {improvement_text(row)}. "
            f"Its error is {row['error'] / best:.2f} times that of the best setting below that "
            "fits the paths apart."
        )
    return lines
