"""Which other series have told something of a target's next weeks, beyond what its own past told."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.contracts.gaps import carry_forward, weekday_offsets
from wardcast.contracts.request import Request

Spans = Sequence[tuple[int, int]]
"""Predictors: each is the mean from so many periods ago up to so many, less the usual level."""
OWN: dict[int, Spans] = {
    1: [(0, 1), (1, 2), (2, 3), (3, 7), (7, 14), (14, 28), (28, 56), (0, 364)],
    7: [(0, 1), (1, 2), (2, 3), (3, 4), (4, 8), (0, 52)],
}
OTHER: dict[int, Spans] = {
    1: [*((back, back + 1) for back in range(14)), (14, 18), (18, 22), (22, 29), (29, 56)],
    7: OWN[7][:-1],
}
USUAL_DAYS, AHEAD_DAYS, BLOCK_DAYS, MOST_DAYS, STALE_DAYS = 91, 28, 14, 1460, 21
LEAST_BLOCKS, FOLDS, MOST_LOCATIONS = 7, 8, 60
PENALTY = 5.0
LEAST_GAIN, LEAST_EVIDENCE = 0.02, 2.5
"""The share of the error that a series must have cut, and by how many standard errors."""


@dataclass(frozen=True)
class Lead:
    series: str
    gain: float
    """The share of the absolute error that it cut, on dates that the regression was not fitted to."""
    days: int
    """That is over so many days ahead."""


@dataclass(frozen=True)
class Effect:
    """On the target's logarithm, over (location, each step of four weeks)."""

    plain: Floats
    """The regression's forecast without the other series."""
    shift: Floats
    """What they add to that."""
    narrowing: Floats
    """Over steps: the factor on its error."""


class Leads:
    """A regression of the target on its own past, with and without each other series. Data are by the day or week.

    Locations share the coefficients. A series is tried as late as it is today: a past date knows as little of it.
    """

    def __init__(self, request: Request, target: str) -> None:
        self._request, self._period = request, request.period
        values = self._recent(request.series(target))
        self.offset: Floats = _offset(values)
        """Over (location, 1): the target is taken as the logarithm of itself plus this."""
        if self._period == 1:
            values = np.where(self._recent(np.atleast_2d(request.holidays())[:, : -request.steps]) > 0, np.nan, values)
        logs, steps = np.log(values.clip(min=0) + self.offset), AHEAD_DAYS // self._period
        weekdays = self._weekdays(logs, steps)
        logs -= weekdays[:, :-steps]
        known = _as_late_as_today(logs, self._period)
        usual = _mean(known, 0, USUAL_DAYS // self._period)
        self._usual_ahead = usual[:, -1:] + weekdays[:, -steps:]
        self._own = self._predictors(known, OWN[self._period], seasons=True)
        later = np.pad(carry_forward(logs, steps), ((0, 0), (0, steps)), constant_values=np.nan)
        self._outcomes = np.stack([later[:, h : h + usual.shape[1]] - usual for h in range(1, steps + 1)], axis=-1)

    def alone(self, names: Sequence[str]) -> list[Lead]:
        """Those that have helped, each on its own. The best comes first."""
        trials = [(name, self._trial([], name)) for name in names]
        found = [Lead(name, *trial.best) for name, trial in trials if trial is not None and trial.best is not None]
        return sorted(found, key=lambda lead: -lead.gain)

    def together(self, leads: Sequence[Lead]) -> Effect:
        """A series that only repeats a better one is left out."""
        steps, used = self._outcomes.shape[-1], list[str]()
        plain: Floats = np.zeros((len(self._own), steps))
        shift, narrowing = np.zeros(plain.shape), np.ones(steps)
        for lead in leads:
            trial = self._trial(used, lead.series)
            if trial is not None and trial.best is not None:
                plain = plain if used else trial.plain
                shift, narrowing, used = shift + trial.shift, narrowing * trial.narrowing, [*used, lead.series]
        return Effect(self._usual_ahead + plain, shift, narrowing)

    def _recent(self, values: np.ndarray) -> Floats:
        return np.atleast_2d(values)[:, -MOST_DAYS // self._period :]

    def _weekdays(self, values: Floats, steps: int = 0) -> Floats:
        """What each date's weekday adds, over the history and so many steps."""
        offsets = weekday_offsets(values, 0.1) if self._period == 1 else np.zeros((len(values), 7))
        return offsets[:, np.arange(values.shape[1] + steps) % 7]

    def _predictors(self, values: Floats, spans: Spans, seasons: bool = False) -> Floats:
        """Over (location, date, predictor). With several locations, their mean counts too."""
        usual = _mean(values, 0, USUAL_DAYS // self._period)
        columns = np.stack([_mean(values, *span) - usual for span in spans], axis=-1)
        columns[np.isnan(values)] = np.nan
        parts = [columns]
        if len(values) > 1:
            parts.append(np.nansum(columns, axis=0) / np.isfinite(columns).sum(axis=0).clip(min=1))
        if seasons:
            years = np.arange(values.shape[1])[:, np.newaxis] * self._period / 365.25
            angles = 2 * np.pi * years * np.arange(1, 4 if years[-1, 0] > 1.5 else 1)
            parts += [np.sin(angles), np.cos(angles), np.ones(years.shape)]
        return np.concatenate([np.broadcast_to(part, (*values.shape, part.shape[-1])) for part in parts], axis=-1)

    def _of(self, name: str) -> Floats:
        values = self._recent(self._request.series(name))
        if not (values < 0).any():
            values = np.log(values + _offset(values))
        return self._predictors(_as_late_as_today(values - self._weekdays(values), self._period), OTHER[self._period])

    def _trial(self, used: Sequence[str], name: str) -> _Trial | None:
        """None if the series share too few dates."""
        without = np.concatenate([self._own, *map(self._of, used)], axis=-1)
        predictors = np.concatenate([without, self._of(name)], axis=-1)
        usable = np.isfinite(predictors.sum(axis=-1) + self._outcomes.sum(axis=-1))
        usable[np.arange(len(usable)) % -(-len(usable) // MOST_LOCATIONS) > 0] = False
        if usable.any(axis=0).sum() * self._period < LEAST_BLOCKS * BLOCK_DAYS:
            return None
        return _Trial(predictors, without.shape[-1], self._outcomes, usable, self._period)


class _Trial:
    """Each stretch of the history is predicted from the others, by the first so many predictors and by all."""

    def __init__(self, predictors: Floats, first: int, outcomes: Floats, usable: np.ndarray, period: int) -> None:
        date, row = np.nonzero(usable.T)
        typical = np.bincount(row, np.abs(outcomes[row, date]).mean(axis=1)) / np.bincount(row).clip(min=1)
        weight = 1 / (typical + 0.5 * np.median(typical[row]) + 1e-9)[row, np.newaxis]
        unit = np.sqrt(((predictors[row, date] * weight) ** 2).mean(axis=0)) + 1e-12
        x, y = (predictors[row, date] * weight / unit).clip(-6, 6), (outcomes[row, date] * weight).clip(-6, 6)
        today = (predictors[:, -1] / unit).clip(-6 / weight.min(), 6 / weight.min())
        (plain, plain_today), (full, full_today) = (_held_out(x[:, :n], y, today[:, :n]) for n in (first, None))

        added, residual = full - plain, y - plain
        kept = ((added * residual).sum(axis=0) / ((added**2).sum(axis=0) + 1e-12)).clip(0, 1)
        self.plain: Floats = plain_today
        self.shift: Floats = np.nan_to_num(kept * (full_today - plain_today))
        self.narrowing: Floats = np.abs(residual - kept * added).sum(axis=0) / (np.abs(residual).sum(axis=0) + 1e-12)
        self.best = _best_span(np.abs(residual), np.abs(y - full), date * period // BLOCK_DAYS, period)


def _held_out(x: Floats, y: Floats, today: Floats) -> tuple[Floats, Floats]:
    """Ridge regression: the predictions of each fold from the others, and those for today from all."""
    products, with_outcomes = x.T @ x + PENALTY * np.eye(x.shape[1]), x.T @ y
    folds = zip(np.array_split(x, FOLDS), np.array_split(y, FOLDS), strict=True)
    predicted = [own @ np.linalg.solve(products - own.T @ own, with_outcomes - own.T @ seen) for own, seen in folds]
    return np.concatenate(predicted), today @ np.linalg.solve(products, with_outcomes)


def _best_span(before: Floats, after: Floats, blocks: np.ndarray, period: int) -> tuple[float, int] | None:
    """The largest gain that is beyond doubt, over the first one, two or four weeks."""
    found, blocks = [], np.unique(blocks, return_inverse=True)[1]
    for span in (7, 14, AHEAD_DAYS):
        steps = slice(span // period)
        saved = np.bincount(blocks, (before - after)[:, steps].sum(axis=1))
        gain = float(saved.sum() / (before[:, steps].sum() + 1e-12))
        if gain > LEAST_GAIN and saved.mean() > LEAST_EVIDENCE * saved.std(ddof=1) / np.sqrt(len(saved)):
            found.append((gain, span))
    return max(found, default=None)


def _offset(values: Floats) -> Floats:
    mean = np.nansum(values, axis=1, keepdims=True) / np.isfinite(values).sum(axis=1, keepdims=True).clip(min=1)
    return 0.05 * np.abs(mean) + (1e-12 if (values % 1 > 0).any() else 3)


def _as_late_as_today(values: Floats, period: int) -> Floats:
    """Moved later by the present reporting lag, and with short gaps closed by the last value."""
    reported, limit = np.isfinite(values), STALE_DAYS // period
    silence = reported[:, ::-1].argmax(axis=1)[reported.any(axis=1)]
    lag = min(int(np.median(silence)) if len(silence) else 0, limit)
    return carry_forward(np.pad(values, ((0, 0), (lag, 0)), constant_values=np.nan)[:, : values.shape[1]], limit)


def _mean(values: Floats, nearest: int, furthest: int) -> Floats:
    """For each date, of the values from `nearest` periods before it to just short of `furthest`."""
    length = values.shape[1]
    sums = np.pad(np.cumsum([np.nan_to_num(values), np.isfinite(values)], axis=-1), ((0, 0), (0, 0), (furthest, 0)))
    total, count = sums[..., furthest - nearest :][..., :length] - sums[..., :length]
    return total / np.where(count > 0, count, np.nan)
