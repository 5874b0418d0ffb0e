"""The page of a backtest or a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wardcast.compare import ensembles
from wardcast.compare.chains import chain_errors
from wardcast.compare.effects import effects
from wardcast.compare.leaderboard import leaderboard, pairwise
from wardcast.compare.outlook import outlook, peaks
from wardcast.compare.tally import Tallies
from wardcast.contracts.forecast import FIT
from wardcast.io.provenance import columns_in_words
from wardcast.registry import ORACLE
from wardcast.report import bands, comparisons, fans, tables
from wardcast.report.html import write_page
from wardcast.report.planning import by_urgency
from wardcast.report.sentences import failure_counts, last_notes, summary, weak_estimates
from wardcast.report.style import Figure
from wardcast.report.tables import MOST_ROWS
from wardcast.report.words import in_whole_numbers
from wardcast.storage.reader import StoredRun

MOST_MODELS = 12
MOST_PICKED = 30


def foremost(board: pd.DataFrame, baseline: str) -> list[str]:
    """The best models that made at least half as many forecasts as any, and the baseline."""
    models = board["model"][board["wis"].notna() & (board["n"] >= board["n"].max() / 2)].tolist()
    return models[:MOST_MODELS] + [baseline] * (baseline in models[MOST_MODELS:])


def pit_masses(overall: Tallies, target: str, models: Sequence[str]) -> dict[str, Any]:
    pit = overall.parts[target,].pit
    return {model: np.asarray(pit)[list(overall.models).index(model)] for model in models} if np.ndim(pit) else {}


def fitted_stays(run: StoredRun) -> pd.DataFrame:
    used = {part for model in run.manifest.models for part in ensembles.parts(run, model)}
    table = run.estimates(used & run.manifest.definitions.keys(), last=True)
    return table[table["parameter"].astype(str).str.contains("stay")]


def _comparisons(run: StoredRun, tallies: list[Tallies], overall: pd.DataFrame) -> dict[str, list[Figure | None]]:
    """By figure, one for each target."""
    baseline, targets = run.manifest.baseline, run.manifest.targets
    boards = [overall, *(leaderboard(run, each, baseline, intervals=False) for each in tallies[1:])]
    pairs, found = pairwise(run, tallies[0]), dict[str, list[Figure | None]]()
    for place, target in enumerate(targets):
        board, horizon, origin, location = (table[table["target"] == target] for table in boards)
        if not (models := foremost(board, baseline)):
            continue
        best, errors, rivals = board[board["model"].isin(models)], chain_errors(run, target), len(models) > 1
        made = {
            "ranking": comparisons.ranking(best) if rivals else None,
            "horizon": comparisons.skill_lines(horizon, "horizon", models) if rivals else None,
            "time": comparisons.skill_lines(origin, "origin", models) if rivals else None,
            "location": comparisons.skill_map(location, models) if rivals and len(run.locations) > 1 else None,
            "pairwise": comparisons.pairwise_matrix(pairs[pairs["target"] == target], models) if rivals else None,
            "pit": comparisons.pit_histograms(pit_masses(tallies[0], target, models)),
            "coverage": comparisons.coverage(best),
            "bias": comparisons.bias(best),
            "oracle": comparisons.oracle(board, ORACLE),
            "chain": comparisons.chain(errors) if len(errors) else None,
        }
        for name in (name for name in made if made[name]):
            found.setdefault(name, [None] * len(targets))[place] = made[name]
    return found


def _planner(run: StoredRun) -> dict[str, Any]:
    highest, days = (in_whole_numbers(table, run) for table in (peaks(run, run.manifest.risk), outlook(run)))
    if highest.empty:
        return {}
    first = by_urgency(highest).iloc[0]
    return {
        "peaks": tables.short_peaks(highest.head(MOST_ROWS), run.manifest.risk),
        "days": tables.short_outlook(days) if len(days) <= MOST_ROWS else None,
        "first": (first["target"], first["location"]),
    }


def groupings(run: StoredRun) -> list[tuple[str, ...]]:
    """The tallies that the page needs."""
    return [(), ("horizon",), ("origin",), ("location",)] if run.manifest.kind in ("backtest", "score") else [()]


def write_report(run: StoredRun, tallies: list[Tallies], path: Path) -> Path:
    manifest, targets = run.manifest, run.manifest.targets
    ranks = len(tallies) > 1
    board = leaderboard(run, tallies[0], manifest.baseline)
    figures, planner = _comparisons(run, tallies, board) if ranks else {}, {} if ranks else _planner(run)
    weights = [dict(iter(ensembles.weights(run, target=target).groupby("model"))) for target in targets]
    weighted = list(dict.fromkeys(model for held in weights for model in held))
    for number, model in enumerate(weighted):
        figures[f"weights-{number}"] = [comparisons.weights(held[model]) if model in held else None for held in weights]
    if len(stays := fitted_stays(run)):
        own = [stays[stays["target"].map(lambda names, name=target: name in names.split(","))] for target in targets]
        figures["stays"] = [comparisons.stays(rows) if len(rows) else None for rows in own]
    models = [*(foremost(board, manifest.baseline) + list(board["model"]) if ranks else ()), *run.scored_models]
    models = sorted(dict.fromkeys(models), key=lambda model: model.endswith(ORACLE))
    models = list(dict.fromkeys([*models[:MOST_PICKED], *({manifest.baseline} & set(models))]))
    picks, last = fans.picker_data(run, models, targets), manifest.origins[-1]
    target, location = planner.get("first", (targets[0], None))
    places = {"target": targets, "location": picks["locations"]}
    fits, changes = None if ranks else run.tables.get(FIT), effects(run) if manifest.kind == "what-if" else None
    content = {
        "fits": {} if fits is None else bands.by_pick(fits, places | {"model": models}),
        "effects": {} if changes is None else bands.by_pick(changes.by_date, places),
        "targets": targets,
        "figures": figures,
        "fan": fans.fan(run, [models[0]] * 2, targets[0], run.locations[0], last),
        "risk": fans.risk({"": [], " ": []}, run.target_dates(last)),
        "picks": picks,
        "first": {"target": targets.index(target), "location": location, "compare": manifest.kind == "what-if"},
    }
    return write_page(
        "page.html",
        path,
        content,
        manifest=manifest,
        title=run.data.attrs.get("title", ""),
        columns=columns_in_words(run.data) if "roles" in run.data.attrs else "",
        unit="days" if run.archive.final.period == 1 else "weeks",
        ranks=ranks,
        sentences=summary(run, lambda: tallies[0]),
        boards={name: tables.short_leaderboard(rows) for name, rows in board.groupby("target", sort=False)},
        planner=planner,
        effects=tables.short_effects(changes.totals.head(MOST_ROWS)) if changes and len(changes.totals) else None,
        weak=weak_estimates(stays),
        figures=figures,
        weights=weighted,
        picks=picks,
        notes=[] if ranks else last_notes(run),
        failures=tables.shown(failure_counts(run).head(MOST_ROWS)),
    )
