"""The report's plots as functions of a run. Each returns a plotly figure; `target` is the run's first by default."""

from __future__ import annotations

import pandas as pd
import plotly.graph_objects as go

from wardcast.api.options import checks
from wardcast.api.run import Run
from wardcast.compare.chains import chain_errors
from wardcast.compare.tally import tally
from wardcast.contracts.errors import InputError, unknown
from wardcast.contracts.forecast import FIT
from wardcast.io.names import matched
from wardcast.registry import ORACLE
from wardcast.report import bands, comparisons, fans, page
from wardcast.report.style import Figure

__all__ = [
    "bias",
    "chain",
    "coverage",
    "effect",
    "fan",
    "fit",
    "leaderboard",
    "oracle",
    "pairwise",
    "pit",
    "risk",
    "skill",
    "stays",
    "weights",
]


def _figure(made: Figure | None, otherwise: str = "") -> go.Figure:
    if made is None:
        raise InputError(f"There is nothing to plot: {otherwise}.")
    return go.Figure(made).update_layout(dragmode="zoom")


def _target(run: Run, target: str | None) -> str:
    return matched("target", target or run.targets[0], run.targets)


def _location(run: Run, location: str | None) -> str:
    return matched("location", location or run.locations[0], run.locations)


def _board(run: Run, target: str | None, scale: str = "natural", by: str | None = None) -> pd.DataFrame:
    board = run.leaderboard(by, scale=scale)
    if (rows := board[(board["target"] == _target(run, target)) & board["wis"].notna()]).empty:
        raise InputError(f"There is nothing to plot: no forecast of {_target(run, target)} has been scored.")
    return rows


def _models(run: Run, target: str | None, scale: str = "natural") -> list[str]:
    return page.foremost(_board(run, target, scale), run._stored.manifest.baseline)


def fan(
    run: Run,
    *,
    models: checks.Names = None,
    target: str | None = None,
    location: str | None = None,
    origin: checks.Date | None = None,
) -> go.Figure:
    """Median, 50% and 90% intervals over the observations. By default the first two models, at the last origin."""
    stored = run._stored
    names = [matched("model", name, stored.scored_models) for name in checks.names(models)] or run.models[:2]
    day = stored.manifest.origins[-1] if origin is None else str(checks.date(origin, "origin"))
    if day not in stored.scored_origins:
        raise unknown("origin", day, stored.scored_origins)
    return _figure(fans.fan(stored, names, _target(run, target), _location(run, location), day))


def fit(run: Run, *, model: str | None = None, target: str | None = None, location: str | None = None) -> go.Figure:
    """A forecast's fit to the history, with its 95% interval and the observations."""
    name = matched("model", model or run.models[0], run.models)
    rows = _rows(run.tables().get(FIT), model=name, target=_target(run, target), location=_location(run, location))
    return _figure(None if rows is None else bands.fit(rows), f"{name} gives no fit there, or the run is a backtest")


def effect(run: Run, *, target: str | None = None, location: str | None = None) -> go.Figure:
    """A scenario less the status quo by date, with its 90% interval."""
    rows = _rows(run.effects(by_date=True), target=_target(run, target), location=_location(run, location))
    return _figure(None if rows is None else bands.effect(rows), "one of the two has no forecast there")


def _rows(table: pd.DataFrame | None, **labels: str) -> pd.DataFrame | None:
    rows = None if table is None else table[(table[list(labels)] == pd.Series(labels)).all(axis=1)]
    return None if rows is None or rows.empty else rows


def risk(run: Run, *, target: str | None = None, location: str | None = None) -> go.Figure:
    """The chance of having exceeded capacity by each date. By default for the first target that has a capacity."""
    stored = run._stored
    place = _target(run, target or next(iter(stored.manifest.capacity), None)), _location(run, location)
    curves = {key[0]: curve for key, curve in fans.risks(stored).items() if key[1:] == place}
    made = fans.risk(curves, stored.target_dates(stored.manifest.origins[-1])) if curves else None
    return _figure(made, f"{place[0]} in {place[1]} has no capacity, or no paths")


def leaderboard(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Relative WIS with its 95% interval."""
    return _figure(comparisons.ranking(_board(run, target, scale)))


def skill(run: Run, by: str = "horizon", *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Relative WIS by horizon, origin, month or location."""
    board, models = _board(run, target, scale, by), _models(run, target, scale)
    return _figure(
        comparisons.skill_map(board, models) if by == "location" else comparisons.skill_lines(board, by, models)
    )


def pairwise(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Each model's WIS over each other's."""
    pairs = run.pairwise(scale=scale)
    return _figure(
        comparisons.pairwise_matrix(pairs[pairs["target"] == _target(run, target)], _models(run, target, scale))
    )


def pit(run: Run, *, target: str | None = None) -> go.Figure:
    """Non-randomised PIT histograms."""
    models, (overall,) = _models(run, target), tally(run._stored, [()], "natural", charts=True)
    return _figure(comparisons.pit_histograms(page.pit_masses(overall, _target(run, target), models)))


def coverage(run: Run, *, target: str | None = None) -> go.Figure:
    """The share of outcomes inside the 50% and 90% intervals."""
    return _figure(comparisons.coverage(_board(run, target)))


def bias(run: Run, *, target: str | None = None) -> go.Figure:
    """Whether each model forecasts too low or too high."""
    return _figure(comparisons.bias(_board(run, target)))


def oracle(run: Run, *, target: str | None = None, scale: str = "natural") -> go.Figure:
    """Each chained model beside its oracle."""
    return _figure(comparisons.oracle(_board(run, target, scale), ORACLE), "the run has no model beside its oracle")


def chain(run: Run, *, target: str | None = None) -> go.Figure:
    """A driver's error against the bias of the model that it drives."""
    errors = chain_errors(run._stored, _target(run, target))
    return _figure(comparisons.chain(errors) if len(errors) else None, "no scored model has a driver")


def weights(run: Run, *, model: str | None = None) -> go.Figure:
    """An ensemble's weights over time."""
    first = next((rows for _, rows in run.weights(model).groupby("model")), None)
    return _figure(None if first is None else comparisons.weights(first), "no model reports weights")


def stays(run: Run) -> go.Figure:
    """Fitted lengths of stay at the last origin."""
    table = page.fitted_stays(run._stored)
    return _figure(comparisons.stays(table) if len(table) else None, "no model estimates a stay")
