"""The files of a new hub that teams can submit to."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from wardcast import __version__
from wardcast.contracts.arrays import Dates
from wardcast.contracts.data_versions import Archive
from wardcast.contracts.forecast import LEVELS
from wardcast.contracts.keys import Hierarchy
from wardcast.hubverse.config.task_ids import target_id
from wardcast.hubverse.write.rows import write_config
from wardcast.tables.files import replacing

SAMPLES = {1, 1000}
"""The fewest and the most that a team may give."""
DAYS_TO_SUBMIT = {"daily": 1, "weekly": 3}
"""After the round's date, which is the last date of its data."""
TEMPLATES = {
    "validations.yml": "hub-config/validations.yml",
    "validate.yml": ".github/workflows/validate.yml",
    "README.md": "README.md",
    "metadata.md": "model-metadata/README.md",
    "output.md": "model-output/README.md",
}


def write_hub(
    folder: Path,
    name: str,
    archive: Archive,
    targets: Sequence[str],
    places: Sequence[str],
    rounds: Dates,
    horizon: int,
) -> None:
    time, keys, horizons = archive.time, _keys(archive, places), np.arange(1, horizon + 1)
    dates = np.union1d(time.shift(rounds[:, np.newaxis], horizons), archive.final.dates)
    task_ids = {
        "reference_date": time.labels(rounds),
        **{str(column): labels.unique().tolist() for column, labels in keys.items()},
        "target": list(targets),
        "horizon": horizons.tolist(),
        "target_end_date": time.labels(time.between(dates[0], dates[-1])),
    }
    folder.mkdir()
    closes = DAYS_TO_SUBMIT[time.frequency]
    write_config(folder, name, task_ids, LEVELS.tolist(), SAMPLES, time.unit, archive.final.totalled, closes)
    write_time_series(folder, archive, targets, places)
    for template, path in TEMPLATES.items():
        text = files(__package__).joinpath("templates", template).read_text("utf-8")
        for word, value in {"UNIT": time.unit, "VERSION": __version__, "CLOSES": str(closes)}.items():
            text = text.replace(f"@{word}@", value)
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")


def _keys(archive: Archive, places: Sequence[str]) -> pd.DataFrame:
    keys = [archive.final.keys[archive.final.row_of[name]] for name in places]
    return pd.DataFrame([(key.location, *key.values) for key in keys], columns=["location", *Hierarchy(keys).splits])


def write_time_series(folder: Path, archive: Archive, targets: Sequence[str], places: Sequence[str]) -> Path:
    """If the data have versions, each lists the values that are new or have changed."""
    rows, keys, frames = [archive.final.row_of[name] for name in places], _keys(archive, places), []
    is_versioned = bool(archive.versions.keys() & set(targets))
    for target in targets:
        values = archive.versions.get(target, archive.final.values[target][..., np.newaxis])[rows]
        before = np.pad(values[..., :-1], ((0, 0), (0, 0), (1, 0)), constant_values=np.nan)
        row, column, version = np.nonzero(~np.isnan(values) & (values != before))
        dates = archive.final.dates[column]
        frame = keys.iloc[row].assign(target=target_id(target), observation=values[row, column, version])
        frame.insert(0, "target_end_date", dates)
        known = archive.published[version] if target in archive.versions else dates
        frames.append(frame.assign(as_of=known) if is_versioned else frame)
    path = folder / "target-data" / "time-series.csv"
    with replacing(path) as unfinished:
        pd.concat(frames).to_csv(unfinished, index=False, float_format="%.15g", lineterminator="\n")
    return path
