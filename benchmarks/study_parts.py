"""What the two halves of the study share: their seeds, and parts that are kept so that a half can resume."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from cagenet.results.sweep.intervals import wilson

Keys = dict[str, Any]
Tables = dict[str, pd.DataFrame]

KEPT = Path(__file__).parent.parent / "runs" / "study"
FIRST_SEED = 20_000  # nothing was tuned on this or a later one


def share(count: int, seeds: int) -> Keys:
    return dict(zip(("rate", "low", "high"), wilson(count / seeds, seeds), strict=True))


def kept(part: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    """Return a part's table, which is measured only once. The minutes that this took are kept beside it."""
    file = KEPT / f"{part.__name__}.csv"
    if not file.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        began, table, ended = os.times(), part(), os.times()
        table.to_csv(file, index=False)
        wall, processor = (ended.elapsed - began.elapsed) / 60, (sum(ended[:4]) - sum(began[:4])) / 60
        file.with_suffix(".minutes").write_text(f"{wall:.2f} {processor:.2f}\n")
    return pd.read_csv(file)


def measured(*parts: Callable[[], pd.DataFrame]) -> Tables:
    tables = {part.__name__: kept(part) for part in parts}
    minutes = {name: (KEPT / f"{name}.minutes").read_text().split() for name in tables}
    times = pd.DataFrame(minutes, index=["minutes on the clock", "minutes of processor time"]).astype(float)
    print(times.assign(all=times.sum(axis=1)).T)
    return tables
