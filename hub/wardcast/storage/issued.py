"""The record of a folder's issued forecasts, as runs that can be read and scored."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from wardcast.contracts.errors import InputError
from wardcast.storage.folder import RunFolder
from wardcast.storage.kept import Issue, issues
from wardcast.storage.manifest import Record
from wardcast.storage.reader import StoredRun


def issues_in(folder: Path) -> list[Issue]:
    found = issues(folder)
    if not found:
        raise InputError(
            f"No forecast was issued into {folder}. Give the folder that --out of wardcast forecast named."
        )
    return found


def opened(issue: Issue) -> StoredRun:
    run = StoredRun(RunFolder(issue.folder))
    run.manifest.issued = issue.time
    return run


def earlier_issues(run: StoredRun) -> list[Issue]:
    """Those that were made before this forecast, at its period, and from its origin or an earlier one."""
    if "earlier issues" not in run.memory:
        now, origin = run.manifest.issued or "", run.manifest.origins[-1]
        before = [issue for issue in issues(run.store.folder) if issue.time < now]
        run.memory["earlier issues"] = [i for i in _alike(before, run) if i.manifest.origins[-1] <= origin]
    return run.memory["earlier issues"]


def _alike(found: Sequence[Issue], run: StoredRun) -> list[Issue]:
    def name(issue: Issue) -> str:
        return issue.manifest.time.frequency if issue.manifest.time else opened(issue).time.name

    return [issue for issue in found if name(issue) == run.time.name]


def as_backtest(run: StoredRun, found: Sequence[Issue]) -> StoredRun:
    """The issues as one run, whose data are this one's. Of two forecasts from one origin, the first counts."""
    found = _alike(found, run)
    records: list[Record] = []
    homes: dict[str, Path] = {}
    first: dict[tuple[str, str, str], str] = {}
    for issue in found:
        for record in issue.manifest.results:
            if record.role == "input" or record.origin != issue.manifest.origins[-1]:
                continue
            keys = {target: (record.model, target, record.origin) for target in record.targets}
            targets = [target for target, key in keys.items() if first.setdefault(key, issue.time) == issue.time]
            if targets:
                records.append(record.model_copy(update={"role": "result", "targets": targets}))
                homes[record.file] = issue.folder
    manifests = [issue.manifest for issue in found] or [run.manifest]
    together = {
        "kind": "backtest",
        "models": list(dict.fromkeys(record.model for record in records)),
        "targets": list(dict.fromkeys(name for manifest in manifests for name in manifest.targets)),
        "locations": list(dict.fromkeys(name for manifest in manifests for name in manifest.locations)),
        "origins": sorted({manifest.origins[-1] for manifest in manifests}),
        "horizons": (min(m.horizons[0] for m in manifests), max(m.horizons[1] for m in manifests)),
        "definitions": {name: about for manifest in manifests for name, about in manifest.definitions.items()},
        "results": records,
        "complete": True,
        "earlier": None,
    }
    return StoredRun(run.store.reading_from(homes), manifest=run.manifest.model_copy(update=together))
