"""The data on which a model is checked: the example's or the author's own, and untidy forms of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from wardcast.api.backtest import backtest
from wardcast.api.run import Run
from wardcast.catalog.entries import Model, ModelLike, as_model
from wardcast.contracts.errors import InputError
from wardcast.contracts.time_axis import Daily, TimeAxis
from wardcast.study import checks
from wardcast.study.kinds import Files
from wardcast.study.load import load, observations_of
from wardcast.study.options import Study
from wardcast.study.prepare import Setup
from wardcast.testing.order import order_problems

HORIZON, SAMPLES, HISTORY, LOCATIONS = 7, 40, 100, 3
PLAN, HOLIDAYS = "planned_admissions", "GB-ENG"
LATER = 182
"""The periods between the two origins that are run in both orders."""
OTHER_PERIODS = {"subdaily": "6-hourly", "monthly": "monthly"}


def with_gaps(data: xr.Dataset) -> xr.Dataset:
    reported = np.random.default_rng(0).random((data.sizes["location"], data.sizes["date"])) > 0.15
    reported[0, -HORIZON - 3 :] = reported[1:2, : HISTORY // 2] = False
    return data.where(xr.DataArray(reported, dims=("location", "date")))


def _with_spike(data: xr.Dataset) -> xr.Dataset:
    return data.where(data["date"] == data["date"][-HORIZON - 3], 0) * 50


UNTIDY: dict[str, Callable[[xr.Dataset], xr.Dataset]] = {
    "gaps": with_gaps,
    "zeros": lambda data: data * 0,
    "constant": lambda data: data * 0 + data.isel(date=-1, drop=True),
    "spike": _with_spike,
    "fractions": lambda data: data * 0.37,
    "short history": lambda data: data.isel(date=slice(-HORIZON - 3, None)),
    "one location": lambda data: data.isel(location=[0]),
    "weekly": lambda data: data.isel(date=slice((data.sizes["date"] - 1) % 7, None, 7)),
}


def _relabelled(data: xr.Dataset, name: str) -> xr.Dataset:
    """The same values at another period. They end at the same date, so that the origin has a history and outcomes."""
    dates = data["date"].values
    time = TimeAxis.named(name, dates[-HORIZON - 1].astype("datetime64[M]"))
    labels = time.shift(
        time.meant_by(Daily.cast(dates[-HORIZON - 1])), np.arange(len(dates)) - len(dates) + HORIZON + 1
    )
    return data.assign_coords(date=labels.astype("datetime64[ns]")).assign_attrs(frequency=name)


def _with_plan(data: xr.Dataset, periods: int) -> xr.Dataset:
    """With made-up bookings, which run so many periods past the last date."""
    time = TimeAxis.of(load(data))
    labels = time.shift(time.first, np.arange(data.sizes["date"] + periods))
    longer = data.reindex(date=labels.astype("datetime64[ns]"))
    booked = np.random.default_rng(0).poisson(10, (longer.sizes["location"], longer.sizes["date"]))
    return longer.assign({PLAN: (("location", "date"), booked.astype(float))})


def _with_late_reports(data: xr.Dataset, targets: list[str]) -> xr.Dataset:
    """With made-up versions, in which a value takes four periods to fill in."""
    data = data.tail(date=2 * LATER)
    dates = data["date"].values
    delay = xr.DataArray(np.arange(len(dates)) - np.arange(len(dates))[:, None], {"date": dates, "as_of": dates})
    share = ((delay + 1) / 4).clip(max=1).where(delay >= 0)
    return data.assign({name: data[name] - np.floor(data[name] * (1 - share)) for name in targets})


def quickened(model: ModelLike, options: Mapping[str, Any] | None, registry: Files) -> Model:
    known = checks.registry(registry)
    known.add("original", model)
    base = as_model(model)
    quick = {**known.entry("original").method.check_options(), **(options or {})}
    return base.model_copy(update={"options": base.options | quick})


def _suited(setup: Setup, whose: str, any_period: bool = False) -> list[str]:
    """The first two series that the model can forecast."""
    offered = setup.targets if setup.study.target else dict.fromkeys([*setup.targets, *setup.archive.targets])
    reasons = {name: checks.unsuited(setup.graph, "tested", (name,)) for name in offered}
    reasons = {name: reason for name, reason in reasons.items() if name not in setup.archive.plans}
    any_series = any_period or setup.graph.registry.entry("tested").needs.nowcasts
    suited = [name for name, reason in reasons.items() if not reason or any_series]
    if not suited:
        first = next(iter(reasons))
        raise InputError(f"The model cannot be checked on {whose}: {reasons[first][first]}.")
    return suited[:2]


class Trial:
    """A model, with data that end `HORIZON` periods after the origin."""

    setup: Setup
    targets: list[str]
    tidy: xr.Dataset
    origin: np.datetime64
    untidy: dict[str, Callable[[], list[xr.Dataset]]]
    """By the name of a check."""

    def __init__(self, model: Model, registry: Files) -> None:
        self.models, self.registry = {"tested": model}, registry
        self.warnings: dict[str, None] = {}

    def choices(self, data: xr.Dataset) -> dict[str, Any]:
        """The options that suit these data."""
        raise NotImplementedError

    def far_apart(self, setup: Setup) -> tuple[np.datetime64, np.datetime64]:
        """An early and a late origin in the `longer` data."""
        raise NotImplementedError

    def longer(self) -> xr.Dataset:
        return self.tidy

    def _options(self, data: xr.Dataset) -> dict[str, Any]:
        common: dict[str, Any] = {"target": self.targets, "models": self.models, "registry": self.registry}
        if self.setup.graph.registry.entry("tested").needs.nowcasts:
            common |= {"data": _with_late_reports(data, self.targets), "nowcast": 3}
        return {"data": data, "horizon": HORIZON, "samples": SAMPLES} | common | self.choices(data)

    def in_both_orders(self) -> dict[str, str | None]:
        options = self._options(self.longer())
        data = options.pop("data")
        setup = Setup.of(Study.of(**options).changed(data=data), "backtest")
        return order_problems(setup, *self.far_apart(setup))

    def run(self, data: xr.Dataset, **more: Any) -> Run:
        options = {"origins": [self.origin], **self._options(data), **more}
        run = backtest(workers=0, progress=False, **options)
        if data is self.tidy:
            self.warnings |= dict.fromkeys(run.notes(level=True).query("level == 'warning'")["note"])
        failures = run.failures().query("kind != 'skipped'")
        assert failures.empty, "; ".join(failures["reason"].unique())
        return run

    def forecasts(self, data: xr.Dataset) -> xr.Dataset:
        run = self.run(data)
        made = run.forecasts().compute(scheduler="sync")
        assert any(values.notnull().any() for values in made.values()), f"no forecast: {set(run.failures()['reason'])}"
        return made


class ExampleTrial(Trial):
    """On simulated data, at a period that the model takes."""

    def __init__(self, model: Model, registry: Files) -> None:
        super().__init__(model, registry)
        example = load("example").drop_vars("positivity", errors="ignore")
        example = example.isel(as_of=-1, drop=True, missing_dims="ignore").isel(location=slice(LOCATIONS))
        data = example.isel(date=slice(30, 30 + HISTORY + HORIZON))
        self._longer = example.isel(date=slice(30, 30 + HISTORY + LATER))
        self.origin = Daily.cast(data["date"].values[-HORIZON - 1])
        given = Study.of(models=self.models, registry=registry, known=PLAN).changed(data=_with_plan(data, 0))
        self.setup = Setup.of(given, "backtest")
        frequencies = self.setup.graph.registry.entry("tested").needs.frequencies
        self._frequency = next(name for name in ("daily", "weekly", *frequencies) if name in frequencies)
        self.targets = _suited(self.setup, "the example data", any_period=self._frequency != "daily")
        self.tidy = self._tidied(data)
        self.untidy = {name: lambda spoil=spoil: [self._at_own_period(spoil(data))] for name, spoil in UNTIDY.items()}  # type: ignore[misc]
        others = [OTHER_PERIODS[name] for name in sorted(OTHER_PERIODS.keys() & set(frequencies))]
        gapped = with_gaps(data)
        self.untidy["gaps"] = lambda: [self._at_own_period(gapped), *(_relabelled(gapped, name) for name in others)]

    def _tidied(self, data: xr.Dataset) -> xr.Dataset:
        shaped = UNTIDY["weekly"](data) if self._frequency == "weekly" else self._at_own_period(data)
        return _with_plan(shaped, 2 * HORIZON)

    def _at_own_period(self, data: xr.Dataset) -> xr.Dataset:
        """For a method that takes neither days nor weeks."""
        return _relabelled(data, OTHER_PERIODS[self._frequency]) if self._frequency in OTHER_PERIODS else data

    def choices(self, data: xr.Dataset) -> dict[str, Any]:
        return {"holidays": HOLIDAYS, "known": PLAN} if PLAN in data else {}

    def longer(self) -> xr.Dataset:
        return self._tidied(self._longer)

    def far_apart(self, setup: Setup) -> tuple[np.datetime64, np.datetime64]:
        time, last = setup.archive.time, setup.archive.reported_dates(setup.targets)[-1]
        early = self.origin if self._frequency not in OTHER_PERIODS else time.shift(last, -LATER)
        return early, time.shift(early, LATER // (7 if self._frequency == "weekly" else 1))


class OwnTrial(Trial):
    """On the latest version of the author's data, with all their history, in the few series that have most values."""

    def __init__(self, model: Model, study: Study) -> None:
        super().__init__(model, study.registry)
        data = observations_of(study).isel(as_of=-1, drop=True, missing_dims="ignore")
        data.attrs.pop("hub", None)
        self._told = {name: getattr(study, name) for name in ("holidays", "known", "future")}
        options = {"models": self.models, "registry": study.registry, "target": study.target, **self._told}
        self.setup = Setup.of(Study.of(**options).changed(data=data), "backtest")
        self.targets, archive = _suited(self.setup, "these data"), self.setup.archive
        time, reported = archive.time, archive.reported_dates(self.targets)
        if len(reported) < HORIZON + 3:
            raise InputError(f"The checks need {HORIZON + 3} {time.units} of data, and these have {len(reported)}.")
        self.origin = time.shift(reported[-1], -HORIZON)
        self._early = max(time.shift(self.origin, -min(LATER, len(reported) // 4)), reported[0])
        self.tidy = data.sel(date=slice(None, reported[-1].astype("datetime64[ns]")))
        allowed = checks.locations(study.locations, archive.final.keys)
        values = archive.final.on(self.targets[0], allowed, time.between(self._early, self.origin))
        self._locations = [allowed[row] for row in np.argsort(np.isnan(values).sum(axis=1), kind="stable")[:LOCATIONS]]
        # The untidy forms change the first series most, and hold no totals that would then be wrong.
        own = self.tidy.isel(location=sorted(map(archive.final.row_of.__getitem__, self._locations)))
        spoils = {name: spoil for name, spoil in UNTIDY.items() if name != "weekly" or time.frequency == "daily"}
        self.untidy = {name: lambda spoil=spoil: [spoil(own)] for name, spoil in spoils.items()}  # type: ignore[misc]

    def choices(self, data: xr.Dataset) -> dict[str, Any]:
        whole = data.sizes["location"] == self.tidy.sizes["location"]
        return self._told | {"locations": self._locations} if whole else self._told | {"holidays": None}

    def far_apart(self, setup: Setup) -> tuple[np.datetime64, np.datetime64]:
        return self._early, self.origin
