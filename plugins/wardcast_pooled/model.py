"""Fit a few horizons directly, and interpolate the steps between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wardcast_pooled.boost import boosted_change
from wardcast_pooled.examples import Design
from wardcast_pooled.panel import Panel
from wardcast_pooled.paths import arrange, log_errors, standard_errors
from wardcast_pooled.ridge import coefficients
from wardcast_pooled.series import Array, Series
from wardcast_pooled.spread import error_size, shared_share

MAX_LOG_CHANGE = 3.0
# For weekly series with a year of history, a rise beyond the record of earlier waves is cut to this share. The last
# quarter of a year counts as the present wave.
KEPT_BEYOND_RECORD, WAVE_WEEKS = 0.25, 13


def fitted_steps(steps: int, period: int) -> list[int]:
    """The horizons that get a fit of their own. Those up to four weeks always do, whatever is asked for."""
    chosen = [1, 3, 7, 14, 21, 28] if period == 1 else [1, 2, 3, 4]
    while chosen[-1] < steps:
        chosen.append(chosen[-1] * 3 // 2)
    return chosen


@dataclass(frozen=True)
class Outlook:
    """The change of the log from each location's last report, and its expected error, over (horizon, location)."""

    target: Series
    steps: list[int]
    change: Array
    error: Array
    shared_share: float
    effects: dict[str, Array]
    """What each source of information adds to the change over four weeks."""

    def quantiles(self, steps: int, errors: Array) -> tuple[Array, Array]:
        """Values at these sorted standard errors, over (location, step, error), and the share of noise in each step."""
        target = self.target
        count, length = target.values.shape
        rows, last = np.arange(count), target.last_report[:, -1]
        ahead = (length - 1 - last)[:, None] + np.arange(1, steps + 1)
        change, error = (
            np.array([np.interp(ahead[row], self.steps, fitted[:, row]) for row in rows])
            for fitted in (np.clip(self.change, -MAX_LOG_CHANGE, MAX_LOG_CHANGE), self.error)
        )
        centre = (target.log[rows, last, None] + change).astype(np.float32)
        values = np.exp(centre[..., None] + log_errors(error, errors)) - target.offset[..., None].astype(np.float32)
        values = np.maximum(values, 0) * target.weekdays[(length + np.arange(steps)) % 7, None].astype(np.float32)
        noise = target.roughness[rows, last, None] ** 2 / 6
        return np.round(values) if target.counts else values, np.minimum(noise / (1.5 * error**2), 0.9)

    def paths(self, steps: int, samples: int, rng: np.random.Generator) -> Array:
        return arrange(*self.quantiles(steps, standard_errors(samples)), self.shared_share, rng)


def _beyond_record(target: Series, change: Array) -> Array:
    """The part of each predicted rise that earlier waves speak against. Past examples rarely reach so high."""
    now = target.log[np.arange(len(target.log)), target.last_report[:, -1]]
    room = np.maximum(target.log[:, :-WAVE_WEEKS].max(axis=1) - now, 0)
    known = target.days_known[:, -1] >= 52 * 7
    return known * (1 - KEPT_BEYOND_RECORD) * np.maximum(change - room, 0)


def fit(panel: Panel, steps: int, archive: Panel | None = None, trees: np.random.Generator | None = None) -> Outlook:
    """Fit the linear model, and the boosted one on top of it if given a random stream for the trees."""
    chosen = fitted_steps(steps, panel.target.period)
    design = Design(panel, chosen[-1])
    own = [design.examples(ahead) for ahead in chosen]
    horizons = [[examples] for examples in own]
    if archive is not None:
        lender = Design(archive, chosen[-1])
        horizons = [[examples, lender.examples(examples.steps).lent_to(design)] for examples in own]
    slopes = [coefficients(sets) for sets in horizons]
    linear = [examples.predictors @ slope for examples, slope in zip(own, slopes, strict=True)]
    errors = [error_size(examples, line) for examples, line in zip(own, linear, strict=True)]
    change = np.array([line[-1] for line in linear])

    fortnight, month = (chosen.index(panel.target.periods(days)) for days in (14, 28))
    effects: dict[str, Array] = {}
    for term, effect in zip(design.terms, (own[month].predictors[-1] * slopes[month]).T, strict=True):
        effects[term.source] = effects.get(term.source, 0) + effect
    if trees is not None and (boosted := boosted_change(horizons, slopes, errors, trees)) is not None:
        effects["trees"], change = boosted[month] - change[month], boosted
    if panel.target.period == 7 and len(panel.dates) > WAVE_WEEKS:
        excess = _beyond_record(panel.target, change)
        effects["level"], change = effects["level"] - excess[month], change - excess
    share = shared_share((own[fortnight].change - linear[fortnight]) / errors[fortnight], own[fortnight].weight > 0)
    return Outlook(panel.target, chosen, change, np.array([error[-1] for error in errors]), share, effects)
