"""Tables of scores, as CSV."""

import re
from pathlib import Path

import pandas as pd

from beamrecon.writers.atomic import write_text


def write_table(table: pd.DataFrame, path: Path, digits: int | None = None) -> None:
    """Write a table atomically, with numbers to `digits` significant figures or else in full."""
    float_format = f"%.{digits}g" if digits else None
    text = table.map(_as_text).to_csv(index=False, float_format=float_format, lineterminator="\n")
    write_text(path, text)


def _as_text(field: object) -> object:
    """Keep a spreadsheet from running a user's label as a formula."""
    return f"'{field}" if isinstance(field, str) and re.match(r"\s*[=+\-@]", field) else field
