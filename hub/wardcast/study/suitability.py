"""Whether the data are of the kind that a paper's model was made for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wardcast.catalog.registry import Registry
from wardcast.contracts.snapshot import Snapshot

PAPERS = ("papers", "published")
LEAST_DAYS, WAVE = 84, 1.6
"""Over at least so many days, the busiest four weeks of an epidemic lie this far above the quietest."""
DOUBTFUL = "its scenario may be far off"


def misfits(model: str, known: Registry, data: Snapshot, target: str) -> list[str]:
    """A warning if the model is a paper's, and the data lack its stages or show no epidemic."""
    if not any(name in known.groups.get(group, ()) for name in known.lineage(model) for group in PAPERS):
        return []
    stays, doubts = " ".join(known.entry(model).needs.stays), []
    if "icu" in stays and "icu" not in data.values:
        doubts.append("have no ICU beds, so it assumes that as many patients need intensive care as with COVID-19")
    if target in data.values:
        total = pd.DataFrame(data.values[target][:, -data.time.periods_in(730) :].T).ffill().sum(axis=1, min_count=1)
        months = total.dropna().rolling(data.time.periods_in(28)).mean().dropna()
        if data.time.days_in(len(months) + 1) >= LEAST_DAYS - 28 and np.max(months) < WAVE * np.min(months):
            doubts.append("show everyday demand, with no epidemic")
    if not doubts:
        return []
    return [
        f"{model} was made for COVID-19 and does not suit these data, which {' and which '.join(doubts)}. "
        f"So {DOUBTFUL}. Leave out --model to use auto."
    ]
