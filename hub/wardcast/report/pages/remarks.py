"""What the pages of a run say around its results: warnings at the top, and notes and failures at the end."""

from __future__ import annotations

from typing import Any

from wardcast.observations.provenance import columns_in_words
from wardcast.outlook.full_units import HIDDEN_DEMAND
from wardcast.report.prose import omissions, tables
from wardcast.report.prose.sentences import failure_counts, last_notes
from wardcast.storage.manifest import Manifest
from wardcast.storage.reader import StoredRun


def _is_alert(warning: str, manifest: Manifest) -> bool:
    is_grave = any(
        words in warning for words in ("stale", "stops short", "falls away", "does not suit these data", HIDDEN_DEMAND)
    )
    return is_grave or warning.partition(": ")[0] in manifest.models


def remarks(run: StoredRun, with_notes: bool) -> dict[str, Any]:
    """The fields of frame.html, alerts.html and method.html."""
    manifest = run.manifest
    alerts = [warning for warning in manifest.warnings if _is_alert(warning, manifest)]
    return {
        "manifest": manifest,
        "title": run.data.attrs.get("title", ""),
        "columns": columns_in_words(run.data) if "roles" in run.data.attrs else "",
        "not_targets": omissions.not_targets(run),
        "alerts": [*manifest.caveats(), *alerts],
        "set_apart": manifest.foreknown.on_dates_set_apart(),
        "further_warnings": len(manifest.warnings) - len(alerts),
        "notes": last_notes(run) if with_notes else [],
        "failures": tables.shown(failure_counts(run)),
    }
