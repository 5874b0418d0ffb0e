"""ACED-HMM as a wardcast method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wardcast import Driver, Estimate, Floats, Forecast, Method, Needs, Request, Skip
from wardcast_aced_hmm.history import History, cap_spikes, complete_admissions, read_history
from wardcast_aced_hmm.parameters import MODE, NAMES, STATES, TEMPERATURE, draw_prior

if TYPE_CHECKING:
    from wardcast_aced_hmm.project import Future

TARGETS = ("hospital", "ward", "icu", "ventilator", "deaths", "discharges", "icu_admissions")
LEAST_DAYS = 7
STALE_DAYS = 14
LEAD_IN = 28
MOST_PATIENTS = 20_000
FAST_ITERATIONS = 2_000


class AcedHmm(Method):
    """Admitted patients move through ward, ICU and ventilator; their chances and stays are fitted to daily totals."""

    engine: Literal["fast", "abc", "prior"] = "fast"
    """`fast` fits expected counts by MCMC; `abc` fits the exact simulator as published; `prior` fits nothing."""
    window: int = Field(84, ge=LEAST_DAYS)
    """Fit the last so many days."""
    max_stay: int = Field(30, ge=2, le=365)
    """The most days of one stay in one stage (D)."""
    stays: Literal["tempered", "poisson"] = "tempered"
    """`poisson` holds every temperature at 1."""
    direct_icu: float = Field(0.2, ge=0, le=1)
    """The share of admissions that goes straight to the ICU, off the ventilator."""
    direct_ventilator: float = Field(0.0, ge=0, le=1)
    """The share of admissions that goes straight to a ventilator."""
    iterations: int | None = Field(None, ge=20)
    """Steps of the fast engine's chain (2,000), or sweeps of each ABC chain (4,000 to 12,000; the paper ran 32,000)."""
    chains: int = Field(10, ge=1)
    """How many ABC chains to run."""
    thinning: float | None = Field(None, ge=1, allow_inf_nan=False)
    """The exact simulator follows one patient in so many (r). By default, just enough to stay under 20,000."""
    shorten_recovery: float = Field(0.0, ge=0, lt=1)
    """What-if: recovering stays that begin after the history are shorter by this share."""
    override: dict[str, float] = Field(default_factory=dict)
    """What-if: values, by the names that `explain` gives, for stays that begin after the history."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (direct := self.direct_icu + self.direct_ventilator) > 1:
            raise ValueError(f"direct_icu and direct_ventilator add up to {direct:g}. Keep their sum at 1 or less.")
        for name, value in self.override.items():
            if name not in NAMES:
                raise ValueError(f'there is no parameter "{name}" to override. Choose from: {", ".join(NAMES)}.')
            index = NAMES.index(name)
            low, high = (0, 1) if index < MODE else (1, self.max_stay) if index < TEMPERATURE else (0.001, 1000)
            if not low <= value <= high:
                raise ValueError(f"{name} cannot be {value:g}. Give a value from {low} to {high}.")
        return self

    def declare(self) -> Needs:
        return Needs(
            history=LEAST_DAYS,
            variables=("admissions",),
            targets=TARGETS,
            frequencies=("daily",),
            joint=True,
            drivers={"admissions": Driver(variable="admissions", model="growth")},
            slow=self.engine == "abc",
        )

    def check_options(self) -> dict[str, int]:
        return {"iterations": 20, "chains": 2} if self.engine == "abc" else {}

    def forecast(self, request: Request) -> Forecast:
        from wardcast_aced_hmm.project import Future

        history = self._history(request)
        admissions = np.ascontiguousarray(request.driver("admissions"), dtype=float)
        future = Future(admissions, self.shorten_recovery, self.override)
        return (self._fast if self.engine == "fast" else self._exact)(request, history, future)

    def _history(self, request: Request) -> History:
        admissions = request.series("admissions")
        known = np.flatnonzero(~np.isnan(admissions))
        if len(known) < LEAST_DAYS:
            raise Skip(f"it needs {LEAST_DAYS} days of admissions, and the data have {len(known)}")
        if len(admissions) - 1 - known[-1] > STALE_DAYS:
            raise Skip(f"it needs recent admissions, and the last are of {request.history_dates[known[-1]]}")
        first, fast = max(known[0] - 1, 0), self.engine == "fast"
        admissions = complete_admissions(cap_spikes(admissions[first:]) if fast else admissions[first:])
        series = {name: request.series(name)[first:] for name in TARGETS if name in request.variables}
        entry = np.array(
            [max(1 - self.direct_icu - self.direct_ventilator, 0), self.direct_icu, self.direct_ventilator]
        )
        return read_history(series, admissions, entry, self.window, LEAD_IN if fast else 0)

    def _fast(self, request: Request, history: History, future: Future) -> Forecast:
        from wardcast_aced_hmm.fit_fast import fit
        from wardcast_aced_hmm.project import anchored_paths

        iterations = self.iterations or FAST_ITERATIONS
        posterior = fit(history, self.max_stay, self.stays == "tempered", iterations, request.stream("fit"))
        paths = _rounded(
            request, anchored_paths(posterior, history, future, self.max_stay, request.targets, request.stream)
        )
        if {"hospital", "icu"} <= paths.keys():
            paths["ward"] = np.maximum(paths["hospital"] - paths["icu"], 0)
        estimates = self._estimates(posterior.draws, history) | {
            "inflow_factor": Estimate.from_draws(posterior.inflows)
        }
        return request.paths(paths, estimates=estimates)

    def _exact(self, request: Request, history: History, future: Future) -> Forecast:
        from wardcast_aced_hmm.fit_abc import converged, default_sweeps, make_target, run_chains
        from wardcast_aced_hmm.project import exact_paths

        tempered, notes = self.stays == "tempered", []
        thinning = self.thinning or float(max(np.ceil(history.arrivals.sum() / MOST_PATIENTS), 1))
        if self.engine == "prior":
            draws = draw_prior(max(request.samples, 1000), self.max_stay, tempered, request.stream("fit"))
        else:
            target = make_target(history, self.max_stay, thinning)
            sweeps = self.iterations or default_sweeps(target)
            streams = [request.stream("chain", number) for number in range(self.chains)]
            chains = converged(run_chains(target, tempered, sweeps, streams, request.threads, request.progress))
            if len(chains) < self.chains:
                notes.append(f"{self.chains - len(chains)} of {self.chains} ABC chains fitted worse and were left out.")
            draws = request.stream("pool").permutation(np.vstack([chain.draws for chain in chains]))
        paths = exact_paths(draws, history, future, self.max_stay, thinning, request.targets, request.stream)
        return request.paths(paths, estimates=self._estimates(draws, history), notes=notes)

    def _estimates(self, draws: Floats, history: History) -> dict[str, Estimate]:
        from wardcast_aced_hmm.model import mean_stays

        by_state, in_hospital = mean_stays(draws, self.max_stay, history.entry)
        names = (*NAMES[:MODE], "stay_days_hospital", *(f"stay_days_{state}" for state in STATES), *NAMES[MODE:])
        columns = (draws[:, :MODE], in_hospital, by_state, draws[:, MODE:TEMPERATURE], 10 ** draws[:, TEMPERATURE:])
        summary = Estimate.from_draws(np.column_stack(columns).T)
        rows = zip(names, summary.estimate, summary.lower, summary.upper, strict=True)
        return {name: Estimate(*values) for name, *values in rows}


def _rounded(request: Request, paths: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.rint(values) if request.is_count(name) else values for name, values in paths.items()}
