"""The report's plots as functions of a run. Each returns a plotly figure; `target` is the run's first by default."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from wardcast.api.run import Run
from wardcast.catalog.registry import ORACLE
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.forecast import FIT
from wardcast.contracts.keys import ALL
from wardcast.contracts.phrases import listed
from wardcast.outlook.effects import effects
from wardcast.ranking.chains import chain_errors
from wardcast.ranking.leaderboard import leaderboard as ranked
from wardcast.ranking.spread import coverage_by_level, rank_table
from wardcast.ranking.tally import tally
from wardcast.report.figures import bands, comparisons, fans, gallery
from wardcast.report.figures.style import Figure, label, labels
from wardcast.report.prose.omissions import MOST_NAMED, models_not_drawn
from wardcast.report.prose.words import place
from wardcast.study import checks
from wardcast.tables.names import matched

__all__ = [
    "bias",
    "calibration",
    "chain",
    "coverage",
    "effect",
    "fan",
    "fit",
    "leaderboard",
    "oracle",
    "pairwise",
    "pit",
    "ranks",
    "risk",
    "skill",
    "stays",
    "weights",
    "wis_parts",
]
NOTE_LETTERS = 90


def _figure(made: Figure | None, title: str, otherwise: str = "", note: str = "") -> go.Figure:
    """The `title` says which series is drawn, and the `note` what is left out."""
    if made is None:
        raise InputError(f"There is nothing to plot: {otherwise}.")
    lines = labels(textwrap.wrap(note, NOTE_LETTERS))
    heading = {"text": label(title), "subtitle": {"text": "<br>".join(lines)}, "font": {"size": 15}}
    position = {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 10, "b": 16}, "automargin": True}
    figure = go.Figure(made)
    figure.update_layout(dragmode="zoom", title=heading | position, height=figure.layout.height + 40 + 16 * len(lines))
    return figure


def _target(run: Run, target: str | None) -> str:
    return matched("target", target or run.targets[0], run.targets)


def _scored(run: Run, target: str | None) -> str:
    """The title of a plot of scores."""
    return _target(run, target) + (", totals and parts pooled" if len(run._stored.levels) > 1 else "")


def _location(run: Run, location: str | None) -> str:
    """The name of a series. By default the first of the highest level, and for a location its total."""
    keys, names = run._stored.keys, list(run._stored.locations)
    first = keys.index[keys["level"] == run._stored.levels[0]].append(keys.index)[0]
    totals = keys.index[(keys["location"] == location) & (keys[run.splits] == ALL).all(axis=1)]
    return matched("location", next(iter(totals), location or first), names)


def _board(run: Run, target: str | None, scale: str = "natural", by: str | None = None) -> pd.DataFrame:
    (tallies,) = tally(run._stored, [[by] if by else []], scale, each_series=True)
    board = ranked(run._stored, tallies, run._stored.manifest.baseline)
    rows = board[(board["target"] == _target(run, target)) & board["wis"].notna()]
    if rows.empty:
        raise InputError(f"There is nothing to plot: no forecast of {_target(run, target)} has been scored.")
    return rows


def _models(run: Run, models: checks.Names, target: str, scale: str = "natural") -> tuple[list[str], str]:
    """Those named or else the best, and a note on the models that were left out unasked."""
    board = _board(run, target, scale)
    if checks.names(models):
        return [matched("model", name, list(board["model"])) for name in checks.names(models)], ""
    best = gallery.foremost(board, run._stored.manifest.baseline)
    left_out = models_not_drawn(board, best)
    return best, f"{left_out} Choose with models=." if left_out else ""


def _others(names: Sequence[str], argument: str) -> str:
    return f"Not drawn: {listed(names, MOST_NAMED)}. Choose with {argument}=." if len(names) else ""


def fan(
    run: Run,
    *,
    models: checks.Names = None,
    target: str | None = None,
    location: str | None = None,
    origin: checks.Date | None = None,
) -> go.Figure:
    """Median, 50% and 90% intervals over the observations. By default the first two models, at the last origin."""
    stored, target, location = run._stored, _target(run, target), _location(run, location)
    names = [matched("model", name, stored.scored_models) for name in checks.names(models)]
    note = "" if names else _others(run.models[2:], "models")
    day = stored.manifest.origins[-1] if origin is None else str(checks.date(origin, "origin", stored.time))
    if day not in stored.scored_origins:
        raise unknown("origin", day, stored.scored_origins)
    made = fans.fan(stored, names or run.models[:2], target, location, day)
    return _figure(made, f"{target}{place(location)}, from {day}", note=note)


def fit(run: Run, *, model: str | None = None, target: str | None = None, location: str | None = None) -> go.Figure:
    """A forecast's fit to the history, with its 95% interval and the observations."""
    name = matched("model", model or run.models[0], run.models)
    target, location = _target(run, target), _location(run, location)
    rows = _rows(run._stored.tables.get(FIT), model=name, target=target, location=location)
    made = None if rows is None else bands.fit(rows)
    return _figure(made, target + place(location), f"{name} gives no fit there, or the run is a backtest")


def effect(run: Run, *, target: str | None = None, location: str | None = None, model: str | None = None) -> go.Figure:
    """A scenario less the status quo by date, with its 90% interval. By default the first scenario."""
    target, location = _target(run, target), _location(run, location)
    run.effects()  # Only a what-if has any.
    name = matched("model", model or run.models[1], run.models[1:])
    rows = _rows(effects(run._stored).by_date, model=name, target=target, location=location)
    made = None if rows is None else bands.effect(rows)
    return _figure(made, target + place(location), "one of the two has no forecast there")


def _rows(table: pd.DataFrame | None, **wanted: str) -> pd.DataFrame | None:
    rows = None if table is None else table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]
    return None if rows is None or rows.empty else rows


def risk(run: Run, *, target: str | None = None, location: str | None = None) -> go.Figure:
    """The chance of having exceeded capacity by each date. By default for the first series that has a capacity."""
    stored, capacities = run._stored, run._stored.manifest.capacity
    target = _target(run, target or next(iter(capacities), None))
    with_capacity = [name for name in stored.locations if name in capacities.get(target, {})]
    location = _location(run, location or next(iter(with_capacity), None))
    curves = {key[0]: curve for key, curve in fans.risks(stored).items() if key[1:] == (target, location)}
    made = fans.risk(curves, stored.target_dates(stored.manifest.origins[-1])) if curves else None
    series = target + place(location)
    return _figure(made, series, f"{series} has no capacity, or no paths")


def leaderboard(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Relative WIS with its 95% interval."""
    return _figure(comparisons.ranking(_board(run, target, scale)), _scored(run, target))


def skill(
    run: Run, by: str = "horizon", *, target: str | None = None, scale: str = "natural", models: checks.Names = None
) -> go.Figure:
    """Relative WIS by horizon, origin, month or location. By default for the best 12 models and the baseline."""
    target = _target(run, target)
    board = _board(run, target, scale, by)
    names, note = _models(run, models, target, scale)
    if by != "location":
        return _figure(comparisons.skill_lines(board, by, names), _scored(run, target), note=note)
    return _figure(
        comparisons.skill_map(board, names), _scored(run, target), note=f"{note} {gallery.locations_not_drawn(board)}"
    )


def pairwise(run: Run, *, target: str | None = None, scale: str = "natural", models: checks.Names = None) -> go.Figure:
    """Each model's WIS over each other's. By default for the best 12 models and the baseline."""
    target, pairs = _target(run, target), run.pairwise(scale=scale)
    names, note = _models(run, models, target, scale)
    return _figure(
        comparisons.pairwise_matrix(pairs[pairs["target"] == target], names), _scored(run, target), note=note
    )


def pit(run: Run, *, target: str | None = None, models: checks.Names = None) -> go.Figure:
    """Non-randomised PIT histograms. By default for the best 12 models and the baseline."""
    target = _target(run, target)
    names, note = _models(run, models, target)
    (overall,) = tally(run._stored, [()], "natural", charts=True)
    return _figure(
        comparisons.pit_histograms(gallery.pit_masses(overall, target, names)), _scored(run, target), note=note
    )


def coverage(run: Run, *, target: str | None = None) -> go.Figure:
    """The share of outcomes inside the 50% and 90% intervals."""
    return _figure(comparisons.coverage(_board(run, target)), _scored(run, target))


def calibration(run: Run, *, target: str | None = None, models: checks.Names = None) -> go.Figure:
    """The coverage of each central interval against its level. By default for the best 12 models and the baseline."""
    target = _target(run, target)
    names, note = _models(run, models, target)
    table = coverage_by_level(tally(run._stored, [()], "natural", charts=True)[0])
    return _figure(comparisons.calibration(table[table["target"] == target], names), _scored(run, target), note=note)


def wis_parts(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Each model's mean WIS, as dispersion, overprediction and underprediction."""
    return _figure(comparisons.wis_parts(_board(run, target, scale)), _scored(run, target))


def ranks(run: Run, *, target: str | None = None) -> go.Figure:
    """How often each model's WIS came first, second and so on."""
    table = rank_table(run._stored, tally(run._stored, [()], "natural", ranks=True)[0])
    rows = _rows(table, target=_target(run, target))
    return _figure(
        None if rows is None else comparisons.ranks(rows), _scored(run, target), "no two models share a forecast"
    )


def bias(run: Run, *, target: str | None = None) -> go.Figure:
    """Whether each model forecasts too low or too high."""
    return _figure(comparisons.bias(_board(run, target)), _scored(run, target))


def oracle(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Each chained model beside its oracle."""
    made = comparisons.oracle(_board(run, target, scale), ORACLE)
    return _figure(made, _scored(run, target), "the run has no model beside its oracle")


def chain(run: Run, *, target: str | None = None) -> go.Figure:
    """A driver's error against the bias of the model that it drives."""
    target = _target(run, target)
    errors = chain_errors(run._stored, target)
    if errors.empty:
        raise InputError("There is nothing to plot: no scored model has a driver.")
    return _figure(comparisons.chain(errors), _scored(run, target), note=gallery.points_not_drawn(errors))


def weights(run: Run, *, model: str | None = None) -> go.Figure:
    """An ensemble's weights over time."""
    table = run.weights(model)
    if table.empty:
        raise InputError("There is nothing to plot: no model reports weights.")
    ensembles = list(table["model"].unique())
    drawn = model if model in ensembles else ensembles[0]
    others = [name for name in ensembles if name != drawn and name in run.models and model is None]
    made = comparisons.weights(table[table["model"] == drawn])
    return _figure(made, f"Weights in {drawn}", note=_others(others, "model"))


def stays(run: Run) -> go.Figure:
    """Fitted lengths of stay at the last origin."""
    table = gallery.fitted_stays(run._stored)
    return _figure(comparisons.stays(table) if len(table) else None, "Fitted stays", "no model estimates a stay")
