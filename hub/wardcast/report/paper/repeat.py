"""The files with which anyone can repeat a run: the study, its data and its models, and the libraries' versions."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.contracts.phrases import listed
from wardcast.storage.manifest import Manifest
from wardcast.storage.reader import StoredRun
from wardcast.tables.inert import inert_csv

STUDY, DATA, MODELS, DAYS, VERSIONS = "study.toml", "data.nc", "models.toml", "special_days.csv", "requirements.txt"
REPEATED = ("origin", "recent", "risk", "refit", "keep", "nowcast", "occupancy", "sum_by", "ignore", "level_change")


def versions(manifest: Manifest) -> dict[str, str]:
    """Of Python and the libraries, when the run was made."""
    found: dict[str, str] = {}
    for about in manifest.definitions.values():
        parts = {part: held for part, held in about.basis.items() if part == "Python" or part.startswith("library ")}
        found |= {part.removeprefix("library "): held for part, held in parts.items()}
    return dict(sorted((found | {"wardcast": manifest.wardcast_version}).items()))


def write_versions(manifest: Manifest, folder: Path) -> None:
    held = versions(manifest)
    lines = [f"# Python {held.pop('Python')}"] if "Python" in held else []
    # One that was installed from a folder has a digest after its number, which pip would not find.
    lines += [f"{name}=={number.partition('+')[0]}" for name, number in held.items()]
    (folder / VERSIONS).write_text("\n".join([*lines, ""]), "utf-8")


def write_study(run: StoredRun, folder: Path) -> list[str]:
    """Returns what a reader must know to repeat it."""
    import tomli_w

    manifest = run.manifest
    if manifest.kind not in ("backtest", "forecast") or manifest.wardcast_format < 2 or run.has_earlier:
        return ["There is no study file, because that takes one backtest or forecast that this release made."]
    study, remarks = _study(run), _remarks(manifest)
    shutil.copyfile(run.store.folder / manifest.observations, folder / DATA)
    if manifest.foreknown.special_days:
        days = pd.DataFrame(manifest.foreknown.special_days, columns=["date", "name", "location"])
        (folder / DAYS).write_text(inert_csv(days), "utf-8")
    entries = {name: entry for name, entry in manifest.own_models.items() if entry is not None}
    if entries:
        study["registry"] = MODELS
        (folder / MODELS).write_text(tomli_w.dumps({"models": entries}), "utf-8")
    (folder / STUDY).write_text(f"# wardcast {manifest.kind} {STUDY}\n{tomli_w.dumps(study)}", "utf-8")
    return remarks


def _study(run: StoredRun) -> dict[str, Any]:
    """What the options came to, so that it does not rest on defaults. The data have been read already."""
    manifest, told = run.manifest, run.manifest.foreknown
    study: dict[str, Any] = {"data": DATA, "target": manifest.targets, "models": manifest.models}
    if manifest.locations != list(run.archive.final.locations):
        study["locations"] = manifest.locations
    study |= {"horizon": manifest.horizons[1], "samples": manifest.samples, "seed": manifest.seed}
    study |= {key: manifest.study[key] for key in REPEATED if key in manifest.study}
    holidays = [*_codes(manifest), *([DAYS] if told.special_days else [])]
    optional: dict[str, Any] = {"since": manifest.since, "window": manifest.window, "holidays": holidays}
    optional |= {"known": told.plans, "future": {driver: Path(table).name for driver, table in told.futures.items()}}
    optional |= {"origins": manifest.origins} if manifest.kind == "backtest" else {"capacity": _capacity(run)}
    return study | {key: value for key, value in optional.items() if value}


def _capacity(run: StoredRun) -> dict[str, dict[str, Any]]:
    first = run.manifest.origins[-1]
    capacity: dict[str, dict[str, Any]] = {target: dict(places) for target, places in run.manifest.capacity.items()}
    for target, places in run.manifest.capacity_changes.items():
        capacity[target] |= {place: {first: capacity[target][place], **later} for place, later in places.items()}
    return capacity


def _codes(manifest: Manifest) -> list[str]:
    """Those that the user gave. Without any, the data's own apply."""
    codes = list(manifest.foreknown.holidays.values())
    return codes[0] if "holidays" in manifest.study and codes and all(own == codes[0] for own in codes) else []


def _remarks(manifest: Manifest) -> list[str]:
    remarks = []
    in_python = [name for name, entry in manifest.own_models.items() if entry is None]
    if in_python:
        remarks.append(
            f"No file can define {listed(in_python)}, which came from Python. To repeat the study, call "
            f'wardcast.{manifest.kind}("{STUDY}", models=...) with the same models, or make them plugins.'
        )
    submitted = [name for name in manifest.models if name not in (*manifest.definitions, *manifest.unsuited)]
    if submitted:
        remarks.append(f"The forecasts of {listed(submitted, 3)} come from the hub, which must stay where it is.")
    with_files = [name for name, entry in manifest.own_models.items() if entry and _names_files(entry)]
    if with_files:
        remarks.append(f"{MODELS} gives the full path of the files of {listed(with_files)}. They are not copied.")
    if manifest.foreknown.futures:
        remarks.append(f"Put the tables of {listed(manifest.foreknown.futures)} beside {STUDY}. The run has no copy.")
    if isinstance(manifest.study.get("horizon"), list) and manifest.horizons[0] < 1:
        remarks.append(f"To include the past horizons, pass horizon=range({manifest.horizons[0]}, ...) in Python.")
    return remarks


def _names_files(entry: dict[str, Any]) -> bool:
    return any(isinstance(value, str) and Path(value).is_absolute() for value in entry.get("options", {}).values())
