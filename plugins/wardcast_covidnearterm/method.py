"""The `covidnearterm` method."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from wardcast import Floats, Forecast, Method, Needs, Request
from wardcast_covidnearterm.fit import fit_practical, fit_published, without_glitches
from wardcast_covidnearterm.model import Fit, Trend, Weighting, simulate_practical, simulate_published

OFFSET = 2.0
PRACTICAL_HISTORY_DAYS = 365


class CovidNearTerm(Method):
    """A moving average of daily growth, shrunk and simulated forward."""

    variant: Literal["paper", "practical"] = "practical"
    """`practical` works on the log scale, damps the trend, and fits its spread to its own past errors."""
    weighting: Weighting = "triangular"
    """How the average weighs its ratios. `unweighted` is `equal`, but paths drop a random ratio, not the oldest."""
    window: PositiveInt = 14
    """The number of daily ratios in the average: the paper's W."""
    shrinkage: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the trend to discard: the paper's lambda. Fitted by default."""
    threshold: NonNegativeFloat | None = None
    """Also estimate the chance of exceeding this value on any day after the origin."""

    needs = Needs(history=7, frequencies=("daily",))

    def forecast(self, request: Request) -> Forecast:
        values = request.filled()
        values = np.maximum(values[~np.isnan(values)], 0)
        fit, paths = (self._published if self.variant == "paper" else self._practical)(values, request)
        paths = np.maximum(np.round(paths) if request.is_count() else paths, 0)
        estimates = {
            "daily_growth": self._daily_growth(fit),
            "shrinkage": fit.shrinkage,
            "ratio_spread": fit.ratio_spread,
        }
        if self.threshold is not None:
            estimates["chance_above_threshold"] = (paths[request.horizons > 0] > self.threshold).any(axis=0).mean()
        return request.paths(paths, estimates=estimates)

    def _published(self, values: Floats, request: Request) -> tuple[Fit, Floats]:
        fit = fit_published(values, Trend(self.weighting, self.window), self.shrinkage)
        return fit, simulate_published(fit, request.steps, request.samples, request.rng)

    def _practical(self, values: Floats, request: Request) -> tuple[Fit, Floats]:
        values = values[-PRACTICAL_HISTORY_DAYS:]
        # Other series have no natural unit, so they are treated as counts that average 100.
        unit = 1.0 if request.is_count() else values.mean() / 100 or 1.0
        logs = without_glitches(np.log(values / unit + OFFSET))
        fit = fit_practical(logs, Trend(self.weighting, self.window), self.shrinkage, request.rng)
        paths = simulate_practical(fit, request.steps, request.samples, request.rng)
        return fit, (np.exp(np.minimum(paths, logs.max() + np.log(100))) - OFFSET) * unit

    def _daily_growth(self, fit: Fit) -> float:
        """Today's growth before shrinkage: 0.03 is 3% a day."""
        average = fit.trend.past(fit.ratios)[-1]
        return float(average - 1 if self.variant == "paper" else np.expm1(average))
