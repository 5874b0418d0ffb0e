"""What is on offer, and what was understood of some data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardcast.catalog.plugins import installed
from wardcast.contracts.arrays import Floats
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.errors import InputError
from wardcast.contracts.gaps import carry_forward
from wardcast.contracts.phrases import counted
from wardcast.contracts.snapshot import BEDS
from wardcast.engine.planning.model_graph import Graph
from wardcast.observations.description import read_description
from wardcast.observations.draft import draft
from wardcast.study import checks
from wardcast.study.kinds import DataLike, Files
from wardcast.study.load import load
from wardcast.tables.files import replacing
from wardcast.tables.settings import ReadingOptions, running_totals

SPIKE_FACTOR, SPIKE_FACTOR_OF_BEDS = 10, 3
"""Events may be reported in batches, but beds fill and empty slowly."""
FROZEN_PERIODS = 14
PLURALS = {"frozen stretch": "frozen stretches"}


def models(data: DataLike | None = None, *, registry: Files = None) -> pd.DataFrame:
    """Every model, with the command that installs it if it needs one.

    With data, also the targets that it can forecast from them, and why not the usual ones.
    """
    known = checks.registry(registry)
    observations = None if data is None else load(data)
    archive = None if observations is None else Archive.of(observations)
    usual = list(archive.targets) if archive else []
    if archive is not None and observations is not None:
        known.frequency = archive.time.frequency
        with suppress(InputError):
            usual = list(checks.targets(None, archive, observations))
    rows = []
    for name in sorted(known.names):
        try:
            entry = known.entry(name)
            inputs = ", ".join([*(f"{key}: {model}" for key, model in entry.drivers.items()), *entry.members])
            row = {"model": name, "description": entry.description, "inputs": inputs, "citation": entry.citation}
            command = known.install_command(name)
            if archive is not None and command:
                row |= {"targets": "", "why_not": f"it is not installed: {command}"}
            elif archive is not None:
                row |= _suitability(Graph(known, archive, looks_back=True), name, usual)
            rows.append(row | {"install": command})
        except InputError as error:
            rows.append({"model": name, "description": f"Cannot be used. {error}"})
    return pd.DataFrame(rows).fillna("")


def _suitability(graph: Graph, name: str, usual: list[str]) -> dict[str, str]:
    archive = graph.archive
    reasons = {target: checks.unsuited(graph, name, (target,)).get(target) for target in archive.targets}
    least = graph.registry.entry(name).needs.history
    for target in (target for target, reason in reasons.items() if reason is None):
        most = int((~np.isnan(archive.final.values[target])).sum(axis=1).max())
        if most < least:
            reasons[target] = f"it needs {counted(least, 'value')} of {target}, and the data have {most}"
    suited = [target for target, reason in reasons.items() if reason is None]
    why_not = dict.fromkeys(str(reasons[target]) for target in usual if reasons[target])
    return {"targets": "any" if len(suited) == len(reasons) else ", ".join(suited), "why_not": "; ".join(why_not)}


def datasets() -> pd.DataFrame:
    """The data sets that can be loaded by name."""
    rows = []
    for name, offer in installed().datasets.items():
        about = read_description(offer.thing) if isinstance(offer.thing, Path) else offer.thing
        rows.append((name, about.title, about.publisher, about.licence))
    return pd.DataFrame(rows, columns=["name", "title", "publisher", "licence"])


def check_data(data: DataLike) -> pd.DataFrame:
    """One row per series: where it came from, its span, its gaps, and values that look wrong."""
    observations = load(data)
    archive = Archive.of(observations)
    final, rows = archive.final, []
    for name in archive.targets:
        values = final.values[name]
        reported = ~np.isnan(values)
        inside = (
            np.logical_or.accumulate(reported, axis=1) & np.logical_or.accumulate(reported[:, ::-1], axis=1)[:, ::-1]
        )
        dates, found = final.dates[reported.any(axis=0)], []
        for what, cells in _suspicious(values, name in BEDS).items():
            if cells.any():
                date, row = np.argwhere(cells.T)[0]
                count = counted(cells.sum(), what, PLURALS.get(what, ""))
                found.append(f"{count}, first in {final.locations[row]} on {final.dates[date]}")
        rows.append(
            {
                "series": name,
                "source": observations[name].attrs.get("source", ""),
                "locations": int(reported.any(axis=1).sum()),
                "first": str(dates[0]),
                "last": str(dates[-1]),
                "gaps": int((inside & ~reported).sum()),
                "lowest": np.nanmin(values),
                "highest": np.nanmax(values),
                "suspicious": "; ".join(found),
            }
        )
    return pd.DataFrame(rows)


def describe_data(
    data: str | Path,
    out: str | Path,
    *,
    columns: Mapping[str, str] | None = None,
    cumulative: str | Iterable[str] | None = None,
    **reading: Any,
) -> Path:
    """Write a first TOML description of a table, even of one that `load` refuses. It takes the options of `load`."""
    path, out = Path(data).expanduser(), Path(out).expanduser()
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out} cannot hold a description. Give a name that ends in .toml.")
    if out.exists():
        raise InputError(f"{out} exists already. Remove it, or give another name.")
    if path.is_dir() or path.suffix.lower() == ".toml" or reading.keys() & {"query", "git_versions"}:
        raise InputError(f"{path} is not a table. A description is written for a file such as a CSV or a workbook.")
    text = draft(path, out.parent, columns or {}, ReadingOptions.of(**reading), running_totals(cumulative))
    with replacing(out) as unfinished:
        unfinished.write_text(text, encoding="utf-8")
    return out


def _suspicious(values: Floats, is_stock: bool) -> dict[str, Any]:
    held = np.pad(carry_forward(values), ((0, 0), (7, 7)), constant_values=np.nan)
    around = [held[:, start : start + values.shape[1]] for start in range(15) if start != 7]
    factor = SPIKE_FACTOR_OF_BEDS if is_stock else SPIKE_FACTOR
    found = {"spike": values > factor * np.fmax.reduce(around) + SPIKE_FACTOR}
    if is_stock:
        found["sudden zero"] = (values == 0) & (np.minimum(around[6], around[7]) >= SPIKE_FACTOR)
        places = np.arange(values.shape[1])
        changed = np.maximum.accumulate(np.where(values != around[6], places, 0), axis=1)
        found["frozen stretch"] = (places - changed == FROZEN_PERIODS - 1) & (values >= SPIKE_FACTOR)
    return found
