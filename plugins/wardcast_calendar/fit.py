"""One series as calendar effects plus a level that wanders, fitted by generalised least squares and empirical Bayes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d, label, maximum_filter1d

from wardcast import Floats
from wardcast_calendar import kalman
from wardcast_calendar.series import Sketch
from wardcast_calendar.terms import Design
from wardcast_calendar.timeline import Flags, Timeline

# The states: three disturbances that fade, the level, and for daily data the drift of the weekday pattern, in its
# strength and day by day. Each has a half-life in periods and, as a first guess, a share of the series' variance.
HALF_LIVES = {1: (1, 4, 20, np.inf, 60, *[180] * 7), 7: (0.6, 2, 8, np.inf)}
SHARES = {1: (0.3, 0.2, 0.02, 0.003, 0.0004, 0.0004, 0.0002), 7: (0.4, 0.3, 0.1, 0.03, 0.005)}
"""The first is that of the noise in one report, and the last stands for all seven weekdays."""
SLOW, LEVEL = slice(2, 4), 4
"""Places in the arrays over (date, 1 + state), whose first is the noise."""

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
        self.decay = 0.5 ** (1 / np.array(HALF_LIVES[timeline.period]))
        self.loading = np.ones((len(timeline.dates), len(self.decay)))
        if timeline.period == 1:
            self.loading[:, LEVEL] = sketch.week[timeline.weekday] / (sketch.swing + 1e-9)
            self.loading[:, LEVEL + 1 :] = np.eye(7)[timeline.weekday] - 1 / 7
        self.guess = sketch.noise**2 * np.array(SHARES[timeline.period])
        self.variances = self.guess.copy()
        self.source = np.minimum(np.arange(len(self.decay) + 1), len(self.guess) - 1)
        self.inflation = np.ones((timeline.known, len(self.source)))
        """How much larger each disturbance may be on each date: at a bad report, in a wave, at a shift."""
        self.sizes: dict[str, float] = {}
        self.use(design)

    def use(self, design: Design) -> None:
        self.design, self.openness = design, np.ones(len(design.group))
        self.sizes = {term.name: self.sizes.get(term.name, 1.0) for term in design.terms}

    def _filter(self) -> None:
        usual = self.variances[self.source]
        start = np.where(self.decay < 1, usual[1:] / np.maximum(1 - self.decay**2, 1e-9), 1e4 * usual.sum())
        self.disturbances = usual * self.inflation
        noise, shocks = self.disturbances[:, 0].copy(), self.disturbances[:, 1:].copy()
        self.gain, self.precision, self.state_covariance = kalman.gains(
            self.reported, noise, self.loading[: len(noise)], self.decay, shocks, start
        )

    def regress(self) -> None:
        """The coefficients, given all variances. Filtering the columns first removes what the level can explain."""
        self._filter()
        design, known = self.design, self.timeline.known
        past = design.columns[:known]
        both = np.column_stack([past, self.values - past @ design.mean])
        whitened, states = kalman.surprises(both, self.loading, self.decay, self.gain)
        whitened *= np.sqrt(self.precision * 0.5 ** (self.timeline.age / EFFECT_HALF_LIFE))[:, None]
        usual = np.array([term.size**2 for term in design.terms])[design.group] * design.shape
        size = np.array(list(self.sizes.values()))[design.group]
        spread = np.sqrt(usual * size * self.openness)
        products = whitened.T @ whitened
        unexplained = np.linalg.inv(spread[:, None] * products[:-1, :-1] * spread + np.eye(len(spread)))
        self.covariance = spread[:, None] * unexplained * spread
        departure = self.covariance @ products[:-1, -1]
        self.coefficients, self.column_states = design.mean + departure, states[:, :-1]
        self.effect = design.columns @ self.coefficients
        squares, freedom = departure**2 / usual, 1 - np.diag(unexplained)
        sums = (np.bincount(design.group, part) for part in (squares / self.openness, freedom))
        self.effect_evidence = dict(zip(self.sizes, np.transpose(list(sums)), strict=True))
        opened = (SPARSE_FIRMNESS + squares / size) / (SPARSE_FIRMNESS + freedom)
        self.openness = np.where(design.sparse, np.maximum(opened, 1), 1)

    def smooth(self) -> None:
        self._filter()
        self.residual = self.values - self.effect[: self.timeline.known]
        self.states, self.errors, self.score, self.information = kalman.smooth(
            self.residual, self.loading[: self.timeline.known], self.decay, self.gain, self.precision
        )

    def state_evidence(self) -> Floats:
        """For each variance, a sum of squares over its first guess, and the degrees of freedom in it."""
        self.smooth()
        weight = 0.5 ** (self.timeline.age / VARIANCE_HALF_LIFE)
        squares, freedom = (
            np.bincount(self.source, weight @ (self.disturbances * part)) for part in (self.score**2, self.information)
        )
        return np.array([squares * self.variances / self.guess, freedom])

    def oddness(self, place: int) -> tuple[Floats, Floats]:
        """Each date's disturbance in its usual standard deviations, judged by all else; and that variance."""
        information = np.maximum(self.information[:, place], 1e-12)
        variance = np.maximum(1 / information - self.disturbances[:, place], 0) + self.variances[place]
        return self.score[:, place] / information / np.sqrt(variance), variance

    def forgive(self) -> None:
        """Let bad reports, level shifts and waves have larger disturbances, so that the calendar ignores them."""
        self.smooth()
        period, (odd, variance) = self.timeline.period, self.oddness(0)
        excess = np.maximum(odd**2 - OUTLIER**2, 0) * variance / self.variances[0]
        self.inflation[:, 0] = 1 + excess * ~(self._in_runs(odd) | self._repeated(odd))

        self.smooth()
        odd, variance = self.oddness(LEVEL)
        since = self.reported[::-1].cumsum()[::-1] - self.reported
        least = np.where(since >= max(7 // period, LEAST_RUN), SHIFT, FRESH_SHIFT)
        shifted = (
            (odd**2 >= maximum_filter1d(odd**2, 7))
            & (np.abs(odd) > least)
            & (since * period >= LEAST_RUN)
            & (since > 1)
        )
        self.inflation[:, LEVEL] = 1 + shifted * odd**2 * variance / self.variances[LEVEL]

        width, slow = WAVE_DAYS / period, self.disturbances[:, SLOW]
        squares = (slow * self.score[:, SLOW] ** 2 * self.inflation[:, SLOW]).sum(axis=1)
        nearby = gaussian_filter1d([squares, (slow * self.information[:, SLOW]).sum(axis=1)], width, mode="constant")
        squares, freedom = nearby * width * np.sqrt(2 * np.pi) + FIRMNESS
        self.inflation[:, SLOW] = np.maximum(squares / freedom, 1)[:, None]

    def _in_runs(self, odd: Floats) -> Flags:
        inside = np.zeros(len(odd), dtype=bool)
        for sign in (-1, 1):
            runs = label(sign * odd[self.reported] > OUTLIER / 2)[0]
            inside[self.reported] |= (runs > 0) & (np.bincount(runs)[runs] >= LEAST_RUN)
        return inside

    def _repeated(self, odd: Floats) -> Flags:
        """The dates of each special day that has been odd in the same way more often than not, and at least twice."""
        days = (self.design.columns[: len(odd), self.design.sparse & (self.design.kind == "holiday")] > 0.5).T
        days &= self.reported
        repeated = np.zeros(len(odd), dtype=bool)
        for sign in (-1, 1):
            alike = days & (sign * odd > OUTLIER / 2)
            repeated |= alike[alike.sum(axis=1) > np.maximum(days.sum(axis=1) / 2, 1)].any(axis=0)
        return repeated

    def predicted(self, ahead: int) -> Floats:
        """What each date of the history expected the residual to be so many periods later."""
        return (self.states * self.loading[ahead : ahead + len(self.states)]) @ self.decay ** (ahead - 1)

    def ahead(self) -> tuple[Floats, Floats, Floats]:
        """The expected residual at each step, its covariance, and the loading of the next state on each step."""
        loading, lags = self.loading[self.timeline.known :], np.arange(self.timeline.steps)
        carried = loading * self.decay ** lags[:, None]
        covariance = carried @ self.state_covariance @ carried.T + self.variances[0] * np.eye(len(lags))
        apart, shared = np.abs(lags[:, None] - lags), np.minimum(lags[:, None], lags)
        for column, decay, variance in zip(loading.T, self.decay, self.variances[self.source[1:]], strict=True):
            built_up = np.concatenate([[0], np.cumsum(decay ** (2 * lags))])
            covariance += variance * np.outer(column, column) * (decay**lags)[apart] * built_up[shared]
        return carried @ self.states[-1], covariance, carried

    def doubt(self, carried: Floats, among: slice = slice(None)) -> Floats:
        """The covariance of the steps that comes of not knowing these coefficients."""
        exposure = (self.design.columns[self.timeline.known :] - carried @ self.column_states)[:, among]
        return exposure @ self.covariance[among, among] @ exposure.T


def train(fits: Sequence[Fit], rounds: int, given: Beliefs | None = None) -> Beliefs:
    """Alternate between coefficients and variances (Fellner-Schall steps), shrinking each fit's toward the others'."""
    beliefs, alone = given or Beliefs(), given is None and len(fits) == 1
    for _ in range(rounds):
        for fit in fits:
            fit.regress()
        if given is None and not alone:
            names = dict.fromkeys(name for fit in fits for name in fit.sizes)
            found = {name: sum(fit.effect_evidence.get(name, 0) for fit in fits) for name in names}
            beliefs.effects = {name: _shrunk(evidence, 1.0, FIRMNESS) for name, evidence in found.items()}
        for fit in fits:
            for name, evidence in fit.effect_evidence.items():
                fit.sizes[name] = _shrunk(
                    evidence, beliefs.effects.get(name, 1.0), FIRMNESS if alone else SHARED_FIRMNESS
                )
        for _ in range(3):
            evidence = [fit.state_evidence() for fit in fits]
            if given is None and not alone:
                beliefs.states = _shrunk(sum(evidence), 1.0, NOISE_FIRMNESS)
            for fit, own in zip(fits, evidence, strict=True):
                fit.variances = fit.guess * _shrunk(own, beliefs.states, NOISE_FIRMNESS if alone else SHARED_FIRMNESS)
        for fit in fits:
            fit.forgive()
    for fit in fits:
        fit.regress()
        fit.smooth()
    return beliefs


def _shrunk(evidence: Any, belief: Any, firmness: float) -> Any:
    squares, freedom = evidence
    return (squares + firmness * belief) / (freedom + firmness)
