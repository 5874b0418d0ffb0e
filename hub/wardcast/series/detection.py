"""Whether the latest periods of one series hold a change that its own history makes unlikely, and of what shape.

The series is turned into the errors of a simple forecast one period ahead. Each shape is passed through the same
forecast, and fitted to those errors by least squares.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from wardcast.contracts.arrays import Floats
from wardcast.series.shapes import WINDOW, shapes

PERSISTENCE = (0.0, 0.3, 0.6, 0.8, 0.95)
HALF_LIVES = {1: (4, 15, 60), 7: (1.5, 4, 12)}
"""The simple forecast mixes the last value with a fading mean. The best of these mixtures and half-lives is taken."""
SLOW = {1: 14, 7: 3}
"""Errors that share a sign for so many periods are the series' own slow swings."""
YEAR = {1: 364, 7: 52}
DOUBTFUL, SURE = 4.0, 5.5
"""In standard deviations: below the first nothing has happened, and above the second something has."""
ON_SPECIAL_DAYS = 3.0
"""A change that lies wholly on special days needs so many times the evidence."""
AT_AN_EDGE = 0.25
"""One that only begins on such a day counts as lying on them by this share."""
MOST_EVENTS = 4
LATELY = {1: 70, 7: 12}


@dataclass(frozen=True)
class Event:
    """What is believed of one shock. The arrays are over `shapes`."""

    evidence: float
    """In standard deviations."""
    chances: Floats
    """They add up to 1, given that there is a shock."""
    sizes: Floats
    """The change of the logarithm at the shape's height."""
    errors: Floats
    """The standard errors of the sizes."""

    @property
    def chance(self) -> float:
        part = np.clip((self.evidence - DOUBTFUL) / (SURE - DOUBTFUL), 0, 1)
        return float(part**2 * (3 - 2 * part))

    @property
    def stands(self) -> bool:
        """It is more likely than not, and the series has not simply drifted back."""
        best = self.chances.argmax()
        return bool(self.chance > 0.5 and abs(self.sizes[best]) > self.errors[best])

    def part(self, kept: np.ndarray | float) -> Event:
        """With the size of each shape multiplied by this."""
        return replace(self, sizes=self.sizes * kept)

    def course(self, period: int) -> Floats:
        """What it has added to the logarithm over the window, if it is real."""
        return (self.chances * self.sizes).astype(np.float32) @ shapes(period).course


@dataclass(frozen=True)
class _Whitened:
    """The shapes as errors of one simple forecast."""

    courses: Floats
    squares: Floats
    slow_squares: Floats


def events(logs: Floats, special: np.ndarray, least_noise: float, year: int, period: int) -> list[Event]:
    """The strongest first.

    `logs` holds the reports, without their weekday pattern. The last `year` of them span a year.
    """
    window, library = WINDOW[period], shapes(period)
    errors, choice = _best_errors(logs, period)
    whitened = _whitened(period, *choice)
    noise, slow_noise = _noise(errors, least_noise, period)
    usual = np.sqrt(noise**2 * whitened.squares + slow_noise**2 * whitened.slow_squares)
    special = _latest(special, window)
    on_special = np.maximum(library.course @ special / library.area, AT_AN_EDGE * special[-library.age])
    needed = usual * (1 + (ON_SPECIAL_DAYS - 1) * on_special)
    last_year = whitened.courses @ _latest(errors[:-year], window) / usual
    possible = library.age <= len(logs) - (7 if period == 1 else 3)
    recent, found = _latest(errors, window), []
    for _ in range(MOST_EVENTS):
        products = whitened.courses @ recent
        # What was as striking at the same time last year is a season.
        repeated = (np.sign(products) * last_year - 2).clip(min=0) * 2
        strength = (np.abs(products) / needed - repeated).clip(min=0) * possible
        sizes = products / whitened.squares
        explained = sizes * products * (strength > 0.5 * strength.max())
        fits = explained / (2 * (noise**2 + explained.max() / 100))
        chances = np.exp(fits - fits.max()) * _prior(period) * possible + 1e-300
        chances /= chances.sum()
        event = Event(float(chances @ strength), chances, sizes, usual / whitened.squares)
        if event.chance == 0:
            break
        found.append(event)
        recent = recent - (chances * sizes).astype(np.float32) @ whitened.courses
    return _borne_out(found, logs, period)


def _borne_out(found: list[Event], logs: Floats, period: int) -> list[Event]:
    """Cut each lasting change down to what the latest level still shows of it.

    The errors of one period size a jump well, but say little of whether the series has since drifted back.
    """
    library, month = shapes(period), 28 // period
    rest = logs - sum(_latest(event.course(period), len(logs)) for event in found)
    checked = []
    for event in found:
        lasting = event.part(library.ongoing)
        course, age = _latest(lasting.course(period), len(logs)), int(library.age[event.chances.argmax()])
        span = min(-(-age // 2), month)
        claimed = course[-span:].mean()
        left = np.median(rest[-span:]) - np.median(rest[:-age][-month:])
        kept = np.clip(1 + left / claimed, 0, 1) if claimed else 1
        rest += (1 - kept) * course
        checked.append(event.part(np.where(library.ongoing, kept, 1)))
    return checked


@lru_cache(maxsize=2)
def _prior(period: int) -> Floats:
    """A shock that has ended could have done so on many dates, each of which is less likely."""
    library = shapes(period)
    return np.where(library.ongoing | (library.length == 1), 1.0, 0.1)


def _latest(values: np.ndarray, count: int) -> Floats:
    """With zeros in front, if there are too few."""
    return np.concatenate([np.zeros(max(count - len(values), 0)), values[-count:]], dtype=np.float32)


@lru_cache(maxsize=8)
def _fading_weights(half_life: float) -> Floats:
    weights = 0.5 ** (np.arange(round(6 * half_life)) / half_life)
    return weights / weights.sum()


def _before(values: Floats, weights: Floats) -> Floats:
    """The weighted sum of the values before each one, the latest first, with zeros before the start."""
    return np.concatenate([[0], np.convolve(values, weights)[: len(values) - 1]])


def _best_errors(logs: Floats, period: int) -> tuple[Floats, tuple[float, float]]:
    centred = logs - np.median(logs[: SLOW[period]])
    changes = centred - _before(centred, np.ones(1))
    departures = np.array([centred - _before(centred, _fading_weights(life)) for life in HALF_LIVES[period]])
    persistence = np.array(PERSISTENCE)[:, np.newaxis, np.newaxis]
    errors = persistence * changes + (1 - persistence) * departures
    # A shock must not decide which forecast is best.
    judged = errors[..., : max(len(logs) - 2 * SLOW[period], 2 * SLOW[period])][..., -YEAR[period] :]
    losses = np.minimum(judged**2, (2.5 * _spread(judged[-1, 0])) ** 2).sum(axis=-1)
    mixture, life = np.unravel_index(losses.argmin(), losses.shape)
    return errors[mixture, life], (PERSISTENCE[mixture], HALF_LIVES[period][life])


@lru_cache(maxsize=32)
def _whitened(period: int, persistence: float, half_life: float) -> _Whitened:
    units = np.eye(WINDOW[period])
    fading = np.array([_before(unit, _fading_weights(half_life)) for unit in units])
    errors = units - persistence * np.eye(len(units), k=1) - (1 - persistence) * fading
    courses = shapes(period).course @ errors.astype(np.float32)
    slow = courses @ np.array([np.convolve(unit, np.ones(SLOW[period])) for unit in units], np.float32)
    return _Whitened(courses, (courses**2).sum(axis=1), (slow**2).sum(axis=1) / SLOW[period])


def _noise(errors: Floats, least: float, period: int) -> tuple[float, float]:
    """The standard deviation of the errors, over the year or of late, and what their slow swings add to it."""
    span = SLOW[period]
    noise = max(_spread(errors[-YEAR[period] :]), _spread(errors[-LATELY[period] :]), least)
    noise *= 1 + 6 / len(errors)  # A short history may have been quiet by chance.
    sums = np.convolve(errors[-YEAR[period] :].clip(-3 * noise, 3 * noise), np.ones(span) / np.sqrt(span), "valid")
    return noise, float(np.sqrt(max(_spread(sums) ** 2 - noise**2, 0)))


def _spread(values: Floats) -> float:
    """A standard deviation that a fifth of wild values cannot move far."""
    sizes = np.sort(np.abs(values))
    return float(np.sqrt(np.mean(np.minimum(sizes, 2 * sizes[3 * len(sizes) // 4]) ** 2)))
