"""Runs that cannot be made again: each forecast as it was issued, and runs of an earlier format.

Each stays whole, as a run's folder of its own under `kept/`. Nothing ever changes or removes it.
"""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wardcast.contracts.errors import InputError
from wardcast.fingerprint.files import digest
from wardcast.storage.folder import MANIFEST, RunFolder
from wardcast.storage.manifest import FORMAT, Manifest
from wardcast.tables.files import ANOTHER_OUT, replacing, writing_to

KEPT = "kept"
SAME_FORECAST = ("results", "observations", "locations", "capacity", "capacity_changes", "occupancy", "risk")


class Issue(NamedTuple):
    folder: Path
    manifest: Manifest
    time: str
    """In UTC."""


def issue_time(before: Manifest | None, now: Manifest, is_new: bool) -> str:
    """A command that finds its forecast made already issues nothing."""
    if before is None or not (before.issued and before.complete) or is_new:
        return datetime.now(UTC).isoformat(timespec="milliseconds")
    is_same = all(getattr(before, name) == getattr(now, name) for name in SAME_FORECAST)
    return before.issued if is_same else issue_time(None, now, is_new)


def place_of(manifest: Manifest, folder: Path) -> Path | None:
    """Where the folder's run is kept. None if it need not be."""
    if not (manifest.kind == "forecast" and manifest.complete) and manifest.wardcast_format == FORMAT:
        return None
    identity = repr((manifest.issued, manifest.observations, [record.file for record in manifest.results]))
    day = np.datetime64(manifest.origins[-1], "D")
    return folder / KEPT / f"{manifest.kind}-{day}-{digest(identity.encode())[:8]}"


def keep(manifest: Manifest, store: RunFolder) -> None:
    """Of the run that the folder holds now. The manifest goes last, so the copy is a run only once it is whole."""
    place = None if store.temporary else place_of(manifest, store.folder)
    if place is None:
        return
    records = [*manifest.results, *(manifest.earlier.results if manifest.earlier else ())]
    paths = [store.folder / manifest.observations, *store.folder.glob("report*.html")]
    for file in {record.file for record in records}:
        paths += [store.path(file), store.path(file, ".samples")]
    with writing_to(place, ANOTHER_OUT):
        for path in [*paths, store.folder / MANIFEST]:
            copy = place / path.relative_to(store.folder)
            if path.exists() and not copy.exists():
                _share(path, copy)


def issues(folder: Path) -> list[Issue]:
    """Every forecast that was issued into the folder, the earliest first."""
    found: dict[Path | None, Issue] = {}
    for place in [*sorted(folder.glob(f"{KEPT}/forecast-*")), folder]:
        with suppress(InputError):  # A copy that a crash cut short is made whole by the next command.
            manifest = RunFolder(place).manifest()
            if manifest.kind == "forecast" and manifest.complete and (manifest.issued or manifest.wardcast_format == 1):
                written = datetime.fromtimestamp((place / MANIFEST).stat().st_mtime, UTC).isoformat(timespec="seconds")
                found.setdefault(place_of(manifest, folder), Issue(place, manifest, manifest.issued or written))
    return sorted(found.values(), key=lambda issue: issue.time)


def _share(path: Path, copy: Path) -> None:
    """A hard link takes no room. It is safe because a run's files are replaced, and never written into."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, copy)
    except OSError:
        with replacing(copy, ANOTHER_OUT) as unfinished:
            shutil.copy2(path, unfinished)
