"""The page of a ranking, and of a forecast that could not be made."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from wardcast.catalog.registry import ORACLE
from wardcast.ranking.leaderboard import leaderboard
from wardcast.ranking.tally import Tallies
from wardcast.ranking.tuning import hindsight, tuned_models
from wardcast.report.figures import fans, gallery
from wardcast.report.pages.html import write_page
from wardcast.report.pages.remarks import remarks
from wardcast.report.prose import tables
from wardcast.report.prose.sentences import summary, weak_estimates
from wardcast.storage.reader import StoredRun

MOST_PICKED = 30


def groupings(run: StoredRun) -> list[tuple[str, ...]]:
    """The tallies that the page needs."""
    if run.manifest.kind not in ("backtest", "score"):
        return [()]
    return [(), ("horizon",), ("origin",), ("location",), *([("level",)] if len(run.levels) > 1 else [])]


def _picked_models(run: StoredRun, board: pd.DataFrame) -> list[str]:
    """For the pickers: the best first, the oracles last, and always the baseline."""
    baseline = run.manifest.baseline
    models = list(dict.fromkeys([*gallery.foremost(board, baseline), *board["model"], *run.scored_models]))
    models.sort(key=lambda model: model.endswith(ORACLE))
    return [model for rank, model in enumerate(models) if rank < MOST_PICKED or model == baseline]


def write_report(run: StoredRun, tallies: list[Tallies], path: Path) -> Path:
    manifest, targets, last = run.manifest, run.manifest.targets, run.manifest.origins[-1]
    ranks = len(tallies) > 1
    board = leaderboard(run, tallies[0], manifest.baseline)

    shown = leaderboard(run, tallies[-1], manifest.baseline) if tallies[-1].of_series else board

    stays = gallery.fitted_stays(run)
    exhibits, weighted = gallery.of_estimates(run, stays)
    if ranks:
        for target, comparing in gallery.of_rankings(run, tallies, board).items():
            exhibits[target] |= comparing

    models = _picked_models(run, board) if ranks else run.scored_models
    picks = fans.picker_data(run, models)
    content: dict[str, Any] = {
        "targets": targets,
        "exhibits": [exhibits[target] for target in targets],
        "fan": fans.fan(run, [models[0]] * 2, targets[0], run.locations[0], last),
        "picks": picks,
    }
    return write_page(
        "page.html",
        path,
        content,
        **remarks(run, with_notes=not ranks),
        time=run.time,
        ranks=ranks,
        sentences=summary(run, lambda: tallies[0]),
        boards={name: tables.short_leaderboard(rows) for name, rows in shown.groupby("target", sort=False)},
        pooled=len(run.levels) > 1,
        weak=weak_estimates(stays),
        figures={name for own in exhibits.values() for name in own},
        weights=weighted,
        tuned=tuned_models(run),
        settings=tables.short_tuning(hindsight(run)),
        picks=picks,
    )
