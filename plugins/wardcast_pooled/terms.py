"""The predictors, each with what is believed of its coefficient before any data are seen.

The beliefs are the whole model while the history is short, and fade as examples accumulate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wardcast_pooled.panel import Panel, compress, movements
from wardcast_pooled.series import Array, Series, trailing_mean

TREND_KEPT = 0.8
TREND_DAYS = 21
STAY_DAYS = 8
# Terms that all locations share have fewer independent examples; those for noisy locations are small in size.
SHARED_FIRMNESS = {1: 2.0, 7: 5.0}
NOISY_FIRMNESS = 0.5


@dataclass(frozen=True)
class Belief:
    """A coefficient's prior mean, as a mix of four shapes over the horizon, and how firmly it is held."""

    at_once: float = 0.0
    settling: float = 0.0
    """Takes effect over about a hospital stay."""
    trend: float = 0.0
    """Acts as a weekly growth rate that fades."""
    turn: float = 0.0
    """Sets in slowly, and reaches this size at four weeks."""
    firmness: float = 1.0

    def mean(self, days: int) -> float:
        return (
            self.at_once
            + self.settling * -math.expm1(-days / STAY_DAYS)
            + self.trend * TREND_KEPT * TREND_DAYS / 7 * -math.expm1(-days / TREND_DAYS)
            + self.turn * min(days / 28, 1.0) ** 1.5
        )


@dataclass(frozen=True)
class Term:
    """A predictor over (location, date), or over (1, date) if all locations share it."""

    source: str
    name: str
    values: Array
    belief: Belief


def panel_terms(panel: Panel) -> list[Term]:
    """The terms that are the same at every horizon."""
    # The believed trend is split evenly: own and shared growth, of the target and of admissions where known.
    share = 0.25 if "admissions" in panel.leading else 0.5
    terms = [*trend_terms(panel, share), *level_terms(panel), *region_terms(panel)]
    for name, series in panel.leading.items():
        terms += leading_terms(panel, name, series, share)
    return terms


def trend_terms(panel: Panel, share: float) -> Iterator[Term]:
    """Each movement thrice: the location's, that of all locations, and what to discount where it is noisy."""
    own = {"now": Belief(trend=share), "last_day": Belief(firmness=0.1), "last_days": Belief(firmness=0.1)}
    acceleration = 0.4
    shared = {"now": share + acceleration, "before": -acceleration}
    noise = {"now": -0.3 if panel.target.period == 7 else 0.0, "last_day": -1.0, "last_days": -0.75}
    for name, values in panel.moves.items():
        common = panel.shared(values)
        doubtful = values if name.startswith("last_day") else values - common * (1 - panel.own_share)
        discount = Belief(at_once=noise.get(name, 0), trend=-share * (name == "now"), firmness=NOISY_FIRMNESS)
        yield Term("own_trend", name, values, own.get(name, Belief()))
        yield Term(
            "shared_trend",
            name,
            common,
            Belief(trend=shared.get(name, 0), firmness=SHARED_FIRMNESS[panel.target.period]),
        )
        yield Term("own_trend", f"noisy_{name}", panel.noisiness * doubtful, discount)


def level_terms(panel: Panel) -> Iterator[Term]:
    """Waves end, so growth lasts less long the higher the level; and a location out of line returns to the others."""
    target, common = panel.target, panel.shared(panel.height)
    yield Term("level", "height", panel.height - common, Belief(turn=-0.03, firmness=4))
    yield Term("level", "shared_height", common, Belief(turn=-0.03, firmness=160))

    growth = panel.moves.get("week", panel.moves["now"])
    rise, shared_rise = np.maximum(growth, 0), np.maximum(panel.shared(growth), 0)
    # A record means little while the history is short.
    record = panel.size / np.maximum.accumulate(panel.size, axis=1) * np.minimum(target.days_known / 200, 1)
    for name, fullness, turn in (("record", record, -1.0), ("height", np.maximum(panel.height, 0) / 2, -0.2)):
        yield Term("level", f"rise_at_{name}", fullness * rise, Belief(turn=turn))
        yield Term("level", f"shared_rise_at_{name}", panel.shared(fullness) * shared_rise, Belief(turn=turn))

    for days in (28, 112):
        above = target.level - trailing_mean(target.level, target.periods(days))
        yield Term(
            "level", f"noisy_above_{days}", panel.noisiness * (above - panel.shared(above)), Belief(settling=-0.3)
        )

    known = (panel.population > 0)[:, None] & target.fresh
    if target.counts and known.any():
        rate = target.level - np.log(np.where(panel.population > 0, panel.population, 1))[:, None]
        yield Term("level", "rate", known * (rate - panel.shared(rate, known)), Belief(firmness=4))


def region_terms(panel: Panel) -> Iterator[Term]:
    """How the total of the location's region moves, beyond what all locations do."""
    if panel.parent is not None:
        for name, values in movements(panel.parent).items():
            beyond = panel.parent.fresh * (values - panel.shared(panel.moves[name]))
            yield Term("region", name, beyond, Belief(trend=0.3 * (name == "now"), firmness=0.5))


def leading_terms(panel: Panel, source: str, series: Series, share: float) -> Iterator[Term]:
    """Another series' movements. Only admissions are believed to lead; the others have to show it."""
    moves = {name: values for name, values in movements(series).items() if name not in ("last_day", "month")}
    inflow = source == "admissions"
    if inflow:
        ratio = series.level - panel.target.level
        moves["ratio"] = compress(ratio - trailing_mean(ratio, series.periods(21)), series.period)
    for name, values in moves.items():
        trend, settling = share * (inflow and name == "now"), 0.5 * (name == "ratio")
        common = panel.shared(values, series.fresh)
        if trend:
            common = np.where(series.fresh.any(axis=0), common, panel.shared(panel.moves[name]))
        values = np.where(series.fresh, values, common)
        discount = Belief(trend=-trend, settling=-settling, firmness=NOISY_FIRMNESS)
        yield Term(source, name, values, Belief(trend=trend, settling=settling))
        yield Term(source, f"shared_{name}", common, Belief(trend=trend, firmness=SHARED_FIRMNESS[panel.target.period]))
        yield Term(source, f"noisy_{name}", panel.noisiness * (values - common), discount)
