"""One series as calendar effects plus a level that wanders, fitted by generalised least squares and empirical Bayes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from wardcast import Floats
from wardcast_calendar import kalman
from wardcast_calendar.filters import window_sum
from wardcast_calendar.kalman import STATES
from wardcast_calendar.series import Sketch
from wardcast_calendar.terms import Design
from wardcast_calendar.timeline import Flags, Timeline, bump

# The states: three disturbances that fade, the level, and for daily data the drift of the weekday pattern, in its
# strength and day by day. Each has a half-life in periods and, as a first guess, a share of the series' variance.
HALF_LIVES = {1: (1, 4, 20, np.inf, 60, *[180] * 7), 7: (0.6, 2, 8, np.inf)}
SHARES = {1: (0.3, 0.2, 0.02, 0.003, 0.0004, 0.0004, 0.0002), 7: (0.4, 0.3, 0.1, 0.03, 0.005)}
"""The first is that of the noise in one report, and the last stands for all seven weekdays."""
SLOW, LEVEL, PLACES = (2, 3), 4, 1 + STATES
"""Places in the arrays over (date, 1 + state), whose first is the noise; and how many there are."""

EFFECT_HALF_LIFE, VARIANCE_HALF_LIFE = 900, 300
# How many observations a belief is worth: one held before any data, and one learned from the other locations.
FIRMNESS, SHARED_FIRMNESS = 2.0, 6.0
NOISE_FIRMNESS = 2.0
SPARSE_FIRMNESS = 3.0
# In standard deviations: a bad report, and a shift of the level. One that is under a week old needs more.
OUTLIER, SHIFT, FRESH_SHIFT = 4.0, 6.0, 9.0
LEAST_RUN = 4
"""So many odd reports in a row are a change, not a mistake."""
WAVE_DAYS = 20


@dataclass
class Beliefs:
    """What locations have in common, as multiples of the first guesses: the terms' variances, and the states'."""

    effects: dict[str, float] = field(default_factory=dict)
    states: Floats | float = 1.0


class Fit:
    def __init__(self, values: Floats, timeline: Timeline, design: Design, sketch: Sketch) -> None:
        self.timeline, self.reported, self.values = timeline, np.isfinite(values), np.nan_to_num(values)
        self.state_count = len(HALF_LIVES[timeline.period])
        """How many of the filter's states are in use."""
        self.decay, by_weekday = np.zeros(STATES), np.zeros((7, STATES))
        self.decay[: self.state_count] = 0.5 ** (1 / np.array(HALF_LIVES[timeline.period]))
        by_weekday[:, :LEVEL] = 1
        if timeline.period == 1:
            by_weekday[:, LEVEL] = sketch.week / (sketch.swing + 1e-9)
            by_weekday[:, LEVEL + 1 :] = np.eye(7) - 1 / 7
        self.loading = by_weekday.take(timeline.weekday, axis=0)
        self.guess = sketch.noise**2 * np.array(SHARES[timeline.period])
        self.source = np.minimum(np.arange(PLACES), len(self.guess) - 1)
        self.inflation = np.ones((timeline.known, len(self.source)))
        """How much larger each disturbance may be on each date: at a bad report, in a wave, at a shift."""
        self.sizes: dict[str, float] = {}
        self.effect_weight = np.exp2(-timeline.age / EFFECT_HALF_LIFE)
        self.variance_weight = np.exp2(-timeline.age / VARIANCE_HALF_LIFE)
        self.use(design)
        self.vary(self.guess.copy())

    def use(self, design: Design) -> None:
        self.design, self.openness = design, np.ones(len(design.group))
        self.sizes = {term.name: self.sizes.get(term.name, 1.0) for term in design.terms}
        self._products: tuple[Floats, Floats] | None = None

    def vary(self, variances: Floats) -> None:
        self.variances = variances
        self._filter()

    def step_toward(self, variances: Floats) -> None:
        """A Fellner-Schall step falls well short, so this one goes twice as far, but by at most a factor of two."""
        self.vary(variances * (variances / self.variances).clip(0.5, 2))

    def _filter(self) -> None:
        """Follows every change of the variances or their inflation."""
        usual = self.variances[self.source]
        unknown = 1e4 * usual[: 1 + self.state_count].sum()
        start = np.where(self.decay < 1, usual[1:] / np.maximum(1 - self.decay**2, 1e-9), unknown)
        self.gain, self.precision, self.state_covariance = kalman.gains(
            self.reported, self.loading, self.decay, usual, self.inflation, start
        )
        self._products = None

    def disturbance(self, place: int) -> Floats:
        """Its variance on each date."""
        return self.variances[place] * self.inflation[:, place]

    def _multiply(self) -> tuple[Floats, Floats]:
        """The products of the filtered columns with each other, and with the filtered values."""
        design, known, model = self.design, self.timeline.known, (self.loading, self.decay, self.gain)
        weight = np.sqrt(self.precision * self.effect_weight)
        whitened, self.column_states = kalman.whiten(design.columns, *model, weight)
        errors = kalman.predict(self.values - design.expected[:known], *model)[1]
        return whitened.T @ whitened, (weight * errors) @ whitened

    def regress(self) -> None:
        """The coefficients, given all variances. Filtering the columns first removes what the level can explain."""
        design = self.design
        usual, size = design.variance, np.array(list(self.sizes.values()))[design.group]
        spread = np.sqrt(usual * size * self.openness)
        if self._products is None:
            self._products = self._multiply()
        products, with_values = self._products
        scaled = np.outer(spread, spread)
        scaled *= products
        scaled.flat[:: len(spread) + 1] += 1
        root = _inverse_root(scaled)
        self.root = root * spread
        """R such that RᵀR is the covariance of the coefficients."""
        departure = self.root @ with_values @ self.root
        self.coefficients = design.mean + departure
        self.effect = design.effect(self.coefficients)
        self.residual = self.values - self.effect[: self.timeline.known]
        squares, freedom = departure**2 / usual, 1 - np.einsum("ij,ij->j", root, root)
        sums = (np.bincount(design.group, part).tolist() for part in (squares / self.openness, freedom))
        self.effect_evidence = dict(zip(self.sizes, zip(*sums, strict=True), strict=True))
        opened = (SPARSE_FIRMNESS + squares / size) / (SPARSE_FIRMNESS + freedom)
        self.openness = np.where(design.sparse, np.maximum(opened, 1), 1)

    def _smoothed(self) -> tuple[Floats, Floats, Floats, Floats]:
        model = self.loading, self.decay, self.gain
        states, errors = kalman.predict(self.residual, *model)
        return states, errors, *kalman.smooth(errors, *model, self.precision)

    def smooth(self) -> None:
        """Keeps the score and the information over (place, date)."""
        self.states, self.errors, score, information = self._smoothed()
        self.score, self.information = score.T, information.T

    def state_evidence(self) -> Floats:
        """For each variance, a sum of squares over its first guess, and the degrees of freedom in it."""
        score, information = self._smoothed()[2:]
        sums = self.variance_weight @ (self.inflation * score**2), self.variance_weight @ (self.inflation * information)
        squares, freedom = (np.bincount(self.source, part) * self.variances for part in sums)
        return np.array([squares * self.variances / self.guess, freedom])

    def oddness(self, place: int) -> tuple[Floats, Floats]:
        """Each date's disturbance in its usual standard deviations, judged by all else; and that variance."""
        information = np.maximum(self.information[place], 1e-12)
        variance = np.maximum(1 / information - self.disturbance(place), 0) + self.variances[place]
        return self.score[place] / information / np.sqrt(variance), variance

    def forgive(self) -> None:
        """Let bad reports, level shifts and waves have larger disturbances, so that the calendar ignores them."""
        self.smooth()
        period, (odd, variance) = self.timeline.period, self.oddness(0)
        excess = np.maximum(odd**2 - OUTLIER**2, 0) * variance / self.variances[0]
        noise = 1 + (excess * ~(self._in_runs(odd) | self._repeated(odd)) if excess.any() else excess)
        if (noise != self.inflation[:, 0]).any():
            self.inflation[:, 0] = noise
            self._filter()
            self.smooth()

        odd, variance = self.oddness(LEVEL)
        self.inflation[:, LEVEL] = 1
        for date in np.flatnonzero(np.abs(odd) > SHIFT).tolist():
            if self._is_shift(odd, date):
                self.inflation[date, LEVEL] += odd[date] ** 2 * variance[date] / self.variances[LEVEL]

        squares, freedom = np.zeros((2, len(odd)))
        for place in SLOW:
            slow = self.disturbance(place)
            squares += slow * self.score[place] ** 2 * self.inflation[:, place]
            freedom += slow * self.information[place]
        width = WAVE_DAYS / period
        reach = round(4 * width)
        nearby = bump(np.arange(-reach, reach + 1), 0, width)
        nearby *= width * np.sqrt(2 * np.pi) / nearby.sum()
        wave = np.maximum((window_sum(squares, nearby) + FIRMNESS) / (window_sum(freedom, nearby) + FIRMNESS), 1)
        for place in SLOW:
            self.inflation[:, place] = wave
        self._filter()

    def _is_shift(self, odd: Floats, date: int) -> bool:
        """Whether the level's disturbance is the largest within three periods, and enough reports bear it out."""
        period, size = self.timeline.period, abs(odd[date])
        if size < np.abs(odd[max(date - 3, 0) : date + 4]).max():
            return False
        since = int(np.count_nonzero(self.reported[date + 1 :]))
        least = SHIFT if since >= max(7 // period, LEAST_RUN) else FRESH_SHIFT
        return size > least and since * period >= LEAST_RUN and since > 1

    def _in_runs(self, odd: Floats) -> Flags:
        inside, dates = np.zeros(len(odd), dtype=bool), np.flatnonzero(self.reported)
        for sign in (-1, 1):
            reports = np.flatnonzero(sign * odd[dates] > OUTLIER / 2)
            runs = reports - np.arange(len(reports))
            inside[dates[reports[np.bincount(runs)[runs] >= LEAST_RUN]]] = True
        return inside

    def _repeated(self, odd: Floats) -> Flags:
        """The dates of each special day that has been odd in the same way more often than not, and at least twice."""
        dates, days = self.design.special_days
        seen = (dates < len(odd)) & self.reported.take(dates, mode="clip")
        dates, days, repeated = dates[seen], days[seen], np.zeros(len(odd), dtype=bool)
        for sign in (-1, 1):
            alike = sign * odd[dates] > OUTLIER / 2
            usually = np.bincount(days, alike) > np.maximum(np.bincount(days) / 2, 1)
            repeated[dates[alike & usually[days]]] = True
        return repeated

    def predicted(self, ahead: int) -> Floats:
        """What each date of the history expected the residual to be so many periods later."""
        return self.states * self.loading[ahead : ahead + len(self.states)] @ self.decay ** (ahead - 1)

    def ahead(self) -> tuple[Floats, Floats, Floats]:
        """The expected residual at each step, its covariance, and the loading of the next state on each step."""
        loading, lags = self.loading[self.timeline.known :], np.arange(self.timeline.steps)
        carried = loading * self.decay ** lags[:, None]
        covariance = carried @ self.state_covariance @ carried.T + self.variances[0] * np.eye(len(lags))
        built_up = np.zeros(carried.shape)
        built_up[1:] = np.cumsum(self.decay ** (2 * lags[:-1, None]), axis=0) * self.variances[self.source[1:]]
        left, apart = self.decay ** lags[:, None], np.abs(lags[:, None] - lags)
        shocks = np.triu(np.einsum("ak,abk,bk->ab", loading * built_up, left[apart], loading))
        covariance += shocks + np.triu(shocks, 1).T
        return carried @ self.states[-1], covariance, carried

    def doubt(self, carried: Floats, among: slice = slice(None)) -> Floats:
        """The covariance of the steps that comes of not knowing these coefficients."""
        exposure = (self.design.columns[self.timeline.known :] - carried @ self.column_states)[:, among]
        moved = self.root[:, among] @ exposure.T
        return moved.T @ moved


def _inverse_root(matrix: Floats) -> Floats:
    """R such that RᵀR is the inverse of a matrix whose eigenvalues are 1 or more, unless rounding has lowered them."""
    lower, failed = dpotrf(matrix.T, lower=True)
    if not failed:
        return dtrtri(lower, lower=True, overwrite_c=True)[0]
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(values.clip(min=1))).T


def train(fits: Sequence[Fit], rounds: int, given: Beliefs | None = None) -> Beliefs:
    """Alternate between coefficients and variances (Fellner-Schall steps), shrinking each fit's toward the others'."""
    beliefs, alone = given or Beliefs(), given is None and len(fits) == 1
    for turn in range(rounds):
        for fit in fits:
            fit.regress()
        if given is None and not alone:
            found: dict[str, tuple[float, float]] = {}
            for fit in fits:
                for name, (squares, freedom) in fit.effect_evidence.items():
                    before = found.get(name, (0.0, 0.0))
                    found[name] = before[0] + squares, before[1] + freedom
            beliefs.effects = {name: _shrunk(evidence, 1.0, FIRMNESS) for name, evidence in found.items()}
        for fit in fits:
            for name, pair in fit.effect_evidence.items():
                fit.sizes[name] = _shrunk(pair, beliefs.effects.get(name, 1.0), FIRMNESS if alone else SHARED_FIRMNESS)
        for _ in range(1 if turn else 2):
            evidence = [fit.state_evidence() for fit in fits]
            if given is None and not alone:
                beliefs.states = _shrunk(sum(evidence), 1.0, NOISE_FIRMNESS)
            for fit, own in zip(fits, evidence, strict=True):
                fit.step_toward(fit.guess * _shrunk(own, beliefs.states, NOISE_FIRMNESS if alone else SHARED_FIRMNESS))
        for fit in fits:
            fit.forgive()
    for fit in fits:
        fit.regress()
        fit.smooth()
    return beliefs


def _shrunk(evidence: Any, belief: Any, firmness: float) -> Any:
    squares, freedom = evidence
    return (squares + firmness * belief) / (freedom + firmness)
