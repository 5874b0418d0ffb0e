"""All that a method may see and use for one forecast."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wardcast.contracts.arrays import Dates, Floats, Integers
from wardcast.contracts.errors import InvalidForecast, Skip
from wardcast.contracts.forecast import FIT, LEVELS, Estimate, Forecast, Prediction, TrackRecord, tidy_levels
from wardcast.contracts.foresight import Foresight
from wardcast.contracts.gaps import carry_forward, fill_by_weekday, interpolate_gaps
from wardcast.contracts.keys import Hierarchy
from wardcast.contracts.notes import Note
from wardcast.contracts.phrases import counted
from wardcast.contracts.scenario import StayChange
from wardcast.contracts.snapshot import BY_AGE, Snapshot
from wardcast.contracts.time_axis import TimeAxis
from wardcast.contracts.weights import Weights, shares_of

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    Tables = Callable[[], Mapping[str, pd.DataFrame]] | Mapping[str, pd.DataFrame]


def random_stream(*labels: object) -> np.random.Generator:
    """A generator that depends on the labels and on nothing else."""
    digest = hashlib.sha256("\0".join(map(str, labels)).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest[:16], "little")))


@dataclass(frozen=True)
class Inputs:
    """What other models and attached tables contribute to a request."""

    drivers: Mapping[str, Floats] = field(default_factory=dict)
    members: Mapping[str, Mapping[str, Prediction]] = field(default_factory=dict)
    member_names: tuple[str, ...] = ()
    records: Mapping[tuple[str, str | None], TrackRecord] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)
    reports: Floats | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Request:
    """The history known at the origin, the steps to forecast, and the holidays and plans for both.

    The history runs from the first to the last date on which a target was reported, and step 1 is the period after
    it. When reports stop short of the origin there are more steps than the user asked for, and the hub drops the
    early ones. A method with members has no such extra steps: its history may end in NaN instead.

    For a pooled method every array gains a first axis over `locations`.
    """

    targets: tuple[str, ...]
    origin: np.datetime64
    horizons: Integers
    """For each step, its distance from the origin in periods."""
    samples: int
    threads: int = 1
    """How many threads the method may use. Its result must not depend on this."""
    progress: Callable[[str], None] = lambda text: None
    """Shows a few words beside the progress bar."""
    time_limit: float = np.inf
    """The seconds that this call may take. A method that gives up by itself raises `TimeoutError`."""
    explaining: bool = False
    """Someone will look at the fit of this forecast. In a backtest nobody does."""
    state: Any = None
    """A copy of what the method's `fit_state` returned, at this origin or at an earlier one."""

    _snapshot: Snapshot
    _pooled: bool
    _seed: tuple[object, ...]
    _parents: Snapshot | None = None
    _foresight: Foresight = field(default_factory=Foresight)
    _inputs: Inputs = field(default_factory=Inputs)
    _stays: Mapping[str, StayChange] = field(default_factory=dict)
    _tabling: bool = False
    _fitting: bool = False
    _hindsight: Request | None = None

    def __repr__(self) -> str:
        place = counted(len(self.locations), "location") if self._pooled else self.location
        steps = counted(self.steps, "step")
        return f"<Request: {', '.join(self.targets)} in {place}, {steps} from {self._snapshot.dates[-1]}>"

    @property
    def target(self) -> str:
        """The target; for a joint method, the first of `targets`."""
        return self.targets[0]

    @property
    def locations(self) -> tuple[str, ...]:
        return self._snapshot.locations

    @property
    def location(self) -> str:
        return self.locations[0]

    @property
    def parents(self) -> tuple[str, ...]:
        """The region that contains each location, or ""."""
        return self._snapshot.parents

    @cached_property
    def totals(self) -> Mapping[int, list[int]]:
        """For a pooled method: by the row of each series that is a total, the rows of the parts that it sums."""
        return Hierarchy(self._snapshot.keys).parts

    @property
    def must_add_up(self) -> bool:
        """Whether the user asked for totals, with `--totals`."""
        return self._snapshot.totalled

    @property
    def population(self) -> Any:
        """NaN where the data give none."""
        return self._own(self._snapshot.population)

    @property
    def period(self) -> Any:
        """Days per step: 1 or 7. A method that declares other frequencies gets a fraction, and should read `time`."""
        return self.time.days

    @property
    def time(self) -> TimeAxis:
        """The time axis, which steps through periods and names them."""
        return self._snapshot.time

    @property
    def steps(self) -> int:
        return len(self.horizons)

    @property
    def dates(self) -> Dates:
        """The date of each step."""
        return self.time.shift(self.origin, self.horizons)

    @property
    def history_dates(self) -> Dates:
        return self._snapshot.dates.copy()

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The series with at least one reported value in the history."""
        return tuple(name for name, values in self._snapshot.values.items() if not np.isnan(values).all())

    @property
    def indicators(self) -> tuple[str, ...]:
        """The series that the user joined with `--indicators`. Read them with `series`."""
        return self._snapshot.indicators

    @cached_property
    def history(self) -> xr.Dataset:
        """Every series over `date`, NaN where not reported. `cases_by_age` and the like also have `age_group`."""
        import xarray as xr

        dims = ("location", "date") if self._pooled else ("date",)
        series = {name: ((*dims, "age_group") if name.endswith(BY_AGE) else dims) for name in self.variables}
        coords: dict[str, Any] = {
            "date": self._snapshot.dates.astype("datetime64[ns]"),
            "location": list(self.locations) if self._pooled else self.location,
        }
        if any(name.endswith(BY_AGE) for name in series):
            coords["age_group"] = list(self._snapshot.age_groups)
        return xr.Dataset({name: (dims, self.series(name)) for name, dims in series.items()}, coords)

    def series(self, variable: str | None = None) -> Floats:
        """One series of the history (the target by default) as a fresh array, NaN where not reported."""
        values = self._snapshot.values.get(variable or self.target)
        if values is None:
            values = np.full((len(self.locations), len(self._snapshot.dates)), np.nan)
        return self._own(values).copy()

    def first_reported(self, variable: str | None = None) -> Floats:
        """`series` as each value stood when it was the newest, to learn how reports get revised.

        NaN for a date that was never the newest in a version, and throughout if the data have no versions.
        """
        values = self._snapshot.first_reported.get(variable or self.target)
        return np.full_like(self.series(variable), np.nan) if values is None else self._own(values).copy()

    def reports(self) -> Floats:
        """For a method that nowcasts: the target over (date, delay), for the last dates of the history.

        A date has delay 0 while it is the last of the history. The delays go on for as many periods as there are steps,
        after which nothing much changes. NaN marks the future, and a period in which no version came.
        """
        if self._inputs.reports is None:
            raise RuntimeError("reports is only for methods that declare Needs(nowcasts=True)")
        return self._own(self._inputs.reports).copy()

    def filled(self, variable: str | None = None, *, weekdays: bool = False) -> Floats:
        """`series` with gaps interpolated and the last value held. Dates before its first value stay NaN.

        With `weekdays`, a gap in daily data also gets its weekday's usual distance from the week's mean. A gap in hours
        is filled in that way from the same hour of other days.
        """
        return self._without_gaps(self.series(variable)) if weekdays else interpolate_gaps(self.series(variable))

    def _without_gaps(self, values: Floats) -> Floats:
        if self.time.has_weekdays:
            return fill_by_weekday(values)
        for start in range(min(self.time.per_day, values.shape[-1])):
            values[..., start :: self.time.per_day] = fill_by_weekday(values[..., start :: self.time.per_day])
        return interpolate_gaps(values)

    def parent_series(self, variable: str | None = None) -> Floats:
        """`series` for the region that contains the location; all NaN if there is none."""
        if self._parents is None:
            raise RuntimeError("parent_series is only for methods that declare Needs(parents=True)")
        return self._own(self._parents.on(variable or self.target, self.parents, self._snapshot.dates))

    @property
    def latest(self) -> Any:
        """The last reported value of the target."""
        return self._own(carry_forward(self._snapshot.values[self.target])[:, -1])

    def is_count(self, variable: str | None = None) -> bool:
        """Whether the series has held only whole numbers, so that paths may be rounded."""
        values = self.series(variable)
        return not (np.abs(values - np.round(values)) > 0).any()

    @property
    def plans(self) -> tuple[str, ...]:
        """The series that the user declared known in advance."""
        return tuple(self._foresight.plans)

    def plan(self, name: str, *, filled: bool = False) -> Floats:
        """A plan as it stood at the origin, over the history and then the steps. NaN where it gives nothing.

        `filled` closes its gaps and extends it to both ends, by weekday. A plan without any value stays NaN.
        """
        if name not in self._foresight.plans:
            raise Skip(f"it needs the plan {name}; name that column with --known")
        values = self._own(self._foresight.plans[name]).copy()
        return self._without_gaps(self._without_gaps(values)[..., ::-1])[..., ::-1] if filled else values

    def special_days(self) -> pd.DataFrame:
        """A row per `location`, `date` and `name`, from three weeks before the history to three after the last step.

        `public` is true for a public holiday, and false for one of the user's own days.
        """
        import pandas as pd

        rows = [(location, *day) for location, held in self._foresight.special_days.items() for day in held]
        table = pd.DataFrame(rows, columns=["location", "date", "name", "public"])
        return table.astype({"date": "datetime64[ns]", "public": bool})

    def special_days_at(self, location: str) -> Sequence[tuple[np.datetime64, str, bool]]:
        """One location's rows of `special_days` as (date, name, public). It spares a worker from loading pandas."""
        return self._foresight.special_days[location]

    def holidays(self) -> Integers:
        """Over the history and then the steps: 1 on a special day, else 0. A week or month counts those in it."""
        first, last = self.time.first_day(self._foresight.dates), self.time.last_day(self._foresight.dates)
        counts: dict[int, Integers] = {}
        for held in self._foresight.special_days.values():
            if id(held) not in counts:
                dates = np.unique(np.array([day.date for day in held], dtype=first.dtype))
                counts[id(held)] = np.searchsorted(dates, last, "right") - np.searchsorted(dates, first)
        return self._own(np.array([counts[id(self._foresight.special_days[at])] for at in self.locations]))

    @property
    def hindsight(self) -> Request:
        """The request to fit to. It is this one, unless a scenario starts before the end of the data."""
        return self._hindsight or self

    def stay(self, name: str, days: Any) -> Any:
        """The mean `days` of one of `Needs.stays`, as a scenario changes them. Without one, they stay."""
        return self._stays[name].applied(days) if name in self._stays else days

    @cached_property
    def rng(self) -> np.random.Generator:
        """The random stream of this seed, model, origin and location. A fit has one of its own."""
        return self.stream("fit_state") if self._fitting else self.stream()

    def stream(self, *labels: object) -> np.random.Generator:
        """A further stream, the same for the same labels: one per chain, say, or per part of a simulation."""
        return random_stream(*self._seed, *labels)

    def standard_normal(self) -> xr.DataArray:
        """Independent standard normal draws over (horizon, sample)."""
        import xarray as xr

        dims, shape = self._layout("sample", self.samples)
        return xr.DataArray(self.rng.standard_normal(shape), dims=dims, coords={"horizon": self.horizons})

    def has_driver(self, name: str) -> bool:
        return name in self._inputs.drivers

    def driver(self, name: str) -> Floats:
        """A driver's paths over (step, sample). Path i should drive path i of this forecast.

        For a pooled method, a location whose driver has no forecast is NaN.
        """
        return self._own(self._inputs.drivers[name])

    def driver_source(self, name: str) -> str:
        """One of "model" and "oracle", or what the user's table holds: "paths", "quantiles" or "values".

        With a table, `track_record` gives all of its earlier issues.
        """
        return self._inputs.sources.get(name, "model")

    @property
    def member_names(self) -> tuple[str, ...]:
        """Every member that the registry lists, whether or not it has a forecast."""
        return self._inputs.member_names

    def members(self, target: str | None = None) -> dict[str, Prediction]:
        """The members that have a forecast of the target, with quantiles at the 23 hub levels.

        For a pooled method, a location that a member did not forecast is NaN.
        """
        return {name: self._own(made) for name, made in self._inputs.members.get(target or self.target, {}).items()}

    def track_record(self, name: str, target: str | None = None) -> TrackRecord:
        """The earlier forecasts of a driver or a member, where `Needs` asked for them."""
        records = self._inputs.records
        kept = records[name, None] if (name, None) in records else records[name, target or self.target]
        return TrackRecord(kept.origins, kept.horizons, *map(self._own, (kept.quantiles, kept.mean, kept.observed)))

    def table(self, name: str) -> pd.DataFrame:
        """One of the method's attachments, as it was known at the origin. Do not change it."""
        return self._inputs.tables[name]

    def paths(
        self,
        values: Any,
        *,
        estimates: Mapping[str, Estimate | float] | None = None,
        notes: Sequence[str] = (),
        skipped: Mapping[str, str] | None = None,
        fitted: Any = None,
        tables: Tables | None = None,
        weights: Weights | None = None,
    ) -> Forecast:
        """The forecast with these paths: an array over (step, sample), or a DataArray over horizon and sample.

        A joint method passes a mapping or Dataset with an entry per target, and may leave out those it cannot give.
        `notes` are shown to the user, and `Note.warning(text)` stands out. A pooled method lists in `skipped` the
        locations it gave up on, with reasons. An ensemble gives its `weights` by target and member.

        `fitted` is like `values`, for the last dates of the history: what the fitted model would have produced there.
        It is kept only while `explaining`. `tables` is a function that gives estimates which vary, such as by date or
        age, and only `explain` calls it. The tables of a pooled method have a column `location`.
        """
        return self._explained(
            self._forecast(values, None, self._with(estimates, weights), notes, skipped), fitted, tables
        )

    def quantiles(
        self,
        values: Any,
        levels: ArrayLike = LEVELS,
        *,
        estimates: Mapping[str, Estimate | float] | None = None,
        notes: Sequence[str] = (),
        skipped: Mapping[str, str] | None = None,
        fitted: Any = None,
        tables: Tables | None = None,
        weights: Weights | None = None,
    ) -> Forecast:
        """As `paths`, for quantiles over (step, level)."""
        tidy = tidy_levels(levels)
        if tidy.ndim != 1 or not len(tidy) or (np.diff(tidy) <= 0).any() or not 0 <= tidy[0] <= tidy[-1] <= 1:
            raise InvalidForecast(f"quantile levels must rise from 0 to 1, but are {tidy}")
        return self._explained(
            self._forecast(values, tidy, self._with(estimates, weights), notes, skipped), fitted, tables
        )

    def _with(self, estimates: Mapping[str, Any] | None, weights: Weights | None) -> dict[str, Any]:
        shares = shares_of(weights, self.member_names, self.targets) if weights else {}
        return {share.parameter: value for share, value in shares.items()} | dict(estimates or {})

    def _explained(self, forecast: Forecast, fitted: Any, tables: Tables | None) -> Forecast:
        if not self.explaining or (fitted is None and tables is None):
            return forecast
        from wardcast.contracts.explanation import fit_table, located

        given = {} if tables is None or not self._tabling else tables() if callable(tables) else tables
        made = {name: located(name, table, self.locations, self._pooled) for name, table in given.items()}
        if fitted is not None:
            draws = fitted if isinstance(fitted, Mapping) else {self.target: fitted}
            draws = {name: held if self._pooled else [held] for name, held in draws.items() if name in self.targets}
            made |= {FIT: fit_table(draws, self.locations, self.hindsight.history_dates)} if draws else {}
        return replace(forecast, tables=made)

    def _own(self, values: Any) -> Any:
        return values if self._pooled else values[0]

    def _layout(self, last: str, size: int) -> tuple[tuple[str, ...], tuple[int, ...]]:
        first = 0 if self._pooled else 1
        return ("location", "horizon", last)[first:], (len(self.locations), self.steps, size)[first:]

    def _forecast(
        self,
        values: Any,
        levels: Floats | None,
        estimates: Mapping[str, Estimate | float] | None,
        notes: Sequence[str],
        skipped: Mapping[str, str] | None,
    ) -> Forecast:
        if not isinstance(values, Mapping):
            if len(self.targets) > 1:
                raise InvalidForecast(f"a joint forecast needs a mapping with an entry for each of {self.targets}")
            values = {self.target: values}
        dims, shape = self._layout("sample", self.samples) if levels is None else self._layout("quantile", len(levels))
        arrays = {}
        for target in (name for name in self.targets if name in values):
            given = values[target]
            if set(getattr(given, "dims", ())) == set(dims):
                given = given.transpose(*dims)
            array = np.asarray(given)
            if array.dtype.kind not in "fiu":
                raise InvalidForecast(f"the forecast of {target} is a {type(given).__name__} that holds no numbers")
            if array.shape != shape:
                raise InvalidForecast(f"the forecast of {target} has shape {array.shape}, but {dims} is {shape}")
            arrays[target] = array if self._pooled else array[np.newaxis]
        if not arrays:
            raise Skip(f"the method gave no forecast of {', '.join(self.targets)}")
        fitted = {name: e if isinstance(e, Estimate) else Estimate(e) for name, e in (estimates or {}).items()}
        told = tuple(map(Note.of, [notes] if isinstance(notes, str) else notes))
        return Forecast(self.origin, self.locations, self.horizons, arrays, levels, fitted, told, dict(skipped or {}))
